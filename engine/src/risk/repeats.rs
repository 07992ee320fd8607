//! Counts identical orders in a sliding window, exactly.
//!
//! Every new order is written to a ring, with a link to the last order whose terms fell in the same bucket. A bucket keeps
//! an upper bound on the live orders in its chain, so the chain is walked only when that bound passes the limit.
//!
//! A ring that is full of live orders is followed by a larger one. Nothing is moved: the old ring is read as well until
//! its last order has left the window. Orders are counted under the lock of [`Counters`](super::Counters).

use std::sync::OnceLock;

use super::tally::Tally;
use super::touched;

const FIRST_RING: usize = 1_024;
/// Each is four times the size of the one before, so the largest holds 4,194,304 orders.
const RINGS: usize = 7;

/// An order's instrument, quantity and side in one word, then its price and its client.
pub(super) type Terms = [i64; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Repeat {
    Allowed,
    TooMany,
    /// The largest ring is full, so the order could not be counted.
    NoRoom,
}

pub(super) struct Repeats {
    count: i64,
    span_ns: u64,
    /// Which ring is being written.
    current: Tally,
    /// When the last order in any earlier ring leaves the window.
    earlier_until_ns: Tally,
    rings: [OnceLock<Ring>; RINGS],
}

struct Ring {
    /// Its length is a power of two.
    slots: Box<[Slot]>,
    /// The number of the last order. They count from 1.
    last: Tally,
    /// Orders numbered up to this have been forgiven.
    forgiven: Tally,
}

/// An order and a bucket have nothing to do with each other. They share a table so that one length bounds both.
#[derive(Default)]
#[repr(C, align(64))]
struct Slot {
    order: Order,
    bucket: Bucket,
}

#[derive(Default)]
struct Order {
    terms: [Tally; 3],
    /// When it leaves the window.
    until_ns: Tally,
    /// The number of the order before it in its bucket.
    previous: Tally,
}

#[derive(Default)]
struct Bucket {
    /// The number of its last order, and when that order leaves the window.
    last: Tally,
    until_ns: Tally,
    /// It has no more live orders than this.
    most_live: Tally,
}

impl Order {
    fn terms(&self) -> Terms {
        self.terms.each_ref().map(Tally::get)
    }
}

impl Bucket {
    #[inline(always)]
    fn most_live(&self, now_ns: u64) -> i64 {
        if is_after(&self.until_ns, now_ns) { self.most_live.get() } else { 0 }
    }
}

#[inline(always)]
fn is_after(time_ns: &Tally, now_ns: u64) -> bool {
    time_ns.get() as u64 > now_ns
}

impl Ring {
    fn new(generation: usize) -> Self {
        let slots = touched(FIRST_RING << (2 * generation), Slot::default);
        Self { slots, last: Tally::new(0), forgiven: Tally::new(0) }
    }

    #[inline(always)]
    fn slot(&self, number: i64) -> &Slot {
        &self.slots[number as usize & (self.slots.len() - 1)]
    }

    #[inline(always)]
    fn bucket(&self, [first, second, client]: Terms) -> &Bucket {
        let product = u128::from((first ^ client << 20) as u64 ^ 0x243f_6a88_85a3_08d3)
            * u128::from(second as u64 ^ 0x9e37_79b9_7f4a_7c15);
        &self.slot(product as i64 ^ (product >> 64) as i64).bucket
    }

    #[inline(always)]
    fn push(&self, bucket: &Bucket, most_live: i64, terms: Terms, until_ns: u64) {
        let number = self.last.add(1);
        let order = &self.slot(number).order;
        order.terms[0].set(terms[0]);
        order.terms[1].set(terms[1]);
        order.terms[2].set(terms[2]);
        order.until_ns.set(until_ns as i64);
        order.previous.set(bucket.last.get());
        bucket.last.set(number);
        bucket.until_ns.set(until_ns as i64);
        bucket.most_live.set(most_live + 1);
    }

    /// Orders numbered up to this have been forgiven or overwritten.
    fn gone(&self) -> i64 {
        self.forgiven.get().max(self.last.get() - self.slots.len() as i64)
    }

    fn live(&self, number: i64, now_ns: u64) -> Option<&Order> {
        Some(&self.slot(number).order).filter(|order| number > self.gone() && is_after(&order.until_ns, now_ns))
    }

    /// Whether it holds this many live orders, which is no more than its length.
    fn holds(&self, orders: usize, now_ns: u64) -> bool {
        self.live(self.last.get() + 1 - orders as i64, now_ns).is_some()
    }

    /// Counts the live orders on these terms, up to `enough`. A walk to the end makes the bucket's bound exact.
    fn count(&self, terms: Terms, enough: i64, now_ns: u64) -> i64 {
        let (bucket, mut live, mut same) = (self.bucket(terms), 0, 0);
        let mut number = bucket.last.get();
        while let Some(order) = self.live(number, now_ns) {
            (live, same) = (live + 1, same + i64::from(order.terms() == terms));
            if same >= enough {
                return same;
            }
            number = order.previous.get().min(number - 1);
        }
        bucket.most_live.set(live);
        same
    }
}

impl Repeats {
    /// `count` is at least 1. It starts with the orders that `earlier` remembers.
    pub fn new((count, span_ns): (usize, u64), earlier: Option<&Self>) -> Self {
        let rings = std::array::from_fn(|n| if n == 0 { Ring::new(0).into() } else { OnceLock::new() });
        let repeats =
            Self { count: count as i64, span_ns, current: Tally::new(0), earlier_until_ns: Tally::new(0), rings };
        let Some(earlier) = earlier else { return repeats };
        for ring in earlier.rings() {
            for order in (ring.gone() + 1..=ring.last.get()).map(|number| &ring.slot(number).order) {
                repeats.record(order.terms(), (order.until_ns.get() as u64).wrapping_sub(earlier.span_ns));
            }
        }
        repeats
    }

    pub fn shape(&self) -> (usize, u64) {
        (self.count as usize, self.span_ns)
    }

    /// Counts an order, even one that is too many.
    #[inline(always)]
    pub fn record(&self, terms: Terms, now_ns: u64) -> Repeat {
        if let Some(ring) = self.ring(self.current.get() as usize) {
            let bucket = ring.bucket(terms);
            let most_live = bucket.most_live(now_ns);
            if most_live < self.count
                && !is_after(&ring.slot(ring.last.get() + 1).order.until_ns, now_ns)
                && !is_after(&self.earlier_until_ns, now_ns)
            {
                ring.push(bucket, most_live, terms, now_ns.wrapping_add(self.span_ns));
                return Repeat::Allowed;
            }
        }
        self.record_slowly(terms[0], terms[1], terms[2], now_ns)
    }

    /// The terms come apart so that the order path need not keep them in memory.
    #[cold]
    #[inline(never)]
    fn record_slowly(&self, first: i64, second: i64, client: i64, now_ns: u64) -> Repeat {
        let terms = [first, second, client];
        let most_live: i64 = self.rings().map(|ring| ring.bucket(terms).most_live(now_ns)).sum();
        let is_over = most_live >= self.count
            && self.rings().map(|ring| ring.count(terms, self.count, now_ns)).sum::<i64>() >= self.count;
        let ring = self.ring_with_room(now_ns);
        if let Some(ring) = ring {
            let bucket = ring.bucket(terms);
            ring.push(bucket, bucket.most_live(now_ns), terms, now_ns.wrapping_add(self.span_ns));
        }
        if is_over { Repeat::TooMany } else { ring.map_or(Repeat::NoRoom, |_| Repeat::Allowed) }
    }

    fn ring_with_room(&self, now_ns: u64) -> Option<&Ring> {
        let current = self.current.get() as usize;
        let ring = self.ring(current)?;
        if !ring.holds(ring.slots.len(), now_ns) {
            return Some(ring);
        }
        let next = self.make_ring(current + 1)?;
        self.earlier_until_ns.set(ring.slot(ring.last.get()).order.until_ns.get());
        self.current.set(current as i64 + 1);
        Some(next)
    }

    /// Makes the next ring if the last order left this one half full. It needs no lock.
    pub fn prepare_growth(&self) {
        let current = self.current.get() as usize;
        let Some(ring) = self.ring(current) else { return };
        let latest_ns = (ring.slot(ring.last.get()).order.until_ns.get() as u64).wrapping_sub(self.span_ns);
        if ring.holds(ring.slots.len() / 2, latest_ns) {
            self.make_ring(current + 1);
        }
    }

    pub fn clear(&self) {
        self.rings().for_each(|ring| ring.forgiven.set(ring.last.get()));
    }

    #[inline(always)]
    fn ring(&self, generation: usize) -> Option<&Ring> {
        self.rings.get(generation)?.get()
    }

    fn make_ring(&self, generation: usize) -> Option<&Ring> {
        Some(self.rings.get(generation)?.get_or_init(|| Ring::new(generation)))
    }

    fn rings(&self) -> impl Iterator<Item = &Ring> {
        self.rings.iter().map_while(OnceLock::get)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_ring_is_made_ahead_only_once_half_of_this_one_is_live() {
        let (repeats, half) = (Repeats::new((1, 1_000), None), FIRST_RING as i64 / 2);
        let rings_after = |orders: std::ops::Range<i64>, now_ns| {
            orders.for_each(|n| assert_eq!(repeats.record([n, 0, 0], now_ns), Repeat::Allowed));
            repeats.prepare_growth();
            repeats.rings().count()
        };
        assert_eq!(rings_after(0..0, 0), 1);
        assert_eq!([0, 1_000, 2_000].map(|now_ns| rings_after(1..half, now_ns)), [1; 3]);
        assert_eq!(rings_after(0..1, 2_999), 2);
    }

    #[test]
    fn a_full_last_ring_refuses_until_an_order_leaves_the_window() {
        let mut repeats = Repeats::new((1, 1_000), None);
        // The last ring is given the size of the first, which the test can fill.
        repeats.rings = std::array::from_fn(|_| Ring::new(0).into());
        let room = (RINGS * FIRST_RING) as i64;
        assert!((0..room).all(|n| repeats.record([n, 0, 0], 0) == Repeat::Allowed));
        assert_eq!([room, 0].map(|n| repeats.record([n, 0, 0], 999)), [Repeat::NoRoom, Repeat::TooMany]);
        assert_eq!(repeats.record([room, 0, 0], 1_000), Repeat::Allowed);
    }
}
