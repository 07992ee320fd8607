//! The demo's strategy. It has one request out at a time, so that each is timed alone.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use boltline::{
    Book, Cmd, Event, EventKind, Instrument, InstrumentId, Order, OrderType, Price, Qty, Reason, Refusal, Replace,
    Router, Side, Status, TimeInForce,
};
use boltline_sim::{Action, FeedChannel, FeedLines, Simulator};
use hdrhistogram::Histogram;

use super::latency;
use crate::failure::{Failure, Result};
use crate::process::Interrupted;

/// The largest order, which is also the limit.
pub const MOST_LOTS: i64 = 3;
/// How many orders are left in the book at a time.
pub const RESTING: usize = 12;
const ROUNDS_AN_IOC: u64 = 7;
/// Enough rounds for every instrument to see every kind of request, and few enough for the default `[capacity]`.
const ROUNDS: std::ops::Range<u64> = 100..200_000;
/// In this round, both lines of each partition begin to lose this many datagrams.
const ROUND_OF_THE_LOSS: u64 = ROUNDS.start / 2;
pub const LOST_DATAGRAMS: u32 = 3;
/// The most levels of a side that the feed can give.
const WHOLE_DEPTH: usize = 1000;
const PATIENCE: Duration = Duration::from_secs(30);

/// What became of one kind of request.
pub struct Requests {
    pub name: &'static str,
    pub confirmed: u64,
    /// Refused or rejected, or overtaken by a fill.
    pub failed: u64,
    pub times_ns: Histogram<u64>,
}

#[derive(Clone, Copy, Default)]
pub struct Dealt {
    pub fills: u64,
    pub bought: i64,
    pub sold: i64,
}

/// The sum of the events.
pub struct Tally {
    /// By [`Kind`].
    pub requests: [Requests; 4],
    pub dealt: BTreeMap<InstrumentId, Dealt>,
    pub accepted: u64,
    /// How many times a request had to wait for a stale book to be good again.
    pub waits: u64,
    /// Whether the feed has been made to lose datagrams. A demo that is left at once ends before that.
    pub has_had_a_loss: bool,
    /// The exchange's id for each order that is open.
    pub open: BTreeMap<u64, u64>,
}

#[derive(Clone, Copy)]
enum Kind {
    New,
    Replace,
    Cancel,
    Ioc,
}

enum Answer {
    Confirmed,
    Refused(Refusal),
    Failed,
}

pub struct Trader<'a> {
    router: Router,
    /// Only for making the feed lose datagrams.
    simulator: &'a Simulator,
    traded: &'a [Instrument],
    last_id: u64,
    resting: VecDeque<u64>,
    pub tally: Tally,
}

impl<'a> Trader<'a> {
    /// Waits until all the sessions are ready, and all the books good.
    pub fn ready(router: Router, simulator: &'a Simulator, traded: &'a [Instrument], sessions: usize) -> Result<Self> {
        let requests = ["new", "replace", "cancel", "IOC"];
        let requests = requests.map(|name| Requests { name, confirmed: 0, failed: 0, times_ns: latency::histogram() });
        let tally = Tally {
            requests,
            dealt: BTreeMap::new(),
            accepted: 0,
            waits: 0,
            has_had_a_loss: false,
            open: BTreeMap::new(),
        };
        let mut trader = Self { router, simulator, traded, last_id: 0, resting: VecDeque::new(), tally };
        for _ in 0..sessions {
            while !matches!(trader.next_event()?.kind(), EventKind::Ready { .. }) {}
        }
        for instrument in traded {
            trader.router.watch(instrument.id())?;
            trader.wait_for_book(instrument)?;
        }
        trader.tally.waits = 0;
        Ok(trader)
    }

