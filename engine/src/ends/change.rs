//! What a strategy sets directly, and not through a session.

use boltline_market::{Delta, InstrumentId, Price};

use crate::os::Clock;
use crate::risk::Rules;
use crate::shared::Shared;

/// Each is in force for every session by the time that its call returns.
#[derive(Clone, Copy)]
pub(crate) enum Change {
    ReferencePrice(InstrumentId, Price),
    Delta(InstrumentId, Delta),
    Band(InstrumentId, Price, Price),
    Rearm(InstrumentId),
}

impl Change {
    /// Returns whether it was made.
    #[inline]
    pub fn apply(self, rules: &Rules, shared: &Shared, strategy: u8, clock: &Clock) -> bool {
        let is_made = self.apply_to(rules, shared, strategy, clock);
        if rules.is_superseded() { self.apply(&shared.rules(), shared, strategy, clock) } else { is_made }
    }

    #[inline]
    fn apply_to(self, rules: &Rules, shared: &Shared, strategy: u8, clock: &Clock) -> bool {
        let (Self::ReferencePrice(instrument, _)
        | Self::Delta(instrument, _)
        | Self::Band(instrument, ..)
        | Self::Rearm(instrument)) = self;
        let Some(index) = rules.instruments().resolve(instrument) else { return false };
        match self {
            Self::ReferencePrice(..) if rules.has_fed_price(index) => false,
            Self::Band(..) if rules.has_fed_band(index) => false,
            Self::ReferencePrice(_, price) => rules.set_reference(index, price.raw(), clock.now_ns()),
            Self::Delta(_, delta) => rules.set_delta(index, delta, clock.now_ns()),
            Self::Band(_, low, high) => rules.set_band(index, [low.raw(), high.raw()], clock.now_ns()),
            Self::Rearm(_) => {
                if !rules.is_armed_afresh(strategy, index) {
                    shared.rearm(rules, strategy, index);
                }
                true
            }
        }
    }
}
