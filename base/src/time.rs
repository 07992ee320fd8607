//! Instants, shown as the exchange's members read them.

use std::fmt;
use std::time::SystemTime;

use boltline_market::{Date, in_india, india, trading_day};
use jiff::civil::DateTime;
use serde::{Serialize, Serializer};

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
        india().to_timestamp(clock).ok()?.as_nanosecond().try_into().ok().map(Time)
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
        in_india(self.0)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}", self.in_india(), india())
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_clock_in_india_is_five_and_a_half_hours_ahead() {
        let time = Time::from_india(date(1970, 1, 2).at(0, 0, 1, 0)).unwrap();
        assert_eq!((time.unix_ns(), time.date()), (66_601_000_000_000, Date::constant(1970, 1, 2)));
        assert_eq!(time.to_string(), "1970-01-02T00:00:01+05:30");
        assert_eq!(Time::from_india(date(1970, 1, 1).at(5, 29, 59, 0)), None);
    }
}
