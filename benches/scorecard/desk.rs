//! The engine as every row uses it: through its public API, with risk, throttle, journal and encryption on.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use boltline::journal::Folder;
use boltline::{
    Config, Engine, Event, EventKind, Idle, Instrument, Instruments, Order, OrderType, Price, Qty, Router, Segment,
    SendError, Side,
};
use tempfile::TempDir;

use crate::responder::{self, CERTIFICATE, CONNECTION_GATEWAY};
use crate::{Result, chain, clock, limits, machine, probe};

pub const PARTITION: u16 = 1;
pub const PRODUCT: i32 = 11;
/// Only a run that has failed waits this long.
pub const PATIENCE: Duration = Duration::from_secs(120);
pub const QTY: Qty = Qty::new(10);
pub const PRICE: Price = Price::rupees(1000);

pub const CONFIG_FILE: &str = "boltline.toml";
pub const FIRST_INSTRUMENT: u64 = 500_000;
/// How many requests go out together when only their effect matters.
pub const BATCH: u64 = 50;

/// The desk has both sessions, and the other set-up only the first.
pub const SESSIONS: [&str; 2] = ["first", "second"];
pub const STRATEGY: &str = "s0";
const CLIENT: &str = "K1";
/// Without the option chain, this many shares are listed, and this many of them trade.
const SHARES: u64 = 10_000;
const TRADED_SHARES: u64 = 100;

#[derive(Clone, Copy)]
pub struct Setup {
    /// Whether the session has a thread of its own, behind rings.
    pub has_rings: bool,
    /// Whether io_uring is turned off, where by default it would be used.
    pub reads_always: bool,
    /// Whether the strategies are in other processes.
    pub attaches: bool,
    pub idle: Idle,
    /// With this many options, it is the desk: two sessions, the option chain and every limit. Otherwise it is one
    /// session on equity, with the firm's limits alone.
    pub options: Option<u64>,
    /// Whether it runs under valgrind, where spinning for an answer would starve the responder.
    pub is_counted: bool,
    /// The keys of `[capacity]`.
    pub capacity: &'static str,
    /// The loopback ports of its feed, if it has one: incrementals A and B, then snapshots A and B.
    pub feed: Option<[u16; 4]>,
}

impl Setup {
    pub const INLINE: Self = Self {
        has_rings: false,
        reads_always: false,
        attaches: false,
        idle: Idle::Spin,
        options: None,
        is_counted: false,
        capacity: "",
        feed: None,
    };

    fn sessions(&self) -> &'static [&'static str] {
        if self.options.is_some() { &SESSIONS } else { &SESSIONS[..1] }
    }

    pub fn config(&self, site: &Path, folder: &Path) -> Result<Config> {
        std::fs::write(folder.join("password"), "Score#123")?;
        std::fs::copy(site.join(CERTIFICATE), folder.join(CERTIFICATE))?;
        let (gateway, capacity) = (responder::address(site, CONNECTION_GATEWAY)?, self.capacity);
        let cpu = if self.idle == Idle::Spin { format!("cpu = {}", machine::core(0)) } else { String::new() };
        let attach = if self.attaches { "attach = true" } else { "" };
        let io_uring = if self.reads_always { "io_uring = false" } else { "" };
        let (segment, risk) = match self.options {
            Some(_) => ("equity_derivatives", limits::of_the_desk(STRATEGY, CLIENT)),
            None => ("equity", limits::FIRM_ALONE.to_owned()),
        };
        let session = |(n, name)| {
            format!(
                "[[session]]
                name = '{name}'
                segment = '{segment}'
                interface = '2.4'
                tls_ca = '{CERTIFICATE}'
                connection_gateways = ['{gateway}']
                session_id = 100{n}
                password_file = 'password'
                trader_id = 200{n}
                trader_password_file = 'password'
                heartbeat_ms = 60000
                {io_uring}
                timeout_ms = 60000
                {cpu}
                "
            )
        };
        let sessions: String = (1..).zip(self.sessions()).map(session).collect();
        let feed = self.feed.map_or_else(String::new, |[a, b, c, d]| {
            format!(
                "[[feed]]
                segment = '{segment}'
                partition = {PARTITION}
                incremental = ['127.0.0.1:{a}', '127.0.0.1:{b}']
                snapshot = ['127.0.0.1:{c}', '127.0.0.1:{d}']
                silence_ms = 60000
                {io_uring}"
            )
        });
        let text = format!(
            "state_dir = 'state'
            instruments = []
            [account]
            type = 'client'
            client_code = '{CLIENT}'
            algo_id = 'SCORE'
            location_id = 4000011000101100
            {sessions}
            {feed}
            [[strategy]]
            name = '{STRATEGY}'
            {attach}
            [capacity]
            {capacity}
            {risk}"
        );
        std::fs::write(folder.join(CONFIG_FILE), &text)?;
        let instrument = |n| {
            let (id, tick, lot) = (FIRST_INSTRUMENT + n, Price::paise(5), Qty::new(1));
            let instrument = Instrument::new(id, format!("S{n}"), Segment::Equity, PARTITION, PRODUCT, tick, lot);
            instrument.map(|it| it.with_close(PRICE).with_band(Price::rupees(900), Price::rupees(1100)))
        };
        let instruments = match self.options {
            Some(options) => chain::instruments(options)?,
            None => (0..SHARES).map(instrument).collect::<std::result::Result<_, _>>()?,
        };
        Ok(Config::parse(&text, folder)?.with_idle(self.idle).with_instruments(Instruments::from_list(instruments)?)?)
    }
}

