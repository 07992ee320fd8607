//! The ways in which people and spreadsheets spell names, numbers and dates. What could mean two things is refused.

use std::borrow::Cow;

use crate::{
    Date,
    decimal::{self, Fault},
};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

fn letters(name: &str) -> impl Iterator<Item = char> {
    let kept = name.chars().filter(|&letter| !letter.is_whitespace() && !matches!(letter, '_' | '-'));
    kept.map(|letter| letter.to_ascii_lowercase())
}

pub(super) fn same_name(one: &str, other: &str) -> bool {
    letters(one).eq(letters(other))
}

pub(super) fn starts_with_name(text: &str, name: &str) -> bool {
    letters(text).take(letters(name).count()).eq(letters(name))
}

/// A count of units of 10^-`decimals`. Beyond plain decimals, it takes a decimal comma and an exponent.
pub(super) fn number(text: &str, decimals: u32) -> Result<i64, Fault> {
    if has_thousands_mark(text, decimals) {
        return Err(Fault::Grouped);
    }
    let text = if text.contains(',') { Cow::Owned(text.replace(',', ".")) } else { Cow::Borrowed(text) };
    match text.split_once(['e', 'E']) {
        Some((digits, exponent)) => decimal::scale(digits, exponent.parse().map_err(|_| Fault::NotNumber)?, decimals),
        None => decimal::scale(&text, 0, decimals),
    }
}

/// `1,500` is 1500 in India and 1.5 in Germany. `1.500` is as doubtful, where a whole number is due.
fn has_thousands_mark(text: &str, decimals: u32) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_mark = |letter: char| matches!(letter, ',' | '.' | '\'') || letter.is_whitespace();
    let Some((lead, rest)) = text.trim_start_matches(['-', '+']).split_once(is_mark) else { return false };
    if !is_digits(lead) || !rest.split(is_mark).all(is_digits) {
        return false;
    }
    let is_point = decimals > 0 && text.contains('.');
    rest.contains(is_mark) || (rest.len() == 3 && lead.len() <= 3 && !lead.starts_with('0') && !is_point)
}

pub(super) fn date(text: &str) -> Result<Date, Fault> {
    // A database or a spreadsheet adds midnight to a date.
    let midnight = [" 00:00:00", " 00:00", " 0:00", "T00:00:00"].iter().find_map(|time| text.strip_suffix(time));
    let parts = date_parts(midnight.unwrap_or(text));
    let not_a_date = Fault::Not("a date such as 31-DEC-2026");
    let &[first, second, third] = &parts[..] else { return Err(not_a_date) };
    let (year, month, day) = match (first.parse::<i8>(), second.parse::<i8>()) {
        _ if first.len() == 4 && first.parse::<u16>().is_ok() => (first, second, third),
        (Err(_), _) => (third, first, second),
        (_, Err(_)) => (third, second, first),
        // With a two-digit year as well, any of the three could be the day.
        _ if third.len() != 4 => return Err(Fault::DayOrMonth),
        (Ok(day), Ok(month)) if day > 12 || day == month => (third, second, first),
        (_, Ok(13..)) => (third, first, second),
        _ => return Err(Fault::DayOrMonth),
    };
    date_of(year, month, day).ok_or(not_a_date)
}

fn date_parts(text: &str) -> Vec<&str> {
    let is_digits = |part: &[u8]| part.iter().all(u8::is_ascii_digit);
    match text.as_bytes() {
        // Read with the year last, this would be before the year 2000.
        all @ [b'2', b'0', _, _, b'0' | b'1', _, _, _] if is_digits(all) => vec![&text[..4], &text[4..6], &text[6..]],
        all @ [_, _, _, _, _, _, _, _, _]
            if is_digits(&all[..2]) && all[2..5].iter().all(u8::is_ascii_alphabetic) && is_digits(&all[5..]) =>
        {
            vec![&text[..2], &text[2..5], &text[5..]]
        }
        _ => text.split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty()).take(4).collect(),
    }
}

/// A date in this century, from a year of two or four digits and a month's number or name.
pub(crate) fn date_of(year: &str, month: &str, day: &str) -> Option<Date> {
    let year: u8 =
        year.strip_prefix("20").filter(|_| year.len() == 4).or((year.len() == 2).then_some(year))?.parse().ok()?;
    let is_named =
        |name: &str| month.len() >= 3 && name.get(..month.len()).is_some_and(|start| start.eq_ignore_ascii_case(month));
    let month =
        (1..).zip(MONTHS).find(|(_, name)| is_named(name)).map_or_else(|| month.parse().ok(), |(n, _)| Some(n))?;
    Date::new(2000 + i16::from(year), month, day.parse().ok()?).ok()
}
