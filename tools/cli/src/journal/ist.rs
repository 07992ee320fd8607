//! Times as the exchange's members read them.

use std::fmt::{self, Display};

use boltline::Date;
use boltline_market::{in_india, india, trading_day};
use jiff::civil::Time;

/// A time in nanoseconds since the Unix epoch, shown in India's time to the nanosecond.
#[derive(Clone, Copy)]
pub struct Ist(pub u64);

impl Ist {
    pub fn date(self) -> Date {
        trading_day(self.0)
    }

    pub fn time(self) -> Time {
        in_india(self.0).time()
    }

    pub fn clock(self) -> impl Display {
        fmt::from_fn(move |f| write!(f, "{:.9}", self.time()))
    }
}

impl Display for Ist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}T{}{}", self.date(), self.clock(), india())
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
