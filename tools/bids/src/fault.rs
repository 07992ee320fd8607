//! What is wrong, where, and what to do about it.

use std::fmt::{self, Display};

use boltline_base::printable;
use boltline_market::sheet::letters;
use boltline_market::table::TableError;

use crate::Field;
use crate::places::Places;

/// The fix for a fault in a file that NSE wrote.
pub(crate) const DOWNLOAD_AGAIN: &str =
    "Download the file again and do not save it from a spreadsheet. If it is the same, ask NSE";

/// The fix for an upload file that is sound, but not plain.
pub(crate) const REBUILD: &str = "NSE may refuse the file as it is: `boltline bids build` makes a clean one from it";

/// Something wrong with a cell, a row or a file. Its texts are safe to print: what came from the file is escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    row: Option<u64>,
    field: Option<Field>,
    column: Option<usize>,
    heading: Option<String>,
    problem: String,
    fix: String,
    is_warning: bool,
}

impl Fault {
    pub(crate) fn new(row: Option<u64>, problem: impl Display, fix: impl Display) -> Self {
        let (problem, fix) = (printable(problem), printable(fix));
        Self { row, field: None, column: None, heading: None, problem, fix, is_warning: false }
    }

    /// Of an unused column that says what to do with a row.
    pub(crate) fn of_instruction(why: TableError) -> Self {
        Self::new(why.line, why.cause, "The column that says New, Modify or Delete is called Activity")
    }

    pub(crate) fn warning(self) -> Self {
        Self { is_warning: true, ..self }
    }

    /// The row, counted from 1 as a spreadsheet or an editor does. `None` if the fault is the whole file's.
    pub fn row(&self) -> Option<u64> {
        self.row
    }

    /// What the cell means. `None` if the fault is the whole row's.
    pub fn field(&self) -> Option<Field> {
        self.field
    }

    /// The column, counted from 1. `None` if the file has no such column.
    pub fn column(&self) -> Option<usize> {
        self.column
    }

    /// The column's heading in the file, or else NSE's name for it.
    pub fn heading(&self) -> Option<&str> {
        self.heading.as_deref()
    }

    /// What is wrong.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// What to do.
    pub fn fix(&self) -> &str {
        &self.fix
    }

    /// A warning deserves a look, but does not make the row invalid.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }
}

impl Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let column = self.heading.as_ref().map(|heading| match self.column {
            Some(column) => format!("column {} ({heading})", letters(column - 1)),
            None => heading.clone(),
        });
        let place: Vec<String> = self.row.map(|row| format!("row {row}")).into_iter().chain(column).collect();
        let colon = if place.is_empty() { "" } else { ": " };
        write!(out, "{}{colon}{}. {}.", place.join(", "), self.problem, self.fix)
    }
}

/// Text from a file, made short and harmless for a message.
pub(crate) fn quoted(text: &str) -> String {
    let kept = cut(text, 60);
    format!("{kept:?}{}", if kept.len() < text.len() { "..." } else { "" })
}

/// At most the first `letters` of `text`.
pub(crate) fn cut(text: &str, letters: usize) -> &str {
    text.char_indices().nth(letters).map_or(text, |(end, _)| &text[..end])
}

/// Gathers one row's faults, at most one for each cell, so that a mistake is not told twice.
pub(crate) struct Faults<'a> {
    row: Option<u64>,
    places: &'a Places,
    /// The file is NSE's, so it is not the clerk's to correct.
    is_from_exchange: bool,
    /// A bit for each field.
    unsound: u64,
    list: Vec<Fault>,
}

const _: () = assert!(Field::ALL.len() <= u64::BITS as usize);

impl<'a> Faults<'a> {
    pub fn new(row: Option<u64>, places: &'a Places, is_from_exchange: bool) -> Self {
        Self { row, places, is_from_exchange, unsound: 0, list: Vec::new() }
    }

    pub fn row(&self) -> Option<u64> {
        self.row
    }

    pub fn add(&mut self, field: Field, problem: impl Display, fix: impl Display) {
        if self.are_sound(&[field]) {
            self.list.push(self.at(field, problem, if self.is_from_exchange { &DOWNLOAD_AGAIN } else { &fix }));
            self.excuse(field);
        }
    }

    pub fn warn(&mut self, field: Field, problem: impl Display, fix: impl Display) {
        self.list.push(self.at(field, problem, &fix).warning());
    }

    /// Says nothing more of a field that is made from one already at fault.
    pub fn excuse(&mut self, field: Field) {
        self.unsound |= 1 << field as u32;
    }

    /// Whether a fault in `field` is shown at the file's column for `column`.
    pub fn is_read_from(&self, field: Field, column: Field) -> bool {
        self.places.of(column).is_some_and(|place| self.places.source_of(field).is_some_and(|it| it.0 == place))
    }

    pub fn are_sound(&self, fields: &[Field]) -> bool {
        fields.iter().all(|&field| self.unsound & (1 << field as u32) == 0)
    }

    /// In the order of the file's columns.
    pub fn finish(mut self) -> Vec<Fault> {
        self.list.sort_by_key(|fault| fault.column);
        self.list
    }

    fn at(&self, field: Field, problem: impl Display, fix: &dyn Display) -> Fault {
        let (column, heading) = match self.places.source_of(field) {
            Some((place, heading)) => (Some(place + 1), heading),
            None => (None, field.name()),
        };
        Fault { field: Some(field), column, heading: Some(heading.to_owned()), ..Fault::new(self.row, problem, fix) }
    }
}
