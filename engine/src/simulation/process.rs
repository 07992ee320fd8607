//! One run of the engine, stepped by hand.

use std::collections::VecDeque;
use std::io::Read;
use std::net::SocketAddr;
use std::sync::atomic::Ordering::Relaxed;

use boltline_feed::{Book, MAX_DEPTH, Source};
use boltline_journal::{Appender, Health, Writer};
use boltline_market::{Delta, InstrumentId, Price};
use boltline_rings::Consumer;

use super::{Counter, facts, inline};
use crate::assembly::Assembly;
use crate::command::Command;
use crate::config::Credential;
use crate::connect::{Assignment, Cause, Failure, Login, Request, handshake};
use crate::control::Control;
use crate::ends::{Change, SendError};
use crate::market_data::{Answer, Ask, MarketData};
use crate::os::Clock;
use crate::router::Router;
use crate::session::{Action, Sent, Session};
use crate::status::Status;

/// A session's end of one connection. The default is closed.
#[derive(Debug, Default)]
pub struct Socket {
    /// What has arrived, and the session has not read.
    pub inbound: VecDeque<u8>,
    /// What the session has written, for the caller to take.
    pub outbound: Vec<u8>,
    /// The most that one read gives.
    pub read_limit: usize,
    /// The socket takes no more while `outbound` is this long.
    pub write_limit: usize,
    /// The other end has closed, which the session finds once it has read `inbound`.
    pub peer_closed: bool,
    /// In ring mode, whether it takes a request as soon as that is ready, and not only after the turn's last.
    pub writes_at_once: bool,
    /// How many times it has taken all of what it was offered so, and how many times only some.
    pub offers_taken: [usize; 2],
    open: bool,
}

impl Socket {
    /// Whether the session still has it.
    pub fn is_open(&self) -> bool {
        self.open
    }

    fn take(&mut self, bytes: &[u8]) -> usize {
        let taken = bytes.len().min(self.write_limit.saturating_sub(self.outbound.len()));
        self.outbound.extend_from_slice(&bytes[..taken]);
        taken
    }

    /// Writes a request before its session has noted it.
    pub(super) fn offer(&mut self, bytes: &[u8], now_ns: u64) -> Option<Sent> {
        let taken = self.open.then(|| self.take(bytes))?;
        self.offers_taken[usize::from(taken < bytes.len())] += 1;
        Some(Sent { bytes: taken, at_ns: now_ns, done_ns: now_ns })
    }

    pub(super) fn flush(&mut self, session: &mut Session) {
        if let bytes @ [_, ..] = session.transmit()
            && self.open
        {
            let taken = self.take(bytes);
            session.sent(Sent { bytes: taken, at_ns: 0, done_ns: 0 });
        }
    }

    pub(super) fn receive(&mut self, session: &mut Session) -> bool {
        if !self.open || !session.is_recording() && !session.takes_messages() {
            return false;
        }
        let buffer = session.receive_buffer();
        let most = buffer.len().min(self.read_limit);
        match self.inbound.read(&mut buffer[..most]) {
            Ok(bytes @ 1..) => session.received(bytes),
            _ if self.peer_closed && self.inbound.is_empty() => {
                self.open = false;
                session.closed("the gateway closed the connection");
            }
            _ => return false,
        }
        true
    }
}

/// A session's attempt to connect. It ends with [`Process::connect`] or [`Process::fail_attempt`].
#[derive(Clone, Debug)]
pub struct Attempt {
    /// The message for a connection gateway.
    pub request: Vec<u8>,
    /// Whether to try the offer's gateways last first.
    pub prefer_secondary: bool,
}

/// A connection gateway's answer.
pub struct Offer(pub(super) handshake::Offer);

impl Offer {
    /// The primary gateway, then the secondary.
    pub fn gateways(&self) -> &[SocketAddr] {
        &self.0.gateways
    }
}

/// A running engine. Sessions and strategies are named by their places in the configuration.
pub struct Process {
    pub(super) sessions: Vec<Session>,
    /// In inline mode, what the strategy has asked of each session. Otherwise empty.
    pub(super) inline: Vec<Consumer<Command>>,
    attempts: Vec<Option<Attempt>>,
    pub(super) routers: Vec<Router>,
    pub(super) writers: Vec<Writer>,
    pub(super) market: Option<MarketData>,
    control: Control,
}

impl Process {
    pub(super) fn new(assembly: Assembly, is_inline: bool, now_ns: u64) -> Self {
        let Assembly { control, sessions, mut ends, writers, market } = assembly;
        let inline = if is_inline { inline::catch_commands(&mut ends[0]) } else { Vec::new() };
        let router = |(strategy, ends)| Router::new(control.clone(), strategy, ends, Clock::stopped_at(now_ns));
        let routers = ends.into_iter().enumerate().map(router).collect();
        Self { attempts: vec![None; sessions.len()], sessions, inline, routers, writers, market, control }
    }

