//! `boltline journal export orders`: a row for each request, refusal and outcome, in order of time.

use std::collections::HashMap;

use boltline::journal::{Entry, EntryKind, Request, Terms};
use boltline::{Cmd, EventKind, InstrumentId, Price, Qty, Refusal, Side};

use super::ist::Ist;
use super::print::{tif_word, type_word};
use super::source::{self, Source};
use crate::failure::Result;
use crate::sheet::{Sheet, optional, text, value};

const HEADINGS: [&str; 25] = [
    "date",
    "time_ist",
    "session",
    "segment",
    "strategy",
    "id",
    "action",
    "cmd",
    "instrument",
    "side",
    "qty",
    "price",
    "trigger",
    "leaves",
    "type",
    "tif",
    "persistent",
    "client_code",
    "algo_id",
    "trader_id",
    "cl_ord_id",
    "order_id",
    "by_engine",
    "reason",
    "text",
];

/// What every row about an order repeats.
#[derive(Clone, Default)]
struct Order {
    terms: Option<Terms>,
    is_persistent: Option<bool>,
    client: Box<str>,
    algo_id: Box<str>,
    trader_id: Option<u32>,
    cl_ord_id: Option<u64>,
    order_id: Option<u64>,
}

/// What one row says for itself.
#[derive(Clone, Default)]
struct Step {
    id: u64,
    action: &'static str,
    cmd: Option<Cmd>,
    terms: Option<Terms>,
    place: Option<(InstrumentId, Option<Side>)>,
    qty: Option<Qty>,
    price: Option<Price>,
    leaves: Option<Qty>,
    by_engine: Option<bool>,
    reason: String,
    text: String,
}

struct Export {
    sheet: Sheet<{ HEADINGS.len() }>,
    /// By strategy, then id.
    orders: HashMap<String, HashMap<u64, Order>>,
    /// By instrument, since all declared quotes have the id 0.
    declared: HashMap<InstrumentId, Order>,
}

pub fn run(args: source::Args) -> Result {
    let mut source = Source::open(&args)?;
    let mut export = Export { sheet: Sheet::new(HEADINGS)?, orders: HashMap::new(), declared: HashMap::new() };
    while let Some((_, entry)) = source.read()? {
        match entry.kind() {
            EntryKind::Request(request) => export.request(&entry, request)?,
            EntryKind::Event { event, .. } => export.event(&entry, event)?,
            _ => {}
        }
    }
    export.sheet.finish()?;
    source.remarks().map(|remarks| remarks.warn_of_all())
}

impl Export {
    fn orders_of(&mut self, entry: &Entry) -> &mut HashMap<u64, Order> {
        self.orders.entry(entry.strategy().unwrap_or_default().to_owned()).or_default()
    }

    fn request(&mut self, entry: &Entry, request: &Request) -> Result {
        let (id, cmd) = (request.id(), request.cmd());
        let sent = Order {
            terms: request.terms().first().copied().filter(|_| cmd == Cmd::New),
            is_persistent: (cmd == Cmd::New).then_some(request.is_persistent()),
            client: request.client_code().unwrap_or_default().into(),
            algo_id: request.algo_id().unwrap_or_default().into(),
            trader_id: Some(request.trader_id()),
            cl_ord_id: request.cl_ord_id(),
            order_id: None,
        };
        let orders = self.orders_of(entry);
        let order = match orders.get(&id).filter(|order| order.cl_ord_id == sent.cl_ord_id) {
            Some(order) => Order { trader_id: sent.trader_id, ..order.clone() },
            None => sent,
        };
        if (cmd, id) == (Cmd::Quote, 0) {
            // An event does not say which of an instrument's mass quotes it is about.
            let quoted = |terms: &Terms| (terms.instrument(), Order { cl_ord_id: None, ..order.clone() });
            self.declared.extend(request.terms().iter().map(quoted));
        } else if matches!(cmd, Cmd::New | Cmd::MultiLeg | Cmd::Quote) {
            orders.insert(id, order.clone());
        }
        let step =
            Step { id, action: "sent", cmd: Some(cmd), by_engine: Some(request.is_by_engine()), ..Step::default() };
        self.write_each(entry, &order, step, request.terms())
    }

    /// A row for each of `terms`, or one if there are none.
    fn write_each(&mut self, entry: &Entry, order: &Order, step: Step, terms: &[Terms]) -> Result {
        if terms.is_empty() {
            return self.write(entry, order, step);
        }
        terms.iter().try_for_each(|&terms| {
            let (place, qty) = (Some((terms.instrument(), Some(terms.side()))), Some(terms.qty()));
            self.write(entry, order, Step { terms: Some(terms), place, qty, price: terms.price(), ..step.clone() })
        })
    }

