//! The engine and the exchange, moved from one moment at which something is due to the next.
//!
//! The exchange's clock runs behind the engine's by the latency from it. So what it sends is heard at once, and only
//! requests wait, for both latencies.

use std::collections::VecDeque;
use std::mem;
use std::path::PathBuf;

use boltline::simulation::{self, Member, Process, Socket};
use boltline::{Error, Segment};
use boltline_feed::{Channel, Line, Source};

use super::folder::Folder;
use super::marks::Marks;
use super::{Outcome, tally};
use crate::{ConnectionId, Datagram, Exchange, FeedChannel, Gateway, Output, Throttle};

/// How long the engine takes over a request that it answers itself, or over work that it has left unfinished.
const TURN_NS: u64 = 1_000;
/// The most moments that pass before the router is heard again.
const MOMENTS_A_PASS: usize = 4_096;
/// The most steps that a session takes in one moment.
const STEPS_A_MOMENT: usize = 64;

pub(super) struct Plan {
    pub folder: Folder,
    pub members: Vec<Member>,
    /// The engine's feeds, in order.
    pub feeds: Vec<(Segment, u16)>,
    pub warnings: Vec<String>,
    pub throttle: Throttle,
    pub recording: Option<PathBuf>,
    /// The latency to the exchange, and from it.
    pub to_ns: u64,
    pub from_ns: u64,
    /// When the engine starts, when the market opens, and when the sessions are told to log out.
    pub start_ns: u64,
    pub opens_ns: u64,
    pub end_ns: u64,
}

#[derive(Default)]
struct Link {
    socket: Socket,
    connection: Option<ConnectionId>,
}

pub(super) struct World {
    plan: Plan,
    now_ns: u64,
    process: Process,
    exchange: Exchange,
    /// When the exchange next has something due by the engine's clock, apart from its recording and in it.
    timers_due_ns: u64,
    replay_due_ns: u64,
    /// By session.
    links: Vec<Link>,
    /// Each with its time of arrival, by the engine's clock.
    requests: VecDeque<(u64, Output)>,
    marks: Marks,
    failure: Option<Error>,
    is_finished: bool,
}

impl World {
    pub fn new(plan: Plan, process: Process, exchange: Exchange) -> Self {
        Self {
            now_ns: plan.start_ns,
            process,
            exchange,
            timers_due_ns: 0,
            replay_due_ns: if plan.recording.is_some() { 0 } else { u64::MAX },
            links: plan.members.iter().map(|_| Link::default()).collect(),
            requests: VecDeque::new(),
            marks: Marks::new(plan.opens_ns),
            failure: None,
            is_finished: false,
            plan,
        }
    }

    /// Does all that is due now. Returns when something next is.
    #[inline]
    fn turn(&mut self) -> u64 {
        let now_ns = self.now_ns;
        let has_exchange_run = self.exchange_due_ns() <= now_ns;
        if has_exchange_run {
            self.run_exchange();
        }
        if now_ns >= self.plan.end_ns {
            self.plan.end_ns = u64::MAX;
            self.process.stop();
        }
        // The answers come before the feed, so that it knows which of the orders that it shows are ours.
        let (mut sessions_due_ns, mut feed_due_ns) = (self.run_sessions(), self.process.feed_deadline_ns());
        if has_exchange_run || feed_due_ns <= now_ns {
            self.run_feed();
            (sessions_due_ns, feed_due_ns) = (self.run_sessions(), self.process.feed_deadline_ns());
        }
        if self.marks.is_due(now_ns) {
            self.mark();
        }
        let engine_due_ns = Some(sessions_due_ns.min(feed_due_ns)).filter(|&due_ns| due_ns > now_ns);
        engine_due_ns.unwrap_or(now_ns + TURN_NS).min(self.exchange_due_ns()).min(self.plan.end_ns)
    }

    #[inline]
    fn exchange_due_ns(&self) -> u64 {
        self.requests.front().map_or(u64::MAX, |(due_ns, _)| *due_ns).min(self.timers_due_ns).min(self.replay_due_ns)
    }

