//! Counts what a session does, and picks out what is worth a line in the log.
//!
//! The journal's writer does this as the records pass it, so it costs the session's thread nothing.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use boltline_base::printable;
use boltline_journal::Record;
use boltline_market::{InstrumentId, Price, Qty, Side};
use zerocopy::{FromBytes, IntoBytes};

use super::Shared;
use crate::event::slot::{Slot, tag};
use crate::event::{EventKind, Pool};
use crate::log::Notice;
use crate::overview::{Counts, Outage};
use crate::record::{SYSTEM, kind};
use crate::refusal::Refusal;
use crate::sync::lock;

/// How many fills, and how many refusals, are kept to be shown.
pub(crate) const LATEST: usize = 50;
/// The most lines about single orders that one session logs in a second. The journal has them all.
const LINES_A_SECOND: u32 = 10;

/// One session's run so far.
#[derive(Default)]
pub(crate) struct Activity {
    pub counts: Counts,
    pub outage: Option<Outage>,
    is_ready: bool,
    /// Newest first, as are the refusals, each of which has its request's id.
    pub fills: VecDeque<Recent<Execution>>,
    pub refusals: VecDeque<Recent<(u64, Denial)>>,
}

pub(crate) struct Recent<T> {
    pub time_ns: u64,
    pub strategy: u8,
    pub what: T,
}

pub(crate) struct Execution {
    pub instrument: InstrumentId,
    pub side: Side,
    pub qty: Qty,
    pub price: Price,
}

/// A refusal is put into words only if somebody looks, since they can come in floods.
pub(crate) enum Denial {
    Refused(Refusal),
    Rejected(String),
}

impl Denial {
    /// The reason's name, and a sentence.
    pub fn words(&self) -> (&'static str, String) {
        match self {
            Self::Refused(refusal) => (refusal.reason().as_str(), refusal.to_string()),
            Self::Rejected(text) => ("rejected", text.clone()),
        }
    }
}

impl Activity {
    pub fn has_been_up_or_down(&self) -> bool {
        self.is_ready || self.outage.is_some()
    }

    fn count(&mut self, event: &EventKind, strategy: u8, time_ns: u64) {
        let denial = match *event {
            EventKind::Refused { id, refusal, .. } => (id, Denial::Refused(refusal)),
            EventKind::QuoteRefused { refusal, .. } => (0, Denial::Refused(refusal)),
            EventKind::Rejected { id, code, ref text, .. } => {
                (id, Denial::Rejected(printable(format_args!("the exchange rejected it with {code}: {text}"))))
            }
            EventKind::QuoteRejected { id, instrument, .. } => {
                (id, Denial::Rejected(format!("the exchange rejected its quote in {instrument}")))
            }
            _ => return self.count_other(event, strategy, time_ns),
        };
        match &denial.1 {
            Denial::Refused(refusal) => add_one(&mut self.counts.refusals, refusal.reason().as_str()),
            Denial::Rejected(_) => self.counts.rejects += 1,
        }
        keep(&mut self.refusals, Recent { time_ns, strategy, what: denial });
    }

    fn count_other(&mut self, event: &EventKind, strategy: u8, time_ns: u64) {
        match *event {
            EventKind::Fill { instrument, side, qty, price, .. }
            | EventKind::LegFill { instrument, side, qty, price, .. }
            | EventKind::QuoteFill { instrument, side, qty, price, .. }
            | EventKind::ForeignFill { instrument, side, qty, price } => {
                let strategy = if matches!(event, EventKind::ForeignFill { .. }) { SYSTEM } else { strategy };
                self.counts.fills += 1;
                keep(&mut self.fills, Recent { time_ns, strategy, what: Execution { instrument, side, qty, price } });
            }
            EventKind::Ready {} => (self.is_ready, self.outage) = (true, None),
            EventKind::Down { reason, ref text, retrying } => {
                self.counts.outages += u64::from(std::mem::take(&mut self.is_ready));
                self.outage = Some(Outage { reason: reason.to_string(), text: printable(text), retrying });
            }
            EventKind::Alarm { alarm, .. } => add_one(&mut self.counts.alarms, alarm.as_str()),
            _ => {}
        }
    }
}

fn keep<T>(latest: &mut VecDeque<T>, newest: T) {
    latest.truncate(LATEST - 1);
    latest.push_front(newest);
}

fn add_one(counts: &mut BTreeMap<String, u64>, name: &str) {
    match counts.get_mut(name) {
        Some(count) => *count += 1,
        None => drop(counts.insert(name.to_owned(), 1)),
    }
}

/// Follows one session's journal into its [`Activity`] and the log.
pub(crate) struct Recorder {
    shared: Arc<Shared>,
    session: usize,
    pool: Pool,
    /// The last event that was looked at, without its number, and whose it was.
    last: (Slot, u8),
    /// A second, and how many lines about single orders it has had.
    budget: (u64, u32),
}

impl Recorder {
    pub fn new(shared: Arc<Shared>, session: usize) -> Self {
        Self { shared, session, pool: Pool::new(), last: (Slot::default(), SYSTEM), budget: (0, 0) }
    }

    pub fn see(&mut self, record: Record<'_>) {
        let activity = &self.shared.sessions[self.session].activity;
        match record.kind {
            kind::REQUEST => lock(activity).counts.requests += 1,
            kind::RECEIVED => lock(activity).counts.received += 1,
            kind::EVENT => self.see_event(record),
            _ => {}
        }
    }

    fn see_event(&mut self, record: Record<'_>) {
        let Ok((slot, payload)) = Slot::read_from_prefix(record.payload) else { return };
        let is_routine = matches!(slot.tag, tag::ACCEPTED | tag::REPLACED | tag::CANCELLED | tag::QUOTE_ACCEPTED);
        // A strategy that attaches hears `Ready` again, which is no new logon.
        let is_greeting = slot.tag == tag::READY && lock(&self.shared.sessions[self.session].activity).is_ready;
        if is_routine || is_greeting || self.is_a_copy(slot, record.strategy) {
            return;
        }
        let shared = &self.shared.sessions[self.session];
        let Some(event) = slot.decode_stored(payload, shared.segment, &mut self.pool) else { return };
        lock(&shared.activity).count(&event, record.strategy, record.time_ns);
        let (session, strategy) = (shared.name, self.shared.strategies.get(usize::from(record.strategy)));
        let strategy = strategy.map_or("", |strategy| strategy.name.as_str());
        let is_wanted = match event {
            // Every session says the same.
            EventKind::Mode { .. } => self.session == 0,
            EventKind::Rejected { .. } | EventKind::Alarm { id: Some(_), .. } | EventKind::ForeignFill { .. } => {
                let second = record.time_ns / 1_000_000_000;
                self.budget = (second, if self.budget.0 == second { self.budget.1.saturating_add(1) } else { 1 });
                self.budget.1 <= LINES_A_SECOND
            }
            _ => true,
        };
        if is_wanted && let Some(notice) = Notice::of_event(&event, session, strategy) {
            self.shared.log(notice);
        }
    }

    /// What concerns the whole session is told to each strategy in turn, and counts once.
    fn is_a_copy(&mut self, slot: Slot, strategy: u8) -> bool {
        let (before, whose) = std::mem::replace(&mut self.last, (Slot { seq: 0, ..slot }, strategy));
        let is_own = matches!(slot.tag, tag::MODE | tag::REFUSED | tag::QUOTE_REFUSED | tag::FILL | tag::QUOTE_FILL);
        !is_own && whose.checked_add(1) == Some(strategy) && before.as_bytes() == self.last.0.as_bytes()
    }
}
