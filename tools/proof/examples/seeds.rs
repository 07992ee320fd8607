//! `seeds FROM TO` runs the seeds from FROM up to but not including TO. `seeds SEED` tells the story of one.

use std::process::ExitCode;
use std::time::Instant;

use boltline_proof::{Tally, run, trace};

/// Fewer seeds than this may miss a rare outcome by chance.
const ENOUGH_FOR_EVERYTHING: u64 = 1000;

fn main() -> ExitCode {
    let numbers: Result<Vec<u64>, _> = std::env::args().skip(1).map(|word| word.parse()).collect();
    match numbers.as_deref() {
        Ok(&[seed]) => print!("{}", trace(seed)),
        Ok(&[from, to]) if from < to => return if all_hold(from, to) { ExitCode::SUCCESS } else { ExitCode::FAILURE },
        _ => {
            eprintln!("usage: seeds FROM TO, to run a range; or seeds SEED, to trace one");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn all_hold(from: u64, to: u64) -> bool {
    let (began, mut tally) = (Instant::now(), Tally::default());
    let failures = (from..to).filter_map(|seed| run(seed, &mut tally).err());
    let failed: Vec<u64> = failures.inspect(|failure| println!("{failure}")).map(|failure| failure.seed).collect();
    let missing = if to - from < ENOUGH_FOR_EVERYTHING { Vec::new() } else { tally.missing() };
    print!("{tally}");
    missing.iter().for_each(|what| println!("never happened: {what}"));
    println!("{} seeds in {:.1?}, of which {} failed", to - from, began.elapsed(), failed.len());
    if let Some(seed) = failed.first() {
        println!("for a trace: cargo run --profile proof -p boltline-proof --example seeds {seed}");
    }
    failed.is_empty() && missing.is_empty()
}
