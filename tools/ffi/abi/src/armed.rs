//! Orders that the engine sends by itself when something happens.

use std::ffi::c_char;
use std::time::Duration;

use boltline::{ArmedOrder, Order, Price, Trigger};

use crate::orders::client_code;
use crate::pointers::{growing, read, unused};
use crate::result::{Outcome, invalid};
use crate::router::using;
use crate::{BoltlineOrder, BoltlineResult, BoltlineRouter, BoltlineSegment, BoltlineSide, Builder, given};

/// What sets an armed order off, with the fields that it takes. The others must be 0.
///
/// A price trigger needs a `[[feed]]`. It holds only while the book is good and in continuous trading, and it fires at
/// once if the price is there already. An empty side has no best price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineTriggerKind(pub(crate) u8);

impl BoltlineTriggerKind {
    /// A fill of the strategy's order `id`, from now on. That order need not have been placed yet.
    pub const FILL_OF: Self = Self(1);
    /// A fill of the strategy's quote, from now on: `instrument`, `segment`, `side`.
    pub const QUOTE_FILL: Self = Self(2);
    /// This and the next three compare a best price with `level`: `instrument`, `segment`, `level`.
    pub const BID_AT_OR_ABOVE: Self = Self(3);
    pub const BID_AT_OR_BELOW: Self = Self(4);
    pub const OFFER_AT_OR_ABOVE: Self = Self(5);
    pub const OFFER_AT_OR_BELOW: Self = Self(6);
}

/// When an armed order goes out, and for how much.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineTrigger {
    pub size: u32,
    pub kind: BoltlineTriggerKind,
    pub side: BoltlineSide,
    pub segment: BoltlineSegment,
    pub reserved: [u8; 5],
    /// The order is disarmed after this long. 0 is never.
    pub expires_in_ms: u32,
    pub id: u64,
    pub instrument: u64,
    pub level: i64,
    /// On a fill, sends `ratio_qty` for each `ratio_filled`, rounded down to whole lots and at most the order's own
    /// quantity. Fills add up until that makes a lot. If both are 0, all of the order goes at the first trigger.
    pub ratio_qty: u32,
    pub ratio_filled: u32,
}
growing!(BoltlineTrigger = 48);

impl BoltlineTrigger {
    pub(crate) fn build(&self, order: Order) -> Outcome<ArmedOrder> {
        use BoltlineTriggerKind as Kind;
        unused("BoltlineTrigger", &self.reserved)?;
        let (instrument, level) = (self.segment.instrument(self.instrument)?, Price::from_raw(self.level));
        let trigger = match self.kind {
            Kind::FILL_OF => Trigger::fill_of(self.id),
            Kind::QUOTE_FILL => Trigger::quote_fill(instrument, self.side.get()?),
            Kind::BID_AT_OR_ABOVE => Trigger::bid_at_or_above(instrument, level),
            Kind::BID_AT_OR_BELOW => Trigger::bid_at_or_below(instrument, level),
            Kind::OFFER_AT_OR_ABOVE => Trigger::offer_at_or_above(instrument, level),
            Kind::OFFER_AT_OR_BELOW => Trigger::offer_at_or_below(instrument, level),
            BoltlineTriggerKind(number) => {
                return Err(invalid(format_args!("kind: {number} is not a BoltlineTriggerKind")));
            }
        };
        if let Some(field) = self.needless_field() {
            return Err(invalid(format_args!("{field}: it does not go with this kind of trigger")));
        }
        Ok(ArmedOrder::new(order, trigger)
            .with(given((self.ratio_qty, self.ratio_filled)), |armed, (qty, filled)| armed.ratio(qty, filled))
            .with(given(self.expires_in_ms.into()).map(Duration::from_millis), ArmedOrder::expires_in))
    }

    /// Whoever set it meant another trigger.
    fn needless_field(&self) -> Option<&'static str> {
        let (is_order, is_quote) =
            (self.kind == BoltlineTriggerKind::FILL_OF, self.kind == BoltlineTriggerKind::QUOTE_FILL);
        let fields = [
            ("side", self.side.0 != 0, is_quote),
            ("segment", self.segment.0 != 0, !is_order),
            ("id", self.id != 0, is_order),
            ("instrument", self.instrument != 0, !is_order),
            ("level", self.level != 0, !is_order && !is_quote),
        ];
        fields.into_iter().find(|&(_, is_set, is_taken)| is_set && !is_taken).map(|(field, ..)| field)
    }
}

/// Has the engine send an order as soon as it sees the trigger, with no trip to the strategy. The order then meets the
/// same checks and limits as any other, and nothing is reserved for it before.
///
/// It is answered by `ARMED` or `REFUSED`, and fires once. `boltline_cancel` and `boltline_cancel_all` disarm it, and so
/// do an outage and a halt. A session holds at most 4,096.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_arm(
    router: Option<&mut BoltlineRouter>,
    order: *const BoltlineOrder,
    trigger: *const BoltlineTrigger,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promises are passed on.
        let (order, trigger) = unsafe { (read(order)?, read(trigger)?) };
        Ok(it.router.arm(trigger.build(order.build(&it.names)?)?)?)
    })
}

/// Arms an order for the client with this code, who needs no entry in the configuration.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_arm_for_client(
    router: Option<&mut BoltlineRouter>,
    order: *const BoltlineOrder,
    trigger: *const BoltlineTrigger,
    client: *const c_char,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promises are passed on.
        let (order, trigger, client) = unsafe { (read(order)?, read(trigger)?, client_code(client)?) };
        Ok(it.router.arm(trigger.build(order.build(&it.names)?.client(client))?)?)
    })
}
