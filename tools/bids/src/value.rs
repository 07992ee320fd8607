//! One cell: from what was typed to what NSE's files hold.

use std::borrow::Cow;

use boltline_market::table;

use crate::fault::quoted;
use crate::field::Kind;
use crate::format::Column;
use crate::{Amount, Error, Field};

/// The fix for an id that a spreadsheet took for a number.
pub const RETYPE: &str = "Format the column as Text, then enter it again from the original record";

/// What a workbook's cell reads as if it has a formula and no result.
pub const NOT_CALCULATED: &str = "#UNCALCULATED!";

/// A problem, and its fix.
pub struct Flaw(pub String, pub Cow<'static, str>);

fn flaw<T>(text: &str, problem: impl std::fmt::Display, fix: impl Into<Cow<'static, str>>) -> Result<T, Flaw> {
    Err(Flaw(format!("{} {problem}", quoted(text)), fix.into()))
}

/// Reads rupees as people write them: `200000`, `2,00,000`, `200,000.00` or `Rs. 2,00,000/-`.
pub fn parse_rupees(text: &str) -> Result<Amount, Error> {
    table::rupees(text, 2).map(Amount::from_paise).map_err(|why| Error::config(format_args!("{} {why}", quoted(text))))
}

/// The cell as NSE would write it. With `is_exact`, it must be so already, because it is about to be uploaded.
pub fn read<'a>(column: &Column, text: &'a str, is_exact: bool) -> Result<Cow<'a, str>, Flaw> {
    let value = tidy(column, text)?;
    let is_same = match column.kind() {
        Kind::Number => text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'),
        Kind::Word => text.eq_ignore_ascii_case(&value),
        _ => text == value,
    };
    if is_exact && !is_same {
        let fix = if value.is_empty() { "Leave it empty".to_owned() } else { format!("Write {value}") };
        return flaw(text, "is not written as NSE wants it", fix);
    }
    Ok(value)
}

fn tidy<'a>(column: &Column, text: &'a str) -> Result<Cow<'a, str>, Flaw> {
    let (kind, text) = (column.kind(), unguarded(text));
    let is_null = !matches!(kind, Kind::Name | Kind::Code) && (text == "-" || text.eq_ignore_ascii_case("null"));
    // The annexure calls the refund's date a number, so a report may have 0 for none.
    let is_no_date = kind == Kind::Date && text.bytes().all(|byte| matches!(byte, b'0' | b'.'));
    if text.is_empty() || is_null || is_no_date {
        return if column.is_mandatory { Err(Flaw("the cell is empty".into(), wanted(column))) } else { Ok("".into()) };
    }
    if text == NOT_CALCULATED {
        let fix = "Open the workbook in a spreadsheet program and save it";
        return Err(Flaw("the cell has a formula that was never calculated".into(), fix.into()));
    }
    if text.starts_with('#') && kind != Kind::Message {
        return flaw(text, "is a spreadsheet's error, not a value", "Correct the formula, or type the value");
    }
    let value = match kind {
        Kind::Number => return amount(column, text).map(Cow::Owned),
        Kind::Date => {
            return match table::date(text) {
                Ok(date) => Ok(date.civil().strftime("%d-%b-%Y").to_string().to_ascii_uppercase().into()),
                Err(problem) => flaw(text, problem, wanted(column)),
            };
        }
        Kind::OneOf(words) => {
            let word = if column.field == Field::Activity { activity(text) } else { text };
            return match words.iter().find(|known| known.eq_ignore_ascii_case(word)) {
                Some(&word) => Ok(word.into()),
                None => flaw(text, format_args!("is not {}", words.join(" or ")), wanted(column)),
            };
        }
        Kind::Blank => return flaw(text, "is in a column that must stay empty", "Leave it empty"),
        Kind::Pan if is_pan(text) => capitals(text),
        Kind::Pan => return flaw(text, "is not a PAN", wanted(column)),
        Kind::Digits | Kind::Account | Kind::Code | Kind::Word if has_exponent(text) => {
            return flaw(text, "was taken for a number by a spreadsheet, and has lost digits", RETYPE);
        }
        Kind::Digits | Kind::Account if text.contains(['.', ',']) => {
            return flaw(text, "was taken for an amount by a spreadsheet, and may have lost digits", RETYPE);
        }
        // Its length is checked with the depository, which allows a better message.
        Kind::Account => return Ok(account(text)),
        Kind::Word => capitals(text),
        // Pasted text brings no-break spaces, tabs and line breaks with it.
        _ if text.contains(is_odd_space) => text.replace(is_odd_space, " ").into(),
        Kind::Digits | Kind::Code | Kind::Name | Kind::Message => text.into(),
    };
    if let Some((_, stray)) = value.char_indices().find(|&(at, letter)| !may_hold(kind, at, letter)) {
        let verb = if value.starts_with(stray) { "begins with" } else { "has" };
        return flaw(text, format_args!("{verb} {stray:?}, which this column cannot take"), wanted(column));
    }
    match value.chars().count() {
        length if length > column.width => {
            flaw(text, format_args!("has {length} characters, and the limit is {}", column.width), wanted(column))
        }
        _ => Ok(value),
    }
}

