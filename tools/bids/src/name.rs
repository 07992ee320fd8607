//! The names of NSE's reports.

use std::fmt;

use boltline_market::table::date_as;

use crate::assumed::REPORT_PREFIX;
use crate::{Date, Error, Format};

/// Each report's word in its name, and what follows the date.
const REPORTS: [(Format, &str, &str); 3] =
    [(Format::PayIn, "FPIN", ""), (Format::ProvisionalStatus, "MBSR", "_P"), (Format::FinalStatus, "MBSR", "_F")];

/// A report's file name, such as `AUCTION_BIDS_MBSR_90001_14122026_F.CSV`. NSE prescribes none for the other six formats.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReportName {
    report: (Format, &'static str, &'static str),
    member: String,
    date: Date,
}

impl ReportName {
    /// Fails unless `format` is a report, and `member` is 1 to 5 letters or digits.
    pub fn new(format: Format, member: &str, date: Date) -> Result<Self, Error> {
        let report = REPORTS.into_iter().find(|report| report.0 == format);
        let report = report.ok_or_else(|| Error::config(format_args!("a {format} has no prescribed name")))?;
        if !(1..=5).contains(&member.len()) || !member.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Err(Error::config(format_args!("the member code {member:?} is not 1 to 5 letters or digits")));
        }
        Ok(Self { report, member: member.to_ascii_uppercase(), date })
    }

    /// Reads the last part of a path, in any letter case, and with whatever a browser adds to a second download.
    pub fn parse(path: &str) -> Option<Self> {
        let name = file_name(path).to_ascii_uppercase();
        let mut words = name.strip_prefix(REPORT_PREFIX)?.split(['_', ' ', '.', '(']).filter(|word| !word.is_empty());
        let (kind, member, date, stage) = (words.next()?, words.next()?, words.next()?, words.next());
        let is_it = |word, suffix: &str| word == kind && (suffix.is_empty() || suffix.get(1..) == stage);
        let (format, ..) = REPORTS.into_iter().find(|&(_, word, suffix)| is_it(word, suffix))?;
        Self::new(format, member, date_as("%d%m%Y", date).filter(|_| date.len() == 8)?).ok()
    }

    /// Which report it names.
    pub fn format(&self) -> Format {
        self.report.0
    }

    /// The trading member's code.
    pub fn member(&self) -> &str {
        &self.member
    }

    /// The report's date.
    pub fn date(&self) -> Date {
        self.date
    }
}

impl fmt::Display for ReportName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { report: (_, kind, suffix), member, date } = self;
        write!(out, "{REPORT_PREFIX}_{kind}_{member}_{}{suffix}.CSV", date.civil().strftime("%d%m%Y"))
    }
}

pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
