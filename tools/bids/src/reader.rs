//! A file or a spreadsheet, read one row at a time.

use std::collections::VecDeque;
use std::fmt::{self, Display};
use std::io::{Cursor, Read};

use boltline_market::table::{self, Table, TableError};

use crate::checker::{Checker, Purpose};
use crate::fault::REBUILD;
use crate::workbook::Concealed;
use crate::{Error, Fault, Field, Format, Options, Record, ReportName, detect, workbook};

/// The format is told from this many rows.
const FIRST_ROWS: usize = 100;
const EXPECTED: &str =
    "a row of one of NSE's bid files, or a header with columns such as PAN, Beneficiary ID and Face value";

/// One row of a file with what is wrong with it, or only faults, of a row that cannot be read or of the whole file.
#[derive(Clone, Debug)]
pub struct Row {
    pub(crate) number: Option<u64>,
    pub(crate) record: Option<Record>,
    pub(crate) faults: Vec<Fault>,
}

impl Row {
    /// Counted from 1, as a spreadsheet or an editor does. `None` for faults of the whole file.
    pub fn number(&self) -> Option<u64> {
        self.number
    }

    /// The record, faulty or not.
    pub fn record(&self) -> Option<&Record> {
        self.record.as_ref()
    }

    /// The record, unless it has a fault worse than a warning.
    pub fn valid_record(&self) -> Option<&Record> {
        self.record().filter(|_| self.faults.iter().all(Fault::is_warning))
    }

    /// Its faults and warnings, from left to right.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    pub(crate) fn of_fault(fault: Fault) -> Self {
        Self { number: fault.row(), record: None, faults: vec![fault] }
    }
}

/// The rows of a CSV file or an xlsx workbook. An [`Error`] means that the rest cannot be read, and is the last item.
pub struct Reader<'a> {
    name: String,
    /// `None` if the file is empty.
    table: Option<Table<'a>>,
    /// A workbook's rows that must not be uploaded unseen.
    concealed: Concealed,
    /// The rows from which the format was told.
    first_rows: VecDeque<table::Row>,
    file_faults: VecDeque<Fault>,
    /// The first row that is more than cells and commas.
    first_unplain: Option<u64>,
    has_rows: bool,
    has_ended: bool,
    checker: Checker,
}

impl<'a> Reader<'a> {
    /// Reads a file of any format. A spreadsheet with named columns is read as [`build`](Self::build) would for a bulk
    /// file. `name` is the file's name or path: it appears in errors, and a report must agree with it.
    pub fn check(source: impl Read + 'a, name: &str, options: &Options) -> Result<Self, Error> {
        Self::open(Box::new(source), name, Purpose::Check, options)
    }

    /// Reads a spreadsheet with named columns, or another upload file, and gives records of `format`, which must be one
    /// of the two entry formats.
    pub fn build(source: impl Read + 'a, name: &str, format: Format, options: &Options) -> Result<Self, Error> {
        if !format.is_entry() {
            return Err(Error::config(format_args!("a {format} is NSE's to write, and cannot be built")));
        }
        Self::open(Box::new(source), name, Purpose::Build(format), options)
    }

