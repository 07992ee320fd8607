//! The codes by which BSE's files show a contract's segment.

use crate::{Segment, stale::file_name};

/// The word after `BSE_`, as in `BSE_EQD_CONTRACT_14102026.csv`.
pub(super) fn in_master_name(file: &str) -> Option<Segment> {
    of_code(words(file).skip_while(|word| !word.eq_ignore_ascii_case("BSE")).nth(1)?)
}

/// The word before `_DP`, as in `EQD_DP141026`.
pub(super) fn in_band_name(file: &str) -> Option<Segment> {
    of_code(words(file).rev().skip_while(|word| !word.eq_ignore_ascii_case("DP")).nth(1)?)
}

fn words(file: &str) -> impl DoubleEndedIterator<Item = &str> {
    file_name(file).split(|letter: char| !letter.is_ascii_alphabetic())
}

/// An asset class, or a segment's code in a file's name. CDX and IRD are the currency segment's two asset classes.
pub(super) fn of_code(code: &str) -> Option<Segment> {
    match code.to_ascii_uppercase().as_str() {
        "EDX" | "EQD" => Some(Segment::EquityDerivatives),
        "CDX" | "IRD" | "BCD" | "BFX" => Some(Segment::Currency),
        code if code == "BCX" || code.starts_with("COM") => Some(Segment::Commodity),
        _ => None,
    }
}

/// A contract's type in a headerless master.
pub(super) fn of_contract_type(code: &str) -> Option<Segment> {
    match code.to_ascii_uppercase().as_str() {
        "IF" | "IO" | "SF" | "SO" => Some(Segment::EquityDerivatives),
        "FUTCUR" | "OPTCUR" | "FUTIRD" | "FUTIRT" | "OPTIRD" => Some(Segment::Currency),
        _ => None,
    }
}

/// The number with which a headerless master starts.
pub(super) fn of_number(number: &str) -> Option<Segment> {
    match number {
        "1" => Some(Segment::Currency),
        "2" => Some(Segment::EquityDerivatives),
        _ => None,
    }
}
