//! Allocations, page faults and resident memory. Each is taken in a fresh process, in which no page is warm by luck.

use std::fs::File;
use std::path::Path;
use std::time::Duration;

use boltline::{EventKind, Idle, Qty, Replace};

use crate::card::Figure;
use crate::desk::{BATCH, Desk, PRICE, Setup};
use crate::flow::{Flow, Kind, OPTIONS, REQUESTS_A_CYCLE};
use crate::responder::{QTY_THAT_FILLS, Responder};
use crate::{Options, Result, child, machine, usage};

const DESK_REQUESTS: u64 = 1_000_000;
/// In ring mode each order is replaced, and then filled or cancelled, which makes a million in all.
const ORDERS: u64 = 334_000;
const PARKED: Setup = Setup { idle: Idle::Park, ..Setup::INLINE };

fn numbers_from(role: &str, responder: Responder) -> Result<Vec<f64>> {
    let output = child::output(&mut child::command(&[], role, responder.site())?)?;
    output.split_whitespace().map(|number| Ok(number.parse()?)).collect()
}

pub fn after_ready(_: &Options) -> Result<Vec<Figure>> {
    let inline = numbers_from("churn-inline", Responder::start(Idle::Park)?.confirming()?)?;
    let rings = numbers_from("churn-with-rings", Responder::start(Idle::Park)?)?;
    let figure = |(inline, rings)| Figure::new(inline + rings, format!("the desk {inline}, ring mode {rings}"));
    Ok(inline.into_iter().zip(rings).map(figure).collect())
}

pub fn resident(_: &Options) -> Result<Vec<Figure>> {
    let figure = |kib: f64| Figure::new(kib / 1024.0, "the whole process at its peak, with the staging ring");
    Ok(numbers_from("resident", Responder::start(Idle::Park)?)?.into_iter().map(figure).collect())
}

/// Prints the allocations and page faults of the desk's thread.
pub fn churn_inline(site: &Path) -> Result<()> {
    let capacity = "journal_mib = 256";
    let mut flow = Flow::open_with(site, OPTIONS, Setup { capacity, ..PARKED })?;
    let cycle = |flow: &mut Flow| flow.next(Kind::Quote).and_then(|quote| flow.carry_out(&quote));
    // The scorecard's own list of resting orders grows in the first.
    cycle(&mut flow)?;
    churn(&mut flow, |flow| &mut flow.desk, (DESK_REQUESTS.div_ceil(REQUESTS_A_CYCLE), 2000), cycle)
}

/// The same for a session's own thread.
pub fn churn_with_rings(site: &Path) -> Result<()> {
    let capacity = "journal_mib = 256";
    let mut desk = Desk::open(site, Setup { has_rings: true, capacity, ..PARKED })?;
    churn(&mut desk, |desk| desk, (ORDERS / BATCH, 100), trade_a_batch)
}

/// This goes far faster than an exchange allows, and than a disk writes. So it waits for the disk after so many steps.
fn churn<T>(
    trader: &mut T,
    desk: fn(&mut T) -> &mut Desk,
    (steps, steps_between_waits): (u64, u64),
    step: impl Fn(&mut T) -> Result<()>,
) -> Result<()> {
    let journal = desk(trader).journal()?;
    await_writer(&journal)?;
    let before = usage::of_session_thread(desk(trader))?;
    if before.contains(&0) {
        return Err("starting up allocates and faults, so the counters are not working".into());
    }
    for n in 1..=steps {
        step(trader)?;
        if n % steps_between_waits == 0 {
            await_writer(&journal)?;
        }
    }
    let after = usage::of_session_thread(desk(trader))?;
    println!("{} {}", after[0] - before[0], after[1] - before[1]);
    Ok(())
}

/// Waits until the journal is on the disk and has stopped growing.
pub fn await_writer(journal: &File) -> Result<()> {
    loop {
        let bytes = journal.metadata()?.len();
        journal.sync_data()?;
        std::thread::sleep(Duration::from_millis(20));
        if journal.metadata()?.len() == bytes {
            return Ok(());
        }
    }
}

fn trade_a_batch(desk: &mut Desk) -> Result<()> {
    desk.add_orders(BATCH)?;
    let ids = desk.release();
    let qty = |id: u64| Qty::new(i64::from(QTY_THAT_FILLS) + (id % 2) as i64);
    desk.router.batch(|router| ids.clone().try_for_each(|id| router.replace(Replace::new(id, qty(id), PRICE))))?;
    desk.expect(BATCH + BATCH / 2, |event| {
        matches!(event, EventKind::Replaced { .. } | EventKind::TradeConfirmed { .. })
    })?;
    desk.router.batch(|router| ids.filter(|id| id % 2 == 1).try_for_each(|id| router.cancel(id)))?;
    desk.expect(BATCH / 2, |event| matches!(event, EventKind::Cancelled { .. }))
}

/// Prints the peak of resident memory, in KiB.
pub fn reside(site: &Path) -> Result<()> {
    let mut desk = Desk::open(site, Setup { has_rings: true, ..PARKED })?;
    (0..20).try_for_each(|_| trade_a_batch(&mut desk))?;
    let peak = machine::fact("/proc/self/status", "VmHWM").ok_or("the kernel does not give VmHWM")?;
    println!("{}", peak.trim_end_matches("kB"));
    Ok(())
}
