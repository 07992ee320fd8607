//! One row's cells, and the values in them.

use std::{fmt, ops::Range, str::FromStr};

use csv_core::ReadRecordResult;

use super::{MAX_COLUMNS, MAX_LINE_BYTES, TableError, spelling};
use crate::{
    Date, Price,
    decimal::{Fault, quoted},
};

const FACTOR_DECIMALS: u32 = 6;
/// What [`Row::factor`] gives for 1.
pub(crate) const ONE_FACTOR: u64 = 10_u64.pow(FACTOR_DECIMALS);

/// A column's place, and its name for messages.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub(crate) place: usize,
    name: &'static str,
}

impl Column {
    /// The column at `position`, counted from 1.
    pub(crate) const fn at(position: usize, name: &'static str) -> Self {
        Self { place: position - 1, name }
    }
}

/// One row of a table.
#[derive(Clone)]
pub struct Row {
    pub(super) line: u64,
    pub(super) separator: u8,
    /// The cells end to end, without quotes or separators. Its size is fixed, which bounds a row of many lines.
    bytes: Box<[u8]>,
    len: usize,
    ends: Box<[usize]>,
    width: usize,
}

impl Row {
    pub(super) fn new() -> Self {
        let bytes = vec![0; MAX_LINE_BYTES + 1].into();
        Self { line: 0, separator: b',', bytes, len: 0, ends: vec![0; MAX_COLUMNS].into(), width: 0 }
    }

    pub(super) fn clear(&mut self, line: u64) {
        (self.line, self.len, self.width) = (line, 0, 0);
    }

    /// Adds the cells of one more line.
    pub(super) fn split(&mut self, parser: &mut csv_core::Reader, line: &[u8]) -> ReadRecordResult {
        let (result, _, len, width) =
            parser.read_record(line, &mut self.bytes[self.len..], &mut self.ends[self.width..]);
        self.len += len;
        self.width += width;
        result
    }

    /// The number of cells.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The width without the empty cells at the end.
    pub fn filled_width(&self) -> usize {
        // Most of BSE's columns are empty, so skip those that have no bytes at all without looking at each.
        let with_bytes = self.width.min(self.ends[..self.width].partition_point(|&end| end < self.len) + 1);
        (0..with_bytes).rfind(|&place| !self.cell(place).is_empty()).map_or(0, |place| place + 1)
    }

