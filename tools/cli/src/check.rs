//! `boltline check`: all that can be found wrong with a set-up without connecting.

use std::fmt::Display;
use std::path::PathBuf;

use boltline::{Config, Segment};

use crate::config;
use crate::failure::Result;
use crate::output::{Output, log, printable};
use crate::table::{Table, counted};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline check desk/boltline.toml")]
pub struct Args {
    /// The configuration file
    config: PathBuf,
}

pub fn run(args: Args) -> Result {
    let config = config::load(&args.config)?;
    config.check()?;
    let disk_warning = config.disk_warning();
    disk_warning.iter().for_each(|warning| log("warning", warning));
    let mut out = Output::stdout();
    out.line(format_args!("Environment  {}", config.environment()))?;
    out.line(format_args!("State        {}", printable(config.state_dir().display())))?;
    out.line(format_args!("Strategies   {}", config.strategy_names().collect::<Vec<_>>().join(", ")))?;
    out.section("Sessions", table(&config.session_rows()))?;
    if !config.feeds().is_empty() {
        out.section("Feeds", table(&config.feed_rows()))?;
    }
    out.section("Accounts", table(&config.account_rows()))?;
    out.section("Instruments", instruments(&config))?;
    out.section("Limits (any other is off)", limits(&config))?;
    let warnings = counted(config.warnings().len() + disk_warning.iter().len(), "warning");
    let name = printable(args.config.display());
    out.line(format_args!("\n{name} can be used, with {warnings}. No gateway was contacted."))?;
    out.flush()
}

fn table(rows: &[Vec<(&str, String)>]) -> Table {
    let headings: Vec<&str> = rows.iter().take(1).flatten().map(|(heading, _)| *heading).collect();
    let mut table = Table::new(&headings);
    for row in rows {
        table.row(&row.iter().map(|(_, value)| value as &dyn Display).collect::<Vec<_>>());
    }
    table
}

fn instruments(config: &Config) -> Table {
    let mut table = Table::new(&["segment", ">listed", ">tradable", ">with a band"]);
    for segment in Segment::ALL {
        let listed = || config.instruments().iter().filter(|instrument| instrument.segment() == segment);
        let tradable = || listed().filter(|instrument| instrument.is_tradable());
        let banded = tradable().filter(|instrument| instrument.band().is_some());
        if listed().next().is_some() {
            table.row(&[&segment, &listed().count(), &tradable().count(), &banded.count()]);
        }
    }
    table
}

fn limits(config: &Config) -> Table {
    let mut table = Table::new(&["scope", "key", "value"]);
    for (scope, key, value) in config.limits().rows() {
        table.row(&[&scope, &key, &value]);
    }
    table
}
