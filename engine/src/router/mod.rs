//! A strategy's side of the engine: its calls, and its events.

mod attached;
mod change;
mod feed;
mod queue;
mod requests;
mod routing;
mod snapshot;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use boltline_base::Error;
use boltline_market::{Delta, InstrumentId, Instruments, Price};
pub(crate) use change::Change;
pub(crate) use feed::Feed;
use multiversion::multiversion;
pub(crate) use queue::Queue;
pub use requests::SendError;
pub(crate) use routing::Routing;
pub(crate) use snapshot::{join_answers, make_room};

use crate::attach::Link;
use crate::command::{Command, MAX_PARTS};
use crate::config::{Config, Idle, ProfileId};
use crate::control::Control;
use crate::event::{Event, Pool};
use crate::request::SessionId;
use crate::risk::Rules;
use crate::runtime::{Clock, Driver, Parker, Premises, Spin, Started, Waker, open_inline};
use crate::shared::{Shared, lock};
use crate::table::touched;

/// In inline mode, how many waiting events may be handed over before the sockets are read again.
const EVENTS_A_TURN: u32 = 64;
/// How long to sleep while the journal's writer brings events that the ring had no room for.
const CATCH_UP_NS: u64 = 1_000_000;

/// What a strategy has of the engine, which outlives each of its routers. The lists are by session.
#[derive(Default)]
pub(crate) struct Ends {
    pub queues: Vec<Queue>,
    pub feeds: Vec<Feed>,
    /// With one session there is nothing to choose, and the session itself knows the ids.
    pub routing: Option<Routing>,
    /// When the engine started, which decides the day of its journals.
    pub started_ns: u64,
    parker: Option<Parker>,
}

impl Ends {
    pub fn new(started_ns: u64) -> Self {
        Self { started_ns, ..Self::default() }
    }
}

/// How much of a session's throttle this strategy can use now, from [`Router::throttle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Throttle {
    /// How many orders or replaces would go out. The reserve for cancels is not among them.
    pub free: u32,
    /// How long until another slot frees. `None` if none is taken, or all wait for an answer.
    pub next_free_in: Option<Duration>,
}

/// One strategy's way to every session: [`place`](Self::place), [`replace`](Self::replace) and [`cancel`](Self::cancel)
/// go out, and [`poll`](Self::poll) or [`wait`](Self::wait) brings the events.
///
/// It works the same in both runtimes, and [in a process of its own](Self::attach).
/// A request that is stopped by a check gives a `Refused` event, not an error.
/// Dropping the router cancels the strategy's quotes and non-persistent orders.
pub struct Router {
    /// The sessions, if this thread drives them. Otherwise empty.
    drivers: Vec<Driver>,
    /// The way to the engine, if it is in another process.
    link: Option<Box<Link>>,
    ends: Ends,
    clock: Clock,
    strategy: u8,
    is_batching: bool,
    /// The feed to look at first, so that one busy session cannot starve the rest.
    turn: usize,
    /// Events handed over since the sockets were last read.
    undriven: u32,
    /// Whether the last turn at the sockets found them all empty.
    is_drained: bool,
    lease_ns: Option<u64>,
    idle: Idle,
    spin: Spin,
    /// The rules, and the generation at which they were fetched.
    rules: (Arc<Rules>, u64),
    parts: Vec<Command>,
    pool: Pool,
    shared: Arc<Shared>,
    control: Control,
    /// `None` in a simulation. It comes last, so that the journals close after the sessions have gone.
    premises: Option<Arc<Premises>>,
}

impl Router {
    /// Starts an engine whose sessions are driven by the calling thread, for the configuration's first strategy.
    ///
    /// An order is on the socket before [`place`](Self::place) returns. In exchange, the sessions live only while
    /// [`poll`](Self::poll) or [`wait`](Self::wait) is being called: a stall of three heartbeats loses them, and with
    /// them their non-persistent orders. A session's `cpu` and `realtime_priority` apply to the calling thread.
    pub fn inline(config: Config) -> Result<Self, Error> {
        let Started { premises, drivers } = open_inline(config)?;
        Self::on_premises(premises, 0, drivers, Spin::Busy)
    }

