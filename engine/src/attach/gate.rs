//! On a session's thread: copies one strategy's requests from its pipe to its private ring, and its events back.
//!
//! So an order takes no more hops between cores than one from a thread, and the session itself never reads shared
//! memory. Like the session, a gate does a bounded amount of work in a turn, and neither allocates nor waits.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use boltline_rings::Consumer;
use boltline_rings::shared::{Damaged, Message, Reader, Writer};
use crossbeam_channel::{Receiver, Sender};
use zerocopy::transmute;

use super::pipe::{MOST_SLOTS, Pipe, Word, slots_of, state};
use crate::channel::SharedChannel;
use crate::command::is_well_formed;
use crate::command::{Cmd, Command};
use crate::ends::Queue;
use crate::event::slot::Slot;
use crate::os::Parker;
use crate::session::{Past, Session};
use crate::shared::{Shared, SharedSession};
use crate::table::touched;

/// As many as the session takes from one strategy at a time.
const REQUESTS_A_TURN: usize = 32;
const EVENTS_A_TURN: usize = 256;
/// How long a thread may sleep on events that the pipe has no room for. A strategy does not ring when it makes room.
const BACKLOG_NS: u64 = 1_000_000;
/// Requests that the session answers by itself, as with a refusal, use no throttle and are journalled. So that a flood of
/// them cannot fill the journal and stop everyone's orders, a strategy has this many at once, and then one in this time.
const ANSWERS_AT_ONCE: u64 = 8192;
const NS_AN_ANSWER: u64 = 100_000;
pub(super) const DAMAGED: &str = "its shared memory was damaged";

/// From the handler. Each gets one reply.
#[expect(clippy::large_enum_variant, reason = "a box would be for the session's thread to free")]
pub(super) enum Call {
    /// The reply is the `Past`, filled in.
    Admit(Attachment, Past),
    /// With the reason.
    Dismiss(&'static str),
}

/// One attachment. The handler holds on to what is behind each `Arc`, so a gate never frees anything.
pub(super) struct Attachment {
    pipe: Arc<Pipe>,
    commands: Reader,
    events: Writer,
    /// The last event that the strategy had finished with when it came.
    handled: u32,
    lease_ms: u32,
    /// For the journal.
    name: Arc<str>,
    is_damaged: Arc<AtomicBool>,
    is_watched: bool,
    /// How many requests earlier processes made.
    earlier_requests: u64,
    polls: u64,
    /// The address of the instruments in force.
    instruments: usize,
    edition: u64,
    /// Why it is leaving, and how far its ring is still to be read, at most.
    leaving: Option<(&'static str, u64)>,
}

impl Attachment {
    pub fn new(pipe: Arc<Pipe>, handled: u32, lease_ms: u32, name: Arc<str>, is_damaged: Arc<AtomicBool>) -> Self {
        Self {
            commands: Reader::new(pipe.commands.clone()),
            events: Writer::new(pipe.events.clone()),
            pipe,
            handled,
            lease_ms,
            name,
            is_damaged,
            is_watched: false,
            earlier_requests: 0,
            polls: 0,
            instruments: 0,
            edition: 0,
            leaving: None,
        }
    }

    /// Whether the session takes orders, and for which partitions.
    fn show_link(&mut self, session: &Session, shared_session: &SharedSession) {
        for (word, partitions) in self.pipe.words(Word::Open).iter().zip(shared_session.open.chunks(64)) {
            word.store(partitions.iter().rfold(0, |bits, open| bits << 1 | u64::from(open.load(Relaxed))), Relaxed);
        }
        let instruments = Arc::as_ptr(session.ledger().rules.instruments()).addr();
        self.edition += u64::from(std::mem::replace(&mut self.instruments, instruments) != instruments);
        self.pipe.set(Word::Edition, self.edition);
    }

    /// Returns whether the state has changed.
    fn show_room(&self, shared: &Shared, shared_session: &SharedSession, channel: &SharedChannel) -> bool {
        self.pipe.set(Word::NextFree, shared_session.next_free_ns.load(Relaxed));
        [Word::Free, Word::Share]
            .into_iter()
            .for_each(|word| _ = self.pipe.set(word, channel.room.load(Relaxed).into()));
        self.pipe.set(Word::QuotedSides, channel.quoted_sides.load(Relaxed).into());
        self.pipe.set(Word::Taken, channel.taken.load(Relaxed) - self.earlier_requests);
        let flags = [
            (&shared_session.ready, state::READY),
            (&shared_session.lf, state::LF),
            (&channel.journal_broken, state::JOURNAL_BROKEN),
            (&shared.stopping, state::STOPPING),
        ];
        self.pipe.seal(Word::State, flags.iter().filter(|(flag, _)| flag.load(Acquire)).map(|(_, bit)| bit).sum())
    }
}

pub(crate) struct Gate {
    attachment: Option<Attachment>,
    queue: Queue,
    events: Consumer<Slot>,
    shared: Arc<Shared>,
    session: usize,
    strategy: u8,
    /// A process whose past is being gathered, and how many of the day's ids have been looked at.
    arriving: Option<(Attachment, Past, usize)>,
    /// The strategy's last event before the session took its commands.
    last_seq: u32,
    /// When it will again have all of [`ANSWERS_AT_ONCE`].
    rested_ns: u64,
    calls: Receiver<Call>,
    replies: Sender<Past>,
    parts: Vec<Command>,
    messages: Vec<Message>,
}

impl Gate {
    /// `place` is the session's and the strategy's.
    pub(super) fn new(
        (queue, events): (Queue, Consumer<Slot>),
        shared: Arc<Shared>,
        (session, strategy): (usize, u8),
        (calls, replies): (Receiver<Call>, Sender<Past>),
    ) -> Self {
        let (parts, messages) = (touched(u8::MAX.into()), touched(MOST_SLOTS));
        Self {
            attachment: None,
            queue,
            events,
            shared,
            session,
            strategy,
            arriving: None,
            last_seq: 0,
            rested_ns: 0,
            calls,
            replies,
            parts,
            messages,
        }
    }

