//! `boltline bow orders`, `trades` and `positions`.

use std::fmt::Display;

use boltline_bow::records::{OrderRow, Position, TradeRow};
use boltline_bow::servlets::{ListNetPosition, ListOrder, ListTrade};
use boltline_bow::{Client, Instrument, Key, Row, Value};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Desk;
use crate::failure::{Failure, Result};
use crate::output::{Output, log};
use crate::sheet::{self, Sheet};
use crate::table::{Table, or_dash};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    desk: Desk,
    /// Only this client's
    #[arg(long, value_name = "CODE", default_value = "", hide_default_value = true)]
    client: String,
    /// Only this symbol's, or this contract's, such as ASTER1000CE
    #[arg(long, default_value = "", hide_default_value = true)]
    symbol: String,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print JSON Lines, with every field
    #[arg(long)]
    json: bool,
}

/// A row's fields, after one more.
pub struct Tagged<'a> {
    pub tag: (&'a str, &'a str),
    pub row: &'a Row,
}

impl Serialize for Tagged<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_map(None)?;
        object.serialize_entry(self.tag.0, self.tag.1)?;
        self.row.fields().try_for_each(|(name, value)| object.serialize_entry(&name, &value))?;
        object.end()
    }
}

/// What tells an instrument's contracts apart. A table leaves out those that none of its rows has.
const CONTRACT: [&str; 3] = ["expiry", ">strike", "option_type"];

pub fn orders(args: &Args) -> Result {
    let rows = select(args, OrderRow::key, |bow, client, symbol| {
        Ok(bow.call(ListOrder::new().user_id(bow.user_id()?).client(client).symbol(symbol))?.orders().to_vec())
    })?;
    let columns = [
        ">id",
        "order_number",
        "key",
        "exchange",
        "symbol",
        "instrument_type",
        "expiry",
        ">strike",
        "option_type",
        "side",
        ">qty",
        ">leaves",
        ">price",
        ">trigger",
        "product",
        "client",
        "time",
    ];
    print(args, &rows, OrderRow::key, columns)
}

pub fn trades(args: &Args) -> Result {
    let rows = select(args, TradeRow::key, |bow, client, symbol| {
        Ok(bow.call(ListTrade::new().user_id(bow.user_id()?).client(client).symbol(symbol))?.trades().to_vec())
    })?;
    let columns = [
        ">trade_number",
        "order_number",
        "key",
        "exchange",
        "symbol",
        "instrument_type",
        "expiry",
        ">strike",
        "option_type",
        "side",
        ">qty",
        ">price",
        ">value",
        "product",
        "client",
        "time",
    ];
    print(args, &rows, TradeRow::key, columns)
}

pub fn positions(args: &Args) -> Result {
    let rows = select(args, Position::key, |bow, client, symbol| {
        Ok(bow.call(ListNetPosition::new().client(client).symbol(symbol))?.detailed().to_vec())
    })?;
    let columns = [
        "key",
        "symbol",
        "expiry",
        ">strike",
        "option_type",
        "client",
        "product",
        ">buy_qty",
        ">buy_price",
        ">sell_qty",
        ">sell_price",
        ">net_qty",
        ">mtm_and_profit",
    ];
    print(args, &rows, Position::key, columns)
}

/// The rows that `list` gives for a client's code and a symbol. BOW answers a name that it does not know with an empty
/// list, so the names are then looked up, and it is asked again if it knows them by others.
fn select<R>(
    args: &Args,
    key: fn(&R) -> Key,
    list: impl Fn(&mut Client, &str, &str) -> Result<Vec<R>>,
) -> Result<Vec<R>> {
    let mut bow = args.desk.client()?;
    let rows = list(&mut bow, &args.client, &args.symbol)?;
    if !rows.is_empty() {
        return Ok(rows);
    }
    let client = match args.client.as_str() {
        "" => String::new(),
        code => bow.find_account(code)?.code().to_owned(),
    };
    let named = instruments_named(&mut bow, &args.symbol)?;
    let symbol = named.first().map_or(&*args.symbol, Instrument::symbol);
    if client == args.client && symbol == args.symbol {
        return Ok(rows);
    }
    let mut rows = list(&mut bow, &client, symbol)?;
    rows.retain(|row| named.is_empty() || named.iter().any(|instrument| instrument.key() == key(row)));
    Ok(rows)
}

/// Empty if there is no name, or no master to look it up in.
fn instruments_named(bow: &mut Client, name: &str) -> Result<Vec<Instrument>> {
    if name.is_empty() {
        return Ok(Vec::new());
    }
    if bow.config().master().is_none() {
        log(
            "warning",
            format_args!("without a `master`, \"{name}\" cannot be checked. For a contract, give its underlying"),
        );
        return Ok(Vec::new());
    }
    match bow.master()?.with_symbol(name)? {
        named if named.is_empty() => {
            Err(Failure::input(format_args!("the master has no \"{name}\": try `boltline bow search`")))
        }
        named => Ok(named),
    }
}

/// `columns` are `key` and names of fields, with `>` before those of numbers.
fn print<R: AsRef<Row>, const N: usize>(args: &Args, rows: &[R], key: fn(&R) -> Key, columns: [&str; N]) -> Result {
    let value = |row, column: &str| match column {
        "key" => Some(Value::Key(key(row))),
        _ => field(R::as_ref(row), column.trim_start_matches('>')),
    };
    if args.csv {
        let mut sheet = Sheet::new(columns.map(|column| column.trim_start_matches('>')))?;
        for row in rows {
            sheet.row(columns.map(|column| match value(row, column) {
                Some(Value::Text(text)) => sheet::text(text),
                other => sheet::optional(other),
            }))?;
        }
        return sheet.finish();
    }
    let mut out = Output::stdout();
    if args.json {
        rows.iter().try_for_each(|row| out.json(row.as_ref()))?;
    } else {
        let is_shown =
            |column: &&str| !CONTRACT.contains(column) || rows.iter().any(|row| value(row, column).is_some());
        let columns = Vec::from_iter(columns.into_iter().filter(is_shown));
        table(rows, &columns, |row, column| or_dash(value(row, column))).print(&mut out)?;
    }
    out.flush()
}

pub fn field<'a>(row: &'a Row, name: &str) -> Option<Value<'a>> {
    row.named_fields().find(|(known, _)| *known == name).map(|(_, value)| value)
}

pub fn table<'a, R>(rows: &'a [R], columns: &[&str], cell: impl Fn(&'a R, &str) -> String) -> Table {
    let headings: Vec<String> = columns.iter().map(|column| column.to_uppercase()).collect();
    let mut table = Table::new(&headings.iter().map(String::as_str).collect::<Vec<_>>());
    for row in rows {
        let cells: Vec<String> = columns.iter().map(|column| cell(row, column)).collect();
        table.row(&cells.iter().map(|cell| cell as &dyn Display).collect::<Vec<_>>());
    }
    table
}