    /// Every cell, trimmed.
    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.width).map(|place| self.cell(place))
    }

    fn untrimmed(&self, place: usize) -> &str {
        let Some(&end) = self.ends[..self.width].get(place) else { return "" };
        let start = place.checked_sub(1).map_or(0, |before| self.ends[before]);
        // Lines are valid UTF-8, and only ASCII bytes were taken out of them.
        str::from_utf8(&self.bytes[start..end]).unwrap_or_default()
    }

    /// Puts together a text whose commas were taken for separators.
    pub fn rejoined(&self, places: Range<usize>) -> String {
        places.map(|place| self.untrimmed(place)).collect::<Vec<_>>().join(",").trim().to_owned()
    }

    /// The cell at `place`, counted from 0, trimmed. It is empty if the row is too short.
    pub fn cell(&self, place: usize) -> &str {
        let cell = self.untrimmed(place);
        // Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
        let cell = cell.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\0' | '\x1a'));
        // The parser leaves in place quotes that come after a space.
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
    }

    pub(crate) fn columns_named(&self, name: &'static str) -> impl Iterator<Item = Column> {
        let places = self.cells().enumerate().filter(move |(_, cell)| spelling::same_name(cell, name));
        places.map(move |(place, _)| Column { place, name })
    }

    pub(crate) fn names(&self, name: &str) -> bool {
        self.cells().any(|cell| spelling::same_name(cell, name))
    }

    /// The line on which the row starts, counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// A fault in this row.
    pub fn error(&self, cause: impl fmt::Display) -> TableError {
        TableError::at(self.line, cause)
    }

    /// A fault in one cell, worded as: column, value, `fault`.
    pub fn cell_error(&self, column: Column, fault: impl fmt::Display) -> TableError {
        match self.text(column) {
            "" => self.error(format!("{} is empty", column.name)),
            text => self.error(format!("{} {} {fault}", column.name, quoted(text))),
        }
    }

    /// The cell, trimmed. Escape it before printing it.
    pub fn text(&self, column: Column) -> &str {
        self.cell(column.place)
    }

    /// The cell as any type whose parse error quotes the text safely, as this crate's do.
    pub fn parse<T: FromStr<Err: fmt::Display>>(&self, column: Column) -> Result<T, TableError> {
        self.text(column).parse().map_err(|error| self.error(format!("{}: {error}", column.name)))
    }

    /// A whole number.
    pub fn whole<T: TryFrom<i64>>(&self, column: Column) -> Result<T, TableError> {
        let number = spelling::number(self.text(column), 0).map_err(|fault| self.cell_error(column, fault))?;
        number.try_into().map_err(|_| self.cell_error(column, "is out of range"))
    }

    /// A whole number that names something, and so must have all its digits.
    pub fn id(&self, column: Column) -> Result<u64, TableError> {
        let id = self.whole(column)?;
        if self.text(column).contains(['e', 'E']) {
            return Err(self.cell_error(column, "has an exponent, so a spreadsheet may have rounded it"));
        }
        Ok(id)
    }

    /// A price in rupees.
    pub fn price(&self, column: Column) -> Result<Price, TableError> {
        let raw = spelling::number(self.text(column), Price::DECIMALS);
        raw.map(Price::from_raw).map_err(|fault| self.cell_error(column, fault))
    }

    /// A whole number that a person wrote, which may be grouped in lakhs or thousands.
    pub fn count(&self, column: Column) -> Result<i64, TableError> {
        self.figure(column, self.text(column), 0)
    }

    /// Rupees that a person wrote, in units of 10^-`decimals`.
    pub fn rupees(&self, column: Column, decimals: u32) -> Result<i64, TableError> {
        self.figure(column, spelling::without_currency(self.text(column)), decimals)
    }

    /// A percentage, with or without its sign, in units of 10^-`decimals`.
    pub fn percent(&self, column: Column, decimals: u32) -> Result<i64, TableError> {
        let text = self.text(column);
        self.figure(column, text.strip_suffix('%').map_or(text, str::trim_end), decimals)
    }

    /// A price that a person wrote.
    pub fn written_price(&self, column: Column) -> Result<Price, TableError> {
        self.rupees(column, Price::DECIMALS).map(Price::from_raw)
    }

    /// A spreadsheet that writes decimal commas separates cells with something else.
    fn figure(&self, column: Column, text: &str, decimals: u32) -> Result<i64, TableError> {
        let (has_comma, is_grouped) = (text.contains(','), spelling::is_grouped(text));
        let read = match self.separator {
            b',' if has_comma && !is_grouped && decimals == 0 => Err(Fault::Misgrouped),
            b',' => spelling::figure(text, decimals),
            _ if decimals >= 3 && is_grouped && text.matches([',', '.']).eq([","]) => Err(Fault::Comma),
            _ => spelling::figure(text, decimals),
        };
        read.map_err(|fault| self.cell_error(column, fault))
    }

    /// A number by which values are multiplied, in parts of [`ONE_FACTOR`]. `None` if it is empty, 0 or negative.
    pub(crate) fn factor(&self, column: Column) -> Result<Option<u64>, TableError> {
        let text = self.text(column);
        // Most are whole numbers, so `1.000` is refused as it is for those, and never read as 1.
        let parts = match spelling::number(text, 0) {
            _ if text.is_empty() => Ok(0),
            Err(Fault::Grouped) => Err(Fault::Grouped),
            _ => spelling::number(text, FACTOR_DECIMALS),
        };
        let parts = parts.map_err(|fault| self.cell_error(column, fault))?;
        Ok(u64::try_from(parts).ok().filter(|&parts| parts > 0))
    }

    /// A date, in any spelling that has only one meaning.
    pub fn date(&self, column: Column) -> Result<Date, TableError> {
        spelling::date(self.text(column)).map_err(|fault| self.cell_error(column, fault))
    }
}
