//! The checks that stop an order or a replace before it is sent.

use crate::support::*;

const LIMITS: &str = "[risk]
    max_order_qty = 1000
    max_order_value = 60000
    max_open_value = 100000
    [risk.instrument.990005]
    max_position = 500";

fn requests_so_far(desk: &Desk) -> u64 {
    desk.venue.inspect(|exchange| exchange.counts(SESSION).requests)
}

#[test]
fn a_replace_passes_the_same_checks_as_a_new_order() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).toml(LIMITS).start();
        let ids = [(1, ASTER, 1, 1000), (2, LOTS_OF_100, 100, 80), (3, PENNY, 1, 12), (4, DEODAR, 100, 500)];
        for (id, instrument, units, price) in ids {
            desk.rests(Order::buy(id, instrument, qty(units), rupees(price)));
        }
        let sent = requests_so_far(&desk);
        for (id, units, price, reason) in [
            (1, 0, "1000", "qty"),
            (1, -5, "1000", "qty"),
            (1, 1 << 40, "1000", "qty"),
            (2, 150, "80", "qty"),
            (1, 1, "1000.02", "tick"),
            (1, 1, "899.95", "price_band"),
            (1, 1, "1100.05", "price_band"),
            (1, 1, "0", "price_band"),
            (3, 1001, "12", "max_order_qty"),
            (1, 61, "1000", "max_order_value"),
            (1, 50, "1000", "max_open_value"),
            (3, 501, "12", "max_position"),
        ] {
            let (instrument, units, price) = (ids[id - 1].1, qty(units), price.parse().unwrap());
            for order in [Order::buy(9, instrument, units, price), Order::buy(9, instrument, units, price).persistent()]
            {
                let refused = desk.refusal(|router| router.place(order));
                assert_has(&refused, json!({"id": 9, "cmd": "new", "reason": reason}));
            }
            let refused = desk.refusal(|router| router.replace(Replace::new(id as u64, units, price)));
            assert_has(&refused, json!({"id": id, "cmd": "replace", "reason": reason}));
        }
        assert_eq!(requests_so_far(&desk), sent);
        desk.rests(buy(9, 1, 900));
        desk.check();
    }
}

#[test]
fn what_is_not_known_or_not_tradable_is_refused() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 1, 1000));
    let order = |instrument| Order::buy(2, instrument, qty(1), rupees(4));
    assert_eq!(desk.refusal(|router| router.place(order(InstrumentId::new(5))))["reason"], "unknown_instrument");
    assert_eq!(desk.refusal(|router| router.place(order(SUSPENDED)))["reason"], "not_tradable");
    assert_eq!(desk.refusal(|router| router.place(buy(1, 1, 1000)))["reason"], "duplicate_id");
    desk.cancel(1).unwrap();
    desk.wait_for(1, "cancelled");
    for id in [1, 77] {
        assert_eq!(desk.refusal(|router| router.cancel(id))["reason"], "unknown_order");
        assert_eq!(desk.refusal(|router| router.replace(replace(id, 1, 1000)))["reason"], "unknown_order");
    }
    desk.check();
}

#[test]
fn an_order_counts_at_the_larger_size_until_its_replace_is_answered() {
    let mut desk = Setup::new().toml(LIMITS).start();
    desk.rests(buy(1, 60, 1000));
    for (id, units) in [(2, 10), (3, 60)] {
        desk.act(&format!("hold {SESSION} on"));
        desk.replace(replace(1, units, 1000)).unwrap();
        assert_eq!(desk.refusal(|router| router.place(buy(id, 41, 1000)))["reason"], "max_open_value");
        desk.act(&format!("hold {SESSION} off"));
        desk.wait_for_nth("replaced", id as usize - 1);
    }
    desk.rests(buy(4, 40, 1000));
    desk.check();
}

#[test]
fn fills_count_in_the_position_limit() {
    let mut desk = Setup::new().toml("risk.max_position = 10").start();
    let order_id = desk.rests(buy(1, 10, 1000));
    desk.act(&format!("fill {order_id}"));
    desk.wait_for(1, "fill");
    assert_has(&desk.refusal(|router| router.place(buy(2, 1, 1000))), json!({"limit": 10, "would_be": 11}));
    desk.rests(sell(3, 20, 1010));
    assert_eq!(desk.refusal(|router| router.place(sell(4, 1, 1010)))["reason"], "max_position");
    desk.check();
}

#[test]
fn past_the_most_open_orders_an_order_is_refused_and_the_others_can_be_cancelled() {
    let mut desk = Setup::new().toml("capacity.open_orders = 2").start();
    for id in [1, 2] {
        desk.rests(buy(id, 1, 1000));
    }
    assert_eq!(desk.refusal(|router| router.place(buy(3, 1, 1000)))["reason"], "capacity");
    desk.cancel_all(Selection::all()).unwrap();
    desk.wait_for_nth("cancelled", 2);
    desk.rests(buy(3, 1, 1000));
    desk.check();
}