/// Takes off what people put round an id so that a spreadsheet leaves it alone: `'0012` or `="0012"`.
pub fn unguarded(text: &str) -> &str {
    let formula = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    formula.or(text.strip_prefix('\'')).unwrap_or(text).trim()
}

/// An account in capitals, without the spaces or hyphens that people group it with.
pub fn account(text: &str) -> Cow<'_, str> {
    if text.contains([' ', '-']) && !text.starts_with('-') && !has_exponent(text) {
        return text.replace([' ', '-'], "").to_ascii_uppercase().into();
    }
    capitals(text)
}

fn capitals(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte.is_ascii_lowercase()) { text.to_ascii_uppercase().into() } else { text.into() }
}

fn is_odd_space(letter: char) -> bool {
    letter.is_whitespace() && letter != ' '
}

/// The letter for a word such as `Delete`. Any other text is left as it is.
pub fn activity(text: &str) -> &str {
    const WORDS: [(&str, &[&str]); 3] = [
        ("N", &["new", "new entry", "fresh"]),
        ("M", &["modify", "modification"]),
        ("D", &["delete", "deletion", "cancel"]),
    ];
    let known = WORDS.iter().find(|(_, words)| words.iter().any(|word| word.eq_ignore_ascii_case(text)));
    known.map_or(text, |(letter, _)| letter)
}

/// Text begins with a letter or a digit, so that no upload file holds a formula.
fn may_hold(kind: Kind, at: usize, letter: char) -> bool {
    match kind {
        Kind::Message => true,
        Kind::Digits => letter.is_ascii_digit(),
        _ if letter.is_ascii_alphanumeric() => true,
        Kind::Code => at > 0 && " -_/.".contains(letter),
        Kind::Name => at > 0 && " -_/.&'()".contains(letter),
        _ => false,
    }
}

/// What belongs in a column, as an instruction.
fn wanted(column: &Column) -> Cow<'static, str> {
    let width = column.width;
    match (column.field, column.kind()) {
        (Field::Activity, _) => "Write N for a new bid, M for a modification or D for a deletion".into(),
        (Field::BeneficiaryId, _) => "Write the account's 8 digits for NSDL, or its 16 digits for CDSL".into(),
        (Field::FaceValue, _) => "Write the face value in rupees, such as 100000".into(),
        (Field::Rate, _) => "Write the price that NSE announced for this security, such as 105.25".into(),
        (_, Kind::Pan) => "Write 5 capital letters, 4 digits and a capital letter, such as ABCDE1234F".into(),
        (_, Kind::OneOf(words)) => format!("Write {}", words.join(" or ")).into(),
        (_, Kind::Date) => "Write a date such as 31-DEC-2026".into(),
        (_, Kind::Digits | Kind::Number) => format!("Write a number of up to {width} digits").into(),
        (_, Kind::Word) => format!("Write up to {width} letters and digits").into(),
        (_, Kind::Name) => format!("Write up to {width} characters in English letters, with no comma").into(),
        _ => format!("Write up to {width} characters in English letters and digits, with no comma").into(),
    }
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The shape only, in either letter case.
pub fn is_pan(text: &str) -> bool {
    let fits = |(at, byte): (usize, u8)| match at {
        5..9 => byte.is_ascii_digit(),
        _ => byte.is_ascii_alphabetic(),
    };
    text.len() == 10 && text.bytes().enumerate().all(fits)
}

/// As in `1.2E+15`. A reference such as `12E5` has neither the point nor the sign.
pub fn has_exponent(text: &str) -> bool {
    text.split_once(['e', 'E']).is_some_and(|(digits, power)| {
        let is_marked = digits.contains(['.', ',']) || power.starts_with('+');
        is_marked && digits.split(['.', ',']).all(is_digits) && is_digits(power.trim_start_matches(['+', '-']))
    })
}

fn amount(column: &Column, text: &str) -> Result<String, Flaw> {
    let units = match column.field {
        Field::BidQty => table::figure(text, column.decimals).or_else(|why| flaw(text, why, wanted(column)))?,
        _ => table::rupees(text, column.decimals).or_else(|why| flaw(text, why, wanted(column)))?,
    };
    if units < 0 && !matches!(column.field, Field::Refund | Field::AccruedInterest) {
        return flaw(text, "is negative", wanted(column));
    }
    let (size, one) = (units.unsigned_abs(), 10_u64.pow(column.decimals));
    if size >= 10_u64.pow(column.width as u32) {
        let most = column.width - column.decimals as usize;
        return flaw(text, format_args!("has more than {most} digits before the point"), wanted(column));
    }
    let sign = if units < 0 { "-" } else { "" };
    Ok(match column.decimals as usize {
        0 => format!("{sign}{size}"),
        decimals => format!("{sign}{}.{:0decimals$}", size / one, size % one),
    })
}
