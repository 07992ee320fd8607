//! The real sessions, routers, controls and journals, with no thread, socket, clock or disk.
//!
//! **Internal to Boltline**, for its own proofs and fuzzing. It may change in any release.
//!
//! A [`Host`] is what outlives a crash, and a [`Process`] is one run on it. The caller gives the time, moves bytes through
//! each [`Socket`], answers each [`Attempt`], and steps the journals' writers. Dropping a process is `kill -9`.
//!
//! ```
//! use boltline::simulation::{Host, SAMPLE_CONFIG, SAMPLE_NOW_NS as NOW, config};
//! use boltline::{EventKind, Order, Price, Qty};
//!
//! let mut host = Host::new(config(SAMPLE_CONFIG, boltline_market::sample::instruments())?);
//! let mut process = host.start(NOW)?;
//! let mut socket = process.log_on(0, NOW);
//! assert!(std::iter::from_fn(|| process.router(0).poll()).any(|it| matches!(it.kind(), EventKind::Ready { .. })));
//!
//! process.router(0).place(Order::buy(1, 990001, Qty::new(10), Price::rupees(1000)))?;
//! process.step(0, NOW, &mut socket);
//! assert!(!socket.outbound.is_empty());
//!
//! process.feed(0, NOW, &mut socket, b"not a message");
//! assert!(!socket.is_open());
//!
//! drop(process);
//! assert_eq!(host.start(NOW)?.status(0, NOW)?.open_orders().len(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backtest;
mod facts;
mod gateway;
mod inline;
mod on_disk;
mod process;

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::{Arc, Mutex};

use boltline_base::Error;
use boltline_journal::memory::Machine;
use boltline_journal::{Opened, Position, Reader, Record};
use boltline_market::{Instruments, trading_day};

pub use self::backtest::{Member, Offline, World, attach};
pub use self::facts::{Counter, message_in};
pub use self::on_disk::DiskHost;
pub use self::process::{Attempt, Offer, Process, Socket};
use crate::assembly::Assembly;
use crate::checkpoint::{self, Replayed};
use crate::config::{Config, Surroundings};
use crate::control::Site;
pub use crate::state::is_state_folder;
use crate::sync::lock;

/// 10:00 in Mumbai on 11 August 2026.
pub const SAMPLE_NOW_NS: u64 = 1_786_422_600 * 1_000_000_000;

/// One equity session and one strategy, with small tables.
pub const SAMPLE_CONFIG: &str = r#"
state_dir = "state"
staging_dir = "staging"
instruments = []
account = { type = "client", client_code = "C1", algo_id = "ALGO1", location_id = 4000011000101100 }
risk = { max_order_qty = 100000, max_order_value = 100000000, max_open_value = 1000000000, allow_market_orders = true }
capacity = { open_orders = 64, orders_per_day = 512, executions_per_day = 512, commands = 16, events = 16, journal_mib = 1 }

[[session]]
name = "eq1"
segment = "equity"
interface = "2.3"
connection_gateways = ["127.0.0.1:19001"]
session_id = 600100001
password_env = "Session#1"
trader_id = 600100002
trader_password_env = "Trader#01"
"#;

/// Reads a configuration that names no file. The value of each environment variable is its own name.
pub fn config(text: &str, instruments: Instruments) -> Result<Config, Error> {
    let (variable, today) = (&|name: &str| Some(name.into()), trading_day(SAMPLE_NOW_NS));
    let around = Surroundings { name: "the configuration", base_dir: Path::new(""), variable, today };
    Config::parse_in(text, &around)?.with_instruments(instruments)
}

/// A machine that runs the engine, one [`Process`] after another.
pub struct Host {
    /// What the next process starts with.
    pub config: Config,
    /// Each session's disk and staging ring, on which to cut the power, fill the disk or plant a journal.
    pub journals: Vec<Machine>,
    /// The size of each staging ring, in place of `journal_mib`.
    pub staging_bytes: usize,
    /// Whether the first strategy's thread drives the sessions. See [`Process::finish_call`].
    pub is_inline: bool,
    /// Each session's checkpoint, by its place.
    pub checkpoints: Arc<Mutex<BTreeMap<usize, Vec<u8>>>>,
    modes: Arc<Mutex<BTreeMap<String, String>>>,
    runs: u32,
}

