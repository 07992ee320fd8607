//! Every protocol by which session threads share a risk counter. None waits for another thread.
//!
//! This file depends on nothing but its parent's `atomic`, so that the same text runs under loom.

use super::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use super::atomic::{AtomicI64, AtomicU64, AtomicUsize, fence};

/// A running total. Each is judged by its own value alone, so relaxed ordering is enough.
#[derive(Default)]
pub struct Tally(AtomicI64);

impl Tally {
    #[inline]
    pub fn get(&self) -> i64 {
        self.0.load(Relaxed)
    }

    /// Wraps, so that taking an amount away always undoes adding it.
    #[inline]
    pub fn add(&self, change: i64) {
        self.0.fetch_add(change, Relaxed);
    }

    /// Returns the total that it replaces.
    pub fn set(&self, total: i64) -> i64 {
        self.0.swap(total, Relaxed)
    }

    /// For amounts that only accumulate, and could otherwise wrap round to below their limit.
    pub fn add_capped(&self, change: i64) {
        const CAP: i64 = i64::MAX / 2;
        let _ = self.0.fetch_update(Relaxed, Relaxed, |total| Some(total.saturating_add(change).clamp(-CAP, CAP)));
    }

    /// Adds `more`, unless that would pass `limit`: then gives what the total would have been. Adding nothing passes.
    #[inline(always)]
    pub fn take(&self, more: i64, limit: i64) -> Result<(), i64> {
        // Neither is negative, so this cannot overflow, and nor can a sum that passes the test.
        let room = limit.wrapping_sub(more);
        let mut total = self.get();
        loop {
            if total > room {
                std::hint::cold_path();
                return if more == 0 { Ok(()) } else { Err(total.saturating_add(more)) };
            }
            match self.0.compare_exchange(total, total.wrapping_add(more), Relaxed, Relaxed) {
                Ok(_) => return Ok(()),
                Err(changed) => total = changed,
            }
        }
    }
}

/// Work that any thread may call for, and that only one does at a time.
#[derive(Default)]
pub struct Turn(AtomicUsize);

impl Turn {
    /// Runs `work`, unless another thread is running it. That thread then runs it once more, and sees all that this one
    /// did before the call.
    pub fn take(&self, mut work: impl FnMut()) {
        if self.0.fetch_add(1, AcqRel) > 0 {
            return;
        }
        let mut calls = 1;
        while calls > 0 {
            work();
            calls = self.0.fetch_sub(calls, AcqRel) - calls;
        }
    }
}

/// A true sliding window: the times at which the last `count` events leave it, in a ring.
pub struct Window {
    span_ns: u64,
    expiries_ns: Box<[AtomicU64]>,
    oldest: AtomicUsize,
}

impl Window {
    /// `count` is at least 1.
    pub fn new(count: usize, span_ns: u64) -> Self {
        let expiries_ns = (0..count).map(|_| AtomicU64::new(0)).collect();
        let window = Self { span_ns, expiries_ns, oldest: AtomicUsize::new(0) };
        // Writes to every page now.
        window.clear();
        window
    }

    pub fn shape(&self) -> (usize, u64) {
        (self.expiries_ns.len(), self.span_ns)
    }

    pub fn is_full(&self, now_ns: u64) -> bool {
        self.vacancy(now_ns).is_none()
    }

    /// Counts an event unless the window is full.
    pub fn try_record(&self, now_ns: u64) -> bool {
        while let Some((at, expiry_ns)) = self.vacancy(now_ns) {
            // The first exchange spreads threads over the slots. The second is what keeps the limit: however far the
            // ring has turned meanwhile, a slot is taken only if it has expired.
            if self.oldest.compare_exchange(at, self.after(at), AcqRel, Acquire).is_ok()
                && self.expiries_ns[at].compare_exchange(expiry_ns, self.expiry(now_ns), AcqRel, Acquire).is_ok()
            {
                return true;
            }
        }
        false
    }

    /// Counts an event in any case. Returns whether the window was full already.
    pub fn record(&self, now_ns: u64) -> bool {
        let (Ok(at) | Err(at)) = self.oldest.fetch_update(AcqRel, Acquire, |at| Some(self.after(at)));
        self.expiries_ns[at].swap(self.expiry(now_ns), AcqRel) > now_ns
    }

    /// Counts the events that a window of another shape remembers.
    pub fn inherit(&self, earlier: &Self) {
        let (newer, older) = earlier.expiries_ns.split_at(earlier.oldest.load(Acquire));
        for expiry_ns in older.iter().chain(newer) {
            if let Some(time_ns) = expiry_ns.load(Acquire).checked_sub(earlier.span_ns) {
                self.record(time_ns);
            }
        }
    }

    pub fn clear(&self) {
        self.expiries_ns.iter().for_each(|expiry_ns| expiry_ns.store(0, Release));
    }

    /// The oldest slot and its contents, if it has expired.
    fn vacancy(&self, now_ns: u64) -> Option<(usize, u64)> {
        loop {
            let at = self.oldest.load(Acquire);
            let expiry_ns = self.expiries_ns[at].load(Acquire);
            if expiry_ns <= now_ns {
                return Some((at, expiry_ns));
            }
            // Else another thread has just taken this slot, and the next may be free.
            if self.oldest.load(Acquire) == at {
                return None;
            }
        }
    }

    fn after(&self, at: usize) -> usize {
        if at + 1 == self.expiries_ns.len() { 0 } else { at + 1 }
    }

    fn expiry(&self, now_ns: u64) -> u64 {
        now_ns.saturating_add(self.span_ns)
    }
}

/// How far one session's best order on one side of one instrument reaches: a buy's price, or a sell's negated.
/// Two opposite orders can trade if their reaches add up to zero or more. Only its own session writes it.
pub struct Best(AtomicI64);

impl Best {
    /// The reach of no order at all, which is below that of any order.
    pub const NONE: i64 = i64::MIN;

    pub fn empty() -> Self {
        Self(AtomicI64::new(Self::NONE))
    }

    pub fn publish(&self, reach: i64) {
        self.0.store(reach, Relaxed);
    }

    /// Publishes an order, unless it would cross the `opposite` side of some session: then gives that side's reach.
    pub fn try_publish(&self, reach: i64, opposite: &[Self]) -> Result<(), i64> {
        let before = self.0.load(Relaxed);
        self.publish(before.max(reach));
        // Of two threads that each publish, fence and look, at least one sees the other. Both may, and both refuse.
        fence(SeqCst);
        let facing = opposite.iter().map(|best| best.0.load(Relaxed)).max().unwrap_or(Self::NONE);
        if facing.saturating_add(reach) < 0 {
            return Ok(());
        }
        self.publish(before);
        Err(facing)
    }
}
