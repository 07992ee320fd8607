//! `boltline feed`: the market data of a configuration's `[[feed]]` tables, with no engine and no password.

mod book;
mod ladder;
mod moment;
mod record;
mod recording;
mod screen;
mod tap;
mod watch;

use std::io;
use std::net::UdpSocket;
use std::path::Path;

use boltline::{Config, FeedConfig};
use boltline_feed::{Channel, Endpoint, Source};

use crate::failure::{Failure, Result};
use crate::process::forbid_core_dumps;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline feed book boltline.toml SBIN
  boltline feed record boltline.toml feed.pcap
  boltline feed book boltline.toml 500112 --file feed.pcap --at 09:15:00.250")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show an instrument's book, live or from a recording
    Book(book::Args),
    /// Write every datagram of every feed to a pcap
    Record(record::Args),
}

pub fn run(args: Args) -> Result {
    match args.command {
        Command::Book(args) => book::run(args),
        Command::Record(args) => record::run(args),
    }
}

fn load(path: &Path) -> Result<Config> {
    forbid_core_dumps()?;
    let config = Config::load_without_passwords(path)?;
    if config.feeds().is_empty() {
        return Err(Failure::input(format_args!("{} has no [[feed]] table", path.display())));
    }
    Ok(config)
}

/// Each address of these feeds, with what it is to a handler that was made with them in this order.
fn endpoints(feeds: &[FeedConfig]) -> impl Iterator<Item = (Source, Endpoint)> {
    feeds.iter().enumerate().flat_map(|(feed, config)| {
        config.endpoints().map(move |(channel, line, endpoint)| (Source { feed, channel, line }, endpoint))
    })
}

/// Such as `equity/3 snapshot B`.
fn name(feeds: &[FeedConfig], Source { feed, channel, line }: Source) -> String {
    let channel = if channel == Channel::Snapshot { "snapshot" } else { "incremental" };
    format!("{} {channel} {line:?}", feeds[feed].name())
}

/// A socket for each of [`endpoints`].
fn listen(feeds: &[FeedConfig]) -> Result<Vec<UdpSocket>> {
    let open = |(source, endpoint): (Source, Endpoint)| {
        endpoint.open().map_err(|error| {
            let (address, name, advice) = (endpoint.address, name(feeds, source), advice(endpoint, &error));
            Failure::runtime(format_args!("{address} ({name}) cannot be listened on: {error}{advice}"))
        })
    };
    endpoints(feeds).map(open).collect()
}

fn advice(Endpoint { address, interface }: Endpoint, error: &io::Error) -> String {
    match (error.raw_os_error(), address.ip().is_multicast(), interface) {
        (Some(libc::EADDRINUSE), false, _) => ". Another program, such as a running engine, has bound it. A unicast \
                                               address cannot be shared, as a multicast group can"
            .into(),
        (Some(libc::EADDRNOTAVAIL), false, _) => ". It is neither a multicast group nor an address of this host".into(),
        (Some(libc::ENODEV), true, Some(interface)) => format!(". No card of this host has the address {interface}"),
        (Some(libc::ENODEV), true, None) => ". No route leads to the group: set the feed's `interface`".into(),
        _ => String::new(),
    }
}
