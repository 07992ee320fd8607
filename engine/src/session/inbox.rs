//! Bytes from the socket, cut into messages, decrypted, journalled and applied.

use boltline_wire::cipher::{CLEAR_IN_RESPONSE, Keystream};
use boltline_wire::msg::{
    ConnectionGatewayResponseV24, GapFill, NewOrderResponseLean, Reject, RejectMultiLeg, SessionLogoutNotification,
    SessionRegistrationResponse,
};
use boltline_wire::{Error, MAX_MESSAGE_LEN, body_len, redact, template_id};
use zerocopy::transmute_ref;

use super::Session;
use super::throttle::Throttle;
use crate::event::DownReason;
use crate::ledger::Ledger;
use crate::record::{SYSTEM, kind};
use crate::table::filled;

const ACK_BYTES: usize = size_of::<NewOrderResponseLean>();

pub(super) struct Inbox {
    bytes: Box<[u8]>,
    len: usize,
    pub cipher: Option<Keystream>,
}

impl Inbox {
    pub fn new() -> Self {
        Self { bytes: filled(2 * MAX_MESSAGE_LEN, 0), len: 0, cipher: None }
    }

    pub fn reset(&mut self) {
        (self.len, self.cipher) = (0, None);
    }
}

/// BodyLen and TemplateID are never encrypted.
#[inline(always)]
fn is_ack(header: &NewOrderResponseLean) -> bool {
    header.template_id.raw() == NewOrderResponseLean::ID && header.body_len.raw() == ACK_BYTES as u32
}

#[cold]
fn receive_unusual_ack(ledger: &mut Ledger, throttle: &mut Throttle, message: &[u8]) {
    if let Ok(Some(pending)) = ledger.received(message) {
        throttle.answered(pending.strategy, ledger.out.now_ns);
    }
}

impl Session {
    /// Where to read the socket into. It is never empty.
    #[inline]
    pub fn receive_buffer(&mut self) -> &mut [u8] {
        &mut self.inbox.bytes[self.inbox.len..]
    }

    /// This many bytes have been put at the start of the receive buffer.
    #[inline(always)]
    pub fn received(&mut self, bytes: usize) {
        if !self.link.is_connected() {
            return;
        }
        let end = std::mem::take(&mut self.inbox.len) + bytes;
        let mut unread = &mut self.inbox.bytes[..end];
        // The usual message has a loop to itself, in which its length is a constant and the session has nothing to decide.
        while let Some(message) = unread.first_chunk_mut::<ACK_BYTES>()
            && is_ack(transmute_ref!(&*message))
        {
            if let Some(cipher) = &mut self.inbox.cipher {
                cipher.apply(&mut message[CLEAR_IN_RESPONSE..]);
            }
            // In two parts, since the compiler copies no more than 128 bytes without a call.
            self.ledger.out.record(kind::RECEIVED, SYSTEM, [&message[..24], &message[24..]]);
            match self.ledger.accept_plainly(transmute_ref!(&*message)) {
                Some(strategy) => self.throttle.answered(strategy, self.ledger.out.now_ns),
                None => receive_unusual_ack(&mut self.ledger, &mut self.throttle, message),
            }
            unread = &mut unread[ACK_BYTES..];
            if unread.is_empty() {
                self.link.heard_at_ns = self.ledger.out.now_ns;
                return;
            }
        }
        let start = end - unread.len();
        self.read_the_rest(start, end);
    }

    #[inline(never)]
    fn read_the_rest(&mut self, start: usize, end: usize) {
        // The buffer is lent out so that messages can be read in place while the session changes.
        let mut buffer = std::mem::take(&mut self.inbox.bytes);
        let outcome = self.read_messages(&mut buffer[start..end]);
        if let Ok(used) = outcome
            && self.link.is_connected()
        {
            buffer.copy_within(start + used..end, 0);
            self.inbox.len = end - start - used;
            // Only a whole message is a sign of life. A spoilt BodyLen would swallow the heartbeats that follow it.
            if start + used > 0 {
                self.link.heard_at_ns = self.now();
            }
        }
        self.inbox.bytes = buffer;
        if let Err(error) = outcome {
            self.protocol_error(error);
        }
    }

    #[cold]
    fn protocol_error(&mut self, error: Error) {
        self.disconnect(DownReason::Protocol, &format!("the gateway sent an impossible message: {error}"));
    }

    /// Applies each whole message, and returns how many bytes they took.
    #[inline]
    fn read_messages(&mut self, stream: &mut [u8]) -> Result<usize, Error> {
        let mut used = 0;
        while used < stream.len() && self.link.is_connected() {
            let rest = &mut stream[used..];
            let Some(message) = body_len(rest)?.and_then(|len| rest.get_mut(..len)) else { break };
            used += message.len();
            self.read_message(message)?;
        }
        Ok(used)
    }

    fn read_message(&mut self, message: &mut [u8]) -> Result<(), Error> {
        if let Some(cipher) = &mut self.inbox.cipher {
            cipher.apply(&mut message[CLEAR_IN_RESPONSE..]);
        }
        let template = template_id(message);
        self.hide_secrets(template, message);
        if template == GapFill::ID {
            self.place_gap_fill(message);
        }
        self.ledger.out.record(kind::RECEIVED, SYSTEM, [message]);
        let answered = self.ledger.received(message)?;
        if let Some(pending) = answered {
            self.throttle.answered(pending.strategy, self.ledger.out.now_ns);
        }
        if answered.is_none() || template == Reject::ID || template == RejectMultiLeg::ID {
            self.session_message(message)?;
        }
        Ok(())
    }

    /// A gateway's text could repeat a password that we sent, and the journal and the events must not.
    fn hide_secrets(&self, template: u16, message: &mut [u8]) {
        let text_at = match template {
            Reject::ID => size_of::<Reject>(),
            SessionLogoutNotification::ID => size_of::<SessionLogoutNotification>(),
            SessionRegistrationResponse::ID => size_of::<SessionRegistrationResponse>(),
            GapFill::ID => size_of::<GapFill>(),
            ConnectionGatewayResponseV24::ID => return redact(self.settings.interface, message),
            _ => return,
        };
        let text = message.get_mut(text_at..).unwrap_or_default();
        for password in self.link.passwords().filter(|password| !password.is_empty()) {
            for start in 0..text.len() {
                if let Some(echo) =
                    text.get_mut(start..start + password.len()).filter(|it| it.eq_ignore_ascii_case(password))
                {
                    echo.fill(b'*');
                }
            }
        }
    }
}
