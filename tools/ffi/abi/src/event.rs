//! Every event as one flat struct.

use std::ffi::c_char;

use boltline::{ClientCode, Event, EventKind, Execution, Figure, InstrumentId, Price, Qty, Refusal, Side};

use crate::pointers::growing;
use crate::{
    BoltlineAlarm, BoltlineCancelReason, BoltlineCmd, BoltlineCorrectionCause, BoltlineDisarmReason,
    BoltlineDownReason, BoltlineEventKind, BoltlineMode, BoltlineReason, BoltlineScope, BoltlineSegment,
    BoltlineSession, BoltlineSide, BoltlineUnit,
};

/// In place of a price that there is not, such as a market order's. A spread's price can be 0 or negative.
pub const BOLTLINE_NO_PRICE: i64 = i64::MIN;

/// Something that happened. `BoltlineEventKind` says which fields each kind sets. Where it has no value, `price` is
/// `BOLTLINE_NO_PRICE`, `code` is -1 and any other field is 0. It holds no pointer, so it can be copied and kept.
///
/// An order that was not refused ends in exactly one way: `REJECTED` for its entry, `CANCELLED`, or a `FILL` that
/// leaves nothing.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineEvent {
    pub size: u32,
    pub kind: BoltlineEventKind,
    pub session: BoltlineSession,
    pub side: BoltlineSide,
    pub segment: BoltlineSegment,
    /// The strategy's number for its request, or 0 for a declared quote.
    pub id: u64,
    pub instrument: u64,
    pub qty: i64,
    pub price: i64,
    /// What is still open.
    pub leaves: i64,
    /// Its number among this strategy's events from this session. The day's first is 1.
    pub seq: u64,
    /// When the session learnt of it, since the Unix epoch.
    pub time_ns: u64,
    /// The exchange's OrderID.
    pub order_id: u64,
    /// The exchange's reason. In `REJECTED`, 0 means that the request was lost in an outage.
    pub code: i64,
    pub limit: i64,
    /// What the request would have made the limited figure.
    pub would_be: i64,
    /// What an alarm counts or names.
    pub number: u64,
    pub trade_id: u32,
    /// Whose order or password it is. 0 is the session's own password.
    pub trader_id: u32,
    pub window_ms: u32,
    pub product: i32,
    pub partition: u16,
    pub cmd: BoltlineCmd,
    pub reason: BoltlineReason,
    pub scope: BoltlineScope,
    pub unit: BoltlineUnit,
    pub cancel_reason: BoltlineCancelReason,
    pub down_reason: BoltlineDownReason,
    pub cause: BoltlineCorrectionCause,
    pub mode: BoltlineMode,
    pub alarm: BoltlineAlarm,
    pub days_left: u8,
    pub provisional: bool,
    pub retrying: bool,
    pub open: bool,
    pub expired: bool,
    /// The matching engine's time of a fill or a market trade, and a fill's FillExecID and FillMatchID.
    pub exchange_time_ns: u64,
    pub exec_id: u32,
    pub match_id: u32,
    /// That of the declaration whose quote has filled.
    pub tag: u32,
    /// Whose fill, correction, refusal or warning it is, as a string.
    pub client: [c_char; 16],
    pub disarm_reason: BoltlineDisarmReason,
    pub reserved: [u8; 3],
}
growing!(BoltlineEvent = 136);

impl BoltlineEvent {
    /// What all kinds have in common.
    #[inline]
    pub(crate) fn blank(event: &Event, session: BoltlineSession) -> Self {
        Self {
            session,
            seq: event.seq(),
            time_ns: event.time_ns(),
            price: BOLTLINE_NO_PRICE,
            code: -1,
            ..Self::default()
        }
    }

