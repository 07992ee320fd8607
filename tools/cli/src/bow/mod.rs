//! `boltline bow`: trading through BOLTPlusOnWeb.

mod call;
mod demo;
mod find;
mod lists;
mod login;
mod sim;
mod trade;
mod watch;

use std::path::PathBuf;

use boltline_bow::{CallError, Client, Config};

use crate::failure::{Failure, Result};
use crate::process::forbid_core_dumps;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  boltline bow demo
  boltline bow sim desk
  boltline bow login desk/bow.toml
  boltline bow order desk/bow.toml buy 10 ASTER --price 990")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Log in with the password and a one-time password, and keep the session
    Login(login::Args),
    /// Change the password, in the session that is kept
    #[command(after_help = "The new password is asked for on a terminal, and is otherwise a line of standard input.

Examples:
  boltline bow password bow.toml")]
    Password(Desk),
    /// End the session
    #[command(after_help = "Examples:\n  boltline bow logout bow.toml")]
    Logout(Desk),
    /// Place an order, and wait for its confirmation
    Order(trade::Place),
    /// Change a pending order
    Modify(trade::Modify),
    /// Cancel pending orders
    Cancel(trade::Cancel),
    /// List the pending orders
    #[command(after_help = "Examples:\n  boltline bow orders bow.toml\n  boltline bow orders bow.toml --json")]
    Orders(lists::Args),
    /// List the day's trades
    #[command(
        after_help = "Examples:\n  boltline bow trades bow.toml\n  boltline bow trades bow.toml --csv > trades.csv"
    )]
    Trades(lists::Args),
    /// List the net positions
    #[command(after_help = "Examples:\n  boltline bow positions bow.toml\n  boltline bow positions bow.toml --json")]
    Positions(lists::Args),
    /// Find instruments in the master, or on the server
    Search(find::Args),
    /// Follow touchlines and depth
    Watch(watch::Args),
    /// Call any servlet
    Call(call::Args),
    /// List the servlets, or one's parameters
    Servlets(call::Listing),
    /// Run a simulated BOW, and write a configuration for it
    Sim(sim::Args),
    /// Trade against the simulator through an outage, and reconcile
    #[command(after_help = "Examples:\n  boltline bow demo")]
    Demo,
}

#[derive(clap::Args)]
struct Desk {
    /// The configuration file
    config: PathBuf,
}

impl Desk {
    fn client(&self) -> Result<Client> {
        forbid_core_dumps()?;
        Ok(Client::open(Config::load(&self.config)?)?)
    }
}

impl From<CallError> for Failure {
    fn from(error: CallError) -> Self {
        boltline_bow::Error::from(error).into()
    }
}

pub fn run(args: Args) -> Result {
    match args.command {
        Command::Login(args) => login::run(&args),
        Command::Password(desk) => login::change_password(&mut desk.client()?),
        Command::Logout(desk) => login::log_out(&desk),
        Command::Order(args) => trade::place(&args),
        Command::Modify(args) => trade::modify(&args),
        Command::Cancel(args) => trade::cancel(&args),
        Command::Orders(args) => lists::orders(&args),
        Command::Trades(args) => lists::trades(&args),
        Command::Positions(args) => lists::positions(&args),
        Command::Search(args) => find::run(&args),
        Command::Watch(args) => watch::run(&args),
        Command::Call(args) => call::run(&args),
        Command::Servlets(args) => call::list(&args),
        Command::Sim(args) => sim::run(&args),
        Command::Demo => demo::run(),
    }
}
