//! One bid's rows in every file, and whether they agree.

use std::fmt::Display;

use super::{Bid, Line, Mismatch, Status};
use crate::assumed::{self, Verdict};
use crate::fault::quoted;
use crate::field::Field::{self, *};
use crate::value::is_digits;
use crate::{Amount, Format, Record};

/// The reports, in the order in which they come.
pub const REPORTS: [Format; 3] = [Format::PayIn, Format::ProvisionalStatus, Format::FinalStatus];

pub struct Trail<'a> {
    /// The row that says best what was bid: the last that NSE accepted, or else the first seen.
    pub terms: &'a Line,
    /// As far as the entry, success and error files tell.
    pub status: Status,
    /// The row that stands in each of [`REPORTS`].
    reports: [Option<&'a Line>; 3],
    /// Its other rows in them, from a report that was given twice or for two days.
    superseded: Vec<&'a Line>,
    pub remarks: Vec<String>,
    pub mismatches: Vec<Mismatch>,
}

fn verdict(line: &Line) -> Option<Verdict> {
    assumed::verdict(line.record.text(Remarks))
}

impl<'a> Trail<'a> {
    pub fn new(terms: &'a Line, status: Status) -> Self {
        Self { terms, status, reports: [None; 3], superseded: Vec::new(), remarks: Vec::new(), mismatches: Vec::new() }
    }

    pub fn flag(&mut self, line: &Line, problem: impl Display) {
        self.mismatches.push(line.mismatch(problem));
    }

    /// Flags each of `fields` that both rows have, and that differs.
    pub fn compare(&mut self, line: &Line, earlier: &Line, fields: &[Field]) {
        for &field in fields {
            if let (Some(now), Some(before)) = (fact(&line.record, field), fact(&earlier.record, field))
                && now != before
                && (field != ApplicationNumber || is_digits(&now) == is_digits(&before))
            {
                let name = if field == BeneficiaryId { "Demat account" } else { field.name() };
                let (now, before) = (quoted(&now), quoted(&before));
                self.flag(line, format_args!("{name} is {now} here, but {before} in {earlier}"));
            }
        }
    }

    /// Takes its row of a report. The final report comes on two days, and the later one brings a pending bid up to date.
    pub fn report(&mut self, stage: usize, line: &'a Line) {
        self.mismatches.extend_from_slice(&line.faults);
        if let Some(earlier) = self.reports[stage] {
            self.follow(line, earlier);
            let is_stale = verdict(line) == Some(Verdict::Pending) && verdict(earlier) != Some(Verdict::Pending);
            if is_stale || (REPORTS[stage] == Format::PayIn && self.weight(line) < self.weight(earlier)) {
                return self.superseded.push(line);
            }
        }
        self.superseded.extend(self.reports[stage].replace(line));
    }

    /// Of two pay-in rows that disagree, the one that agrees with the bid stands, or else the larger.
    fn weight(&self, pay_in: &Line) -> (bool, Option<Amount>) {
        let (terms, payable) = (&self.terms.record, pay_in.record.payable());
        (terms.format() != Format::PayIn && terms.payable() == payable, payable)
    }

    /// What a report has decided, a later one may not change.
    fn follow(&mut self, line: &Line, earlier: &Line) {
        let figures = [AllotmentValue, AllotmentPrice, AccruedInterest, TotalConsideration, Refund];
        let are_provisional = [line, earlier].iter().all(|it| it.record.format() == Format::ProvisionalStatus);
        match (verdict(earlier), verdict(line)) {
            // It comes once, so two of them must say the same.
            (before, now) if are_provisional => {
                self.compare(line, earlier, if before == now { &figures } else { &[Remarks] })
            }
            (Some(Verdict::Settled), Some(Verdict::Settled)) => self.compare(line, earlier, &figures),
            (Some(Verdict::Pending), Some(Verdict::Settled)) => {
                let is_stated = |&field: &Field| earlier.record.price(field).is_none_or(|it| it.raw() != 0);
                self.compare(line, earlier, &figures.into_iter().filter(is_stated).collect::<Vec<_>>());
            }
            (Some(Verdict::Pending) | None, _) | (_, None) => {}
            (_, Some(Verdict::Pending)) if line.record.format() == earlier.record.format() => {}
            (before, now) if before != now => self.compare(line, earlier, &[Remarks]),
            _ => {}
        }
    }

