//! Quotes the chain at full rate while other members sweep it, and hedges each fill in the future. Halfway, the engine is
//! killed before it has read a sweep's fills.

use boltline::{Delta, EventKind, Order, OrderType, Price, Qty, Refusal, Side, TimeInForce};
use boltline_market::sample::{INDEX_FUTURE, STRIKES, strike};
use boltline_sim::Action;

use super::market::{self, BETWEEN_MOVES_NS, SIZE};
use super::rig::{MS, Rig, Risk, SECOND, SESSION, TICK_NS};
use crate::demo::reconcile::{Check, each};
use crate::failure::{Failure, Result};

/// How many quotes a sweep takes.
const SWEPT: usize = 25;
const BETWEEN_SWEEPS_NS: u64 = SECOND / 3;
/// One side of the chain, and a change in flight to each of two products. Every strike's delta is taken to be 1, so that
/// one lot of the future hedges one fill.
const MAX_NET_DELTA: i64 = SIZE.get() * (STRIKES + 2 * STRIKES / market::PRODUCTS) as i64;

/// What the strategy saw in one run of the engine.
#[derive(Default)]
pub struct Run {
    pub mass_quotes: u64,
    pub fills: u64,
    pub hedged: u64,
    pub refused: u64,
}

pub struct Hedged {
    /// Before the restart, and after it.
    pub runs: [Run; 2],
    pub checks: Vec<Check>,
}

#[derive(Default)]
struct Hedger {
    run: Run,
    is_ready: bool,
    /// The hedges that wait for the session to be ready, and the future's book to be good.
    due: Vec<(Side, Qty)>,
    last_id: u64,
    first_refusal: Option<Refusal>,
    /// Since the first quote.
    elapsed_ns: u64,
    sweeps: usize,
}

impl Hedger {
    /// Quotes and hedges for this long.
    fn trade(&mut self, rig: &mut Rig, span_ns: u64) -> Result {
        for _ in 0..span_ns / TICK_NS {
            if self.elapsed_ns.is_multiple_of(BETWEEN_MOVES_NS) {
                market::move_to(rig, self.elapsed_ns / BETWEEN_MOVES_NS)?;
                if let Some(moves) = market::moves_seen(rig)?.filter(|_| self.is_ready && self.due.is_empty()) {
                    market::declare_all(rig.router(), moves)?;
                }
            }
            rig.tick()?;
            self.elapsed_ns += TICK_NS;
            std::mem::take(&mut rig.events).iter().for_each(|event| self.hear(event.kind()));
            while let Some(&(side, qty)) = self.due.last().filter(|_| self.is_ready)
                && let Some(price) = market::hedge_price(rig, side)?
            {
                self.due.pop();
                self.hedge(rig, side, qty, price)?;
            }
        }
        Ok(())
    }

    fn hear(&mut self, kind: &EventKind) {
        match *kind {
            EventKind::Ready { .. } => self.is_ready = true,
            EventKind::QuoteAccepted { .. } => self.run.mass_quotes += 1,
            EventKind::QuoteFill { side, qty, .. } => {
                self.run.fills += 1;
                self.due.push((side.opposite(), qty));
            }
            EventKind::Fill { .. } => self.run.hedged += 1,
            EventKind::Refused { refusal, .. } => {
                self.run.refused += 1;
                self.first_refusal.get_or_insert(refusal);
            }
            _ => {}
        }
    }

    fn hedge(&mut self, rig: &mut Rig, side: Side, qty: Qty, price: Price) -> Result {
        self.last_id += 1;
        let order = Order::new(self.last_id, INDEX_FUTURE, side, qty, OrderType::Limit { price });
        rig.router().place(order.tif(TimeInForce::Ioc)).map_err(Failure::runtime)
    }

    /// Takes offers and bids by turns.
    fn sweep(&mut self, rig: &mut Rig) -> Result {
        let side = [Side::Sell, Side::Buy][self.sweeps % 2];
        self.sweeps += 1;
        let quotes = rig.exchange.open_quotes(SESSION);
        for (quote, price) in
            quotes.iter().filter(|it| it.side == side).filter_map(|it| Some((it, it.price?))).take(SWEPT)
        {
            let (instrument, qty) = (quote.instrument, quote.leaves_qty);
            rig.act(Action::Outside { instrument, side: side.opposite(), qty, price, rests: false })?;
        }
        Ok(())
    }

    fn trade_through_sweeps(&mut self, rig: &mut Rig, span_ns: u64) -> Result {
        for _ in 0..span_ns / BETWEEN_SWEEPS_NS {
            self.trade(rig, BETWEEN_SWEEPS_NS)?;
            self.sweep(rig)?;
        }
        Ok(())
    }
}

/// Fails if a hedge is refused. Each of the two runs has half of `span_ns` of sweeps.
pub fn run(span_ns: u64) -> Result<Hedged> {
    let (mut rig, mut hedger) = (Rig::start(Risk::Limited { max_net_delta: MAX_NET_DELTA })?, Hedger::default());
    hedger.is_ready = true;
    if !(0..STRIKES).all(|n| rig.set_delta(strike(n), Delta::ONE)) {
        return Err(Failure::runtime("a strike's delta was refused"));
    }
    // Quotes alone fill a whole window first.
    hedger.trade(&mut rig, SECOND)?;
    hedger.trade_through_sweeps(&mut rig, span_ns / 2 + BETWEEN_SWEEPS_NS)?;
    let (mut rig, before) = (rig.restart()?, std::mem::take(&mut hedger.run));
    hedger.is_ready = false;
    hedger.trade_through_sweeps(&mut rig, span_ns / 2)?;
    hedger.trade(&mut rig, 100 * MS)?;

    let runs = [before, hedger.run];
    let total = |count: fn(&Run) -> u64| runs.iter().map(count).sum::<u64>();
    if let Some(refusal) = hedger.first_refusal {
        let count = total(|it| it.refused);
        return Err(Failure::runtime(format_args!("{count} hedges were refused, the first because {refusal}")));
    }
    let (status, theirs) = (rig.status()?, rig.exchange.positions(SESSION));
    let fills = rig.exchange.trades().filter(|it| it.session == SESSION && it.instrument != INDEX_FUTURE).count();
    let ours = || status.firm_positions().iter().copied();
    let nets = [ours().map(|it| it.1.get()).sum::<i64>(), theirs.iter().map(|it| it.1.get()).sum()];
    let [engine, exchange] = nets.map(i64::unsigned_abs);
    let checks = vec![
        Check::of_counts("hedges and fills of quotes", total(|it| it.hedged), fills as u64),
        each("positions after hedging, one by one", ours(), theirs.into_iter()),
        Check { what: "net delta after hedging", engine, exchange, agrees: nets == [0; 2] },
        Check::of_counts("rejects while hedging", 0, rig.exchange.counts(SESSION).rejects),
    ];
    Ok(Hedged { runs, checks })
}
