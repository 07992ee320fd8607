//! Logon, heartbeats and logout (manual 5.2, 5.3, 6.2 to 6.4).

use boltline_wire::Text;

use crate::support::*;

#[test]
fn a_session_logs_on_trades_and_logs_out_in_both_runtimes_and_interfaces() {
    for runtime in Runtime::BOTH {
        for interface in [Interface::V2_3, Interface::V2_4] {
            let mut desk =
                Setup::new().runtime(runtime).session(SessionSpec::new(SESSION).interface(interface)).start();
            let order_id = desk.rests(buy(1, 10, 1000));
            desk.act(&format!("fill {order_id}"));
            desk.expect(1, &["accepted", "fill"]);
            desk.check();

            desk.stop();
            assert!(desk.venue.inspect(|exchange| exchange.templates_received().contains(&msg::SessionLogout::ID)));
            desk.start();
            desk.wait_at_exchange("the second logon", |exchange| exchange.counts(SESSION).logons == 2);
            desk.check();
        }
    }
}

#[test]
fn each_connection_numbers_its_requests_from_one_and_names_the_application() {
    let mut desk = Setup::new().toml("application = { name = 'Quoter', version = '7.1', vendor = 'Desk' }").scripted();
    desk.venue.script().manual.push(msg::SessionLogon::ID);
    desk.venue.hang_up();

    let logon = desk.receives::<msg::SessionLogon>();
    assert_eq!((logon.msg_seq_num.raw(), logon.party_id_session_id.raw()), (1, SESSION));
    let names = [logon.application_system_name, logon.application_system_version, logon.application_system_vendor];
    assert_eq!(names.each_ref().map(Text::as_bytes), [&b"Quoter"[..], b"7.1", b"Desk"]);
    assert_has(&desk.wait_for_nth("down", 1), json!({"reason": "closed", "retrying": true}));
    assert_eq!(desk.refusal(|router| router.place(buy(1, 10, 1000)))["reason"], "not_ready");
}

#[test]
fn heartbeats_go_out_while_there_is_nothing_else_to_send() {
    let mut desk = Setup::new().toml("session.heartbeat_ms = 2000").scripted();
    desk.wait_until("two heartbeats", |desk| {
        desk.venue.send(&msg::HeartbeatNotification::EMPTY);
        desk.venue.script().heartbeats >= 2
    });
    assert!(desk.venue.script().requests.is_empty());
}

#[test]
fn a_gateway_that_is_silent_for_three_intervals_is_left_and_tried_again() {
    let mut desk = Setup::new().toml("session.heartbeat_ms = 400").scripted();
    assert_has(&desk.wait_for_nth("down", 1), json!({"reason": "silent", "retrying": true}));
    desk.wait_for_nth("ready", 2);
}

#[test]
fn a_test_configuration_does_not_log_on_to_production() {
    let mut desk = Setup::new().exchange(|exchange| exchange.trad_ses_mode(3)).prepare();
    desk.launch().unwrap();

    let down = desk.wait_for_nth("down", 1);
    assert_has(&down, json!({"reason": "environment", "retrying": false}));
    assert!(down["text"].as_str().unwrap().contains("production"), "{down}");
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).logons), 0);
}

#[test]
fn the_environment_is_checked_again_in_the_logon_response() {
    let mut desk = Setup::new().scripted();
    desk.venue.script().manual.push(msg::SessionLogon::ID);
    desk.venue.hang_up();
    desk.receives::<msg::SessionLogon>();
    desk.venue.send(&message!(SessionLogonResponse { msg_seq_num: 1, trad_ses_mode: 3 }));

    assert_has(&desk.wait_for_nth("down", 2), json!({"reason": "environment", "retrying": false}));
}

#[test]
fn a_cpu_that_cannot_be_pinned_is_an_error_before_anything_connects() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).toml("session.cpu = 1023").prepare();
        let error = desk.launch().unwrap_err().to_string();
        assert!(error.contains("1023") && error.contains("s1"), "{error}");
        assert!(desk.venue.inspect(|exchange| exchange.templates_received().is_empty()));
    }
}

#[test]
fn a_logout_waits_for_outstanding_answers_and_leaves_persistent_orders_in_the_book() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        desk.place(buy(1, 10, 990).persistent()).unwrap();
        desk.place(buy(2, 10, 991)).unwrap();
        desk.stop();

        assert_eq!([desk.story(1), desk.story(2)], [["accepted"], ["accepted"]]);
        let open = desk.venue.inspect(|exchange| exchange.open_orders(SESSION));
        assert_eq!(open.iter().map(|order| order.price).collect::<Vec<_>>(), [Some(rupees(990))]);
    }
}
