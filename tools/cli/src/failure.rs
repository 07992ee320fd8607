//! Why a subcommand stopped, and the exit status that says so.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use boltline::{ErrorKind, MasterError};

use crate::output;

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Failure {
    /// Something failed at run time: exit status 1.
    Runtime(String),
    /// Bad usage, configuration or input file: exit status 2.
    Input(String),
    /// Whoever reads standard output has seen enough, as `head` does. That is no fault: exit status 0, in silence.
    ClosedPipe,
}

impl Failure {
    pub fn runtime(cause: impl Display) -> Self {
        Self::Runtime(cause.to_string())
    }

    pub fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }

    pub fn unwritable(path: &Path, error: io::Error) -> Self {
        Self::runtime(format_args!("{} cannot be written: {error}", path.display()))
    }

    /// Says what went wrong, on standard error.
    pub fn report(self) -> ExitCode {
        let (status, cause) = match self {
            Self::Runtime(cause) => (1, cause),
            Self::Input(cause) => (2, cause),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        output::log("error", cause);
        ExitCode::from(status)
    }
}

impl From<boltline::Error> for Failure {
    fn from(error: boltline::Error) -> Self {
        if error.kind() == ErrorKind::Config { Self::input(error) } else { Self::runtime(error) }
    }
}

impl From<MasterError> for Failure {
    fn from(error: MasterError) -> Self {
        Self::input(error)
    }
}