    /// The kill switch, the modes and the limits.
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// A strategy's router. Its calls that wait would wait for ever: use `poll`, and [`status`](Self::status).
    ///
    /// Its clock shows the latest time that a session has been given. A real clock would reach the journal, whose
    /// compressed length decides what a power cut keeps.
    pub fn router(&mut self, strategy: usize) -> &mut Router {
        let now_ns = self.sessions.iter().map(|session| session.ledger().out.now_ns).max().unwrap_or(0);
        self.routers[strategy].stop_clock_at(now_ns);
        &mut self.routers[strategy]
    }

    /// Drops a strategy's router, and takes another.
    pub fn renew_router(&mut self, strategy: usize) {
        let ends = self.routers[strategy].leave();
        let clock = Clock::stopped_at(ends.started_ns);
        self.routers[strategy] = Router::new(self.control.clone(), strategy, ends, clock);
    }

    /// [`Router::set_reference_price`] at this time.
    pub fn set_reference_price(&self, instrument: InstrumentId, price: Price, now_ns: u64) -> bool {
        self.change(Change::ReferencePrice(instrument, price), now_ns)
    }

    /// [`Router::set_delta`] at this time.
    pub fn set_delta(&self, instrument: InstrumentId, delta: Delta, now_ns: u64) -> bool {
        self.change(Change::Delta(instrument, delta), now_ns)
    }

    /// Has the host's clock be this far ahead of the engine's.
    pub fn set_host_ahead_ns(&self, ahead_ns: i64) {
        self.control.shared().host_ahead_ns.store(ahead_ns, Relaxed);
    }

    fn change(&self, change: Change, now_ns: u64) -> bool {
        let (shared, stopped_clock) = (self.control.shared(), Clock::stopped_at(now_ns));
        change.apply(&shared.rules(), shared, 0, &stopped_clock)
    }

