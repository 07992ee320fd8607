//! `boltline fleet`: one view, one kill switch and one set of limits for engines on many hosts.

mod confirm;
mod demo;
mod limits;
mod status;

use std::path::PathBuf;

use boltline_fleet::{Agent, Config, Fleet};

use self::confirm::{Command, Waiting};
use crate::failure::Result;
use crate::output::{Output, log};
use crate::process::{Interrupts, forbid_core_dumps};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  boltline fleet demo\n  boltline fleet status fleet.toml\n  boltline fleet kill")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Run beside an engine: publish its events, report its health, and obey the fleet
    #[command(after_help = "Examples:\n  boltline fleet agent desk/fleet.toml")]
    Agent(File),
    /// Show each host's health, and the firm's limits and positions
    #[command(after_help = "Examples:\n  boltline fleet status\n  boltline fleet status --json desk/fleet.toml")]
    Status(Listing),
    /// Halt every engine, and report which hosts have confirmed. One that is away halts on its return
    #[command(
        after_help = "Examples:\n  boltline fleet kill\n  boltline fleet kill --reason \"stale prices\" --wait 30"
    )]
    Kill(Switching),
    /// Lift the fleet's kill. A halt that was set on a host, or by a limit, stays
    #[command(after_help = "Examples:\n  boltline fleet resume desk/fleet.toml")]
    Resume(Switching),
    /// Divide firm-wide limits among the hosts. With no change asked for, show how they are divided
    #[command(after_help = "Examples:\n  boltline fleet limits\n  \
        boltline fleet limits --max-open-value 90000000 --max-loss 600000\n  \
        boltline fleet limits --weight mum1=2 --weight mum2=1\n  boltline fleet limits --max-loss off")]
    Limits(limits::Args),
    /// Drop a host that has stopped for good, and free its share
    #[command(after_help = "Examples:\n  boltline fleet forget mum3 desk/fleet.toml")]
    Forget(Forget),
    /// Halt three engines with one command, on this machine. It needs nats-server on the path
    #[command(after_help = "Examples:\n  boltline fleet demo")]
    Demo,
}

#[derive(clap::Args)]
struct File {
    /// The fleet's configuration file
    #[arg(default_value = "fleet.toml")]
    config: PathBuf,
}

#[derive(clap::Args)]
struct Listing {
    #[command(flatten)]
    file: File,
    /// Print the fleet's status as one line of JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
struct Switching {
    #[command(flatten)]
    listing: Listing,
    /// Why, for whoever reads the status
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    reason: String,
    #[command(flatten)]
    waiting: Waiting,
}

#[derive(clap::Args)]
struct Forget {
    /// Its name. Make sure first that its engine has stopped and has no order open
    host: String,
    #[command(flatten)]
    file: File,
}

impl File {
    fn load(&self) -> Result<Config> {
        forbid_core_dumps()?;
        Ok(Config::load(&self.config)?)
    }

    fn connect(&self) -> Result<Fleet> {
        Ok(Fleet::connect(&self.load()?)?)
    }
}

pub fn run(args: Args) -> Result {
    let out = &mut Output::stdout();
    match args.action {
        Action::Agent(file) => {
            let interrupted = Interrupts::catch()?.on_first(|| ())?;
            Agent::open(file.load()?)?.run(|| interrupted.is_set(), |line| log("fleet", line))?;
        }
        Action::Status(Listing { file, json: true }) => out.json(&file.connect()?.status()?)?,
        Action::Status(Listing { file, .. }) => status::print(&file.connect()?.status()?, out)?,
        Action::Kill(Switching { listing, reason, waiting }) => {
            let fleet = listing.file.connect()?;
            confirm::run(&fleet, &Command::Switch(fleet.kill(&reason)?), waiting, listing.json, out)?;
        }
        Action::Resume(Switching { listing, reason, waiting }) => {
            let fleet = listing.file.connect()?;
            confirm::run(&fleet, &Command::Switch(fleet.resume(&reason)?), waiting, listing.json, out)?;
        }
        Action::Limits(args) => limits::run(&args, out)?,
        Action::Forget(Forget { host, file }) => {
            file.connect()?.forget(&host)?;
            out.line(format_args!(
                "{host} holds no share now. If it has a weight, give that away with `limits --weight`."
            ))?;
        }
        Action::Demo => demo::run(out)?,
    }
    out.flush()
}
