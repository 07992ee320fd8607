//! Reading BSE's master and price-band files into one set of instruments.

mod bands;
mod contracts;
mod scrips;
mod segments;
mod valuation;

use std::{cell::Cell, fmt, fs::File, io::Read, path::Path};

use crate::{
    Date, Instrument, Instruments, Price,
    day::day_of,
    stale::{self, Dated},
    table::{Column, Row, Table, TableError},
};

/// A master or price-band file that cannot be read or understood. It displays as the file, the line and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct MasterError {
    file: String,
    fault: TableError,
}

impl MasterError {
    /// The file, as it was named, with control characters escaped.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line at fault, counted from 1, unless the fault is the whole file's.
    pub fn line(&self) -> Option<u64> {
        self.fault.line
    }
}

impl fmt::Display for MasterError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{} {}", self.file, if self.line().is_some() { "," } else { ":" }, self.fault)
    }
}

impl Instruments {
    /// Reads BSE's equity masters (CSV or SCRIP TXT), contract masters (with or without a header) and price-band (DP) files, in any order.
    ///
    /// `today` is the trading day: contracts that expired before it are not tradable, and files that are not for it
    /// are listed by [`stale_files`](Self::stale_files).
    ///
    /// # Errors
    /// A file cannot be read or understood, or contradicts another.
    pub fn load(paths: &[impl AsRef<Path>], today: Date) -> Result<Self, MasterError> {
        let mut reader = Reader::new(today);
        for path in paths.iter().map(AsRef::as_ref) {
            reader.read(&path.to_string_lossy(), open(path))?;
        }
        reader.finish()
    }

    /// As [`load`](Self::load), from pairs of a file's name and its bytes.
    /// A source with no date in its name is listed as stale, since its age is unknown.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn read(
        sources: impl IntoIterator<Item = (impl AsRef<str>, impl Read)>,
        today: Date,
    ) -> Result<Self, MasterError> {
        let mut reader = Reader::new(today);
        for (name, source) in sources {
            reader.read(name.as_ref(), Ok((source, None)))?;
        }
        reader.finish()
    }
}

/// The file, and the day when it was last modified.
fn open(path: &Path) -> Result<(File, Option<Date>), TableError> {
    let file = File::open(path).map_err(TableError::of_file)?;
    let metadata = file.metadata().map_err(TableError::of_file)?;
    if metadata.is_dir() {
        return Err(TableError::of_file("this is a directory: name the files in it"));
    }
    // A pipe's time says nothing about what comes through it.
    Ok((file, metadata.modified().ok().filter(|_| metadata.is_file()).map(day_of)))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    ScripCsv,
    ScripText,
    Contracts,
    HeaderlessContracts,
    ScripBands,
    ContractBands,
}

impl Format {
    const EXPECTED: &str = "one of BSE's files: a master with the column FinInstrmId, a SCRIP text file, \
                            an EQD_CO or BFX_CO contract master, or a price-band (DP) file with the column \
                            Scrip Code or Instrument Id";

    /// Loose on purpose: a file that is nearly right then gets a message about what is wrong with it.
    fn of(first_row: &Row) -> Option<Self> {
        if first_row.names("FinInstrmId") {
            let has_contracts = ["XpryDt", "StockNm", "PartnIdr"].iter().any(|name| first_row.names(name));
            Some(if has_contracts { Self::Contracts } else { Self::ScripCsv })
        } else if first_row.names("Scrip Code") {
            Some(Self::ScripBands)
        } else if first_row.names("SeriesId") || first_row.names("Instrument Id") {
            Some(Self::ContractBands)
        } else if scrips::is_text_row(first_row) {
            Some(Self::ScripText)
        } else {
            contracts::is_headerless_row(first_row).then_some(Self::HeaderlessContracts)
        }
    }

    /// A derivatives band file is dated as its master is: it has rows for contracts that start on the next day.
    fn dated(self) -> Dated {
        if self == Self::ScripBands { Dated::SameDay } else { Dated::EveningBefore }
    }
}

struct Reader {
    today: Date,
    instruments: Instruments,
    /// These wait for the end, since their master may come after them.
    bands: bands::Waiting,
}

impl Reader {
    fn new(today: Date) -> Self {
        Self { today, instruments: Instruments::default(), bands: bands::Waiting::default() }
    }

