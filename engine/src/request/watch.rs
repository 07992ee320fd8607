//! A strategy's choice of an instrument whose book it wants to hear of.

use boltline_market::InstrumentId;

/// What [`Router::watch`](crate::Router::watch) is to follow. An instrument's id alone is its best 5 levels.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
#[must_use = "a watch does nothing until it is given to `Router::watch`"]
pub struct Watch {
    pub(crate) instrument: InstrumentId,
    pub(crate) depth: usize,
    pub(crate) trades: bool,
}

impl Watch {
    /// The most levels of a side that can be watched. [`Router::fetch_book`](crate::Router::fetch_book) gives more.
    pub const MAX_DEPTH: usize = 20;

    /// The best 5 levels of each side.
    pub fn new(instrument: impl Into<InstrumentId>) -> Self {
        Self { instrument: instrument.into(), depth: 5, trades: false }
    }

    /// This many levels of each side, from 1 to [`MAX_DEPTH`](Self::MAX_DEPTH). Fewer are quicker to copy.
    pub fn depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }

    /// Also gives a `MarketTrade` event at the first sign of each trade.
    pub fn trades(self) -> Self {
        Self { trades: true, ..self }
    }
}

impl From<InstrumentId> for Watch {
    fn from(instrument: InstrumentId) -> Self {
        Self::new(instrument)
    }
}

impl From<u64> for Watch {
    fn from(instrument: u64) -> Self {
        Self::new(instrument)
    }
}
