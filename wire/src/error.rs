//! Why bytes are not a message.

use crate::MAX_MESSAGE_LEN;

/// Bytes that cannot be framed or read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// No message can have this BodyLen, so the rest of the stream cannot be framed.
    #[error("BodyLen {body_len} is not a multiple of 8 between 8 and {MAX_MESSAGE_LEN}")]
    BodyLen {
        /// The value received.
        body_len: u32,
    },
    /// The message ends inside its fixed part.
    #[error("template {template} has {len} bytes, but its fixed part needs {needed}")]
    TooShort {
        /// The template that the message was read as.
        template: u16,
        /// The length of the message.
        len: u32,
        /// The size of the fixed part.
        needed: u32,
    },
    /// The message ends before the entries or the text that it announces.
    #[error("template {template} has {len} bytes, but its counters need {needed}")]
    Overrun {
        /// The template that the message was read as.
        template: u16,
        /// The length of the message.
        len: u32,
        /// The length that its counters add up to.
        needed: u32,
    },
}
