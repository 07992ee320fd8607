//! From the text of a configuration to a [`Config`].

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use boltline_base::document::{Document, Place};
use boltline_base::{Error, text};
use boltline_market::{Date, Instruments};
use ring::digest::{SHA256, digest};
use serde::Deserialize;

use super::Config;
use super::account::{Accounts, ProfileTable};
use super::complex::ComplexTable;
use super::feed::{self, FeedTable};
use super::session::{self, SessionTable};
use super::settings::{self, Application, Capacity, Environment, Idle, StrategyConfig};
use super::watch::{Log, Metrics};
use crate::risk::Limits;

/// Room for limits on some tens of thousands of instruments.
const MAX_CONFIG_BYTES: usize = 4 << 20;
const MAX_MASTER_FILES: usize = 64;
const SHARED_MEMORY: &str = "/dev/shm";

/// Looks up an environment variable.
type Variable<'a> = &'a dyn Fn(&str) -> Option<OsString>;
const NO_PASSWORDS: Variable<'_> = &|_| Some("Unused123".into());
type Parse = fn(&str, &Surroundings<'_>) -> Result<Config, Error>;

/// Which master files will do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Masters {
    Unread,
    OfTheDay,
    OfAnyDay,
}

/// All that loading takes from outside the text, so that a test can supply it.
pub(crate) struct Surroundings<'a> {
    /// What errors call the text.
    pub name: &'a str,
    pub base_dir: &'a Path,
    pub variable: Variable<'a>,
    pub today: Date,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TopTable {
    state_dir: PathBuf,
    staging_dir: Option<PathBuf>,
    instruments: Vec<PathBuf>,
    #[serde(default)]
    allow_old_instruments: bool,
    #[serde(default)]
    idle: Idle,
    #[serde(default)]
    lock_memory: bool,
    #[serde(default)]
    environment: Environment,
    trading_day: Option<toml::Value>,
    #[serde(default)]
    application: Application,
    account: ProfileTable,
    #[serde(default)]
    profile: Vec<ProfileTable>,
    #[serde(default)]
    strategy: Vec<StrategyConfig>,
    session: Vec<SessionTable>,
    #[serde(default)]
    feed: Vec<FeedTable>,
    #[serde(default)]
    complex: Vec<ComplexTable>,
    risk: Limits,
    #[serde(default)]
    capacity: Capacity,
    notify_systemd: Option<bool>,
    metrics: Option<Metrics>,
    log: Option<Log>,
}

impl Config {
    /// Reads a configuration file, the environment variables that it names, and the instrument masters.
    ///
    /// Paths in the file are relative to the file. An unknown key, a missing key or an unset variable is an error
    /// that names it.
    pub fn load(path: impl AsRef<Path>) -> Result<Config, Error> {
        Config::load_with(path.as_ref(), &|name| std::env::var_os(name), boltline_market::today(), Config::parse_in)
    }

    /// Reads a configuration as on `day`, for a use that never logs on, and so needs none of its passwords.
    pub(crate) fn load_offline(path: &Path, day: Date) -> Result<Config, Error> {
        Config::load_with(path, NO_PASSWORDS, day, Config::parse_in)
    }

    /// The same, and a master file of another day is only a warning, whatever the environment. So are the opening
    /// positions of a later day, which are left out.
    #[cfg(feature = "internal")]
    pub(crate) fn load_for_backtest(path: &Path, day: Date) -> Result<Config, Error> {
        Config::load_with(path, NO_PASSWORDS, day, |text, around| Config::parse_tables(text, around, Masters::OfAnyDay))
    }

    /// Reads what an attached strategy needs, which is neither the passwords, the masters nor the limits.
    pub(crate) fn load_outline(path: &Path) -> Result<Config, Error> {
        let parse: Parse = |text, around| Config::parse_tables(text, around, Masters::Unread);
        Ok(Config {
            limits: nothing_allowed()?,
            ..Config::load_with(path, NO_PASSWORDS, boltline_market::today(), parse)?
        })
    }

    fn load_with(path: &Path, variable: Variable<'_>, today: Date, parse: Parse) -> Result<Config, Error> {
        let name = path.display().to_string();
        let bytes = text::read(path, MAX_CONFIG_BYTES).map_err(|why| Error::config(format_args!("{name}: {why}")))?;
        let base_dir = path.parent().unwrap_or(Path::new(""));
        let config = Config::parse_named(&text::decode(&bytes), &name, base_dir, variable, today, parse)?;
        Ok(Config { path: std::path::absolute(path).ok(), ..config })
    }

    /// Like [`Config::load`], from text whose paths are relative to `base_dir`.
    pub fn parse(text: &str, base_dir: impl AsRef<Path>) -> Result<Config, Error> {
        let variable = &|name: &str| std::env::var_os(name);
        Config::parse_named(
            text,
            "the configuration",
            base_dir.as_ref(),
            variable,
            boltline_market::today(),
            Config::parse_in,
        )
    }

    fn parse_named(
        text: &str,
        name: &str,
        base_dir: &Path,
        variable: Variable<'_>,
        today: Date,
        parse: Parse,
    ) -> Result<Config, Error> {
        // Password files are read much later, when the working directory may have changed.
        let base_dir = &std::path::absolute(Path::new(".").join(base_dir))
            .map_err(|why| Error::config(format_args!("{name}: its folder cannot be found: {why}")))?;
        parse(text, &Surroundings { name, base_dir, variable, today })
    }

