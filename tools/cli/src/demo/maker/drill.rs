//! After the race: reprices the chain, has it swept until fill protection trips, re-arms it, and reconciles.

use std::time::Duration;

use boltline::{EventKind, Refusal, Side};
use boltline_market::sample::{INDEX_FUTURE, STRIKES, strike};
use boltline_sim::Action;

use super::market::{self, SIZE, TOP};
use super::rig::{MS, PROTECT_LOTS, Rig, SESSION, TICK_NS};
use crate::demo::reconcile::{Check, compare_books, each};
use crate::failure::{Failure, Result};

/// Long enough for the pace to allow a whole chain at once again.
const QUIET_NS: u64 = 100 * MS;

/// What one round saw.
pub struct Round {
    /// The session's real time for all of a reprice, and for the turn in which it read the fill that tripped.
    pub reprice: Duration,
    pub pull: Duration,
    pub cause: Refusal,
    pub sides_before: usize,
    pub cancellations: u64,
    pub sides_after: usize,
    /// Of a whole chain, declared before re-arming.
    pub refused: usize,
    pub sides_rearmed: usize,
}

fn sides(rig: &Rig) -> usize {
    rig.exchange.open_quotes(SESSION).len()
}

/// Returns the session's time until the exchange had every side.
fn reprice(rig: &mut Rig, moves: u64) -> Result<Duration> {
    rig.pass(QUIET_NS)?;
    rig.exchange.take_requests();
    market::declare_all(rig.router(), moves)?;
    let (mut spent, mut arrived) = (Duration::ZERO, 0);
    for _ in 0..QUIET_NS / TICK_NS {
        spent += rig.tick()?;
        arrived += rig.exchange.take_requests().len();
        if arrived == 2 * STRIKES {
            return rig.pass(MS).map(|()| spent);
        }
    }
    Err(Failure::runtime(format_args!("only {arrived} sides of a reprice reached the exchange")))
}

pub fn round(rig: &mut Rig, moves: u64) -> Result<Round> {
    let moves = market::move_and_see(rig, moves)?;
    let (reprice, sides_before, requests) = (reprice(rig, moves)?, sides(rig), rig.requests());
    let mut pull = Duration::ZERO;
    for n in TOP.take(PROTECT_LOTS + 1) {
        let price = market::price(n, Side::Sell, moves);
        rig.pass(MS)?;
        rig.act(Action::Outside { instrument: strike(n), side: Side::Buy, qty: SIZE, price, rests: false })?;
        pull = rig.tick()?;
    }
    let (cancellations, sides_after) = (rig.requests() - requests, sides(rig));
    let cause = rig.events.drain(..).find_map(|event| match *event.kind() {
        EventKind::FillProtection { cause, .. } => Some(cause),
        _ => None,
    });
    let cause = cause.filter(|_| sides_after == 0);
    let cause = cause.ok_or_else(|| Failure::runtime("fill protection did not pull the chain at once"))?;

    market::declare_all(rig.router(), moves)?;
    rig.pass(QUIET_NS)?;
    let refused = rig.events.drain(..).filter(|event| matches!(event.kind(), EventKind::QuoteRefused { .. })).count();
    rig.router().rearm(strike(0));
    self::reprice(rig, moves)?;
    Ok(Round { reprice, pull, cause, sides_before, cancellations, sides_after, refused, sides_rearmed: sides(rig) })
}

/// The last target quotes were those for this many `moves`.
pub fn reconcile(rig: &mut Rig, moves: u64) -> Result<Vec<Check>> {
    let (status, held) = (rig.status()?, rig.exchange.open_quotes(SESSION));
    let theirs = || held.iter().map(|it| (it.instrument, it.side.sign(), it.leaves_qty, it.price));
    let ours = status.open_orders().iter().map(|it| (it.instrument, it.side.sign(), it.leaves, it.price));
    let targets =
        |n| [Side::Buy, Side::Sell].map(|side| (strike(n), side.sign(), SIZE, Some(market::price(n, side, moves))));
    let books = (0..STRIKES).map(strike).chain([INDEX_FUTURE]).map(|id| rig.book(id)).collect::<Result<Vec<_>>>()?;
    let [good, levels] = compare_books(&books, &rig.exchange);
    Ok(vec![
        each("the last target quotes, side by side", (0..STRIKES).flat_map(targets), theirs()),
        each("open quotes, side by side", ours, theirs()),
        each(
            "positions, one by one",
            status.firm_positions().iter().copied(),
            rig.exchange.positions(SESSION).into_iter(),
        ),
        good,
        levels,
        Check::of_counts("rejects", 0, rig.exchange.counts(SESSION).rejects),
        Check::of_counts("violations of the ETI manual", 0, rig.exchange.violation_count()),
    ])
}
