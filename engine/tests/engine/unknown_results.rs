//! Reject 104, "result of transaction unknown" (manual 6.12).

use boltline_wire::codes::session_reject_reason::ACTIVITY_TIMESTAMP_NOT_MATCHED;

use crate::support::*;

/// Runs `test` for a lean and a persistent order 1, under each interface, whether or not the request was carried out.
/// Another order must then go through, and nothing may have reached the book twice.
fn in_every_case(test: impl Fn(&mut Desk, Order, &str)) {
    for interface in [Interface::V2_3, Interface::V2_4] {
        for order in [buy(1, 10, 990), buy(1, 10, 990).persistent()] {
            for fate in ["processed", "lost"] {
                println!("{interface:?} {fate} {order:?}");
                let mut desk = Setup::new().session(SessionSpec::new(SESSION).interface(interface)).start();
                test(&mut desk, order, &format!("unknown-result {SESSION} {fate}"));
                desk.books(0, Order::buy(2, BANYAN, qty(5), rupees(240)));
                desk.wait_for(1, "unknown");
                desk.wait_for(1, "cancelled");
                desk.check();
                assert_eq!(desk.open_ids(0), [2]);
                let booked = |exchange: &boltline_sim::Exchange| {
                    exchange.booked_orders().filter(|order| order.instrument == ASTER).count()
                };
                assert!(desk.venue.inspect(booked) <= 1);
            }
        }
    }
}

#[test]
fn an_order_with_an_unknown_result_is_cancelled_and_never_sent_again() {
    in_every_case(|desk, order, fault| {
        desk.act(fault);
        desk.place(order).unwrap();
    });
}

#[test]
fn an_order_whose_replace_has_an_unknown_result_is_cancelled() {
    in_every_case(|desk, order, fault| {
        desk.rests(order);
        desk.act(fault);
        desk.replace(Replace::new(1, qty(20), rupees(991))).unwrap();
    });
}

#[test]
fn an_order_whose_cancel_has_an_unknown_result_is_cancelled_again() {
    in_every_case(|desk, order, fault| {
        desk.rests(order);
        desk.act(fault);
        desk.cancel(1).unwrap();
    });
}

#[test]
fn an_unknown_order_that_is_not_found_because_it_traded_ends_with_its_fill() {
    for order in [buy(1, 10, 990), buy(1, 10, 990).persistent()] {
        let mut desk = Setup::new().start();
        desk.act("outside 990001 sell 10 990");
        desk.act(&format!("withhold-trades {SESSION} on"));
        desk.act(&format!("unknown-result {SESSION} processed"));
        desk.place(order).unwrap();
        desk.expect(1, &["unknown", "accepted", "fill"]);
        desk.check();
    }
}

#[test]
fn an_unknown_order_keeps_its_risk_and_raises_an_alarm_until_a_retransmission_settles_it() {
    let mut desk = Setup::new().toml("session.alarm_after_ms = 50\nrisk.max_position = 15").start();
    desk.act("service 1 retransmission down");
    desk.act(&format!("unknown-result {SESSION} lost"));
    desk.place(buy(1, 10, 990)).unwrap();
    desk.sees(json!({"alarm": "order_unknown", "id": 1}));
    desk.is_refused(0, buy(2, 10, 990), "max_position");
    desk.books(0, buy(3, 5, 990));

    desk.act("service 1 retransmission up");
    desk.expect(1, &["unknown", "alarm", "cancelled:not_found"]);
    desk.books(0, buy(2, 10, 990));
    desk.check();
}

#[test]
fn an_unknown_order_is_settled_after_a_restart() {
    let mut desk = Setup::new().start();
    desk.act(&format!("unknown-result {SESSION} processed"));
    desk.act("service 1 retransmission down");
    desk.act("outside 990001 sell 4 990");
    desk.place(buy(1, 10, 990).persistent()).unwrap();
    desk.wait_for(1, "unknown");
    desk.stop();
    desk.act("service 1 retransmission up");
    desk.start();
    desk.wait_for(1, "cancelled");
    desk.check();
    assert_eq!(desk.status().unwrap().strategy_position(ASTER), qty(4));
}

