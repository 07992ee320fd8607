// The codes of boltline.h as scoped enums. That header says what each means. A later release may add values.
// Made from it. To renew this: BOLTLINE_WRITE_HEADER=1 cargo test -p boltline-ffi --test header

#ifndef BOLTLINE_CODES_HPP
#define BOLTLINE_CODES_HPP

#include <type_traits>

#include "../boltline.h"

namespace boltline {

// A code's number, as C has it.
template <typename Code> constexpr std::underlying_type_t<Code> raw(Code code) noexcept {
    return static_cast<std::underlying_type_t<Code>>(code);
}

enum class Side : BoltlineSide {
    Buy = BOLTLINE_SIDE_BUY,
    Sell = BOLTLINE_SIDE_SELL,
};

enum class Segment : BoltlineSegment {
    Equity = BOLTLINE_SEGMENT_EQUITY,
    EquityDerivatives = BOLTLINE_SEGMENT_EQUITY_DERIVATIVES,
    Currency = BOLTLINE_SEGMENT_CURRENCY,
    Commodity = BOLTLINE_SEGMENT_COMMODITY,
};

enum class OrderType : BoltlineOrderType {
    Limit = BOLTLINE_ORDER_TYPE_LIMIT,
    Market = BOLTLINE_ORDER_TYPE_MARKET,
    StopLimit = BOLTLINE_ORDER_TYPE_STOP_LIMIT,
    StopMarket = BOLTLINE_ORDER_TYPE_STOP_MARKET,
    Oco = BOLTLINE_ORDER_TYPE_OCO,
    BlockDeal = BOLTLINE_ORDER_TYPE_BLOCK_DEAL,
};

enum class TimeInForce : BoltlineTimeInForce {
    Day = BOLTLINE_TIME_IN_FORCE_DAY,
    Session = BOLTLINE_TIME_IN_FORCE_SESSION,
    Ioc = BOLTLINE_TIME_IN_FORCE_IOC,
};

enum class Flag : BoltlineFlag {
    Persistent = BOLTLINE_FLAG_PERSISTENT,
    Standard = BOLTLINE_FLAG_STANDARD,
    BookOrCancel = BOLTLINE_FLAG_BOOK_OR_CANCEL,
    Rollover = BOLTLINE_FLAG_ROLLOVER,
    Convertible = BOLTLINE_FLAG_CONVERTIBLE,
    OrCancel = BOLTLINE_FLAG_OR_CANCEL,
    SetMaxShow = BOLTLINE_FLAG_SET_MAX_SHOW,
    AllOrNone = BOLTLINE_FLAG_ALL_OR_NONE,
    KeepBid = BOLTLINE_FLAG_KEEP_BID,
    KeepOffer = BOLTLINE_FLAG_KEEP_OFFER,
    OrdersOnly = BOLTLINE_FLAG_ORDERS_ONLY,
    QuotesOnly = BOLTLINE_FLAG_QUOTES_ONLY,
    AllSessions = BOLTLINE_FLAG_ALL_SESSIONS,
    Quotes = BOLTLINE_FLAG_QUOTES,
    Trades = BOLTLINE_FLAG_TRADES,
};

enum class SelfTrade : BoltlineSelfTrade {
    CancelIncoming = BOLTLINE_SELF_TRADE_CANCEL_INCOMING,
    CancelResting = BOLTLINE_SELF_TRADE_CANCEL_RESTING,
};

enum class Lending : BoltlineLending {
    Recall = BOLTLINE_LENDING_RECALL,
    EarlyReturn = BOLTLINE_LENDING_EARLY_RETURN,
};

enum class TriggerKind : BoltlineTriggerKind {
    FillOf = BOLTLINE_TRIGGER_KIND_FILL_OF,
    QuoteFill = BOLTLINE_TRIGGER_KIND_QUOTE_FILL,
    BidAtOrAbove = BOLTLINE_TRIGGER_KIND_BID_AT_OR_ABOVE,
    BidAtOrBelow = BOLTLINE_TRIGGER_KIND_BID_AT_OR_BELOW,
    OfferAtOrAbove = BOLTLINE_TRIGGER_KIND_OFFER_AT_OR_ABOVE,
    OfferAtOrBelow = BOLTLINE_TRIGGER_KIND_OFFER_AT_OR_BELOW,
};

enum class QuoteSize : BoltlineQuoteSize {
    Open = BOLTLINE_QUOTE_SIZE_OPEN,
    Total = BOLTLINE_QUOTE_SIZE_TOTAL,
};

enum class Cmd : BoltlineCmd {
    New = BOLTLINE_CMD_NEW,
    Replace = BOLTLINE_CMD_REPLACE,
    Cancel = BOLTLINE_CMD_CANCEL,
    MultiLeg = BOLTLINE_CMD_MULTI_LEG,
    Quote = BOLTLINE_CMD_QUOTE,
    CancelAll = BOLTLINE_CMD_CANCEL_ALL,
    MassCancel = BOLTLINE_CMD_MASS_CANCEL,
    Status = BOLTLINE_CMD_STATUS,
    SessionList = BOLTLINE_CMD_SESSION_LIST,
    DebtInquiry = BOLTLINE_CMD_DEBT_INQUIRY,
    Subscribe = BOLTLINE_CMD_SUBSCRIBE,
    Unsubscribe = BOLTLINE_CMD_UNSUBSCRIBE,
    ListenerHistory = BOLTLINE_CMD_LISTENER_HISTORY,
    LogOnTrader = BOLTLINE_CMD_LOG_ON_TRADER,
    LogOutTrader = BOLTLINE_CMD_LOG_OUT_TRADER,
    ChangePassword = BOLTLINE_CMD_CHANGE_PASSWORD,
    Declare = BOLTLINE_CMD_DECLARE,
    Arm = BOLTLINE_CMD_ARM,
};
inline const char *name(Cmd code) noexcept { return boltline_cmd_name(raw(code)); }

enum class Broadcast : BoltlineBroadcast {
    Trades = BOLTLINE_BROADCAST_TRADES,
    TradeEnhancement = BOLTLINE_BROADCAST_TRADE_ENHANCEMENT,
    News = BOLTLINE_BROADCAST_NEWS,
    Listener = BOLTLINE_BROADCAST_LISTENER,
};

enum class Phase : BoltlinePhase {
    Closed = BOLTLINE_PHASE_CLOSED,
    Restricted = BOLTLINE_PHASE_RESTRICTED,
    Book = BOLTLINE_PHASE_BOOK,
    Continuous = BOLTLINE_PHASE_CONTINUOUS,
    OpeningAuction = BOLTLINE_PHASE_OPENING_AUCTION,
    OpeningAuctionFreeze = BOLTLINE_PHASE_OPENING_AUCTION_FREEZE,
    IntradayAuction = BOLTLINE_PHASE_INTRADAY_AUCTION,
    IntradayAuctionFreeze = BOLTLINE_PHASE_INTRADAY_AUCTION_FREEZE,
    CircuitBreakerAuction = BOLTLINE_PHASE_CIRCUIT_BREAKER_AUCTION,
    CircuitBreakerAuctionFreeze = BOLTLINE_PHASE_CIRCUIT_BREAKER_AUCTION_FREEZE,
    ClosingAuction = BOLTLINE_PHASE_CLOSING_AUCTION,
    ClosingAuctionFreeze = BOLTLINE_PHASE_CLOSING_AUCTION_FREEZE,
};
inline const char *name(Phase code) noexcept { return boltline_phase_name(raw(code)); }

enum class Mode : BoltlineMode {
    Active = BOLTLINE_MODE_ACTIVE,
    ReduceOnly = BOLTLINE_MODE_REDUCE_ONLY,
    Halted = BOLTLINE_MODE_HALTED,
};
inline const char *name(Mode code) noexcept { return boltline_mode_name(raw(code)); }

enum class OptionType : BoltlineOptionType {
    Call = BOLTLINE_OPTION_TYPE_CALL,
    Put = BOLTLINE_OPTION_TYPE_PUT,
};

enum class EventKind : BoltlineEventKind {
    Ready = BOLTLINE_EVENT_KIND_READY,
    Down = BOLTLINE_EVENT_KIND_DOWN,
    Refused = BOLTLINE_EVENT_KIND_REFUSED,
    Received = BOLTLINE_EVENT_KIND_RECEIVED,
    Accepted = BOLTLINE_EVENT_KIND_ACCEPTED,
    Confirmed = BOLTLINE_EVENT_KIND_CONFIRMED,
    Replaced = BOLTLINE_EVENT_KIND_REPLACED,
    Triggered = BOLTLINE_EVENT_KIND_TRIGGERED,
    Fill = BOLTLINE_EVENT_KIND_FILL,
    LegFill = BOLTLINE_EVENT_KIND_LEG_FILL,
    CancelPending = BOLTLINE_EVENT_KIND_CANCEL_PENDING,
    Cancelled = BOLTLINE_EVENT_KIND_CANCELLED,
    Correction = BOLTLINE_EVENT_KIND_CORRECTION,
    Rejected = BOLTLINE_EVENT_KIND_REJECTED,
    Unknown = BOLTLINE_EVENT_KIND_UNKNOWN,
    TradeConfirmed = BOLTLINE_EVENT_KIND_TRADE_CONFIRMED,
    ForeignFill = BOLTLINE_EVENT_KIND_FOREIGN_FILL,
    QuoteAccepted = BOLTLINE_EVENT_KIND_QUOTE_ACCEPTED,
    QuoteRejected = BOLTLINE_EVENT_KIND_QUOTE_REJECTED,
    QuoteFill = BOLTLINE_EVENT_KIND_QUOTE_FILL,
    QuoteCancelled = BOLTLINE_EVENT_KIND_QUOTE_CANCELLED,
    QuoteRefused = BOLTLINE_EVENT_KIND_QUOTE_REFUSED,
    FillProtection = BOLTLINE_EVENT_KIND_FILL_PROTECTION,
    Done = BOLTLINE_EVENT_KIND_DONE,
    Mode = BOLTLINE_EVENT_KIND_MODE,
    Warning = BOLTLINE_EVENT_KIND_WARNING,
    Alarm = BOLTLINE_EVENT_KIND_ALARM,
    Partition = BOLTLINE_EVENT_KIND_PARTITION,
    Throttle = BOLTLINE_EVENT_KIND_THROTTLE,
    PasswordExpiry = BOLTLINE_EVENT_KIND_PASSWORD_EXPIRY,
    PasswordChanged = BOLTLINE_EVENT_KIND_PASSWORD_CHANGED,
    ForcedLogout = BOLTLINE_EVENT_KIND_FORCED_LOGOUT,
    Trade = BOLTLINE_EVENT_KIND_TRADE,
    TradeEnhancement = BOLTLINE_EVENT_KIND_TRADE_ENHANCEMENT,
    Listener = BOLTLINE_EVENT_KIND_LISTENER,
    News = BOLTLINE_EVENT_KIND_NEWS,
    ServiceAvailability = BOLTLINE_EVENT_KIND_SERVICE_AVAILABILITY,
    RiskNotification = BOLTLINE_EVENT_KIND_RISK_NOTIFICATION,
    CollateralAlert = BOLTLINE_EVENT_KIND_COLLATERAL_ALERT,
    TradingSession = BOLTLINE_EVENT_KIND_TRADING_SESSION,
    MassCancellation = BOLTLINE_EVENT_KIND_MASS_CANCELLATION,
    GapFill = BOLTLINE_EVENT_KIND_GAP_FILL,
    SessionList = BOLTLINE_EVENT_KIND_SESSION_LIST,
    DebtQuote = BOLTLINE_EVENT_KIND_DEBT_QUOTE,
    Armed = BOLTLINE_EVENT_KIND_ARMED,
    Fired = BOLTLINE_EVENT_KIND_FIRED,
    Disarmed = BOLTLINE_EVENT_KIND_DISARMED,
    Book = BOLTLINE_EVENT_KIND_BOOK,
    MarketTrade = BOLTLINE_EVENT_KIND_MARKET_TRADE,
};
inline const char *name(EventKind code) noexcept { return boltline_event_kind_name(raw(code)); }

enum class Reason : BoltlineReason {
    NotReady = BOLTLINE_REASON_NOT_READY,
    Halted = BOLTLINE_REASON_HALTED,
    DuplicateId = BOLTLINE_REASON_DUPLICATE_ID,
    UnknownOrder = BOLTLINE_REASON_UNKNOWN_ORDER,
    UnknownInstrument = BOLTLINE_REASON_UNKNOWN_INSTRUMENT,
    NotTradable = BOLTLINE_REASON_NOT_TRADABLE,
    Qty = BOLTLINE_REASON_QTY,
    Tick = BOLTLINE_REASON_TICK,
    PriceBand = BOLTLINE_REASON_PRICE_BAND,
    MaxOrderQty = BOLTLINE_REASON_MAX_ORDER_QTY,
    MaxOrderValue = BOLTLINE_REASON_MAX_ORDER_VALUE,
    MaxOpenValue = BOLTLINE_REASON_MAX_OPEN_VALUE,
    MaxPosition = BOLTLINE_REASON_MAX_POSITION,
    Throttle = BOLTLINE_REASON_THROTTLE,
    Capacity = BOLTLINE_REASON_CAPACITY,
    Unsupported = BOLTLINE_REASON_UNSUPPORTED,
    MaxOpenOrders = BOLTLINE_REASON_MAX_OPEN_ORDERS,
    MaxTurnover = BOLTLINE_REASON_MAX_TURNOVER,
    MaxLoss = BOLTLINE_REASON_MAX_LOSS,
    MaxMessages = BOLTLINE_REASON_MAX_MESSAGES,
    MaxOrderToTrade = BOLTLINE_REASON_MAX_ORDER_TO_TRADE,
    MaxRejects = BOLTLINE_REASON_MAX_REJECTS,
    MaxIdenticalOrders = BOLTLINE_REASON_MAX_IDENTICAL_ORDERS,
    MaxExecutions = BOLTLINE_REASON_MAX_EXECUTIONS,
    MaxUnfilledIocs = BOLTLINE_REASON_MAX_UNFILLED_IOCS,
    ReduceOnly = BOLTLINE_REASON_REDUCE_ONLY,
    Restricted = BOLTLINE_REASON_RESTRICTED,
    SelfCross = BOLTLINE_REASON_SELF_CROSS,
    Collar = BOLTLINE_REASON_COLLAR,
    NoPrice = BOLTLINE_REASON_NO_PRICE,
    MarketOrder = BOLTLINE_REASON_MARKET_ORDER,
    PartitionDown = BOLTLINE_REASON_PARTITION_DOWN,
    Suspended = BOLTLINE_REASON_SUSPENDED,
    RiskReduction = BOLTLINE_REASON_RISK_REDUCTION,
    Backlog = BOLTLINE_REASON_BACKLOG,
    Journal = BOLTLINE_REASON_JOURNAL,
    UnknownSession = BOLTLINE_REASON_UNKNOWN_SESSION,
    MaxShortLots = BOLTLINE_REASON_MAX_SHORT_LOTS,
    MaxNotional = BOLTLINE_REASON_MAX_NOTIONAL,
    MaxNetDelta = BOLTLINE_REASON_MAX_NET_DELTA,
    MaxGrossDelta = BOLTLINE_REASON_MAX_GROSS_DELTA,
    MaxMarkedLoss = BOLTLINE_REASON_MAX_MARKED_LOSS,
    ProtectLots = BOLTLINE_REASON_PROTECT_LOTS,
    ProtectDelta = BOLTLINE_REASON_PROTECT_DELTA,
    ProtectFills = BOLTLINE_REASON_PROTECT_FILLS,
    RecordInDoubt = BOLTLINE_REASON_RECORD_IN_DOUBT,
    StalePrice = BOLTLINE_REASON_STALE_PRICE,
    MarketPhase = BOLTLINE_REASON_MARKET_PHASE,
};
inline const char *name(Reason code) noexcept { return boltline_reason_name(raw(code)); }

enum class Scope : BoltlineScope {
    Firm = BOLTLINE_SCOPE_FIRM,
    Strategy = BOLTLINE_SCOPE_STRATEGY,
    Client = BOLTLINE_SCOPE_CLIENT,
    Instrument = BOLTLINE_SCOPE_INSTRUMENT,
    Underlying = BOLTLINE_SCOPE_UNDERLYING,
    Expiry = BOLTLINE_SCOPE_EXPIRY,
};
inline const char *name(Scope code) noexcept { return boltline_scope_name(raw(code)); }

enum class Unit : BoltlineUnit {
    Qty = BOLTLINE_UNIT_QTY,
    Price = BOLTLINE_UNIT_PRICE,
    Amount = BOLTLINE_UNIT_AMOUNT,
    Count = BOLTLINE_UNIT_COUNT,
    Delta = BOLTLINE_UNIT_DELTA,
};

enum class CancelReason : BoltlineCancelReason {
    Requested = BOLTLINE_CANCEL_REASON_REQUESTED,
    Ioc = BOLTLINE_CANCEL_REASON_IOC,
    Replaced = BOLTLINE_CANCEL_REASON_REPLACED,
    BookOrCancel = BOLTLINE_CANCEL_REASON_BOOK_OR_CANCEL,
    SelfTrade = BOLTLINE_CANCEL_REASON_SELF_TRADE,
    Exchange = BOLTLINE_CANCEL_REASON_EXCHANGE,
    MassCancellation = BOLTLINE_CANCEL_REASON_MASS_CANCELLATION,
    Disconnected = BOLTLINE_CANCEL_REASON_DISCONNECTED,
    MarketReset = BOLTLINE_CANCEL_REASON_MARKET_RESET,
    NotFound = BOLTLINE_CANCEL_REASON_NOT_FOUND,
};
inline const char *name(CancelReason code) noexcept { return boltline_cancel_reason_name(raw(code)); }

enum class DownReason : BoltlineDownReason {
    Unreachable = BOLTLINE_DOWN_REASON_UNREACHABLE,
    TimedOut = BOLTLINE_DOWN_REASON_TIMED_OUT,
    Closed = BOLTLINE_DOWN_REASON_CLOSED,
    Silent = BOLTLINE_DOWN_REASON_SILENT,
    Protocol = BOLTLINE_DOWN_REASON_PROTOCOL,
    Rejected = BOLTLINE_DOWN_REASON_REJECTED,
    PasswordRefused = BOLTLINE_DOWN_REASON_PASSWORD_REFUSED,
    PasswordUnreadable = BOLTLINE_DOWN_REASON_PASSWORD_UNREADABLE,
    Certificate = BOLTLINE_DOWN_REASON_CERTIFICATE,
    Environment = BOLTLINE_DOWN_REASON_ENVIRONMENT,
    ForcedLogout = BOLTLINE_DOWN_REASON_FORCED_LOGOUT,
    KillUnconfirmed = BOLTLINE_DOWN_REASON_KILL_UNCONFIRMED,
    DayEnded = BOLTLINE_DOWN_REASON_DAY_ENDED,
    LoggedOut = BOLTLINE_DOWN_REASON_LOGGED_OUT,
};
inline const char *name(DownReason code) noexcept { return boltline_down_reason_name(raw(code)); }

enum class CorrectionCause : BoltlineCorrectionCause {
    Late = BOLTLINE_CORRECTION_CAUSE_LATE,
    Voided = BOLTLINE_CORRECTION_CAUSE_VOIDED,
    TradeCancelled = BOLTLINE_CORRECTION_CAUSE_TRADE_CANCELLED,
    TradeDiffers = BOLTLINE_CORRECTION_CAUSE_TRADE_DIFFERS,
};
inline const char *name(CorrectionCause code) noexcept { return boltline_correction_cause_name(raw(code)); }

enum class Alarm : BoltlineAlarm {
    OrderUnknown = BOLTLINE_ALARM_ORDER_UNKNOWN,
    FillUnconfirmed = BOLTLINE_ALARM_FILL_UNCONFIRMED,
    StrayOrder = BOLTLINE_ALARM_STRAY_ORDER,
    MayRest = BOLTLINE_ALARM_MAY_REST,
    JournalBehind = BOLTLINE_ALARM_JOURNAL_BEHIND,
    JournalFailed = BOLTLINE_ALARM_JOURNAL_FAILED,
    JournalBroken = BOLTLINE_ALARM_JOURNAL_BROKEN,
    JournalRestored = BOLTLINE_ALARM_JOURNAL_RESTORED,
    JournalTailLost = BOLTLINE_ALARM_JOURNAL_TAIL_LOST,
    JournalTorn = BOLTLINE_ALARM_JOURNAL_TORN,
    EventsLost = BOLTLINE_ALARM_EVENTS_LOST,
    ThrottleRejected = BOLTLINE_ALARM_THROTTLE_REJECTED,
    LeaseLapsed = BOLTLINE_ALARM_LEASE_LAPSED,
    TableFull = BOLTLINE_ALARM_TABLE_FULL,
    TradeDiffers = BOLTLINE_ALARM_TRADE_DIFFERS,
    ExecutionDiffers = BOLTLINE_ALARM_EXECUTION_DIFFERS,
    GapFill = BOLTLINE_ALARM_GAP_FILL,
    FetchFailed = BOLTLINE_ALARM_FETCH_FAILED,
    JournalMissing = BOLTLINE_ALARM_JOURNAL_MISSING,
    StrategyMissing = BOLTLINE_ALARM_STRATEGY_MISSING,
    WrongDay = BOLTLINE_ALARM_WRONG_DAY,
    HistoryDiffers = BOLTLINE_ALARM_HISTORY_DIFFERS,
    ClockDiffers = BOLTLINE_ALARM_CLOCK_DIFFERS,
    ClockStepped = BOLTLINE_ALARM_CLOCK_STEPPED,
    CapacityLow = BOLTLINE_ALARM_CAPACITY_LOW,
};
inline const char *name(Alarm code) noexcept { return boltline_alarm_name(raw(code)); }

enum class DisarmReason : BoltlineDisarmReason {
    Requested = BOLTLINE_DISARM_REASON_REQUESTED,
    Expired = BOLTLINE_DISARM_REASON_EXPIRED,
    Outage = BOLTLINE_DISARM_REASON_OUTAGE,
    Halted = BOLTLINE_DISARM_REASON_HALTED,
    TriggerEnded = BOLTLINE_DISARM_REASON_TRIGGER_ENDED,
};
inline const char *name(DisarmReason code) noexcept { return boltline_disarm_reason_name(raw(code)); }

enum class Idle : BoltlineIdle {
    Spin = BOLTLINE_IDLE_SPIN,
    Park = BOLTLINE_IDLE_PARK,
};

} // namespace boltline

#endif
