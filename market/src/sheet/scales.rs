//! Units that are stated away from their figures' heading: in a title, or in a column of their own.

use std::fmt::Display;

use super::phrases::words;
use super::vocabulary::is_among;
use crate::table::TableError;

const PLURALS: &str = "lots lakhs lacs crores crs thousands hundreds millions paise 000s";
/// These also occur in names, such as Thousand Lights, so they count only after "in" or "Rs", or as the last word.
const SINGULARS: &str = "lakh lac crore thousand million mn paisa";
/// These count only after "in" or "Rs".
const SHORT: &str = "lot cr k 000";
const NUMBERS: &str = "one two three four five six seven eight nine ten twenty fifty hundred";
const BESIDE_A_SCALE: &str = "all amount amounts figures values are in rs inr rupees no of";

/// Whether a title says that figures are in lots, lakhs or the like. A sum such as `Rs 5,000 crore` does not.
/// `counts_units` says whether any of the sheet's figures is a count of units.
pub(super) fn states_scale(title: &str, counts_units: bool) -> bool {
    let title = title.replace('₹', " rs ");
    let words = Vec::from_iter(words(&title));
    words.iter().enumerate().any(|(at, word)| {
        let before = at.checked_sub(1).map_or("", |before| words[before]);
        let (is_led, is_last) = (is_among("in per rs inr rupees", before), at + 1 == words.len());
        let is_sum = before.starts_with(|letter: char| letter.is_ascii_digit()) || is_among(NUMBERS, before);
        let is_in = |list| is_among("in", before) && is_among(list, word);
        (is_among(PLURALS, word) && !is_sum)
            || (is_among(SINGULARS, word) && !is_sum && (is_led || is_last))
            || (is_among(SHORT, word) && is_led)
            || (is_in("contracts usd dollars") && is_last)
            || (is_in("units") && !counts_units)
    })
}

/// Whether a cell says nothing but such a unit.
pub(super) fn is_scale(cell: &str) -> bool {
    let mut telling = words(cell).filter(|word| !is_among(BESIDE_A_SCALE, word));
    let is_unit = |word| [PLURALS, SINGULARS, "lot contracts"].iter().any(|list| is_among(list, word));
    match (telling.next(), telling.next()) {
        (Some(word), None) => is_unit(word) || states_scale(cell, true),
        _ => false,
    }
}

pub(super) fn unapplied(line: u64, place: impl Display) -> TableError {
    let remedy = "Convert the figures if need be, and take the unit out";
    TableError::at(line, format_args!("{place} has a unit that is not applied. {remedy}"))
}