/// Out of line, so that the compiler knows nothing of the order, and every row runs the same code.
#[inline(never)]
pub fn place(router: &mut Router, order: Order) -> std::result::Result<(), SendError> {
    router.place(order)
}

#[inline(never)]
pub fn poll(router: &mut Router) -> Option<Event> {
    router.poll()
}

/// Spinning would starve the dialer under valgrind, and `Router::wait` could leave the socket in `epoll`.
pub fn await_ready(router: &mut Router) -> Result<()> {
    let start = Instant::now();
    while start.elapsed() < PATIENCE {
        match poll(router).as_ref().map(Event::kind) {
            Some(EventKind::Ready { .. }) => return Ok(()),
            Some(other) => return Err(format!("the session is not ready: {other:?}").into()),
            None => std::thread::sleep(Duration::from_micros(200)),
        }
    }
    Err("the session did not become ready".into())
}

/// The session has core 0, and a responder that spins has core 1.
pub fn pin_strategy() -> Result<()> {
    Ok(machine::pin(if machine::cores() > 2 { 2 } else { 1 })?)
}

/// An engine that is ready, and its strategy.
pub struct Desk {
    pub router: Router,
    engine: Option<Engine>,
    setup: Setup,
    /// The orders from `oldest` up to `next` are open.
    oldest: u64,
    next: u64,
    folder: TempDir,
}

impl Desk {
    pub fn open(site: &Path, setup: Setup) -> Result<Self> {
        let folder = TempDir::new_in(site)?;
        let config = setup.config(site, folder.path())?;
        let (router, engine) = if setup.has_rings {
            let engine = Engine::start(config)?;
            if setup.idle == Idle::Spin {
                pin_strategy()?;
            }
            (engine.router(STRATEGY)?, Some(engine))
        } else {
            (Router::inline(config)?, None)
        };
        let mut desk = Self { router, engine, setup, oldest: 1, next: 1, folder };
        setup.sessions().iter().try_for_each(|_| await_ready(&mut desk.router))?;
        Ok(desk)
    }

    /// For a router whose engine is in another process.
    pub fn around(mut router: Router, setup: Setup, site: &Path) -> Result<Self> {
        pin_strategy()?;
        await_ready(&mut router)?;
        Ok(Self { router, engine: None, setup, oldest: 1, next: 1, folder: TempDir::new_in(site)? })
    }

    /// Stops the engine, and leaves its files.
    pub fn keep_folder(mut self) -> PathBuf {
        self.folder.disable_cleanup(true);
        self.folder.path().to_owned()
    }

    pub fn journal(&self) -> Result<File> {
        let folder = Folder::new(self.folder.path().join("state"));
        let day = folder.days()?.pop().ok_or("there is no journal")?;
        Ok(File::open(folder.journal(day, SESSIONS[0]))?)
    }

    /// The next order. They go round the traded instruments in a scattered order, with varying sides and prices.
    pub fn order(&mut self, qty: Qty) -> Order {
        const PRIME: u64 = 7919;
        let id = self.next;
        self.next += 1;
        let instrument = FIRST_INSTRUMENT + id * PRIME % TRADED_SHARES * (SHARES / TRADED_SHARES);
        let side = if id % 7 < 3 { Side::Buy } else { Side::Sell };
        let price = Price::from_raw(PRICE.raw() + Price::paise(5).raw() * (id % 13) as i64);
        std::hint::black_box(Order::new(id, instrument, side, qty, OrderType::Limit { price }))
    }

