//! `boltline bench`: the engine against the simulator on this machine, beside a bare socket.

mod engine;
mod floor;
mod plot;
mod report;
mod schedule;
mod seats;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};
use std::{fs, thread};

use boltline::{Config, Environment, Idle, InstrumentId};
use clap::value_parser;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use self::engine::{Trader, Venue};
use self::floor::Floor;
use self::report::Report;
use self::schedule::Schedule;
use crate::cpus::{Cpus, pin_this_thread};
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::process::Interrupts;

/// Each order is journalled, so this bounds the disk that a run takes.
const MAX_ORDERS: u64 = 5_000_000;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline bench
  boltline bench --rate 10000 --seconds 30 --cpu 3 --out results")]
pub struct Args {
    /// Orders a second
    #[arg(long, default_value_t = 1000, value_parser = value_parser!(u64).range(1..=100_000))]
    rate: u64,
    /// How long to send orders for. The bare socket then takes as long again
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u64).range(1..=600))]
    seconds: u64,
    /// Whether the session has a thread of its own, or runs on the sender's
    #[arg(long, value_enum, default_value_t = Mode::Inline)]
    mode: Mode,
    /// Sleep between orders even if there are cores enough to spin
    #[arg(long)]
    park: bool,
    /// Pin the sending thread to this CPU
    #[arg(long, value_name = "N")]
    cpu: Option<usize>,
    /// In ring mode, pin the session's thread to this CPU. A configuration has `cpu` for that
    #[arg(long, value_name = "N", conflicts_with = "config")]
    session_cpu: Option<usize>,
    /// The configuration for a running `boltline sim` [default: a simulator in this process]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where `boltline bench --echo` listens on the simulator's host
    #[arg(long, value_name = "ADDRESS", requires = "config")]
    floor: Option<SocketAddr>,
    /// What to order [default: the first that has a price band]
    #[arg(long, value_name = "ID")]
    instrument: Option<InstrumentId>,
    /// The folder for bench.json, bench.hlog and bench.svg, which are replaced
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Print the JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Measure nothing: be the far end of another host's --floor, at this IP address and port
    #[arg(long, value_name = "ADDRESS", exclusive = true)]
    echo: Option<SocketAddr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
enum Mode {
    Inline,
    Ring,
}

pub fn run(args: Args) -> Result {
    if let Some(address) = args.echo {
        return floor::serve(address);
    }
    if args.rate * args.seconds > MAX_ORDERS {
        return Err(Failure::input(format_args!("--rate times --seconds may be {MAX_ORDERS} orders at most")));
    }
    if args.session_cpu.is_some() && args.mode == Mode::Inline {
        return Err(Failure::input("--session-cpu needs --mode ring: inline, there is one thread, which --cpu pins"));
    }
    fs::create_dir_all(&args.out).map_err(|why| Failure::input(format_args!("--out {}: {why}", args.out.display())))?;
    let (report, mut out) = (measure(&args)?, Output::stdout());
    report.save(&args.out)?;
    if args.json {
        out.json(&report)?;
    } else {
        report.print(&mut out, &args.out)?;
    }
    out.flush()
}

/// Every other thread is started before the sender is pinned, since it would inherit the CPU.
fn measure(args: &Args) -> Result<Report> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    let flag = is_interrupted.clone();
    Interrupts::catch()?.on_first(move || flag.store(true, Relaxed))?;

    let (config, venue) = match &args.config {
        Some(path) => (rehearsal(crate::config::load(path)?)?, None),
        None => Venue::start(args).map(|(config, venue)| (config, Some(venue)))?,
    };
    let echo = if venue.is_some() { Some(floor::start_echo()?) } else { args.floor };
    // An echo that is not there is better found before the orders than after them.
    echo.map(Floor::connect).transpose()?;

    let cores = thread::available_parallelism().map_or(1, usize::from);
    let threads = seats::busy_threads(args, &config);
    let is_oversubscribed =
        seats::is_oversubscribed(&threads, &Cpus::allowed(), cores) || seats::is_crowded(threads.len());
    let idle = if args.park || is_oversubscribed { Idle::Park } else { Idle::Spin };
    let bar = progress_bar(args.rate * args.seconds * (1 + u64::from(echo.is_some())));
    let schedule =
        Schedule { rate: args.rate, seconds: args.seconds, idle, bar: &bar, is_interrupted: &is_interrupted };
    let mut report = Report::new(args, idle, is_oversubscribed, cores, SystemTime::now());

    let mut trader = Trader::start(config.with_idle(idle), args.mode, args.instrument)?;
    if let Some(cpu) = args.cpu {
        pin_this_thread(cpu).map_err(|why| Failure::input(format_args!("--cpu {cpu} cannot be used: {why}")))?;
    }
    bar.set_message("engine");
    let orders = schedule.run(&mut trader)?;
    report.add_engine(orders, &trader.stop());
    drop(venue);
    if let Some(address) = echo {
        bar.set_message("bare socket");
        let mut floor = Floor::connect(address)?;
        let echoes = schedule.run(&mut floor)?;
        report.add_floor(echoes, floor);
    }
    Ok(report)
}

/// The engine in turn refuses a gateway that reports any other environment than the configured one.
fn rehearsal(config: Config) -> Result<Config> {
    match config.environment() {
        Environment::Simulation => Ok(config),
        other => Err(Failure::input(format_args!(
            "bench sends orders, so it runs only where `environment` is \"simulation\", not \"{}\"",
            other.as_str()
        ))),
    }
}

/// It is hidden unless standard error is a terminal. A thread of its own draws it, so that the sender never does.
fn progress_bar(steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:12} {wide_bar} {percent:>3}%").expect("the template is valid");
    let bar = ProgressBar::new(steps).with_style(style).with_message("logging on");
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}
