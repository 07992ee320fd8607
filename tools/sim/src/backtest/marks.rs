//! The market's prices through a backtest, at evenly spaced moments that grow further apart as it goes on.

use boltline::{InstrumentId, Price};

const MAX_MOMENTS: usize = 1_024;
const FIRST_INTERVAL_NS: u64 = 10_000_000;

pub(super) struct Marks {
    /// Oldest first, each with the prices of what was held then.
    pub moments: Vec<(u64, Vec<(InstrumentId, Price)>)>,
    interval_ns: u64,
    due_ns: u64,
}

impl Marks {
    pub fn new(first_ns: u64) -> Self {
        Self { moments: Vec::new(), interval_ns: FIRST_INTERVAL_NS, due_ns: first_ns }
    }

    #[inline]
    pub fn is_due(&self, now_ns: u64) -> bool {
        now_ns >= self.due_ns
    }

    pub fn add(&mut self, now_ns: u64, prices: Vec<(InstrumentId, Price)>) {
        if self.moments.len() == MAX_MOMENTS {
            self.moments = std::mem::take(&mut self.moments).into_iter().step_by(2).collect();
            self.interval_ns *= 2;
        }
        self.moments.push((now_ns, prices));
        self.due_ns = now_ns + self.interval_ns;
    }
}
