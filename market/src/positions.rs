//! Reads a file of positions, for the engine that opens a day with it and for the tool that closes that day.

use std::{fs::File, io::Read, path::Path};

use crate::{
    Date, InstrumentId, Price, Side,
    sheet::{self, Field, SHARES, Sheet, describe, side_of},
    table::{Column, Row, TableError},
};

const MAX_ROWS: usize = 1_000_000;

const INSTRUMENT: Field = Field::key("instrument", &["instrument id", "scrip code", "security code"]);
const QTY: Field = Field::amount("qty", &["net qty", "net position", "opening qty"], SHARES);
const LONG: Field = Field::amount("long_qty", &["long", "buy", "buy qty"], SHARES);
const SHORT: Field = Field::amount("short_qty", &["short", "sell", "sell qty"], SHARES);
const SIDE: Field = Field::note("side", &["direction", "buy/sell", "b/s", "long/short", "l/s"]);
const STRATEGY: Field = Field::key("strategy", &[]);
const CLIENT: Field = Field::key("client", &["client code", "client id", "UCC"]).or_perhaps(OTHER_CLIENTS);
#[rustfmt::skip]
const OTHER_CLIENTS: &[&str] = &[
    "account", "account code", "account no", "account id", "acct", "a/c", "a/c code", "a/c no", "party", "party code",
    "party id", "customer", "customer code", "customer id", "trading code", "trading account",
];
const PRICES: &[&str] = &["rate", "avg price", "average price", "avg rate", "cost price", "avg cost", "average cost"];
/// A cost may be the whole position's, and a price of buying is not what a short position cost.
#[rustfmt::skip]
const OTHER_PRICES: &[&str] = &[
    "cost", "unit cost", "cost per share", "cost rate", "avg", "average", "average rate", "net avg", "net price",
    "net rate", "buy avg", "buy average", "buy avg price", "avg buy price", "buy price", "buy rate", "sell avg",
    "sell price", "sell rate", "purchase price", "purchase rate", "entry price",
];
const PRICE: Field = Field::rate("price", PRICES, sheet::PRICE).or_perhaps(OTHER_PRICES);
const SYMBOL: Field = Field::note("symbol", &[]);
const DATE: Field = Field::note("date", &[]);
const EXPIRY: Field = Field::note("expiry", &["expiry date"]);
const FIELDS: [Field; 11] = [INSTRUMENT, QTY, LONG, SHORT, SIDE, STRATEGY, CLIENT, PRICE, SYMBOL, DATE, EXPIRY];

/// One row of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    /// It may be bare.
    pub instrument: InstrumentId,
    /// The places of the cells that may name the instrument too, by its symbol or in other words.
    pub names: &'a [usize],
    /// Units, negative if short.
    pub qty: i64,
    /// Empty if it is no strategy's.
    pub strategy: &'a str,
    /// Empty if it is no client's.
    pub client: &'a str,
    /// What a unit cost.
    pub price: Option<Price>,
    /// The contract's last trading day, if the row gives one that can be read.
    pub expiry: Option<Date>,
    /// The row gives the trading day that it closes, as those of `boltline journal reconcile` do.
    pub is_stamped: bool,
    /// The quantity's heading says that it counts units, as `qty (units)` does.
    pub says_units: bool,
}

/// What is known of a file once it has been read.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The trading day that it closes, if it has a `date` column.
    pub stamp: Option<Date>,
    /// The columns that were not used.
    pub unknown: Vec<String>,
}

/// Opens a regular file. Opening a named pipe would wait for ever.
pub fn open(path: &Path) -> Result<File, TableError> {
    if !path.metadata().map_err(TableError::of_file)?.is_file() {
        return Err(TableError::of_file("it is not a regular file"));
    }
    File::open(path).map_err(TableError::of_file)
}

