//! From the call that places an order to its acceptance, beside a bare socket.

use std::time::Duration;

use crate::card::Figure;
use crate::desk::{self, Desk, QTY, Setup};
use crate::floor::Floor;
use crate::responder::Responder;
use crate::rounds::{Rounds, mean, median, percentile};
use crate::{Options, Result, clock, machine};

const ORDERS: u64 = 20_000;
/// The cancels that keep this many open come too seldom to disturb the 99th percentile.
const OPEN: u64 = 1000;
const BURST: usize = 8;

fn p99(times: &[f64]) -> f64 {
    percentile(times, 99.0)
}

fn round_trip_ns(desk: &mut Desk, start: u64) -> Result<f64> {
    let order = desk.order(QTY);
    desk::place(&mut desk.router, order)?;
    desk.expect_accepted(1)?;
    Ok(clock::ns_since(start))
}

fn echo_ns(floor: &mut Floor, start: u64) -> Result<f64> {
    floor.exchange()?;
    Ok(clock::ns_since(start))
}

pub fn against_echo(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    let (mut desk, mut floor) = (Desk::open(responder.site(), Setup::INLINE)?, Floor::connect(responder.site(), 1)?);
    let rounds = Rounds::alternate(options, ORDERS, |side| match side {
        0 => desk.keep_about(OPEN).and_then(|()| round_trip_ns(&mut desk, clock::ticks())),
        _ => echo_ns(&mut floor, clock::ticks()),
    })?;
    Ok([median, p99].map(|statistic| rounds.ratio(["engine", "echo"], statistic)).into())
}

/// The method's own error: both should be 1.
pub fn echo_against_itself(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    let mut floors = [Floor::connect(responder.site(), 1)?, Floor::connect(responder.site(), 1)?];
    machine::pin(0)?;
    let rounds = Rounds::alternate(options, ORDERS, |side| echo_ns(&mut floors[side], clock::ticks()))?;
    machine::unpin()?;
    Ok([median, p99].map(|statistic| rounds.ratio(["one echo", "another"], statistic)).into())
}

pub fn bursts(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    // This goes far faster than an exchange allows, so the default staging ring would not outlast one slow sync.
    let mut desk = Desk::open(responder.site(), Setup { capacity: "journal_mib = 128", ..Setup::INLINE })?;
    let mut floor = Floor::connect(responder.site(), BURST)?;
    let rounds = Rounds::alternate(options, 4000, |side| {
        if side == 0 {
            return echo_ns(&mut floor, clock::ticks());
        }
        desk.keep_about(OPEN)?;
        let start = clock::ticks();
        let orders = [(); BURST].map(|()| desk.order(QTY));
        desk.router.batch(|router| orders.iter().try_for_each(|order| desk::place(router, *order)))?;
        desk.expect_accepted(BURST as u64)?;
        Ok(clock::ns_since(start))
    })?;
    // A rate is set by the mean time, stalls and all.
    let rate = BURST as f64 * 1e9 / median(&rounds.each(1, mean));
    let usual = median(&rounds.each(0, median)) / median(&rounds.each(1, median));
    let note = format!("{rate:.0} orders a second; {usual:.3} by the median burst");
    Ok(vec![rounds.ratio(["a burst: socket", "engine"], mean).noting(&note)])
}

/// Orders and echoes take turns on one schedule, and are timed from when they were due. So a stall counts against
/// everything that it delays, and the echo shows how much of the tail is the machine's.
pub fn scheduled(options: &Options) -> Result<Vec<Figure>> {
    const GAP: Duration = Duration::from_micros(50);
    let responder = Responder::beside(1)?;
    let mut desk = Desk::open(responder.site(), Setup { capacity: "open_orders = 100000", ..Setup::INLINE })?;
    let mut floor = Floor::connect(responder.site(), 1)?;
    let (mut rounds, count) = (Rounds::default(), options.samples(10_000) as usize);
    for _ in 0..options.rounds() {
        let (mut times, mut due) = ([(); 2].map(|()| vec![f64::NAN; count]), clock::ticks());
        for turn in 0..2 * count {
            due += clock::ticks_in(GAP);
            desk.idle_until(due)?;
            let time = if turn % 2 == 0 { round_trip_ns(&mut desk, due) } else { echo_ns(&mut floor, due) };
            times[turn % 2][turn / 2] = time?;
        }
        rounds.push(times);
    }
    let p999 = |times: &[f64]| percentile(times, 99.9);
    let [most, echo_most] = [0, 1].map(|side| percentile(&rounds.each(side, |times| percentile(times, 100.0)), 100.0));
    Ok(vec![
        rounds.time(0, p999).noting(&format!("echo {:.0}; 10,000 orders a second", median(&rounds.each(1, p999)))),
        Figure::new(most.round(), format!("the worst of all rounds; echo {echo_most:.0}")),
    ])
}
