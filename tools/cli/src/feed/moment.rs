//! The time that `--at` names.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::Time;

use crate::journal::Ist;

#[derive(Clone, Copy)]
pub enum Moment {
    /// A time of day in India.
    Clock(Time),
    SinceEpoch {
        ns: u64,
    },
}

impl Moment {
    /// In nanoseconds since the Unix epoch. A time of day is on the day of `start_ns`.
    pub fn time_ns(self, start_ns: u64) -> u64 {
        match self {
            Self::Clock(time) => {
                start_ns.saturating_add_signed(time.duration_since(Ist(start_ns).time()).as_nanos() as i64)
            }
            Self::SinceEpoch { ns } => ns,
        }
    }
}

impl FromStr for Moment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let dated = text.parse().or_else(|_| format!("{text}+05:30").parse()).ok().map(Timestamp::as_nanosecond);
        let moment = match text.parse().ok().or(dated) {
            Some(ns) => ns.try_into().ok().map(|ns| Self::SinceEpoch { ns }),
            None => text.parse().ok().map(Self::Clock),
        };
        moment.ok_or("it is not a time such as 09:15:00.25 or 2026-08-11T09:15:00, or nanoseconds since 1970")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_in_ist_unless_it_has_an_offset() {
        const OPENING_NS: u64 = 1_786_419_900_000_000_000;
        let read = |text: &str| text.parse().map(|moment: Moment| moment.time_ns(OPENING_NS + 77));
        for text in ["09:15", "2026-08-11T09:15", "2026-08-11 03:45:00Z", "1786419900000000000"] {
            assert_eq!(read(text), Ok(OPENING_NS), "{text}");
        }
        assert_eq!(read(&Ist(OPENING_NS + 5).to_string()), Ok(OPENING_NS + 5));
        for text in ["", "noon", "25:00", "2026-08-11", "1960-01-01T09:15", "9999-01-01T09:15", "-1786419900"] {
            assert!(read(text).is_err(), "{text}");
        }
    }
}
