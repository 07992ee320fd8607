//! An instrument through `serde`: as users see it, and whole for another process.

use serde::{Deserialize, Serialize, Serializer, ser::SerializeStruct};

use super::{ComplexKind, Has, Instrument, Leg, OptionType};
use crate::{Date, InstrumentId, Multiplier, Price, Qty, Segment, Untradable};

/// The object that `boltline instruments --json` prints.
impl Serialize for Instrument {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_struct("Instrument", 18)?;
        object.serialize_field("id", &InstrumentId::new(self.id))?;
        object.serialize_field("symbol", self.symbol())?;
        object.serialize_field("segment", &self.segment)?;
        object.serialize_field("partition", &self.partition)?;
        object.serialize_field("product", &self.product)?;
        object.serialize_field("tick", &self.tick)?;
        object.serialize_field("lot", &self.lot())?;
        object.serialize_field("max_qty", &self.max_qty())?;
        object.serialize_field("band", &self.band())?;
        object.serialize_field("tradable", &self.is_tradable())?;
        object.serialize_field("close", &self.close())?;
        object.serialize_field("underlying", &self.underlying())?;
        object.serialize_field("expiry", &self.expiry)?;
        object.serialize_field("strike", &self.strike())?;
        object.serialize_field("option_type", &self.option_type)?;
        object.serialize_field("multiplier", &self.multiplier())?;
        object.serialize_field("reserved", &self.is_reserved_strike)?;
        object.serialize_field("not_tradable", &self.untradable)?;
        object.end()
    }
}

/// An instrument with every field as it is. Nothing is checked on the way in, so it is for a peer of the same build.
#[doc(hidden)]
#[derive(Serialize, Deserialize)]
pub struct WholeInstrument(#[serde(with = "Fields")] pub Instrument);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Instrument")]
struct Fields {
    id: u64,
    names: Box<str>,
    symbol_len: u8,
    segment: Segment,
    partition: u16,
    product: i32,
    tick: Price,
    lot: i32,
    max_qty: Qty,
    band: (Price, Price),
    close: Price,
    strike: Price,
    #[serde(with = "Fraction")]
    multiplier: Multiplier,
    has: Has,
    option_type: Option<OptionType>,
    expiry: Option<Date>,
    untradable: Option<Untradable>,
    is_reserved_strike: bool,
    complex: Option<Box<(ComplexKind, Vec<Leg>)>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Multiplier")]
struct Fraction {
    numerator: u32,
    denominator: u32,
}
