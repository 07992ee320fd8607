//! Getting connected again, and never locking an account on the way (manual 5.2, 5.3).

use std::fs;
use std::net::TcpListener;

use boltline_sim::{Account, Throttle};

use crate::support::*;

const TRADER: u32 = SESSION + 1;

#[test]
fn either_gateway_of_each_kind_is_enough() {
    let mut desk = Setup::new().prepare();
    desk.act("gateway connection1 down");
    desk.act("gateway primary down");
    desk.start();
    desk.rests(buy(1, 10, 990).persistent());

    for words in ["connection1 up", "primary up", "connection2 down", "secondary down"] {
        desk.act(&format!("gateway {words}"));
    }
    desk.wait_for_nth("ready", 2);
    desk.cancel(1).unwrap();
    desk.expect(1, &["accepted", "cancelled:requested"]);
    desk.check();
}

#[test]
fn every_attempt_asks_for_a_new_assignment() {
    let mut desk = Setup::new().start();
    // The simulator honours an assignment once, and calls a second use a violation.
    (0..3).for_each(|_| desk.bounce());
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).logons), 4);
    desk.check();
}

#[test]
fn orders_are_refused_while_no_gateway_answers_and_flow_when_one_does() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        desk.shut_out(SESSION);
        desk.sees(json!({"event": "down", "reason": "unreachable", "retrying": true}));
        desk.is_refused(0, buy(1, 10, 990), "not_ready");
        desk.let_in();
        desk.books(0, buy(1, 10, 990));
        desk.check();
    }
}

#[test]
fn a_peer_that_goes_silent_without_closing_is_dropped() {
    let mut desk = Setup::new().toml("session.heartbeat_ms = 2000").start();
    let order_id = desk.rests(buy(1, 10, 990).persistent());
    desk.act(&format!("silence {SESSION}"));
    desk.act(&format!("fill {order_id}"));
    desk.sees(json!({"event": "down", "reason": "silent", "retrying": true}));
    desk.expect(1, &["accepted", "fill"]);
    desk.check();
}

#[test]
fn each_step_of_a_logon_that_is_not_answered_times_out_and_is_tried_again() {
    for step in [msg::ConnectionGatewayRequest::ID, msg::SessionLogon::ID, msg::UserLogon::ID] {
        let mut desk = Setup::new().toml("session.timeout_ms = 400").scripted();
        let before = desk.all("ready").len();
        desk.venue.script().manual.push(step);
        desk.venue.hang_up();
        desk.sees(json!({"event": "down", "reason": "timed_out", "retrying": true}));
        assert_eq!(desk.all("ready").len(), before);
        desk.venue.script().manual.clear();
        desk.wait_for_nth("ready", before + 1);
    }
}

#[test]
fn connecting_never_stalls_another_session() {
    for runtime in Runtime::BOTH {
        let mute = TcpListener::bind("127.0.0.1:0").unwrap();
        let stuck = format!("connection_gateways = ['{}'], timeout_ms = 60000", mute.local_addr().unwrap());
        let mut desk =
            Setup::new().runtime(runtime).two_sessions().toml(&format!("session = [{{ {stuck} }}]")).prepare();
        desk.launch().unwrap();
        let _unanswered = (desk.sees(json!({"event": "ready", "session": "s2"})), mute.accept().unwrap());
        desk.trades(0, buy(1, 10, 990));
        assert_eq!(desk.matching(&json!({"event": "down"})), [] as [&Value; 0]);
    }
}

/// A desk whose engine has just been told that this password is wrong.
fn refused(file: &str) -> Desk {
    let mut desk = Setup::new().prepare();
    fs::write(desk.folder.path().join(file), "Stale#001").unwrap();
    desk.launch().unwrap();
    desk.sees(json!({"event": "down", "reason": "password_refused", "retrying": false}));
    desk
}

fn wrong_attempts(desk: &Desk, account: Account) -> u32 {
    desk.venue.inspect(|exchange| exchange.wrong_passwords(account))
}

const ACCOUNTS: [(&str, Account, &str); 2] = [
    ("s1.password", Account::Session(SESSION), SessionSpec::PASSWORD),
    ("s1-trader.password", Account::Trader(TRADER), SessionSpec::TRADER_PASSWORD),
];

#[test]
fn a_reconnect_loop_with_a_stale_password_does_not_lock_the_account() {
    for (file, account, right) in ACCOUNTS {
        let mut desk = refused(file);
        desk.stop();
        desk.launch().unwrap();
        assert_eq!(desk.wait_for_nth("down", 2)["reason"], "password_refused");
        assert_eq!(wrong_attempts(&desk, account), 1);

        fs::write(desk.folder.path().join(file), right).unwrap();
        desk.wait_for_nth("ready", 1);
        desk.check();
    }
}

