//! Traders, inquiries and passwords (manual 5.2.3, 5.2.4, 7.7).

use std::fs;

use boltline_sim::Account;

use crate::support::*;

const TRADER: u32 = SESSION + 1;
const NEW_PASSWORDS: &str = "session = { new_password_file = 'new', trader_new_password_file = 'trader-new' }";

fn write_file(desk: &Desk, name: &str, password: &str) {
    fs::write(desk.folder.path().join(name), password).unwrap();
}

#[test]
fn a_trader_who_is_logged_out_enters_nothing_but_is_logged_on_again_to_cancel() {
    let session = SessionSpec::new(SESSION).trader(71, "Trader#01").trader(72, "Trader#01");
    let toml = "session.trader = [{ id = 72, password_file = 's1-trader.password' }]
        profile = [{ name = 'second', trader_id = 72 }]";
    let mut desk = Setup::new().session(session).toml(toml).start();
    let (s1, second) = (desk.named("s1"), desk.profile("second"));
    desk.rests(buy(1, 1, 990).profile(second));
    desk.request(s1, Service::log_out_trader(2, 72)).unwrap();
    desk.expect(2, &["done"]);
    let refused = desk.refusal(|router| router.place(buy(3, 1, 990).profile(second)));
    assert!(refused["text"].as_str().unwrap().contains("not logged on"), "{refused}");
    desk.rests(buy(4, 1, 990));
    let traders = desk.venue.inspect(|exchange| exchange.open_orders(SESSION)).into_iter().map(|order| order.trader);
    assert_eq!(traders.collect::<Vec<_>>(), [72, 71]);

    desk.cancel(1).unwrap();
    desk.expect(1, &["accepted", "cancelled:requested"]);
    for (id, service) in [(5, Service::log_out_trader(5, 72)), (6, Service::log_on_trader(6, 72))] {
        desk.request(s1, service).unwrap();
        desk.expect(id, &["done"]);
    }
    desk.rests(buy(3, 1, 990).profile(second));
    desk.check();
}

#[test]
fn the_session_list_and_debt_inquiries_are_answered_by_id() {
    let other = SessionSpec::new(SESSION_2).high_frequency();
    let mut desk = Setup::new().session(SessionSpec::new(SESSION)).session(other).start();
    let s1 = desk.named("s1");
    desk.request(s1, Service::session_list(1)).unwrap();
    desk.request(s1, Service::debt_at_price(2, BOND, qty(100), rupees(100))).unwrap();
    desk.request(s1, Service::debt_at_yield(3, BOND, qty(100), rupees(10))).unwrap();

    let sessions = desk.wait_for(1, "session_list")["sessions"].clone();
    assert_has(&sessions[0], json!({"session_id": SESSION, "lf": true}));
    assert_has(&sessions[1], json!({"session_id": SESSION_2, "lf": false}));
    assert_has(
        &desk.wait_for(2, "debt_quote"),
        json!({"instrument": "990009", "debt_yield": "8.00", "dirty_price": "102.00"}),
    );
    assert_has(&desk.wait_for(3, "debt_quote"), json!({"price": "80.00", "gross_amount": "8200.00"}));

    desk.act(&format!("reject {SESSION} 99 10035"));
    desk.request(s1, Service::session_list(4)).unwrap();
    assert_has(&desk.wait_for(4, "rejected"), json!({"cmd": "session_list", "code": 99}));
    desk.check();
}

#[test]
fn a_password_that_is_about_to_expire_is_warned_of() {
    for (days, warnings) in [(4, 0), (3, 1)] {
        let desk = Setup::new().session(SessionSpec::new(SESSION).password_days_left(days)).start();
        assert_eq!(desk.all("password_expiry").len(), warnings);
        for warning in desk.all("password_expiry") {
            assert_has(warning, json!({"trader_id": null, "days_left": 3, "expired": false}));
        }
    }
}

#[test]
fn the_grace_logon_sets_the_new_passwords_which_later_logons_use() {
    let mut desk = Setup::new().toml(NEW_PASSWORDS).prepare();
    write_file(&desk, "new", "Fresh#123");
    write_file(&desk, "trader-new", "Fresh#456\r\n");
    desk.act(&format!("expire-password session {SESSION}"));
    desk.act(&format!("expire-password trader {TRADER}"));
    desk.start();

    assert!(desk.all("password_expiry").iter().map(|event| &event["expired"]).eq([true, true]));
    let changed: Vec<_> = desk.all("password_changed").iter().map(|event| event["trader_id"].as_u64()).collect();
    assert_eq!(changed, [Some(TRADER.into()), None]);
    desk.bounce();
    desk.start_again();
    assert_eq!((desk.all("password_expiry").len(), desk.all("down").len()), (2, 1));
    assert!(!format!("{:?}", desk.events).contains("Fresh#"));
    desk.check();
}

#[test]
fn a_password_can_be_changed_before_it_expires() {
    let mut desk = Setup::new().prepare();
    let config = desk.loaded_config();
    desk.routers.push(
        Router::inline(config.change_password("s1", None, Password::new("Fresh#123").unwrap()).unwrap()).unwrap(),
    );
    assert_eq!(desk.wait_for_nth("password_changed", 1)["trader_id"], Value::Null);
    desk.stop();

    write_file(&desk, "s1.password", "Fresh#123");
    desk.start();
    desk.check();
}

#[test]
fn a_password_file_is_read_afresh_at_each_logon_and_a_refused_one_is_tried_once() {
    for (file, right, account) in [
        ("s1.password", SessionSpec::PASSWORD, Account::Session(SESSION)),
        ("s1-trader.password", SessionSpec::TRADER_PASSWORD, Account::Trader(TRADER)),
    ] {
        let mut desk = Setup::new().start();
        write_file(&desk, file, "Wrong#123");
        desk.act(&format!("drop {SESSION}"));
        assert_has(&desk.wait_for_nth("down", 2), json!({"reason": "password_refused", "retrying": false}));
        desk.stop();
        desk.launch().unwrap();
        assert_eq!(desk.wait_for_nth("down", 3)["reason"], "password_refused");
        assert_eq!(desk.venue.inspect(|exchange| exchange.wrong_passwords(account)), 1);

        write_file(&desk, file, right);
        desk.wait_for_nth("ready", 2);
    }
}

#[test]
fn a_new_password_that_is_rejected_is_reported_and_the_session_stays_up() {
    let mut desk = Setup::new().toml(NEW_PASSWORDS).prepare();
    write_file(&desk, "new", "Fresh#123");
    desk.act(&format!("expire-password session {SESSION}"));
    desk.act(&format!("reject {SESSION} 210 10997"));
    desk.start();
    assert_has(&desk.wait_for(0, "rejected"), json!({"cmd": "change_password", "code": 210}));
    desk.rests(buy(1, 1, 990));
}

#[test]
fn a_service_that_the_connection_cuts_off_is_rejected_with_code_0() {
    let mut desk = Setup::new().scripted();
    let s1 = desk.named("s1");
    desk.request(s1, Service::session_list(1)).unwrap();
    desk.receives::<msg::SessionListInquire>();
    desk.venue.hang_up();
    assert_has(&desk.wait_for(1, "rejected"), json!({"cmd": "session_list", "code": 0}));
}
