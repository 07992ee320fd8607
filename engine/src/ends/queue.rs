//! The router's end of the command ring to one session.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use boltline_rings::Producer;
use boltline_rings::shared::Writer;

use crate::command::{Cmd, Command, MAX_PARTS, is_well_formed};
use crate::shared::SharedSession;
use crate::table::touched;

/// Why a request did not reach its session. Nothing was sent, and no event will follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SendError {
    /// The ring to the session is full, or inline the journal is too far behind. Room is kept for cancels.
    #[error("the ring to the session is full")]
    Full,
    /// The engine has stopped or is stopping, or has detached this strategy.
    #[error("the engine has stopped")]
    Closed,
}

enum Ring {
    Private(Producer<Command>),
    /// To a session in another process.
    Shared(Writer),
}

impl Ring {
    #[inline]
    fn capacity(&self) -> usize {
        match self {
            Self::Private(ring) => ring.capacity(),
            Self::Shared(ring) => ring.capacity(),
        }
    }

    #[inline]
    fn require_room(&mut self, slots: usize) -> Result<(), SendError> {
        let (has_room, is_closed) = match self {
            Self::Private(ring) => (ring.has_room(slots), ring.is_closed()),
            Self::Shared(ring) => ring.has_room(slots).map_or((false, true), |has_room| (has_room, false)),
        };
        match () {
            _ if is_closed => Err(SendError::Closed),
            _ if has_room => Ok(()),
            _ => Err(SendError::Full),
        }
    }

    /// Their room has been checked, so this fails only if the session has gone.
    #[inline(always)]
    fn push_all(&mut self, commands: &[Command]) -> bool {
        match self {
            Self::Private(ring) => ring.push_all(commands).is_ok(),
            Self::Shared(ring) => ring.push_all(zerocopy::transmute_ref!(commands)) == Ok(true),
        }
    }
}

pub(crate) struct Queue {
    ring: Ring,
    /// Commands for which there is room, and which the session is to see all at once.
    held: Vec<Command>,
    /// How many requests have been put in the ring or held.
    sent: u64,
}

impl Queue {
    pub fn new(ring: Producer<Command>) -> Self {
        Self::on(Ring::Private(ring))
    }

    pub fn shared(ring: Writer) -> Self {
        Self::on(Ring::Shared(ring))
    }

    fn on(ring: Ring) -> Self {
        Self { ring, held: touched(2 * MAX_PARTS), sent: 0 }
    }

    /// An eighth of the ring is kept for what reduces risk.
    #[inline]
    pub fn require_room(&mut self, slots: usize, reduces_risk: bool) -> Result<(), SendError> {
        let reserve = if reduces_risk { 0 } else { self.ring.capacity() / 8 };
        self.ring.require_room(self.held.len() + slots + reserve)
    }

    #[inline]
    pub fn push(&mut self, command: &Command, parts: &[Command], hold: bool) -> Result<(), SendError> {
        // So every test also shows that no honest strategy would be detached.
        debug_assert!(is_well_formed(command, parts), "{command:?} {parts:?}");
        let reduces_risk =
            command.only_pulls(parts) || matches!(command.cmd(), Some(Cmd::Cancel | Cmd::CancelAll | Cmd::MassCancel));
        self.require_room(1 + parts.len(), reduces_risk)?;
        if !hold && parts.is_empty() && self.held.is_empty() {
            if !self.ring.push_all(std::slice::from_ref(command)) {
                return Err(SendError::Closed);
            }
        } else {
            self.held.push(*command);
            self.held.extend_from_slice(parts);
            if !hold || self.held.len() >= MAX_PARTS {
                self.release();
            }
        }
        self.sent += 1;
        Ok(())
    }

    /// Returns whether anything was held.
    pub fn release(&mut self) -> bool {
        let released = !self.held.is_empty() && self.ring.push_all(&self.held);
        self.held.clear();
        released
    }

    /// Marks the place in the ring at which the strategy left. It takes no slot, since the ring may be full.
    pub fn leave(&self, session: &SharedSession, strategy: u8) {
        session.channels[usize::from(strategy)].left_after.store(self.sent, Release);
    }

    /// How many requests have been put in the ring or held.
    pub fn sent(&self) -> u64 {
        self.sent
    }

    /// How many requests the session has yet to deal with. In inline mode none is ever queued.
    pub fn waiting(&self, session: &SharedSession, strategy: u8) -> u64 {
        self.sent.saturating_sub(session.channels[usize::from(strategy)].taken.load(Acquire))
    }

    /// How many more orders the session's throttle has room for, once it has dealt with those on their way.
    #[inline(always)]
    pub fn room(&self, session: &SharedSession, strategy: u8) -> u32 {
        let channel = &session.channels[usize::from(strategy)];
        let waiting = if self.sent == 0 { 0 } else { self.sent.saturating_sub(channel.taken.load(Acquire)) };
        u64::from(channel.room.load(Relaxed)).saturating_sub(waiting) as u32
    }
}
