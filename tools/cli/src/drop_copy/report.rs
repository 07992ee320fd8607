//! `boltline drop-copy report`: a day's trade book.

use std::path::{Path, PathBuf};

use boltline_drop_copy::{Amount, Book, Config, Date, Event, Follower, NetPosition, Status, Time, Trade, stored_days};
use serde::Serialize;

use super::freshness::Freshness;
use crate::failure::{Failure, Result};
use crate::output::{Output, log};
use crate::sheet::{Sheet, optional, text, value};
use crate::table::{Table, counted, grouped, or_dash};

/// A table is held in memory to be measured, so a long day is printed as several.
const TABLE_ROWS: usize = 10_000;

const EXAMPLES: &str = "\
Examples:
  boltline drop-copy report drop-copy.toml
  boltline drop-copy report drop-copy.toml --csv > trades.csv
  boltline drop-copy report state --day 2026-08-11 --positions --by-account --json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A configuration, whose password is not needed, or its state folder
    source: PathBuf,
    /// The trading day [default: the latest that is stored]
    #[arg(long, value_name = "YYYY-MM-DD")]
    day: Option<Date>,
    /// Only the trades
    #[arg(long, conflicts_with_all = ["positions", "by_account"])]
    trades: bool,
    /// Only the net positions
    #[arg(long)]
    positions: bool,
    /// Give each account's positions, and not the firm's. Brokers, PANs and capacities are kept apart
    #[arg(long)]
    by_account: bool,
    /// Print CSV: the trades, or with --positions or --by-account the positions
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result {
    let state_dir = if args.source.is_dir() { args.source } else { Config::load(&args.source)?.state_dir().to_owned() };
    let day = choose_day(&state_dir, args.day)?;
    let freshness = Freshness::of_day(&state_dir, day);
    let (book, as_of) = (read_book(Follower::of_day(&state_dir, day))?, freshness.as_of());
    let summary = freshness.summary(book.trades().map(|(trade, _)| trade.time()).max());
    freshness.warning().into_iter().for_each(|warning| log("warning", warning));
    let positions = if args.by_account { book.positions_by_account() } else { book.positions() }?;
    if args.csv {
        return if args.positions || args.by_account {
            positions_csv(day, as_of, &positions)
        } else {
            trades_csv(as_of, &book)
        };
    }
    let (book, positions) = ((!args.positions).then_some(&book), (!args.trades).then_some(&positions[..]));
    let mut out = Output::stdout();
    if args.json {
        print_json(day, as_of, book, positions, &mut out)?;
    } else {
        out.line(format_args!("NSE capital market, {day}\n{summary}"))?;
        book.map_or(Ok(()), |book| print_trades(book, &mut out))?;
        positions.map_or(Ok(()), |positions| out.section("Net positions", position_table(positions)))?;
    }
    out.flush()
}

fn choose_day(state_dir: &Path, wanted: Option<Date>) -> Result<Date> {
    let (days, folder) = (stored_days(state_dir).map_err(Failure::input)?, state_dir.display());
    match (wanted, days.last()) {
        (_, None) => Err(Failure::input(format_args!("{folder} has no drop copy trades"))),
        (None, Some(&latest)) => {
            if latest != boltline_market::today() {
                log("warning", format_args!("no trade of today is stored, so this is the report of {latest}"));
            }
            Ok(latest)
        }
        (Some(day), _) if days.contains(&day) => Ok(day),
        (Some(day), Some(latest)) => {
            Err(Failure::input(format_args!("{folder} has no drop copy trades of {day}; its latest are of {latest}")))
        }
    }
}

/// Warns of whatever the book leaves out.
pub fn read_book(mut follower: Follower) -> Result<Book> {
    let mut book = Book::new();
    while let Some(event) = follower.poll().map_err(Failure::input)? {
        match event {
            Event::Trade(message) => book.apply(&message),
            Event::Unreadable { text, .. } => {
                log("warning", format_args!("record {} is left out: {text}", follower.bookmark().count()));
            }
            _ => {}
        }
    }
    if book.reconfirmed() > 0 {
        let count = counted(book.reconfirmed(), "confirmation");
        log("warning", format_args!("left out, for trades that were already confirmed: {count}"));
    }
    Ok(book)
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Line<'a> {
    Trade {
        day: Date,
        status: Status,
        #[serde(flatten)]
        trade: &'a Trade,
        value: Amount,
        as_of: Option<Time>,
    },
    Position {
        day: Date,
        #[serde(flatten)]
        position: &'a NetPosition,
        as_of: Option<Time>,
    },
}