    fn next_event(&mut self) -> Option<Event> {
        if self.setup.idle == Idle::Park {
            return self.router.wait(PATIENCE);
        }
        // The clock is left alone while an answer can be expected, so that reading it is in no figure.
        let mut since = None;
        let polls = if self.setup.is_counted { 1 } else { 100_000 };
        loop {
            let event = (0..polls).find_map(|_| poll(&mut self.router));
            if event.is_some() || since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                return event;
            }
            if self.setup.is_counted {
                std::thread::sleep(Duration::from_micros(50));
            }
        }
    }

    /// Reads events until `count` wanted ones have come. Any sign of trouble ends the run.
    pub fn expect(&mut self, mut count: u64, is_wanted: impl Fn(&EventKind) -> bool) -> Result<()> {
        while count > 0 {
            match self.next_event().ok_or("an event did not come")?.kind() {
                event if is_wanted(event) => count -= 1,
                EventKind::Received { .. } | EventKind::Accepted { .. } | EventKind::Replaced { .. } => {}
                EventKind::QuoteAccepted { .. } | EventKind::QuoteFill { .. } => {}
                EventKind::Fill { .. } | EventKind::TradeConfirmed { .. } => {}
                other => return Err(format!("unexpected event: {other:?}").into()),
            }
        }
        Ok(())
    }

    pub fn expect_accepted(&mut self, count: u64) -> Result<()> {
        self.expect(count, |event| matches!(event, EventKind::Accepted { .. }))
    }

    /// Places an order and waits for its acceptance. Returns the nanoseconds from the call until its `send` began.
    pub fn ns_to_send(&mut self, order: &Order) -> Result<f64> {
        let start = clock::ticks();
        place(&mut self.router, *order)?;
        self.expect_accepted(1)?;
        probe::ns_to_send_since(start)
    }

    /// The `n`th order must find the session anywhere in its loop, not always just after the last event.
    pub fn idle_a_while(&mut self, n: u64) -> Result<()> {
        self.idle_until(clock::ticks() + clock::ticks_in(Duration::from_nanos(5000 + n * 997 % 5000)))
    }

    /// Polls, with nothing to hear, until the clock reads `ticks`.
    pub fn idle_until(&mut self, ticks: u64) -> Result<()> {
        while clock::ticks() < ticks {
            self.idle_turn()?;
        }
        Ok(())
    }

    pub fn idle_turn(&mut self) -> Result<()> {
        poll(&mut self.router).map_or(Ok(()), |event| Err(format!("unexpected event: {event:?}").into()))
    }

    /// Places orders in batches, and waits for each batch to be accepted.
    pub fn add_orders(&mut self, count: u64) -> Result<()> {
        let last = self.next + count;
        while let count @ 1.. = (last - self.next).min(BATCH) {
            let orders: [_; BATCH as usize] = std::array::from_fn(|n| ((n as u64) < count).then(|| self.order(QTY)));
            self.router.batch(|router| orders.iter().flatten().try_for_each(|order| place(router, *order)))?;
            self.expect_accepted(count)?;
        }
        Ok(())
    }

    /// Hands over the ids of the open orders. [`trim`](Self::trim) no longer counts or cancels them.
    pub fn release(&mut self) -> std::ops::Range<u64> {
        std::mem::replace(&mut self.oldest, self.next)..self.next
    }

    fn open_orders(&self) -> u64 {
        self.next - self.oldest
    }

    /// Keeps the open orders between `least` and twice that, with few interruptions.
    pub fn keep_about(&mut self, least: u64) -> Result<()> {
        if self.open_orders() >= 2 * least { self.trim(least) } else { Ok(()) }
    }

    /// Cancels the oldest orders until `most` are open.
    pub fn trim(&mut self, most: u64) -> Result<()> {
        while let count @ 1.. = self.open_orders().saturating_sub(most).min(BATCH) {
            let mut ids = self.oldest..self.oldest + count;
            self.oldest = ids.end;
            self.router.batch(|router| ids.try_for_each(|id| router.cancel(id)))?;
            self.expect(count, |event| matches!(event, EventKind::Cancelled { .. }))?;
        }
        Ok(())
    }
}

impl Drop for Desk {
    fn drop(&mut self) {
        self.engine.take();
        if self.setup.idle == Idle::Spin {
            machine::unpin().ok();
        }
    }
}
