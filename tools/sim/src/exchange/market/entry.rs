//! The many layouts of order requests, read into three forms.

use boltline_wire::codes::{appl_seq_indicator, stpc_flag};
use boltline_wire::msg::{
    CancelOrderComplex, CancelOrderComplexV24, CancelOrderSingle, CancelOrderSingleV24, NewOrderComplex,
    NewOrderSingle, NewOrderSingleShort, ReplaceOrderComplex, ReplaceOrderSingle, ReplaceOrderSingleShort,
};

use super::order::{Kind, Terms};

/// How a request names its instrument.
#[derive(Clone, Copy)]
pub(super) struct Security {
    pub id: i64,
    pub product: Option<i32>,
    pub product_complex: Option<u8>,
    /// Whether the layout is one for complex instruments.
    pub complex: bool,
}

/// How a request names an order.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub order_id: Option<u64>,
    pub orig_cl_ord_id: Option<u64>,
    pub session_id: Option<u32>,
    pub activity: Activity,
}

#[derive(Clone, Copy)]
pub(super) enum Activity {
    Echoed(Option<u64>),
    /// A cancellation of interface 2.4 has no such field.
    NotAsked,
}

pub(in crate::exchange) struct New {
    pub(super) kind: Kind,
    pub(super) security: Security,
    pub(super) cl_ord_id: Option<u64>,
    pub(super) terms: Terms,
}

pub(in crate::exchange) struct Replace {
    pub(super) target: Target,
    pub(super) new: New,
}

pub(in crate::exchange) struct Cancel {
    pub(super) target: Target,
    pub(super) security: Security,
    pub(super) cl_ord_id: Option<u64>,
}

// The layouts share their field names but no trait, so what they have in common is read by macros.

macro_rules! party {
    ($m:expr) => {
        $crate::exchange::market::order::Party {
            account_type: $m.account_type.raw(),
            location_id: $m.sender_location_id.raw(),
            algo_id: $m.algo_id,
            client: $crate::exchange::market::ClientCode::new($m.client_code.as_bytes()),
            cp_code: $m.cp_code,
        }
    };
}
pub(super) use party;

macro_rules! terms {
    (Short, $m:expr) => {
        Terms {
            max_show: $m.max_show.get().unwrap_or(0),
            tif: $m.time_in_force.raw(),
            ..Terms::limit($m.side.raw(), $m.order_qty.raw(), $m.price.get(), party!($m))
        }
    };
    (Complex, $m:expr) => {
        Terms {
            ord_type: $m.ord_type.raw(),
            protection: $m.max_price_percentage.get(),
            exec_inst: $m.exec_inst.raw(),
            standard: $m.appl_seq_indicator.raw() == appl_seq_indicator::STANDARD,
            rollover: $m.rollover_flag.get(),
            message_tag: $m.message_tag.raw(),
            free_text: $m.free_text3,
            ..terms!(Short, $m)
        }
    };
    (Long, $m:expr) => {
        Terms { stop_px: $m.stop_px.get(), ..terms!(Complex, $m) }
    };
}

macro_rules! security {
    (Short, $m:expr) => {
        Security { id: $m.simple_security_id.raw().into(), product: None, product_complex: None, complex: false }
    };
    (Long, $m:expr) => {
        Security { product: $m.market_segment_id.get(), ..security!(Short, $m) }
    };
    (Complex, $m:expr) => {
        Security { product_complex: $m.product_complex.get(), ..security!(ComplexId, $m) }
    };
    (ComplexId, $m:expr) => {
        Security { id: $m.security_id.raw(), product: $m.market_segment_id.get(), product_complex: None, complex: true }
    };
}

macro_rules! target {
    ($m:expr, $session_id:expr, $activity:expr) => {
        Target {
            order_id: $m.order_id.get(),
            orig_cl_ord_id: $m.orig_cl_ord_id.get(),
            session_id: $session_id,
            activity: $activity,
        }
    };
}

macro_rules! orders {
    ($($kind:ident: $new:ident, $replace:ident, |$m:ident| $session_id:expr;)*) => {$(
        impl From<&$new> for New {
            fn from(m: &$new) -> Self {
                let terms = Terms { gives_way: m.stpc_flag.raw() == stpc_flag::ACTIVE, ..terms!($kind, m) };
                Self { kind: Kind::$kind, security: security!($kind, m), cl_ord_id: m.cl_ord_id.get(), terms }
            }
        }

        impl From<&$replace> for Replace {
            fn from($m: &$replace) -> Self {
                let (security, terms) = (security!($kind, $m), terms!($kind, $m));
                let new = New { kind: Kind::$kind, security, cl_ord_id: $m.cl_ord_id.get(), terms };
                Self { target: target!($m, $session_id, Activity::Echoed($m.activity_time.get())), new }
            }
        }
    )*};
}

orders! {
    Short: NewOrderSingleShort, ReplaceOrderSingleShort, |m| None;
    Long: NewOrderSingle, ReplaceOrderSingle, |m| m.target_party_id_session_id.get();
    Complex: NewOrderComplex, ReplaceOrderComplex, |m| m.target_party_id_session_id.get();
}

macro_rules! cancels {
    ($($cancel:ident: $kind:ident, |$m:ident| $activity:expr;)*) => {$(
        impl From<&$cancel> for Cancel {
            fn from($m: &$cancel) -> Self {
                let target = target!($m, $m.target_party_id_session_id.get(), $activity);
                Self { target, security: security!($kind, $m), cl_ord_id: $m.cl_ord_id.get() }
            }
        }
    )*};
}

cancels! {
    CancelOrderSingle: Long, |m| Activity::Echoed(m.activity_time.get());
    CancelOrderSingleV24: Long, |m| Activity::NotAsked;
    CancelOrderComplex: ComplexId, |m| Activity::Echoed(m.activity_time.get());
    CancelOrderComplexV24: ComplexId, |m| Activity::NotAsked;
}
