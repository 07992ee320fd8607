//! `boltline auction`: BSE's shortage auction over IML.

mod account;
mod demo;
mod listing;
mod lists;
mod offer;
mod results;
mod sim;
mod trades;
mod watch;

use std::path::{Path, PathBuf};

use boltline_auction::{Client, Config};

use crate::failure::Result;
use crate::process::forbid_core_dumps;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline auction demo
  boltline auction sim --write-config desk
  boltline auction offer desk/auction.toml ASTER --qty 100 --price 1005 --client-code C0001")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the scrips in the auction, with their quantities and price limits
    #[command(after_help = "Examples:\n  boltline auction scrips auction.toml --csv > scrips.csv")]
    Scrips(lists::Args),
    /// Enter one offer, or a CSV file of them. Running it again sends nothing twice
    Offer(offer::Args),
    /// Change an offer's quantity, price or client code
    Update(offer::UpdateArgs),
    /// Withdraw offers
    Delete(offer::DeleteArgs),
    /// List this trader's offers
    #[command(after_help = "Examples:\n  boltline auction offers auction.toml --json")]
    Offers(lists::Args),
    /// List this trader's trades, during the auction or after it
    Trades(trades::Args),
    /// Show what all members have offered
    Picture(lists::PictureArgs),
    /// Follow sessions, market pictures and trades until the auctions end
    Watch(watch::Args),
    /// Change the trader's password at the exchange
    #[command(after_help = "The new password is never an argument. On a terminal it is asked for twice. Otherwise it \
                            is the first line of standard input.

Examples:
  boltline auction password auction.toml
  boltline auction password auction.toml < new.password")]
    Password(ConfigFile),
    /// Let a password that was refused be tried again
    #[command(after_help = "Examples:\n  boltline auction unblock auction.toml")]
    Unblock(ConfigFile),
    /// Run a simulated auction
    Sim(sim::Args),
    /// Run a day of two auctions against the simulator, with outages, and reconcile
    #[command(after_help = "Examples:\n  boltline auction demo")]
    Demo,
}

#[derive(clap::Args)]
struct ConfigFile {
    /// The configuration file
    config: PathBuf,
}

pub fn run(args: Args) -> Result {
    match args.command {
        Command::Scrips(args) => lists::scrips(&args),
        Command::Offer(args) => offer::offer(args),
        Command::Update(args) => offer::update(args),
        Command::Delete(args) => offer::delete(&args),
        Command::Offers(args) => lists::offers(&args),
        Command::Trades(args) => trades::run(&args),
        Command::Picture(args) => lists::picture(&args),
        Command::Watch(args) => watch::run(&args),
        Command::Password(file) => account::password(load(&file.config)?),
        Command::Unblock(file) => account::unblock(&load(&file.config)?),
        Command::Sim(args) => sim::run(&args),
        Command::Demo => demo::run(),
    }
}

fn load(path: &Path) -> Result<Config> {
    forbid_core_dumps()?;
    Ok(Config::load(path)?)
}

/// Lets `work` use a client that has yet to connect, and logs off however that went.
fn visit<T>(config: &Path, work: impl FnOnce(&mut Client) -> Result<T>) -> Result<T> {
    let mut client = Client::open(load(config)?.without_broadcast())?;
    let done = work(&mut client);
    let closed = client.close();
    done.and_then(|value| Ok(closed.map(|()| value)?))
}
