//! The router's end of the command ring to one session.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use boltline_rings::{Producer, PushError};

use super::SendError;
use crate::command::{Command, MAX_PARTS, Verb};
use crate::shared::Board;
use crate::table::touched;

pub(crate) struct Queue {
    ring: Producer<Command>,
    /// Commands for which there is room, and which the session is to see all at once.
    held: Vec<Command>,
    /// How many requests have been put in the ring or held.
    sent: u64,
}

impl Queue {
    pub fn new(ring: Producer<Command>) -> Self {
        Self { ring, held: touched(2 * MAX_PARTS), sent: 0 }
    }

    /// An eighth of the ring is kept for what reduces risk.
    #[inline]
    pub fn has_room(&mut self, slots: usize, reduces_risk: bool) -> bool {
        let reserve = if reduces_risk { 0 } else { self.ring.capacity() / 8 };
        self.ring.has_room(self.held.len() + slots + reserve)
    }

    #[inline]
    pub fn push(&mut self, command: &Command, parts: &[Command], hold: bool) -> Result<(), SendError> {
        let reduces_risk = command.only_pulls(parts)
            || matches!(command.verb(), Some(Verb::Cancel | Verb::CancelAll | Verb::MassCancel));
        if !self.has_room(1 + parts.len(), reduces_risk) {
            return Err(if self.ring.is_closed() { SendError::Closed } else { SendError::Full });
        }
        if !hold && parts.is_empty() && self.held.is_empty() {
            let mut claim = self
                .ring
                .try_claim()
                .map_err(|error| if error == PushError::Full { SendError::Full } else { SendError::Closed })?;
            *claim.slot() = *command;
            claim.commit();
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
        // Its room was checked, so this fails only if the session has gone.
        let released = !self.held.is_empty() && self.ring.push_all(&self.held).is_ok();
        self.held.clear();
        released
    }

    /// Marks the place in the ring at which the strategy left. It takes no slot, since the ring may be full.
    pub fn leave(&self, board: &Board, strategy: u8) {
        board.lanes[usize::from(strategy)].left_after.store(self.sent, Release);
    }

    /// How many requests the session has yet to deal with. In inline mode none is ever queued.
    pub fn waiting(&self, board: &Board, strategy: u8) -> u64 {
        self.sent.saturating_sub(board.lanes[usize::from(strategy)].taken.load(Acquire))
    }

    /// How many more orders the session's throttle has room for, once it has dealt with those on their way.
    pub fn room(&self, board: &Board, strategy: u8) -> u32 {
        let waiting = self.waiting(board, strategy).try_into().unwrap_or(u32::MAX);
        let free = board.throttle.0.load(Relaxed).min(board.lanes[usize::from(strategy)].share.load(Relaxed));
        free.saturating_sub(waiting)
    }
}
