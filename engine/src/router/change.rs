//! The calls that set a price, a band or a weight, or re-arm fill protection.

use boltline_market::{Delta, InstrumentId, Price};

use super::Router;
use crate::ends::Change;

impl Router {
    /// Sets the price round which the collar lies, and by which sales, market orders, spreads and groups are valued. It
    /// is shared by all strategies, and starts as the previous close.
    ///
    /// Returns false if there is no such instrument, or the price is zero or less and the instrument is not complex, or
    /// a good feed gives its price. The earlier price then stays.
    pub fn set_reference_price(&mut self, instrument: impl Into<InstrumentId>, price: Price) -> bool {
        self.change(Change::ReferencePrice(instrument.into(), price))
    }

    /// Sets the delta of one unit of a future or an option, for the limits by group and for fill protection. It is shared
    /// by all strategies. An option's is good for `delta_max_age_ms`; without one it counts as the worst it could be.
    ///
    /// Returns false if there is no such instrument, or it cannot have that delta: a call's is from 0 to 1, a put's from
    /// -1 to 0 and a future's from 0 to 2. Its earlier delta is then forgotten.
    pub fn set_delta(&mut self, instrument: impl Into<InstrumentId>, delta: Delta) -> bool {
        self.change(Change::Delta(instrument.into(), delta))
    }

    /// Sets many reference prices, and returns how many were taken. An attached strategy writes them to shared memory, and
    /// waits for the engine once for each 4,096.
    pub fn set_reference_prices(&mut self, prices: impl IntoIterator<Item = (InstrumentId, Price)>) -> usize {
        self.change_all(prices.into_iter().map(|(instrument, price)| Change::ReferencePrice(instrument, price)))
    }

    /// The same for deltas.
    pub fn set_deltas(&mut self, deltas: impl IntoIterator<Item = (InstrumentId, Delta)>) -> usize {
        self.change_all(deltas.into_iter().map(|(instrument, delta)| Change::Delta(instrument, delta)))
    }

    fn change_all(&mut self, changes: impl Iterator<Item = Change>) -> usize {
        match &mut self.link {
            Some(link) => link.change_all(changes),
            None => changes.filter(|&change| self.change(change)).count(),
        }
    }

    /// Replaces the exchange's price band, which it can move during the day. It is shared by all strategies, and outlives
    /// a restart. Returns false if there is no such instrument, it cannot have that band, or a good feed gives its band.
    pub fn set_price_band(&mut self, instrument: impl Into<InstrumentId>, low: Price, high: Price) -> bool {
        self.change(Change::Band(instrument.into(), low, high))
    }

    /// Lets the strategy quote again in the groups of this instrument, after `FillProtection`. Returns false if there is no
    /// such instrument.
    pub fn rearm(&mut self, instrument: impl Into<InstrumentId>) -> bool {
        self.change(Change::Rearm(instrument.into()))
    }

    /// Makes a change to the rules' shared figures, here or in the engine's process.
    fn change(&mut self, change: Change) -> bool {
        if let Some(link) = &mut self.link {
            return link.change_all(std::iter::once(change)) == 1;
        }
        self.rules();
        change.apply(&self.rules.0, &self.shared, self.strategy, &self.clock)
    }
}
