//! Picks the entries that are about a strategy, an order or an instrument.
//!
//! The exchange's messages name neither a strategy nor its ids, so the filter remembers what the requests that it
//! picked were called on the wire.

use std::collections::HashSet;

use boltline::journal::{Entry, EntryKind, Mark, Request};
use boltline::{EventKind, InstrumentId};
use boltline_wire::msg::*;
use boltline_wire::template_id;
use serde_json::Value;

use super::message::{any_number, rendered};

/// These end orders without naming them.
const SWEEPS: [u16; 6] = [
    OrderMassCancellationResponse::ID,
    OrderMassCancellationNotification::ID,
    QuoteMassCancellationResponse::ID,
    QuoteMassCancellationNotification::ID,
    MassCancellationEvent::ID,
    TradingSessionEvent::ID,
];

#[derive(clap::Args, Clone, Default)]
pub struct Subject {
    /// Only this strategy's requests and events, and the messages about them
    #[arg(long, value_name = "NAME")]
    pub strategy: Option<String>,
    /// Only the order or request with this id
    #[arg(long)]
    pub id: Option<u64>,
    /// Only what is about this instrument
    #[arg(long, value_name = "ID")]
    pub instrument: Option<InstrumentId>,
}

/// The filter of one journal.
#[derive(Clone, Default)]
pub struct Filter {
    subject: Subject,
    /// By strategy and id. Most events name no instrument.
    in_instrument: HashSet<(Option<String>, u64)>,
    cl_ord_ids: HashSet<u64>,
    order_ids: HashSet<u64>,
    /// Of this connection. A reject has nothing else to go by (manual 6.5).
    msg_seq_nums: HashSet<u64>,
    /// The message that the events now being read came from, if it is one of [`SWEEPS`].
    sweep: Option<Entry>,
}

impl Filter {
    pub fn new(subject: Subject) -> Self {
        Self { subject, ..Self::default() }
    }

    /// Takes each entry in turn. Gives it back if it is about the subject, after its cause if that has been held back.
    pub fn pick(&mut self, entry: Entry) -> impl Iterator<Item = Entry> + use<> {
        let is_picked = self.is_about(&entry);
        let cause = match entry.kind() {
            EntryKind::Event { event: EventKind::Cancelled { .. } | EventKind::QuoteCancelled { .. }, .. } => {
                self.sweep.take_if(|_| is_picked)
            }
            EntryKind::Event { .. } => None,
            kind => {
                let sweeps =
                    matches!(kind, EntryKind::Received { message, .. } if SWEEPS.contains(&template_id(message)));
                self.sweep = (sweeps && !is_picked).then(|| entry.clone());
                None
            }
        };
        cause.into_iter().chain(is_picked.then_some(entry))
    }

    fn is_about(&mut self, entry: &Entry) -> bool {
        let Subject { strategy, id, instrument } = &self.subject;
        if strategy.is_none() && id.is_none() && instrument.is_none() {
            return true;
        }
        if instrument.and_then(InstrumentId::segment).is_some_and(|segment| segment != entry.run().segment()) {
            return false;
        }
        let is_theirs = strategy.is_none() || strategy.as_deref() == entry.strategy();
        match entry.kind() {
            EntryKind::Request(request) => is_theirs && self.is_request(entry, request),
            EntryKind::Event { event, .. } => is_theirs && self.is_event(entry, event),
            EntryKind::Received { .. } => self.is_answer(entry) || self.has_no_owner() && self.names_instrument(entry),
            EntryKind::Mark(_) if entry.strategy().is_some() => is_theirs && id.is_none() && instrument.is_none(),
            EntryKind::Started { .. } | EntryKind::Mark(Mark::LinkLost { .. }) => {
                self.msg_seq_nums.clear();
                false
            }
            _ => false,
        }
    }

    fn has_no_owner(&self) -> bool {
        self.subject.strategy.is_none() && self.subject.id.is_none()
    }

    fn is_request(&mut self, entry: &Entry, request: &Request) -> bool {
        if self.subject.id.is_some_and(|id| id != request.id()) {
            return false;
        }
        if let Some(instrument) = self.subject.instrument {
            let key = (entry.strategy().map(str::to_owned), request.id());
            if request.terms().iter().any(|terms| terms.instrument().get() == instrument.get()) {
                self.in_instrument.insert(key);
            } else if !self.in_instrument.contains(&key) && !self.names_instrument(entry) {
                return false;
            }
        }
        self.cl_ord_ids.extend(request.cl_ord_id());
        self.msg_seq_nums.insert(request.msg_seq_num().into());
        true
    }

    fn is_event(&mut self, entry: &Entry, event: &EventKind) -> bool {
        // Its fields by name, so that kinds of event that are added later are filtered too.
        let fields = serde_json::to_value(event).unwrap_or_default();
        let number = |name: &str| match &fields[name] {
            Value::String(text) => text.parse().ok(),
            other => other.as_u64(),
        };
        let is_in = |instrument: InstrumentId| match (number("instrument"), number("id")) {
            (Some(named), _) if named == instrument.get() => true,
            _ if entry.refused_terms().iter().any(|terms| terms.instrument().get() == instrument.get()) => true,
            // All declared quotes share this id.
            (Some(_), Some(0)) => false,
            (_, Some(id)) => self.in_instrument.contains(&(entry.strategy().map(str::to_owned), id)),
            _ => false,
        };
        let is_picked =
            self.subject.id.is_none_or(|id| number("id") == Some(id)) && self.subject.instrument.is_none_or(is_in);
        self.order_ids.extend(number("order_id").filter(|_| is_picked));
        is_picked
    }

    fn is_answer(&self, entry: &Entry) -> bool {
        let is_ours = |name: &str, number| match name {
            "ClOrdID" | "OrigClOrdID" | "QuoteID" | "QuoteMsgID" => self.cl_ord_ids.contains(&number),
            "OrderID" => self.order_ids.contains(&number),
            "MsgSeqNum" => self.msg_seq_nums.contains(&number),
            _ => false,
        };
        has_number(entry, is_ours)
    }

    fn names_instrument(&self, entry: &Entry) -> bool {
        let instrument = self.subject.instrument.map(InstrumentId::get);
        has_number(entry, |name, number| name.ends_with("SecurityID") && Some(number) == instrument)
    }
}

fn has_number(entry: &Entry, test: impl Fn(&str, u64) -> bool) -> bool {
    rendered(entry).and_then(Result::ok).is_some_and(|message| any_number(message, test))
}
