//! Two sessions that reach for the same limits at once.

use std::sync::Barrier;

use super::*;

/// How many of their tries pass between them.
fn race(rules: &Rules, attempt: impl Fn(&Rules) -> bool + Sync) -> usize {
    let start = Barrier::new(2);
    let run = || {
        start.wait();
        (0..30_000).filter(|_| attempt(rules)).count()
    };
    std::thread::scope(|scope| [scope.spawn(run), scope.spawn(run)].map(|thread| thread.join().unwrap()).iter().sum())
}

#[test]
fn together_they_get_exactly_what_a_limit_allows() {
    for limit in ["max_open_orders = 40000", "max_position = 40000", "client.C1.max_open_value = 4000000"] {
        assert_eq!(race(&rules(limit), |rules| place(rules, Buy, 1).is_ok()), 40_000, "{limit}");
    }
    let message =
        Message { instrument: SHARE, side: Buy, qty: 1, price_raw: rupees(100), is_new: true, is_alone: false };
    let rules = rules("max_messages = { count = 40000, window_ms = 1 }");
    assert_eq!(race(&rules, |rules| rules.counters(MAKER).admit(message, 0).is_ok()), 40_000);
}
