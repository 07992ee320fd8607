//! The `boltline` command. Each subcommand is a module with an `Args` and a `run`.

mod config;
mod decode;
mod failure;
mod instruments;
mod journal;
mod lines;
mod output;
mod process;
mod run;
mod table;

use std::process::ExitCode;

use clap::Parser;

/// A low-latency order-routing engine for BSE's Enhanced Trading Interface (ETI).
///
/// Exit status: 0 done, 1 failed at run time, 2 bad usage, configuration or input file.
#[derive(Parser)]
#[command(name = "boltline", version, max_term_width = 100)]
enum Command {
    /// Trade: commands on standard input, events on standard output, both as JSON Lines
    Run(run::Args),
    /// List the instruments in BSE's master and price-band files
    Instruments(instruments::Args),
    /// Print a file of unencrypted ETI messages
    Decode(decode::Args),
    /// Print, follow, export or reconcile a journal
    Journal(journal::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(args) => run::run(args),
        Command::Instruments(args) => instruments::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Journal(args) => journal::run(args),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
