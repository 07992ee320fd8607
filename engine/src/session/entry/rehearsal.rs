//! Keeps the order path in the processor's caches, by taking a recent order along it again.
//!
//! A rehearsal reserves nothing, and the sender encodes it into an outbox that no socket reads.

use crate::command::{Command, Flags};
use crate::table::filled_array;

/// How long a spinning thread lets the path rest.
const PERIOD_NS: u64 = 50_000;
/// How many of the latest orders are rehearsed in turn. They are the likeliest to resemble the next.
const ORDERS: usize = 256;

pub(crate) struct Rehearsals {
    /// The latest orders that were sent, each with its strategy, in a ring.
    orders: Box<[(u8, Command); ORDERS]>,
    sent: usize,
    rehearsed: usize,
    due_ns: u64,
}

impl Rehearsals {
    pub(super) fn new() -> Self {
        Self { orders: filled_array((0, Command::default())), sent: 0, rehearsed: 0, due_ns: u64::MAX }
    }

    #[inline(always)]
    pub fn sent(&mut self, strategy: u8, order: &Command, now_ns: u64) {
        self.orders[self.sent % ORDERS] = (strategy, *order);
        (self.sent, self.due_ns) = (self.sent + 1, now_ns + PERIOD_NS);
    }

    #[inline(always)]
    pub fn is_due(&self, now_ns: u64) -> bool {
        now_ns >= self.due_ns
    }

    /// The order to rehearse now, if one is due.
    pub fn take(&mut self, now_ns: u64) -> Option<(u8, Command)> {
        if !self.is_due(now_ns) {
            return None;
        }
        (self.rehearsed, self.due_ns) = (self.rehearsed + 1, now_ns + PERIOD_NS);
        let (strategy, order) = self.orders[self.rehearsed % self.sent.clamp(1, ORDERS)];
        let mut order = Command { id: u64::MAX, subject: 0, ..order };
        order.flags.set(Flags::WARM_UP, true);
        Some((strategy, order))
    }
}
