//! Ways to keep the chain quoted, and how far each lags behind the market.
//!
//! The plain strategies go through the same engine, always send the newest price, and may use the whole throttle. The
//! evenly paced one is held to as many messages as declared quotes sent. The round trip is 0.25 ms, the feed has no
//! delay, and each side's lag is averaged over time.

use std::ops::Range;

use boltline::{EventKind, MassQuote, Order, OrderType, Replace, Side};
use boltline_market::sample::{STRIKES, strike};

use super::market::{self, BETWEEN_MOVES_NS, PRODUCTS, SIZE};
use super::rig::{MS, Rig, SECOND, TICK_NS};
use crate::failure::{Failure, Result};

/// In a rising market the offer must go first, or the bid would run into it.
const SIDES: [Side; 2] = [Side::Sell, Side::Buy];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Declared,
    DeclaredAlike,
    Orders,
    MassQuotes,
    /// With this long between two messages.
    PacedMassQuotes {
        interval_ns: u64,
    },
}

impl Way {
    pub fn name(self) -> &'static str {
        match self {
            Self::Declared => "declared quotes",
            Self::DeclaredAlike => "declared quotes with no priorities",
            Self::Orders => "an order for each side, replaced in turn",
            Self::MassQuotes => "each product's mass quote in turn",
            Self::PacedMassQuotes { .. } => "the same, evenly paced, as many as declared",
        }
    }

    pub fn declares(self) -> bool {
        matches!(self, Self::Declared | Self::DeclaredAlike)
    }

    /// How many calls it takes to bring the whole chain up to date.
    fn turns(self) -> usize {
        match self {
            Self::Declared | Self::DeclaredAlike => 1,
            Self::Orders => SIDES.len() * STRIKES,
            Self::MassQuotes | Self::PacedMassQuotes { .. } => PRODUCTS,
        }
    }
}

struct Strategy {
    way: Way,
    /// For each turn, the moves that it last sent.
    sent: Vec<Option<u64>>,
    calls: usize,
    paced_until_ns: u64,
}

impl Strategy {
    /// Takes turns for as long as the next is out of date and the throttle has room.
    fn act(&mut self, rig: &mut Rig, moves: u64) -> Result {
        let session = rig.router().session("s1").ok_or_else(|| Failure::runtime("there is no session"))?;
        for _ in 0..if self.way.declares() { 1 } else { rig.router().throttle(session).free } {
            let turn = self.calls % self.sent.len();
            if self.sent[turn] == Some(moves) || rig.now_ns < self.paced_until_ns {
                break;
            }
            self.send(rig, turn, moves)?;
            (self.sent[turn], self.calls) = (Some(moves), self.calls + 1);
            if let Way::PacedMassQuotes { interval_ns } = self.way {
                // A turn is taken at the first tick after it is due, which must not slow the pace.
                self.paced_until_ns = self.paced_until_ns.max(rig.now_ns - TICK_NS) + interval_ns;
            }
        }
        Ok(())
    }

    fn send(&self, rig: &mut Rig, turn: usize, moves: u64) -> Result {
        let router = rig.router();
        let sent = match self.way {
            Way::Declared => return market::declare_all(router, moves),
            Way::DeclaredAlike => return market::declare_with(router, moves, 0),
            Way::Orders => {
                let (id, n, side) = (turn as u64 + 1, turn / 2, SIDES[turn % 2]);
                let price = market::price(n, side, moves);
                match self.sent[turn] {
                    None => router.place(Order::new(id, strike(n), side, SIZE, OrderType::Limit { price })),
                    Some(_) => router.replace(Replace::new(id, SIZE, price)),
                }
            }
            Way::MassQuotes | Way::PacedMassQuotes { .. } => {
                let each = STRIKES / PRODUCTS;
                let quotes: Vec<_> = (turn * each..(turn + 1) * each).map(|n| market::quote(n, moves)).collect();
                router.quote(MassQuote::new(self.calls as u64 + 1, &quotes))
            }
        };
        sent.map_err(Failure::runtime)
    }
}