    /// Sets the fields that this kind has.
    pub(crate) fn take(&mut self, kind: &EventKind) -> BoltlineEventKind {
        use BoltlineEventKind as Kind;
        let (kind, id) = match *kind {
            EventKind::Ready { .. } => (Kind::READY, 0),
            EventKind::Down { reason, retrying, .. } => {
                (self.down_reason.0, self.retrying) = (reason as u8, retrying);
                (Kind::DOWN, 0)
            }
            EventKind::Refused { id, cmd, client, refusal, .. } => {
                self.client = code_of(client);
                self.refusal(refusal).cmd.0 = cmd as u8;
                (Kind::REFUSED, id)
            }
            EventKind::Received { id, .. } => (Kind::RECEIVED, id),
            EventKind::Accepted { id, order_id, provisional, .. } => {
                (self.order_id, self.provisional) = (order_id, provisional);
                (Kind::ACCEPTED, id)
            }
            EventKind::Confirmed { id, .. } => (Kind::CONFIRMED, id),
            EventKind::Replaced { id, qty, price, .. } => {
                (self.qty, self.price) = (qty.get(), price_or_none(price));
                (Kind::REPLACED, id)
            }
            EventKind::Triggered { id, .. } => (Kind::TRIGGERED, id),
            EventKind::Fill { id, instrument, side, qty, price, leaves, client, execution, .. } => {
                self.identify(client, execution);
                self.execution(instrument, side, qty, price).leaves = leaves.get();
                (Kind::FILL, id)
            }
            EventKind::LegFill { id, instrument, side, qty, price, client, execution, .. } => {
                self.identify(client, execution);
                self.execution(instrument, side, qty, price);
                (Kind::LEG_FILL, id)
            }
            EventKind::CancelPending { id, .. } => (Kind::CANCEL_PENDING, id),
            EventKind::Cancelled { id, reason, code, .. } => {
                self.code(code).cancel_reason.0 = reason as u8;
                (Kind::CANCELLED, id)
            }
            EventKind::Correction { id, instrument, side, qty, price, client, cause, .. } => {
                self.client = code_of(client);
                self.execution(instrument, side, qty, price).cause.0 = cause as u8;
                (Kind::CORRECTION, id)
            }
            EventKind::Rejected { id, cmd, code, .. } => {
                self.code(Some(code)).cmd.0 = cmd as u8;
                (Kind::REJECTED, id)
            }
            EventKind::Unknown { id, .. } => (Kind::UNKNOWN, id),
            EventKind::TradeConfirmed { id, instrument, side, qty, price, trade_id, .. } => {
                self.execution(instrument, side, qty, price).trade_id = trade_id;
                (Kind::TRADE_CONFIRMED, id)
            }
            EventKind::ForeignFill { instrument, side, qty, price, .. } => {
                self.execution(instrument, side, qty, price);
                (Kind::FOREIGN_FILL, 0)
            }
            EventKind::QuoteAccepted { id, .. } => (Kind::QUOTE_ACCEPTED, id),
            EventKind::QuoteRejected { id, instrument, code, .. } => {
                self.instrument(instrument).code(code);
                (Kind::QUOTE_REJECTED, id)
            }
            EventKind::QuoteFill { id, instrument, side, qty, price, leaves, client, execution, tag, .. } => {
                self.identify(client, execution).tag = tag;
                self.execution(instrument, side, qty, price).leaves = leaves.get();
                (Kind::QUOTE_FILL, id)
            }
            EventKind::QuoteCancelled { id, instrument, side, reason, code, .. } => {
                self.instrument(instrument).code(code);
                (self.side, self.cancel_reason.0) = (BoltlineSide::of(side), reason as u8);
                (Kind::QUOTE_CANCELLED, id)
            }
            EventKind::QuoteRefused { instrument, refusal, .. } => {
                self.instrument(instrument).refusal(refusal);
                (Kind::QUOTE_REFUSED, 0)
            }
            EventKind::FillProtection { instrument, cause, .. } => {
                self.instrument(instrument).refusal(cause);
                (Kind::FILL_PROTECTION, 0)
            }
            EventKind::Armed { id, .. } => (Kind::ARMED, id),
            EventKind::Fired { id, qty, .. } => {
                self.qty = qty.get();
                (Kind::FIRED, id)
            }
            EventKind::Disarmed { id, reason, .. } => {
                self.disarm_reason.0 = reason as u8;
                (Kind::DISARMED, id)
            }
            EventKind::Book { instrument, .. } => {
                self.instrument(instrument);
                (Kind::BOOK, 0)
            }
            EventKind::MarketTrade { instrument, aggressor, qty, price, exchange_time_ns, .. } => {
                (self.side, self.qty) = (aggressor.map(BoltlineSide::of).unwrap_or_default(), qty.get());
                (self.price, self.exchange_time_ns) = (price.raw(), exchange_time_ns);
                self.instrument(instrument);
                (Kind::MARKET_TRADE, 0)
            }
            EventKind::Done { id, cmd, .. } => {
                self.cmd.0 = cmd as u8;
                (Kind::DONE, id)
            }
            EventKind::Mode { mode, cause, .. } => {
                if let Some(cause) = cause {
                    self.refusal(cause);
                }
                self.mode.0 = mode as u8;
                (Kind::MODE, 0)
            }
            EventKind::Warning { id, client, refusal, .. } => {
                self.refusal(refusal).client = code_of(client);
                (Kind::WARNING, id)
            }
            EventKind::Alarm { alarm, id, instrument, number, .. } => {
                self.instrument(instrument.unwrap_or(InstrumentId::new(0)));
                (self.alarm.0, self.number) = (alarm as u8, number.unwrap_or(0));
                (Kind::ALARM, id.unwrap_or(0))
            }
            EventKind::Partition { partition, open, .. } => {
                (self.partition, self.open) = (partition, open);
                (Kind::PARTITION, 0)
            }
            EventKind::Throttle { limit, window_ms, .. } => {
                (self.limit, self.unit, self.window_ms) = (limit.into(), BoltlineUnit::COUNT, window_ms);
                (Kind::THROTTLE, 0)
            }
            EventKind::PasswordExpiry { trader_id, days_left, expired, .. } => {
                (self.trader_id, self.days_left, self.expired) = (trader_id.unwrap_or(0), days_left, expired);
                (Kind::PASSWORD_EXPIRY, 0)
            }
            EventKind::PasswordChanged { trader_id, .. } => {
                self.trader_id = trader_id.unwrap_or(0);
                (Kind::PASSWORD_CHANGED, 0)
            }
            EventKind::ForcedLogout { .. } => (Kind::FORCED_LOGOUT, 0),
            EventKind::SessionList { id, .. } => (Kind::SESSION_LIST, id),
            EventKind::DebtQuote { id, .. } => (self.take_broadcast(kind), id),
            _ => (self.take_broadcast(kind), 0),
        };
        self.id = id;
        kind
    }

