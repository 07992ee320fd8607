//! A long run: one strategy quotes at the throttle's rate and hedges its fills, on default settings and fake time.
//!
//! The state folder is a real one, and the engine is restarted now and then. At the end the engine, the strategy's own sum
//! of its fills and the exchange must agree.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fmt, fs};

use boltline::simulation::{DiskHost, Process, SAMPLE_CONFIG, SAMPLE_NOW_NS, Socket, config};
use boltline::{EventKind, InstrumentId, Order, Price, Qty, Quote, Reason, Side, TimeInForce};
use boltline_market::sample::{self, ASTER, BANYAN};
use boltline_sim::{Action, ConnectionId, Exchange, Gateway, Interface, Output, SessionSpec, Throttle};

use crate::dice::Dice;
use crate::plan::MS;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const SESSION: u32 = 600_100_001;
/// Requests a second.
const THROTTLE: u32 = 200;
const STEP_NS: u64 = 2 * MS;
const STEPS_A_MINUTE: u64 = 60_000 * MS / STEP_NS;
/// A quote is hit about five times a second.
const STEPS_A_HIT: usize = 100;
const RESTARTS: u64 = 5;

/// What a run has measured.
#[derive(Debug, Default)]
pub struct Day {
    /// Requests that the exchange has had.
    pub requests: u64,
    /// Fills of quotes and hedges.
    pub fills: u64,
    /// Bytes that crossed the socket, both ways.
    pub wire_bytes: u64,
    /// The journal's length at the end.
    pub journal_bytes: u64,
    /// For each restart: how long it took, and the process's resident MiB before it, with the simulator's.
    pub restarts: Vec<(Duration, u64)>,
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { requests, fills, wire_bytes, journal_bytes, restarts } = self;
        let (megabytes, share) = (journal_bytes / 1_000_000, *journal_bytes as f64 / *wire_bytes as f64);
        writeln!(
            f,
            "{requests} requests and {fills} fills; a journal of {megabytes} MB, {share:.2} times the wire's bytes"
        )?;
        restarts.iter().try_for_each(|(took, mib)| writeln!(f, "at {mib} MiB, a restart took {took:.2?}"))
    }
}

/// Trades for so many minutes, with its state in `folder`.
pub fn trade_a_day(minutes: u64, folder: &Path) -> Result<Day> {
    let defaults = Vec::from_iter(SAMPLE_CONFIG.lines().filter(|line| !line.starts_with("capacity"))).join("\n");
    let mut host = DiskHost::new(config(&defaults, sample::instruments())?, folder, SAMPLE_NOW_NS)?;
    let session = SessionSpec::new(SESSION).interface(Interface::V2_3).throttle(Throttle::new(THROTTLE, 1000));
    let exchange = Exchange::builder().session(session).history_limit(10_000).build(SAMPLE_NOW_NS)?;
    let mut desk =
        Desk { exchange, now_ns: SAMPLE_NOW_NS, dice: Dice::new(1), maker: Maker::default(), day: Day::default() };
    let mut run = desk.connect(host.start(desk.now_ns)?)?;
    for part in 0..=RESTARTS {
        for step in 0..minutes * STEPS_A_MINUTE / (RESTARTS + 1) {
            desk.trade(&mut run)?;
            if step % 1000 == 0 {
                host.keep_checkpoints()?;
            }
        }
        if part < RESTARTS {
            // Every other one is `kill -9`, with the last requests unanswered.
            desk.exchange.close(run.connection, desk.now_ns);
            if part % 2 == 0 {
                drop(run)
            } else {
                run.process.close()?
            }
            let (mib, began) = (resident_mib()?, Instant::now());
            let process = host.start(desk.now_ns)?;
            desk.day.restarts.push((began.elapsed(), mib));
            desk.now_ns += 1000 * MS;
            run = desk.connect(process)?;
        }
    }
    (0..STEPS_A_MINUTE / 10).try_for_each(|_| desk.pass(&mut run))?;
    desk.compare(&mut run.process)?;
    run.process.close()?;
    Ok(Day { requests: desk.exchange.counts(SESSION).requests, journal_bytes: host.keep_checkpoints()?, ..desk.day })
}

/// The most so far.
fn resident_mib() -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    Ok(kib.ok_or("no VmHWM")?.parse::<u64>()? / 1024)
}

struct Run {
    process: Process,
    socket: Socket,
    connection: ConnectionId,
}

struct Desk {
    exchange: Exchange,
    now_ns: u64,
    dice: Dice,
    maker: Maker,
    day: Day,
}

#[derive(Default)]
struct Maker {
    /// The sums of its fills.
    positions: BTreeMap<u64, i64>,
    last_id: u64,
    /// The sides of the fills that it has yet to hedge.
    unhedged: Vec<Side>,
}

