//! The made-up instruments, one or more for each table of the master, and their day so far.

use std::path::Path;

use boltline_market::{Date, Price, Qty, Side};
use jiff::ToSpan;
use jiff::civil::DateTime;
use rusqlite::Connection;

use super::draft::scaled;
use crate::assumed::tick_scale;
use crate::decimal::Decimal;
use crate::ids::Exchange::{self, Bse, Mcx, Ncdex, Nse};
use crate::ids::Key;
use crate::ids::Market::{self, Commodity, Currency, Derivative, Equity, Itp, Repo, Slb};
use crate::instrument::{Instrument, seconds_at};
use crate::master::tables::{Role, TABLES, Table};

/// How many lots other members quote at each of five prices on each side.
const LOTS_A_LEVEL: i64 = 100;
/// A day of ticks a second apart.
const MAX_TICKS: usize = 86_400;

/// Token, exchange, market, symbol, name, type, strike, lot, multiplier, and yesterday's close in rupees.
type Terms = (i64, Exchange, Market, &'static str, &'static str, &'static str, i32, i64, i64, i32);

const INSTRUMENTS: [Terms; 15] = [
    (101, Bse, Equity, "ASTER", "ASTER MILLS LTD", "", 0, 1, 1, 1000),
    (102, Bse, Equity, "BIRCH", "BIRCH PAPER LTD", "", 0, 1, 1, 250),
    (100_101, Nse, Equity, "ASTER", "ASTER MILLS LTD", "", 0, 1, 1, 1000),
    (201, Bse, Derivative, "ASTER", "ASTERFUT", "FUTSTK", 0, 25, 1, 1005),
    (202, Bse, Derivative, "ASTER", "ASTER1000CE", "OPTSTK", 1000, 25, 1, 20),
    (301, Bse, Commodity, "TIN", "TINFUT", "FUTCOM", 0, 1, 100, 2400),
    (401, Bse, Currency, "USDINR", "USDINRFUT", "FUTCUR", 0, 1, 1000, 85),
    (601, Bse, Slb, "ASTERSLB", "ASTERSLB", "SLBINS", 0, 1, 1, 5),
    (901, Bse, Repo, "CBAAA1TO5", "", "NT", 5, 1, 10_000, 7),
    (1001, Bse, Itp, "CEDAR", "CEDAR LABS LTD", "ITPINS", 0, 1, 1, 60),
    (201, Nse, Derivative, "BIRCH", "BIRCHFUT", "FUTSTK", 0, 100, 1, 252),
    (301, Nse, Commodity, "ZINC", "ZINCFUT", "FUTBAS", 0, 1, 100, 270),
    (401, Nse, Currency, "EURINR", "", "FUTCUR", 0, 1, 1000, 98),
    (301, Ncdex, Commodity, "MILLET", "MILLETFUT", "FUTCOM", 0, 10, 10, 2300),
    (301, Mcx, Commodity, "LEAD", "LEADFUT", "FUTCOM", 0, 1, 1000, 180),
];

/// What other members bid or ask.
pub(super) struct Quote {
    pub(super) side: Side,
    pub(super) price: Price,
    pub(super) qty: Qty,
}

pub(super) struct Tick {
    pub(super) time: DateTime,
    pub(super) price: Price,
    pub(super) qty: Qty,
}

pub(super) struct Listing {
    pub(super) instrument: Instrument,
    pub(super) close: Price,
    pub(super) quotes: Vec<Quote>,
    /// The latest, and never empty.
    pub(super) ticks: Vec<Tick>,
}

pub(super) fn listings(now: DateTime) -> Vec<Listing> {
    let expiry = Date::from_civil(now.date().saturating_add(30.days()));
    let listing = |(token, exchange, market, symbol, name, instrument_type, strike, lot, multiplier, close): Terms| {
        let (is_share, close) = (market == Equity, Price::rupees(close));
        let only_if = |is_so: bool, text: &str| if is_so { text.to_owned() } else { String::new() };
        let instrument = Instrument {
            key: Key::new(token, exchange, market),
            exchange_token: 980_000 + 10_000 * exchange.id() + token % 10_000,
            symbol: symbol.to_owned(),
            name: name.to_owned(),
            series: only_if(is_share, "EQ") + &only_if(market == Repo, "CB"),
            group: only_if(is_share && exchange == Bse, "A"),
            isin: only_if(is_share, &format!("INE{:03}Z01010", token % 1000)),
            instrument_type: instrument_type.to_owned(),
            expiry: (!is_share).then_some(expiry),
            expiry_seconds: (!is_share).then(|| seconds_at(exchange, expiry)),
            strike: (strike > 0).then(|| Price::rupees(strike)),
            option_type: only_if(instrument_type.starts_with("OPT"), "CE") + &only_if(market == Repo, "T0"),
            lot: Some(Qty::new(lot)),
            tick: Some(if market == Currency { Price::from_raw(250_000) } else { Price::paise(5) }),
            multiplier: Some(multiplier.into()),
            columns: Vec::new(),
        };
        let mut listing = Listing { instrument, close, quotes: Vec::new(), ticks: Vec::new() };
        listing.move_to(close, now);
        listing
    };
    INSTRUMENTS.map(listing).into()
}

impl Listing {
    pub(super) fn tick(&self) -> i64 {
        self.instrument.tick.map_or(1, Price::raw)
    }

    pub(super) fn lot(&self) -> i64 {
        self.instrument.lot.map_or(1, Qty::get)
    }

    pub(super) fn last(&self) -> Price {
        self.ticks.last().map_or(self.close, |tick| tick.price)
    }

    pub(super) fn change(&self) -> Price {
        Price::from_raw(self.last().raw() - self.close.raw())
    }

    /// A fifth each way.
    pub(super) fn band(&self) -> (Price, Price) {
        (Price::from_raw(self.close.raw() / 5 * 4), Price::from_raw(self.close.raw() / 5 * 6))
    }

    pub(super) fn value(&self, qty: Qty, price: Price) -> Decimal {
        self.instrument.value(qty, price).unwrap_or_default()
    }

    pub(super) fn check_price(&self, price: Price) -> Result<(), String> {
        let (low, high) = self.band();
        if price.raw() % self.tick() != 0 {
            Err(format!("Price {price} is not a multiple of the tick"))
        } else if !(low..=high).contains(&price) {
            Err(format!("Price {price} is outside the band of {low} to {high}"))
        } else {
            Ok(())
        }
    }

    /// Other members trade a lot at `price`, and quote round it.
    pub(super) fn move_to(&mut self, price: Price, now: DateTime) {
        let quote = |(side, level): (Side, i64)| Quote {
            side,
            price: Price::from_raw(price.raw() - side.sign() * level * self.tick()),
            qty: Qty::new(LOTS_A_LEVEL * self.lot()),
        };
        self.quotes = (1..=5).flat_map(|level| [(Side::Buy, level), (Side::Sell, level)]).map(quote).collect();
        self.print(Tick { time: now, price, qty: Qty::new(self.lot()) });
    }

    pub(super) fn print(&mut self, tick: Tick) {
        if self.ticks.len() == MAX_TICKS {
            self.ticks.drain(..MAX_TICKS / 2);
        }
        self.ticks.push(tick);
    }
}

/// Writes a new `master.db`.
pub(super) fn write_master(listings: &[Listing], path: &Path) -> rusqlite::Result<()> {
    let mut connection = Connection::open(Path::new(".").join(path))?;
    let file = connection.transaction()?;
    for table in TABLES {
        let views = TABLES.iter().filter(|view| view.name == table.name);
        let mut columns: Vec<_> = views.flat_map(|view| view.columns).map(|(_, name)| *name).collect();
        columns.sort_unstable();
        columns.dedup();
        file.execute(&format!("CREATE TABLE IF NOT EXISTS {} ({})", table.name, columns.join(", ")), [])?;
        let is_its = |instrument: &&Instrument| {
            (instrument.key.exchange, instrument.key.market) == (table.exchange, table.market)
        };
        for instrument in listings.iter().map(|listing| &listing.instrument).filter(is_its) {
            let (names, values): (Vec<_>, Vec<_>) =
                table.columns.iter().map(|&(role, name)| (name, cell(table, instrument, role))).unzip();
            let insert = format!(
                "INSERT INTO {} ({}) VALUES ({})",
                table.name,
                names.join(", "),
                vec!["?"; names.len()].join(", ")
            );
            file.execute(&insert, rusqlite::params_from_iter(values))?;
        }
    }
    file.commit()
}

fn cell(table: &Table, instrument: &Instrument, role: Role) -> String {
    match role {
        Role::Token => instrument.key.token.to_string(),
        Role::ExchangeToken => instrument.exchange_token.to_string(),
        Role::Symbol => instrument.symbol.clone(),
        Role::Name => instrument.name.clone(),
        Role::Series => instrument.series.clone(),
        Role::Group => instrument.group.clone(),
        Role::Isin => instrument.isin.clone(),
        Role::InstrumentType => instrument.instrument_type.clone(),
        Role::Expiry => instrument.expiry_seconds.unwrap_or(0).to_string(),
        Role::Strike => instrument.strike.map_or(-1, |strike| scaled(strike, table.strike_scale)).to_string(),
        Role::OptionType => instrument.option_type.clone(),
        Role::Lot => instrument.lot.unwrap_or_default().to_string(),
        Role::Tick => scaled(instrument.tick.unwrap_or_default(), tick_scale(table.exchange, table.market)).to_string(),
        Role::Multiplier => scaled(instrument.multiplier.unwrap_or_default(), 1).to_string(),
        Role::Divisor => "1".to_owned(),
    }
}
