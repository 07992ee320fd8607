//! A session's executions, from the exchange's messages alone. The engine's events play no part, so a fault in its
//! counting cannot hide here.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use boltline::journal::{Entry, EntryKind, Mark, Request, Run};
use boltline::{Cmd, InstrumentId, Price, Side};
use boltline_wire::codes::{appl_id, product_complex, side, trad_ses_event};
use boltline_wire::msg::*;
use boltline_wire::{Error, I32, I64, U8, read, template_id};

use super::execution::{Deal, Execution, Owner, Trade};
use super::source::Source;
use crate::failure::Result;

/// The parts of a report that its fills share.
#[derive(Clone, Copy)]
struct Report {
    time_ns: u64,
    order_id: Option<u64>,
    cl_ord_id: Option<u64>,
    side: Option<u8>,
    place: Option<(u16, [u8; 16])>,
}

/// An instrument, an execution's id, a quantity and a price.
type Filled = (I64, I32, I32, I64);

#[derive(Default)]
pub struct Book {
    pub session: String,
    /// The offsets of messages that could not be read, and may have been about an execution.
    pub unreadable: Vec<(u64, Error)>,
    executions: Vec<Execution>,
    /// An execution's id is unique within its product, and so within its instrument.
    rows: HashMap<(u64, u32), usize>,
    /// By ClOrdID or QuoteID.
    owners: HashMap<u64, Rc<Owner>>,
    complex: HashSet<u64>,
    /// The rows that wait for their partition's trades.
    in_doubt: Vec<usize>,
}

/// A book for each journal.
pub fn read_books(source: &mut Source) -> Result<Vec<Book>> {
    let mut books: Vec<Book> = (0..source.journals()).map(|_| Book::default()).collect();
    while let Some((place, entry)) = source.read()? {
        books[place].apply(&entry);
    }
    Ok(books)
}

impl Book {
    /// In the order first heard of. A complex instrument's trades are those of its legs.
    pub fn executions(&self) -> impl Iterator<Item = &Execution> {
        self.executions.iter().filter(|it| it.notification().is_some() || !self.complex.contains(&it.instrument.get()))
    }

    fn apply(&mut self, entry: &Entry) {
        match entry.kind() {
            EntryKind::Started { .. } => entry.run().session().clone_into(&mut self.session),
            EntryKind::Request(request) => self.request(entry, request),
            EntryKind::Received { message, .. } => {
                let unread = self.received(entry.run(), entry.time_ns(), message).err();
                self.unreadable.extend(unread.map(|why| (entry.offset(), why)));
            }
            EntryKind::Mark(Mark::TradesCaughtUp { partition, .. }) => self.settle(*partition),
            _ => {}
        }
    }

    fn request(&mut self, entry: &Entry, request: &Request) {
        let is_entry = matches!(request.cmd(), Cmd::New | Cmd::MultiLeg | Cmd::Quote);
        let Some(cl_ord_id) = request.cl_ord_id().filter(|_| is_entry) else { return };
        let terms = request.terms().iter();
        self.complex.extend(terms.clone().filter(|it| it.is_complex()).map(|it| it.instrument().get()));
        let owner = Owner {
            strategy: entry.strategy().map(str::to_owned),
            id: request.id(),
            client: request.client_code().unwrap_or_default().to_owned(),
            algo_id: request.algo_id().unwrap_or_default().to_owned(),
            sides: terms.map(|terms| (terms.instrument().get(), terms.side())).collect(),
        };
        self.owners.insert(cl_ord_id, Rc::new(owner));
    }

