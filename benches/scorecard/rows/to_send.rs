//! From the strategy's call to the start of `send`, timed between real sends.

use std::path::Path;
use std::time::Duration;

use super::rings;
use crate::card::Figure;
use crate::desk::{Desk, QTY, Setup};
use crate::responder::Responder;
use crate::rounds::{Rounds, median};
use crate::{Options, Result, clock, machine};

pub(super) const ORDERS: u64 = 2000;
pub(super) const WITH_RINGS: Setup = Setup { has_rings: true, ..Setup::INLINE };

pub fn after_quiet(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    let mut desk = Desk::open(responder.site(), Setup::INLINE)?;
    desk.add_orders(100)?;
    let mut after = |quiet: Duration, count: u64| {
        let one = |_| {
            let order = desk.order(QTY);
            desk.idle_until(clock::ticks() + clock::ticks_in(quiet))?;
            desk.ns_to_send(&order)
        };
        (0..options.samples(count)).map(one).collect::<Result<Vec<_>>>()
    };
    let mut rounds = Rounds::default();
    for _ in 0..options.rounds() {
        let short = after(Duration::from_millis(1), 101)?;
        rounds.push([after(Duration::from_secs(1), 3)?, short]);
    }
    Ok(vec![rounds.ratio(["after 1 s", "after 1 ms"], median)])
}

/// Starts an engine, and times each of a round's orders.
pub(super) fn round_of(site: &Path, options: &Options, setup: Setup) -> Result<Vec<f64>> {
    let mut desk = Desk::open(site, setup)?;
    let one = |n: u64| {
        desk.idle_a_while(n)?;
        let order = desk.order(QTY);
        let ns = desk.ns_to_send(&order)?;
        desk.trim(0).map(|()| ns)
    };
    (0..options.samples(ORDERS)).map(one).collect()
}

pub(super) fn sharing_label() -> &'static str {
    if machine::cores() > 2 { "" } else { "oversubscribed: the responder parks" }
}

/// Each needs the cores to itself, so they take turns round by round.
pub fn ring_mode(options: &Options) -> Result<Vec<Figure>> {
    if machine::cores() < 2 {
        return Ok([(); 2].map(|()| Figure::missing("needs two cores")).into());
    }
    let responder = Responder::beside(2)?;
    let measure = |setup: Setup| -> Result<Figure> {
        let (mut rounds, mut hops) = (Rounds::default(), Vec::new());
        for _ in 0..options.rounds() {
            let with_rings = round_of(responder.site(), options, setup)?;
            let hop = rings::hop_ns(options)?;
            let inline = round_of(responder.site(), options, Setup::INLINE)?;
            rounds.push([with_rings, inline.iter().map(|ns| ns + hop).collect()]);
            hops.push(hop);
        }
        let figure = rounds.ratio(["ring mode", "inline and hop"], median);
        Ok(figure.noting(&format!("the hop is {:.0} ns", median(&hops))).noting(sharing_label()))
    };
    Ok(vec![measure(WITH_RINGS)?, measure(Setup { reads_always: true, ..WITH_RINGS })?])
}