#[test]
fn a_mass_quote_with_an_unknown_result_is_pulled_with_the_quote_before_it() {
    for fate in ["processed", "lost"] {
        let mut desk = Setup::new().start();
        let at = |bid| [Quote::new(ASTER).bid(qty(10), rupees(bid)).offer(qty(10), rupees(1010))];
        desk.quote(MassQuote::new(1, &at(990))).unwrap();
        desk.wait_for(1, "quote_accepted");
        desk.act(&format!("unknown-result {SESSION} {fate}"));
        desk.quote(MassQuote::new(2, &at(991))).unwrap();
        desk.wait_for(2, "unknown");
        desk.wait_until("the quotes to go", |desk| desk.open_ids(0).is_empty());
        desk.check();
    }
}

#[test]
fn a_multi_leg_order_with_an_unknown_result_ends_with_what_it_traded() {
    for (fate, story) in
        [("processed", &["unknown", "accepted", "fill", "fill"][..]), ("lost", &["unknown", "cancelled:not_found"])]
    {
        let mut desk = Setup::new().start();
        desk.act("outside 990001 sell 10 990");
        desk.act("outside 990002 sell 10 250");
        desk.act(&format!("unknown-result {SESSION} {fate}"));
        let leg = |id, price| OrderLeg::new(id, Side::Buy, qty(10), OrderType::Limit { price: rupees(price) });
        desk.place_multi_leg(MultiLeg::new(1, &[leg(ASTER, 990), leg(BANYAN, 250)])).unwrap();
        desk.expect(1, story);
        desk.check();
    }
}

#[test]
fn a_kill_whose_mass_cancellation_has_an_unknown_result_still_ends_every_order() {
    for fate in ["processed", "lost"] {
        let mut desk = Setup::new().start();
        desk.rests(buy(1, 10, 990));
        desk.rests(buy(2, 10, 990).persistent());
        desk.act(&format!("unknown-result {SESSION} {fate}"));
        desk.control().kill().unwrap();
        desk.wait_for_nth("cancelled", 2);
        desk.check();
        assert_eq!((desk.story(1).len(), desk.story(2).len()), (2, 2));
    }
}

#[test]
fn a_lean_order_that_no_cancel_can_name_goes_in_a_mass_cancellation_of_its_instrument() {
    let mut desk = Setup::new().session(SessionSpec::new(SESSION).interface(Interface::V2_3)).start();
    desk.rests(buy(1, 10, 990));
    desk.rests(buy(2, 10, 980));
    desk.rests(Order::buy(3, BANYAN, qty(5), rupees(240)));
    desk.act(&format!("unknown-result {SESSION} processed"));
    (0..2).for_each(|_| {
        desk.act(&format!("reject {SESSION} {ACTIVITY_TIMESTAMP_NOT_MATCHED} {}", msg::CancelOrderSingle::ID))
    });
    desk.replace(Replace::new(1, qty(20), rupees(991))).unwrap();
    desk.wait_for_nth("cancelled", 2);
    desk.check();
    assert_eq!(desk.open_ids(0), [3]);
}

#[test]
fn a_replace_that_traded_is_reported_before_its_fill_though_the_cancel_was_answered_first() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.act("outside 990001 sell 15 991");
    desk.act(&format!("withhold-trades {SESSION} on"));
    desk.act("service 1 retransmission down");
    desk.act(&format!("unknown-result {SESSION} processed"));
    desk.replace(Replace::new(1, qty(20), rupees(991))).unwrap();
    desk.wait_for(1, "unknown");
    desk.wait_at_exchange("the cancel", |exchange| exchange.open_orders(SESSION).is_empty());
    desk.act("service 1 retransmission up");
    desk.expect(1, &["accepted", "unknown", "replaced", "fill", "cancelled:requested"]);
    assert_has(&desk.wait_for(1, "fill"), json!({"qty": 15, "leaves": 5}));
    desk.check();
}

#[test]
fn an_answer_that_the_gateway_could_not_convert_leaves_the_result_unknown() {
    let mut desk = Setup::new().start();
    desk.act(&format!("reject {SESSION} 105"));
    desk.place(buy(1, 10, 990)).unwrap();
    desk.wait_for(1, "cancelled");
    assert_eq!(desk.story(1)[0], "unknown");
    assert_eq!(desk.venue.inspect(|exchange| exchange.booked_orders().count()), 1);
    desk.check();
}
