//! Cutting a byte stream into messages.

use crate::Error;

/// The longest message accepted. The longest that the manual allows is 29,672 bytes (template 10407).
pub const MAX_MESSAGE_LEN: usize = 32_768 * 2;

/// Every message is a whole number of these, so that the next one starts aligned.
pub(crate) const ALIGNMENT: usize = 8;

/// The length of the message that starts with `header`, or `None` until its first four bytes are there.
#[inline]
pub fn body_len(header: &[u8]) -> Result<Option<usize>, Error> {
    let Some(bytes) = header.first_chunk() else { return Ok(None) };
    let body_len = u32::from_le_bytes(*bytes);
    let len = body_len as usize;
    if (ALIGNMENT..=MAX_MESSAGE_LEN).contains(&len) && len.is_multiple_of(ALIGNMENT) {
        Ok(Some(len))
    } else {
        Err(Error::BodyLen { body_len })
    }
}

/// The first message in `stream`, or `None` until all of it is there.
#[inline]
pub fn frame(stream: &[u8]) -> Result<Option<&[u8]>, Error> {
    Ok(body_len(stream)?.and_then(|len| stream.get(..len)))
}

/// The message's TemplateID, or 0 if it is too short to have one.
#[inline]
pub fn template_id(message: &[u8]) -> u16 {
    match *message {
        [_, _, _, _, low, high, ..] => u16::from_le_bytes([low, high]),
        _ => 0,
    }
}