    fn shared_session(&self) -> &SharedSession {
        &self.shared.sessions[self.session]
    }

    /// Whether the session has dealt with every request that has been let in.
    #[inline]
    fn is_clear(&self) -> bool {
        self.queue.waiting(self.shared_session(), self.strategy) == 0
    }

    /// Call it before the session takes its commands.
    #[inline]
    pub fn let_in(&mut self, session: &mut Session) {
        self.last_seq = session.ledger().out.last_seq(self.strategy);
        if self.is_clear() && !self.is_spent(session) && self.take_requests().is_err() {
            self.expel(session);
        }
    }

    /// Call it as soon as the session has taken commands.
    #[inline]
    pub fn charge(&mut self, session: &Session) {
        let answers = session.ledger().out.last_seq(self.strategy).wrapping_sub(self.last_seq);
        self.rested_ns = self.rested_ns.max(session.ledger().out.now_ns) + u64::from(answers) * NS_AN_ANSWER;
    }

    /// Call it just before [`Session::work`], so that a thread that was held up does not take that for a lapsed lease.
    #[inline]
    pub fn count_polls(&mut self, session: &Session) {
        if let Some(attachment) = self.attachment.as_mut().filter(|_| session.has_work()) {
            let polls = attachment.pipe.get(Word::Polls);
            if std::mem::replace(&mut attachment.polls, polls) != polls {
                self.shared.strategies[usize::from(self.strategy)].polls.fetch_add(1, Relaxed);
            }
        }
    }

    /// A process that is leaving is not held up, since its orders are pulled only after its last request.
    #[inline]
    fn is_spent(&self, session: &Session) -> bool {
        self.rested_ns > session.ledger().out.now_ns + ANSWERS_AT_ONCE * NS_AN_ANSWER && !self.has_work()
    }

    #[inline]
    fn take_requests(&mut self) -> Result<(), Damaged> {
        let Some(attachment) = &mut self.attachment else { return Ok(()) };
        for _ in 0..REQUESTS_A_TURN {
            let Some(head) = attachment.commands.peek(0)? else { break };
            let head: Command = transmute!(head);
            self.parts.clear();
            for part in 1..=usize::from(head.parts) {
                self.parts.push(transmute!(attachment.commands.peek(part)?.ok_or(Damaged)?));
            }
            if !is_well_formed(&head, &self.parts) {
                return Err(Damaged);
            }
            if self.queue.push(&head, &self.parts, false).is_err() {
                break;
            }
            attachment.commands.skip(1 + self.parts.len());
            // These walk through all the session's orders, so the socket and the others have a turn after each.
            if matches!(head.cmd(), Some(Cmd::Status | Cmd::CancelAll | Cmd::MassCancel)) {
                break;
            }
        }
        Ok(())
    }

    /// Call it at the end of every turn, after [`Session::publish`]. `worked` is what [`Session::work`] said.
    #[inline]
    pub fn let_out(&mut self, session: &mut Session, is_busy: bool, worked: bool) {
        if is_busy || self.has_work() || self.attachment.is_some() && !self.events.is_empty() {
            if self.pass_events(session, worked).is_err() {
                self.expel(session);
            }
            self.answer_calls(session);
        }
    }

    /// Whether a process is on its way in or out.
    #[inline]
    fn has_work(&self) -> bool {
        self.arriving.is_some() || self.attachment.as_ref().is_some_and(|attachment| attachment.leaving.is_some())
    }

