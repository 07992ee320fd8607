//! Deterministic simulation: the real engine against the simulated exchange, on a fake clock, network and disk.
//!
//! A seed chooses the sessions, the strategies and the limits, which kinds of request and fault take part, and every
//! step after that. Some runs begin with an audit, which judges every refusal and halt. The faults then stop, and the engine must come to agree with the exchange by itself.
//! `docs/testing.md` lists what is checked.
//!
//! ```
//! let tally = boltline_proof::prove(1..3).map_err(|failure| failure.to_string())?;
//! assert!(tally.count("event: accepted") > 0);
//! # Ok::<(), String>(())
//! ```

#![forbid(unsafe_code)]

mod agreement;
mod armed;
mod audit;
mod conduct;
mod day;
mod dice;
mod faults;
mod feed;
mod groups;
mod limits;
mod marks;
mod network;
mod oracle;
mod plan;
mod requests;
mod restarts;
mod runtime;
mod strategy;
mod tally;
mod trace;
mod wishes;
mod world;

use std::fmt;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub use day::{Day, trade_a_day};
pub use tally::Tally;
use world::World;

/// An invariant held, or the words for how it did not.
type Verdict<T = ()> = Result<T, String>;

/// Fails the run unless the condition holds.
macro_rules! ensure {
    ($holds:expr, $($words:tt)+) => {
        if !$holds {
            return Err(format!($($words)+));
        }
    };
}
pub(crate) use ensure;

/// A seed that broke an invariant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// It gives the same run every time.
    pub seed: u64,
    /// What was wrong.
    pub cause: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {}: {}", self.seed, self.cause)
    }
}

/// Runs one seed, and adds what it exercised to `tally`.
pub fn run(seed: u64, tally: &mut Tally) -> Result<(), Failure> {
    let mut world = World::new(seed, false);
    let verdict = live(&mut world);
    tally.add_run(&world.tally);
    verdict.map_err(|cause| Failure { seed, cause })
}

/// Runs the seeds in order, up to the first that fails.
pub fn prove(seeds: Range<u64>) -> Result<Tally, Failure> {
    let mut tally = Tally::default();
    seeds.into_iter().try_for_each(|seed| run(seed, &mut tally))?;
    Ok(tally)
}

/// Runs one seed and tells its story: every request, fault, message and event, and then the verdict.
pub fn trace(seed: u64) -> String {
    let mut world = World::new(seed, true);
    let verdict = live(&mut world);
    format!("{}seed {seed}: {}\n", world.story(), verdict.err().as_deref().unwrap_or("every invariant held"))
}

fn live(world: &mut World) -> Verdict {
    catch_unwind(AssertUnwindSafe(|| world.live())).unwrap_or_else(|panic| {
        let words = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(format!("panic: {}", words.unwrap_or("without words")))
    })
}
