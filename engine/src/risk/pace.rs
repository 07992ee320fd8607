//! How declared quotes share a sliding window of messages with orders: the throttle, or a `max_messages`.

/// A burst of this many orders finds room amid quotes.
const ROOM: u32 = 25;

/// The part of one window that declared quotes may use.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// How many of the window's messages they leave free.
    pub room: u32,
    /// How many may go at once after a quiet spell, beside the first.
    burst: u64,
    interval_ns: u64,
}

impl Pace {
    /// For a window that holds `count` messages.
    pub fn new(count: u32, window_ns: u64) -> Self {
        let (burst, room) = (count / 20, (count / 20).max(ROOM).min(count / 2));
        Self { room, burst: burst.into(), interval_ns: window_ns / u64::from(count - room - burst).max(1) }
    }

    /// When the message after one sent now may go, if the last answer to this was `paced_until_ns`.
    pub fn next_ns(&self, paced_until_ns: u64, now_ns: u64) -> u64 {
        paced_until_ns.max(now_ns.saturating_sub(self.burst * self.interval_ns)) + self.interval_ns
    }
}
