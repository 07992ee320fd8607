//! `boltline bids reconcile`.

use std::path::PathBuf;

use boltline_bids::{Amount, Bid, Field, Format, Mismatch, Reconciler, Reconciliation, Totals};
use serde_json::{Value, json};

use super::in_lakhs;
use super::input::Input;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::sheet::{self, Sheet, optional, text};
use crate::table::{Table, grouped, or_dash};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bids reconcile upload.csv success.csv error.csv
  boltline bids reconcile upload.csv success.csv error.csv AUCTION_BIDS_*.CSV
  boltline bids reconcile --csv auction/* > outcome.csv")]
pub struct Args {
    /// Entry, success, error, pay-in and status files. If a bid was modified twice, name the later answer last
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print CSV, with a row for each bid
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print one JSON object for each bid, and one with the totals
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result {
    let (outcome, formats) = read(&args.files)?;
    let printed = match args {
        Args { csv: true, .. } => print_csv(&outcome),
        Args { json: true, .. } => print_json(&outcome),
        _ => print_table(&outcome, &formats),
    };
    match printed {
        Ok(()) | Err(Failure::ClosedPipe) => must_agree(&outcome),
        failed => failed,
    }
}

pub fn read(paths: &[PathBuf]) -> Result<(Reconciliation, Vec<(String, Format)>)> {
    let (mut reconciler, mut formats) = (Reconciler::new(), Vec::new());
    for path in paths {
        let input = Input::open(path)?;
        formats.push((input.name.clone(), reconciler.add(input.bytes(), &input.name)?));
    }
    Ok((reconciler.finish()?, formats))
}

pub fn must_agree(outcome: &Reconciliation) -> Result {
    match outcome.mismatches().count() {
        0 => Ok(()),
        1 => Err(Failure::runtime("the files do not reconcile: 1 mismatch")),
        count => Err(Failure::runtime(format_args!("the files do not reconcile: {} mismatches", grouped(count)))),
    }
}

/// With the depository's name in front, a spreadsheet leaves the digits alone.
fn account(bid: &Bid) -> String {
    let dp_id = if bid.text(Field::Depository) == "CDSL" { "" } else { bid.text(Field::DpId) };
    format!("{} {dp_id}{}", bid.text(Field::Depository), bid.text(Field::BeneficiaryId)).trim().to_owned()
}

fn filled(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

pub fn print_table(outcome: &Reconciliation, formats: &[(String, Format)]) -> Result {
    const MONEY: [&str; 5] = [">face value", ">due", ">allotted", ">cost", ">refund"];
    let mut out = Output::stdout();
    let mut files = Table::new(&["file", "read as"]);
    formats.iter().for_each(|(name, format)| files.row(&[name, format]));
    out.line("Files")?;
    files.indented().print(&mut out)?;

    let mut bids = Table::new(&[&["order", "symbol", "PAN", "status"][..], &MONEY, &["remarks"]].concat());
    for bid in outcome.bids() {
        let [order, symbol, pan] =
            [Field::OrderNumber, Field::Symbol, Field::Pan].map(|it| or_dash(filled(bid.text(it))));
        let money = [bid.face_value(), bid.due(), bid.allotted(), bid.cost(), bid.refund()];
        let [face, due, allotted, cost, refund] = money.map(|amount| or_dash(amount.map(in_lakhs)));
        let remarks = format!("{}{}", if bid.mismatches().is_empty() { "" } else { "MISMATCH. " }, bid.remarks());
        bids.row(&[&order, &symbol, &pan, &bid.status(), &face, &due, &allotted, &cost, &refund, &remarks]);
    }
    out.section("Bids", bids)?;

    let mut totals = Table::new(&[&["status", ">bids"][..], &MONEY].concat());
    let by_status = outcome.totals_by_status().map(|(status, sums)| (status.to_string(), sums));
    for (status, sums) in by_status.chain([("all".to_owned(), outcome.totals())]) {
        let [face, due, allotted, cost, refund] = figures(sums).map(in_lakhs);
        totals.row(&[&status, &grouped(sums.bids()), &face, &due, &allotted, &cost, &refund]);
    }
    out.section("Totals", totals)?;

    out.line(if outcome.mismatches().next().is_some() { "\nMismatches" } else { "\nThe files agree." })?;
    outcome.mismatches().try_for_each(|mismatch| out.line(format_args!("  {mismatch}")))?;
    out.flush()
}

fn figures(sums: Totals) -> [Amount; 5] {
    [sums.face_value(), sums.due(), sums.allotted(), sums.cost(), sums.refund()]
}

const COLUMNS: [&str; 20] = [
    "order_number",
    "application_number",
    "symbol",
    "series",
    "pan",
    "client_name",
    "account",
    "reference",
    "status",
    "face_value",
    "due",
    "allotted",
    "allotment_price",
    "accrued_interest",
    "cost",
    "refund",
    "refund_date",
    "payout",
    "remarks",
    "mismatches",
];

enum Cell {
    /// From a file.
    Text(String),
    /// Made here, so that a minus sign is no formula.
    Figure(Option<String>),
}

/// A cell for each of [`COLUMNS`].
fn cells(bid: &Bid) -> [Cell; 20] {
    let field = |field| Cell::Text(bid.text(field).to_owned());
    let money = |amount: Option<Amount>| Cell::Figure(amount.map(|amount| amount.to_string()));
    let report = bid.report();
    [
        field(Field::OrderNumber),
        field(Field::ApplicationNumber),
        field(Field::Symbol),
        field(Field::Series),
        field(Field::Pan),
        field(Field::ClientName),
        Cell::Text(account(bid)),
        field(Field::Reference),
        Cell::Text(bid.status().as_str().to_owned()),
        money(bid.face_value()),
        money(bid.due()),
        money(bid.allotted()),
        Cell::Figure(report.and_then(|it| it.price(Field::AllotmentPrice)).map(|price| price.to_string())),
        money(report.and_then(|it| it.amount(Field::AccruedInterest))),
        money(bid.cost()),
        money(bid.refund()),
        Cell::Figure(report.and_then(|it| it.date(Field::RefundDate)).map(|date| date.to_string())),
        field(Field::Payout),
        Cell::Text(bid.remarks().to_owned()),
        Cell::Text(bid.mismatches().iter().map(Mismatch::to_string).collect::<Vec<_>>().join(". ")),
    ]
}

fn print_csv(outcome: &Reconciliation) -> Result {
    let mut sheet = Sheet::new(COLUMNS)?;
    for bid in outcome.bids() {
        sheet.row(cells(bid).map(|cell| match cell {
            Cell::Text(cell) => text(&cell),
            Cell::Figure(figure) => optional(figure),
        }))?;
    }
    for stray in outcome.stray_mismatches() {
        sheet
            .row(COLUMNS.map(|name| if name == "mismatches" { text(&stray.to_string()) } else { sheet::value("") }))?;
    }
    sheet.finish()
}

fn print_json(outcome: &Reconciliation) -> Result {
    let mut out = Output::stdout();
    let list = |mismatches: &[Mismatch]| -> Value {
        mismatches.iter().map(|it| json!({"file": it.file(), "row": it.row(), "problem": it.problem()})).collect()
    };
    for bid in outcome.bids() {
        let mut object = json!({"kind": "bid"});
        for (name, cell) in COLUMNS.into_iter().zip(cells(bid)) {
            object[name] = match cell {
                Cell::Text(cell) => filled(&cell).into(),
                Cell::Figure(figure) => figure.into(),
            };
        }
        object["mismatches"] = list(bid.mismatches());
        out.json(&object)?;
    }
    let [face_value, due, allotted, cost, refund] = figures(outcome.totals());
    out.json(&json!({
        "kind": "totals", "bids": outcome.totals().bids(), "face_value": face_value, "due": due, "allotted": allotted,
        "cost": cost, "refund": refund, "reconciled": outcome.mismatches().next().is_none(),
        "mismatches": list(outcome.stray_mismatches()),
    }))?;
    out.flush()
}
