//! `boltline journal export trades`: a row for each execution, and one that reverses each that was taken back.

use std::fmt::{self, Display};

use boltline::{Instrument, Multiplier, Price};

use super::book::{Book, read_books};
use super::execution::{Deal, Execution, Trade};
use super::ist::Ist;
use super::orders::side_word;
use super::source::{self, Source};
use crate::failure::Result;
use crate::output::log;
use crate::sheet::{Sheet, optional, text, value};

const HEADINGS: [&str; 25] = [
    "date",
    "time_ist",
    "exchange_time_ist",
    "session",
    "segment",
    "strategy",
    "id",
    "status",
    "instrument",
    "side",
    "qty",
    "price",
    "value",
    "client_code",
    "algo_id",
    "order_id",
    "exec_id",
    "trade_id",
    "multiplier",
    "symbol",
    "expiry",
    "strike",
    "option_type",
    "trader_id",
    "location_id",
];

struct Row<'a> {
    book: &'a Book,
    execution: &'a Execution,
    status: &'static str,
    deal: Deal,
    sign: i64,
    trade: Option<&'a Trade>,
}

pub fn run(args: source::Args) -> Result {
    let mut source = Source::open(&args)?;
    let books = read_books(&mut source)?;
    let mut rows: Vec<Row<'_>> =
        books.iter().flat_map(|book| book.executions().flat_map(|it| rows_of(book, it))).collect();
    rows.sort_by_key(|row| row.deal.time_ns);
    let mut sheet = Sheet::new(HEADINGS)?;
    let (masters, mut unvalued, mut unlisted) = (source.instruments(), 0, 0);
    for Row { book, execution, status, deal, sign, trade } in rows {
        let multiplier = book.multiplier(execution.instrument);
        unvalued += u64::from(multiplier.is_none());
        let listed = masters.as_ref().ok().and_then(|masters| masters.get(execution.instrument));
        unlisted += u64::from(listed.is_none());
        let (time, owner, qty) = (Ist(deal.time_ns), execution.owner.as_deref(), sign * i64::from(deal.qty));
        sheet.row([
            value(time.date()),
            value(time.clock()),
            optional(trade.and_then(|trade| trade.transact_time_ns).map(|time_ns| Ist(time_ns).clock())),
            text(&book.session),
            optional(execution.instrument.segment().map(|segment| segment.as_str())),
            text(owner.and_then(|owner| owner.strategy.as_deref()).unwrap_or_default()),
            optional(owner.map(|owner| owner.id)),
            value(status),
            value(execution.instrument.get()),
            optional(deal.side.map(side_word)),
            value(qty),
            value(deal.price),
            optional(multiplier.map(|multiplier| worth(qty, deal.price, multiplier))),
            text(trade.map(|it| &*it.client).or(owner.map(|it| &*it.client)).unwrap_or_default()),
            text(trade.map(|it| &*it.algo_id).or(owner.map(|it| &*it.algo_id)).unwrap_or_default()),
            optional(execution.order_id),
            value(execution.exec_id),
            optional(trade.map(|trade| trade.trade_id)),
            optional(multiplier),
            text(listed.map(Instrument::symbol).unwrap_or_default()),
            optional(listed.and_then(Instrument::expiry)),
            optional(listed.and_then(Instrument::strike)),
            optional(listed.and_then(Instrument::option_type).map(|it| it.as_str())),
            optional(trade.and_then(|trade| trade.trader_id).or(owner.map(|owner| owner.trader_id))),
            optional(trade.and_then(|trade| trade.location_id)),
        ])?;
    }
    sheet.finish()?;
    if unvalued > 0 {
        log("warning", format_args!("{unvalued} rows have no value: the journal lacks their contracts' multipliers"));
    }
    if unlisted > 0 {
        let why = masters.err().unwrap_or_else(|| "the master files do not list their instruments".to_owned());
        log("note", format_args!("{unlisted} rows have no symbol, expiry or strike: {why}"));
    }
    source.remarks().map(|remarks| remarks.warn_of_all())
}

fn rows_of<'a>(book: &'a Book, execution: &'a Execution) -> Vec<Row<'a>> {
    let Some(deal) = execution.deal() else { return Vec::new() };
    let row =
        |status, time_ns, sign, trade| Row { book, execution, status, deal: Deal { time_ns, ..deal }, sign, trade };
    let status = if execution.trade.is_some() { "confirmed" } else { "unconfirmed" };
    let first_ns = execution.heard_ns().unwrap_or(deal.time_ns);
    let mut rows = vec![row(status, first_ns, 1, execution.trade.as_ref())];
    rows.extend(execution.cancellation.as_ref().map(|it| row("cancelled", it.deal.time_ns, -1, Some(it))));
    rows.extend(execution.voided_at().map(|time_ns| row("voided", time_ns, -1, None)));
    rows
}

/// Quantity times price times the multiplier in rupees, to eight decimals: a bond's tick is finer than a paisa.
fn worth(qty: i64, price: Price, multiplier: Multiplier) -> impl Display {
    // The quantity has 32 bits, so this cannot overflow.
    let raw = i128::from(qty) * i128::from(price.raw()) * i128::from(multiplier.numerator());
    let (raw, rupee) = (raw / i128::from(multiplier.denominator()), u128::from(Price::rupees(1).raw().unsigned_abs()));
    let (rupees, rest) = (raw.unsigned_abs() / rupee, raw.unsigned_abs() % rupee);
    let sign = if raw < 0 { "-" } else { "" };
    fmt::from_fn(move |f| write!(f, "{sign}{rupees}.{:0<2}", format!("{rest:08}").trim_end_matches('0')))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_exact_at_any_size() {
        let worth = |qty, price, times, over| worth(qty, price, Multiplier::new(times, over).unwrap()).to_string();
        assert_eq!(worth(3, Price::from_raw(10_000_250_000), 1, 1), "300.0075");
        assert_eq!(worth(-10, Price::paise(5), 1, 1), "-0.50");
        assert_eq!(worth(2_000_000_000, Price::rupees(80_000), 1, 1), "160000000000000.00");
        assert_eq!(worth(3, Price::from_raw(8_800_250_000), 1000, 1), "264007.50");
        assert_eq!(worth(-7, Price::paise(9_955), 1, 10), "-69.685");
    }
}
