//! The shared counters under loom, which tries every interleaving of two threads with up to four pre-emptions.

#[expect(clippy::duplicate_mod, reason = "this copy is bound to loom's atomics")]
#[path = "../lockfree.rs"]
pub(super) mod lockfree;

use lockfree::{Best, Tally, Turn, Window};
use loom::sync::{Arc, atomic};

/// Runs `work` as threads 0 and 1 on what `share` makes, then lets `judge` see the outcome.
pub(super) fn race<S: Send + Sync + 'static, T: 'static>(
    share: fn() -> S,
    work: fn(&S, usize) -> T,
    judge: fn(&S, [T; 2]),
) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(4);
    model.check(move || {
        let shared = Arc::new(share());
        let theirs = shared.clone();
        let other = loom::thread::spawn(move || work(&theirs, 1));
        let mine = work(&shared, 0);
        judge(&shared, [mine, other.join().unwrap()]);
    });
}

#[test]
fn two_orders_cannot_both_take_the_last_of_a_limit() {
    race(
        Tally::default,
        |total, _| {
            let verdict = total.take(6, 10);
            assert!(total.get() <= 10);
            verdict
        },
        |total, mut verdicts| {
            verdicts.sort();
            assert_eq!((verdicts, total.get()), ([Ok(()), Err(12)], 6));
        },
    );
}

#[test]
fn a_fill_never_makes_room_for_another_sessions_order() {
    race(
        || {
            let turnover = Tally::default();
            turnover.add(10);
            turnover
        },
        |turnover, thread| {
            if thread == 0 {
                turnover.add_capped(10);
                turnover.add(-10);
            }
            turnover.take(1, 10).is_ok()
        },
        |turnover, passed| assert_eq!((passed, turnover.get()), ([false; 2], 10)),
    );
}

#[test]
fn work_that_takes_turns_never_overlaps_and_misses_no_call() {
    use atomic::Ordering::Relaxed;
    race(
        <(Turn, [atomic::AtomicUsize; 2], Tally)>::default,
        |(turn, [trades, busy], counted), _| {
            trades.fetch_add(1, Relaxed);
            turn.take(|| {
                assert_eq!(busy.swap(1, Relaxed), 0);
                counted.set(trades.load(Relaxed) as i64);
                busy.store(0, Relaxed);
            });
        },
        |(.., counted), _| assert_eq!(counted.get(), 2),
    );
}

#[test]
fn a_window_admits_exactly_its_count() {
    race(
        || Window::new(1, 10),
        |window, _| window.try_record(0),
        |window, passed| assert!(passed[0] != passed[1] && window.is_full(9) && !window.is_full(10)),
    );
    race(
        || {
            let (earlier, window) = (Window::new(1, 5), Window::new(3, 10));
            earlier.record(0);
            window.inherit(&earlier);
            window
        },
        |window, _| window.try_record(1),
        |window, passed| assert_eq!((passed, window.is_full(9), window.shape()), ([true; 2], true, (3, 10))),
    );
}

#[test]
fn two_sessions_cannot_both_send_orders_that_cross() {
    race(
        || [Best::empty(), Best::empty()],
        |sides, thread| sides[thread].try_publish([100, -100][thread], &sides[1 - thread..][..1]).is_ok(),
        |sides, passed| {
            assert_ne!(passed, [true; 2]);
            // Only an order that passed is still there for a later one to meet.
            let met = [0, 1].map(|side| Best::empty().try_publish(i64::MAX, &sides[side..][..1]).is_err());
            assert_eq!(met, passed);
        },
    );
}
