//! From the call of a strategy in its own process to the start of `send` in the engine's.

use std::path::Path;

use boltline::{Engine, Router};
use tempfile::TempDir;

use super::to_send::{ORDERS, WITH_RINGS, round_of, sharing_label};
use crate::card::Figure;
use crate::desk::{self, CONFIG_FILE, Desk, QTY, STRATEGY, Setup};
use crate::responder::Responder;
use crate::rounds::{Rounds, median};
use crate::{Options, Result, child, clock, machine, probe};

const ATTACHED: Setup = Setup { attaches: true, ..WITH_RINGS };
/// In the child's folder: how many orders it is to place.
const COUNT_FILE: &str = "orders";

/// A process and a thread take turns round by round, each with an engine of its own.
pub fn to_send(options: &Options) -> Result<Vec<Figure>> {
    if machine::cores() < 2 || !cfg!(target_arch = "x86_64") {
        return Ok([(); 2].map(|()| Figure::missing("needs two cores, and a counter that processes share")).into());
    }
    let (responder, mut rounds) = (Responder::beside(2)?, Rounds::default());
    for _ in 0..options.rounds() {
        rounds.push([round(responder.site(), options)?, round_of(responder.site(), options, WITH_RINGS)?]);
    }
    let figures = [rounds.time(0, median), rounds.ratio(["a process", "a thread"], median)];
    Ok(figures.map(|figure| figure.noting(sharing_label())).into())
}

/// The child has one request out at a time, so the first `send` after a call is that call's.
fn round(site: &Path, options: &Options) -> Result<Vec<f64>> {
    let (folder, count) = (TempDir::new_in(site)?, options.samples(ORDERS));
    let _engine = Engine::start(ATTACHED.config(site, folder.path())?)?;
    std::fs::write(folder.path().join(COUNT_FILE), count.to_string())?;
    let mut command = child::command(&[], "attached", folder.path())?;
    let (calls, sends) = probe::sends_during(|| child::output(&mut command));
    let time = |line: &str| {
        let call: u64 = line.parse()?;
        let send = sends.get(sends.partition_point(|&send| send < call)).ok_or("an order's `send` was not seen")?;
        Ok(clock::ns(send - call))
    };
    calls?.lines().map(time).collect()
}

/// The strategy's process. It prints the tick at which each call began.
pub fn trade(folder: &Path) -> Result<()> {
    let count: u64 = std::fs::read_to_string(folder.join(COUNT_FILE))?.parse()?;
    let mut desk = Desk::around(Router::attach(folder.join(CONFIG_FILE), STRATEGY)?, ATTACHED, folder)?;
    clock::calibrate();
    let one = |n| {
        desk.idle_a_while(n)?;
        let (order, call) = (desk.order(QTY), clock::ticks());
        desk::place(&mut desk.router, order)?;
        desk.expect_accepted(1)?;
        desk.trim(0).map(|()| call)
    };
    (0..count).map(one).collect::<Result<Vec<_>>>()?.iter().for_each(|call| println!("{call}"));
    Ok(())
}
