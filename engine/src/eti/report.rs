//! What the exchange says about orders, quotes and trades. Layouts that say the same are read as one type.

use boltline_wire::codes::{
    exec_restatement_reason as why, exec_type, last_fragment, multi_leg_reporting_type, ord_status,
    party_id_entering_firm,
};
use boltline_wire::msg::*;
use boltline_wire::{I32, U8, View};

use super::group::*;
use crate::command::Scope;

/// Manual 6.11 gives this for the final rejection that is 219 everywhere else. Alone, it may mean something else.
const RRM_REJECTION_IN_6_11: u16 = 218;

/// Anything but an explicit "not last" ends a transaction, so that a no-value cannot leave an order waiting.
#[inline]
pub(super) fn is_last(last_fragment: U8) -> bool {
    last_fragment.raw() != last_fragment::NOT_LAST_MESSAGE
}

/// Where a message is in its partition's session data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub partition: u16,
    /// Lean responses have none, and cannot be retransmitted.
    pub msg_id: Option<u128>,
    pub resent: bool,
    pub last: bool,
}

/// The [`Place`] of a response, or of a notification, which alone can be resent.
macro_rules! place {
    (response $m:expr) => {
        $crate::eti::Place {
            partition: $m.partition_id.raw(),
            msg_id: $m.appl_msg_id.get().map(u128::from_be_bytes),
            resent: false,
            last: $crate::eti::report::is_last($m.last_fragment),
        }
    };
    (notification $m:expr) => {
        $crate::eti::Place { resent: $m.appl_resend_flag.raw() == 1, ..place!(response $m) }
    };
}
pub(super) use place;

/// An execution report of a single order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Report<'a> {
    /// The request that it answers.
    pub msg_seq_num: Option<u32>,
    pub place: Option<Place>,
    pub last: bool,
    /// It stands for a trade notification whose execution report has not come.
    pub is_trade: bool,
    /// That trade's TransactTime, which unlike an ExecID says nothing of the order of reports.
    pub trade_time_ns: u64,
    pub order_id: u64,
    pub cl_ord_id: Option<u64>,
    pub instrument: u64,
    pub product: Option<i32>,
    pub side: Option<u8>,
    pub complex: Option<u8>,
    /// The time of the transaction, or 0.
    pub exec_id: u64,
    pub activity_time: Option<u64>,
    /// The time of its place in the book, which only a standard order's reports have.
    pub priority_ns: Option<u64>,
    pub status: u8,
    pub exec_type: u8,
    pub reason: Option<u16>,
    pub cum: Option<i32>,
    pub leaves: Option<i32>,
    /// The price at which the rest of a market order now rests.
    pub converted_at: Option<i64>,
    pub triggered: bool,
    pub fills: Fills<'a>,
    pub legs: LegExecutions<'a>,
    pub statement: Option<Statement>,
}

/// An order's terms, as template 10117 states them.
#[derive(Clone, Copy)]
pub(crate) struct Statement {
    pub price: Option<i64>,
    pub stop: Option<i64>,
    /// Its MaxPricePercentage, or 0.
    pub protection: i64,
    pub qty: Option<i32>,
    pub trader: u32,
    pub ord_type: u8,
    pub exec_inst: Option<u8>,
}

impl Report<'_> {
    /// Whether the exchange says that nothing of the order is left (manual 4.5.12, 6.11).
    #[inline]
    pub fn says_gone(&self) -> bool {
        matches!(self.status, ord_status::FILLED | ord_status::CANCELLED)
            || self.exec_type == exec_type::CANCELLED && self.status != ord_status::PENDING_CANCEL
            || matches!(self.reason, Some(why::RRM_ORDER_DELETED | why::PROVISIONAL_ORDER_DELETED))
            || (self.exec_type, self.reason) == (exec_type::RRM_ORDER_REJECT, Some(RRM_REJECTION_IN_6_11))
    }

    pub fn is_provisional(&self) -> bool {
        matches!(self.reason, Some(why::RRM_ORDER_ADDED | why::PROVISIONAL_ORDER_ADDED))
    }

    /// The order's total quantity, if the report shows it.
    pub fn total(&self) -> Option<i32> {
        match self.statement {
            Some(statement) => statement.qty,
            None if self.status == ord_status::CANCELLED => None,
            None => self.cum?.checked_add(self.leaves?),
        }
    }
}

