//! `run` when every strategy attaches from a process of its own.

use std::thread;
use std::time::Duration;

use boltline::{Config, Engine};

use crate::failure::Result;
use crate::process::Interrupts;

/// How soon `ctl logout` is noticed.
const LOOK: Duration = Duration::from_millis(100);

/// Keeps the engine going until a signal or `ctl logout`. Standard input is not read, so it may be closed.
pub fn serve(config: Config, interrupts: Interrupts) -> Result {
    let engine = Engine::start(config)?;
    let (control, this) = (engine.control(), thread::current());
    let interrupted = interrupts.on_first(move || this.unpark())?;
    while !interrupted.is_set() && !control.has_stopped() {
        thread::park_timeout(LOOK);
    }
    Ok(())
}
