//! The codes that events carry. Those that the engine journals have its numbers, which never change.

/// The kinds of event, each with the fields that it sets. Ignore a kind that you do not know.
///
/// "An execution" is `instrument`, `segment`, `side`, `qty` and `price`. "A refusal" is `reason`, `scope`, `unit`,
/// `limit`, `would_be` and text. Text comes from `boltline_event_text`. From `TRADE` to `DEBT_QUOTE`, `segment` is 0
/// and `boltline_event_json` has more keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineEventKind(pub(crate) u8);

impl BoltlineEventKind {
    /// Logged on, and everything missed has been reported.
    pub const READY: Self = Self(1);
    /// Not connected: `down_reason`, `retrying`, text. Unless it is retrying, a person must act.
    pub const DOWN: Self = Self(2);
    /// Stopped here, and the id is not used up: `id`, `cmd`, a refusal.
    pub const REFUSED: Self = Self(3);
    /// The gateway has the order, and the answer is still to come: `id`.
    pub const RECEIVED: Self = Self(4);
    /// The exchange has the order: `id`, `order_id`, `provisional`.
    pub const ACCEPTED: Self = Self(5);
    /// A provisional order or replace is final: `id`.
    pub const CONFIRMED: Self = Self(6);
    /// The order's new terms: `id`, `qty`, `price`.
    pub const REPLACED: Self = Self(7);
    /// The market has reached the order's trigger: `id`.
    pub const TRIGGERED: Self = Self(8);
    /// The order traded: `id`, an execution, `leaves`.
    pub const FILL: Self = Self(9);
    /// One leg of a fill in a complex instrument. The legs move the positions: `id`, an execution.
    pub const LEG_FILL: Self = Self(10);
    /// The exchange will cancel the order when it can: `id`.
    pub const CANCEL_PENDING: Self = Self(11);
    /// The rest of the order is gone: `id`, `cancel_reason`, `code`.
    pub const CANCELLED: Self = Self(12);
    /// An execution came late, or with a negative `qty` was taken back: `id`, an execution, `cause`.
    pub const CORRECTION: Self = Self(13);
    /// The exchange said no: `id`, `cmd`, `code`, text.
    pub const REJECTED: Self = Self(14);
    /// The exchange does not know what became of a request, and the engine finds out: `id`.
    pub const UNKNOWN: Self = Self(15);
    /// The binding notification of a fill: `id`, an execution, `trade_id`.
    pub const TRADE_CONFIRMED: Self = Self(16);
    /// An execution of no known order. It counts in the firm's position.
    pub const FOREIGN_FILL: Self = Self(17);
    /// The mass quote is in the book, but for those rejected: `id`.
    pub const QUOTE_ACCEPTED: Self = Self(18);
    /// One quote was not taken: `id`, `instrument`, `code`.
    pub const QUOTE_REJECTED: Self = Self(19);
    /// One side of a quote traded: `id`, an execution, `leaves`.
    pub const QUOTE_FILL: Self = Self(20);
    /// One side of a quote has left the book: `id`, `instrument`, `side`, `cancel_reason`, `code`.
    pub const QUOTE_CANCELLED: Self = Self(21);
    /// A declared quote was stopped here, and what was live is pulled: `instrument`, a refusal.
    pub const QUOTE_REFUSED: Self = Self(22);
    /// The group's quotes are out until `boltline_rearm`: `instrument`, a refusal.
    pub const FILL_PROTECTION: Self = Self(23);
    /// A mass cancellation or a service was carried out: `id`, `cmd`.
    pub const DONE: Self = Self(24);
    /// What the strategy may do has changed: `mode`, and a refusal if a limit halted it.
    pub const MODE: Self = Self(25);
    /// The order went out, but a limit is near: `id`, a refusal.
    pub const WARNING: Self = Self(26);
    /// A person should look: `alarm`, `id`, `instrument`, `number`.
    pub const ALARM: Self = Self(27);
    /// A partition has closed, or has been recovered: `partition`, `open`.
    pub const PARTITION: Self = Self(28);
    /// The exchange has changed the throttle: `limit`, `window_ms`.
    pub const THROTTLE: Self = Self(29);
    /// A password expires within three days: `trader_id`, `days_left`, `expired`.
    pub const PASSWORD_EXPIRY: Self = Self(30);
    /// The configured new password is in force: `trader_id`.
    pub const PASSWORD_CHANGED: Self = Self(31);
    /// The exchange has ended the session: text.
    pub const FORCED_LOGOUT: Self = Self(32);
    /// A trade of the business unit: an execution, `product`, `order_id`, `trade_id`, `trader_id`.
    pub const TRADE: Self = Self(33);
    /// A custodian's answer to a trade: an execution, `order_id`, `trade_id`.
    pub const TRADE_ENHANCEMENT: Self = Self(34);
    /// An event of a standard order of the business unit: an execution, `leaves`, `order_id`, `partition`, `product`,
    /// `trader_id`.
    pub const LISTENER: Self = Self(35);
    /// A message from market supervision: text.
    pub const NEWS: Self = Self(36);
    /// A partition's services have come or gone: `partition`.
    pub const SERVICE_AVAILABILITY: Self = Self(37);
    /// Risk-reduction mode or a suspension has begun or ended: `product`.
    pub const RISK_NOTIFICATION: Self = Self(38);
    /// Collateral or a position limit is running out: `product`, text.
    pub const COLLATERAL_ALERT: Self = Self(39);
    /// A partition has started, been reset or ended its day: `partition`, `product`.
    pub const TRADING_SESSION: Self = Self(40);
    /// A product or an instrument has halted or closed: `product`, `instrument`.
    pub const MASS_CANCELLATION: Self = Self(41);
    /// The gateway could not deliver a message, and the engine fetches it again: text.
    pub const GAP_FILL: Self = Self(42);
    /// The business unit's sessions are in the JSON: `id`.
    pub const SESSION_LIST: Self = Self(43);
    /// The answer to a debt inquiry: `id`, `instrument`, `qty`, `price`.
    pub const DEBT_QUOTE: Self = Self(44);
    /// The order is armed. It ends with `FIRED` or `DISARMED`, or with the engine's process: `id`.
    pub const ARMED: Self = Self(45);
    /// The trigger has come, and the order was entered. Its other events follow, as for any order: `id`, `qty`.
    pub const FIRED: Self = Self(46);
    /// An armed order will not be sent, and its id is free again: `id`, `disarm_reason`.
    pub const DISARMED: Self = Self(47);
    /// A watched book has changed, and `boltline_book` has the latest: `instrument`, `segment`.
    /// Like `MARKET_TRADE`, it is not journalled, and has the `seq` of the last event before it.
    pub const BOOK: Self = Self(48);
    /// The first sign of a trade in a watched book: an execution, `exchange_time_ns`. `side` is the aggressor's, or 0 if
    /// there was none, and `price` is its worst. A strategy that is more than 1,024 trades behind misses the oldest.
    pub const MARKET_TRADE: Self = Self(49);
}