fn print_json(
    day: Date,
    as_of: Option<Time>,
    book: Option<&Book>,
    positions: Option<&[NetPosition]>,
    out: &mut Output,
) -> Result {
    for (trade, status) in book.into_iter().flat_map(Book::trades) {
        out.json(&Line::Trade { day, status, trade, value: trade.value(), as_of })?;
    }
    positions.unwrap_or_default().iter().try_for_each(|position| out.json(&Line::Position { day, position, as_of }))
}

fn print_trades(book: &Book, out: &mut Output) -> Result {
    let headings = [
        "Time", "Symbol", "Series", "Side", ">Qty", ">Price", "Broker", "Account", "PAN", "Capacity", ">Trade",
        ">Order", "Status",
    ];
    let (mut trades, mut title) = (book.trades(), counted(book.trades().len(), "trade"));
    loop {
        let mut table = Table::new(&headings);
        for (trade, status) in trades.by_ref().take(TABLE_ROWS) {
            table.row(&[
                &trade.time().clock(),
                &trade.symbol(),
                &trade.series(),
                &trade.side(),
                &grouped(trade.qty()),
                &trade.price(),
                &trade.broker_id(),
                &trade.account(),
                &trade.pan(),
                &trade.capacity(),
                &trade.trade_number(),
                &trade.order_number(),
                &status,
            ]);
        }
        out.section(&title, table)?;
        if trades.len() == 0 {
            return Ok(());
        }
        title = "Continued".to_owned();
    }
}

pub fn position_table(positions: &[NetPosition]) -> Table {
    let first = if positions.iter().all(|position| position.account().is_none()) { 4 } else { 0 };
    let headings = [
        "Broker",
        "Account",
        "PAN",
        "Capacity",
        "Symbol",
        "Series",
        ">Bought",
        ">For",
        ">Sold",
        ">For",
        ">Net",
        ">Net value",
    ];
    let mut table = Table::new(&headings[first..]);
    for position in positions {
        let cells: [&dyn std::fmt::Display; 12] = [
            &or_dash(position.broker_id()),
            &or_dash(position.account()),
            &or_dash(position.pan()),
            &or_dash(position.capacity()),
            &position.symbol(),
            &position.series(),
            &grouped(position.bought_qty()),
            &position.bought_value(),
            &grouped(position.sold_qty()),
            &position.sold_value(),
            &grouped(position.net_qty()),
            &position.net_value(),
        ];
        table.row(&cells[first..]);
    }
    table
}

fn trades_csv(as_of: Option<Time>, book: &Book) -> Result {
    let mut sheet = Sheet::new([
        "date",
        "time_ist",
        "status",
        "symbol",
        "series",
        "side",
        "qty",
        "price",
        "value",
        "account",
        "trader_id",
        "trade_number",
        "order_number",
        "broker_id",
        "pan",
        "capacity",
        "as_of",
    ])?;
    for (trade, status) in book.trades() {
        sheet.row([
            value(trade.time().date()),
            value(trade.time().clock()),
            value(status),
            text(trade.symbol()),
            text(trade.series()),
            value(trade.side()),
            value(trade.qty()),
            value(trade.price()),
            value(trade.value()),
            text(trade.account()),
            value(trade.trader_id()),
            value(trade.trade_number()),
            value(trade.order_number()),
            text(trade.broker_id()),
            text(trade.pan()),
            value(trade.capacity()),
            optional(as_of),
        ])?;
    }
    sheet.finish()
}

fn positions_csv(day: Date, as_of: Option<Time>, positions: &[NetPosition]) -> Result {
    let mut sheet = Sheet::new([
        "date",
        "account",
        "symbol",
        "series",
        "bought_qty",
        "bought_value",
        "sold_qty",
        "sold_value",
        "net_qty",
        "net_value",
        "broker_id",
        "pan",
        "capacity",
        "as_of",
    ])?;
    for position in positions {
        sheet.row([
            value(day),
            text(position.account().unwrap_or_default()),
            text(position.symbol()),
            text(position.series()),
            value(position.bought_qty()),
            value(position.bought_value()),
            value(position.sold_qty()),
            value(position.sold_value()),
            value(position.net_qty()),
            value(position.net_value()),
            text(position.broker_id().unwrap_or_default()),
            text(position.pan().unwrap_or_default()),
            optional(position.capacity()),
            optional(as_of),
        ])?;
    }
    sheet.finish()
}
