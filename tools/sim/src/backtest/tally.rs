//! Works an [`Outcome`] out from the journals.

use std::collections::{BTreeMap, VecDeque};

use boltline::journal::{self, EntryKind, Reader};
use boltline::{Amount, Error, EventKind, InstrumentId, Instruments, Multiplier, Price, Qty, Side};
use boltline_market::trading_day;

use super::folder::Folder;
use super::marks::Marks;
use super::world::Plan;
use super::{Fill, Outcome, Point, Position, ThrottleUse};
use crate::Exchange;

pub(super) fn outcome(plan: &Plan, exchange: &Exchange, marks: &Marks, end_ns: u64) -> Result<Outcome, Error> {
    let replayed = exchange.replayed().cloned().unwrap_or_default();
    let point = |&(time_ns, _): &(u64, _)| Point { time_ns, profit: Amount::ZERO, requests: 0 };
    let mut outcome = Outcome {
        profit: Amount::ZERO,
        positions: Vec::new(),
        fills: Vec::new(),
        refusals: Vec::new(),
        rejects: 0,
        throttles: Vec::new(),
        curve: marks.moments.iter().map(point).collect(),
        messages: replayed.messages,
        gaps: replayed.gaps,
        warnings: plan.warnings.clone(),
        start_ns: plan.opens_ns.min(end_ns),
        end_ns,
        folder: matches!(plan.folder, Folder::Named { .. }).then(|| plan.folder.path().to_owned()),
    };
    let folder = journal::Folder::new(plan.folder.path());
    for member in &plan.members {
        let reader = Reader::open(folder.journal(trading_day(plan.start_ns), &member.name))?;
        let limit = if plan.throttle.window_ms == 0 { 0 } else { plan.throttle.messages };
        let window_ms = if limit == 0 { 1_000 } else { plan.throttle.window_ms };
        let unused = ThrottleUse { session: member.name.clone(), requests: 0, peak: 0, limit, window_ms };
        read_journal(reader, unused, exchange.instruments(), &mut outcome)?;
    }
    outcome.fills.sort_by_key(|fill| fill.time_ns);
    outcome.refusals.sort_by_key(|&(reason, count)| (std::cmp::Reverse(count), reason.as_str()));
    value(exchange.instruments(), marks, &mut outcome);
    if outcome.gaps > 0 {
        let gaps = outcome.gaps;
        outcome.warnings.push(format!("gaps in the recording: {gaps}. What traded during them filled no order"));
    }
    if let count @ 1.. = exchange.products_without_books() {
        outcome.warnings.push(format!("products that had no book at the end, for want of a snapshot: {count}"));
    }
    Ok(outcome)
}

fn read_journal(
    mut reader: Reader,
    mut used: ThrottleUse,
    instruments: &Instruments,
    outcome: &mut Outcome,
) -> Result<(), Error> {
    let mut window = Window { sent_ns: VecDeque::new(), span_ns: u64::from(used.window_ms) * 1_000_000, point: 0 };
    while let Some(entry) = reader.read()? {
        let time_ns = entry.time_ns();
        match entry.kind() {
            EntryKind::Request(_) => {
                (used.requests, used.peak) =
                    (used.requests + 1, used.peak.max(window.add(time_ns, &mut outcome.curve)));
            }
            EntryKind::Event { event, .. } => count_event(event, time_ns, instruments, outcome),
            _ => {}
        }
    }
    window.pass(u64::MAX, &mut outcome.curve);
    outcome.throttles.push(used);
    Ok(())
}

/// The requests that count against one session's throttle.
struct Window {
    sent_ns: VecDeque<u64>,
    span_ns: u64,
    /// The first point of the curve that has not been passed.
    point: usize,
}

impl Window {
    fn count_at(&mut self, time_ns: u64) -> u32 {
        while self.sent_ns.pop_front_if(|sent_ns| *sent_ns + self.span_ns <= time_ns).is_some() {}
        self.sent_ns.len() as u32
    }

    fn pass(&mut self, time_ns: u64, curve: &mut [Point]) {
        while let Some(point) = curve.get_mut(self.point).filter(|point| point.time_ns < time_ns) {
            point.requests = point.requests.max(self.count_at(point.time_ns));
            self.point += 1;
        }
    }