/// Which request an event is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineCmd(pub(crate) u8);

impl BoltlineCmd {
    pub const NEW: Self = Self(1);
    pub const REPLACE: Self = Self(2);
    pub const CANCEL: Self = Self(3);
    pub const MULTI_LEG: Self = Self(4);
    pub const QUOTE: Self = Self(5);
    pub const CANCEL_ALL: Self = Self(6);
    pub const MASS_CANCEL: Self = Self(7);
    pub const STATUS: Self = Self(8);
    pub const SESSION_LIST: Self = Self(9);
    pub const DEBT_INQUIRY: Self = Self(10);
    pub const SUBSCRIBE: Self = Self(11);
    pub const UNSUBSCRIBE: Self = Self(12);
    pub const LISTENER_HISTORY: Self = Self(13);
    pub const LOG_ON_TRADER: Self = Self(14);
    pub const LOG_OUT_TRADER: Self = Self(15);
    pub const CHANGE_PASSWORD: Self = Self(16);
    pub const DECLARE: Self = Self(17);
    pub const ARM: Self = Self(18);
}

/// Why a request was refused. A limit's reason is named after its key in the `[risk]` table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineReason(pub(crate) u8);

impl BoltlineReason {
    pub const NOT_READY: Self = Self(1);
    pub const HALTED: Self = Self(2);
    pub const DUPLICATE_ID: Self = Self(3);
    pub const UNKNOWN_ORDER: Self = Self(4);
    pub const UNKNOWN_INSTRUMENT: Self = Self(5);
    pub const NOT_TRADABLE: Self = Self(6);
    pub const QTY: Self = Self(7);
    pub const TICK: Self = Self(8);
    pub const PRICE_BAND: Self = Self(9);
    pub const MAX_ORDER_QTY: Self = Self(10);
    pub const MAX_ORDER_VALUE: Self = Self(11);
    pub const MAX_OPEN_VALUE: Self = Self(12);
    pub const MAX_POSITION: Self = Self(13);
    pub const THROTTLE: Self = Self(14);
    pub const CAPACITY: Self = Self(15);
    pub const UNSUPPORTED: Self = Self(16);
    pub const MAX_OPEN_ORDERS: Self = Self(17);
    pub const MAX_TURNOVER: Self = Self(18);
    pub const MAX_LOSS: Self = Self(19);
    pub const MAX_MESSAGES: Self = Self(20);
    pub const MAX_ORDER_TO_TRADE: Self = Self(21);
    pub const MAX_REJECTS: Self = Self(22);
    pub const MAX_IDENTICAL_ORDERS: Self = Self(23);
    pub const MAX_EXECUTIONS: Self = Self(24);
    pub const MAX_UNFILLED_IOCS: Self = Self(25);
    pub const REDUCE_ONLY: Self = Self(26);
    pub const RESTRICTED: Self = Self(27);
    pub const SELF_CROSS: Self = Self(28);
    pub const COLLAR: Self = Self(29);
    pub const NO_PRICE: Self = Self(30);
    pub const MARKET_ORDER: Self = Self(31);
    pub const PARTITION_DOWN: Self = Self(32);
    pub const SUSPENDED: Self = Self(33);
    pub const RISK_REDUCTION: Self = Self(34);
    pub const BACKLOG: Self = Self(35);
    pub const JOURNAL: Self = Self(36);
    pub const UNKNOWN_SESSION: Self = Self(37);
    pub const MAX_SHORT_LOTS: Self = Self(38);
    pub const MAX_NOTIONAL: Self = Self(39);
    pub const MAX_NET_DELTA: Self = Self(40);
    pub const MAX_GROSS_DELTA: Self = Self(41);
    pub const MAX_MARKED_LOSS: Self = Self(42);
    pub const PROTECT_LOTS: Self = Self(43);
    pub const PROTECT_DELTA: Self = Self(44);
    pub const PROTECT_FILLS: Self = Self(45);
    pub const RECORD_IN_DOUBT: Self = Self(46);
    pub const STALE_PRICE: Self = Self(47);
    pub const MARKET_PHASE: Self = Self(48);
}

