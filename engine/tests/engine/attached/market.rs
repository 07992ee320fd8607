//! An attached strategy's market data, armed orders, and prices in bulk.

use std::time::Duration;

use super::*;

#[test]
fn an_attached_strategy_watches_books_sees_its_own_orders_and_arms_on_a_price() {
    let mut desk = with_strategies(Setup::new().with_feed(), LONG_LEASE_MS).prepare();
    desk.set_feed_keys("");
    desk.serve();
    desk.attach();
    [0, 1].into_iter().for_each(|strategy| desk.follows(strategy, [ASTER]));
    assert!(desk.routers[1].watch(7).unwrap_err().to_string().contains("instrument 7 is not in the masters"));
    let armed =
        ArmedOrder::new(buy(1, 5, 999).client("C77".parse().unwrap()), Trigger::bid_at_or_above(ASTER, rupees(999)));
    desk.routers[1].arm(armed).unwrap();
    desk.wait_for(1, "armed");
    desk.act("outside 990001 buy 10 999");
    while desk.routers[1].book(ASTER).unwrap().own_orders().is_empty() {
        assert!(desk.routers[1].wait(Duration::from_secs(60)).is_some());
    }
    let deep = desk.routers[1].fetch_book(ASTER, 1000).unwrap();
    assert_eq!((ladder(deep.bids()), deep.own_orders()[0].qty_ahead()), (vec![(999, 15)], qty(10)));

    // The next process has a board of its own.
    desk.routers.pop();
    desk.attach();
    assert!(desk.routers[1].book(ASTER).is_none());
    desk.follows(1, [ASTER]);
    desk.engine = None;
    desk.wait_until("the book to be stale", |desk| desk.routers[1].book(ASTER).unwrap().is_stale());
}

#[test]
fn more_prices_than_the_ring_holds_are_all_in_force_when_the_call_returns() {
    let mut desk = attached(Setup::new().toml("risk.collar_percent = 1"));
    let prices =
        (0..10_000).map(|n| if n % 100 == 0 { (7.into(), rupees(1)) } else { (ASTER, Price::paise(85_001 + n)) });
    assert_eq!(desk.routers[1].set_reference_prices(prices), 9900);
    assert_has(&desk.is_refused(1, buy(1, 1, 1000), "collar"), json!({"limit": "959.50"}));
}
