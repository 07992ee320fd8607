//! The inline runtime, in which the strategy's thread calls the sessions itself.
//!
//! A real inline router owns its sockets and its clock. Here the router's commands are caught as it makes them, and the
//! sessions then get the same calls, in the same order, as that router and its drivers would make.

use boltline_rings::{Consumer, ring};

use super::{Process, Socket};
use crate::command::Command;
use crate::ends::{Ends, Queue};
use crate::session::{Session, Write};

/// More than any one call of a router makes, or any flood of them between two steps.
const SLOTS: usize = 512;

/// Takes the place of the strategy's rings to the sessions. Gives each session's commands.
pub(super) fn catch_commands(ends: &mut Ends) -> Vec<Consumer<Command>> {
    let (producers, consumers): (Vec<_>, _) = ends.queues.iter().map(|_| ring(SLOTS)).unzip();
    ends.queues = producers.into_iter().map(Queue::new).collect();
    consumers
}

/// Carries out what the strategy has asked of one session. Returns whether there was anything.
pub(super) fn carry_out(
    sessions: &mut [Session],
    index: usize,
    commands: &mut Consumer<Command>,
    now_ns: u64,
    write: &mut impl Write,
) -> bool {
    let mut any = false;
    while let Some(command) = commands.pop() {
        let mut parts = Vec::new();
        if command.parts > 0 {
            commands.read_batch(command.parts.into(), |part| parts.push(*part));
            sessions[index].set_parts(&parts);
        }
        sessions[index].set_time(now_ns);
        if !sessions[index].can_take() {
            // New limits count every session's orders, and this thread is the one that must add them.
            while sessions.iter_mut().map(|it| it.can_take() || it.has_ended()).filter(|can| !can).count() > 0 {}
        }
        sessions[index].command(0, &command, write);
        if sessions.len() > 1 {
            sessions[index].publish();
        }
        any = true;
    }
    any
}

impl Process {
    /// In inline mode, does the session's part of the router's latest calls. A request that is `held`, as in a batch, waits
    /// for [`release`](Self::release). In ring mode this does nothing.
    pub fn finish_call(&mut self, index: usize, now_ns: u64, socket: &mut Socket, held: bool) {
        let Some(commands) = self.inline.get_mut(index) else { return };
        let mut write = |bytes: &[u8]| if held { None } else { socket.offer(bytes, now_ns) };
        if carry_out(&mut self.sessions, index, commands, now_ns, &mut write) && !held {
            self.release(index, socket);
        }
    }

    /// In inline mode, ends a batch.
    pub fn release(&mut self, index: usize, socket: &mut Socket) {
        if !self.inline.is_empty() {
            socket.flush(&mut self.sessions[index]);
            self.sessions[index].tidy();
        }
    }

    /// One session's share of an inline `poll`, which leaves for later whatever an event need not wait for.
    pub(super) fn poll_inline(&mut self, index: usize, now_ns: u64, socket: &mut Socket) -> bool {
        self.finish_call(index, now_ns, socket, false);
        let session = &mut self.sessions[index];
        let (received, mut worked) = (socket.receive(session), false);
        if !received || session.is_pressed() || session.has_fills_to_see() {
            worked = session.work(&mut |_: &[u8]| None);
            self.act(index, socket);
        }
        if self.sessions.len() > 1 && received | worked {
            self.sessions[index].publish();
        }
        if !received {
            self.sessions[index].tidy();
        }
        received | worked
    }
}
