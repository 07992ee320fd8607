//! The engine's core joined to the simulator's, on fake time.

use std::time::{Duration, Instant};

use boltline::simulation::{Host, Process, SAMPLE_NOW_NS, Socket, config};
use boltline::{Book, Date, Delta, Event, EventKind, InstrumentId, Instruments, Router, Segment, Status};
use boltline_market::sample::chain;
use boltline_sim::{Action, ConnectionId, Exchange, Gateway, Output, SessionSpec, Throttle};

use crate::failure::{Failure, Result};

pub const MS: u64 = 1_000_000;
pub const SECOND: u64 = 1000 * MS;
pub const SESSION: u32 = 600_100_001;
pub const MESSAGES_A_SECOND: u32 = 200;
/// The clock's step. A request reaches the exchange at the end of one, and its answer is read in the next.
pub const TICK_NS: u64 = MS / 4;
/// The most lots that may trade in a second.
pub const PROTECT_LOTS: usize = 10;

/// The partitions of the chain and its future.
const PARTITIONS: [u16; 2] = [5, 6];
/// The longest that a restarted engine's books are stale.
const BETWEEN_SNAPSHOTS: Duration = Duration::from_millis(100);

/// The chain's future, as a row of its master.
const FUTURE: &str = "9900001,IF,GROVE,25-NOV-2060,0,,20,20,5,EDX,GROVE60NOVFUT,5000000,A,500,2,5,501\n";

#[derive(Clone, Copy)]
pub enum Risk {
    /// No limit but those that are required, and none of the throttle is kept for cancellations.
    Plain,
    /// With fill protection.
    Protected,
    /// With limits on the message rate and the net delta.
    Limited { max_net_delta: i64 },
}

/// There is no TLS or UDP here, so any pin and any address will do.
fn settings(risk: Risk) -> String {
    let limits = match risk {
        Risk::Plain => String::new(),
        Risk::Protected => format!("underlying.GROVE = {{ protect_lots = {PROTECT_LOTS}, protect_window_ms = 1000 }}"),
        Risk::Limited { max_net_delta } => format!(
            "max_messages = {{ count = 150, window_ms = 1000 }}
            underlying.GROVE = {{ max_net_delta = {max_net_delta}, delta_max_age_ms = 60000 }}"
        ),
    };
    let reserve = if matches!(risk, Risk::Plain) { "cancel_reserve_percent = 0" } else { "" };
    let (password, trader_password) = (SessionSpec::PASSWORD, SessionSpec::TRADER_PASSWORD);
    let (trader, pin) = (SESSION + 1, "0".repeat(64));
    let feed = |partition| {
        format!(
            "[[feed]]
            segment = 'equity_derivatives'
            partition = {partition}
            incremental = ['127.0.{partition}.1:1', '127.0.{partition}.1:2']
            snapshot = ['127.0.{partition}.1:3', '127.0.{partition}.1:4']\n"
        )
    };
    let feeds = PARTITIONS.map(feed).concat();
    format!(
        r#"state_dir = "state"
        staging_dir = "staging"
        instruments = []
        account = {{ type = "client", client_code = "C1", algo_id = "MAKER", location_id = 4000011000101100 }}
        capacity = {{ open_orders = 2048, orders_per_day = 16384, executions_per_day = 1024, commands = 4096, events = 4096 }}

        [risk]
        max_order_qty = 1000
        max_order_value = 2000000
        max_open_value = 100000000
        {limits}

        {feeds}
        [[session]]
        name = "s1"
        segment = "equity_derivatives"
        interface = "2.4"
        connection_gateways = ["127.0.0.1:19001"]
        tls_pin_sha256 = "{pin}"
        session_id = {SESSION}
        password_env = "{password}"
        trader_id = {trader}
        trader_password_env = "{trader_password}"
        {reserve}"#
    )
}

pub struct Rig {
    pub exchange: Exchange,
    pub now_ns: u64,
    /// What the strategy has been told, for the caller to take.
    pub events: Vec<Event>,
    host: Host,
    process: Process,
    socket: Socket,
    connection: ConnectionId,
}

impl Rig {
    /// A session that is ready to quote the sample chain, with its whole throttle free.
    pub fn start(risk: Risk) -> Result<Self> {
        let now_ns = SAMPLE_NOW_NS;
        let instruments = Instruments::read([("the chain", (chain() + FUTURE).as_bytes())], Date::ZERO)?;
        let throttle = Throttle::new(MESSAGES_A_SECOND, 1000);
        let session = SessionSpec::new(SESSION).segment(Segment::EquityDerivatives).throttle(throttle);
        let builder = Exchange::builder().instruments(instruments.clone()).session(session).log_requests(true);
        let exchange = builder.feed(true).feed_snapshot_interval(BETWEEN_SNAPSHOTS).build(now_ns)?;
        let mut host = Host::new(config(&settings(risk), instruments)?);
        host.staging_bytes = 4 << 20;
        let mut rig = Self::on(host, exchange, now_ns)?;
        rig.pass(SECOND + 100 * MS)?;
        let is_ready = rig.events.drain(..).any(|event| matches!(event.kind(), EventKind::Ready { .. }));
        if is_ready { Ok(rig) } else { Err(Failure::runtime("the session did not get ready")) }
    }

