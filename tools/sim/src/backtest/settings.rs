//! A backtest's settings, and the exchange that they make.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use boltline::simulation::{self, Offline, SAMPLE_NOW_NS};
use boltline::{Error, Instrument, Instruments, Price, Router, Segment};

use super::Backtest;
use super::folder::Folder;
use super::world::{Plan, World};
use crate::builder::nanos;
use crate::exchange::{DAY_NS, ReplaySettings, first_time_ns};
use crate::{Exchange, Liquidity, SessionSpec, Throttle};

const MAX_LATENCY: Duration = Duration::from_secs(1);
/// The sessions are given this long to log on before a recording begins, and so many round trips.
const LOGON_NS: u64 = 100_000_000;
const LOGON_ROUND_TRIPS: u64 = 64;
/// How long the simulator's own market lasts unless a duration is given.
const USUAL_DURATION: Duration = Duration::from_secs(60);
/// How many of each segment's instruments trade in the simulator's own market unless others are named.
const LIVELY: usize = 10;
/// No connection is lost here, so the exchange need keep little for retransmission.
const HISTORY: usize = 4_096;
/// The engine keeps every book from the start, and a recording's gap ends with a snapshot of its own.
const SNAPSHOT_INTERVAL: Duration = Duration::from_secs(60);

/// Sets up a [`Backtest`]. Left alone, it runs the first strategy for a minute on the simulator's own market.
#[derive(Clone, Debug)]
#[must_use]
pub struct BacktestBuilder {
    config: PathBuf,
    strategy: Option<String>,
    recording: Option<PathBuf>,
    liquidity: Option<Liquidity>,
    seed: u64,
    start_ns: u64,
    duration: Option<Duration>,
    latency: [Duration; 2],
    throttle: Throttle,
    is_high_frequency: bool,
    folder: Option<PathBuf>,
}

impl BacktestBuilder {
    pub(super) fn new(config: PathBuf) -> Self {
        Self {
            config,
            strategy: None,
            recording: None,
            liquidity: None,
            seed: 1,
            start_ns: SAMPLE_NOW_NS,
            duration: None,
            latency: [Duration::from_micros(50); 2],
            throttle: Throttle::new(1_000, 1_000),
            is_high_frequency: false,
            folder: None,
        }
    }

    /// The `[[strategy]]` whose router is wanted. The default is the first.
    pub fn strategy(self, name: impl Into<String>) -> Self {
        Self { strategy: Some(name.into()), ..self }
    }

    /// Trades against a pcap from `boltline feed record`, at its own times, in place of the simulator's own market. The
    /// configuration's masters should be those of its day.
    pub fn recording(self, path: impl Into<PathBuf>) -> Self {
        Self { recording: Some(path.into()), ..self }
    }

    /// The simulator's own market. The default trades up to 10 instruments of each segment that has a session.
    pub fn liquidity(self, liquidity: Liquidity) -> Self {
        Self { liquidity: Some(liquidity), ..self }
    }

    /// The seed of the simulator's own market, and of the exchange's identifiers. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// When the simulator's own market opens, in nanoseconds since the Unix epoch. The default is 10:00 in Mumbai on
    /// 11 August 2026.
    pub fn start_ns(self, start_ns: u64) -> Self {
        Self { start_ns, ..self }
    }

    /// Ends after this much fake time, at most a day. The default is the whole recording, or else a minute.
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// How long a request takes to reach the exchange, and an answer or market data to come back. Each is at most a
    /// second, and by default 50 µs.
    pub fn latency(self, to_exchange: Duration, from_exchange: Duration) -> Self {
        Self { latency: [to_exchange, from_exchange], ..self }
    }

    /// Each session's throttle. The default is 1,000 messages a second.
    pub fn throttle(self, throttle: Throttle) -> Self {
        Self { throttle, ..self }
    }

    /// Whether the sessions are high-frequency ones, which have lean orders only. By default they are not.
    pub fn high_frequency(self, on: bool) -> Self {
        Self { is_high_frequency: on, ..self }
    }

    /// Keeps the journals in this folder, which `boltline journal` reads as a state folder. It must be new or empty, or
    /// an earlier backtest's, whose journals are replaced. It is locked until [`Backtest::finish`], and refused if an
    /// engine has ever run in it. By default the journals are temporary.
    pub fn folder(self, path: impl Into<PathBuf>) -> Self {
        Self { folder: Some(path.into()), ..self }
    }

