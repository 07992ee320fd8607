//! What a test can see of the exchange.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;

use boltline_market::{InstrumentId, Price, Qty, Side};

use super::market::{Kind, Order, TradeRecord};
use super::{Book, Exchange, push_bounded};
use crate::Account;

/// Violations past this many are counted but not kept.
const MAX_VIOLATIONS: usize = 1_000;

/// Something that a participant did against the manual, and could have avoided. Lost races are not violations.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// When, in nanoseconds since 1970.
    pub time_ns: u64,
    /// The session, if the connection had named one.
    pub session: Option<u32>,
    /// The message's TemplateID.
    pub template: u16,
    /// The rule that was broken.
    pub text: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(session) = self.session {
            write!(f, "session {session}, ")?;
        }
        write!(f, "template {}: {}", self.template, self.text)
    }
}

/// An open order, or one side of a quote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenOrder {
    /// The exchange's OrderID.
    pub order_id: u64,
    /// The ClOrdID, or a quote's QuoteID.
    pub cl_ord_id: Option<u64>,
    /// The instrument, with its segment.
    pub instrument: InstrumentId,
    /// A recall buys and an early return sells.
    pub side: Side,
    /// OrdType as it is now: a market or stop order that has traded rests as a limit order, 2.
    pub ord_type: u8,
    /// The limit.
    pub price: Option<Price>,
    /// The trigger, until it is reached.
    pub stop_price: Option<Price>,
    /// The total quantity.
    pub qty: Qty,
    /// What has traded.
    pub cum_qty: Qty,
    /// What is still open.
    pub leaves_qty: Qty,
    /// TimeInForce.
    pub time_in_force: u8,
    /// Whether it outlives a disconnection.
    pub persistent: bool,
    /// Whether a cancellation waits for a freeze to end.
    pub pending_cancel: bool,
    /// The trader who entered it.
    pub trader: u32,
    /// Its ClientCode.
    pub client_code: String,
}

/// A new order that the exchange accepted, as it was entered. A multi-leg order gives one for each leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BookedOrder {
    /// The session's id.
    pub session: u32,
    /// The exchange's OrderID.
    pub order_id: u64,
    /// The ClOrdID.
    pub cl_ord_id: Option<u64>,
    /// The instrument, with its segment.
    pub instrument: InstrumentId,
    /// A recall buys and an early return sells.
    pub side: Side,
    /// The quantity.
    pub qty: Qty,
    /// The limit.
    pub price: Option<Price>,
}

/// A session's side of a trade in a simple instrument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trade {
    /// The session's id.
    pub session: u32,
    /// FillExecID or LegExecID, and SideTradeID.
    pub exec_id: i32,
    /// The OrderID.
    pub order_id: u64,
    /// The ClOrdID, or a quote's QuoteID.
    pub cl_ord_id: Option<u64>,
    /// The instrument, with its segment.
    pub instrument: InstrumentId,
    /// Bought or sold.
    pub side: Side,
    /// How much.
    pub qty: Qty,
    /// At what price.
    pub price: Price,
}

/// What an accepted request did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RequestKind {
    /// Entered an order, or a leg of a multi-leg order.
    New,
    /// Replaced an order.
    Replace,
    /// Cancelled an order.
    Cancel,
    /// Entered or changed a side of a quote.
    Quote,
}

/// An accepted request, for an oracle to check.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OrderRequest {
    /// When it was processed, in nanoseconds since 1970.
    pub time_ns: u64,
    /// The id of the session that owns the order.
    pub session: u32,
    /// What it did.
    pub kind: RequestKind,
    /// The order with the request's terms, before any matching or cancelling.
    pub order: OpenOrder,
}

/// What has happened to a session so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SessionCounts {
    /// Session logons that succeeded.
    pub logons: u64,
    /// Requests after logon, heartbeats apart.
    pub requests: u64,
    /// Rejects of every kind.
    pub rejects: u64,
    /// Rejects for passing the throttle.
    pub throttle_rejects: u64,
    /// Disconnections after three heartbeat intervals of silence.
    pub heartbeat_timeouts: u64,
}

#[derive(Default)]
pub(super) struct Records {
    violations: Vec<Violation>,
    violation_count: u64,
    booked: VecDeque<BookedOrder>,
    requests: VecDeque<OrderRequest>,
    pub books: VecDeque<(InstrumentId, Book)>,
    pub trades: BTreeMap<i32, TradeRecord>,
    pub received: BTreeSet<u16>,
    pub sent: BTreeSet<u16>,
}

impl Exchange {
    /// The first 1,000 violations. A participant that follows the manual leaves this empty.
    pub fn violations(&self) -> &[Violation] {
        &self.records.violations
    }

    /// How many violations there have been, kept or not.
    pub fn violation_count(&self) -> u64 {
        self.records.violation_count
    }

    /// The ids of the sessions, in the order given.
    pub fn session_ids(&self) -> Vec<u32> {
        self.sessions.iter().map(|session| session.id).collect()
    }

    /// Whether the session is logged on.
    pub fn is_logged_on(&self, session: u32) -> bool {
        self.session_index(session).is_some_and(|index| self.sessions[index].link.is_some())
    }

    /// The session's counts, which are all zero if there is no such session.
    pub fn counts(&self, session: u32) -> SessionCounts {
        self.session_index(session).map(|index| self.sessions[index].counts).unwrap_or_default()
    }

