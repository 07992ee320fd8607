//! Faults, and what an operator of the exchange can do.

mod words;

use boltline_market::{InstrumentId, Price, Qty, Segment, Side};

use crate::{FeedChannel, FeedLines, Gateway, Throttle};

/// An action was misspelt, or cannot be carried out. Nothing was changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ActionError(pub(crate) String);

/// Who a password belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Account {
    /// The session with this id.
    Session(u32),
    /// The trader with this id.
    Trader(u32),
}

/// One of a partition's services (manual 4.12).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    /// Orders and quotes.
    Matching,
    /// Retransmission of session data.
    Retransmission,
    /// Retransmission of trades.
    Trades,
}

/// Which orders a halt cancels (manual 4.14). Quotes always go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cancels {
    /// No orders.
    Nothing,
    /// Persistent orders.
    Persistent,
    /// Non-persistent orders.
    NonPersistent,
    /// Both kinds.
    All,
}

/// How the exchange's risk control treats the member or a client (manual 4.11, 6.11).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RiskMode {
    /// No restriction.
    Normal,
    /// Nothing is announced, but each new order is confirmed provisionally (221) before it is accepted.
    Provisional,
    /// Risk-reduction mode: everything open is cancelled, and only IOC orders are taken, provisionally (215).
    Reduction,
    /// Everything open is cancelled, and nothing is taken.
    Suspended,
}

/// A part of an instrument's day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TradingPhase {
    /// Orders rest without matching.
    OpeningAuction,
    /// The phase in hand stands still: no order is taken, and cancellations are left pending.
    Freeze,
    /// Orders match as they come. Every instrument starts so.
    Continuous,
    /// As the opening auction, and its price is the day's close.
    ClosingAuction,
    /// Only cancellations are taken.
    Closed,
}

