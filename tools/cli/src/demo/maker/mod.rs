//! `boltline demo --market-maker`: declared quotes against plain strategies, then fill protection, and then hedging.
//!
//! It succeeds only if fill protection trips, every fill is hedged through a restart with no hedge refused, and the
//! books agree.

mod drill;
mod hedging;
mod market;
mod race;
mod rig;

use std::time::Duration;

use boltline_market::sample::STRIKES;

use self::drill::Round;
use self::market::{BETWEEN_MOVES_NS, PRODUCTS, TOP};
use self::race::{Outcome, Way};
use self::rig::{MESSAGES_A_SECOND, PROTECT_LOTS, Rig, Risk, SECOND};
use super::report;
use crate::failure::Result;
use crate::output::Output;
use crate::table::{Table, counted, grouped};

/// The journal is kept in memory, and grows by megabytes a second.
const MOST_SECONDS: u64 = 10;
const ROUNDS: u64 = 7;
const MOST_TIMES_PACED: f64 = 1.1;

pub fn run(span: Duration) -> Result {
    // Whole windows of the throttle, so that a strategy that spends one early is also seen waiting for the next.
    let seconds = (span.as_secs_f64().ceil() as u64).clamp(1, MOST_SECONDS);
    let mut out = Output::stdout();
    out.line("Boltline quotes a made-up chain of options on its simulated BSE, on fake time.\n")?;
    let (moves, top) = (SECOND / BETWEEN_MOVES_NS, TOP.len());
    out.line(format_args!("  Chain     {STRIKES} strikes in {PRODUCTS} products, the top {top} in two of them"))?;
    out.line(format_args!(
        "  Market    {moves} moves a second of the future, read from the feed. Each reprices every strike"
    ))?;
    out.line(format_args!("  Throttle  {MESSAGES_A_SECOND} messages a second"))?;
    out.flush()?;

    let race = |way: Way| -> Result<(Outcome, Rig)> {
        // The plain strategies get all of the throttle.
        let mut rig = Rig::start(if way.declares() { Risk::Protected } else { Risk::Plain })?;
        Ok((race::run(&mut rig, way, seconds * SECOND)?, rig))
    };
    let (orders, mass_quotes, alike) = (race(Way::Orders)?.0, race(Way::MassQuotes)?.0, race(Way::DeclaredAlike)?.0);
    let paced = race(Way::PacedMassQuotes { interval_ns: seconds * SECOND / alike.messages.max(1) })?.0;
    let (declared, mut rig) = race(Way::Declared)?;
    let title = format!("Lag behind the market in ms, over {}", counted(seconds, "second"));
    out.section(title, lags([&declared, &alike, &orders, &mass_quotes, &paced]))?;
    out.section("Goals for declared quotes", goals(&declared, &orders, &mass_quotes, [&alike, &paced]))?;
    out.flush()?;

    rig.pass(SECOND)?;
    let rounds = (1..=ROUNDS).map(|n| drill::round(&mut rig, declared.moves + n)).collect::<Result<Vec<_>>>()?;
    out.section(format_args!("Fill protection, the first of {ROUNDS} times"), protection(&rounds[0]))?;
    out.section(format_args!("The session thread's real time in µs, over {ROUNDS} rounds"), times(&rounds))?;
    let mut checks = drill::reconcile(&mut rig, declared.moves + ROUNDS)?;

    let hedged = hedging::run(seconds * SECOND)?;
    out.section("Hedging every fill amid full-rate quoting", hedges(&hedged.runs))?;
    checks.extend(hedged.checks);
    report::verdict(&checks, "They agree.", &mut out)
}

fn lags(outcomes: [&Outcome; 5]) -> Table {
    let mut table = Table::new(&["strategy", ">messages", ">mean", ">mean, top strikes", ">worst"]);
    for it in outcomes {
        let [all, top, worst] =
            [it.mean_lag_ms(0..STRIKES), it.mean_lag_ms(TOP), it.worst_lag_ms()].map(|ms| format!("{ms:.1}"));
        table.row(&[&it.way.name(), &grouped(it.messages), &all, &top, &worst]);
    }
    table
}

fn goals(declared: &Outcome, orders: &Outcome, mass_quotes: &Outcome, [alike, paced]: [&Outcome; 2]) -> Table {
    let mut table = Table::new(&["mean lag of", "against", ">at most", ">measured", ""]);
    for (what, strikes, plain, goal) in [("all strikes", 0..STRIKES, orders, 20), ("top strikes", TOP, mass_quotes, 2)]
    {
        let times = plain.mean_lag_ms(strikes.clone()) / declared.mean_lag_ms(strikes);
        let verdict = if times >= f64::from(goal) { "met" } else { "MISSED" };
        table.row(&[&what, &plain.way.name(), &format!("1/{goal}"), &format!("1/{times:.1}"), &verdict]);
    }
    let times = alike.mean_lag_ms(0..STRIKES) / paced.mean_lag_ms(0..STRIKES);
    let verdict = if times <= MOST_TIMES_PACED { "met" } else { "MISSED" };
    table.row(&[
        &"all, no priorities",
        &"evenly paced mass quotes",
        &MOST_TIMES_PACED,
        &format!("{times:.2}"),
        &verdict,
    ]);
    table
}

fn protection(round: &Round) -> Table {
    let mut table = Table::new(&["step", ">sides quoted"]);
    table.row(&[&"the whole chain is quoted", &round.sides_before]);
    table.row(&[&format!("a buyer lifts {} offers, and it trips: {}", PROTECT_LOTS + 1, round.cause)]);
    table.row(&[&format!("the same poll sends {}", counted(round.cancellations, "cancellation")), &round.sides_after]);
    table.row(&[&format!("the strategy declares the chain again, and {} quotes are refused", round.refused)]);
    table.row(&[&"the strategy re-arms, and declares it again", &round.sides_rearmed]);
    table
}

fn hedges(runs: &[hedging::Run; 2]) -> Table {
    let mut table = Table::new(&["", ">mass quotes", ">fills", ">hedged", ">hedges refused"]);
    for (when, run) in ["until the engine is killed", "after its restart"].into_iter().zip(runs) {
        table.row(&[&when, &run.mass_quotes, &run.fills, &run.hedged, &run.refused]);
    }
    table
}

fn times(rounds: &[Round]) -> Table {
    let mut table = Table::new(&["", ">least", ">median", ">most"]);
    let mut row = |what: &str, time: fn(&Round) -> Duration| {
        let mut times: Vec<_> = rounds.iter().map(time).collect();
        times.sort();
        let [least, median, most] = [0, times.len() / 2, times.len() - 1].map(|n| grouped(times[n].as_micros()));
        table.row(&[&what, &least, &median, &most]);
    };
    row("a reprice of the whole chain", |round| round.reprice);
    row("from the fill to the cancellations' send", |round| round.pull);
    table
}
