//! Finding the layout of a message from its TemplateID.

use crate::{Interface, Kind, Layout, msg, template_id};

const FIRST_ID: u16 = 10_000;

/// The layouts of one interface version, indexed by TemplateID less [`FIRST_ID`].
type Table = [Option<&'static Layout>; 1_000];

static TABLES: [Table; Interface::ALL.len()] = {
    let mut tables = [[None; _]; _];
    let mut subjects = msg::SUBJECTS;
    while let [subject, later_subjects @ ..] = subjects {
        let mut layouts = *subject;
        while let [layout, later_layouts @ ..] = layouts {
            enter(&mut tables, layout);
            layouts = later_layouts;
        }
        subjects = later_subjects;
    }
    tables
};

const fn enter(tables: &mut [Table], layout: &'static Layout) {
    let mut interfaces = layout.interfaces;
    while let [interface, others @ ..] = interfaces {
        let earlier = tables[*interface as usize][(layout.id - FIRST_ID) as usize].replace(layout);
        assert!(earlier.is_none(), "two layouts share a TemplateID in one interface version");
        interfaces = others;
    }
}

/// Every template of an interface version, in order of TemplateID.
pub fn layouts(interface: Interface) -> impl Iterator<Item = &'static Layout> {
    TABLES[interface as usize].iter().flatten().copied()
}

/// The template with this TemplateID, if the interface version has one.
#[inline]
pub fn layout(interface: Interface, id: u16) -> Option<&'static Layout> {
    *TABLES[interface as usize].get(usize::from(id.checked_sub(FIRST_ID)?))?
}

/// Zeroes the passwords, keys and initialisation vectors in an unencrypted message.
///
/// A message that is cut short, or that belongs to another interface version, loses its secrets too.
pub fn redact(interface: Interface, message: &mut [u8]) {
    let id = template_id(message);
    let in_any_version = || Interface::ALL.into_iter().find_map(|other| layout(other, id));
    let Some(layout) = layout(interface, id).or_else(in_any_version) else { return };
    for field in layout.fields.iter().filter(|field| field.kind == Kind::Secret) {
        message.iter_mut().skip(field.offset).take(field.len).for_each(|byte| *byte = 0);
    }
}
