//! What the `boltline` command needs of a configuration, and a strategy does not.

use std::path::Path;

use boltline_base::Error;
use boltline_feed::Channel;

use super::{Books, Config, FeedConfig, Profile, SessionConfig};

/// The headings of a table, each with one row's value.
type Row = Vec<(&'static str, String)>;

#[doc(hidden)]
impl Config {
    /// Each session's main settings, for a person to read.
    pub fn session_rows(&self) -> Vec<Row> {
        self.sessions.iter().map(session_row).collect()
    }

    /// The same for `[account]` and each `[[profile]]`.
    pub fn account_rows(&self) -> Vec<Row> {
        self.profiles.iter().map(account_row).collect()
    }

    /// The same for each `[[feed]]`.
    pub fn feed_rows(&self) -> Vec<Row> {
        self.feeds.iter().map(|feed| feed_row(feed, self.feed_cpu())).collect()
    }

    /// The CPUs that sessions are pinned to, in the file's order, and then the feed's.
    pub fn cpus(&self) -> impl Iterator<Item = usize> {
        self.sessions.iter().filter_map(|session| session.cpu).chain(self.feed_cpu())
    }

    /// Reads a configuration for a use that never logs on.
    pub fn load_without_passwords(path: impl AsRef<Path>) -> Result<Config, Error> {
        Config::load_offline(path.as_ref(), boltline_market::today())
    }

    /// The `[[feed]]` tables.
    pub fn feeds(&self) -> &[FeedConfig] {
        &self.feeds
    }

    /// The strategies that do not attach from processes of their own.
    pub fn resident_strategies(&self) -> impl Iterator<Item = &str> {
        self.strategies.iter().filter(|strategy| !strategy.attach).map(|strategy| strategy.name.as_str())
    }

    /// For an engine that a tool runs for itself, and to which no strategy is to attach.
    #[must_use]
    pub fn without_attaching(mut self) -> Config {
        self.strategies.iter_mut().for_each(|strategy| strategy.attach = false);
        self
    }

    /// For an engine that is to log one session on and send no order. The other sessions keep their grace logons. The
    /// limits give way to ones that allow nothing, since judging a part of the day's trades by them could halt the firm.
    pub fn for_logon_only(mut self, session: &str) -> Result<Config, Error> {
        let index = self.session_index(session)?;
        self.sessions = vec![self.sessions.swap_remove(index)];
        let limits = super::load::nothing_allowed()?;
        self.feeds.clear();
        Ok(Config { limits, path: None, is_logon_only: true, notify_systemd: false, metrics: None, ..self }
            .without_attaching())
    }
}

fn session_row(session: &SessionConfig) -> Row {
    let traders: Vec<String> = session.traders.iter().map(|trader| trader.id.to_string()).collect();
    let trust = match session.tls.as_ref().map(|tls| (tls.ca.is_some(), tls.pin.is_some())) {
        None => "none",
        Some((true, true)) => "CA and pin",
        Some((true, false)) => "CA",
        Some((false, _)) => "pin",
    };
    vec![
        ("name", session.name.clone()),
        ("segment", session.segment.to_string()),
        ("session_id", session.session.id.to_string()),
        ("traders", traders.join(" ")),
        ("interface", session.interface.to_string()),
        ("tls", trust.to_owned()),
        ("cpu", session.cpu.map_or_else(|| "any".to_owned(), |cpu| cpu.to_string())),
        ("connection_gateways", session.connection_gateways.join(" ")),
    ]
}

fn feed_row(feed: &FeedConfig, cpu: Option<usize>) -> Row {
    let addresses = |channel| {
        let endpoints = feed.endpoints().filter(|(its, ..)| *its == channel);
        Vec::from_iter(endpoints.map(|(.., endpoint)| endpoint.address.to_string())).join(" ")
    };
    let interface = feed.endpoints().find_map(|(.., endpoint)| endpoint.interface);
    vec![
        ("name", feed.name()),
        ("books", if feed.books == Books::All { "all" } else { "watched" }.to_owned()),
        ("cpu", cpu.map_or_else(|| "any".to_owned(), |cpu| cpu.to_string())),
        ("interface", interface.map_or_else(|| "any".to_owned(), |address| address.to_string())),
        ("incremental", addresses(Channel::Incremental)),
        ("snapshot", addresses(Channel::Snapshot)),
    ]
}

fn account_row(profile: &Profile) -> Row {
    vec![
        ("name", profile.name.clone()),
        ("client_code", profile.client_code.clone()),
        ("custodian", if profile.custodian.is_empty() { "none".to_owned() } else { profile.custodian.clone() }),
        ("algo_id", profile.algo_id.clone()),
        ("location_id", profile.location_id.to_string()),
        ("trader_id", profile.trader_id.map_or_else(|| "the session's first".to_owned(), |id| id.to_string())),
    ]
}
