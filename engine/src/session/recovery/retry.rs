//! When a retransmission that has failed is asked for again.

use crate::session::MS;

const FIRST_WAIT_NS: u64 = 250 * MS;
/// After this many failures in a row, nothing waits for the retransmission any longer.
const PATIENCE: u8 = 3;

/// The failures in a row of one stream's retransmissions. The default has had none.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Retry {
    at_ns: u64,
    failures: u8,
    /// One of them was a time-out, so the exchange has had its time.
    pub timed_out: bool,
    /// An alarm has been raised for them.
    pub is_reported: bool,
}

impl Retry {
    pub fn is_due(&self, now_ns: u64) -> bool {
        now_ns >= self.at_ns
    }

    pub fn make_due(&mut self) {
        self.at_ns = 0;
    }

    /// Each failure doubles the wait, up to `longest_wait_ns`.
    pub fn failed(&mut self, now_ns: u64, longest_wait_ns: u64) {
        self.at_ns = now_ns + (FIRST_WAIT_NS << self.failures.min(16)).min(longest_wait_ns);
        self.failures = self.failures.saturating_add(1);
    }

    pub fn has_failed_often(&self) -> bool {
        self.failures >= PATIENCE
    }

    /// Whether `ready` has waited long enough for this stream.
    pub fn has_had_its_turn(&self) -> bool {
        self.timed_out || self.has_failed_often()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_the_longest() {
        let mut retry = Retry::default();
        for wait_ms in [250, 500].into_iter().chain([900; 300]) {
            retry.failed(0, 900 * MS);
            assert!(!retry.is_due(wait_ms * MS - 1) && retry.is_due(wait_ms * MS), "{wait_ms}");
        }
    }
}
