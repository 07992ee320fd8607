//! A row of a clerk's spreadsheet, made into a row of an upload file.
//!
//! What follows for certain from other cells is filled in. Nothing is guessed.

use std::borrow::Cow;

use crate::fault::Faults;
use crate::field::Field::{self, *};
use crate::places::Places;
use crate::value::{self, Flaw, has_exponent, is_digits, unguarded};
use crate::{Amount, Format, Options, Record, accepted, assumed, rules};

/// Whether a spreadsheet's column matters to an upload file of this format.
pub fn uses(format: Format, field: Field) -> bool {
    format.place(field).is_some() || matches!(field, FaceValue | BidQty | AmountPayable)
}

/// Names each column that is needed and not there.
pub fn missing_columns(places: &Places, format: Format, options: &Options) -> Vec<String> {
    if options.accepted.is_some() && [OrderNumber, Activity].iter().all(|&field| places.of(field).is_some()) {
        return Vec::new();
    }
    let needs = [
        (Symbol, options.symbol.is_none(), " (or give --symbol)"),
        (Series, options.series.is_none() && !format.is_uniform(), " (or give --series)"),
        (Pan, true, ""),
        (BeneficiaryId, true, ""),
        (FaceValue, true, ""),
        (Rate, !options.has_rates(), " (or give --rate)"),
        (
            ApplicationNumber,
            options.first_application.is_none() && format.is_uniform(),
            " (or give --first-application)",
        ),
    ];
    let missing = needs.into_iter().filter(|&(field, is_needed, _)| is_needed && places.source_of(field).is_none());
    missing.map(|(field, _, hint)| format!("{:?}{hint}", field.name())).collect()
}

/// Makes upload records.
pub struct Sheet {
    next_application: Option<u64>,
}

impl Sheet {
    pub fn new(options: &Options) -> Self {
        Self { next_application: options.first_application }
    }

    pub fn record<'a>(
        &mut self,
        format: Format,
        cell: impl Fn(Field) -> &'a str,
        options: &Options,
        faults: &mut Faults,
    ) -> Record {
        let typed = |field| unguarded(cell(field));
        let has_order = !typed(OrderNumber).trim_start_matches(['0', '-']).is_empty();
        let known = options.accepted.as_deref().filter(|_| has_order);
        let bid = known.and_then(|known| known.find(typed(OrderNumber), faults));
        // A modification must state its face value, since that is what it is for.
        let has_no_size = typed(FaceValue).is_empty() && typed(BidQty).is_empty();
        let deleted = bid.filter(|_| has_no_size && value::activity(typed(Activity)).eq_ignore_ascii_case("D"));
        let face = deleted.and_then(Record::face_value).map(|face| face.to_string());
        let account_held =
            bid.filter(|_| typed(DpId).is_empty() && typed(BeneficiaryId).is_empty()).map(Record::account);
        let cell = |field| match (typed(field), field) {
            ("", FaceValue) => face.as_deref().unwrap_or_default(),
            ("", BeneficiaryId) => account_held.as_deref().unwrap_or_default(),
            ("", _) => bid.map_or("", |bid| accepted::cell(bid, field)),
            (text, _) => text,
        };
        let or = |field, other: Option<&str>| match cell(field) {
            "" => other.unwrap_or_default().to_owned(),
            text => text.to_owned(),
        };
        let symbol = or(Symbol, options.symbol.as_deref());
        let rate = or(Rate, options.rate_of(&symbol).map(|rate| rate.to_string()).as_deref());
        let (depository, dp_id, beneficiary) =
            account(format, cell(Depository), cell(DpId), cell(BeneficiaryId), faults);
        let mut made = vec![
            (Symbol, symbol),
            (Series, or(Series, options.series.as_deref())),
            (Rate, rate),
            (Depository, depository),
            (DpId, dp_id),
            (BeneficiaryId, beneficiary),
            (FaceValue, face_value(cell(FaceValue), cell(BidQty), faults)),
            (OrderNumber, if has_order { cell(OrderNumber) } else { assumed::NO_ORDER }.to_owned()),
            (Activity, or(Activity, (!has_order).then_some("N"))),
        ];
        let read = |format, made: &[(Field, String)], faults: &mut Faults| {
            let made = |field| made.iter().find(|made| made.0 == field).map_or(cell(field), |made| &made.1).into();
            let record = Record::read(format, made, false, faults);
            rules::check(&record, faults);
            record
        };

        // The bulk record comes first in any case, so that a fault is told in rupees, as the clerk wrote it.
        if format.is_uniform() {
            faults.excuse(Series);
        }
        let bulk = read(Format::BulkEntry, &made, faults);
        if let Some(bid) = bid {
            accepted::check_same(&bulk, bid, faults);
        }
        if let Some(accepted) = &options.accepted {
            accepted.check_holder(&bulk, faults);
        }
        if let Some(stated) = whole(AmountPayable, cell(AmountPayable), faults) {
            rules::payable(&bulk, Amount::rupees(stated), faults);
        }
        if !format.is_uniform() {
            return bulk;
        }
        if !faults.are_sound(&[FaceValue]) {
            faults.excuse(BidQty);
        }
        if !faults.are_sound(&[FaceValue, Rate]) {
            faults.excuse(AmountPayable);
        }
        let units = bulk.face_value().map(|face| (face.paise() / assumed::UNIT.paise()).to_string());
        let application =
            if cell(ApplicationNumber).is_empty() && !bulk.is_change() { self.take_number() } else { None };
        made.extend([
            (BidQty, units.unwrap_or_default()),
            (AmountPayable, bulk.payable().map(|payable| payable.to_string()).unwrap_or_default()),
            (ApplicationNumber, or(ApplicationNumber, application.as_deref())),
            (CutOff, or(CutOff, Some("1"))),
            (ChequeReceived, or(ChequeReceived, Some("N"))),
        ]);
        read(format, &made, faults)
    }

    fn take_number(&mut self) -> Option<String> {
        let number = self.next_application?;
        self.next_application = number.checked_add(1);
        Some(number.to_string())
    }
}

