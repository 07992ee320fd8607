//! Telling from bytes alone where a message starts, and whether it is encrypted. `dissector/eti.lua` does the same.

use std::ops::Range;

use boltline_wire::cipher::{CLEAR_IN_REQUEST, CLEAR_IN_RESPONSE};
use boltline_wire::msg::{HeartbeatNotification, SessionRegistrationRequest, SessionRegistrationResponse};
use boltline_wire::{Interface, Layout, Sender, body_len, layout, read, template_id};

/// BodyLen and TemplateID.
pub const HEADER_BYTES: usize = 6;
/// Where the TemplateIDs of later manuals can be expected.
const TEMPLATE_IDS: Range<u16> = 10_000..20_000;
/// The years from 2014 to 2043.
const LIKELY_TIMES_NS: Range<u64> = 1_400_000_000_000_000_000..2_300_000_000_000_000_000;
/// Fewer hidden bytes than this say little.
const TELLING_BYTES: usize = 16;
/// How many odd messages in a row it takes to overturn a verdict.
const MAX_LEAD: i8 = 3;

/// Whether a stream that starts with these bytes could be ETI, if perhaps of a later manual.
pub fn could_be_eti(bytes: &[u8]) -> bool {
    body_len(bytes).is_ok() && TEMPLATE_IDS.contains(&template_id(bytes))
}

/// Whether `bytes` start with a known template, and with a length that it can have.
pub fn fits(interface: Interface, bytes: &[u8]) -> bool {
    let Ok(Some(len)) = body_len(bytes) else { return false };
    layout(interface, template_id(bytes)).is_some_and(|layout| layout.lens().contains(&len))
}

/// Where the first message starts, in bytes that begin at no known place.
pub fn find_message(bytes: &[u8]) -> Option<usize> {
    bytes.windows(HEADER_BYTES).position(|header| Interface::ALL.into_iter().any(|it| fits(it, header)))
}

/// Whether `bytes` start with a TLS record.
pub fn is_tls(bytes: &[u8]) -> bool {
    matches!(bytes, [20..=23, 3, 0..=4, ..])
}

/// Judges whether a connection is encrypted.
///
/// Its registration (10053) does not tell: a capture may start later, and a journal has it before messages in clear.
#[derive(Default)]
pub struct Secrecy {
    /// By how many messages those that look encrypted lead.
    lead: i8,
}

impl Secrecy {
    /// Takes each whole message in turn, and says whether it is encrypted.
    pub fn judge(&mut self, message: &[u8]) -> bool {
        let id = template_id(message);
        let hidden = layout(Interface::V2_4, id).and_then(|it| message.get(clear_bytes(it)..it.size));
        let Some(hidden @ [_, ..]) = hidden else { return false };
        let is_noise = !has_blanks(hidden) && !is_likely_heartbeat(message);
        if hidden.len() >= TELLING_BYTES {
            self.lead = (self.lead + if is_noise { 1 } else { -1 }).clamp(-MAX_LEAD, MAX_LEAD);
        }
        self.lead > 0 || self.lead == 0 && is_noise
    }
}

/// How much of the fixed part stays in clear on the encrypted channel.
pub fn clear_bytes(layout: &Layout) -> usize {
    match layout.sender {
        _ if [SessionRegistrationRequest::ID, SessionRegistrationResponse::ID].contains(&layout.id) => layout.size,
        Sender::Participant => CLEAR_IN_REQUEST,
        Sender::Gateway => CLEAR_IN_RESPONSE,
    }
}

/// Pads, no-values and the upper bytes of small numbers abound in clear, and are 1 in 128 of a ciphertext.
fn has_blanks(bytes: &[u8]) -> bool {
    let count = bytes.iter().filter(|byte| matches!(byte, 0 | 0xFF)).count();
    count >= 3 + bytes.len() / 24 || bytes.windows(3).any(|run| matches!(run, [0, 0, 0] | [0xFF, 0xFF, 0xFF]))
}

/// All that the gateway's heartbeat has is a time.
fn is_likely_heartbeat(message: &[u8]) -> bool {
    template_id(message) == HeartbeatNotification::ID
        && read::<HeartbeatNotification>(message).is_ok_and(|it| LIKELY_TIMES_NS.contains(&it.sending_time.raw()))
}
