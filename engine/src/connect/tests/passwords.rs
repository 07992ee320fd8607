use boltline_base::Password;

use super::mock::*;
use crate::config::tests::{NEW_PASSWORD, SESSION_PASSWORD, TRADER_PASSWORD};
use crate::connect::{Cause, Failure, Request};
use crate::state::unblock;

const FROM_FILES: (&str, &str) =
    ("password_env = \"SESSION_PASSWORD\"", "password_file = \"now\"\nnew_password_file = \"next\"");

fn password(text: &str) -> Password {
    Password::new(text).unwrap()
}

/// A connection gateway that takes only these passwords.
fn accepting(right: &'static [&str]) -> Mock {
    let gateway = Port::open();
    Mock::start(None, move |sent, out| {
        let accepted = right.iter().any(|right| right.as_bytes() == sent);
        out.write_all(&if accepted { bytes(&offer(&gateway, None)) } else { reject(210, "no") })
    })
}

#[test]
fn a_refused_password_is_sent_once_across_gateways_and_restarts_until_it_is_unblocked() {
    let (primary, secondary) = (accepting(&[]), accepting(&[]));
    let desk = Desk::new(&[primary.address, secondary.address], &[]);
    for _restart in 0..2 {
        let running = desk.start();
        assert_eq!([running.fails().cause, running.fails().cause], [Cause::PasswordRefused; 2]);
    }
    assert_eq!((primary.requests().len(), secondary.requests().len()), (1, 0));

    let running = desk.start();
    assert!(unblock(&desk.config, "eq1").unwrap());
    assert!(running.fails().text.contains("reason 210"));
    assert_eq!(primary.requests().len(), 2);
}

#[test]
fn a_password_file_is_read_at_each_attempt() {
    let mock = accepting(&[SESSION_PASSWORD]);
    let desk = Desk::new(&[mock.address], &[FROM_FILES]);
    let running = desk.start();
    assert_eq!(running.fails().cause, Cause::PasswordUnreadable);
    desk.write("now", "Stale#123\n");
    assert_eq!(running.fails().cause, Cause::PasswordRefused);
    desk.write("now", SESSION_PASSWORD);
    assert_eq!(running.connects().session.new, None);
    desk.write("next", "weak");
    assert_eq!(running.fails().cause, Cause::PasswordUnreadable);
    desk.write("next", SESSION_PASSWORD);
    assert_eq!(running.connects().session.new, None);
    assert_eq!(mock.passwords(), ["Stale#123", SESSION_PASSWORD, SESSION_PASSWORD]);
}

#[test]
fn a_traders_refused_password_stops_the_session_before_it_connects() {
    let mock = accepting(&[SESSION_PASSWORD]);
    let desk = Desk::new(&[mock.address], &[]);
    let failure = Failure::new(Cause::PasswordRefused, "no");
    let refused = Request::Rejected { user: Some(600_100_002), password: password(TRADER_PASSWORD), failure };
    assert_eq!(desk.start().ask(refused).err().unwrap().cause, Cause::PasswordRefused);
    let failure = desk.start().fails();
    assert!(failure.cause == Cause::PasswordRefused && failure.text.contains("trader 600100002 was refused"));
    assert!(mock.requests().is_empty());
}

#[test]
fn the_new_password_is_tried_once_when_the_old_one_is_refused() {
    let mock = accepting(&[]);
    let desk = Desk::new(&[mock.address], &[("#SESSION", "new_password_env = \"NEW_PASSWORD\"")]);
    let running = desk.start();
    assert_eq!([(); 4].map(|()| running.fails().cause), [Cause::PasswordRefused; 4]);
    assert_eq!(mock.passwords(), [SESSION_PASSWORD, NEW_PASSWORD]);
}

#[test]
fn a_change_reported_just_before_a_restart_is_remembered_and_not_made_again() {
    let mock = accepting(&[SESSION_PASSWORD, NEW_PASSWORD]);
    let mut desk = Desk::new(&[mock.address], &[]);
    desk.config = desk.config.change_password("eq1", None, password(NEW_PASSWORD)).unwrap();
    let running = desk.start();
    let before = running.connects().session;
    assert_eq!((before.new, before.change_now), (Some(password(NEW_PASSWORD)), true));
    running.connector.request(Request::Changed { user: None, old: before.password, turn: None });
    drop(running);

    let after = desk.start().connects().session;
    assert_eq!((after.password, after.new, after.change_now), (password(NEW_PASSWORD), None, false));
    assert_eq!(mock.passwords(), [SESSION_PASSWORD, NEW_PASSWORD]);
}

#[test]
fn a_password_that_is_set_again_loses_its_old_mark() {
    let mock = accepting(&[SESSION_PASSWORD, NEW_PASSWORD]);
    let desk = Desk::new(&[mock.address], &[FROM_FILES]);
    let running = desk.start();
    running.connector.request(Request::Changed { user: None, old: password(NEW_PASSWORD), turn: None });
    desk.write("now", SESSION_PASSWORD);
    desk.write("next", NEW_PASSWORD);
    running.connector.request(Request::Changed { user: None, old: running.connects().session.password, turn: None });
    assert_eq!(running.connects().session.password, password(NEW_PASSWORD));
}

#[test]
fn damaged_marks_let_no_password_out_until_they_are_cleared() {
    let mock = accepting(&[]);
    let desk = Desk::new(&[mock.address], &[]);
    let running = desk.start();
    running.fails();
    desk.write("state/passwords/session-600100001", "");
    let failure = running.fails();
    assert!(failure.cause == Cause::PasswordUnreadable && failure.text.contains("is damaged"));
    assert_eq!(mock.requests().len(), 1);
    assert!(unblock(&desk.config, "eq1").unwrap());
    assert_eq!(running.fails().cause, Cause::PasswordRefused);
}

#[test]
fn unexplained_rejects_are_counted_across_gateways_restarts_and_passwords() {
    let (primary, secondary) = (Mock::answering(reject(99, "no")), Mock::answering(reject(99, "no")));
    let desk = Desk::new(&[primary.address, secondary.address], &[("#SESSION", "new_password_env = \"NEW_PASSWORD\"")]);
    let causes = [(); 5].map(|()| desk.start().fails().cause);
    assert_eq!((causes[0], &causes[1..]), (Cause::Unexplained, &[Cause::PasswordRefused; 4][..]));
    assert_eq!(
        [primary.passwords(), secondary.passwords()].concat(),
        [SESSION_PASSWORD, SESSION_PASSWORD, NEW_PASSWORD]
    );
}

#[test]
fn the_attempt_after_an_unexplained_reject_goes_to_the_other_gateway() {
    let (primary, secondary) = (Mock::answering(reject(99, "no")), accepting(&[SESSION_PASSWORD]));
    let desk = Desk::new(&[primary.address, secondary.address], &[]);
    let running = desk.start();
    assert_eq!(running.fails().cause, Cause::Unexplained);
    running.connects();
    assert_eq!((primary.requests().len(), secondary.requests().len()), (1, 1));
}

#[test]
fn a_reject_that_cannot_be_saved_is_the_last_attempt() {
    let mock = Mock::answering(reject(99, "no"));
    let desk = Desk::new(&[mock.address], &[]);
    let running = desk.start();
    // A folder is in the way of the file's draft.
    std::fs::create_dir_all(desk.folder.path().join("state/passwords/session-600100001-rejected.new")).unwrap();
    assert_eq!([running.fails().cause, running.fails().cause], [Cause::PasswordRefused; 2]);
    assert_eq!(mock.requests().len(), 1);
}
