//! Reads a servlet's reply: records between `~`, which form parts of a few shapes.

use boltline_base::{Error, printable};

use crate::assumed::PASSWORD_NOTICES;
use crate::row::{Layout, Row};

/// Why a servlet gave no reply to use.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CallError {
    /// The request did not leave this host.
    #[error(transparent)]
    NotSent(Error),
    /// BOW said no.
    #[error("BOW rejected the request: {text}")]
    #[non_exhaustive]
    Rejected {
        /// Its words.
        text: String,
    },
    /// No reply came, or none that could be read. The request may have taken effect.
    #[error(transparent)]
    Lost(Error),
}

impl From<CallError> for Error {
    fn from(error: CallError) -> Error {
        match error {
            CallError::NotSent(error) | CallError::Lost(error) => error,
            rejected => Error::runtime(rejected),
        }
    }
}

/// How the rows of a part lie in the reply. Their counts are not relied on, since the examples contradict them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    /// The next record, whatever it holds.
    One,
    /// The next record, if it is a notice about the password.
    Notice,
    /// Every record that is left.
    Rest,
    /// As `Rest`, in a reply that has no status record.
    Bare,
    /// A status record, and rows up to the next one.
    Counted,
    /// A status record; headings; maybe types, widths and positions; rows; and at most so many records of summary.
    Listed(usize),
    /// Maybe a status and a count; headings; maybe a count; and rows that start with a number.
    Headed,
    /// A status record, and then lines of values between commas, maybe under headings.
    File,
}

pub(crate) struct PartLayout {
    pub(crate) name: &'static str,
    pub(crate) shape: Shape,
    pub(crate) layout: &'static Layout,
    /// The part is there only if the number of columns in the reply's first list lies between these.
    pub(crate) columns: (usize, usize),
}

