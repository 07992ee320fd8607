//! The tables of `eti.lua`.

use std::fmt::{self, Formatter};

use boltline_wire::{Counter, Field, Interface, Layout, codes, layouts};

use super::fields::{self, places};
use crate::decode::clear_bytes;

pub fn tables(f: &mut Formatter<'_>) -> fmt::Result {
    let codes = |field: &str| {
        let codes = codes::of_field(field).into_iter().flatten();
        codes.map(|&(code, name)| (code, name.to_lowercase())).collect()
    };
    fields::tables(f, every_field(), codes)?;
    writeln!(f, "local LAYOUTS = {{")?;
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

fn counter(Counter { offset, len }: Counter) -> String {
    format!("{{ at = {offset}, len = {len} }}")
}

pub fn every_field() -> impl Iterator<Item = &'static Field> {
    let runs = |layout: &'static Layout| layout.groups.iter().map(|group| group.fields).chain([layout.fields]);
    Interface::ALL.into_iter().flat_map(layouts).flat_map(runs).flatten()
}
