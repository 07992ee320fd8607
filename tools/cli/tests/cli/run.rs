//! `run` as a process: its input, its output, and how it starts and ends.

use std::fs;
use std::io::{BufRead, BufReader, PipeReader, Write};
use std::os::fd::AsRawFd;
use std::process::Child;

use boltline_sim::{SessionSpec, Simulator, Throttle};
use serde_json::{Value, json};

use crate::support::{ASTER, Desk, SESSION, buy, command, has, with};

fn script(commands: impl IntoIterator<Item = Value>) -> String {
    commands.into_iter().map(|command| format!("{command}\n")).collect()
}

#[test]
fn input_that_ends_before_the_logon_is_still_carried_out() {
    let desk = Desk::new();
    desk.act("outside 990001 sell 4 990");
    let ended = desk.tool("run", &[], with(buy(1), json!({"persistent": true})).to_string()).succeeded();
    assert_eq!(ended.events(json!({"event": "fill", "id": 1, "qty": 4, "price": "990.00", "leaves": 6})).len(), 1);
    assert_eq!(desk.simulator.inspect(|exchange| exchange.open_orders(SESSION).len()), 1);
    assert!(desk.simulator.inspect(|exchange| exchange.templates_received().contains(&10002)));
}

#[test]
fn either_signal_logs_out_and_exits_0() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let desk = Desk::new();
        let mut run = desk.run(&[]);
        run.ask(buy(1), json!({"event": "accepted"}));
        run.signal(signal);
        run.wait().succeeded();
        assert!(desk.simulator.inspect(|exchange| exchange.templates_received().contains(&10002)));
    }
}

