//! What the sessions, the routers and the controls all see. Everything here is an atomic, a bounded channel, or a lock
//! that a session thread only ever tries.

pub(crate) mod activity;
mod switch;

use activity::Activity;
pub(crate) use activity::Recorder;
use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
pub(crate) use switch::{Reading, Switch};

use boltline_market::{InstrumentId, Segment};
use crossbeam_channel::{Receiver, Sender};
use crossbeam_utils::CachePadded;

use crate::channel::SharedChannel;
use crate::client::Client;
use crate::command::{Command, Scope};
use crate::config::Config;
use crate::connect::Turnstile;
use crate::event::{Alarm, Mode};
use crate::latency::Latency;
use crate::ledger::{Filled, MAX_FILLS, PARTITIONS};
use crate::log::Notice;
use crate::os::Bell;
use crate::refusal::{Reason, Refusal};
use crate::risk::{Owner, Resting, Rules, Trip};
use crate::status::SessionSnapshot;
use crate::sync::lock;
use crate::table::{CHANGES_WORDS, touched};

/// How many orders one session can have armed.
pub(crate) const MAX_ARMED: usize = 4096;

pub(crate) struct Shared {
    /// Changes whenever there is something new in a switch or a mailbox, so that a session need watch only this.
    generation: CachePadded<AtomicU64>,
    pub stopping: AtomicBool,
    /// It is an operator who has stopped the engine, so the strategies must be told.
    pub is_logged_out: AtomicBool,
    /// Counts the times that fill protection has tripped.
    pub protections: AtomicU32,
    /// A bit for each session that has an order armed on a fill.
    pub armed_on_fills: Arc<AtomicU64>,
    /// Counts the times that such an order may have missed its fill.
    pub fill_gaps: AtomicU32,
    pub feed: SharedFeed,
    pub firm: Switch,
    pub strategies: Vec<SharedStrategy>,
    pub sessions: Vec<SharedSession>,
    /// The latest rules. Sessions get theirs by mail.
    pub rules: Mutex<Arc<Rules>>,
    /// Tells the keeper that a limit has changed a mode, which must now be saved.
    pub unsaved: Mailbox<()>,
    /// The strategy and the instrument of each re-arming that no session has journalled yet.
    pub rearmings: Mailbox<(u8, u64, Segment)>,
    /// How far the host's clock is ahead of the engine's.
    pub host_ahead_ns: AtomicI64,
    /// Lines for the log, and then `None`.
    pub notices: Mailbox<Option<Notice>>,
    pub notices_lost: AtomicU64,
}

/// What the feed shows of itself.
pub(crate) struct SharedFeed {
    /// Wakes the thread that reads it.
    pub bell: Arc<Bell>,
    /// Counts the times that books have gone stale, and the times that a product's have been rebuilt.
    pub stale_books: AtomicU32,
    pub rebuilds: AtomicU64,
    pub has_ended: AtomicBool,
    /// By `[[feed]]` table.
    pub counters: Mutex<Vec<boltline_feed::Counters>>,
}

/// A bounded queue that any thread may post to.
pub(crate) struct Mailbox<T> {
    pub sender: Sender<T>,
    pub receiver: Receiver<T>,
}

impl<T> Mailbox<T> {
    fn new(capacity: usize) -> Self {
        let (sender, receiver) = crossbeam_channel::bounded(capacity);
        Self { sender, receiver }
    }
}

/// One strategy.
pub(crate) struct SharedStrategy {
    pub name: String,
    pub switch: Switch,
    /// Wakes its router.
    pub bell: Arc<Bell>,
    /// Counts its router's polls, if it has a lease.
    pub polls: CachePadded<AtomicU64>,
}

/// What one session shows of itself.
pub(crate) struct SharedSession {
    pub name: &'static str,
    pub segment: Segment,
    pub session_id: u32,
    pub traders: Vec<u32>,
    /// Wakes the thread that drives it.
    pub bell: Arc<Bell>,
    pub ready: AtomicBool,
    pub lf: AtomicBool,
    /// It has stopped for good.
    pub ended: AtomicBool,
    /// Which partitions take orders.
    pub open: [AtomicBool; PARTITIONS],
    /// When the throttle will next have more room.
    pub next_free_ns: CachePadded<AtomicU64>,
    /// By strategy.
    pub channels: Vec<Arc<SharedChannel>>,
    pub counters: CachePadded<SessionCounters>,
    /// How many orders each strategy has armed on it, as of its last tick.
    pub armed_orders: Box<[AtomicU32]>,
    pub snapshot: SessionSnapshot,
    /// The days that the session's password has left, then each trader's. `u32::MAX` if the exchange has not said.
    pub password_days: Arc<[AtomicU32]>,
    /// These two are kept by the journal's writer.
    pub latency: Mutex<Latency>,
    pub activity: Mutex<Activity>,
    pub control_commands: Mailbox<ControlCommand>,
    /// Mass cancellations to send for a session of the same segment that is down.
    pub sweeps: Mailbox<Scope>,
    /// The instruments whose best prices have moved, of those that it has orders armed on.
    pub moved_prices: Box<[AtomicU64]>,
    /// The other sessions' fills, while it has an order armed on one.
    pub fills: Mailbox<Filled>,
    /// The orders that its armed orders wait for and that it has not sent itself, as of its last tick.
    pub awaited: Mutex<Vec<Awaited>>,
    /// For each of its traders.
    pub turnstiles: Vec<Arc<Turnstile>>,
}

