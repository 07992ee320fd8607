//! A two-sided quote.

use boltline::Qty;
use pyo3::prelude::*;

use crate::arguments::{Floats, Id, Keywords, Rupees};

/// The bid and the offer for one instrument.
#[pyclass(frozen, from_py_object, module = "boltline")]
#[derive(Clone)]
pub struct Quote {
    quote: boltline::Quote,
    floats: Floats,
}

impl Quote {
    pub fn for_router(&self, router: &mut boltline::Router) -> PyResult<boltline::Quote> {
        self.floats.require_ticks(router).map(|()| self.quote)
    }
}

#[pymethods]
impl Quote {
    #[new]
    #[pyo3(signature = (instrument, bid = None, offer = None))]
    fn new(instrument: Id, bid: Option<(i64, Rupees)>, offer: Option<(i64, Rupees)>) -> Self {
        let quote = boltline::Quote::new(instrument.0)
            .given(bid, |quote, (qty, at)| quote.bid(Qty::new(qty), at.price))
            .given(offer, |quote, (qty, at)| quote.offer(Qty::new(qty), at.price));
        Self { quote, floats: Floats::among(instrument.0, [bid, offer].into_iter().flatten().map(|(_, at)| at)) }
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.quote)
    }
}
