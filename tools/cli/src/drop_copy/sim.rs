//! `boltline drop-copy sim`: a simulated host as a server, with a console.

use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use boltline_drop_copy::sim::{ACTIONS, Simulator};

use super::TICK;
use crate::failure::{Failure, Result};
use crate::lines;
use crate::output::{Output, log, printable};
use crate::process::{Interrupts, keep_running_in_the_background};
use crate::table::counted;

const EXAMPLES: &str = "\
Examples:
  boltline drop-copy sim --write-config desk
  boltline drop-copy sim --write-config desk --trades 1000000 --rate 0
  echo 'buy ASTER 10 1066.05' | boltline drop-copy sim --rate 0";

#[derive(clap::Args)]
#[command(after_help = format!("Actions, on standard input:\n  {}\n\n{EXAMPLES}", ACTIONS.replace('\n', "\n  ")))]
pub struct Args {
    /// The address to listen on
    #[arg(long, default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
    /// The port, or 0 for any that is free
    #[arg(long, default_value_t = 19_100)]
    port: u16,
    /// How many streams it has
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    streams: u8,
    /// Start with so many random trades already made
    #[arg(long, default_value_t = 0, value_name = "COUNT")]
    trades: u32,
    /// Make so many more each second
    #[arg(long, default_value_t = 1, value_name = "COUNT")]
    rate: u16,
    /// The seed of the random trades
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Write a configuration for it, drop-copy.toml, into this folder
    #[arg(long, value_name = "DIR")]
    write_config: Option<PathBuf>,
}

pub fn run(args: Args) -> Result {
    let interrupted = Interrupts::catch()?.on_first(|| {})?;
    let builder = Simulator::builder().address((args.host, args.port).into());
    let simulator = builder.streams(args.streams).seed(args.seed).start()?;
    trade_at_random(&simulator, args.trades)?;

    let mut out = Output::stdout();
    out.line("A simulated NSE drop copy host, for user 10001 of broker 90001. The made-up password is Sim@2024.")?;
    if let Some(folder) = &args.write_config {
        out.line(format_args!("Wrote {}", printable(simulator.write_config(folder)?.display())))?;
    }
    out.line(format_args!("Listening on {}. Type an action, or help, status or quit.", simulator.address()))?;
    out.flush()?;

    keep_running_in_the_background();
    // This keeps a sender, so that the end of input ends nothing.
    let (sender, typed) = mpsc::sync_channel(0);
    let reader = sender.clone();
    lines::spawn(move |line| line.is_some_and(|line| reader.send(line).is_ok()))?;
    let mut trade_at = Instant::now();
    while !interrupted.is_set() {
        if Instant::now() >= trade_at {
            trade_at += Duration::from_secs(1);
            trade_at_random(&simulator, args.rate.into())?;
        }
        let Ok(line) = typed.recv_timeout(TICK) else { continue };
        match line.text.and_then(|words| answer(&simulator, &words)) {
            Ok(Some(answer)) => out.line(answer).and_then(|()| out.flush())?,
            Ok(None) => break,
            Err(why) => log("error", format_args!("line {}: {why}", line.number)),
        }
    }
    Ok(())
}

/// `None` is the answer to `quit`.
fn answer(simulator: &Simulator, words: &str) -> Result<Option<String>, String> {
    Ok(Some(match words.to_ascii_lowercase().as_str() {
        "quit" => return Ok(None),
        "help" => ACTIONS.to_owned(),
        "status" => {
            format!("{}, {}", counted(simulator.messages(), "message"), counted(simulator.sign_ons(), "sign-on"))
        }
        _ => match words.parse().and_then(|action| simulator.act(action)).map_err(|why| why.to_string())? {
            Some(number) => format!("trade {number}"),
            None => "done".to_owned(),
        },
    }))
}

pub fn trade_at_random(simulator: &Simulator, count: u32) -> Result {
    if count == 0 { Ok(()) } else { act(simulator, &format!("random {count}")) }
}

pub fn act(simulator: &Simulator, words: &str) -> Result {
    words.parse().and_then(|action| simulator.act(action)).map(drop).map_err(Failure::from)
}