    /// Kills the engine with no warning, and starts it again on its journal. It has yet to log on, and its
    /// books are stale.
    pub fn restart(self) -> Result<Self> {
        let Self { mut exchange, now_ns, host, process, connection, .. } = self;
        drop(process);
        exchange.close(connection, now_ns);
        while exchange.poll_output().is_some() || exchange.poll_datagram().is_some() {}
        Self::on(host, exchange, now_ns)
    }

    fn on(mut host: Host, mut exchange: Exchange, now_ns: u64) -> Result<Self> {
        let mut process = host.start(now_ns)?;
        let (socket, connection) = connect(&mut process, &mut exchange, now_ns)
            .ok_or_else(|| Failure::runtime("no gateway took the session"))?;
        Ok(Self { exchange, now_ns, events: Vec::new(), host, process, socket, connection })
    }

    pub fn set_delta(&self, instrument: InstrumentId, delta: Delta) -> bool {
        self.process.set_delta(instrument, delta, self.now_ns)
    }

    pub fn router(&mut self) -> &mut Router {
        self.process.router(0)
    }

    pub fn status(&mut self) -> Result<Status> {
        self.process.status(0, self.now_ns).map_err(Failure::runtime)
    }

    /// The feed's book, with all that the exchange has published so far.
    pub fn book(&mut self, instrument: InstrumentId) -> Result<Book> {
        self.hear_feed();
        self.process.book(0, instrument, self.now_ns).ok_or_else(|| Failure::runtime("no feed has the instrument"))
    }

    fn hear_feed(&mut self) {
        let datagrams = Vec::from_iter(std::iter::from_fn(|| self.exchange.poll_datagram()));
        let heard = datagrams.iter().map(|it| (it.source(usize::from(it.partition == PARTITIONS[1])), &it.bytes[..]));
        self.process.hear(heard, self.now_ns);
    }

    pub fn act(&mut self, action: Action) -> Result {
        self.exchange.act(action, self.now_ns).map_err(Failure::runtime)
    }

    /// How many requests the exchange has had.
    pub fn requests(&self) -> u64 {
        self.exchange.counts(SESSION).requests
    }

    pub fn pass(&mut self, span_ns: u64) -> Result {
        (0..span_ns / TICK_NS).try_for_each(|_| self.tick().map(drop))
    }

    /// The feed is read, the session does all that it can, then the exchange does, and then the strategy reads its events.
    /// Returns the real time that the session took.
    pub fn tick(&mut self) -> Result<Duration> {
        while let Some(output) = self.exchange.poll_output() {
            match output {
                Output::Bytes(to, bytes) if to == self.connection => self.socket.inbound.extend(bytes),
                Output::Close(to) if to == self.connection => return Err(Failure::runtime("the exchange hung up")),
                _ => {}
            }
        }
        self.hear_feed();
        let started = Instant::now();
        while self.process.step(0, self.now_ns, &mut self.socket) && self.has_input() {}
        let spent = started.elapsed();
        self.now_ns += TICK_NS;
        self.exchange.advance(self.now_ns);
        self.exchange.receive(self.connection, &self.socket.outbound, self.now_ns);
        self.socket.outbound.clear();
        self.process.writer(0).step().map_err(Failure::runtime)?;
        self.events.extend(std::iter::from_fn(|| self.process.router(0).poll()));
        Ok(spent)
    }

    fn has_input(&self) -> bool {
        self.socket.is_open() && (!self.socket.inbound.is_empty() || self.process.deadline_ns(0) <= self.now_ns)
    }
}

/// Asks the connection gateway, and connects to the gateway that it assigns.
fn connect(process: &mut Process, exchange: &mut Exchange, now_ns: u64) -> Option<(Socket, ConnectionId)> {
    process.step(0, now_ns, &mut Socket::default());
    let asking = exchange.open(Gateway::PrimaryConnection, now_ns)?;
    exchange.receive(asking, &process.take_attempt(0)?.request, now_ns);
    let Output::Bytes(_, answer) = exchange.poll_output()? else { return None };
    let offer = process.read_offer(0, &answer)?;
    let gateway =
        Gateway::ALL.into_iter().find(|&it| offer.gateways().first() == Some(&exchange.address(it).into()))?;
    Some((process.connect(0, now_ns, offer), exchange.open(gateway, now_ns)?))
}
