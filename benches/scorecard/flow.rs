//! The desk's mixed flow. A row asks for the next request of one kind, and the flow carries out those in between.

use std::collections::VecDeque;
use std::path::Path;

use boltline::{EventKind, MassQuote, Order, OrderType, Qty, Quote, Replace, Side, TimeInForce};

use crate::chain::{BLOCK, Contract, lots};
use crate::desk::{self, Desk, SESSIONS, Setup};
use crate::limits::PROTECT_LOTS;
use crate::responder::QTY_THAT_FILLS;
use crate::{Result, probe};

pub const OPTIONS: u64 = 1200;
/// The first options of the chain are quoted on both sides.
pub const QUOTED: u64 = 400;
const RESTING_ORDERS: u64 = 100;
const MOST_QUOTES_A_MESSAGE: usize = 100;
const LOTS_THAT_FILL: u64 = QTY_THAT_FILLS as u64;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    New,
    Replace,
    Cancel,
    Quote,
    Hedge,
}

#[derive(Clone, Copy)]
enum Step {
    Day,
    BookOrCancel,
    Ioc,
    Reprice,
    Resize,
    Cancel,
    FillOrder,
    FillQuoteAndHedge,
    Requote,
}

/// Three orders come to rest and three end, and `Requote` restores the side that has traded. So the load is steady.
const CYCLE: [(Step, Option<Kind>); 11] = [
    (Step::Day, Some(Kind::New)),
    (Step::Reprice, Some(Kind::Replace)),
    (Step::FillQuoteAndHedge, Some(Kind::Hedge)),
    (Step::BookOrCancel, Some(Kind::New)),
    (Step::Cancel, Some(Kind::Cancel)),
    (Step::Requote, Some(Kind::Quote)),
    (Step::Ioc, Some(Kind::New)),
    (Step::Resize, Some(Kind::Replace)),
    (Step::Cancel, Some(Kind::Cancel)),
    (Step::Day, Some(Kind::New)),
    (Step::FillOrder, None),
];

/// The fill that a hedge answers takes a quote of its own.
pub const REQUESTS_A_CYCLE: u64 = CYCLE.len() as u64 + 1;

impl Kind {
    pub fn in_a_cycle(self) -> u64 {
        CYCLE.iter().filter(|(_, kind)| *kind == Some(self)).count() as u64
    }
}

#[expect(clippy::large_enum_variant, reason = "a box would put an allocation beside what is measured")]
pub enum Request {
    Day(Order),
    BookOrCancel(Order),
    /// It finds nothing to trade with.
    Ioc(Order),
    Replace(Replace),
    /// A replace, after which the order is filled in the book.
    Fill(Replace),
    Cancel(u64),
    Quote(u64, [Quote; BLOCK as usize]),
    /// An IOC order in a future, which fills. The quote's fill that it answers is the next message to be read.
    Hedge(Order),
}

#[derive(Clone, Copy)]
struct Resting {
    id: u64,
    contract: Contract,
    side: Side,
    /// These choose its size and its price.
    size: u64,
    level: u64,
}

impl Resting {
    fn order(&self) -> Order {
        let price = self.contract.limit(self.side, self.level);
        Order::new(self.id, self.contract.0, self.side, size(self.size), OrderType::Limit { price })
    }

    fn replace(&self, qty: Qty) -> Replace {
        Replace::new(self.id, qty, self.contract.limit(self.side, self.level))
    }
}

/// One of five sizes, none of which the responder fills.
fn size(choice: u64) -> Qty {
    lots(1 + choice % 5)
}

fn side(choice: u64) -> Side {
    if choice.is_multiple_of(2) { Side::Buy } else { Side::Sell }
}

fn one_sided(contract: Contract, side: Side, qty: Qty) -> Quote {
    let (quote, price) = (Quote::new(contract.0), contract.limit(side, 0));
    if side == Side::Buy { quote.bid(qty, price) } else { quote.offer(qty, price) }
}

fn two_sided(contract: Contract, choice: u64) -> Quote {
    let [bid, offer] = [Side::Buy, Side::Sell].map(|side| contract.limit(side, choice));
    Quote::new(contract.0).bid(size(choice), bid).offer(size(choice), offer)
}

pub struct Flow {
    pub desk: Desk,
    options: u64,
    resting: VecDeque<Resting>,
    steps: u64,
    last_id: u64,
    random: u64,
}

impl Flow {
    /// Every contract has a delta, has traded and holds a position. Quotes and orders are in the book.
    pub fn open(site: &Path, options: u64, is_counted: bool) -> Result<Self> {
        Self::open_with(site, options, Setup { is_counted, capacity: "journal_mib = 64", ..Setup::INLINE })
    }

    pub fn open_with(site: &Path, options: u64, setup: Setup) -> Result<Self> {
        Self::on(Desk::open(site, Setup { options: Some(options), ..setup })?, options)
    }

