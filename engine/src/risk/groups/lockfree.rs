//! The protocols by which session threads share a group. None waits for another thread.
//!
//! This file depends on nothing but its parent's `atomic`, so that the same text runs under loom.

use super::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use super::atomic::{AtomicBool, AtomicI64, AtomicU64, fence};

/// Comes between reserving and summing. Of two threads that each reserve, fence and sum, at least one counts the other's
/// order. Both may, and then both may be refused.
#[inline]
pub fn publish_reservations() {
    fence(SeqCst);
}

/// The members whose changes are not in the running sums yet.
pub struct Missed {
    any: AtomicBool,
    bits: Box<[AtomicU64]>,
}

impl Missed {
    pub fn new(members: usize) -> Self {
        Self { any: AtomicBool::new(false), bits: (0..members.div_ceil(64)).map(|_| AtomicU64::new(0)).collect() }
    }

    /// A thread that has published its reservations, and then finds none missed, is sure to be in this one's plain sum.
    pub fn note(&self, member: usize) {
        self.bits[member / 64].fetch_or(1 << (member % 64), Release);
        self.any.swap(true, AcqRel);
        fence(SeqCst);
    }

    #[inline(always)]
    pub fn any(&self) -> bool {
        self.any.load(Relaxed)
    }

    pub fn take(&self, mut visit: impl FnMut(usize)) {
        if !self.any.swap(false, AcqRel) {
            return;
        }
        for (word, bits) in self.bits.iter().enumerate() {
            let mut bits = bits.swap(0, Acquire);
            while bits != 0 {
                visit(64 * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}

/// The firm's position in one instrument, and what it has cost, net of sales.
#[derive(Default)]
pub struct Holding {
    begun: AtomicU64,
    ended: AtomicU64,
    qty: AtomicI64,
    cost_paise: AtomicI64,
    last_mark: AtomicI64,
}

impl Holding {
    pub fn add(&self, qty: i64, cost_paise: i64) {
        self.begun.fetch_add(1, Relaxed);
        self.qty.fetch_add(qty, Release);
        self.cost_paise.fetch_add(cost_paise, Release);
        self.ended.fetch_add(1, Release);
    }

    pub fn qty(&self) -> i64 {
        self.qty.load(Relaxed)
    }

    /// What `value` makes of the quantity and the cost. One without the other would look like a huge gain or loss, so
    /// while a trade is half added this gives the last answer again.
    #[inline]
    pub fn mark(&self, value: impl FnOnce(i64, i64) -> i64) -> i64 {
        let ended = self.ended.load(Acquire);
        let (qty, cost_paise) = (self.qty.load(Acquire), self.cost_paise.load(Acquire));
        let last = self.last_mark.load(Relaxed);
        // Having seen any part of a trade, we are sure to see that it has begun.
        if self.begun.load(Relaxed) != ended {
            return last;
        }
        let mark = value(qty, cost_paise);
        if mark != last {
            self.last_mark.store(mark, Relaxed);
        }
        mark
    }
}

/// The latest fills, each with three amounts, in a ring.
pub struct Fills {
    ring: Box<[Fill]>,
    /// The number of the next fill, and of the first that has not been cleared.
    next: AtomicU64,
    first: AtomicU64,
    /// Keeps the ring in order of time, though one session's reading of the clock may be older than another's.
    latest_ns: AtomicU64,
}

#[derive(Default)]
struct Fill {
    /// One more than its number, once the rest has been written.
    stamp: AtomicU64,
    time_ns: AtomicU64,
    amounts: [AtomicI64; 3],
}

impl Fills {
    /// `len` is at least 1.
    pub fn new(len: usize) -> Self {
        let ring: Box<[Fill]> = (0..len).map(|_| Fill::default()).collect();
        // Writes to every page now.
        ring.iter().for_each(|fill| fill.stamp.store(0, Release));
        Self { ring, next: AtomicU64::new(0), first: AtomicU64::new(0), latest_ns: AtomicU64::new(0) }
    }

    pub fn add(&self, amounts: [i64; 3], now_ns: u64) {
        let number = self.next.fetch_add(1, AcqRel);
        let fill = self.at(number);
        fill.time_ns.store(self.latest_ns.fetch_max(now_ns, Relaxed).max(now_ns), Relaxed);
        fill.amounts.iter().zip(amounts).for_each(|(cell, amount)| cell.store(amount, Relaxed));
        fill.stamp.store(number + 1, Release);
        // Of two threads that each add, fence and sum, at least one counts both fills.
        fence(SeqCst);
    }

    /// The totals of the last `span_ns`. `None` if its fills take up the whole ring, so that some may have been lost.
    pub fn sum(&self, span_ns: u64, now_ns: u64) -> Option<[i64; 3]> {
        let (first, next) = (self.first.load(Acquire), self.next.load(Acquire));
        let mut totals = [0_i64; 3];
        for number in (first..next).rev().take(self.ring.len()) {
            let fill = self.at(number);
            if fill.stamp.load(Acquire) != number + 1 {
                continue;
            }
            if fill.time_ns.load(Relaxed).saturating_add(span_ns) <= now_ns {
                return Some(totals);
            }
            for (total, amount) in totals.iter_mut().zip(&fill.amounts) {
                *total = total.saturating_add(amount.load(Relaxed));
            }
        }
        (next.saturating_sub(first) < self.ring.len() as u64).then_some(totals)
    }

    pub fn clear(&self) {
        self.first.fetch_max(self.next.load(Acquire), AcqRel);
    }

    fn at(&self, number: u64) -> &Fill {
        &self.ring[(number % self.ring.len() as u64) as usize]
    }
}
