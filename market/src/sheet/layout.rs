//! Which column holds which field, and the headers that leave that in doubt.

use super::instructions::is_instruction;
use super::scales::{is_scale, states_scale, unapplied};
use super::vocabulary::{Meaning, Vocabulary, Words};
use crate::table::{Row, TableError};

const SECURITIES: &str = "scrip script security stock share company bond gsec sec sdl tbill paper issue instrument \
                          contract symbol ticker";
const BESIDE_A_SECURITY: &str = "name short long full description desc particulars trading g code id bse nse";

/// Each column's field, if it has one that is used.
pub struct Layout(Vec<Option<usize>>);

impl Layout {
    /// `is_used` is asked about fields, by their index.
    pub fn of(header: &Row, vocabulary: &Vocabulary, is_used: impl Fn(usize) -> bool) -> Result<Self, TableError> {
        let mut layout = Self(vec![None; header.width()]);
        for (place, heading) in header.cells().enumerate() {
            let (column, name) = (describe(header, place), |index| vocabulary.field(index).name);
            let why = match vocabulary.meaning(heading) {
                Some(Meaning::Is(index)) if is_used(index) => match layout.place(index) {
                    Some(first) => {
                        let first = describe(header, first);
                        format!("columns {first} and {column} both mean {}: rename or delete one", name(index))
                    }
                    None => {
                        layout.0[place] = Some(index);
                        continue;
                    }
                },
                _ if is_instruction(heading) => return Err(unused_instruction(header.line(), &column)),
                Some(Meaning::OtherUnit(index)) if is_used(index) => format!(
                    "column {column} has a unit that is not applied: {} is read in {}. \
                     Convert the figures if need be, and correct the heading",
                    name(index),
                    vocabulary.field(index).unit().map_or("", |unit| unit.name)
                ),
                Some(Meaning::CouldBe(index)) if is_used(index) => could_be(&column, name(index)),
                // A column of its own may count lots, but a heading such as `(Rs in lakhs)` is a note on the others.
                _ if is_scale(heading) && heading.starts_with(['(', '[']) => {
                    return Err(unapplied(header.line(), format_args!("column {column}")));
                }
                _ => continue,
            };
            return Err(header.error(why));
        }
        Ok(layout)
    }

    /// The place of a field's column, counted from 0.
    pub fn place(&self, index: usize) -> Option<usize> {
        self.0.iter().position(|&field| field == Some(index))
    }

    /// Refuses a line above the header that gives the figures another unit, such as `(Rs. in thousands)`.
    pub fn check_title(&self, line: u64, title: &str, vocabulary: &Vocabulary) -> Result<(), TableError> {
        let mut units = self.0.iter().flatten().filter_map(|&index| vocabulary.field(index).unit());
        let counts_units = units.any(|unit| unit.notes.contains(&"units"));
        if states_scale(title, counts_units) { Err(unapplied(line, "the title")) } else { Ok(()) }
    }

    /// The places of the columns that are not used.
    pub fn unused(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&place| self.0[place].is_none())
    }

    /// If the field has no column, refuses a heading that starts as one of its own does.
    pub fn check_not_misnamed(&self, header: &Row, vocabulary: &Vocabulary, index: usize) -> Result<(), TableError> {
        match self.unused().find(|&place| vocabulary.starts_like(header.cell(place), index)) {
            Some(place) if self.place(index).is_none() => {
                Err(header.error(could_be(&describe(header, place), vocabulary.field(index).name)))
            }
            _ => Ok(()),
        }
    }
}

/// Whether a heading such as `Scrip name` or `Bond` may have a security's symbol below it.
pub fn names_a_security(heading: &str) -> bool {
    let words = Words::of(heading);
    (words.has_any(SECURITIES) || words.has_any("name description particulars"))
        && words.are_all(&[SECURITIES, BESIDE_A_SECURITY])
}

fn could_be(column: &str, name: &str) -> String {
    format!("column {column} could be {name}: if it is, make it the only column called that, or else rename it")
}

pub(super) fn unused_instruction(line: u64, column: &str) -> TableError {
    let remedy =
        "give it the heading that the manual has for that, or delete the column and the rows that it rules out";
    TableError::at(line, format_args!("column {column} seems to give an action or a side, and is not used: {remedy}"))
}

/// A column for a message, as in `C (Amount)`. It is safe to print.
pub fn describe(header: &Row, place: usize) -> String {
    let shown = header.cell(place).chars().take(60).map(|letter| if letter.is_control() { ' ' } else { letter });
    match String::from_iter(shown) {
        heading if heading.is_empty() => letters(place),
        heading => format!("{} ({heading})", letters(place)),
    }
}

/// A spreadsheet's name for the column at `place`, counted from 0.
pub fn letters(place: usize) -> String {
    let last = char::from(b'A' + (place % 26) as u8);
    if place < 26 { last.to_string() } else { format!("{}{last}", letters(place / 26 - 1)) }
}