    pub(crate) fn parse_in(text: &str, around: &Surroundings<'_>) -> Result<Config, Error> {
        Config::parse_tables(text, around, Masters::OfTheDay)
    }

    fn parse_tables(text: &str, around: &Surroundings<'_>, masters: Masters) -> Result<Config, Error> {
        if text.len() > MAX_CONFIG_BYTES {
            let name = around.name;
            return Err(Error::config(format_args!("{name}: it is larger than the limit of {MAX_CONFIG_BYTES} bytes")));
        }
        let document = Document::parse(around.name, text)?;
        let (mut file, top) = (document.deserialize::<TopTable>()?, document.top());
        let mut warnings = Vec::new();
        let sessions = session::resolve(file.session, &top, around, &mut warnings)?;
        let accounts = Accounts::resolve(file.account, file.profile, &sessions, &top, &mut warnings)?;
        let complexes = top.each("complex", file.complex).map(|(table, at)| table.resolve(&at));
        file.risk.resolve_paths(around.base_dir).map_err(|why| top.error("risk", why))?;
        warnings.extend(file.metrics.as_ref().and_then(Metrics::warning));
        let mut config = Config {
            text: text.into(),
            hash: sha256(text),
            path: None,
            state_dir: folder("state_dir", &file.state_dir, &top, around)?,
            staging_dir: folder("staging_dir", &file.staging_dir.unwrap_or_else(default_staging_dir), &top, around)?,
            instruments: Arc::default(),
            has_given_instruments: false,
            complexes: complexes.collect::<Result<_, _>>()?,
            idle: file.idle,
            lock_memory: file.lock_memory,
            environment: file.environment,
            trading_day: file.trading_day.map(|day| date("trading_day", &day, &top)).transpose()?,
            take_over: false,
            is_logon_only: false,
            ignores_openings: false,
            notify_systemd: file.notify_systemd.unwrap_or(true),
            metrics: file.metrics,
            log: file.log,
            warnings,
            application: file.application.resolve(&top.table("application"))?,
            profiles: accounts.profiles,
            clients: accounts.clients,
            strategies: settings::strategies(file.strategy, &top)?,
            sessions,
            feeds: feed::resolve(file.feed, &top)?,
            limits: file.risk,
            capacity: file.capacity.resolve(&top.table("capacity"))?,
        };
        if config.log.is_some() && !cfg!(feature = "log") {
            let remedy = "turn on the `log` feature of `boltline`, or set a `tracing` subscriber";
            config.warnings.push(format!("`[log]` has no effect in this program: {remedy}"));
        }
        if masters == Masters::OfAnyDay {
            config.ignore_later_openings(around.today);
        }
        // With no files, the instruments and the checks that need them are left to `with_instruments`.
        if masters != Masters::Unread && !file.instruments.is_empty() {
            let allow_old = file.allow_old_instruments || masters == Masters::OfAnyDay;
            let masters = config.read_masters(&file.instruments, allow_old, &top, around)?;
            config.adopt(masters).map_err(|(key, why)| top.error(key, why))?;
        }
        Ok(config)
    }

    fn read_masters(
        &mut self,
        files: &[PathBuf],
        allow_old: bool,
        top: &Place<'_>,
        around: &Surroundings<'_>,
    ) -> Result<Instruments, Error> {
        top.count("instruments", files.len(), 0..=MAX_MASTER_FILES)?;
        let paths: Vec<PathBuf> = files.iter().map(|file| around.base_dir.join(file)).collect();
        let masters = Instruments::load(&paths, self.trading_day.unwrap_or(around.today))
            .map_err(|why| top.error("instruments", why))?;
        for stale in masters.stale_files() {
            if self.environment.is_live() && !allow_old {
                let remedy = "download today's files, or set `allow_old_instruments = true`";
                return Err(top.error("instruments", format_args!("{stale}: {remedy}")));
            }
            self.warnings.push(boltline_base::printable(stale));
        }
        Ok(masters)
    }
}

/// With quotes or without.
fn date(key: &str, value: &toml::Value, top: &Place<'_>) -> Result<Date, Error> {
    let text = value.as_datetime().map(ToString::to_string).or_else(|| value.as_str().map(str::to_owned));
    text.and_then(|text| text.parse().ok()).ok_or_else(|| top.error(key, "must be a date such as 2027-01-04"))
}

fn folder(key: &str, path: &Path, top: &Place<'_>, around: &Surroundings<'_>) -> Result<PathBuf, Error> {
    if path.as_os_str().is_empty() {
        return Err(top.error(key, "must name a folder"));
    }
    Ok(around.base_dir.join(path))
}

pub(super) fn nothing_allowed() -> Result<Limits, Error> {
    "max_order_qty = 0\nmax_order_value = 0\nmax_open_value = 0".parse()
}

fn default_staging_dir() -> PathBuf {
    if Path::new(SHARED_MEMORY).is_dir() { SHARED_MEMORY.into() } else { std::env::temp_dir() }
}

fn sha256(text: &str) -> [u8; 32] {
    let digest = digest(&SHA256, text.as_bytes());
    std::array::from_fn(|index| digest.as_ref()[index])
}
