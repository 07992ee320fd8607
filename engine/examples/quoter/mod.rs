//! A small market maker. It takes a `Router`, and neither knows nor cares whether that is live or a backtest's.
//!
//! It quotes one lot at the best bid and offer of one instrument, and keeps a hedge armed on each side's fill. It shows the
//! API, and is not a way to make money.

use std::collections::BTreeMap;
use std::error::Error;
use std::time::Duration;

use boltline::{
    ArmedOrder, EventKind, Instrument, InstrumentId, Order, OrderType, Price, Quote, Router, Segment, SendError, Side,
    TimeInForce, Trigger,
};

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];
/// How far through the book a hedge is priced.
const HEDGE_TICKS: i64 = 3;
/// How long to wait before arming again, after a refusal.
const PAUSE_NS: u64 = 100_000_000;

/// The hedge of one side's fill.
#[derive(Clone, Copy)]
enum Hedge {
    Unarmed { until_ns: u64 },
    Armed { id: u64, price: Price },
    Disarming { id: u64 },
}

struct Quoter {
    quoted: Instrument,
    hedged: Instrument,
    /// With no feed, how far the last fill of a quote was from the close, as a raw price.
    drift_raw: Option<i64>,
    /// By the side of the quote.
    hedges: [Hedge; 2],
    last_id: u64,
    fills: u64,
    positions: BTreeMap<InstrumentId, i64>,
}

/// Quotes for `span`, or until the router closes, and prints the fills and the positions.
pub fn run(router: &mut Router, span: Duration) -> Result<(), Box<dyn Error>> {
    let mut quoter = Quoter::new(router)?;
    match quoter.trade(router, span) {
        Ok(()) | Err(SendError::Closed) => {}
        Err(error) => return Err(error.into()),
    }
    println!("{} fills", quoter.fills);
    quoter.positions.iter().for_each(|(instrument, qty)| println!("position {qty} in {instrument}"));
    Ok(())
}

impl Quoter {
    /// Takes the first future or share that a session trades. A later future of the same underlying and lot hedges it.
    fn new(router: &mut Router) -> Result<Self, Box<dyn Error>> {
        let segments = [Segment::EquityDerivatives, Segment::Equity, Segment::Currency, Segment::Commodity];
        let segments = Vec::from_iter(segments.into_iter().filter(|&segment| router.session_in(segment).is_some()));
        let instruments = router.instruments();
        let is_plain = |it: &&Instrument| it.option_type().is_none() && it.legs().is_empty() && it.close().is_some();
        let usable = |segment| instruments.iter().filter(move |it| it.segment() == segment && it.is_tradable());
        let mut usable = segments.into_iter().flat_map(usable).filter(is_plain);
        let quoted = usable.next().ok_or("the configuration has no instrument to quote")?.clone();
        let is_twin = |it: &&Instrument| (it.underlying(), it.lot()) == (quoted.underlying(), quoted.lot());
        let hedged = usable
            .filter(|it| it.segment() == quoted.segment() && it.expiry().is_some())
            .find(is_twin)
            .unwrap_or(&quoted)
            .clone();
        println!("quoting {}, hedging in {}", quoted.symbol(), hedged.symbol());
        let watched = router.watch(quoted.id()).and_then(|()| router.watch(hedged.id()));
        if let Err(why) = &watched {
            println!("no book, so the close and then the last fill stand in for it: {why}");
        }
        // An id may be used once a day, across restarts. Counting on from the clock is an easy way to keep to that.
        let (last_id, hedges) = (router.now_ns() / 1_000, [Hedge::Unarmed { until_ns: 0 }; 2]);
        Ok(Self {
            quoted,
            hedged,
            drift_raw: watched.is_err().then_some(0),
            hedges,
            last_id,
            fills: 0,
            positions: BTreeMap::new(),
        })
    }

    fn trade(&mut self, router: &mut Router, span: Duration) -> Result<(), SendError> {
        let (start_ns, session) = (router.now_ns(), router.session_in(self.quoted.segment()));
        while let Some(left) = span.checked_sub(Duration::from_nanos(router.now_ns().saturating_sub(start_ns)))
            && !router.is_closed()
        {
            let Some(event) = router.wait(left) else { continue };
            if self.hear(event.kind(), router.now_ns()) && session.is_some_and(|session| router.is_ready(session)) {
                self.arm_hedges(router)?;
                self.quote(router)?;
            }
        }
        // The last fills and their hedges may still be on their way.
        router.declare(Quote::new(self.quoted.id()))?;
        while let Some(event) = router.wait(Duration::from_millis(20))
            && router.now_ns().saturating_sub(start_ns) < span.as_nanos() as u64 + PAUSE_NS
        {
            self.hear(event.kind(), router.now_ns());
        }
        Ok(())
    }

