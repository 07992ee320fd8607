//! In the strategy's process: does for a router what the sessions would, by copying from the pipes.
//!
//! The router has a [`Shared`] and event rings of its own, which it reads as in any other runtime.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, Release};

use boltline_base::Error;
use boltline_journal::Cursors;
use boltline_market::Instruments;
use boltline_rings::shared::{Damaged, Reader, Writer};
use boltline_rings::{Producer, ring};
use zerocopy::transmute;

use super::Line;
use super::pipe::{CHANGES, EVENTS, MOST_SLOTS, Pipe, Word, slots_of, state};
use super::protocol::{Standing, change_message};
use crate::channel::SharedChannel;
use crate::control::Control;
use crate::ends::{Change, Ends, EventReader, Queue, Routing};
use crate::event::slot::Slot;
use crate::ledger::PARTITIONS;
use crate::os::Parker;
use crate::shared::Shared;
use crate::table::touched;

/// How often a strategy that never parks asks the kernel whether the engine is still there.
const LOOK_NS: u64 = 10_000_000;

struct Branch {
    pipe: Pipe,
    events: Reader,
    /// To the router's reader of events.
    to_router: Producer<Slot>,
    /// The bits of the open partitions, as they were last copied.
    open: [AtomicU64; PARTITIONS / 64],
}

pub(crate) struct Link {
    pub line: Arc<Line>,
    /// By session.
    branches: Vec<Branch>,
    changes: Writer,
    shared: Arc<Shared>,
    strategy: usize,
    polls: u64,
    /// Of the instruments that the router has.
    edition: u64,
    next_look_ns: u64,
    /// The engine has died or hung up, or the memory is damaged.
    is_cut: bool,
    slots: Vec<Slot>,
}

impl Link {
    /// `control` is the stand-in. The rest is what the engine's welcome brought.
    pub fn new(
        line: Arc<Line>,
        control: &Control,
        strategy: usize,
        standings: &[Standing],
        files: Vec<OwnedFd>,
    ) -> Result<(Self, Ends), Error> {
        let (config, shared) = (control.config(), control.shared().clone());
        let (mut ends, mut branches, mut files) = (Ends::default(), Vec::new(), files.into_iter());
        let pairs = std::iter::from_fn(|| files.next().zip(files.next()));
        for (session, (standing, (memory, bell))) in standings.iter().zip(pairs).enumerate() {
            let pipe = Pipe::open(memory, bell)
                .map_err(|why| Error::runtime(format_args!("the engine's shared memory cannot be used: {why}")))?;
            let ((to_router, events), cursors) = (ring(EVENTS), Cursors::unshared());
            cursors.set(strategy, standing.handled.min(standing.past.last_seq).into());
            let of = (&shared.sessions[session], &shared.strategies[strategy]);
            let events = EventReader::new(events, of, (session, strategy), cursors, standing.earlier, line.clone());
            ends.readers.push(events.following(standing.past.last_seq));
            ends.queues.push(Queue::shared(Writer::new(pipe.commands.clone())));
            branches.push(Branch {
                events: Reader::new(pipe.events.clone()),
                pipe,
                to_router,
                open: Default::default(),
            });
        }
        let pasts = standings.iter().map(|standing| &standing.past);
        ends.routing = (pasts.len() > 1).then(|| Routing::new(config, strategy as u8, pasts));
        let (slots, changes) = (touched(MOST_SLOTS), Writer::new(branches[0].pipe.changes.clone()));
        Ok((
            Self {
                line,
                branches,
                changes,
                shared,
                strategy,
                polls: 0,
                edition: 0,
                next_look_ns: 0,
                is_cut: false,
                slots,
            },
            ends,
        ))
    }

    /// Has the engine's bells wake `parker`.
    pub fn watch(&self, parker: &Parker) -> std::io::Result<()> {
        self.branches.iter().try_for_each(|branch| parker.watch_input(branch.pipe.bell()))
    }

    /// Renews the lease, and brings in the events and the news. Returns false if the engine has detached the strategy.
    #[inline]
    pub fn hear(&mut self, now_ns: u64) -> bool {
        self.polls += 1;
        if now_ns >= self.next_look_ns {
            self.next_look_ns = now_ns + LOOK_NS;
            self.is_cut |= !self.branches[0].pipe.hush();
        }
        let (mut is_stopping, mut is_detached) = (false, false);
        for (branch, session) in self.branches.iter_mut().zip(&self.shared.sessions) {
            branch.pipe.words(Word::Polls)[0].store(self.polls, Relaxed);
            let state = branch.hear(&session.channels[self.strategy], &mut self.slots);
            is_detached |= branch.pipe.get(Word::Closed) != 0;
            self.is_cut |= state.is_err() || is_detached;
            let state = state.unwrap_or(0);
            session.ended.store(state & state::ENDED != 0, Relaxed);
            is_stopping |= state & state::STOPPING != 0;
        }
        self.shared.stopping.store(is_stopping || self.is_cut, Relaxed);
        if self.is_cut {
            self.shared.sessions.iter().for_each(|session| session.ended.store(true, Relaxed));
        }
        !is_detached
    }

