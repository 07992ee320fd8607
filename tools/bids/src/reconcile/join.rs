//! Puts each row of each file with its bid. Every step is a look-up, so time is linear.

use std::collections::{HashMap, VecDeque};

use super::pair::{Pair, pairs};
use super::trail::{REPORTS, Trail};
use super::{Bid, File, Line, Status};
use crate::field::Field::*;
use crate::{Format, Record, assumed};

struct Join<'a> {
    trails: Vec<Trail<'a>>,
    by_order: HashMap<i64, usize>,
    has_entries: bool,
    has_successes: bool,
}

pub fn bids(files: &[File]) -> Vec<Bid> {
    let has = |is_it: &dyn Fn(Format) -> bool| files.iter().any(|file| is_it(file.format));
    let lines = |is_it: &dyn Fn(Format) -> bool| -> Vec<&Line> {
        files.iter().filter(|file| is_it(file.format)).flat_map(|file| &file.lines).collect()
    };
    let (has_entries, has_successes) = (has(&Format::is_entry), has(&Format::is_success));
    let mut join = Join { trails: Vec::new(), by_order: HashMap::new(), has_entries, has_successes };

    let pairs = pairs(&lines(&Format::is_entry), &lines(&|format| format.is_success() || format.is_error()));
    let is_change = |pair: &Pair| pair.answer.or(pair.entry).is_some_and(|line| line.record.is_change());
    let (mut changes, new): (Vec<Pair>, Vec<Pair>) = pairs.into_iter().partition(is_change);
    new.into_iter().for_each(|pair| join.enter(pair));
    // Nothing can follow a deletion, whatever the order of the files.
    changes.sort_by_key(|pair| (pair.answer.is_some_and(|line| line.record.is_deletion()), pair.turn));
    changes.into_iter().for_each(|pair| join.change(pair));

    let mut unanswered = join.unanswered_by_account();
    // The pay-in report names no account, so it waits until the others have given each bid its number.
    for (stage, report) in REPORTS.into_iter().enumerate().rev() {
        lines(&|format| format == report).into_iter().for_each(|line| join.report(stage, line, &mut unanswered));
    }
    let given = REPORTS.map(|report| has(&|format| format == report));
    join.flag_unanswered();
    join.flag_second_bids();
    join.trails.into_iter().map(|trail| trail.finish(given)).collect()
}

fn holding(record: &Record) -> String {
    format!("{},{}", record.text(Symbol), record.account())
}

impl<'a> Join<'a> {
    fn push(&mut self, terms: &'a Line, status: Status) -> usize {
        self.trails.push(Trail::new(terms, status));
        self.trails.len() - 1
    }

    fn enter(&mut self, pair: Pair<'a>) {
        let Some(line) = pair.answer.or(pair.entry) else { return };
        let status = status_of(line);
        let order = line.record.order().filter(|_| status == Status::Accepted);
        let at = match order.and_then(|order| self.by_order.get(&order).copied()) {
            // It is one bid to NSE, so its money is counted once.
            Some(at) if holding(&self.trails[at].terms.record) == holding(&line.record) => {
                let first = self.trails[at].terms;
                return self.trails[at].flag(line, format_args!("the bid is also in {first}"));
            }
            Some(other) => {
                let (first, at) = (self.trails[other].terms, self.push(line, status));
                self.trails[at].flag(line, format_args!("its order number is that of another bid, in {first}"));
                at
            }
            None => self.push(line, status),
        };
        if let Some(order) = order {
            self.by_order.entry(order).or_insert(at);
        }
        if status == Status::Refused {
            self.trails[at].remarks.push(reason(line).to_owned());
        }
        self.check_pair(at, pair);
    }

