//! What an engine shows of itself. It serialises as the JSON that `boltline ctl status --json` prints.

use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;

use boltline_market::{Amount, Date, Delta, InstrumentId, Price, Qty, Segment, Side};
use serde::{Deserialize, Serialize};

use crate::as_text;
use crate::client::ClientCode;
use crate::event::Mode;
use crate::risk::Totals;

/// An engine at one moment, from [`Operator::status`](crate::operator::Operator::status).
///
/// If it is not `running`, this has only the modes and the share with which it will start.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overview {
    /// Whether an engine has the state folder.
    pub running: bool,
    /// The firm's mode.
    pub mode: Mode,
    /// `None` from an engine of an earlier release, in which every mode counts as imposed.
    pub(crate) imposed_mode: Option<Mode>,
    /// What strategies have set, by their names. `mode` is the strictest of these and `imposed_mode`.
    #[serde(default)]
    pub set_by_strategies: BTreeMap<String, Mode>,
    /// The limit that set the firm's mode in this run, if no person did.
    pub cause: Option<String>,
    /// How many times the firm's imposed mode has been set by a command, even to what it was, in this folder's life.
    /// Whoever set it can tell by this that nobody has since. A command that was not confirmed may count twice.
    pub mode_commands: u64,
    /// The engine's clock, in nanoseconds since the Unix epoch.
    #[serde(with = "as_text")]
    pub time_ns: u64,
    /// When it started.
    #[serde(with = "as_text")]
    pub started_ns: u64,
    /// Its release.
    pub build: String,
    /// Its process.
    pub pid: u32,
    /// The configuration's `environment`.
    pub environment: String,
    /// Where it serves metrics, if it does.
    pub metrics: Option<SocketAddr>,
    /// The firm's cumulative limits before the share.
    pub configured: Totals,
    /// The share that caps them. See [`Operator::set_share`](crate::operator::Operator::set_share).
    pub share: Totals,
    /// The limits in force: the lower of the two.
    pub limits: Totals,
    /// How much of each is used. Nothing is counted for a limit that is off, and `max_open_value` never is.
    pub used: Totals,
    /// The firm's day so far.
    #[serde(default)]
    pub day: Day,
    /// Each underlying and expiry that has limits.
    #[serde(default)]
    pub groups: Vec<Group>,
    /// The clients that an operator has halted.
    #[serde(default)]
    pub halted_clients: Vec<ClientCode>,
    /// In the configuration's order.
    pub strategies: Vec<Strategy>,
    /// In the configuration's order.
    pub sessions: Vec<Session>,
    /// In the configuration's order.
    #[serde(default)]
    pub feeds: Vec<Feed>,
    /// The firm's positions that are not flat, by instrument. They include the opening positions.
    pub positions: Vec<Position>,
    /// The latest fills of this run, newest first.
    pub fills: Vec<Fill>,
    /// The latest refusals and rejects of this run, newest first.
    pub refusals: Vec<Refusal>,
}

/// One partition's market data, as it was at most a tenth of a second ago.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Feed {
    /// Its segment and partition, such as `equity/3`.
    pub name: String,
    /// What it has been through, and how it is now.
    #[serde(flatten)]
    pub counters: boltline_feed::Counters,
}

impl Feed {
    /// What is wrong with it, if anything.
    pub fn trouble(&self) -> Option<String> {
        let (name, boltline_feed::Counters { products, stale_products, is_silent, .. }) = (&self.name, self.counters);
        match stale_products {
            _ if is_silent => Some(format!("feed {name} is silent, so only exits go out there")),
            0 => None,
            _ => Some(format!(
                "feed {name} is stale in {stale_products} of {products} products, so only exits go out there"
            )),
        }
    }
}

impl Overview {
    pub(crate) fn stopped(mode: Mode) -> Self {
        let off = Totals::default();
        Self {
            running: false,
            mode,
            imposed_mode: Some(mode),
            set_by_strategies: BTreeMap::new(),
            cause: None,
            mode_commands: 0,
            time_ns: 0,
            started_ns: 0,
            build: String::new(),
            pid: 0,
            environment: String::new(),
            metrics: None,
            configured: off,
            share: off,
            limits: off,
            used: off,
            day: Day::default(),
            groups: Vec::new(),
            halted_clients: Vec::new(),
            strategies: Vec::new(),
            sessions: Vec::new(),
            feeds: Vec::new(),
            positions: Vec::new(),
            fills: Vec::new(),
            refusals: Vec::new(),
        }
    }

    /// What an operator, the fleet, the host program or a limit has set. No strategy can lift it.
    pub fn imposed_mode(&self) -> Mode {
        self.imposed_mode.unwrap_or(self.mode)
    }

