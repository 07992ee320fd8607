//! A desk that quotes the sample chain of options.

use std::fs;

use boltline::journal::{EntryKind, Reader};
use boltline_sim::Exchange;

use super::*;

/// The units and the rupees of a bid, then of an offer.
pub type Sides = [(i64, i32); 2];

pub const NO_SIDE: (i64, i32) = (0, 0);
pub const USUAL: Sides = [(40, 100), (40, 102)];

pub fn on_options(session: SessionSpec) -> SessionSpec {
    session.segment(Segment::EquityDerivatives)
}

/// A quote in the `n`th strike.
pub fn wish(n: usize, [(bid_units, bid), (offer_units, offer)]: Sides) -> Quote {
    Quote::new(strike(n)).bid(qty(bid_units), rupees(bid)).offer(qty(offer_units), rupees(offer))
}

/// Every session's open quotes.
pub fn quotes_at(exchange: &Exchange) -> Vec<boltline_sim::OpenOrder> {
    exchange.session_ids().into_iter().flat_map(|id| exchange.open_quotes(id)).collect()
}

pub fn is_quoted(exchange: &Exchange, n: usize, sides: Sides) -> bool {
    let quotes = quotes_at(exchange);
    [Side::Buy, Side::Sell].into_iter().zip(sides).all(|(side, (units, price))| {
        let held = quotes.iter().find(|it| (it.instrument, it.side) == (strike(n), side));
        held.map(|it| (it.leaves_qty, it.price)) == (units > 0).then_some((qty(units), Some(rupees(price))))
    })
}

impl Setup {
    /// A ready desk whose market is this contract master.
    pub fn start_on(self, master: &str) -> Desk {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("chain.csv");
        fs::write(&path, master).unwrap();
        self.exchange(|exchange| exchange.master_files([path])).toml("capacity.open_orders = 2048").start()
    }
}

impl Desk {
    /// Waits until the exchange has this quote in the `n`th strike, and the engine agrees.
    #[track_caller]
    pub fn comes_to(&mut self, n: usize, sides: Sides) {
        self.wait_at_exchange(&format!("{sides:?} in strike {n}"), |exchange| is_quoted(exchange, n, sides));
        self.check();
    }

    /// Declares the usual quote in each of these strikes, and waits for them all.
    #[track_caller]
    pub fn quotes(&mut self, strikes: &[usize]) {
        strikes.iter().for_each(|&n| self.declare(wish(n, USUAL)).unwrap());
        strikes.iter().for_each(|&n| self.comes_to(n, USUAL));
    }

    /// Another member sells into the usual bid.
    pub fn hit(&self, n: usize, units: i64) {
        self.act(&format!("outside {} sell {units} {} ioc", strike(n).get(), USUAL[0].1));
    }

    /// Stops the engine, and gives the strike of each side in each request that it sent. A cancellation has none.
    pub fn strikes_sent(&mut self) -> Vec<Vec<u64>> {
        self.stop();
        let mut reader = Reader::open(self.journal_file()).unwrap();
        let strikes = |entry: journal::Entry| match entry.kind() {
            EntryKind::Request(request) => {
                Some(request.terms().iter().map(|terms| terms.instrument().get() - strike(0).get()).collect())
            }
            _ => None,
        };
        std::iter::from_fn(|| reader.read().unwrap()).filter_map(strikes).collect()
    }
}
