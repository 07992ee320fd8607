//! `boltline bids check`.

use std::path::{Path, PathBuf};

use boltline_bids::{Fault, Options, Reader, Record};
use serde_json::json;

use super::input::{Input, Terms};
use crate::failure::{Failure, Result};
use crate::output::{Output, log};
use crate::table::counted;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bids check upload.csv
  boltline bids check upload.csv --rate 105.25 --max 2,00,00,000
  boltline bids check success.csv AUCTION_BIDS_*.CSV")]
pub struct Args {
    /// Any of NSE's nine formats, or spreadsheets with named columns (CSV or xlsx)
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Print one JSON object for each fault, and one for each file
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub terms: Terms,
}

pub fn run(args: Args) -> Result {
    let (options, mut out, mut failed) = (args.terms.options()?, Output::stdout(), 0);
    for path in &args.files {
        match check(path, &options, args.json, &mut out) {
            Ok(true) => {}
            Ok(false) => failed += 1,
            // The other files can still be checked.
            Err(Failure::Input(cause)) => {
                failed += 1;
                out.flush()?;
                log("error", cause);
            }
            Err(other) => return Err(other),
        }
    }
    match failed {
        0 => Ok(()),
        _ => Err(Failure::input(format_args!("{failed} of {} did not pass", counted(args.files.len(), "file")))),
    }
}

/// Whether the file has no fault.
fn check(path: &Path, options: &Options, json: bool, out: &mut Output) -> Result<bool> {
    let input = Input::open(path)?;
    let reader = Reader::check(input.bytes(), &input.name, options)?;
    let (format, is_spreadsheet, name) = (reader.format(), reader.is_spreadsheet(), input.name.clone());
    let Tally { rows, faults, warnings } = list_faults(&input, reader, json, out, |_| Ok(()))?;
    drop(input);
    let said = if json {
        let format = if is_spreadsheet { "spreadsheet" } else { format.as_str() };
        out.json(&json!({
            "kind": "file", "file": name, "format": format, "rows": rows, "faults": faults, "warnings": warnings,
        }))
    } else {
        let what = if is_spreadsheet { format!("spreadsheet for a {format}") } else { format.to_string() };
        let faults = if faults == 0 { "no faults".to_owned() } else { counted(faults, "fault") };
        out.line(format_args!("{name}: {what}, {}, {faults}", counted(rows, "row")))
    };
    match said.and_then(|()| out.flush()) {
        Ok(()) | Err(Failure::ClosedPipe) => Ok(faults == 0),
        Err(other) => Err(other),
    }
}

#[derive(Default)]
pub struct Tally {
    pub rows: u64,
    pub faults: u64,
    warnings: u64,
}

/// Prints every fault, and hands on each record for as long as there has been none.
pub fn list_faults(
    input: &Input,
    reader: Reader,
    json: bool,
    out: &mut Output,
    mut each: impl FnMut(&Record) -> Result,
) -> Result<Tally> {
    let mut tally = Tally::default();
    for row in reader {
        let row = row?;
        let faults = row.faults().iter().filter(|fault| !fault.is_warning()).count();
        tally.rows += u64::from(row.record().is_some() || (row.number().is_some() && faults > 0));
        tally.faults += faults as u64;
        tally.warnings += (row.faults().len() - faults) as u64;
        for fault in row.faults() {
            match print(input, fault, json, out) {
                // Whoever has stopped reading must still get the right exit status.
                Err(Failure::ClosedPipe) if tally.faults > 0 => return Ok(tally),
                Err(Failure::ClosedPipe) => {}
                printed => printed?,
            }
        }
        if let Some(record) = row.record().filter(|_| tally.faults == 0) {
            each(record)?;
        }
    }
    Ok(tally)
}

fn print(input: &Input, fault: &Fault, json: bool, out: &mut Output) -> Result {
    if fault.is_warning() && !json {
        input.aside(|| log("warning", format_args!("{}: {fault}", input.name)));
        return Ok(());
    }
    input.make_way();
    if !json {
        return out.line(format_args!("{}: {fault}", input.name));
    }
    out.json(&json!({
        "kind": if fault.is_warning() { "warning" } else { "fault" }, "file": input.name, "row": fault.row(),
        "column": fault.column(), "heading": fault.heading(), "problem": fault.problem(), "fix": fault.fix(),
    }))
}
