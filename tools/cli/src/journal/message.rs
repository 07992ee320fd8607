//! The ETI message in an entry.

use boltline::journal::{Entry, EntryKind};
use boltline_wire::render::{self, Rendered, Value};
use boltline_wire::{Error, Interface};

/// The entry's message, if it has one.
pub fn rendered(entry: &Entry) -> Option<Result<Rendered<'_>, Error>> {
    let message = match entry.kind() {
        EntryKind::Request(request) => request.message(),
        EntryKind::Sent { message, .. } | EntryKind::Received { message, .. } => message,
        _ => return None,
    };
    Some(render::message(entry.run().interface().parse().unwrap_or(Interface::default()), message))
}

/// Whether any whole number in the message, in its groups too, passes `test`, which is given the field's name.
pub fn any_number(message: Rendered<'_>, test: impl Fn(&str, u64) -> bool) -> bool {
    let passes = |(name, value): (&str, Value<'_>)| match value {
        Value::Number(number) => number.try_into().is_ok_and(|number| test(name, number)),
        Value::LongNumber(number) => number.try_into().is_ok_and(|number| test(name, number)),
        _ => false,
    };
    message.values().any(|field| match field {
        (_, Value::Group(entries)) => entries.iter().any(|entry| entry.values().any(passes)),
        field => passes(field),
    })
}
