//! How the time of a restart grows with the journal. Each restart is timed in a fresh process.

use std::path::{Path, PathBuf};
use std::time::Instant;

use boltline::{Engine, EventKind, Idle, Qty, Replace};

use super::memory::await_writer;
use crate::card::Figure;
use crate::desk::{BATCH, Desk, PRICE, Setup};
use crate::responder::{QTY_THAT_FILLS, Responder};
use crate::rounds::Rounds;
use crate::{Options, Result, child, rounds};

const SETUP: Setup = Setup { has_rings: true, idle: Idle::Park, ..Setup::INLINE };
/// One order in ten is replaced so that it fills, and the rest are cancelled.
const FILLED: u64 = BATCH / 10;
/// Each request has an answer, and each fill a trade notification.
const MESSAGES_A_BATCH: u64 = 4 * BATCH + FILLED;

pub fn growth(options: &Options) -> Result<Vec<Figure>> {
    let mut days = Vec::new();
    for messages in [10_000_000, 1_000_000] {
        let responder = Responder::start(Idle::Park)?;
        let folder = trade(responder.site(), options.samples(messages))?;
        days.push((folder, responder));
    }
    let mut times = Rounds::default();
    for _ in 0..options.rounds() {
        let restart = |side: usize| -> Result<Vec<f64>> {
            Ok(vec![child::output(&mut child::command(&[], "restart", &days[side].0)?)?.trim().parse()?])
        };
        times.push([restart(0)?, restart(1)?]);
    }
    Ok(vec![times.ratio(["10 million", "1 million"], rounds::median)])
}

/// Returns the engine's folder, which lies in `site`.
fn trade(site: &Path, messages: u64) -> Result<PathBuf> {
    let mut desk = Desk::open(site, SETUP)?;
    let journal = desk.journal()?;
    for batch in 0..messages.div_ceil(MESSAGES_A_BATCH) {
        desk.add_orders(BATCH)?;
        let mut ids = desk.release();
        desk.router.batch(|router| {
            let fills = |id| Replace::new(id, Qty::new(QTY_THAT_FILLS.into()), PRICE);
            ids.by_ref().take(FILLED as usize).try_for_each(|id| router.replace(fills(id)))?;
            ids.try_for_each(|id| router.cancel(id))
        })?;
        desk.expect(BATCH, |event| matches!(event, EventKind::TradeConfirmed { .. } | EventKind::Cancelled { .. }))?;
        if batch % 100 == 0 {
            await_writer(&journal)?;
        }
    }
    Ok(desk.keep_folder())
}

/// Prints the nanoseconds that a start takes, up to where it begins to connect.
pub fn restart(folder: &Path) -> Result<()> {
    let config = SETUP.config(folder.parent().ok_or("the folder is in no site")?, folder)?;
    let began = Instant::now();
    let _engine = Engine::start(config)?;
    println!("{}", began.elapsed().as_nanos());
    Ok(())
}
