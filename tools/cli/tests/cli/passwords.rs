//! `password` and unblocking.

use std::fs;

use boltline::Segment;
use boltline_sim::{Account, SessionSpec, Simulator};
use serde_json::json;

use crate::support::{Desk, Process, SESSION, boltline, buy, with};

fn logons(desk: &Desk, session: u32) -> u64 {
    desk.simulator.inspect(|exchange| exchange.counts(session).logons)
}

#[test]
fn a_password_that_breaks_the_policy_is_refused_before_connecting() {
    let desk = Desk::new();
    let ended = desk.tool("password", &[], "nodigitsx\n").failed(2, "a letter and a digit");
    assert!(!ended.errors.contains("nodigitsx"));
    desk.tool("password", &[], "").failed(2, "empty");
    desk.tool("password", &[], SessionSpec::PASSWORD).failed(2, "must differ");
    desk.tool("password", &["--trader", "7"], "Fresh#123").failed(2, "no trader 7");
    assert_eq!(logons(&desk, SESSION), 0);
}

#[test]
fn both_passwords_change_in_one_logon_of_that_session_alone() {
    let other = SessionSpec::new(600_100_011).segment(Segment::EquityDerivatives);
    let desk = Desk::with(Simulator::builder().session(other).session(SessionSpec::new(SESSION)), "");
    let options = ["--session", "s2", "--trader", "600100002", "--and-session"];
    let ended = desk.tool("password", &options, "Fresh#123\r\nFresh#456\r\n").succeeded();
    assert!(ended.has_row("session s2 has been changed") && ended.has_row("trader 600100002 has been changed"));
    assert!(!ended.out.contains("Fresh") && !ended.errors.contains("Fresh"));
    assert_eq!((logons(&desk, SESSION), logons(&desk, 600_100_011)), (1, 0));

    assert_eq!(desk.tool("run", &[], "").events(json!({"event": "down", "reason": "password_refused"})).len(), 1);
    assert_eq!(desk.simulator.inspect(|exchange| exchange.wrong_passwords(Account::Session(SESSION))), 0);
    fs::write(desk.file("s2.password"), "Fresh#123").unwrap();
    fs::write(desk.file("s2-trader.password"), "Fresh#456").unwrap();
    assert_eq!(desk.tool("run", &[], buy(1).to_string()).events(json!({"event": "accepted"})).len(), 1);
}

#[test]
fn changing_a_password_uses_up_none_of_the_strategys_events() {
    let desk = Desk::new();
    desk.tool("run", &[], with(buy(1), json!({"persistent": true})).to_string()).succeeded();
    desk.act("outside 990001 sell 4 990");
    desk.tool("password", &[], "Fresh#123").succeeded();
    fs::write(desk.file("s1.password"), "Fresh#123").unwrap();
    let ended = desk.tool("run", &[], r#"{"cmd":"status"}"#).succeeded();
    assert_eq!(ended.events(json!({"event": "fill", "id": 1, "qty": 4})).len(), 1, "{}", ended.out);
    assert_eq!(ended.events(json!({"event": "status", "halted": false, "open_orders": [1]})).len(), 1);
    assert!(ended.events(json!({"event": "accepted"})).is_empty());
}

#[test]
fn a_change_that_the_exchange_rejects_is_a_failure_with_its_answer() {
    let desk = Desk::new();
    desk.tool("password", &[], "Fresh#123").succeeded();
    fs::write(desk.file("s1.password"), "Fresh#123").unwrap();
    desk.act("reject 600100001 99 10997");
    desk.tool("password", &[], "Fresh#456").failed(1, "the exchange answered 99");
}

#[test]
fn a_refused_password_is_tried_again_only_after_an_unblock() {
    let desk = Desk::new();
    let attempts = || desk.simulator.inspect(|exchange| exchange.wrong_passwords(Account::Session(SESSION)));
    fs::write(desk.file("s1.password"), "Wrong#123").unwrap();
    assert!(boltline(desk.folder(), &["ctl", "unblock"], "").succeeded().has_row("No password was blocked"));
    desk.tool("run", &[], "").succeeded();
    desk.tool("password", &[], "Fresh#123").failed(1, "no change of the password of session s1 was confirmed");
    assert_eq!(attempts(), 2, "the new password is tried once, in case it is already in force");

    assert!(boltline(desk.folder(), &["ctl", "unblock"], "").succeeded().has_row("may try their passwords again"));
    let mut run = Process::start(desk.folder(), &["run", "boltline.toml"]);
    run.expect(json!({"event": "down", "retrying": false}));
    assert_eq!(attempts(), 3);
    fs::write(desk.file("s1.password"), SessionSpec::PASSWORD).unwrap();
    run.ask(json!({"cmd": "unblock"}), json!({"event": "unblocked", "was_blocked": true}));
}