/// Whose limit it was.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineScope(pub(crate) u8);

impl BoltlineScope {
    pub const FIRM: Self = Self(1);
    pub const STRATEGY: Self = Self(2);
    pub const CLIENT: Self = Self(3);
    pub const INSTRUMENT: Self = Self(4);
    pub const UNDERLYING: Self = Self(5);
    pub const EXPIRY: Self = Self(6);
}

/// What an event's `limit` and `would_be` count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineUnit(pub(crate) u8);

impl BoltlineUnit {
    /// Units of an instrument.
    pub const QTY: Self = Self(1);
    /// 10^-8 rupees.
    pub const PRICE: Self = Self(2);
    /// Paise.
    pub const AMOUNT: Self = Self(3);
    /// Orders, messages, events or lots, or a ratio.
    pub const COUNT: Self = Self(4);
    /// 10^-8 units of an underlying.
    pub const DELTA: Self = Self(5);
}

/// Why the rest of an order, or one side of a quote, is gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineCancelReason(pub(crate) u8);

impl BoltlineCancelReason {
    pub const REQUESTED: Self = Self(1);
    pub const IOC: Self = Self(2);
    pub const REPLACED: Self = Self(3);
    pub const BOOK_OR_CANCEL: Self = Self(4);
    pub const SELF_TRADE: Self = Self(5);
    pub const EXCHANGE: Self = Self(6);
    pub const MASS_CANCELLATION: Self = Self(7);
    pub const DISCONNECTED: Self = Self(8);
    pub const MARKET_RESET: Self = Self(9);
    pub const NOT_FOUND: Self = Self(10);
}

