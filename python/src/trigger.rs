//! What makes an armed order go out.

use boltline::{InstrumentId, Price, Side};
use pyo3::prelude::*;

use crate::arguments::{Floats, Id, Rupees, Word};

/// What makes an armed order go out.
#[pyclass(frozen, module = "boltline")]
pub struct Trigger {
    trigger: boltline::Trigger,
    floats: Floats,
}

impl Trigger {
    pub fn for_router(&self, router: &mut boltline::Router) -> PyResult<boltline::Trigger> {
        self.floats.require_ticks(router).map(|()| self.trigger)
    }

    fn on_price(make: fn(InstrumentId, Price) -> boltline::Trigger, Id(instrument): Id, level: Rupees) -> Self {
        Self { trigger: make(instrument, level.price), floats: Floats::among(instrument, [level]) }
    }
}

#[pymethods]
impl Trigger {
    #[staticmethod]
    fn fill_of(id: u64) -> Self {
        Self { trigger: boltline::Trigger::fill_of(id), floats: Floats::default() }
    }

    #[staticmethod]
    fn quote_fill(instrument: Id, side: Word<Side>) -> Self {
        Self { trigger: boltline::Trigger::quote_fill(instrument.0, side.0), floats: Floats::default() }
    }

    #[staticmethod]
    fn bid_at_or_above(instrument: Id, level: Rupees) -> Self {
        Self::on_price(boltline::Trigger::bid_at_or_above, instrument, level)
    }

    #[staticmethod]
    fn bid_at_or_below(instrument: Id, level: Rupees) -> Self {
        Self::on_price(boltline::Trigger::bid_at_or_below, instrument, level)
    }

    #[staticmethod]
    fn offer_at_or_above(instrument: Id, level: Rupees) -> Self {
        Self::on_price(boltline::Trigger::offer_at_or_above, instrument, level)
    }

    #[staticmethod]
    fn offer_at_or_below(instrument: Id, level: Rupees) -> Self {
        Self::on_price(boltline::Trigger::offer_at_or_below, instrument, level)
    }
}
