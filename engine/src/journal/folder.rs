//! Finds the journals in a state folder.

use std::fs;
use std::path::{Path, PathBuf};

use boltline_base::{Error, text};
use boltline_market::Date;
use serde::Deserialize;

/// No smaller than the largest configuration that an engine takes.
const MAX_CONFIG_BYTES: usize = 4 << 20;

/// An engine's state folder, which has a folder for each trading day and in that a journal for each session.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
    opening_positions: Option<PathBuf>,
    masters: Vec<PathBuf>,
}

/// The keys of a configuration that name files of the past.
#[derive(Deserialize)]
struct Keys {
    state_dir: PathBuf,
    /// Of any type, so that a mistake here cannot keep an operator from the state folder.
    instruments: Option<toml::Value>,
    #[serde(default)]
    risk: RiskKeys,
}

#[derive(Default, Deserialize)]
struct RiskKeys {
    opening_positions: Option<PathBuf>,
}

impl Folder {
    /// The state folder at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), opening_positions: None, masters: Vec::new() }
    }

    /// The state folder that a configuration file names. Unlike [`Config::load`](crate::Config::load), this needs
    /// neither the passwords nor the masters.
    pub fn of_config(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = text::read(path, MAX_CONFIG_BYTES).map_err(|why| unusable(path, why))?;
        // The error's own text would quote the line, which may hold anything.
        let keys: Keys = toml::from_str(&text::decode(&bytes))
            .map_err(|why| unusable(path, format_args!("it is not a configuration: {}", why.message())))?;
        let beside = |name: PathBuf| path.parent().unwrap_or(Path::new("")).join(name);
        let files = keys.instruments.iter().filter_map(toml::Value::as_array).flatten();
        let masters = files.filter_map(|file| Some(beside(file.as_str()?.into()))).collect();
        Ok(Self { path: beside(keys.state_dir), opening_positions: keys.risk.opening_positions.map(beside), masters })
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file that `[risk] opening_positions` names, if this came from a configuration that has that key.
    pub fn opening_positions(&self) -> Option<&Path> {
        self.opening_positions.as_deref()
    }

    /// The files that `instruments` names, if this came from a configuration.
    pub fn masters(&self) -> &[PathBuf] {
        &self.masters
    }

    /// The trading days that have a journal, oldest first.
    pub fn days(&self) -> Result<Vec<Date>, Error> {
        let mut days = Vec::new();
        for name in names_in(&self.path)? {
            if let Some(day) = name.parse().ok().filter(|day: &Date| day.to_string() == name)
                && self.day(day).is_dir()
                && !self.sessions(day)?.is_empty()
            {
                days.push(day);
            }
        }
        Ok(days)
    }

    /// The names of the sessions that have a journal of `day`, sorted.
    pub fn sessions(&self, day: Date) -> Result<Vec<String>, Error> {
        let names = names_in(&self.day(day))?;
        Ok(names.iter().filter_map(|name| name.strip_suffix(".journal")).map(str::to_owned).collect())
    }

    /// Where a session's journal of `day` is, or would be.
    pub fn journal(&self, day: Date, session: &str) -> PathBuf {
        self.day(day).join(format!("{session}.journal"))
    }

    fn day(&self, day: Date) -> PathBuf {
        self.path.join(day.to_string())
    }
}

fn names_in(folder: &Path) -> Result<Vec<String>, Error> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(|why| unusable(folder, why))? {
        names.extend(entry.map_err(|why| unusable(folder, why))?.file_name().into_string());
    }
    names.sort();
    Ok(names)
}

pub(super) fn unusable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::config(format_args!("{}: {why}", path.display()))
}
