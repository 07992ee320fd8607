//! What is reported, and when, while the exchange's answers are late, lost or out of order.

use boltline_wire::codes::session_reject_reason::{
    ORDER_NOT_FOUND, RESULT_OF_TRANSACTION_UNKNOWN, SERVICE_TEMPORARILY_NOT_AVAILABLE,
};
use boltline_wire::msg::{CancelOrderSingle, OrderMassCancellationRequest, RetransmitOrderEvent};
use boltline_wire::{read, template_id};

use crate::support::*;

/// Whether the last event of this name came before the last `ready`.
fn came_before_ready(desk: &Desk, name: &str) -> bool {
    let seq_of = |name| desk.all(name).last().and_then(|event| event["seq"].as_u64());
    seq_of(name).is_some() && seq_of(name) < seq_of("ready")
}

#[test]
fn ready_waits_for_a_retransmission_that_is_rejected_once() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.act(&format!("reject {SESSION} {SERVICE_TEMPORARILY_NOT_AVAILABLE} {}", RetransmitOrderEvent::ID));
    desk.bounce();
    assert!(came_before_ready(&desk, "cancelled") && desk.all("partition").is_empty());
    desk.check();
}

#[test]
fn ready_waits_for_the_correction_of_a_fill_that_a_reset_lost_during_the_outage() {
    let mut desk = Setup::new().start();
    let order_id = desk.rests(buy(1, 10, 990).persistent());
    desk.act("persistence 1 off");
    desk.act(&format!("fill {order_id} 4"));
    desk.wait_for(1, "fill");
    desk.shut_out(SESSION);
    desk.act("reset 1 lose-tail");
    desk.let_in();
    assert!(came_before_ready(&desk, "correction"));
    desk.check();
}

#[test]
fn the_history_of_an_order_that_has_ended_makes_no_stray() {
    let mut desk = Setup::new().toml("risk.max_position = 10").start();
    desk.act("outside 990001 sell 4 990");
    desk.act("service 1 retransmission down");
    desk.act(&format!("unknown-result {SESSION} processed"));
    desk.place(buy(1, 10, 990)).unwrap();
    desk.wait_for(1, "cancelled");
    desk.act("service 1 retransmission up");
    let resent = msg::ExtendedOrderInformation::ID;
    desk.wait_at_exchange("the retransmission", |exchange| exchange.templates_sent().contains(&resent));
    // The answer to the first follows the retransmission, so the second is checked after it.
    desk.books(0, buy(2, 1, 980));
    desk.books(0, buy(3, 5, 980));
    assert_eq!(desk.all("alarm").len(), 0);
    desk.check();
}

#[test]
fn an_order_that_lands_after_its_cancel_found_nothing_is_cancelled_as_a_stray() {
    for trades in [false, true] {
        let mut desk = Setup::new().toml("risk.max_position = 10").scripted();
        let mut order = desk.sends(buy(1, 10, 1000));
        desk.rejects(&order, RESULT_OF_TRANSACTION_UNKNOWN);
        let cancel = read::<CancelOrderSingle>(&desk.next_request()).unwrap().msg_seq_num;
        desk.venue.send(&message!(Reject { msg_seq_num: cancel.raw(), session_reject_reason: ORDER_NOT_FOUND }));
        desk.expect(1, &["unknown", "cancelled:not_found"]);

        match trades {
            true => desk.notifies(&mut order, Outcome(b'1', b'F', 108, 4)),
            false => desk.answers(&mut order, Outcome::ADDED),
        }
        desk.sees(json!({"alarm": "stray_order", "number": order.order_id.to_string()}));
        assert_eq!(read::<CancelOrderSingle>(&desk.next_request()).unwrap().order_id.raw(), order.order_id);
        if trades {
            desk.is_refused(0, buy(2, 1, 990), "max_position");
        }
    }
}

