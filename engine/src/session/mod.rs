//! One ETI session, as a state machine with no socket and no clock.
//!
//! Whoever drives it sets the time with [`Session::set_time`], and then in any order:
//!
//! - feeds it commands ([`take_commands`](Session::take_commands), or [`command`](Session::command) on the strategy's
//!   own thread), bytes ([`receive_buffer`](Session::receive_buffer), then [`received`](Session::received)), and the
//!   outcome of connecting ([`connected`](Session::connected), [`dial_failed`](Session::dial_failed),
//!   [`closed`](Session::closed));
//! - calls [`work`](Session::work), which runs the timers and sends whatever has become due;
//! - carries out each [`next_action`](Session::next_action), writes out [`transmit`](Session::transmit), and reports
//!   that with [`transmitted`](Session::transmitted);
//! - calls [`tidy`](Session::tidy) and [`publish`](Session::publish) once the bytes are on their way.
//!
//! The session decides; its [`Ledger`] remembers.

mod admin_requests;
mod cancels;
mod checks;
mod commands;
mod declared;
mod draft;
mod encode;
mod guests;
mod inbox;
mod link;
mod modes;
mod orders;
mod outbox;
mod parts;
mod planner;
mod recovery;
mod rehearsal;
mod replay;
mod retry;
mod services;
mod sweep;
mod throttle;
mod timers;
mod traders;
mod trial;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, Release};

use boltline_rings::Consumer;
use boltline_wire::Message;
pub(crate) use guests::Past;
pub(crate) use replay::{Replay, Resume};
pub(crate) use trial::{Ruling, Trial};
use zerocopy::IntoBytes;

use crate::command::Command;
use crate::config::{Application, Config, Environment, SessionConfig};
use crate::dial;
use crate::event::Mode;
use crate::lane::Lane;
use crate::ledger::Ledger;
use crate::record::{Entry, SYSTEM, Timing, kind};
use crate::risk::ReduceOnly;
use crate::shared::{Board, Shared};
use crate::table::{touched, touched_queue};

const MS: u64 = 1_000_000;
const SECOND: u64 = 1000 * MS;

/// What the session needs done outside itself.
#[derive(Debug)]
pub(crate) enum Action {
    /// Pass this to the dialer.
    Dial(dial::Request),
    /// Close the socket.
    Close,
}

/// A `send`: how many bytes it took, and when it began and returned.
#[derive(Clone, Copy)]
pub(crate) struct Sent {
    pub bytes: usize,
    pub at_ns: u64,
    pub done_ns: u64,
}

/// Offered a request's bytes the moment that they are ready, before the session has so much as noted the request. If it
/// gives `None`, they stay for [`Session::transmit`].
pub(crate) trait Write: FnMut(&[u8]) -> Option<Sent> {}

impl<F: FnMut(&[u8]) -> Option<Sent>> Write for F {}

/// For a request that is to go out with others.
fn hold(_: &[u8]) -> Option<Sent> {
    None
}

/// The session's end of one strategy's rings, and what it last saw of that strategy.
struct Port {
    commands: Consumer<Command>,
    lane: Arc<Lane>,
    taken: u64,
    mode: Mode,
    reduce_only: ReduceOnly,
    halts: u32,
    /// The last of the lane's `left_after` that has been acted on.
    left_after: u64,
    lease: Option<modes::Lease>,
    /// Refusals since the last tick. Past a budget, the strategy's ring is left alone until the next.
    refusals: u32,
    /// The number of its latest `Ready` event.
    ready_seq: u32,
}

pub(crate) struct Session {
    pub ledger: Ledger,
    throttle: throttle::Throttle,
    outbox: outbox::Outbox,
    inbox: inbox::Inbox,
    ports: Vec<Port>,
    /// By profile.
    senders: Vec<encode::Sender>,
    /// It takes new orders.
    ready: bool,
    shared: Arc<Shared>,
    generation: u64,
    /// Counts down the sessions that have yet to adopt the rules that this one has.
    adopting: Option<Arc<AtomicUsize>>,
    next_tick_ns: u64,
    /// How long the first request of the next `send` was in its ring.
    ring_ns: u32,
    link: link::Link,
    traders: Vec<traders::Trader>,
    admin_requests: admin_requests::AdminRequests,
    subscriptions: services::Subscriptions,
    recovery: recovery::Recovery,
    sweeps: sweep::Sweeps,
    declared: declared::Declared,
    watch: timers::Watch,
    actions: VecDeque<Action>,
    /// A request of many parts, as it is read, checked and encoded.
    parts: Vec<Command>,
    draft: draft::Draft,
    scratch: Vec<u8>,
    rehearsal: rehearsal::Rehearsal,
    index: usize,
    settings: SessionConfig,
    application: Application,
    environment: Environment,
}

