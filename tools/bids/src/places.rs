//! Which column of a file holds which field.

use std::collections::HashMap;
use std::sync::LazyLock;

use boltline_base::printable;
use boltline_market::table::Row;

use crate::fault::{cut, letters};
use crate::{Field, Format};

static HEADINGS: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let ours = Field::ALL.iter().flat_map(|&field| field.headings().iter().map(move |&name| (field, name)));
    let nses = Format::ALL.iter().flat_map(|format| format.fields());
    ours.chain(nses).map(|(field, name)| (plain(name), field)).collect()
});

/// A heading without its letter case, spaces and marks, or a note in brackets such as `(Rs)`.
fn plain(heading: &str) -> String {
    let heading = heading.split(['(', '[']).next().unwrap_or_default();
    let plain: String = heading.chars().filter(|letter| letter.is_alphanumeric()).collect();
    plain.to_ascii_lowercase().replace("number", "no")
}

/// The field that a heading names.
pub fn field_named(heading: &str) -> Option<Field> {
    HEADINGS.get(&plain(heading)).copied()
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

    /// Says which two columns claim one field that `is_used`.
    pub fn clash(&self, is_used: impl Fn(Field) -> bool) -> Option<String> {
        self.columns.iter().enumerate().find_map(|(place, &(field, _))| {
            let field = field.filter(|&field| is_used(field))?;
            let first = self.of(field).filter(|&first| first != place)?;
            Some(format!("columns {} and {} both mean {}", self.describe(first), self.describe(place), field.name()))
        })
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
