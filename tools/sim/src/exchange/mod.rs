//! The exchange without I/O.
//!
//! `gateway` knows connections and sessions, `market` knows orders, `streams` knows what is broadcast and can be
//! retransmitted, `feed` publishes the books, `replay` plays a recording, and `operator` carries out actions. All work on the one [`Exchange`].
//!
//! It owns no socket and no clock, and the same seed and calls give the same bytes. Tell it of connections with `open`,
//! `receive` and `close`, and call `advance` when `next_deadline_ns` comes. After any of these, or `act`, drain
//! `poll_output` and `poll_datagram`. Times are nanoseconds since 1970, and one that goes back is ignored. The cipher
//! of interface 2.4 is inside; TLS to the connection gateway is left to the caller. Those methods are hidden, and are
//! not promised.

mod codes;
mod depth;
mod feed;
mod gap_fills;
mod gateway;
mod headers;
mod inspect;
mod market;
mod operator;
mod random;
mod replay;
mod streams;
mod subscriptions;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;
use std::net::SocketAddrV4;
use std::sync::Arc;

use boltline_market::{Instruments, Segment, trading_day};

pub use self::depth::{Book, BookLevel, BookOrder};
use self::feed::Publisher;
pub use self::gateway::{ConnectionId, Gateway, Output};
use self::gateway::{Credentials, KeySource, Link, Session};
use self::inspect::Records;
pub use self::inspect::{BookedOrder, OpenOrder, OrderRequest, RequestKind, SessionCounts, Trade, Violation};
use self::market::{Background, Books, ClientCode, Partition, PartitionKey, RecordedBooks};
use self::random::Random;
use self::replay::Replay;
pub use self::replay::Replayed;
pub(crate) use self::replay::{DAY_NS, ReplaySettings, first_time_ns};
use self::streams::{Stream, StreamKey};
use crate::builder::Settings;
use crate::{Account, Builder, RiskMode, StartError};

pub(crate) use self::gateway::MAX_BACKLOG_BYTES;

/// The state of a simulated exchange, as [`Simulator::inspect`](crate::Simulator::inspect) shows it.
pub struct Exchange {
    settings: Settings,
    instruments: Arc<Instruments>,
    now_ns: u64,
    /// As YYYYMMDD. An exchange lives for one trading day.
    trade_date: u32,
    random: Random,
    counters: Counters,

    key_source: Option<KeySource>,
    gateways_up: [bool; 4],
    links: BTreeMap<ConnectionId, Link>,
    /// Connections that are to end when the step in hand is over, since that cancels orders.
    doomed: Vec<ConnectionId>,
    /// Connections that have bytes to hand out, or have ended.
    unflushed: BTreeSet<ConnectionId>,
    sessions: Vec<Session>,
    credentials: BTreeMap<Account, Credentials>,
    streams: BTreeMap<StreamKey, Stream>,

    partitions: BTreeMap<PartitionKey, Partition>,
    books: Books,
    halted: BTreeSet<i32>,
    /// Traders who may cancel no orders but their own (4.5.7).
    plain_traders: BTreeSet<u32>,
    has_moved_a_band: bool,
    /// Modes other than normal, of the member (no client) and of clients.
    risk_modes: BTreeMap<(Segment, Option<ClientCode>), RiskMode>,
    background: Option<Background>,
    replay: Option<Box<Replay>>,
    recorded: RecordedBooks,
    feed: Option<Box<Publisher>>,

    records: Records,
}

/// The last identifier of each kind. Each is unique across the exchange, which is more than the manual promises.
#[derive(Default)]
struct Counters {
    connection: u64,
    subscription: u32,
    timestamp_ns: u64,
    appl_msg: u64,
    order: u64,
    exec: u32,
    matched: u32,
    trade: u32,
}

/// Steps a 4-byte identifier, keeping it positive and clear of the no-value whether its field is signed or not.
fn next_id(counter: &mut u32) -> u32 {
    *counter = *counter % i32::MAX.unsigned_abs() + 1;
    *counter
}

/// Appends to a list that forgets its oldest entries.
#[inline]
fn push_bounded<T>(list: &mut VecDeque<T>, entry: T, limit: usize) {
    if list.len() >= limit {
        list.pop_front();
    }
    list.push_back(entry);
}

impl Exchange {
    /// Sets up an exchange. Finish with [`Builder::build`].
    #[doc(hidden)]
    pub fn builder() -> Builder {
        Builder::new()
    }

