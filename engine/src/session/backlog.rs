//! Keeps the session from making records faster than the journal's writer takes them.
//!
//! | The writer is behind by | The session |
//! |---|---|
//! | half of the staging ring | takes no orders, and refuses them more slowly |
//! | five eighths | lets requests wait, from the first that it would refuse |
//! | three quarters | stops reading its socket, so that TCP holds the rest |
//!
//! A writer that has failed or stalled is not waited for, since cancels and fills matter more. Records then go to memory
//! once the ring is full, until that too is short.

use std::sync::atomic::Ordering::Release;

use boltline_journal::{Health, MAX_SPILL_BYTES};

use super::SECOND;
use crate::event::Alarm;
use crate::event::slot::{ABSENT, Slot};
use crate::ledger::Publisher;
use crate::shared::SharedSession;

/// How long a writer may move nothing before it is taken to have stalled.
const PATIENCE_NS: u64 = SECOND;
/// The most refusals that one strategy gets in a tick of a millisecond, and the same while the writer is behind.
const REFUSALS: u32 = 256;
const FEW_REFUSALS: u32 = 16;

#[derive(Default)]
pub(crate) struct Backlog {
    /// What was wrong with the journal at the last look.
    alarm: Option<Alarm>,
    /// What the writer had yet to take then, and the size of the ring.
    bytes: usize,
    ring_bytes: usize,
    /// When the writer was last seen to be near, or to gain.
    moved_at_ns: u64,
    is_stalled: bool,
}

impl Backlog {
    pub fn is_failing(&self) -> bool {
        self.alarm.is_some()
    }

    /// Looks at the writer afresh, and raises an alarm if its health has changed.
    #[cold]
    pub fn measure(&mut self, out: &mut Publisher, shared: &SharedSession) {
        let now_ns = out.now_ns;
        let Some(journal) = out.journal() else { return };
        let (health, bytes) = (journal.health(), journal.backlog_bytes());
        if health == Health::Healthy || bytes < self.bytes || self.alarm.is_none() {
            self.moved_at_ns = now_ns;
        }
        (self.bytes, self.ring_bytes) = (bytes, journal.ring_bytes());
        self.is_stalled = health == Health::DiskFailed || now_ns >= self.moved_at_ns + PATIENCE_NS;
        let errno = journal.disk_error().and_then(|error| error.raw_os_error());
        let (alarm, number) = match health {
            Health::Healthy => (None, ABSENT),
            Health::Behind => (Some(Alarm::JournalBehind), ABSENT),
            Health::DiskFailed => (Some(Alarm::JournalFailed), errno.map_or(ABSENT, |errno| errno as u64)),
            Health::Broken => (Some(Alarm::JournalBroken), ABSENT),
        };
        if std::mem::replace(&mut self.alarm, alarm) != alarm {
            shared.channels.iter().for_each(|it| it.journal_broken.store(health == Health::Broken, Release));
            out.announce(Slot { number, ..Slot::alarm(alarm.unwrap_or(Alarm::JournalRestored)) });
        }
    }

    /// Whether the backlog is under so many eighths of the ring, or of the memory that a stalled writer is allowed.
    fn is_under(&self, ring_eighths: usize, spill_eighths: usize) -> bool {
        let most = match self.is_stalled {
            false => self.ring_bytes / 8 * ring_eighths,
            true => self.ring_bytes + MAX_SPILL_BYTES / 8 * spill_eighths,
        };
        matches!(self.alarm, None | Some(Alarm::JournalBroken)) || self.bytes < most
    }

    /// How many refusals each strategy may have until the next tick. `None` leaves it what it has.
    pub fn refusals(&self) -> Option<u32> {
        self.is_under(5, 2).then_some(if self.is_failing() { FEW_REFUSALS } else { REFUSALS })
    }

    /// Whether there is room for what the gateway may have sent.
    pub fn takes_messages(&self) -> bool {
        self.is_under(6, 4)
    }

    /// Whether the writer is expected to make room soon.
    pub fn is_moving(&self) -> bool {
        !self.is_stalled
    }
}
