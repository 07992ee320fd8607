//! The crate as its users see it.

mod derivatives;
mod faults;
mod instruments;
mod masters;
mod money;
mod multipliers;
mod savings;
mod sheets;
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

/// A headerless contract master. A row's values are those of the fields that are read, and the rest are 0.
fn headerless_master(segment: u8, rows: [&str; 2]) -> String {
    let fields = [1, 3, 4, 5, 7, 8, 9, 10, 13, 29, 32, 33, 52, 54, 60, 68, 69];
    let row = |values: &str| {
        let mut cells = ["0"; 69];
        fields.iter().zip(values.split(',')).for_each(|(field, value)| cells[field - 1] = value);
        cells.join(",") + "\n"
    };
    format!("{segment},1.0.0,\n{}", rows.map(row).concat())
}

fn headerless() -> String {
    let future = "7001,IF,GRV,GROVE,25-NOV-2060,0,,2,5,501,20,5,1,GROVE60NOVFUT,M,5000000,A";
    let put = "7002,IO,GRV,GROVE,25-NOV-2060,5000000,PE,2,6,601,20,5,1,GROVE60NOV50000PE,M,38000,A";
    headerless_master(2, [future, put])
}

/// It has the ids of [`headerless`].
fn currency_headerless() -> String {
    let future = "7001,FUTCUR,PAIR,0,25-NOV-2060,0,,4,1,3,1,25000,1000,PAIR60NOVFUT,M,905025000,N";
    let call = "7002,OPTCUR,PAIR,0,25-NOV-2060,910000000,CE,4,1,4,1,25000,1000,PAIR60NOV91CE,M,1250000,N";
    headerless_master(1, [future, call])
}

const CONTRACT_BANDS_HEADER: &str =
    "SeriesId,Precision,Previous Close Price,Lower Circuit Price,Upper Circuit Price,Filler,Filler,Instrument Id";

/// Of the future in [`headerless`], and of a spread.
fn contract_bands() -> String {
    format!(
        "{CONTRACT_BANDS_HEADER}\n1,2,5000000,4500000,5500000,0,0,7001\n2,2,-500,-9000,8000,0,0,30069066039296001\n"
    )
}

fn currency_bands() -> String {
    format!("{CONTRACT_BANDS_HEADER}\n1,4,905025,877875,932175,0,0,7001\n")
}

/// `text` with its first `from` changed.
#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from} is not in the file");
    text.replacen(from, to, 1)
}
