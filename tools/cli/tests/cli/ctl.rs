//! `boltline ctl`, and what `run` tells those who watch it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixDatagram;

use boltline_sim::{SessionSpec, Simulator};
use serde_json::{Value, json};

use crate::support::*;

fn ctl(desk: &Desk, words: &str) -> Ended {
    boltline(desk.folder(), &std::iter::once("ctl").chain(words.split(' ')).collect::<Vec<_>>(), "")
}

fn rests(run: &mut Process, order: Value) {
    let id = order["id"].clone();
    run.ask(order, json!({"event": "accepted", "id": id}));
}

#[test]
fn status_and_orders_show_a_running_engine_as_text_and_json() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    rests(&mut run, with(buy(1), json!({"persistent": true})));
    desk.act("outside 990001 sell 4 990");
    run.expect(json!({"event": "fill"}));

    let status = ctl(&desk, "status").succeeded();
    for row in ["The firm is active.", "firm max_open_value 5940.00", "equity:990001 ASTER 4"] {
        assert!(status.has_row(row), "{row} in {}", status.out);
    }
    assert_eq!(
        ctl(&desk, "status --json state").succeeded().events(json!({"running": true, "pid": run.id()})).len(),
        1
    );
    assert!(ctl(&desk, "orders").succeeded().has_row("s1 main 1 990001 ASTER buy 10 6 990.00"));
    let order = json!({"id": 1, "leaves": 6, "price": "990.00", "persistent": true});
    assert_eq!(ctl(&desk, "orders --json").succeeded().events(order).len(), 1);
}

#[test]
fn flatten_shows_its_orders_and_sends_them_only_when_told_to() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    rests(&mut run, with(buy(1), json!({"client": "K1"})));
    desk.act("outside 990001 sell 10 990");
    run.expect(json!({"event": "fill", "client": "K1"}));
    run.ask(json!({"cmd": "marks", "marks": [{"instrument": 990001, "price": "980"}]}), json!({"cmd": "marks"}));
    assert!(ctl(&desk, "status --client K1").succeeded().has_row("ASTER 10 990.00 980.00 0.00 -100.00"));
    ctl(&desk, "kill --client K1").succeeded();
    assert!(ctl(&desk, "status").succeeded().has_row("! client K1 is halted"));

    desk.act("outside 990001 buy 4 975");
    let asked = ctl(&desk, "flatten --client K1 --within 1");
    assert!(asked.has_row("main K1 990001 ASTER sell 10 970.20"), "{}", asked.out);
    asked.failed(1, "nothing was sent");
    let partly = ctl(&desk, "flatten --within 1 --yes");
    assert!(partly.has_row("main K1 990001 ASTER sell 6 970.20"), "{}", partly.out);
    partly.failed(1, "still open");
    desk.act("outside 990001 buy 100 975");
    assert!(ctl(&desk, "flatten --within 1 --yes").succeeded().has_row("1 order sent. Every position is flat."));
    ctl(&desk, "flatten --within 0.001").failed(2, "two decimals");

    run.ask(with(buy(2), json!({"client": "K1"})), json!({"reason": "halted", "client": "K1"}));
    ctl(&desk, "resume --client K1").succeeded();
    ctl(&desk, "band --instrument 990001 --low 995 --high 1005").succeeded();
    run.ask(with(buy(2), json!({"client": "K1"})), json!({"reason": "price_band"}));
    ctl(&desk, "logout").succeeded();
    let refused = || {
        let orders = boltline(desk.folder(), &["journal", "export", "orders", "state"], "").succeeded();
        orders.out.lines().filter(|row| row.contains(",refused,") && row.contains(",K1,")).count()
    };
    assert!((0..1000).any(|_| refused() == 2));
}

