//! Compares the target quotes with what is live, and chooses the mass quote to send next.
//!
//! First comes any product that has waited too long, then those that move a quote away from the market, then the rest.
//! Among equals it is the one whose quotes have been out of date for longest, weighted by their priority.

use std::cmp::Reverse;

use super::targets::{Target, Targets};
use crate::ledger::{Cancel, Ledger};
use crate::request::MassQuote;
use crate::session::MS;
use crate::table::touched;

/// A side that has waited this long goes ahead of all that have not.
const STARVED_NS: u64 = 250 * MS;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    Ordinary,
    /// It reduces risk: a lower bid, a higher offer, or a smaller size.
    Away,
    Starved,
}

/// What one mass quote can hold (manual 4.6.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Batch {
    product: i32,
    pub strategy: u8,
    pub profile: u8,
    /// A live side is changed by its total size, which cannot refill what trades while the message is on its way.
    pub modifies: bool,
}

/// One side that could be sent now.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub batch: Batch,
    /// Its target's, and 0 for the bid or 1 for the offer.
    pub row: u32,
    pub column: u8,
    pub price: i64,
    pub qty: i32,
    urgency: Urgency,
    waited_ns: u64,
    /// Its wait in microseconds, times its weight.
    cost: u64,
}

enum Need {
    Nothing,
    Wait,
    Pull(u32),
    Send { qty: i32, modifies: bool, is_away: bool },
}

pub(super) struct Plan {
    steps: Vec<Step>,
}

impl Plan {
    pub fn new(instruments: usize) -> Self {
        Self { steps: touched(2 * instruments) }
    }

    /// Lists the sides that could be sent. It drops those that change nothing, and has what is not wanted pulled.
    pub fn make(&mut self, targets: &mut Targets, ledger: &mut Ledger) {
        self.steps.clear();
        // In this order, the pulls of one product share their messages.
        targets.sort_waiting_by_product();
        for n in 0..targets.waiting().len() {
            let row = targets.waiting()[n];
            let target @ Target { wanted, product, strategy, .. } = targets[row];
            for (column, since_ns) in target.since_ns.into_iter().enumerate().filter_map(|(n, it)| Some((n, it?))) {
                match need(ledger, &target, column) {
                    Need::Wait => {}
                    Need::Nothing => targets.done(row, column),
                    Need::Pull(slot) => {
                        ledger.want_cancel(slot, Cancel::Forced);
                        targets.done(row, column);
                    }
                    Need::Send { qty, modifies, is_away } => {
                        let waited_ns = ledger.out.now_ns.saturating_sub(since_ns);
                        let ordinary = if is_away { Urgency::Away } else { Urgency::Ordinary };
                        self.steps.push(Step {
                            batch: Batch { product, strategy, profile: wanted.profile, modifies },
                            row,
                            column: column as u8,
                            price: wanted.sides[column].0,
                            qty,
                            urgency: if waited_ns >= STARVED_NS { Urgency::Starved } else { ordinary },
                            waited_ns,
                            cost: (1 + waited_ns / 1000) * (1 + u64::from(wanted.priority)),
                        });
                    }
                }
            }
        }
        self.steps.sort_unstable_by_key(|step| (step.batch, step.row, step.column));
    }

    /// As much of the neediest batch as one message holds, among those that may be sent.
    pub fn next_message(&mut self, mut may_send: impl FnMut(Batch) -> bool) -> Option<&[Step]> {
        let batches = self.steps.chunk_by_mut(|a, b| a.batch == b.batch).filter(|batch| may_send(batch[0].batch));
        let steps = batches.max_by_key(|batch| match batch.iter().map(|step| step.urgency).max() {
            urgency @ Some(Urgency::Starved) => (urgency, batch.iter().map(|step| step.waited_ns).max().unwrap_or(0)),
            urgency => (urgency, batch.iter().fold(0_u64, |sum, step| sum.saturating_add(step.cost))),
        })?;
        let taken = neediest_first(steps);
        Some(&steps[..taken])
    }
}

/// The one or two sides of each instrument.
pub(super) fn quotes(steps: &[Step]) -> impl Iterator<Item = &[Step]> {
    steps.chunk_by(|a, b| a.row == b.row)
}

/// Moves the sides of the hundred neediest instruments to the front, and returns how many they are.
fn neediest_first(steps: &mut [Step]) -> usize {
    if quotes(steps).count() <= MassQuote::MAX_QUOTES {
        return steps.len();
    }
    // Both sides of an instrument go together, at the rank of the needier.
    let rank = |step: &Step| (step.urgency, if step.urgency == Urgency::Starved { step.waited_ns } else { step.cost });
    for quote in steps.chunk_by_mut(|a, b| a.row == b.row) {
        let Some(&Step { urgency, waited_ns, cost, .. }) = quote.iter().max_by_key(|step| rank(step)) else { continue };
        quote.iter_mut().for_each(|step| *step = Step { urgency, waited_ns, cost, ..*step });
    }
    steps.sort_unstable_by_key(|step| (Reverse(rank(step)), step.row));
    let taken = quotes(steps).take(MassQuote::MAX_QUOTES).map(<[Step]>::len).sum();
    steps[..taken].sort_unstable_by_key(|step| (step.row, step.column));
    taken
}

fn need(ledger: &mut Ledger, target: &Target, column: usize) -> Need {
    let (book, (price, mut qty)) = (ledger.quoted(target.instrument, target.strategy), target.wanted.sides[column]);
    if book.is_in_flight {
        return Need::Wait;
    }
    let live = book.live[column].map(|slot| (slot, &ledger.orders[slot]));
    if target.wanted.seen < book.filled_at[column] {
        qty = qty.min(live.map_or(0, |(_, order)| order.leaves()));
    }
    let sign = if column == 0 { 1 } else { -1 };
    let is_further = |than: i64| i128::from(price) * sign < i128::from(than) * sign;
    match live {
        None if qty == 0 => Need::Nothing,
        Some((slot, _)) if qty == 0 => Need::Pull(slot),
        // The other side must first get out of the way.
        None if book.live[1 - column].is_some_and(|other| !is_further(ledger.orders[other].terms.price)) => Need::Wait,
        None => Need::Send { qty, modifies: false, is_away: false },
        Some((_, order)) if order.state.is_being_cancelled() => Need::Wait,
        Some((_, order)) if (order.terms.price, order.leaves()) == (price, qty) => Need::Nothing,
        Some((_, order)) => {
            let is_away = is_further(order.terms.price) || price == order.terms.price && qty < order.leaves();
            // A side that has traded all day has a total that no limit was meant for, and is entered afresh.
            let total = qty.saturating_add(order.cum);
            let modifies = order.cum == 0
                || ledger.rules.check_limit_order(order.owner, target.index, order.direction(), total, price).is_ok();
            Need::Send { qty: if modifies { total } else { qty }, modifies, is_away }
        }
    }
}
