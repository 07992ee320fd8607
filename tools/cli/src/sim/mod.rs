//! `boltline sim`: the simulated exchange as a server, for rehearsals and drills.

mod console;

use std::fs;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline::{InstrumentId, Instruments, Segment};
use boltline_sim::{Action, Builder, FeedAddresses, Gateway, Interface, Liquidity, SessionSpec, Simulator, Throttle};

use self::console::Step;
use crate::failure::{Failure, Result};
use crate::market;
use crate::output::{Output, printable};
use crate::process::Interrupts;
use crate::table::{Table, counted};

/// How many of each segment's instruments others trade in, unless `--liquidity` names some.
const LIVELY: usize = 10;
/// Marks a folder whose files `--write-config` may replace.
const MARKER: &str = ".boltline-sim";

const EXAMPLES: &str = "\
Examples:
  boltline sim
  boltline sim --port 0 --write-config desk
  boltline sim --replay day.pcap --write-config paper
  boltline sim --throttle 50 --at 2.5 \"drop 600100001\"";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, after_long_help = format!("{}\n\n{EXAMPLES}", console::help()))]
pub struct Args {
    /// BSE's master and price-band files [default: a made-up market]
    #[arg(long, num_args = 1.., value_name = "FILE")]
    instruments: Vec<PathBuf>,
    /// The IPv4 address to listen on
    #[arg(long, default_value_t = Ipv4Addr::LOCALHOST)]
    host: Ipv4Addr,
    /// The first of four ports in a row, or 0 for any that are free
    #[arg(long, default_value_t = 19_001, value_parser = clap::value_parser!(u16).range(..=65_532))]
    port: u16,
    /// A session, such as 600100001:equity:hf; repeat it for more [default: one LF session for each segment]
    #[arg(long, value_name = "ID[:SEGMENT][:hf|lf]", value_parser = session)]
    session: Vec<Session>,
    /// How many messages each session may send in a window; 0 is no limit
    #[arg(long, default_value_t = 1000, value_name = "MESSAGES")]
    throttle: u32,
    /// The length of that window
    #[arg(long, default_value_t = 1000, value_name = "MS")]
    window_ms: u32,
    /// The instruments that other members trade in [default: up to 10 of each segment]
    #[arg(long, value_delimiter = ',', value_name = "ID,...")]
    liquidity: Vec<InstrumentId>,
    /// Leave the books empty
    #[arg(long, conflicts_with = "liquidity")]
    no_liquidity: bool,
    /// The seed of the other members' trading
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Publish the books as EOBI, to free UDP ports on loopback. --write-config then names them
    #[arg(long)]
    feed: bool,
    /// Have other members trade as they did in this pcap from `feed record`, in real time. It implies --feed
    #[arg(long, value_name = "FILE", conflicts_with_all = ["liquidity", "no_liquidity"])]
    replay: Option<PathBuf>,
    /// Where to write the authority of the certificate, which is new at each start
    #[arg(long, default_value = "sim-ca.pem", value_name = "FILE", conflicts_with = "write_config")]
    ca: PathBuf,
    /// Instead, write a whole configuration for these sessions and ports into this folder
    #[arg(long, value_name = "DIR")]
    write_config: Option<PathBuf>,
    /// The version of ETI to be configured. The gateways take either, but 2.3 needs no authority
    #[arg(long, default_value_t, value_name = "VERSION")]
    interface: Interface,
    /// Act so long after the start, as in --at 2.5 "drop 600100001"; repeat it for more. --help lists the actions
    #[arg(long, num_args = 2, value_names = ["SECONDS", "ACTION"])]
    at: Vec<String>,
}

#[derive(Clone, Copy)]
struct Session {
    id: u32,
    segment: Segment,
    is_hf: bool,
}

fn session(text: &str) -> Result<Session, String> {
    let mut parts = text.split(':');
    let id = parts.next().and_then(|id| id.parse().ok()).ok_or("it must begin with the session's id")?;
    let mut session = Session { id, segment: Segment::Equity, is_hf: false };
    for part in parts {
        match part.to_ascii_lowercase().as_str() {
            kind @ ("hf" | "lf") => session.is_hf = kind == "hf",
            _ => session.segment = part.parse().map_err(|error| format!("{error}, nor hf or lf"))?,
        }
    }
    Ok(session)
}

