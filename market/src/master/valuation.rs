//! The columns of a master that give an instrument's multiplier.

use crate::{
    Instrument, Multiplier, Segment, Untradable,
    table::{Column, ONE_FACTOR, Row, Table, TableError},
};

/// A clean price is for this much face value: Rs 100.
const CLEAN_PRICE_FACE_PAISE: u64 = 10_000;

/// Of a contract master.
#[derive(Default)]
pub(super) struct ContractColumns {
    multiplier: Option<Column>,
    /// A commodity's multiplier, as a numerator and a denominator (BOW API 1.1.3).
    general: [Option<Column>; 2],
    price: [Option<Column>; 2],
}

impl ContractColumns {
    pub(super) fn named(table: &Table<'_>) -> Result<Self, TableError> {
        Ok(Self {
            multiplier: table.optional_column("Mltplr")?,
            general: [table.optional_column("GnlNmrtr")?, table.optional_column("GnlDnmtr")?],
            price: [table.optional_column("PricNmrtr")?, table.optional_column("PricDnmtr")?],
        })
    }

    pub(super) fn only(multiplier: Column) -> Self {
        Self { multiplier: Some(multiplier), ..Self::default() }
    }

    pub(super) fn value(&self, contract: Instrument, row: &Row) -> Result<Instrument, TableError> {
        let factor = |column| factor(row, column);
        // No document of BSE's says how these two enter a contract's value, so they may only cancel out.
        if factor(self.price[0])?.unwrap_or(ONE_FACTOR) != factor(self.price[1])?.unwrap_or(ONE_FACTOR) {
            return Ok(contract.without_multiplier(Untradable::PriceFactor));
        }
        let fraction = match contract.segment() {
            Segment::Commodity => factor(self.general[0])?.zip(factor(self.general[1])?),
            Segment::Currency => factor(self.multiplier)?.zip(Some(ONE_FACTOR)),
            _ => Some((factor(self.multiplier)?.unwrap_or(ONE_FACTOR), ONE_FACTOR)),
        };
        valued(contract, fraction, Untradable::NoMultiplier, row)
    }
}

/// Of an equity master.
pub(super) struct ScripColumns {
    /// `C` is a bond with a clean price.
    pub(super) instrument_type: Option<Column>,
    pub(super) group: Option<Column>,
    pub(super) face_paise: Option<Column>,
}

impl ScripColumns {
    pub(super) fn named(table: &Table<'_>) -> Result<Self, TableError> {
        Ok(Self {
            instrument_type: table.optional_column("FinInstrmTp")?,
            group: table.optional_column("SctySrs")?,
            face_paise: table.optional_column("ParVal")?,
        })
    }

    pub(super) fn value(&self, scrip: Instrument, row: &Row) -> Result<Instrument, TableError> {
        let is = |column: Option<Column>, code| column.is_some_and(|it| row.text(it).eq_ignore_ascii_case(code));
        // The group still shows a clean price in a file that has lost its type column.
        if !(is(self.instrument_type, "C") || is(self.group, "FC") || is(self.group, "GC")) {
            return Ok(scrip);
        }
        let fraction = factor(row, self.face_paise)?.zip(Some(CLEAN_PRICE_FACE_PAISE * ONE_FACTOR));
        valued(scrip, fraction, Untradable::NoFaceValue, row)
    }
}

fn factor(row: &Row, column: Option<Column>) -> Result<Option<u64>, TableError> {
    column.map_or(Ok(None), |column| row.factor(column))
}

fn valued(
    instrument: Instrument,
    fraction: Option<(u64, u64)>,
    if_none: Untradable,
    row: &Row,
) -> Result<Instrument, TableError> {
    let Some((numerator, denominator)) = fraction else { return Ok(instrument.without_multiplier(if_none)) };
    match Multiplier::new(numerator, denominator) {
        Some(multiplier) => Ok(instrument.with_multiplier(multiplier)),
        None => Err(row.error(instrument.error("its multiplier is not a fraction of two 32-bit numbers"))),
    }
}