impl Session {
    /// `ledger` has been replayed, and has its journal and event rings.
    fn new(
        config: &Config,
        index: usize,
        shared: Arc<Shared>,
        ledger: Ledger,
        commands: Vec<Consumer<Command>>,
    ) -> Self {
        let settings = config.sessions[index].clone();
        let lanes = shared.sessions[index].lanes.iter().cloned();
        let ports = commands.into_iter().zip(lanes).zip(&config.strategies).map(|((commands, lane), strategy)| Port {
            commands,
            lane,
            taken: 0,
            mode: Mode::Active,
            reduce_only: ReduceOnly::No,
            halts: 0,
            left_after: 0,
            lease: strategy.lease_ms.map(modes::Lease::new),
            refusals: 0,
            ready_seq: 0,
        });
        let shares = config.strategies.iter().map(|strategy| strategy.throttle_share_percent);
        Self {
            throttle: throttle::Throttle::new(settings.cancel_reserve_percent, shares),
            outbox: outbox::Outbox::new(),
            inbox: inbox::Inbox::new(),
            ports: ports.collect(),
            senders: config.profiles.iter().map(|profile| encode::Sender::new(profile, &settings)).collect(),
            ready: false,
            generation: u64::MAX,
            adopting: None,
            next_tick_ns: 0,
            ring_ns: Timing::NO_RING,
            link: link::Link::new(&settings, ledger.out.now_ns),
            traders: settings.traders.iter().map(|credential| traders::Trader::new(credential.id)).collect(),
            admin_requests: admin_requests::AdminRequests::new(),
            subscriptions: services::Subscriptions::new(&settings),
            recovery: recovery::Recovery::new(),
            sweeps: sweep::Sweeps::new(ledger.orders.capacity()),
            declared: declared::Declared::new(ledger.orders.capacity()),
            watch: timers::Watch::default(),
            actions: touched_queue(64),
            parts: touched(u8::MAX.into()),
            draft: draft::Draft::new(),
            scratch: touched(boltline_wire::MAX_MESSAGE_LEN),
            rehearsal: rehearsal::Rehearsal::new(),
            application: config.application.clone(),
            environment: config.environment,
            ledger,
            shared,
            index,
            settings,
        }
    }

    /// Time never runs backwards here, whatever the clock does.
    #[inline]
    pub fn set_time(&mut self, now_ns: u64) {
        self.ledger.out.now_ns = self.ledger.out.now_ns.max(now_ns);
    }

    #[inline]
    fn now(&self) -> u64 {
        self.ledger.out.now_ns
    }

    fn board(&self) -> &Board {
        &self.shared.sessions[self.index]
    }

    /// Runs the timers, obeys the switches, and sends what has become due. Returns whether there was any of that.
    #[inline]
    pub fn work(&mut self, write: &mut dyn Write) -> bool {
        let has_work = self.has_work();
        if has_work {
            self.work_now(true, write);
        }
        has_work
    }

    /// Whether [`work`](Self::work) would do anything.
    #[inline]
    pub fn has_work(&self) -> bool {
        self.ledger.has_work | (self.now() >= self.next_tick_ns) | self.needs_attention()
    }

    /// Whether [`work`](Self::work) would do something that the latest input has caused, or that is overdue.
    #[inline]
    pub fn is_pressed(&self) -> bool {
        // A timer that has only just fallen due can wait until the strategy has had its event.
        self.ledger.has_work || self.now().wrapping_sub(MS) >= self.next_tick_ns || self.has_unsent()
    }

    /// The timers judge the gateway's silence, so they run only where the socket has just been read.
    #[inline(never)]
    fn work_now(&mut self, with_timers: bool, write: &mut dyn Write) {
        self.raise_protections(write);
        while let Some(trip) = self.ledger.next_trip() {
            self.shared.trip(trip);
        }
        if self.needs_attention() {
            self.attend(write);
        }
        self.throttle.expire(self.now());
        if with_timers && self.now() >= self.next_tick_ns {
            self.tick();
        }
        self.recover();
        self.ledger.has_work = false;
        self.send_cancels();
        self.send_replaces();
        self.send_admin_requests();
        // Not between two commands, or a reprice would go out in pieces.
        if with_timers && self.now() >= self.declared.next_ns() {
            self.send_declared();
        }
        self.next_tick_ns = self.next_tick_ns.min(self.declared.next_ns());
    }

