//! `boltline drop-copy`: the firm's trades on NSE's capital market, as they happen.

mod demo;
mod freshness;
mod report;
mod sim;

use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_drop_copy::{Client, Config, Event};
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::process::{Interrupts, forbid_core_dumps};

/// How soon a signal is noticed.
const TICK: Duration = Duration::from_millis(100);

const EXAMPLES: &str = "\
Examples:
  boltline drop-copy demo
  boltline drop-copy drop-copy.toml >> trades.jsonl
  boltline drop-copy report drop-copy.toml --positions";

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// The configuration file. Events are printed as JSON Lines, until SIGINT or SIGTERM
    #[arg(required = true)]
    config: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Print a day's trades and net positions
    Report(report::Args),
    /// Let a password that was refused be tried again
    #[command(after_help = "Examples:\n  boltline drop-copy unblock drop-copy.toml")]
    Unblock {
        /// The configuration file
        config: PathBuf,
    },
    /// Run a simulated drop copy host
    Sim(sim::Args),
    /// Follow a simulated day through outages and a crash, and reconcile
    Demo(demo::Args),
}

pub fn run(args: Args) -> Result {
    forbid_core_dumps()?;
    match args.command {
        None => follow(&args.config.ok_or_else(|| Failure::input("give a configuration file"))?),
        Some(Command::Report(args)) => report::run(args),
        Some(Command::Unblock { config }) => unblock(&config),
        Some(Command::Sim(args)) => sim::run(args),
        Some(Command::Demo(args)) => demo::run(args),
    }
}

/// `ready` and `down` name a session, as those of `boltline run` do.
#[derive(Serialize)]
struct OfSession<'a> {
    #[serde(flatten)]
    event: &'a Event,
    session: &'static str,
}

fn follow(config: &Path) -> Result {
    let interrupted = Interrupts::catch()?.on_first(|| {})?;
    let (mut client, mut out) = (Client::open(Config::load(config)?)?, Output::stdout());
    while !interrupted.is_set() {
        match &client.wait(TICK)? {
            Some(event @ (Event::Ready { .. } | Event::Down { .. })) => {
                out.json(&OfSession { event, session: "drop-copy" })?;
            }
            Some(event) => out.json(event)?,
            None => continue,
        }
        // The next wait counts the event as reported.
        out.flush()?;
    }
    Ok(client.close()?)
}

fn unblock(config: &Path) -> Result {
    let mut out = Output::stdout();
    out.line(if boltline_drop_copy::unblock(&Config::load(config)?)? {
        "The password may be tried again. A drop copy that is running does so within seconds."
    } else {
        "No password was blocked."
    })?;
    out.flush()
}
