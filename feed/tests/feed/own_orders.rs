//! Recognising our own orders.

use boltline_feed::Owner;
use boltline_market::Side::{Buy, Sell};
use boltline_market::{Price, Qty};

use crate::publisher::*;

fn claim_last(publisher: &Publisher, listener: &mut Listener, strategy: u8, id: u64) {
    let Order { book, side, priority, .. } = publisher.orders[publisher.orders.len() - 1];
    listener.handler.claim(book, side, priority, Owner { strategy, id });
}

/// Strategy 0's, each as its id and the quantity ahead of it.
fn places(listener: &Listener) -> Vec<(u64, i64)> {
    listener.book(0).own_orders().iter().map(|it| (it.id(), it.qty_ahead().get())).collect()
}

#[test]
fn an_order_is_recognised_whichever_comes_first_the_answer_or_the_feed() {
    let (mut publisher, mut listener) = under_way();
    let datagram = publisher.add(0, Buy, 5, 100);
    claim_last(&publisher, &mut listener, 0, 1);
    assert_eq!(places(&listener), []);
    listener.hears(&datagram);
    listener.hears(&publisher.add(0, Buy, 7, 100));
    listener.hears(&publisher.add(0, Buy, 2, 100));
    listener.changes();
    claim_last(&publisher, &mut listener, 0, 2);
    assert_eq!((places(&listener), listener.changes()), (vec![(1, 10), (2, 22)], vec![0]));
    assert_eq!(listener.book(0).bids()[0].own_qty(), Qty::new(7));
}

#[test]
fn the_quantity_ahead_follows_trades_and_replaces_and_outlives_a_rebuild() {
    let (mut publisher, mut listener) = under_way();
    listener.hears(&publisher.add(0, Buy, 5, 100));
    claim_last(&publisher, &mut listener, 0, 1);
    listener.hears(&publisher.add(0, Buy, 7, 100));
    listener.hears(&publisher.trade(0, 4));
    listener.hears(&publisher.modify(3, 4, 100));
    assert_eq!(places(&listener), [(1, 6)]);
    listener.hears(&publisher.modify(3, 9, 100));
    assert_eq!(places(&listener), [(1, 13)]);

    publisher.delete(0);
    listener.hears(&publisher.heartbeat(0));
    listener.hears_snapshot(&publisher.snapshot(0));
    assert_eq!(places(&listener), [(1, 7)]);
}

#[test]
fn a_strategy_sees_the_best_prices_without_its_own_orders_and_the_reference_leaves_out_every_strategys() {
    let (mut publisher, mut listener) = under_way();
    listener.hears(&publisher.add(0, Sell, 5, 110));
    for (strategy, rupees) in [(1, 104), (0, 104), (0, 106)] {
        listener.hears(&publisher.add(0, Buy, 3, rupees));
        claim_last(&publisher, &mut listener, strategy, rupees as u64);
    }
    assert_eq!(listener.book(0).best_without_own(Buy), Some((Price::rupees(104), Qty::new(3))));
    assert_eq!(listener.book(0).best_without_own(Sell), Some((Price::rupees(110), Qty::new(5))));
    assert_eq!(listener.handler.summary(0).reference, Some(raw(105)));
}
