//! What the engine tells a strategy.

mod broadcast;
mod codes;
mod payload;
pub(crate) mod slot;

use boltline_market::{InstrumentId, Price, Qty, Side};
pub use broadcast::{
    CollateralAlert, DebtQuote, GapFill, ListedSession, Listener, MassCancellationEvent, News, RiskNotification,
    ServiceAvailability, SessionList, Trade, TradeEnhancement, TradingSessionEvent,
};
pub use codes::{Alarm, CancelReason, CorrectionCause, DisarmReason, DownReason, Mode};
pub use payload::Text;
pub(crate) use payload::{MAX_PAYLOAD, Pool};
use serde::{Serialize, Serializer};

use crate::as_text;
use crate::client::ClientCode;
use crate::command::Cmd;
use crate::refusal::Refusal;

/// One of the configured sessions, from [`Router::session`](crate::Router::session) or [`Event::session_handle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SessionHandle(pub(crate) u8);

/// Something that happened, with where and when. It serialises as the JSON object that `boltline run` prints.
#[derive(Clone, Debug, Serialize)]
pub struct Event {
    #[serde(flatten)]
    pub(crate) kind: EventKind,
    pub(crate) session: &'static str,
    #[serde(skip)]
    pub(crate) handle: SessionHandle,
    pub(crate) seq: u32,
    #[serde(with = "as_text")]
    pub(crate) time_ns: u64,
}

impl Event {
    /// What happened.
    #[inline]
    pub fn kind(&self) -> &EventKind {
        &self.kind
    }

    /// The name of the session that it happened on.
    pub fn session(&self) -> &str {
        self.session
    }

    /// That session, for sending on it.
    pub fn session_handle(&self) -> SessionHandle {
        self.handle
    }

    /// Its number among this strategy's events from this session. The day's first is 1.
    pub fn seq(&self) -> u64 {
        self.seq.into()
    }

    /// When the session thread learnt of it, in nanoseconds since the Unix epoch.
    pub fn time_ns(&self) -> u64 {
        self.time_ns
    }
}

/// How the exchange knows an execution. A figure that it did not give is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Execution {
    /// FillExecID, which is the trade notification's SideTradeID. It is unique within its product and day.
    pub exec_id: u32,
    /// FillMatchID, which all the executions at one price of one matching event share.
    pub match_id: u32,
    /// When the matching engine made it, in nanoseconds since the Unix epoch.
    #[serde(with = "as_text")]
    pub exchange_time_ns: u64,
}

