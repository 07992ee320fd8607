//! A session's executions, from the exchange's messages alone. The engine's events play no part, so a fault in its
//! counting cannot hide here.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use boltline::journal::{Entry, EntryKind, Mark, Request, Run};
use boltline::{Cmd, InstrumentId, Multiplier, Price, Side};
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

macro_rules! filled {
    ($leg:ident) => {
        ($leg.leg_security_id, $leg.leg_exec_id, $leg.leg_last_qty, $leg.leg_last_px)
    };
}

/// How many executions with one id are searched for a message's order.
const MOST_WITH_ONE_ID: usize = 16;

#[derive(Default)]
pub struct Book {
    pub session: String,
    /// The offsets of messages that could not be read, and may have been about an execution.
    pub unreadable: Vec<(u64, Error)>,
    /// The journal's copy of the opening positions.
    pub opening: Option<String>,
    /// Each instrument's last reference price, with the time of its record.
    pub reference_prices: HashMap<InstrumentId, (u64, Price)>,
    /// The exchange's history was found not to be the journal's, so nothing from then on belongs to it.
    pub is_contradicted: bool,
    /// The partitions that are on another day than the journal.
    on_another_day: HashSet<u16>,
    executions: Vec<Execution>,
    /// The rows by instrument and execution id. There is one for each, unless the exchange has used an id again.
    rows: HashMap<(u64, u32), Vec<usize>>,
    multipliers: HashMap<InstrumentId, Option<Multiplier>>,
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

    /// `None` if the journal does not say.
    pub fn multiplier(&self, instrument: InstrumentId) -> Option<Multiplier> {
        self.multipliers.get(&instrument).copied().unwrap_or_else(|| instrument.segment()?.usual_multiplier())
    }