pub fn run(args: Args) -> Result {
    let interrupts = Interrupts::catch()?;
    let plan = args.at.chunks(2).map(|pair| planned(&pair[0], &pair[1])).collect::<Result<_>>()?;
    let instruments = market::load(&args.instruments)?;
    let usual = market::segments(&instruments).map(|segment| Session {
        id: market::session_id(segment),
        segment,
        is_hf: false,
    });
    let sessions = if args.session.is_empty() { usual.collect() } else { args.session.clone() };
    let lively = lively(&args, &instruments);
    let simulator = builder(&args, &sessions, &lively).start()?;
    let written = match &args.write_config {
        Some(folder) => Some(write_config(&simulator, folder)?),
        None if args.interface == Interface::V2_3 => None,
        None => Some(write_ca(&simulator, &args.ca)?),
    };

    let mut out = Output::stdout();
    let (listed, lively) = (counted(instruments.len(), "instrument"), lively.len());
    let others =
        args.replay.as_ref().map_or_else(|| format!("in {lively}"), |it| format!("as in {}", printable(it.display())));
    out.line(format_args!("A simulated BSE with {listed}. Other members trade {others}."))?;
    out.section("Sessions", session_table(&sessions))?;
    if args.feed || args.replay.is_some() {
        out.section("Market data", feed_table(simulator.feed_addresses()))?;
    }
    let (own, traders) = (SessionSpec::PASSWORD, SessionSpec::TRADER_PASSWORD);
    out.line(format_args!("\nThe made-up passwords are {own} for a session and {traders} for a trader."))?;
    if let Some(path) = written {
        out.line(format_args!("Wrote {}", printable(path.display())))?;
    }
    let [primary, secondary] = simulator.connection_gateways();
    out.line(format_args!("Listening on {primary} and {secondary}. Type an action, or help, status or quit."))?;
    console::serve(&simulator, plan, interrupts, &mut out)
}

fn planned(seconds: &str, words: &str) -> Result<(Duration, Step)> {
    let bad = |cause: &dyn std::fmt::Display| Failure::input(format_args!("--at {seconds} \"{words}\": {cause}"));
    let delay = seconds.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let delay = delay.ok_or_else(|| bad(&"the time must be a number of seconds, 0 or more"))?;
    Ok((delay, words.parse().map_err(|error: <Action as std::str::FromStr>::Err| bad(&error))?))
}

fn lively(args: &Args, instruments: &Instruments) -> Vec<InstrumentId> {
    if args.no_liquidity || args.replay.is_some() || !args.liquidity.is_empty() {
        return args.liquidity.clone();
    }
    let best = market::segments(instruments).flat_map(|segment| market::liveliest(instruments, segment, LIVELY));
    best.filter(|listed| listed.close().is_some()).map(|listed| listed.id()).collect()
}

fn builder(args: &Args, sessions: &[Session], lively: &[InstrumentId]) -> Builder {
    let mut builder = Simulator::builder().seed(args.seed).feed(args.feed);
    if !args.instruments.is_empty() {
        builder = builder.master_files(&args.instruments);
    }
    if let Some(recording) = &args.replay {
        builder = builder.replay(recording);
    }
    if !lively.is_empty() {
        builder = builder.liquidity(Liquidity::new(lively.iter().copied()));
    }
    for (gateway, offset) in Gateway::ALL.into_iter().zip(0..) {
        let port = if args.port == 0 { 0 } else { args.port + offset };
        builder = builder.address(gateway, SocketAddrV4::new(args.host, port));
    }
    let throttle = Throttle::new(args.throttle, args.window_ms);
    sessions.iter().fold(builder, |builder, session| {
        let spec = SessionSpec::new(session.id).segment(session.segment).interface(args.interface).throttle(throttle);
        builder.session(if session.is_hf { spec.high_frequency() } else { spec })
    })
}

/// It is renamed into place, since an engine that is reconnecting may read it at any moment.
fn write_ca(simulator: &Simulator, path: &Path) -> Result<PathBuf> {
    let draft = path.with_added_extension(format!("{}.new", std::process::id()));
    let written = fs::write(&draft, simulator.ca_pem()).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(|error| Failure::unwritable(path, error))?;
    Ok(path.to_owned())
}

fn write_config(simulator: &Simulator, folder: &Path) -> Result<PathBuf> {
    let has_files = fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some());
    if has_files && !folder.join(MARKER).exists() {
        let folder = folder.display();
        return Err(Failure::input(format_args!(
            "{folder} has files that the simulator did not write: name a new folder"
        )));
    }
    let marked = fs::create_dir_all(folder).and_then(|()| fs::write(folder.join(MARKER), ""));
    marked.and_then(|()| simulator.write_config(folder)).map_err(|error| Failure::unwritable(folder, error))
}

fn feed_table(feeds: &[FeedAddresses]) -> Table {
    let mut table = Table::new(&["segment", "partition", "incremental A", "incremental B", "snapshot A", "snapshot B"]);
    for FeedAddresses { segment, partition, incremental, snapshot } in feeds {
        table.row(&[segment, partition, &incremental[0], &incremental[1], &snapshot[0], &snapshot[1]]);
    }
    table
}

fn session_table(sessions: &[Session]) -> Table {
    let mut table = Table::new(&["session_id", "trader_id", "segment", "type"]);
    for Session { id, segment, is_hf } in sessions {
        table.row(&[id, &(id + 1), segment, &if *is_hf { "HF" } else { "LF" }]);
    }
    table
}