    /// Gives the strategy's router, and the handle that ends the backtest.
    ///
    /// # Errors
    /// If a setting, the configuration, the recording or the folder cannot be used.
    pub fn start(self) -> Result<(Router, Backtest), Error> {
        self.check()?;
        let [to_ns, from_ns] = self.latency.map(nanos);
        let opens_ns = self.recording.as_deref().map_or(Ok(self.start_ns), first_time_ns).map_err(Error::config)?;
        let lead_ns = if self.recording.is_some() { LOGON_NS + LOGON_ROUND_TRIPS * (to_ns + from_ns) } else { 0 };
        let now_ns = opens_ns.checked_sub(lead_ns).filter(|now_ns| (DAY_NS..u64::MAX / 4).contains(now_ns));
        let now_ns =
            now_ns.ok_or_else(|| Error::config(format_args!("no market opens at {opens_ns} ns since 1970")))?;
        let offline = Offline::load(&self.config, self.strategy.as_deref(), SessionSpec::PASSWORD, now_ns)?;
        let exchange = self.exchange(&offline, now_ns - from_ns, lead_ns + from_ns)?;
        let duration = self.duration.or(self.recording.is_none().then_some(USUAL_DURATION));
        let config = offline.config();
        // The masters are of no other day than a made-up market's.
        let stale = Vec::from_iter(config.instruments().stale_files().iter().map(boltline_base::printable));
        let mut warnings = config.warnings().to_vec();
        warnings.retain(|warning| self.recording.is_some() || !stale.contains(warning));
        let plan = Plan {
            folder: Folder::prepare(self.folder.as_deref(), config.state_dir())?,
            members: offline.members(),
            feeds: config.feeds().iter().map(|feed| (feed.segment, feed.partition)).collect(),
            warnings,
            throttle: self.throttle,
            recording: self.recording,
            to_ns,
            from_ns,
            start_ns: now_ns,
            opens_ns,
            end_ns: duration.map_or(u64::MAX, |duration| opens_ns + nanos(duration)),
        };
        let (process, mut router) = offline.start(plan.folder.path(), now_ns)?;
        let world = Arc::new(Mutex::new(World::new(plan, process, exchange)));
        simulation::attach(&mut router, world.clone());
        Ok((router, Backtest { world }))
    }

    fn check(&self) -> Result<(), Error> {
        let fault = match () {
            _ if self.latency.iter().any(|&latency| latency > MAX_LATENCY) => "latency is at most a second each way",
            _ if self.duration.is_some_and(|duration| nanos(duration) > DAY_NS) => "duration is at most a day",
            _ if self.recording.is_some() && self.liquidity.is_some() => "market is a recording or liquidity, not both",
            _ => return Ok(()),
        };
        Err(Error::config(format_args!("a backtest's {fault}")))
    }

    fn exchange(&self, offline: &Offline, now_ns: u64, delay_ns: u64) -> Result<Exchange, Error> {
        let (instruments, members) = (offline.config().instruments(), offline.members());
        let mut builder = Exchange::builder().instruments(instruments.clone()).seed(self.seed).history_limit(HISTORY);
        builder = builder.feed(true).feed_snapshot_interval(SNAPSHOT_INTERVAL);
        builder.feed.has_one_line = true;
        // The engine must never take a quiet market for a dead feed.
        let silences_ns = offline.config().feeds().iter().map(|feed| feed.settings.silence_ns / 2);
        builder.feed.heartbeat_ns = silences_ns.fold(builder.feed.heartbeat_ns, u64::min);
        for member in &members {
            let spec = SessionSpec::new(member.id).segment(member.segment).throttle(self.throttle);
            let spec = member.traders.iter().fold(spec, |spec, &id| spec.trader(id, SessionSpec::PASSWORD));
            builder = builder.session(if self.is_high_frequency { spec.high_frequency() } else { spec });
        }
        if let Some(path) = self.recording.clone() {
            builder.replay = Some(ReplaySettings { path, segments: offline.feed_addresses(), delay_ns });
        } else {
            let segments = Segment::ALL.into_iter().filter(|&it| members.iter().any(|member| member.segment == it));
            let usual =
                || Liquidity::new(segments.flat_map(|segment| lively(instruments, segment)).map(Instrument::id));
            builder = builder.liquidity(self.liquidity.clone().unwrap_or_else(usual));
        }
        builder.build(now_ns).map_err(Error::config)
    }
}

/// Shares and futures with ordinary prices come first.
fn lively(instruments: &Instruments, segment: Segment) -> impl Iterator<Item = &Instrument> {
    let usable = instruments.iter().filter(|it| it.segment() == segment && it.is_tradable() && it.close().is_some());
    let mut usable = Vec::from_iter(usable);
    usable.sort_by_key(|it| (it.option_type().is_some(), it.close() < Some(Price::rupees(100))));
    usable.into_iter().take(LIVELY)
}
