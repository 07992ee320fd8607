//! The ring runtime: a thread for each session, and a [`Router`] for each strategy.

use std::fmt;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use boltline_base::Error;

use super::bell::Parker;
use super::driver::Driver;
use super::host::{raise_this_thread, require_own_cpus};
use super::premises::{Premises, Started, cannot_spawn};
use super::threads::{Spin, pin_this_thread};
use crate::config::{Config, Idle};
use crate::control::Control;
use crate::router::Router;
use crate::shared::Shared;

/// Runs each session on a thread of its own, for any number of strategies on theirs.
///
/// For a single strategy that wants no thread between it and the socket, see [`Router::inline`].
pub struct Engine {
    premises: Arc<Premises>,
    threads: Vec<JoinHandle<()>>,
    spin: Spin,
}

impl Engine {
    /// Replays today's journals and starts to connect. Each session then says `Ready` or `Down`.
    ///
    /// Fails if the state folder is in use or damaged, or the host refuses a setting such as `cpu`. Nothing has
    /// connected by then.
    pub fn start(config: Config) -> Result<Self, Error> {
        require_own_cpus(&config)?;
        let unpinned = config.sessions.iter().filter(|session| session.cpu.is_none()).count();
        let spin = Spin::among(unpinned + config.strategies.len());
        let Started { premises, drivers } = Premises::open(config, None)?;
        let mut engine = Self { premises, threads: Vec::new(), spin };
        // Every thread is pinned before any connects. Dropping `go` without a word sends them home.
        let (go, gate) = crossbeam_channel::bounded(drivers.len());
        for (index, driver) in drivers.into_iter().enumerate() {
            let (control, gate) = (engine.control(), gate.clone());
            let (report, outcome) = crossbeam_channel::bounded(1);
            let name = format!("bl-{}", control.config().sessions[index].name);
            let run = move || {
                let settings = &control.config().sessions[index];
                let prepared = settings
                    .cpu
                    .map_or(Ok(()), |cpu| pin_this_thread(&settings.name, cpu))
                    .and_then(|()| raise_this_thread(settings))
                    .and_then(|()| Parker::new(control.shared().sessions[index].bell.clone()).map_err(Error::runtime));
                let parker = prepared.map_err(|error| report.send(error)).ok();
                drop(report);
                if let Some(parker) = parker.filter(|_| gate.recv().is_ok()) {
                    let parker = (control.config().idle == Idle::Park).then_some(parker);
                    drive(driver, control.shared(), parker, if settings.cpu.is_some() { Spin::Busy } else { spin });
                }
            };
            engine.threads.push(thread::Builder::new().name(name).spawn(run).map_err(cannot_spawn)?);
            if let Ok(error) = outcome.recv() {
                return Err(error);
            }
        }
        engine.threads.iter().for_each(|_| go.send(()).unwrap_or(()));
        Ok(engine)
    }

    /// The router of a configured strategy. Without `[[strategy]]` tables there is one, named `main`.
    ///
    /// A strategy has one router at a time. After dropping it, the strategy can take another and carry on.
    pub fn router(&self, strategy: &str) -> Result<Router, Error> {
        let strategy = self.premises.control.config().strategy_index(strategy)?;
        Router::attach(self.premises.clone(), strategy, Vec::new(), self.spin)
    }

    /// The kill switch, the modes and the limits.
    pub fn control(&self) -> Control {
        self.premises.control.clone()
    }

    /// Waits a few seconds at most for outstanding answers, and logs out. Dropping the engine does the same.
    ///
    /// Routers can still read the last events. The state folder is released when they too have been dropped.
    pub fn stop(self) {}
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.premises.control.shared().stop();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("sessions", &self.threads.len()).finish_non_exhaustive()
    }
}

/// A session's thread.
fn drive(mut driver: Driver, shared: &Shared, mut parker: Option<Parker>, spin: Spin) {
    while !driver.session.has_ended() {
        let commanded = driver.take_commands();
        let received = driver.receive();
        let busy = commanded | received | driver.work();
        if busy {
            driver.session.publish();
        }
        let told = driver.session.take_told();
        if told != 0 {
            shared
                .strategies
                .iter()
                .enumerate()
                .filter(|(n, _)| told >> n & 1 == 1)
                .for_each(|(_, desk)| desk.bell.ring());
        }
        driver.session.tidy();
        match &mut parker {
            _ if commanded | received => {}
            Some(parker) => {
                driver.watch(parker);
                parker.park(|| Duration::from_nanos(driver.idle_ns()));
            }
            None => spin.pause(),
        }
    }
}
