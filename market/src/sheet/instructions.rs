//! Unused columns that say what to do with a row, or which side it is on. Passing over one could do the opposite.

use super::layout::{Layout, describe, unused_instruction};
use super::vocabulary::{Words, is_among};
use crate::Side;
use crate::table::{Row, TableError};

const CHANGES: &str = "delete deleted deletion cancel cancelled canceled cancellation withdraw withdrawn remove \
                       removed modify modified modification amend amended";
/// What a column of actions may have beside [`CHANGES`].
const NEW: &str = "n new a add fresh";
const SHORT_CHANGES: &str = "m d c u x mod del update";
/// With one of these, a heading is about something else, as `Buy price` and `Modified on` are.
const OTHER_THINGS: &str = "name code price avg average rate value amount desc description date time on by at last \
                            corporate shortage shortfall buyer seller";
/// Their values are often single letters.
const CLASSES: &str = "group grp series category gender sex member segment name";

/// The side that a cell gives.
pub fn side_of(text: &str) -> Option<Side> {
    let buy = is_among("buy b bought long l", text).then_some(Side::Buy);
    buy.or(is_among("sell s sold short", text).then_some(Side::Sell))
}

pub(super) fn is_instruction(heading: &str) -> bool {
    let words = Words::of(heading);
    let plain = words.plain();
    let has_side = ["long", "short", "buy", "sell", "bought", "sold"].iter().any(|side| plain.contains(side));
    let is_named = is_among("bs ls txntype trantype transtype transactiontype", &plain) || plain.ends_with("side");
    let says_so = has_side || is_named || words.has_any("action activity side direction") || words.has_any(CHANGES);
    says_so && !words.has_any(OTHER_THINGS)
}

struct Watched {
    place: usize,
    column: String,
    /// The first row that is on the other side, and the first that is a change. Each is `Err` once the column is known
    /// to hold something else.
    contrary: [Result<Option<u64>, ()>; 2],
}

/// Finds them by their values, under a heading that says nothing, such as `Type`.
pub struct Instructions {
    usual: Side,
    watched: Vec<Watched>,
}

impl Instructions {
    /// A column that says only `usual` or "new" changes nothing, and passes.
    pub fn new(header: &Row, layout: &Layout, usual: Side) -> Self {
        let unused = layout.unused().filter(|&place| !Words::of(header.cell(place)).has_any(CLASSES));
        let watch = |place| Watched { place, column: describe(header, place), contrary: [Ok(None); 2] };
        Self { usual, watched: unused.map(watch).collect() }
    }

    /// Refuses a row that has a word such as "cancel" in an unused column.
    pub fn see(&mut self, row: &Row) -> Result<(), TableError> {
        for watched in &mut self.watched {
            let cell = row.cell(watched.place);
            let Some(first_word) = cell.split(|letter: char| !letter.is_alphanumeric()).find(|it| !it.is_empty())
            else {
                continue;
            };
            if is_among(CHANGES, first_word) {
                return Err(unused_instruction(row.line(), &watched.column));
            }
            let is_change = is_among(SHORT_CHANGES, cell);
            let readings =
                [side_of(cell).map(|side| side != self.usual), (is_change || is_among(NEW, cell)).then_some(is_change)];
            for (first, reading) in watched.contrary.iter_mut().zip(readings) {
                *first = first.and_then(|first| Ok(first.or(reading.ok_or(())?.then_some(row.line()))));
            }
        }
        Ok(())
    }

    /// After the last row, refuses a column that held only sides, or only the letters of actions.
    pub fn conclude(&self) -> Result<(), TableError> {
        let found = self.watched.iter().find_map(|it| Some((it.contrary.iter().find_map(|line| line.ok()?)?, it)));
        found.map_or(Ok(()), |(line, watched)| Err(unused_instruction(line, &watched.column)))
    }
}
