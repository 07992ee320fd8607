//! The readings that NSE's annexure leaves open. `docs/bids.md` lists them, and a correction belongs here.
//!
//! Widths, and which columns of a report are mandatory, are in the layouts.

use crate::{Amount, Format, Price};

/// Files have no header, quotes or padding, and their lines end as those of a spreadsheet's CSV do.
pub const LINE_END: &str = "\r\n";

/// The uniform files count face value in these units.
pub const UNIT: Amount = Amount::rupees(100);

/// A rate below this is taken for a yield. No security on offer is priced near it, and none yields as much.
pub const LEAST_RATE: Price = Price::rupees(25);

/// The order number of a bid that has none yet.
pub const NO_ORDER: &str = "0";

/// A report's name is this, its kind, the member's code and the date, with underscores between them.
pub const REPORT_PREFIX: &str = "AUCTION_BIDS";

/// A CDSL account has all 16 digits in the beneficiary's column. This goes in the DP ID's.
pub fn cdsl_dp_id(format: Format) -> &'static str {
    if format.is_uniform() { "0" } else { "" }
}

/// What `face_value` costs at a price for Rs 100, with nothing added, to the nearest paisa.
pub fn cost(face_value: Amount, price: Price) -> Option<Amount> {
    let hundred = i128::from(Price::rupees(100).raw());
    let paise = (i128::from(face_value.paise()) * i128::from(price.raw()) + hundred / 2) / hundred;
    paise.try_into().ok().map(Amount::from_paise)
}

/// The total consideration for an allotment.
pub fn consideration(allotted: Amount, price: Price, interest: Amount) -> Option<Amount> {
    cost(allotted, price)?.paise().checked_add(interest.paise()).map(Amount::from_paise)
}

/// What comes back of the amount payable. No column is wide enough for this to overflow.
pub fn refund(payable: Amount, consideration: Amount) -> Amount {
    Amount::from_paise(payable.paise() - consideration.paise())
}

/// Whether an application number of NSE's making is `TM`, the member's code in 5 characters, and 9 digits.
pub fn is_application_of(member: &str, number: &str) -> bool {
    let Some((code, serial)) = number.strip_prefix("TM").and_then(|rest| rest.split_at_checked(5)) else {
        return false;
    };
    is_same_member(code, member) && serial.len() == 9 && serial.bytes().all(|byte| byte.is_ascii_digit())
}

/// A member's code is the same with or without its leading zeros.
pub fn is_same_member(one: &str, other: &str) -> bool {
    one.trim_start_matches('0').eq_ignore_ascii_case(other.trim_start_matches('0'))
}

/// What a status report's remark says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Settled,
    Pending,
    Rejected,
    Withdrawn,
}

/// A remark is the letter S, P or R, or NSE's words for it, or both.
pub fn verdict(remark: &str) -> Option<Verdict> {
    let remark = remark.to_ascii_lowercase();
    let says = |words| remark.contains(words);
    let rejected = if says("withdrawn") { Verdict::Withdrawn } else { Verdict::Rejected };
    match remark.split(|letter: char| !letter.is_alphanumeric()).next() {
        Some("s") => Some(Verdict::Settled),
        Some("p") => Some(Verdict::Pending),
        Some("r") => Some(rejected),
        _ if says("payout completed") => Some(Verdict::Settled),
        _ if says("funds awaited") || says("under allotment") => Some(Verdict::Pending),
        _ if says("rejected") || says("withdrawn") => Some(rejected),
        _ => None,
    }
}

/// Whether a row of an answer was accepted, if the row shows it. The two uniform answers have one layout, and only this
/// tells them apart: a new bid gets an order number if it is accepted, and a reason if it is not.
pub fn was_accepted(is_new: bool, has_order: bool, message: &str) -> Option<bool> {
    match (is_new, has_order) {
        (true, true) => Some(true),
        (true, false) if !message.is_empty() => Some(false),
        _ => None,
    }
}

/// Failing that and the file's name, any message is a refusal unless it speaks of success.
pub fn is_refusal(message: &str) -> bool {
    let message = message.to_ascii_lowercase();
    let has_word = |words: &[&str]| message.split([' ', '.', ':']).any(|word| words.contains(&word));
    !message.is_empty()
        && (!has_word(&["success", "successful", "successfully", "accepted", "ok"]) || has_word(&["not"]))
}