    /// Whether nothing more will come.
    #[inline]
    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Whether the engine no longer takes requests for this session.
    #[inline]
    pub fn is_shut(&self, session: usize) -> bool {
        let pipe = &self.branches[session].pipe;
        pipe.unseal(Word::State).is_ok_and(|state| state & state::STOPPING != 0) || pipe.get(Word::Closed) != 0
    }

    /// Brings in what a router needs to choose a session.
    pub fn look_at_sessions(&self) {
        for (Branch { pipe, open, .. }, session) in self.branches.iter().zip(&self.shared.sessions) {
            let (channel, state) = (&session.channels[self.strategy], pipe.unseal(Word::State).unwrap_or(0));
            let is_there = !self.is_cut && pipe.get(Word::Closed) == 0;
            session.ready.store(is_there && state & state::READY != 0, Relaxed);
            session.lf.store(state & state::LF != 0, Relaxed);
            channel.taken.store(pipe.get(Word::Taken), Release);
            channel.quoted_sides.store(pipe.get(Word::QuotedSides) as u32, Relaxed);
            channel
                .room
                .store(if is_there { pipe.get(Word::Free).min(pipe.get(Word::Share)) as u32 } else { 0 }, Relaxed);
            session.next_free_ns.store(pipe.get(Word::NextFree), Relaxed);
            for ((word, known), partitions) in pipe.words(Word::Open).iter().zip(open).zip(session.open.chunks(64)) {
                let bits = word.load(Relaxed);
                if known.load(Relaxed) != bits {
                    known.store(bits, Relaxed);
                    partitions.iter().enumerate().for_each(|(n, open)| open.store(bits >> n & 1 == 1, Relaxed));
                }
            }
        }
    }

    /// The engine's instruments, if they have changed since this last gave them.
    pub fn new_instruments(&mut self) -> Result<Option<Instruments>, Error> {
        let edition = self.branches[0].pipe.get(Word::Edition);
        if std::mem::replace(&mut self.edition, edition) == edition {
            Ok(None)
        } else {
            self.line.instruments().map(Some)
        }
    }

    /// Returns how many were made, which none is once the engine has gone.
    pub fn change_all(&mut self, changes: impl Iterator<Item = Change>) -> usize {
        let (mut messages, mut made) = (changes.map(change_message).peekable(), 0);
        while messages.peek().is_some() {
            let is_written =
                messages.by_ref().take(CHANGES).all(|message| self.changes.push_all(&[message]) == Ok(true));
            match self.line.make_changes() {
                Ok(more) if is_written => made += more,
                _ => break,
            }
        }
        made
    }

    /// Tells the engine that the strategy has finished with every event that it has been given.
    #[inline]
    pub fn acknowledge(&self, readers: &[EventReader]) {
        for (branch, reader) in self.branches.iter().zip(readers) {
            branch.pipe.seal(Word::Handled, reader.last());
        }
    }

    #[inline]
    pub fn ring(&self, session: usize) {
        self.branches[session].pipe.ring();
    }

    /// Call it before the last [`hear`](Self::hear) ahead of a sleep, and [`wake_up`](Self::wake_up) after the sleep.
    pub fn doze(&mut self) {
        for Branch { pipe, .. } in &self.branches {
            self.is_cut |= !pipe.hush();
            pipe.doze();
        }
    }

    pub fn wake_up(&self) {
        self.branches.iter().for_each(|branch| branch.pipe.wake_up());
    }
}

impl Branch {
    /// Returns the session's state.
    #[inline]
    fn hear(&mut self, channel: &SharedChannel, slots: &mut Vec<Slot>) -> Result<u32, Damaged> {
        // These are read before the ring, which by then has whatever came before them.
        let state = self.pipe.unseal(Word::State)?;
        channel.missed.store(self.pipe.unseal(Word::Missed)?, Relaxed);
        channel.answered.store(self.pipe.unseal(Word::Answered)?.into(), Relaxed);
        channel.journal_broken.store(state & state::JOURNAL_BROKEN != 0, Relaxed);
        self.take_events(slots).map(|()| state)
    }

    #[inline]
    fn take_events(&mut self, slots: &mut Vec<Slot>) -> Result<(), Damaged> {
        while let Some(first) = self.events.peek(0)? {
            let first: Slot = transmute!(first);
            if !self.to_router.has_room(slots_of(&first)) {
                break;
            }
            slots.clear();
            slots.push(first);
            for part in 1..slots_of(&first) {
                slots.push(transmute!(self.events.peek(part)?.ok_or(Damaged)?));
            }
            if self.to_router.push_all(slots).is_err() {
                break;
            }
            self.events.skip(slots.len());
        }
        Ok(())
    }
}

impl Drop for Link {
    /// A `Control` may outlive the router, and hold the line.
    fn drop(&mut self) {
        self.line.hang_up();
    }
}
