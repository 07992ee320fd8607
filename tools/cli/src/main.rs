//! The `boltline` command. Each subcommand is a module with an `Args` and a `run`.

mod auction;
mod bench;
mod bids;
mod bow;
mod capture;
mod check;
mod completions;
mod config;
mod cpus;
mod ctl;
mod decode;
mod demo;
mod dissector;
mod drop_copy;
mod failure;
mod feed;
mod fleet;
mod init;
mod instruments;
mod journal;
mod lines;
mod market;
mod output;
mod password;
mod process;
mod run;
mod sheet;
mod sim;
mod table;
mod top;
mod tune;

use std::process::ExitCode;

use clap::Parser;

/// A low-latency order-routing engine for BSE's Enhanced Trading Interface (ETI).
///
/// Exit status: 0 done, 1 failed at run time, 2 bad usage, configuration or input file.
#[derive(Parser)]
#[command(name = "boltline", version, max_term_width = 100)]
#[command(after_help = "\
Examples:
  boltline demo
  boltline init desk
  boltline sim --ca desk/sim-ca.pem
  boltline run desk/boltline.toml
  boltline journal desk/boltline.toml --follow")]
enum Command {
    /// Trade against the simulator for a few seconds, and show what happened and how fast
    Demo(demo::Args),
    /// Write a commented configuration that works against `boltline sim`
    Init(init::Args),
    /// Run a simulated exchange
    Sim(sim::Args),
    /// Validate a configuration without connecting, and show the limits in force
    Check(check::Args),
    /// Trade: commands on standard input, events on standard output, both as JSON Lines
    Run(run::Args),
    /// Change a session's or a trader's password at the exchange
    Password(password::Args),
    /// List the instruments in BSE's master and price-band files
    Instruments(instruments::Args),
    /// Print the ETI and EOBI messages in a file, a capture or a hex dump
    Decode(decode::Args),
    /// Record market data, or show a live or recorded book
    Feed(feed::Args),
    /// Inspect this host for what costs latency, and change nothing
    Tune(tune::Args),
    /// Measure this host against the simulator, beside a bare socket
    Bench(bench::Args),
    /// Print, follow, export or reconcile a journal
    Journal(journal::Args),
    /// Inspect or stop a running engine
    Ctl(ctl::Args),
    /// Watch a running engine
    Top(top::Args),
    /// Write a Wireshark dissector for ETI and EOBI
    Dissector(dissector::Args),
    /// Write completions for a shell
    Completions(completions::Args),
    /// Follow the firm's trades on NSE's capital market drop copy
    DropCopy(drop_copy::Args),
    /// Take part in BSE's shortage auction
    Auction(auction::Args),
    /// Trade through BOLTPlusOnWeb
    Bow(bow::Args),
    /// Check, build and reconcile NSE's bid files for government securities
    Bids(bids::Args),
    /// See, halt and limit engines on many hosts
    Fleet(fleet::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Demo(args) => demo::run(args),
        Command::Init(args) => init::run(args),
        Command::Sim(args) => sim::run(args),
        Command::Check(args) => check::run(args),
        Command::Run(args) => run::run(args),
        Command::Password(args) => password::run(args),
        Command::Instruments(args) => instruments::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Feed(args) => feed::run(args),
        Command::Tune(args) => tune::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Journal(args) => journal::run(args),
        Command::Ctl(args) => ctl::run(args),
        Command::Top(args) => top::run(args),
        Command::Dissector(args) => dissector::run(args),
        Command::Completions(args) => completions::run(args),
        Command::DropCopy(args) => drop_copy::run(args),
        Command::Auction(args) => auction::run(args),
        Command::Bow(args) => bow::run(args),
        Command::Bids(args) => bids::run(args),
        Command::Fleet(args) => fleet::run(args),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
