//! Lets Python share a value that Rust gives to one thread at a time.

use std::process;
use std::sync::{Mutex, MutexGuard, TryLockError};

use pyo3::prelude::*;

use crate::errors::{ClosedError, Error};

/// A second user gets an exception and never waits, so nothing here can deadlock with the GIL.
pub struct Held<T> {
    name: &'static str,
    /// A forked child has none of the engine's threads, and shares its parent's sockets and journals.
    process_id: u32,
    value: Mutex<Option<T>>,
}

impl<T> Held<T> {
    pub fn new(name: &'static str, value: T) -> Self {
        Self { name, process_id: process::id(), value: Mutex::new(Some(value)) }
    }

    /// `work` must run no Python code, which could come back here.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        work(self.lock()?.as_mut().ok_or_else(|| self.closed())?)
    }

    pub fn closed(&self) -> PyErr {
        ClosedError::new_err(format!("the {} has been closed", self.name))
    }

    /// [`with`](Self::with), for work that may wait. Other Python threads run meanwhile.
    pub fn without_gil<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> PyResult<R> + Send) -> PyResult<R>
    where
        T: Send,
    {
        py.detach(|| self.with(work))
    }

    /// `None` if it has been taken before.
    pub fn take(&self) -> PyResult<Option<T>> {
        Ok(self.lock()?.take())
    }

    pub fn is_taken(&self) -> PyResult<bool> {
        Ok(self.lock()?.is_none())
    }

    fn lock(&self) -> PyResult<MutexGuard<'_, Option<T>>> {
        require_process(self.name, self.process_id)?;
        self.value.try_lock().or_else(|error| match error {
            TryLockError::Poisoned(guard) => Ok(guard.into_inner()),
            TryLockError::WouldBlock => Err(Error::new_err(format!("another thread is using the {}", self.name))),
        })
    }
}

impl<T> Drop for Held<T> {
    fn drop(&mut self) {
        if self.process_id != process::id() {
            std::mem::forget(std::mem::take(&mut self.value));
        }
    }
}

/// Fails in a process that was forked from the one with this id.
pub fn require_process(name: &str, process_id: u32) -> PyResult<()> {
    if process_id == process::id() {
        return Ok(());
    }
    Err(Error::new_err(format!("the {name} belongs to the process that this one was forked from")))
}
