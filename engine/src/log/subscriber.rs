//! The `tracing` subscriber of a program that has none of its own.

use tracing::Level;

use crate::config::{Log, LogFormat, LogLevel};

/// Sends the process's `tracing` events to standard error, unless it has a subscriber already.
pub(crate) fn log_to_stderr(Log { format, level }: Log) {
    let level = match level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
    };
    // Colour would be on if any other crate of the program asked for it, even in a file.
    let builder = tracing_subscriber::fmt().with_writer(std::io::stderr).with_ansi(false).with_max_level(level);
    // If standard error has gone, there is nowhere left to say so.
    let builder = builder.log_internal_errors(false);
    match format {
        LogFormat::Text => builder.try_init().ok(),
        LogFormat::Json => builder.json().flatten_event(true).try_init().ok(),
    };
}

#[cfg(feature = "internal")]
#[doc(hidden)]
impl crate::config::Config {
    /// Starts the log now, and even without a `[log]` table.
    pub fn start_logging(&self) {
        log_to_stderr(self.log.unwrap_or_default());
    }
}
