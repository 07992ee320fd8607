//! CSV on standard output, in which text stays text.

use std::fmt::Display;
use std::io::{self, StdoutLock};

use crate::failure::Result;
use crate::output::{cannot_write, printable};

/// Rows of `N` cells.
pub struct Sheet<const N: usize>(csv::Writer<StdoutLock<'static>>);

impl<const N: usize> Sheet<N> {
    pub fn new(headings: [&str; N]) -> Result<Self> {
        let mut sheet = Self(csv::Writer::from_writer(io::stdout().lock()));
        sheet.row(headings.map(text))?;
        Ok(sheet)
    }

    pub fn row(&mut self, cells: [Cell; N]) -> Result {
        self.0.write_record(cells.map(|cell| cell.0)).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => cannot_write(error),
            other => cannot_write(io::Error::other(format!("{other:?}"))),
        })
    }

    pub fn finish(mut self) -> Result {
        self.0.flush().map_err(cannot_write)
    }
}

pub struct Cell(String);

/// A number, a time or a word of our own.
pub fn value(value: impl Display) -> Cell {
    Cell(value.to_string())
}

pub fn optional(value: Option<impl Display>) -> Cell {
    Cell(value.map_or_else(String::new, |value| value.to_string()))
}

/// Text from outside. What a spreadsheet would take for a formula gets an apostrophe, also after a semicolon, at which
/// some locales start a new cell.
pub fn text(text: &str) -> Cell {
    let defused = |part: &str| if is_formula(part) { format!("'{part}") } else { part.to_owned() };
    Cell(printable(text).split(';').map(defused).collect::<Vec<_>>().join(";"))
}

pub fn is_formula(text: &str) -> bool {
    text.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@'])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_become_a_formula() {
        let cases = [
            ("=1+1", "'=1+1"),
            (" @A1", "' @A1"),
            ("-C1", "'-C1"),
            ("a;+1", "a;'+1"),
            ("\t=1", "\\t=1"),
            ("a-1", "a-1"),
        ];
        for (raw, cell) in cases {
            assert_eq!(text(raw).0, cell);
        }
    }
}
