//! What an order counts for against `max_order_value`, which is Rs 50 lakh, and against the simulator's deposit.

use boltline_bow::servlets::{AddMultiLegOrder, AddOrder, EditOrder, Leg};
use boltline_bow::{Change, Exchange, Key, Market, Order, Outcome, Price, Qty, Route, Side};

use crate::support::{ASTER, DOLLAR, Desk, confirmed, depth_reply, fails_with, price, reply};

fn sell(key: Key, qty: i64, limit: &str) -> Order {
    Order::limit(key, Side::Sell, Qty::new(qty), price(limit))
}

#[test]
fn a_sale_counts_at_the_higher_of_its_limit_and_the_last_price_by_every_way_in() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    let id = confirmed(trader.place(&sell(ASTER, 10, "1100"), Route::Http)).id().unwrap();
    desk.simulator.move_price(ASTER, Price::rupees(1050)).unwrap();
    let (qty, mistyped) = (Qty::new(5000), price("10.50"));
    for route in [Route::Http, Route::Tcp] {
        fails_with(trader.place(&sell(ASTER, 5000, "10.50"), route), "5250000.00 is above max_order_value");
        fails_with(trader.place(&sell(ASTER, 5000, "1100"), route), "5500000.00 is above");
        fails_with(trader.place(&sell(DOLLAR, 59, "0.85"), route), "5015000.00 is above");
        fails_with(trader.modify(id, Change::default().qty(qty).price(Some(mistyped)), route), "5250000.00 is above");
    }
    let client = trader.client();
    let leg = |side| Leg::new(101, Market::Equity, side, qty, mistyped);
    for refusal in [
        client.call(AddOrder::new(101, Exchange::Bse, Market::Equity, Side::Sell, qty, mistyped)),
        client.call(EditOrder::new(id, 101, Exchange::Bse, Market::Equity, Side::Sell, qty, mistyped)),
        client.call(AddMultiLegOrder::new(Exchange::Bse).row(leg(Side::Buy)).row(leg(Side::Sell))),
    ] {
        fails_with(refusal, "5250000.00 is above");
    }
    assert_eq!(desk.simulator.orders().len(), 1);
    confirmed(trader.place(&Order::limit(ASTER, Side::Buy, qty, price("1000")), Route::Tcp));
}

#[test]
fn without_a_last_price_a_sale_counts_at_the_close_then_at_the_top_of_the_band_and_else_is_refused() {
    for (prices, words) in [
        (Some(["600", "700", "560-840"]), "6000000.00 is above"),
        (Some(["0", "700", "560-840"]), "7000000.00 is above"),
        (Some(["", "0", "560-840"]), "8400000.00 is above"),
        (Some(["0", "0", ""]), "no less than the market's price, and BOW gives none"),
        (None, "that could not be had: BOW rejected the request: Not today"),
    ] {
        let desk = Desk::new();
        desk.script(move |request, stream| match prices.filter(|_| request.contains("/GetMarketByPrice")) {
            Some(prices) => reply(request, stream, &depth_reply(request, prices)),
            None => reply(request, stream, "1|Not today"),
        });
        let sale = AddOrder::new(101, Exchange::Bse, Market::Equity, Side::Sell, Qty::new(10_000), price("6"));
        fails_with(desk.logged_in().call(sale), words);
    }
}

#[test]
fn what_the_master_cannot_value_is_refused_with_the_cause() {
    let desk = Desk::new();
    let edits =
        "UPDATE SQLiteSecurities SET BSCGroupName = 'FC'; UPDATE SQLiteNTACurrencyContracts SET NTACCMultiplier = 0";
    rusqlite::Connection::open(desk.file("bow-sim-master.db")).unwrap().execute_batch(edits).unwrap();
    let mut trader = desk.trader();
    for (key, limit, cause) in [(ASTER, "990", "each Rs 100 of face value"), (DOLLAR, "84", "has no multiplier")] {
        fails_with(trader.place(&Order::limit(key, Side::Buy, Qty::new(1), price(limit)), Route::Http), cause);
    }
    assert_eq!(desk.simulator.orders(), []);
}

#[test]
fn the_simulator_counts_a_sale_against_the_deposit_at_no_less_than_the_last_price() {
    let desk = Desk::new();
    ["max_order_qty", "max_order_value"].iter().for_each(|key| desk.set(key, 1_000_000_000));
    // The deposit would cover it at its limit, but not at the last price of 85.
    let outcome = desk.trader().place(&sell(DOLLAR, 130, "70"), Route::Http);
    assert!(
        matches!(&outcome, Ok(Outcome::Rejected { text, .. }) if text.contains("exceeds the deposit")),
        "{outcome:?}"
    );
}