    /// Sends orders that must be refused, and gives what each was and why it was.
    pub fn make_mistakes(&mut self) -> Result<Vec<(String, Refusal)>> {
        let instrument = &self.traded[0];
        let (id, lot, tick) = (instrument.id(), instrument.lot().get(), instrument.tick().raw());
        let price = self.price(instrument, Side::Buy, 3)?.raw();
        let mut mistakes = vec![(0, price), (lot * (MOST_LOTS + 1), price)];
        mistakes.extend((tick > 1).then_some((lot, price + tick / 2)));
        mistakes.extend(instrument.band().map(|(_, high)| (lot, (high.raw() / tick + 1).saturating_mul(tick))));
        // A refused order does not use up its id.
        let unused = self.last_id + 1;
        let refuse = |(qty, price)| {
            let (qty, price) = (Qty::new(qty), Price::from_raw(price));
            let what = format!("buy {qty} {} at {price}", instrument.symbol());
            self.router.place(Order::buy(unused, id, qty, price)).map_err(Failure::runtime)?;
            match self.answer(unused, Cmd::New)? {
                Answer::Refused(refusal) => Ok((what, refusal)),
                _ => Err(Failure::runtime(format_args!("the order to {what} was sent, and should not have been"))),
            }
        };
        mistakes.into_iter().map(refuse).collect()
    }

    /// Returns how long it traded.
    pub fn trade(&mut self, span: Duration, interrupted: &Interrupted) -> Result<Duration> {
        let started = Instant::now();
        for round in 0..ROUNDS.end {
            if round >= ROUNDS.start && (started.elapsed() >= span || interrupted.is_set()) {
                break;
            }
            self.play(round)?;
        }
        Ok(started.elapsed())
    }

    /// Enters an order behind the market, moves it to the front, and cancels the oldest. Now and then it takes.
    pub fn play(&mut self, round: u64) -> Result {
        if round == ROUND_OF_THE_LOSS {
            let loss =
                Action::FeedDrop { lines: FeedLines::Both, channel: FeedChannel::Incremental, count: LOST_DATAGRAMS };
            self.simulator.act(loss).map_err(Failure::runtime)?;
            self.tally.has_had_a_loss = true;
        }
        let count = self.traded.len() as u64;
        let (instrument, turn) = (&self.traded[(round % count) as usize], round / count);
        let side = if turn % 2 == 0 { Side::Buy } else { Side::Sell };
        let lot = instrument.lot().get();
        let lots = (1 + turn as i64 % MOST_LOTS).min(instrument.max_qty().map_or(MOST_LOTS, |max| max.get() / lot));
        let qty = Qty::new(lots * lot);

        let id = self.place(Kind::New, instrument, side, qty)?;
        if self.tally.open.contains_key(&id) {
            let replace = Replace::new(id, qty, self.price(instrument, side, 1)?);
            self.request(Kind::Replace, id, |router| router.replace(replace))?;
            self.resting.push_back(id);
        }
        self.resting.retain(|id| self.tally.open.contains_key(id));
        if self.resting.len() > RESTING
            && let Some(oldest) = self.resting.pop_front()
        {
            self.request(Kind::Cancel, oldest, |router| router.cancel(oldest))?;
        }
        if round.is_multiple_of(ROUNDS_AN_IOC) {
            self.place(Kind::Ioc, instrument, side, qty)?;
        }
        Ok(())
    }

    fn place(&mut self, kind: Kind, instrument: &Instrument, side: Side, qty: Qty) -> Result<u64> {
        let (tif, ticks_behind) =
            if matches!(kind, Kind::Ioc) { (TimeInForce::Ioc, -1) } else { (TimeInForce::Day, 3) };
        let price = self.price(instrument, side, ticks_behind)?;
        self.last_id += 1;
        let order = Order::new(self.last_id, instrument.id(), side, qty, OrderType::Limit { price }).tif(tif);
        self.request(kind, order.id(), |router| router.place(order))?;
        Ok(order.id())
    }

    /// Gives the book once it is good.
    fn wait_for_book(&mut self, instrument: &Instrument) -> Result<Book> {
        let mut deadline = None;
        loop {
            if let Some(book) = self.router.book(instrument.id()).filter(|book| !book.is_stale()) {
                self.tally.waits += u64::from(deadline.is_some());
                return Ok(book.clone());
            }
            if Instant::now() > *deadline.get_or_insert_with(|| Instant::now() + PATIENCE) {
                return Err(Failure::runtime(format_args!("the book of {} stays stale", instrument.symbol())));
            }
            self.next_event()?;
        }
    }

    /// Every level that the feed has.
    pub fn whole_book(&mut self, instrument: &Instrument) -> Result<Book> {
        Ok(self.router.fetch_book(instrument.id(), WHOLE_DEPTH)?)
    }

