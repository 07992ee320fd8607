//! The feed's handler alone: its instructions, and its speed beside the order-level books of `hftbacktest`.

use std::collections::BTreeMap;
use std::fs;
use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use boltline::{InstrumentId, Segment};
use boltline_feed::{Channel, Handler, Line, Settings, Source};

use super::instructions::{NO_VALGRIND, keep, responder_beside_us, run_under, total};
use crate::card::Figure;
use crate::chain::Contract;
use crate::desk::PARTITION;
use crate::flow::OPTIONS;
use crate::probe::callgrind;
use crate::rounds::{Rounds, median};
use crate::traffic::{Publisher, Traffic};
use crate::{Options, Result, child};

const COUNTED_EVENTS: usize = 100_000;
const RACED_EVENTS: u64 = 1_000_000;

/// Datagrams laid end to end, as they would be in a receiver's buffers.
struct Batch(Vec<u8>, Vec<usize>);

impl Batch {
    fn of(datagrams: &[Vec<u8>]) -> Self {
        Self(datagrams.concat(), datagrams.iter().map(Vec::len).collect())
    }

    fn next_events(traffic: &mut Traffic, count: usize) -> Self {
        Self::of(&Vec::from_iter((0..count).map(|_| traffic.event())))
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.1.iter().scan(&self.0[..], |rest, &len| rest.split_off(..len))
    }
}

/// A handler that keeps the book of every option, and has heard `opening`.
fn handler(opening: &Batch) -> Handler {
    let mut handler = Handler::new(&[(Segment::EquityDerivatives, PARTITION, Settings::default())]);
    for contract in (0..OPTIONS).map(Contract::option) {
        let book = handler.add(
            InstrumentId::new(contract.0).in_segment(Segment::EquityDerivatives),
            PARTITION,
            contract.product(),
        );
        handler.keep_orders(book);
    }
    hear(&mut handler, opening, &[Line::A, Line::B]);
    handler
}

/// Each datagram comes on these lines, and then its changes are taken.
#[inline(never)]
fn hear<const LINES: usize>(handler: &mut Handler, batch: &Batch, lines: &[Line; LINES]) {
    let sources = black_box([Line::A, Line::B].map(|line| Source { feed: 0, channel: Channel::Incremental, line }));
    for (now_ns, datagram) in (1..).zip(batch.iter()) {
        for &line in lines {
            handler.receive(sources[line as usize], datagram, now_ns);
        }
        handler.tick(now_ns);
        while let Some(book) = handler.next_change() {
            black_box(book);
        }
    }
}

fn require_good(handler: &Handler) -> Result<()> {
    let is_good = (0..OPTIONS as u32).all(|book| handler.summary(book).best.iter().all(Option::is_some));
    if is_good { Ok(()) } else { Err(format!("a book is stale or empty: {:?}", handler.counters(0)).into()) }
}

pub fn count(options: &Options) -> Result<Vec<Figure>> {
    let Some(responder) = responder_beside_us()? else {
        return Ok([(); 2].map(|()| Figure::missing(NO_VALGRIND)).into());
    };
    let out_file = format!("--callgrind-out-file={}/counts", responder.site().display());
    run_under(
        &["--tool=callgrind", "--instr-atstart=no", "--collect-atstart=no", "--dump-instr=yes", &out_file],
        "feed",
        &responder,
    )?;
    let messages: f64 = fs::read_to_string(responder.site().join("messages"))?.parse()?;
    let mut totals = [0.0; 2];
    for ((total_of, number), name) in totals.iter_mut().zip(1..).zip(["feed", "feed_on_both_lines"]) {
        let profile = fs::read_to_string(responder.site().join(format!("counts.{number}")))?;
        keep(options, name, &profile)?;
        *total_of = total(&profile)? / messages;
    }
    Ok(vec![
        Figure::new(totals[0], format!("mean of {messages}, a matching event to a datagram")),
        Figure::new(totals[1] - totals[0], "what the other line's copy adds"),
    ])
}

pub fn hear_under_callgrind(site: &Path) -> Result<()> {
    let mut traffic = Traffic::new(OPTIONS, Publisher::default());
    let opening = Batch::of(&traffic.opening());
    let (warming, before) = (Batch::next_events(&mut traffic, COUNTED_EVENTS), traffic.messages);
    let counted = Batch::next_events(&mut traffic, COUNTED_EVENTS);
    let [mut on_one, mut on_both] = [(); 2].map(|()| handler(&opening));
    hear(&mut on_one, &warming, &[Line::A]);
    hear(&mut on_both, &warming, &[Line::A, Line::B]);
    callgrind::instrument();
    callgrind::toggle();
    hear(&mut on_one, &counted, &[Line::A]);
    callgrind::dump();
    hear(&mut on_both, &counted, &[Line::A, Line::B]);
    callgrind::dump();
    callgrind::toggle();
    [on_one, on_both].iter().try_for_each(require_good)?;
    Ok(fs::write(site.join("messages"), (traffic.messages - before).to_string())?)
}

/// The race is a program of its own, in `benches/hftbacktest`, because `hftbacktest` brings many crates with it.
pub fn against_hftbacktest(options: &Options) -> Result<Vec<Figure>> {
    let mut traffic = Traffic::new(OPTIONS, Publisher::default());
    let opening = traffic.opening();
    let (mut file, count) = (tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR"))?, opening.len());
    let datagrams = opening.into_iter().chain((0..options.samples(RACED_EVENTS)).map(|_| traffic.event()));
    file.write_all(&Vec::from_iter(datagrams.flat_map(|it| (it.len() as u16).to_le_bytes().into_iter().chain(it))))?;
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("hftbacktest");
    // It takes the workspace's versions.
    fs::copy(folder.join("../../Cargo.lock"), folder.join("Cargo.lock"))?;
    let mut race = Command::new(env!("CARGO"));
    race.args(["run", "--quiet", "--profile", "bench", "--bin", "books"]);
    race.args(["--target-dir", concat!(env!("CARGO_TARGET_TMPDIR"), "/hftbacktest")]);
    race.arg("--").arg(file.path()).args([count as u64, options.rounds()].map(|it| it.to_string())).current_dir(folder);
    // Each line is one of their books in one round: its name, and the time of an update there and in ours.
    let mut books = BTreeMap::<String, Rounds>::new();
    for line in child::output(&mut race)?.lines() {
        let [name, theirs, ours] = line.split(' ').collect::<Vec<_>>()[..] else { return Err(line.into()) };
        books.entry(name.to_owned()).or_default().push([vec![theirs.parse()?], vec![ours.parse()?]]);
    }
    let figures = books.iter().map(|(name, rounds)| rounds.ratio([&format!("an update: {name}"), "ours"], median));
    Ok(vec![
        figures.min_by(|a, b| a.value.unwrap_or(0.0).total_cmp(&b.value.unwrap_or(0.0))).ok_or("no book was timed")?,
    ])
}
