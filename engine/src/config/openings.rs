//! What a configuration takes from earlier runs: the journal's opening positions, and which ids were contracts.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::{fs, io};

use boltline_base::record::replace;
use boltline_base::{Error, text};
use boltline_market::{Date, InstrumentId, Instruments, positions};

use super::Config;
use crate::risk::{Names, OpeningCopy, OpeningFile};

/// In the state folder. It lists the contracts that the limits and the opening positions named at the last start.
const CONTRACTS_FILE: &str = "contracts";
const CONTRACTS_HEADING: &str = "boltline contracts 1\n";
const MAX_CONTRACTS_BYTES: usize = 32 << 20;
/// How each warning about the file starts, and how the one about expired contracts does.
const ABOUT_THE_FILE: &str = "opening_positions ";
const ABOUT_EXPIRED: &str = "contracts that have expired or left the master files are passed over";
/// The most contracts that the warning lists. The rest are counted.
const MOST_LISTED: usize = 20;

impl Config {
    /// Checks the limits and the opening positions against `instruments`, and warns of what is old or has expired.
    pub(super) fn check_risk(&mut self, instruments: &Instruments) -> Result<(), String> {
        self.warnings.retain(|warning| !warning.starts_with(ABOUT_THE_FILE) && !warning.starts_with(ABOUT_EXPIRED));
        self.limits.know_contracts(known_contracts(&self.state_dir));
        let strategies = self.strategy_list();
        let names = self.limits.names(&strategies, instruments);
        let today = instruments.day().unwrap_or_else(boltline_market::today);
        let has_begun =
            fs::read_dir(self.state_dir.join(today.to_string())).is_ok_and(|mut files| files.next().is_some());
        let file = match OpeningFile::read(&self.limits, &names) {
            _ if self.ignores_openings => OpeningFile::default(),
            // The journal's copy will take the file's place. If there is none, the start fails with this same error.
            Err(why) if has_begun => {
                self.warnings
                    .push(format!("{why}; only a restart that finds today's copy in the journal can do without it"));
                OpeningFile::default()
            }
            read => {
                let file = read?;
                self.warnings.extend(self.doubt_of_age(file.stamp, today));
                self.warnings.extend_from_slice(&file.doubts);
                file
            }
        };
        let mut expired = self.limits.expired(&names);
        expired.extend(file.expired.iter().map(InstrumentId::to_string));
        self.warnings.extend(note_of_expired(&expired));
        let mut limits = self.limits.clone();
        limits.use_openings(file.copy);
        limits.validate(&strategies, &self.clients, instruments)
    }

    /// Has a backtest of `day` start flat if the file closes that day or a later one. The rows are not checked against the
    /// masters, since they may name contracts that were not yet listed.
    pub(super) fn ignore_later_openings(&mut self, day: Date) {
        let Some(path) = self.limits.opening_positions() else { return };
        let summary = positions::open(path).and_then(|source| positions::read(source, |_, _| Ok(())));
        let Some(date) = summary.ok().and_then(|it| it.stamp).filter(|&date| date >= day) else { return };
        self.warnings
            .push(format!("the opening positions were left out, and {day} began flat: {path:?} {}", Age::Closes(date)));
        self.limits.use_openings(OpeningCopy::default());
        self.ignores_openings = true;
    }

    /// Has the journal's copy of the opening positions hold, whatever the file now says. Call it before rules are built.
    pub(crate) fn use_recorded_openings(&mut self, record: &[u8]) -> Result<(), Error> {
        let copy = OpeningCopy::parse(record)
            .map_err(|why| Error::config(format_args!("the journal's copy of the opening positions: {why}")))?;
        let doubt = match self.with_names(|names| OpeningFile::read(&self.limits, names)) {
            Ok(file) if file.copy == copy => None,
            Ok(_) => Some(format!("{ABOUT_THE_FILE}differs from what the day began with")),
            Err(why) => Some(why),
        };
        self.warnings.retain(|warning| !warning.starts_with(ABOUT_THE_FILE));
        self.warnings.extend(doubt.map(|doubt| format!("{doubt}; the journal's copy holds until the day ends")));
        self.instruments = Arc::new(copy.complete(Arc::unwrap_or_clone(std::mem::take(&mut self.instruments))));
        self.limits.use_openings(copy);
        Ok(())
    }

