//! The state folder, the journals' writers, the keepers and the services for operators: what an engine needs for
//! as long as any part of it is alive, and gives up when the last part is dropped.

use std::sync::{Arc, Mutex};
use std::thread;

use boltline_base::Error;
use boltline_journal::{Writer, WriterThread};
use crossbeam_utils::sync::WaitGroup;

use super::driver::Driver;
use super::folder::Folder;
use super::keeper::{Keepers, keep_checkpoints, keep_modes, keep_tables, log_feeds};
use crate::assembly::Assembly;
use crate::config::Config;
use crate::connect::Connector;
use crate::control::{Control, Site};
use crate::ends::Ends;
use crate::event::Mode;
use crate::latency::Stopwatch;
use crate::log::Notice;
use crate::market_data::{FeedDriver, FeedThread, Sockets};
use crate::operator::{Listeners, Services};
use crate::os::{self, Clock, cannot_spawn, shed_privileges};
use crate::session::Session;
use crate::shared::Recorder;
use crate::state::StateDir;
use crate::sync::lock;

pub(crate) struct Resources {
    /// Each strategy's ends of the rings, while no router has them.
    pub ends: Mutex<Vec<Option<Ends>>>,
    pub control: Control,
    pub clock: Clock,
    /// `None` if there is no feed, or the strategy's thread reads it.
    pub feed: Option<FeedThread>,
    writers: Vec<WriterThread>,
    keepers: Option<Keepers>,
    /// After the writers, so that their last lines are logged, and before the lock.
    _services: Services,
    _lock: Arc<StateDir>,
}

/// An engine that has replayed its journals, and that nothing drives yet.
pub(crate) struct Started {
    pub resources: Arc<Resources>,
    pub drivers: Vec<Driver>,
    /// The feed, if the thread that drives the sessions is to read it.
    pub feed: Option<FeedDriver>,
}

impl Resources {
    /// `one_thread` is the strategy whose thread will drive the sessions, if they are to have none of their own.
    pub fn open(config: Config, one_thread: Option<usize>) -> Result<Started, Error> {
        os::try_settings(&config)?;
        let settled = WaitGroup::new();
        let state = Arc::new(StateDir::lock(&config.state_dir)?);
        let listeners = Listeners::open(&config)?;
        let sockets = Sockets::open(&config)?;
        let clock = Clock::new();
        let now_ns = clock.now_ns();
        let folder = Folder::new(&config, &state, config.day(now_ns))?;
        let (journals, site): (_, Arc<dyn Site>) = (folder.journals(), Arc::new(folder));
        let run = state.next_run((now_ns / 1_000_000_000) as u32)?;

        // A connector refuses a bad CA file, which is better found before a journal has been opened.
        let bells = Arc::new(std::sync::OnceLock::<Vec<Arc<os::Bell>>>::new());
        let connector = |session: usize| {
            let bells = bells.clone();
            let wake = move || bells.get().into_iter().for_each(|bells| bells[session].ring());
            Connector::spawn(&config, session, state.clone(), shed_privileges(&config, &settled), wake)
        };
        let connectors: Vec<Connector> = (0..config.sessions.len()).map(connector).collect::<Result<_, _>>()?;
        let assembly = Assembly::new(config, site.clone(), run, now_ns, one_thread)?;
        let (stocks, Assembly { control, sessions, ends, writers, market }) = (assembly.stocks(), assembly);
        bells.get_or_init(|| control.shared().sessions.iter().map(|session| session.bell.clone()).collect());

        // A kill that holds, and only cannot be saved yet, is left to the keeper.
        control.obey_kill_file().or_else(|why| if control.mode() == Mode::Halted { Ok(()) } else { Err(why) })?;
        control
            .config()
            .disk_warning()
            .into_iter()
            .for_each(|it| control.shared().log(Notice::warning("state_folder", it)));
        control.remember_contracts(control.config());
        sessions.iter().for_each(Session::show);

        let spawn = |name: &str, work: Box<dyn FnOnce() + Send>| {
            let on_start = shed_privileges(control.config(), &settled);
            let run = move || {
                on_start();
                work();
            };
            thread::Builder::new().name(name.into()).spawn(run).map_err(cannot_spawn)
        };
        let services = Services::start(listeners, control.clone(), clock, &spawn)?;
        let mut keepers = Keepers { control: control.clone(), closing: Arc::default(), threads: Vec::new() };
        keepers.add("bl-keeper", spawn, keep_modes)?;
        keepers.add("bl-tables", spawn, move |control, closing| keep_tables(control, &stocks, clock, closing))?;
        keepers.add("bl-checkpoint", spawn, move |control, closing| {
            keep_checkpoints(control, &site, &journals, closing)
        })?;
        if market.is_some() {
            keepers.add("bl-feed-log", spawn, log_feeds)?;
        }
        let mut feed = market.zip(sockets).map(|(data, sockets)| FeedDriver::new(data, sockets, clock));
        let (config, shared) = (control.config(), control.shared());
        let apart = feed.take_if(|_| one_thread.is_none() || config.feed_cpu().is_some());
        let feed_thread =
            apart.map(|it| FeedThread::spawn(it, config, shared.clone(), shed_privileges(config, &settled)));
        let resources = Self {
            feed: feed_thread.transpose()?,
            ends: Mutex::new(ends.into_iter().map(Some).collect()),
            writers: writers
                .into_iter()
                .enumerate()
                .map(|(session, writer)| write(writer, session, &control, &settled))
                .collect(),
            keepers: Some(keepers),
            control,
            clock,
            _services: services,
            _lock: state,
        };
        settled.wait();
        if resources.control.config().lock_memory {
            os::lock_memory()?;
        }
        let drivers =
            sessions.into_iter().zip(connectors).map(|(session, connector)| Driver::new(session, connector, clock));
        Ok(Started { resources: Arc::new(resources), drivers: drivers.collect(), feed })
    }
}

fn write(mut writer: Writer, session: usize, control: &Control, settled: &WaitGroup) -> WriterThread {
    let (shared, mut stopwatch) = (control.shared().clone(), Stopwatch::new());
    let mut recorder = Recorder::new(shared.clone(), session);
    writer.observe(move |record| {
        stopwatch.see(record, &mut lock(&shared.sessions[session].latency));
        recorder.see(record);
    });
    writer.spawn(shed_privileges(control.config(), settled))
}

impl Drop for Resources {
    fn drop(&mut self) {
        (self.feed, self.keepers) = (None, None);
        // A journal that cannot be closed keeps its staging ring, from which the next start recovers it.
        self.writers.drain(..).for_each(|writer| drop(writer.close()));
        lock(&self.ends).clear();
    }
}
