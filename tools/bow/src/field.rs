//! The kinds of field, and how each is read and written.

use std::fmt;

use boltline_market::{Date, Price, Qty, Side};
use jiff::fmt::strtime::BrokenDownTime;
use serde::{Serialize, Serializer};

use crate::assumed::DEPOSIT_SCALE;
use crate::decimal::Decimal;
use crate::ids::{Exchange, Key, Market, Product};

/// The Rust type of each [`Kind`], under the kind's name, for the macros that declare records and servlets.
pub(crate) mod types {
    pub(crate) use boltline_market::{Date, Price, Qty, Side};

    pub(crate) use crate::decimal::{Decimal, Decimal as Scaled};
    pub(crate) use crate::ids::{Exchange, Key, Market, Product};

    pub(crate) type Int = i64;
    pub(crate) type Long = i64;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    /// Text that may hold `^`.
    Keys,
    /// Text that is never shown.
    Secret,
    Int,
    Long,
    Qty,
    Price,
    Decimal,
    Scaled,
    /// Times a scale that depends on the record's market, so a `Row` reads it.
    Strike,
    Date,
    Exchange,
    Market,
    Key,
    Side,
    Product,
}

/// The value of one field. Money and exchange numbers are serialised as strings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// Text from outside, which may hold control characters.
    Text(&'a str),
    /// A count, a code or one of BOW's ids.
    Int(i64),
    /// An exchange's order or trade number.
    Long(i64),
    /// A quantity.
    Qty(Qty),
    /// Rupees for one unit.
    Price(Price),
    /// Any other number.
    Decimal(Decimal),
    /// A deposit or a multiplier, which the wire carries times 10,000.
    Scaled(Decimal),
    /// A day.
    Date(Date),
    /// An exchange.
    Exchange(Exchange),
    /// A market.
    Market(Market),
    /// An instrument.
    Key(Key),
    /// Buy or sell.
    Side(Side),
    /// Intraday or delivery.
    Product(Product),
}

impl Kind {
    /// `None` if `text` is not of this kind.
    pub(crate) fn read(self, text: &str) -> Option<Value<'_>> {
        let number = || Decimal::read(text.trim_end_matches("lacs").trim_end_matches([' ', '%']));
        let int = || number()?.to_int();
        match self {
            Kind::Text | Kind::Keys => Some(Value::Text(text)),
            Kind::Secret => Some(Value::Text("***")),
            Kind::Int => int().map(Value::Int),
            // An exponent would mean that digits have been lost.
            Kind::Long => text.parse().ok().map(Value::Long),
            Kind::Qty => int().map(Qty::new).map(Value::Qty),
            Kind::Price => number()?.to_price().map(Value::Price),
            Kind::Decimal | Kind::Strike => number().map(Value::Decimal),
            Kind::Scaled => Some(Value::Scaled(number()?.over(DEPOSIT_SCALE))),
            Kind::Date => read_date(text).map(Value::Date),
            Kind::Exchange => Exchange::read(text).map(Value::Exchange),
            Kind::Market => Market::read(text).map(Value::Market),
            Kind::Key => Key::read(text).map(Value::Key),
            Kind::Side => match &*text.to_ascii_lowercase() {
                "1" | "buy" => Some(Value::Side(Side::Buy)),
                "2" | "sell" => Some(Value::Side(Side::Sell)),
                _ => None,
            },
            Kind::Product => Product::read(text).map(Value::Product),
        }
    }

    pub(crate) fn described(self) -> &'static str {
        match self {
            Kind::Text | Kind::Keys | Kind::Secret => "text",
            Kind::Int | Kind::Long | Kind::Qty | Kind::Scaled => "a whole number",
            Kind::Price | Kind::Decimal | Kind::Strike => "a number",
            Kind::Date => "a date",
            Kind::Exchange => "an exchange",
            Kind::Market => "a market",
            Kind::Key => "a key, token^exchange^market",
            Kind::Side => "1 (buy) or 2 (sell)",
            Kind::Product => "Y (delivery) or N (intraday)",
        }
    }
}

/// BOW spells a day in many ways, and may follow it with a time. None has the month's number first.
fn read_date(text: &str) -> Option<Date> {
    const FORMATS: [&str; 9] =
        ["%d-%b-%y", "%d-%b-%Y", "%d %b %y", "%d %b %Y", "%b %d %Y", "%d-%m-%y", "%d-%m-%Y", "%d/%m/%Y", "%Y-%m-%d"];
    FORMATS.iter().find_map(|format| {
        let (parsed, end) = BrokenDownTime::parse_prefix(format, text).ok()?;
        let is_whole = !text.as_bytes().get(end).is_some_and(u8::is_ascii_digit);
        // `%Y` also takes a year of two digits.
        parsed.to_date().ok().filter(|date| is_whole && date.year() >= 1900).map(Date::from_civil)
    })
}

pub(crate) fn side_id(side: Side) -> i64 {
    if side == Side::Buy { 1 } else { 2 }
}

impl Value<'_> {
    /// As a request carries it.
    pub(crate) fn wire(self) -> String {
        match self {
            Value::Scaled(number) => (number.times(DEPOSIT_SCALE).raw() / Decimal::from(1).raw()).to_string(),
            Value::Exchange(exchange) => exchange.id().to_string(),
            Value::Market(market) => market.id().to_string(),
            Value::Side(side) => side_id(side).to_string(),
            Value::Product(product) => product.flag().to_owned(),
            other => other.to_string(),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Text(text) => text.fmt(out),
            Value::Int(number) | Value::Long(number) => number.fmt(out),
            Value::Qty(qty) => qty.fmt(out),
            Value::Price(price) => price.fmt(out),
            Value::Decimal(number) | Value::Scaled(number) => number.fmt(out),
            Value::Date(date) => date.fmt(out),
            Value::Exchange(exchange) => exchange.fmt(out),
            Value::Market(market) => market.fmt(out),
            Value::Key(key) => key.fmt(out),
            Value::Side(side) => side.fmt(out),
            Value::Product(product) => product.fmt(out),
        }
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Int(number) => out.serialize_i64(*number),
            Value::Qty(qty) => out.serialize_i64(qty.get()),
            other => out.collect_str(other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_day_is_the_same_day() {
        for text in
            ["03-Aug-26", "03 Aug 2026", "Aug  3 2026", "2026-08-03 00:00:00.000", "03-08-2026", "03/08/2026 13:57"]
        {
            assert_eq!(read_date(text), Some(Date::constant(2026, 8, 3)), "{text}");
        }
        assert_eq!(["31-02-2026", "03/08/26", "03-Aug-20261", "7/25/2019"].map(read_date), [None; 4]);
    }
}