    /// Returns how many there then are.
    fn add(&mut self, time_ns: u64, curve: &mut [Point]) -> u32 {
        self.pass(time_ns, curve);
        self.sent_ns.push_back(time_ns);
        let count = self.count_at(time_ns);
        curve.get_mut(self.point).into_iter().for_each(|point| point.requests = point.requests.max(count));
        count
    }
}

fn count_event(event: &EventKind, time_ns: u64, instruments: &Instruments, outcome: &mut Outcome) {
    match *event {
        EventKind::Fill { id, instrument, side, qty, price, .. }
        | EventKind::LegFill { id, instrument, side, qty, price, .. }
        | EventKind::QuoteFill { id, instrument, side, qty, price, .. }
            if instruments.get(instrument).is_none_or(|it| it.legs().is_empty()) =>
        {
            let is_quote = matches!(event, EventKind::QuoteFill { .. });
            outcome.fills.push(Fill { time_ns, id, is_quote, instrument, side, qty, price });
        }
        EventKind::Refused { refusal, .. } | EventKind::QuoteRefused { refusal, .. } => {
            match outcome.refusals.iter_mut().find(|(reason, _)| *reason == refusal.reason()) {
                Some((_, count)) => *count += 1,
                None => outcome.refusals.push((refusal.reason(), 1)),
            }
        }
        EventKind::Rejected { .. } | EventKind::QuoteRejected { .. } => outcome.rejects += 1,
        _ => {}
    }
}

/// The fills so far in one instrument.
struct Holding {
    instrument: InstrumentId,
    multiplier: Option<Multiplier>,
    bought: i64,
    sold: i64,
    /// Quantity times raw price: received, less paid.
    cash_raw: i128,
    mark: Price,
}

impl Holding {
    /// An instrument whose multiplier the masters do not give has no value.
    fn profit(&self) -> Amount {
        let held_raw = i128::from(self.bought - self.sold) * i128::from(self.mark.raw());
        self.multiplier.map_or(Amount::ZERO, |it| it.of_product(self.cash_raw.saturating_add(held_raw)))
    }
}

/// Fills in the profit at each point and at the end, and the positions.
fn value(instruments: &Instruments, marks: &Marks, outcome: &mut Outcome) {
    let (mut holdings, mut places) = (Vec::<Holding>::new(), BTreeMap::new());
    let mut fills = outcome.fills.iter().peekable();
    for (point, (time_ns, prices)) in outcome.curve.iter_mut().zip(&marks.moments) {
        while let Some(&Fill { instrument, side, qty, price, .. }) = fills.next_if(|fill| fill.time_ns <= *time_ns) {
            let place = *places.entry(instrument).or_insert_with(|| {
                let multiplier = instruments.get(instrument).and_then(|it| it.multiplier());
                holdings.push(Holding { instrument, multiplier, bought: 0, sold: 0, cash_raw: 0, mark: price });
                holdings.len() - 1
            });
            let (holding, paid_raw) =
                (&mut holdings[place], i128::from(side.sign() * qty.get()) * i128::from(price.raw()));
            *(if side == Side::Buy { &mut holding.bought } else { &mut holding.sold }) += qty.get();
            (holding.cash_raw, holding.mark) = (holding.cash_raw.saturating_sub(paid_raw), price);
        }
        for (place, &price) in prices.iter().filter_map(|(instrument, price)| Some((*places.get(instrument)?, price))) {
            holdings[place].mark = price;
        }
        point.profit =
            Amount::from_paise(holdings.iter().fold(0, |sum: i64, it| sum.saturating_add(it.profit().paise())));
        outcome.profit = point.profit;
    }
    for holding @ &Holding { instrument, bought, sold, mark, .. } in &holdings {
        if holding.multiplier.is_none() {
            outcome.warnings.push(format!("instrument {instrument} has no multiplier, so its profit is left out"));
        }
        let symbol = instruments.get(instrument).map_or("", |it| it.symbol()).to_owned();
        let [qty, bought, sold] = [bought - sold, bought, sold].map(Qty::new);
        outcome.positions.push(Position { instrument, symbol, qty, bought, sold, mark, profit: holding.profit() });
    }
}
