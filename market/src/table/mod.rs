//! The one reader of delimited files, as people really save them.
//!
//! It takes UTF-8 or UTF-16 with any line ends; commas, semicolons, tabs or bars; title lines above the
//! header; empty rows; and column names in any letter case, spacing or order. Its memory does not grow with the file.

mod lines;
mod row;
mod spelling;

use std::{fmt, io::Read};

use csv_core::{ReadRecordResult, ReaderBuilder};
use lines::{Lines, MAX_LINE_BYTES};
pub(crate) use row::ONE_FACTOR;
pub use row::{Column, Row};
pub use spelling::date_as;

use crate::Date;

const SEPARATORS: [u8; 4] = *b",|;\t";
/// Lines above the header.
const MAX_TITLE_LINES: u64 = 50;
const MAX_COLUMNS: usize = 1024;
const EMPTY: &str = "the file is empty";

/// Why a table cannot be read, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct TableError {
    /// Counted from 1, as an editor does. `None` if the fault is the whole file's.
    pub line: Option<u64>,
    /// Safe to print: text from the file is escaped.
    pub cause: String,
}

impl TableError {
    /// Whether the only fault is that the file has nothing in it.
    pub fn is_empty_file(&self) -> bool {
        self.cause == EMPTY
    }

    pub(crate) fn at(line: u64, cause: impl fmt::Display) -> Self {
        Self { line: Some(line), cause: cause.to_string() }
    }

    pub(crate) fn of_file(cause: impl fmt::Display) -> Self {
        Self { line: None, cause: cause.to_string() }
    }
}

impl fmt::Display for TableError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "line {line}: {}", self.cause),
            None => out.write_str(&self.cause),
        }
    }
}

/// A count of units of 10^-`decimals` as a person writes it, which may be grouped in lakhs or thousands. The error
/// follows the text in a sentence: "is not a number".
pub fn figure(text: &str, decimals: u32) -> Result<i64, impl fmt::Display + use<>> {
    spelling::figure(text, decimals)
}

/// As [`figure`], which may also be written like `Rs. 2,00,000/-`.
pub fn rupees(text: &str, decimals: u32) -> Result<i64, impl fmt::Display + use<>> {
    spelling::figure(spelling::without_currency(text), decimals)
}

/// A date, spelt as [`Row::date`] allows. The error is worded as that of [`figure`].
pub fn date(text: &str) -> Result<Date, impl fmt::Display + use<>> {
    spelling::date(text)
}

/// A delimited file, read one row at a time.
pub struct Table<'a> {
    lines: Lines<'a>,
    parser: csv_core::Reader,
    row: Row,
    header: Row,
    /// Every row has at least this many cells, and nothing in those beyond the header's.
    min_width: usize,
    /// The lines skipped that have anything on them, with their numbers.
    titles: Vec<(u64, String)>,
    /// The first line skipped that has too many cells to be a title.
    skipped_row: Option<u64>,
    /// `row` has yet to be handed out.
    row_waits: bool,
}

impl<'a> Table<'a> {
    /// Reads as far as the first line that `recognise` knows, trying each separator, and takes it for the header.
    pub fn find<T>(
        source: impl Read + 'a,
        expected: &str,
        recognise: impl Fn(&Row) -> Option<T>,
    ) -> Result<(Self, T), TableError> {
        let mut lines = Lines::new(source)?;
        let (mut titles, mut first_line, mut skipped_row) = (Vec::new(), None, None);
        while lines.advance()? {
            if lines.number() > MAX_TITLE_LINES + 1 {
                first_line.get_or_insert(1);
                break;
            }
            let mut splits = SEPARATORS.map(|separator| {
                let (mut parser, mut row) = (ReaderBuilder::new().delimiter(separator).build(), Row::new());
                let whole = row.split(&mut parser, lines.text().as_bytes()) == ReadRecordResult::Record;
                (row.line, row.separator) = (lines.number(), separator);
                (whole, parser, row)
            });
            // The right separator is the one that makes the most cells.
            splits.sort_by_key(|(.., row)| std::cmp::Reverse(row.width()));
            let filled = splits[0].2.cells().filter(|cell| !cell.is_empty()).count();
            for (_, parser, row) in splits.into_iter().filter(|(whole, ..)| *whole) {
                if let Some(kind) = recognise(&row) {
                    let (header, min_width) = (row.clone(), row.filled_width());
                    let table = Self { lines, parser, row, header, min_width, titles, skipped_row, row_waits: false };
                    return Ok((table, kind));
                }
            }
            if filled > 0 {
                first_line.get_or_insert(lines.number());
                titles.push((lines.number(), lines.text().to_owned()));
                skipped_row = skipped_row.or((filled > 2).then_some(lines.number()));
            }
        }
        Err(match first_line {
            _ if lines.looks_binary() => TableError::at(1, lines::BINARY),
            Some(line) => TableError::at(skipped_row.unwrap_or(line), format!("expected {expected}")),
            None => TableError::of_file(EMPTY),
        })
    }

