//! `[[complex]]`: spreads and option strategies, which the master files do not list.

use boltline_base::Error;
use boltline_base::document::Place;
use boltline_market::{ComplexKind, Instrument, InstrumentId, Leg, Price, Qty, Segment, Side};
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ComplexTable {
    id: u64,
    symbol: String,
    segment: Segment,
    partition: u16,
    product: i32,
    kind: Kind,
    tick: Price,
    lot: Qty,
    legs: Vec<LegTable>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    OptionStrategy,
    FuturesSpread,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LegTable {
    instrument: u64,
    side: Side,
    ratio: u32,
}

impl ComplexTable {
    pub fn resolve(self, at: &Place<'_>) -> Result<Instrument, Error> {
        at.count("legs", self.legs.len(), 2..=5)?;
        let kind = match self.kind {
            Kind::OptionStrategy => ComplexKind::OptionStrategy,
            Kind::FuturesSpread => ComplexKind::FuturesSpread,
        };
        let leg =
            |leg: &LegTable| Leg::new(InstrumentId::new(leg.instrument).in_segment(self.segment), leg.side, leg.ratio);
        Instrument::new(self.id, &self.symbol, self.segment, self.partition, self.product, self.tick, self.lot)
            .map(|instrument| instrument.with_legs(kind, self.legs.iter().map(leg)))
            .map_err(|error| at.error("", error))
    }
}
