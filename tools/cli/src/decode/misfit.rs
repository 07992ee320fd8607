//! What to say of a message whose length is not the one that its layout and counters call for.

use boltline_wire::render::{self, Rendered};
use boltline_wire::{Interface, template_id};

/// For a message that could be read: its bytes past the layout's end are not shown, and the rest may be misread.
pub fn surplus(rendered: Rendered<'_>, message: &[u8]) -> Option<String> {
    let (template, len) = (template_id(message), message.len());
    let needed = rendered.expected_len().filter(|&needed| needed < len)?;
    Some(too_long(template, len, needed) + &hint(message))
}

pub fn too_long(template: u16, len: usize, needed: usize) -> String {
    format!("template {template} has {len} bytes, but its layout and counters need only {needed}")
}

/// A sentence to follow the cause, if the message fits another interface exactly. Otherwise it is empty.
pub fn hint(message: &[u8]) -> String {
    let fits = |&it: &Interface| render::message(it, message).is_ok_and(|it| it.expected_len() == Some(message.len()));
    Interface::ALL.into_iter().find(fits).map(|it| format!(". It fits `--interface {it}`")).unwrap_or_default()
}
