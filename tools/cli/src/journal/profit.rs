//! `boltline journal profit`: the day's profit for the firm, each strategy and each client.

use std::collections::{BTreeMap, HashMap};

use boltline::{Amount, InstrumentId, Multiplier, Price};
use serde::{Deserialize, Serialize};

use super::book::{Book, read_books};
use super::holding::Holding;
use super::source::{self, Source};
use crate::failure::{Failure, Result};
use crate::output::{Output, log};
use crate::table::{Table, or_dash};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline journal profit boltline.toml
  boltline journal profit state --day 2026-08-11 --json")]
pub struct Args {
    #[command(flatten)]
    source: source::Args,
    /// Print one JSON object for the firm, and one for each strategy and client
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Scope {
    Firm,
    Strategy,
    Client,
}

/// An opening position or a trade. An empty name is nobody's.
struct Movement<'a> {
    strategy: &'a str,
    client: &'a str,
    instrument: InstrumentId,
    qty: i64,
    price: Option<Price>,
    multiplier: Option<Multiplier>,
}

/// Each scope has its own average cost. A holding is `None` once a cost or a multiplier has been missing.
type Holdings = BTreeMap<InstrumentId, Option<(Holding, Multiplier)>>;

#[derive(Default)]
struct Accounts<'a>(BTreeMap<(Scope, &'a str), Holdings>);

/// A row of the journal's copy of the opening positions.
#[derive(Deserialize)]
struct Opening {
    instrument: String,
    qty: i64,
    price: Option<String>,
    strategy: String,
    client: String,
    times: u64,
    per: u64,
}

#[derive(Serialize)]
struct Line<'a> {
    scope: &'static str,
    name: Option<&'a str>,
    realised: Amount,
    unrealised: Amount,
    total: Amount,
    /// Open positions that have no reference price, and so are not in `unrealised`.
    unmarked: u64,
    /// Instruments that are in no figure.
    left_out: u64,
}

pub fn run(args: Args) -> Result {
    let mut source = Source::open(&args.source)?;
    let books = read_books(&mut source)?;
    let openings = read_openings(&books)?;
    let mut accounts = Accounts::default();
    accounts.0.entry((Scope::Firm, "")).or_default();
    for opening in &openings {
        accounts.count(&opening.movement().ok_or_else(|| unusable("a row cannot be understood"))?);
    }
    trades(&books).iter().for_each(|trade| accounts.count(trade));
    let mut prices: Vec<_> = books.iter().flat_map(|book| &book.reference_prices).collect();
    prices.sort_by_key(|(_, (time_ns, _))| *time_ns);
    let prices = prices.into_iter().map(|(instrument, (_, price))| (*instrument, *price)).collect();
    let lines: Vec<Line<'_>> = accounts.0.iter().map(|(&whose, holdings)| Line::of(whose, holdings, &prices)).collect();
    print(&lines, args.json)?;
    if lines.iter().any(|line| line.unmarked > 0) {
        log("note", "an unmarked position has no reference price in the journal, so only what it realised is counted");
    }
    if lines.iter().any(|line| line.left_out > 0) {
        log(
            "warning",
            "an instrument is left out: the journal lacks its multiplier, its opening cost or a trade's side",
        );
    }
    if books.iter().any(|book| book.is_contradicted || !book.unreadable.is_empty()) {
        log("warning", "the journal may lack executions: `boltline journal reconcile` says why");
    }
    source.remarks().map(|remarks| remarks.warn_of_all())
}

fn unusable(why: impl std::fmt::Display) -> Failure {
    Failure::input(format_args!("the journal's copy of the opening positions: {why}"))
}

fn read_openings(books: &[Book]) -> Result<Vec<Opening>> {
    let Some(copy) = books.iter().find_map(|book| book.opening.as_deref()) else {
        log("warning", "the journal has no copy of the opening positions, so the day is taken to begin flat");
        return Ok(Vec::new());
    };
    let (_title, table) = copy.split_once('\n').unwrap_or_default();
    csv::Reader::from_reader(table.as_bytes()).deserialize().map(|row| row.map_err(unusable)).collect()
}

