//! The tables of `eobi.lua`.

use std::fmt::{self, Formatter};

use boltline_feed::Phase;
use boltline_feed::eobi::{Group, Layout, entry_type, layouts};
use boltline_wire::Field;

use super::fields::{self, places};

pub fn tables(f: &mut Formatter<'_>) -> fmt::Result {
    fields::tables(f, every_field(), codes)?;
    writeln!(f, "local LAYOUTS = {{")?;
    for Layout { id, name, size, fields, group } in layouts() {
        writeln!(f, "    [{id}] = {{\n        name = {name:?}, size = {size},")?;
        writeln!(f, "        fields = {},", places(fields, 8))?;
        if let Some(Group { name, counter, size, fields }) = group {
            let fields = places(fields, 8);
            writeln!(
                f,
                "        group = {{ name = {name:?}, size = {size}, counter = {counter}, fields = {fields} }},"
            )?;
        }
        writeln!(f, "    }},")?;
    }
    writeln!(f, "}}")
}

/// The names of a field's values.
fn codes(field: &str) -> Vec<(i64, String)> {
    let phases = Vec::from_iter((0..=u8::MAX).filter_map(|code| Some((code, Phase::from_code(code)?.name()?))));
    let codes: &[(u8, &str)] = match field {
        "Side" | "AggressorSide" | "LegSide" => &[(1, "buy"), (2, "sell")],
        "CompletionIndicator" => &[(0, "incomplete"), (1, "complete")],
        "TradSesStatus" => &[(1, "halted"), (2, "open"), (3, "closed")],
        "SecurityStatus" => &[(1, "active"), (2, "inactive"), (4, "expired"), (9, "suspended")],
        "SecurityTradingStatus" => &phases,
        "MDEntryType" => &[
            (entry_type::TRADE, "trade"),
            (entry_type::OPEN, "open"),
            (entry_type::CLOSE, "close"),
            (entry_type::HIGH, "high"),
            (entry_type::LOW, "low"),
            (entry_type::PREVIOUS_CLOSE, "previous_close"),
            (entry_type::UPPER_CIRCUIT, "upper_circuit"),
            (entry_type::LOWER_CIRCUIT, "lower_circuit"),
            (entry_type::UPPER_LPP, "upper_lpp"),
            (entry_type::LOWER_LPP, "lower_lpp"),
        ],
        _ => &[],
    };
    codes.iter().map(|&(code, name)| (code.into(), name.to_owned())).collect()
}

pub fn every_field() -> impl Iterator<Item = &'static Field> {
    layouts().flat_map(|layout| layout.group.map(|group| group.fields).into_iter().chain([layout.fields])).flatten()
}