    /// A time of the exchange's, by the engine's clock.
    #[inline]
    fn heard_ns(&self, due_ns: Option<u64>) -> u64 {
        due_ns.map_or(u64::MAX, |due_ns| due_ns.saturating_add(self.plan.from_ns))
    }

    #[inline]
    fn run_exchange(&mut self) {
        let (now_ns, there_ns) = (self.now_ns, self.now_ns - self.plan.from_ns);
        if self.timers_due_ns <= now_ns || self.requests.front().is_some_and(|(due_ns, _)| *due_ns <= now_ns) {
            self.exchange.advance(there_ns);
            while let Some((_, request)) = self.requests.pop_front_if(|(due_ns, _)| *due_ns <= now_ns) {
                match request {
                    Output::Bytes(connection, bytes) => self.exchange.receive(connection, &bytes, there_ns),
                    Output::Close(connection) => self.exchange.close(connection, there_ns),
                }
            }
            self.timers_due_ns = self.heard_ns(self.exchange.timers_due_ns());
        } else {
            self.exchange.advance_replay(there_ns);
        }
        while let Some(answer) = self.exchange.poll_output() {
            self.deliver(answer);
        }
        let was_playing = self.replay_due_ns != u64::MAX;
        self.replay_due_ns = self.heard_ns(self.exchange.replay_due_ns());
        if was_playing && self.replay_due_ns == u64::MAX {
            // The strategy has its turn at the last datagram before the sessions stop.
            self.plan.end_ns = self.plan.end_ns.min(now_ns + TURN_NS);
        }
    }

    fn deliver(&mut self, answer: Output) {
        let (Output::Bytes(connection, _) | Output::Close(connection)) = answer;
        let Some(link) = self.links.iter_mut().find(|link| link.connection == Some(connection)) else { return };
        match answer {
            Output::Bytes(_, bytes) => link.socket.inbound.extend(bytes),
            Output::Close(_) => link.socket.peer_closed = true,
        }
    }

    #[inline]
    fn run_feed(&mut self) {
        while let Some(Datagram { segment, partition, channel, bytes, .. }) = self.exchange.poll_datagram() {
            let channel = if channel == FeedChannel::Snapshot { Channel::Snapshot } else { Channel::Incremental };
            if channel == Channel::Snapshot {
                // A product that has just begun to be published has new timers.
                self.timers_due_ns = self.heard_ns(self.exchange.timers_due_ns());
            }
            if let Some(feed) = self.plan.feeds.iter().position(|&feed| feed == (segment, partition)) {
                self.process.receive(Source { feed, channel, line: Line::A }, &bytes, self.now_ns);
            }
            self.exchange.reuse(bytes);
        }
        self.process.hear([], self.now_ns);
    }

    /// Returns when a session is next due.
    #[inline]
    fn run_sessions(&mut self) -> u64 {
        let mut due_ns = u64::MAX;
        for session in 0..self.links.len() {
            let mut own_ns = self.session_due_ns(session);
            if own_ns <= self.now_ns {
                own_ns = self.run_session(session);
                // What it did may have given an earlier session work.
                due_ns = (0..session).map(|other| self.session_due_ns(other)).fold(due_ns, u64::min);
            }
            due_ns = due_ns.min(own_ns);
        }
        due_ns
    }

    #[inline]
    fn session_due_ns(&self, session: usize) -> u64 {
        let socket = &self.links[session].socket;
        match () {
            _ if self.process.session_has_ended(session) => u64::MAX,
            _ if socket.is_open() && (socket.peer_closed || !socket.inbound.is_empty()) => 0,
            _ => self.process.deadline_ns(session),
        }
    }

    #[inline(never)]
    fn run_session(&mut self, session: usize) -> u64 {
        for _ in 0..STEPS_A_MOMENT {
            let (link, arrives_ns) = (&mut self.links[session], self.now_ns + self.plan.to_ns + self.plan.from_ns);
            let was_busy = self.process.step(session, self.now_ns, &mut link.socket);
            if let Some(connection) = link.connection.filter(|_| !link.socket.outbound.is_empty()) {
                self.requests.push_back((arrives_ns, Output::Bytes(connection, mem::take(&mut link.socket.outbound))));
            }
            if let Some(connection) = link.connection.take_if(|_| !link.socket.is_open()) {
                self.requests.push_back((arrives_ns, Output::Close(connection)));
            }
            if let Some(attempt) = self.process.take_attempt(session)
                && self.connect(session, &attempt.request).is_none()
            {
                self.process.fail_attempt(session, self.now_ns);
            }
            if self.process.is_writer_due(session) {
                self.write_journal(session);
            }
            if !was_busy || self.session_due_ns(session) > self.now_ns {
                break;
            }
        }
        self.session_due_ns(session)
    }

