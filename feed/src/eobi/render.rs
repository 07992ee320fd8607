//! Any message as named values, in the forms that [`boltline_wire::render`] gives ETI's.

use std::fmt;

use boltline_wire::render::{self, Entries, Rendered};

use super::msg::Heartbeat;
use super::{Framed, Layout, layout};

/// A message that is shorter than its layout and counter call for, so that none of it can be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooShort {
    template: u16,
    len: usize,
    needed: usize,
    has_fixed_part: bool,
}

impl fmt::Display for TooShort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { template, len, needed, has_fixed_part } = self;
        let part = if *has_fixed_part { "its counters need" } else { "its fixed part needs" };
        write!(f, "template {template} has {len} bytes, but {part} {needed}")
    }
}

impl std::error::Error for TooShort {}

impl<'a> Framed<'a> {
    /// Its fields by name. Of an unknown template there are only BodyLen and TemplateID.
    pub fn render(self) -> Result<Rendered<'a>, TooShort> {
        let (template, bytes) = (self.template_id(), self.bytes());
        let layout = layout(template).unwrap_or(UNKNOWN);
        let rendered = self.group_bytes(layout).ok().and_then(|entries| {
            let group = layout.group.map(|group| (group.name, Entries::new(group.fields, entries)));
            render::foreign(layout.name, layout.fields, bytes, group)
        });
        let (len, needed) = (bytes.len(), self.needed_len(layout));
        rendered.ok_or(TooShort { template, len, needed, has_fixed_part: len >= layout.size })
    }

    /// The BodyLen that its layout and counter call for, if it is longer. Room for more entries does not count.
    pub fn outgrown_len(self) -> Option<usize> {
        let layout = layout(self.template_id())?;
        let needed = self.needed_len(layout);
        let surplus = self.bytes().len().checked_sub(needed)?;
        (layout.group.map_or(surplus, |group| surplus % group.size) > 0).then_some(needed)
    }

    fn needed_len(self, layout: &Layout) -> usize {
        let group = layout.group.zip(self.bytes().get(..layout.size));
        layout.size + group.map_or(0, |(group, fixed)| usize::from(fixed[group.counter]) * group.size)
    }
}

/// BodyLen and TemplateID, with which every template starts.
const UNKNOWN: &Layout = &Layout {
    id: 0,
    name: "Unknown",
    size: 4,
    fields: <Heartbeat as super::Message>::TEMPLATE.fields.split_at(2).0,
    group: None,
};