    /// For a file with no header: the line found is its first row, and every row has at least `min_width` cells.
    pub(crate) fn without_header(&mut self, min_width: usize) -> Result<(), TableError> {
        (self.min_width, self.row_waits) = (min_width, true);
        self.skipped_row
            .map_or(Ok(()), |line| Err(TableError::at(line, "this is neither a title nor a row like those below it")))
    }

    /// The column with this name, ignoring letter case, spaces, hyphens and underscores.
    pub fn column(&self, name: &'static str) -> Result<Column, TableError> {
        self.optional_column(name)?.ok_or_else(|| self.header.error(format!("there is no column {name}")))
    }

    /// As [`column`](Self::column), for one that may be missing. Two with the same name are still an error.
    pub fn optional_column(&self, name: &'static str) -> Result<Option<Column>, TableError> {
        let mut found = self.header.columns_named(name);
        match (found.next(), found.next()) {
            (column, None) => Ok(column),
            _ => Err(self.header.error(format!("there are two columns {name}"))),
        }
    }

    /// The row last read.
    pub(crate) fn row(&self) -> &Row {
        &self.row
    }

    /// The line that was taken for the header.
    pub fn header(&self) -> &Row {
        &self.header
    }

    /// The first line above the header that has anything on it.
    pub fn title_line(&self) -> Option<u64> {
        self.titles.first().map(|title| title.0)
    }

    /// The number and the text of each such line.
    pub fn titles(&self) -> impl Iterator<Item = (u64, &str)> {
        self.titles.iter().map(|(line, text)| (*line, text.as_str()))
    }

    /// The first line above the header that has too many cells to be a title.
    pub fn skipped_row(&self) -> Option<u64> {
        self.skipped_row
    }

    /// Whether the row last read is just its cells with commas between them: no quotes, padding or other separator.
    pub fn row_is_plain(&self) -> bool {
        self.lines.text().trim_end_matches('\n').split(',').eq(self.row.cells())
    }

    /// The next row that is not empty, however many cells it has.
    pub fn next_row_of_any_width(&mut self) -> Result<Option<&Row>, TableError> {
        while std::mem::take(&mut self.row_waits) || self.read_row()? {
            if self.row.filled_width() > 0 {
                return Ok(Some(&self.row));
            }
        }
        Ok(None)
    }

    /// The next row that is not empty.
    pub fn next_row(&mut self) -> Result<Option<&Row>, TableError> {
        let (min_width, max_width) = (self.min_width, self.header.width().max(self.min_width));
        let Some(row) = self.next_row_of_any_width()? else { return Ok(None) };
        let width = row.width();
        if width < min_width {
            return Err(row.error(format!("the row is cut short: it has {width} of {min_width} cells")));
        }
        if width > max_width && row.filled_width() > max_width {
            return Err(row.error(format!("the row has {width} cells, and should have {max_width}")));
        }
        Ok(Some(row))
    }

    fn read_row(&mut self) -> Result<bool, TableError> {
        if !self.lines.advance()? {
            return Ok(false);
        }
        self.row.clear(self.lines.number());
        loop {
            match self.row.split(&mut self.parser, self.lines.text().as_bytes()) {
                ReadRecordResult::Record => return Ok(true),
                ReadRecordResult::OutputEndsFull => {
                    return Err(self.row.error(format!("the row has more than {MAX_COLUMNS} cells")));
                }
                // A quoted cell may hold a line break.
                ReadRecordResult::InputEmpty if self.lines.advance()? => {}
                _ => return Err(self.row.error(format!("a quote is not closed, within {MAX_LINE_BYTES} bytes"))),
            }
        }
    }
}
