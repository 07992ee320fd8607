//! The bytes of EOBI 1.4: message layouts and framing. Each template is declared once, in [`msg`].
//!
//! ```
//! use boltline_feed::eobi::{self, msg::{OrderAdd, PacketHeader}};
//!
//! let mut datagram = Vec::new();
//! eobi::write(&mut datagram, &PacketHeader { market_segment_id: 1490.into(), ..PacketHeader::EMPTY });
//! eobi::write(&mut datagram, &OrderAdd { display_qty: 25.into(), ..OrderAdd::EMPTY });
//!
//! let (header, mut messages) = eobi::open(&datagram)?;
//! assert_eq!(header.market_segment_id.get(), Some(1490));
//! let message = messages.next().expect("the datagram has one")?;
//! assert_eq!(message.read::<OrderAdd>()?.display_qty.get(), Some(25));
//! # Ok::<(), eobi::Broken>(())
//! ```

#[macro_use]
mod declare;
mod frame;
pub mod msg;
mod render;

use boltline_wire::Field;
pub use frame::{Broken, Framed, MAX_DATAGRAM_LEN, Messages, open, write, write_with};
pub use render::TooShort;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The fixed part of a template: one of the structs in [`msg`].
pub trait Message: FromBytes + IntoBytes + Immutable + KnownLayout + Unaligned + Copy + 'static {
    /// The description of the template.
    const TEMPLATE: &'static Layout;
}

/// A template that ends with a repeating group.
pub trait Has: Message {
    /// One entry of the group.
    type Entry: FromBytes + IntoBytes + Immutable + KnownLayout + Unaligned + Copy + 'static;
}

/// A template: a fixed part, and at most one group.
#[derive(Debug)]
pub struct Layout {
    /// The TemplateID.
    pub id: u16,
    /// The exchange's name for it.
    pub name: &'static str,
    /// The size of the fixed part in bytes.
    pub size: usize,
    /// The fields of the fixed part, in order and without gaps.
    pub fields: &'static [Field],
    /// The repeating group that follows.
    pub group: Option<Group>,
}

/// A repeating group.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// The exchange's name for it.
    pub name: &'static str,
    /// The offset of the byte that counts the entries.
    pub counter: usize,
    /// The size of one entry in bytes.
    pub size: usize,
    /// The fields of one entry.
    pub fields: &'static [Field],
}

/// Every template.
pub fn layouts() -> impl Iterator<Item = &'static Layout> {
    msg::LAYOUTS.iter().copied()
}

/// The template with this TemplateID.
pub fn layout(id: u16) -> Option<&'static Layout> {
    layouts().find(|layout| layout.id == id)
}

/// The values of MDEntryType.
#[expect(missing_docs, reason = "the names are the exchange's")]
pub mod entry_type {
    pub const TRADE: u8 = 2;
    pub const OPEN: u8 = 4;
    pub const CLOSE: u8 = 5;
    pub const HIGH: u8 = 7;
    pub const LOW: u8 = 8;
    pub const PREVIOUS_CLOSE: u8 = 101;
    pub const UPPER_CIRCUIT: u8 = 204;
    pub const LOWER_CIRCUIT: u8 = 205;
    pub const UPPER_LPP: u8 = 208;
    pub const LOWER_LPP: u8 = 209;
}
