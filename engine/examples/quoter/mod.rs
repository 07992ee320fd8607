//! A small market maker. It takes a `Router`, and neither knows nor cares whether that is live or a backtest's.
//!
//! It quotes one lot at the best bid and offer of one instrument, and keeps a hedge armed on each side's fill. It shows the
//! API, and is not a way to make money.

use std::collections::BTreeMap;
use std::error::Error;
use std::time::Duration;

use boltline::{
    ArmedOrder, Cmd, EventKind, Instrument, InstrumentId, Mode, Order, OrderType, Phase, Price, Quote, Router, Segment,
    SendError, Side, TimeInForce, Trigger,
};

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];
/// How far through the book a hedge is priced.
const HEDGE_TICKS: i64 = 3;
/// How long to stay out after a refusal, or after the engine has disarmed a hedge.
const PAUSE_NS: u64 = 100_000_000;

/// The hedge of one side's fill.
#[derive(Clone, Copy)]
struct Hedge {
    id: u64,
    price: Price,
    /// The engine has said that it is armed, or that the one it has replaced was.
    is_armed: bool,
}

struct Quoter {
    quoted: Instrument,
    hedged: Instrument,
    /// With no feed, how far the last fill of a quote was from the close, as a raw price.
    drift_raw: Option<i64>,
    /// By the side of the quote.
    hedges: [Option<Hedge>; 2],
    mode: Mode,
    is_quoting: bool,
    paused_until_ns: u64,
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
        let last_id = router.now_ns() / 1_000;
        Ok(Self {
            quoted,
            hedged,
            drift_raw: watched.is_err().then_some(0),
            hedges: [None; 2],
            mode: router.status()?.mode(),
            is_quoting: false,
            paused_until_ns: 0,
            last_id,
            fills: 0,
            positions: BTreeMap::new(),
        })
    }

    fn trade(&mut self, router: &mut Router, span: Duration) -> Result<(), SendError> {
        let start_ns = router.now_ns();
        while let Some(left) = span.checked_sub(Duration::from_nanos(router.now_ns().saturating_sub(start_ns)))
            && !router.is_closed()
        {
            let event = router.wait(left.min(Duration::from_nanos(PAUSE_NS)));
            if event.is_none_or(|event| self.hear(event.kind(), router.now_ns())) {
                self.update(router)?;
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
        let mut pause = || self.paused_until_ns = now_ns + PAUSE_NS;
        let is_hedge = |id| self.hedges.iter().flatten().any(|hedge| hedge.id == id);
        match *event {
            EventKind::Ready { .. } | EventKind::Book { .. } => {}
            EventKind::Mode { mode, .. } => self.mode = mode,
            EventKind::QuoteFill { instrument, side, qty, price, .. }
            | EventKind::Fill { instrument, side, qty, price, .. } => {
                let position = self.positions.entry(instrument).or_default();
                (*position, self.fills) = (*position + side.sign() * qty.get(), self.fills + 1);
                println!("{side:>4} {qty} of {instrument} at {price}, position {position}");
                // A side that has filled is quoted again only after its hedge's `Fired`.
                return false;
            }
            EventKind::Armed { id, .. } => {
                self.hedges.iter_mut().flatten().for_each(|hedge| hedge.is_armed |= hedge.id == id);
            }
            EventKind::Fired { id, .. } => self.forget(id),
            EventKind::Disarmed { id, .. } if is_hedge(id) => {
                pause();
                self.forget(id);
            }
            // A hedge that could not be cancelled has ended already.
            EventKind::Refused { id, cmd, refusal, .. } if cmd != Cmd::Cancel => {
                pause();
                self.forget(id);
                println!("refused: {refusal}");
            }
            EventKind::QuoteRefused { refusal, .. } => {
                pause();
                println!("quote refused: {refusal}");
            }
            EventKind::Rejected { ref text, .. } => {
                pause();
                println!("rejected: {text}");
            }
            EventKind::Down { ref text, .. } => println!("down: {text}"),
            _ => return false,
        }
        true
    }

    fn forget(&mut self, id: u64) {
        self.hedges = self.hedges.map(|hedge| hedge.filter(|it| it.id != id));
    }

    /// The best bid and offer of other members, while the book is good.
    fn best(&self, router: &mut Router, instrument: &Instrument) -> Option<[Price; 2]> {
        if let Some(drift_raw) = self.drift_raw {
            let (guess, tick) = (instrument.close()?.raw() + drift_raw, instrument.tick().raw());
            return Some(SIDES.map(|side| Price::from_raw(guess - guess % tick - side.sign() * tick)));
        }
        let book = router.book(instrument.id())?;
        let (bid, offer) = (book.best_without_own(Side::Buy)?.0, book.best_without_own(Side::Sell)?.0);
        let is_good = !book.is_stale() && !book.is_halted() && book.phase() == Some(Phase::CONTINUOUS);
        (is_good && bid < offer).then_some([bid, offer])
    }

    /// Quotes a side only while both books are good and its hedge is armed. A side that is not declared is pulled.
    fn update(&mut self, router: &mut Router) -> Result<(), SendError> {
        let is_ready = router.session_in(self.quoted.segment()).is_some_and(|session| router.is_ready(session));
        let (mut quote, lot) = (Quote::new(self.quoted.id()), self.quoted.lot());
        let was_quoting = std::mem::take(&mut self.is_quoting);
        if is_ready
            && self.mode == Mode::Active
            && router.now_ns() >= self.paused_until_ns
            && let Some([bid, offer]) = self.best(router, &self.quoted)
            && let Some(exits) = self.best(router, &self.hedged)
        {
            if self.arm(router, 0, exits[0])? {
                (quote, self.is_quoting) = (quote.bid(lot, bid), true);
            }
            if self.arm(router, 1, exits[1])? {
                (quote, self.is_quoting) = (quote.offer(lot, offer), true);
            }
        }
        if self.is_quoting || was_quoting { router.declare(quote) } else { Ok(()) }
    }

    /// A bid's fill is hedged by a sale into the bids. An armed order's price is fixed. To move it, one batch swaps it for
    /// another, so the quote is never without one. Returns whether the side's hedge is armed.
    fn arm(&mut self, router: &mut Router, place: usize, best: Price) -> Result<bool, SendError> {
        let (side, old, through) = (SIDES[place], self.hedges[place], HEDGE_TICKS * self.hedged.tick().raw());
        let (price, is_armed) =
            (Price::from_raw(best.raw() - side.sign() * through), old.is_some_and(|it| it.is_armed));
        if old.is_none_or(|old| (old.price.raw() - price.raw()).abs() >= through) {
            self.last_id += 1;
            let (id, trigger) = (self.last_id, Trigger::quote_fill(self.quoted.id(), side));
            let order =
                Order::new(id, self.hedged.id(), side.opposite(), self.hedged.lot(), OrderType::Limit { price });
            router.batch(|router| {
                old.map_or(Ok(()), |old| router.cancel(old.id))?;
                router.arm(ArmedOrder::new(order.tif(TimeInForce::Ioc), trigger))
            })?;
            self.hedges[place] = Some(Hedge { id, price, is_armed });
        }
        Ok(is_armed)
    }
}

/// The command line: a configuration, by default `boltline.toml`, and how many seconds to trade, by default 10.
pub fn arguments() -> Result<(String, Duration), Box<dyn Error>> {
    let config = std::env::args().nth(1).unwrap_or_else(|| "boltline.toml".into());
    let seconds = std::env::args().nth(2).map_or(Ok(10), |text| text.parse::<u32>());
    Ok((config, Duration::from_secs(seconds.map_err(|why| format!("the number of seconds: {why}"))?.into())))
}
