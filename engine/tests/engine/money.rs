//! What orders and trades are worth, through a whole engine.

use std::fs;

use crate::support::*;

/// A desk with one derivatives session, whose master gives every contract a multiplier of 1,000.
fn scaled(runtime: Runtime, risk: &str) -> Desk {
    let [_, _, (_, contracts)] = files();
    let rows = contracts.lines().zip(std::iter::once("Mltplr").chain(std::iter::repeat("1000")));
    let session = SessionSpec::new(SESSION).segment(Segment::EquityDerivatives);
    let setup = Setup::new().runtime(runtime).session(session).toml("instruments = ['scaled.csv']").toml(risk);
    let mut desk = setup.prepare();
    let master: String = rows.map(|(row, multiplier)| format!("{row},{multiplier}\n")).collect();
    fs::write(desk.folder.path().join("scaled.csv"), master).unwrap();
    desk.start();
    desk
}

fn call(id: u64, side: Side, price: i32) -> Order {
    Order::new(id, INDEX_CALL, side, qty(20), OrderType::Limit { price: rupees(price) })
}

#[track_caller]
fn would_be(desk: &mut Desk, order: Order, reason: &str) -> Value {
    desk.is_refused(0, order, reason)["would_be"].clone()
}

#[test]
fn every_kind_of_request_is_valued_with_the_multiplier() {
    for runtime in Runtime::BOTH {
        let mut desk = scaled(runtime, "risk = { max_order_value = 1000000, allow_market_orders = true }");
        desk.books(0, call(1, Side::Buy, 50));
        let leg = |id| OrderLeg::new(id, Side::Buy, qty(20), OrderType::Limit { price: rupees(51) });
        let stop = OrderType::StopLimit { trigger: rupees(51), price: rupees(51) };
        let refusals = [
            desk.refusal(|router| router.place(call(2, Side::Buy, 51))),
            desk.refusal(|router| router.place(Order::new(2, INDEX_CALL, Side::Buy, qty(20), stop))),
            desk.refusal(|router| router.replace(replace(1, 20, 51))),
            desk.refusal(|router| router.quote(MassQuote::new(2, &[Quote::new(INDEX_CALL).bid(qty(20), rupees(51))]))),
            desk.refusal(|router| router.place_multi_leg(MultiLeg::new(2, &[leg(INDEX_CALL), leg(INDEX_PUT)]))),
        ];
        refusals.iter().for_each(|it| assert_has(it, json!({"reason": "max_order_value", "would_be": "1020000.00"})));
    }
}

#[test]
fn open_value_and_turnover_have_the_multiplier_also_after_a_restart() {
    let limits = "risk = { max_order_value = 9000000, max_open_value = 2500000, max_turnover = 3500000 }";
    let mut desk = scaled(Runtime::Rings, limits);
    desk.trades(0, call(1, Side::Buy, 100));
    desk.books(0, call(2, Side::Buy, 50).persistent());
    for _ in 0..2 {
        assert_eq!(would_be(&mut desk, call(3, Side::Buy, 80), "max_open_value"), "2600000.00");
        assert_eq!(would_be(&mut desk, call(3, Side::Buy, 30), "max_turnover"), "3600000.00");
        desk.start_again();
    }
    desk.cancel(2).unwrap();
    desk.wait_for(2, "cancelled");
    desk.books(0, call(3, Side::Buy, 75));
}

#[test]
fn a_sale_counts_at_the_reference_price_however_low_its_limit() {
    for runtime in Runtime::BOTH {
        let limits = "risk = { max_order_value = 100000, max_open_value = 150000 }";
        let mut desk = Setup::new().runtime(runtime).toml(limits).start();
        assert_eq!(would_be(&mut desk, sell(1, 101, 900), "max_order_value"), "101000.00");
        desk.books(0, sell(1, 100, 900));
        assert_eq!(desk.refusal(|router| router.replace(replace(1, 101, 900)))["would_be"], "101000.00");
        assert_eq!(would_be(&mut desk, sell(2, 51, 900), "max_open_value"), "151000.00");
        assert!(desk.set_reference_price(ASTER, rupees(1100)));
        let offer = [Quote::new(ASTER).offer(qty(50), rupees(900))];
        assert_eq!(desk.refusal(|router| router.quote(MassQuote::new(2, &offer)))["would_be"], "155000.00");

        // It gives back what it took, although the reference price has moved since.
        desk.cancel(1).unwrap();
        desk.wait_for(1, "cancelled");
        desk.books(0, buy(2, 100, 1000));
        assert_eq!(would_be(&mut desk, buy(3, 51, 1000), "max_open_value"), "151000.00");
    }
}

#[test]
fn a_reference_price_of_nothing_or_less_is_refused_and_the_earlier_one_stays() {
    let mut desk = Setup::new().toml("risk.max_order_value = 100000").with_spread().start();
    assert_eq!([0, -1].map(|price| desk.set_reference_price(ASTER, rupees(price))), [false; 2]);
    assert!(desk.set_reference_price(SPREAD, rupees(-1)));
    assert_eq!(would_be(&mut desk, sell(1, 101, 900), "max_order_value"), "101000.00");
}

#[test]
fn a_loss_goes_by_average_cost_over_all_sessions_and_outlasts_a_restart() {
    let mut desk = Setup::new().two_sessions().toml("risk.max_loss = 500").start();
    let [s1, s2] = ["s1", "s2"].map(|name| desk.named(name));
    desk.trades(0, buy(1, 10, 1000).session(s1));
    desk.trades(0, sell(2, 10, 1010).session(s2));
    desk.trades(0, buy(3, 100, 1090).session(s1));
    desk.start_again();
    // The day has made 100, and this loses 600 of it.
    desk.trades(0, sell(4, 60, 1080).session(s2));
    assert!(desk.all("mode").is_empty());
    desk.trades(0, sell(5, 1, 1089).session(s1));
    assert_has(&desk.sees(json!({"mode": "halted"}))["cause"], json!({"reason": "max_loss", "would_be": "501.00"}));
}

#[test]
fn a_cancelled_trade_changes_the_cost_of_what_was_sold_after_it() {
    let mut desk = Setup::new().toml("risk.max_loss = 500").start();
    [buy(1, 10, 900), buy(2, 10, 1100), sell(3, 10, 1000)].into_iter().for_each(|order| desk.trades(0, order));
    let first = desk.venue.inspect(|exchange| exchange.trades().next().unwrap().exec_id);
    desk.act(&format!("cancel-trade {first}"));
    assert_has(&desk.sees(json!({"mode": "halted"}))["cause"], json!({"reason": "max_loss", "would_be": "1000.00"}));
}