#[test]
fn a_bad_line_is_an_error_that_names_its_cause_and_the_next_is_read() {
    let order = |more| with(buy(1), more).to_string().into_bytes();
    let cases: [(Vec<u8>, &str); 15] = [
        (b"buy 10".into(), "not a JSON object"),
        (b"[1]".into(), "expected a JSON object"),
        (br#"{"cmd":"status"} {"cmd":"kill"}"#.into(), "trailing characters"),
        (br#"{"cmd":"cancel","id":1,"id":2}"#.into(), "duplicate key `id`"),
        (br#"{"cmd":"cancel"}"#.into(), "missing key `id`"),
        (br#"{"cmd":"launch"}"#.into(), "no command \"launch\""),
        (
            br#"{"cmd":"quote","id":1,"quotes":[{"instrument":1,"bid":{"qty":1}}]}"#.into(),
            "entry 1: `bid`: missing key",
        ),
        (order(json!({"tiff": "ioc"})), "unknown key `tiff`"),
        (order(json!({"trigger": 995})), "`trigger`: does not go with this `type`"),
        (order(json!({"id": 0})), "`id`: must be a whole number from 1"),
        (order(json!({"qty": 1.5})), "`qty`: must be a whole number"),
        (order(json!({"session": "s9"})), "no session \"s9\""),
        (b"{\"cmd\":\"\xff\"}".into(), "not UTF-8 at byte 9"),
        (b"{\0}\0".into(), "UTF-16"),
        (vec![b'x'; 200_000], "longer than 65536 bytes"),
    ];
    let lines: Vec<&[u8]> = cases.iter().map(|(line, _)| &line[..]).collect();
    let input = [&lines.join(&b'\n')[..], b"\n", &order(json!({}))].concat();
    let ended = Desk::new().tool("run", &[], input).succeeded();
    let errors = ended.events(json!({"event": "error"}));
    assert_eq!(errors.len(), cases.len());
    for ((error, (_, cause)), line) in errors.iter().zip(&cases).zip(1..) {
        assert!(error["text"].as_str().unwrap().contains(cause) && error["line"] == line, "{error} lacks {cause}");
    }
    assert_eq!(ended.events(json!({"event": "accepted", "id": 1})).len(), 1);
}

#[test]
fn an_error_has_the_id_of_its_line_whatever_else_is_wrong() {
    let cases = [
        (r#"{"cmd":"cancel","id":1,"why":0}"#, Some(1)),
        (r#"{"cmd":"replace","qty":"many","id":"2"}"#, Some(2)),
        (r#"{"cmd":"replace","id":3,"qty":1}"#, Some(3)),
        (r#"{"cmd":"launch","id":4}"#, Some(4)),
        (r#"{"id":5}"#, Some(5)),
        (r#"{"cmd":"cancel","cmd":"new","id":6}"#, Some(6)),
        (r#"{"cmd":"cancel","id":7,"id":8}"#, None),
        (r#"{"cmd":"cancel","id":-9}"#, None),
        (r#"{"cmd":"cancel","id":10"#, None),
        ("[11]", None),
    ];
    let ended = Desk::new().tool("run", &[], cases.map(|(line, _)| line).join("\n")).succeeded();
    let ids: Vec<_> = ended.events(json!({"event": "error"})).iter().map(|error| error["id"].as_u64()).collect();
    assert_eq!(ids, cases.map(|(_, id)| id));
}

#[test]
fn a_replace_without_a_type_takes_the_keys_of_the_orders_own() {
    let desk = Desk::with(Simulator::builder(), "[risk]\nallow_market_orders = true");
    let mut run = desk.run(&[]);
    let stop_limit = json!({"type": "stop_limit", "trigger": 1005, "price": 1010});
    let stop_market = json!({"type": "stop_market", "trigger": 1005, "protection_bps": 50, "price": null});
    run.ask(with(buy(1), stop_limit), json!({"event": "accepted"}));
    run.ask(with(buy(2), stop_market), json!({"event": "accepted"}));
    for (keys, answer) in [
        (json!({"id": 1, "trigger": 1006}), json!({"event": "replaced", "price": "1010.00"})),
        (json!({"id": 1, "trigger": 1007, "price": 1011}), json!({"event": "replaced", "price": "1011.00"})),
        (json!({"id": 2, "trigger": 1006}), json!({"event": "replaced", "price": null})),
        (json!({"id": 2, "trigger": 1007, "protection_bps": 60}), json!({"event": "replaced", "price": null})),
        (json!({"id": 2, "price": 1010}), json!({"event": "refused", "reason": "unsupported"})),
    ] {
        let id = json!({"id": keys["id"]});
        let event = run.ask(with(json!({"cmd": "replace", "qty": 10}), keys), id);
        assert!(has(&event, &answer), "{event}");
    }
}

#[test]
fn a_byte_order_mark_crlf_and_blank_lines_change_nothing() {
    let ended = Desk::new().tool("run", &[], format!("\u{feff}{}\r\n\r\n  \n{}", buy(1), buy(2))).succeeded();
    assert_eq!(
        (ended.events(json!({"event": "accepted"})).len(), ended.events(json!({"event": "error"})).len()),
        (2, 0)
    );
}

#[test]
fn a_null_is_as_good_as_no_key_but_hides_no_misspelling() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    let mut order = buy(1);
    (order["tif"], order["trigger"]) = (Value::Null, Value::Null);
    run.ask(order.clone(), json!({"event": "accepted"}));
    order["tiff"] = Value::Null;
    run.ask(order, json!({"event": "error", "text": "unknown key `tiff`"}));
}

#[test]
fn a_number_means_exactly_what_was_written_with_or_without_quotes() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    let order = |id: &str, price| {
        format!(r#"{{"cmd":"new","id":{id},"instrument":"equity:990001","side":"buy","qty":"1","price":{price}}}"#)
    };
    for (id, price) in [
        ("1", "990.1"),
        ("\"2\"", "\"990.10\""),
        ("3.0", "9.901e2"),
        ("18446744073709551614", "990.100000000000000000"),
    ] {
        run.send(order(id, price));
    }
    run.expect(json!({"event": "accepted", "id": u64::MAX - 1}));
    let prices = desk.simulator.inspect(|exchange| exchange.booked_orders().map(|it| it.price).collect::<Vec<_>>());
    assert_eq!(prices, [Some(boltline::Price::paise(99_010)); 4]);
    // As a float, this is 990.1.
    run.send(order("5", "990.10000000000000001"));
    assert!(run.expect(json!({"event": "error"}))["text"].as_str().unwrap().contains("more than 8 decimals"));
}

#[test]
fn a_burst_larger_than_every_ring_loses_nothing() {
    let builder = Simulator::builder().session(SessionSpec::new(SESSION).throttle(Throttle::OFF));
    let desk = Desk::with(builder, "[capacity]\ncommands = 16");
    let batches =
        (0..4).map(|n| json!({"cmd": "batch", "commands": (1..=500).map(|id| buy(500 * n + id)).collect::<Vec<_>>()}));
    let mut run = desk.run(&[]);
    batches.for_each(|batch| run.send(batch));
    run.expect(json!({"event": "accepted", "id": 2000}));
    assert_eq!(run.status()["open_orders"], json!((1..=2000).collect::<Vec<_>>()));
}

#[test]
fn a_status_follows_every_event_that_it_reflects_and_lists_unanswered_orders() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    desk.act("outside 990001 sell 4 990");
    run.ask(buy(1), json!({"event": "fill"}));
    desk.act("hold 600100001 on");
    run.send(script([buy(2), with(buy(3), json!({"qty": 0}))]));
    let status = run.status();
    assert!(
        has(
            &status,
            &json!({"halted": false, "open_orders": [1, 2], "positions": {"990001": 4}, "ready": {"s1": true}})
        ),
        "{status}"
    );
    assert!(run.seen.iter().any(|line| has(&line.parse().unwrap(), &json!({"event": "refused", "id": 3}))));
    desk.act("hold 600100001 off");
}

#[test]
fn orders_typed_during_a_halt_are_refused_though_a_resume_follows_at_once() {
    let commands =
        [json!({"cmd": "kill"})].into_iter().chain((1..=200).map(buy)).chain([json!({"cmd": "resume"}), buy(201)]);
    let ended = Desk::new().tool("run", &[], script(commands)).succeeded();
    assert_eq!(ended.events(json!({"event": "refused", "reason": "halted"})).len(), 200);
    assert_eq!(ended.events(json!({"event": "accepted"}))[0]["id"], 201);
}

#[test]
fn a_kill_outlives_the_process_and_resume_lifts_the_strategys_own_halt_too() {
    let desk = Desk::new();
    desk.tool("run", &[], script([json!({"cmd": "kill"}), json!({"cmd": "kill", "strategy": "main"})])).succeeded();
    let mut run = desk.run(&[]);
    assert_eq!(run.status()["halted"], true);
    run.send(json!({"cmd": "resume", "strategy": "main"}));
    assert_eq!(run.status()["halted"], true);
    run.send(script([json!({"cmd": "kill", "strategy": "main"}), json!({"cmd": "resume"})]));
    run.ask(buy(1), json!({"event": "accepted"}));
}

#[test]
fn from_seq_repeats_events_and_a_repeated_ready_starts_no_command() {
    let desk = Desk::new();
    let first = desk.tool("run", &[], script([buy(1)])).succeeded();
    let again = desk.tool("run", &["--from-seq", "s1=0"], script([buy(2)])).succeeded();
    assert!(again.out.starts_with(&first.out), "{}", again.out);
    assert_eq!(again.events(json!({"event": "accepted", "id": 2})).len(), 1);
    assert!(desk.tool("run", &[], "").succeeded().events(json!({"event": "accepted"})).is_empty());
    desk.tool("run", &["--from-seq", "s9=0"], "").failed(2, "no session \"s9\"");
}

#[test]
fn a_spare_host_starts_halted_with_the_exchanges_positions() {
    let desk = Desk::new();
    desk.act("outside 990001 sell 10 990");
    desk.tool("run", &[], script([buy(1)])).succeeded();
    desk.configure("state_dir = 'spare'");
    let status = desk.run(&["--take-over"]).status();
    assert!(has(&status, &json!({"halted": true, "positions": {"990001": 10}, "strategy_positions": {}})), "{status}");
}

#[test]
fn one_of_several_strategies_must_be_named() {
    let desk = Desk::with(
        Simulator::builder(),
        "strategy = [{ name = 'a' }, { name = 'b' }]\n[risk.strategy.b]\nmax_order_qty = 5",
    );
    desk.tool("run", &[], "").failed(2, "give --strategy: the configuration has a, b");
    desk.run(&["--strategy", "b"]).ask(buy(1), json!({"event": "refused", "scope": "strategy"}));
}

#[test]
fn a_reload_applies_to_later_orders_only_and_a_bad_file_changes_nothing() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    desk.configure("[risk]\nmax_order_qty = 5");
    run.send(script([buy(1), json!({"cmd": "reload"})]));
    run.expect(json!({"event": "done", "cmd": "reload"}));
    desk.configure("[risk]\nmax_ordre_qty = 50");
    assert!(
        run.ask(json!({"cmd": "reload"}), json!({"event": "error"}))["text"]
            .as_str()
            .unwrap()
            .contains("max_ordre_qty")
    );
    run.ask(buy(2), json!({"event": "refused", "reason": "max_order_qty"}));
    assert_eq!(run.status()["open_orders"], json!([1]));
}

#[test]
fn a_position_has_its_segment_only_if_two_segments_share_the_id() {
    let desk = Desk::new();
    let contracts = desk.file("BSE_EQD_CONTRACT_SAMPLE.csv");
    fs::write(desk.file("positions.csv"), format!("instrument,qty\nequity:{ASTER},7\n990002,-3\n")).unwrap();
    desk.configure("[risk]\nopening_positions = 'positions.csv'");
    fs::write(&contracts, fs::read_to_string(&contracts).unwrap().replace("9900001", "990001")).unwrap();
    assert_eq!(desk.run(&[]).status()["positions"], json!({"equity:990001": 7, "990002": -3}));
}

#[test]
fn an_id_that_was_refused_in_one_segment_can_be_used_at_once_in_another() {
    let derivatives = SessionSpec::new(SESSION + 10).segment(boltline::Segment::EquityDerivatives);
    let desk = Desk::with(Simulator::builder().session(SessionSpec::new(SESSION)).session(derivatives), "");
    let future = json!({"instrument": 9_900_001, "qty": 20, "price": 49_000});
    let pair = |id| format!("{}\n{}\n", with(buy(id), json!({"price": "990.01"})), with(buy(id), future.clone()));
    let ended = desk.tool("run", &[], (1..=20).map(pair).collect::<String>()).succeeded();
    assert_eq!(ended.events(json!({"event": "refused"})), ended.events(json!({"reason": "tick"})));
    assert_eq!(ended.events(json!({"event": "accepted", "session": "s2"})).len(), 20);
}

/// Starts `run`, and gives it orders, and then these commands, until it has filled its output.
fn with_full_output(desk: &Desk, orders: u64, then: &[Value]) -> (Child, PipeReader) {
    let (output, pipe) = std::io::pipe().unwrap();
    let mut child =
        command(desk.folder(), &["run", "boltline.toml"]).stdout(pipe.try_clone().unwrap()).spawn().unwrap();
    child.stdin.as_ref().unwrap().write_all(script((1..=orders).map(buy).chain(then.to_vec())).as_bytes()).unwrap();
    let mut watched = libc::pollfd { fd: pipe.as_raw_fd(), events: libc::POLLOUT, revents: 0 };
    // SAFETY: the pointer is to one live `pollfd`.
    while unsafe { libc::poll(&raw mut watched, 1, 0) } != 0 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    (child, output)
}

#[test]
fn an_event_that_waits_for_room_in_the_pipe_is_printed_after_a_kill_9() {
    let desk = Desk::with(Simulator::builder().session(SessionSpec::new(SESSION).throttle(Throttle::OFF)), "");
    let (mut child, output) = with_full_output(&desk, 1000, &[]);
    child.kill().and_then(|()| child.wait()).unwrap();
    let first = std::io::read_to_string(output).unwrap();
    let last_seq = first.lines().last().unwrap().parse::<Value>().unwrap()["seq"].as_u64().unwrap();
    assert_eq!(desk.tool("run", &[], "").succeeded().events(json!({}))[0]["seq"], last_seq + 1);
}

#[test]
fn a_signal_logs_out_although_nobody_reads_the_output() {
    let desk = Desk::with(Simulator::builder().session(SessionSpec::new(SESSION).throttle(Throttle::OFF)), "");
    // The events fit in the pipe, and the long answers do not.
    let (child, _output) = with_full_output(&desk, 300, &vec![json!({"cmd": "status"}); 3]);
    // SAFETY: `kill` touches no memory, and the child has not been waited for, so its id is still its own.
    assert_eq!(unsafe { libc::kill(child.id().cast_signed(), libc::SIGTERM) }, 0);
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("standard output is not being read"));
    assert!(desk.simulator.inspect(|exchange| exchange.templates_received().contains(&10002)));
}

#[test]
fn a_session_can_leave_the_configuration_only_if_it_has_not_traded() {
    let desk = Desk::new();
    desk.tool("run", &[], "").succeeded();
    desk.configure("session.name = 'second'");
    let said = desk.tool("run", &[], format!("{}\n", buy(1))).succeeded();
    assert_eq!(said.events(json!({"event": "refused"})).len(), 0);
    desk.configure("session.name = 'third'");
    desk.tool("run", &[], "").failed(2, "session second may have traded today");
}

#[test]
fn a_closed_output_stops_the_engine_and_says_where_to_go_on_from() {
    let desk = Desk::new();
    let mut child = command(desk.folder(), &["run", "boltline.toml"]).spawn().unwrap();
    let ready = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap)
        .find(|line| line.contains("\"ready\""));
    let seq = &ready.unwrap().parse::<Value>().unwrap()["seq"];
    // Another test's child may hold the pipe open for an instant, between its fork and its exec.
    let mut input = child.stdin.take().unwrap();
    let _ = (1..).take_while(|&id| writeln!(input, "{}", buy(id)).is_ok()).count();
    let ended = child.wait_with_output().unwrap();
    let errors = String::from_utf8(ended.stderr).unwrap();
    let from: u64 = errors.split_once("--from-seq s1=").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    assert!(ended.status.code() == Some(1) && from >= seq.as_u64().unwrap(), "{errors}");
    desk.simulator.wait_until(|exchange| exchange.open_orders(SESSION).is_empty()).unwrap();
}

#[test]
fn a_process_that_holds_passwords_can_dump_no_core() {
    let desk = Desk::new();
    let run = desk.run(&[]);
    let limits = fs::read_to_string(format!("/proc/{}/limits", run.id())).unwrap();
    let line = limits.lines().find(|line| line.starts_with("Max core file size")).unwrap();
    assert_eq!(line.split_whitespace().skip(4).collect::<Vec<_>>(), ["0", "0", "bytes"]);
}
