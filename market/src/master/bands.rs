//! The price-band (DP) file: the day's lowest and highest price for each equity scrip.

use super::{MasterError, PriceUnit, each_row};
use crate::{
    Instruments, Price, Segment,
    instruments::MAX_INSTRUMENTS,
    table::{Column, Row, Table, TableError},
};

/// Bands that have been read, file by file, and not yet given to their scrips.
#[derive(Default)]
pub(super) struct Waiting {
    files: Vec<(String, Vec<Band>)>,
    rows: usize,
}

struct Band {
    line: u64,
    id: u64,
    limits: Option<(Price, Price)>,
    close: Option<Price>,
}

impl Waiting {
    pub(super) fn read(&mut self, file: &str, table: Table<'_>) -> Result<(), TableError> {
        let (columns, mut bands) = (Columns::named(&table)?, Vec::new());
        each_row(table, |row| {
            self.rows += 1;
            if self.rows > MAX_INSTRUMENTS {
                return Err(row.error(format!("the limit is {MAX_INSTRUMENTS} price bands")));
            }
            bands.push(columns.band(row)?);
            Ok(())
        })?;
        self.files.push((file.into(), bands));
        Ok(())
    }

    pub(super) fn apply(self, instruments: &mut Instruments) -> Result<(), MasterError> {
        let mut has_row = vec![false; instruments.len()];
        for (file, bands) in self.files {
            apply_file(&bands, instruments, &mut has_row).map_err(|fault| MasterError { file, fault })?;
        }
        Ok(())
    }
}

/// A row for a scrip that no master lists is passed over: users cut masters down to what they trade.
fn apply_file(bands: &[Band], instruments: &mut Instruments, has_row: &mut [bool]) -> Result<(), TableError> {
    let mut any_known = false;
    for band in bands {
        let Some(index) = instruments.index_of(Segment::Equity, band.id) else { continue };
        any_known = true;
        let mut scrip = instruments.at(index).clone();
        if std::mem::replace(&mut has_row[index as usize], true)
            && (scrip.band(), scrip.close()) != (band.limits, band.close)
        {
            return Err(TableError::at(band.line, scrip.error("it was listed before with another band or close")));
        }
        if let Some((low, high)) = band.limits {
            scrip = scrip.with_band(low, high);
        }
        if let Some(close) = band.close {
            scrip = scrip.with_close(close);
        }
        instruments.replace(index, scrip);
    }
    let no_master = "these are price bands, and no equity master given lists any of their scrips: \
                     add BSE_EQ_SCRIP_*.csv or SCRIP_*.TXT";
    if any_known { Ok(()) } else { Err(TableError::of_file(no_master)) }
}

struct Columns {
    id: Column,
    close: Column,
    low: Column,
    high: Column,
    decimals: Column,
}

impl Columns {
    fn named(table: &Table<'_>) -> Result<Self, TableError> {
        Ok(Self {
            id: table.column("Scrip Code")?,
            close: table.column("Previous Close Price")?,
            low: table.column("Lower Circuit Price")?,
            high: table.column("Upper Circuit Price")?,
            decimals: decimals_column(table)?,
        })
    }

    fn band(&self, row: &Row) -> Result<Band, TableError> {
        let (id, unit) = (row.id(self.id)?, PriceUnit::of(row, self.decimals)?);
        let (low, high, close) =
            (unit.price(row, self.low)?, unit.price(row, self.high)?, unit.close(row, self.close)?);
        if low > high {
            return Err(row.error(format!("the band's low {low} is above its high {high}")));
        }
        if low < Price::ZERO || close.is_some_and(|close| close < Price::ZERO) {
            return Err(row.error("a scrip's price cannot be negative"));
        }
        Ok(Band { line: row.line(), id, limits: (high != Price::ZERO).then_some((low, high)), close })
    }
}

/// Four columns are named Filler. The one beside the last trade date says how many decimals the prices have.
fn decimals_column(table: &Table<'_>) -> Result<Column, TableError> {
    let date = table.column("Last trade date")?;
    let mut beside = table.header().columns_named("Filler").filter(|filler| filler.place.abs_diff(date.place) == 1);
    match (beside.next(), beside.next()) {
        (Some(column), None) => Ok(column),
        _ => Err(table.header().error("the prices' decimals must be in one column Filler, beside Last trade date")),
    }
}
