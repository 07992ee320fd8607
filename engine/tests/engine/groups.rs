//! Limits by underlying and expiry, on the sample index, whose lot is 20.

use crate::support::*;

fn setup(limits: &str) -> Setup {
    let session = SessionSpec::new(SESSION).segment(Segment::EquityDerivatives);
    Setup::new().session(session).toml(&format!("[risk.underlying.GROVE]\ndelta_max_age_ms = 3600000\n{limits}"))
}

fn sell(id: u64, instrument: InstrumentId, units: i64) -> Order {
    Order::sell(id, instrument, qty(units), rupees(if instrument == INDEX_FUTURE { 50_000 } else { 400 }))
}

fn buy_calls(id: u64, units: i64) -> Order {
    Order::buy(id, INDEX_CALL, qty(units), rupees(400))
}

fn trade(desk: &mut Desk, order: Order) {
    let order_id = desk.rests(order);
    desk.act(&format!("fill {order_id}"));
    desk.wait_for(order.id(), "fill");
}

/// The reason, the scope, the limit and the figure of the refusal of `id`.
#[track_caller]
fn refusal(desk: &mut Desk, id: u64) -> Value {
    let event = desk.wait_for(id, "refused");
    ["reason", "scope", "limit", "would_be"].map(|key| event[key].clone()).into()
}

#[test]
fn orders_replaces_quotes_and_legs_share_a_groups_limit() {
    for runtime in Runtime::BOTH {
        let mut desk = setup("each_expiry.max_short_lots = 3").runtime(runtime).start();
        desk.rests(sell(1, INDEX_CALL, 40));
        desk.replace(Replace::new(1, qty(80), rupees(400))).unwrap();
        desk.place(sell(2, INDEX_PUT, 40)).unwrap();
        let quotes =
            [INDEX_CALL, INDEX_PUT].map(|it| Quote::new(it).bid(qty(20), rupees(300)).offer(qty(20), rupees(500)));
        desk.quote(MassQuote::new(3, &quotes)).unwrap();
        let limit = OrderType::Limit { price: rupees(400) };
        let legs = [INDEX_CALL, INDEX_PUT].map(|it| OrderLeg::new(it, Side::Sell, qty(20), limit));
        desk.place_multi_leg(MultiLeg::new(4, &legs)).unwrap();
        for id in 1..=4 {
            assert_eq!(refusal(&mut desk, id), json!(["max_short_lots", "expiry", 3, 4]));
        }
        // None of them has kept what it reserved.
        desk.rests(sell(5, INDEX_PUT, 20));
        desk.check();
    }
}

#[test]
fn two_sessions_share_a_groups_limit() {
    let second = SessionSpec::new(SESSION + 10).segment(Segment::EquityDerivatives);
    let mut desk = setup("max_short_lots = 1").session(second).start();
    let [s1, s2] = ["s1", "s2"].map(|name| desk.session(name).unwrap());
    desk.rests(sell(1, INDEX_CALL, 20).session(s1));
    desk.place(sell(2, INDEX_PUT, 20).session(s2)).unwrap();
    assert_eq!(refusal(&mut desk, 2), json!(["max_short_lots", "underlying", 1, 2]));
    desk.check();
}

#[test]
fn a_reload_and_a_restart_keep_the_deltas() {
    let mut desk = setup("max_net_delta = 25").start();
    assert!(desk.set_delta(INDEX_CALL, "0.5".parse().unwrap()) && !desk.set_delta(1, Delta::ONE));
    trade(&mut desk, buy_calls(1, 40));
    desk.control().reload(&Config::load(desk.config_path()).unwrap()).unwrap();
    desk.place(buy_calls(2, 20)).unwrap();
    assert_eq!(refusal(&mut desk, 2), json!(["max_net_delta", "underlying", "25.00", "30.00"]));
    desk.stop();
    desk.start();
    desk.place(buy_calls(3, 20)).unwrap();
    assert_eq!(refusal(&mut desk, 3), json!(["max_net_delta", "underlying", "25.00", "30.00"]));
    desk.check();
}

#[test]
fn a_futures_hedge_passes_in_reduce_only() {
    let mut desk = setup("").start();
    desk.set_delta(INDEX_CALL, "0.5".parse().unwrap());
    trade(&mut desk, buy_calls(1, 40));
    desk.control().set_mode(Mode::ReduceOnly).unwrap();
    desk.rests(sell(2, INDEX_FUTURE, 20));
    desk.place(sell(3, INDEX_FUTURE, 20)).unwrap();
    desk.expect(3, &["refused:reduce_only"]);
    desk.check();
}

#[test]
fn a_falling_reference_price_leaves_only_the_way_out_even_after_a_restart() {
    let mut desk = setup("max_marked_loss = 1000").start();
    trade(&mut desk, buy_calls(1, 40));
    for id in [2, 3] {
        desk.set_reference_price(INDEX_CALL, rupees(370));
        desk.place(buy_calls(id, 20)).unwrap();
        assert_eq!(refusal(&mut desk, id), json!(["max_marked_loss", "underlying", "1000.00", "1200.00"]));
        desk.stop();
        desk.start();
    }
    desk.set_reference_price(INDEX_CALL, rupees(370));
    desk.rests(sell(4, INDEX_CALL, 40));
    desk.check();
}