/// An order whose fill is a trigger on another session.
pub(crate) struct Awaited {
    pub strategy: u8,
    pub id: u64,
    /// The session that had the order sets this, after it has posted the order's fills.
    pub has_ended: bool,
}

/// The counters that a session publishes for operators, at each tick.
#[derive(Default)]
pub(crate) struct SessionCounters {
    pub at_ns: AtomicU64,
    pub open_orders: AtomicU32,
    pub id_blocks: AtomicUsize,
    pub is_short_of_ids: AtomicBool,
    pub throttle_used: AtomicU32,
    /// 0 is none.
    pub throttle_limit: AtomicU32,
    pub journal_is_failing: AtomicBool,
}

/// Work for a session from [`Control`](crate::Control).
pub(crate) enum ControlCommand {
    Adopt(Adoption),
    /// Text for the journal.
    Note(Arc<str>),
    Cancel(OperatorCancel),
    Raise(Alarm),
    /// All the clients that are now halted.
    HaltClients(Arc<HashSet<Client>>),
    Close(Closing),
}

/// An operator's order, which may only close its owner's position.
pub(crate) struct Closing {
    pub owner: Owner,
    pub command: Command,
    /// Takes its id.
    pub answer: Sender<Result<u64, Refusal>>,
    /// Whichever of the session and an operator who gives up sets this first has its way.
    pub is_taken: Arc<AtomicBool>,
}

/// An operator's cancel, of the orders and quotes that match all that is set.
#[derive(Clone, Copy)]
pub(crate) struct OperatorCancel {
    pub strategy: Option<u8>,
    pub client: Option<Client>,
    pub id: Option<u64>,
    pub instrument: Option<InstrumentId>,
}

pub(crate) struct Adoption {
    pub rules: Arc<Rules>,
    pub resting: Resting,
    /// How many sessions have yet to add their orders to the new counters, plus one until the last of them has judged
    /// the losses. No order is checked before it is 0.
    pub remaining: Arc<AtomicUsize>,
    pub note: Arc<str>,
}

impl Shared {
    /// `one_thread` is the strategy whose thread drives the sessions, if they have none of their own.
    pub fn new(config: &Config, rules: Arc<Rules>, one_thread: Option<usize>) -> Self {
        let strategy = |name: &str| SharedStrategy {
            name: name.to_owned(),
            switch: Switch::default(),
            bell: Arc::default(),
            polls: CachePadded::default(),
        };
        let strategies: Vec<SharedStrategy> = config.strategy_names().map(strategy).collect();
        let mut turnstiles = std::collections::HashMap::<_, Arc<Turnstile>>::new();
        let sessions = config.sessions.iter().map(|session| SharedSession {
            name: intern(&session.name),
            segment: session.segment,
            session_id: session.session.id,
            traders: session.traders.iter().map(|trader| trader.id).collect(),
            bell: one_thread.map_or_else(Arc::default, |strategy| strategies[strategy].bell.clone()),
            ready: AtomicBool::new(false),
            lf: AtomicBool::new(false),
            ended: AtomicBool::new(false),
            open: std::array::from_fn(|_| AtomicBool::new(false)),
            next_free_ns: CachePadded::default(),
            channels: strategies.iter().map(|_| Arc::default()).collect(),
            counters: CachePadded::default(),
            armed_orders: strategies.iter().map(|_| AtomicU32::new(0)).collect(),
            snapshot: SessionSnapshot::default(),
            password_days: (0..=session.traders.len()).map(|_| AtomicU32::new(u32::MAX)).collect(),
            latency: Mutex::new(Latency::new(intern(&session.name))),
            activity: Mutex::default(),
            control_commands: Mailbox::new(256),
            sweeps: Mailbox::new(1024),
            moved_prices: std::iter::repeat_with(AtomicU64::default).take(CHANGES_WORDS).collect(),
            fills: Mailbox::new(if config.sessions.len() > 1 { MAX_FILLS - 1 } else { 1 }),
            awaited: Mutex::new(if config.sessions.len() > 1 { touched(MAX_ARMED) } else { Vec::new() }),
            turnstiles: session
                .traders
                .iter()
                .map(|it| turnstiles.entry((session.segment, it.id)).or_default().clone())
                .collect(),
        });
        let reader = one_thread.filter(|_| config.feed_cpu().is_none());
        Self {
            armed_on_fills: Arc::default(),
            fill_gaps: AtomicU32::new(0),
            feed: SharedFeed {
                bell: reader.map_or_else(Arc::default, |strategy| strategies[strategy].bell.clone()),
                stale_books: AtomicU32::new(0),
                rebuilds: AtomicU64::new(0),
                has_ended: AtomicBool::new(false),
                counters: Mutex::new(vec![Default::default(); config.feeds.len()]),
            },
            sessions: sessions.collect(),
            strategies,
            generation: CachePadded::default(),
            stopping: AtomicBool::new(false),
            is_logged_out: AtomicBool::new(false),
            protections: AtomicU32::new(0),
            firm: Switch::default(),
            rules: Mutex::new(rules),
            unsaved: Mailbox::new(1),
            rearmings: Mailbox::new(1024),
            host_ahead_ns: AtomicI64::new(0),
            notices: Mailbox::new(1024),
            notices_lost: AtomicU64::new(0),
        }
    }

