//! The engine's time: the wall clock as it was at start-up, plus the processor's counter since.
//!
//! So it never steps, whatever happens to the wall clock, and it costs one instruction to read and a few to scale.

use std::time::{SystemTime, UNIX_EPOCH};

#[derive(Clone)]
pub(crate) struct Clock {
    counter: quanta::Clock,
    origin: u64,
    origin_ns: u64,
}

impl Clock {
    pub fn new() -> Self {
        let counter = quanta::Clock::new();
        let origin_ns = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as u64);
        Self { origin: counter.raw(), origin_ns, counter }
    }

    /// Nanoseconds since the Unix epoch.
    #[inline]
    pub fn now_ns(&self) -> u64 {
        self.origin_ns + self.counter.delta_as_nanos(self.origin, self.counter.raw())
    }
}
