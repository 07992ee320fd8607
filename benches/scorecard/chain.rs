//! The desk's instruments: the options of one underlying over three expiries, and a future for each expiry.

use boltline::{Date, Delta, Instrument, OptionType, Price, Qty, Segment, Side, today};

use crate::Result;
use crate::desk::PARTITION;

pub const UNDERLYING: &str = "INDEX";
/// Listed so that the `restricted` limits have something to name. It is never traded.
pub const RESTRICTED: u64 = 800_000;
/// The other four products follow it.
pub const RESTRICTED_PRODUCT: i32 = FUTURES_PRODUCT - 1;
/// This many options in a row share an expiry, and so can share a mass quote.
pub const BLOCK: u64 = 10;
pub const EXPIRIES: u64 = 3;

const FIRST_FUTURE: u64 = 900_000;
const FIRST_OPTION: u64 = 1_000_000;
const FUTURES_PRODUCT: i32 = 20;
const TICK: Price = Price::paise(5);
const LOT: i64 = 20;

pub fn lots(count: u64) -> Qty {
    Qty::new(count as i64 * LOT)
}

/// An option or a future. All its terms follow from its id, so the responder needs no list.
#[derive(Clone, Copy)]
pub struct Contract(pub u64);

impl Contract {
    pub fn option(n: u64) -> Self {
        Self(FIRST_OPTION + n)
    }

    /// `None` for an id from outside the chain.
    pub fn with_id(id: u64) -> Option<Self> {
        (id >= FIRST_FUTURE).then_some(Self(id))
    }

    pub fn all(options: u64) -> impl Iterator<Item = Self> {
        (0..options).map(Self::option).chain((FIRST_FUTURE..FIRST_FUTURE + EXPIRIES).map(Self))
    }

    /// The future of the same expiry.
    pub fn future(self) -> Self {
        Self(FIRST_FUTURE + self.expiry())
    }

    fn option_number(self) -> Option<u64> {
        self.0.checked_sub(FIRST_OPTION)
    }

    fn expiry(self) -> u64 {
        self.option_number().map_or(self.0 - FIRST_FUTURE, |n| n / BLOCK % EXPIRIES)
    }

    pub fn is_put(self) -> bool {
        self.option_number().is_some_and(|n| n % 2 == 1)
    }

    /// The futures are one product, and the options of each expiry another.
    pub fn product(self) -> i32 {
        FUTURES_PRODUCT + self.option_number().map_or(0, |_| 1 + self.expiry() as i32)
    }

    /// The price that lies this many ticks above the close.
    pub fn price(self, ticks: i64) -> Price {
        let close = Price::rupees(self.option_number().map_or(80_000, |n| 200 + (n % 100) as i32));
        Price::from_raw(close.raw() + ticks * TICK.raw())
    }

    /// One of ten prices. Bids lie below the close and offers above it, so the desk never crosses itself.
    pub fn limit(self, side: Side, choice: u64) -> Price {
        self.price(-side.sign() * (1 + choice % 10) as i64)
    }

    /// One of the deltas that the contract can have.
    pub fn delta(self, choice: u64) -> Delta {
        let percent = if self.option_number().is_some() { 5 + choice % 91 } else { 100 + choice % 2 };
        Delta::from_raw(Delta::ONE.raw() / 100 * percent as i64 * if self.is_put() { -1 } else { 1 })
    }

    fn instrument(self) -> Result<Instrument> {
        let expiry = Date::new(today().year() + 1, 1 + self.expiry() as i8, 25)?;
        let future = listed(self.0, self.product())?.with_close(self.price(0));
        let future = future.with_underlying(UNDERLYING).with_expiry(expiry);
        let Some(n) = self.option_number() else { return Ok(future) };
        let place_in_expiry = n / (BLOCK * EXPIRIES) * BLOCK + n % BLOCK;
        let strike = Price::rupees(70_000 + 100 * (place_in_expiry / 2) as i32);
        Ok(future.with_option(if self.is_put() { OptionType::Put } else { OptionType::Call }, strike))
    }
}

fn listed(id: u64, product: i32) -> Result<Instrument> {
    Ok(Instrument::new(id, format!("C{id}"), Segment::EquityDerivatives, PARTITION, product, TICK, lots(1))?)
}

pub fn instruments(options: u64) -> Result<Vec<Instrument>> {
    Contract::all(options).map(Contract::instrument).chain([listed(RESTRICTED, RESTRICTED_PRODUCT)]).collect()
}
