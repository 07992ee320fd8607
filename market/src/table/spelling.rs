//! The ways in which people and spreadsheets spell names, numbers and dates. What could mean two things is refused.

use std::borrow::Cow;

use crate::{
    Date,
    decimal::{self, Fault},
};

/// Those with one meaning, commonest first. Some spreadsheets shorten September to `Sept`.
const DATE_FORMATS: [&str; 8] =
    ["%d-%b-%Y", "%Y-%m-%d", "%d-%B-%Y", "%d-%bt-%Y", "%b-%d-%Y", "%B-%d-%Y", "%Y-%b-%d", "%d%b%Y"];
const SHORT_YEAR_FORMATS: [&str; 5] = ["%d-%b-%y", "%d-%B-%y", "%d-%bt-%y", "%b-%d-%y", "%B-%d-%y"];

fn letters(name: &str) -> impl Iterator<Item = char> {
    let kept = name.chars().filter(|&letter| !letter.is_whitespace() && !matches!(letter, '_' | '-'));
    kept.map(|letter| letter.to_ascii_lowercase())
}

pub(super) fn same_name(one: &str, other: &str) -> bool {
    letters(one).eq(letters(other))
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
    let is_mark = |letter: char| matches!(letter, ',' | '.' | '\'') || letter.is_whitespace();
    let Some((lead, rest)) = text.trim_start_matches(['-', '+']).split_once(is_mark) else { return false };
    if !is_digits(lead) || !rest.split(is_mark).all(is_digits) {
        return false;
    }
    let is_point = decimals > 0 && text.contains('.');
    rest.contains(is_mark) || (rest.len() == 3 && lead.len() <= 3 && !lead.starts_with('0') && !is_point)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// As [`number`], for what a person wrote: digits may be grouped, and an exponent must not hide any down to the paise.
pub(super) fn figure(text: &str, decimals: u32) -> Result<i64, Fault> {
    // An accountant puts a negative figure in brackets, and a word processor gives it a minus sign of its own.
    let negated = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or(text.strip_prefix('\u{2212}'));
    if let Some(size) = negated.filter(|size| size.starts_with(|first: char| first.is_ascii_digit())) {
        return figure(size, decimals).map(|units| -units);
    }
    let units = match text.matches([',', '.']).count() {
        _ if is_grouped(text) => decimal::scale(&text.replace(is_group_mark, ""), 0, decimals)?,
        2.. => return Err(Fault::Misgrouped),
        _ => number(text, decimals)?,
    };
    // 1.23E+07 is how a spreadsheet shows 1,23,40,000 too.
    if let Some((digits, power)) = text.split_once(['e', 'E']).filter(|_| !is_round_as_r_writes(text)) {
        let shown = digits.split_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
        if (shown as i64) < power.parse().unwrap_or(0) + i64::from(decimals.min(2)) {
            return Err(Fault::Rounded);
        }
    }
    Ok(units)
}

/// R writes exactly 100000 as `1e+05`. A spreadsheet writes a capital `E`, and a program that rounds keeps more digits.
fn is_round_as_r_writes(text: &str) -> bool {
    text.trim_start_matches('-').split_once("e+").is_some_and(|(digit, _)| digit.len() == 1)
}

pub(super) fn without_currency(text: &str) -> &str {
    let has_prefix = |prefix: &&str| text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix));
    let bare = &text[["₹", "rs.", "rs", "inr"].into_iter().find(has_prefix).map_or(0, str::len)..];
    bare.strip_suffix("/-").unwrap_or(bare).trim()
}

fn is_group_mark(letter: char) -> bool {
    letter == ',' || letter.is_whitespace()
}

/// In lakhs and crores, or in thousands, with no mark after the point.
pub(super) fn is_grouped(text: &str) -> bool {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let Some((lead, rest)) =
        whole.trim_start_matches(['-', '+', '(', '\u{2212}']).trim_end_matches(')').split_once(is_group_mark)
    else {
        return false;
    };
    let is_of = |group: &str, size| group.len() == size && is_digits(group);
    let fits = |size| lead.len() <= size && rest.rsplit(is_group_mark).skip(1).all(|group| is_of(group, size));
    is_digits(lead)
        && !lead.starts_with('0')
        && !fraction.contains(is_group_mark)
        && rest.rsplit(is_group_mark).next().is_some_and(|last| is_of(last, 3))
        && (fits(2) || fits(3))
}

pub(super) fn date(text: &str) -> Result<Date, Fault> {
    // A database or a spreadsheet adds midnight to a date.
    let midnight = [" 00:00:00", " 00:00", " 0:00", "T00:00:00"].iter().find_map(|time| text.strip_suffix(time));
    let parts = midnight.unwrap_or(text).split(['-', '/', '.', ',', ' ']).filter(|part| !part.is_empty());
    let text = Vec::from_iter(parts).join("-").to_ascii_lowercase();
    let any_of = |formats: &[&str]| formats.iter().find_map(|format| date_as(format, &text));
    // `jiff` also takes fewer digits than a format has, which here would be a cell that is cut short.
    let has_short_year = text.rsplit('-').next().is_some_and(|year| year.len() == 2);
    let plain = any_of(&DATE_FORMATS)
        .or_else(|| any_of(&SHORT_YEAR_FORMATS).filter(|_| has_short_year))
        .or_else(|| date_as("%Y%m%d", &text).filter(|_| text.len() == 8));
    if let Some(date) = plain {
        return Ok(date);
    }
    match (date_as("%d-%m-%Y", &text), date_as("%m-%d-%Y", &text)) {
        (Some(one), Some(other)) if one != other => Err(Fault::DayOrMonth),
        (Some(date), _) | (_, Some(date)) => Ok(date),
        // With a two-digit year as well, any of the three could be the day.
        _ if any_of(&["%d-%m-%y", "%m-%d-%y", "%y-%m-%d"]).is_some() => Err(Fault::DayOrMonth),
        _ => Err(Fault::Not("a date such as 31-DEC-2026")),
    }
}

/// A date of this century, written in a format of `strptime`.
pub fn date_as(format: &str, text: &str) -> Option<Date> {
    let date = jiff::civil::Date::strptime(format, text).ok()?;
    (2000..2100).contains(&date.year()).then_some(Date::from_civil(date))
}
