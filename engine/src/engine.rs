//! The ring runtime: a thread for each session, and a [`Router`] for each strategy.

use std::fmt;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use boltline_base::Error;
use crossbeam_utils::sync::WaitGroup;

use crate::attach::{Acceptor, Gate};
use crate::config::{Config, Idle};
use crate::control::Control;
use crate::os::{
    Parker, Spin, cannot_spawn, pin_this_thread, raise_this_thread, require_own_cpus, shed_privileges, touch_the_stack,
};
use crate::router::Router;
use crate::runtime::{Driver, Resources, Started};
use crate::shared::Shared;
use crate::sync::lock;

/// Runs each session on a thread of its own, for any number of strategies on theirs, or
/// [in processes of their own](Router::attach).
///
/// For a single strategy that wants no thread between it and the socket, see [`Router::inline`].
pub struct Engine {
    /// `None` if no strategy attaches. It comes first, so that the journals are open while such strategies finish reading.
    acceptor: Option<Acceptor>,
    resources: Arc<Resources>,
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
        let spin = Spin::among(config.unpinned_threads());
        let Started { resources, drivers, .. } = Resources::open(config, None)?;
        let mut engine = Self { acceptor: None, resources, threads: Vec::new(), spin };
        let gates = engine.open_gates()?;
        // Every thread is pinned before any connects. Dropping `go` without a word sends them home.
        let (go, gate) = crossbeam_channel::bounded(drivers.len());
        for (index, (mut driver, gates)) in drivers.into_iter().zip(gates).enumerate() {
            let (control, gate) = (engine.control(), gate.clone());
            let (report, outcome) = crossbeam_channel::bounded(1);
            let name = format!("bl-{}", control.config().sessions[index].name);
            let run = move || {
                let settings = &control.config().sessions[index];
                let prepared = settings
                    .cpu
                    .map_or(Ok(()), |cpu| pin_this_thread(format_args!("session {}", settings.name), cpu))
                    .and_then(|()| raise_this_thread(settings))
                    .and_then(|()| Parker::new(control.shared().sessions[index].bell.clone()).map_err(Error::runtime));
                let parker = prepared.map_err(|error| report.send(error)).ok();
                drop(report);
                if let Some(parker) = parker.filter(|_| gate.recv().is_ok()) {
                    let parker = (control.config().idle == Idle::Park).then_some(parker);
                    driver.wants_readiness =
                        parker.is_none() && settings.socket.tries_io_uring(std::env::var_os("LD_PRELOAD").is_some());
                    let drive = if gates.is_empty() { drive::<false> } else { drive::<true> };
                    drive(
                        driver,
                        gates,
                        control.shared(),
                        parker,
                        if settings.cpu.is_some() { Spin::Busy } else { spin },
                    );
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

    /// Starts to listen for the strategies that attach, if there are any. Returns each session's gates.
    fn open_gates(&mut self) -> Result<Vec<Vec<Gate>>, Error> {
        let Resources { control, clock, ends, feed, .. } = &*self.resources;
        let mut gates: Vec<Vec<Gate>> = control.config().sessions.iter().map(|_| Vec::new()).collect();
        let attaching = control.config().strategies.iter().enumerate().filter(|(_, strategy)| strategy.attach);
        let attaching: Vec<_> = attaching.filter_map(|(index, _)| Some((index, lock(ends)[index].take()?))).collect();
        if !attaching.is_empty() {
            let settled = WaitGroup::new();
            let on_start = shed_privileges(control.config(), &settled);
            self.acceptor = Some(Acceptor::open(
                (control, feed.as_ref().map(|it| it.caller.clone())),
                attaching,
                &mut gates,
                (*clock, self.spin),
                on_start,
            )?);
            settled.wait();
        }
        Ok(gates)
    }

    /// The router of a configured strategy. Without `[[strategy]]` tables there is one, named `main`.
    ///
    /// A strategy has one router at a time. After dropping it, the strategy can take another and carry on. One that has
    /// `attach = true` gets its router from [`Router::attach`] instead.
    pub fn router(&self, strategy: &str) -> Result<Router, Error> {
        let config = self.resources.control.config();
        let index = config.strategy_index(strategy)?;
        if config.strategies[index].attach {
            return Err(Error::config(format_args!("strategy {strategy} has `attach = true`, so it must attach")));
        }
        Router::on_resources(
            Started { resources: self.resources.clone(), drivers: Vec::new(), feed: None },
            index,
            self.spin,
        )
    }

    /// The kill switch, the modes and the limits, with an operator's right to lift any mode. Do not hand it to a strategy.
    pub fn control(&self) -> Control {
        self.resources.control.clone()
    }

    /// Waits a few seconds at most for outstanding answers, and logs out. Dropping the engine does the same.
    ///
    /// Routers can still read the last events. The state folder is released when they too have been dropped.
    pub fn stop(self) {}
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.resources.control.shared().stop();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("sessions", &self.threads.len()).finish_non_exhaustive()
    }
}

/// A session's thread. The loop is compiled twice, so that an engine to which no strategy attaches does not pay for it.
fn drive<const HAS_GATES: bool>(
    mut driver: Driver,
    mut gates: Vec<Gate>,
    shared: &Shared,
    mut parker: Option<Parker>,
    spin: Spin,
) {
    touch_the_stack();
    let open: &mut [Gate] = if HAS_GATES { &mut gates } else { &mut [] };
    while !driver.session.has_ended() {
        open.iter_mut().for_each(|gate| gate.let_in(&mut driver.session));
        let commanded = driver.fire_on_prices() | driver.take_commands();
        open.iter_mut().filter(|_| commanded).for_each(|gate| gate.charge(&driver.session));
        let received = driver.receive_unless_quiet();
        open.iter_mut().for_each(|gate| gate.count_polls(&driver.session));
        let worked = driver.work();
        let busy = commanded | received | worked;
        if busy {
            driver.session.publish();
        }
        open.iter_mut().for_each(|gate| gate.let_out(&mut driver.session, busy, worked));
        let told = driver.session.take_told();
        if told != 0 {
            shared
                .strategies
                .iter()
                .enumerate()
                .filter(|(n, _)| told >> n & 1 == 1)
                .for_each(|(_, strategy)| strategy.bell.ring());
        }
        driver.session.tidy();
        match &mut parker {
            _ if commanded | received => {}
            Some(parker) => {
                driver.watch(parker);
                let most_ns = open.iter_mut().map(|gate| gate.doze(&driver.session, parker)).fold(u64::MAX, u64::min);
                parker.park(|| Duration::from_nanos(driver.idle_ns().min(most_ns)));
                open.iter().for_each(Gate::wake_up);
            }
            None => {
                driver.session.keep_warm();
                spin.pause();
            }
        }
    }
    gates.into_iter().for_each(|gate| gate.end(&driver.session));
}
