//! A strategy's side of the engine: its calls, and its events.

mod attached;
mod books;
mod change;
mod events;
mod fake_time;
mod market;
#[cfg(feature = "internal")]
mod receipts;
mod requests;
mod sessions;
mod snapshot;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use boltline_base::Error;
use boltline_market::Instruments;
use books::{Books, FeedAccess};
pub(crate) use fake_time::FakeTime;
#[cfg(feature = "internal")]
pub use receipts::Receipts;
pub use sessions::Throttle;

use crate::attach::Link;
use crate::command::{Command, MAX_PARTS};
use crate::config::{Config, Idle};
use crate::control::{Actor, Control};
use crate::ends::{Ends, EventReader, SendError};
use crate::event::Pool;
use crate::os::{Clock, Parker, Spin};
use crate::risk::Rules;
use crate::runtime::{Driver, Resources, Started, open_inline};
use crate::shared::Shared;
use crate::sync::lock;
use crate::table::touched;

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
    /// `None` if there is no feed.
    books: Option<Box<Books>>,
    ends: Ends,
    clock: Clock,
    strategy: u8,
    is_batching: bool,
    /// The reader to look at first, so that one busy session cannot starve the rest.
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
    resources: Option<Arc<Resources>>,
}

impl Router {
    /// Starts an engine whose sessions are driven by the calling thread, for the configuration's first strategy.
    ///
    /// An order is on the socket before [`place`](Self::place) returns. In exchange, the sessions live only while
    /// [`poll`](Self::poll) or [`wait`](Self::wait) is being called: a stall of three heartbeats loses them, and with
    /// them their non-persistent orders. A session's `cpu` and `realtime_priority` apply to the calling thread.
    pub fn inline(config: Config) -> Result<Self, Error> {
        Self::on_resources(open_inline(config)?, 0, Spin::Busy)
    }

    pub(crate) fn on_resources(
        Started { resources, drivers, feed }: Started,
        strategy: usize,
        spin: Spin,
    ) -> Result<Self, Error> {
        let shared = &resources.control.shared().strategies[strategy];
        let ends = lock(&resources.ends)[strategy].take();
        let ends = ends.ok_or_else(|| Error::runtime(format_args!("strategy {} already has a router", shared.name)))?;
        let bell = shared.bell.clone();
        let mut router = Self::new(resources.control.clone(), strategy, ends, resources.clock);
        let on_a_thread = resources.feed.as_ref().map(|thread| FeedAccess::Thread(thread.caller.clone()));
        let access = feed.map(|driver| FeedAccess::Inline(Box::new(driver))).or(on_a_thread);
        access.into_iter().for_each(|access| router.join_feed(access));
        (router.drivers, router.spin, router.resources) = (drivers, spin, Some(resources));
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
            books: None,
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
            resources: None,
        }
    }

    #[inline(always)]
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

    /// The time by which events are dated, in nanoseconds since the Unix epoch. In a backtest it is the fake time, which
    /// passes only in [`poll`](Self::poll) and [`wait`](Self::wait).
    #[inline]
    pub fn now_ns(&self) -> u64 {
        self.clock.now_ns().wrapping_add_signed(self.shared.host_ahead_ns.load(Relaxed))
    }

    /// The instruments in force.
    pub fn instruments(&mut self) -> &Instruments {
        // If the engine has gone, the last that it had are the best there is.
        self.follow_instruments().ok();
        self.rules().instruments()
    }

    /// The kill switch, the modes and the limits, in this strategy's hands. It can tighten any mode, and lift only what
    /// this strategy has set. The rest takes an [`Operator`](crate::operator::Operator) or
    /// [`Engine::control`](crate::Engine::control).
    ///
    /// An attached router's cannot change limits, and its `latency` is empty.
    pub fn control(&self) -> Control {
        self.control.acting_for(Actor::Strategy(self.strategy))
    }

    /// Tells the sessions that the strategy has gone, and gives up what its next router needs.
    pub(crate) fn leave(&mut self) -> Ends {
        self.send_held();
        for (queue, session) in self.ends.queues.iter().zip(&self.shared.sessions) {
            queue.leave(session, self.strategy);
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
        self.books = None;
        let ends = self.leave();
        if let Some(resources) = &self.resources {
            lock(&resources.ends)[usize::from(self.strategy)] = Some(ends);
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