    pub(crate) fn on_premises(
        premises: Arc<Premises>,
        strategy: usize,
        drivers: Vec<Driver>,
        spin: Spin,
    ) -> Result<Self, Error> {
        let desk = &premises.control.shared().strategies[strategy];
        let ends = lock(&premises.ends)[strategy].take();
        let ends = ends.ok_or_else(|| Error::runtime(format_args!("strategy {} already has a router", desk.name)))?;
        let bell = desk.bell.clone();
        let mut router = Self::new(premises.control.clone(), strategy, ends, premises.clock);
        (router.drivers, router.spin, router.premises) = (drivers, spin, Some(premises));
        if router.ends.parker.is_none() {
            router.ends.parker = Some(Parker::new(bell).map_err(Error::runtime)?);
        }
        Ok(router)
    }

    pub(crate) fn new(control: Control, strategy: usize, ends: Ends, clock: Clock) -> Self {
        let (config, shared) = (control.config(), control.shared().clone());
        Self {
            drivers: Vec::new(),
            link: None,
            ends,
            clock,
            strategy: strategy as u8,
            is_batching: false,
            turn: 0,
            undriven: 0,
            is_drained: true,
            lease_ns: config.strategies[strategy].lease_ms.map(|ms| u64::from(ms) * 1_000_000),
            idle: config.idle,
            spin: Spin::Yield,
            rules: (shared.rules(), u64::MAX),
            parts: touched(MAX_PARTS),
            pool: Pool::new(),
            shared,
            control,
            premises: None,
        }
    }

    /// The next event, if there is one. It never blocks. In inline mode it is also what keeps the sessions going.
    #[inline]
    pub fn poll(&mut self) -> Option<Event> {
        self.renew_lease();
        if self.drivers.is_empty() {
            return self.poll_rings();
        }
        #[multiversion(targets("x86_64+avx2+bmi2"))]
        fn poll_inline(router: &mut Router) -> Option<Event> {
            let ([driver], [feed]) = (&mut router.drivers[..], &mut router.ends.feeds[..]) else {
                return router.poll_many();
            };
            if feed.has_next() && router.undriven < EVENTS_A_TURN {
                router.undriven += 1;
            } else {
                router.undriven = 0;
                router.is_drained = !driver.turn(false);
            }
            feed.next(&mut router.pool)
        }
        poll_inline(self)
    }

    #[inline(never)]
    fn poll_many(&mut self) -> Option<Event> {
        if self.undriven < EVENTS_A_TURN && self.ends.feeds.iter().any(Feed::has_next) {
            self.undriven += 1;
        } else {
            self.drive();
        }
        self.next_of_many()
    }

    #[inline(always)]
    fn poll_rings(&mut self) -> Option<Event> {
        if self.link.is_some() { self.poll_afar() } else { self.next_event() }
    }

    #[inline]
    fn renew_lease(&self) {
        if self.lease_ns.is_some() {
            self.shared.strategies[usize::from(self.strategy)].polls.fetch_add(1, Relaxed);
        }
    }

    /// One turn of every session.
    fn drive(&mut self) {
        (self.undriven, self.is_drained) = (0, true);
        for driver in &mut self.drivers {
            self.is_drained &= !driver.turn(self.ends.routing.is_some());
        }
    }

    #[inline(always)]
    fn next_event(&mut self) -> Option<Event> {
        if let [feed] = &mut self.ends.feeds[..] {
            return feed.next(&mut self.pool);
        }
        self.next_of_many()
    }

    fn next_of_many(&mut self) -> Option<Event> {
        for _ in 0..self.ends.feeds.len() {
            self.turn = if self.turn + 1 < self.ends.feeds.len() { self.turn + 1 } else { 0 };
            if let Some(event) = self.next_of(self.turn) {
                return Some(event);
            }
        }
        None
    }

    fn next_of(&mut self, session: usize) -> Option<Event> {
        let feed = &mut self.ends.feeds[session];
        let event = feed.next(&mut self.pool)?;
        if let Some(routing) = &mut self.ends.routing
            && feed.is_first_sight()
        {
            routing.saw(&event);
        }
        Some(event)
    }