/// The kinds of event. `id` is the number that the strategy gave its request, or 0 for a declared quote.
///
/// An order that was not refused ends in exactly one way: `Rejected` for its entry, `Cancelled`, or a `Fill` that leaves
/// nothing.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum EventKind {
    /// The session is logged on, and everything that was missed has been recovered and reported.
    #[non_exhaustive]
    Ready {},
    /// The session is not connected. Unless it is `retrying`, a person must act.
    #[non_exhaustive]
    Down { reason: DownReason, text: Text, retrying: bool },
    /// The request was stopped here, and nothing was sent. A refused order does not use up its `id`.
    #[non_exhaustive]
    Refused {
        id: u64,
        cmd: Cmd,
        #[serde(skip_serializing_if = "Option::is_none")]
        client: Option<ClientCode>,
        #[serde(flatten, serialize_with = "as_fields")]
        refusal: Refusal,
    },
    /// The gateway has a new order, and the matching engine's answer is still to come. It may yet be `Rejected`.
    #[non_exhaustive]
    Received { id: u64 },
    /// The exchange has the order. It comes once, before the order's first fill. A `provisional` one is followed by
    /// `Confirmed` or by the order's end (manual 6.11).
    #[non_exhaustive]
    Accepted {
        id: u64,
        #[serde(with = "as_text")]
        order_id: u64,
        provisional: bool,
    },
    /// The exchange has made a provisional order or replace final.
    #[non_exhaustive]
    Confirmed { id: u64 },
    /// The order now has this total `qty` and this `price`, whoever changed it. A market order has no price.
    #[non_exhaustive]
    Replaced { id: u64, qty: Qty, price: Option<Price> },
    /// The market has reached the order's trigger.
    #[non_exhaustive]
    Triggered { id: u64 },
    /// The order traded, and `leaves` is still open. There is one for each execution and price.
    #[non_exhaustive]
    Fill {
        id: u64,
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        side: Side,
        qty: Qty,
        price: Price,
        leaves: Qty,
        #[serde(skip_serializing_if = "Option::is_none")]
        client: Option<ClientCode>,
        #[serde(flatten)]
        execution: Execution,
    },
    /// One leg of a fill in a complex instrument. The legs move the positions, and the `Fill` that follows does not.
    #[non_exhaustive]
    LegFill {
        id: u64,
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        side: Side,
        qty: Qty,
        price: Price,
        #[serde(skip_serializing_if = "Option::is_none")]
        client: Option<ClientCode>,
        #[serde(flatten)]
        execution: Execution,
    },
    /// The exchange will cancel the order when the instrument's state allows. It can still trade.
    #[non_exhaustive]
    CancelPending { id: u64 },
    /// The rest of the order is gone. `code` is the exchange's ExecRestatementReason or MassActionReason.
    #[non_exhaustive]
    Cancelled { id: u64, reason: CancelReason, code: Option<u16> },
    /// What the order has traded changes by `qty`, which is negative if an execution was taken back. The position moves
    /// as it would for a fill of that `side`. Nothing reopens.
    #[non_exhaustive]
    Correction {
        id: u64,
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        side: Side,
        qty: Qty,
        price: Price,
        cause: CorrectionCause,
        #[serde(skip_serializing_if = "Option::is_none")]
        client: Option<ClientCode>,
    },
    /// The exchange said no, with this SessionRejectReason. Code 0 means that the request was lost in an outage.
    #[non_exhaustive]
    Rejected { id: u64, cmd: Cmd, code: u32, text: Text },
    /// The exchange does not know what became of a request. The engine finds out, and cancels what still rests.
    #[non_exhaustive]
    Unknown { id: u64 },
    /// The exchange's binding trade notification has confirmed a fill (manual 6.10.2).
    #[non_exhaustive]
    TradeConfirmed {
        id: u64,
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        side: Side,
        qty: Qty,
        price: Price,
        trade_id: u32,
    },
    /// An execution on this session that matches no known order, or with a negative `qty`, one taken back. It counts
    /// in the firm's position.
    #[non_exhaustive]
    ForeignFill {
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        side: Side,
        qty: Qty,
        price: Price,
    },
    /// The mass quote is in the book, but for the quotes that were reported as rejected.
    #[non_exhaustive]
    QuoteAccepted { id: u64 },
    /// The exchange would not take one quote of a mass quote. `code` is its QuoteEntryRejectReason.
    #[non_exhaustive]
    QuoteRejected {
        id: u64,
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        code: Option<u32>,
    },
    /// One side of a quote traded, and `leaves` is still open there. `tag` is that of its declaration, or 0.
    #[non_exhaustive]
    QuoteFill {
        id: u64,
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        side: Side,
        qty: Qty,
        price: Price,
        leaves: Qty,
        #[serde(skip_serializing_if = "Option::is_none")]
        client: Option<ClientCode>,
        #[serde(flatten)]
        execution: Execution,
        tag: u32,
    },
    /// One side of a quote has left the book. One that a newer quote took the place of gets no event.
    #[non_exhaustive]
    QuoteCancelled {
        id: u64,
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        side: Side,
        reason: CancelReason,
        code: Option<u16>,
    },
    /// A declared quote was stopped here. It is forgotten, and what was live in the instrument is pulled.
    #[non_exhaustive]
    QuoteRefused {
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        #[serde(flatten, serialize_with = "as_fields")]
        refusal: Refusal,
    },
    /// A fill in `instrument` has passed a threshold, and the strategy's quotes in its group have been pulled. They stay
    /// out until [`Router::rearm`](crate::Router::rearm).
    #[non_exhaustive]
    FillProtection {
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        #[serde(flatten, serialize_with = "as_fields")]
        cause: Refusal,
    },
    /// The order is armed. It ends with `Fired` or `Disarmed`, or with the engine's process.
    #[non_exhaustive]
    Armed { id: u64 },
    /// An armed order's trigger has come, and the order was entered for `qty`. Its other events follow, as for any order.
    #[non_exhaustive]
    Fired { id: u64, qty: Qty },
    /// An armed order will not be sent. Its `id` is free again.
    #[non_exhaustive]
    Disarmed { id: u64, reason: DisarmReason },
    /// A book that is [watched](crate::Router::watch) has changed, and [`Router::book`](crate::Router::book) has the latest.
    /// Like `MarketTrade`, it is not journalled, and has the `seq` of the last event before it.
    #[non_exhaustive]
    Book {
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
    },
    /// The first sign of a trade in a book that is watched: an order of the `aggressor`'s side traded `qty`, and `price` was
    /// its worst. A strategy that is more than 1,024 trades behind misses the oldest.
    #[non_exhaustive]
    MarketTrade {
        #[serde(serialize_with = "as_bare_id")]
        instrument: InstrumentId,
        aggressor: Option<Side>,
        qty: Qty,
        price: Price,
        #[serde(with = "as_text")]
        exchange_time_ns: u64,
    },
    /// The exchange has carried out a mass cancellation or a service request.
    #[non_exhaustive]
    Done { id: u64, cmd: Cmd },
    /// What this strategy may do has changed. `cause` is the limit that halted it, if no person did.
    #[non_exhaustive]
    Mode {
        mode: Mode,
        #[serde(serialize_with = "as_optional_fields")]
        cause: Option<Refusal>,
    },
    /// An order went out, but has brought a limit near, or is past the band in the day's file. With an `id` of 0, `client`
    /// has passed its `max_marked_loss`.
    #[non_exhaustive]
    Warning {
        id: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        client: Option<ClientCode>,
        #[serde(flatten, serialize_with = "as_fields")]
        refusal: Refusal,
    },
    /// A person should look. [`Alarm`] says which of the other fields each one has.
    #[non_exhaustive]
    Alarm {
        alarm: Alarm,
        id: Option<u64>,
        #[serde(serialize_with = "as_optional_bare_id")]
        instrument: Option<InstrumentId>,
        #[serde(with = "as_text::optional")]
        number: Option<u64>,
    },
    /// A partition that was left out of `Ready` has been recovered, or the other way round.
    #[non_exhaustive]
    Partition { partition: u16, open: bool },
    /// The exchange has changed the session's throttle. A `limit` of 0 is none.
    #[non_exhaustive]
    Throttle { limit: u32, window_ms: u32 },
    /// A password expires within three days, or has expired. `trader_id` is `None` for the session's own.
    #[non_exhaustive]
    PasswordExpiry { trader_id: Option<u32>, days_left: u8, expired: bool },
    /// The configured new password is now in force. `trader_id` is `None` for the session's own.
    #[non_exhaustive]
    PasswordChanged { trader_id: Option<u32> },
    /// The exchange has ended the session. `Down` follows.
    #[non_exhaustive]
    ForcedLogout { text: Text },
    /// A trade of the business unit, if the session's `broadcasts` has `trades`.
    Trade(Trade),
    /// A custodian has accepted or rejected a trade.
    TradeEnhancement(TradeEnhancement),
    /// Something happened to a standard order of the business unit.
    Listener(Listener),
    /// A message from market supervision.
    News(News),
    /// A partition's services have come or gone.
    ServiceAvailability(ServiceAvailability),
    /// The member or a client has entered or left risk-reduction mode or suspension.
    RiskNotification(RiskNotification),
    /// Collateral or a position limit is running out.
    CollateralAlert(CollateralAlert),
    /// A partition has started, been reset, finished a restatement or ended its day.
    TradingSession(TradingSessionEvent),
    /// A product or an instrument has halted or closed. Each order that this cancels gets its own event.
    MassCancellation(MassCancellationEvent),
    /// The gateway could not deliver a message. The engine fetches it again.
    GapFill(GapFill),
    /// The answer to [`Service::session_list`](crate::Service::session_list).
    #[non_exhaustive]
    SessionList { id: u64, sessions: SessionList },
    /// The answer to a debt inquiry.
    #[non_exhaustive]
    DebtQuote {
        id: u64,
        #[serde(flatten)]
        quote: DebtQuote,
    },
}

