//! From the strategy's call to the start of `send`, timed between real sends.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use boltline::{EventKind, Qty};

use crate::card::Figure;
use crate::desk::{self, Desk, QTY, Setup};
use crate::responder::{QTY_THAT_FILLS, Responder};
use crate::rounds::{Rounds, median, spread};
use crate::{Options, Result, clock, machine, probe};

const ORDERS: u64 = 4000;
pub(super) const RING_ORDERS: u64 = ORDERS / 2;

/// Times one order, and then cancels the oldest if that leaves more than `open`.
fn sample(desk: &mut Desk, open: u64) -> Result<f64> {
    let order = desk.order(QTY);
    let ns = desk.ns_to_send(&order)?;
    desk.trim(open)?;
    Ok(ns)
}

pub fn short_and_long(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    let mut desk = Desk::open(responder.site(), Setup::INLINE)?;
    let rounds = Rounds::alternate(options, ORDERS, |side| {
        desk.keep_about(100)?;
        let order = desk.order(QTY);
        desk.ns_to_send(&if side == 0 { order } else { order.convertible() })
    })?;
    Ok(vec![rounds.time(0, median).noting("inline, 112 bytes"), rounds.time(1, median).noting("inline, 216 bytes")])
}

pub fn after_quiet(options: &Options) -> Result<Vec<Figure>> {
    const MS: Duration = Duration::from_millis(1);
    let responder = Responder::beside(1)?;
    let mut desk = Desk::open(responder.site(), Setup::INLINE)?;
    desk.add_orders(100)?;
    let mut after = |quiet_ms: u32, is_warmed: bool, count: u64| {
        let mut one = || {
            let order = desk.order(QTY);
            for _ in 0..quiet_ms {
                if is_warmed {
                    desk.router.warm_up(order);
                }
                desk.idle_until(clock::ticks() + clock::ticks_in(MS))?;
            }
            desk.ns_to_send(&order)
        };
        let times = (0..options.samples(count)).map(|_| one()).collect::<Result<Vec<_>>>()?;
        Ok(Figure::new(median(&times).round(), format!("median of {}, from {}", times.len(), spread(&times, 0))))
    };
    let warmed = after(1000, true, 9).map(|figure: Figure| figure.noting("`warm_up` every millisecond"));
    [after(1, false, 1001), after(1000, false, 9), warmed].into_iter().collect()
}

/// From the end of the `recv` that brings a fill to the `send` of an order placed on seeing it.
pub fn hedge(options: &Options) -> Result<Vec<Figure>> {
    let responder = Responder::beside(1)?;
    let mut desk = Desk::open(responder.site(), Setup::INLINE)?;
    let mut one = || {
        let resting = desk.order(Qty::new(QTY_THAT_FILLS.into()));
        desk.release();
        desk::place(&mut desk.router, resting)?;
        desk.expect(1, |event| matches!(event, EventKind::Fill { .. }))?;
        let hedge = desk.order(QTY);
        let ns = desk.ns_to_send_since(probe::RECEIVED_AT.load(Relaxed), &hedge)?;
        desk.trim(0)?;
        Ok(ns)
    };
    let mut round = || Ok(median(&(0..options.samples(ORDERS)).map(|_| one()).collect::<Result<Vec<_>>>()?));
    let times = (0..options.rounds()).map(|_| round()).collect::<Result<Vec<_>>>()?;
    Ok(vec![Figure::new(median(&times).round(), format!("rounds {}; inline", spread(&times, 0)))])
}

/// An order must find the session thread anywhere in its loop, not always just after the last event.
pub(super) fn idle_a_while(desk: &mut Desk, n: u64) -> Result<()> {
    desk.idle_until(clock::ticks() + clock::ticks_in(Duration::from_nanos(5000 + n * 997 % 5000)))
}

pub(super) fn ring_round(site: &Path, options: &Options, strategies: usize) -> Result<Vec<f64>> {
    let mut desk = Desk::open(site, Setup { has_rings: true, strategies, ..Setup::INLINE })?;
    let one = |n: u64| {
        idle_a_while(&mut desk, n)?;
        let ns = sample(&mut desk, 0);
        desk.change_strategy();
        ns
    };
    (0..options.samples(RING_ORDERS)).map(one).collect()
}

pub(super) fn sharing_label() -> &'static str {
    if machine::cores() > 2 { "" } else { "oversubscribed: the responder parks" }
}

/// Two engines behind rings would need two more cores, so ten strategies and one take turns round by round.
pub fn ring_mode(options: &Options) -> Result<Vec<Figure>> {
    if machine::cores() < 2 {
        return Ok([(); 2].map(|()| Figure::missing("needs two cores")).into());
    }
    let responder = Responder::beside(2)?;
    let round = |strategies| ring_round(responder.site(), options, strategies);
    let mut rounds = Rounds::default();
    for _ in 0..options.rounds() {
        rounds.push([round(10)?, round(1)?]);
    }
    let label = sharing_label();
    Ok([rounds.time(1, median), rounds.ratio(["10 strategies", "1"], median)].map(|it| it.noting(label)).into())
}

/// A desk, and how many orders it has open: some that rest untouched, and some of which the oldest gives way to each
/// new one.
#[derive(Clone, Copy)]
struct Load {
    name: &'static str,
    setup: Setup,
    resting: u64,
    rolling: u64,
}

impl Load {
    const ROOMY: Setup = Setup { capacity: "open_orders = 110000\njournal_mib = 128", ..Setup::INLINE };

    fn open(&self, site: &Path) -> Result<Desk> {
        let mut desk = Desk::open(site, self.setup)?;
        desk.add_orders(self.resting)?;
        desk.release();
        desk.add_orders(self.rolling)?;
        Ok(desk)
    }
}

fn compare(options: &Options, loads: [Load; 2]) -> Result<Figure> {
    let responder = Responder::beside(1)?;
    let mut desks = [loads[0].open(responder.site())?, loads[1].open(responder.site())?];
    let rounds = Rounds::alternate(options, ORDERS, |side| sample(&mut desks[side], loads[side].rolling))?;
    Ok(rounds.ratio(loads.map(|load| load.name), median))
}

pub fn loaded(options: &Options) -> Result<Vec<Figure>> {
    let empty = Load { name: "empty", setup: Setup { instruments: 100, ..Setup::INLINE }, resting: 0, rolling: 100 };
    let loaded =
        Load { name: "loaded", setup: Setup { instruments: 200_000, ..Load::ROOMY }, resting: 99_900, ..empty };
    Ok(vec![compare(options, [loaded, empty])?])
}

pub fn growth(options: &Options) -> Result<Vec<Figure>> {
    let orders = |name, rolling| Load { name, setup: Load::ROOMY, resting: 0, rolling };
    let instruments = |name, traded| {
        let setup = Setup { instruments: traded, traded, ..Setup::INLINE };
        Load { name, setup, resting: 0, rolling: 100 }
    };
    Ok(vec![
        compare(options, [orders("100,000 open", 100_000), orders("10,000", 10_000)])?,
        compare(options, [instruments("10,000 traded", 10_000), instruments("1,000", 1000)])?,
    ])
}
