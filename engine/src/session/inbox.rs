//! Bytes from the socket, cut into messages, decrypted, journalled and applied.

use std::ops::Range;

use super::context::Context;
use super::day::check_date;
use super::link::Down;
use super::messages;
use super::recovery::Recovery;
use crate::eti::{self, ACK_BYTES, CLEAR_IN_RESPONSE, Inbound, Keystream, MAX_MESSAGE_LEN, body_len};
use crate::record::{SYSTEM, kind};
use crate::table::filled;

pub(super) struct Inbox {
    bytes: Box<[u8]>,
    /// How much of a message has come so far.
    len: usize,
    cipher: Option<Keystream>,
}

impl Inbox {
    pub fn new() -> Self {
        Self { bytes: filled(2 * MAX_MESSAGE_LEN, 0), len: 0, cipher: None }
    }

    pub fn reset(&mut self) {
        (self.len, self.cipher) = (0, None);
    }

    /// Where to read the socket into. It is never empty.
    #[inline(always)]
    pub fn room(&mut self) -> &mut [u8] {
        &mut self.bytes[self.len..]
    }

    #[inline(always)]
    pub fn refill_keystream(&mut self) {
        self.cipher.iter_mut().filter(|cipher| cipher.wants_refill()).for_each(Keystream::refill);
    }

    /// Takes this many more bytes, and applies the acks that they begin with. An ack's length is a constant, and it gives
    /// the session nothing to decide. Returns what is left for [`read_rest`](Self::read_rest), if anything is.
    #[inline(always)]
    pub fn read_acks(&mut self, cx: &mut Context, bytes: usize) -> Option<Range<usize>> {
        let end = std::mem::take(&mut self.len) + bytes;
        let mut unread = &mut self.bytes[..end];
        while let Some(message) = unread.first_chunk_mut::<ACK_BYTES>()
            && eti::is_lean_answer(message)
        {
            if let Some(cipher) = &mut self.cipher {
                cipher.apply(&mut message[CLEAR_IN_RESPONSE..]);
            }
            apply_ack(cx, message);
            unread = &mut unread[ACK_BYTES..];
            if unread.is_empty() {
                cx.link.heard(cx.ledger.out.now_ns);
                return None;
            }
        }
        Some(end - unread.len()..end)
    }

    /// Applies each whole message, and keeps the beginning of the next.
    #[inline]
    pub fn read_rest(&mut self, cx: &mut Context, recovery: &mut Recovery, mut rest: Range<usize>) -> Result<(), Down> {
        while !rest.is_empty()
            && let Some(len) = body_len(&self.bytes[rest.clone()])?.filter(|&len| len <= rest.len())
        {
            let message = &mut self.bytes[rest.start..][..len];
            rest.start += len;
            if let Some(cipher) = &mut self.cipher {
                cipher.apply(&mut message[CLEAR_IN_RESPONSE..]);
            }
            if let Some(ack) = message.as_array().filter(|it| eti::is_lean_answer(it)) {
                apply_ack(cx, ack);
            } else if let Some(cipher) = apply(cx, recovery, message)? {
                self.cipher = Some(cipher);
            }
        }
        // Only a whole message is a sign of life. A spoilt BodyLen would swallow the heartbeats that follow it.
        if rest.start > 0 {
            cx.link.heard(cx.ledger.out.now_ns);
        }
        self.len = rest.len();
        if !rest.is_empty() {
            self.bytes.copy_within(rest, 0);
        }
        Ok(())
    }
}

#[inline(always)]
fn apply_ack(cx: &mut Context, message: &[u8; ACK_BYTES]) {
    // In two parts, since the compiler copies no more than 128 bytes without a call.
    cx.ledger.out.record(kind::RECEIVED, SYSTEM, [&message[..24], &message[24..]]);
    if let Some(ack) = eti::ack(message)
        && let Some(strategy) = cx.ledger.accept_plainly(ack)
    {
        cx.sender.throttle.answered(strategy, cx.ledger.out.now_ns);
    } else {
        apply_unusual_ack(cx, message);
    }
}

#[cold]
fn apply_unusual_ack(cx: &mut Context, message: &[u8]) {
    if let Ok(Inbound::Order(report)) = eti::decode(cx.link.interface(), message)
        && let Some(pending) = cx.ledger.report(&report)
    {
        cx.sender.throttle.answered(pending.strategy, cx.ledger.out.now_ns);
    }
}

/// Journals a message, and gives it to the ledger and to the rest of the session. Returns a cipher if the messages after
/// it are encrypted.
#[inline(always)]
fn apply(cx: &mut Context, recovery: &mut Recovery, message: &mut [u8]) -> Result<Option<Keystream>, Down> {
    eti::hide_secrets(cx.link.interface(), message, cx.link.passwords());
    let inbound = eti::decode(cx.link.interface(), message);
    // What the ledger must know in order to apply the message is journalled ahead of it.
    match &inbound {
        Ok(Inbound::GapFill(gap_fill)) => recovery.place_gap_fill(&mut cx.ledger, gap_fill.appl_id),
        Ok(Inbound::Availability(it)) => check_date(cx, it.partition, it.date),
        Ok(Inbound::SessionEvent(it)) => check_date(cx, it.place.partition, it.date),
        Ok(Inbound::Trade(it)) => check_date(cx, it.partition, it.date),
        _ => {}
    }
    cx.ledger.out.record(kind::RECEIVED, SYSTEM, [message]);
    let inbound = inbound.as_ref().map_err(|error| Down::from(*error))?;
    if let Some(pending) = cx.ledger.received(inbound, message) {
        cx.sender.throttle.answered(pending.strategy, cx.ledger.out.now_ns);
        if !matches!(inbound, Inbound::Rejection(_) | Inbound::MultiLegRejection(_)) {
            return Ok(None);
        }
    }
    messages::route(cx, recovery, inbound, message)
}