impl Opening {
    fn movement(&self) -> Option<Movement<'_>> {
        let (instrument, price) = (self.instrument.parse().ok()?, self.price.as_deref().map(str::parse).transpose());
        Some(Movement {
            strategy: &self.strategy,
            client: &self.client,
            instrument,
            qty: self.qty,
            price: price.ok()?,
            multiplier: Multiplier::new(self.times, self.per),
        })
    }
}

/// The executions that stand, in the order in which the engine heard of them.
fn trades(books: &[Book]) -> Vec<Movement<'_>> {
    let mut executions: Vec<_> = books.iter().flat_map(|book| book.executions().map(move |it| (book, it))).collect();
    executions.sort_by_key(|(_, execution)| execution.heard_ns());
    let standing = executions.into_iter().filter(|(_, execution)| execution.stands());
    let trades = standing.filter_map(|(book, execution)| {
        let (deal, owner) = (execution.deal()?, execution.owner.as_deref());
        Some(Movement {
            strategy: owner.and_then(|owner| owner.strategy.as_deref()).unwrap_or_default(),
            client: owner.map(|it| &*it.client).or(execution.trade.as_ref().map(|it| &*it.client)).unwrap_or_default(),
            instrument: execution.instrument,
            qty: deal.side.map_or(0, |side| side.sign() * i64::from(deal.qty)),
            // Without its side, a trade spoils the instrument's figures.
            price: deal.side.map(|_| deal.price),
            multiplier: book.multiplier(execution.instrument),
        })
    });
    trades.collect()
}

impl<'a> Accounts<'a> {
    fn count(&mut self, it: &Movement<'a>) {
        for whose in [(Scope::Firm, ""), (Scope::Strategy, it.strategy), (Scope::Client, it.client)] {
            let flat = || it.multiplier.map(|multiplier| (Holding::default(), multiplier));
            let held = self.0.entry(whose).or_default().entry(it.instrument).or_insert_with(flat);
            match (&mut *held, it.price) {
                (Some((holding, _)), Some(price)) => holding.trade(it.qty, price),
                _ => *held = None,
            }
        }
    }
}

impl<'a> Line<'a> {
    fn of((scope, name): (Scope, &'a str), holdings: &Holdings, prices: &HashMap<InstrumentId, Price>) -> Self {
        let add = |one: Amount, other: Amount| Amount::from_paise(one.paise().saturating_add(other.paise()));
        let (mut realised, mut unrealised, mut unmarked, mut left_out) = (Amount::ZERO, Amount::ZERO, 0, 0);
        for (instrument, held) in holdings {
            let Some((holding, multiplier)) = held else {
                left_out += 1;
                continue;
            };
            realised = add(realised, multiplier.of_product(holding.realised_raw));
            match prices.get(instrument) {
                Some(&price) => unrealised = add(unrealised, multiplier.of_product(holding.unrealised_raw(price))),
                None => unmarked += u64::from(holding.qty != 0),
            }
        }
        let scope = match scope {
            Scope::Firm => "firm",
            Scope::Strategy => "strategy",
            Scope::Client => "client",
        };
        let name = Some(name).filter(|name| !name.is_empty());
        Self { scope, name, realised, unrealised, total: add(realised, unrealised), unmarked, left_out }
    }
}

fn print(lines: &[Line<'_>], json: bool) -> Result {
    let mut out = Output::stdout();
    if json {
        lines.iter().try_for_each(|line| out.json(line))?;
    } else {
        let mut table = Table::new(&["scope", "name", ">realised", ">unrealised", ">total", ">unmarked", ">left out"]);
        for Line { scope, name, realised, unrealised, total, unmarked, left_out } in lines {
            table.row(&[scope, &or_dash(*name), realised, unrealised, total, unmarked, left_out]);
        }
        table.print(&mut out)?;
    }
    out.flush()
}
