//! Recognising our own orders.

use std::collections::BTreeMap;

use boltline_feed::Owner;
use boltline_market::Side::{Buy, Sell};
use boltline_market::{Price, Qty};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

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

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(18), failure_persistence: None, ..ProptestConfig::default() })]

    /// Orders are claimed before the feed shows them, and at any time after.
    #[test]
    fn the_quantity_ahead_is_that_of_the_earlier_orders_at_the_price(
        steps in prop::collection::vec((0..12, any::<Index>(), 1..9_i64, 99..102), 1..150),
    ) {
        let (mut publisher, mut listener, mut ours) = (Publisher::default(), Listener::new(), BTreeMap::new());
        for (id, (kind, place, qty, rupees)) in (1..).zip(steps) {
            let place = place.index(publisher.orders.len().max(1));
            let (chosen, count) = (publisher.orders.get(place).copied(), publisher.orders.len());
            let (datagram, claimed) = match (kind, chosen) {
                (0..3, _) | (_, None) => (publisher.add(0, Buy, qty, rupees), None),
                (3, _) => (publisher.add(0, Buy, qty, rupees), Some(count)),
                (4, _) => (publisher.heartbeat(0), Some(place)),
                (5..7, _) => (publisher.delete(place), None),
                (7..9, _) => (publisher.trade(place, qty), None),
                (9..11, Some(old)) => {
                    let datagram = publisher.modify(place, qty, rupees);
                    let has_moved = publisher.orders[place].priority != old.priority;
                    let moved = ours.get(&old.priority).copied().filter(|_| has_moved);
                    ours.extend(moved.map(|id| (publisher.orders[count - 1].priority, id)));
                    (datagram, None)
                }
                _ => {
                    let _lost = publisher.add(0, Buy, qty, rupees);
                    (publisher.heartbeat(0), None)
                }
            };
            if let Some(priority) = claimed.map(|place| publisher.orders[place].priority) {
                listener.handler.claim(0, Buy, priority, Owner { strategy: 0, id });
                ours.insert(priority, id);
            }
            listener.hears(&datagram);
            listener.hears_snapshot(&publisher.snapshot(0));

            let mut queue = publisher.orders.clone();
            queue.sort_by_key(|order| (-order.rupees, order.priority));
            let ahead = |n: usize| queue[..n].iter().filter(|it| it.rupees == queue[n].rupees).map(|it| it.qty).sum();
            let expected = (0..queue.len()).filter_map(|n| Some((*ours.get(&queue[n].priority)?, ahead(n))));
            prop_assert_eq!(places(&listener), Vec::from_iter(expected));
        }
    }
}
