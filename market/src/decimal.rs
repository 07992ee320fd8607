//! Exact decimal text to and from scaled integers.

use std::fmt;

use serde::de::{self, Deserializer, Visitor};

/// A double gives back every decimal of up to this many significant digits.
const EXACT_FLOAT_DIGITS: usize = f64::DIGITS as usize;

/// Text that is not a price, an amount, a delta, a date, a segment or an instrument id.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text} {fault}")]
pub struct ParseError {
    text: String,
    fault: Fault,
}

impl ParseError {
    pub(crate) fn new(text: &str, fault: Fault) -> Self {
        Self { text: quoted(text), fault }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("is not {0}")]
    Not(&'static str),
    #[error("is not a number")]
    NotNumber,
    #[error("is not a whole number")]
    Fraction,
    #[error("has more than {0} decimals")]
    Decimals(u32),
    #[error("is too large")]
    TooLarge,
    #[error("has too many digits to be exact as a number: write it as a string")]
    Inexact,
    #[error("seems to have a thousands separator: write it without")]
    Grouped,
    #[error("is not grouped like 1,00,000 or 100,000, so a digit may be missing")]
    Misgrouped,
    #[error("has a comma that could mark thousands or decimals: write it without, or with a point")]
    Comma,
    #[error("does not show all its digits, so a spreadsheet may have rounded it: write it in plain digits")]
    Rounded,
    #[error("does not show which is the day and which the month: write it like 31-DEC-2026")]
    DayOrMonth,
}

/// Text from outside, made short and harmless for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}

/// Reads `text` as a count of units of 10^-`decimals`. Nothing is ever rounded.
pub(crate) fn parse(text: &str, decimals: u32) -> Result<i64, ParseError> {
    scale(text, 0, decimals).map_err(|fault| ParseError::new(text, fault))
}

/// As [`parse`], for `text` times 10^`exponent`.
pub(crate) fn scale(text: &str, exponent: i8, decimals: u32) -> Result<i64, Fault> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = whole.bytes().chain(fraction.bytes());
    if whole.len() + fraction.len() == 0 || !digits.clone().all(|byte| byte.is_ascii_digit()) {
        return Err(Fault::NotNumber);
    }
    // The digits that count whole units. Any after them must be zeros.
    let kept = (whole.len() + decimals as usize).saturating_add_signed(exponent.into());
    if digits.clone().skip(kept).any(|digit| digit != b'0') {
        return Err(if decimals == 0 { Fault::Fraction } else { Fault::Decimals(decimals) });
    }
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let mut digits = digits.chain(std::iter::repeat(b'0')).take(kept);
    digits
        .try_fold(0_i64, |sum, digit| sum.checked_mul(10)?.checked_add(sign * i64::from(digit - b'0')))
        .ok_or(Fault::TooLarge)
}

/// Writes a count of units of 10^-`decimals` with two decimals, or as many more as it needs.
pub(crate) fn format(units: i64, decimals: u32, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    // Built backwards on the stack, so that a strategy can log a price without allocating.
    let mut text = [0_u8; 24];
    let mut start = text.len();
    let (mut rest, mut shown) = (units.unsigned_abs(), decimals as usize);
    while shown > 2 && rest % 10 == 0 {
        (rest, shown) = (rest / 10, shown - 1);
    }
    let point = text.len() - shown - 1;
    while rest > 0 || start >= point {
        start -= 1;
        (text[start], rest) = if start == point { (b'.', rest) } else { (b'0' + (rest % 10) as u8, rest / 10) };
    }
    out.pad_integral(units >= 0, "", str::from_utf8(&text[start..]).map_err(|_| fmt::Error)?)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
    input: D,
    decimals: u32,
    expecting: &'static str,
) -> Result<i64, D::Error> {
    let visitor = Decimal { decimals, expecting };
    if input.is_human_readable() { input.deserialize_any(visitor) } else { input.deserialize_str(visitor) }
}

struct Decimal {
    expecting: &'static str,
    decimals: u32,
}

impl Visitor<'_> for Decimal {
    type Value = i64;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.expecting)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<i64, E> {
        parse(text, self.decimals).map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<i64, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<i64, E> {
        self.visit_str(&number.to_string())
    }

    /// The format has already made the text a double. The shortest text for that double is what the user wrote,
    /// unless it has more digits than a double keeps.
    fn visit_f64<E: de::Error>(self, number: f64) -> Result<i64, E> {
        let text = number.to_string();
        let significant = text.trim_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit).count();
        let units = self.visit_str(&text)?;
        if significant > EXACT_FLOAT_DIGITS {
            return Err(E::custom(ParseError::new(&text, Fault::Inexact)));
        }
        Ok(units)
    }
}
