//! What must hold between the cells of one row.

use std::fmt::Display;

use crate::assumed::{self, Verdict};
use crate::fault::{Faults, quoted};
use crate::field::Field::{self, *};
use crate::value::{RETYPE, is_digits};
use crate::{Amount, Format, Options, Price, Record};

/// RBI's least bid, and the step between bids.
const STEP: Amount = Amount::rupees(10_000);
/// RBI's limit for a dated security of the central government. Other securities have other limits.
const DATED_LIMIT: Amount = Amount::rupees(20_000_000);

pub fn check(record: &Record, faults: &mut Faults) {
    let format = record.format();
    if format.is_error() {
        return;
    }
    if format != Format::PayIn {
        account(record, faults);
    }
    face_value(record, faults);
    order(record, faults);
    let fix = "Write the price that NSE announced for Rs 100 of this security, such as 105.25";
    match record.price(Rate) {
        Some(Price::ZERO) => faults.add(Rate, "the rate is 0", fix),
        Some(rate) if rate < assumed::LEAST_RATE && format.is_entry() && !record.is_deletion() => {
            faults.add(Rate, format_args!("{rate} looks like a yield, not a price"), fix);
        }
        _ => {}
    }
    if let Some(stated) = record.amount(AmountPayable) {
        payable(record, stated, faults);
    }
    if format.is_status() {
        allotment(record, faults);
        status(record, faults);
    }
}

/// The field in which a record gives its face value.
fn size_field(record: &Record) -> Field {
    if record.format().is_uniform() { BidQty } else { FaceValue }
}

fn account(record: &Record, faults: &mut Faults) {
    let (format, dp_id, beneficiary) = (record.format(), record.text(DpId), record.text(BeneficiaryId));
    match record.text(Depository) {
        "NSDL" => {
            if dp_id.is_empty() {
                faults.add(DpId, "an NSDL account needs its DP ID", "Write IN and 6 digits, such as IN300123");
            } else if !dp_id.strip_prefix("IN").is_some_and(|digits| digits.len() == 6 && is_digits(digits)) {
                let problem = format_args!("{} is not an NSDL DP ID", quoted(dp_id));
                faults.add(DpId, problem, "Write IN and 6 digits, such as IN300123, or correct the depository");
            }
            digits(BeneficiaryId, beneficiary, 8, "an NSDL beneficiary ID", faults);
        }
        "CDSL" => {
            let wanted = assumed::cdsl_dp_id(format);
            // NSE's own files may well repeat the first half of the account here.
            let is_repeated = !format.is_entry() && beneficiary.starts_with(dp_id);
            if dp_id != wanted && dp_id != "0" && !is_repeated {
                let fix = if wanted.is_empty() { "Leave it empty" } else { "Write 0" };
                let shown = if dp_id.is_empty() { "an empty cell".to_owned() } else { quoted(dp_id) };
                let problem = format_args!("{shown} is not what a CDSL account has here");
                faults.add(DpId, problem, format_args!("{fix}, with all 16 digits in the beneficiary's column"));
            }
            digits(BeneficiaryId, beneficiary, 16, "a CDSL account", faults);
        }
        _ => {}
    }
}

/// An id of exactly `length` digits. One that is short is never padded: the missing digits may not be zeros.
pub fn digits(field: Field, id: &str, length: usize, what: &str, faults: &mut Faults) {
    if is_digits(id) && id.len() == length {
        return;
    }
    let (shown, found) = (quoted(id), id.len());
    if !is_digits(id) {
        faults.add(field, format_args!("{shown} is not {what}"), format_args!("Write its {length} digits"));
    } else if found < length {
        let problem = format_args!(
            "{shown} has {found} digits, and {what} has {length}: a spreadsheet may have dropped its leading zeros"
        );
        faults.add(field, problem, RETYPE);
    } else {
        let problem = format_args!("{shown} has {found} digits, and {what} has {length}");
        faults.add(field, problem, "Check it, and the depository, against the client's record");
    }
}

fn face_value(record: &Record, faults: &mut Faults) {
    let field = size_field(record);
    let Some(face) = record.face_value() else {
        if record.number(BidQty).is_some() {
            faults.add(field, "the face value is too large", "Write the face value divided by 100");
        }
        return;
    };
    if face >= STEP && face.paise() % STEP.paise() == 0 {
        return;
    }
    let problem = if face < STEP { "is below the least bid, Rs 10,000" } else { "is not a multiple of Rs 10,000" };
    let is_in_units = faults.is_read_from(field, BidQty);
    let unit = if is_in_units { assumed::UNIT } else { Amount::rupees(1) }.paise();
    let (below, step) = (face.paise() / STEP.paise() * (STEP.paise() / unit), STEP.paise() / unit);
    let choice = if below == 0 { format!("{step} or more") } else { format!("{below} or {}", below + step) };
    let units = if is_in_units { ": this column counts units of Rs 100" } else { "" };
    faults.add(field, format_args!("a face value of Rs {face} {problem}"), format_args!("Write {choice}{units}"));
}

fn order(record: &Record, faults: &mut Faults) {
    let is_entry = record.format().is_entry();
    match (record.text(Activity), record.order()) {
        ("N", Some(_)) if is_entry => faults.add(
            OrderNumber,
            "a new bid cannot have an order number",
            "Write 0, or make the activity M to modify that order or D to delete it",
        ),
        (activity @ ("M" | "D"), None) if is_entry => faults.add(
            OrderNumber,
            format_args!(
                "a {} needs the bid's order number",
                if activity == "M" { "modification" } else { "deletion" }
            ),
            "Copy it from NSE's success file",
        ),
        (_, None) if !is_entry => faults.add(OrderNumber, "the bid has no order number", "Write NSE's number for it"),
        _ => {}
    }
}

