//! Every reading that the specification leaves open or contradicts. `docs/bow.md` lists them.
//!
//! These have no value or function of their own:
//! - A request is a form in a POST. Cookies are kept. A failure comes with HTTP status 200.
//! - A parameter that is to be "blank" is sent empty.
//! - A failed login has no code, so each is taken for a wrong password.
//! - Compression is never asked for.
//! - A message of an unknown type is skipped, any type may come on either gateway, and trailing fields may be extra
//!   or missing. A blank field of a quote means no change.
//! - Field 2 of message 69 is the index, and not an exchange.
//! - Subscriptions are made again after each reconnection.
//! - The prices of HTTP orders in equity, and all prices in lists and in message 75, are rupees.
//! - Every order for the member's own account names it as a multi-leg order does, and the lists do the same.
//! - A second connection to the order gateway, which a cancellation over TCP may make, leaves the first alone.
//! - The quantity of a modification is the order's new pending quantity.
//! - `GetMarketByPrice` is given a segment's number, and answers with a market's.
//! - A cancellation over TCP names one order, in both `ID` and `Field4`.
//! - An order is known by its exchange number, its remarks or any of its ids, since the id changes with each event.
//! - Where a table and its example disagree on a position, the table is followed. ListTopLoser has ListTopGainer's
//!   columns.
//! - The master may be zipped, and its columns are found by name, whatever their letter case or doubled letters.
//! - A parameter's name that the text has damaged is spelt like its neighbours, such as `MWTROWSTATE`.

use boltline_market::Price;

use crate::decimal::Decimal;
use crate::ids::{Exchange, Key, Market};

/// Nothing is escaped, so no value may hold the separator of fields, records or keys.
pub(crate) const SEPARATORS: [char; 3] = ['|', '~', '^'];

/// Deposits, their multipliers and the amounts of messages 82 and 92 are written times this.
pub(crate) const DEPOSIT_SCALE: i64 = 10_000;

/// The header's market column is one character wide, so an order in market 10 has to go by HTTP.
pub(crate) fn fits_the_tcp_header(market: Market) -> bool {
    market.id() < 10
}

/// Whether a line, without its LF and any CR before that, is only the server's sign of life.
pub(crate) fn is_keep_alive(line: &str) -> bool {
    line.trim().is_empty() || line.starts_with("Dummy")
}

/// Message 76's price is rupees if it has a point, and otherwise scaled.
pub(crate) fn trade_price(text: &str, market: Market) -> Option<Price> {
    Decimal::read(text)?.over(if text.contains('.') { 1 } else { market.scale() }).to_price()
}

/// Whether a confirmation's price can be that of the request. The examples of message 75 show both units.
pub(crate) fn is_same_price(asked: Price, confirmed: Price, market: Market) -> bool {
    let (asked, confirmed) = (Decimal::from(asked), Decimal::from(confirmed));
    asked == confirmed || asked.times(market.scale()) == confirmed || asked == confirmed.times(market.scale())
}

/// The market of a record that has only an instrument type, as far as its strike's scale depends on it.
pub(crate) fn market_of_type(instrument_type: &str) -> Market {
    match instrument_type {
        "OPTCUR" | "OPTIRC" | "OPTIRD" => Market::Currency,
        _ => Market::Derivative,
    }
}

/// Whether a line of the activity log is about a trade, going by its examples.
pub(crate) fn is_trade_activity(activity: &str) -> bool {
    activity.starts_with("Trade")
}

/// What the master's tick sizes are multiplied by, going by its examples.
pub(crate) fn tick_scale(exchange: Exchange, market: Market) -> i64 {
    match (exchange, market) {
        (_, Market::Currency) => 10_000_000,
        (Exchange::Nse, Market::Commodity) => 10_000,
        _ => 100,
    }
}

/// Whether it is a bond that is quoted for each Rs 100 of face value, going by its group on BSE.
pub(crate) fn has_clean_price(key: Key, group: &str) -> bool {
    key.market == Market::Equity && ["FC", "GC"].iter().any(|clean| group.eq_ignore_ascii_case(clean))
}

/// The first field of the login reply's optional sixth record: first login, about to expire, and expired.
pub(crate) const PASSWORD_NOTICES: [&str; 3] = ["14", "15", "16"];