    /// When [`work`](Self::work) must next be called, if nothing else happens.
    pub fn deadline_ns(&self) -> u64 {
        let is_due = self.ledger.has_work || self.needs_attention() || self.has_commands();
        if is_due { 0 } else { self.next_tick_ns }
    }

    #[inline]
    pub fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// The strategies that have been given events since this was last called, as bits.
    #[inline]
    pub fn take_told(&mut self) -> u64 {
        std::mem::take(&mut self.ledger.out.told)
    }

    #[inline(always)]
    pub fn has_unsent(&self) -> bool {
        !self.outbox.is_empty()
    }

    /// Whether a request about orders or quotes is unanswered.
    #[inline]
    pub fn awaits_an_answer(&self) -> bool {
        self.ledger.requests.len > 0
    }

    /// The bytes to write to the socket.
    #[inline]
    pub fn transmit(&self) -> &[u8] {
        self.outbox.unsent()
    }

    /// The socket took this many of them. If that is not all, new orders are refused until it has taken the rest.
    #[inline]
    pub fn transmitted(&mut self, bytes: usize) {
        self.outbox.advance(bytes, self.ledger.out.now_ns);
    }

    /// [`transmitted`](Self::transmitted), from a caller that has timed it.
    #[inline(always)]
    pub fn sent(&mut self, sent: Sent) {
        if sent.bytes > 0 {
            let span = |from_ns: u64, to_ns: u64| to_ns.saturating_sub(from_ns).try_into().unwrap_or(u32::MAX);
            let ring_ns = std::mem::replace(&mut self.ring_ns, Timing::NO_RING);
            let timing =
                Timing { ring_ns, checks_ns: span(self.now(), sent.at_ns), send_ns: span(sent.at_ns, sent.done_ns) };
            self.ledger.out.record(kind::TIMING, SYSTEM, [timing.as_bytes()]);
        }
        self.transmitted(sent.bytes);
    }

    /// Does what was put off to get an order or an event out sooner.
    #[inline(always)]
    pub fn tidy(&mut self) {
        self.ledger.tidy();
        for cipher in [&mut self.outbox.cipher, &mut self.inbox.cipher].into_iter().flatten() {
            if cipher.wants_refill() {
                cipher.refill();
            }
        }
    }

    /// Shows the routers how much room there is.
    pub fn publish(&mut self) {
        let has_room = self.outbox.takes_orders() && self.ledger.out.is_recording() && self.ledger.has_room(1);
        let free = if has_room { self.throttle.free() } else { 0 };
        self.board().next_free_ns.store(self.throttle.next_free_ns().unwrap_or(0), Relaxed);
        for (strategy, port) in self.ports.iter().enumerate() {
            port.lane.room.store(free.min(self.throttle.free_share(strategy as u8)), Relaxed);
            port.lane
                .quoted_sides
                .store(self.ledger.quoted_sides[strategy] + self.declared.waiting_by[strategy], Relaxed);
            port.lane.taken.store(port.taken, Release);
        }
    }

    /// Sends a request about orders or quotes. The caller then tells the ledger.
    #[inline(always)]
    fn send<M: Message>(&mut self, strategy: u8, entry: &Entry, message: &M, write: &mut (impl Write + ?Sized)) {
        self.outbox.push_request(&mut self.ledger.out, strategy, entry.as_bytes(), message.as_bytes());
        self.write_out(strategy, write);
    }

    /// The same for the request in `draft`, whose message is in `scratch`.
    #[inline(always)]
    fn send_draft(&mut self, strategy: u8, write: &mut dyn Write) {
        self.outbox.push_request(&mut self.ledger.out, strategy, self.draft.entries().as_bytes(), &self.scratch);
        self.write_out(strategy, write);
    }

    #[inline(always)]
    fn write_out(&mut self, strategy: u8, write: &mut (impl Write + ?Sized)) {
        self.offer(write);
        self.throttle.sent(strategy);
    }

    #[inline(always)]
    fn offer(&mut self, write: &mut (impl Write + ?Sized)) {
        if let Some(sent) = write(self.outbox.unsent()) {
            self.sent(sent);
        }
    }

    /// Sends a request that is not about orders. What is journalled has no passwords.
    fn send_plain<M: Message>(&mut self, mut message: M) {
        self.outbox.push_secret(message.as_bytes());
        boltline_wire::redact(self.settings.interface, message.as_mut_bytes());
        self.ledger.out.record(kind::SENT, SYSTEM, [message.as_bytes()]);
    }
}
