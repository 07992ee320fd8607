//! An order that the engine sends by itself when something happens.

use std::time::Duration;

use boltline_market::{InstrumentId, Price, Side};

use super::Order;
use crate::command::{Cause, Condition, InstrumentName};

/// What makes an [`ArmedOrder`] go out.
///
/// A price trigger needs a `[[feed]]`. It holds only while the book is good and in continuous trading, and it fires at
/// once if the price is there already.
#[derive(Clone, Copy, Debug)]
pub struct Trigger(Cause);

impl Trigger {
    /// A fill of the strategy's order with this id, from now on. The order need not have been placed yet. The fills
    /// of a multi-leg order's legs add up.
    pub fn fill_of(id: u64) -> Self {
        Self(Cause::Fill(id))
    }

    /// A fill of the strategy's quote on this side of an instrument, from now on.
    pub fn quote_fill(instrument: impl Into<InstrumentId>, side: Side) -> Self {
        Self(Cause::QuoteFill(InstrumentName::of(instrument.into()), side))
    }

    /// The best bid is `level` or higher.
    pub fn bid_at_or_above(instrument: impl Into<InstrumentId>, level: Price) -> Self {
        Self::price(instrument.into(), Side::Buy, level, true)
    }

    /// The best bid is `level` or lower. An empty side has no best price.
    pub fn bid_at_or_below(instrument: impl Into<InstrumentId>, level: Price) -> Self {
        Self::price(instrument.into(), Side::Buy, level, false)
    }

    /// The best offer is `level` or higher. An empty side has no best price.
    pub fn offer_at_or_above(instrument: impl Into<InstrumentId>, level: Price) -> Self {
        Self::price(instrument.into(), Side::Sell, level, true)
    }

    /// The best offer is `level` or lower.
    pub fn offer_at_or_below(instrument: impl Into<InstrumentId>, level: Price) -> Self {
        Self::price(instrument.into(), Side::Sell, level, false)
    }

    fn price(instrument: InstrumentId, side: Side, level: Price, is_above: bool) -> Self {
        Self(Cause::Price { instrument: InstrumentName::of(instrument), side, level_raw: level.raw(), is_above })
    }
}

/// An order with a trigger, for [`Router::arm`](crate::Router::arm).
///
/// ```
/// use std::time::Duration;
///
/// use boltline::{ArmedOrder, Order, Price, Qty, TimeInForce, Trigger};
///
/// // Sells one future for every two options that order 7 buys, and at most 100.
/// let hedge = Order::sell(8, 1163001, Qty::new(100), Price::rupees(80_950)).tif(TimeInForce::Ioc);
/// let armed = ArmedOrder::new(hedge, Trigger::fill_of(7)).ratio(1, 2).expires_in(Duration::from_secs(5));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "an armed order does nothing until it is given to `Router::arm`"]
pub struct ArmedOrder {
    pub(crate) order: Order,
    pub(crate) condition: Condition,
}

impl ArmedOrder {
    /// All of the order, at the first trigger, until further notice.
    pub fn new(order: Order, Trigger(cause): Trigger) -> Self {
        Self { order, condition: Condition { cause, ratio: None, lifetime_ms: 0 } }
    }

    /// Sends `qty` for each `filled` of the trigger's fills, rounded down to whole lots and at most the order's own
    /// quantity. Fills add up until that makes a lot. Both numbers must be positive, and the trigger a fill.
    pub fn ratio(mut self, qty: u32, filled: u32) -> Self {
        self.condition.ratio = Some((qty, filled));
        self
    }

    /// Disarms it after this long, to the millisecond.
    pub fn expires_in(mut self, lifetime: Duration) -> Self {
        self.condition.lifetime_ms = lifetime.as_millis().clamp(1, u32::MAX.into()) as u32;
        self
    }

    /// The order's id.
    pub fn id(&self) -> u64 {
        self.order.id()
    }
}