    fn read(&mut self, name: &str, opened: Result<(impl Read, Option<Date>), TableError>) -> Result<(), MasterError> {
        let file = printable(name);
        let read = opened.and_then(|(source, modified)| {
            let dated = self.read_table(&file, source)?.dated();
            self.instruments.stale_files.extend(stale::judge(&file, dated, modified, self.today));
            Ok(())
        });
        read.map_err(|fault| MasterError { file, fault })
    }

    fn read_table(&mut self, file: &str, source: impl Read) -> Result<Format, TableError> {
        let (today, segment_above) = (self.today, Cell::new(None));
        let (mut table, format) = Table::find(source, Format::EXPECTED, |row| {
            segment_above.set(segment_above.get().or_else(|| contracts::segment_in_first_line(row)));
            Format::of(row)
        })?;
        match format {
            Format::ScripCsv => {
                let columns = scrips::Columns::named(&table)?;
                self.add_each(table, |row| columns.instrument(row).map(Some))?;
            }
            Format::ScripText => {
                table.without_header(scrips::TEXT_WIDTH)?;
                self.add_each(table, |row| scrips::TEXT_COLUMNS.instrument(row).map(Some))?;
            }
            Format::Contracts => {
                let columns = contracts::Columns::named(&table, file)?;
                self.add_each(table, |row| columns.instrument(row, today))?;
            }
            Format::HeaderlessContracts => {
                table.without_header(contracts::HEADERLESS_WIDTH)?;
                let columns = contracts::Columns::headerless(segment_above.get());
                self.add_each(table, |row| columns.instrument(row, today))?;
            }
            Format::ScripBands => self.bands.read_scrips(file, table)?,
            Format::ContractBands => self.bands.read_contracts(file, table)?,
        }
        Ok(format)
    }

    fn add_each(
        &mut self,
        table: Table<'_>,
        instrument: impl Fn(&Row) -> Result<Option<Instrument>, TableError>,
    ) -> Result<(), TableError> {
        each_row(table, |row| {
            instrument(row)?.map_or(Ok(()), |it| self.instruments.push(it)).map_err(|error| row.error(error))
        })
    }

    fn finish(mut self) -> Result<Instruments, MasterError> {
        self.bands.apply(&mut self.instruments)?;
        self.instruments.day = Some(self.today);
        Ok(self.instruments)
    }
}

/// A file with no rows is a failed download, never a day with nothing listed.
fn each_row(mut table: Table<'_>, mut take: impl FnMut(&Row) -> Result<(), TableError>) -> Result<(), TableError> {
    let mut outcome = Err(table.header().error("there are no rows below the header"));
    while let Some(row) = table.next_row()? {
        take(row)?;
        outcome = Ok(());
    }
    outcome
}

/// A status letter, in capitals.
fn status(row: &Row, column: Column) -> Result<u8, TableError> {
    match row.text(column).as_bytes() {
        [letter] if letter.is_ascii_alphabetic() => Ok(letter.to_ascii_uppercase()),
        _ => Err(row.cell_error(column, "is not a status letter, such as A")),
    }
}

/// The unit of a row's prices, which are written as whole numbers of it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct PriceUnit(i64);

impl PriceUnit {
    fn with_decimals(count: u32) -> Self {
        Self(10_i64.pow(Price::DECIMALS - count))
    }

    fn is_below_a_paisa(self) -> bool {
        self.0 < Price::paise(1).raw()
    }

    /// From a cell that gives the number of decimals. Fewer than two would be a unit coarser than any of BSE's ticks.
    fn of(row: &Row, decimals: Column) -> Result<Self, TableError> {
        match row.whole::<u32>(decimals)? {
            count @ 2..=Price::DECIMALS => Ok(Self::with_decimals(count)),
            _ => Err(row.cell_error(decimals, "is not a number of decimals from 2 to 8")),
        }
    }

    fn price(self, row: &Row, column: Column) -> Result<Price, TableError> {
        let raw = row.whole::<i64>(column)?.checked_mul(self.0);
        raw.map(Price::from_raw).ok_or_else(|| row.cell_error(column, "is too large"))
    }

    /// A previous close or base price. An instrument that has never traded has 0, or nothing. Less than 0 is no price
    /// for an outright contract either.
    fn close(self, row: &Row, column: Column) -> Result<Option<Price>, TableError> {
        let close = if row.text(column).is_empty() { Price::ZERO } else { self.price(row, column)? };
        Ok((close > Price::ZERO).then_some(close))
    }
}

fn printable(name: &str) -> String {
    name.chars()
        .map(|letter| if letter.is_control() { letter.escape_default().to_string() } else { letter.into() })
        .collect()
}
