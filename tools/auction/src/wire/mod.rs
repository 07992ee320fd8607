//! The messages, and how they are framed. The client and the simulator share this and no logic.
//!
//! BSE's document gives only the auction's tables. Every assumption about their bytes is in this module: a Long has 32
//! bits and a Short 16, nothing is aligned, text is padded with NUL, and bytes after a message's last field are ignored.

pub mod codes;
mod field;
mod frame;
mod layouts;
mod messages;
mod page;
#[cfg(test)]
mod tests;

pub use field::{MAX_PASSWORD_LEN, Order, Secret, Text};
pub use frame::{Framer, REGISTRATION_SLOT, UNSOLICITED, read_datagram, write_datagram, write_frame};
pub use layouts::*;
pub use messages::{Broadcast, Inbound, Message, Query, Reply, Unsolicited};
pub use page::{Page, Record};

/// Why bytes are not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("a frame claims {0} bytes, and a message has from 4 to {max}", max = frame::MAX_MESSAGE_LEN)]
    Length(u32),
    #[error("message {msg_type} has {len} bytes, which do not hold its fields and records")]
    Short { msg_type: u32, len: usize },
    #[error("the datagram ends within its header or its message")]
    CutDatagram,
}
