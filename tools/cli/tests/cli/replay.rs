//! `boltline journal replay`, on days that `boltline run` traded with the simulator.

use std::fs;

use boltline_sim::{SessionSpec, Simulator};
use serde_json::{Value, json};

use crate::support::*;

const SMALL: &str = "capacity = { open_orders = 64, orders_per_day = 512, executions_per_day = 512, journal_mib = 1 }";

fn desk(risk: &str) -> Desk {
    let derivatives = SessionSpec::new(SESSION + 2).segment(boltline::Segment::EquityDerivatives);
    let exchange = Simulator::builder().session(SessionSpec::new(SESSION)).session(derivatives);
    Desk::with(exchange, &format!("{SMALL}\n[risk]\n{risk}"))
}

fn start(desk: &Desk) -> Process {
    let mut run = desk.run(&[]);
    run.expect(json!({"event": "ready"}));
    run
}

fn ask(run: &mut Process, command: Value, event: &str) {
    let id = command["id"].clone();
    run.ask(command, json!({"event": event, "id": id}));
}

fn replay(desk: &Desk, options: &[&str]) -> Ended {
    boltline(desk.folder(), &[&["journal", "replay", "--config", "boltline.toml"], options].concat(), "")
}

/// What the limits `risk` would have decided differently.
fn under(desk: &Desk, risk: &str) -> Vec<String> {
    desk.configure(&format!("{SMALL}\n[risk]\n{risk}"));
    let word = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let words =
        |it: &Value| ["verdict", "cmd", "id", "reason", "limit", "would_be"].map(|key| word(&it[key])).join(" ");
    replay(desk, &["--json"]).succeeded().events(json!({})).iter().map(words).collect()
}

fn bid(id: u64, qty: i64) -> Value {
    json!({"cmd": "quote", "id": id, "quotes": [{"instrument": 990_002, "bid": {"qty": qty, "price": 249}}]})
}

fn legs(id: u64, qty: i64) -> Value {
    let leg = |instrument: u64| json!({"instrument": instrument, "side": "buy", "qty": qty, "price": 50_000});
    json!({"cmd": "multi_leg", "id": id, "legs": [leg(9_900_001), leg(9_900_002)]})
}

#[test]
fn each_kind_of_request_is_judged_in_both_directions() {
    let desk = desk("max_order_qty = 20");
    let mut run = start(&desk);
    let replace = |qty: i64| json!({"cmd": "replace", "id": 1, "qty": qty, "price": 990});
    for (command, event) in [
        (with(buy(1), json!({"qty": 16})), "accepted"),
        (replace(17), "replaced"),
        (bid(2, 18), "quote_accepted"),
        (legs(3, 20), "cancelled"),
        (with(buy(4), json!({"qty": 21})), "refused"),
        (replace(22), "refused"),
        (bid(5, 23), "refused"),
        (legs(6, 40), "refused"),
        (with(buy(7), json!({"price": "990.01"})), "refused"),
        (with(buy(8), json!({"qty": 41})), "refused"),
        (buy(9), "accepted"),
    ] {
        ask(&mut run, command, event);
    }
    run.finish().succeeded();

    assert_eq!(replay(&desk, &[]).succeeded().out, "10 requests judged: 0 now refused, 0 now passed");
    let listed = |verdict: &str, limit: i64, requests: [(&str, i64); 4]| {
        requests.map(|(request, qty)| format!("{verdict} {request} max_order_qty {limit} {qty}"))
    };
    assert_eq!(
        under(&desk, "max_order_qty = 15"),
        listed("now_refused", 15, [("new 1", 16), ("replace 1", 17), ("quote 2", 18), ("multi_leg 3", 20)])
    );
    assert_eq!(
        under(&desk, "max_order_qty = 40"),
        listed("now_passed", 20, [("new 4", 21), ("replace 1", 22), ("quote 5", 23), ("multi_leg 6", 40)])
    );
    let row = "now_passed main replace id=1 [buy 22 of 990001 at 990.00]: the firm's max_order_qty is 20";
    assert!(replay(&desk, &["state"]).succeeded().has_row(row));
}

#[test]
fn totals_follow_the_real_day_over_sessions_and_restarts() {
    const REAL: &str = "max_open_orders = 3\nmax_position = 25\nself_cross = \"refuse\"";
    let desk = desk(REAL);
    let mut run = start(&desk);
    let future = |id| with(buy(id), json!({"instrument": 9_900_001, "qty": 20, "price": 50_000}));
    ask(&mut run, buy(1), "accepted");
    run.ask(bid(2, 5), json!({"event": "quote_accepted"}));
    ask(&mut run, future(3), "accepted");
    ask(&mut run, buy(4), "refused");
    desk.act("outside 990001 sell 10 990");
    run.expect(json!({"event": "trade_confirmed"}));
    run.finish().succeeded();
    let mut run = start(&desk);
    ask(&mut run, buy(5), "accepted");
    ask(&mut run, buy(6), "refused");
    ask(&mut run, with(buy(7), json!({"side": "sell"})), "refused");
    run.finish().succeeded();

    assert_eq!(under(&desk, REAL), [""; 0]);
    assert_eq!(
        under(&desk, "max_open_orders = 2\nmax_position = 30"),
        [
            "now_refused new 3 max_open_orders 2 3",
            "now_passed new 6 max_position 25 30",
            "now_passed new 7 self_cross 990.00 990.00"
        ]
    );
}

