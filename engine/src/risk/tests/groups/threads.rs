//! A group's protocols under loom.

#[expect(clippy::duplicate_mod, reason = "this copy is bound to loom's atomics")]
#[path = "../../groups/lockfree.rs"]
mod lockfree;

use lockfree::{Fills, Holding, Missed, publish_reservations};
use loom::sync::atomic;

use crate::risk::tests::threads::lockfree::Tally;
use crate::risk::tests::threads::race;

#[test]
fn an_order_that_has_the_running_sums_and_one_that_does_not_cannot_both_take_the_last_of_a_limit() {
    race(
        || (<[Tally; 2]>::default(), Missed::new(2)),
        |(members, missed), thread| {
            let judge = || {
                publish_reservations();
                let mut sum = members[thread].get();
                if thread == 1 {
                    missed.note(1);
                    sum += members[0].get();
                } else if missed.any() {
                    missed.take(|member| sum += members[member].get());
                }
                sum <= 10
            };
            members[thread].take(6, i64::MAX).is_ok() && judge()
        },
        |_, passed| assert_ne!(passed, [true; 2]),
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