    /// Waits up to `timeout` for the next event, spinning or parked as the configuration's `idle` says.
    ///
    /// It returns `None` early if a [`Waker`] asks, or if the engine has stopped and every event has been read.
    pub fn wait(&mut self, timeout: Duration) -> Option<Event> {
        let deadline_ns = self.clock.now_ns().saturating_add(timeout.as_nanos().try_into().unwrap_or(u64::MAX));
        loop {
            let had_ended = self.has_ended();
            if let Some(event) = self.poll() {
                return Some(event);
            }
            let is_over = had_ended && !self.ends.feeds.iter().any(Feed::has_next);
            let now_ns = self.clock.now_ns();
            if is_over
                || now_ns >= deadline_ns
                || self.shared.strategies[usize::from(self.strategy)].bell.take_interruption()
            {
                return None;
            }
            self.pause(deadline_ns - now_ns, |ends, _| ends.feeds.iter().any(Feed::has_one_in_the_ring));
        }
    }

    /// Whether the engine has stopped, died or detached this strategy, and there is no event left to read. An attached
    /// router finds that out as it polls or waits.
    pub fn is_closed(&self) -> bool {
        self.has_ended() && !self.ends.feeds.iter().any(Feed::has_next)
    }

    fn has_ended(&self) -> bool {
        self.shared.stopping.load(Relaxed) && self.shared.sessions.iter().all(|session| session.ended.load(Acquire))
    }

    /// Idles for at most `most_ns`, or not at all if `is_ready` says so at the last moment.
    fn pause(&mut self, most_ns: u64, is_ready: impl FnOnce(&Ends, &Shared) -> bool) {
        let Some(mut parker) = self.ends.parker.take_if(|_| self.idle == Idle::Park && self.is_drained) else {
            self.hear();
            return self.spin.pause();
        };
        self.link.iter_mut().for_each(|link| link.doze());
        self.hear();
        self.drivers.iter_mut().for_each(|driver| driver.watch(&parker));
        parker.park(|| {
            let is_interrupted = self.shared.strategies[usize::from(self.strategy)].bell.is_interrupted();
            if is_interrupted || self.is_closed() || is_ready(&self.ends, &self.shared) {
                return Duration::ZERO;
            }
            let behind_ns = self.ends.feeds.iter().filter_map(|feed| feed.wait_for_journal_ns(CATCH_UP_NS));
            let limits = self.drivers.iter_mut().map(Driver::idle_ns).chain(behind_ns);
            Duration::from_nanos(limits.chain(self.lease_ns.map(|lease_ns| lease_ns / 4)).fold(most_ns, u64::min))
        });
        self.link.iter().for_each(|link| link.wake_up());
        self.ends.parker = Some(parker);
    }

    /// Chooses how [`wait`](Self::wait) waits, in place of the configuration's `idle`.
    pub fn set_idle(&mut self, idle: Idle) {
        self.idle = idle;
    }

    /// A handle with which another thread can end a [`wait`](Self::wait).
    pub fn waker(&self) -> Waker {
        Waker(self.shared.strategies[usize::from(self.strategy)].bell.clone())
    }

    /// The session of this name in the configuration.
    pub fn session(&self, name: &str) -> Option<SessionId> {
        self.shared.sessions.iter().position(|session| session.name == name).map(|index| SessionId(index as u8))
    }