#[test]
fn a_kill_cancels_and_refuses_until_a_resume() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    rests(&mut run, buy(1));
    assert!(ctl(&desk, "kill").succeeded().has_row("None of its orders is open."));
    assert_eq!(desk.simulator.inspect(|exchange| exchange.open_orders(SESSION).len()), 0);
    run.ask(buy(2), json!({"event": "refused", "reason": "halted"}));
    ctl(&desk, "reduce-only").succeeded();
    run.ask(buy(2), json!({"event": "refused", "reason": "reduce_only"}));
    ctl(&desk, "kill --strategy main").succeeded();
    assert!(ctl(&desk, "resume").succeeded().has_row("Strategy main is still halted"));
    ctl(&desk, "resume --strategy other").failed(2, "no strategy named other");
    ctl(&desk, "resume --strategy main").succeeded();
    rests(&mut run, buy(2));
    assert!(run.finish().succeeded().errors.contains(" INFO boltline: firm set to halted by user"));
}

#[test]
fn a_kill_after_a_crash_holds_at_the_next_start() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    run.signal(libc::SIGKILL);
    run.wait();
    assert!(ctl(&desk, "kill state").succeeded().has_row("The next one starts halted."));
    assert!(ctl(&desk, "status").failed(1, "no engine is running").has_row("The firm is halted."));
    ctl(&desk, "resume").failed(1, "no engine is running");
    desk.run(&[]).ask(buy(1), json!({"event": "refused", "reason": "halted"}));
}

#[test]
fn a_kill_that_a_frozen_engine_never_read_holds_at_the_next_start() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    run.signal(libc::SIGSTOP);
    until("it is frozen", || fs::read_to_string(format!("/proc/{}/stat", run.id())).unwrap().contains(") T "));
    let killed = ctl(&desk, "kill");
    run.signal(libc::SIGKILL);
    run.wait();
    killed.failed(1, "the kill has been left in the state folder");
    desk.run(&[]).ask(buy(1), json!({"event": "refused", "reason": "halted"}));
}

#[test]
fn a_kill_in_the_wrong_place_is_an_error() {
    let desk = Desk::new();
    ctl(&desk, "kill .").failed(2, "no engine has used . as its state folder");
    ctl(&desk, "kill stat").failed(2, "stat: ");
    assert!(!desk.file("kill").exists() && !desk.file("stat").exists());
}

#[test]
fn a_cancel_must_say_what_it_is_for() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    (1..=3).for_each(|id| rests(&mut run, buy(id)));
    ctl(&desk, "cancel").failed(2, "--id <N>|");
    ctl(&desk, "cancel --all --id 1").failed(2, "cannot be used with");
    ctl(&desk, "cancel --id 9").failed(1, "no open order matches id 9");
    assert!(ctl(&desk, "cancel --id 2").succeeded().has_row("1 order matched"));
    assert_eq!(run.status()["open_orders"], json!([1, 3]));
    assert!(ctl(&desk, "cancel --all").succeeded().has_row("2 orders matched"));
    assert_eq!(run.status()["open_orders"], json!([]));
}

#[test]
fn runs_resume_leaves_an_operators_kill_and_status_names_the_strategy_that_killed() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    run.ask(json!({"cmd": "kill"}), json!({"event": "mode"}));
    assert!(ctl(&desk, "status").succeeded().has_row("strategy main made the firm halted"));
    ctl(&desk, "kill").succeeded();
    let error = run.ask(json!({"cmd": "resume"}), json!({"event": "error"}));
    assert!(error["text"].as_str().unwrap().contains("only an operator"), "{error}");
    assert_eq!(run.status()["halted"], true);
}

#[test]
fn a_reload_changes_the_limits_and_a_logout_ends_the_run() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    desk.configure("risk.max_order_qty = 5");
    ctl(&desk, "reload").succeeded();
    run.ask(buy(1), json!({"event": "refused", "reason": "max_order_qty"}));
    assert!(ctl(&desk, "logout").succeeded().has_row("Every session has logged out."));
    assert_eq!(run.wait().succeeded().events(json!({"event": "down", "reason": "logged_out"})).len(), 1);
    assert!(!desk.simulator.inspect(|exchange| exchange.is_logged_on(SESSION)));
}

