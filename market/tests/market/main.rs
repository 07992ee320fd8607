//! The crate as its users see it.

mod faults;
mod instruments;
mod masters;
mod money;
mod savings;
mod staleness;
mod terms;

use boltline_market::{Date, Instrument, Instruments, MasterError, Price, sample};
use proptest::test_runner::{Config, RngSeed};

const TODAY: Date = Date::constant(2030, 6, 12);

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn price(text: &str) -> Price {
    text.parse().unwrap()
}

fn read_on(today: Date, files: &[(&str, impl AsRef<[u8]>)]) -> Result<Instruments, MasterError> {
    Instruments::read(files.iter().map(|(name, bytes)| (name, bytes.as_ref())), today)
}

fn read(files: &[(&str, impl AsRef<[u8]>)]) -> Result<Instruments, MasterError> {
    read_on(TODAY, files)
}

fn listed(files: &[(&str, impl AsRef<[u8]>)]) -> Vec<Instrument> {
    read(files).unwrap().iter().cloned().collect()
}

fn scrips() -> &'static str {
    sample::files()[0].1
}

fn bands() -> &'static str {
    sample::files()[1].1
}

fn contracts() -> &'static str {
    sample::files()[2].1
}

/// The sample's equity master as a SCRIP text file.
fn scrip_text() -> String {
    let rows = scrips().lines().skip(1).map(|line| {
        let cells: [&str; 10] = line.split(',').collect::<Vec<_>>().try_into().unwrap();
        let [id, symbol, group, name, lot, tick, exchange, route, tick_size, status] = cells;
        let start = [id, exchange, symbol, name, route, "E", group, "D", "100", lot, tick_size, "N", status].join("|");
        format!("{start}||||{tick}|XX0000000000|0||||EQ|100||1|0|0|0|\n")
    });
    rows.collect()
}

/// `text` with its first `from` changed.
#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from} is not in the file");
    text.replacen(from, to, 1)
}
