//! `boltline bids demo`: a clerk's week, with the real subcommands and a simulated exchange.

mod exchange;

use std::fs;
use std::path::{Path, PathBuf};

use boltline_bids::{Amount, Field, Price, Reconciliation};

use self::exchange::Exchange;
use super::build::{self, Upload};
use super::input::Terms;
use super::{check, reconcile};
use crate::failure::{Failure, Result};
use crate::output::Output;

/// A dated security's bids as first typed, with three mistakes.
const BOND_SHEET: &str = "\
Bids for the bond auction

Ref,PAN,DP ID,Client ID,Face value (Rs),Symbol,Series,Rate
C1,AAAPA1111A,IN300001,10000011,\"1,00,000\",710GS2036,GS,105.25
C2,aaapb2222b,IN300001,22,\"50,000\",710GS2036,GS,105.25
C3,AAAPC3333C,,1.2E+15,\"5,00,000\",710GS2036,GS,105.25
C4,AAAPD4444D,12000001,00000044,\"25,000\",710GS2036,GS,105.25
C5,AAAPE5555E,IN300002,10000055,\"20,00,000\",710GS2036,GS,105.25
C6,AAAPF6666F,IN399999,10000066,\"10,000\",710GS2036,GS,105.25
";

const CORRECTIONS: [(&str, &str); 3] = [(",22,", ",00000022,"), ("1.2E+15", "1200000100000033"), ("25,000", "30,000")];

const BILL_SHEET: &str = "\
Name;Demat account;PAN;Units
First Client;IN30000110000011;AAAPA1111A;2000
Seventh Client;1200000100000077;AAAPG7777G;500
Eighth Client;IN39999910000088;AAAPH8888H;100
";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bids demo
  boltline bids demo --keep samples")]
pub struct Args {
    /// Keep the spreadsheets, and a file of each of the nine formats, in this new folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

pub fn run(args: Args) -> Result {
    week(args).map_err(|failure| match failure {
        Failure::ClosedPipe => Failure::runtime("standard output was closed before the demo had reconciled"),
        other => other,
    })
}

fn week(args: Args) -> Result {
    let scratch = tempfile::tempdir().map_err(|why| Failure::unwritable(&std::env::temp_dir(), why))?;
    let folder = args.keep.as_deref().unwrap_or(scratch.path());
    if args.keep.is_some() {
        fs::create_dir(folder)
            .map_err(|why| Failure::input(format_args!("{} cannot be made: {why}", folder.display())))?;
    }
    // So that messages have short names in them.
    std::env::set_current_dir(folder).map_err(|why| Failure::unwritable(folder, why))?;

    step("1. A spreadsheet with three mistakes is refused")?;
    save("bonds.csv", BOND_SHEET)?;
    match build("bonds.csv", "bonds-entry.csv", Upload::Bulk, Terms::default()) {
        Err(Failure::Input(cause)) if !Path::new("bonds-entry.csv").exists() => say(&cause)?,
        Ok(()) => return Err(Failure::runtime("the spreadsheet's mistakes were not found")),
        Err(other) => return Err(other),
    }

    step("\n2. Corrected, it becomes a bulk file. A second spreadsheet becomes a uniform file")?;
    save("bonds.csv", &CORRECTIONS.iter().fold(BOND_SHEET.to_owned(), |sheet, (old, new)| sheet.replace(old, new)))?;
    build("bonds.csv", "bonds-entry.csv", Upload::Bulk, Terms::default())?;
    save("bills.csv", BILL_SHEET)?;
    let rate = vec![(None, Price::rupees(100))];
    let terms = Terms { symbol: Some("91D190327".into()), rate, first_application: Some(5001), ..Terms::default() };
    build("bills.csv", "bills-entry.csv", Upload::Uniform, terms)?;

    step("\n3. The simulated exchange answers. One client raises a bid, and another withdraws")?;
    let mut exchange = Exchange::default();
    let mut files = [exchange.upload("bonds")?, exchange.upload("bills")?].concat();
    let changes = format!(
        "Activity,Order number,Ref,PAN,Demat account,Face value,Symbol,Series,Rate\n\
         Modify,{},C1,AAAPA1111A,IN30000110000011,150000,710GS2036,GS,105.25\n\
         Delete,{},C2,AAAPB2222B,IN30000100000022,50000,710GS2036,GS,105.25\n",
        exchange::FIRST_ORDER,
        exchange::FIRST_ORDER + 1
    );
    save("changes.csv", &changes)?;
    build("changes.csv", "changes-entry.csv", Upload::Bulk, Terms::default())?;
    files.extend(exchange.upload("changes")?);

    step("\n4. The auction is held, and every file is checked")?;
    files.extend(exchange.reports()?);
    check::run(check::Args { files: files.clone(), json: false, terms: Terms::default() })?;

    step("\n5. The files are reconciled")?;
    let (outcome, formats) = reconcile::read(&files)?;
    reconcile::print_table(&outcome, &formats)?;
    reconcile::must_agree(&outcome)?;
    must_equal(&outcome, &exchange.accounts())?;
    say("Each bid's money equals the simulated exchange's own record.")
}

/// Compares each accepted bid's order number, money due, allotment and refund.
fn must_equal(outcome: &Reconciliation, accounts: &[(String, [Amount; 3])]) -> Result {
    let ours = outcome.bids().iter().filter(|bid| !bid.text(Field::OrderNumber).is_empty()).map(|bid| {
        let money = [bid.due(), bid.allotted(), bid.refund()].map(Option::unwrap_or_default);
        (bid.text(Field::OrderNumber).to_owned(), money)
    });
    if ours.eq(accounts.iter().cloned()) {
        return Ok(());
    }
    Err(Failure::runtime("the reconciled money is not what the simulated exchange recorded"))
}

fn build(spreadsheet: &str, output: &str, format: Upload, terms: Terms) -> Result {
    build::run(build::Args { spreadsheet: spreadsheet.into(), output: output.into(), format, force: false, terms })
}

fn save(name: &str, text: &str) -> Result {
    fs::write(name, text).map_err(|why| Failure::unwritable(Path::new(name), why))
}

fn step(title: &str) -> Result {
    say(&format!("{title}\n"))
}

fn say(text: &str) -> Result {
    let mut out = Output::stdout();
    out.line(text).and_then(|()| out.flush())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_demo_fails_if_a_paisa_or_a_bid_differs_from_the_exchanges_record() {
        let mut reconciler = boltline_bids::Reconciler::new();
        reconciler.add(&b"1,16-DEC-2026,M,90001,710GS2036,GS,7,10000.00,10525.00"[..], "pay-in").unwrap();
        let outcome = reconciler.finish().unwrap();
        let account = |paise| ("7".to_owned(), [Amount::from_paise(paise), Amount::ZERO, Amount::ZERO]);
        assert!(must_equal(&outcome, &[account(1_052_500)]).is_ok());
        assert!(must_equal(&outcome, &[account(1_052_501)]).is_err());
        assert!(must_equal(&outcome, &[]).is_err());
    }
}