/// A fault or an operator's action. It can be parsed from words: see [`Action::help`].
///
/// `session` is a session id, `order_id` an OrderID and `exec_id` a FillExecID, which is also the trade's
/// SideTradeID. A `partition` or a `product` means that number in every segment that has a session.
///
/// Tests build these, so a variant never gains a field. A later release adds variants instead.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's text explains its fields")]
pub enum Action {
    /// Closes the session's connection without a word.
    Drop { session: u32 },
    /// Sends nothing more on the session's present connection, while still processing what it receives.
    Silence { session: u32 },
    /// Stops or resumes reading from the session's connection.
    Reading { session: u32, on: bool },
    /// Takes a gateway down, closing its connections and refusing new ones, or brings it up.
    Gateway { gateway: Gateway, up: bool },
    /// Sends a Session Logout Notification and closes the connection.
    Logout { session: u32 },
    /// Answers the next order or quote request with reject 104. If it is `processed`, the true answer is lost.
    UnknownResult { session: u32, processed: bool },
    /// Rejects the next request of this `template`, or else the next order or quote request, with `code`. With 105,
    /// which says that the answer could not be converted, an order or quote request is carried out all the same.
    Reject { session: u32, code: u32, template: Option<u16> },
    /// Cancels what matching leaves of the session's next order, giving this ExecRestatementReason.
    CancelNext { session: u32, reason: u16 },
    /// Makes the final confirmation of the session's next provisional order a rejection.
    RejectProvisional { session: u32 },
    /// Queues the session's order and quote requests unanswered, or processes those that were queued.
    Hold { session: u32, on: bool },
    /// Changes the session's throttle, and tells it.
    Throttle { session: u32, throttle: Throttle },
    /// Refuses the session's subscriptions, or takes them again.
    RefuseSubscriptions { session: u32, on: bool },
    /// Makes a password expire, which leaves one grace logon.
    ExpirePassword { account: Account },
    /// Unlocks an account. As at BSE, its password expires at once.
    Unlock { account: Account },
    /// Takes one of a partition's services down, or brings it up.
    Service { partition: u16, service: Service, up: bool },
    /// Stops persisting the partition's events, or catches up. Trades are notified only once they are persisted.
    Persistence { partition: u16, on: bool },
    /// Resets the partition and restates its persistent orders. With `lose_tail`, all that happened since
    /// persistence was turned off is undone.
    Reset { partition: u16, lose_tail: bool },
    /// Starts the partition's service, and restates its persistent orders.
    StartOfService { partition: u16 },
    /// Ends the partition's service for the day.
    EndOfService { partition: u16 },
    /// Ends the trading session, which cancels the partition's good-for-session orders.
    EndOfSession { partition: u16 },
    /// Halts a product, giving this MassActionReason.
    Halt { product: i32, cancels: Cancels, reason: u8 },
    /// Lifts a product's halt.
    Resume { product: i32 },
    /// Suspends an instrument, cancelling its orders and quotes, or lets it trade again.
    Suspend { instrument: InstrumentId, on: bool },
    /// Freezes an instrument, so that cancellations are left pending, or thaws it and carries them out.
    Freeze { instrument: InstrumentId, on: bool },
    /// Moves an instrument's price band, and cancels the orders and quotes outside it. The notification for orders has
    /// MassActionReason 8, and says neither where the band lies nor which orders are left.
    Band { instrument: InstrumentId, low: Price, high: Price },
    /// Lets a trader's mass cancellations reach other traders' orders, as they do at first, or only that trader's own.
    Supervisor { trader: u32, on: bool },
    /// Market supervision cancels an order or a side of a quote, giving this ExecRestatementReason (103 is plain).
    Cancel { order_id: u64, reason: u16 },
    /// A counterparty trades with this very order at its price, for `qty` or else all that is left.
    Fill { order_id: u64, qty: Option<Qty> },
    /// Another member enters a limit order. What does not trade stays in the book if it `rests`.
    Outside { instrument: InstrumentId, side: Side, qty: Qty, price: Price, rests: bool },
    /// Cancels a trade that has been notified.
    CancelTrade { exec_id: i32 },
    /// Changes a trade whose notification is being withheld, so that it differs from the fill that was reported.
    AmendTrade { exec_id: i32, side: Side, qty: Qty, price: Price },
    /// The custodian accepts or rejects a trade that has been notified.
    EnhanceTrade { exec_id: i32, accepted: bool },
    /// Keeps back the session's trade notifications, from retransmission too, or publishes those kept back.
    WithholdTrades { session: u32, on: bool },
    /// Leaves a gap: the session's next `count` trade notifications can be had only by retransmission.
    SkipTrades { session: u32, count: u32 },
    /// Sends a Gap Fill for the stream with this ApplID (1 is trades, 4 session data). No message is lost.
    GapFill { session: u32, appl_id: u8 },
    /// Puts a Gap Fill in place of each of the stream's next `count` messages, live and in every retransmission. News
    /// (2) and risk control (6) are lost to every session of the segment.
    LoseMessages { session: u32, appl_id: u8, count: u32 },
    /// Publishes news.
    News { headline: String, text: String },
    /// Warns that this much of the member's collateral in a segment is used.
    CollateralAlert { segment: Segment, percent: u8 },
    /// Changes the risk mode of the member in a segment, or of the one `client`.
    Risk { segment: Segment, mode: RiskMode, client: Option<String> },
    /// Puts an instrument, or else all of them, into a phase. Going from an auction to continuous trading or to the
    /// close uncrosses the book at one price.
    Phase { instrument: Option<InstrumentId>, phase: TradingPhase },
    /// Sets an instrument's range of limit price protection. A buy above it, or a sell below it, gets reject 10008.
    LppRange { instrument: InstrumentId, low: Price, high: Price },
    /// In each partition, loses the next `count` datagrams on these lines. Heartbeats count.
    FeedDrop { lines: FeedLines, channel: FeedChannel, count: u32 },
    /// In each partition, sends each of the next `count` datagrams on these lines twice.
    FeedRepeat { lines: FeedLines, channel: FeedChannel, count: u32 },
    /// In each partition, delays the next datagram on these lines until `count` later ones have been sent.
    FeedReorder { lines: FeedLines, channel: FeedChannel, count: u32 },
    /// From now on, each of these lines loses so many in 1,000 of its incrementals and snapshots, chosen by the seed.
    FeedLoss { lines: FeedLines, per_mille: u16 },
    /// Loses every datagram of the feed, or ends that.
    FeedSilence { on: bool },
    /// Another publisher takes over: ApplSeqNum starts again at 1 with ApplSeqResetIndicator, and MsgSeqNum goes on.
    FeedFailover,
    /// The publisher restarts: MsgSeqNum starts again at 1 as well, and every state and order is published afresh.
    FeedRestart,
}
