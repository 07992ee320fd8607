//! What one session believes about its orders, quotes and executions, and how each fact changes that.
//!
//! The ledger decides nothing and sends nothing. It is told facts (a request went out, a message came in, a [`Mark`]),
//! and answers with events and with lists of what is now due. The same calls rebuild it from the journal, so its state
//! after a restart is the state that it had.

mod accounts;
mod broadcasts;
mod execution_log;
mod executions;
mod exposure;
mod gap_fills;
mod holdings;
mod ids;
mod mass;
mod messages;
mod multi_leg;
mod order;
mod outage;
mod publisher;
mod quotes;
mod rejects;
mod requests;
mod saving;
mod state;
mod streams;
mod trades;
mod updates;
mod watchers;

use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use accounts::Accounts;
use boltline_market::{Date, Segment, trading_day};
pub(crate) use broadcasts::Restrictions;
use execution_log::ExecutionLog;
pub(crate) use holdings::Holding;
use ids::IdRecord;
pub(crate) use ids::Ids;
use order::Orders;
pub(crate) use order::{Kind, LiveOrder, NONE, OrderTerms};
pub(crate) use publisher::{Publisher, Regenerated};
use quotes::{QuoteBook, QuotedProduct};
use requests::Requests;
pub(crate) use state::{Cancel, Fact, Flight};
use streams::Streams;
pub(crate) use streams::{NO_PARTITION, PARTITIONS, Phase};
pub(crate) use watchers::{Claim, Claims, Filled, Fills, MAX_FILLS};

use crate::command::MassRequest;
use crate::config::Config;
use crate::eti::Interface;
use crate::event::slot::{Slot, tag};
use crate::event::{Alarm, CancelReason};
use crate::record::{SYSTEM, Started};
use crate::risk::{Activity, History, Owner, Resting, Rules, Trip};
use crate::table::{Stock, Table, touched, touched_queue};

/// An order's serial is the row of its [`IdRecord`]. It is the low bits of its ClOrdID, and above them are the session's place and the run.
const SERIAL_BITS: u32 = 26;
const SERIAL_MASK: u64 = (1 << SERIAL_BITS) - 1;

/// How many mass cancellations may wait. Past that, orders are cancelled one by one.
pub(crate) const MASSES_DUE: usize = 4096;

pub(crate) struct Ledger {
    pub out: Publisher,
    pub rules: Arc<Rules>,
    pub resting: Resting,
    pub orders: Orders,
    /// How many of their slots only exits may take.
    kept_for_exits: usize,
    pub ids: Ids,
    pub holdings: Table<Holding>,
    pub requests: Requests,
    pub streams: Streams,
    pub restrictions: Restrictions,
    pub accounts: Accounts,
    /// What the limits' windows are to be filled with. It is kept only during the replay for a start.
    history: Option<Box<History>>,
    /// Orders whose cancel can go out, each at most once.
    pub cancels_due: VecDeque<u32>,
    /// Mass cancellations that can go out, each with the strategy that asked for it. There are at most [`MASSES_DUE`].
    pub masses_due: VecDeque<(u8, MassRequest)>,
    /// Orders whose waiting replace can go out.
    pub replaces_due: VecDeque<u32>,
    /// Whether some order is waiting for a retry, or is unknown, so that the session should look through them.
    pub needs_review: bool,
    /// How many sides each strategy has quoted or is quoting, and all of them together.
    pub quoted_sides: [u32; 64],
    all_quoted_sides: u32,
    /// Limits that were passed since the session last looked.
    trips: Vec<Trip>,
    /// Whether the realised losses are to be counted at that look.
    are_losses_due: bool,
    /// The strategy and the instrument of each fill that has tripped a fill protection since then.
    pub protections: Vec<(u8, u32)>,
    pub fills: Fills,
    /// `None` without a feed.
    pub claims: Option<Claims>,
    /// Whether a table has been too full to take a row.
    pub overflowed: bool,
    /// Whether the exchange has shown, since the session last looked, that the journal lacks part of the day.
    pub lacks_history: bool,
    /// Counts the orders that have ended, which is how a kill is seen to make progress.
    pub ended: u64,
    /// Whether the session has anything to do besides waiting for commands and bytes.
    pub has_work: bool,
    executions: ExecutionLog,
    /// Executions before this one have been confirmed, or alarmed about.
    watched: usize,
    /// Whether a market reset has ever put an execution in doubt today.
    has_suspects: bool,
    quotes: Table<QuoteBook>,
    /// The products that have been quoted today, as far as there is room.
    pub products: Vec<QuotedProduct>,
    /// Each run's first serial, and the high bits of its ClOrdIDs.
    runs: Vec<(u32, u64)>,
    cl_ord_id_base: u64,
    /// The session's place in the configuration.
    place: usize,
    /// The trading day as YYYYMMDD, which is how a TradeDate gives it.
    pub trade_date: u32,
    session_id: u32,
    segment: Segment,
    interface: Interface,
    all_trades: bool,
    has_several_traders: bool,
    /// How many mass cancellations have been rejected for a reason that may pass.
    pub masses_lost: u32,
}

