//! An instrument's trading so far today.

use boltline_feed::eobi::entry_type;

#[derive(Default)]
pub(super) struct Statistics {
    pub volume: i64,
    /// How many match steps there have been.
    pub trades: u32,
    pub traded_ns: Option<u64>,
    prices: Option<Prices>,
}

#[derive(Clone, Copy)]
struct Prices {
    open: i64,
    high: i64,
    low: i64,
    last: i64,
    last_qty: i64,
}

impl Statistics {
    pub fn add(&mut self, price: i64, qty: i64, now_ns: u64) {
        let (open, high, low) = self.prices.map_or((price, price, price), |old| (old.open, old.high, old.low));
        self.prices = Some(Prices { open, high: high.max(price), low: low.min(price), last: price, last_qty: qty });
        self.volume = self.volume.saturating_add(qty);
        self.trades = self.trades.saturating_add(1);
        self.traded_ns = Some(now_ns);
    }

    /// A cancelled trade leaves the prices as they are, as it does for stop orders.
    pub fn reverse(&mut self, qty: i64) {
        self.volume = (self.volume - qty).max(0);
    }

    /// Each MDEntryType, with its price and any size.
    pub fn entries(&self) -> impl Iterator<Item = (u8, i64, Option<i64>)> + use<> {
        self.prices.into_iter().flat_map(|Prices { open, high, low, last, last_qty }| {
            [
                (entry_type::TRADE, last, Some(last_qty)),
                (entry_type::OPEN, open, None),
                (entry_type::HIGH, high, None),
                (entry_type::LOW, low, None),
            ]
        })
    }
}