    /// The sessions' names, in the configuration's order.
    pub fn session_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.control.config().session_names()
    }

    /// The `[[profile]]` of this name in the configuration. `[account]` is named `default`.
    pub fn profile(&self, name: &str) -> Option<ProfileId> {
        self.control.config().profile(name)
    }

    /// Whether the session takes orders now.
    pub fn is_ready(&self, session: SessionId) -> bool {
        self.look_at_sessions();
        self.shared.sessions.get(usize::from(session.0)).is_some_and(|session| session.ready.load(Acquire))
    }

    /// What is left of the session's throttle for this strategy. Another strategy may take it first.
    pub fn throttle(&mut self, session: SessionId) -> Throttle {
        let (index, now_ns) = (usize::from(session.0), self.clock.now_ns());
        if let Some(driver) = self.drivers.get_mut(index) {
            driver.session.set_time(now_ns);
            driver.session.catch_up();
            driver.session.publish();
        }
        self.look_at_sessions();
        let Some(board) = self.shared.sessions.get(index) else { return Throttle { free: 0, next_free_in: None } };
        let next_free_ns = Some(board.throttle.1.load(Relaxed)).filter(|&at_ns| at_ns != 0);
        Throttle {
            free: self.ends.queues[index].room(board, self.strategy),
            next_free_in: next_free_ns.map(|at_ns| Duration::from_nanos(at_ns.saturating_sub(now_ns))),
        }
    }

    /// Has the session's events come again from the journal, starting after number `seq`. A strategy that keeps the number
    /// of the last event that it handled can so resume exactly, even in a new process. 0 is the start of the day.
    ///
    /// Without this, a router goes on after the last event that was handed to the strategy.
    pub fn resume_after(&mut self, session: SessionId, seq: u64) {
        if let Some(feed) = self.ends.feeds.get_mut(usize::from(session.0)) {
            feed.resume_after(seq);
        }
    }

    fn rules(&mut self) -> &Rules {
        let generation = self.shared.generation();
        if self.rules.1 != generation {
            self.renew_rules(generation);
        }
        &self.rules.0
    }

    /// An attached router never has the present generation, so it comes here each time, at no cost to the others.
    #[inline(never)]
    fn renew_rules(&mut self, generation: u64) {
        if self.link.is_none() {
            self.rules = (self.shared.rules(), generation);
        } else if self.ends.routing.is_some() {
            // If the engine has gone, the request that is being routed will say so.
            self.follow_instruments().ok();
            self.look_at_sessions();
        }
    }

    /// The instruments in force.
    pub fn instruments(&mut self) -> &Instruments {
        // If the engine has gone, the last that it had are the best there is.
        self.follow_instruments().ok();
        self.rules().instruments()
    }

    /// Makes a change to the rules' shared figures, here or in the engine's process.
    fn change(&mut self, change: Change) -> bool {
        if let Some(link) = &self.link {
            return link.line.change(change);
        }
        let (strategy, clock) = (self.strategy, self.clock);
        change.apply(self.rules(), strategy, &clock)
    }

    /// Sets the price round which the collar lies, and by which market orders, spreads and groups are valued. It is
    /// shared by all strategies, and starts as the previous close. Returns false if there is no such instrument.
    pub fn set_reference_price(&mut self, instrument: impl Into<InstrumentId>, price: Price) -> bool {
        self.change(Change::ReferencePrice(instrument.into(), price))
    }

    /// Sets the delta of one unit of a future or an option, for the limits by group and for fill protection. It is shared
    /// by all strategies. An option's is good for `delta_max_age_ms`; without one it counts as the worst it could be.
    ///
    /// Returns false if there is no such instrument, or it cannot have that delta: a call's is from 0 to 1, a put's from
    /// -1 to 0 and a future's from 0 to 2. Its earlier delta is then forgotten.
    pub fn set_delta(&mut self, instrument: impl Into<InstrumentId>, delta: Delta) -> bool {
        self.change(Change::Delta(instrument.into(), delta))
    }

    /// The kill switch, the modes and the limits.
    ///
    /// An attached router's sets the modes as `boltline ctl` does. It cannot change limits, and its `latency` is empty.
    pub fn control(&self) -> Control {
        self.control.clone()
    }

    /// In inline mode, waits a few seconds at most for outstanding answers, and logs out. The last events can then be
    /// read. With an [`Engine`](crate::Engine) this does nothing: stop that instead.
    pub fn stop(&mut self) {
        if self.drivers.is_empty() {
            return;
        }
        self.shared.stop();
        while !self.has_ended() {
            self.drive();
            self.pause(CATCH_UP_NS, |_, _| false);
        }
    }

    /// Tells the sessions that the strategy has gone, and gives up what its next router needs.
    pub(crate) fn leave(&mut self) -> Ends {
        self.send_held();
        for (queue, board) in self.ends.queues.iter().zip(&self.shared.sessions) {
            queue.leave(board, self.strategy);
        }
        self.shared.call_attention();
        std::mem::take(&mut self.ends)
    }
}

impl Drop for Router {
    fn drop(&mut self) {
        self.stop();
        if !std::thread::panicking() {
            self.acknowledge();
        }
        let ends = self.leave();
        if let Some(premises) = &self.premises {
            lock(&premises.ends)[usize::from(self.strategy)] = Some(ends);
        }
    }
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Router")
            .field("strategy", &self.shared.strategies[usize::from(self.strategy)].name)
            .finish_non_exhaustive()
    }
}