    pub fn on(desk: Desk, options: u64) -> Result<Self> {
        let mut flow = Self { desk, options, resting: VecDeque::new(), steps: 0, last_id: 0, random: 1 };
        Contract::all(options).try_for_each(|contract| flow.mark(contract))?;
        flow.take_positions()?;
        flow.quote_afresh()?;
        for n in 0..RESTING_ORDERS {
            let request = flow.prepare(if n % 3 == 1 { Step::BookOrCancel } else { Step::Day })?;
            flow.carry_out(&request)?;
        }
        Ok(flow)
    }

    /// The next request of this kind, which the caller must [`send`](Self::send) and [`settle`](Self::settle).
    pub fn next(&mut self, wanted: Kind) -> Result<Request> {
        loop {
            let (step, kind) = CYCLE[self.steps as usize % CYCLE.len()];
            let moved = self.any_option();
            self.mark(if kind == Some(Kind::Hedge) { moved.future() } else { moved })?;
            let request = self.prepare(step)?;
            self.steps += 1;
            if kind == Some(wanted) {
                return Ok(request);
            }
            self.carry_out(&request)?;
        }
    }

    /// Calls `start` at the last moment before the router.
    #[inline(always)]
    pub fn send<T>(&mut self, request: &Request, start: impl FnOnce() -> T) -> Result<T> {
        let router = &mut self.desk.router;
        let (started, outcome) = match request {
            Request::Day(order) | Request::BookOrCancel(order) | Request::Ioc(order) | Request::Hedge(order) => {
                (start(), desk::place(router, *order))
            }
            Request::Replace(replace) | Request::Fill(replace) => (start(), router.replace(*replace)),
            Request::Cancel(id) => (start(), router.cancel(*id)),
            Request::Quote(id, quotes) => (start(), router.quote(MassQuote::new(*id, quotes))),
        };
        outcome?;
        Ok(started)
    }

    /// Waits for the events that show that the request did what it was meant to.
    pub fn settle(&mut self, request: &Request) -> Result<()> {
        use EventKind::*;
        let desk = &mut self.desk;
        match request {
            Request::Day(_) | Request::BookOrCancel(_) => {
                desk.expect(2, |event| matches!(event, Received { .. } | Accepted { .. }))
            }
            Request::Ioc(_) | Request::Cancel(_) => desk.expect(1, |event| matches!(event, Cancelled { .. })),
            Request::Replace(_) => desk.expect(1, |event| matches!(event, Replaced { .. })),
            Request::Fill(_) => desk.expect(2, |event| matches!(event, Fill { .. } | TradeConfirmed { .. })),
            Request::Quote(..) => desk.expect(1, |event| matches!(event, QuoteAccepted { .. })),
            Request::Hedge(_) => desk.expect(3, |event| matches!(event, Fill { .. } | TradeConfirmed { .. })),
        }
    }

    pub fn carry_out(&mut self, request: &Request) -> Result<()> {
        if matches!(request, Request::Hedge(_)) {
            self.desk.expect(1, |event| matches!(event, EventKind::QuoteFill { .. }))?;
        }
        self.send(request, || ())?;
        self.settle(request)
    }

    /// Runs a cycle of the flow, after which the next message to be read is a fill that trips protection.
    pub fn cue_trip(&mut self) -> Result<()> {
        let requote = self.next(Kind::Quote)?;
        self.carry_out(&requote)?;
        // The sides take turns, so that the position does not grow.
        self.cue_fill(Contract::option(0), side(self.cycles()), lots(PROTECT_LOTS.next_multiple_of(LOTS_THAT_FILL)))
    }

    /// Waits for the trip, the trade, and the cancellation of every side but the one that traded.
    pub fn settle_trip(&mut self) -> Result<()> {
        use EventKind::*;
        self.desk.expect(2 + (2 * QUOTED - 1), |event| {
            matches!(event, FillProtection { .. } | TradeConfirmed { .. } | QuoteCancelled { .. })
        })
    }

    /// Arms fill protection, and enters all the quotes.
    pub fn quote_afresh(&mut self) -> Result<()> {
        self.rearm(Contract::option(0))?;
        for contracts in by_message((0..QUOTED).map(Contract::option)) {
            self.quote(&contracts.iter().map(|&contract| two_sided(contract, contract.0)).collect::<Vec<_>>())?;
            self.desk.expect(1, |event| matches!(event, EventKind::QuoteAccepted { .. }))?;
        }
        Ok(())
    }

