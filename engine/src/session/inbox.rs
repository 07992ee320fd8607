//! Bytes from the socket, cut into messages, decrypted, journalled and applied.

use std::ops::Range;

use boltline_wire::cipher::{CLEAR_IN_RESPONSE, Keystream};
use boltline_wire::msg::{
    ConnectionGatewayResponseV24, GapFill, NewOrderResponseLean, Reject, RejectMultiLeg, SessionLogoutNotification,
    SessionRegistrationResponse,
};
use boltline_wire::{MAX_MESSAGE_LEN, body_len, redact, template_id};
use zerocopy::transmute_ref;

use super::context::Context;
use super::link::{Down, Link};
use super::messages;
use super::recovery::Recovery;
use crate::record::{SYSTEM, kind};
use crate::table::filled;

const ACK_BYTES: usize = size_of::<NewOrderResponseLean>();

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
            && is_ack(transmute_ref!(&*message))
        {
            if let Some(cipher) = &mut self.cipher {
                cipher.apply(&mut message[CLEAR_IN_RESPONSE..]);
            }
            // In two parts, since the compiler copies no more than 128 bytes without a call.
            cx.ledger.out.record(kind::RECEIVED, SYSTEM, [&message[..24], &message[24..]]);
            match cx.ledger.accept_plainly(transmute_ref!(&*message)) {
                Some(strategy) => cx.sender.throttle.answered(strategy, cx.ledger.out.now_ns),
                None => apply_unusual_ack(cx, message),
            }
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
            if record_and_apply(cx, recovery, message)?
                && let Some(cipher) = messages::route(cx, recovery, message)?
            {
                self.cipher = Some(cipher);
            }
        }
        // Only a whole message is a sign of life. A spoilt BodyLen would swallow the heartbeats that follow it.
        if rest.start > 0 {
            cx.link.heard(cx.ledger.out.now_ns);
        }
        self.len = rest.len();
        self.bytes.copy_within(rest, 0);
        Ok(())
    }
}

/// BodyLen and TemplateID are never encrypted.
#[inline(always)]
fn is_ack(header: &NewOrderResponseLean) -> bool {
    header.template_id.raw() == NewOrderResponseLean::ID && header.body_len.raw() == ACK_BYTES as u32
}

#[cold]
fn apply_unusual_ack(cx: &mut Context, message: &[u8]) {
    if let Ok(Some(pending)) = cx.ledger.received(message) {
        cx.sender.throttle.answered(pending.strategy, cx.ledger.out.now_ns);
    }
}

/// Journals a message and gives it to the ledger. Returns whether the rest of the session must see it too.
fn record_and_apply(cx: &mut Context, recovery: &Recovery, message: &mut [u8]) -> Result<bool, boltline_wire::Error> {
    let template = template_id(message);
    hide_secrets(&cx.link, template, message);
    if template == GapFill::ID {
        recovery.place_gap_fill(&mut cx.ledger, message);
    }
    cx.ledger.out.record(kind::RECEIVED, SYSTEM, [message]);
    let Some(pending) = cx.ledger.received(message)? else { return Ok(true) };
    cx.sender.throttle.answered(pending.strategy, cx.ledger.out.now_ns);
    Ok(template == Reject::ID || template == RejectMultiLeg::ID)
}

/// A gateway's text could repeat a password that we sent, and the journal and the events must not.
fn hide_secrets(link: &Link, template: u16, message: &mut [u8]) {
    let text_at = match template {
        Reject::ID => size_of::<Reject>(),
        SessionLogoutNotification::ID => size_of::<SessionLogoutNotification>(),
        SessionRegistrationResponse::ID => size_of::<SessionRegistrationResponse>(),
        GapFill::ID => size_of::<GapFill>(),
        ConnectionGatewayResponseV24::ID => return redact(link.interface(), message),
        _ => return,
    };
    let text = message.get_mut(text_at..).unwrap_or_default();
    for password in link.passwords().filter(|password| !password.is_empty()) {
        for start in 0..text.len() {
            if let Some(echo) =
                text.get_mut(start..start + password.len()).filter(|it| it.eq_ignore_ascii_case(password))
            {
                echo.fill(b'*');
            }
        }
    }
}