    pub(crate) fn open(
        mut source: Box<dyn Read + 'a>,
        name: &str,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self, Error> {
        let refuse = |why: &dyn Display| Error::config(format_args!("{name}: {why}"));
        let mut head = Vec::new();
        source.by_ref().take(4).read_to_end(&mut head).map_err(|why| refuse(&why))?;
        let is_workbook = workbook::is_workbook(&head);
        let is_marked = !head.is_ascii() || head.contains(&0);
        source = Box::new(Cursor::new(head).chain(source));
        let mut concealed = Concealed::new();
        if is_workbook {
            let text;
            (text, concealed) = workbook::to_csv(source, options.sheet.as_deref()).map_err(|why| refuse(&why))?;
            source = Box::new(Cursor::new(text));
        }

        let starts_table = |row: &table::Row| detect::starts_table(row.cells()).then_some(());
        let mut table = match Table::find(source, EXPECTED, starts_table) {
            Ok((table, ())) => table,
            Err(why) if why.is_empty_file() && !matches!(purpose, Purpose::Build(_)) => {
                let hint = "the file is empty. If it is NSE's error or success file, put that word in its name";
                let shape = detect::shape_of_empty(name).ok_or_else(|| refuse(&hint))?;
                let checker = Checker::new(shape, None, &[], is_workbook, purpose, options)
                    .map_err(|why| unreadable(name, why))?;
                return Ok(Self::without_rows(name, checker));
            }
            Err(why) => return Err(unreadable(name, why)),
        };
        let mut first_rows = vec![table.header().clone()];
        let mut first_unplain = (!table.row_is_plain()).then(|| table.header().line());
        while first_rows.len() < FIRST_ROWS
            && let Some(row) = table.next_row_of_any_width().map_err(|why| unreadable(name, why))?.cloned()
        {
            first_unplain = first_unplain.or((!table.row_is_plain()).then(|| row.line()));
            first_rows.push(row);
        }
        let shape = detect::shape(&first_rows, name);
        let shape = shape.ok_or_else(|| refuse(&format_args!("row {}: expected {EXPECTED}", first_rows[0].line())))?;
        let above =
            first_rows[..shape.headings.saturating_sub(1)].iter().map(|row| (row.line(), row.rejoined(0..row.width())));
        let titles = Vec::from_iter(table.titles().map(|(line, title)| (line, title.to_owned())).chain(above));
        let header = first_rows.drain(..shape.headings).next_back();
        let (own_format, report_name) = (shape.format, ReportName::parse(name));
        let mut checker = Checker::new(shape, header.as_ref(), &titles, is_workbook, purpose, options)
            .map_err(|why| unreadable(name, why))?;

        let mut faults = VecDeque::new();
        if let Some(row) = table.skipped_row().filter(|_| header.is_none()) {
            let problem = format_args!("this is not a row of a {}", checker.format);
            faults.push_back(Fault::new(Some(row), problem, checker.fix("Complete it, or delete it")));
        }
        if checker.is_exact {
            let oddities = [
                (is_workbook, None, "this is a workbook, and an upload file is plain text"),
                (is_marked, None, "the file is saved as Unicode, and an upload file is plain text"),
                (table.title_line() != table.skipped_row(), table.title_line(), "this is taken for a title, not a bid"),
                (header.is_some(), header.as_ref().map(table::Row::line), "an upload file has no headings"),
            ];
            let found = oddities.into_iter().filter(|oddity| oddity.0);
            faults.extend(found.map(|(_, row, problem)| Fault::new(row, problem, REBUILD).warning()));
        }
        if checker.sheet.is_some() && !checker.places.unknown().is_empty() {
            let problem = format_args!("these columns are not used: {}", checker.places.unknown().join(", "));
            faults.push_back(Fault::new(None, problem, "If one belongs in the upload, rename it").warning());
        }
        if let Some((_, heading)) = checker.places.source_of(Field::FaceValue).filter(|_| checker.sheet.is_some())
            && heading.get(..2).is_some_and(|start| start.eq_ignore_ascii_case("am"))
        {
            let problem = format_args!("the column {heading} is taken for the face value in rupees");
            let fix = "If it is the money to be paid, call it Amount payable and add a column Face value";
            faults.push_back(Fault::new(None, problem, fix).warning());
        }
        if !checker.format.is_entry() || purpose == Purpose::Reconcile {
            concealed.clear();
        }
        match report_name {
            Some(named) if Some(named.format()) == own_format => checker.report = Some(named),
            Some(named) if checker.sheet.is_none() => {
                let problem = format_args!("it is named as a {}, but holds a {}", named.format(), checker.format);
                faults.push_back(Fault::new(None, problem, "Download the report again, or rename this file"));
            }
            _ => {}
        }
        Ok(Self {
            table: Some(table),
            concealed,
            first_rows: first_rows.into(),
            file_faults: faults,
            first_unplain: first_unplain.filter(|_| !is_workbook),
            ..Self::without_rows(name, checker)
        })
    }

    fn without_rows(name: &str, checker: Checker) -> Self {
        Self {
            name: name.to_owned(),
            table: None,
            concealed: Concealed::new(),
            first_rows: VecDeque::new(),
            file_faults: VecDeque::new(),
            first_unplain: None,
            has_rows: false,
            has_ended: false,
            checker,
        }
    }

    /// The format of the records that it gives.
    pub fn format(&self) -> Format {
        self.checker.format
    }

    /// Whether the records are made from a spreadsheet's named columns, rather than read from a file of that format.
    pub fn is_spreadsheet(&self) -> bool {
        self.checker.sheet.is_some()
    }

    fn next_row(&mut self) -> Result<Option<Row>, TableError> {
        let mut row = match self.first_rows.pop_front() {
            Some(row) => self.checker.row(&row),
            None => {
                let Some(table) = &mut self.table else { return Ok(None) };
                let Some(row) = table.next_row_of_any_width()? else { return Ok(None) };
                let row = self.checker.row(row);
                if self.checker.is_exact && self.first_unplain.is_none() && !table.row_is_plain() {
                    self.first_unplain = row.number;
                }
                row
            }
        };
        if let Some(how) = row.record.as_ref().and(row.number).and_then(|number| self.concealed.get(&number)) {
            let fix = "Delete the row if it is no bid, or else show it plainly";
            row.faults.insert(0, Fault::new(row.number, format_args!("the row is {how}"), fix));
        }
        self.has_rows |= row.record.is_some() || !row.faults.iter().all(Fault::is_warning);
        Ok(Some(row))
    }

    /// Queues what can be said only at the end.
    fn conclude(&mut self) {
        if !self.has_rows && self.format().is_entry() {
            let fault = Fault::new(None, "there are no bids below the headings", "Check that this is the right file");
            self.file_faults.push_back(fault);
        }
        if let Some(row) = self.first_unplain.filter(|_| self.checker.is_exact) {
            let problem = "the cells have quotes or spaces round them, or something other than commas between them";
            self.file_faults.push_back(Fault::new(Some(row), problem, REBUILD).warning());
        }
        let instruction = self.checker.instructions.as_ref().and_then(|instructions| instructions.conclude().err());
        self.file_faults.extend(instruction.map(Fault::of_instruction));
        self.file_faults.extend(self.checker.repeats.rounded_accounts());
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Reader").field("name", &self.name).field("format", &self.format()).finish_non_exhaustive()
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Row, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(fault) = self.file_faults.pop_front() {
            return Some(Ok(Row::of_fault(fault)));
        }
        if self.has_ended {
            return None;
        }
        let row = self.next_row().map_err(|why| unreadable(&self.name, why)).transpose();
        self.has_ended = !matches!(row, Some(Ok(_)));
        row.or_else(|| {
            self.conclude();
            self.next()
        })
    }
}

fn unreadable(name: &str, TableError { line, cause }: TableError) -> Error {
    match line {
        Some(row) => Error::config(format_args!("{name}: row {row}: {cause}")),
        None => Error::config(format_args!("{name}: {cause}")),
    }
}
