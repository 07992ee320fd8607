//! The engine under test, with its risk checks, throttle, journal and encryption all on.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use boltline::{
    Config, Engine, Event, EventKind, Instrument, InstrumentId, Latency, Order, Price, Qty, Router, SendError,
    TimeInForce,
};
use boltline_sim::{SessionSpec, Simulator, Throttle};
use tempfile::TempDir;

use super::schedule::{Outcome, Target};
use super::{Args, Mode};
use crate::config::PATIENT_SESSIONS;
use crate::failure::{Failure, Result};

const LOGON_TIMEOUT: Duration = Duration::from_secs(30);
/// The highest rate, and the reserve for cancels on top.
const THROTTLE_PER_SECOND: u32 = 130_000;

/// A simulator in this process, and the engine's folder, for as long as this lives.
pub struct Venue {
    _simulator: Simulator,
    _folder: TempDir,
}

impl Venue {
    pub fn start(args: &Args) -> Result<(Config, Self)> {
        let session = SessionSpec::new(600_100_001).throttle(Throttle::new(THROTTLE_PER_SECOND, 1000));
        let simulator =
            Simulator::builder().session(session).history_limit(10_000).start().map_err(Failure::runtime)?;
        let unwritable = |why| Failure::runtime(format_args!("the temporary folder cannot be written: {why}"));
        let folder = TempDir::with_prefix("boltline-bench-").map_err(unwritable)?;
        let pinned = args.session_cpu.map(|cpu| format!("session.cpu = {cpu}")).unwrap_or_default();
        let orders = (args.rate * args.seconds).max(1_000_000);
        let extra = format!("capacity.orders_per_day = {orders}\n{PATIENT_SESSIONS}\n{pinned}");
        let config = Config::load(simulator.write_config_with(&folder, &extra).map_err(unwritable)?)?;
        Ok((config, Self { _simulator: simulator, _folder: folder }))
    }
}

/// Bids one lot at the bottom of the band, immediate or cancel. So each order has one answer, and none rests.
pub struct Trader {
    router: Router,
    engine: Option<Engine>,
    bid: (InstrumentId, Qty, Price),
    origin: Instant,
    /// When it started, in nanoseconds since the Unix epoch. Ids count from here, so that none repeats an earlier run's.
    started_ns: u64,
}

impl Trader {
    /// Returns when every session is ready.
    pub fn start(config: Config, mode: Mode, instrument: Option<InstrumentId>) -> Result<Self> {
        let bid = choose_bid(&config, instrument)?;
        let started_ns = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64;
        let (router, engine) = match mode {
            Mode::Inline => (Router::inline(config.clone())?, None),
            Mode::Ring => {
                let engine = Engine::start(config.clone().without_attaching())?;
                (engine.router(config.strategy_names().next().unwrap_or_default())?, Some(engine))
            }
        };
        let mut trader = Self { router, engine, bid, origin: Instant::now(), started_ns };
        for name in config.session_names() {
            while !trader.router.session(name).is_some_and(|session| trader.router.is_ready(session)) {
                trader.receive(Duration::from_millis(10))?;
                if trader.origin.elapsed() > LOGON_TIMEOUT {
                    return Err(Failure::runtime(format_args!("session {name} is not ready after {LOGON_TIMEOUT:?}")));
                }
            }
        }
        Ok(trader)
    }

    /// Logs out. The stages are complete only once the journals have been closed.
    pub fn stop(self) -> Vec<Latency> {
        let control = self.router.control();
        drop((self.engine, self.router));
        control.latency()
    }

    fn outcome(&self, event: &Event) -> Result<Option<Outcome>> {
        let number = |id: &u64| id.checked_sub(self.started_ns);
        Ok(match event.kind() {
            EventKind::Cancelled { id, .. } | EventKind::Fill { id, leaves: Qty::ZERO, .. } => {
                number(id).map(Outcome::Answered)
            }
            EventKind::Refused { id, refusal, .. } => {
                number(id).map(|_| Outcome::Refused(format!("refused: {refusal}")))
            }
            EventKind::Rejected { id, code, text, .. } => {
                number(id).map(|_| Outcome::Refused(format!("rejected with code {code}: {text}")))
            }
            // An earlier run's last events may still be waiting in the journal.
            EventKind::Down { text, .. } if event.time_ns() >= self.started_ns => {
                return Err(Failure::runtime(format_args!("session {} is down: {text}", event.session())));
            }
            _ => None,
        })
    }
}

fn choose_bid(config: &Config, wanted: Option<InstrumentId>) -> Result<(InstrumentId, Qty, Price)> {
    let bid = |instrument: &Instrument| {
        let (lowest, _) = instrument.band().filter(|_| instrument.is_tradable() && instrument.legs().is_empty())?;
        // A band's edge need not be on a tick.
        let (edge, tick) = (lowest.raw().max(1), instrument.tick().raw());
        let price = Price::from_raw((edge.checked_add(tick - 1)? / tick) * tick);
        Some((instrument.id(), instrument.lot(), price))
    };
    let found = match wanted {
        Some(id) => config.instruments().get(id).and_then(bid),
        None => config.instruments().iter().find_map(bid),
    };
    found.ok_or_else(|| Failure::input("--instrument must be in the masters, simple and tradable, with a price band"))
}

impl Target for Trader {
    fn now_ns(&self) -> u64 {
        self.origin.elapsed().as_nanos() as u64
    }

    fn send(&mut self, number: u64) -> Result<bool> {
        let (instrument, qty, price) = self.bid;
        match self.router.place(Order::buy(self.started_ns + number, instrument, qty, price).tif(TimeInForce::Ioc)) {
            Ok(()) => Ok(true),
            Err(SendError::Full) => Ok(false),
            Err(why) => Err(Failure::runtime(why)),
        }
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Outcome>> {
        let event = if timeout.is_zero() { self.router.poll() } else { self.router.wait(timeout) };
        event.map_or(Ok(None), |event| self.outcome(&event))
    }
}