/// A reply of any servlet, as named lists of rows.
#[derive(Clone, Debug)]
pub struct Reply(Vec<(&'static str, Vec<Row>)>);

impl Reply {
    /// Each part's name and rows.
    pub fn parts(&self) -> impl Iterator<Item = (&'static str, &[Row])> {
        self.0.iter().map(|(name, rows)| (*name, &rows[..]))
    }

    pub(crate) fn row(&self, part: &str) -> Option<&Row> {
        self.parts().find(|(name, _)| *name == part)?.1.first()
    }

    pub(crate) fn into_rows(self) -> impl Iterator<Item = Vec<Row>> {
        self.0.into_iter().map(|(_, rows)| rows)
    }

    pub(crate) fn parse(servlet: &str, parts: &[PartLayout], text: &str) -> Result<Reply, CallError> {
        let lost = |why: &str| CallError::Lost(Error::runtime(format_args!("the reply of {servlet}: {why}")));
        let mut records = Records { all: text.split('~').map(str::trim).collect(), at: 0 };
        let first = records.all[0];
        let is_data = match parts.first() {
            Some(part) if part.shape == Shape::Bare => Row::parse(part.layout, first, '|').is_ok() && width(first) > 3,
            Some(part) if part.shape == Shape::Headed => width(first) > 2 && !starts_with_number(first),
            _ => false,
        };
        match field(first, 1) {
            _ if is_data => {}
            "0" => {}
            "1" => return Err(CallError::Rejected { text: printable(format_args!("{:.500}", field(first, 2))) }),
            _ => return Err(lost("it does not start with a status of 0 or 1; is `url` that of BOW?")),
        }
        let columns = records.all.get(1).map_or(0, |headings| width(headings));
        let mut read = |part: &PartLayout| {
            let is_there = (part.columns.0..=part.columns.1).contains(&columns);
            Ok((part.name, if is_there { records.part(part)? } else { Vec::new() }))
        };
        parts.iter().map(&mut read).collect::<Result<_, String>>().map(Reply).map_err(|why| lost(&why))
    }
}

/// The type of a servlet's reply. No other crate can name this.
pub trait FromReply: Sized {
    #[doc(hidden)]
    fn from_reply(reply: Reply) -> Self;
}

struct Records<'a> {
    all: Vec<&'a str>,
    at: usize,
}

impl<'a> Records<'a> {
    /// The next record that is not blank, with its number, if it is wanted.
    fn next_if(&mut self, is_wanted: impl Fn(&str) -> bool) -> Option<(usize, &'a str)> {
        self.at += self.all.iter().skip(self.at).take_while(|record| is_blank(record)).count();
        let record = *self.all.get(self.at).filter(|record| is_wanted(record))?;
        self.at += 1;
        Some((self.at, record))
    }

    fn all_while(&mut self, is_wanted: fn(&str) -> bool) -> Vec<(usize, &'a str)> {
        std::iter::from_fn(|| self.next_if(is_wanted)).collect()
    }

    /// The status record that opens a part, if one is next.
    fn status(&mut self) -> Result<Option<&'a str>, String> {
        let is_first = self.at == 0;
        match self.next_if(|record| is_status(record) || is_first && field(record, 1) == "0") {
            Some((number, record)) if field(record, 1) == "1" => {
                Err(format!("record {number} is a failure: {:.200}", field(record, 2)))
            }
            status => Ok(status.map(|(_, record)| record)),
        }
    }

    fn part(&mut self, part: &PartLayout) -> Result<Vec<Row>, String> {
        let records = match part.shape {
            Shape::One => {
                self.at += 1;
                vec![(self.at, self.all.get(self.at - 1).copied().unwrap_or(""))]
            }
            Shape::Notice => Vec::from_iter(self.next_if(|record| PASSWORD_NOTICES.contains(&field(record, 1)))),
            Shape::Rest => self.all_while(|_| true),
            Shape::Bare => {
                self.status()?;
                self.all_while(|_| true)
            }
            Shape::Counted => {
                self.status()?;
                self.all_while(|record| !is_status(record))
            }
            Shape::Listed(summaries) => return self.list(part.layout, summaries),
            Shape::Headed => {
                self.status()?;
                self.next_if(is_count);
                self.next_if(|record| !starts_with_number(record));
                self.next_if(is_count);
                self.all_while(starts_with_number)
            }
            Shape::File => {
                self.status()?;
                let lines = self.all_while(|_| true).into_iter().flat_map(|(_, record)| record.lines());
                let lines = (1..).zip(lines.filter(|line| !line.trim().is_empty()));
                let is_heading = |(number, line): &(usize, &str)| *number == 1 && line.starts_with(char::is_alphabetic);
                let row =
                    |(number, line)| Row::parse(part.layout, line, ',').map_err(|why| format!("line {number}: {why}"));
                return lines.skip_while(is_heading).map(row).collect();
            }
        };
        records.into_iter().map(|record| row(part.layout, record)).collect()
    }

    fn list(&mut self, layout: &'static Layout, summaries: usize) -> Result<Vec<Row>, String> {
        let promised = self.status()?.and_then(|status| field(status, 5).parse().ok()).unwrap_or(0);
        self.next_if(|record| !is_status(record));
        if self.next_if(is_column_types).is_some() {
            self.at += 2;
        }
        // A summary can look like a status, and a list with one is the last part of its reply.
        let records = self.all_while(if summaries == 0 { |record| !is_status(record) } else { |_| true });
        let certain = records.len().saturating_sub(summaries).max(promised);
        let mut rows = Vec::new();
        for (index, record) in records.into_iter().enumerate() {
            match row(layout, record) {
                Ok(row) => rows.push(row),
                Err(why) if index < certain => return Err(why),
                Err(_) => break,
            }
        }
        if rows.len() < promised {
            return Err(format!("it has {} rows of the {promised} that it announces", rows.len()));
        }
        Ok(rows)
    }
}

fn row(layout: &'static Layout, (number, record): (usize, &str)) -> Result<Row, String> {
    Row::parse(layout, record, '|').map_err(|why| format!("record {number}: {why}"))
}

fn field(record: &str, position: usize) -> &str {
    record.split('|').nth(position - 1).unwrap_or("").trim()
}

fn width(record: &str) -> usize {
    record.trim_end_matches(['|', ' ']).split('|').count()
}

fn is_blank(record: &str) -> bool {
    record.bytes().all(|byte| matches!(byte, b'|' | b' '))
}

fn starts_with_number(record: &str) -> bool {
    field(record, 1).parse::<i64>().is_ok()
}

fn is_count(record: &str) -> bool {
    width(record) == 1 && starts_with_number(record)
}

/// `0||count|columns`, or `1|why`.
fn is_status(record: &str) -> bool {
    match field(record, 1) {
        "0" => field(record, 2).is_empty() && width(record) <= 5,
        "1" => width(record) == 2 && field(record, 2).starts_with(char::is_alphabetic),
        _ => false,
    }
}

/// Such as `SLNO|HRAO`: shown or hidden, left or right, and a type (1.1.207).
fn is_column_types(record: &str) -> bool {
    (1..=2).all(|position| {
        matches!(field(record, position).as_bytes(), [b'S' | b'H', b'L' | b'R',
        rest @ ..] if rest.len() <= 2)
    })
}
