//! Limit orders against the simulator: entry, replace, cancel, fills and rejects.

use std::collections::BTreeSet;

use crate::support::*;

/// Enters, trades, replaces and cancels an order with each validity, in the layout that `shape` gives it.
fn trade_each_validity(desk: &mut Desk, first_id: u64, shape: fn(Order) -> Order) {
    for (id, tif) in [(first_id, TimeInForce::Day), (first_id + 1, TimeInForce::Session)] {
        let order_id = desk.rests(shape(buy(id, 10, 990).tif(tif)));
        assert_eq!(desk.venue.inspect(|exchange| exchange.open_orders(SESSION)[0].time_in_force), tif as u8);
        desk.act(&format!("fill {order_id} 3"));
        desk.replace(replace(id, 15, 991)).unwrap();
        desk.wait_for(id, "replaced");
        desk.act("outside 990001 sell 2 992");
        desk.replace(replace(id, 15, 992)).unwrap();
        desk.wait_until("the second replace", |desk| desk.story(id).len() == 5);
        desk.cancel(id).unwrap();
        desk.expect(id, &["accepted", "fill", "replaced", "replaced", "fill", "cancelled:requested"]);
    }
    desk.act("outside 990001 buy 4 995");
    desk.place(shape(sell(first_id + 2, 10, 995).tif(TimeInForce::Ioc))).unwrap();
    desk.expect(first_id + 2, &["accepted", "fill", "cancelled:ioc"]);
    desk.check();
}

fn order_templates(desk: &Desk) -> BTreeSet<u16> {
    let crossed = desk.venue.inspect(|exchange| exchange.templates_received() | exchange.templates_sent());
    crossed.into_iter().filter(|id| matches!(id, 10_100..=10_102 | 10_106..=10_111 | 10_125 | 10_126)).collect()
}

#[test]
fn each_validity_and_layout_trades_on_each_kind_of_session_in_each_runtime_and_idle_mode() {
    for (runtime, idle) in Runtime::BOTH.into_iter().flat_map(|runtime| [(runtime, "park"), (runtime, "spin")]) {
        for is_hf in [false, true] {
            let session = if is_hf { SessionSpec::new(SESSION).high_frequency() } else { SessionSpec::new(SESSION) };
            let mut desk = Setup::new().runtime(runtime).session(session).toml(&format!("idle = '{idle}'")).start();
            trade_each_validity(&mut desk, 10, |order| order);
            assert_eq!(order_templates(&desk), [10_102, 10_108, 10_109, 10_111, 10_125, 10_126].into(), "short, lean");
            trade_each_validity(&mut desk, 20, Order::convertible);
            assert!(order_templates(&desk).is_superset(&[10_100, 10_106].into()), "long");
            if !is_hf {
                trade_each_validity(&mut desk, 30, Order::persistent);
                assert!(order_templates(&desk).is_superset(&[10_101, 10_107, 10_110].into()), "standard");
            }
        }
    }
}

#[test]
fn an_execution_gives_one_fill_for_each_price_however_it_is_fragmented() {
    for fills_per_message in [100, 1, 2] {
        let mut desk = Setup::new().exchange(|exchange| exchange.fills_per_message(fills_per_message)).start();
        (1..=3).for_each(|level| desk.act(&format!("outside 990001 sell {level} 100{level}")));
        desk.place(buy(1, 10, 1003)).unwrap();
        desk.cancel(1).unwrap();

        desk.expect(1, &["accepted", "fill", "fill", "fill", "cancelled:requested"]);
        for (nth, price, leaves) in [(1, "1001.00", 9), (2, "1002.00", 7), (3, "1003.00", 4)] {
            let expected = json!({"instrument": "990001", "side": "buy", "qty": nth, "price": price, "leaves": leaves});
            assert_has(&desk.wait_for_nth("fill", nth), expected);
        }
        desk.wait_for_nth("trade_confirmed", 3);
        desk.check();
    }
}

