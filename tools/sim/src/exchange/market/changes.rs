//! What matching tells the feed. It is noted as it happens, and published when the matching event is over.

use boltline_market::Side;

use super::order::Order;
use crate::exchange::codes::ord_type;

/// An order as the market sees it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::exchange) struct Shown {
    pub side: Side,
    pub price: i64,
    pub priority_ns: u64,
    pub qty: i32,
}

impl Shown {
    /// The quantity, as wide as the feed writes it.
    pub fn size(&self) -> i64 {
        self.qty.into()
    }
}

impl Order {
    /// The market sees no market order, stop order, block deal or provisional order.
    pub(super) fn as_shown(&self) -> Option<Shown> {
        let is_seen = self.terms.ord_type == ord_type::LIMIT && self.provisional.is_none() && self.leaves() > 0;
        let price = self.terms.price.filter(|_| is_seen)?;
        Some(Shown { side: self.terms.direction(), price, priority_ns: self.priority_ns, qty: self.shown })
    }
}

/// Something that happened to an instrument's book. Orders are named by OrderID.
pub(in crate::exchange) enum Change {
    /// An order was taken out. It is gone, unless it is rested later in the same event.
    Lifted(u64),
    /// An order was put in, and this much of it is to be seen.
    Rested(u64, Option<Shown>),
    /// Every order is about to be taken out.
    Cleared,
    /// Orders traded. An auction has no aggressor.
    Matched { aggressor: Option<(u64, Side)>, steps: Vec<MatchStep> },
    /// A trade was cancelled.
    Reversed { match_id: u32, price: i64, qty: i64, traded_ns: u64 },
}

/// What traded at one price.
pub(in crate::exchange) struct MatchStep {
    pub match_id: u32,
    pub price: i64,
    pub qty: i64,
    /// Each resting order, and how much of it traded.
    pub resting: Vec<(u64, i32)>,
}