/// Reads the fields that every layout has, and then those listed.
macro_rules! reports {
    ($($layout:ident |$m:ident| { $($field:ident: $value:expr,)* })*) => {$(
        impl<'a> From<View<'a, $layout>> for Report<'a> {
            #[inline]
            fn from($m: View<'a, $layout>) -> Self {
                Self {
                    last: is_last($m.last_fragment),
                    order_id: $m.order_id.raw(),
                    cl_ord_id: $m.cl_ord_id.get(),
                    instrument: $m.security_id.raw().cast_unsigned(),
                    complex: $m.product_complex.get(),
                    exec_id: $m.exec_id.get().unwrap_or(0),
                    status: $m.ord_status.raw(),
                    exec_type: $m.exec_type.raw(),
                    reason: $m.exec_restatement_reason.get(),
                    $($field: $value,)*
                    ..Self::default()
                }
            }
        }
    )*};
}

reports! {
    NewOrderResponseLean |m| {
        msg_seq_num: Some(m.msg_seq_num.raw()),
        activity_time: m.activity_time.get(),
        converted_at: m.price_mk_to_limit_px.get(),
        triggered: m.exec_type.raw() == exec_type::TRIGGERED,
    }
    NewOrderResponseStandard |m| {
        priority_ns: m.trd_reg_ts_time_priority.get().filter(|&time| time != 0),
        msg_seq_num: Some(m.msg_seq_num.raw()),
        place: Some(place!(response m)),
        activity_time: m.activity_time.get(),
        converted_at: m.price_mk_to_limit_px.get(),
        triggered: m.exec_type.raw() == exec_type::TRIGGERED,
    }
    ReplaceOrderResponseLean |m| {
        msg_seq_num: Some(m.msg_seq_num.raw()),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        converted_at: m.price_mk_to_limit_px.get(),
        triggered: m.exec_type.raw() == exec_type::TRIGGERED,
    }
    ReplaceOrderResponseStandard |m| {
        priority_ns: m.trd_reg_ts_time_priority.get().filter(|&time| time != 0),
        msg_seq_num: Some(m.msg_seq_num.raw()),
        place: Some(place!(response m)),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        converted_at: m.price_mk_to_limit_px.get(),
        triggered: m.exec_type.raw() == exec_type::TRIGGERED,
    }
    CancelOrderResponseLean |m| {
        msg_seq_num: Some(m.msg_seq_num.raw()),
        cum: m.cum_qty.get(),
    }
    CancelOrderResponseStandard |m| {
        msg_seq_num: Some(m.msg_seq_num.raw()),
        place: Some(place!(response m)),
        cum: m.cum_qty.get(),
    }
    ImmediateExecutionResponse |m| {
        priority_ns: m.trd_reg_ts_time_priority.get().filter(|&time| time != 0),
        msg_seq_num: Some(m.msg_seq_num.raw()),
        place: Some(place!(response m)),
        product: m.market_segment_id.get(),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        converted_at: m.price.get(),
        triggered: matches!(m.triggered.get(), Some(1..)),
        fills: Group(m.group()),
        legs: Group(m.group()),
    }
    BookOrderExecution |m| {
        place: Some(place!(notification m)),
        product: m.market_segment_id.get(),
        side: m.side.get(),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        triggered: matches!(m.triggered.get(), Some(1..)),
        fills: Group(m.group()),
        legs: Group(m.group()),
    }
    CancelOrderNotification |m| {
        place: Some(place!(notification m)),
        product: m.market_segment_id.get(),
        side: m.side.get(),
        cum: m.cum_qty.get(),
    }
    ExtendedOrderInformation |m| {
        priority_ns: m.trd_reg_ts_time_priority.get().filter(|&time| time != 0),
        place: Some(place!(notification m)),
        product: m.market_segment_id.get(),
        side: m.side.get(),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        converted_at: m.price.get(),
        triggered: matches!(m.triggered.get(), Some(1..)) || m.exec_type.raw() == exec_type::TRIGGERED,
        fills: Group(m.group()),
        legs: Group(m.group()),
        statement: Some(Statement {
            price: m.price.get(),
            stop: m.stop_px.get(),
            protection: m.max_price_percentage.get().unwrap_or(0),
            qty: m.order_qty.get(),
            trader: m.party_id_executing_trader.raw(),
            ord_type: m.ord_type.raw(),
            exec_inst: m.exec_inst.get(),
        }),
    }
}

