//! The reasons and states that events name.

use crate::coded::coded;

coded! {
    /// Why a session is down.
    pub enum DownReason {
        /// No gateway could be reached.
        Unreachable = 1 "unreachable",
        /// A step of connecting or logging on, or a request, went unanswered.
        TimedOut = 2 "timed_out",
        /// The gateway closed the connection, or the network did.
        Closed = 3 "closed",
        /// No whole message arrived for three heartbeat intervals.
        Silent = 4 "silent",
        /// The gateway sent something impossible.
        Protocol = 5 "protocol",
        /// The gateway rejected the logon, and did not say that the password is wrong.
        Rejected = 6 "rejected",
        /// A password was refused, or two logons in a row were rejected without a known cause. It is not tried again.
        PasswordRefused = 7 "password_refused",
        /// A password file could not be read.
        PasswordUnreadable = 8 "password_unreadable",
        /// The connection gateway's certificate did not verify.
        Certificate = 9 "certificate",
        /// The gateway is not in the configured environment.
        Environment = 10 "environment",
        /// The exchange logged the session out.
        ForcedLogout = 11 "forced_logout",
        /// The exchange did not confirm a kill in time, so the engine cut the connection.
        KillUnconfirmed = 12 "kill_unconfirmed",
        /// The trading day is over. Start again with the new day's masters.
        DayEnded = 13 "day_ended",
        /// An operator has logged the engine out. It takes no more requests.
        LoggedOut = 14 "logged_out",
    }
}

coded! {
    /// Why the rest of an order, or one side of a quote, is gone.
    pub enum CancelReason {
        /// The strategy cancelled it, or the engine did: for a kill, a lapsed lease or an unknown result.
        Requested = 1 "requested",
        /// It was immediate-or-cancel.
        Ioc = 2 "ioc",
        /// It was replaced down to what had been filled.
        Replaced = 3 "replaced",
        /// It was book-or-cancel, and would have traded.
        BookOrCancel = 4 "book_or_cancel",
        /// It would have traded with an order of the same client.
        SelfTrade = 5 "self_trade",
        /// The exchange, or another session, removed it.
        Exchange = 6 "exchange",
        /// A mass cancellation that this engine did not ask for reached it.
        MassCancellation = 7 "mass_cancellation",
        /// The session was lost, and it was not persistent or had not reached the exchange.
        Disconnected = 8 "disconnected",
        /// Its partition was reset, started or closed.
        MarketReset = 9 "market_reset",
        /// The exchange does not have it, and a retransmission showed no more fills.
        NotFound = 10 "not_found",
    }
}

coded! {
    /// Why a position moved after the fact.
    pub enum CorrectionCause {
        /// An execution came to light after its order had ended.
        Late = 1 "late",
        /// An execution was lost in a market reset (manual 6.10.2).
        Voided = 2 "voided",
        /// The exchange cancelled the trade.
        TradeCancelled = 3 "trade_cancelled",
        /// The trade notification, which binds, states another side, quantity or price than the fill did (manual 4.7.1).
        TradeDiffers = 4 "trade_differs",
    }
}

coded! {
    /// What the firm, or one strategy, may do. Cancels work in every mode.
    pub enum Mode {
        /// Anything within the limits.
        Active = 0 "active",
        /// Only orders that bring a position towards zero.
        ReduceOnly = 1 "reduce_only",
        /// Nothing. Every open order and quote is cancelled.
        Halted = 2 "halted",
    }
}

coded! {
    /// Something that a person should look at.
    pub enum Alarm {
        /// The result of order `id` has been unknown for too long.
        OrderUnknown = 1 "order_unknown",
        /// A fill of order `id` in `instrument` has had no trade notification. `number` is its FillExecID.
        FillUnconfirmed = 2 "fill_unconfirmed",
        /// An order that the engine does not know rests in `instrument`, and is being cancelled. `number` is its OrderID.
        StrayOrder = 3 "stray_order",
        /// A kill was not confirmed in time, and `id` in `instrument` may still rest. `number` is its OrderID.
        MayRest = 4 "may_rest",
        /// The journal's writer has fallen behind. Only cancels go out.
        JournalBehind = 5 "journal_behind",
        /// The journal cannot be written, as on a full disk. Only cancels go out. `number` is the system's error number.
        JournalFailed = 6 "journal_failed",
        /// The journal has had to drop records. Only cancels go out until the engine is restarted.
        JournalBroken = 7 "journal_broken",
        /// The journal is being written again, and orders go out.
        JournalRestored = 8 "journal_restored",
        /// The last run's final records were lost, so orders and positions are rebuilt from the exchange. The firm is
        /// halted.
        JournalTailLost = 9 "journal_tail_lost",
        /// `number` bytes of a half-written record were cut from the journal's end.
        JournalTorn = 10 "journal_torn",
        /// Events could be found neither in the ring nor in the journal. `number` says how many, if that is known.
        EventsLost = 11 "events_lost",
        /// The exchange rejected a request for its throttle, so the session pauses for a window.
        ThrottleRejected = 12 "throttle_rejected",
        /// The strategy did not poll within its lease, so its quotes and non-persistent orders are being cancelled.
        LeaseLapsed = 13 "lease_lapsed",
        /// There is no room to remember an order or an execution that the exchange has told of. The firm is halted.
        TableFull = 14 "table_full",
        /// The trade notification for a fill of order `id` in `instrument` states other terms. `number` is its FillExecID.
        TradeDiffers = 15 "trade_differs",
        /// FillExecID `number` came again with other terms, for order `id` in `instrument`.
        ExecutionDiffers = 16 "execution_differs",
        /// The gateway cannot send a message even in a retransmission, so it has been stepped over. `number` is the
        /// partition, or 0 for news and risk control.
        GapFill = 17 "gap_fill",
        /// A broadcast could not be fetched, and is asked for again. `number` is its ApplID. It is raised once until a fetch
        /// succeeds or the session reconnects.
        FetchFailed = 18 "fetch_failed",
        /// Today's journal is gone, or the exchange has told of earlier orders that it lacks. The firm is halted.
        JournalMissing = 19 "journal_missing",
        /// A strategy that has traded today has left the configuration. The firm is halted.
        StrategyMissing = 20 "strategy_missing",
        /// The exchange is on trading day `number`, as YYYYMMDD, and the journal on another. Orders are refused meanwhile.
        WrongDay = 21 "wrong_day",
        /// The exchange lacks history that the journal has. The firm is halted, and the session takes no more orders.
        HistoryDiffers = 22 "history_differs",
        /// The gateway's clock is `number` milliseconds from the host's.
        ClockDiffers = 23 "clock_differs",
        /// The host's clock has stepped by `number` milliseconds. Recorded times follow it.
        ClockStepped = 24 "clock_stepped",
        /// Memory or the day's ids are running short, and the log says which. The firm may only reduce.
        CapacityLow = 25 "capacity_low",
    }
}

coded! {
    /// Why an armed order will never be sent.
    pub enum DisarmReason {
        /// The strategy or an operator cancelled it.
        Requested = 1 "requested",
        /// Its lifetime is over.
        Expired = 2 "expired",
        /// Its session or its partition went down, or its trigger is a fill and some session may have missed one.
        Outage = 3 "outage",
        /// Its strategy, client or instrument was halted, its market closed, or its strategy left or let its lease lapse.
        Halted = 4 "halted",
        /// The order whose fill it waited for has ended.
        TriggerEnded = 5 "trigger_ended",
    }
}
