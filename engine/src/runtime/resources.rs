//! The state folder, the journals' writers, the keeper of modes and the services for operators: what an engine needs for
//! as long as any part of it is alive, and gives up when the last part is dropped.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use boltline_base::Error;
use boltline_journal::{Opened, Options, Reader, Record, Writer, WriterThread};
use boltline_market::{Date, trading_day};
use crossbeam_utils::sync::WaitGroup;

use super::driver::Driver;
use crate::assembly::Assembly;
use crate::config::Config;
use crate::connect::Connector;
use crate::control::{Control, Site};
use crate::ends::Ends;
use crate::latency::Stopwatch;
use crate::log::Notice;
use crate::operator::{Listeners, Services};
use crate::os::{self, Clock, cannot_spawn, shed_privileges};
use crate::session::Session;
use crate::shared::Recorder;
use crate::state::StateDir;
use crate::sync::lock;

/// How often the keeper looks for a kill in the state folder, and tries a failed save again.
const KEEPER_TURN: Duration = Duration::from_millis(250);

pub(crate) struct Resources {
    /// Each strategy's ends of the rings, while no router has them.
    pub ends: Mutex<Vec<Option<Ends>>>,
    pub control: Control,
    pub clock: Clock,
    writers: Vec<WriterThread>,
    keeper: Option<JoinHandle<()>>,
    closing: Arc<AtomicBool>,
    /// After the writers, so that their last lines are logged, and before the lock.
    _services: Services,
    _lock: Arc<StateDir>,
}

/// An engine that has replayed its journals, and that nothing drives yet.
pub(crate) struct Started {
    pub resources: Arc<Resources>,
    pub drivers: Vec<Driver>,
}

struct Folder {
    /// Weak, so that a `Control` that is kept after the engine has gone does not keep the folder locked.
    state: Weak<StateDir>,
    journals: Vec<Options>,
}

impl Folder {
    fn state(&self) -> Result<Arc<StateDir>, Error> {
        self.state.upgrade().ok_or_else(|| Error::runtime("the engine has stopped"))
    }
}

impl Site for Folder {
    fn open_journal(&self, session: usize, replay: &mut dyn FnMut(Record<'_>)) -> Result<Opened, Error> {
        boltline_journal::open(&self.journals[session], replay).map_err(Error::runtime)
    }

    fn read_journal(&self, session: usize) -> Option<Reader> {
        Reader::open(&self.journals[session].path).ok()
    }

    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error> {
        self.state()?.load_modes()
    }

    fn save_modes(&self, modes: &BTreeMap<String, String>) -> Result<(), Error> {
        self.state()?.save_modes(modes)
    }
}

/// A session that has left the configuration today, or changed its name, takes its part of the day with it.
fn report_unread_journals(control: &Control, day: Date) {
    let config = control.config();
    let journals = crate::journal::Folder::new(&config.state_dir).sessions(day).unwrap_or_default();
    for name in journals.iter().filter(|name| !config.is_logon_only && config.session_index(name).is_err()) {
        let text = format!("session {name} has a journal of today, but is not configured: nothing in it counts");
        control.shared().log(Notice::error("state_folder", text));
    }
}

impl Resources {
    /// `one_thread` is the strategy whose thread will drive the sessions, if they are to have none of their own.
    pub fn open(config: Config, one_thread: Option<usize>) -> Result<Started, Error> {
        os::try_settings(&config)?;
        let settled = WaitGroup::new();
        let state = Arc::new(StateDir::lock(&config.state_dir)?);
        let listeners = Listeners::open(&config)?;
        let clock = Clock::new();
        let now_ns = clock.now_ns();
        let options = |path: PathBuf| Options {
            state_dir: state.path().to_owned(),
            path,
            staging_dir: config.staging_dir.clone(),
            staging_bytes: (config.capacity.journal_mib as usize) << 20,
        };
        let journals = config.session_names().map(|name| state.journal_path(trading_day(now_ns), name).map(options));
        let site = Folder { state: Arc::downgrade(&state), journals: journals.collect::<Result<_, _>>()? };
        let run = state.next_run((now_ns / 1_000_000_000) as u32)?;

        // A connector refuses a bad CA file, which is better found before a journal has been opened.
        let bells = Arc::new(std::sync::OnceLock::<Vec<Arc<os::Bell>>>::new());
        let connector = |session: usize| {
            let bells = bells.clone();
            let wake = move || bells.get().into_iter().for_each(|bells| bells[session].ring());
            Connector::spawn(&config, session, state.clone(), shed_privileges(&config, &settled), wake)
        };
        let connectors: Vec<Connector> = (0..config.sessions.len()).map(connector).collect::<Result<_, _>>()?;
        let Assembly { control, sessions, ends, writers } =
            Assembly::new(config, Arc::new(site), run, now_ns, one_thread)?;
        bells.get_or_init(|| control.shared().sessions.iter().map(|session| session.bell.clone()).collect());

        control.obey_kill_file()?;
        report_unread_journals(&control, trading_day(now_ns));
        sessions.iter().for_each(Session::show);

        let closing = Arc::new(AtomicBool::new(false));
        let spawn = |name: &str, work: Box<dyn FnOnce() + Send>| {
            let on_start = shed_privileges(control.config(), &settled);
            let run = move || {
                on_start();
                work();
            };
            thread::Builder::new().name(name.into()).spawn(run).map_err(cannot_spawn)
        };
        let services = Services::start(listeners, control.clone(), clock, &spawn)?;
        let (keepers_control, is_closing) = (control.clone(), closing.clone());
        let keeper = spawn("bl-keeper", Box::new(move || keep_modes(&keepers_control, &is_closing)))?;
        let resources = Self {
            ends: Mutex::new(ends.into_iter().map(Some).collect()),
            writers: writers
                .into_iter()
                .enumerate()
                .map(|(session, writer)| write(writer, session, &control, &settled))
                .collect(),
            keeper: Some(keeper),
            control,
            clock,
            closing,
            _services: services,
            _lock: state,
        };
        settled.wait();
        if resources.control.config().lock_memory {
            os::lock_memory()?;
        }
        let drivers =
            sessions.into_iter().zip(connectors).map(|(session, connector)| Driver::new(session, connector, clock));
        Ok(Started { resources: Arc::new(resources), drivers: drivers.collect() })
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

/// A session thread cannot wait for the disk, so the halts that limits cause are saved from here.
fn keep_modes(control: &Control, closing: &AtomicBool) {
    let (mut is_unsaved, mut was_failing) = (false, false);
    loop {
        is_unsaved |= control.shared().unsaved.receiver.recv_timeout(KEEPER_TURN).is_ok();
        let is_last = closing.load(Acquire);
        let saved = if is_unsaved { control.save_modes() } else { Ok(()) };
        is_unsaved = saved.is_err();
        let fault = control.obey_kill_file().and(saved).err();
        if let Some(fault) = fault.as_ref().filter(|_| !was_failing) {
            control.shared().log(Notice::error("state_folder", fault));
        }
        was_failing = fault.is_some();
        if is_last {
            return;
        }
    }
}

impl Drop for Resources {
    fn drop(&mut self) {
        self.closing.store(true, Release);
        self.control.shared().unsaved.sender.try_send(()).ok();
        self.keeper.take().map(JoinHandle::join);
        // A journal that cannot be closed keeps its staging ring, from which the next start recovers it.
        self.writers.drain(..).for_each(|writer| drop(writer.close()));
        lock(&self.ends).clear();
    }
}
