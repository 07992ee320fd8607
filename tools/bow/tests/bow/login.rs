//! The login, the session's file and the configuration.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use boltline_bow::servlets::ExchangeStatus;
use boltline_bow::sim::PASSWORD;
use boltline_bow::{CallError, Client, ErrorKind, Password};

use crate::support::{Desk, fails_with, reply};

#[test]
fn the_session_is_kept_for_its_owner_and_for_its_server_alone() {
    let desk = Desk::new();
    fails_with(desk.client().call(ExchangeStatus::new()), "not logged in");
    desk.logged_in();
    let path = desk.file("sim-state/bow-session");
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
    assert!(!fs::read_to_string(&path).unwrap().contains(PASSWORD));
    desk.client().call(ExchangeStatus::new()).unwrap();

    let other = Desk::new();
    desk.set("url", format!("{:?}", other.simulator.url()));
    assert!(!desk.client().is_logged_in());
    desk.set("url", format!("{:?}", desk.simulator.url()));
    desk.client().log_out().unwrap();
    assert!(!path.exists());
}

#[test]
fn a_version_1_session_is_read_and_a_newer_one_is_refused() {
    let desk = Desk::new();
    desk.set("url", "\"https://bow.invalid/stocks\"");
    fs::create_dir(desk.file("sim-state")).unwrap();
    let version_1 = "boltline bow-session 1\nurl https://bow.invalid/stocks\nlogin DEALER1-T9001\nuser 77\nwatch \
        42\nkey K-1\n\
        cookie A=b\nchecksum fa2be39a14f9f107\n";
    fs::write(desk.file("sim-state/bow-session"), version_1).unwrap();
    assert_eq!((desk.client().user_id().unwrap(), desk.client().default_watch()), (77, 42));
    fs::write(desk.file("sim-state/bow-session"), version_1.replace("session 1", "session 2")).unwrap();
    fails_with(Client::open(desk.config().unwrap()), "format version 2");
}

#[test]
fn a_refused_password_is_not_sent_again_even_after_a_restart() {
    let desk = Desk::new();
    fs::write(desk.file("bow-sim.password"), "Wrong#135\r\n").unwrap();
    assert!(matches!(desk.client().log_in(), Err(CallError::Rejected { .. })));
    for _ in 0..4 {
        assert!(matches!(desk.client().log_in(), Err(CallError::NotSent(_))));
    }
    assert!(desk.client().unblock().unwrap());
    assert!(matches!(desk.client().log_in(), Err(CallError::Rejected { .. })));
    fs::write(desk.file("bow-sim.password"), PASSWORD).unwrap();
    assert!(desk.logged_in().is_logged_in());
}

#[test]
fn a_changed_password_is_not_sent_again_and_a_wrong_otp_gives_no_session() {
    let (desk, new) = (Desk::new(), Password::new("Other#135").unwrap());
    let mut client = desk.logged_in();
    fails_with(client.change_password(&Password::new("letters-only").unwrap()), "a letter and a digit");
    client.change_password(&new).unwrap();
    fails_with(desk.client().log_in(), "has been changed");
    let mut client = Client::open(desk.config().unwrap().with_password(new)).unwrap();
    client.log_in().unwrap();
    client.request_otp().unwrap();
    fails_with(client.confirm_otp(&Password::new("1").unwrap()), "Invalid OTP");
    assert!(!client.is_logged_in());
}

#[test]
fn an_expired_password_is_not_sent_again_while_its_session_can_change_it() {
    let (desk, new) = (Desk::new(), Password::new("Other#135").unwrap());
    desk.simulator.expire_password();
    let mut client = desk.client();
    assert!(client.log_in().unwrap().password_notice()[0].must_be_changed());
    client.request_otp().unwrap();
    fails_with(client.confirm_otp(&Password::new("1").unwrap()), "Invalid OTP");

    // That login gave no session, so there is nothing to lose by another.
    desk.logged_in();
    assert!(matches!(desk.client().log_in(), Err(CallError::NotSent(why)) if why.to_string().contains("bow password")));
    desk.client().change_password(&new).unwrap();
    let mut client = Client::open(desk.config().unwrap().with_password(new)).unwrap();
    assert!(client.log_in().unwrap().password_notice().is_empty());
}

#[test]
fn a_refusal_that_quotes_a_secret_is_shown_without_it() {
    let desk = Desk::new();
    desk.script(|request, stream| reply(request, stream, &format!("1|Neither K-1 nor {PASSWORD} is good")));
    fails_with(desk.logged_in().change_password(&Password::new("Other#135").unwrap()), "Neither *** nor *** is good");
}

#[test]
fn a_bad_configuration_is_refused_by_its_key() {
    let cases = [
        ("tcp_price_unit", "", "missing key `tcp_price_unit`"),
        ("tcp_price_unit", "\"lakhs\"", "expected `rupees` or `paise`"),
        ("http_derivative_price_unit", "", "missing key `http_derivative_price_unit`"),
        ("client_code", "\"broker\"", "the member's own account"),
        ("url", "", "missing key `url`"),
        ("url", "\"http://bow.invalid/stocks\"", "line 14: `bow.url`: must be https"),
        ("url", "\"https://me:secret@bow.invalid/stocks\"", "cannot have a user"),
        ("order_gateway", "\"19400\"", "`bow.order_gateway`: must be like"),
        ("login_id", "\"A|B\"", "`bow.login_id`: holds one of BOW's separators"),
        ("password_env", "\"BOW_PASSWORD\"", "either this or `password_file`"),
        ("password", "\"secret\"", "never written here"),
        ("client_id", "", "give `client_id` too"),
        ("max_order_qty", "", "missing key `max_order_qty`"),
        ("max_order_value", "0", "must be positive"),
    ];
    let desk = Desk::new();
    let good = fs::read(desk.file("bow.toml")).unwrap();
    for (key, value, words) in cases {
        desk.set(key, value);
        let error = desk.config().unwrap_err();
        assert!(
            error.kind() == ErrorKind::Config
                && error.to_string().contains(words)
                && !error.to_string().contains("secret"),
            "{error}"
        );
        fs::write(desk.file("bow.toml"), &good).unwrap();
    }
}
