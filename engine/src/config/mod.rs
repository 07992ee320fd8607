//! The configuration: read from TOML, checked once, and then only read. `docs/configuration.md` lists its keys.

mod account;
mod complex;
mod credential;
mod feed;
mod load;
mod openings;
mod session;
mod settings;
mod socket;
#[cfg(test)]
pub(crate) mod tests;
mod tls;
#[cfg(feature = "internal")]
mod tooling;
mod unchecked_prices;
mod watch;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use boltline_base::{Error, Password, Source};
use boltline_market::{Date, Instrument, Instruments, trading_day};

pub(crate) use self::account::Profile;
pub use self::account::ProfileHandle;
pub(crate) use self::credential::Credential;
pub(crate) use self::feed::Books;
pub use self::feed::FeedConfig;
pub(crate) use self::load::Surroundings;
pub use self::session::Broadcast;
pub(crate) use self::session::SessionConfig;
pub(crate) use self::settings::{Application, Capacity, StrategyConfig};
pub use self::settings::{Environment, Idle};
pub(crate) use self::socket::SocketSettings;
pub(crate) use self::tls::{Tls, host_of};
pub(crate) use self::watch::{Log, Metrics};
#[cfg(feature = "log")]
pub(crate) use self::watch::{LogFormat, LogLevel};
use crate::risk::Limits;

/// All that an engine needs to start: sessions, accounts, strategies, limits and instruments.
#[derive(Clone, Debug)]
pub struct Config {
    /// What it was parsed from, so that a reload can say which keys have changed.
    pub(crate) text: Arc<str>,
    /// The SHA-256 of the text.
    pub(crate) hash: [u8; 32],
    /// The file that it was loaded from, if any.
    pub(crate) path: Option<PathBuf>,
    pub(crate) state_dir: PathBuf,
    pub(crate) staging_dir: PathBuf,
    /// The masters' instruments, then `complexes`.
    pub(crate) instruments: Arc<Instruments>,
    /// The instruments are a program's, and not those of the files.
    pub(crate) has_given_instruments: bool,
    pub(crate) complexes: Vec<Instrument>,
    pub(crate) idle: Idle,
    pub(crate) lock_memory: bool,
    pub(crate) environment: Environment,
    /// The day of the journals, in place of the host's date.
    pub(crate) trading_day: Option<Date>,
    pub(crate) take_over: bool,
    /// It is to send no order, and so is held to no share.
    pub(crate) is_logon_only: bool,
    /// It is for a backtest of a day that the file of opening positions cannot open, and starts flat.
    pub(crate) ignores_openings: bool,
    pub(crate) notify_systemd: bool,
    pub(crate) metrics: Option<Metrics>,
    pub(crate) log: Option<Log>,
    pub(crate) warnings: Vec<String>,
    pub(crate) application: Application,
    /// Indexed by [`ProfileHandle`]. The first is `[account]`.
    pub(crate) profiles: Vec<Profile>,
    /// The distinct client codes.
    pub(crate) clients: Vec<String>,
    pub(crate) strategies: Vec<StrategyConfig>,
    pub(crate) sessions: Vec<SessionConfig>,
    pub(crate) feeds: Vec<FeedConfig>,
    pub(crate) limits: Limits,
    pub(crate) capacity: Capacity,
}

impl Config {
    /// The instruments of the master files, and those of the `[[complex]]` tables.
    pub fn instruments(&self) -> &Instruments {
        &self.instruments
    }

    /// What is allowed but probably wrong, such as an old master file. Show these to the operator.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The folder of the journals, the kill switch and the password blocks.
    pub fn state_dir(&self) -> &Path {
        &self.state_dir
    }

    /// The sessions' names, in the file's order.
    pub fn session_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.sessions.iter().map(|session| session.name.as_str())
    }

    /// The `environment` key.
    pub fn environment(&self) -> Environment {
        self.environment
    }

    /// The strategies' names, in the file's order. Without a `[[strategy]]` table there is one, `main`.
    pub fn strategy_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.strategies.iter().map(|strategy| strategy.name.as_str())
    }

    /// Looks up a `[[profile]]`. `[account]` is named `default`.
    pub fn profile(&self, name: &str) -> Option<ProfileHandle> {
        self.profiles.iter().position(|profile| profile.name == name).map(|index| ProfileHandle(index as u8))
    }

    /// The `[risk]` table.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Overrides the `idle` key.
    #[must_use]
    pub fn with_idle(self, idle: Idle) -> Config {
        Config { idle, ..self }
    }

    /// Uses these instruments in place of the master files'. The `[[complex]]` tables are added to them.
    ///
    /// Fails if a leg or a limit names an instrument that is not among them.
    pub fn with_instruments(mut self, instruments: Instruments) -> Result<Config, Error> {
        self.adopt(instruments).map_err(|(key, why)| Error::config(format_args!("`{key}`: {why}")))?;
        Ok(Config { has_given_instruments: true, ..self })
    }

    /// Marks this host as a spare that has no journal: the engine starts halted, and rebuilds its positions from
    /// the exchange.
    #[must_use]
    pub fn take_over(self) -> Config {
        Config { take_over: true, ..self }
    }

    /// Has the engine set a new password at its next logon: the session's own, or that of one of its traders.
    ///
    /// Fails if `new` breaks the exchange's policy, or is the current password.
    pub fn change_password(mut self, session: &str, trader_id: Option<u32>, new: Password) -> Result<Config, Error> {
        new.check_policy()?;
        let index = self.session_index(session)?;
        let config = &mut self.sessions[index];
        let credential = match trader_id {
            None => &mut config.session,
            Some(id) => (config.traders.iter_mut().find(|trader| trader.id == id))
                .ok_or_else(|| Error::config(format_args!("session {session} has no trader {id}")))?,
        };
        if credential.read_password()? == new {
            return Err(Error::config("a new password must differ from the current one (manual 5.2.4)"));
        }
        credential.new = Some(Source::Given(new));
        credential.change_now = true;
        Ok(self)
    }

    /// How many threads spin without a CPU of their own, when each session and the feed have a thread.
    pub(crate) fn unpinned_threads(&self) -> usize {
        let feed = usize::from(!self.feeds.is_empty() && self.feed_cpu().is_none());
        self.sessions.iter().filter(|session| session.cpu.is_none()).count() + self.strategies.len() + feed
    }

    /// The trading day of an engine that starts at this time.
    pub(crate) fn day(&self, now_ns: u64) -> Date {
        self.trading_day.unwrap_or_else(|| trading_day(now_ns))
    }

    pub(crate) fn strategy_index(&self, name: &str) -> Result<usize, Error> {
        let index = self.strategy_names().position(|strategy| strategy == name);
        index.ok_or_else(|| Error::config(format_args!("the configuration has no strategy named {name}")))
    }

    pub(crate) fn session_index(&self, name: &str) -> Result<usize, Error> {
        self.session_names().position(|other| other == name).ok_or_else(|| {
            let known = self.session_names().collect::<Vec<_>>().join(", ");
            Error::config(format_args!("there is no session \"{name}\": the configuration has {known}"))
        })
    }

    /// Completes `instruments` and checks the limits against them. An error is the key at fault and the cause.
    fn adopt(&mut self, mut instruments: Instruments) -> Result<(), (&'static str, String)> {
        for complex in &self.complexes {
            instruments.push(complex.clone()).map_err(|why| ("complex", why.to_string()))?;
        }
        self.check_risk(&instruments).map_err(|why| ("risk", why))?;
        self.instruments = Arc::new(instruments);
        self.warn_of_unchecked_prices();
        self.warn_of_missing_feeds();
        Ok(())
    }
}
