//! Rows that add up those above them.

use super::field::{Field, Kind};
use super::phrases::{has_word, words};
use super::vocabulary::is_among;
use crate::Amount;
use crate::decimal::quoted;
use crate::table::{self, Row, TableError};

/// Sums are in hundredths, which serves both rupees and counts.
const DECIMALS: u32 = 2;
const GRAND: &str = "grand grandtotal overall final";
const PLAIN: &str = "total totals sum rs";

struct Sum {
    place: usize,
    name: &'static str,
    /// Of all rows, and of those since the last total. `None` after a cell that is no figure, which is its row's fault.
    hundredths: Option<[i64; 2]>,
}

/// The running sums of a sheet's amounts.
pub struct Totals {
    keys: Vec<usize>,
    sums: Vec<Sum>,
    /// How many rows there have been in all, and since the last total.
    rows: [i64; 2],
    /// The last total was of a part, as `Pune total` is, so a plain `Total` is of all.
    has_subtotals: bool,
}

impl Totals {
    /// From each field that is used, and the place of its column.
    pub fn new(columns: impl IntoIterator<Item = (Field, usize)>) -> Self {
        let (mut keys, mut sums) = (Vec::new(), Vec::new());
        for (field, place) in columns {
            match field.kind {
                Kind::Key => keys.push(place),
                Kind::Amount(_) => sums.push(Sum { place, name: field.name, hundredths: Some([0; 2]) }),
                Kind::Note | Kind::Rate(_) => {}
            }
        }
        Self { keys, sums, rows: [0; 2], has_subtotals: false }
    }

    /// Takes each row in turn, and says whether it is a total. A total must be the sum of all the rows above it, or of
    /// those since the last total. A grand total must be the sum of all.
    pub fn take(&mut self, row: &Row) -> Result<bool, TableError> {
        let mut keys = self.keys.iter().map(|&place| row.cell(place));
        let is_keyless = keys.all(|cell| is_blank(cell) || is_label(cell));
        let Some(label) = is_keyless.then(|| row.cells().find(|cell| is_label(cell))).flatten() else {
            self.sums.iter_mut().for_each(|sum| sum.add(row));
            self.rows = self.rows.map(|count| count + 1);
            return Ok(false);
        };
        let is_plain = words(label).filter(|word| word.starts_with(char::is_alphabetic)).all(|it| is_among(PLAIN, it));
        let is_grand = has_word(GRAND, label) || (is_plain && self.has_subtotals) || self.rows[1] == 0;
        let scopes = if is_grand { 1 } else { 2 };
        let checked = self.check(row, label, scopes);
        self.sums.iter_mut().filter_map(|sum| sum.hundredths.as_mut()).for_each(|[_, recent]| *recent = 0);
        self.rows[1] = 0;
        self.has_subtotals = !is_plain && !has_word(GRAND, label);
        checked.map(|()| true)
    }

    /// The total may be any of the first `scopes` sums.
    fn check(&self, row: &Row, label: &str, scopes: usize) -> Result<(), TableError> {
        let is_stated = |sum: &&Sum| !is_blank(row.cell(sum.place)) && !is_label(row.cell(sum.place));
        if self.sums.iter().any(|sum| is_stated(&sum)) {
            return self.sums.iter().filter(is_stated).try_for_each(|sum| sum.check(row, row.cell(sum.place), scopes));
        }
        // A figure in the label, as in `Total: 650000`, does not say what it adds up. It may also count the rows.
        let parts = label.split([' ', ':', '=', '(', ')']).map(|part| part.trim_end_matches([',', '.']));
        for (part, figure) in parts.filter_map(|part| Some((part, table::rupees(part, DECIMALS).ok()?))) {
            let is_count = self.rows.iter().any(|count| count * 10_i64.pow(DECIMALS) == figure);
            if !is_count && self.sums.iter().all(|sum| sum.check(row, part, scopes).is_err()) {
                self.sums.first().map_or(Ok(()), |sum| sum.check(row, part, scopes))?;
            }
        }
        Ok(())
    }
}

impl Sum {
    fn add(&mut self, row: &Row) {
        let cell = row.cell(self.place);
        if !is_blank(cell) {
            let add = |[all, recent]: [i64; 2], more| Some([all.checked_add(more)?, recent.checked_add(more)?]);
            self.hundredths = self.hundredths.and_then(|sums| add(sums, table::rupees(cell, DECIMALS).ok()?));
        }
    }

    fn check(&self, row: &Row, cell: &str, scopes: usize) -> Result<(), TableError> {
        let Some(sums) = self.hundredths else { return Ok(()) };
        if table::rupees(cell, DECIMALS).is_ok_and(|stated| sums[..scopes].contains(&stated)) {
            return Ok(());
        }
        let (name, stated, sum) = (self.name, quoted(cell), Amount::from_paise(sums[0]).to_string());
        let sum = sum.trim_end_matches(".00");
        Err(row.error(format_args!("the total of {name} is {stated}, but the rows above it add up to {sum}")))
    }
}

fn is_blank(cell: &str) -> bool {
    matches!(cell, "" | "-")
}

/// Such as `Total:`, `Sub-total` or `Pune total`. A code has no spaces, so `TOTAL-1` is not one.
fn is_label(cell: &str) -> bool {
    let is_total = |word: &str| is_among("total totals subtotal sub-total", word.trim_end_matches([':', '-']));
    // A figure may follow the label in its cell.
    let name = cell.split([':', '=']).next().unwrap_or(cell).trim_end();
    let starts = name.split_whitespace().find(|word| !is_among(GRAND, word) && !is_among("sub", word));
    let ends = [name, cell].map(|text| text.split_whitespace().next_back());
    is_among("sum grandtotal", name) || ends.into_iter().chain([starts]).flatten().any(is_total)
}