#[test]
fn a_rejected_order_ends_with_the_exchanges_code_and_uses_up_its_id() {
    let mut desk = Setup::new().start();
    desk.act(&format!("reject {SESSION} 31999"));
    desk.place(buy(1, 10, 1000)).unwrap();

    let rejected = desk.wait_for(1, "rejected");
    assert_has(&rejected, json!({"cmd": "new", "code": 31_999}));
    assert_ne!(rejected["text"], "");
    assert_eq!(desk.refusal(|router| router.place(buy(1, 10, 1000)))["reason"], "duplicate_id");
    desk.check();
}

#[test]
fn an_order_confirmation_is_reported_for_a_new_order_alone_and_is_never_the_answer() {
    let mut desk = Setup::new().start();
    desk.act(&format!("hold {SESSION} on"));
    desk.batch(|router| router.place(buy(1, 10, 990)).and_then(|()| router.replace(replace(1, 11, 991)))).unwrap();
    desk.wait_for(1, "received");
    assert_eq!(desk.story(1), [""; 0]);

    desk.act(&format!("hold {SESSION} off"));
    desk.expect(1, &["accepted", "replaced"]);
    desk.cancel(1).unwrap();
    desk.expect(1, &["accepted", "replaced", "cancelled:requested"]);
    desk.quote(MassQuote::new(2, &[Quote::new(ASTER).bid(qty(1), rupees(990))])).unwrap();
    desk.expect(2, &["quote_accepted"]);
    assert_eq!(desk.all("received").len(), 1);
    desk.check();
}

#[test]
fn a_cancel_during_a_freeze_is_pending_until_the_thaw() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.act("freeze 990001 on");
    desk.cancel(1).unwrap();
    desk.expect(1, &["accepted", "cancel_pending"]);
    desk.check();

    desk.act("freeze 990001 off");
    desk.expect(1, &["accepted", "cancel_pending", "cancelled:requested"]);
    desk.check();
}

#[test]
fn a_provisional_order_is_confirmed_or_ended() {
    let mut desk = Setup::new().start();
    desk.act("risk equity provisional");
    desk.place(buy(1, 10, 990)).unwrap();
    desk.expect(1, &["accepted", "confirmed"]);
    assert_eq!(desk.wait_for(1, "accepted")["provisional"], true);
    desk.replace(replace(1, 11, 991)).unwrap();
    desk.expect(1, &["accepted", "confirmed", "replaced"]);

    desk.act(&format!("reject-provisional {SESSION}"));
    desk.place(buy(2, 10, 990)).unwrap();
    desk.expect(2, &["accepted", "cancelled:exchange"]);
    desk.check();
}

#[test]
fn risk_reduction_cancels_every_order_and_then_takes_only_iocs() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990).persistent());
    desk.act("risk equity reduction");
    desk.wait_for_nth("risk_notification", 1);
    desk.expect(1, &["accepted", "cancelled:mass_cancellation"]);
    assert_eq!(desk.refusal(|router| router.place(buy(2, 10, 990)))["reason"], "risk_reduction");
    desk.act("outside 990001 sell 10 995");
    desk.place(buy(3, 10, 995).tif(TimeInForce::Ioc)).unwrap();
    desk.expect(3, &["accepted", "confirmed", "fill"]);

    desk.act("risk equity normal");
    desk.wait_for_nth("risk_notification", 2);
    desk.rests(buy(4, 10, 990));
    desk.act("risk equity suspended C0001");
    desk.wait_for_nth("risk_notification", 3);
    assert_eq!(desk.refusal(|router| router.place(buy(5, 10, 990).tif(TimeInForce::Ioc)))["reason"], "suspended");
    desk.check();
}

#[test]
fn a_provisional_replace_that_is_turned_down_restores_the_old_terms() {
    let mut desk = Setup::new().scripted();
    let mut order = desk.has_booked(buy(1, 10, 990));
    desk.replace(replace(1, 20, 991)).unwrap();
    desk.hears(&mut order);
    desk.answers(&mut order, Outcome(b'9', b'5', 221, 0));
    (order.total, order.price) = (10, Some(rupees(990).raw()));
    desk.notifies(&mut order, Outcome(b'0', b'Y', 223, 0));

    desk.expect(1, &["accepted", "replaced", "replaced"]);
    assert_has(&desk.wait_for_nth("replaced", 2), json!({"qty": 10, "price": "990.00"}));
    assert_eq!(desk.status().unwrap().open_orders()[0].leaves, qty(10));
}
