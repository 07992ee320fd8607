//! The gateways as a caller sees them: what can be asked for, and what is reported.

use std::fmt::{self, Display};

use boltline_base::printable;
use serde::Serialize;

use crate::ids::Key;
use crate::message::Message;

/// One of BOW's two TCP servers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Gateway {
    /// It takes orders, and confirms them.
    Order,
    /// It sends quotes, and the confirmations while there is no order gateway.
    Broadcast,
}

impl Display for Gateway {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Gateway::Order { "order" } else { "broadcast" })
    }
}

/// What a [`Feed`](crate::Feed) or a [`Trader`](crate::Trader) reports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A gateway has been connected, and its subscriptions made.
    #[non_exhaustive]
    Ready {
        /// Which.
        gateway: Gateway,
    },
    /// A gateway has been lost or cannot be reached. It is tried again.
    #[non_exhaustive]
    Down {
        /// Which.
        gateway: Gateway,
        /// Why, for a person.
        text: String,
    },
    /// A gateway has sent this.
    Message(Message),
    /// A trader's book has been checked against the lists, after an outage or a message that could not be used.
    Reconciled,
    /// Something was skipped or failed, such as a line that makes no sense. The connection carries on.
    #[non_exhaustive]
    Warning {
        /// What, for a person.
        text: String,
    },
}

impl Event {
    pub(crate) fn warning(text: impl Display) -> Event {
        Event::Warning { text: printable(text) }
    }
}

/// What the broadcast gateway can be asked to send.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subscription {
    /// The touchlines of instruments, under a market watch's id. Ending it ends the whole watch's.
    Touchlines(i64, Vec<Key>),
    /// The best five of an instrument.
    Depth(Key),
    /// An index, by its id. BOW has no request to end it, so it lasts until the next connection.
    Index(i64),
}