    /// Copies those of a broadcast's keys that the struct has.
    #[cold]
    #[inline(never)]
    fn take_broadcast(&mut self, kind: &EventKind) -> BoltlineEventKind {
        macro_rules! copy {
            ($view:ident as $kind:ident: $($key:ident),*) => {{
                $(self.$key = $view.$key().map_or(self.$key, |value| copy!($key, value));)*
                BoltlineEventKind::$kind
            }};
            (qty, $value:ident) => { $value.get() };
            (leaves, $value:ident) => { $value.get() };
            (price, $value:ident) => { $value.raw() };
            (side, $value:ident) => { BoltlineSide::of($value) };
            ($key:ident, $value:ident) => { $value };
        }
        match kind {
            EventKind::Trade(it) => {
                copy!(it as TRADE: instrument, side, qty, price, product, order_id, trade_id, trader_id)
            }
            EventKind::TradeEnhancement(it) => {
                copy!(it as TRADE_ENHANCEMENT: instrument, side, qty, price, order_id, trade_id)
            }
            EventKind::Listener(it) => {
                copy!(it as LISTENER: instrument, side, qty, price, leaves, order_id, partition, product, trader_id)
            }
            EventKind::News(_) => BoltlineEventKind::NEWS,
            EventKind::ServiceAvailability(it) => copy!(it as SERVICE_AVAILABILITY: partition),
            EventKind::RiskNotification(it) => copy!(it as RISK_NOTIFICATION: product),
            EventKind::CollateralAlert(it) => copy!(it as COLLATERAL_ALERT: product),
            EventKind::TradingSession(it) => copy!(it as TRADING_SESSION: partition, product),
            EventKind::MassCancellation(it) => copy!(it as MASS_CANCELLATION: product, instrument),
            EventKind::GapFill(_) => BoltlineEventKind::GAP_FILL,
            EventKind::DebtQuote { quote, .. } => copy!(quote as DEBT_QUOTE: instrument, qty, price),
            _ => BoltlineEventKind::default(),
        }
    }

    fn instrument(&mut self, instrument: InstrumentId) -> &mut Self {
        (self.instrument, self.segment) = (instrument.get(), BoltlineSegment::of(instrument));
        self
    }

    fn execution(&mut self, instrument: InstrumentId, side: Side, qty: Qty, price: Price) -> &mut Self {
        (self.side, self.qty, self.price) = (BoltlineSide::of(side), qty.get(), price.raw());
        self.instrument(instrument)
    }

    fn identify(&mut self, client: Option<ClientCode>, execution: Execution) -> &mut Self {
        (self.exec_id, self.match_id) = (execution.exec_id, execution.match_id);
        (self.exchange_time_ns, self.client) = (execution.exchange_time_ns, code_of(client));
        self
    }

    fn code(&mut self, code: Option<impl Into<i64>>) -> &mut Self {
        self.code = code.map_or(-1, Into::into);
        self
    }

    fn refusal(&mut self, refusal: Refusal) -> &mut Self {
        (self.reason.0, self.scope.0) = (refusal.reason() as u8, refusal.scope().map_or(0, |scope| scope as u8));
        ((self.unit, self.limit), (_, self.would_be)) = (figure(refusal.limit()), figure(refusal.would_be()));
        self
    }
}

/// `N` is more than any code's length, so the string always ends.
pub(crate) fn code_of<const N: usize>(client: Option<ClientCode>) -> [c_char; N] {
    let mut string = [0; N];
    string
        .iter_mut()
        .zip(client.as_ref().map_or("", ClientCode::as_str).bytes())
        .for_each(|(to, byte)| *to = byte as c_char);
    string
}

pub(crate) fn price_or_none(price: Option<Price>) -> i64 {
    price.map_or(BOLTLINE_NO_PRICE, Price::raw)
}

fn figure(figure: Option<Figure>) -> (BoltlineUnit, i64) {
    match figure {
        Some(Figure::Qty(qty)) => (BoltlineUnit::QTY, qty.get()),
        Some(Figure::Price(price)) => (BoltlineUnit::PRICE, price.raw()),
        Some(Figure::Amount(amount)) => (BoltlineUnit::AMOUNT, amount.paise()),
        Some(Figure::Count(count)) => (BoltlineUnit::COUNT, count),
        Some(Figure::Delta(delta)) => (BoltlineUnit::DELTA, delta.raw()),
        _ => Default::default(),
    }
}
