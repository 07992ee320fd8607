//! The exchange's calendar day.

use std::time::SystemTime;

use jiff::{SignedDuration, civil::date};

/// A calendar date, with no time zone.
pub type Date = jiff::civil::Date;

/// India has one time zone and no summer time, so no time-zone database is needed.
const IST_AHEAD: SignedDuration = SignedDuration::from_mins(5 * 60 + 30);

/// The date in India at a time given in nanoseconds since 1970 UTC.
pub fn trading_day(unix_ns: u64) -> Date {
    let since_1970 = SignedDuration::from_secs((unix_ns / 1_000_000_000).cast_signed());
    date(1970, 1, 1).at(0, 0, 0, 0).saturating_add(since_1970 + IST_AHEAD).date()
}

/// The date in India now, by the system clock.
pub fn today() -> Date {
    day_of(SystemTime::now())
}

pub(crate) fn day_of(time: SystemTime) -> Date {
    let since_1970 = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    trading_day(since_1970.as_nanos().try_into().unwrap_or(u64::MAX))
}