    pub fn is_in_a_report(&self) -> bool {
        self.reports.iter().any(Option::is_some)
    }

    pub fn is_live(&self) -> bool {
        self.status == Status::Accepted && !self.reports.into_iter().flatten().any(has_dropped)
    }

    /// `given` says which of [`REPORTS`] were given at all.
    pub fn finish(mut self, given: [bool; 3]) -> Bid {
        let [pay_in, provisional, last] = self.reports;
        let report = last.or(provisional);
        let mut earlier = self.terms;
        for line in self.reports.into_iter().flatten().chain(std::mem::take(&mut self.superseded)) {
            // Against the bid's own row where that has the fact, so that one wrong report is one mismatch.
            for field in [Symbol, Series, FaceValue, AmountPayable, BeneficiaryId, ApplicationNumber, MemberCode] {
                let source = if fact(&self.terms.record, field).is_some() { self.terms } else { earlier };
                self.compare(line, source, &[field]);
            }
            earlier = line;
        }
        if let Some((last, provisional)) = last.zip(provisional) {
            self.follow(last, provisional);
        }

        let outcome = report.and_then(verdict);
        let is_withdrawn = self.status == Status::Withdrawn;
        for (stage, line) in self.reports.into_iter().enumerate() {
            // A bid that has ended need not be in the reports that follow.
            let has_ended = outcome == Some(Verdict::Withdrawn) || (stage == 2 && outcome == Some(Verdict::Rejected));
            match line {
                Some(line) if is_withdrawn && outcome != Some(Verdict::Withdrawn) && !has_dropped(line) => {
                    let terms = self.terms;
                    self.flag(line, format_args!("the bid is still here, though {terms} deleted it"));
                }
                None if given[stage] && self.status == Status::Accepted && !has_ended => {
                    self.flag(self.terms, format_args!("the bid is not in the {}", REPORTS[stage]));
                }
                _ => {}
            }
        }

        let allotted = report.and_then(|line| line.record.amount(AllotmentValue)).unwrap_or_default();
        let status = match outcome {
            None => self.status,
            Some(Verdict::Pending) => Status::Pending,
            Some(Verdict::Withdrawn) => Status::Withdrawn,
            Some(Verdict::Rejected) if is_withdrawn => Status::Withdrawn,
            Some(Verdict::Rejected) => Status::Rejected,
            Some(Verdict::Settled) if allotted == Amount::ZERO => Status::NotAllotted,
            Some(Verdict::Settled) if Some(allotted) < self.terms.record.face_value() => Status::PartlyAllotted,
            Some(Verdict::Settled) => Status::Allotted,
        };
        let was_paid = report.and_then(|line| line.record.amount(Refund)).is_some_and(|it| it != Amount::ZERO);
        let due = match (pay_in, status) {
            (Some(line), _) => line.record.payable(),
            (None, Status::Refused | Status::Withdrawn) if !was_paid => Some(Amount::ZERO),
            (None, _) => report.unwrap_or(self.terms).record.payable(),
        };
        self.remarks.extend(report.map(|line| line.record.text(Remarks).to_owned()));
        Bid {
            status,
            terms: self.terms.record.clone(),
            report: report.map(|line| line.record.clone()),
            due,
            remarks: self.remarks.join("; "),
            mismatches: self.mismatches,
        }
    }
}

fn has_dropped(line: &Line) -> bool {
    matches!(verdict(line), Some(Verdict::Rejected | Verdict::Withdrawn))
}

/// A field in a form that is the same in every format, if the record has it.
fn fact(record: &Record, field: Field) -> Option<String> {
    let text = match field {
        FaceValue => record.face_value()?.to_string(),
        AmountPayable => record.payable()?.to_string(),
        BeneficiaryId => record.account(),
        MemberCode | ApplicationNumber => record.text(field).trim_start_matches('0').to_owned(),
        _ => record.text(field).to_owned(),
    };
    Some(text).filter(|text| !text.is_empty())
}
