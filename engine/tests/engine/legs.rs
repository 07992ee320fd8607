//! Multi-leg orders and complex instruments (manual 4.5.1).

use crate::support::*;

fn pair(units: i64) -> [OrderLeg; 2] {
    [(ASTER, Side::Buy, units, 1000), (BANYAN, Side::Sell, 2 * units, 250)]
        .map(|(id, side, units, price)| OrderLeg::new(id, side, qty(units), OrderType::Limit { price: rupees(price) }))
}

fn offer_the_pair(desk: &Desk, units: i64) {
    desk.act(&format!("outside 990001 sell {units} 1000"));
    desk.act(&format!("outside 990002 buy {} 250", 2 * units));
}

fn spread_desk(interface: Interface) -> Desk {
    let session = SessionSpec::new(SESSION).segment(Segment::EquityDerivatives).interface(interface);
    Setup::new().session(session).with_spread().start()
}

#[test]
fn a_multi_leg_order_trades_in_its_ratio_and_the_rest_is_cancelled() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).exchange(|exchange| exchange.fills_per_message(1)).start();
        offer_the_pair(&desk, 14);
        desk.place_multi_leg(MultiLeg::new(1, &pair(10))).unwrap();
        desk.expect(1, &["accepted", "fill", "fill"]);
        assert_has(&desk.wait_for_nth("fill", 2), json!({"instrument": "990002", "side": "sell", "leaves": 0}));
        desk.place_multi_leg(MultiLeg::new(2, &pair(10))).unwrap();
        desk.expect(2, &["accepted", "fill", "fill", "cancelled:ioc"]);
        desk.place_multi_leg(MultiLeg::new(3, &pair(10))).unwrap();
        desk.expect(3, &["accepted", "cancelled:ioc"]);

        assert_eq!([ASTER, BANYAN].map(|leg| desk.position(leg)), [14, -28]);
        desk.check();
    }
}

#[test]
fn all_or_none_trades_whole_or_is_rejected() {
    let mut desk = Setup::new().start();
    offer_the_pair(&desk, 9);
    desk.place_multi_leg(MultiLeg::new(1, &pair(10)).all_or_none()).unwrap();
    desk.expect(1, &["rejected"]);
    desk.place_multi_leg(MultiLeg::new(2, &pair(9)).all_or_none()).unwrap();
    desk.expect(2, &["accepted", "fill", "fill"]);
    desk.check();
}

#[test]
fn a_leg_over_a_limit_refuses_the_whole_order_and_holds_nothing() {
    let mut desk = Setup::new().toml("risk.max_position = 15").start();
    let refused = desk.refusal(|router| router.place_multi_leg(MultiLeg::new(1, &pair(10))));
    assert_has(&refused, json!({"reason": "max_position", "would_be": 20}));
    desk.rests(buy(1, 15, 990));
    desk.check();
}

#[test]
fn a_complex_order_is_entered_replaced_and_cancelled_and_its_legs_hold_the_positions() {
    for interface in [Interface::V2_3, Interface::V2_4] {
        let mut desk = spread_desk(interface);
        let order_id = desk.rests(Order::buy(1, SPREAD, qty(100), rupees(-5)));
        desk.act(&format!("fill {order_id} 20"));
        desk.act("outside 7700001 sell 40 200");
        desk.replace(Replace::new(1, qty(120), rupees(200))).unwrap();
        desk.wait_for(1, "replaced");
        desk.cancel(1).unwrap();

        let legs = ["leg_fill", "leg_fill", "fill"];
        desk.expect(1, &[&["accepted"][..], &legs, &["replaced"], &legs, &["cancelled:requested"]].concat());
        assert_eq!([INDEX_FUTURE_FAR, INDEX_FUTURE, SPREAD].map(|id| desk.position(id)), [60, -60, 0]);
        desk.wait_for_nth("trade_confirmed", 4);
        desk.check();
    }
}

#[test]
fn selling_a_complex_instrument_trades_each_leg_against_its_signature() {
    let mut desk = spread_desk(Interface::V2_4);
    // So that only the execution reports can say which way each leg went.
    desk.act(&format!("withhold-trades {SESSION} on"));
    let order_id = desk.rests(Order::sell(1, SPREAD, qty(20), rupees(300)));
    desk.act(&format!("fill {order_id}"));
    desk.act("outside 7700001 buy 80 200");
    desk.place(Order::sell(2, SPREAD, qty(20), rupees(200))).unwrap();
    desk.quote(MassQuote::new(3, &[Quote::new(SPREAD).offer(qty(20), rupees(200))])).unwrap();
    desk.act("outside 9900005 sell 500 1000");
    let leg = |id, side, units, price| OrderLeg::new(id, side, qty(units), OrderType::Limit { price: rupees(price) });
    let legs = [leg(ASTER_FUTURE, Side::Buy, 250, 1000), leg(SPREAD, Side::Sell, 20, 200)];
    desk.place_multi_leg(MultiLeg::new(4, &legs)).unwrap();
    desk.wait_for_nth("leg_fill", 8);
    assert_eq!(desk.matching(&json!({"event": "leg_fill", "instrument": "9900002", "side": "sell"})).len(), 4);
    assert_eq!([INDEX_FUTURE_FAR, INDEX_FUTURE].map(|id| desk.position(id)), [-80, 80]);

    desk.act(&format!("withhold-trades {SESSION} off"));
    desk.wait_for_nth("trade_confirmed", 9);
    assert!(desk.all("alarm").is_empty());
    desk.check();
}

#[test]
fn a_quote_in_a_complex_instrument_trades_by_leg() {
    let mut desk = spread_desk(Interface::V2_4);
    desk.quote(MassQuote::new(1, &[Quote::new(SPREAD).offer(qty(40), rupees(200))])).unwrap();
    desk.wait_for(1, "quote_accepted");
    desk.act("outside 7700001 buy 20 200");
    desk.expect(1, &["quote_accepted", "leg_fill", "leg_fill", "quote_fill"]);
    assert_eq!([INDEX_FUTURE_FAR, INDEX_FUTURE].map(|id| desk.position(id)), [-20, 20]);
    desk.check();
}

#[test]
fn a_complex_order_counts_in_the_position_limit_of_each_leg() {
    let session = SessionSpec::new(SESSION).segment(Segment::EquityDerivatives);
    let mut desk = Setup::new().session(session).toml("risk.max_position = 100").with_spread().start();
    desk.rests(Order::buy(1, SPREAD, qty(100), rupees(100)));
    let outright = Order::sell(2, INDEX_FUTURE, qty(20), rupees(50_000));
    assert_eq!(desk.refusal(|router| router.place(outright))["reason"], "max_position");

    let stop = OrderType::StopLimit { trigger: rupees(100), price: rupees(100) };
    let refused = desk.refusal(|router| router.place(Order::new(2, SPREAD, Side::Sell, qty(20), stop)));
    assert!(refused["text"].as_str().unwrap().starts_with("a complex instrument takes only"), "{refused}");
}

#[test]
fn a_multi_leg_order_cannot_be_replaced() {
    let mut desk = Setup::new().scripted();
    desk.place_multi_leg(MultiLeg::new(1, &pair(10))).unwrap();
    assert_eq!(
        desk.refusal(|router| router.replace(replace(1, 5, 1000)))["text"],
        "only a single order can be replaced"
    );
}
