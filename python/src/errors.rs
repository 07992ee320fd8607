//! The package's exceptions.

use boltline::{ErrorKind, SendError};
use pyo3::create_exception;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

create_exception!(boltline, Error, PyException, "The engine could not do what was asked.");
create_exception!(boltline, ConfigError, Error, "The configuration or an input file is wrong.");
create_exception!(boltline, FullError, Error, "The session has no room for the request, and nothing was sent.");
create_exception!(boltline, ClosedError, Error, "The engine has stopped, or the object has been closed.");

/// Turns one of the engine's errors into the exception of its kind.
pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, boltline::Error> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error.kind() {
            ErrorKind::Config => ConfigError::new_err(error.to_string()),
            _ => Error::new_err(error.to_string()),
        })
    }
}

impl<T> OrRaise<T> for Result<T, SendError> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error {
            SendError::Full => FullError::new_err(error.to_string()),
            SendError::Closed => ClosedError::new_err(error.to_string()),
            _ => Error::new_err(error.to_string()),
        })
    }
}
