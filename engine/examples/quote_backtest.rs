//! The quoter in a backtest, on a recording if one is named, and otherwise on the simulator's own market.
//!
//! ```text
//! cargo run --release -- init desk
//! cargo run --release -p boltline --example quote_backtest -- desk/boltline.toml [SECONDS [RECORDING]]
//! ```
//!
//! It leaves its journals and `report.html` in the folder `backtest`, beside the configuration.

mod quoter;

use std::path::Path;
use std::time::Duration;

use boltline_sim::Backtest;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (config, span) = quoter::arguments()?;
    let folder = Path::new(&config).with_file_name("backtest");
    // The market outlasts the strategy, which pulls its quotes and waits for its last fills.
    let mut builder = Backtest::builder(config).folder(&folder).duration(span + Duration::from_secs(1));
    if let Some(recording) = std::env::args_os().nth(3) {
        builder = builder.recording(recording);
    }
    let (mut router, backtest) = builder.start()?;
    quoter::run(&mut router, span)?;
    let (outcome, report) = (backtest.finish()?, folder.join("report.html"));
    outcome.write_report(&report)?;
    println!("{outcome}\nWrote {}", report.display());
    Ok(())
}
