//! The market that `sim` and `demo` trade in.

use std::path::PathBuf;

use boltline::{Instrument, Instruments, Price, Segment, today};
use boltline_market::sample;
use boltline_sim::StartError;

use crate::failure::{Failure, Result};

/// How many ticks either side of its close an instrument's band must leave, for a ladder of prices to fit.
const ROOM_TICKS: i64 = 10;

/// The instruments of these files, or the made-up sample if there are none.
pub fn load(files: &[PathBuf]) -> Result<Instruments> {
    Ok(if files.is_empty() { sample::instruments() } else { Instruments::load(files, today())? })
}

/// The id of a segment's simulated session. Its trader's is one more.
pub fn session_id(segment: Segment) -> u32 {
    600_100_001 + 10 * segment as u32
}

/// The segments that have instruments.
pub fn segments(instruments: &Instruments) -> impl Iterator<Item = Segment> {
    Segment::ALL.into_iter().filter(|&segment| instruments.iter().any(|listed| listed.segment() == segment))
}

/// Up to `most` of a segment's tradable instruments, those first that make the most ordinary market.
pub fn liveliest(instruments: &Instruments, segment: Segment, most: usize) -> Vec<&Instrument> {
    let usable = |listed: &&Instrument| {
        listed.segment() == segment && listed.is_tradable() && listed.max_qty().is_none_or(|max| max >= listed.lot())
    };
    let mut usable: Vec<&Instrument> = instruments.iter().filter(usable).collect();
    usable.sort_by_cached_key(|listed| {
        let is_cheap = listed.close().is_none_or(|close| close < Price::rupees(100));
        (
            !has_room(listed),
            listed.option_type().is_some(),
            is_cheap,
            segment == Segment::Equity && listed.lot().get() > 1,
        )
    });
    usable.truncate(most);
    usable
}

fn has_room(instrument: &Instrument) -> bool {
    let room = instrument.tick().raw().saturating_mul(ROOM_TICKS);
    let (low, high) = instrument.band().map_or((0, i64::MAX), |(low, high)| (low.raw(), high.raw()));
    instrument.close().is_some_and(|close| (low.saturating_add(room)..high.saturating_sub(room)).contains(&close.raw()))
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Setting(_) | StartError::Master(_) => Self::input(error),
            _ => Self::runtime(error),
        }
    }
}