impl Ledger {
    /// An empty ledger that counts against no limits.
    pub fn new(config: &Config, session: usize) -> Self {
        let (capacity, own) = (&config.capacity, &config.sessions[session]);
        let (open_orders, executions) = (capacity.order_slots(), capacity.executions_per_day as usize);
        let rules = Arc::new(Rules::unlimited(config.instruments.clone()));
        Self {
            out: Publisher::new(config.strategies.len()),
            resting: Resting::new(&rules, session, 0),
            rules,
            orders: Orders::new(open_orders),
            kept_for_exits: open_orders - capacity.open_orders as usize,
            ids: Ids::new(capacity.orders_per_day as usize, open_orders),
            holdings: Table::new(executions.div_ceil(4)),
            requests: Requests::new(open_orders),
            streams: Streams::new(),
            restrictions: Restrictions::new(!config.feeds.is_empty()),
            cancels_due: touched_queue(open_orders),
            masses_due: touched_queue(MASSES_DUE),
            replaces_due: touched_queue(open_orders),
            needs_review: false,
            quoted_sides: [0; 64],
            all_quoted_sides: 0,
            trips: touched(64),
            are_losses_due: false,
            protections: touched(64),
            fills: Fills::default(),
            claims: None,
            overflowed: false,
            lacks_history: false,
            ended: 0,
            has_work: false,

            executions: ExecutionLog::new(own.segment, executions),
            watched: 0,
            has_suspects: false,
            quotes: Table::new(open_orders.div_ceil(4)),
            products: touched(256),
            runs: Vec::new(),
            cl_ord_id_base: 0,
            accounts: Accounts::new(config, own.traders[0].id),
            history: None,

            place: session,
            trade_date: 0,
            session_id: own.session.id,
            segment: own.segment,
            interface: own.interface,
            all_trades: false,
            has_several_traders: own.traders.len() > 1,
            masses_lost: 0,
        }
    }

    /// The same, and it keeps the history that the limits' windows need.
    pub fn for_replay(config: &Config, session: usize) -> Self {
        let history = History::new(&config.limits, config.sessions[session].segment);
        Self { history: Some(history.into()), ..Self::new(config, session) }
    }

    /// Adds to that history.
    #[inline(always)]
    pub fn recall(&mut self, owner: Owner, activity: Activity) {
        if let Some(history) = &mut self.history {
            std::hint::cold_path();
            history.push(self.out.now_ns, owner, activity);
        }
    }

    pub fn take_history(&mut self) -> Option<History> {
        self.history.take().map(|history| *history)
    }

    /// The instruments of the open orders and the positions, perhaps more than once.
    pub fn instruments(&self) -> impl Iterator<Item = u64> {
        self.orders.iter().map(|(_, order)| order.instrument).chain(self.holdings.iter().map(|it| it.instrument))
    }

    /// A run begins, so whatever connection the last one had is over.
    pub fn started(&mut self, run: &Started) {
        self.link_lost();
        self.streams.begin_run();
        self.trade_date = as_trade_date(run.day.unwrap_or_else(|| trading_day(self.out.now_ns)));
        self.cl_ord_id_base = u64::from(run.run) << 32 | u64::from(run.place & 63) << SERIAL_BITS;
        self.runs.push((self.ids.len() as u32, self.cl_ord_id_base));
        self.interface = run.interface.parse().unwrap_or(self.interface);
        if std::mem::replace(&mut self.all_trades, run.all_trades) != run.all_trades {
            self.streams.forget_trades();
        }
    }

    /// The ClOrdID, or QuoteID, of the next new order or mass quote.
    #[inline]
    pub fn next_cl_ord_id(&self) -> u64 {
        self.cl_ord_id_base | self.ids.len() as u64
    }

    /// The QuoteID of a mass quote that only pulls. No order has so high a serial.
    pub fn pull_quote_id(&self) -> u64 {
        self.cl_ord_id_base | SERIAL_MASK
    }

    /// The serial that a ClOrdID names, if this journal issued it.
    fn serial_of(&self, cl_ord_id: u64) -> Option<u32> {
        let serial = (cl_ord_id & SERIAL_MASK) as u32;
        let (_, base) = self.runs.iter().rfind(|(first, _)| *first <= serial)?;
        let known = cl_ord_id & !SERIAL_MASK == *base && self.ids.get(serial)?.kind != Kind::Stray;
        known.then_some(serial)
    }

    /// An instrument's place in the list, or [`NONE`].
    fn index_of(&self, instrument: u64) -> u32 {
        self.rules.instruments().index_of(self.segment, instrument).unwrap_or(NONE)
    }