    /// One turn of the feed, in which these datagrams have come.
    pub fn hear<'a>(&mut self, datagrams: impl IntoIterator<Item = (Source, &'a [u8])>, now_ns: u64) {
        let Some(market) = &mut self.market else { return };
        datagrams.into_iter().for_each(|(source, datagram)| market.receive(source, datagram, now_ns));
        market.tend(now_ns, true);
    }

    /// [`Router::fetch_book`], to the greatest depth.
    pub fn book(&mut self, strategy: usize, instrument: InstrumentId, now_ns: u64) -> Option<Book> {
        match self.market.as_mut()?.answer(strategy as u8, Ask::Read(instrument, MAX_DEPTH), now_ns) {
            Ok(Answer::Book(book)) => Some(*book),
            _ => None,
        }
    }

    /// A session's journal writer, which moves nothing unless it is stepped.
    pub fn writer(&mut self, session: usize) -> &mut Writer {
        &mut self.writers[session]
    }

    /// Whether a session's journal is so far behind that a crash may lose records.
    pub fn may_lose_records(&mut self, session: usize) -> bool {
        let is_far_behind =
            |it: &mut Appender| it.health() != Health::Healthy && 2 * it.backlog_bytes() > it.ring_bytes();
        self.sessions[session].journal().is_some_and(is_far_behind)
    }

    /// Saves the halts that limits have caused, as the keeper's thread would.
    pub fn keep_modes(&self) {
        if self.control.shared().unsaved.receiver.try_recv().is_ok() {
            self.control.save_modes().expect("memory takes every write");
        }
    }

    /// One turn of a session's thread. Returns whether it found anything to do.
    pub fn step(&mut self, index: usize, now_ns: u64, socket: &mut Socket) -> bool {
        let session = &mut self.sessions[index];
        if session.has_ended() {
            return false;
        }
        session.set_time(now_ns);
        let has_prices = session.has_prices_to_see();
        if has_prices {
            session.see_prices(&mut |_: &[u8]| None);
            socket.flush(session);
        }
        if !self.inline.is_empty() {
            return self.poll_inline(index, now_ns, socket) | has_prices;
        }
        let at_once = socket.writes_at_once;
        let commanded =
            session.take_commands(&mut |bytes: &[u8]| if at_once { socket.offer(bytes, now_ns) } else { None });
        if commanded {
            socket.flush(session);
        }
        let busy = has_prices | commanded | socket.receive(session) | session.work(&mut |_: &[u8]| None);
        self.act(index, socket);
        let session = &mut self.sessions[index];
        if busy {
            session.publish();
        }
        session.take_told();
        session.tidy();
        busy
    }

    /// Does what the session's work has called for.
    pub(super) fn act(&mut self, index: usize, socket: &mut Socket) {
        while let Some(action) = self.sessions[index].next_action() {
            match action {
                Action::Close => socket.open = false,
                Action::Connect(request) => self.ask_connector(index, request),
            }
        }
        socket.flush(&mut self.sessions[index]);
    }

    /// Has `bytes` arrive, and steps the session until it has read them or hung up.
    pub fn feed(&mut self, session: usize, now_ns: u64, socket: &mut Socket, bytes: &[u8]) {
        socket.inbound.extend(bytes);
        while self.step(session, now_ns, socket) && socket.open && !socket.inbound.is_empty() {}
    }

    /// When the session must next be stepped, if nothing arrives.
    pub fn deadline_ns(&self, session: usize) -> u64 {
        self.sessions[session].deadline_ns()
    }

    /// No password is remembered here, so a refused one is tried again.
    fn ask_connector(&mut self, session: usize, request: Request) {
        let settings = &self.control.config().sessions[session];
        match request {
            Request::Connect { prefer_secondary } => {
                let request = handshake::request(settings.interface, &login(&settings.session)).to_vec();
                self.attempts[session] = Some(Attempt { request, prefer_secondary });
            }
            Request::Rejected { failure, .. } => self.sessions[session].connect_failed(&failure),
            Request::LoggedOn { .. } | Request::Changed { .. } => {}
        }
    }

    /// The session's attempt to connect, if it has a new one.
    pub fn take_attempt(&mut self, session: usize) -> Option<Attempt> {
        self.attempts[session].take()
    }

    /// Reads one message of a connection gateway's. `None` unless it is a good answer.
    pub fn read_offer(&self, session: usize, message: &[u8]) -> Option<Offer> {
        let config = self.control.config();
        let settings = &config.sessions[session];
        handshake::answer(message, settings.interface, config.environment, &login(&settings.session)).ok()?.map(Offer)
    }

    /// Tells the session that no gateway could be reached.
    pub fn fail_attempt(&mut self, session: usize, now_ns: u64) {
        self.sessions[session].set_time(now_ns);
        self.sessions[session].connect_failed(&Failure::new(Cause::Unreachable, "no gateway could be reached"));
    }

    /// Gives the session a connection to one of the offer's gateways. It is closed if the session does not want it.
    pub fn connect(&mut self, session: usize, now_ns: u64, Offer(offer): Offer) -> Socket {
        let settings = &self.control.config().sessions[session];
        let (own, traders) = (login(&settings.session), settings.traders.iter().map(login).collect());
        let assignment = Box::new(Assignment { lf: offer.lf, keys: offer.keys, session: own, traders });
        self.sessions[session].set_time(now_ns);
        let open = self.sessions[session].connected(assignment);
        Socket { open, read_limit: usize::MAX, write_limit: usize::MAX, ..Socket::default() }
    }

    /// [`Router::status`]. The sessions take their commands meanwhile, and what they send waits for their next step.
    pub fn status(&mut self, strategy: usize, now_ns: u64) -> Result<Status, SendError> {
        let mut turns = 0_u64;
        self.routers[strategy].status_with(|_, _| {
            // A session can be busy and still be waiting for time to pass.
            turns += 1;
            assert!(turns < 100_000, "no session answers");
            let (now_ns, mut busy) = (now_ns + turns.saturating_sub(100) * 1_000_000, false);
            for (index, commands) in self.inline.iter_mut().enumerate() {
                busy |= inline::carry_out(&mut self.sessions, index, commands, now_ns, &mut |_: &[u8]| None);
            }
            for session in &mut self.sessions {
                session.set_time(now_ns);
                busy |= session.take_commands(&mut |_: &[u8]| None) | session.work(&mut |_: &[u8]| None);
                session.publish();
            }
            // A strategy that has had its fill of refusals is heard again at the next tick.
            self.sessions.iter_mut().filter(|_| !busy).for_each(|session| session.set_time(session.deadline_ns()));
        })
    }

    /// What a session believes, as lines of text. A replay of its journal must give the same.
    pub fn facts(&self, session: usize) -> Vec<String> {
        facts::of(self.sessions[session].ledger())
    }

    /// The totals that the cumulative limits are checked against. Only those that some limit reads are kept.
    pub fn counters(&self) -> Vec<Counter> {
        facts::counters(&self.control.shared().rules())
    }

    /// Has the sessions log out, which takes more steps.
    pub fn stop(&self) {
        self.control.shared().stop();
    }

    /// Whether every session has stopped for good.
    pub fn has_ended(&self) -> bool {
        self.sessions.iter().all(Session::has_ended)
    }

    /// Ends the run cleanly, with the journals closed.
    pub fn close(self) -> Result<(), boltline_journal::Error> {
        self.writers.into_iter().try_for_each(Writer::close)
    }
}

fn login(credential: &Credential) -> Login {
    let password = credential.read_password().expect("a simulation's passwords are not in files");
    Login { id: credential.id, password, new: None, change_now: false, was_rejected: false }
}
