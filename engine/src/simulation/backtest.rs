//! The engine's side of a backtest: an ordinary configuration, journals on disk, and a router on fake time.

use std::collections::BTreeMap;
use std::io::Read;
use std::net::SocketAddrV4;
use std::path::Path;
use std::sync::{Arc, Mutex};

use boltline_base::record::create_folder;
use boltline_base::{Error, Password};
use boltline_feed::Source;
use boltline_journal::{Opened, Options, Position, Reader, Record};
use boltline_market::{InstrumentId, Price, Segment, trading_day};

use super::Process;
use crate::assembly::Assembly;
use crate::config::{Config, Environment, FeedConfig, Idle};
use crate::control::Site;
use crate::journal::Folder;
use crate::market_data::MarketData;
use crate::router::{FakeTime, Router};
use crate::sync::lock;

/// The writers are stepped whenever they have much to do, so a small staging ring is enough.
const STAGING_BYTES: usize = 8 << 20;

/// An ordinary configuration, made fit to run with no exchange.
pub struct Offline {
    config: Config,
    strategy: usize,
}

/// What an exchange must know of a configured session.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its name in the configuration.
    pub name: String,
    /// Its id.
    pub id: u32,
    /// Its segment.
    pub segment: Segment,
    /// Its traders' ids.
    pub traders: Vec<u32>,
}

impl Offline {
    /// Reads the file as on the day of `now_ns`. Every account gets `password`. With no `[[feed]]`, every partition of a
    /// segment that has a session gets one. `strategy` is the first if it is `None`.
    pub fn load(path: &Path, strategy: Option<&str>, password: &str, now_ns: u64) -> Result<Self, Error> {
        let mut config = Config::load_for_backtest(path, trading_day(now_ns))?.without_attaching();
        let strategy = strategy.map_or(Ok(0), |name| config.strategy_index(name))?;
        let password = boltline_base::Source::Given(Password::new(password)?);
        for session in &mut config.sessions {
            for credential in session.traders.iter_mut().chain([&mut session.session]) {
                (credential.password, credential.new) = (password.clone(), None);
            }
        }
        // The other strategies never poll.
        let others = config.strategies.iter_mut().enumerate().filter(|(index, _)| *index != strategy);
        others.for_each(|(_, other)| other.lease_ms = None);
        config.feeds = FeedConfig::for_backtest(&config);
        let config = Config { environment: Environment::Simulation, trading_day: None, idle: Idle::Spin, ..config };
        Ok(Self { config, strategy })
    }

    /// The configuration, whose state folder is still the live one.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The sessions, in order.
    pub fn members(&self) -> Vec<Member> {
        Vec::from_iter(self.config.sessions.iter().map(|it| Member {
            name: it.name.clone(),
            id: it.session.id,
            segment: it.segment,
            traders: it.traders.iter().map(|trader| trader.id).collect(),
        }))
    }

    /// The segment of each address that the `[[feed]]` tables name.
    pub fn feed_addresses(&self) -> Vec<(SocketAddrV4, Segment)> {
        let feeds = self.config.feeds.iter();
        feeds.flat_map(|feed| feed.endpoints().map(|(.., endpoint)| (endpoint.address, feed.segment))).collect()
    }

    /// Begins a run whose journals are in `folder`, which the caller has locked and which has none of that day. Give
    /// the router to [`attach`].
    pub fn start(self, folder: &Path, now_ns: u64) -> Result<(Process, Router), Error> {
        let (config, day) = (Config { state_dir: folder.into(), ..self.config }, trading_day(now_ns));
        create_folder(&folder.join(day.to_string()))?;
        let options =
            |path| Options { state_dir: folder.into(), path, staging_dir: folder.into(), staging_bytes: STAGING_BYTES };
        let journals = config.session_names().map(|name| options(Folder::new(folder).journal(day, name)));
        let site = Journals { options: journals.collect(), modes: Mutex::default() };
        let run = (now_ns / 1_000_000_000) as u32;
        let mut process = Process::new(Assembly::new(config, Arc::new(site), run, now_ns, None)?, false, now_ns);
        let router = process.routers.remove(self.strategy);
        Ok((process, router))
    }
}