/// One side's lag: the time since the oldest move that its price at the exchange does not reflect.
#[derive(Clone, Copy, Default)]
struct Lag {
    moves: u64,
    /// Times count from the start of the race, and the first move comes one interval later.
    until_ns: u64,
    /// The lag, integrated over time.
    area: u128,
    worst_ns: u64,
}

impl Lag {
    fn run_to(&mut self, now_ns: u64) {
        let [then, now] = [self.until_ns, now_ns].map(|ns| ns.saturating_sub((self.moves + 1) * BETWEEN_MOVES_NS));
        self.area += (u128::from(now).pow(2) - u128::from(then).pow(2)) / 2;
        (self.until_ns, self.worst_ns) = (now_ns, self.worst_ns.max(now));
    }
}

pub struct Outcome {
    pub way: Way,
    pub messages: u64,
    /// The moves that the market had made by the end.
    pub moves: u64,
    lags: Vec<[Lag; 2]>,
}

impl Outcome {
    pub fn mean_lag_ms(&self, strikes: Range<usize>) -> f64 {
        let sides = self.lags[strikes].as_flattened();
        sides.iter().map(|lag| lag.area as f64 / lag.until_ns as f64).sum::<f64>() / sides.len() as f64 / MS as f64
    }

    pub fn worst_lag_ms(&self) -> f64 {
        self.lags.as_flattened().iter().map(|lag| lag.worst_ns).max().unwrap_or(0) as f64 / MS as f64
    }
}

/// Starts with the whole chain quoted and the whole throttle free.
pub fn run(rig: &mut Rig, way: Way, span_ns: u64) -> Result<Outcome> {
    let mut strategy = Strategy { way, sent: vec![None; way.turns()], calls: 0, paced_until_ns: 0 };
    let mut moves = market::move_and_see(rig, 0)?;
    while strategy.calls < way.turns() {
        strategy.act(rig, moves)?;
        rig.tick()?;
    }
    rig.pass(SECOND + 100 * MS)?;
    rig.exchange.take_requests();

    let (start_ns, requests, mut lags) = (rig.now_ns, rig.requests(), vec![[Lag::default(); 2]; STRIKES]);
    for elapsed_ns in (0..span_ns).step_by(TICK_NS as usize) {
        if elapsed_ns.is_multiple_of(BETWEEN_MOVES_NS) {
            moves = market::move_and_see(rig, elapsed_ns / BETWEEN_MOVES_NS)?;
        }
        strategy.act(rig, moves)?;
        rig.tick()?;
        for request in rig.exchange.take_requests() {
            let (order, no_price) = (request.order, || Failure::runtime("the exchange holds a side with no price"));
            let (n, moves) = market::reflected(order.instrument, order.side, order.price.ok_or_else(no_price)?);
            let lag = &mut lags[n][usize::from(order.side == Side::Sell)];
            lag.run_to(request.time_ns - start_ns);
            lag.moves = moves;
        }
    }
    lags.as_flattened_mut().iter_mut().for_each(|lag| lag.run_to(span_ns));
    // A side that left the book, or a request that failed, would make the figures mean something else.
    let is_routine = |kind: &EventKind| {
        use EventKind::{Accepted, QuoteAccepted, Received, Replaced};
        matches!(kind, Received { .. } | Accepted { .. } | Replaced { .. } | QuoteAccepted { .. })
    };
    if let Some(event) = rig.events.drain(..).find(|event| !is_routine(event.kind())) {
        return Err(Failure::runtime(format_args!("the race of {} was upset by {:?}", way.name(), event.kind())));
    }
    Ok(Outcome { way, messages: rig.requests() - requests, moves: (span_ns - 1) / BETWEEN_MOVES_NS, lags })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lag_runs_from_the_oldest_move_that_is_missed() {
        // Moves come at 10, 20 and 30 ms. At 25 ms the side catches up with only the first.
        let mut lag = Lag::default();
        lag.run_to(25 * MS);
        lag.moves = 1;
        lag.run_to(37 * MS);
        assert_eq!(2 * lag.area / u128::from(MS * MS), 15 * 15 + (17 * 17 - 5 * 5));
        assert_eq!(lag.worst_ns, 17 * MS);
    }
}
