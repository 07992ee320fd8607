//! What can be traded.

use pyo3::prelude::*;

use crate::results::view;

view! {
    /// Something that can be traded, and the terms that the exchange sets for orders in it.
    Instrument(boltline::Instrument) |it| {
        id: it.id(),
        symbol: it.symbol(),
        segment: it.segment(),
        partition: it.partition(),
        product: it.product(),
        tick: it.tick(),
        lot: it.lot(),
        max_qty: it.max_qty(),
        band: it.band(),
        close: it.close(),
        multiplier: it.multiplier(),
        is_tradable: it.is_tradable(),
        why_not_tradable: it.why_not_tradable().map(|cause| cause.to_string()),
        is_reserved_strike: it.is_reserved_strike(),
        underlying: it.underlying(),
        expiry: it.expiry(),
        strike: it.strike(),
        option_type: it.option_type(),
        legs: it.legs(),
    }
}

view! {
    /// One simple instrument's part in a complex one.
    Leg(boltline::Leg) |leg| {
        instrument: leg.instrument(),
        side: leg.side(),
        ratio: leg.ratio(),
    }
}
