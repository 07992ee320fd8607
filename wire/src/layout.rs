//! Descriptions of templates, for code that handles any of them.

use std::ops::{Range, RangeInclusive};

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::frame::ALIGNMENT;
use crate::{Error, Interface, U8, U16};

/// The fixed part of a template: one of the structs in [`msg`](crate::msg).
pub trait Message: FromBytes + IntoBytes + Immutable + KnownLayout + Unaligned + Copy + 'static {
    /// The description of the template.
    const TEMPLATE: &'static Layout;
    /// The TemplateID.
    const ID: u16 = Self::TEMPLATE.id;
}

/// One entry of a repeating group.
pub trait Entry: FromBytes + IntoBytes + Immutable + KnownLayout + Unaligned + Copy + 'static {
    /// The entry's fields, with offsets from its start.
    const FIELDS: &'static [Field];
}

/// Marks a template that carries a group of `G`.
pub trait Has<G: Entry>: Message {
    /// The group's place in [`Layout::groups`].
    const INDEX: usize;
    /// The most entries that one message may carry.
    const MAX: usize = Self::TEMPLATE.groups[Self::INDEX].max;
}

/// A template: a fixed part, then its groups, then its variable text.
#[derive(Debug)]
pub struct Layout {
    /// The TemplateID.
    pub id: u16,
    /// The template's name, which is the same in every interface version.
    pub name: &'static str,
    /// Where manual V1.6.9 prints the layout. Later layouts have no section.
    pub section: Option<&'static str>,
    /// Who sends it.
    pub sender: Sender,
    /// The versions in which the template has this layout.
    pub interfaces: &'static [Interface],
    /// The size of the fixed part in bytes.
    pub size: usize,
    /// The fields of the fixed part, in order and without gaps.
    pub fields: &'static [Field],
    /// The repeating groups in the order sent, which is not always the order of their counters.
    pub groups: &'static [Group],
    /// The VarText field, if the template has one.
    pub var_text: Option<VarText>,
}

/// The end of the connection that sends a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    /// The trading member.
    Participant,
    /// The exchange.
    Gateway,
}

/// A field of fixed length.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// The manual's name, such as `MsgSeqNum`.
    pub name: &'static str,
    /// Bytes from the start of the message, or of the group entry.
    pub offset: usize,
    /// The length in bytes.
    pub len: usize,
    /// What the bytes mean.
    pub kind: Kind,
    /// Whether the sender must give a value.
    pub presence: Presence,
}

/// The data type of a field (manual 7.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An unsigned number.
    Unsigned,
    /// A signed number.
    Signed,
    /// Signed rupees with eight decimals.
    Price,
    /// A signed quantity.
    Qty,
    /// Nanoseconds since 1970, in UTC.
    Timestamp,
    /// A date as the number YYYYMMDD.
    Date,
    /// The number of entries in a group, or of bytes in the variable text.
    Counter,
    /// One character.
    Char,
    /// Text, ended by a NUL if it does not fill the field.
    Text,
    /// Opaque bytes.
    Data,
    /// A password, key or initialisation vector.
    Secret,
    /// Bytes that only align the next field.
    Pad,
}

/// The manual's "Req'd" column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// Must have a value.
    Required,
    /// May have the no-value.
    Optional,
    /// Has the no-value.
    Unused,
}

/// A repeating group.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// The manual's name, such as `FillsGrp`.
    pub name: &'static str,
    /// Where the number of entries is.
    pub counter: Counter,
    /// The fewest entries that the manual allows.
    pub min: usize,
    /// The most entries that the manual allows.
    pub max: usize,
    /// The size of one entry in bytes.
    pub size: usize,
    /// The fields of one entry.
    pub fields: &'static [Field],
}

/// The text that ends a message.
#[derive(Clone, Copy, Debug)]
pub struct VarText {
    /// Where VarTextLen is.
    pub counter: Counter,
    /// The most bytes that the manual allows.
    pub max: usize,
}

/// The place of a counter in the fixed part.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    /// Bytes from the start of the message.
    pub offset: usize,
    /// The length in bytes: 1 or 2.
    pub len: usize,
}

impl Field {
    /// The bytes that the field takes up.
    pub const fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.len
    }
}

impl Counter {
    /// The count in `message`, which holds at least the fixed part. The no-value counts as 0.
    #[inline(always)]
    pub(crate) fn get(self, message: &[u8]) -> usize {
        let low = message[self.offset];
        match self.len {
            1 => U8::new(low).get().map_or(0, usize::from),
            _ => U16::new(u16::from_le_bytes([low, message[self.offset + 1]])).get().map_or(0, usize::from),
        }
    }

    #[inline(always)]
    pub(crate) fn set(self, message: &mut [u8], count: usize) {
        message[self.offset..][..self.len].copy_from_slice(&count.to_le_bytes()[..self.len]);
    }
}

impl Layout {
    /// From the shortest to the longest BodyLen that a message of this template can have.
    pub fn lens(&self) -> RangeInclusive<usize> {
        let groups: usize = self.groups.iter().map(|group| group.max * group.size).sum();
        self.size..=(self.size + groups + self.var_text.map_or(0, |text| text.max)).next_multiple_of(ALIGNMENT)
    }
}

// These are always inlined so that, for a layout known at compile time, only the arithmetic on its counters is left.
impl Layout {
    /// Checks that `message` holds the fixed part and all that its counters announce. The methods below rely on it.
    #[inline(always)]
    pub(crate) fn check(&self, message: &[u8]) -> Result<(), Error> {
        // A length is reported only when it is below `needed`, which counters of two bytes keep far below 2^32.
        let (template, len) = (self.id, message.len() as u32);
        if message.len() < self.size {
            return Err(Error::TooShort { template, len, needed: self.size as u32 });
        }
        let needed = self.text_range(message).end;
        if message.len() < needed {
            return Err(Error::Overrun { template, len, needed: needed as u32 });
        }
        Ok(())
    }

    /// Where the entries of the group at `index` are.
    #[inline(always)]
    pub(crate) fn group_range(&self, index: usize, message: &[u8]) -> Range<usize> {
        self.end_of_groups(index, message)..self.end_of_groups(index + 1, message)
    }

    /// Where the variable text is. The range is empty if the template has none.
    #[inline(always)]
    pub(crate) fn text_range(&self, message: &[u8]) -> Range<usize> {
        let start = self.end_of_groups(self.groups.len(), message);
        start..start + self.var_text.map_or(0, |text| text.counter.get(message))
    }

    /// Where the first `count` groups end.
    #[inline(always)]
    pub(crate) fn end_of_groups(&self, count: usize, message: &[u8]) -> usize {
        let mut end = self.size;
        for group in &self.groups[..count] {
            end += group.counter.get(message) * group.size;
        }
        end
    }
}
