//! Whether a file is the one for today. BSE's holidays are not known here, so the rule allows for one.

use std::fmt;

use jiff::{ToSpan, civil::Weekday};

use crate::{Date, table::date_as};

/// A master or price-band file that is not, or may not be, the one for the trading day.
///
/// It displays as the file's name, its date and the reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StaleFile {
    name: String,
    date: Option<Date>,
    reason: String,
}

impl StaleFile {
    /// The file, as it was named to [`Instruments::load`](crate::Instruments::load), with control characters escaped.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The date in its name, else the day when it was last modified, if either is known.
    pub fn date(&self) -> Option<Date> {
        self.date
    }
}

impl fmt::Display for StaleFile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {}", self.name, self.reason)
    }
}

/// What the date in a file's name means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dated {
    /// A master, or the bands of contracts: the day on whose evening it was made.
    EveningBefore,
    /// The bands of scrips: the day that it is for.
    SameDay,
}

pub(crate) fn judge(name: &str, dated: Dated, modified: Option<Date>, today: Date) -> Option<StaleFile> {
    let named = date_in_name(name);
    let reason = match (named, modified) {
        (Some(date), _) if dated == Dated::SameDay => (!is_same_session(date, today))
            .then(|| format!("is dated {date}: it holds that day's bands, not {today}'s")),
        (Some(date), _) => fault_of_age(date, today).map(|fault| format!("is dated {date}, {fault}")),
        // Either kind of file is saved on the evening before its day, or that morning.
        (None, Some(date)) => fault_of_age(date, today).map(|fault| format!("was last modified on {date}, {fault}")),
        (None, None) => Some("has no date in its name, so its age is unknown".into()),
    };
    Some(StaleFile { name: name.into(), date: named.or(modified), reason: reason? })
}

fn fault_of_age(made: Date, today: Date) -> Option<String> {
    if made > today {
        return Some(format!("which is after {today}"));
    }
    is_long_before(made, today).then(|| format!("too long before {today}: BSE makes a new one every trading day"))
}

/// Whether a trading day has almost surely passed between two dates.
pub fn is_long_before(made: Date, today: Date) -> bool {
    let mut weekdays_between = days_from(made).skip(1).take_while(|&day| day < today).filter(|&day| !is_weekend(day));
    // The first may have been a holiday.
    weekdays_between.nth(1).is_some()
}

/// A session at the weekend, such as a mock one, may use Friday's bands or Monday's.
fn is_same_session(dated: Date, today: Date) -> bool {
    let (from, to) = (dated.min(today), dated.max(today));
    days_from(from).take_while(|&day| day <= to).all(|day| day == dated || is_weekend(day))
}

fn days_from(first: Date) -> impl Iterator<Item = Date> {
    first.civil().series(1.day()).map(Date::from_civil)
}

fn is_weekend(day: Date) -> bool {
    matches!(day.civil().weekday(), Weekday::Saturday | Weekday::Sunday)
}

/// A path without its folders.
pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// BSE writes DDMMYYYY or DDMMYY. People who rename files often write YYYYMMDD.
fn date_in_name(name: &str) -> Option<Date> {
    file_name(name).split(|letter: char| !letter.is_ascii_digit()).find_map(|digits| match digits.len() {
        6 => date_as("%d%m%y", digits),
        8 => date_as("%d%m%Y", digits).or_else(|| date_as("%Y%m%d", digits)),
        _ => None,
    })
}