    #[inline]
    pub fn owner(&self, strategy: u8, profile: u8) -> Owner {
        Owner { strategy, client: self.accounts.client_of(profile) }
    }

    /// Whether there is room for a new request of this many parts.
    #[inline]
    pub fn has_room(&self, parts: usize) -> bool {
        self.orders.room() >= parts + self.kept_for_exits && !self.ids.is_full()
    }

    pub fn has_room_for_an_exit(&self) -> bool {
        self.orders.room() > 0 && !self.ids.is_full()
    }

    /// Whether a cancel or a mass cancellation is waiting for its turn.
    #[inline(always)]
    pub fn has_cancels_due(&self) -> bool {
        !self.cancels_due.is_empty() || !self.masses_due.is_empty()
    }

    /// The tables that grow.
    pub fn stocks(&self) -> impl Iterator<Item = Stock> {
        let tables = [self.holdings.stocks("positions"), self.quotes.stocks("quoted instruments")];
        self.ids.stocks().chain(self.executions.stocks()).chain(tables.into_iter().flatten())
    }

    /// Work that was put off until after the `send`.
    #[inline]
    pub fn tidy(&mut self) {
        if let Some(journal) = self.out.journal() {
            journal.warm_up();
        }
    }

    /// Reports that the rest of an order or of a quote's side is gone, and forgets it.
    fn end(&mut self, slot: u32, reason: CancelReason, code: Option<u16>) {
        let order = &self.orders[slot];
        let event =
            Slot { number: code.map_or(u64::MAX, u64::from), ..Slot::coded(tag::CANCELLED, order.id, reason as u8) };
        match order.kind {
            Kind::Single => {
                if !order.state.is_accepted() || reason == CancelReason::NotFound {
                    self.ids.presume_end(order.serial);
                }
                self.out.emit(order.owner.strategy, event);
            }
            Kind::Quote if order.leaves() > 0 => {
                let event = Slot { tag: tag::QUOTE_CANCELLED, instrument: order.instrument, side: order.side, ..event };
                self.out.emit(order.owner.strategy, event);
            }
            Kind::Leg => {
                self.out.emit(order.owner.strategy, event);
                return self.close_parts(order.serial);
            }
            Kind::Quote | Kind::Stray => {}
        }
        self.close(slot);
    }

    /// Forgets an order that the strategy has been told is over. Only the journal of an earlier release, which drew that
    /// conclusion sooner, can leave such an order open.
    pub fn replay_end(&mut self, strategy: u8, id: u64) {
        if let Some(slot) = self.ids.open_slot(strategy, id) {
            let LiveOrder { serial, kind, .. } = self.orders[slot];
            if kind == Kind::Leg { self.close_parts(serial) } else { self.close(slot) }
        }
    }

    /// Gives back what an order held, and its slot.
    #[inline]
    fn close(&mut self, slot: u32) {
        let order = &self.orders[slot];
        self.ids.end(order.serial, slot);
        // The answer that ends a quote does not say what it had traded, and can overtake the retransmission that will.
        let may_have_traded = order.kind == Kind::Quote && self.streams.partition(order.partition).may_lack_fills();
        if order.kind == Kind::Quote {
            self.forget_quote(slot);
        }
        if may_have_traded {
            self.orders.withhold(slot);
        } else {
            self.release(slot);
            self.orders.remove(slot);
        }
        if self.rules.refuses_self_cross() {
            self.resting.leave(&self.rules, slot);
        }
        self.ended += 1;
    }

    fn close_parts(&mut self, serial: u32) {
        let mut part = self.first_part(serial);
        while let Some(slot) = part {
            part = self.next_part(slot);
            self.close(slot);
        }
    }

    /// The first of a multi-leg order's legs, or of the sides of a mass quote that has not been answered.
    fn first_part(&self, serial: u32) -> Option<u32> {
        Some(self.ids[serial].slot).filter(|&slot| slot != NONE)
    }

    fn next_part(&self, slot: u32) -> Option<u32> {
        let order = &self.orders[slot];
        self.orders.get(order.next).filter(|next| next.serial == order.serial).map(|_| order.next)
    }

    fn parts(&self, serial: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(self.first_part(serial), |&slot| self.next_part(slot))
    }

    #[cold]
    fn overflow(&mut self) {
        if !std::mem::replace(&mut self.overflowed, true) {
            self.out.announce(Slot::alarm(Alarm::TableFull));
            self.trip(Some(Trip { strategy: None, cause: crate::refusal::Reason::Capacity.into() }));
        }
    }

    /// Tells an order's strategy, or everyone if the order has none.
    pub fn tell_or_announce(&mut self, strategy: u8, event: Slot) {
        if strategy == SYSTEM { self.out.announce(event) } else { self.out.emit(strategy, event) }
    }
}

fn as_trade_date(day: Date) -> u32 {
    (i32::from(day.year()) * 10_000 + i32::from(day.month()) * 100 + i32::from(day.day())).unsigned_abs()
}