#[test]
fn an_order_that_lands_while_its_end_waits_for_the_retransmission_is_cancelled_again() {
    let mut desk = Setup::new().start();
    desk.act("service 1 retransmission down");
    desk.act(&format!("unknown-result {SESSION} processed"));
    desk.act(&format!("reject {SESSION} {ORDER_NOT_FOUND} {}", CancelOrderSingle::ID));
    desk.place(buy(1, 10, 990).persistent()).unwrap();
    desk.wait_at_exchange("the cancel", |exchange| exchange.templates_received().contains(&CancelOrderSingle::ID));
    desk.act("service 1 retransmission up");
    desk.expect(1, &["unknown", "accepted", "cancelled:requested"]);
    desk.check();
}

#[test]
fn the_reject_of_a_kills_cancel_that_crossed_a_fill_is_no_event() {
    let mut desk = Setup::new().scripted();
    let mut order = desk.has_booked(buy(1, 10, 1000));
    desk.control().kill().unwrap();
    assert_eq!(desk.hears(&mut order), None);
    desk.notifies(&mut order, Outcome(b'2', b'F', 108, 10));
    desk.rejects(&order, ORDER_NOT_FOUND);
    desk.catch_up();
    assert_eq!(desk.story(1), ["accepted", "fill"]);
}

#[test]
fn a_cancel_that_is_reported_rejected_leaves_the_order_as_it_was() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.act(&format!("reject {SESSION} {SERVICE_TEMPORARILY_NOT_AVAILABLE}"));
    desk.cancel(1).unwrap();
    desk.wait_for(1, "rejected");
    desk.replace(Replace::new(1, qty(5), rupees(989))).unwrap();
    desk.wait_for(1, "replaced");
    desk.check();
}

#[test]
fn a_kill_removes_a_lone_order_whose_answer_was_lost_without_waiting_for_a_retransmission() {
    let mut desk = Setup::new().start();
    desk.act(&format!("silence {SESSION}"));
    desk.place(buy(1, 10, 990).persistent()).unwrap();
    desk.wait_at_exchange("the order", |exchange| exchange.open_orders(SESSION).len() == 1);
    desk.act("service 1 retransmission down");
    desk.bounce();
    desk.control().kill().unwrap();
    desk.wait_at_exchange("the cancellation", |exchange| exchange.open_orders(SESSION).is_empty());
    desk.act("service 1 retransmission up");
    desk.wait_for(1, "cancelled");
    desk.check();
}

/// Order 1 is for 10, and its replace to 20 has an unknown result.
fn with_a_replace_in_doubt() -> (Desk<Gateway>, Held) {
    let mut desk = Setup::new().scripted();
    let mut order = desk.has_booked(buy(1, 10, 1000));
    desk.replace(Replace::new(1, qty(20), rupees(1000))).unwrap();
    assert!(desk.hears(&mut order).is_some());
    desk.rejects(&order, RESULT_OF_TRANSACTION_UNKNOWN);
    (desk, order)
}

#[test]
fn a_lone_lean_order_whose_activity_time_is_in_doubt_is_cancelled_by_its_instrument() {
    let (mut desk, _) = with_a_replace_in_doubt();
    assert_eq!(template_id(&desk.next_request()), OrderMassCancellationRequest::ID);
}

#[test]
fn a_trade_that_cannot_say_whether_a_replace_was_made_does_not_end_the_order() {
    let (mut desk, order) = with_a_replace_in_doubt();
    desk.venue.send(&message!(TradeNotification {
        appl_seq_num: 1,
        partition_id: 1,
        market_segment_id: 101,
        security_id: ASTER.get().cast_signed(),
        order_id: order.order_id,
        cl_ord_id: order.cl_ord_id,
        side: 1,
        last_qty: 12,
        last_px: rupees(1000).raw(),
        side_trade_id: 5,
        trade_id: 5
    }));
    desk.catch_up();
    assert_eq!((desk.story(1), desk.open_ids(0)), (vec!["accepted".to_owned(), "unknown".to_owned()], vec![1]));
}