    fn pass_events(&mut self, session: &Session, is_thorough: bool) -> Result<(), Damaged> {
        let Some(attachment) = &mut self.attachment else { return Ok(()) };
        let shared_session = &self.shared.sessions[self.session];
        let (channel, mut has_news) = (&shared_session.channels[usize::from(self.strategy)], false);
        for _ in 0..EVENTS_A_TURN {
            let Some(&first) = self.events.peek() else { break };
            if !attachment.events.has_room(slots_of(&first))? {
                break;
            }
            // A strategy that hears `Ready` must find the session ready.
            if first.is_about_the_link() {
                attachment.show_link(session, shared_session);
                attachment.show_room(&self.shared, shared_session, channel);
            }
            self.messages.clear();
            self.events.read_batch(slots_of(&first), |&slot| self.messages.push(transmute!(slot)));
            has_news |= attachment.events.push_all(&self.messages)?;
        }
        if is_thorough {
            attachment.show_link(session, shared_session);
        }
        has_news |= attachment.show_room(&self.shared, shared_session, channel);
        has_news |= attachment.pipe.seal(Word::Answered, channel.answered.load(Relaxed) as u32);
        // Any sooner, and the strategy would go to the journal for events that are on their way.
        has_news |= self.events.is_empty() && attachment.pipe.seal(Word::Missed, channel.missed.load(Relaxed));
        if has_news {
            attachment.pipe.ring();
        }
        Ok(())
    }

    fn answer_calls(&mut self, session: &mut Session) {
        if !self.calls.is_empty() {
            match (self.calls.try_recv(), &mut self.attachment) {
                (Ok(Call::Admit(attachment, past)), _) => self.arriving = Some((attachment, past, 0)),
                (Ok(Call::Dismiss(why)), Some(attachment)) => {
                    attachment.leaving =
                        Some((why, attachment.commands.position() + attachment.commands.capacity() as u64));
                }
                _ => self.reply(Past::default()),
            }
        }
        // What it asked for before it went is still done: it may have been a cancel of a persistent order.
        if let Some(Attachment { leaving: Some((why, end)), ref commands, .. }) = self.attachment
            && (commands.position() >= end || commands.peek(0) == Ok(None))
        {
            self.see_out(session, why);
        }
        let is_clear = self.is_clear();
        let is_gathered =
            |(_, past, from): &mut (_, Past, usize)| is_clear && session.gather_past(self.strategy, past, from);
        if let Some((attachment, past, _)) = self.arriving.take_if(is_gathered) {
            self.admit(session, attachment, past);
        }
    }

    fn admit(&mut self, session: &mut Session, mut attachment: Attachment, past: Past) {
        let channel = &self.shared_session().channels[usize::from(self.strategy)];
        channel.answered.store(0, Relaxed);
        attachment.earlier_requests = channel.taken.load(Relaxed);
        session.attached(self.strategy, &attachment.name, attachment.handled, attachment.lease_ms);
        self.attachment = Some(attachment);
        if self.pass_events(session, true).is_err() {
            self.expel(session);
        }
        self.reply(past);
    }

    #[cold]
    fn expel(&mut self, session: &mut Session) {
        self.attachment.iter().for_each(|attachment| attachment.is_damaged.store(true, Release));
        self.see_out(session, DAMAGED);
    }

    /// From here it is as if a router in this process had been dropped.
    fn see_out(&mut self, session: &mut Session, why: &str) {
        let Some(attachment) = self.attachment.take() else { return };
        session.detached(self.strategy, &attachment.name, why);
        self.queue.leave(self.shared_session(), self.strategy);
        self.shared.call_attention();
        if attachment.leaving.is_some() {
            drop(attachment);
            self.reply(Past::default());
        }
    }

    fn reply(&self, past: Past) {
        // There is room, since the handler waits for each reply before it calls again.
        self.replies.try_send(past).ok();
    }

    /// Call it before the thread parks. Returns how long it may sleep.
    pub fn doze(&mut self, session: &Session, parker: &Parker) -> u64 {
        let (has_work, is_clear, is_spent) = (self.has_work(), self.is_clear(), self.is_spent(session));
        let Some(attachment) = &mut self.attachment else { return if has_work && is_clear { 0 } else { u64::MAX } };
        attachment.is_watched = attachment.is_watched || parker.watch_input(attachment.pipe.bell()).is_ok();
        attachment.pipe.hush();
        attachment.pipe.doze();
        let room = self.events.peek().map(|first| attachment.events.has_room(slots_of(first)));
        match room {
            _ if is_clear && !is_spent && (has_work || attachment.commands.peek(0) != Ok(None)) => 0,
            Some(Ok(true) | Err(Damaged)) => 0,
            None if attachment.is_watched && !is_spent => u64::MAX,
            _ => BACKLOG_NS,
        }
    }

    pub fn wake_up(&self) {
        self.attachment.iter().for_each(|attachment| attachment.pipe.wake_up());
    }

    /// For when the session has ended. The strategy finds in the journal whatever the pipe has had no room for.
    pub fn end(mut self, session: &Session) {
        if self.pass_events(session, true).is_ok()
            && let Some(Attachment { pipe, .. }) = &self.attachment
        {
            pipe.seal(Word::Missed, session.ledger().out.last_seq(self.strategy));
            pipe.seal(Word::State, pipe.unseal(Word::State).unwrap_or(0) | state::ENDED);
            pipe.ring();
        }
    }
}
