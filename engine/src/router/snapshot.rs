//! Asks every session for its open orders and positions, and joins the answers.

use std::sync::atomic::Ordering::Acquire;

use super::events::CATCH_UP_NS;
use super::{EventReader, Router, SendError};
use crate::command::{Cmd, Command};
use crate::ends::{join_answers, make_room};
use crate::event::Event;
use crate::shared::Shared;
use crate::status::Status;

impl Router {
    /// The strategy's open orders and positions, and the firm's. It waits until each session has dealt with every earlier
    /// request, and it allocates, so it is not for the order path.
    pub fn status(&mut self) -> Result<Status, SendError> {
        self.status_with(|router, is_answered| {
            router.renew_lease();
            router.pause(CATCH_UP_NS, |router| is_answered(&router.shared));
        })
    }

    /// The next of the events that `status` already reflects, waiting for it if need be. Once this gives `None`, the status
    /// is exactly the sum of the events that have been read.
    pub fn poll_before(&mut self, status: &Status) -> Option<Event> {
        self.acknowledge();
        loop {
            self.hear();
            // The events may be on their way through the engine's gate.
            let may_come = self.link.is_some() && !self.has_ended();
            let is_owed = |(reader, &seq): (&EventReader, &u32)| reader.last() < seq && (may_come || reader.has_next());
            let session = self.ends.readers.iter().zip(&status.seqs).position(is_owed)?;
            if let Some(event) = self.next_of(session) {
                return Some(event);
            }
            self.let_go();
            self.renew_lease();
            self.drive();
            self.pause(CATCH_UP_NS, |_| false);
        }
    }

    /// `idle` is called whenever there is nothing to do but let the sessions run.
    pub(crate) fn status_with(
        &mut self,
        mut idle: impl FnMut(&mut Self, &dyn Fn(&Shared) -> bool),
    ) -> Result<Status, SendError> {
        let was_batching = std::mem::take(&mut self.is_batching);
        self.send_held();
        let status = self.ask_all(&mut idle);
        self.is_batching = was_batching;
        status
    }

    fn ask_all(&mut self, idle: &mut impl FnMut(&mut Self, &dyn Fn(&Shared) -> bool)) -> Result<Status, SendError> {
        loop {
            (0..self.ends.queues.len()).try_for_each(|session| self.ask(session, idle))?;
            let Some(link) = &self.link else {
                self.rules();
                return Ok(join_answers(&self.shared, &self.rules.0, self.strategy));
            };
            if let Some(status) = link.line.status().map_err(|_| SendError::Closed)? {
                return Ok(status);
            }
        }
    }

    fn ask(
        &mut self,
        session: usize,
        idle: &mut impl FnMut(&mut Self, &dyn Fn(&Shared) -> bool),
    ) -> Result<(), SendError> {
        let channel = self.shared.sessions[session].channels[usize::from(self.strategy)].clone();
        loop {
            let id = channel.answered.load(Acquire) + 1;
            while let Err(error) = self.submit_apart(session, &Command::new(Cmd::Status, id)) {
                if error == SendError::Closed {
                    return Err(error);
                }
                idle(self, &|_| false);
            }
            let has_ended = |shared: &Shared| shared.sessions[session].ended.load(Acquire);
            while channel.answered.load(Acquire) != id {
                if has_ended(&self.shared) {
                    return Err(SendError::Closed);
                }
                idle(self, &|shared| channel.answered.load(Acquire) == id || has_ended(shared));
            }
            if !make_room(&channel) {
                return Ok(());
            }
        }
    }
}
