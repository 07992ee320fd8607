//! `boltline bids build`.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufWriter, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use boltline_bids::{Amount, Field, Format, Reader, Record};

use super::check::list_faults;
use super::in_lakhs;
use super::input::{Input, Terms};
use crate::failure::{Failure, Result};
use crate::output::{Output, printable};
use crate::table::{Table, counted, grouped};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bids build clients.xlsx --output upload.csv
  boltline bids build clients.csv --symbol 710GS2036 --series GS --rate 105.25 -o upload.csv
  boltline bids build clients.xlsx --format uniform --first-application 5001 -o upload.csv
  boltline bids build deletions.csv --from success.csv -o changes.csv")]
pub struct Args {
    /// A CSV file or an xlsx workbook with named columns, or another upload file
    pub spreadsheet: PathBuf,
    /// The upload file to write
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
    /// Which of NSE's two upload formats to write
    #[arg(long, value_enum, default_value = "bulk")]
    pub format: Upload,
    /// Replace the output file if it exists
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub terms: Terms,
}

#[derive(clap::ValueEnum, Clone, Copy)]
pub enum Upload {
    Bulk,
    Uniform,
}

pub fn run(args: Args) -> Result {
    let format = match args.format {
        Upload::Bulk => Format::BulkEntry,
        Upload::Uniform => Format::UniformEntry,
    };
    let (path, name) = (&args.output, printable(args.output.display()));
    let options = args.terms.options()?;
    let input = Input::open(&args.spreadsheet)?;
    if let Ok(existing) = fs::metadata(path) {
        let is_input = |input: fs::Metadata| (input.dev(), input.ino()) == (existing.dev(), existing.ino());
        let objections = [
            (fs::metadata(&args.spreadsheet).is_ok_and(is_input), "is the spreadsheet: choose another name"),
            (args.terms.from.iter().flat_map(fs::metadata).any(is_input), "is a success file: choose another name"),
            (!existing.is_file(), "is not an ordinary file: choose another name"),
            (!args.force, "exists: choose another name, or add --force to replace it"),
        ];
        if let Some((_, why)) = objections.iter().find(|objection| objection.0) {
            return Err(Failure::input(format_args!("{name} {why}")));
        }
    }
    let reader = Reader::build(input.bytes(), &input.name, format, &options)?;

    // The file gets its name only when it is whole, so half of one can never be uploaded.
    let unwritable = |why| Failure::unwritable(path, why);
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new().permissions(PermissionsExt::from_mode(0o666)).tempfile_in(folder);
    let draft = draft.map_err(unwritable)?;
    let (mut file, mut sums, mut out) = (BufWriter::new(draft.as_file()), Sums::default(), Output::stdout());
    let tally = list_faults(&input, reader, false, &mut out, |record| {
        sums.add(record)?;
        record.write(&mut file).map_err(unwritable)
    })?;
    drop(input);
    if tally.faults > 0 {
        out.flush().ok();
        return Err(Failure::input(format_args!(
            "{} to correct, so {name} was not written",
            counted(tally.faults, "fault")
        )));
    }
    file.flush().and_then(|()| draft.as_file().sync_all()).map_err(unwritable)?;
    drop(file);
    let named = if args.force { draft.persist(path) } else { draft.persist_noclobber(path) };
    named.map_err(|why| unwritable(why.error))?;

    out.line(format_args!("{name}: {format}, {}", counted(tally.rows, "row")))?;
    sums.table().indented().print(&mut out)?;
    out.flush()
}

/// The control totals: rows, face value and amount payable, by security and activity.
#[derive(Default)]
struct Sums(BTreeMap<(String, &'static str), (u64, Amount, Amount)>);

impl Sums {
    fn add(&mut self, record: &Record) -> Result {
        let activity = match record.text(Field::Activity) {
            "M" => "modification",
            "D" => "deletion",
            _ => "new",
        };
        let (rows, face, payable) = self.0.entry((record.text(Field::Symbol).to_owned(), activity)).or_default();
        *rows += 1;
        for (sum, amount) in [(face, record.face_value()), (payable, record.payable())] {
            let paise = amount.and_then(|amount| sum.paise().checked_add(amount.paise()));
            let too_large = || Failure::input("the face values add up to more than any auction's");
            *sum = Amount::from_paise(paise.ok_or_else(too_large)?);
        }
        Ok(())
    }

    fn table(&self) -> Table {
        let mut table = Table::new(&["symbol", "activity", ">rows", ">face value", ">payable"]);
        for ((symbol, activity), &(rows, face, payable)) in &self.0 {
            table.row(&[symbol, activity, &grouped(rows), &in_lakhs(face), &in_lakhs(payable)]);
        }
        table
    }
}
