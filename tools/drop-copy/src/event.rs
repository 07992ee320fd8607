//! What a client or a follower gives out.

use serde::Serialize;

use crate::trade::TradeMessage;

/// Something that has happened. It is serialised with the keys that `boltline drop-copy` prints, but for `session`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// Signed on, and every stream has been asked for. The protocol marks no end of what was missed.
    #[non_exhaustive]
    Ready {
        /// The gateway, as the configuration names it.
        host: String,
        /// How many streams it has.
        streams: u8,
    },
    /// Not connected.
    #[non_exhaustive]
    Down {
        /// The kind of cause.
        reason: DownReason,
        /// The cause in words.
        text: String,
        /// False if it waits for an operator.
        retrying: bool,
        /// The exchange's error code, if it sent one.
        #[serde(skip_serializing_if = "Option::is_none")]
        code: Option<i16>,
    },
    /// A trade message arrived intact, and makes no sense. It has been stored, and is in no book.
    #[non_exhaustive]
    Unreadable {
        /// Which field is wrong, and how.
        text: String,
        /// Its bytes, in hexadecimal.
        message: String,
    },
    /// A trade was made, cancelled or modified, or its cancellation was refused.
    #[serde(untagged)]
    Trade(Box<TradeMessage>),
}

/// Why the client is not connected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DownReason {
    /// The host could not be reached.
    Unreachable,
    /// The sign-on went unanswered.
    TimedOut,
    /// The host closed the connection, or the network did.
    Closed,
    /// Nothing arrived for three heartbeat intervals.
    Silent,
    /// The host sent something impossible.
    Protocol,
    /// The host answered with an error, for another reason than the password.
    Rejected,
    /// The password was refused, now or earlier. It is not tried again.
    PasswordRefused,
    /// The password, or the record of refused ones, could not be read.
    PasswordUnreadable,
}