#[test]
fn unblocking_allows_one_more_attempt() {
    for (file, account, _) in ACCOUNTS {
        let mut desk = refused(file);
        assert!(unblock(&desk.loaded_config(), "s1").unwrap());
        desk.wait_at_exchange("the second attempt", |exchange| exchange.wrong_passwords(account) == 2);
        desk.wait_until("the new block", |desk| unblock(&desk.loaded_config(), "s1").unwrap());
        desk.wait_at_exchange("the third attempt", |exchange| exchange.wrong_passwords(account) == 3);
    }
}

/// A desk with a wrong password, at an exchange that does not say so with 210.
fn with_another_code(file: &str) -> Desk {
    let desk = Setup::new().exchange(|exchange| exchange.wrong_password_code(99)).prepare();
    fs::write(desk.folder.path().join(file), "Stale#001").unwrap();
    desk
}

#[test]
fn two_unexplained_rejects_in_a_row_block_the_password_until_it_changes() {
    for (file, account, right) in ACCOUNTS {
        let mut desk = with_another_code(file);
        desk.launch().unwrap();
        assert_has(&desk.wait_for_nth("down", 1), json!({"reason": "rejected", "retrying": true}));
        assert_has(&desk.wait_for_nth("down", 2), json!({"reason": "password_refused", "retrying": false}));
        desk.stop();
        desk.launch().unwrap();
        assert_eq!(desk.wait_for_nth("down", 3)["reason"], "password_refused");
        assert_eq!(wrong_attempts(&desk, account), 2);

        fs::write(desk.folder.path().join(file), right).unwrap();
        desk.wait_for_nth("ready", 1);
        desk.check();
    }
}

#[test]
fn a_logon_that_succeeds_starts_the_count_again() {
    for template in [msg::ConnectionGatewayRequest::ID, msg::SessionLogon::ID, msg::UserLogon::ID] {
        let mut desk = Setup::new().start();
        for _ in 0..2 {
            desk.act(&format!("reject {SESSION} 99 {template}"));
            desk.bounce();
        }
        (0..2).for_each(|_| desk.act(&format!("reject {SESSION} 99 {template}")));
        desk.act(&format!("drop {SESSION}"));
        desk.sees(json!({"event": "down", "reason": "password_refused", "retrying": false}));

        assert!(unblock(&desk.loaded_config(), "s1").unwrap());
        desk.wait_for_nth("ready", 4);
        desk.check();
    }
}

#[test]
fn rejects_that_the_manual_explains_are_not_counted() {
    let mut desk = Setup::new().prepare();
    for (code, template) in [(102, 10020), (103, 10020), (211, 10000), (102, 10018), (103, 10018)] {
        desk.act(&format!("reject {SESSION} {code} {template}"));
    }
    desk.start();
    assert!(desk.all("down").iter().all(|down| down["reason"] == "rejected"));
}

#[test]
fn sessions_that_share_a_trader_wait_for_its_expired_password_to_be_changed() {
    let spec = |n: u32| SessionSpec::new(SESSION + 10 * n).trader(TRADER, "Shared#01").throttle(Throttle::OFF);
    let setup = (0..4).fold(Setup::new(), |setup, n| setup.session(spec(n)));
    let mut desk = setup.toml("session.trader_new_password_file = 'trader-new'").prepare();
    fs::write(desk.folder.path().join("trader-new"), "Fresh#456").unwrap();
    desk.act(&format!("expire-password trader {TRADER}"));
    desk.launch().unwrap();
    desk.wait_for_nth("ready", 4);
    assert_eq!(desk.all("password_changed").len(), 1);
    assert_eq!(desk.matching(&json!({"event": "down", "reason": "password_refused"})), [] as [&Value; 0]);
    desk.check();
}

#[test]
fn a_trader_who_is_shared_by_four_sessions_spends_one_attempt() {
    let spec = |n: u32| SessionSpec::new(SESSION + 10 * n).trader(TRADER, "Shared#01").throttle(Throttle::OFF);
    let mut desk = (0..4).fold(Setup::new(), |setup, n| setup.session(spec(n))).prepare();
    let set_passwords = |desk: &Desk, password: &str| {
        for n in 1..=4 {
            let path = desk.folder.path().join(format!("s{n}-trader.password"));
            fs::write(path.with_extension("new"), password).unwrap();
            fs::rename(path.with_extension("new"), path).unwrap();
        }
    };
    set_passwords(&desk, "Stale#001");
    desk.launch().unwrap();
    for n in 1..=4 {
        desk.sees(json!({"event": "down", "reason": "password_refused", "session": format!("s{n}")}));
    }
    assert_eq!(wrong_attempts(&desk, Account::Trader(TRADER)), 1);

    set_passwords(&desk, "Shared#01");
    desk.wait_for_nth("ready", 4);
    desk.check();
}