impl Desk {
    fn connect(&mut self, mut process: Process) -> Result<Run> {
        process.step(0, self.now_ns, &mut Socket::default());
        let first = self.exchange.open(Gateway::PrimaryConnection, self.now_ns).ok_or("refused")?;
        let attempt = process.take_attempt(0).ok_or("the session did not try to connect")?;
        self.exchange.receive(first, &attempt.request, self.now_ns);
        let offer = process.read_offer(0, &self.output(first)).ok_or("no offer")?;
        let socket = process.connect(0, self.now_ns, offer);
        Ok(Run { process, socket, connection: self.exchange.open(Gateway::Primary, self.now_ns).ok_or("refused")? })
    }

    fn output(&mut self, connection: ConnectionId) -> Vec<u8> {
        let bytes = |output| match output {
            Output::Bytes(to, bytes) if to == connection => bytes,
            _ => Vec::new(),
        };
        std::iter::from_fn(|| self.exchange.poll_output()).flat_map(bytes).collect()
    }

    /// The strategy reprices and hedges, and now and then somebody trades with its quote.
    fn trade(&mut self, run: &mut Run) -> Result {
        let (one, middle) = (Qty::new(1), 100_000 + 5 * self.dice.within(-20..=20) as i32);
        let quote = Quote::new(ASTER).bid(Qty::new(10), Price::paise(middle - 200));
        run.process.router(0).declare(quote.offer(Qty::new(10), Price::paise(middle + 200)))?;
        if self.dice.below(STEPS_A_HIT) == 0 {
            let (side, rupees) = self.dice.pick(&[(Side::Buy, 1010), (Side::Sell, 990)]);
            self.outside(ASTER, side, rupees, false)?;
        }
        while let Some(side) = self.maker.unhedged.pop() {
            self.outside(BANYAN, side, 250, true)?;
            self.maker.last_id += 1;
            let hedge = match side {
                Side::Buy => Order::sell(self.maker.last_id, BANYAN, one, Price::rupees(250)),
                Side::Sell => Order::buy(self.maker.last_id, BANYAN, one, Price::rupees(250)),
            };
            run.process.router(0).place(hedge.tif(TimeInForce::Ioc))?;
        }
        self.pass(run)
    }

    fn outside(&mut self, instrument: InstrumentId, side: Side, rupees: i32, rests: bool) -> Result {
        let order = Action::Outside { instrument, side, qty: Qty::new(1), price: Price::rupees(rupees), rests };
        self.exchange.act(order, self.now_ns)?;
        Ok(())
    }

    /// The engine reads the last step's answers, and the exchange this step's requests.
    fn pass(&mut self, run: &mut Run) -> Result {
        self.now_ns += STEP_NS;
        self.exchange.advance(self.now_ns);
        let answers = self.output(run.connection);
        run.process.feed(0, self.now_ns, &mut run.socket, &answers);
        let requests = std::mem::take(&mut run.socket.outbound);
        self.exchange.receive(run.connection, &requests, self.now_ns);
        self.day.wire_bytes += (requests.len() + answers.len()) as u64;
        run.process.writer(0).step()?;
        while let Some(event) = run.process.router(0).poll() {
            match *event.kind() {
                EventKind::QuoteFill { instrument, side, qty, .. }
                | EventKind::Fill { instrument, side, qty, .. }
                | EventKind::Correction { instrument, side, qty, .. } => {
                    *self.maker.positions.entry(instrument.get()).or_default() += side.sign() * qty.get();
                    self.maker.unhedged.extend((instrument == ASTER).then_some(side));
                    self.day.fills += 1;
                }
                EventKind::Refused { refusal, .. } | EventKind::QuoteRefused { refusal, .. }
                    if matches!(refusal.reason(), Reason::NotReady | Reason::Throttle) => {}
                EventKind::Refused { .. }
                | EventKind::QuoteRefused { .. }
                | EventKind::Rejected { .. }
                | EventKind::Alarm { .. }
                | EventKind::Down { .. }
                | EventKind::Mode { .. } => return Err(format!("{event:?}").into()),
                _ => {}
            }
        }
        Ok(())
    }

    fn compare(&mut self, process: &mut Process) -> Result {
        let status = process.status(0, self.now_ns)?;
        for instrument in [ASTER, BANYAN] {
            let heard = Qty::new(self.maker.positions.get(&instrument.get()).copied().unwrap_or(0));
            let all = [self.exchange.position(instrument), status.strategy_position(instrument), heard];
            if all != [heard; 3] {
                return Err(format!("in {instrument} the exchange, the engine and the strategy have {all:?}").into());
            }
        }
        let (ours, theirs) = (status.open_orders().len(), self.exchange.open_quotes(SESSION).len());
        match self.exchange.violations() {
            [violation, ..] => Err(format!("against the manual: {violation}").into()),
            [] if ours != theirs => Err(format!("the engine has {ours} sides open, and the exchange {theirs}").into()),
            [] => Ok(()),
        }
    }
}
