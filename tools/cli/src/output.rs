//! Standard output and standard error. Unlike `println!`, nothing here panics when a pipe is closed.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub use boltline_base::printable;
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::table::Table;

/// Buffered standard output. End with [`flush`](Self::flush), so that a failure to write is reported.
pub struct Output(BufWriter<StdoutLock<'static>>);

impl Output {
    pub fn stdout() -> Self {
        Self(BufWriter::new(io::stdout().lock()))
    }

    /// Writes a line of text. What came from outside must have been through [`printable`].
    pub fn line(&mut self, text: impl Display) -> Result {
        writeln!(self.0, "{text}").map_err(cannot_write)
    }

    /// Writes a line of JSON.
    pub fn json(&mut self, value: &impl Serialize) -> Result {
        serde_json::to_writer(&mut self.0, value).map_err(|error| cannot_write(error.into()))?;
        self.line("")
    }

    /// Writes a table under a title, after an empty line.
    pub fn section(&mut self, title: impl Display, table: Table) -> Result {
        self.line(format_args!("\n{title}"))?;
        table.indented().print(self)
    }

    /// Writes bytes that are ready, without buffering them.
    pub fn write_now(&mut self, bytes: &[u8]) -> Result {
        self.0.write_all(bytes).map_err(cannot_write)?;
        self.flush()
    }

    pub fn flush(&mut self) -> Result {
        self.0.flush().map_err(cannot_write)
    }
}

/// Waits up to a second until standard output can take `PIPE_BUF` bytes, or has been closed. Returns whether it came to that.
pub fn has_room_soon() -> bool {
    let mut watched = libc::pollfd { fd: libc::STDOUT_FILENO, events: libc::POLLOUT, revents: 0 };
    loop {
        // SAFETY: the pointer is to one live `pollfd`.
        let ready = unsafe { libc::poll(&raw mut watched, 1, 1000) };
        if ready >= 0 || io::Error::last_os_error().kind() != io::ErrorKind::Interrupted {
            return ready != 0;
        }
    }
}

pub fn cannot_write(error: io::Error) -> Failure {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::runtime(format_args!("standard output cannot be written: {error}")),
    }
}

static IS_TRACING: AtomicBool = AtomicBool::new(false);

/// From now on, [`log`] adds to the engine's log, so that all of standard error has one format.
pub fn start_logging(config: &boltline::Config) {
    config.start_logging();
    IS_TRACING.store(true, Relaxed);
}

/// Writes one line, such as `warning: ...`, to standard error.
pub fn log(level: &str, text: impl Display) {
    match (IS_TRACING.load(Relaxed), level) {
        (true, "error") => return tracing::error!(target: "boltline", event = "run", "{}", printable(text)),
        (true, _) => return tracing::warn!(target: "boltline", event = "run", "{}", printable(text)),
        (false, _) => {}
    }
    // If standard error has gone, there is nowhere left to say so.
    io::stderr().write_all(format!("{level}: {}\n", printable(text)).as_bytes()).ok();
}
