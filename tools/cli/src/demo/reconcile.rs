//! Compares what the engine believes with what the exchange holds.

use std::collections::{BTreeMap, BTreeSet};
use std::thread;
use std::time::{Duration, Instant};

use boltline::operator::{Feed, Operator};
use boltline::{Book, Instrument, InstrumentId, Qty, Status};
use boltline_sim::{Action, Cancels, Exchange, Simulator};

use super::trader::{LOST_DATAGRAMS, Tally, Trader};
use crate::failure::{Failure, Result};

/// How long the last fills may take to arrive.
const PATIENCE: Duration = Duration::from_secs(10);
/// The MassActionReason of a product's halt.
const PRODUCT_STATE_HALT: u8 = 105;

pub struct Check {
    pub what: &'static str,
    /// How many each side has. They agree only if every one of them is the same.
    pub engine: u64,
    pub exchange: u64,
    pub agrees: bool,
}

impl Check {
    pub fn of_counts(what: &'static str, engine: u64, exchange: u64) -> Self {
        Self { what, engine, exchange, agrees: engine == exchange }
    }
}

pub struct Reconciled {
    pub checks: Vec<Check>,
    pub engine_positions: BTreeMap<InstrumentId, Qty>,
    pub exchange_positions: BTreeMap<InstrumentId, Qty>,
    pub feeds: Vec<Feed>,
}

/// Halts the market with the last orders still in its books, so that there is something to compare.
pub fn run(
    trader: &mut Trader<'_>,
    operator: &Operator,
    simulator: &Simulator,
    traded: &[Instrument],
) -> Result<Reconciled> {
    for product in traded.iter().map(Instrument::product).collect::<BTreeSet<_>>() {
        let halt = Action::Halt { product, cancels: Cancels::Nothing, reason: PRODUCT_STATE_HALT };
        simulator.act(halt).map_err(Failure::runtime)?;
    }
    let started = Instant::now();
    loop {
        let (status, mut feeds) = (trader.status()?, operator.status()?.feeds);
        // The others may not have been heard before the loss, which then leaves no gap.
        feeds.retain(|feed| traded.iter().any(|it| feed.name == format!("{}/{}", it.segment(), it.partition())));
        let books = traded.iter().map(|instrument| trader.whole_book(instrument)).collect::<Result<Vec<_>>>()?;
        let reconciled = simulator.inspect(|exchange| compare((&status, &books, feeds), &trader.tally, exchange));
        if reconciled.checks.iter().all(|check| check.agrees) || started.elapsed() > PATIENCE {
            return Ok(reconciled);
        }
        thread::sleep(Duration::from_millis(5));
    }
}

fn compare((status, books, feeds): (&Status, &[Book], Vec<Feed>), tally: &Tally, exchange: &Exchange) -> Reconciled {
    let sessions = exchange.session_ids();
    let engine_positions: BTreeMap<_, _> = status.firm_positions().iter().copied().collect();
    let exchange_positions: BTreeMap<_, _> = sessions.iter().flat_map(|&id| exchange.positions(id)).collect();

    let ours = status.open_orders().iter();
    let ours =
        ours.map(|it| (it.instrument, tally.open.get(&it.id).copied(), it.side.sign(), it.qty, it.leaves, it.price));
    let theirs = sessions.iter().flat_map(|&id| exchange.open_orders(id));
    let theirs = theirs.map(|it| (it.instrument, Some(it.order_id), it.side.sign(), it.qty, it.leaves_qty, it.price));

    let count = Check::of_counts;
    let dealt = tally.dealt.values().map(|dealt| (dealt.bought + dealt.sold).unsigned_abs()).sum();
    // A loaded machine may lose more than was meant.
    let lossy = feeds.iter().filter(|feed| tally.has_had_a_loss && feed.counters.lost >= LOST_DATAGRAMS.into()).count();
    let meant = if tally.has_had_a_loss { feeds.len() } else { 0 };
    let [good, levels] = compare_books(books, exchange);
    let checks = vec![
        count("orders accepted", tally.accepted, exchange.booked_orders().len() as u64),
        count("units traded", dealt, exchange.trades().map(|trade| trade.qty.get().unsigned_abs()).sum()),
        each("open orders, term by term", ours, theirs),
        each("positions, one by one", engine_positions.iter(), exchange_positions.iter()),
        count("partitions that lost datagrams on both lines", lossy as u64, meant as u64),
        good,
        levels,
        count("violations of the ETI manual", 0, exchange.violation_count()),
    ];
    Reconciled { checks, engine_positions, exchange_positions, feeds }
}

/// That none of the feed's books is stale, and that they have the exchange's levels.
pub fn compare_books(books: &[Book], exchange: &Exchange) -> [Check; 2] {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for book in books {
        let id = book.instrument();
        for (side, levels) in [book.bids(), book.offers()].into_iter().enumerate() {
            ours.extend(levels.iter().map(|it| (id, side, it.price(), it.qty(), it.orders() as usize)));
        }
        for (side, levels) in exchange.book(id).into_iter().flat_map(|book| [book.bids, book.offers]).enumerate() {
            theirs.extend(levels.iter().map(|it| (id, side, it.price, it.qty, it.orders.len())));
        }
    }
    let good = books.iter().filter(|book| !book.is_stale()).count();
    [
        Check::of_counts("the feed's books that are not stale", good as u64, books.len() as u64),
        each("the feed's books, level by level", ours.into_iter(), theirs.into_iter()),
    ]
}

pub fn each<T: Ord>(what: &'static str, ours: impl Iterator<Item = T>, theirs: impl Iterator<Item = T>) -> Check {
    let (mut ours, mut theirs): (Vec<T>, Vec<T>) = (ours.collect(), theirs.collect());
    ours.sort();
    theirs.sort();
    Check { what, engine: ours.len() as u64, exchange: theirs.len() as u64, agrees: ours == theirs }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_agree_in_any_order_but_not_by_their_length_alone() {
        let agrees = |ours: &[u8], theirs: &[u8]| each("", ours.iter(), theirs.iter()).agrees;
        assert!(agrees(&[1, 2], &[2, 1]));
        assert!(!agrees(&[1, 2], &[1, 3]));
        assert!(!agrees(&[1, 1], &[1]));
    }
}
