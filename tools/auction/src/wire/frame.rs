//! A frame is a slot, a length and a message. A datagram is a bare message from NFCAST, or a frame from IML's relay.

use super::Fault;
use super::field::{Field, Order};
use super::messages::{Broadcast, Message};

pub const UNSOLICITED: i32 = 0;
pub const REGISTRATION_SLOT: i32 = -1;
/// The auction's longest has under 1,000 bytes. BOLTPlus shares the socket, and its messages are skipped.
pub(super) const MAX_MESSAGE_LEN: u32 = 65_536;
const HEADER_LEN: usize = 8;

pub struct Frame<'a> {
    pub slot: i32,
    message: &'a [u8],
}

impl<'a> Frame<'a> {
    /// The frame at the start of `bytes`, if it is all there.
    fn first_of(mut bytes: &'a [u8]) -> Result<Option<Self>, Fault> {
        let header = i32::read(&mut bytes, Order::Little).zip(u32::read(&mut bytes, Order::Little));
        match header {
            Some((slot, len @ 4..=MAX_MESSAGE_LEN)) => {
                Ok(bytes.get(..len as usize).map(|message| Self { slot, message }))
            }
            Some((_, len)) => Err(Fault::Length(len)),
            None => Ok(None),
        }
    }

    pub fn read<M: Message>(&self) -> Result<Option<M>, Fault> {
        M::read(self.message, Order::Little)
    }
}

/// Cuts a stream into frames.
#[derive(Default)]
pub struct Framer {
    bytes: Vec<u8>,
    start: usize,
    offset: u64,
}

impl Framer {
    /// Take every frame before pushing again, and it holds at most one frame beside these bytes.
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes.drain(..std::mem::take(&mut self.start));
        self.bytes.extend_from_slice(bytes);
    }

    pub fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Fault> {
        let Some(frame) = Frame::first_of(&self.bytes[self.start..])? else { return Ok(None) };
        let len = HEADER_LEN + frame.message.len();
        self.start += len;
        self.offset += len as u64;
        Ok(Some(frame))
    }

    /// Where in the stream the next frame starts.
    pub fn offset(&self) -> u64 {
        self.offset
    }
}

pub fn write_frame(out: &mut Vec<u8>, slot: i32, message: &impl Message) {
    slot.write(out, Order::Little);
    0_u32.write(out, Order::Little);
    let start = out.len();
    message.write(out, Order::Little);
    let len = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&len.to_le_bytes());
}

/// The relay's datagrams start with slot 0, which is no MsgType. `None` for the stream's other messages.
pub fn read_datagram(bytes: &[u8]) -> Result<Option<Broadcast>, Fault> {
    if bytes.starts_with(&UNSOLICITED.to_le_bytes()) {
        Frame::first_of(bytes)?.ok_or(Fault::CutDatagram)?.read()
    } else {
        Broadcast::read(bytes, Order::Big)
    }
}

/// As NFCAST sends it if `order` is big-endian, and otherwise as the relay does.
pub fn write_datagram(broadcast: &Broadcast, order: Order) -> Vec<u8> {
    let mut out = Vec::new();
    match order {
        Order::Big => broadcast.write(&mut out, order),
        Order::Little => write_frame(&mut out, UNSOLICITED, broadcast),
    }
    out
}