#[test]
fn a_halt_by_a_limit_is_judged_and_lasts_until_the_real_days_resume() {
    let identical = |count: u32| format!("max_identical_orders = {{ count = {count}, window_ms = 60000 }}");
    let desk = desk(&identical(2));
    let mut run = start(&desk);
    let other = |id| with(buy(id), json!({"qty": id}));
    for (command, event) in [(buy(1), "accepted"), (buy(2), "accepted"), (other(3), "accepted"), (buy(4), "refused")] {
        ask(&mut run, command, event);
    }
    ask(&mut run, other(5), "refused");
    boltline(desk.folder(), &["ctl", "resume"], "").succeeded();
    run.expect(json!({"event": "mode", "mode": "active"}));
    ask(&mut run, buy(6), "accepted");
    run.ask(json!({"cmd": "kill"}), json!({"event": "mode", "mode": "halted"}));
    ask(&mut run, other(7), "refused");
    run.finish().succeeded();

    assert_eq!(under(&desk, &identical(2)), [""; 0]);
    assert_eq!(under(&desk, &identical(1)), [2, 3].map(|id| format!("now_refused new {id} max_identical_orders 1 2")));
    assert_eq!(under(&desk, ""), [4, 5].map(|id| format!("now_passed new {id} max_identical_orders 2 3")));
}

#[test]
fn a_strategys_own_kill_and_resume_empty_no_window_in_a_replay() {
    let identical = "max_identical_orders = { count = 1, window_ms = 60000 }";
    let desk = desk(identical);
    let mut run = start(&desk);
    ask(&mut run, buy(1), "accepted");
    run.ask(json!({"cmd": "kill"}), json!({"event": "cancelled"}));
    run.ask(json!({"cmd": "resume"}), json!({"event": "mode", "mode": "active"}));
    ask(&mut run, buy(2), "refused");
    run.finish().succeeded();
    assert_eq!(under(&desk, identical), [""; 0]);
}

#[test]
fn replay_runs_beside_an_engine_without_passwords_and_names_what_the_configuration_lacks() {
    let desk = desk("");
    let mut run = start(&desk);
    ask(&mut run, buy(1), "accepted");
    let text = fs::read_to_string(desk.file("boltline.toml")).unwrap();
    let change = |text: String| fs::write(desk.file("boltline.toml"), text).unwrap();
    let unset = |line: &str| match line.split_once("_file = ") {
        Some((key, _)) if key.ends_with("password") => format!("{key}_env = \"NOT_SET\"\n"),
        _ => format!("{line}\n"),
    };
    change(text.lines().map(unset).collect());
    desk.tool("check", &[], "").failed(2, "NOT_SET is not set");
    assert!(replay(&desk, &[]).succeeded().errors.contains("still running"));

    change(format!("{text}\n[[strategy]]\nname = \"another\"\n"));
    replay(&desk, &[]).failed(2, "the configuration lacks its strategy main");
    change(text.replace("\"s2\"", "\"s3\""));
    replay(&desk, &[]).failed(2, "there is no session \"s2\"");
}

#[test]
fn declared_quotes_and_cancels_use_up_the_message_rate_and_a_loss_halts() {
    let rate = |count: u32| format!("max_messages = {{ count = {count}, window_ms = 60000 }}");
    let desk = desk(&rate(5));
    let mut run = start(&desk);
    let declare = json!({"cmd": "declare", "instrument": 990_002, "bid": {"qty": 12, "price": 249}});
    run.ask(declare, json!({"event": "quote_accepted"}));
    desk.act("outside 990001 sell 10 990");
    ask(&mut run, buy(1), "trade_confirmed");
    desk.act("outside 990001 buy 10 980");
    ask(&mut run, with(buy(2), json!({"side": "sell", "price": 980})), "trade_confirmed");
    ask(&mut run, buy(3), "accepted");
    ask(&mut run, json!({"cmd": "cancel", "id": 3}), "cancelled");
    ask(&mut run, buy(4), "refused");
    run.finish().succeeded();

    assert_eq!(under(&desk, &rate(5)), [""; 0]);
    assert_eq!(
        under(&desk, "max_order_qty = 10"),
        ["now_refused quote 0 max_order_qty 10 12", "now_passed new 4 max_messages 5 6"]
    );
    assert_eq!(under(&desk, "max_loss = 99"), ["now_refused new 3 max_loss 99.00 100.00"]);
}
