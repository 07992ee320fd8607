//! The demo's tables.

use boltline::operator::Feed;
use boltline::{Instrument, Qty, Refusal};

use super::reconcile::{Check, Reconciled};
use super::trader::Tally;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::table::{Table, grouped};

pub fn orders(tally: &Tally) -> Table {
    let mut table = Table::new(&["request", ">made", ">confirmed", ">too late, or turned down"]);
    for kind in &tally.requests {
        table.row(&[
            &kind.name,
            &grouped(kind.confirmed + kind.failed),
            &grouped(kind.confirmed),
            &grouped(kind.failed),
        ]);
    }
    table
}

pub fn positions(tally: &Tally, traded: &[Instrument], reconciled: &Reconciled) -> Table {
    let mut table = Table::new(&["symbol", ">id", ">fills", ">bought", ">sold", ">position", ">at the exchange"]);
    for instrument in traded {
        let (id, dealt) = (instrument.id(), tally.dealt.get(&instrument.id()).copied().unwrap_or_default());
        let [ours, theirs] = [&reconciled.engine_positions, &reconciled.exchange_positions]
            .map(|positions| grouped(positions.get(&id).unwrap_or(&Qty::ZERO)));
        let (fills, bought, sold) = (grouped(dealt.fills), grouped(dealt.bought), grouped(dealt.sold));
        table.row(&[&instrument.symbol(), &id.get(), &fills, &bought, &sold, &ours, &theirs]);
    }
    table
}

pub fn feed(tally: &Tally, reconciled: &Reconciled) -> Table {
    let total = |count: fn(&Feed) -> u64| grouped(reconciled.feeds.iter().map(count).sum::<u64>());
    let mut table = Table::new(&[">messages", ">datagrams lost on both lines", ">snapshots used", ">waits for a book"]);
    let (messages, lost) = (total(|it| it.counters.messages), total(|it| it.counters.lost));
    table.row(&[&messages, &lost, &total(|it| it.counters.snapshots), &grouped(tally.waits)]);
    table
}

pub fn refusals(refusals: &[(String, Refusal)]) -> Table {
    let mut table = Table::new(&["order", "refusal"]);
    refusals.iter().for_each(|(what, refusal)| table.row(&[what, refusal]));
    table
}

/// Ends the demo, which fails unless every check agrees.
pub fn verdict(checks: &[Check], if_agreed: &str, out: &mut Output) -> Result {
    let mut table = Table::new(&["", ">engine", ">exchange", ""]);
    for Check { what, engine, exchange, agrees } in checks {
        table.row(&[what, &grouped(engine), &grouped(exchange), &if *agrees { "ok" } else { "DIFFERENT" }]);
    }
    out.section("The engine against the exchange", table)?;
    let failed = checks.iter().find(|check| !check.agrees);
    if failed.is_none() {
        out.line(format_args!("\n{if_agreed}"))?;
    }
    out.flush()?;
    failed.map_or(Ok(()), |check| Err(Failure::runtime(format_args!("the two differ in: {}", check.what))))
}