/// A report about a multi-leg order.
#[derive(Clone, Copy)]
pub(crate) struct MultiLegReport<'a> {
    /// The request that it answers. Otherwise it may have a ClOrdID.
    pub msg_seq_num: Option<u32>,
    pub cl_ord_id: Option<u64>,
    pub place: Place,
    pub exec_id: u64,
    /// A message has one of these two groups.
    legs: (AnsweredLegs<'a>, NotifiedLegs<'a>),
    /// Each with its instrument.
    pub fills: MultiLegFills<'a>,
    /// The legs of those legs that are complex instruments.
    pub leg_executions: LegExecutions<'a>,
}

impl MultiLegReport<'_> {
    pub fn legs(&self) -> impl Iterator<Item = LegReport> {
        self.legs.0.iter().chain(self.legs.1.iter())
    }
}

impl<'a> From<View<'a, ImmediateExecutionResponseMultiLeg>> for MultiLegReport<'a> {
    fn from(m: View<'a, ImmediateExecutionResponseMultiLeg>) -> Self {
        let (msg_seq_num, place, exec_id) = (Some(m.msg_seq_num.raw()), place!(response m), m.exec_id.raw());
        let (legs, fills) = ((Group(m.group()), Group::default()), Group(m.group()));
        Self { msg_seq_num, cl_ord_id: None, place, exec_id, legs, fills, leg_executions: Group(m.group()) }
    }
}

impl<'a> From<View<'a, ExtendedOrderInformationMultiLeg>> for MultiLegReport<'a> {
    fn from(m: View<'a, ExtendedOrderInformationMultiLeg>) -> Self {
        let (cl_ord_id, place, exec_id) = (m.cl_ord_id.get(), place!(notification m), m.exec_id.raw());
        let (legs, fills) = ((Group::default(), Group(m.group())), Group(m.group()));
        Self { msg_seq_num: None, cl_ord_id, place, exec_id, legs, fills, leg_executions: Group(m.group()) }
    }
}

/// The answer to a mass quote.
#[derive(Clone, Copy)]
pub(crate) struct QuoteAnswer<'a> {
    pub msg_seq_num: u32,
    pub last: bool,
    /// The time of the transaction, or 0.
    pub time: u64,
    pub acks: QuoteAcks<'a>,
}

/// Sides of quotes have traded, or been removed.
#[derive(Clone, Copy)]
pub(crate) struct QuoteReport<'a> {
    pub place: Place,
    pub product: Option<i32>,
    pub time: u64,
    pub events: QuoteEvents<'a>,
    pub legs: QuoteLegExecutions<'a>,
}

/// A mass cancellation that has happened. It names a scope and its exceptions, never the orders (manual 4.13, 4.14).
#[derive(Clone, Copy)]
pub(crate) struct Mass<'a> {
    pub place: Option<Place>,
    pub last: bool,
    pub scope: Scope,
    /// ExecInst: bit 0 for persistent orders, and bit 1 for the others.
    pub orders: u8,
    pub quotes: bool,
    /// The transaction's time. It cannot have reached an order that the exchange accepted later.
    pub time: u64,
    /// Its MassActionReason.
    pub code: Option<u8>,
    /// The trader who asked for it, if the notification names one.
    pub entered_by: Option<u32>,
    pub spared_orders: SparedOrders<'a>,
    pub spared_instruments: SparedInstruments<'a>,
}

impl Mass<'_> {
    /// One that has reached nothing.
    pub fn nothing() -> Self {
        Self {
            place: None,
            last: true,
            scope: Scope::ANY,
            orders: 0,
            quotes: false,
            time: u64::MAX,
            code: None,
            entered_by: None,
            spared_orders: Group::default(),
            spared_instruments: Group::default(),
        }
    }
}