    #[inline]
    pub fn generation(&self) -> u64 {
        self.generation.load(Acquire)
    }

    /// Has every session look at the switches and its mailboxes.
    pub fn call_attention(&self) {
        self.generation.fetch_add(1, Release);
        self.sessions.iter().for_each(|session| session.bell.ring());
        self.feed.bell.ring();
    }

    /// Has every session pull the declared quotes whose books are stale.
    pub fn note_stale_books(&self) {
        self.feed.stale_books.fetch_add(1, Release);
        self.call_attention();
    }

    /// Has every session disarm what is armed on a fill.
    pub fn note_fill_gap(&self) {
        self.fill_gaps.fetch_add(1, Release);
        self.call_attention();
    }

    pub fn switch(&self, strategy: Option<u8>) -> &Switch {
        strategy.and_then(|strategy| self.strategies.get(usize::from(strategy))).map_or(&self.firm, |it| &it.switch)
    }

    /// The stricter of the firm's mode and the strategy's own.
    pub fn mode(&self, strategy: u8) -> Mode {
        std::cmp::max_by_key(self.firm.mode(), self.switch(Some(strategy)).mode(), |mode| *mode as u8)
    }

    /// Halts for a limit that was passed, even if a strategy's own halt is in force already. A marked loss only makes the
    /// scope reduce-only, and so does a realised one while it is being unwound.
    pub fn trip(&self, trip: Trip) {
        let switch = self.switch(trip.strategy);
        let is_unwinding = [&self.firm, switch].iter().any(|it| it.mode() == Mode::ReduceOnly);
        let mode = match trip.cause.reason() {
            Reason::MaxMarkedLoss => Mode::ReduceOnly,
            Reason::MaxLoss if is_unwinding => Mode::ReduceOnly,
            _ => Mode::Halted,
        };
        if (switch.read().imposed as u8) < mode as u8 {
            switch.impose(mode, Some(trip.cause));
            // A full mailbox means that a save is already due.
            self.unsaved.sender.try_send(()).ok();
            self.call_attention();
        }
    }

    /// Arms the instrument's groups for the strategy, and has a session journal that.
    pub fn rearm(&self, rules: &Rules, strategy: u8, instrument: u32) {
        // If the sessions have no room to journal it, a restart brings the trip back, which is the safe side.
        let listed = rules.instruments().terms(instrument);
        self.rearmings.sender.try_send((strategy, listed.id, listed.segment)).ok();
        rules.rearm(strategy, instrument);
    }

    pub fn stop(&self) {
        self.stopping.store(true, Relaxed);
        self.call_attention();
    }

    /// Never waits. It is for cold threads.
    pub fn log(&self, notice: Notice) {
        if self.notices.sender.try_send(Some(notice)).is_err() {
            self.notices_lost.fetch_add(1, Relaxed);
        }
    }

    pub fn rules(&self) -> Arc<Rules> {
        lock(&self.rules).clone()
    }
}

/// Keeps one copy of each session name for the life of the process, so that an event can carry it for nothing.
pub(crate) fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = lock(&NAMES);
    names.get(name).copied().unwrap_or_else(|| {
        let name = String::leak(name.to_owned());
        names.insert(name);
        name
    })
}