    pub(crate) fn new(builder: &Builder, instruments: Arc<Instruments>, now_ns: u64) -> Result<Self, StartError> {
        let mut random = Random::new(builder.seed);
        let day = trading_day(now_ns);
        let trade_date = i32::from(day.year()) * 10_000 + i32::from(day.month()) * 100 + i32::from(day.day());
        // The manual lets these start anywhere, so a participant must not rely on where.
        let counters =
            Counters { appl_msg: random.next() >> 8 | 1, order: random.below(1 << 30), ..Counters::default() };
        let replay = builder.replay.as_ref().map(|it| Replay::new(it, &instruments, now_ns).map(Box::new));
        let replay = replay.transpose().map_err(StartError::Setting)?;
        let background = builder
            .liquidity
            .as_ref()
            .filter(|_| replay.is_none())
            .map(|spec| Background::new(spec, &instruments))
            .transpose()?;
        let mut exchange = Self {
            settings: builder.settings,
            now_ns,
            trade_date: trade_date.unsigned_abs(),
            random,
            counters,
            key_source: None,
            gateways_up: [true; 4],
            links: BTreeMap::new(),
            doomed: Vec::new(),
            unflushed: BTreeSet::new(),
            sessions: builder.sessions.iter().map(Session::new).collect(),
            credentials: Credentials::of(&builder.sessions, builder.settings.wrong_password_code)?,
            streams: BTreeMap::new(),
            partitions: Partition::all(&instruments, &builder.sessions),
            books: Books::default(),
            halted: BTreeSet::new(),
            plain_traders: BTreeSet::new(),
            has_moved_a_band: false,
            risk_modes: BTreeMap::new(),
            background,
            recorded: RecordedBooks::new(if replay.is_some() { instruments.len() } else { 0 }),
            replay,
            feed: None,
            records: Records::default(),
            instruments,
        };
        for partition in exchange.partitions.keys().copied().collect::<Vec<_>>() {
            exchange.start_of_service(partition);
        }
        if builder.feed.on {
            exchange.feed = Some(Box::new(Publisher::new(&exchange, &builder.feed, builder.seed)));
            exchange.books.keep_changes();
        }
        exchange.lay_background();
        Ok(exchange)
    }

    /// What is traded.
    pub fn instruments(&self) -> &Instruments {
        &self.instruments
    }

    /// Where a gateway is. Connection Gateway Responses give out the two application gateways' addresses.
    #[doc(hidden)]
    pub fn address(&self, gateway: Gateway) -> SocketAddrV4 {
        self.settings.addresses[gateway as usize]
    }

    /// Moves the clock, and does what has fallen due: heartbeats, time-outs, background trading and snapshots.
    #[doc(hidden)]
    pub fn advance(&mut self, now_ns: u64) {
        // The cap leaves room for timestamps to stay unique.
        self.now_ns = self.now_ns.max(now_ns.min(u64::MAX / 2));
        self.run_link_timers();
        self.run_order_timers();
        self.run_background();
        self.advance_replay(self.now_ns);
        self.end_doomed_links();
        self.run_feed_timers();
    }

    /// When [`advance`](Self::advance) next has something to do.
    #[doc(hidden)]
    pub fn next_deadline_ns(&self) -> Option<u64> {
        self.timers_due_ns().into_iter().chain(self.replay_due_ns()).min()
    }

    /// The same, leaving a recording out.
    pub(crate) fn timers_due_ns(&self) -> Option<u64> {
        let links = self.links.values().filter_map(Link::deadline_ns);
        let feed = self.feed.as_ref().and_then(|feed| feed.next_due_ns());
        links.chain(feed).chain(self.books.next_due_ns()).chain(self.background.as_ref().map(Background::due_ns)).min()
    }

    /// The time, made unique: it serves as ExecID, ActivityTime and priority.
    #[inline]
    fn timestamp(&mut self) -> u64 {
        self.counters.timestamp_ns = self.now_ns.max(self.counters.timestamp_ns + 1);
        self.counters.timestamp_ns
    }

    fn session_index(&self, id: u32) -> Option<usize> {
        self.sessions.iter().position(|session| session.id == id)
    }

    fn sessions_of(&self, segment: Segment) -> Vec<usize> {
        (0..self.sessions.len()).filter(|&index| self.sessions[index].segment == segment).collect()
    }
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange").field("now_ns", &self.now_ns).field("violations", &self.violations()).finish()
    }
}