    fn received(&mut self, run: &Run, time_ns: u64, message: &[u8]) -> std::result::Result<(), Error> {
        // A listener's copy is about any session's orders.
        macro_rules! open {
            ($layout:ty) => {{
                let m = read::<$layout>(message)?;
                if m.appl_id.raw() == appl_id::LISTENER_DATA {
                    return Ok(());
                }
                let place = m.appl_msg_id.get().map(|msg_id| (m.partition_id.raw(), msg_id));
                (m, Report { time_ns, order_id: None, cl_ord_id: None, side: None, place })
            }};
        }
        macro_rules! single {
            ($layout:ty $(, $side:ident)?) => {{
                let (m, report) = open!($layout);
                let report = Report { order_id: m.order_id.get(), cl_ord_id: m.cl_ord_id.get(), $($side: m.side.get(),)? ..report };
                self.note_kind(m.security_id, m.product_complex);
                for fill in m.group::<FillsGrp>() {
                    self.fill(run, report, (m.security_id, fill.fill_exec_id, fill.fill_qty, fill.fill_px));
                }
                self.legs(run, report, m.group());
            }};
        }
        macro_rules! multi_leg {
            ($layout:ty, $legs:ty, |$leg:ident| $side:expr) => {{
                let (m, report) = open!($layout);
                let report = Report { cl_ord_id: m.cl_ord_id.get(), ..report };
                for fill in m.group::<MultiLegFillGrp>() {
                    let leg =
                        m.group::<$legs>().iter().find(|leg| leg.security_id.raw() == fill.fill_security_id.raw());
                    let (order_id, side) = (leg.and_then(|leg| leg.order_id.get()), leg.and_then(|$leg| $side));
                    let filled = (fill.fill_security_id, fill.fill_exec_id, fill.fill_qty, fill.fill_px);
                    self.fill(run, Report { order_id, side, ..report }, filled);
                }
                self.legs(run, report, m.group());
            }};
        }
        match template_id(message) {
            ImmediateExecutionResponse::ID => single!(ImmediateExecutionResponse),
            BookOrderExecution::ID => single!(BookOrderExecution, side),
            ExtendedOrderInformation::ID => single!(ExtendedOrderInformation, side),
            ImmediateExecutionResponseMultiLeg::ID => {
                multi_leg!(ImmediateExecutionResponseMultiLeg, MultiLegExecGrp, |_leg| None);
            }
            ExtendedOrderInformationMultiLeg::ID => {
                multi_leg!(ExtendedOrderInformationMultiLeg, MultiLegGrp, |leg| leg.side.get());
            }
            QuoteExecutionNotification::ID => {
                let (m, report) = open!(QuoteExecutionNotification);
                self.quotes(run, report, m.group(), m.group());
            }
            TradingSessionEvent::ID => {
                let (m, _) = open!(TradingSessionEvent);
                if m.trad_ses_event.raw() == trad_ses_event::MARKET_RESET {
                    self.reset(time_ns, &m);
                }
            }
            TradeNotification::ID => self.trade(run, time_ns, read::<TradeNotification>(message)?.fixed()),
            _ => {}
        }
        Ok(())
    }

    fn note_kind(&mut self, instrument: I64, kind: U8) {
        if kind.get().is_some_and(|kind| kind != product_complex::SIMPLE_INSTRUMENT) {
            self.complex.insert(instrument.raw().cast_unsigned());
        }
    }

    fn legs(&mut self, run: &Run, report: Report, legs: &[InstrmntLegExecGrp]) {
        for leg in legs {
            let filled = (leg.leg_security_id, leg.leg_exec_id, leg.leg_last_qty, leg.leg_last_px);
            self.fill(run, Report { side: leg.leg_side.get(), ..report }, filled);
        }
    }

    /// A leg's order and owner come with its trade.
    fn quotes(&mut self, run: &Run, report: Report, events: &[QuoteEventGrp], legs: &[QuoteLegExecGrp]) {
        for event in events.iter().filter(|event| event.quote_event_exec_id.get().is_some()) {
            let (order_id, cl_ord_id) = (event.order_id.get(), event.quote_msg_id.get());
            let filled = (event.security_id, event.quote_event_exec_id, event.quote_event_qty, event.quote_event_px);
            self.fill(run, Report { order_id, cl_ord_id, side: event.quote_event_side.get(), ..report }, filled);
        }
        let mut quote_ids = events.iter().map(|event| event.quote_msg_id.get());
        let cl_ord_id = quote_ids.next().filter(|first| quote_ids.all(|id| id == *first)).flatten();
        for leg in legs {
            let filled = (leg.leg_security_id, leg.leg_exec_id, leg.leg_last_qty, leg.leg_last_px);
            self.fill(run, Report { cl_ord_id, side: leg.leg_side.get(), ..report }, filled);
        }
    }

