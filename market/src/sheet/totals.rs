//! Rows that add up those above them.

use super::field::{Field, Kind};
use super::vocabulary::is_among;
use crate::Amount;
use crate::decimal::quoted;
use crate::table::{self, Row, TableError};

/// Sums are in hundredths, which serves both rupees and counts.
const DECIMALS: u32 = 2;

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
        Self { keys, sums }
    }

    /// Takes each row in turn, and says whether it is a total. A total must be the sum of all the rows above it, or of
    /// those since the last total.
    pub fn take(&mut self, row: &Row) -> Result<bool, TableError> {
        let mut keys = self.keys.iter().map(|&place| row.cell(place));
        if !(keys.all(|cell| is_blank(cell) || is_label(cell)) && row.cells().any(is_label)) {
            self.sums.iter_mut().for_each(|sum| sum.add(row));
            return Ok(false);
        }
        let checked = self.sums.iter().try_for_each(|sum| sum.check(row));
        self.sums.iter_mut().filter_map(|sum| sum.hundredths.as_mut()).for_each(|[_, recent]| *recent = 0);
        checked.map(|()| true)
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

    fn check(&self, row: &Row) -> Result<(), TableError> {
        let cell = row.cell(self.place);
        let Some(sums) = self.hundredths.filter(|_| !is_blank(cell) && !is_label(cell)) else { return Ok(()) };
        if table::rupees(cell, DECIMALS).is_ok_and(|stated| sums.contains(&stated)) {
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
    let mut words = cell.split_whitespace();
    is_among("sum grandtotal", cell) || words.next().is_some_and(is_total) || words.next_back().is_some_and(is_total)
}
