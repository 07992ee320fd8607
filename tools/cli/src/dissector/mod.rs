//! `boltline dissector`: the Lua scripts as one plugin, with tables that are written from the declarations of the layouts.

mod eobi;
mod eti;
mod fields;

use std::fmt::{self, Display};

use crate::failure::Result;
use crate::output::Output;

/// The line of each protocol's script that loads `fields.lua`, which the plugin has within it.
const REQUIRE: &str = "local shared = require(\"fields\")\n";
/// The line that the protocol's tables take the place of.
const TABLES: &str = "local FIELDS, CODES, LAYOUTS = {}, {}, {}\n";

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline dissector > ~/.local/lib/wireshark/plugins/bse_eti.lua
  boltline dissector > bse_eti.lua && tshark -X lua_script:bse_eti.lua -r day.pcap")]
pub struct Args {}

pub fn run(Args {}: Args) -> Result {
    let (mut out, version) = (Output::stdout(), env!("CARGO_PKG_VERSION"));
    out.line("-- Wireshark dissectors for BSE's ETI and EOBI. `boltline dissector` writes this file.\n")?;
    out.line("-- luacheck: read globals set_plugin_info")?;
    out.line(format_args!(
        r#"set_plugin_info({{ version = {version:?}, description = "BSE's ETI and EOBI, from Boltline" }})"#
    ))?;
    out.line(format_args!("\nlocal shared = (function()\n{}end)()", include_str!("fields.lua")))?;
    out.line(block(include_str!("eti.lua"), fmt::from_fn(eti::tables)))?;
    out.line(block(include_str!("eobi.lua"), fmt::from_fn(eobi::tables)))?;
    out.flush()
}

/// A protocol's script, in a scope of its own.
fn block(script: &str, tables: impl Display) -> String {
    format!("\ndo\n{}end", script.replacen(REQUIRE, "", 1).replacen(TABLES, &tables.to_string(), 1))
}