    /// Returns whether the quote or the hedges may need to change.
    fn hear(&mut self, event: &EventKind, now_ns: u64) -> bool {
        if let EventKind::QuoteFill { price, .. } = *event {
            self.drift_raw = self.drift_raw.and(self.quoted.close()).map(|close| price.raw() - close.raw());
        }
        match *event {
            EventKind::Ready { .. } | EventKind::Book { .. } => return true,
            EventKind::QuoteFill { instrument, side, qty, price, .. }
            | EventKind::Fill { instrument, side, qty, price, .. } => {
                let position = self.positions.entry(instrument).or_default();
                (*position, self.fills) = (*position + side.sign() * qty.get(), self.fills + 1);
                println!("{side:>4} {qty} of {instrument} at {price}, position {position}");
                return true;
            }
            EventKind::Fired { id, .. } | EventKind::Disarmed { id, .. } => {
                self.unarm(id, 0);
                return true;
            }
            EventKind::Refused { id, refusal, .. } => {
                self.unarm(id, now_ns + PAUSE_NS);
                println!("refused: {refusal}");
            }
            EventKind::QuoteRefused { refusal, .. } => println!("quote refused: {refusal}"),
            EventKind::Rejected { ref text, .. } => println!("rejected: {text}"),
            EventKind::Down { ref text, .. } => println!("down: {text}"),
            _ => {}
        }
        false
    }

    fn unarm(&mut self, ended: u64, until_ns: u64) {
        for hedge in &mut self.hedges {
            if matches!(*hedge, Hedge::Armed { id, .. } | Hedge::Disarming { id } if id == ended) {
                *hedge = Hedge::Unarmed { until_ns };
            }
        }
    }

    /// The best price of other members, while the book is good.
    fn best(&self, router: &mut Router, instrument: &Instrument, side: Side) -> Option<Price> {
        if let Some(drift_raw) = self.drift_raw {
            let (guess, tick) = (instrument.close()?.raw() + drift_raw, instrument.tick().raw());
            return Some(Price::from_raw(guess - guess % tick - side.sign() * tick));
        }
        Some(router.book(instrument.id()).filter(|book| !book.is_stale())?.best_without_own(side)?.0)
    }

    /// A side that is not declared is pulled.
    fn quote(&self, router: &mut Router) -> Result<(), SendError> {
        let (quote, lot) = (Quote::new(self.quoted.id()), self.quoted.lot());
        match SIDES.map(|side| self.best(router, &self.quoted, side)) {
            [Some(bid), Some(offer)] if bid < offer => router.declare(quote.bid(lot, bid).offer(lot, offer)),
            _ => router.declare(quote),
        }
    }

    /// A bid's fill is hedged by a sale into the bids. One whose price the market has left is disarmed, and armed afresh.
    fn arm_hedges(&mut self, router: &mut Router) -> Result<(), SendError> {
        let through = HEDGE_TICKS * self.hedged.tick().raw();
        for (place, side) in SIDES.into_iter().enumerate() {
            let Some(best) = self.best(router, &self.hedged, side) else { continue };
            let price = Price::from_raw(best.raw() - side.sign() * through);
            match self.hedges[place] {
                Hedge::Unarmed { until_ns } if router.now_ns() >= until_ns => {
                    self.last_id += 1;
                    let (id, lot) = (self.last_id, self.hedged.lot());
                    let order = Order::new(id, self.hedged.id(), side.opposite(), lot, OrderType::Limit { price });
                    router.arm(ArmedOrder::new(
                        order.tif(TimeInForce::Ioc),
                        Trigger::quote_fill(self.quoted.id(), side),
                    ))?;
                    self.hedges[place] = Hedge::Armed { id, price };
                }
                Hedge::Armed { id, price: armed } if (armed.raw() - price.raw()).abs() >= through => {
                    router.cancel(id)?;
                    self.hedges[place] = Hedge::Disarming { id };
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// The command line: a configuration, by default `boltline.toml`, and how many seconds to trade, by default 10.
pub fn arguments() -> Result<(String, Duration), Box<dyn Error>> {
    let config = std::env::args().nth(1).unwrap_or_else(|| "boltline.toml".into());
    let seconds = std::env::args().nth(2).map_or(Ok(10), |text| text.parse::<u32>());
    Ok((config, Duration::from_secs(seconds.map_err(|why| format!("the number of seconds: {why}"))?.into())))
}