macro_rules! notifications {
    ($($($layout:ident),* |$m:ident| $rest:expr;)*) => {$($(
        impl<'a> From<View<'a, $layout>> for Mass<'a> {
            fn from($m: View<'a, $layout>) -> Self {
                let scope = Scope {
                    instrument: $m.security_id.get().map(i64::cast_unsigned),
                    product: Some($m.market_segment_id.raw()),
                    session: $m.target_party_id_session_id.get(),
                    trader: $m.target_party_id_executing_trader.get(),
                };
                let (place, time) = (place!(notification $m), $m.mass_action_report_id.raw());
                let by_exchange = $m.party_id_entering_firm.raw() == party_id_entering_firm::MARKET_SUPERVISION;
                let entered_by = $m.party_id_entering_trader.get().filter(|_| !by_exchange);
                let code = $m.mass_action_reason.get();
                Self { place: Some(place), last: place.last, scope, time, code, entered_by, ..$rest }
            }
        }
    )*)*};
}

notifications! {
    OrderMassCancellationNotification, OrderMassCancellationNotificationV24 |m| {
        Mass { orders: m.exec_inst.get().unwrap_or(0), spared_orders: Group(m.group()), ..Mass::nothing() }
    };
    QuoteMassCancellationNotification, QuoteMassCancellationNotificationV24 |m| {
        Mass { quotes: true, spared_instruments: Group(m.group()), ..Mass::nothing() }
    };
}

/// A partition has started, been reset or closed, or has restated a product's orders (manual 4.15).
#[derive(Clone, Copy)]
pub(crate) struct SessionEvent {
    pub place: Place,
    /// Its TradSesEvent.
    pub event: u8,
    pub product: Option<i32>,
    /// The trading day, as YYYYMMDD.
    pub date: Option<u32>,
    /// The last ApplMsgID that a reset has kept.
    pub last_kept: Option<[u8; 16]>,
}

/// A trade notification (manual 4.7).
#[derive(Clone, Copy)]
pub(crate) struct Trade {
    pub partition: u16,
    /// Its ApplSeqNum, or 0.
    pub number: u64,
    /// The trading day, as YYYYMMDD.
    pub date: Option<u32>,
    pub session_id: Option<u32>,
    pub trade_id: u32,
    /// The trade that this one cancels, if it says so.
    pub cancels: Option<u32>,
    pub order_id: u64,
    pub cl_ord_id: Option<u64>,
    pub instrument: u64,
    pub product: i32,
    pub side: u8,
    pub activity_time: Option<u64>,
    /// It is one leg of a trade in a complex instrument.
    pub is_leg: bool,
    pub traded: Traded,
    time_ns: u64,
    /// The same, as an execution report would have it.
    fills: [FillsGrp; 1],
}

impl Trade {
    pub(super) fn of(m: &TradeNotification) -> Self {
        let (trade_id, exec_id) = (m.trade_id.raw(), m.side_trade_id.raw());
        let fill_exec_id = exec_id.cast_signed().into();
        Self {
            partition: m.partition_id.raw(),
            number: m.appl_seq_num.get().unwrap_or(0),
            date: m.match_date.get(),
            session_id: m.root_party_id_session_id.get(),
            trade_id,
            time_ns: m.transact_time.get().unwrap_or(0),
            cancels: m.orig_trade_id.get().filter(|&original| original != 0 && original != trade_id),
            order_id: m.order_id.raw(),
            cl_ord_id: m.cl_ord_id.get(),
            instrument: m.security_id.raw().cast_unsigned(),
            product: m.market_segment_id.raw(),
            side: m.side.raw(),
            activity_time: m.activity_time.get(),
            is_leg: m.multi_leg_reporting_type.raw() == multi_leg_reporting_type::LEG_OF_COMPLEX_ORDER
                && m.related_security_id.get().is_some(),
            traded: Traded {
                exec_id,
                match_id: m.trd_match_id.get().unwrap_or(0),
                qty: m.last_qty.raw(),
                price: m.last_px.raw(),
            },
            fills: [FillsGrp {
                fill_px: m.last_px,
                fill_qty: m.last_qty,
                fill_exec_id,
                fill_match_id: m.trd_match_id,
                ..FillsGrp::EMPTY
            }],
        }
    }

    /// Stands in for its execution report, which has not come.
    pub fn as_report(&self) -> Report<'_> {
        let Self { order_id, cl_ord_id, instrument, activity_time, .. } = *self;
        let (product, side) = (I32::new(self.product).get(), U8::new(self.side).get());
        let blank = Report {
            last: true,
            trade_time_ns: self.time_ns,
            is_trade: true,
            fills: Group(&self.fills),
            ..Report::default()
        };
        Report { order_id, cl_ord_id, instrument, product, side, activity_time, ..blank }
    }
}
