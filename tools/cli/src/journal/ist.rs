//! Times as the exchange's members read them.

use std::fmt::{self, Display};

use boltline::Date;
use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, date};

/// India has one time zone and no summer time.
const IST_AHEAD: SignedDuration = SignedDuration::from_mins(5 * 60 + 30);

/// A time in nanoseconds since the Unix epoch, shown in India's time to the nanosecond.
#[derive(Clone, Copy)]
pub struct Ist(pub u64);

impl Ist {
    fn civil(self) -> DateTime {
        let since_1970 = SignedDuration::new((self.0 / 1_000_000_000).cast_signed(), (self.0 % 1_000_000_000) as i32);
        date(1970, 1, 1).at(0, 0, 0, 0).saturating_add(since_1970 + IST_AHEAD)
    }

    pub fn date(self) -> Date {
        Date::from_civil(self.civil().date())
    }

    pub fn time(self) -> Time {
        self.civil().time()
    }

    pub fn clock(self) -> impl Display {
        fmt::from_fn(move |f| write!(f, "{:.9}", self.time()))
    }
}

impl Display for Ist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}T{}+05:30", self.date(), self.clock())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_in_ist_to_the_nanosecond() {
        assert_eq!(Ist(1_786_386_600_000_000_010).to_string(), "2026-08-11T00:00:00.000000010+05:30");
        assert_eq!(Ist(u64::MAX).date().year(), 2554);
    }
}