    fn apply(&mut self, entry: &Entry) {
        match entry.kind() {
            _ if self.is_contradicted => {}
            EntryKind::Started { .. } | EntryKind::Mark(Mark::LinkLost { .. }) => {
                entry.run().session().clone_into(&mut self.session);
                self.on_another_day.clear();
            }
            EntryKind::Mark(Mark::OtherDay { partition, .. }) => _ = self.on_another_day.insert(*partition),
            EntryKind::Mark(Mark::SameDay { partition, .. }) => _ = self.on_another_day.remove(partition),
            EntryKind::Mark(Mark::Contradicted { .. }) => self.is_contradicted = true,
            EntryKind::Opening { csv, .. } => self.opening = Some(csv.clone()),
            EntryKind::Valuation { instrument, reference_price: Some(price), .. } => {
                _ = self.reference_prices.insert(*instrument, (entry.time_ns(), *price))
            }
            EntryKind::Request(request) => self.request(entry, request),
            EntryKind::Received { message, .. } => {
                let unread = self.received(entry.run(), entry.time_ns(), message).err();
                self.unreadable.extend(unread.map(|why| (entry.offset(), why)));
            }
            EntryKind::Multiplier { instrument, multiplier, .. } => {
                _ = self.multipliers.insert(*instrument, *multiplier)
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
            trader_id: request.trader_id(),
            sides: terms.map(|terms| (terms.instrument().get(), terms.side())).collect(),
        };
        self.owners.insert(cl_ord_id, Rc::new(owner));
    }

    fn received(&mut self, run: &Run, time_ns: u64, message: &[u8]) -> std::result::Result<(), Error> {
        // A listener's copy is about any session's orders.
        macro_rules! open {
            ($layout:ty) => {{
                let m = read::<$layout>(message)?;
                if m.appl_id.raw() == appl_id::LISTENER_DATA || self.on_another_day.contains(&m.partition_id.raw()) {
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
                for leg in m.group::<InstrmntLegExecGrp>() {
                    self.leg(run, report, m.security_id, leg.leg_side, filled!(leg));
                }
            }};
        }
        macro_rules! multi_leg {
            ($layout:ty, $legs:ty, |$leg:ident| $side:expr) => {{
                let (m, report) = open!($layout);
                let report = Report { cl_ord_id: m.cl_ord_id.get(), ..report };
                let report_in = |instrument: I64| {
                    let leg = m.group::<$legs>().iter().find(|leg| leg.security_id.raw() == instrument.raw());
                    Report {
                        order_id: leg.and_then(|leg| leg.order_id.get()),
                        side: leg.and_then(|$leg| $side),
                        ..report
                    }
                };
                let (fills, legs) = (m.group::<MultiLegFillGrp>(), m.group::<InstrmntLegExecGrp>());
                for fill in fills {
                    let filled = (fill.fill_security_id, fill.fill_exec_id, fill.fill_qty, fill.fill_px);
                    self.fill(run, report_in(fill.fill_security_id), filled);
                }
                let wholes: Vec<I64> = fills.iter().map(|fill| fill.fill_security_id).collect();
                let first = self.first_index(&wholes, legs.iter().map(|leg| leg.no_fills_index));
                for leg in legs {
                    let whole = at_index(&wholes, leg.no_fills_index, first).map_or(I64::NONE, |whole| *whole);
                    self.leg(run, report_in(whole), whole, leg.leg_side, filled!(leg));
                }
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

    /// LegSide is the side in the signature, so selling the `whole` trades a leg the other way (manual 7.8.20).
    fn leg(&mut self, run: &Run, report: Report, whole: I64, signature: U8, filled: Filled) {
        let ordered = self.side(report, whole);
        let side = ordered.zip(side_of(signature.raw())).map(|(ordered, signature)| ordered == signature);
        self.fill(run, Report { side: side.map(|buys| if buys { side::BUY } else { side::SELL }), ..report }, filled);
    }

    /// A response does not repeat the side of its request.
    fn side(&self, report: Report, instrument: I64) -> Option<Side> {
        let is_it = |it: &&(u64, Side)| it.0 == instrument.raw().cast_unsigned();
        let requested = || Some(self.owners.get(&report.cl_ord_id?)?.sides.iter().find(is_it)?.1);
        report.side.and_then(side_of).or_else(requested)
    }

    /// Whether legs count the fills that they belong to from 1 or from 0, which the manual does not say.
    fn first_index(&self, wholes: &[I64], mut indexes: impl Iterator<Item = U8>) -> usize {
        let is_complex = |whole: &I64| self.complex.contains(&whole.raw().cast_unsigned());
        usize::from(self.complex.is_empty() || indexes.all(|index| at_index(wholes, index, 1).is_some_and(is_complex)))
    }

    fn quotes(&mut self, run: &Run, report: Report, events: &[QuoteEventGrp], legs: &[QuoteLegExecGrp]) {
        let report_of = |event: &QuoteEventGrp| {
            let (order_id, cl_ord_id) = (event.order_id.get(), event.quote_msg_id.get());
            Report { order_id, cl_ord_id, side: event.quote_event_side.get(), ..report }
        };
        for event in events.iter().filter(|event| event.quote_event_exec_id.get().is_some()) {
            let filled = (event.security_id, event.quote_event_exec_id, event.quote_event_qty, event.quote_event_px);
            self.fill(run, report_of(event), filled);
        }
        let wholes: Vec<I64> = events.iter().map(|event| event.security_id).collect();
        let first = self.first_index(&wholes, legs.iter().map(|leg| leg.no_quote_events_index));
        for leg in legs {
            let event = at_index(events, leg.no_quote_events_index, first);
            let whole = event.map_or(I64::NONE, |event| event.security_id);
            self.leg(run, event.map_or(report, report_of), whole, leg.leg_side, filled!(leg));
        }
    }

    fn execution(&mut self, run: &Run, instrument: I64, exec_id: u32, report: Report) -> &mut Execution {
        let instrument = instrument.raw().cast_unsigned();
        let rows = self.rows.entry((instrument, exec_id)).or_default();
        let may_be_it = |&row: &usize| self.executions[row].order_id.zip(report.order_id).is_none_or(|(a, b)| a == b);
        let row = rows.iter().copied().take(MOST_WITH_ONE_ID).find(may_be_it).unwrap_or(self.executions.len());
        if row == self.executions.len() {
            self.executions.push(Execution {
                instrument: InstrumentId::new(instrument).in_segment(run.segment()),
                exec_id,
                order_id: None,
                owner: None,
                fill: None,
                trade: None,
                cancellation: None,
                is_contradicted: !rows.is_empty(),
                place: None,
                lost: None,
            });
            rows.push(row);
        }
        let execution = &mut self.executions[row];
        execution.order_id = execution.order_id.or(report.order_id);
        execution.owner = execution.owner.take().or_else(|| self.owners.get(&report.cl_ord_id?).cloned());
        execution
    }

    fn fill(&mut self, run: &Run, report: Report, (instrument, exec_id, qty, price): Filled) {
        let side = self.side(report, instrument);
        let execution = self.execution(run, instrument, exec_id.raw().cast_unsigned(), report);
        let deal = Deal { time_ns: report.time_ns, side, qty: qty.raw(), price: Price::from_raw(price.raw()) };
        let first = *execution.fill.get_or_insert(deal);
        execution.is_contradicted |= (first.qty, first.price) != (deal.qty, deal.price);
        execution.place = execution.place.or(report.place);
    }

    fn trade(&mut self, run: &Run, time_ns: u64, m: &TradeNotification) {
        let is_ours = m.root_party_id_session_id.get().map_or(!run.has_all_trades(), |id| id == run.session_id());
        if !is_ours || self.on_another_day.contains(&m.partition_id.raw()) {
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
        // A cancellation repeats the SideTradeID under a new TradeID, and may name the old one (manual 4.7.2).
        let is_repeated =
            |it: &Trade| it.trade_id != m.trade_id.raw() && (it.deal.qty, it.deal.price) == (deal.qty, price);
        let cancels = m.orig_trade_id.get().is_some_and(|original| original != 0 && original != m.trade_id.raw())
            || execution.trade.as_ref().is_some_and(is_repeated);
        let first =
            if cancels { &mut execution.cancellation } else { &mut execution.trade }.get_or_insert_with(|| Trade {
                deal,
                trade_id: m.trade_id.raw(),
                transact_time_ns: m.transact_time.get(),
                trader_id: m.root_party_id_executing_trader.get(),
                location_id: m.sender_location_id.get(),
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

fn at_index<T>(list: &[T], index: U8, first: usize) -> Option<&T> {
    list.get(usize::from(index.raw()).checked_sub(first)?)
}

fn side_of(code: u8) -> Option<Side> {
    match code {
        side::BUY | side::RECALL => Some(Side::Buy),
        side::SELL | side::EARLY_RETURN => Some(Side::Sell),
        _ => None,
    }
}
