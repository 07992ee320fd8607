//! An instrument, as the master describes it.

use boltline_market::{Date, Price, Qty};
use serde::Serialize;

use crate::decimal::Decimal;
use crate::ids::{Exchange, Key, Market, Product};

/// What an order needs to know of an instrument. [`columns`](Self::columns) has the rest of its row.
#[derive(Clone, Debug, Serialize)]
pub struct Instrument {
    pub(crate) key: Key,
    pub(crate) exchange_token: i64,
    pub(crate) symbol: String,
    pub(crate) name: String,
    pub(crate) series: String,
    pub(crate) group: String,
    pub(crate) isin: String,
    pub(crate) instrument_type: String,
    pub(crate) expiry: Option<Date>,
    pub(crate) strike: Option<Price>,
    pub(crate) option_type: String,
    pub(crate) lot: Option<Qty>,
    pub(crate) tick: Option<Price>,
    pub(crate) multiplier: Option<Decimal>,
    /// As the master has it, from 1970 or 1980.
    #[serde(skip)]
    pub(crate) expiry_seconds: Option<i64>,
    #[serde(skip)]
    pub(crate) columns: Vec<(String, String)>,
}

impl Instrument {
    /// What requests call it.
    pub fn key(&self) -> Key {
        self.key
    }

    /// The exchange's own code, such as BSE's scrip code.
    pub fn exchange_token(&self) -> i64 {
        self.exchange_token
    }

    /// The share's symbol, or that of the contract's asset.
    pub fn symbol(&self) -> &str {
        &self.symbol
    }

    /// The company's or the contract's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Such as `EQ`, or empty.
    pub fn series(&self) -> &str {
        &self.series
    }

    /// BSE's group of a share, or empty.
    pub fn group(&self) -> &str {
        &self.group
    }

    /// Its ISIN, or empty.
    pub fn isin(&self) -> &str {
        &self.isin
    }

    /// Such as `FUTIDX`, and empty for a share.
    pub fn instrument_type(&self) -> &str {
        &self.instrument_type
    }

    /// A contract's last day.
    pub fn expiry(&self) -> Option<Date> {
        self.expiry
    }

    /// An option's strike, or a repo's tenure in days.
    pub fn strike(&self) -> Option<Price> {
        self.strike
    }

    /// `CE` or `PE` for an option, a repo's settlement type, and otherwise empty.
    pub fn option_type(&self) -> &str {
        &self.option_type
    }

    /// The market lot.
    pub fn lot(&self) -> Option<Qty> {
        self.lot
    }

    /// The step of its prices.
    pub fn tick(&self) -> Option<Price> {
        self.tick
    }

    /// What the quantity times the price is multiplied by, to give a value in rupees.
    pub fn multiplier(&self) -> Option<Decimal> {
        self.multiplier
    }

    /// What `qty` is worth at `price`, or `None` if the master lacks the multiplier. A repo's price is a rate, and
    /// plays no part.
    pub fn value(&self, qty: Qty, price: Price) -> Option<Decimal> {
        let each = if self.key.market == Market::Repo { Decimal::from(1) } else { price.into() };
        Some(each.times(qty.get()).scaled_by(self.multiplier?))
    }

    /// Every column of its row, by the name that the file gives it.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &str)> {
        self.columns.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Its segment's number (1.1.206), which depends on the product.
    pub fn segment(&self, product: Product) -> i64 {
        let futures = match self.key.market {
            Market::Derivative | Market::Currency => 2,
            Market::Commodity => 5,
            Market::Slb => return 2,
            _ => return 1,
        };
        futures + i64::from(self.is_option()) + if product == Product::Delivery { 8 } else { 0 }
    }

    pub(crate) fn is_option(&self) -> bool {
        matches!(&*self.option_type, "CE" | "PE")
    }

    /// The strike as a request carries it, which is -1 for a future.
    pub(crate) fn wire_strike(&self) -> i64 {
        let scale = self.key.market.strike_scale();
        self.strike.and_then(|strike| Decimal::from(strike).times(scale).to_int()).unwrap_or(-1)
    }
}

/// The day from which an exchange counts its seconds.
pub(crate) fn epoch(exchange: Exchange) -> jiff::civil::DateTime {
    jiff::civil::date(if matches!(exchange, Exchange::Nse | Exchange::Ncdex) { 1980 } else { 1970 }, 1, 1)
        .at(0, 0, 0, 0)
}

pub(crate) fn date_at(exchange: Exchange, seconds: i64) -> Option<Date> {
    Some(Date::from_civil(epoch(exchange).checked_add(jiff::SignedDuration::from_secs(seconds)).ok()?.date()))
}

pub(crate) fn seconds_at(exchange: Exchange, date: Date) -> i64 {
    date.civil().at(0, 0, 0, 0).duration_since(epoch(exchange)).as_secs()
}