impl Host {
    /// A host with empty disks.
    pub fn new(config: Config) -> Self {
        let journals = config.sessions.iter().map(|_| Machine::new()).collect();
        Self {
            config,
            journals,
            staging_bytes: 256 << 10,
            is_inline: false,
            checkpoints: Arc::default(),
            modes: Arc::default(),
            runs: 0,
        }
    }

    /// Replays the journals and begins a run. The last process must have been dropped.
    pub fn start(&mut self, now_ns: u64) -> Result<Process, Error> {
        self.runs += 1;
        let assembly =
            Assembly::new(self.config.clone(), Arc::new(self.site()), self.runs, now_ns, self.is_inline.then_some(0))?;
        Ok(Process::new(assembly, self.is_inline, now_ns))
    }

    /// Brings a session's checkpoint up to the end of its journal's file, as the engine's own thread would.
    pub fn checkpoint(&self, session: usize) -> Result<(), Error> {
        checkpoint::make(&self.config, session, &self.site(), u64::MAX, &|| true).map(drop)
    }

    /// Whether the next start would read a session's checkpoint.
    pub fn has_a_checkpoint(&self, session: usize) -> bool {
        Replayed::latest(&self.config, session, &self.site()).position.is_some()
    }

    /// Loses the whole state folder.
    pub fn lose_folder(&mut self) {
        self.journals.iter().for_each(Machine::remove_file);
        (self.checkpoints, self.modes) = Default::default();
    }

    fn site(&self) -> Memory {
        let (checkpoints, modes) = (self.checkpoints.clone(), self.modes.clone());
        Memory { journals: self.journals.clone(), bytes: self.staging_bytes, checkpoints, modes }
    }

    /// What [`Process::facts`] would say of a session that was rebuilt from its journal's file as that is now, and perhaps
    /// its checkpoint.
    pub fn replayed_facts(&self, session: usize, uses_checkpoint: bool) -> Result<Vec<String>, Error> {
        let Replayed { mut replay, mut ledger, position } = match uses_checkpoint {
            true => Replayed::latest(&self.config, session, &self.site()),
            false => Replayed::nothing(&self.config, session),
        };
        let mut reader = self.journals[session].reader();
        position.map(|position| reader.seek(&position)).transpose().map_err(Error::runtime)?;
        while let Some(record) = reader.next().map_err(Error::runtime)? {
            replay.apply(&mut ledger, record);
        }
        Ok(facts::of(&ledger))
    }
}

struct Memory {
    journals: Vec<Machine>,
    bytes: usize,
    checkpoints: Arc<Mutex<BTreeMap<usize, Vec<u8>>>>,
    modes: Arc<Mutex<BTreeMap<String, String>>>,
}

impl Site for Memory {
    fn open_journal(
        &self,
        session: usize,
        from: Option<&Position>,
        replay: &mut dyn FnMut(Record<'_>),
    ) -> Result<Opened, Error> {
        self.journals[session].open_from(self.bytes, from, replay).map_err(Error::runtime)
    }

    fn read_journal(&self, session: usize) -> Option<Reader> {
        Some(self.journals[session].reader())
    }

    fn read_checkpoint(&self, session: usize) -> Option<Box<dyn Read>> {
        Some(Box::new(Cursor::new(lock(&self.checkpoints).get(&session)?.clone())))
    }

    fn save_checkpoint(&self, session: usize, bytes: &[u8]) -> Result<(), Error> {
        lock(&self.checkpoints).insert(session, bytes.to_vec());
        Ok(())
    }

    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error> {
        Ok(lock(&self.modes).clone())
    }

    fn save_modes(&self, modes: &BTreeMap<String, String>) -> Result<(), Error> {
        lock(&self.modes).clone_from(modes);
        Ok(())
    }
}