/// A whole number from a column of the uniform file, which a spreadsheet need not have.
fn whole(field: Field, text: &str, faults: &mut Faults) -> Option<i64> {
    let column = Format::UniformEntry.column(field).filter(|_| !text.is_empty())?;
    let value = value::read(column, text, false).map_err(|Flaw(problem, fix)| faults.add(field, problem, fix));
    value.ok()?.parse().ok()
}

/// The face value in rupees, from either column. If both are filled, they must agree.
fn face_value(rupees: &str, units: &str, faults: &mut Faults) -> String {
    let from_units = whole(BidQty, units, faults).map(|units| i128::from(units) * i128::from(assumed::UNIT.paise()));
    match (from_units, value::parse_rupees(rupees)) {
        (Some(paise), _) if rupees.is_empty() => return (paise / 100).to_string(),
        (Some(paise), Ok(face)) if paise != face.paise().into() => {
            let problem = format_args!("{} units of Rs 100 are not the face value of Rs {face}", paise / 10_000);
            faults.add(BidQty, problem, "Correct one of the two");
        }
        (None, _) if rupees.is_empty() && !units.is_empty() => faults.excuse(FaceValue),
        _ => {}
    }
    rupees.to_owned()
}

/// The depository, DP ID and beneficiary ID as NSE wants them. A client's record shows either kind of account in one
/// piece or in two, and its shape tells the depository.
fn account(format: Format, named: &str, dp_id: &str, id: &str, faults: &mut Faults) -> (String, String, String) {
    let (mut dp_id, mut id) = (value::account(dp_id), value::account(id));
    if dp_id == "0" || dp_id == "-" {
        dp_id = Cow::Borrowed("");
    }
    if let Some((head, tail)) = id.split_at_checked(8).filter(|(head, tail)| head.starts_with("IN") && !tail.is_empty())
        && (dp_id.is_empty() || dp_id == head)
    {
        (dp_id, id) = (head.to_owned().into(), tail.to_owned().into());
    }
    let looks_cdsl = is_digits(&dp_id) || (dp_id.is_empty() && (id.len() > 8 || has_exponent(&id)));
    let depository = match named {
        "" if looks_cdsl => "CDSL",
        "" => "NSDL",
        named => named,
    };
    if named.is_empty() && dp_id.is_empty() && id.is_empty() {
        faults.excuse(DpId);
    }
    if depository.eq_ignore_ascii_case("CDSL") {
        if is_digits(&dp_id) && is_digits(&id) && id.len() <= 8 {
            rules::digits(DpId, &dp_id, 8, "a CDSL DP ID", faults);
            rules::digits(BeneficiaryId, &id, 8, "the client's half of a CDSL account", faults);
            if !faults.are_sound(&[DpId]) {
                faults.excuse(BeneficiaryId);
            }
            id = format!("{dp_id}{id}").into();
        }
        if dp_id.is_empty() || (dp_id.len() == 8 && id.starts_with(&*dp_id)) {
            dp_id = assumed::cdsl_dp_id(format).into();
        }
    }
    (depository.to_owned(), dp_id.into_owned(), id.into_owned())
}
