//! `boltline bow orders`, `trades` and `positions`.

use std::fmt::Display;

use boltline_bow::Row;
use boltline_bow::servlets::{ListNetPosition, ListOrder, ListTrade};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Desk;
use super::find::cell;
use crate::failure::Result;
use crate::output::Output;
use crate::table::Table;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    desk: Desk,
    /// Only this client's
    #[arg(long, value_name = "CODE", default_value = "", hide_default_value = true)]
    client: String,
    /// Only this symbol's
    #[arg(long, default_value = "", hide_default_value = true)]
    symbol: String,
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

pub fn orders(args: &Args) -> Result {
    let mut client = args.desk.client()?;
    let reply = client.call(ListOrder::new().user_id(client.user_id()?).client(&args.client).symbol(&args.symbol))?;
    let columns =
        ">id order_number exchange symbol instrument_type side >qty >leaves >price >trigger product client time";
    print(args, reply.orders(), columns)
}

pub fn trades(args: &Args) -> Result {
    let mut client = args.desk.client()?;
    let reply = client.call(ListTrade::new().user_id(client.user_id()?).client(&args.client).symbol(&args.symbol))?;
    print(
        args,
        reply.trades(),
        ">trade_number order_number exchange symbol instrument_type side >qty >price >value client time",
    )
}

pub fn positions(args: &Args) -> Result {
    let reply = args.desk.client()?.call(ListNetPosition::new().client(&args.client).symbol(&args.symbol))?;
    print(
        args,
        reply.detailed(),
        "key symbol client product >buy_qty >buy_price >sell_qty >sell_price >net_qty >mtm_and_profit",
    )
}

/// `columns` are names of fields, with `>` before those of numbers.
fn print(args: &Args, rows: &[impl AsRef<Row>], columns: &str) -> Result {
    let mut out = Output::stdout();
    if args.json {
        rows.iter().try_for_each(|row| out.json(row.as_ref()))?;
    } else {
        table(rows, &columns.split(' ').collect::<Vec<_>>()).print(&mut out)?;
    }
    out.flush()
}

pub fn table(rows: &[impl AsRef<Row>], columns: &[&str]) -> Table {
    let headings: Vec<String> = columns.iter().map(|column| column.to_uppercase()).collect();
    let mut table = Table::new(&headings.iter().map(String::as_str).collect::<Vec<_>>());
    for row in rows {
        let cells: Vec<String> =
            columns.iter().map(|column| cell(row.as_ref(), column.trim_start_matches('>'))).collect();
        table.row(&cells.iter().map(|cell| cell as &dyn Display).collect::<Vec<_>>());
    }
    table
}
