//! Sliding windows of events. Later rules share them, so that a reload does not empty them.
//!
//! They are changed under the lock of [`Counters`](super::Counters). While the sessions change to new rules, two locks are in
//! use. Orders take only one of them, so at worst a cancel, a reject or a fill at that instant goes uncounted.

use super::tally::Tally;
use super::touched;

/// The times at which the last `count` events leave the window, in a ring.
pub(super) struct Window {
    span_ns: i64,
    expiries_ns: Box<[Tally]>,
    oldest: Tally,
}

impl Window {
    /// `count` is at least 1. The window starts with the events that `earlier` remembers.
    pub fn new((count, span_ns): (usize, u64), earlier: Option<&Self>) -> Self {
        let window =
            Self { span_ns: span_ns as i64, expiries_ns: touched(count, Tally::default), oldest: Tally::new(0) };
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

    pub fn clear(&self) {
        self.expiries_ns.iter().for_each(|expiry_ns| expiry_ns.set(0));
    }
}

/// Counts recent orders by the hash of their terms, in fixed room.
///
/// A hash has a pair of places, and takes the one that was used less recently. Its count is forgotten only if two other
/// hashes come to that pair between two repeats. So a count can fall short, but is never too high.
pub(super) struct Repeats {
    shape: (usize, u64),
    pairs: Box<[Pair; Self::PAIRS]>,
    /// For each place whose hash has been repeated, a ring of the times at which its orders leave the window.
    expiries_ns: Box<[Tally]>,
}

#[derive(Default)]
#[repr(align(64))]
struct Pair {
    hashes: [Tally; 2],
    /// When each hash first came, and how often it has come since.
    first_ns: [Tally; 2],
    repeats: [Tally; 2],
    next_to_go: Tally,
}

impl Repeats {
    const PAIRS: usize = 512;

    pub fn new(shape: (usize, u64)) -> Self {
        let pairs =
            touched(Self::PAIRS, Pair::default).try_into().unwrap_or_else(|_| unreachable!("it has that length"));
        Self { shape, pairs, expiries_ns: touched(2 * Self::PAIRS * shape.0, Tally::default) }
    }

    pub fn shape(&self) -> (usize, u64) {
        self.shape
    }

    /// Returns whether this order is one too many.
    #[inline(always)]
    pub fn record(&self, hash: i64, now_ns: u64) -> bool {
        let (number, hash) = ((hash as u64 >> 55) as usize, hash | 1);
        let pair = &self.pairs[number];
        if pair.hashes[0].get() == hash || pair.hashes[1].get() == hash {
            return self.repeat(number, usize::from(pair.hashes[1].get() == hash), now_ns);
        }
        let way = pair.next_to_go.get() as usize & 1;
        pair.hashes[way].set(hash);
        pair.first_ns[way].set(now_ns as i64);
        pair.repeats[way].set(0);
        pair.next_to_go.set(way as i64 ^ 1);
        false
    }

    #[inline(never)]
    fn repeat(&self, number: usize, way: usize, now_ns: u64) -> bool {
        let ((count, span_ns), pair) = (self.shape, &self.pairs[number]);
        let ring = &self.expiries_ns[(2 * number + way) * count..][..count];
        let earlier = pair.repeats[way].add(1) as usize;
        if earlier == 1 {
            ring[0].set(pair.first_ns[way].get().wrapping_add_unsigned(span_ns));
        }
        let expiry_ns = &ring[earlier % count];
        let is_over = earlier >= count && expiry_ns.get() as u64 > now_ns;
        expiry_ns.set(now_ns.wrapping_add(span_ns) as i64);
        pair.next_to_go.set(way as i64 ^ 1);
        is_over
    }

    pub fn clear(&self) {
        self.pairs.iter().flat_map(|pair| &pair.hashes).for_each(|hash| hash.set(0));
    }
}
