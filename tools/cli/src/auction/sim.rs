//! `boltline auction sim`: the simulator, with a clock that moves its day on.

use std::net::{IpAddr, Ipv4Addr, SocketAddrV4};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use boltline_auction::Session;
use boltline_auction::sim::{Action, Simulator};

use crate::failure::Result;
use crate::lines;
use crate::output::{Output, log, printable};
use crate::process::{Interrupts, keep_running_in_the_background};

/// How long the sessions last in which a member has nothing to do.
const INTERLUDE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(
    after_help = "It starts in offer entry. Each line of standard input is `quit`, `next` (session), or a fault: \
                        drop, disconnect, logoff, lose-request, lose-reply or stall.

Examples:
  boltline auction sim --write-config desk
  boltline auction sim --write-config desk --second-auction --seconds 30"
)]
pub struct Args {
    /// The address to listen on
    #[arg(long, default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
    /// The port, or 0 for any that is free
    #[arg(long, default_value_t = 19_400)]
    port: u16,
    /// Where it sends broadcasts
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:19401")]
    broadcast: SocketAddrV4,
    /// Send broadcasts as IML relays them, and not as NFCAST does
    #[arg(long)]
    relayed: bool,
    /// Hold a second auction after the first
    #[arg(long)]
    second_auction: bool,
    /// How long offer entry and member query each last, unless `next` is typed
    #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    seconds: u64,
    /// Write a configuration for it, auction.toml, into this folder
    #[arg(long, value_name = "DIR")]
    write_config: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result {
    let (sender, typed) = mpsc::sync_channel(16);
    let quit = sender.clone();
    Interrupts::catch()?.on_first(move || drop(quit.send(Ok("quit".to_owned()))))?;
    keep_running_in_the_background();
    lines::spawn(move |line| line.is_some_and(|line| sender.send(line.text).is_ok()))?;

    let builder = Simulator::builder().address((args.host, args.port).into()).relayed(args.relayed);
    let simulator = builder.second_auction(args.second_auction).start()?;
    simulator.broadcast_to(args.broadcast.into());
    let config = args.write_config.as_ref().map(|folder| simulator.write_config(folder)).transpose()?;
    let mut out = Output::stdout();
    out.line(format_args!("Listening on {}, and broadcasting to {}", simulator.address(), args.broadcast))?;
    if let Some(config) = config {
        out.line(format_args!("From another terminal: boltline auction scrips {}", printable(config.display())))?;
    }
    out.line("Type `next` for the next session, or `quit`.")?;
    while simulator.session() != Session::OFFER_ENTRY {
        simulator.act(Action::Next)?;
    }

    loop {
        let session = simulator.session();
        out.line(format_args!("Auction {}, session {session}", simulator.auction().number()))?;
        out.flush()?;
        let ends_at = match session {
            Session::END => return Ok(()),
            Session::OFFER_ENTRY | Session::MEMBER_QUERY => Instant::now() + Duration::from_secs(args.seconds),
            _ => Instant::now() + INTERLUDE,
        };
        while simulator.session() == session {
            let word = match typed.recv_timeout(ends_at.saturating_duration_since(Instant::now())) {
                Ok(Ok(word)) if word.eq_ignore_ascii_case("quit") => return Ok(()),
                Ok(word) => word,
                Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => Ok("next".to_owned()),
            };
            match word.and_then(|word| word.parse().map_err(|why| format!("{why}, quit"))) {
                Ok(Action::Next) => simulator.act(Action::Next)?,
                Ok(fault) => {
                    simulator.act(fault)?;
                    out.line("done")?;
                    out.flush()?;
                }
                Err(why) => log("error", why),
            }
        }
    }
}
