//! Joins an auction's files, and says what became of each bid.

mod bid;
mod copies;
mod join;
mod pair;
mod trail;

use std::fmt;
use std::io::Read;
use std::sync::Arc;

use boltline_base::printable;

pub use self::bid::{Bid, Status, Totals};
use crate::checker::Purpose;
use crate::{Date, Error, Fault, Field, Format, Options, Reader, Record, ReportName};

/// In all files together.
const MAX_ROWS: usize = 10_000_000;

/// Two files that disagree, a row that is missing from one, or a fault in a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    file: Arc<str>,
    row: Option<u64>,
    text: String,
}

impl Mismatch {
    fn of_fault(file: &Arc<str>, fault: &Fault) -> Self {
        let column = fault.heading().map_or_else(String::new, |heading| format!("{heading}: "));
        Self { file: file.clone(), row: fault.row(), text: format!("{column}{}", fault.problem()) }
    }

    /// The name of the file in which it shows.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The row in that file, unless it concerns the whole file.
    pub fn row(&self) -> Option<u64> {
        self.row
    }

    /// What is wrong. It is safe to print.
    pub fn problem(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.row {
            Some(row) => write!(out, "{}, row {row}: {}", self.file, self.text),
            None => write!(out, "{}: {}", self.file, self.text),
        }
    }
}

/// A record, and where it came from.
struct Line {
    file: Arc<str>,
    row: u64,
    record: Record,
    faults: Vec<Mismatch>,
}

impl Line {
    fn mismatch(&self, text: impl fmt::Display) -> Mismatch {
        Mismatch { file: self.file.clone(), row: Some(self.row), text: printable(text) }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, row {}", self.file, self.row)
    }
}

struct File {
    name: Arc<str>,
    format: Format,
    /// From a report's name.
    date: Option<Date>,
    lines: Vec<Line>,
}

/// Gathers any number of files of any formats.
///
/// Their order matters in one case only: NSE's answers carry no time, so of two modifications of one bid, that in the
/// file added last stands.
#[derive(Default)]
pub struct Reconciler {
    files: Vec<File>,
    strays: Vec<Mismatch>,
    rows: usize,
}

impl fmt::Debug for Reconciler {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Reconciler").field("rows", &self.rows).finish_non_exhaustive()
    }
}

impl Reconciler {
    /// With no files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads a file, and says which format it has. A fault in a row becomes a mismatch, except that a damaged order
    /// number in a file of NSE's is an error. After an error, nothing of the file is kept.
    pub fn add(&mut self, source: impl Read, name: &str) -> Result<Format, Error> {
        let reader = Reader::open(Box::new(source), name, Purpose::Reconcile, &Options::new())?;
        let (format, file) = (reader.format(), Arc::from(printable(name)));
        let (mut lines, mut strays, mut rows) = (Vec::new(), Vec::new(), self.rows);
        for row in reader {
            let row = row?;
            rows += 1;
            if rows > MAX_ROWS {
                return Err(Error::config(format_args!("{name}: the limit is {MAX_ROWS} rows in all files together")));
            }
            // Without its number the row would be taken for another bid, and its money counted twice.
            let has_no_number = row.record().is_some_and(|record| record.order().is_none()) && !format.is_entry();
            if let Some(fault) = row.faults.iter().find(|it| has_no_number && it.field() == Some(Field::OrderNumber)) {
                return Err(Error::config(format_args!("{name}: {fault}")));
            }
            let faults = row.faults.iter().filter(|it| !it.is_warning()).map(|it| Mismatch::of_fault(&file, it));
            match row.record.zip(row.number) {
                Some((record, row)) => lines.push(Line { file: file.clone(), row, record, faults: faults.collect() }),
                None => strays.extend(faults),
            }
        }
        self.files.push(File { name: file, format, date: ReportName::parse(name).map(|name| name.date()), lines });
        self.strays.append(&mut strays);
        self.rows = rows;
        Ok(format)
    }

    /// Joins the files. It fails only if a total is too large to hold.
    pub fn finish(mut self) -> Result<Reconciliation, Error> {
        self.files.sort_by_key(|file| file.date);
        let bids = join::bids(&self.files);
        self.strays.extend(copies::missing_rows(&self.files));
        let sum = |status: Option<Status>| {
            let bids = bids.iter().filter(|bid| status.is_none_or(|status| bid.status() == status));
            Totals::of(bids).ok_or_else(|| Error::config("the amounts add up to more than any auction's"))
        };
        let by_status = Status::ALL.iter().map(|&status| Ok((status, sum(Some(status))?)));
        let by_status = by_status.collect::<Result<_, Error>>()?;
        Ok(Reconciliation { totals: sum(None)?, by_status, bids, strays: self.strays })
    }
}

/// What became of each bid, and every mismatch.
#[derive(Clone, Debug)]
pub struct Reconciliation {
    bids: Vec<Bid>,
    strays: Vec<Mismatch>,
    totals: Totals,
    by_status: Vec<(Status, Totals)>,
}

impl Reconciliation {
    /// Those of the entry files in their order, and then those that only NSE's files have.
    pub fn bids(&self) -> &[Bid] {
        &self.bids
    }

    /// The mismatches that belong to no bid, such as a row that is cut short.
    pub fn stray_mismatches(&self) -> &[Mismatch] {
        &self.strays
    }

    /// Every mismatch. The files agree if there is none.
    pub fn mismatches(&self) -> impl Iterator<Item = &Mismatch> {
        self.strays.iter().chain(self.bids.iter().flat_map(Bid::mismatches))
    }

    /// The sums over all bids.
    pub fn totals(&self) -> Totals {
        self.totals
    }

    /// The sums for each status that a bid has.
    pub fn totals_by_status(&self) -> impl Iterator<Item = (Status, Totals)> {
        self.by_status.iter().copied().filter(|(_, totals)| totals.bids() > 0)
    }
}