#[test]
fn a_reload_names_what_changed_and_what_needs_a_restart() {
    let desk =
        Desk::with(Simulator::builder(), "risk = { max_order_qty = 9, max_position = 50, restricted = [990002] }");
    let _run = desk.run(&[]);
    let said = ctl(&desk, "reload").succeeded();
    assert!(said.has_row("None has changed.") && said.has_row("Nothing needs a restart."), "{}", said.out);

    let text = fs::read_to_string(desk.file("boltline.toml")).unwrap();
    let edit = |line: &str| match line.split_once(" = ") {
        Some(("max_position", _)) => String::new(),
        Some((key @ "max_order_qty", _)) => format!("{key} = 5\n"),
        Some((key @ "heartbeat_ms", _)) => format!("{key} = 1234\n"),
        Some((key @ "algo_id", _)) => format!("{key} = 'OTHER'\n"),
        _ => line.replace("990002", "990003") + "\n",
    };
    fs::write(desk.file("boltline.toml"), text.lines().map(edit).collect::<String>()).unwrap();
    let lines = |ended: Ended| ended.out.lines().filter_map(|it| it.strip_prefix("  ")).collect::<Vec<_>>().join("\n");
    let restart = "account.algo_id\nsession.s1.heartbeat_ms";
    let changes = "firm: max_order_qty was 9, and is 5\nfirm: max_position was 50, and is not set\n\
        firm: restricted was 990002, and is 990003";
    assert_eq!(lines(ctl(&desk, "reload").succeeded()), format!("{changes}\n{restart}"));
    assert_eq!(lines(ctl(&desk, "reload").succeeded()), restart);
}

#[test]
fn a_reload_counts_the_instruments_that_changed() {
    let (desk, masters) = (Desk::new(), boltline_market::sample::files());
    masters.iter().for_each(|(name, text)| fs::write(desk.file(name), text).unwrap());
    let [(scrips, _), (bands, _), (contracts, _)] = masters;
    desk.configure(&format!("instruments = {:?}", [scrips]));
    let _run = desk.run(&[]);
    for (files, wanted) in [
        (vec![scrips, contracts], "instruments: 6 added"),
        (vec![scrips], "instruments: 6 no longer tradable"),
        (vec![scrips, bands], "with a new price band"),
    ] {
        desk.configure(&format!("instruments = {files:?}"));
        let said = ctl(&desk, "reload").succeeded();
        assert!(said.has_row(wanted) && said.has_row("Nothing needs a restart."), "{}", said.out);
    }
}

#[test]
fn a_rearm_lets_a_strategy_quote_again_and_outlives_a_restart() {
    let exchange =
        Simulator::builder().session(SessionSpec::new(SESSION).segment(boltline::Segment::EquityDerivatives));
    let desk = Desk::with(exchange, "risk.underlying.GROVE = { protect_lots = 1, protect_window_ms = 3600000 }");
    let mut run = desk.run(&[]);
    let call = json!({"cmd": "declare", "instrument": 9900003, "bid": {"qty": 40, "price": 400}});
    run.ask(call.clone(), json!({"event": "quote_accepted"}));
    desk.act("outside 9900003 sell 40 400");
    run.expect(json!({"event": "fill_protection"}));
    ctl(&desk, "rearm --strategy nobody").failed(2, "no strategy named nobody");
    ctl(&desk, "rearm --underlying GROOVE").failed(2, "GROOVE");
    assert!(ctl(&desk, "rearm --underlying ASTER").succeeded().has_row("No group had tripped."));
    run.ask(call.clone(), json!({"event": "quote_refused", "reason": "protect_lots"}));

    let said = ctl(&desk, "rearm --strategy main").succeeded();
    assert!(said.has_row("main may quote in GROVE again") && said.out.lines().count() == 1, "{}", said.out);
    run.ask(call.clone(), json!({"event": "quote_accepted"}));
    run.finish().succeeded();
    assert!(desk.tool("journal", &[], "").out.contains("strategy main in GROVE re-armed by user"));
    desk.run(&[]).ask(call, json!({"event": "quote_accepted"}));
}

#[test]
fn an_unblock_reaches_a_running_engine() {
    let desk = Desk::new();
    fs::write(desk.file("s1.password"), "Wrong#123").unwrap();
    let mut run = Process::start(desk.folder(), &["run", "boltline.toml"]);
    run.expect(json!({"event": "down", "retrying": false}));
    fs::write(desk.file("s1.password"), SessionSpec::PASSWORD).unwrap();
    assert!(ctl(&desk, "unblock").succeeded().has_row("Session s1 and its traders may try"));
    run.expect(json!({"event": "ready"}));
    assert!(run.finish().succeeded().errors.contains("passwords of every session unblocked by user"));
}

