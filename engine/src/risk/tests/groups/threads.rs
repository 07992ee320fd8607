//! A group's protocols under loom.

#[expect(clippy::duplicate_mod, reason = "this copy is bound to loom's atomics")]
#[path = "../../groups/lockfree.rs"]
mod lockfree;

use lockfree::{Fills, Holding, publish_reservations};
use loom::sync::atomic;

use crate::risk::tests::threads::lockfree::Tally;
use crate::risk::tests::threads::race;

#[test]
fn orders_in_two_members_cannot_both_take_the_last_of_a_groups_limit() {
    race(
        <[Tally; 2]>::default,
        |members, thread| {
            let judge = || {
                publish_reservations();
                if members.iter().map(Tally::get).sum::<i64>() <= 10 { Ok(()) } else { Err(()) }
            };
            members[thread].reserve(6, i64::MAX, drop, judge).is_ok()
        },
        |members, passed| {
            assert_ne!(passed, [true; 2]);
            assert_eq!(members.each_ref().map(Tally::get), passed.map(|passed| 6 * i64::from(passed)));
        },
    );
}

#[test]
fn a_holding_is_never_marked_from_half_a_trade() {
    fn loss(holding: &Holding) -> i64 {
        holding.mark(|qty, paise| paise - qty * 1000)
    }
    race(
        Holding::default,
        |holding, thread| {
            holding.add(1, 1001 + thread as i64);
            loss(holding)
        },
        |holding, marks| {
            assert!(marks.iter().all(|mark| (0..=3).contains(mark)));
            assert_eq!((holding.qty(), loss(holding)), (2, 3));
        },
    );
}

#[test]
fn of_two_fills_at_once_one_is_summed_with_the_other() {
    race(
        || {
            let fills = Fills::new(4);
            fills.add([9; 3], 0);
            fills.clear();
            fills
        },
        |fills, thread| {
            fills.add([1 << thread; 3], 5);
            fills.sum(10, 5)
        },
        |_, sums| assert!(sums.contains(&Some([3; 3])), "{sums:?}"),
    );
}
