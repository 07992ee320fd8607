//! Requests on their way to the socket: numbered, encrypted, and kept until the socket has taken every byte.

use zerocopy::IntoBytes;
use zeroize::Zeroize;

use crate::eti::{CLEAR_IN_REQUEST, Keystream, Sink};
use crate::ledger::Publisher;
use crate::record::{Entry, kind};
use crate::table::filled_array;

const CAPACITY: usize = 512 * 1024;
/// Orders stop here, and leave the rest to cancels.
const FOR_ORDERS: usize = CAPACITY / 2;
/// The longest request, a multi-leg order of 99 legs, is under 5,000 bytes.
const FOR_ANYTHING: usize = CAPACITY - 8 * 1024;

pub(super) struct Outbox {
    bytes: Box<[u8; CAPACITY]>,
    len: usize,
    sent: usize,
    /// `len` must be less than this for an order to go out. It is 0 while the socket is not keeping up.
    order_limit: usize,
    /// The MsgSeqNum of the next request.
    pub msg_seq_num: u32,
    pub cipher: Option<Keystream>,
    pub wrote_at_ns: u64,
    holds_a_password: bool,
}

impl Outbox {
    pub fn new() -> Self {
        Self::on(filled_array(0))
    }

    /// Only the pages that one order needs take memory.
    pub fn for_rehearsals() -> Self {
        let mut bytes = vec![0; CAPACITY];
        std::hint::black_box(&mut bytes[..CAPACITY - FOR_ANYTHING]).fill(1);
        let outbox = Self::on(bytes.try_into().unwrap_or_else(|_| unreachable!("it has that length")));
        Self { cipher: Some(Keystream::new(&[0; 32], &[0; 16])), ..outbox }
    }

    fn on(bytes: Box<[u8; CAPACITY]>) -> Self {
        Self {
            bytes,
            len: 0,
            sent: 0,
            order_limit: FOR_ORDERS,
            msg_seq_num: 1,
            cipher: None,
            wrote_at_ns: 0,
            holds_a_password: false,
        }
    }

    /// Brings what the next order will be written to, and encrypted with, into the cache.
    pub fn warm_up(&self) {
        self.bytes[self.len..].iter().step_by(64).take(4).for_each(|byte| _ = std::hint::black_box(*byte));
        self.cipher.iter().for_each(Keystream::warm_up);
    }

    /// Forgets the last connection.
    pub fn reset(&mut self) {
        self.clear();
        (self.msg_seq_num, self.cipher) = (1, None);
    }

    #[inline]
    fn clear(&mut self) {
        if self.holds_a_password {
            self.wipe();
        }
        (self.len, self.sent, self.order_limit) = (0, 0, FOR_ORDERS);
    }

    #[cold]
    fn wipe(&mut self) {
        self.bytes[..self.len].zeroize();
        self.holds_a_password = false;
    }

    /// An order is refused rather than queued behind a full socket, since it would be stale by the time it left.
    #[inline]
    pub fn takes_orders(&self) -> bool {
        self.len < self.order_limit
    }

    pub fn takes_anything(&self) -> bool {
        self.len < FOR_ANYTHING
    }

    /// Appends a request that carries [`msg_seq_num`](Self::msg_seq_num). From here on it is certain to be sent, as the
    /// keystream requires. The caller has seen that there is room.
    #[inline(always)]
    pub fn push(&mut self, message: &[u8]) {
        let (start, end) = (self.len, self.len + message.len());
        let (head, body) = self.bytes[start..end].split_at_mut(CLEAR_IN_REQUEST);
        head.copy_from_slice(&message[..CLEAR_IN_REQUEST]);
        let is_encrypted = match &mut self.cipher {
            Some(cipher) => cipher.try_apply_to(&message[CLEAR_IN_REQUEST..], body),
            None => false,
        };
        if !is_encrypted {
            self.push_body(message);
        }
        self.len = end;
        self.msg_seq_num = self.msg_seq_num.wrapping_add(1);
    }

    /// Without a cipher, or at the end of the keystream that is ready.
    #[cold]
    #[inline(never)]
    fn push_body(&mut self, message: &[u8]) {
        let body = &mut self.bytes[self.len..][CLEAR_IN_REQUEST..message.len()];
        body.copy_from_slice(&message[CLEAR_IN_REQUEST..]);
        self.cipher.iter_mut().for_each(|cipher| cipher.apply(body));
    }

    /// Where a request about orders or quotes is to be put. The journal stores `entries` with it.
    #[inline(always)]
    pub fn after<'a>(&'a mut self, journal: &'a mut Publisher, strategy: u8, entries: &'a [Entry]) -> impl Sink {
        Journalled { outbox: self, journal, strategy, entries }
    }

    pub fn push_secret(&mut self, message: &[u8]) {
        self.push(message);
        self.holds_a_password = true;
    }

    /// A heartbeat has no MsgSeqNum, and nothing to encrypt.
    pub fn push_heartbeat(&mut self, message: &[u8]) {
        self.bytes[self.len..][..message.len()].copy_from_slice(message);
        self.len += message.len();
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn unsent(&self) -> &[u8] {
        &self.bytes[self.sent..self.len]
    }

    #[inline]
    pub fn advance(&mut self, bytes: usize, now_ns: u64) {
        self.sent += bytes;
        if bytes > 0 {
            self.wrote_at_ns = now_ns;
        }
        if self.sent >= self.len {
            self.clear();
        } else {
            self.order_limit = 0;
        }
    }
}

/// Journals a request, and only then lets it out.
struct Journalled<'a> {
    outbox: &'a mut Outbox,
    journal: &'a mut Publisher,
    strategy: u8,
    entries: &'a [Entry],
}

impl Sink for Journalled<'_> {
    #[inline(always)]
    fn push(&mut self, message: &[u8]) {
        self.journal.record(kind::REQUEST, self.strategy, [self.entries.as_bytes(), message]);
        self.outbox.push(message);
    }

    #[inline(always)]
    fn push_rare(&mut self, message: &[u8]) {
        #[inline(never)]
        fn push(outbox: &mut Outbox, journal: &mut Publisher, strategy: u8, entries: &[Entry], message: &[u8]) {
            Journalled { outbox, journal, strategy, entries }.push(message);
        }
        push(self.outbox, self.journal, self.strategy, self.entries, message);
    }
}
