//! The execution reports of a single order, in ten layouts, read as one.

use boltline_wire::codes::{exec_restatement_reason as why, exec_type, last_fragment, ord_status};
use boltline_wire::msg::{
    BookOrderExecution, CancelOrderNotification, CancelOrderResponseLean, CancelOrderResponseStandard,
    ExtendedOrderInformation, FillsGrp, ImmediateExecutionResponse, InstrmntLegExecGrp, NewOrderResponseLean,
    NewOrderResponseStandard, ReplaceOrderResponseLean, ReplaceOrderResponseStandard,
};
use boltline_wire::{U8, View};

use super::streams::Place;

/// Manual 6.11 gives this for the final rejection that is 219 everywhere else. Alone, it may mean something else.
const RRM_REJECTION_IN_6_11: u16 = 218;

/// Anything but an explicit "not last" ends a transaction, so that a no-value cannot leave an order waiting.
#[inline]
pub(super) fn is_last(last_fragment: U8) -> bool {
    last_fragment.raw() != last_fragment::NOT_LAST_MESSAGE
}

/// The [`Place`] of a response, or of a notification, which alone can be resent.
macro_rules! place {
    (response $m:expr) => {
        $crate::ledger::streams::Place {
            partition: $m.partition_id.raw(),
            msg_id: $m.appl_msg_id.get().map(u128::from_be_bytes),
            resent: false,
            last: $crate::ledger::report::is_last($m.last_fragment),
        }
    };
    (notification $m:expr) => {
        $crate::ledger::streams::Place { resent: $m.appl_resend_flag.raw() == 1, ..place!(response $m) }
    };
}
pub(super) use place;

#[derive(Clone, Copy, Default)]
pub(super) struct Report<'a> {
    /// The request that it answers.
    pub msg_seq_num: Option<u32>,
    pub place: Option<Place>,
    pub last: bool,
    /// It stands for a trade notification whose execution report has not come.
    pub is_trade: bool,
    pub order_id: u64,
    pub cl_ord_id: Option<u64>,
    pub instrument: u64,
    pub product: Option<i32>,
    pub side: Option<u8>,
    pub complex: Option<u8>,
    /// The time of the transaction, or 0.
    pub exec_id: u64,
    pub activity_time: Option<u64>,
    pub status: u8,
    pub exec_type: u8,
    pub reason: Option<u16>,
    pub cum: Option<i32>,
    pub leaves: Option<i32>,
    /// The price at which the rest of a market order now rests.
    pub converted_at: Option<i64>,
    pub triggered: bool,
    pub fills: &'a [FillsGrp],
    pub legs: &'a [InstrmntLegExecGrp],
    /// The one layout that states the order's terms.
    pub full: Option<&'a ExtendedOrderInformation>,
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
        match self.full {
            Some(full) => full.order_qty.get(),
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
        msg_seq_num: Some(m.msg_seq_num.raw()),
        place: Some(place!(response m)),
        product: m.market_segment_id.get(),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        converted_at: m.price.get(),
        triggered: matches!(m.triggered.get(), Some(1..)),
        fills: m.group(),
        legs: m.group(),
    }
    BookOrderExecution |m| {
        place: Some(place!(notification m)),
        product: m.market_segment_id.get(),
        side: m.side.get(),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        triggered: matches!(m.triggered.get(), Some(1..)),
        fills: m.group(),
        legs: m.group(),
    }
    CancelOrderNotification |m| {
        place: Some(place!(notification m)),
        product: m.market_segment_id.get(),
        side: m.side.get(),
        cum: m.cum_qty.get(),
    }
    ExtendedOrderInformation |m| {
        place: Some(place!(notification m)),
        product: m.market_segment_id.get(),
        side: m.side.get(),
        activity_time: m.activity_time.get(),
        cum: m.cum_qty.get(),
        leaves: m.leaves_qty.get(),
        converted_at: m.price.get(),
        triggered: matches!(m.triggered.get(), Some(1..)) || m.exec_type.raw() == exec_type::TRIGGERED,
        fills: m.group(),
        legs: m.group(),
        full: Some(m.fixed()),
    }
}