/// Shows each position to `each`.
pub fn read(
    source: impl Read,
    mut each: impl FnMut(&Row, Position<'_>) -> Result<(), TableError>,
) -> Result<Summary, TableError> {
    let mut sheet = Sheet::open(source, &FIELDS, &[INSTRUMENT, QTY])?;
    let columns = Columns::of(&sheet)?;
    let (mut stamp, mut rows) = (None, 0);
    while let Some(row) = sheet.next_row()? {
        rows += 1;
        if rows > MAX_ROWS {
            return Err(row.error(format_args!("the limit is {MAX_ROWS} rows")));
        }
        if let Some(column) = filled(row, columns.date) {
            let date = row.date(column)?;
            if *stamp.get_or_insert(date) != date {
                let why = "differs from an earlier row's: it is the trading day that the whole file closes, \
                           so if it is something else, give the column another heading";
                return Err(row.cell_error(column, why));
            }
        }
        let qty = columns.qty(row)?;
        // A day that closes flat has only such a row to carry its date.
        if qty != 0 || !row.text(columns.instrument).is_empty() {
            each(row, columns.position(row, qty)?)?;
        }
    }
    Ok(Summary { stamp, unknown: sheet.unknown() })
}

struct Columns {
    instrument: Column,
    names: Vec<usize>,
    says_units: bool,
    size: Size,
    side: Option<Column>,
    strategy: Option<Column>,
    client: Option<Column>,
    price: Option<Column>,
    date: Option<Column>,
    expiry: Option<Column>,
}

enum Size {
    Net(Column),
    /// A `qty` beside them must be their difference.
    Sides {
        long: Column,
        short: Column,
        net: Option<Column>,
    },
}

impl Columns {
    fn of(sheet: &Sheet<'_>) -> Result<Self, TableError> {
        let (instrument, header) = (sheet.required(INSTRUMENT)?, sheet.header());
        let size = match (sheet.find(LONG), sheet.find(SHORT)) {
            (None, None) => Size::Net(sheet.required(QTY)?),
            (Some(long), Some(short)) => Size::Sides { long, short, net: sheet.find(QTY) },
            (Some(alone), None) | (None, Some(alone)) => {
                return Err(header.error(format_args!(
                    "column {} seems to say which positions are short, and is not understood: \
                     call it side, or give both long_qty and short_qty, or remove it and make short quantities negative",
                    describe(header, alone.place)
                )));
            }
        };
        let says_units = |column: Column| {
            let heading = header.text(column).to_ascii_lowercase();
            heading.contains("units") || heading.contains("shares")
        };
        Ok(Self {
            instrument,
            names: sheet.find(SYMBOL).map(|column| column.place).into_iter().chain(sheet.security_names()).collect(),
            says_units: [QTY, LONG, SHORT].into_iter().filter_map(|field| sheet.find(field)).any(says_units),
            size,
            side: sheet.find(SIDE),
            strategy: sheet.optional(STRATEGY)?,
            client: sheet.optional(CLIENT)?,
            price: sheet.optional(PRICE)?,
            date: sheet.find(DATE),
            expiry: sheet.find(EXPIRY),
        })
    }

    fn position<'a>(&'a self, row: &'a Row, qty: i64) -> Result<Position<'a>, TableError> {
        let has_segment = row.text(self.instrument).contains(':');
        let text = |column: Option<Column>| column.map_or("", |column| row.text(column));
        Ok(Position {
            instrument: if has_segment { row.parse(self.instrument)? } else { row.id(self.instrument)?.into() },
            names: &self.names,
            qty,
            strategy: text(self.strategy),
            client: text(self.client),
            price: filled(row, self.price).map(|column| row.written_price(column)).transpose()?,
            expiry: self.expiry.and_then(|column| row.date(column).ok()),
            is_stamped: !text(self.date).is_empty(),
            says_units: self.says_units,
        })
    }

    fn qty(&self, row: &Row) -> Result<i64, TableError> {
        let (long, short, net) = match self.size {
            Size::Net(column) => return self.on_its_side(row, row.count(column)?),
            Size::Sides { long, short, net } => (long, short, net),
        };
        let units = |column| filled(row, Some(column)).map_or(Ok(0), |column| row.count(column));
        if units(long)? < 0 {
            return Err(row.cell_error(long, "is negative"));
        }
        let qty = units(long)? - units(short)?.saturating_abs();
        if let Some(net) = net
            && self.on_its_side(row, row.count(net)?)? != qty
        {
            return Err(row.cell_error(net, format_args!("is not the long quantity less the short, which is {qty}")));
        }
        match self.side {
            Some(side) if self.on_its_side(row, qty)? != qty => Err(row.cell_error(side, "contradicts the quantities")),
            _ => Ok(qty),
        }
    }

    /// A short position may be written with or without its sign.
    fn on_its_side(&self, row: &Row, qty: i64) -> Result<i64, TableError> {
        let Some(column) = self.side.filter(|_| qty != 0) else { return Ok(qty) };
        match side_of(row.text(column)) {
            Some(Side::Buy) if qty < 0 => Err(row.cell_error(column, format_args!("contradicts the quantity {qty}"))),
            Some(Side::Buy) => Ok(qty),
            Some(Side::Sell) => Ok(-qty.saturating_abs()),
            None => Err(row.cell_error(column, "is not buy, sell, long or short")),
        }
    }
}

fn filled(row: &Row, column: Option<Column>) -> Option<Column> {
    column.filter(|column| !row.text(*column).is_empty())
}
