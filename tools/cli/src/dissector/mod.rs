//! `boltline dissector`: `eti.lua`, with tables that are written from the declarations of the layouts.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use boltline_wire::{Counter, Field, Interface, Kind, Layout, codes, layouts};

use crate::decode::clear_bytes;
use crate::failure::Result;
use crate::output::Output;

const SCRIPT: &str = include_str!("eti.lua");
/// The line of the script that the tables take the place of.
const TABLES: &str = "local VERSION, FIELDS, CODES, LAYOUTS = \"\", {}, {}, {}\n";

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline dissector > ~/.local/lib/wireshark/plugins/bse_eti.lua
  boltline dissector > bse_eti.lua && tshark -X lua_script:bse_eti.lua -r day.pcap")]
pub struct Args {}

pub fn run(Args {}: Args) -> Result {
    let mut out = Output::stdout();
    out.line(SCRIPT.replacen(TABLES, &fmt::from_fn(tables).to_string(), 1).trim_end())?;
    out.flush()
}

fn tables(f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "local VERSION = {:?}\n\nlocal FIELDS = {{", env!("CARGO_PKG_VERSION"))?;
    let fields = fields_by_name();
    for (name, field) in &fields {
        writeln!(f, "    {name} = {{ kind = {:?}, len = {} }},", kind(field.kind), field.len)?;
    }
    writeln!(f, "}}\n\nlocal CODES = {{")?;
    for (name, codes) in fields.keys().filter_map(|name| Some((name, codes::of_field(name)?))) {
        writeln!(f, "    {name} = {{")?;
        codes.iter().try_for_each(|(code, name)| writeln!(f, "        [{code}] = {:?},", name.to_lowercase()))?;
        writeln!(f, "    }},")?;
    }
    writeln!(f, "}}\n\nlocal LAYOUTS = {{")?;
    for interface in Interface::ALL {
        writeln!(f, "    [\"{interface}\"] = {{")?;
        layouts(interface).try_for_each(|layout| template(f, layout))?;
        writeln!(f, "    }},")?;
    }
    writeln!(f, "}}")
}

fn template(f: &mut Formatter<'_>, layout: &Layout) -> fmt::Result {
    let Layout { id, name, size, .. } = layout;
    let (longest, clear) = (*layout.lens().end(), clear_bytes(layout));
    writeln!(f, "        [{id}] = {{")?;
    writeln!(f, "            name = {name:?}, size = {size}, longest = {longest}, clear = {clear},")?;
    writeln!(f, "            fields = {},", places(layout.fields, 12))?;
    writeln!(f, "            groups = {{")?;
    for group in layout.groups {
        let (name, size, counter, fields) = (group.name, group.size, counter(group.counter), places(group.fields, 16));
        writeln!(f, "                {{ name = {name:?}, size = {size}, counter = {counter}, fields = {fields} }},")?;
    }
    writeln!(f, "            }},")?;
    if let Some(text) = layout.var_text {
        writeln!(f, "            text_counter = {},", counter(text.counter))?;
    }
    writeln!(f, "        }},")
}

fn places(fields: &[Field], indent: usize) -> impl Display {
    fmt::from_fn(move |f| {
        writeln!(f, "{{")?;
        for Field { name, offset, .. } in fields.iter().filter(|field| field.kind != Kind::Pad) {
            writeln!(f, "{:indent$}    {{ name = {name:?}, at = {offset} }},", "")?;
        }
        write!(f, "{:indent$}}}", "")
    })
}

fn counter(Counter { offset, len }: Counter) -> String {
    format!("{{ at = {offset}, len = {len} }}")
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

fn every_field() -> impl Iterator<Item = &'static Field> {
    let runs = |layout: &'static Layout| layout.groups.iter().map(|group| group.fields).chain([layout.fields]);
    Interface::ALL.into_iter().flat_map(layouts).flat_map(runs).flatten().filter(|field| field.kind != Kind::Pad)
}

/// Wireshark has one type for each name.
fn fields_by_name() -> BTreeMap<&'static str, &'static Field> {
    every_field().map(|field| (field.name, field)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_has_one_kind_and_length_in_every_template() {
        let by_name = fields_by_name();
        for Field { name, kind, len, .. } in every_field() {
            assert_eq!((*kind, *len), (by_name[name].kind, by_name[name].len), "{name}");
        }
    }
}