/// Why an armed order will not be sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineDisarmReason(pub(crate) u8);

impl BoltlineDisarmReason {
    pub const REQUESTED: Self = Self(1);
    pub const EXPIRED: Self = Self(2);
    /// Its session went down, or its trigger is a fill and some session may have missed one.
    pub const OUTAGE: Self = Self(3);
    /// Its strategy or its client was halted, or its strategy went away or let its lease lapse.
    pub const HALTED: Self = Self(4);
    /// The order whose fill it waited for has ended.
    pub const TRIGGER_ENDED: Self = Self(5);
}

/// Why a session is down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineDownReason(pub(crate) u8);

impl BoltlineDownReason {
    pub const UNREACHABLE: Self = Self(1);
    pub const TIMED_OUT: Self = Self(2);
    pub const CLOSED: Self = Self(3);
    pub const SILENT: Self = Self(4);
    pub const PROTOCOL: Self = Self(5);
    pub const REJECTED: Self = Self(6);
    pub const PASSWORD_REFUSED: Self = Self(7);
    pub const PASSWORD_UNREADABLE: Self = Self(8);
    pub const CERTIFICATE: Self = Self(9);
    pub const ENVIRONMENT: Self = Self(10);
    pub const FORCED_LOGOUT: Self = Self(11);
    pub const KILL_UNCONFIRMED: Self = Self(12);
    pub const DAY_ENDED: Self = Self(13);
    pub const LOGGED_OUT: Self = Self(14);
}

/// Why a position moved after the fact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineCorrectionCause(pub(crate) u8);

impl BoltlineCorrectionCause {
    pub const LATE: Self = Self(1);
    pub const VOIDED: Self = Self(2);
    pub const TRADE_CANCELLED: Self = Self(3);
    pub const TRADE_DIFFERS: Self = Self(4);
}

/// Something that a person should look at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineAlarm(pub(crate) u8);

impl BoltlineAlarm {
    pub const ORDER_UNKNOWN: Self = Self(1);
    pub const FILL_UNCONFIRMED: Self = Self(2);
    pub const STRAY_ORDER: Self = Self(3);
    pub const MAY_REST: Self = Self(4);
    pub const JOURNAL_BEHIND: Self = Self(5);
    pub const JOURNAL_FAILED: Self = Self(6);
    pub const JOURNAL_BROKEN: Self = Self(7);
    pub const JOURNAL_RESTORED: Self = Self(8);
    pub const JOURNAL_TAIL_LOST: Self = Self(9);
    pub const JOURNAL_TORN: Self = Self(10);
    pub const EVENTS_LOST: Self = Self(11);
    pub const THROTTLE_REJECTED: Self = Self(12);
    pub const LEASE_LAPSED: Self = Self(13);
    pub const TABLE_FULL: Self = Self(14);
    pub const TRADE_DIFFERS: Self = Self(15);
    pub const EXECUTION_DIFFERS: Self = Self(16);
    pub const GAP_FILL: Self = Self(17);
    pub const FETCH_FAILED: Self = Self(18);
    pub const JOURNAL_MISSING: Self = Self(19);
    pub const STRATEGY_MISSING: Self = Self(20);
    pub const WRONG_DAY: Self = Self(21);
    pub const HISTORY_DIFFERS: Self = Self(22);
    pub const CLOCK_DIFFERS: Self = Self(23);
    pub const CLOCK_STEPPED: Self = Self(24);
    pub const CAPACITY_LOW: Self = Self(25);
}
