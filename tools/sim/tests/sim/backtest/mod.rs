//! Backtests, as a strategy sees them.

mod example;
mod fills;
mod recordings;
mod runs;
mod tape;

use std::fs;
use std::time::Duration;

use boltline::{Book, EventKind, Order, Price, Qty, Router};
use boltline_market::sample::{self, ASTER};
use boltline_sim::{Backtest, BacktestBuilder, Outcome};
use tape::{MS, START_NS, Tape};
use tempfile::TempDir;

/// Its password files do not exist.
const CONFIG: &str = r#"
state_dir = "state"
environment = "production"
instruments = ["BSE_EQ_SCRIP_SAMPLE.csv", "DP_SAMPLE.csv", "BSE_EQD_CONTRACT_SAMPLE.csv"]
account = { type = "client", client_code = "C1", algo_id = "ALGO1", location_id = 4000011000101100 }
risk = { max_order_qty = 1000, max_order_value = 10000000, max_open_value = 1000000000, allow_market_orders = true }
capacity = { commands = 512, events = 1024 }

[[session]]
name = "eq1"
segment = "equity"
tls_ca = "none.pem"
connection_gateways = ["127.0.0.1:19001"]
session_id = 600100001
password_file = "none"
trader_id = 600100002
trader_password_env = "BOLTLINE_TEST_UNSET"
"#;

/// A configuration and its masters.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        sample::files().iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        fs::write(folder.path().join("boltline.toml"), CONFIG).unwrap();
        Self(folder)
    }

    fn builder(&self) -> BacktestBuilder {
        Backtest::builder(self.0.path().join("boltline.toml"))
    }

    fn replaying(&self, pcap: &[u8]) -> BacktestBuilder {
        fs::write(self.0.path().join("day.pcap"), pcap).unwrap();
        self.builder().recording(self.0.path().join("day.pcap"))
    }
}

/// A backtest of a tape, with the default latency of 50 µs each way, that watches ASTER.
struct Run {
    router: Router,
    backtest: Backtest,
    events: Vec<EventKind>,
    _desk: Desk,
}

impl Run {
    fn of(tape: &Tape) -> Self {
        Self::with(tape, |builder| builder)
    }

    fn with(tape: &Tape, set_up: impl FnOnce(BacktestBuilder) -> BacktestBuilder) -> Self {
        let desk = Desk::new();
        let (mut router, backtest) = set_up(desk.replaying(&tape.pcap())).start().unwrap();
        router.watch(ASTER).unwrap();
        Self { router, backtest, events: Vec::new(), _desk: desk }
    }

    /// Runs until so many milliseconds into the tape.
    fn at(&mut self, ms: u64) -> &mut Router {
        while let left_ns @ 1.. = (START_NS + ms * MS).saturating_sub(self.router.now_ns()) {
            self.events.extend(self.router.wait(Duration::from_nanos(left_ns)).map(|event| event.kind().clone()));
        }
        &mut self.router
    }

    fn book(&mut self, ms: u64) -> &Book {
        self.at(ms).book(ASTER).unwrap()
    }

    /// Each price in rupees with its quantity, of the bids and of the offers, in a book that must be good.
    fn depth(&mut self, ms: u64) -> [Vec<(i64, i64)>; 2] {
        let book = self.book(ms);
        assert!(!book.is_stale());
        [book.bids(), book.offers()].map(|side| side.iter().map(|it| (rupees(it.price()), it.qty().get())).collect())
    }

    fn finish(mut self) -> Result<Outcome, boltline::Error> {
        while !self.router.is_closed() {
            self.router.poll();
        }
        self.backtest.finish()
    }

    /// Each fill's millisecond, id, quantity and price in rupees.
    fn fills(self) -> Vec<(u64, u64, i64, i64)> {
        let fills = self.finish().unwrap().fills.into_iter();
        fills.map(|it| ((it.time_ns - START_NS) / MS, it.id, it.qty.get(), rupees(it.price))).collect()
    }
}

fn rupees(price: Price) -> i64 {
    price.raw() / Price::rupees(1).raw()
}

fn buy(id: u64, qty: i64, price: i32) -> Order {
    Order::buy(id, ASTER, Qty::new(qty), Price::rupees(price))
}

fn sell(id: u64, qty: i64, price: i32) -> Order {
    Order::sell(id, ASTER, Qty::new(qty), Price::rupees(price))
}
