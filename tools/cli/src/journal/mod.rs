//! `boltline journal`: what the engine did, for the operator, the back office and the auditor.

mod book;
mod execution;
mod filter;
mod holding;
mod ist;
mod message;
mod orders;
mod pcap;
mod positions;
mod print;
mod profit;
mod reconcile;
mod replay;
mod source;
mod story;
mod trades;

pub use ist::Ist;

use crate::failure::Result;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline journal boltline.toml --follow
  boltline journal state --kind request,event --from 09:15 --to 09:16
  boltline journal story 42 boltline.toml
  boltline journal export pcap boltline.toml > day.pcap
  boltline journal reconcile boltline.toml")]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    print: print::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Tell the life of one order, with its messages
    Story(story::Args),
    /// Write the day's orders or trades as CSV, or its messages for Wireshark
    #[command(
        subcommand,
        after_help = "\
Examples:
  boltline journal export trades boltline.toml > trades.csv
  boltline journal export pcap boltline.toml > day.pcap"
    )]
    Export(Export),
    /// Show the day's profit for the firm, each strategy and each client
    Profit(profit::Args),
    /// Match fills with the exchange's trade notifications, and write the closing positions
    Reconcile(reconcile::Args),
    /// List the day's requests that other limits would have decided differently
    Replay(replay::Args),
}

#[derive(clap::Subcommand)]
enum Export {
    /// A row for each request, refusal and outcome
    #[command(after_help = "Examples:\n  boltline journal export orders boltline.toml > orders.csv")]
    Orders(source::Args),
    /// A row for each execution, and for each correction
    #[command(after_help = "Examples:\n  boltline journal export trades state --day 2026-08-11 > trades.csv")]
    Trades(source::Args),
    /// Every message in clear, on made-up TCP connections
    #[command(after_help = "Examples:\n  boltline journal export pcap boltline.toml --session eq1 > day.pcap")]
    Pcap(source::Args),
}

pub fn run(args: Args) -> Result {
    match args.command {
        None => print::run(args.print),
        Some(Command::Story(args)) => story::run(args),
        Some(Command::Export(Export::Orders(args))) => orders::run(args),
        Some(Command::Export(Export::Trades(args))) => trades::run(args),
        Some(Command::Export(Export::Pcap(args))) => pcap::run(args),
        Some(Command::Profit(args)) => profit::run(args),
        Some(Command::Reconcile(args)) => reconcile::run(args),
        Some(Command::Replay(args)) => replay::run(args),
    }
}
