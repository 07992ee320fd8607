//! `boltline journal reconcile`: does each fill have its binding trade notification, and each trade its fill?

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use boltline::{Date, Price};
use boltline_market::positions::open;
use serde::Serialize;

use super::book::{Book, read_books};
use super::execution::{Deal, Execution};
use super::orders::side_word;
use super::positions::Positions;
use super::source::{self, Source};
use crate::failure::{Failure, Result};
use crate::output::{Output, log, printable};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline journal reconcile boltline.toml
  boltline journal reconcile boltline.toml --positions closing.csv")]
pub struct Args {
    #[command(flatten)]
    source: source::Args,
    /// Write the closing positions to this CSV file, unless there is a break
    #[arg(long, value_name = "FILE")]
    positions: Option<PathBuf>,
    /// The positions that the day began with [default: the journal's copy, or else the configuration's opening_positions]
    #[arg(long, value_name = "FILE", requires = "positions")]
    opening: Option<PathBuf>,
    /// Write the positions in spite of breaks: a trade counts in place of its fill, and a fill without one counts too
    #[arg(long, requires = "positions")]
    force: bool,
    /// Print one JSON object for each break, and one for the totals
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Break<'a> {
    r#break: &'static str,
    session: &'a str,
    instrument: String,
    exec_id: u32,
    order_id: Option<String>,
    trade_id: Option<u32>,
    strategy: Option<&'a str>,
    id: Option<u64>,
    fill: Option<Terms>,
    trade: Option<Terms>,
}

#[derive(Serialize)]
struct Terms {
    side: Option<&'static str>,
    qty: i32,
    price: Price,
}

#[derive(Default, Serialize)]
struct Totals {
    matched: u64,
    cancelled: u64,
    voided: u64,
    breaks: u64,
}

impl<'a> Break<'a> {
    fn of(session: &'a str, execution: &'a Execution) -> Option<Self> {
        let (trade, owner) = (execution.notification(), execution.owner.as_deref());
        let what = match (execution.fill, trade.map(|trade| trade.deal)) {
            _ if execution.is_contradicted => "repeat_differs",
            (None, _) => "trade_without_fill",
            (_, None) if execution.voided_at().is_some() => return None,
            (_, None) => "fill_without_trade",
            (Some(fill), Some(trade)) if fill.qty != trade.qty => "qty_differs",
            (Some(fill), Some(trade)) if fill.price != trade.price => "price_differs",
            (Some(fill), Some(trade)) if trade.side.is_none() || fill.side.is_some() && fill.side != trade.side => {
                "side_differs"
            }
            _ => return None,
        };
        let terms = |deal: Deal| Terms { side: deal.side.map(side_word), qty: deal.qty, price: deal.price };
        Some(Self {
            r#break: what,
            session,
            instrument: execution.instrument.get().to_string(),
            exec_id: execution.exec_id,
            order_id: execution.order_id.map(|id| id.to_string()),
            trade_id: trade.map(|trade| trade.trade_id),
            strategy: owner.and_then(|owner| owner.strategy.as_deref()),
            id: owner.map(|owner| owner.id),
            fill: execution.fill.map(terms),
            trade: trade.map(|trade| terms(trade.deal)),
        })
    }
}

impl Display for Break<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { r#break: what, session, instrument, exec_id, .. } = self;
        write!(f, "{what}: session {session}, instrument {instrument}, execution {exec_id}")?;
        if let Some((strategy, id)) = self.strategy.zip(self.id) {
            write!(f, ", id {id} of {strategy}")?;
        }
        for (name, terms) in [("fill", &self.fill), ("trade", &self.trade)] {
            if let Some(Terms { side, qty, price }) = terms {
                write!(f, "; {name}: {} {qty} at {price}", side.unwrap_or("?"))?;
            }
        }
        Ok(())
    }
}

