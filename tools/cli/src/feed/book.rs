//! `boltline feed book`: an instrument's ladder, live or from a recording.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use boltline::{FeedConfig, Instrument, InstrumentId, Instruments};
use boltline_feed::{MAX_DEPTH, Receiver, Source};

use super::ladder::Ladder;
use super::moment::Moment;
use super::recording::Recording;
use super::screen::Screen;
use super::tap::now_ns;
use super::watch::Watch;
use crate::failure::{Failure, Result};
use crate::journal::Ist;
use crate::output::Output;
use crate::process::Interrupts;

const REFRESH: Duration = Duration::from_millis(100);
/// How many datagrams are read between two looks at the clock.
const BATCH: usize = 256;
const ONCE_SECONDS: u32 = 60;
/// Of the instruments that an error lists.
const MOST_NAMED: usize = 8;

#[derive(clap::Args)]
#[command(after_help = "\
A terminal is refreshed in place. A pipe, or --json, gets the book again when it has changed, at
most ten times a second.

Examples:
  boltline feed book boltline.toml SBIN
  boltline feed book boltline.toml equity:500112 --once --json --depth 5
  boltline feed book boltline.toml SBIN --file feed.pcap --at 09:15:00.250")]
pub struct Args {
    /// The configuration, which gives the masters and the feeds' addresses
    config: PathBuf,
    /// An id such as 500112 or equity:500112, or a symbol
    instrument: String,
    /// How many prices of each side to show
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=MAX_DEPTH as i64))]
    depth: u16,
    /// Print the book as a JSON object
    #[arg(long)]
    json: bool,
    /// Print the first book that is not stale, and end. If none comes in time, print the stale one and exit 1
    #[arg(long)]
    once: bool,
    /// End after this long [default: 60 with --once, or else never]
    #[arg(long, value_name = "N", conflicts_with = "file")]
    seconds: Option<u32>,
    /// Read a pcap or pcapng capture, and print the book at its end
    #[arg(long, value_name = "PCAP")]
    file: Option<PathBuf>,
    /// Stop at this time of the capture: 09:15:00.25 (IST, on its first day), a date and time, or nanoseconds since 1970
    #[arg(long, value_name = "TIME", requires = "file")]
    at: Option<Moment>,
}

pub fn run(args: Args) -> Result {
    let config = super::load(&args.config)?;
    let instrument = find(config.instruments(), &args.instrument)?;
    // Products move between partitions, so every feed of the segment is heard.
    let segment = instrument.segment();
    let feeds = Vec::from_iter(config.feeds().iter().filter(|feed| feed.segment == segment).cloned());
    if feeds.is_empty() {
        return Err(Failure::input(format_args!("{} has no [[feed]] table for {segment}", args.config.display())));
    }
    match &args.file {
        Some(path) => recorded(path, &feeds, instrument, &args),
        None => live(&feeds, instrument, &args),
    }
}

/// The instrument with this id or, if there is none, this symbol in capitals or not.
fn find<'a>(instruments: &'a Instruments, wanted: &str) -> Result<&'a Instrument> {
    let id = wanted.parse::<InstrumentId>().ok();
    let has_id = |it: &&Instrument| {
        id.is_some_and(|id| id.get() == it.id().get() && id.segment().is_none_or(|segment| segment == it.segment()))
    };
    let mut found = Vec::from_iter(instruments.iter().filter(has_id));
    if found.is_empty() {
        found.extend(instruments.iter().filter(|it| it.symbol().eq_ignore_ascii_case(wanted)));
    }
    match found[..] {
        [only] => Ok(only),
        [] => Err(Failure::input(format_args!("the masters have no instrument with the id or symbol \"{wanted}\""))),
        _ => {
            let ids = found.iter().take(MOST_NAMED).map(|it| it.id().in_segment(it.segment()).to_string());
            let (count, ids) = (found.len(), Vec::from_iter(ids).join(", "));
            Err(Failure::input(format_args!("\"{wanted}\" names {count} instruments: give an id, such as {ids}")))
        }
    }
}

