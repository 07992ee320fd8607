//! What the `modes` file says: each mode that is not `active`, how often the firm's has been set, the share, and
//! which sessions have had a journal on the latest day.
//!
//! ```text
//! client.K7001 halted
//! firm halted
//! journal.eq1 2026-08-11
//! mode_commands 3
//! share.max_open_value 5000000.00
//! strategy.maker reduce_only,maker=halted
//! ```
//!
//! A scope's first word is the mode that only an operator may lift. After it come the modes that strategies have set.

use std::collections::BTreeMap;
use std::path::Path;

use boltline_base::Error;
use boltline_market::Date;

use super::{Holds, stricter};
use crate::client::ClientCode;
use crate::event::Mode;
use crate::risk::Totals;

const STRATEGY: &str = "strategy.";
const CLIENT: &str = "client.";
const MODE_COMMANDS: &str = "mode_commands";
const JOURNAL: &str = "journal.";
const SHARE: &str = "share.";

/// It keeps the modes of strategies that are not configured today.
#[derive(Clone, PartialEq)]
pub(crate) struct Saved(pub BTreeMap<String, String>);

impl Saved {
    /// The file is replaced atomically, so this needs no lock.
    pub fn read(state_dir: &Path) -> Result<Self, Error> {
        super::read_modes(state_dir).map(Self)
    }

    /// The key of the firm's mode, or of a strategy's.
    pub fn key(strategy: Option<&str>) -> String {
        strategy.map_or_else(|| "firm".to_owned(), |name| format!("{STRATEGY}{name}"))
    }

    /// The mode that only an operator may lift, and each strategy that has set one of its own.
    pub fn parties(&self, scope: Option<&str>) -> (Mode, impl Iterator<Item = (&str, Mode)>) {
        // A word that this release does not know is no licence to trade.
        let known = |word: &str| [Mode::Active, Mode::ReduceOnly].into_iter().find(|mode| mode.as_str() == word);
        let mode = move |word: &str| known(word).unwrap_or(Mode::Halted);
        let mut words = self.0.get(&Self::key(scope)).into_iter().flat_map(|it| it.split(','));
        let imposed = words.next().map_or(Mode::Active, mode);
        (imposed, words.map(move |it| it.split_once('=').map_or((it, Mode::Halted), |(name, its)| (name, mode(its)))))
    }

    /// The mode in force.
    pub fn mode(&self, scope: Option<&str>) -> Mode {
        let (imposed, held) = self.parties(scope);
        held.map(|(_, mode)| mode).fold(imposed, stricter)
    }

    /// A mode that was set by a strategy that is not among `strategies` becomes an operator's.
    pub fn holds(&self, scope: Option<&str>, strategies: &[&str]) -> Holds {
        let (imposed, held) = self.parties(scope);
        let place = |name| strategies.iter().position(|it| *it == name).map(|place| place as u8);
        held.fold(Holds::imposed(imposed), |holds, (name, mode)| holds.tightened(place(name), mode))
    }

    pub fn set_holds(&mut self, scope: Option<&str>, holds: Holds, strategies: &[&str]) {
        let held = (0..).zip(strategies).map(|(place, name)| (name, holds.held_by(place)));
        let held: String =
            held.filter(|(_, mode)| *mode != Mode::Active).map(|(name, mode)| format!(",{name}={mode}")).collect();
        match holds.mode() {
            Mode::Active => self.0.remove(&Self::key(scope)),
            _ => self.0.insert(Self::key(scope), format!("{}{held}", holds.imposed)),
        };
    }

    /// See [`Overview::mode_commands`](crate::operator::Overview::mode_commands).
    pub fn mode_commands(&self) -> u64 {
        self.0.get(MODE_COMMANDS).and_then(|count| count.parse().ok()).unwrap_or(0)
    }

    pub fn set_mode_commands(&mut self, count: u64) {
        if count != 0 {
            self.0.insert(MODE_COMMANDS.to_owned(), count.to_string());
        }
    }

    /// Those that have a mode of their own.
    pub fn strategies(&self) -> impl Iterator<Item = &str> {
        self.0.keys().filter_map(|key| key.strip_prefix(STRATEGY))
    }

    pub fn halted_clients(&self) -> impl Iterator<Item = ClientCode> {
        self.0.keys().filter_map(|key| key.strip_prefix(CLIENT)?.parse().ok())
    }

    pub fn set_halted_clients(&mut self, clients: impl Iterator<Item = ClientCode>) {
        self.0.retain(|key, _| !key.starts_with(CLIENT));
        self.0.extend(clients.map(|code| (format!("{CLIENT}{code}"), Mode::Halted.to_string())));
    }

    /// The sessions that have had a journal on this day.
    pub fn journals(&self, day: Date) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(_, its)| **its == day.to_string()).filter_map(|(key, _)| key.strip_prefix(JOURNAL))
    }

    pub fn set_journals<'a>(&mut self, day: Date, sessions: impl Iterator<Item = &'a str>) {
        self.0.retain(|key, _| !key.starts_with(JOURNAL));
        self.0.extend(sessions.map(|name| (format!("{JOURNAL}{name}"), day.to_string())));
    }

    /// A cap that this release does not know is an error, never "off".
    pub fn share(&self) -> Result<Totals, Error> {
        let mut share = Totals::default();
        for (key, figure) in self.0.iter().filter_map(|(key, figure)| Some((key.strip_prefix(SHARE)?, figure))) {
            share.set(key, figure).ok_or_else(|| {
                Error::runtime(format_args!("the saved share has {key} = {figure}, which needs a newer build"))
            })?;
        }
        Ok(share)
    }

    pub fn set_share(&mut self, share: &Totals) {
        self.0.retain(|key, _| !key.starts_with(SHARE));
        self.0.extend(share.rows().filter_map(|(key, figure)| Some((format!("{SHARE}{key}"), figure?.to_string()))));
    }
}