pub fn run(args: Args) -> Result {
    let mut source = Source::open(&args.source)?;
    let books = read_books(&mut source)?;
    let (mut totals, mut breaks) = (Totals::default(), Vec::new());
    for (book, execution) in books.iter().flat_map(|book| book.executions().map(move |it| (book, it))) {
        let found = Break::of(&book.session, execution);
        *match found {
            Some(_) => &mut totals.breaks,
            None if execution.stands() => &mut totals.matched,
            None if execution.cancellation.is_some() => &mut totals.cancelled,
            None => &mut totals.voided,
        } += 1;
        breaks.extend(found);
    }
    // A reader that leaves early must not turn a break into success.
    match list(&breaks, &totals, args.json) {
        Ok(()) | Err(Failure::ClosedPipe) => {}
        failed => return failed,
    }

    let mut remarks = source.remarks()?;
    for Book { session, unreadable, is_contradicted, .. } in &books {
        remarks.gaps.extend(is_contradicted.then(|| format!("session {session}: the exchange had another history")));
        let remark = |(offset, why): &(u64, _)| format!("session {session}, the message at offset {offset}: {why}");
        remarks.gaps.extend(unreadable.iter().map(remark));
    }
    remarks.warn_of_all();
    let verdict = match (totals.breaks, remarks.gaps.is_empty()) {
        (0, true) => Ok(()),
        (0, false) => Err(Failure::runtime("the journal may be incomplete, so the day is not reconciled")),
        (breaks, _) => {
            Err(Failure::runtime(format_args!("the day is not reconciled: {breaks} of its executions break")))
        }
    };
    match &args.positions {
        Some(path) if verdict.is_ok() || args.force => {
            let day = source.day.ok_or_else(|| Failure::input("the journal is empty, so it closes no day"))?;
            write_positions(&books, day, args.opening.as_deref(), source.opening_positions.as_deref(), path)?;
        }
        Some(path) => log("warning", format_args!("{} has not been written; --force would write it", path.display())),
        None => {}
    }
    verdict
}

fn list(breaks: &[Break<'_>], totals: &Totals, json: bool) -> Result {
    let mut out = Output::stdout();
    if json {
        breaks.iter().try_for_each(|it| out.json(it))?;
        out.json(totals)?;
    } else {
        breaks.iter().try_for_each(|it| out.line(printable(it)))?;
        let Totals { matched, cancelled, voided, breaks } = totals;
        out.line(format_args!("matched: {matched}, cancelled: {cancelled}, voided: {voided}, breaks: {breaks}"))?;
    }
    out.flush()
}

/// The day begins with the `given` file, or else the journal's copy, or else the `configured` file.
fn write_positions(books: &[Book], day: Date, given: Option<&Path>, configured: Option<&Path>, path: &Path) -> Result {
    let mut positions = Positions::default();
    let copy = books.iter().find_map(|book| book.opening.as_deref()).filter(|_| given.is_none());
    let opening = given.or(configured.filter(|_| copy.is_none()));
    if let Some(csv) = copy {
        let unusable = |why| Failure::input(format_args!("the journal's copy of the opening positions: {why}"));
        positions.add_opening(csv.as_bytes()).map_err(unusable)?;
    }
    books.iter().flat_map(Book::executions).filter(|it| it.stands()).for_each(|it| positions.add_trade(it));
    if let Some(opening) = opening {
        if path.canonicalize().is_ok_and(|path| opening.canonicalize().is_ok_and(|opening| opening == path)) {
            let why = "holds the opening positions, and a restart or a second reconcile would count the day twice";
            return Err(Failure::input(format_args!("{} {why}: name another file", path.display())));
        }
        let unusable = |why: &dyn Display| Failure::input(format_args!("{}: {why}", opening.display()));
        let closes = open(opening).and_then(|file| positions.add_opening(file)).map_err(|why| unusable(&why))?;
        if let Some(date) = closes.filter(|date| *date >= day) {
            let remedy = "give the file of the trading day before as --opening";
            return Err(unusable(&format_args!("it closes {date}, so it did not open {day}: {remedy}")));
        }
    }
    let name = path.display();
    let rows =
        positions.write(path, day).map_err(|why| Failure::runtime(format_args!("{name} cannot be written: {why}")))?;
    let without_a_file = if copy.is_some() { "the journal's opening positions" } else { "no opening positions" };
    let start = opening.map_or_else(|| without_a_file.to_owned(), |opening| opening.display().to_string());
    log("note", format_args!("{name} has {rows} positions, from {start} and the day's trades"));
    Ok(())
}
