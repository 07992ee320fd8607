//! Gives a product's messages their MsgSeqNum, and keeps them until they are sent.

use std::mem::{self, offset_of};

use boltline_feed::eobi::msg::Heartbeat;
use boltline_feed::eobi::{self, Has, Message};

#[derive(Default)]
pub(in crate::exchange) struct Sequence {
    next: u32,
    unsent: Vec<u8>,
}

impl Sequence {
    pub fn starting_at(first: u32) -> Self {
        Self { next: first, unsent: Vec::new() }
    }

    /// The MsgSeqNum of the last message.
    pub fn last(&self) -> u32 {
        self.next.wrapping_sub(1)
    }

    pub fn push(&mut self, message: &impl Message) {
        self.append(|out| eobi::write(out, message));
    }

    pub fn push_with<M: Has>(&mut self, message: &M, entries: &[M::Entry]) {
        self.append(|out| eobi::write_with(out, message, entries));
    }

    /// Appends a whole message of another feed's.
    pub fn push_bytes(&mut self, message: &[u8]) {
        self.append(|out| out.extend_from_slice(message));
    }

    /// Leaves a number out.
    pub fn skip(&mut self) {
        self.next = self.next.wrapping_add(1);
    }

    #[inline]
    pub fn unsent(&mut self) -> &mut Vec<u8> {
        &mut self.unsent
    }

    pub fn take(&mut self) -> Vec<u8> {
        mem::take(&mut self.unsent)
    }

    #[inline]
    fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        // Every template has its MsgSeqNum in the same place.
        let at = self.unsent.len() + offset_of!(Heartbeat, msg_seq_num);
        write(&mut self.unsent);
        self.unsent[at..][..4].copy_from_slice(&self.next.to_le_bytes());
        self.next = self.next.wrapping_add(1);
    }
}
