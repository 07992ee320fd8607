//! Any message as named values, for people and for JSON.
//!
//! Names are the manual's. Pads are left out and secrets are never shown. `Display` gives one line of text, and the
//! feature `serde` adds `Serialize`.
//!
//! ```
//! use boltline_wire::msg::SessionLogoutNotification;
//! use boltline_wire::{Interface, render, write};
//!
//! let mut bytes = Vec::new();
//! write(&mut bytes, &SessionLogoutNotification::EMPTY).text(b"bye\n").finish();
//! assert_eq!(
//!     render::message(Interface::V2_4, &bytes)?.to_string(),
//!     r#"SessionLogoutNotification BodyLen=32 TemplateID=10012 VarTextLen=4 VarText="bye\n""#
//! );
//! # Ok::<(), boltline_wire::Error>(())
//! ```

#[cfg(feature = "serde")]
mod serialize;
mod text;

#[doc(hidden)]
pub use text::debug;

use crate::field::until_nul;
use crate::frame::ALIGNMENT;
use crate::msg::Heartbeat;
use crate::{Error, Field, Interface, Kind, Layout, Message, layout, template_id};

/// All that can be said of an unknown template: BodyLen and TemplateID, with which every template starts.
const UNKNOWN: &Layout = &Layout {
    id: 0,
    name: "Unknown",
    section: None,
    size: 6,
    fields: Heartbeat::TEMPLATE.fields.split_at(2).0,
    ..*Heartbeat::TEMPLATE
};

/// Checks an unencrypted message against its template, as [`read`](crate::read) does.
pub fn message(interface: Interface, message: &[u8]) -> Result<Rendered<'_>, Error> {
    let layout = layout(interface, template_id(message)).unwrap_or(UNKNOWN);
    layout.check(message)?;
    Ok(Rendered::of(layout.name, layout, message))
}

/// All that can be read of an encrypted message: its name, BodyLen and TemplateID.
pub fn header(interface: Interface, message: &[u8]) -> Result<Rendered<'_>, Error> {
    UNKNOWN.check(message)?;
    let name = layout(interface, template_id(message)).unwrap_or(UNKNOWN).name;
    Ok(Rendered::of(name, UNKNOWN, message))
}

/// A message of another protocol whose fields are of the same kinds, with at most one group. `None` if a field is not
/// within `message`.
#[doc(hidden)]
pub fn foreign<'a>(
    name: &'static str,
    fields: &'static [Field],
    message: &'a [u8],
    group: Option<(&'static str, Entries<'a>)>,
) -> Option<Rendered<'a>> {
    let is_whole = fields.iter().all(|field| field.range().end <= message.len());
    is_whole.then_some(Rendered { name, layout: UNKNOWN, fields, bytes: message, foreign_group: group })
}

/// A whole message.
#[derive(Clone, Copy)]
pub struct Rendered<'a> {
    name: &'static str,
    layout: &'static Layout,
    /// The layout's, unless the message is [`foreign`].
    fields: &'static [Field],
    bytes: &'a [u8],
    foreign_group: Option<(&'static str, Entries<'a>)>,
}

impl<'a> Rendered<'a> {
    fn of(name: &'static str, layout: &'static Layout, bytes: &'a [u8]) -> Self {
        Self { name, layout, fields: layout.fields, bytes, foreign_group: None }
    }

    /// The template's name, or `Unknown`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// The BodyLen that its layout and counters call for, which a longer message exceeds. `None` if the layout is not
    /// known.
    pub fn expected_len(self) -> Option<usize> {
        (self.layout.id != UNKNOWN.id).then(|| self.layout.text_range(self.bytes).end.next_multiple_of(ALIGNMENT))
    }

    /// The fixed fields, then the groups, then VarText.
    pub fn values(self) -> impl Iterator<Item = (&'static str, Value<'a>)> {
        let Self { layout, fields, bytes, foreign_group, .. } = self;
        let groups = layout.groups.iter().enumerate().map(move |(index, group)| {
            (group.name, Entries::new(group.fields, &bytes[layout.group_range(index, bytes)]))
        });
        let groups = groups.chain(foreign_group).map(|(name, entries)| (name, Value::Group(entries)));
        let text = layout.var_text.map(|_| ("VarText", Value::text(&bytes[layout.text_range(bytes)])));
        Record { fields, bytes }.values().chain(groups).chain(text)
    }
}

