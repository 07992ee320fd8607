//! Sliding windows of events. Later rules share them, so that a reload does not empty them.
//!
//! They are changed under the lock of [`Counters`](super::Counters). While the sessions change to new rules, two locks are in
//! use. Orders take only one of them, so at worst a cancel, a reject or a fill at that instant goes uncounted.

use super::tally::Tally;
use super::{Counters, Pace, touched};

/// The times at which the last `count` events leave the window, in a ring.
pub(super) struct Window {
    span_ns: i64,
    expiries_ns: Box<[Tally]>,
    oldest: Tally,
    /// The next turn that a declared quote can take.
    paced_until_ns: Tally,
}

impl Window {
    /// `count` is at least 1. The window starts with the events that `earlier` remembers.
    pub fn new((count, span_ns): (usize, u64), earlier: Option<&Self>) -> Self {
        let (oldest, paced_until_ns) = Default::default();
        let window =
            Self { span_ns: span_ns as i64, expiries_ns: touched(count, Tally::default), oldest, paced_until_ns };
        if let Some(earlier) = earlier {
            let (newer, older) = earlier.expiries_ns.split_at(earlier.oldest.get() as usize);
            let times_ns = older.iter().chain(newer).map(|expiry_ns| expiry_ns.get() - earlier.span_ns);
            times_ns.filter_map(|time_ns| time_ns.try_into().ok()).for_each(|time_ns| _ = window.record(time_ns));
        }
        window
    }

    pub fn shape(&self) -> (usize, u64) {
        (self.expiries_ns.len(), self.span_ns as u64)
    }

    #[inline(always)]
    pub fn is_full(&self, now_ns: u64) -> bool {
        self.expiries_ns[self.oldest.get() as usize].get() as u64 > now_ns
    }

    /// Counts an event. Returns whether the window was full already.
    #[inline(always)]
    pub fn record(&self, now_ns: u64) -> bool {
        let oldest = self.oldest.get() as usize;
        let expiry_ns = &self.expiries_ns[oldest];
        let was_full = expiry_ns.get() as u64 > now_ns;
        expiry_ns.set(self.span_ns.wrapping_add_unsigned(now_ns));
        self.oldest.set(if oldest + 1 == self.expiries_ns.len() { 0 } else { oldest as i64 + 1 });
        was_full
    }

    fn pace(&self) -> Pace {
        Pace::new(self.expiries_ns.len() as u32, self.span_ns as u64)
    }

    pub fn clear(&self) {
        self.expiries_ns.iter().for_each(|expiry_ns| expiry_ns.set(0));
    }
}

impl Counters<'_> {
    /// When a declared quote would leave room for orders in each of the owner's `max_messages`. `None` if it has none.
    pub fn room_for_a_quote_ns(&self) -> Option<u64> {
        let room_ns = |it: &Window| {
            it.expiries_ns[(it.oldest.get() as usize + it.pace().room as usize) % it.expiries_ns.len()].get() as u64
        };
        self.plan().conduct.message_windows().map(room_ns).max()
    }

    /// Takes the next turn in the pace of each of those windows. Returns when they have all come.
    pub fn take_turn_for_a_quote(&self, now_ns: u64) -> u64 {
        let take = |it: &Window| {
            let turn_ns = it.paced_until_ns.get() as u64;
            it.paced_until_ns.set(it.pace().next_ns(turn_ns, now_ns) as i64);
            turn_ns
        };
        self.plan().conduct.message_windows().map(take).max().unwrap_or(0)
    }
}
