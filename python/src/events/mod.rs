//! The module `boltline.events`.

mod kinds;

pub use kinds::{KINDS, field, kind_name};
use pyo3::prelude::*;

use crate::arguments::invalid;
use crate::results::view;

pub fn module(py: Python<'_>) -> PyResult<Bound<'_, PyModule>> {
    let module = PyModule::new(py, "boltline.events")?;
    module.add_class::<Event>()?;
    kinds::add_classes(&module)?;
    // The stub has no `__all__`, and every name here is public.
    module.delattr("__all__")?;
    Ok(module)
}

/// Something that happened, with where and when. A property is converted only when it is read.
#[pyclass(frozen, subclass, module = "boltline.events")]
pub struct Event(boltline::Event);

#[pymethods]
impl Event {
    #[getter]
    fn kind(&self) -> &'static str {
        kind_name(self.0.kind())
    }

    #[getter]
    fn session(&self) -> &str {
        self.0.session()
    }

    #[getter]
    fn seq(&self) -> u64 {
        self.0.seq()
    }

    #[getter]
    fn time_ns(&self) -> u64 {
        self.0.time_ns()
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(invalid)
    }
}

view! {
    /// A limit that was passed.
    Refusal(boltline::Refusal) |refusal| {
        reason: refusal.reason(),
        scope: refusal.scope(),
        limit: refusal.limit(),
        would_be: refusal.would_be(),
        text: refusal.to_string(),
    }
}

view! {
    /// One of the business unit's sessions.
    ListedSession(boltline::broadcast::ListedSession) |listed| {
        session_id: listed.session_id,
        lf: listed.lf,
        sub_mode: listed.sub_mode,
    }
}
