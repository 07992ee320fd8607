//! Packets: a length, a sequence number and an MD5 checksum before each message (chapter 3).

use md5::{Digest, Md5};
use zerocopy::{FromBytes, Immutable, IntoBytes};
use zeroize::Zeroizing;

use super::{Header, Prefix};
use crate::assumed::FIRST_SEQUENCE_NUMBER;

const PREFIX_BYTES: usize = size_of::<Prefix>();
const MIN_PACKET_BYTES: usize = PREFIX_BYTES + size_of::<Header>();
const MAX_PACKET_BYTES: usize = 1024;

/// A packet that fails a check. The connection must be dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadPacket {
    #[error("packet {due} has length {length}, and a packet has {MIN_PACKET_BYTES} to {MAX_PACKET_BYTES} bytes")]
    Length { due: u32, length: usize },
    #[error("a packet has sequence number {found} where {due} was due")]
    Sequence { due: u32, found: u32 },
    #[error("packet {due} has a wrong MD5 checksum")]
    Checksum { due: u32 },
}

/// Cuts one connection's bytes into messages.
pub struct Inbox {
    bytes: Vec<u8>,
    start: usize,
    due: u32,
}

impl Inbox {
    pub fn new() -> Inbox {
        Inbox { bytes: Vec::new(), start: 0, due: FIRST_SEQUENCE_NUMBER }
    }

    /// Callers take every message before they add more, so less than a packet is ever left over.
    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes.drain(..self.start);
        self.start = 0;
        self.bytes.extend_from_slice(bytes);
    }

    /// The next whole message, which is at least a header.
    pub fn next_message(&mut self) -> Result<Option<&[u8]>, BadPacket> {
        let (rest, due) = (&self.bytes[self.start..], self.due);
        let Some(length) = rest.first_chunk().map(|length| usize::from(u16::from_be_bytes(*length))) else {
            return Ok(None);
        };
        if !(MIN_PACKET_BYTES..=MAX_PACKET_BYTES).contains(&length) {
            return Err(BadPacket::Length { due, length });
        }
        let Some(Ok((prefix, message))) = rest.get(..length).map(Prefix::ref_from_prefix) else { return Ok(None) };
        if prefix.sequence_number != due {
            return Err(BadPacket::Sequence { due, found: prefix.sequence_number.get() });
        }
        if prefix.checksum != md5(message) {
            return Err(BadPacket::Checksum { due });
        }
        self.start += length;
        self.due = due.wrapping_add(1);
        Ok(Some(message))
    }
}

/// The packets that one connection has yet to send.
pub struct Outbox {
    bytes: Zeroizing<Vec<u8>>,
    next: u32,
}

impl Outbox {
    pub fn new() -> Outbox {
        Outbox { bytes: Zeroizing::default(), next: FIRST_SEQUENCE_NUMBER }
    }

    pub fn push(&mut self, message: &(impl IntoBytes + Immutable)) {
        self.push_altered(message.as_bytes(), |_| {});
    }

    /// Lets the simulator spoil the prefix.
    pub fn push_altered(&mut self, message: &[u8], alter: impl FnOnce(&mut Prefix)) {
        let length = ((PREFIX_BYTES + message.len()) as u16).into();
        let mut prefix = Prefix { length, sequence_number: self.next.into(), checksum: md5(message) };
        alter(&mut prefix);
        self.next = self.next.wrapping_add(1);
        self.bytes.extend_from_slice(prefix.as_bytes());
        self.bytes.extend_from_slice(message);
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// The bytes may hold a password, and are wiped when dropped.
    pub fn take(&mut self) -> Zeroizing<Vec<u8>> {
        std::mem::take(&mut self.bytes)
    }
}

pub fn md5(bytes: &[u8]) -> [u8; 16] {
    Md5::digest(bytes).into()
}