    /// How many requests [`Action::Hold`](crate::Action::Hold) has queued for the session.
    pub fn held_requests(&self, session: u32) -> usize {
        self.session_index(session).map_or(0, |index| self.sessions[index].faults.held.len())
    }

    /// Wrong passwords in a row. The fourth locks the account.
    pub fn wrong_passwords(&self, account: Account) -> u32 {
        self.credentials.get(&account).map_or(0, |credentials| credentials.wrong_attempts)
    }

    /// The session's open orders, by product and then oldest first.
    pub fn open_orders(&self, session: u32) -> Vec<OpenOrder> {
        self.open_where(session, |order| order.kind != Kind::Quote)
    }

    /// The open sides of the session's quotes.
    pub fn open_quotes(&self, session: u32) -> Vec<OpenOrder> {
        self.open_where(session, |order| order.kind == Kind::Quote)
    }

    /// Every new order that was accepted, oldest first, up to the history limit. Quotes are left out.
    pub fn booked_orders(&self) -> impl ExactSizeIterator<Item = &BookedOrder> {
        self.records.booked.iter()
    }

    /// The trades that stand, oldest first, up to the history limit: void and cancelled ones are left out.
    pub fn trades(&self) -> impl ExactSizeIterator<Item = &Trade> {
        self.records.trades.values().map(|record| &record.trade)
    }

    /// The session's net positions that are not zero, from the trades that stand. A complex trade counts by leg.
    pub fn positions(&self, session: u32) -> BTreeMap<InstrumentId, Qty> {
        let positions = self.session_index(session).into_iter().flat_map(|index| &self.sessions[index].positions);
        let open = positions.filter(|(_, qty)| **qty != 0);
        open.map(|(instrument, qty)| (self.instruments.at(*instrument).id(), Qty::new(*qty))).collect()
    }

    /// The net position of all sessions together in one instrument.
    pub fn position(&self, instrument: impl Into<InstrumentId>) -> Qty {
        let index = self.instruments.resolve(instrument.into());
        Qty::new(self.sessions.iter().filter_map(|session| session.positions.get(&index?)).sum())
    }

    /// The best price at which anyone waits to trade on this side.
    pub fn best_price(&self, instrument: impl Into<InstrumentId>, side: Side) -> Option<Price> {
        self.books.best(self.instruments.resolve(instrument.into())?, side).map(Price::from_raw)
    }

    /// The request templates that have arrived.
    pub fn templates_received(&self) -> &BTreeSet<u16> {
        &self.records.received
    }

    /// The templates that have been sent on some connection.
    pub fn templates_sent(&self) -> &BTreeSet<u16> {
        &self.records.sent
    }

    /// Takes the requests accepted since the last call, if [`log_requests`](crate::Builder::log_requests) is on.
    #[doc(hidden)]
    pub fn take_requests(&mut self) -> Vec<OrderRequest> {
        self.records.requests.drain(..).collect()
    }

    fn open_where(&self, session: u32, wanted: impl Fn(&Order) -> bool) -> Vec<OpenOrder> {
        let orders = self.session_index(session).into_iter().flat_map(|index| self.books.owned_by(index, None));
        orders.filter(|order| wanted(order)).map(|order| self.view(order)).collect()
    }

    fn view(&self, order: &Order) -> OpenOrder {
        let terms = &order.terms;
        OpenOrder {
            order_id: order.id,
            cl_ord_id: order.cl_ord_id,
            instrument: self.instruments.at(order.instrument).id(),
            side: terms.direction(),
            ord_type: terms.ord_type,
            price: terms.price.map(Price::from_raw),
            stop_price: terms.stop_px.map(Price::from_raw),
            qty: Qty::new(terms.qty.into()),
            cum_qty: Qty::new(order.cum.into()),
            leaves_qty: Qty::new(order.leaves().into()),
            time_in_force: terms.tif,
            persistent: terms.is_persistent(),
            pending_cancel: order.pending_cancel,
            trader: order.trader,
            client_code: String::from_utf8_lossy(terms.party.client.0.as_slice()).trim_end_matches('\0').into(),
        }
    }

    pub(super) fn record_violation(&mut self, session: Option<usize>, template: u16, text: &str) {
        self.records.violation_count += 1;
        if self.records.violations.len() < MAX_VIOLATIONS {
            let session = session.map(|index| self.sessions[index].id);
            self.records.violations.push(Violation { time_ns: self.now_ns, session, template, text: text.into() });
        }
    }

    pub(super) fn record_request(&mut self, kind: RequestKind, order: &Order) {
        let Some(owner) = order.owner else { return };
        let (session, limit) = (self.sessions[owner].id, self.settings.history_limit);
        if kind == RequestKind::New {
            let booked = BookedOrder {
                session,
                order_id: order.id,
                cl_ord_id: order.cl_ord_id,
                instrument: self.instruments.at(order.instrument).id(),
                side: order.terms.direction(),
                qty: Qty::new(order.terms.qty.into()),
                price: order.terms.price.map(Price::from_raw),
            };
            push_bounded(&mut self.records.booked, booked, limit);
        }
        if self.settings.log_requests {
            let request = OrderRequest { time_ns: self.now_ns, session, kind, order: self.view(order) };
            push_bounded(&mut self.records.requests, request, limit);
        }
    }
}
