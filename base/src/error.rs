//! The error of everything that is not on the hot path.

use std::fmt;

/// Why the engine or a tool could not be configured, started or stopped.
///
/// Its text says which file, which key and what to do. It is one line, with control characters escaped, and
/// never holds a password.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    kind: ErrorKind,
    text: String,
}

/// Where the remedy for an [`Error`] lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The configuration or an input file is wrong. The command line exits with 2.
    Config,
    /// Something failed at run time. The command line exits with 1.
    Runtime,
}

impl Error {
    #[doc(hidden)]
    pub fn config(text: impl fmt::Display) -> Error {
        Error { kind: ErrorKind::Config, text: printable(text) }
    }

    #[doc(hidden)]
    pub fn runtime(text: impl fmt::Display) -> Error {
        Error { kind: ErrorKind::Runtime, text: printable(text) }
    }

    /// Whether the configuration or the run is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// Escapes control characters, so that text from a file or a peer cannot steer a terminal or forge a log line.
pub fn printable(text: impl fmt::Display) -> String {
    let mut shown = String::new();
    for character in text.to_string().chars() {
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_outside_cannot_steer_a_terminal() {
        let error = Error::runtime("a\x1b[2J\nb ₹");
        assert_eq!((error.kind(), error.to_string().as_str()), (ErrorKind::Runtime, "a\\u{1b}[2J\\nb ₹"));
    }
}
