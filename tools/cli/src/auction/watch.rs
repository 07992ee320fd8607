//! `boltline auction watch`.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use boltline_auction::{Client, Error, Event, Listener, Picture};
use serde_json::json;

use super::lists::levels;
use super::load;
use crate::failure::{Failure, Result};
use crate::output::{Output, printable};
use crate::process::Interrupts;
use crate::table::{counted, or_dash};

const WAKE: Duration = Duration::from_millis(100);
/// Past this many scrips, what has been shown is forgotten.
const MAX_REMEMBERED: usize = 100_000;

#[derive(clap::Args)]
#[command(after_help = "A trader has one logon, so watch pauses while another command uses it, and then catches up.

Examples:
  boltline auction watch auction.toml
  boltline auction watch auction.toml --broadcasts-only --json")]
pub struct Args {
    /// The configuration file
    config: PathBuf,
    /// Only listen for sessions and pictures, without logging on
    #[arg(long)]
    broadcasts_only: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result {
    let config = load(&args.config)?;
    if args.broadcasts_only {
        let mut listener = Listener::bind(&config)?;
        return follow(Some(listener.address()), args.json, || listener.wait(WAKE));
    }
    let mut client = Client::open(config)?.giving_way();
    let followed = follow(client.broadcast_address(), args.json, || client.wait(WAKE));
    followed.and(client.close().map_err(Into::into))
}

fn follow(address: Option<SocketAddr>, json: bool, mut next: impl FnMut() -> Result<Option<Event>, Error>) -> Result {
    let interrupted = Interrupts::catch()?.on_first(|| {})?;
    let (mut out, mut shown) = (Output::stdout(), HashMap::<u32, Picture>::new());
    match address {
        Some(address) if json => out.json(&json!({"event": "listening", "address": address}))?,
        Some(address) => out.line(format_args!("Listening for broadcasts on {address}"))?,
        None => {}
    }
    out.flush()?;
    while !interrupted.is_set() {
        let Some(event) = next()? else { continue };
        if shown.len() >= MAX_REMEMBERED {
            shown.clear();
        }
        // The exchange repeats a picture whether or not it has changed.
        if matches!(&event, Event::Picture(it) if shown.insert(it.scrip(), it.clone()).as_ref() == Some(it)) {
            continue;
        }
        if json { out.json(&event) } else { out.line(describe(&event)) }?;
        out.flush()?;
        match event {
            Event::Down { text, retrying: false, .. } => return Err(Failure::runtime(text)),
            Event::Ended { .. } => break,
            _ => {}
        }
    }
    Ok(())
}

/// An event as one line.
pub fn describe(event: &Event) -> String {
    printable(match event {
        Event::Ready { .. } => "Ready".to_owned(),
        Event::Paused { .. } => "Paused while another command is logged on".to_owned(),
        Event::Down { text, retrying, .. } => format!("Down: {text}{}", if *retrying { "; trying again" } else { "" }),
        Event::Session { session, .. } => format!("Session {session}"),
        Event::Auction { number, settlement, notice, scrips, .. } => {
            format!("Auction {number}, settlement {settlement}, notice {notice}: {}", counted(scrips, "scrip"))
        }
        Event::Picture(it) => {
            let (scrip, offered, qty, cut_off) = (it.scrip(), it.offered(), it.qty(), or_dash(it.cut_off()));
            format!("Picture of {scrip}: {offered} offered for {qty}, cut-off {cut_off} ({})", levels(it))
        }
        Event::Trade(trade) => {
            let it = trade.sold();
            let (qty, scrip, price, client, offer_id) =
                (it.qty(), it.scrip(), it.price(), it.client_code(), it.offer_id());
            format!("Trade: sold {qty} of {scrip} at {price} for {client}, from offer {offer_id}")
        }
        Event::Warning { text, .. } => format!("Warning: {text}"),
        Event::Ended { .. } => "The day's auctions are over".to_owned(),
        other => json!(other).to_string(),
    })
}