    fn take_positions(&mut self) -> Result<()> {
        for contracts in by_message(Contract::all(self.options)) {
            let quote = |&contract: &Contract| one_sided(contract, side(contract.0 / 2), lots(LOTS_THAT_FILL));
            self.quote(&contracts.iter().map(quote).collect::<Vec<_>>())?;
            self.desk.expect(contracts.len() as u64, |event| matches!(event, EventKind::TradeConfirmed { .. }))?;
            // So many fills at once would soon be more than the protection's window can hold.
            self.rearm(contracts[0])?;
        }
        let held = self.desk.router.status()?.strategy_positions().iter().filter(|(_, qty)| *qty != Qty::ZERO).count();
        if held != Contract::all(self.options).count() {
            return Err(format!("only {held} contracts hold a position").into());
        }
        Ok(())
    }

    fn prepare(&mut self, step: Step) -> Result<Request> {
        let block = self.cycles() % (QUOTED / BLOCK) * BLOCK;
        Ok(match step {
            Step::Day => Request::Day(self.rest()),
            Step::BookOrCancel => Request::BookOrCancel(self.rest().book_or_cancel()),
            Step::Ioc => Request::Ioc(self.any_order().order().tif(TimeInForce::Ioc)),
            Step::Reprice | Step::Resize => {
                let n = self.draw() as usize % self.resting.len();
                let order = &mut self.resting[n];
                *if matches!(step, Step::Reprice) { &mut order.level } else { &mut order.size } += 1;
                Request::Replace(order.replace(size(order.size)))
            }
            Step::Cancel => Request::Cancel(self.oldest()?.id),
            Step::FillOrder => Request::Fill(self.oldest()?.replace(lots(LOTS_THAT_FILL))),
            Step::FillQuoteAndHedge => {
                let (option, side) = (Contract::option(block + self.draw() % BLOCK), side(self.draw()));
                self.cue_fill(option, side, lots(LOTS_THAT_FILL))?;
                let (future, side) = (option.future(), if option.is_put() { side } else { side.opposite() });
                let limit = OrderType::Limit { price: future.limit(side, self.draw()) };
                Request::Hedge(Order::new(self.id(), future.0, side, lots(LOTS_THAT_FILL), limit).tif(TimeInForce::Ioc))
            }
            Step::Requote => {
                let quotes = std::array::from_fn(|n| two_sided(Contract::option(block + n as u64), self.draw()));
                Request::Quote(self.id(), quotes)
            }
        })
    }

    /// Enters a side that the responder fills, and reads only the 10990 and the answer that come before the fill.
    fn cue_fill(&mut self, contract: Contract, side: Side, qty: Qty) -> Result<()> {
        self.quote(&[one_sided(contract, side, qty)])?;
        probe::hearing(2, || self.desk.expect(1, |event| matches!(event, EventKind::QuoteAccepted { .. })))
    }

    /// All quotes live on one session, so that one `send` can carry all their cancellations.
    fn quote(&mut self, quotes: &[Quote]) -> Result<()> {
        let (id, session) = (self.id(), self.desk.router.session(SESSIONS[0]).ok_or("there is no such session")?);
        Ok(self.desk.router.quote(MassQuote::new(id, quotes).session(session))?)
    }

    /// Gives the contract a new delta and a new reference price.
    fn mark(&mut self, contract: Contract) -> Result<()> {
        let (delta, price) = (contract.delta(self.draw()), contract.price((self.draw() % 9) as i64 - 4));
        let router = &mut self.desk.router;
        let is_taken = router.set_delta(contract.0, delta) && router.set_reference_price(contract.0, price);
        if is_taken { Ok(()) } else { Err("a delta or a reference price was refused".into()) }
    }

    fn rearm(&mut self, contract: Contract) -> Result<()> {
        if self.desk.router.rearm(contract.0) { Ok(()) } else { Err("fill protection was not armed".into()) }
    }

    fn rest(&mut self) -> Order {
        let order = self.any_order();
        self.resting.push_back(order);
        order.order()
    }

    fn oldest(&mut self) -> Result<Resting> {
        Ok(self.resting.pop_front().ok_or("no order is resting")?)
    }

    fn any_order(&mut self) -> Resting {
        let (id, contract) = (self.id(), self.any_option());
        Resting { id, contract, side: side(self.draw()), size: self.draw(), level: self.draw() }
    }

    fn any_option(&mut self) -> Contract {
        Contract::option(self.draw() % self.options)
    }

    fn cycles(&self) -> u64 {
        self.steps / CYCLE.len() as u64
    }

    pub fn id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// Knuth's linear congruential generator, so that every run makes the same requests.
    fn draw(&mut self) -> u64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        self.random >> 33
    }
}

/// Splits contracts into lists that each fit a mass quote.
fn by_message(contracts: impl Iterator<Item = Contract>) -> Vec<Vec<Contract>> {
    let mut contracts: Vec<Contract> = contracts.collect();
    contracts.sort_by_key(|contract| contract.product());
    let products = contracts.chunk_by(|a, b| a.product() == b.product());
    products.flat_map(|product| product.chunks(MOST_QUOTES_A_MESSAGE)).map(<[_]>::to_vec).collect()
}
