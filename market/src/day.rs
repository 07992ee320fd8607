//! The exchange's calendar day.

use std::time::{Duration, SystemTime};
use std::{fmt, str::FromStr};

use jiff::{Timestamp, civil, tz::Offset};
use serde::{Deserialize, Serialize};

use crate::decimal::{Fault, ParseError};

/// A calendar date, with no time zone. As text, and when serialised, it is `2026-12-31`.
///
/// ```
/// # use boltline_market::Date;
/// let day: Date = "2027-01-01".parse()?;
/// assert_eq!(day.yesterday(), Some(Date::new(2026, 12, 31)?));
/// # Ok::<(), boltline_market::ParseError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Date(civil::Date);

impl Date {
    /// The first day of the year 0.
    #[doc(hidden)]
    pub const ZERO: Self = Self(civil::Date::ZERO);
    /// The earliest.
    #[doc(hidden)]
    pub const MIN: Self = Self(civil::Date::MIN);

    /// The `day` of the `month`, each counted from 1.
    ///
    /// # Errors
    /// There is no such day.
    pub fn new(year: i16, month: i8, day: i8) -> Result<Self, ParseError> {
        let no_such_day = |_| ParseError::new(&format!("{year:04}-{month:02}-{day:02}"), Fault::Not("a date"));
        civil::Date::new(year, month, day).map(Self).map_err(no_such_day)
    }

    /// As [`new`](Self::new), for a constant.
    ///
    /// # Panics
    /// There is no such day.
    pub const fn constant(year: i16, month: i8, day: i8) -> Self {
        Self(civil::Date::constant(year, month, day))
    }

    /// The year.
    pub fn year(self) -> i16 {
        self.0.year()
    }

    /// The month, from 1 to 12.
    pub fn month(self) -> i8 {
        self.0.month()
    }

    /// The day of the month, from 1.
    pub fn day(self) -> i8 {
        self.0.day()
    }

    /// The day before, whether or not the exchange was open. The earliest date has none.
    pub fn yesterday(self) -> Option<Self> {
        self.0.yesterday().ok().map(Self)
    }

    /// As many days earlier as `duration` has whole ones.
    #[doc(hidden)]
    #[must_use]
    pub fn saturating_sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(duration))
    }

    /// From the type of `jiff`, which is no part of the promised API.
    #[doc(hidden)]
    pub const fn from_civil(date: civil::Date) -> Self {
        Self(date)
    }

    /// To that type.
    #[doc(hidden)]
    pub const fn civil(self) -> civil::Date {
        self.0
    }
}

impl fmt::Display for Date {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{self}")
    }
}

impl FromStr for Date {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        text.parse().map(Self).map_err(|_| ParseError::new(text, Fault::Not("a date such as 2026-12-31")))
    }
}

/// India has one time zone and no summer time, so no time-zone database is needed.
pub fn india() -> Offset {
    Offset::from_seconds((5 * 60 + 30) * 60).expect("it is less than a day")
}

/// What a clock in India shows at a time given in nanoseconds since 1970 UTC.
pub fn in_india(unix_ns: u64) -> civil::DateTime {
    india().to_datetime(Timestamp::from_nanosecond(unix_ns.into()).expect("64 bits end in the year 2554"))
}

/// The date in India at a time given in nanoseconds since 1970 UTC.
pub fn trading_day(unix_ns: u64) -> Date {
    Date(in_india(unix_ns).date())
}

/// The date in India now, by the system clock.
pub fn today() -> Date {
    day_of(SystemTime::now())
}

/// The date in India at that time.
pub fn day_of(time: SystemTime) -> Date {
    let since_1970 = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    trading_day(since_1970.as_nanos().try_into().unwrap_or(u64::MAX))
}
