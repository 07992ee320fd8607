//! Logon, heartbeats and logout (manual 5.2, 5.3, 6.2 to 6.4).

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
fn an_order_waits_in_the_socket_of_a_gateway_that_is_not_reading() {
    let mut desk = Setup::new().scripted();
    desk.venue.set_reading(false);
    desk.place(buy(1, 10, 1000)).unwrap();
    desk.venue.set_reading(true);
    let order = desk.receives::<msg::NewOrderSingleShort>();
    let reject = msg::Reject { msg_seq_num: order.msg_seq_num, session_reject_reason: 99.into(), ..msg::Reject::EMPTY };
    desk.venue.write(&bytes(&msg::HeartbeatNotification::EMPTY));
    desk.venue.send(&reject);
    assert_eq!(desk.wait_for(1, "rejected")["code"], json!(99));
}

#[test]
fn heartbeats_go_out_while_there_is_nothing_else_to_send() {
    let mut desk = Setup::new().toml("session.heartbeat_ms = 500").scripted();
    desk.wait_until("two heartbeats", |desk| {
        desk.venue.send(&msg::HeartbeatNotification::EMPTY);
        desk.venue.script().heartbeats >= 2
    });
    assert!(desk.venue.script().requests.is_empty());
}