    /// So many ticks behind the feed's best opposite price, within the band.
    fn price(&mut self, instrument: &Instrument, side: Side, ticks_behind: i64) -> Result<Price> {
        let book = self.wait_for_book(instrument)?;
        let opposite = if side == Side::Buy { book.offers() } else { book.bids() };
        let best = opposite.first().map(|level| level.price()).or(book.last_price()).or(book.previous_close());
        let tick = instrument.tick().raw();
        let ticks = best.map_or(1, |price| price.raw() / tick) - ticks_behind * side.sign();
        let (low, high) = book.band().map_or((1, i64::MAX), |(low, high)| (low.raw(), high.raw()));
        Ok(Price::from_raw(ticks.max((low - 1) / tick + 1).min(high / tick) * tick))
    }

    fn request(
        &mut self,
        kind: Kind,
        id: u64,
        send: impl Fn(&mut Router) -> Result<(), boltline::SendError>,
    ) -> Result {
        let cmd = match kind {
            Kind::New | Kind::Ioc => Cmd::New,
            Kind::Replace => Cmd::Replace,
            Kind::Cancel => Cmd::Cancel,
        };
        let (started, answer) = loop {
            let started = Instant::now();
            send(&mut self.router).map_err(Failure::runtime)?;
            match self.answer(id, cmd)? {
                // The book went stale after it was read. A refusal does not use up the id.
                Answer::Refused(refusal) if refusal.reason() == Reason::StalePrice => {
                    self.traded.iter().try_for_each(|instrument| self.wait_for_book(instrument).map(drop))?;
                }
                answer => break (started, answer),
            }
        };
        let (elapsed, requests) = (started.elapsed(), &mut self.tally.requests[kind as usize]);
        if let Answer::Confirmed = answer {
            requests.times_ns.saturating_record(elapsed.as_nanos() as u64);
            requests.confirmed += 1;
        } else {
            requests.failed += 1;
        }
        Ok(())
    }

    fn answer(&mut self, wanted: u64, asked: Cmd) -> Result<Answer> {
        loop {
            let (id, answer) = match *self.next_event()?.kind() {
                EventKind::Accepted { id, .. } if asked == Cmd::New => (id, Answer::Confirmed),
                EventKind::Replaced { id, .. } if asked == Cmd::Replace => (id, Answer::Confirmed),
                EventKind::Cancelled { id, .. } if asked == Cmd::Cancel => (id, Answer::Confirmed),
                EventKind::Refused { id, cmd, refusal, .. } if cmd == asked => (id, Answer::Refused(refusal)),
                EventKind::Rejected { id, cmd, .. } if cmd == asked => (id, Answer::Failed),
                EventKind::Cancelled { id, .. } | EventKind::Fill { id, leaves: Qty::ZERO, .. } => (id, Answer::Failed),
                _ => continue,
            };
            if id == wanted {
                return Ok(answer);
            }
        }
    }

    fn next_event(&mut self) -> Result<Event> {
        let event = self.router.wait(PATIENCE);
        let event = event.ok_or_else(|| Failure::runtime("the simulator has not answered for 30 seconds"))?;
        self.tally.add(&event)?;
        Ok(event)
    }

    /// The engine's own account, with the tally brought up to the same moment.
    pub fn status(&mut self) -> Result<Status> {
        let status = self.router.status().map_err(Failure::runtime)?;
        while let Some(event) = self.router.poll_before(&status) {
            self.tally.add(&event)?;
        }
        Ok(status)
    }
}

impl Tally {
    fn add(&mut self, event: &Event) -> Result {
        match *event.kind() {
            EventKind::Accepted { id, order_id, .. } => {
                self.accepted += 1;
                self.open.insert(id, order_id);
            }
            EventKind::Fill { id, instrument, side, qty, leaves, .. } => {
                let dealt = self.dealt.entry(instrument).or_default();
                dealt.fills += 1;
                *(if side == Side::Buy { &mut dealt.bought } else { &mut dealt.sold }) += qty.get();
                if leaves == Qty::ZERO {
                    self.open.remove(&id);
                }
            }
            EventKind::Cancelled { id, .. } => drop(self.open.remove(&id)),
            EventKind::Down { ref text, .. } => {
                return Err(Failure::runtime(format_args!("session {} went down: {text}", event.session())));
            }
            _ => {}
        }
        Ok(())
    }
}
