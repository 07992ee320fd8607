//! `boltline instruments`: what the engine makes of BSE's master and price-band files.

use std::path::PathBuf;

use boltline::{Instruments, OptionType, today};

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

pub fn run(args: Args) -> Result {
    let instruments = Instruments::load(&args.files, today())?;
    instruments.stale_files().iter().for_each(|file| log("warning", file));
    let mut out = Output::stdout();
    if args.json {
        instruments.iter().try_for_each(|instrument| out.json(instrument))?;
    } else {
        table(&instruments).print(&mut out)?;
    }
    out.flush()
}

fn table(instruments: &Instruments) -> Table {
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
        ">multiplier",
        "option_type",
        "reserved",
        "not_tradable",
    ]);
    for it in instruments.iter() {
        let (id, segment) = (it.id().get(), it.segment().as_str());
        let [tradable, reserved] = [it.is_tradable(), it.is_reserved_strike()].map(|is| if is { "yes" } else { "no" });
        let (multiplier, option_type) = (or_dash(it.multiplier()), or_dash(it.option_type().map(OptionType::as_str)));
        let why = or_dash(it.why_not_tradable());
        let (symbol, partition, product, tick, lot) = (it.symbol(), it.partition(), it.product(), it.tick(), it.lot());
        let (max_qty, (low, high)) = (or_dash(it.max_qty()), it.band().unzip());
        let (low, high) = (or_dash(low), or_dash(high));
        table.row(&[
            &id,
            &symbol,
            &segment,
            &partition,
            &product,
            &tick,
            &lot,
            &max_qty,
            &low,
            &high,
            &tradable,
            &multiplier,
            &option_type,
            &reserved,
            &why,
        ]);
    }
    table
}
