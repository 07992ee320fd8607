//! The state folder, the journals' writers and the keeper of modes: what an engine needs for as long as any part of it
//! is alive, and gives up when the last part is dropped.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};

use boltline_base::Error;
use boltline_journal::{Opened, Options, Reader, Record, Writer, WriterThread};
use boltline_market::trading_day;
use crossbeam_utils::sync::WaitGroup;

use super::clock::Clock;
use super::driver::Driver;
use super::host;
use super::threads::shed_privileges;
use crate::assembly::{Assembly, Site};
use crate::config::Config;
use crate::control::Control;
use crate::dial::Dialer;
use crate::latency::Stopwatch;
use crate::router::Ends;
use crate::shared::lock;
use crate::state::StateDir;

pub(crate) struct Premises {
    /// Each strategy's ends of the rings, while no router has them.
    pub ends: Mutex<Vec<Option<Ends>>>,
    pub control: Control,
    pub clock: Clock,
    writers: Vec<WriterThread>,
    keeper: Option<JoinHandle<()>>,
    closing: Arc<AtomicBool>,
    _lock: Arc<StateDir>,
}

/// An engine that has replayed its journals, and that nothing drives yet.
pub(crate) struct Started {
    pub premises: Arc<Premises>,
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

impl Premises {
    /// `one_thread` is the strategy whose thread will drive the sessions, if they are to have none of their own.
    pub fn open(config: Config, one_thread: Option<usize>) -> Result<Started, Error> {
        host::try_settings(&config)?;
        let settled = WaitGroup::new();
        let state = Arc::new(StateDir::lock(&config.state_dir)?);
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

        // A dialer refuses a bad CA file, which is better found before a journal has been opened.
        let bells = Arc::new(std::sync::OnceLock::<Vec<Arc<super::Bell>>>::new());
        let dialer = |session: usize| {
            let bells = bells.clone();
            let wake = move || bells.get().into_iter().for_each(|bells| bells[session].ring());
            Dialer::spawn(&config, session, state.clone(), shed_privileges(&config, &settled), wake)
        };
        let dialers: Vec<Dialer> = (0..config.sessions.len()).map(dialer).collect::<Result<_, _>>()?;
        let Assembly { control, sessions, ends, writers } =
            Assembly::new(config, Arc::new(site), run, now_ns, one_thread)?;
        bells.get_or_init(|| control.shared().sessions.iter().map(|session| session.bell.clone()).collect());

        let closing = Arc::new(AtomicBool::new(false));
        let premises = Self {
            ends: Mutex::new(ends.into_iter().map(Some).collect()),
            writers: writers
                .into_iter()
                .enumerate()
                .map(|(session, writer)| write(writer, session, &control, &settled))
                .collect(),
            keeper: Some(keep_modes(control.clone(), closing.clone(), &settled)?),
            control,
            clock,
            closing,
            _lock: state,
        };
        settled.wait();
        if premises.control.config().lock_memory {
            host::lock_memory()?;
        }
        let drivers = sessions.into_iter().zip(dialers).map(|(session, dialer)| Driver::new(session, dialer, clock));
        Ok(Started { premises: Arc::new(premises), drivers: drivers.collect() })
    }
}

fn write(mut writer: Writer, session: usize, control: &Control, settled: &WaitGroup) -> WriterThread {
    let (shared, mut stopwatch) = (control.shared().clone(), Stopwatch::new());
    writer.observe(move |record| stopwatch.see(record, &mut lock(&shared.sessions[session].latency)));
    writer.spawn(shed_privileges(control.config(), settled))
}

/// A session thread cannot wait for the disk, so the halts that limits cause are saved from here.
fn keep_modes(control: Control, closing: Arc<AtomicBool>, settled: &WaitGroup) -> Result<JoinHandle<()>, Error> {
    let on_start = shed_privileges(control.config(), settled);
    let keep = move || {
        on_start();
        let mut is_unsaved = false;
        loop {
            let retry = std::time::Duration::from_secs(if is_unsaved { 1 } else { 3600 });
            is_unsaved |= control.shared().unsaved.receiver.recv_timeout(retry).is_ok();
            let is_last = closing.load(Acquire);
            is_unsaved = is_unsaved && control.save_modes().is_err();
            if is_last {
                return;
            }
        }
    };
    thread::Builder::new().name("bl-keeper".into()).spawn(keep).map_err(cannot_spawn)
}

pub(super) fn cannot_spawn(why: std::io::Error) -> Error {
    Error::runtime(format_args!("a thread cannot be started: {why}"))
}

impl Drop for Premises {
    fn drop(&mut self) {
        self.closing.store(true, Release);
        self.control.shared().unsaved.sender.try_send(()).ok();
        self.keeper.take().map(JoinHandle::join);
        // A journal that cannot be closed keeps its staging ring, from which the next start recovers it.
        self.writers.drain(..).for_each(|writer| drop(writer.close()));
        lock(&self.ends).clear();
    }
}