    /// How many orders, legs and sides of quotes are open or unanswered, on all sessions.
    pub fn open_orders(&self) -> u64 {
        self.sessions.iter().map(|session| u64::from(session.open_orders)).sum()
    }
}

/// One strategy.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Strategy {
    /// Its name.
    pub name: String,
    /// Its own mode. What it may do is the stricter of this and the firm's.
    pub mode: Mode,
    /// `None` from an engine of an earlier release, in which every mode counts as imposed.
    pub(crate) imposed_mode: Option<Mode>,
    /// What strategies have set, by their names. `mode` is the strictest of these and `imposed_mode`.
    #[serde(default)]
    pub set_by_strategies: BTreeMap<String, Mode>,
    /// The limit that set its mode in this run, if no person did.
    pub cause: Option<String>,
    /// Its own cumulative limits.
    pub limits: Totals,
    /// How much of each is used.
    pub used: Totals,
    /// Its day so far.
    #[serde(default)]
    pub day: Day,
    /// How many orders it has armed, on all sessions.
    #[serde(default)]
    pub armed_orders: u32,
}

/// What the firm, a strategy or a client has made today, before charges.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Day {
    /// From the fills that have reduced a position, against its average cost.
    pub realised_profit: Amount,
    /// That, and what is held at reference prices. `None` if something held has none.
    pub marked_profit: Option<Amount>,
    /// Chargeable orders for each trade, rounded up. It is counted only under `max_order_to_trade`.
    pub order_to_trade: Option<i64>,
}

/// One client, from [`Operator::client`](crate::operator::Operator::client).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Client {
    /// Its code.
    pub client: ClientCode,
    /// Whether an operator has halted it.
    pub halted: bool,
    /// Its own cumulative limits.
    pub limits: Totals,
    /// How much of each is used.
    pub used: Totals,
    /// Its day so far.
    pub day: Day,
    /// Those that are not flat.
    pub positions: Vec<Position>,
}

/// An underlying, or one expiry of it. The figures count open orders, as its limits do.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// The underlying.
    pub underlying: String,
    /// `None` is all of its expiries.
    pub expiry: Option<Date>,
    /// The least and the most that its net delta could be.
    pub net_delta: [Delta; 2],
    /// The most that its gross delta could be.
    pub gross_delta: Delta,
    /// The most lots of options that it could be short.
    pub short_lots: i64,
    /// The strategies whose fill protection has tripped in it.
    pub tripped: Vec<String>,
}

/// The orders that would close some positions, from [`Operator::flattening`](crate::operator::Operator::flattening).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Flattening {
    /// For [`Operator::close`](crate::operator::Operator::close).
    pub exits: Vec<Exit>,
    /// A sentence for each position that they would leave.
    pub left: Vec<String>,
}

/// An immediate-or-cancel limit order that closes a position, or a part of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exit {
    /// Whose position it is. `None` if it is no strategy's.
    pub strategy: Option<String>,
    /// Whom the order is for.
    pub client: ClientCode,
    /// What it trades, with its segment.
    pub instrument: InstrumentId,
    /// That instrument's symbol.
    pub symbol: String,
    /// Which way.
    pub side: Side,
    /// How much.
    pub qty: Qty,
    /// Its limit.
    pub price: Price,
}

impl Strategy {
    /// What an operator, the fleet, the host program or a limit has set. No strategy can lift it.
    pub fn imposed_mode(&self) -> Mode {
        self.imposed_mode.unwrap_or(self.mode)
    }
}

/// A trip of fill protection that [`Operator::rearm`](crate::operator::Operator::rearm) has ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rearmed {
    /// The strategy that may quote again.
    pub strategy: String,
    /// The underlying of the group.
    pub underlying: String,
    /// Why it had tripped.
    pub cause: String,
}

/// One session.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Session {
    /// Its name.
    pub name: String,
    /// Its segment.
    pub segment: Segment,
    /// Its connection.
    pub state: LinkState,
    /// Why it is down, if it is.
    pub outage: Option<Outage>,
    /// False if its thread has not had a turn for two seconds, as when an inline strategy stalls. Its `state` and its
    /// part of the positions are then out of date.
    pub responding: bool,
    /// When its thread last had a turn.
    #[serde(with = "as_text")]
    pub seen_ns: u64,
    /// Whether its journal is being written. If not, only cancels go out.
    pub journal_healthy: bool,
    /// How many slots of the exchange's throttle are taken.
    pub throttle_used: u32,
    /// How many of them orders may take. `None` before the logon, or if the exchange sets no limit.
    pub throttle_limit: Option<u32>,
    /// How many orders, legs and sides of quotes are open or unanswered.
    pub open_orders: u32,
    /// The passwords whose age the exchange gave at their last logon.
    pub passwords: Vec<PasswordAge>,
    /// Its times since the start, by the name of each [`Stage`](crate::Stage) that has any.
    pub latency: BTreeMap<String, Percentiles>,
    /// What has happened since the start.
    pub counts: Counts,
}

