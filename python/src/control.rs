//! The kill switch, the modes, the limits and the measured times.

use boltline::{Mode, Stage};
use pyo3::prelude::*;

use crate::arguments::{Word, invalid};
use crate::config::Configured;
use crate::errors::OrRaise;
use crate::held::require_process;
use crate::results::view;

/// Controls a running engine. Any thread may use it.
#[pyclass(frozen, module = "boltline")]
pub struct Control {
    control: boltline::Control,
    process_id: u32,
}

impl Control {
    pub fn new(control: boltline::Control) -> Self {
        Self { control, process_id: std::process::id() }
    }

    /// Any of these calls may wait for the disk, or for the engine's process.
    fn call<T: Send>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&boltline::Control) -> Result<T, boltline::Error> + Send,
    ) -> PyResult<T> {
        require_process("control", self.process_id)?;
        py.detach(|| call(&self.control)).or_raise()
    }
}

#[pymethods]
impl Control {
    fn kill(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, |control| control.kill())
    }

    fn resume(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, |control| control.resume())
    }

    fn mode(&self, py: Python<'_>) -> PyResult<&'static str> {
        self.call(py, |control| Ok(control.mode().as_str()))
    }

    fn set_mode(&self, py: Python<'_>, mode: Word<Mode>) -> PyResult<()> {
        self.call(py, |control| control.set_mode(mode.0))
    }

    fn strategy_mode(&self, py: Python<'_>, strategy: &str) -> PyResult<&'static str> {
        self.call(py, |control| control.strategy_mode(strategy).map(Mode::as_str))
    }

    fn set_strategy_mode(&self, py: Python<'_>, strategy: &str, mode: Word<Mode>) -> PyResult<()> {
        self.call(py, |control| control.set_strategy_mode(strategy, mode.0))
    }

    fn set_limits(&self, py: Python<'_>, limits: &str) -> PyResult<()> {
        self.call(py, |control| control.set_limits(limits.parse()?))
    }

    fn reload(&self, py: Python<'_>, config: Configured) -> PyResult<()> {
        self.call(py, |control| control.reload(&config.0))
    }

    fn has_stopped(&self, py: Python<'_>) -> PyResult<bool> {
        self.call(py, |control| Ok(control.has_stopped()))
    }

    fn latency(&self, py: Python<'_>) -> PyResult<Vec<Latency>> {
        self.call(py, |control| Ok(control.latency().into_iter().map(Latency).collect()))
    }
}

view! {
    /// One session's times since the engine started.
    Latency(boltline::Latency) |latency| {
        session: latency.session(),
    }

    fn stage(&self, stage: Word<Stage>) -> Histogram {
        Histogram(self.0.stage(stage.0).clone())
    }
}

view! {
    /// The times of one stage, to two significant figures.
    Histogram(boltline::Histogram) |histogram| {
        count: histogram.count(),
        max_ns: histogram.max_ns(),
    }

    fn percentile_ns(&self, percent: f64) -> PyResult<u64> {
        if !(0.0..=100.0).contains(&percent) {
            return Err(invalid(format_args!("{percent} is not a percentage from 0 to 100")));
        }
        Ok(self.0.percentile_ns(percent))
    }

    fn buckets(&self) -> Vec<(u64, u64)> {
        self.0.buckets().collect()
    }
}
