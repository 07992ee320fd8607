//! Which column of a file holds which field.

use std::sync::LazyLock;

use boltline_base::printable;
use boltline_market::sheet::{Layout, Totals, Vocabulary, letters};
use boltline_market::table::{Row, TableError};

use crate::fault::cut;
use crate::{Field, Format};

/// A field's index is its place in [`Field::ALL`].
static HEADINGS: LazyLock<Vocabulary> = LazyLock::new(|| {
    let mut headings = Vocabulary::new(Field::ALL.iter().map(|field| field.in_a_sheet()));
    Format::ALL.iter().flat_map(|format| format.fields()).for_each(|(field, name)| headings.add(field as usize, name));
    headings
});

fn field_named(heading: &str) -> Option<Field> {
    HEADINGS.field_named(heading).map(|index| Field::ALL[index])
}

/// Refuses a header that leaves in doubt a field that `is_used`.
pub fn check_header(header: &Row, is_used: impl Fn(Field) -> bool) -> Result<Layout, TableError> {
    let layout = Layout::of(header, &HEADINGS, |index| is_used(Field::ALL[index]))?;
    // Without its order number, a change would go up as a new bid.
    layout.check_not_misnamed(header, &HEADINGS, Field::OrderNumber as usize).map(|()| layout)
}

/// Refuses a title that gives the figures another unit.
pub fn check_titles(layout: &Layout, titles: &[(u64, String)]) -> Result<(), TableError> {
    titles.iter().try_for_each(|(line, title)| layout.check_title(*line, title, &HEADINGS))
}

/// Whether a row names two columns, one of them a bid's own. A title may well name the symbol and the rate.
pub fn is_header<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    use Field::*;
    let named: Vec<Field> = cells.filter_map(field_named).collect();
    named.len() >= 2 && named.iter().any(|field| matches!(field, Pan | BeneficiaryId | FaceValue | OrderNumber))
}

pub struct Places {
    /// Each column's field, if it has one, and its heading.
    columns: Vec<(Option<Field>, String)>,
    /// Each field's first column.
    first: [Option<usize>; Field::ALL.len()],
}

impl Places {
    pub fn of_layout(format: Format) -> Self {
        Self::new(format.fields().map(|(field, name)| (Some(field), name.to_owned())).collect())
    }

    pub fn of_header(header: &Row) -> Self {
        Self::new(header.cells().map(|cell| (field_named(cell), printable(cut(cell, 60)))).collect())
    }

    fn new(columns: Vec<(Option<Field>, String)>) -> Self {
        let place = |at: usize| columns.iter().position(|column| column.0 == Some(Field::ALL[at]));
        Self { first: std::array::from_fn(place), columns }
    }

    pub fn of(&self, field: Field) -> Option<usize> {
        self.first[field as usize]
    }

    /// The place and heading of the column that a field comes from. Face value and units stand for each other.
    pub fn source_of(&self, field: Field) -> Option<(usize, &str)> {
        let place = self.of(field).or(match field {
            Field::FaceValue => self.of(Field::BidQty),
            Field::BidQty => self.of(Field::FaceValue),
            _ => None,
        })?;
        Some((place, &self.columns[place].1))
    }

    pub fn has_all_of(&self, format: Format) -> bool {
        format.fields().all(|(field, _)| self.of(field).is_some())
    }

    /// Whether every column that has a known name stands where `format` has it.
    pub fn are_in_order_of(&self, format: Format) -> bool {
        let mut columns = self.columns.iter().enumerate();
        columns.all(|(place, (field, _))| field.is_none_or(|field| format.place(field) == Some(place)))
    }

    /// Sums for the columns of the fields that `is_used`.
    pub fn totals(&self, is_used: impl Fn(Field) -> bool) -> Totals {
        let used = Field::ALL.iter().filter(|&&field| is_used(field));
        Totals::new(used.filter_map(|&field| Some((field.in_a_sheet(), self.of(field)?))))
    }

    /// The columns whose headings mean nothing here.
    pub fn unknown(&self) -> Vec<String> {
        let is_unknown = |&place: &usize| self.columns[place].0.is_none() && !self.columns[place].1.is_empty();
        (0..self.columns.len()).filter(is_unknown).map(|place| self.describe(place)).collect()
    }

    fn describe(&self, place: usize) -> String {
        format!("{} ({})", letters(place), self.columns[place].1)
    }
}
