//! What runs beside an engine.
//!
//! It has two threads, each with a connection of its own, so that no backlog of events stands in front of a kill.

mod guard;
mod journal;
mod nse;
mod publisher;
mod source;
mod steward;

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use boltline::operator::Operator;
use boltline_base::{Error, FolderLock};

use self::guard::Guard;
use self::publisher::Publisher;
use self::steward::Steward;
use crate::config::{AgentKeys, Config};
use crate::report::HostPosition;

/// Publishes one engine's events, reports its health, and holds it to the fleet's kill switch and limits.
///
/// It uses the engine's journals and its control socket, so either can start, stop or die without the other.
pub struct Agent {
    site: Site,
    guard: Guard,
    _lock: FolderLock,
}

/// What both threads know.
struct Site {
    config: Config,
    keys: AgentKeys,
    engine: Operator,
    /// The drop copy's state folder.
    drop_copy: Option<PathBuf>,
    /// Whether the fleet knows this agent by its name. Nothing is published before.
    is_admitted: AtomicBool,
    published: AtomicU64,
    progress: Mutex<Progress>,
}

/// What the publisher has for the report.
#[derive(Clone, Default)]
struct Progress {
    caught_up: bool,
    nse_positions: Vec<HostPosition>,
    problems: Vec<String>,
}

impl Agent {
    /// Takes its place in the engine's state folder, which no second agent then can. It does not connect yet.
    pub fn open(config: Config) -> Result<Self, Error> {
        let missing = || Error::config(format_args!("{}: an agent needs the table [agent]", config.path.display()));
        let keys = config.agent.clone().ok_or_else(missing)?;
        let engine = Operator::of_config(&keys.engine)?.for_the_fleet();
        let drop_copy = keys.drop_copy.as_ref().map(boltline_drop_copy::Config::load).transpose()?;
        let folder = engine.state_dir().join("fleet");
        let lock = FolderLock::take(&folder, "agent")?;
        let site = Site {
            config,
            keys,
            engine,
            drop_copy: drop_copy.map(|config| config.state_dir().to_owned()),
            is_admitted: AtomicBool::new(false),
            published: AtomicU64::new(0),
            progress: Mutex::default(),
        };
        Ok(Self { site, guard: Guard::open(&folder)?, _lock: lock })
    }

    /// Works until `should_stop`, and gives `log` a line for each change and each new problem.
    ///
    /// It outlasts every outage. It fails if another agent has this host's name, or if it is to leave the engine
    /// reduce-only and cannot.
    pub fn run(self, should_stop: impl Fn() -> bool, log: impl Fn(&str)) -> Result<(), Error> {
        let (site, has_ended) = (&self.site, &AtomicBool::new(false));
        thread::scope(|scope| {
            let publish = || Publisher::new(site).run(&|| has_ended.load(Relaxed));
            let publisher = thread::Builder::new().name("publisher".into()).spawn_scoped(scope, publish);
            let publisher = publisher.map_err(Error::runtime)?;
            let _end = SetOnDrop(has_ended);
            Steward::new(site, self.guard, &log).run(&|| should_stop() || publisher.is_finished())
        })
    }
}

/// Ends the publisher however the steward ends, so that a process without its steward does not look alive.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

impl Site {
    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