    fn event(&mut self, entry: &Entry, event: &EventKind) -> Result {
        let Some(step) = step_of(event) else { return Ok(()) };
        // These may bear the id of an order, and still not be about it.
        let is_about_it = match event {
            EventKind::Refused { cmd, .. } => matches!(cmd, Cmd::Replace | Cmd::Cancel),
            _ => !matches!(step.cmd, Some(Cmd::MassCancel | Cmd::CancelAll)),
        };
        let order = self.orders_of(entry).get_mut(&step.id).filter(|_| is_about_it).map(|order| {
            if let EventKind::Accepted { order_id, .. } = *event {
                order.order_id = Some(order_id);
            }
            order.clone()
        });
        let declared =
            || self.declared.get(&step.place.filter(|_| step.id == 0 && step.cmd != Some(Cmd::Declare))?.0).cloned();
        let mut order = order.or_else(declared).unwrap_or_default();
        if let EventKind::Refused { client: Some(client), .. } = event {
            order.client = client.as_str().into();
        }
        self.write_each(entry, &order, step, entry.refused_terms())
    }

    fn write(&mut self, entry: &Entry, order: &Order, step: Step) -> Result {
        let (time, run) = (Ist(entry.time_ns()), entry.run());
        let place = step.place.or(order.terms.map(|terms| (terms.instrument(), Some(terms.side()))));
        self.sheet.row([
            value(time.date()),
            value(time.clock()),
            text(run.session()),
            value(run.segment().as_str()),
            text(entry.strategy().unwrap_or_default()),
            value(step.id),
            value(step.action),
            optional(step.cmd),
            optional(place.map(|(instrument, _)| instrument.get())),
            optional(place.and_then(|(_, side)| side).map(side_word)),
            optional(step.qty),
            optional(step.price),
            optional(step.terms.and_then(|terms| terms.trigger())),
            optional(step.leaves),
            optional(step.terms.as_ref().and_then(type_word)),
            optional(step.terms.as_ref().and_then(tif_word)),
            optional(order.is_persistent),
            text(&order.client),
            text(&order.algo_id),
            optional(order.trader_id),
            optional(order.cl_ord_id),
            optional(order.order_id),
            optional(step.by_engine),
            text(&step.reason),
            text(&step.text),
        ])
    }
}

pub fn side_word(side: Side) -> &'static str {
    if side == Side::Buy { "buy" } else { "sell" }
}

/// `None` for an event that is not part of the life of an order or a quote.
fn step_of(event: &EventKind) -> Option<Step> {
    let step = |id, action| Step { id, action, ..Step::default() };
    let traded = |id, action, instrument, side, qty, price| Step {
        place: Some((instrument, Some(side))),
        qty: Some(qty),
        price: Some(price),
        ..step(id, action)
    };
    let refused = |id, refusal: Refusal| Step {
        reason: refusal.reason().to_string(),
        text: refusal.to_string(),
        ..step(id, "refused")
    };
    let is_trading = |cmd| {
        use Cmd::*;
        matches!(cmd, New | Replace | Cancel | MultiLeg | Quote | CancelAll | MassCancel)
    };
    Some(match *event {
        EventKind::Refused { id, cmd, refusal, .. } if is_trading(cmd) => {
            Step { cmd: Some(cmd), ..refused(id, refusal) }
        }
        EventKind::Rejected { id, cmd, code, ref text, .. } if is_trading(cmd) => {
            Step { cmd: Some(cmd), reason: code.to_string(), text: text.to_string(), ..step(id, "rejected") }
        }
        EventKind::Done { id, cmd, .. } if is_trading(cmd) => Step { cmd: Some(cmd), ..step(id, "done") },
        EventKind::Accepted { id, .. } | EventKind::QuoteAccepted { id, .. } => step(id, "accepted"),
        EventKind::Replaced { id, qty, price, .. } => Step { qty: Some(qty), price, ..step(id, "replaced") },
        EventKind::Triggered { id, .. } => step(id, "triggered"),
        EventKind::Unknown { id, .. } => step(id, "unknown"),
        EventKind::Fill { id, instrument, side, qty, price, leaves, .. }
        | EventKind::QuoteFill { id, instrument, side, qty, price, leaves, .. } => {
            Step { leaves: Some(leaves), ..traded(id, "fill", instrument, side, qty, price) }
        }
        EventKind::LegFill { id, instrument, side, qty, price, .. } => {
            traded(id, "leg_fill", instrument, side, qty, price)
        }
        EventKind::Correction { id, instrument, side, qty, price, cause, .. } => {
            Step { reason: cause.to_string(), ..traded(id, "correction", instrument, side, qty, price) }
        }
        EventKind::Cancelled { id, reason, .. } => Step { reason: reason.to_string(), ..step(id, "cancelled") },
        EventKind::QuoteCancelled { id, instrument, side, reason, .. } => {
            Step { place: Some((instrument, Some(side))), reason: reason.to_string(), ..step(id, "cancelled") }
        }
        EventKind::QuoteRejected { id, instrument, code, .. } => {
            let reason = code.map_or_else(String::new, |code| code.to_string());
            Step { cmd: Some(Cmd::Quote), place: Some((instrument, None)), reason, ..step(id, "rejected") }
        }
        EventKind::QuoteRefused { instrument, refusal, .. } => {
            Step { cmd: Some(Cmd::Declare), place: Some((instrument, None)), ..refused(0, refusal) }
        }
        _ => return None,
    })
}