fn recorded(path: &Path, feeds: &[FeedConfig], instrument: &Instrument, args: &Args) -> Result {
    let sources = super::endpoints(feeds).map(|(source, endpoint)| (endpoint.address, source));
    let (mut recording, name) = (Recording::open(path, sources.collect())?, path.display());
    let first = recording.read()?.ok_or_else(|| {
        let segment = instrument.segment();
        Failure::input(format_args!("{name} has no datagram to any address of a [[feed]] for {segment}"))
    })?;
    let (mut time_ns, at_ns) = (first.time_ns, args.at.map(|at| at.time_ns(first.time_ns)));
    if let Some(at_ns) = at_ns.filter(|&at_ns| at_ns < time_ns) {
        return Err(Failure::input(format_args!("{name} starts at {}, after {}", Ist(time_ns), Ist(at_ns))));
    }
    let (mut watch, mut next) = (Watch::new(feeds, instrument), Ok(Some(first)));
    while let Ok(Some(datagram)) = &next
        && at_ns.is_none_or(|at_ns| datagram.time_ns <= at_ns)
    {
        time_ns = datagram.time_ns;
        // What fell due in the pause before the datagram comes first.
        watch.tick(time_ns);
        watch.receive(datagram.source, &datagram.bytes, time_ns);
        watch.tick(time_ns);
        next = recording.read();
    }
    let (end_ns, time_ns) = (time_ns, at_ns.unwrap_or(time_ns));
    watch.tick(time_ns);
    let (book, why_stale) = watch.read(args.depth.into());
    let mut ladder = Ladder { instrument, time_ns, book, why_stale };
    if time_ns > end_ns && !matches!(next, Ok(Some(_))) {
        ladder.mark_stale(format!("the recording has nothing after {}", Ist(end_ns)));
    }
    ladder.print(args.json, &mut Output::stdout())?;
    next.map(drop)
}

fn live(feeds: &[FeedConfig], instrument: &Instrument, args: &Args) -> Result {
    let interrupted = Interrupts::catch()?.on_first(|| ())?;
    let mut live = Live::open(feeds, instrument)?;
    let is_refreshed = io::stdout().is_terminal() && !args.json && !args.once;
    let (mut screen, mut out) = (is_refreshed.then(Screen::open).transpose()?, Output::stdout());
    let (seconds, mut printed) = (args.seconds.or(args.once.then_some(ONCE_SECONDS)), None);
    loop {
        let ladder = live.next(args.depth.into());
        let is_over = interrupted.is_set() || seconds.is_some_and(|it| live.started.elapsed().as_secs() >= it.into());
        if let Some(screen) = &mut screen {
            if !screen.show(&ladder)? {
                return Ok(());
            }
        } else if args.once && (is_over || ladder.why_stale.is_none()) {
            ladder.print(args.json, &mut out)?;
            return ladder
                .why_stale
                .map_or(Ok(()), |why| Err(Failure::runtime(format_args!("the book is stale: {why}"))));
        } else if !args.once && printed.as_ref().is_none_or(|printed| !ladder.is_like(printed)) {
            if printed.is_some() && !args.json {
                out.line("")?;
            }
            printed.insert(ladder).print(args.json, &mut out)?;
        }
        if is_over {
            return Ok(());
        }
    }
}

struct Live<'a> {
    instrument: &'a Instrument,
    watch: Watch<'a>,
    receiver: Receiver,
    /// By the place of the socket.
    sources: Vec<Source>,
    started: Instant,
}

impl<'a> Live<'a> {
    fn open(feeds: &'a [FeedConfig], instrument: &'a Instrument) -> Result<Self> {
        let receiver = Receiver::new(super::listen(feeds)?).map_err(Failure::runtime)?;
        let sources = super::endpoints(feeds).map(|(source, _)| source).collect();
        Ok(Self { instrument, watch: Watch::new(feeds, instrument), receiver, sources, started: Instant::now() })
    }

    /// Hears the feed until the next refresh is due and the sockets are empty, or for twice as long if they never are.
    fn next(&mut self, depth: usize) -> Ladder<'a> {
        let Self { instrument, watch, receiver, sources, started } = self;
        let due = started.elapsed() + REFRESH;
        let is_behind = loop {
            let now = started.elapsed();
            let now_ns = now.as_nanos() as u64;
            if receiver.receive(BATCH, |place, datagram| watch.receive(sources[place], datagram, now_ns)) < BATCH {
                watch.tick(now_ns);
                let Some(left) = due.checked_sub(now) else { break false };
                receiver.wait(left);
            } else if now >= due + REFRESH {
                break true;
            }
        };
        let (book, why_stale) = watch.read(depth);
        let mut ladder = Ladder { instrument, time_ns: now_ns(), book, why_stale };
        if is_behind {
            ladder.mark_stale("datagrams come faster than this command reads them".into());
        }
        ladder
    }
}
