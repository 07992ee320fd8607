//! Backtests: the real engine and this exchange, joined on fake time. It is the one module here that knows the engine.

mod folder;
mod marks;
mod outcome;
mod plot;
mod report;
mod settings;
mod tally;
mod world;

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use boltline::Error;

pub use self::outcome::{Fill, Outcome, Point, Position, ThrottleUse};
pub use self::settings::BacktestBuilder;
use self::world::World;

/// A backtest under way. Its strategy has an ordinary [`Router`](boltline::Router), behind which the real sessions,
/// limits, throttle, feed handler and journal run on fake time, with no socket and no thread.
///
/// Time passes only in the router's `wait`, and in a `poll` that finds nothing. The router closes when the recording or
/// the duration ends.
///
/// ```no_run
/// use boltline_sim::Backtest;
///
/// fn strategy(router: &mut boltline::Router) {
///     while !router.is_closed() {
///         if let Some(event) = router.wait(std::time::Duration::from_secs(1)) {
///             println!("{:?}", event.kind());
///         }
///     }
/// }
///
/// let (mut router, backtest) = Backtest::builder("boltline.toml").recording("day.pcap").start()?;
/// strategy(&mut router);
/// let outcome = backtest.finish()?;
/// println!("{outcome}");
/// outcome.write_report("report.html")?;
/// # Ok::<(), boltline::Error>(())
/// ```
pub struct Backtest {
    world: Arc<Mutex<World>>,
}

impl Backtest {
    /// Sets up a backtest of an ordinary configuration file. No password is read, and its state folder is left alone.
    pub fn builder(config: impl Into<PathBuf>) -> BacktestBuilder {
        BacktestBuilder::new(config.into())
    }

    /// Ends the backtest if it has not ended, closes the journals, and reads the outcome from them. The router may have
    /// been dropped or not.
    ///
    /// # Errors
    /// If the recording is damaged or never showed a book, or a journal could not be written.
    pub fn finish(self) -> Result<Outcome, Error> {
        self.world.lock().unwrap_or_else(PoisonError::into_inner).finish()
    }
}

impl fmt::Debug for Backtest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Backtest").finish_non_exhaustive()
    }
}
