//! Waits for an event without the GIL, and without holding up Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{AcqRel, Release};
use std::time::Duration;

use boltline::{Event, Router};
use pyo3::prelude::*;

use crate::held::Held;

/// The longest that a signal waits for its Python handler.
const SLICE: Duration = Duration::from_millis(50);

/// Makes `Router.wait` return early, from any thread.
#[pyclass(frozen, module = "boltline")]
#[derive(Clone)]
pub struct Waker {
    waker: boltline::Waker,
    /// Tells a slice that was ended by `wake` from one that ran out.
    is_woken: Arc<AtomicBool>,
}

impl Waker {
    pub fn new(router: &Router) -> Self {
        Self { waker: router.waker(), is_woken: Arc::default() }
    }
}

#[pymethods]
impl Waker {
    fn wake(&self) {
        self.is_woken.store(true, Release);
        self.waker.wake();
    }
}

/// [`Router::wait`] in slices, on the router's own clock. A signal's handler runs between two, and may use the router.
pub fn wait(py: Python<'_>, router: &Held<Router>, waker: &Waker, timeout: Duration) -> PyResult<Option<Event>> {
    let mut left = timeout;
    loop {
        py.check_signals()?;
        let (event, is_closed) = router.without_gil(py, |router| {
            let began_ns = router.now_ns();
            let event = router.wait(left.min(SLICE));
            left = left.saturating_sub(Duration::from_nanos(router.now_ns().saturating_sub(began_ns)));
            Ok((event, router.is_closed()))
        })?;
        if event.is_some() || is_closed || waker.is_woken.swap(false, AcqRel) || left.is_zero() {
            return Ok(event);
        }
    }
}
