//! Trades and the messages about them, in no wire format.

mod order;
mod text;

use std::fmt::Display;

use boltline_base::Time;
use boltline_market::{Amount, Price, Qty, Side};
use serde::{Serialize, Serializer};

pub use self::order::{BookType, Capacity, OrderFlags};
pub(crate) use self::text::Text;

/// Gives a struct a public method for each of these fields.
macro_rules! getters {
    (text: $($(#[$doc:meta])* $field:ident,)*) => {
        $($(#[$doc])* pub fn $field(&self) -> &str { self.$field.as_str() })*
    };
    ($($(#[$doc:meta])* $field:ident: $type:ty,)*) => {
        $($(#[$doc])* pub fn $field(&self) -> $type { self.$field })*
    };
}
pub(crate) use getters;

/// What a [`TradeMessage`] says has happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub enum Kind {
    /// The trade was made.
    #[serde(rename = "trade")]
    Confirmed,
    /// The exchange has cancelled it.
    #[serde(rename = "trade_cancelled")]
    Cancelled,
    /// The exchange has refused to cancel it.
    #[serde(rename = "trade_cancel_rejected")]
    CancelRejected,
    /// It has new terms, which the message carries.
    #[serde(rename = "trade_modified")]
    Modified,
}

/// The firm's side of one trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Trade {
    pub(crate) symbol: Text<10>,
    pub(crate) series: Text<2>,
    pub(crate) side: Side,
    pub(crate) qty: Qty,
    pub(crate) price: Price,
    pub(crate) trade_number: i64,
    #[serde(serialize_with = "as_text")]
    pub(crate) order_number: u64,
    pub(crate) account: Text<10>,
    pub(crate) trader_id: i32,
    pub(crate) time: Time,
    pub(crate) broker_id: Text<5>,
    pub(crate) pan: Text<10>,
    pub(crate) capacity: Capacity,
}

impl Trade {
    getters! { text:
        /// The security's symbol, such as `SBIN`.
        symbol,
        /// Its series, such as `EQ`.
        series,
        /// The client code or account number. Clients of different brokers may have the same.
        account,
        /// The trading member. A clearing member gets the trades of several.
        broker_id,
        /// The client's Permanent Account Number.
        pan,
    }

    getters! {
        /// Whether the firm bought or sold.
        side: Side,
        /// The units traded.
        qty: Qty,
        /// The price of each.
        price: Price,
        /// The exchange's number for the trade. Other securities, and the trade's other side, may have the same.
        trade_number: i64,
        /// The exchange's number for the firm's order.
        order_number: u64,
        /// The user who entered the order.
        trader_id: i32,
        /// When it happened, to the second.
        time: Time,
        /// On whose behalf the order was entered.
        capacity: Capacity,
    }

    /// The quantity times the price.
    pub fn value(&self) -> Amount {
        // Both were 32 bits wide, so this cannot overflow.
        Amount::from_paise(self.qty.get() * (self.price.raw() / Price::paise(1).raw()))
    }
}

/// Everything that one message says about a trade. It is serialised as `boltline drop-copy` prints it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct TradeMessage {
    #[serde(rename = "event")]
    pub(crate) kind: Kind,
    #[serde(flatten)]
    pub(crate) trade: Trade,
    pub(crate) match_time: Option<Time>,
    pub(crate) log_time: Option<Time>,
    pub(crate) stream: u8,
    pub(crate) error_code: Option<i16>,
    pub(crate) algo_id: i32,
    #[serde(serialize_with = "as_optional_text")]
    pub(crate) nnf_field: Option<u64>,
    pub(crate) book_type: BookType,
    pub(crate) order_flags: OrderFlags,
    pub(crate) order_price: Price,
    pub(crate) order_qty: Qty,
    pub(crate) remaining_qty: Qty,
    pub(crate) disclosed_qty: Qty,
    pub(crate) disclosed_remaining_qty: Qty,
    pub(crate) filled_today_qty: Qty,
    pub(crate) new_qty: Qty,
    pub(crate) good_till_days: i32,
    pub(crate) activity_type: Text<2>,
    #[serde(serialize_with = "as_text")]
    pub(crate) last_activity_reference: i64,
    #[serde(serialize_with = "as_optional_text")]
    pub(crate) counter_order_number: Option<u64>,
    pub(crate) counter_broker_id: Text<5>,
}

impl TradeMessage {
    /// The trade, as this message has it.
    pub fn trade(&self) -> &Trade {
        &self.trade
    }

    /// The trading member.
    pub fn broker_id(&self) -> &str {
        self.trade.broker_id()
    }

    /// The client's Permanent Account Number.
    pub fn pan(&self) -> &str {
        self.trade.pan()
    }

    /// On whose behalf the order was entered.
    pub fn capacity(&self) -> Capacity {
        self.trade.capacity
    }

    getters! { text:
        /// `B` or `S`.
        activity_type,
        /// The member on the other side, or nothing.
        counter_broker_id,
    }

    getters! {
        /// What has happened.
        kind: Kind,
        /// When the matching engine made the trade, to the nanosecond. Only a confirmation has it.
        match_time: Option<Time>,
        /// The time that the host logged, if it gave one.
        log_time: Option<Time>,
        /// The stream that the message names.
        stream: u8,
        /// The error code that came with it, if any.
        error_code: Option<i16>,
        /// The algorithm that entered it.
        algo_id: i32,
        /// The 15 digits that identify the product that entered it. Only a confirmation has them.
        nnf_field: Option<u64>,
        /// The book that the order was in.
        book_type: BookType,
        /// The order's terms and state.
        order_flags: OrderFlags,
        /// The order's limit.
        order_price: Price,
        /// The order's original quantity.
        order_qty: Qty,
        /// What is left of it.
        remaining_qty: Qty,
        /// How much of it the market is shown.
        disclosed_qty: Qty,
        /// What is left of that.
        disclosed_remaining_qty: Qty,
        /// How much of it has traded today.
        filled_today_qty: Qty,
        /// The exchange's NewVolume, which is zero in a confirmation.
        new_qty: Qty,
        /// For how many days a good-till-date order holds.
        good_till_days: i32,
        /// The exchange's unique reference for the order's last activity.
        last_activity_reference: i64,
        /// The order on the other side, if the exchange tells.
        counter_order_number: Option<u64>,
    }
}

/// Many readers of JSON would round a number of 8 bytes.
fn as_text<S: Serializer>(number: &impl Display, out: S) -> Result<S::Ok, S::Error> {
    out.collect_str(number)
}

fn as_optional_text<S: Serializer>(number: &Option<u64>, out: S) -> Result<S::Ok, S::Error> {
    match number {
        Some(number) => out.collect_str(number),
        None => out.serialize_none(),
    }
}
