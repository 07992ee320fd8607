//! Descriptions of fields, as the Lua tables that `fields.lua` works from.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use boltline_wire::{Field, Kind};

/// Writes `FIELDS`, and `CODES` for those whose values have names.
pub fn tables(
    f: &mut Formatter<'_>,
    fields: impl Iterator<Item = &'static Field>,
    codes_of: impl Fn(&str) -> Vec<(i64, String)>,
) -> fmt::Result {
    writeln!(f, "local FIELDS = {{")?;
    let fields = by_name(fields);
    for (name, field) in &fields {
        writeln!(f, "    {name} = {{ kind = {:?}, len = {} }},", kind(field.kind), field.len)?;
    }
    writeln!(f, "}}\n\nlocal CODES = {{")?;
    for (name, codes) in fields.keys().map(|name| (name, codes_of(name))).filter(|(_, codes)| !codes.is_empty()) {
        writeln!(f, "    {name} = {{")?;
        codes.iter().try_for_each(|(code, name)| writeln!(f, "        [{code}] = {name:?},"))?;
        writeln!(f, "    }},")?;
    }
    writeln!(f, "}}\n")
}

pub fn places(fields: &[Field], indent: usize) -> impl Display {
    fmt::from_fn(move |f| {
        writeln!(f, "{{")?;
        for Field { name, offset, .. } in fields.iter().filter(|field| field.kind != Kind::Pad) {
            writeln!(f, "{:indent$}    {{ name = {name:?}, at = {offset} }},", "")?;
        }
        write!(f, "{:indent$}}}", "")
    })
}

fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Unsigned | Kind::Date | Kind::Counter => "unsigned",
        Kind::Signed | Kind::Qty => "signed",
        Kind::Price => "price",
        Kind::Timestamp => "time",
        Kind::Char | Kind::Text => "text",
        Kind::Data | Kind::Pad => "data",
        Kind::Secret => "secret",
    }
}

/// Wireshark has one type for each name of a protocol.
fn by_name(fields: impl Iterator<Item = &'static Field>) -> BTreeMap<&'static str, &'static Field> {
    fields.filter(|field| field.kind != Kind::Pad).map(|field| (field.name, field)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dissector::{eobi, eti};

    #[test]
    fn a_name_has_one_kind_and_length_in_every_template() {
        for fields in [Vec::from_iter(eti::every_field()), Vec::from_iter(eobi::every_field())] {
            let by_name = by_name(fields.iter().copied());
            for Field { name, kind, len, .. } in fields.into_iter().filter(|field| field.kind != Kind::Pad) {
                assert_eq!((*kind, *len), (by_name[name].kind, by_name[name].len), "{name}");
            }
        }
    }
}