    fn execution(&mut self, run: &Run, instrument: I64, exec_id: u32, report: Report) -> &mut Execution {
        let instrument = instrument.raw().cast_unsigned();
        let row = *self.rows.entry((instrument, exec_id)).or_insert(self.executions.len());
        if row == self.executions.len() {
            self.executions.push(Execution {
                instrument: InstrumentId::new(instrument).in_segment(run.segment()),
                exec_id,
                order_id: None,
                owner: None,
                fill: None,
                trade: None,
                cancellation: None,
                is_contradicted: false,
                place: None,
                lost: None,
            });
        }
        let execution = &mut self.executions[row];
        execution.order_id = execution.order_id.or(report.order_id);
        execution.owner = execution.owner.take().or_else(|| self.owners.get(&report.cl_ord_id?).cloned());
        execution
    }

    fn fill(&mut self, run: &Run, report: Report, (instrument, exec_id, qty, price): Filled) {
        let execution = self.execution(run, instrument, exec_id.raw().cast_unsigned(), report);
        // A response does not repeat the side of its request.
        let requested = || execution.owner.as_ref()?.sides.iter().find(|it| it.0 == execution.instrument.get());
        let side = report.side.and_then(side_of).or_else(|| requested().map(|it| it.1));
        let deal = Deal { time_ns: report.time_ns, side, qty: qty.raw(), price: Price::from_raw(price.raw()) };
        let first = *execution.fill.get_or_insert(deal);
        execution.is_contradicted |= (first.qty, first.price) != (deal.qty, deal.price);
        execution.place = execution.place.or(report.place);
    }

    fn trade(&mut self, run: &Run, time_ns: u64, m: &TradeNotification) {
        if !m.root_party_id_session_id.get().map_or(!run.has_all_trades(), |id| id == run.session_id()) {
            return;
        }
        if let Some(whole) = m.related_security_id.get() {
            self.note_kind(whole.into(), m.related_product_complex);
        }
        let report =
            Report { time_ns, order_id: m.order_id.get(), cl_ord_id: m.cl_ord_id.get(), side: None, place: None };
        let execution = self.execution(run, m.security_id, m.side_trade_id.raw(), report);
        let (side, price) = (side_of(m.side.raw()), Price::from_raw(m.last_px.raw()));
        let deal = Deal { time_ns, side, qty: m.last_qty.raw(), price };
        // A cancellation repeats the SideTradeID, and names the trade that it cancels (manual 4.7.2).
        let cancels = m.orig_trade_id.get().is_some_and(|original| original != 0 && original != m.trade_id.raw());
        let first =
            if cancels { &mut execution.cancellation } else { &mut execution.trade }.get_or_insert_with(|| Trade {
                deal,
                trade_id: m.trade_id.raw(),
                transact_time_ns: m.transact_time.get(),
                client: String::from_utf8_lossy(m.client_code.as_bytes()).into_owned(),
                algo_id: String::from_utf8_lossy(m.algo_id.as_bytes()).into_owned(),
            });
        execution.is_contradicted |= (first.deal.qty, first.deal.price) != (deal.qty, deal.price);
    }

    /// Fills after the last message that the partition had persisted may never have happened.
    fn reset(&mut self, time_ns: u64, m: &TradingSessionEvent) {
        // A retransmitted reset says nothing of what came after it.
        let is_lost = |(partition, msg_id): (u16, [u8; 16])| {
            partition == m.partition_id.raw()
                && Some(msg_id) > m.ref_appl_last_msg_id.get()
                && m.appl_msg_id.get().is_none_or(|reset| msg_id < reset)
        };
        for (row, execution) in self.executions.iter_mut().enumerate() {
            if execution.lost.is_none() && execution.trade.is_none() && execution.place.is_some_and(is_lost) {
                execution.lost = Some((time_ns, false));
                self.in_doubt.push(row);
            }
        }
    }

    fn settle(&mut self, partition: u16) {
        self.in_doubt.retain(|&row| {
            let execution = &mut self.executions[row];
            let is_here = execution.place.is_some_and(|place| place.0 == partition);
            execution.lost = execution.lost.map(|(time_ns, _)| (time_ns, is_here));
            !is_here
        });
    }
}

fn side_of(code: u8) -> Option<Side> {
    match code {
        side::BUY | side::RECALL => Some(Side::Buy),
        side::SELL | side::EARLY_RETURN => Some(Side::Sell),
        _ => None,
    }
}
