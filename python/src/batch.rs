//! `Router::batch` takes a closure, and a `with` block is none. So its requests are kept, and made when it ends.

use std::sync::{Mutex, MutexGuard, PoisonError};

use boltline::SendError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::OrRaise;
use crate::router::Router;

type Request = Box<dyn FnOnce(&mut boltline::Router) -> Result<(), SendError> + Send>;

/// The way of every request to the router. It is locked only while the router is.
#[derive(Default)]
pub struct Outbox(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    open_blocks: usize,
    requests: Vec<Request>,
}

impl Outbox {
    /// Makes the request now, or keeps it if a block is open.
    pub fn send(
        &self,
        router: &mut boltline::Router,
        request: impl FnOnce(&mut boltline::Router) -> Result<(), SendError> + Send + 'static,
    ) -> PyResult<()> {
        let mut kept = self.lock();
        if kept.open_blocks == 0 {
            return request(router).or_raise();
        }
        kept.requests.push(Box::new(request));
        Ok(())
    }

    /// A request that finds no room does not stop the rest, since room is kept for cancels.
    fn end_block(&self, router: &mut boltline::Router) -> PyResult<()> {
        let mut kept = self.lock();
        kept.open_blocks = kept.open_blocks.saturating_sub(1);
        if kept.open_blocks > 0 {
            return Ok(());
        }
        router
            .batch(|router| kept.requests.drain(..).map(|request| request(router)).fold(Ok(()), Result::and))
            .or_raise()
    }

    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Holds a router's requests back until its `with` block ends.
#[pyclass(frozen, module = "boltline")]
pub struct Batch(pub Py<Router>);

#[pymethods]
impl Batch {
    fn __enter__(&self) -> PyResult<()> {
        let Router { router, outbox, .. } = self.0.get();
        router.with(|_| {
            outbox.lock().open_blocks += 1;
            Ok(())
        })
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        let Router { router, outbox, .. } = self.0.get();
        router.with(|router| outbox.end_block(router))
    }
}