/// A state folder that has journals and nothing else.
struct Journals {
    options: Vec<Options>,
    modes: Mutex<BTreeMap<String, String>>,
}

impl Site for Journals {
    fn open_journal(
        &self,
        session: usize,
        _: Option<&Position>,
        replay: &mut dyn FnMut(Record<'_>),
    ) -> Result<Opened, Error> {
        boltline_journal::open_repeatably(&self.options[session], replay).map_err(Error::runtime)
    }

    fn read_journal(&self, session: usize) -> Option<Reader> {
        Reader::open(&self.options[session].path).ok()
    }

    fn read_checkpoint(&self, _: usize) -> Option<Box<dyn Read>> {
        None
    }

    fn save_checkpoint(&self, _: usize, _: &[u8]) -> Result<(), Error> {
        Err(Error::runtime("a backtest keeps no checkpoint"))
    }

    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error> {
        Ok(lock(&self.modes).clone())
    }

    fn save_modes(&self, modes: &BTreeMap<String, String>) -> Result<(), Error> {
        lock(&self.modes).clone_from(modes);
        Ok(())
    }
}

/// All of a backtest but its router. It owns the [`Process`] and the time.
pub trait World: Send + 'static {
    /// The engine.
    fn process(&mut self) -> &mut Process;
    /// The time.
    fn now_ns(&self) -> u64;
    /// Lets time pass until `until_ns`, or until `has_event`, or for a bounded amount of work.
    fn pass(&mut self, until_ns: u64, has_event: &dyn Fn() -> bool);
    /// Brings the journals' files up to date.
    fn write_journals(&mut self);
}

/// Puts the router on the world's time.
pub fn attach(router: &mut Router, world: Arc<Mutex<impl World>>) {
    let now_ns = lock(&world).now_ns();
    router.run_on(Box::new(world), now_ns);
}

impl<W: World> FakeTime for Arc<Mutex<W>> {
    fn pass(&mut self, until_ns: u64, has_event: &dyn Fn() -> bool) -> u64 {
        let mut world = lock(self);
        world.pass(until_ns, has_event);
        world.now_ns()
    }

    fn with_feed(&mut self, ask: &mut dyn FnMut(&mut MarketData, u64)) {
        let mut world = lock(self);
        let now_ns = world.now_ns();
        world.process().market.iter_mut().for_each(|market| ask(market, now_ns));
    }

    fn write_journals(&mut self) {
        lock(self).write_journals();
    }
}

impl Process {
    /// Gives the feed a datagram. Call [`hear`](Self::hear) after the last that has come.
    #[inline]
    pub fn receive(&mut self, source: Source, datagram: &[u8], now_ns: u64) {
        self.market.iter_mut().for_each(|market| market.receive(source, datagram, now_ns));
    }

    /// When the feed must next have a turn, if nothing arrives.
    #[inline]
    pub fn feed_deadline_ns(&self) -> u64 {
        self.market.as_ref().map_or(u64::MAX, MarketData::deadline_ns)
    }

    /// The price that the feed gives an instrument, leaving our own orders out.
    pub fn market_price(&self, instrument: InstrumentId) -> Option<Price> {
        self.market.as_ref()?.reference(instrument)
    }

    /// Whether a session has stopped for good.
    #[inline]
    pub fn session_has_ended(&self, session: usize) -> bool {
        self.sessions[session].has_ended()
    }

    /// Whether a session's journal writer should be stepped before the session is again.
    pub fn is_writer_due(&mut self, session: usize) -> bool {
        self.sessions[session].journal().is_some_and(|it| 16 * it.backlog_bytes() > it.ring_bytes())
    }

    /// Closes the journals and ends the feed. The sessions must have ended.
    pub fn close_journals(&mut self) -> Result<(), Error> {
        self.market = None;
        self.writers.drain(..).try_for_each(|writer| writer.close().map_err(Error::runtime))
    }
}
