//! Instants, shown as the exchange's members read them.

use std::fmt;
use std::time::SystemTime;

use boltline_market::{Date, trading_day};
use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use serde::{Serialize, Serializer};

/// The start of 1970 UTC on a clock in India, which has one time zone and no summer time.
const UNIX_EPOCH_IST: DateTime = date(1970, 1, 1).at(5, 30, 0, 0);

/// An instant. It is shown and serialised in India's time, as in `2026-08-11T09:15:00+05:30`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

impl Time {
    /// From nanoseconds since 1970 UTC.
    pub const fn from_unix_ns(unix_ns: u64) -> Time {
        Time(unix_ns)
    }

    /// `None` before 1970.
    #[doc(hidden)]
    pub fn from_india(clock: DateTime) -> Option<Time> {
        clock.duration_since(UNIX_EPOCH_IST).as_nanos().try_into().ok().map(Time)
    }

    #[doc(hidden)]
    pub fn now() -> Time {
        let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Time(since_1970.as_nanos().try_into().unwrap_or(u64::MAX))
    }

    /// Nanoseconds since 1970 UTC.
    pub const fn unix_ns(self) -> u64 {
        self.0
    }

    /// The date in India.
    pub fn date(self) -> Date {
        trading_day(self.0)
    }

    /// The time of day in India, as in `09:15:00`.
    pub fn clock(self) -> impl fmt::Display {
        self.in_india().time()
    }

    #[doc(hidden)]
    pub fn in_india(self) -> DateTime {
        UNIX_EPOCH_IST.saturating_add(SignedDuration::from_nanos_i128(self.0.into()))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}+05:30", self.in_india())
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_in_india_is_five_and_a_half_hours_ahead() {
        let time = Time::from_india(date(1970, 1, 2).at(0, 0, 1, 0)).unwrap();
        assert_eq!((time.unix_ns(), time.date()), (66_601_000_000_000, Date::constant(1970, 1, 2)));
        assert_eq!(time.to_string(), "1970-01-02T00:00:01+05:30");
        assert_eq!(Time::from_india(date(1970, 1, 1).at(5, 29, 59, 0)), None);
    }
}
