//! Cutting a datagram into messages, and appending messages to one.

use std::fmt;

use zerocopy::{FromBytes, IntoBytes};

use super::msg::PacketHeader;
use super::{Has, Layout, Message};

/// The most bytes that the exchange is assumed to put in a datagram.
pub const MAX_DATAGRAM_LEN: usize = 1372;

/// BodyLen, TemplateID and MsgSeqNum.
const PREFIX_LEN: usize = 8;

/// Why bytes are not EOBI.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Broken {
    /// The datagram does not start with a packet header.
    NoHeader,
    /// A BodyLen is too small for any message, or runs past the end of the datagram.
    BodyLen,
    /// A message of this template is shorter than its layout, or than its counted entries.
    Short(u16),
}

impl fmt::Display for Broken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoHeader => f.write_str("the datagram does not start with an EOBI packet header"),
            Self::BodyLen => f.write_str("a message's BodyLen does not fit its datagram"),
            Self::Short(id) => write!(f, "a message of template {id} is shorter than its layout"),
        }
    }
}

impl std::error::Error for Broken {}

/// A datagram's header, and the messages that follow it.
#[inline(always)]
pub fn open(datagram: &[u8]) -> Result<(&PacketHeader, Messages<'_>), Broken> {
    let (header, _) = PacketHeader::ref_from_prefix(datagram).map_err(|_| Broken::NoHeader)?;
    let len = usize::from(header.body_len.raw());
    if (header.body_len, header.template_id) == (PacketHeader::EMPTY.body_len, PacketHeader::EMPTY.template_id) {
        return Ok((header, Messages(&datagram[size_of::<PacketHeader>()..])));
    }
    std::hint::cold_path();
    match datagram.get(len..) {
        Some(rest) if header.template_id.raw() == PacketHeader::ID && len >= size_of::<PacketHeader>() => {
            Ok((header, Messages(rest)))
        }
        _ => Err(Broken::NoHeader),
    }
}

/// The messages of a datagram. Nothing follows an error, since the next message cannot be found.
#[derive(Clone, Copy, Debug)]
pub struct Messages<'a>(&'a [u8]);

impl<'a> Messages<'a> {
    /// Messages that are laid end to end. A packet header among them is one like any other.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// The bytes that have not been read yet.
    #[inline(always)]
    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    /// Whether every message has been read.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next message, unless there is none or its BodyLen does not fit.
    #[inline(always)]
    pub fn next_whole(&mut self) -> Option<Framed<'a>> {
        let prefix: &[u8; PREFIX_LEN] = self.0.first_chunk()?;
        let (bytes, rest) = self.0.split_at_checked(u16::from_le_bytes([prefix[0], prefix[1]]).into())?;
        (bytes.len() >= PREFIX_LEN).then(|| {
            self.0 = rest;
            Framed { bytes }
        })
    }
}

impl<'a> Iterator for Messages<'a> {
    type Item = Result<Framed<'a>, Broken>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.next_whole().map(Ok).or_else(|| (!std::mem::take(&mut self.0).is_empty()).then_some(Err(Broken::BodyLen)))
    }
}

/// One message of any template.
#[derive(Clone, Copy, Debug)]
pub struct Framed<'a> {
    /// There are at least [`PREFIX_LEN`].
    bytes: &'a [u8],
}

impl<'a> Framed<'a> {
    /// The TemplateID.
    #[inline(always)]
    pub fn template_id(self) -> u16 {
        u16::from_le_bytes([self.bytes[2], self.bytes[3]])
    }

    /// The MsgSeqNum, which is all ones in a heartbeat.
    #[inline(always)]
    pub fn msg_seq_num(self) -> u32 {
        u32::from_le_bytes([self.bytes[4], self.bytes[5], self.bytes[6], self.bytes[7]])
    }

    /// The whole message.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// The fixed part, as the template that the caller has chosen by its id. Bytes beyond the layout are stepped over.
    #[inline(always)]
    pub fn read<M: Message>(self) -> Result<&'a M, Broken> {
        M::ref_from_prefix(self.bytes).map(|(fixed, _)| fixed).map_err(|_| Broken::Short(M::TEMPLATE.id))
    }

    /// The entries of its group.
    pub fn entries<M: Has>(self) -> Result<&'a [M::Entry], Broken> {
        <[M::Entry]>::ref_from_bytes(self.group_bytes(M::TEMPLATE)?).map_err(|_| Broken::Short(M::TEMPLATE.id))
    }

    /// The bytes of its group's entries, once it is known to hold all that `layout` calls for.
    pub fn group_bytes(self, layout: &Layout) -> Result<&'a [u8], Broken> {
        let (fixed, rest) = self.bytes.split_at_checked(layout.size).ok_or(Broken::Short(layout.id))?;
        let len = layout.group.map_or(0, |it| usize::from(fixed[it.counter]) * it.size);
        rest.get(..len).ok_or(Broken::Short(layout.id))
    }
}

/// Appends a message that has no entries.
pub fn write<M: Message>(out: &mut Vec<u8>, message: &M) {
    out.extend_from_slice(message.as_bytes());
}

/// Appends a message and its entries, and sets its BodyLen and counter.
///
/// # Panics
///
/// If there are more entries than a byte counts.
pub fn write_with<M: Has>(out: &mut Vec<u8>, message: &M, entries: &[M::Entry]) {
    let (start, group) = (out.len(), const { M::TEMPLATE.group.expect("the template has a group") });
    write(out, message);
    out.extend_from_slice(entries.as_bytes());
    out[start + group.counter] = entries.len().try_into().expect("a group has at most 255 entries");
    let body_len = (out.len() - start) as u16;
    out[start..][..2].copy_from_slice(&body_len.to_le_bytes());
}