/// How a session's connection is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LinkState {
    /// It has been neither ready nor down yet.
    Connecting,
    /// It takes orders.
    Ready,
    /// It has not been ready since its [`Outage`].
    Down,
    /// It has logged out for good.
    Stopped,
}

impl fmt::Display for LinkState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A session's latest `down` event.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outage {
    /// The name of its [`DownReason`](crate::DownReason).
    pub reason: String,
    /// The cause in words. It may quote the exchange, and its control characters are escaped.
    pub text: String,
    /// If not, a person must act.
    pub retrying: bool,
}

/// How long a password has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PasswordAge {
    /// `None` for the session's own.
    pub trader_id: Option<u32>,
    /// 0 if it expires today, or has expired.
    pub days_left: u8,
}

/// The times of one stage.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub struct Percentiles {
    pub count: u64,
    pub p50_ns: u64,
    pub p99_ns: u64,
    pub p999_ns: u64,
    pub max_ns: u64,
}

/// What has happened on a session since the engine started.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Requests about orders and quotes that were sent.
    pub requests: u64,
    /// Messages from the gateway.
    pub received: u64,
    /// Fills of orders, legs and quotes, and fills that match no known order.
    pub fills: u64,
    /// Requests and quotes that the exchange rejected.
    pub rejects: u64,
    /// Times that it was ready and then went down.
    pub outages: u64,
    /// Requests that were stopped here, by the name of their [`Reason`](crate::Reason).
    pub refusals: BTreeMap<String, u64>,
    /// By the name of each [`Alarm`](crate::Alarm).
    pub alarms: BTreeMap<String, u64>,
}

/// A position in one instrument.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// The instrument, with its segment.
    pub instrument: InstrumentId,
    /// Its symbol, or its id if it is in no master file.
    pub symbol: String,
    /// Long is positive.
    pub qty: Qty,
    /// What a unit of it cost.
    pub average_cost: Option<Price>,
    /// What it is marked at.
    pub reference_price: Option<Price>,
    /// As in [`Day`], for this instrument alone.
    #[serde(default)]
    pub realised_profit: Amount,
    /// Likewise.
    pub marked_profit: Option<Amount>,
}

/// An order, a leg or a side of a quote that is open or unanswered, or an order that is armed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Order {
    /// The session that it is on.
    pub session: String,
    /// Whose it is. `None` for one that the engine found in the book and does not know.
    pub strategy: Option<String>,
    /// The strategy's id for the order, or for the mass quote.
    pub id: u64,
    /// The exchange's id for it, once that is known.
    #[serde(with = "as_text::optional")]
    pub order_id: Option<u64>,
    /// What it trades, with its segment.
    pub instrument: InstrumentId,
    /// That instrument's symbol.
    pub symbol: String,
    /// Which way.
    pub side: Side,
    /// Its total quantity.
    pub qty: Qty,
    /// What has not traded.
    pub leaves: Qty,
    /// Its limit, unless it is a market order.
    pub price: Option<Price>,
    /// Whether the exchange has accepted it.
    pub accepted: bool,
    /// Whether it outlives the session.
    pub persistent: bool,
    /// Whether it is one side of a quote.
    pub quote: bool,
    /// Whether it waits in the engine for its trigger, and has not been sent.
    #[serde(default)]
    pub armed: bool,
    /// Whom it is for.
    pub client: Option<ClientCode>,
}

/// An execution.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fill {
    /// When the session learnt of it.
    #[serde(with = "as_text")]
    pub time_ns: u64,
    /// That session.
    pub session: String,
    /// Whose it is. `None` if it matches no known order.
    pub strategy: Option<String>,
    /// What traded, with its segment.
    pub instrument: InstrumentId,
    /// That instrument's symbol.
    pub symbol: String,
    /// Which way.
    pub side: Side,
    /// How much.
    pub qty: Qty,
    /// At what price.
    pub price: Price,
}

/// A request that the engine refused, or the exchange rejected.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refusal {
    /// When.
    #[serde(with = "as_text")]
    pub time_ns: u64,
    /// The session that it was for.
    pub session: String,
    /// The strategy that made it.
    pub strategy: Option<String>,
    /// The strategy's id for it, or 0 for a declared quote.
    pub id: u64,
    /// The name of its [`Reason`](crate::Reason), or `rejected`.
    pub reason: String,
    /// The cause in words. It may quote the exchange, and its control characters are escaped.
    pub text: String,
}