/// The entries of a repeating group.
#[derive(Clone, Copy)]
pub struct Entries<'a> {
    /// Those of one entry, which they fill.
    fields: &'static [Field],
    bytes: &'a [u8],
}

impl<'a> Entries<'a> {
    #[doc(hidden)]
    pub fn new(fields: &'static [Field], bytes: &'a [u8]) -> Self {
        Self { fields, bytes }
    }

    /// Each entry in turn.
    pub fn iter(self) -> impl Iterator<Item = Record<'a>> {
        let size = self.fields.last().map_or(1, |last| last.range().end);
        self.bytes.chunks_exact(size).map(move |bytes| Record { fields: self.fields, bytes })
    }
}

/// A run of fixed fields, such as one entry of a group.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    fields: &'static [Field],
    bytes: &'a [u8],
}

impl<'a> Record<'a> {
    /// Each field that is not a pad.
    pub fn values(self) -> impl Iterator<Item = (&'static str, Value<'a>)> {
        self.fields
            .iter()
            .filter_map(move |field| Some((field.name, Value::of(field.kind, &self.bytes[field.range()])?)))
    }
}

/// What a field holds.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    /// The no-value.
    None,
    /// A number of up to four bytes.
    Number(i64),
    /// A number of eight bytes. It is serialised as a string, since many JSON readers would round it.
    LongNumber(i128),
    /// A price in hundred-millionths of a rupee, shown in rupees.
    Price(i64),
    /// A character or text. Bytes beyond ASCII are escaped in the text form, and serialised as Latin-1.
    Text(&'a [u8]),
    /// Opaque bytes, shown in hexadecimal.
    Data(&'a [u8]),
    /// A password, key or initialisation vector, shown as `***`.
    Secret,
    /// A repeating group.
    Group(Entries<'a>),
}

impl<'a> Value<'a> {
    /// A pad has no value at all.
    fn of(kind: Kind, bytes: &'a [u8]) -> Option<Self> {
        let number = |value: i128| if bytes.len() < 8 { Self::Number(value as i64) } else { Self::LongNumber(value) };
        Some(match kind {
            Kind::Unsigned | Kind::Timestamp | Kind::Date | Kind::Counter => {
                unsigned(bytes).map_or(Self::None, |value| number(value.into()))
            }
            Kind::Signed | Kind::Qty => signed(bytes).map_or(Self::None, |value| number(value.into())),
            Kind::Price => signed(bytes).map_or(Self::None, Self::Price),
            Kind::Char | Kind::Text => Self::text(bytes),
            Kind::Data | Kind::Secret if bytes.iter().all(|&byte| byte == 0) => Self::None,
            Kind::Data => Self::Data(bytes),
            Kind::Secret => Self::Secret,
            Kind::Pad => return None,
        })
    }

    fn text(bytes: &'a [u8]) -> Self {
        match until_nul(bytes) {
            [] => Self::None,
            text => Self::Text(text),
        }
    }
}

fn unsigned(bytes: &[u8]) -> Option<u64> {
    let (value, spare_bits) = left_aligned(bytes);
    (value != u64::MAX << spare_bits).then_some(value >> spare_bits)
}

fn signed(bytes: &[u8]) -> Option<i64> {
    let (value, spare_bits) = left_aligned(bytes);
    (value.cast_signed() != i64::MIN).then_some(value.cast_signed() >> spare_bits)
}

/// A number of one to eight bytes in the top of a word, where its sign bit is the word's, and the bits left below it.
fn left_aligned(bytes: &[u8]) -> (u64, usize) {
    let mut word = [0; 8];
    let spare = word.len() - bytes.len();
    word[spare..].copy_from_slice(bytes);
    (u64::from_le_bytes(word), 8 * spare)
}