    /// The connection gateway answers at once.
    fn connect(&mut self, session: usize, request: &[u8]) -> Option<()> {
        let (there_ns, mut answer) = (self.now_ns - self.plan.from_ns, Vec::new());
        self.timers_due_ns = 0;
        let asked = self.exchange.open(Gateway::PrimaryConnection, there_ns)?;
        self.exchange.receive(asked, request, there_ns);
        while let Some(output) = self.exchange.poll_output() {
            match output {
                Output::Bytes(connection, bytes) if connection == asked => answer.extend(bytes),
                other => self.deliver(other),
            }
        }
        self.exchange.close(asked, there_ns);
        let offer = self.process.read_offer(session, &answer)?;
        let connection = Some(self.exchange.open(Gateway::Primary, there_ns)?);
        self.links[session] = Link { socket: self.process.connect(session, self.now_ns, offer), connection };
        Some(())
    }

    fn write_journal(&mut self, session: usize) {
        if let Err(error) = self.process.writer(session).step() {
            self.failure.get_or_insert(Error::runtime(error));
            self.process.stop();
        }
    }

    /// Notes the market's price of each instrument that is held.
    #[cold]
    fn mark(&mut self) {
        let held = self.plan.members.iter().flat_map(|member| self.exchange.positions(member.id).into_keys());
        self.marks.add(self.now_ns, held.filter_map(|id| Some((id, self.process.market_price(id)?))).collect());
    }

    /// The router keeps the world alive, so the folder's lock cannot wait for the world to be dropped.
    pub fn finish(&mut self) -> Result<Outcome, Error> {
        let outcome = self.close_and_tally();
        self.plan.folder.unlock();
        outcome
    }

    fn close_and_tally(&mut self) -> Result<Outcome, Error> {
        self.process.stop();
        while !self.process.has_ended() {
            simulation::World::pass(self, u64::MAX, &|| false);
        }
        self.mark();
        self.is_finished = true;
        let closed = self.process.close_journals();
        self.failure.take().map_or(closed, Err)?;
        if let Some((replayed, path)) = self.exchange.replayed().zip(self.plan.recording.as_ref()) {
            replayed.error.iter().try_for_each(|error| Err(Error::config(error)))?;
            if replayed.products == 0 && (replayed.has_ended || self.exchange.products_without_books() > 0) {
                let why = match self.exchange.products_without_books() {
                    0 => "it has none of the masters' products",
                    _ => "it starts after the day's first message, and no whole snapshot followed",
                };
                return Err(Error::config(format_args!("{} showed no book: {why}", path.display())));
            }
        }
        tally::outcome(&self.plan, &self.exchange, &self.marks, self.now_ns)
    }
}

impl simulation::World for World {
    fn process(&mut self) -> &mut Process {
        &mut self.process
    }

    #[inline]
    fn now_ns(&self) -> u64 {
        self.now_ns
    }

    fn pass(&mut self, mut until_ns: u64, has_event: &dyn Fn() -> bool) {
        let began_ns = self.now_ns;
        if self.process.has_ended() {
            return;
        }
        for _ in 0..MOMENTS_A_PASS {
            let due_ns = self.turn();
            if has_event() {
                // An event always takes some time, or a strategy that answered each with a request would stop the clock.
                until_ns = until_ns.min(if self.now_ns > began_ns { self.now_ns } else { began_ns + TURN_NS });
            }
            if self.now_ns >= until_ns || self.process.has_ended() {
                return;
            }
            self.now_ns = due_ns.clamp(self.now_ns + 1, until_ns);
        }
    }

    fn write_journals(&mut self) {
        if !self.is_finished {
            (0..self.links.len()).for_each(|session| self.write_journal(session));
        }
    }
}
