//! From the call that places an order to its acceptance, beside a bare socket.

use crate::card::Figure;
use crate::desk::{self, Desk, QTY, Setup};
use crate::floor::Floor;
use crate::flow::{Flow, Kind, OPTIONS, Request};
use crate::responder::Responder;
use crate::rounds::{Rounds, mean, median, percentile};
use crate::{Options, Result, clock};

const ORDERS: u64 = 20_000;
const DESK_ORDERS: u64 = 2000;
/// The cancels that keep this many open come too seldom to disturb the 99th percentile.
const OPEN: u64 = 1000;
const BURST: usize = 8;

fn p99(times: &[f64]) -> f64 {
    percentile(times, 99.0)
}

fn round_trip_ns(desk: &mut Desk) -> Result<f64> {
    let start = clock::ticks();
    let order = desk.order(QTY);
    desk::place(&mut desk.router, order)?;
    desk.expect_accepted(1)?;
    Ok(clock::ns_since(start))
}

fn echo_ns(floor: &mut Floor) -> Result<f64> {
    let start = clock::ticks();
    floor.exchange()?;
    Ok(clock::ns_since(start))
}

pub fn against_echo(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    let (mut desk, mut floor) = (Desk::open(responder.site(), Setup::INLINE)?, Floor::connect(responder.site(), 1)?);
    let rounds = Rounds::alternate(options, ORDERS, |side| match side {
        0 => desk.keep_about(OPEN).and_then(|()| round_trip_ns(&mut desk)),
        _ => echo_ns(&mut floor),
    })?;
    Ok([median, p99].map(|statistic| rounds.ratio(["engine", "echo"], statistic)).into())
}

/// Only day orders are timed, since those are what the floor sends.
pub fn desk_against_echo(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?.confirming()?;
    let mut flow = Flow::open(responder.site(), OPTIONS, false)?;
    let mut floor = Floor::connect(responder.site(), 1)?.confirmed();
    let rounds = Rounds::alternate(options, DESK_ORDERS, |side| {
        if side == 1 {
            flow.desk.idle_a_while(0)?;
            return echo_ns(&mut floor);
        }
        let mut request = flow.next(Kind::New)?;
        while !matches!(request, Request::Day(_)) {
            flow.carry_out(&request)?;
            request = flow.next(Kind::New)?;
        }
        flow.desk.idle_a_while(0)?;
        let start = flow.send(&request, clock::ticks)?;
        flow.settle(&request)?;
        Ok(clock::ns_since(start))
    })?;
    Ok(vec![rounds.ratio(["engine", "echo"], median)])
}

pub fn bursts(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    // This goes far faster than an exchange allows, so the default staging ring would not outlast one slow sync.
    let mut desk = Desk::open(responder.site(), Setup { capacity: "journal_mib = 128", ..Setup::INLINE })?;
    let mut floor = Floor::connect(responder.site(), BURST)?;
    let rounds = Rounds::alternate(options, 4000, |side| {
        if side == 0 {
            return echo_ns(&mut floor);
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
