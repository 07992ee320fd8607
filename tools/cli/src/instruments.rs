//! `boltline instruments`: what the engine makes of BSE's master and price-band files.

use std::path::PathBuf;

use boltline::{Date, Instrument, Instruments, Price, Qty, Segment, today};
use serde::Serialize;

use crate::failure::Result;
use crate::output::{Output, log};
use crate::table::{Table, or_dash};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline instruments BSE_EQ_SCRIP_SAMPLE.csv DP_SAMPLE.csv
  boltline instruments --json BSE_EQD_CONTRACT_SAMPLE.csv")]
pub struct Args {
    /// Print one JSON object for each instrument
    #[arg(long)]
    json: bool,
    /// Master and price-band files, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

#[derive(Serialize)]
struct Row<'a> {
    id: String,
    symbol: &'a str,
    segment: Segment,
    partition: u16,
    product: i32,
    tick: Price,
    lot: Qty,
    max_qty: Option<Qty>,
    band: Option<(Price, Price)>,
    tradable: bool,
    close: Option<Price>,
    underlying: Option<&'a str>,
    expiry: Option<Date>,
    strike: Option<Price>,
}

impl<'a> Row<'a> {
    fn of(instrument: &'a Instrument) -> Self {
        Self {
            id: instrument.id().get().to_string(),
            symbol: instrument.symbol(),
            segment: instrument.segment(),
            partition: instrument.partition(),
            product: instrument.product(),
            tick: instrument.tick(),
            lot: instrument.lot(),
            max_qty: instrument.max_qty(),
            band: instrument.band(),
            tradable: instrument.is_tradable(),
            close: instrument.close(),
            underlying: instrument.underlying(),
            expiry: instrument.expiry(),
            strike: instrument.strike(),
        }
    }
}

pub fn run(args: Args) -> Result {
    let instruments = Instruments::load(&args.files, today())?;
    instruments.stale_files().iter().for_each(|file| log("warning", file));
    let mut out = Output::stdout();
    let mut rows = instruments.iter().map(Row::of);
    if args.json {
        rows.try_for_each(|row| out.json(&row))?;
    } else {
        table(rows).print(&mut out)?;
    }
    out.flush()
}

fn table<'a>(rows: impl Iterator<Item = Row<'a>>) -> Table {
    let mut table = Table::new(&[
        ">id",
        "symbol",
        "segment",
        ">partition",
        ">product",
        ">tick",
        ">lot",
        ">max_qty",
        ">low",
        ">high",
        "tradable",
    ]);
    for Row { id, symbol, segment, partition, product, tick, lot, max_qty, band, tradable, .. } in rows {
        let (segment, max_qty, tradable) = (segment.as_str(), or_dash(max_qty), if tradable { "yes" } else { "no" });
        let (low, high) = (or_dash(band.map(|band| band.0)), or_dash(band.map(|band| band.1)));
        table.row(&[&id, &symbol, &segment, &partition, &product, &tick, &lot, &max_qty, &low, &high, &tradable]);
    }
    table
}
