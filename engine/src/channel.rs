//! What one session shows to one strategy, besides its events.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crossbeam_utils::CachePadded;

use crate::status::Snapshot;

/// The parts of [`SharedChannel::quoted_sides`].
pub(crate) mod quoting {
    /// Quotes that the strategy has cancelled by product are not yet confirmed gone.
    pub const LEAVING: u32 = 1 << 31;
    /// Its declarations are in a lasting backlog at the throttle.
    pub const THROTTLED: u32 = 1 << 30;
    /// How many sides it has that are live, unconfirmed or waiting.
    pub const SIDES: u32 = THROTTLED - 1;
}

#[derive(Default)]
pub(crate) struct SharedChannel {
    /// The number of the latest event that is in the journal but not in the ring.
    pub missed: CachePadded<AtomicU32>,
    /// The journal has dropped records, so a router that is behind must not wait for them.
    pub journal_broken: AtomicBool,
    /// How many of the strategy's requests the session has dealt with. It is stored after the figures below.
    pub taken: AtomicU64,
    /// How many requests the strategy had made when its router was last dropped.
    pub left_after: AtomicU64,
    /// How many of the strategy's orders the throttle would let out.
    pub room: AtomicU32,
    pub quoted_sides: AtomicU32,
    /// The id of the last status request that `snapshot` answers.
    pub answered: AtomicU64,
    pub snapshot: Mutex<Snapshot>,
}