    fn change(&mut self, pair: Pair<'a>) {
        let Some(line) = pair.answer.or(pair.entry) else { return };
        let (status, order) = (status_of(line), line.record.order());
        let what = if line.record.is_deletion() { "deletion" } else { "modification" };
        let known = order.and_then(|order| self.by_order.get(&order).copied());
        let at = known.unwrap_or_else(|| self.push(line, status));
        let trail = &mut self.trails[at];
        match status {
            Status::Accepted => {
                match known {
                    Some(_) => trail.compare(line, trail.terms, &[Symbol, Pan]),
                    None => trail.flag(line, format_args!("no success file has the bid that this {what} is of")),
                }
                if line.record.is_deletion() {
                    trail.status = Status::Withdrawn;
                    trail.remarks.push("deleted".to_owned());
                } else if let Some(before) = trail.terms.record.face_value().filter(|_| known.is_some()) {
                    trail.remarks.push(format!("modified from {before}"));
                }
                trail.terms = line;
                self.by_order.extend(order.map(|order| (order, at)));
            }
            Status::Refused => trail.remarks.push(format!("{what} refused: {}", reason(line))),
            _ if known.is_some() => trail.flag(line, format_args!("this {what} is in no success or error file")),
            _ => trail.remarks.push(what.to_owned()),
        }
        self.check_pair(at, pair);
    }

    fn check_pair(&mut self, at: usize, Pair { entry, answer, .. }: Pair<'a>) {
        let trail = &mut self.trails[at];
        // An answer repeats its entry. A refusal has dealt with the entry's faults, and a success has them too.
        trail.mismatches.extend(answer.or(entry).iter().flat_map(|line| line.faults.clone()));
        let success = answer.map(|line| &line.record).filter(|record| record.format().is_success());
        let message = success.map(|record| record.text(ErrorMessage)).filter(|text| assumed::is_refusal(text));
        trail.remarks.extend(message.map(|message| format!("accepted, with the message: {message}")));
        match (entry, answer) {
            (Some(entry), Some(answer)) => {
                let fields = [Symbol, Series, Pan, BeneficiaryId, FaceValue, Rate, Reference, ApplicationNumber];
                trail.compare(answer, entry, &fields);
            }
            (None, Some(answer)) if self.has_entries => trail.flag(answer, "this row is in no entry file"),
            _ => {}
        }
    }

    fn unanswered_by_account(&self) -> HashMap<String, VecDeque<usize>> {
        let mut found: HashMap<_, VecDeque<_>> = HashMap::new();
        for (at, trail) in self.trails.iter().enumerate().filter(|(_, trail)| trail.status == Status::Unanswered) {
            found.entry(holding(&trail.terms.record)).or_default().push_back(at);
        }
        found
    }

    fn report(&mut self, stage: usize, line: &'a Line, unanswered: &mut HashMap<String, VecDeque<usize>>) {
        let order = line.record.order();
        let known = order.and_then(|order| self.by_order.get(&order).copied());
        let at = known.or_else(|| unanswered.get_mut(&holding(&line.record))?.pop_front()).unwrap_or_else(|| {
            let at = self.push(line, Status::Accepted);
            if self.has_successes {
                self.trails[at].flag(line, "this bid is in no success file");
            } else if self.has_entries {
                self.trails[at].flag(line, "this bid matches none that was uploaded: add the success file");
            }
            at
        });
        self.by_order.extend(order.map(|order| (order, at)));
        self.trails[at].report(stage, line);
    }

    /// If no success file was given, a status report can stand for one.
    fn flag_unanswered(&mut self) {
        for trail in self.trails.iter_mut().filter(|trail| trail.status == Status::Unanswered) {
            if self.has_successes || !trail.is_in_a_report() {
                trail.flag(trail.terms, "this row is in no success or error file");
            }
            if trail.is_in_a_report() {
                trail.status = Status::Accepted;
            }
        }
    }

    /// Uploading one file twice can leave an investor with two bids, and twice the money due.
    fn flag_second_bids(&mut self) {
        let mut firsts: HashMap<(&str, &str), &Line> = HashMap::new();
        for trail in self.trails.iter_mut().filter(|trail| trail.is_live()) {
            let (line, pan, symbol) = (trail.terms, trail.terms.record.text(Pan), trail.terms.record.text(Symbol));
            let first = *firsts.entry((pan, symbol)).or_insert(line);
            if !pan.is_empty() && !std::ptr::eq(first, line) {
                trail.flag(line, format_args!("{pan} has another bid for {symbol}, in {first}"));
            }
        }
    }
}

fn status_of(line: &Line) -> Status {
    match line.record.format() {
        format if format.is_success() => Status::Accepted,
        format if format.is_error() => Status::Refused,
        _ => Status::Unanswered,
    }
}

fn reason(line: &Line) -> &str {
    Some(line.record.text(ErrorMessage)).filter(|text| !text.is_empty()).unwrap_or("NSE gave no reason")
}