    /// Refuses opening positions that cannot be those of `day`. `last_traded_day` is the latest earlier day with a fill.
    pub(crate) fn check_opening_date(&self, day: Date, last_traded_day: Option<Date>) -> Result<(), Error> {
        let Some(path) = self.limits.opening_positions().filter(|_| !self.ignores_openings) else { return Ok(()) };
        let stamp = self.with_names(|names| OpeningFile::read(&self.limits, names)).map_err(Error::config)?.stamp;
        let fault = match (Age::of(path, stamp), last_traded_day) {
            (Some(Age::Closes(date)), _) if date >= day => too_new(date, day),
            (Some(age), Some(last)) if age.date() < last => format!(
                "{age}, but the engine has traded since, on {last}: write that day's positions with \
                 `boltline journal reconcile --day {last} --positions FILE`, or name the back office's latest file"
            ),
            _ => return Ok(()),
        };
        Err(Error::config(format_args!("{ABOUT_THE_FILE}{path:?} {fault}")))
    }

    /// Saves which of the ids named are contracts, so that they are not taken for misspellings once they leave the masters.
    /// Call it at each start and reload.
    pub(crate) fn remember_contracts(&self, state_dir: &Path) -> io::Result<()> {
        let contracts = self.with_names(|names| {
            let file = OpeningFile::read(&self.limits, names).unwrap_or_default();
            names.contracts(self.limits.instruments().chain(file.instruments()))
        });
        if contracts.is_subset(&known_contracts(state_dir)) {
            return Ok(());
        }
        let ids = String::from_iter(contracts.iter().map(|id| format!("{id}\n")));
        replace(&state_dir.join(CONTRACTS_FILE), format!("{CONTRACTS_HEADING}{ids}").as_bytes())
    }

    /// What can be said of the file's age without knowing when the engine last ran.
    fn doubt_of_age(&self, stamp: Option<Date>, today: Date) -> Option<String> {
        let path = self.limits.opening_positions()?;
        let doubt = match Age::of(path, stamp)? {
            Age::Closes(date) if date >= today => too_new(date, today),
            age if boltline_market::is_long_before(age.date(), today) => {
                format!("{age}, long before {today}: make sure that it holds the last trading day's closing positions")
            }
            _ => return None,
        };
        Some(format!("{ABOUT_THE_FILE}{path:?} {doubt}"))
    }

    fn strategy_list(&self) -> Vec<String> {
        self.strategy_names().map(str::to_owned).collect()
    }

    fn with_names<T>(&self, ask: impl FnOnce(&Names<'_>) -> T) -> T {
        ask(&self.limits.names(&self.strategy_list(), &self.instruments))
    }
}

/// The day that a file of positions is from.
#[derive(Clone, Copy)]
enum Age {
    Closes(Date),
    Modified(Date),
}

impl Age {
    fn of(path: &Path, stamp: Option<Date>) -> Option<Self> {
        let modified = || Some(boltline_market::day_of(path.metadata().ok()?.modified().ok()?));
        stamp.map(Self::Closes).or_else(|| modified().map(Self::Modified))
    }

    fn date(self) -> Date {
        let (Self::Closes(date) | Self::Modified(date)) = self;
        date
    }
}

impl std::fmt::Display for Age {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Closes(date) => write!(f, "holds the closing positions of {date}"),
            Self::Modified(date) => write!(f, "was last modified on {date}"),
        }
    }
}

fn too_new(date: Date, day: Date) -> String {
    format!(
        "holds the closing positions of {date} by its `date` column, so it cannot open {day}: \
         name the file of the trading day before"
    )
}

/// A list that is missing or damaged excuses no id, which is the safe side.
fn known_contracts(state_dir: &Path) -> BTreeSet<InstrumentId> {
    let path = state_dir.join(CONTRACTS_FILE);
    let size = path.metadata().map_or(0, |it| it.len() as usize);
    let bytes = text::read(&path, size.min(MAX_CONTRACTS_BYTES)).unwrap_or_default();
    String::from_utf8_lossy(&bytes)
        .strip_prefix(CONTRACTS_HEADING)
        .unwrap_or("")
        .lines()
        .filter_map(|line| line.parse().ok())
        .collect()
}

fn note_of_expired(expired: &BTreeSet<String>) -> Option<String> {
    let listed = Vec::from_iter(expired.iter().take(MOST_LISTED).map(String::as_str)).join(", ");
    match expired.len().saturating_sub(MOST_LISTED) {
        _ if expired.is_empty() => None,
        0 => Some(format!("{ABOUT_EXPIRED}: {listed}")),
        more => Some(format!("{ABOUT_EXPIRED}: {listed} and {more} more")),
    }
}