/// Checks an amount payable against the record's face value and rate.
pub fn payable(record: &Record, stated: Amount, faults: &mut Faults) {
    if let (Some(face), Some(rate)) = (record.face_value(), record.price(Rate))
        && faults.are_sound(&[size_field(record), Rate])
    {
        let sum = format_args!("a face value of Rs {face} at {rate}");
        must_be(AmountPayable, stated, assumed::cost(face, rate), sum, faults);
    }
}

fn must_be(field: Field, stated: Amount, due: Option<Amount>, sum: impl Display, faults: &mut Faults) {
    match due {
        Some(due) if due == stated => {}
        Some(due) => {
            let fix = format_args!("Write {}", due.to_string().trim_end_matches(".00").to_owned());
            faults.add(field, format_args!("it is Rs {stated}, but {sum} makes Rs {due}"), fix);
        }
        None => faults.add(field, format_args!("{sum} is too large"), "Correct those figures"),
    }
}

fn allotment(record: &Record, faults: &mut Faults) {
    let figures = [AllotmentPrice, AllotmentValue, AccruedInterest, TotalConsideration, Refund, AmountPayable];
    if !faults.are_sound(&figures) {
        return;
    }
    let amount = |field| record.amount(field).unwrap_or_default();
    let (allotted, total, refund, payable) =
        (amount(AllotmentValue), amount(TotalConsideration), amount(Refund), amount(AmountPayable));
    if let Some(face) = record.face_value().filter(|&face| allotted > face) {
        faults.add(AllotmentValue, format_args!("Rs {allotted} is more than the Rs {face} bid for"), "Lower it");
    }
    let verdict = assumed::verdict(record.text(Remarks));
    if matches!(verdict, Some(Verdict::Rejected | Verdict::Withdrawn)) {
        if allotted != Amount::ZERO || total != Amount::ZERO {
            faults.add(AllotmentValue, "a bid that was rejected or withdrawn has an allotment", "Write 0");
        } else if refund > payable {
            faults.add(Refund, format_args!("Rs {refund} is more than the Rs {payable} payable"), "Lower it");
        }
        return;
    }
    // Until a bid is settled, a figure of 0 is one that is not known yet.
    let is_known = |figure| verdict == Some(Verdict::Settled) || figure != Amount::ZERO;
    if is_known(total) {
        let (price, interest) = (record.price(AllotmentPrice).unwrap_or_default(), amount(AccruedInterest));
        let sum = format_args!("Rs {allotted} at {price} with Rs {interest} of interest");
        must_be(TotalConsideration, total, assumed::consideration(allotted, price, interest), sum, faults);
    }
    if is_known(refund) && faults.are_sound(&[TotalConsideration]) {
        let sum = format_args!("Rs {payable} payable less Rs {total}");
        must_be(Refund, refund, Some(assumed::refund(payable, total)), sum, faults);
    }
}

fn status(record: &Record, faults: &mut Faults) {
    let remark = record.text(Remarks);
    match assumed::verdict(remark) {
        None => {
            let problem = format_args!("{} does not say if the bid is settled, pending or rejected", quoted(remark));
            faults.add(Remarks, problem, "Begin it with S, P or R");
        }
        Some(Verdict::Settled) if record.format() == Format::ProvisionalStatus => {
            faults.add(Remarks, "a provisional report cannot have a settled bid", "Begin it with P or R");
        }
        Some(_) => {}
    }
    let (application, member) = (record.text(ApplicationNumber), record.text(MemberCode));
    // A bid from a uniform file may keep the member's own number, which is all digits.
    let is_nses = !application.is_empty() && !is_digits(application);
    if is_nses && faults.are_sound(&[MemberCode]) && !assumed::is_application_of(member, application) {
        let problem = format_args!("{} is not TM, the member code {member} and 9 digits", quoted(application));
        faults.add(ApplicationNumber, problem, "Correct one of the two");
    }
    match (record.text(Payout), record.number(SettlementNumber).is_some_and(|number| number != 0)) {
        ("Member", false) => faults.add(SettlementNumber, "a payout to the member needs one", "Write it"),
        ("Client", true) => faults.add(SettlementNumber, "a payout to the client has none", "Leave it empty"),
        _ => {}
    }
}

/// Checks a bid against what the clerk said of the issue.
pub fn terms(record: &Record, options: &Options, faults: &mut Faults) {
    for (field, given) in [(Symbol, &options.symbol), (Series, &options.series)] {
        let text = record.text(field);
        if let Some(given) = given.as_deref().filter(|&given| !text.is_empty() && given != text) {
            let fix = format_args!("Write {given}, or put this bid in a file of its own");
            faults.add(field, format_args!("{} is not {given}, which was asked for", quoted(text)), fix);
        }
    }
    if record.is_deletion() {
        return;
    }
    let (symbol, field) = (record.text(Symbol), size_field(record));
    if let Some((rate, given)) = record.price(Rate).zip(options.rate_of(symbol)).filter(|(rate, given)| rate != given) {
        faults.add(Rate, format_args!("{rate} is not the announced rate"), format_args!("Write {given}"));
    }
    let Some(face) = record.face_value().filter(|_| faults.are_sound(&[field])) else { return };
    match options.max_of(symbol) {
        Some(most) if face > most => {
            let problem = format_args!("a face value of Rs {face} is above this security's limit of Rs {most}");
            faults.add(field, problem, "Lower the bid");
        }
        None if face > DATED_LIMIT => faults.warn(
            field,
            format_args!("a face value of Rs {face} is above Rs 2 crore, the limit for a dated central security"),
            "Check the limit in this auction's notice",
        ),
        _ => {}
    }
}