#[test]
fn no_action_needs_the_passwords_variables() {
    let desk = Desk::new();
    let _run = desk.run(&[]);
    let config = fs::read_to_string(desk.file("boltline.toml")).unwrap();
    let config = config.replace("password_file = \"s1.password\"", "password_env = \"NOT_SET_ANYWHERE\"");
    fs::write(desk.file("boltline.toml"), config).unwrap();
    desk.tool("check", &[], "").failed(2, "NOT_SET_ANYWHERE");
    for action in ["status", "reload", "kill", "logout", "unblock"] {
        ctl(&desk, action).succeeded();
    }
}

#[test]
fn every_line_of_a_json_log_is_an_object() {
    let desk = Desk::with(Simulator::builder(), "log.format = 'json'\naccount.location_id = 4000011000101000");
    let mut run = desk.run(&[]);
    desk.act("reject 600100001 10");
    run.ask(buy(1), json!({"event": "rejected"}));
    let errors = run.finish().succeeded().errors;
    let lines: Vec<Value> = errors.lines().map(|line| line.parse().unwrap()).collect();
    for wanted in [
        json!({"level": "WARN", "event": "run"}),
        json!({"level": "INFO", "event": "ready", "session": "s1"}),
        json!({"level": "WARN", "event": "rejected", "session": "s1"}),
        json!({"level": "INFO", "event": "stopped"}),
    ] {
        assert!(lines.iter().any(|line| has(line, &wanted)), "{wanted} in {errors}");
    }
}

#[test]
fn systemd_hears_of_readiness_of_life_and_of_the_stop() {
    let desk = Desk::new();
    let systemd = UnixDatagram::bind(desk.file("notify")).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let hear = |wanted: &str| {
        let mut message = [0; 256];
        while !systemd.recv(&mut message).map(|len| message[..len].starts_with(wanted.as_bytes())).expect(wanted) {}
    };
    let mut command = command(desk.folder(), &["run", "boltline.toml"]);
    let mut run = command.env("NOTIFY_SOCKET", desk.file("notify")).env("WATCHDOG_USEC", "400000").spawn().unwrap();
    hear("READY=1\nSTATUS=1 of 1 sessions ready, active");
    assert!(BufReader::new(run.stdout.as_mut().unwrap()).lines().any(|line| line.unwrap().contains("ready")));
    (0..3).for_each(|_| hear("WATCHDOG=1"));
    run.stdin = None;
    hear("STOPPING=1");
    assert!(run.wait().unwrap().success());
}

#[test]
fn armed_orders_are_shown_and_a_cancel_disarms_them() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    let arm = |run: &mut Process, id: u64| {
        let armed = with(buy(id), json!({"cmd": "arm", "when": {"fill_of": 99}}));
        run.ask(armed, json!({"event": "armed", "id": id}));
    };
    let disarmed = |id: u64| json!({"event": "disarmed", "id": id, "reason": "requested"});
    (1..=2).for_each(|id| arm(&mut run, id));
    let status = ctl(&desk, "status").succeeded();
    assert!(status.has_row("Armed orders") && status.has_row("main 2"), "{}", status.out);
    assert!(ctl(&desk, "orders").succeeded().has_row("s1 main 2 990001 ASTER buy 10 10 990.00 - C0001 armed"));

    assert!(ctl(&desk, "cancel --id 2").succeeded().has_row("0 orders and 1 armed order matched"));
    run.expect(disarmed(2));
    ctl(&desk, "cancel --strategy main").succeeded();
    run.expect(disarmed(1));
    arm(&mut run, 1);
    rests(&mut run, buy(3));
    assert!(ctl(&desk, "cancel --all").succeeded().has_row("1 order and 1 armed order matched"));
    run.expect(disarmed(1));
    assert!(!ctl(&desk, "status").succeeded().has_row("Armed orders"));
}
