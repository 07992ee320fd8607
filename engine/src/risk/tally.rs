//! A number that is changed under the lock of [`Counters`](super::Counters), and that any thread may read without it.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

/// Its changes are plain loads and stores, which cost a fraction of an atomic addition.
#[derive(Default)]
pub(super) struct Tally(AtomicI64);

impl Tally {
    pub fn new(value: i64) -> Self {
        Self(value.into())
    }

    #[inline(always)]
    pub fn get(&self) -> i64 {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    pub fn set(&self, value: i64) {
        self.0.store(value, Relaxed);
    }

    /// Returns the new value. It wraps, so that taking an amount away always undoes adding it.
    #[inline(always)]
    pub fn add(&self, change: i64) -> i64 {
        let value = self.get().wrapping_add(change);
        self.set(value);
        value
    }
}
