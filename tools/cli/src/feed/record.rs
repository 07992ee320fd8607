//! `boltline feed record`: every datagram of every feed, as a pcap.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use boltline::FeedConfig;

use super::tap::Tap;
use crate::capture::udp::{self, Sent};
use crate::failure::{Failure, Result};
use crate::output::{Output, log, printable};
use crate::process::Interrupts;
use crate::table::{Table, counted, grouped, or_dash};

/// What has come is written once there is this much of it, and at least this often.
const FLUSH_BYTES: usize = 256 << 10;
const FLUSH_EVERY: Duration = Duration::from_millis(50);
const LEAST_SIZE: u64 = 1 << 10;

#[derive(clap::Args)]
#[command(after_help = "\
It ends at SIGINT or SIGTERM, after --seconds or at --max-size, and says what it has recorded.

Examples:
  boltline feed record boltline.toml feed.pcap
  boltline feed record boltline.toml opening.pcap --seconds 1200 --max-size 200G")]
pub struct Args {
    /// The configuration, whose [[feed]] tables give the addresses
    config: PathBuf,
    /// The pcap to write
    file: PathBuf,
    /// End after this long
    #[arg(long, value_name = "N")]
    seconds: Option<u32>,
    /// End before the file passes this many bytes. K, M, G and T are powers of 1,024
    #[arg(long, value_name = "SIZE", default_value = "16G", value_parser = size)]
    max_size: u64,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

fn size(text: &str) -> Result<u64, &'static str> {
    let units = [('K', 10), ('M', 20), ('G', 30), ('T', 40)];
    let scaled = |(unit, shift): (char, u32)| Some((text.strip_suffix([unit, unit.to_ascii_lowercase()])?, shift));
    let (digits, shift) = units.into_iter().find_map(scaled).unwrap_or((text, 0));
    let bytes = digits.parse::<u64>().ok().and_then(|count| count.checked_mul(1 << shift));
    bytes.filter(|&bytes| bytes >= LEAST_SIZE).ok_or("it is not a size of at least 1K, such as 500M or 20G")
}

pub fn run(args: Args) -> Result {
    let config = super::load(&args.config)?;
    if args.file.as_os_str() == "-" {
        return Err(Failure::input("standard output has the report, so name a file for the pcap"));
    }
    let interrupts = Interrupts::catch()?;
    let unreadable = |error| Failure::runtime(format_args!("the feed's sockets cannot be read: {error}"));
    // The sockets come first, so that a failure there neither leaves a file nor empties one.
    let sockets = super::listen(config.feeds())?;
    let mut datagrams = vec![0_u64; sockets.len()];
    let mut tap = Tap::new(sockets).map_err(unreadable)?;
    let (interrupted, mut out, name) = (interrupts.on_first(|| ())?, Output::stdout(), printable(args.file.display()));
    let mut pcap = Pcap::create(&args.file, args.overwrite, args.max_size)?;
    out.line(format_args!("Recording {} to {name}", counted(datagrams.len(), "socket")))?;
    out.flush()?;

    let started = Instant::now();
    let ending = loop {
        let is_time = args.seconds.is_some_and(|seconds| started.elapsed().as_secs() >= seconds.into());
        let ending = interrupted.is_set().then_some("at a signal").or(is_time.then_some("at --seconds"));
        // The last round takes what had come by the end.
        let (timeout, mut outcome) = (if ending.is_some() { Duration::ZERO } else { FLUSH_EVERY }, Ok(true));
        let received = tap.receive(timeout, |place, sent, payload| {
            outcome = pcap.add(sent, payload);
            let is_added = matches!(outcome, Ok(true));
            datagrams[place] += u64::from(is_added);
            is_added
        });
        let ending = if outcome? { ending } else { Some("at --max-size") };
        if ending.is_some() || received.is_err() || pcap.flushed.elapsed() >= FLUSH_EVERY {
            pcap.flush()?;
        }
        received.map_err(unreadable)?;
        if let Some(ending) = ending {
            break ending;
        }
    };

    let (total, seconds) = (counted(datagrams.iter().sum::<u64>(), "datagram"), started.elapsed().as_secs_f64());
    out.line(format_args!(
        "Ended {ending} after {seconds:.1} s. {name} has {total} in {} bytes.\n",
        grouped(pcap.len)
    ))?;
    report(config.feeds(), &datagrams, &tap, &mut out)
}

fn report(feeds: &[FeedConfig], datagrams: &[u64], tap: &Tap, out: &mut Output) -> Result {
    let (mut table, mut all_dropped) = (Table::new(&["line", "address", ">datagrams", ">dropped"]), 0);
    for (place, (source, endpoint)) in super::endpoints(feeds).enumerate() {
        let (name, dropped) = (super::name(feeds, source), tap.dropped(place));
        table.row(&[&name, &endpoint.address, &grouped(datagrams[place]), &or_dash(dropped.map(grouped))]);
        all_dropped += u64::from(dropped.unwrap_or(0));
    }
    if all_dropped > 0 {
        let dropped = counted(all_dropped, "datagram");
        log("warning", format_args!("this host dropped {dropped}: raise net.core.rmem_max, or use a faster disk"));
    }
    if datagrams.iter().all(|&count| count == 0) {
        log("warning", "nothing came: check the addresses and the `interface` of each [[feed]]");
    }
    table.print(out)?;
    out.flush()
}

/// A file that is only ever given whole records, so that it can be read whenever the process is killed.
struct Pcap<'a> {
    file: File,
    path: &'a Path,
    /// How much has been written.
    len: u64,
    max_len: u64,
    unwritten: Vec<u8>,
    flushed: Instant,
}

impl<'a> Pcap<'a> {
    fn create(path: &'a Path, may_overwrite: bool, max_len: u64) -> Result<Self> {
        let file = if may_overwrite { File::create(path) } else { File::create_new(path) };
        let file = file.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => {
                Failure::input(format_args!("{} exists: name another file, or give --overwrite", path.display()))
            }
            _ => Failure::unwritable(path, error),
        })?;
        let mut pcap = Self { file, path, len: 0, max_len, unwritten: udp::file_header(), flushed: Instant::now() };
        pcap.flush().map(|()| pcap)
    }

    /// Returns whether there was room for it.
    fn add(&mut self, sent: Sent, payload: &[u8]) -> Result<bool> {
        let before = self.unwritten.len();
        udp::append(&mut self.unwritten, sent, payload).map_err(|error| Failure::unwritable(self.path, error))?;
        if self.len + self.unwritten.len() as u64 > self.max_len {
            self.unwritten.truncate(before);
            return Ok(false);
        }
        if self.unwritten.len() >= FLUSH_BYTES { self.flush().map(|()| true) } else { Ok(true) }
    }

    fn flush(&mut self) -> Result {
        self.file.write_all(&self.unwritten).map_err(|error| {
            // A full disk takes part of a record. If that cannot be taken back, the records before it can still be read.
            self.file.set_len(self.len).ok();
            Failure::unwritable(self.path, error)
        })?;
        (self.len, self.flushed) = (self.len + self.unwritten.len() as u64, Instant::now());
        self.unwritten.clear();
        Ok(())
    }
}