/// The session says which segment it is in.
fn as_bare_id<S: Serializer>(instrument: &InstrumentId, serializer: S) -> Result<S::Ok, S::Error> {
    as_text::serialize(&instrument.get(), serializer)
}

fn as_optional_bare_id<S: Serializer>(instrument: &Option<InstrumentId>, serializer: S) -> Result<S::Ok, S::Error> {
    as_text::optional::serialize(&instrument.map(InstrumentId::get), serializer)
}

fn as_fields<S: Serializer>(refusal: &Refusal, serializer: S) -> Result<S::Ok, S::Error> {
    use serde::ser::SerializeMap;
    let mut map = serializer.serialize_map(None)?;
    map.serialize_entry("reason", &refusal.reason())?;
    if let Some(scope) = refusal.scope() {
        map.serialize_entry("scope", &scope)?;
    }
    for (key, figure) in [("limit", refusal.limit()), ("would_be", refusal.would_be())] {
        if let Some(figure) = figure {
            map.serialize_entry(key, &figure)?;
        }
    }
    map.serialize_entry("text", &format_args!("{refusal}"))?;
    map.end()
}

fn as_optional_fields<S: Serializer>(refusal: &Option<Refusal>, serializer: S) -> Result<S::Ok, S::Error> {
    match refusal {
        Some(refusal) => as_fields(refusal, serializer),
        None => serializer.serialize_none(),
    }
}
