//! Instructions for each kind of request and reaction on the desk, counted by callgrind in a child process.

use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use boltline::EventKind;

use super::instructions::{NO_VALGRIND, keep, responder_beside_us, run_under, total};
use crate::card::Figure;
use crate::chain::BLOCK;
use crate::flow::{Flow, Kind, OPTIONS, QUOTED};
use crate::probe::{self, SEND_CALLS, callgrind};
use crate::responder::Responder;
use crate::{Options, Result, desk};

/// Each kind of request is counted over this many cycles of the flow.
const CYCLES: u64 = 25;
const WARM_UP_CYCLES: u64 = 3;
const HEDGES: u64 = 25;
const TRIPS: u64 = 7;
const MANY_OPTIONS: u64 = 10 * OPTIONS;
/// Enough empty polls to run the timers that are due, and to replace the keystream that has been used.
const IDLE_TURNS: u32 = 32;

/// Each with its profile's name, what is counted, and how many parts the count is shared among.
const REQUESTS: [(Kind, &str, &str, u64); 4] = [
    (Kind::New, "desk_new", "day, IOC and book-or-cancel orders", 1),
    (Kind::Replace, "desk_replace", "replaces of price and of size", 1),
    (Kind::Cancel, "desk_cancel", "cancels", 1),
    (Kind::Quote, "desk_quote", "sides, 20 to a mass quote", 2 * BLOCK),
];

/// Runs a child under callgrind, and gives its dumps in order.
fn profiles(role: &str) -> Result<Option<std::vec::IntoIter<String>>> {
    let Some(responder) = responder_beside_us()?.map(Responder::confirming).transpose()? else { return Ok(None) };
    let out_file = format!("--callgrind-out-file={}/counts", responder.site().display());
    let tool = ["--tool=callgrind", "--instr-atstart=no", "--collect-atstart=no", "--dump-instr=yes", &out_file];
    run_under(&tool, role, &responder)?;
    let dumps = (1..).map_while(|number| fs::read_to_string(responder.site().join(format!("counts.{number}"))).ok());
    Ok(Some(dumps.collect::<Vec<_>>().into_iter()))
}

pub fn count(options: &Options) -> Result<Vec<Figure>> {
    let Some(mut dumps) = profiles("desk")? else { return Ok([(); 7].map(|()| Figure::missing(NO_VALGRIND)).into()) };
    let mut figures = Vec::new();
    for (kind, name, what, parts) in REQUESTS {
        let count = CYCLES * kind.in_a_cycle() * parts;
        figures.push(Figure::new(mean(options, name, dumps.next(), count)?, format!("mean of {count} {what}")));
    }
    figures.push(median(options, "desk_fill_to_hedge", &mut dumps, HEDGES)?);
    figures.push(median(options, "desk_protection", &mut dumps, TRIPS)?.noting(&format!("{} sides", 2 * QUOTED)));

    let dump = profiles("large-desk")?.and_then(|mut dumps| dumps.next());
    let many = mean(options, "desk_growth", dump, CYCLES * Kind::New.in_a_cycle())?;
    let few = figures[0].value.ok_or("new orders were not counted")?;
    figures.push(Figure::new(many / few, format!("{many:.0} with {MANY_OPTIONS} options, {few:.0} with {OPTIONS}")));
    Ok(figures)
}

fn mean(options: &Options, name: &str, dump: Option<String>, count: u64) -> Result<f64> {
    let dump = dump.ok_or("a dump is missing")?;
    keep(options, name, &dump)?;
    Ok(total(&dump)? / count as f64)
}

/// A reaction includes a poll, in which a timer can fall due. So each has a dump of its own, and the median is kept.
fn median(options: &Options, name: &str, dumps: impl Iterator<Item = String>, count: u64) -> Result<Figure> {
    let mut samples = dumps.take(count as usize).map(|dump| Ok((total(&dump)?, dump))).collect::<Result<Vec<_>>>()?;
    if samples.len() != count as usize {
        return Err("a dump is missing".into());
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (least, (middle, dump), most) = (samples[0].0, &samples[samples.len() / 2], samples[samples.len() - 1].0);
    keep(options, name, dump)?;
    Ok(Figure::new(*middle, format!("median of {count}, from {least} to {most}")))
}

pub fn trade_under_callgrind(site: &Path) -> Result<()> {
    let mut flow = warm_flow(site, OPTIONS)?;
    REQUESTS.iter().try_for_each(|&(kind, ..)| count_requests(&mut flow, kind))?;
    (0..HEDGES).try_for_each(|_| count_hedge(&mut flow))?;
    (0..TRIPS).try_for_each(|_| count_trip(&mut flow))
}

pub fn trade_many_options_under_callgrind(site: &Path) -> Result<()> {
    count_requests(&mut warm_flow(site, MANY_OPTIONS)?, Kind::New)
}

fn warm_flow(site: &Path, options: u64) -> Result<Flow> {
    let mut flow = Flow::open(site, options, true)?;
    callgrind::instrument();
    for _ in 0..WARM_UP_CYCLES {
        let request = flow.next(Kind::Quote)?;
        flow.carry_out(&request)?;
    }
    Ok(flow)
}

/// Idles as a spinning strategy would, and then does `work`, whose one `send` must end the count.
fn in_one_send(flow: &mut Flow, work: impl FnOnce(&mut Flow) -> Result<()>) -> Result<()> {
    probe::deaf(|| (0..IDLE_TURNS).try_for_each(|_| flow.desk.idle_turn()))?;
    let before = SEND_CALLS.load(Relaxed);
    work(flow)?;
    match SEND_CALLS.load(Relaxed) - before {
        1 => Ok(()),
        sends => Err(format!("there were {sends} calls of `send` in place of one, so the count would be wrong").into()),
    }
}

fn count_requests(flow: &mut Flow, kind: Kind) -> Result<()> {
    for _ in 0..CYCLES * kind.in_a_cycle() {
        let request = flow.next(kind)?;
        in_one_send(flow, |flow| probe::counting_until_send(|| flow.send(&request, callgrind::toggle)))?;
        flow.settle(&request)?;
    }
    callgrind::dump();
    Ok(())
}

fn count_hedge(flow: &mut Flow) -> Result<()> {
    let hedge = flow.next(Kind::Hedge)?;
    probe::await_answer()?;
    in_one_send(flow, |flow| {
        probe::counting_from_message_until_send(|| {
            match desk::poll(&mut flow.desk.router).as_ref().map(boltline::Event::kind) {
                Some(EventKind::QuoteFill { .. }) => flow.send(&hedge, || ()),
                other => Err(format!("the poll that read a fill gave {other:?}").into()),
            }
        })
    })?;
    callgrind::dump();
    flow.settle(&hedge)
}

fn count_trip(flow: &mut Flow) -> Result<()> {
    flow.cue_trip()?;
    probe::await_answer()?;
    in_one_send(flow, |flow| probe::counting_from_message_until_send(|| flow.settle_trip()))?;
    callgrind::dump();
    flow.quote_afresh()
}
