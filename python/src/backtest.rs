//! The real engine and the simulated exchange, on fake time.

use std::fs;
use std::path::PathBuf;

use boltline_sim::{BacktestBuilder as Builder, Liquidity, Throttle};
use pyo3::prelude::*;
use tempfile::TempDir;

use crate::arguments::{Id, Keywords, Seconds};
use crate::errors::OrRaise;
use crate::held::Held;
use crate::outcome::Outcome;
use crate::router::Router;

/// A backtest under way. Time passes only while its router waits or polls.
#[pyclass(frozen, module = "boltline")]
pub struct Backtest {
    backtest: Held<boltline_sim::Backtest>,
    #[pyo3(get)]
    router: Py<Router>,
}

/// The configuration and the masters that `boltline init` writes. A backtest reads no password.
fn write_sample(folder: &TempDir) -> PyResult<PathBuf> {
    for (name, text) in boltline_market::sample::files() {
        fs::write(folder.path().join(name), text)?;
    }
    let config = folder.path().join("boltline.toml");
    fs::write(&config, include_str!("../../tools/cli/src/init.toml"))?;
    Ok(config)
}

#[pymethods]
impl Backtest {
    #[new]
    #[pyo3(signature = (
        config = None, *, strategy = None, recording = None, liquidity = None, seed = None, start_ns = None,
        duration = None, latency = None, throttle = None, high_frequency = false, folder = None,
    ))]
    fn new(
        py: Python<'_>,
        config: Option<PathBuf>,
        strategy: Option<String>,
        recording: Option<PathBuf>,
        liquidity: Option<Vec<Id>>,
        seed: Option<u64>,
        start_ns: Option<u64>,
        duration: Option<Seconds>,
        latency: Option<(Seconds, Seconds)>,
        throttle: Option<(u32, u32)>,
        high_frequency: bool,
        folder: Option<PathBuf>,
    ) -> PyResult<Self> {
        let mut sample = None;
        let config = config.map_or_else(|| write_sample(sample.insert(TempDir::new()?)), Ok)?;
        let builder = boltline_sim::Backtest::builder(config)
            .given(strategy, Builder::strategy)
            .given(recording, Builder::recording)
            .given(liquidity.map(|ids| Liquidity::new(ids.into_iter().map(|Id(id)| id))), Builder::liquidity)
            .given(seed, Builder::seed)
            .given(start_ns, Builder::start_ns)
            .given(duration.map(|Seconds(duration)| duration), Builder::duration)
            .given(latency, |builder, (Seconds(to), Seconds(from))| builder.latency(to, from))
            .given(throttle.map(|(limit, window_ms)| Throttle::new(limit, window_ms)), Builder::throttle)
            .high_frequency(high_frequency)
            .given(folder, Builder::folder);
        let (router, backtest) = py.detach(|| builder.start()).or_raise()?;
        Ok(Self { backtest: Held::new("backtest", backtest), router: Py::new(py, Router::new(router, None))? })
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Outcome> {
        py.detach(|| self.backtest.take()?.ok_or_else(|| self.backtest.closed())?.finish().map(Outcome).or_raise())
    }
}
