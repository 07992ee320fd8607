//! What a report says about how fresh it is.

use std::path::Path;

use boltline_drop_copy::{Contact, Date, Time};

use crate::output::log;

const SECOND_NS: u64 = 1_000_000_000;
/// The hour at which the closing session ends.
const CLOSE_HOUR: i8 = 16;

pub struct Freshness {
    /// When the client last heard from NSE on the report's day, to the second.
    heard: Option<Time>,
    is_connected: bool,
    day: Date,
    now: Time,
}

impl Freshness {
    /// A record that cannot be read costs a warning, and not the report.
    pub fn of_day(state_dir: &Path, day: Date) -> Freshness {
        let contact = Contact::of_day(state_dir, day).inspect_err(|why| log("warning", why)).unwrap_or_default();
        let heard = contact.map(|contact| Time::from_unix_ns(contact.heard().unix_ns() / SECOND_NS * SECOND_NS));
        Freshness { heard, is_connected: contact.is_some_and(Contact::is_connected), day, now: Time::now() }
    }

    pub fn as_of(&self) -> Option<Time> {
        self.heard
    }

    pub fn summary(&self, last_trade: Option<Time>) -> String {
        let contact = match self.heard {
            Some(heard) if self.is_connected => {
                let seconds = self.now.unix_ns().saturating_sub(heard.unix_ns()) / SECOND_NS;
                format!("The drop copy is connected, and heard from NSE at {}, {seconds} s ago.", heard.clock())
            }
            Some(heard) => format!("The drop copy last heard from NSE at {} on that day.", heard.clock()),
            None => "There is no record of when the drop copy last heard from NSE on that day.".to_owned(),
        };
        contact + &last_trade.map_or_else(String::new, |time| format!(" The last trade is of {}.", time.clock()))
    }

    /// Given if the market may have traded since the last contact.
    pub fn warning(&self) -> Option<String> {
        let is_today = self.day == self.now.date();
        match self.heard {
            _ if self.is_connected => None,
            Some(heard) if is_today || heard.in_india().hour() < CLOSE_HOUR => Some(format!(
                "the drop copy's contact with NSE on {} ended at {}, so later trades may be missing",
                self.day,
                heard.clock()
            )),
            None if is_today => Some("the drop copy is not known to be connected, so trades may be missing".to_owned()),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_earlier_day_is_suspect_only_if_its_contact_ended_before_the_close() {
        let day = Date::constant(2026, 8, 11);
        let warning = |hour, minute| {
            let heard = Time::from_india(day.civil().at(hour, minute, 0, 0));
            let now = Time::from_india(Date::constant(2026, 8, 12).civil().at(9, 0, 0, 0)).unwrap();
            Freshness { heard, is_connected: false, day, now }.warning()
        };
        assert!(warning(15, 59).unwrap().contains("on 2026-08-11 ended at 15:59:00"));
        assert_eq!(warning(16, 0), None);
    }
}
