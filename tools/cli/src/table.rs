//! Text in columns.

use std::fmt::Display;

use crate::failure::Result;
use crate::output::{Output, printable};

/// Rows under a heading, each column as wide as its widest cell.
pub struct Table {
    is_right: Vec<bool>,
    rows: Vec<Vec<String>>,
    indent: usize,
}

impl Table {
    /// A heading that starts with `>` is that of a column of numbers, which is aligned right.
    pub fn new(headings: &[&str]) -> Self {
        Self {
            is_right: headings.iter().map(|heading| heading.starts_with('>')).collect(),
            rows: vec![headings.iter().map(|heading| heading.trim_start_matches('>').to_owned()).collect()],
            indent: 0,
        }
    }

    pub fn indented(self) -> Self {
        Self { indent: 2, ..self }
    }

    /// Adds a row. Control characters in it are escaped.
    pub fn row(&mut self, cells: &[&dyn Display]) {
        self.rows.push(cells.iter().map(printable).collect());
    }

    pub fn print(&self, out: &mut Output) -> Result {
        self.lines().try_for_each(|line| out.line(line))
    }

    pub fn lines(&self) -> impl Iterator<Item = String> {
        let width = |column: usize| {
            self.rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.is_right.len()).map(width).collect();
        self.rows.iter().map(move |row| {
            let mut line = " ".repeat(self.indent);
            for ((cell, width), &is_right) in row.iter().zip(&widths).zip(&self.is_right) {
                let padding = " ".repeat(width - cell.chars().count());
                line.extend(if is_right { [&padding, cell, "  "] } else { [cell, &*padding, "  "] });
            }
            line.trim_end().to_owned()
        })
    }
}

/// The cell for a value that may be missing.
pub fn or_dash(value: Option<impl Display>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

/// A whole number with commas between its thousands.
pub fn grouped(number: impl Display) -> String {
    let mut text = number.to_string();
    let (first_digit, mut at) = (usize::from(text.starts_with('-')), text.len());
    while at > first_digit + 3 {
        at -= 3;
        text.insert(at, ',');
    }
    text
}

/// "1 session" or "2 sessions".
pub fn counted(count: impl Display, noun: &str) -> String {
    let count = grouped(count);
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comma_never_follows_the_sign() {
        assert_eq!(
            [0, 999, -999, 1000, -123_456, 1_234_567].map(grouped),
            ["0", "999", "-999", "1,000", "-123,456", "1,234,567"]
        );
    }
}
