//! The large part of a rare event: text, or a whole message of the exchange's.

use std::fmt::{self, Write};
use std::sync::Arc;

use boltline_wire::{Interface, Kind, layout, template_id};
use serde::{Serialize, Serializer};

use crate::table::touched;

/// The largest legal message is 29,672 bytes. Only a tail that no layout describes can lie past this.
pub(crate) const MAX_PAYLOAD: usize = 32 * 1024;

#[derive(Clone)]
pub(crate) struct Payload(Arc<Vec<u8>>);

impl Payload {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// The bytes of the named field, and its kind. Broadcasts are rare enough to be read by name, which lets one event
    /// type stand for several templates.
    fn field(&self, name: &str) -> Option<(&[u8], Kind)> {
        let layout = layout(Interface::default(), template_id(self.bytes()))?;
        let field = layout.fields.iter().find(|field| field.name == name)?;
        Some((self.bytes().get(field.offset..field.offset + field.len)?, field.kind))
    }

    pub(super) fn number<T: TryFrom<i128>>(&self, name: &str) -> Option<T> {
        let (bytes, kind) = self.field(name)?;
        let bits = 8 * bytes.len() as u32;
        let raw = bytes.iter().rev().fold(0_i128, |sum, &byte| sum << 8 | i128::from(byte));
        let value = match kind {
            Kind::Signed | Kind::Price | Kind::Qty if raw == 1 << (bits - 1) => None,
            Kind::Signed | Kind::Price | Kind::Qty => Some(raw << (128 - bits) >> (128 - bits)),
            _ => (raw != (1 << bits) - 1).then_some(raw),
        };
        value?.try_into().ok()
    }

    pub(super) fn text(&self, name: &str) -> Option<Text> {
        let layout = layout(Interface::default(), template_id(self.bytes()))?;
        let (start, len) = match layout.fields.iter().find(|field| field.name == name) {
            Some(field) => (field.offset, field.len),
            None if name == "VarText" => (layout.size, self.number("VarTextLen")?),
            None => return None,
        };
        let text = Text::within(self.clone(), start, len);
        (!text.as_bytes().is_empty()).then_some(text)
    }
}

/// Buffers that are lent out with events and come back when those are dropped, so that reading events allocates only
/// if a strategy keeps many of them.
pub(crate) struct Pool([Arc<Vec<u8>>; 8]);

impl Pool {
    pub(crate) fn new() -> Self {
        Self(std::array::from_fn(|_| Arc::new(touched(MAX_PAYLOAD))))
    }

    pub(crate) fn fill(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Payload {
        for buffer in &mut self.0 {
            if let Some(bytes) = Arc::get_mut(buffer) {
                bytes.clear();
                write(bytes);
                return Payload(buffer.clone());
            }
        }
        let mut bytes = Vec::new();
        write(&mut bytes);
        Payload(Arc::new(bytes))
    }
}

/// Text from the exchange, or about it. `Display` escapes control characters, so it is safe to show in a terminal.
#[derive(Clone)]
pub struct Text {
    payload: Payload,
    start: u16,
    end: u16,
}

impl Text {
    pub(super) fn whole(payload: Payload) -> Self {
        Self::within(payload, 0, MAX_PAYLOAD)
    }

    /// Up to `len` bytes from `start`, without the zeros or spaces that pad them.
    fn within(payload: Payload, start: usize, len: usize) -> Self {
        let rest = payload.bytes().get(start..).unwrap_or_default();
        let text = rest[..len.min(rest.len())].split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii_end();
        let end = start + text.len();
        Self { payload, start: start as u16, end: end as u16 }
    }

    /// The bytes as they came.
    pub fn as_bytes(&self) -> &[u8] {
        self.payload.bytes().get(self.start.into()..self.end.into()).unwrap_or_default()
    }

    /// What is not UTF-8 is read as Latin-1, so no byte is lost.
    fn chars(&self) -> impl Iterator<Item = char> {
        let chunks = self.as_bytes().utf8_chunks();
        chunks.flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from)))
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.chars()
            .try_for_each(|c| if c.is_control() { write!(f, "{}", c.escape_default()) } else { f.write_char(c) })
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

impl PartialEq<&str> for Text {
    fn eq(&self, other: &&str) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.chars().collect::<String>())
    }
}
