//! An engine's configuration.

use std::path::PathBuf;

use boltline::{Idle, Password};
use pyo3::prelude::*;

use crate::arguments::{Word, argument};
use crate::errors::OrRaise;
use crate::instrument::Instrument;
use crate::results::view;

view! {
    /// All that an engine needs to start: sessions, accounts, strategies, limits and instruments.
    Config(boltline::Config) |config| {
        state_dir: config.state_dir(),
        session_names: &config.session_names().collect::<Vec<_>>()[..],
        strategy_names: &config.strategy_names().collect::<Vec<_>>()[..],
        warnings: config.warnings(),
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| boltline::Config::load(path)).map(Self).or_raise()
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: &str, base_dir: PathBuf) -> PyResult<Self> {
        py.detach(|| boltline::Config::parse(text, base_dir)).map(Self).or_raise()
    }

    fn instruments(&self) -> Vec<Instrument> {
        self.0.instruments().iter().cloned().map(Instrument).collect()
    }

    fn limits(&self) -> Vec<(String, &'static str, String)> {
        self.0.limits().rows()
    }

    fn with_idle(&self, idle: Word<Idle>) -> Self {
        Self(self.0.clone().with_idle(idle.0))
    }

    fn take_over(&self) -> Self {
        Self(self.0.clone().take_over())
    }

    #[pyo3(signature = (session, new, *, trader_id = None))]
    fn change_password(&self, session: &str, new: &str, trader_id: Option<u32>) -> PyResult<Self> {
        Password::new(new).and_then(|new| self.0.clone().change_password(session, trader_id, new)).map(Self).or_raise()
    }

    fn unblock(&self, py: Python<'_>, session: &str) -> PyResult<bool> {
        py.detach(|| boltline::unblock(&self.0, session)).or_raise()
    }
}

/// A configuration, or the path of its file.
pub struct Configured(pub boltline::Config);

argument!(Configured, |it| match it.cast::<Config>() {
    Ok(config) => Ok(Self(config.get().0.clone())),
    Err(_) => Config::load(it.py(), it.extract()?).map(|config| Self(config.0)),
});
