//! The runtime in which each session has a thread.

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::config::Configured;
use crate::control::Control;
use crate::errors::OrRaise;
use crate::held::Held;
use crate::router::Router;

/// Runs each session on a thread of its own, which never needs the GIL.
#[pyclass(frozen, module = "boltline")]
pub struct Engine(Held<boltline::Engine>);

#[pymethods]
impl Engine {
    #[staticmethod]
    fn start(py: Python<'_>, config: Configured) -> PyResult<Self> {
        Ok(Self(Held::new("engine", py.detach(|| boltline::Engine::start(config.0)).or_raise()?)))
    }

    #[pyo3(signature = (strategy = "main"))]
    fn router(slf: &Bound<'_, Self>, strategy: &str) -> PyResult<Router> {
        let router = slf.get().0.with(|engine| engine.router(strategy).or_raise())?;
        Ok(Router::new(router, Some(slf.clone().into_any().unbind())))
    }

    fn control(&self) -> PyResult<Control> {
        self.0.with(|engine| Ok(Control::new(engine.control())))
    }

    fn stop(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.0.take().map(drop))
    }

    fn __enter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.stop(py)
    }
}
