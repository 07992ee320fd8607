//! The price-band (DP) files: the day's lowest and highest price for each scrip or contract of one segment.

use super::{MasterError, PriceUnit, each_row, segments};
use crate::{
    Instruments, Price, Segment,
    instruments::MAX_INSTRUMENTS,
    table::{Column, Row, Table, TableError},
};

/// Bands that have been read, file by file, and not yet given to their instruments.
#[derive(Default)]
pub(super) struct Waiting {
    files: Vec<BandFile>,
    rows: usize,
}

struct BandFile {
    name: String,
    /// `None` if it is of equity derivatives or of commodities, and only the masters can tell which.
    segment: Option<Segment>,
    bands: Vec<Band>,
}

struct Band {
    line: u64,
    id: u64,
    limits: Option<(Price, Price)>,
    close: Option<Price>,
}

impl Waiting {
    pub(super) fn read_scrips(&mut self, file: &str, table: Table<'_>) -> Result<(), TableError> {
        let columns = Columns::named(&table, "Scrip Code", decimals_column)?;
        let bands = self.read(table, |row| columns.scrip_band(row))?;
        self.files.push(BandFile { name: file.into(), segment: Some(Segment::Equity), bands });
        Ok(())
    }

    /// Every derivatives segment's file has the same header. Only currency has prices finer than a paisa.
    pub(super) fn read_contracts(&mut self, file: &str, table: Table<'_>) -> Result<(), TableError> {
        let columns = Columns::named(&table, "Instrument Id", |table| table.column("Precision"))?;
        let mut finer_rows = 0;
        let bands = self.read(table, |row| {
            finer_rows += usize::from(PriceUnit::of(row, columns.decimals)?.is_below_a_paisa());
            columns.band(row)
        })?;
        let segment = match (segments::in_band_name(file), finer_rows) {
            (Some(Segment::Currency), 0) => {
                let fault = "its name is that of currency bands, but no row has the 4 decimals of a currency price";
                return Err(TableError::of_file(fault));
            }
            (named, 0) => named,
            (named, _) if named == Some(Segment::Currency) || finer_rows == bands.len() => Some(Segment::Currency),
            _ => {
                let fault = "only some rows have the 4 decimals of a currency price: give each segment a file of its \
                             own, or if all are currency, start its name with BFX_DP";
                return Err(TableError::of_file(fault));
            }
        };
        self.files.push(BandFile { name: file.into(), segment, bands });
        Ok(())
    }

    fn read(
        &mut self,
        table: Table<'_>,
        mut band: impl FnMut(&Row) -> Result<Band, TableError>,
    ) -> Result<Vec<Band>, TableError> {
        let mut bands = Vec::new();
        each_row(table, |row| {
            self.rows += 1;
            if self.rows > MAX_INSTRUMENTS {
                return Err(row.error(format!("the limit is {MAX_INSTRUMENTS} price bands")));
            }
            bands.push(band(row)?);
            Ok(())
        })?;
        Ok(bands)
    }

    pub(super) fn apply(self, instruments: &mut Instruments) -> Result<(), MasterError> {
        let mut applied = vec![None; instruments.len()];
        self.files.iter().try_for_each(|file| {
            file.apply(instruments, &mut applied).map_err(|fault| MasterError { file: file.name.clone(), fault })
        })
    }
}

impl BandFile {
    /// A row for an instrument that no master lists is passed over: users cut masters down to what they trade.
    fn apply<'a>(&'a self, instruments: &mut Instruments, applied: &mut [Option<&'a Band>]) -> Result<(), TableError> {
        let segment = self.segment_among(instruments)?;
        for band in &self.bands {
            let Some(index) = instruments.index_of(segment, band.id) else { continue };
            let mut instrument = instruments.at(index).clone();
            let earlier = applied[index as usize].replace(band);
            if earlier.is_some_and(|earlier| (earlier.limits, earlier.close) != (band.limits, band.close)) {
                let fault = instrument.error("it was listed before with another band or close");
                return Err(TableError::at(band.line, fault));
            }
            if let Some((low, high)) = band.limits {
                instrument = instrument.with_band(low, high);
            }
            // This takes the place of a master's base price, so that the band and its centre come from one file.
            if let Some(close) = band.close {
                instrument = instrument.with_close(close);
            }
            instruments.replace(index, instrument);
        }
        Ok(())
    }

    /// The one segment that the whole file is for. Ids alone do not tell, since segments reuse them.
    fn segment_among(&self, instruments: &Instruments) -> Result<Segment, TableError> {
        let either = [Segment::EquityDerivatives, Segment::Commodity];
        let possible = if self.segment.is_some() { self.segment.as_slice() } else { &either };
        let lists_any =
            |segment: &&Segment| self.bands.iter().any(|it| instruments.index_of(**segment, it.id).is_some());
        let mut listing = possible.iter().filter(lists_any);
        let fault = match (listing.next(), listing.next()) {
            (Some(&segment), None) => return Ok(segment),
            (Some(_), Some(_)) => "its ids are those of both equity derivatives and commodities: \
                                   start its name with EQD_DP or BCX_DP"
                .to_owned(),
            (None, _) => {
                let (kind, files) = match possible[0] {
                    Segment::Equity => ("equity", "BSE_EQ_SCRIP_*.csv or SCRIP_*.TXT"),
                    Segment::Currency => ("currency", "BSE_BFX_CONTRACT_*.csv or BFX_CO*.csv"),
                    Segment::Commodity => ("commodity", "the commodity contract master"),
                    _ => ("equity derivatives", "BSE_EQD_CONTRACT_*.csv or EQD_CO*.csv"),
                };
                format!("these are price bands, and no {kind} master given lists any of their ids: add {files}")
            }
        };
        Err(TableError::of_file(fault))
    }
}

struct Columns {
    id: Column,
    close: Column,
    low: Column,
    high: Column,
    decimals: Column,
}

impl Columns {
    fn named(
        table: &Table<'_>,
        id: &'static str,
        decimals: fn(&Table<'_>) -> Result<Column, TableError>,
    ) -> Result<Self, TableError> {
        Ok(Self {
            id: table.column(id)?,
            close: table.column("Previous Close Price")?,
            low: table.column("Lower Circuit Price")?,
            high: table.column("Upper Circuit Price")?,
            decimals: decimals(table)?,
        })
    }

    /// Its prices may be negative, as those of a spread are.
    fn band(&self, row: &Row) -> Result<Band, TableError> {
        let (id, unit) = (row.id(self.id)?, PriceUnit::of(row, self.decimals)?);
        let (low, high) = (unit.price(row, self.low)?, unit.price(row, self.high)?);
        if low > high {
            return Err(row.error(format!("the band's low {low} is above its high {high}")));
        }
        let limits = Some((low, high)).filter(|&limits| limits != (Price::ZERO, Price::ZERO));
        Ok(Band { line: row.line(), id, limits, close: unit.close(row, self.close)? })
    }

    fn scrip_band(&self, row: &Row) -> Result<Band, TableError> {
        let band = self.band(row)?;
        if band.limits.is_some_and(|(low, _)| low < Price::ZERO) {
            return Err(row.error("a scrip's price cannot be negative"));
        }
        Ok(band)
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
