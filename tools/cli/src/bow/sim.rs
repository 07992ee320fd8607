//! `boltline bow sim`: the simulated BOW as a server.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use boltline_bow::Gateway;
use boltline_bow::sim::{OTP, Simulator};

use crate::failure::{Failure, Result};
use crate::lines;
use crate::output::{Output, log, printable};
use crate::process::{Interrupts, keep_running_in_the_background};

const DRIFT_EVERY: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
#[command(after_help = "It runs until it is interrupted, and takes these lines on standard input:
  price KEY RUPEES           others trade at this price, and quote round it
  down order|broadcast       drop a gateway, and turn connections away
  up order|broadcast         let them in again
  lose answer|request        of the next order, modification or cancellation
  expire password            it is good for one more login
  open, close                every market
  news TEXT

Examples:
  boltline bow sim desk
  boltline bow sim desk --port 19400 --still")]
pub struct Args {
    /// Where to write bow.toml, with its certificate, password and master
    folder: PathBuf,
    /// The first of three ports in a row on 127.0.0.1, or 0 for any that are free
    #[arg(long, default_value_t = 0, value_parser = clap::value_parser!(u16).range(..=65_533))]
    port: u16,
    /// Keep prices still. Otherwise each moves a tick a second
    #[arg(long)]
    still: bool,
    /// Read the prices of TCP orders as paise
    #[arg(long)]
    tcp_prices_in_paise: bool,
    /// Read the prices of HTTP orders outside equity as paise
    #[arg(long)]
    http_derivative_prices_in_paise: bool,
}

pub fn run(args: &Args) -> Result {
    keep_running_in_the_background();
    let interrupted = Interrupts::catch()?.on_first(|| {})?;
    let simulator = Simulator::builder()
        .port(args.port)
        .tcp_prices_in_paise(args.tcp_prices_in_paise)
        .http_derivative_prices_in_paise(args.http_derivative_prices_in_paise)
        .start()?;
    let config = printable(simulator.write_config(&args.folder)?.display());
    let mut out = Output::stdout();
    out.line(format_args!("Servlets           {}", simulator.url()))?;
    out.line(format_args!("Order gateway      {}", simulator.address(Gateway::Order)))?;
    out.line(format_args!("Broadcast gateway  {}", simulator.address(Gateway::Broadcast)))?;
    out.line(format_args!("Ready. Run `boltline bow login {config}`, and give {OTP} as the one-time password."))?;
    out.flush()?;

    // Kept here too, so that the channel outlasts the end of input.
    let (sender, commands) = mpsc::sync_channel(16);
    let reader = sender.clone();
    lines::spawn(move |line| line.is_some_and(|line| reader.send(line).is_ok()))?;
    let mut drift_at = Instant::now() + DRIFT_EVERY;
    while !interrupted.is_set() {
        if let Ok(line) = commands.recv_timeout(Duration::from_millis(100)) {
            match line.text.map_err(Failure::Input).and_then(|text| obey(&simulator, &text)) {
                Ok(()) => out.line("ok").and_then(|()| out.flush())?,
                Err(Failure::Input(why) | Failure::Runtime(why)) => {
                    log("warning", format_args!("line {}: {why}", line.number))
                }
                Err(other) => return Err(other),
            }
        }
        if !args.still && Instant::now() >= drift_at {
            simulator.drift(RandomState::new().hash_one(drift_at));
            drift_at = Instant::now() + DRIFT_EVERY;
        }
    }
    Ok(())
}

fn obey(simulator: &Simulator, line: &str) -> Result {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["price", key, price] => simulator.move_price(key.parse()?, price.parse().map_err(Failure::input)?)?,
        [verb @ ("down" | "up"), "order"] => simulator.set_down(Gateway::Order, verb == "down"),
        [verb @ ("down" | "up"), "broadcast"] => simulator.set_down(Gateway::Broadcast, verb == "down"),
        ["expire", "password"] => simulator.expire_password(),
        ["lose", "answer"] => simulator.lose_next_answer(),
        ["lose", "request"] => simulator.lose_next_request(),
        [verb @ ("open" | "close")] => simulator.set_open(verb == "open"),
        ["news", ref words @ ..] => simulator.announce(&words.join(" "))?,
        _ => return Err(Failure::input("there is no such command: see `boltline bow sim --help`")),
    }
    Ok(())
}
