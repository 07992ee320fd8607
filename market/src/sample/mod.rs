//! A small made-up market, for the demo and for tests. Its companies, index and ids are invented.
//!
//! The files have the columns of BSE's that Boltline reads, under the same names and in the same units.
//!
//! | Constant | Partition | Product | Tick | Lot | Close | Band or maximum quantity |
//! |---|---|---|---|---|---|---|
//! | [`ASTER`] | 1 | 101 | 0.05 | 1 | 1000 | 900 to 1100 |
//! | [`BANYAN`] | 1 | 101 | 0.05 | 1 | 250 | 225 to 275 |
//! | [`CEDAR`] | 1 | 102 | 0.05 | 1 | 2400 | 2160 to 2640 |
//! | [`DEODAR`] | 2 | 201 | 0.05 | 1 | 500 | 400 to 600 |
//! | [`PENNY`] | 2 | 202 | 0.01 | 1 | 12.50 | 10 to 15 |
//! | [`LOTS_OF_100`] | 3 | 301 | 0.05 | 100 | 80 | 64 to 96 |
//! | [`SUSPENDED`] | 3 | 302 | 0.01 | 1 | 4 | 3.80 to 4.20 |
//! | [`UNBANDED`] | 4 | 401 | 0.05 | 1 | none | none |
//! | [`BOND`] | 4 | 402 | 0.0025 | 100 | 100 | 95 to 105 |
//! | [`INDEX_FUTURE`] | 5 | 501 | 0.05 | 20 | 50000 | 500 units |
//! | [`INDEX_FUTURE_FAR`] | 5 | 501 | 0.05 | 20 | 50200 | 500 units |
//! | [`INDEX_CALL`] | 6 | 601 | 0.05 | 20 | 420 | 1000 units |
//! | [`INDEX_PUT`] | 6 | 601 | 0.05 | 20 | 380 | 1000 units |
//! | [`ASTER_FUTURE`] | 5 | 502 | 0.05 | 250 | 1005 | none |
//! | [`ASTER_CALL`] | 6 | 602 | 0.05 | 250 | 32 | 5000 units |

use crate::{Date, InstrumentId, Instruments, Segment};

const fn scrip(number: u64) -> InstrumentId {
    InstrumentId::new(number).in_segment(Segment::Equity)
}

const fn contract(number: u64) -> InstrumentId {
    InstrumentId::new(number).in_segment(Segment::EquityDerivatives)
}

/// An ordinary share.
pub const ASTER: InstrumentId = scrip(990_001);
/// A share in the same product as [`ASTER`].
pub const BANYAN: InstrumentId = scrip(990_002);
/// A share in the same partition as [`ASTER`], but another product.
pub const CEDAR: InstrumentId = scrip(990_003);
/// A share in another partition.
pub const DEODAR: InstrumentId = scrip(990_004);
/// A share with a tick of one paisa.
pub const PENNY: InstrumentId = scrip(990_005);
/// A small company's share, traded in lots of 100.
pub const LOTS_OF_100: InstrumentId = scrip(990_006);
/// A share that is not tradable.
pub const SUSPENDED: InstrumentId = scrip(990_007);
/// A share with no row in the price-band file.
pub const UNBANDED: InstrumentId = scrip(990_008);
/// A bond, whose tick is finer than a paisa.
pub const BOND: InstrumentId = scrip(990_009);
/// An index future.
pub const INDEX_FUTURE: InstrumentId = contract(9_900_001);
/// The next month of [`INDEX_FUTURE`].
pub const INDEX_FUTURE_FAR: InstrumentId = contract(9_900_002);
/// A call on the index.
pub const INDEX_CALL: InstrumentId = contract(9_900_003);
/// The put with the same strike and expiry as [`INDEX_CALL`].
pub const INDEX_PUT: InstrumentId = contract(9_900_004);
/// A future on [`ASTER`].
pub const ASTER_FUTURE: InstrumentId = contract(9_900_005);
/// A call on [`ASTER`].
pub const ASTER_CALL: InstrumentId = contract(9_900_006);

/// The name and the text of the equity master, the price-band file and the contract master.
/// The names hold no date, so a copy on disk is as old as its modification time.
pub fn files() -> [(&'static str, &'static str); 3] {
    [
        ("BSE_EQ_SCRIP_SAMPLE.csv", include_str!("scrips.csv")),
        ("DP_SAMPLE.csv", include_str!("bands.csv")),
        ("BSE_EQD_CONTRACT_SAMPLE.csv", include_str!("contracts.csv")),
    ]
}

/// The instruments in [`files`], with no contract expired and no file stale.
pub fn instruments() -> Instruments {
    let sources = files().map(|(name, text)| (name, text.as_bytes()));
    let mut instruments = Instruments::read(sources, Date::ZERO).expect("the sample files are valid");
    instruments.stale_files.clear();
    instruments.day = None;
    instruments
}

/// How many strikes the [`chain`] has. Each run of 50 is a product, and the products take turns on two partitions.
pub const STRIKES: usize = 400;

/// The `n`th strike of the [`chain`], counting from 0.
pub const fn strike(n: usize) -> InstrumentId {
    contract(9_910_000 + n as u64)
}

/// A contract master of calls on the index `GROVE`, with one expiry, a tick of 0.05 and a lot of 20.
pub fn chain() -> String {
    let header = include_str!("contracts.csv").lines().next().unwrap_or_default();
    let row = |n| {
        let (id, rupees, close_paise) = (strike(n).get(), 40_000 + 50 * n, 30_000 - 50 * n);
        let (partition, product) = (5 + n / 50 % 2, 701 + n / 50);
        format!(
            "{id},IO,GROVE,25-NOV-2060,{rupees}00,CE,20,20,5,EDX,GROVE60NOV{rupees}CE,{close_paise},A,1000,2,{partition},{product}\n"
        )
    };
    format!("{header}\n{}", (0..STRIKES).map(row).collect::<String>())
}
