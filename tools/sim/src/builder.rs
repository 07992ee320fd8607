//! What a simulated exchange starts with: instruments, sessions and settings.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use boltline_market::{Date, InstrumentId, Instruments, MasterError, Segment, sample, trading_day};
use boltline_wire::codes::session_reject_reason::VALIDATION_ERROR;

use crate::exchange::{Exchange, Gateway, ReplaySettings};
use crate::feed::FeedSettings;
use crate::server::Simulator;
use crate::{FeedAddresses, Interface};

/// The session that exists when none is given.
const DEFAULT_SESSION_ID: u32 = 600_100_001;
/// The most sessions that a Session List Inquire Response can carry.
const MAX_SESSIONS: usize = 1_000;

/// Why a simulated exchange could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// A setting cannot be used. The text names it.
    #[error("{0}")]
    Setting(String),
    /// A master file cannot be read.
    #[error(transparent)]
    Master(#[from] MasterError),
    /// An address cannot be listened on.
    #[error("cannot listen on {address}: {source}")]
    #[non_exhaustive]
    Listen {
        /// The address asked for.
        address: SocketAddrV4,
        /// What the system said.
        source: std::io::Error,
    },
    /// The system refused a thread, a poller or the means to make a certificate.
    #[error("cannot start the simulator: {0}")]
    System(#[from] std::io::Error),
}

/// A session's transaction limit and reject/disconnect limit (manual 5.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Throttle {
    pub(crate) messages: u32,
    pub(crate) window_ms: u32,
    pub(crate) disconnect_after: u32,
}

impl Throttle {
    /// No limit.
    pub const OFF: Self = Self::new(0, 0);

    /// At most `messages` in any `window_ms`, with disconnection after 500 rejects in a row. Zero means no limit.
    pub const fn new(messages: u32, window_ms: u32) -> Self {
        Self { messages, window_ms, disconnect_after: 500 }
    }

    /// Disconnects a session that has more than `rejects` throttle rejects in a row. Zero means never.
    #[must_use]
    pub const fn disconnect_after(self, rejects: u32) -> Self {
        Self { disconnect_after: rejects, ..self }
    }
}

/// One session of the simulated member, and the traders who come with it.
#[derive(Clone)]
pub struct SessionSpec {
    pub(crate) id: u32,
    pub(crate) segment: Segment,
    pub(crate) interface: Interface,
    pub(crate) high_frequency: bool,
    pub(crate) throttle: Throttle,
    pub(crate) password: String,
    pub(crate) password_days_left: u8,
    traders: Vec<(u32, String)>,
}

impl SessionSpec {
    /// The made-up password of a session that was given none.
    pub const PASSWORD: &str = "Session#1";
    /// The made-up password of a session's default trader.
    pub const TRADER_PASSWORD: &str = "Trader#01";

    /// A low-frequency equity session that may send 1,000 messages a second, with one trader whose id is `id + 1`.
    pub fn new(id: u32) -> Self {
        Self {
            id,
            segment: Segment::Equity,
            interface: Interface::V2_4,
            high_frequency: false,
            throttle: Throttle::new(1_000, 1_000),
            password: Self::PASSWORD.into(),
            password_days_left: 15,
            traders: Vec::new(),
        }
    }

    /// The segment that the session trades.
    #[must_use]
    pub fn segment(self, segment: Segment) -> Self {
        Self { segment, ..self }
    }

    /// The interface that [`Simulator::write_config`] writes. The gateways take either from any session.
    #[must_use]
    pub fn interface(self, interface: Interface) -> Self {
        Self { interface, ..self }
    }

    /// Makes it a high-frequency session, which has lean orders only (manual 5.1.2).
    #[must_use]
    pub fn high_frequency(self) -> Self {
        Self { high_frequency: true, ..self }
    }

    /// The session's throttle.
    #[must_use]
    pub fn throttle(self, throttle: Throttle) -> Self {
        Self { throttle, ..self }
    }

    /// The session's password.
    #[must_use]
    pub fn password(self, password: impl Into<String>) -> Self {
        Self { password: password.into(), ..self }
    }

    /// Days until the session's password expires. With 0, only the grace logon is left.
    #[must_use]
    pub fn password_days_left(self, days: u8) -> Self {
        Self { password_days_left: days, ..self }
    }

    /// Adds a trader, in place of the default one. Any trader may log on through any session.
    #[must_use]
    pub fn trader(mut self, id: u32, password: impl Into<String>) -> Self {
        self.traders.push((id, password.into()));
        self
    }

    /// Never empty.
    pub(crate) fn traders(&self) -> Vec<(u32, &str)> {
        if self.traders.is_empty() {
            return vec![(self.id.wrapping_add(1), Self::TRADER_PASSWORD)];
        }
        self.traders.iter().map(|(id, password)| (*id, password.as_str())).collect()
    }
}

impl fmt::Debug for SessionSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionSpec").field("id", &self.id).field("segment", &self.segment).finish_non_exhaustive()
    }
}

/// Background trading: depth on both sides of a price that wanders from the close, and takers who cross the spread.
#[derive(Clone, Debug)]
pub struct Liquidity {
    pub(crate) instruments: Vec<InstrumentId>,
    pub(crate) step: Duration,
    pub(crate) levels: u8,
    pub(crate) lots: u16,
}

impl Liquidity {
    /// Five levels a side of up to 100 lots each, with one instrument moving every 10 ms. Each needs a close.
    pub fn new(instruments: impl IntoIterator<Item = impl Into<InstrumentId>>) -> Self {
        let instruments = instruments.into_iter().map(Into::into).collect();
        Self { instruments, step: Duration::from_millis(10), levels: 5, lots: 100 }
    }

    /// The time between moves, 1 ms at least.
    #[must_use]
    pub fn step(self, step: Duration) -> Self {
        Self { step: step.max(Duration::from_millis(1)), ..self }
    }

    /// Price levels on each side, and the most lots at each. With no levels, only the takers are left.
    #[must_use]
    pub fn depth(self, levels: u8, lots: u16) -> Self {
        Self { levels, lots: lots.max(1), ..self }
    }
}

/// Where the instruments come from.
#[derive(Clone, Debug)]
pub(crate) enum Master {
    Sample,
    Files(Vec<PathBuf>),
    Given(Arc<Instruments>),
}

/// The settings that the exchange reads as it runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub addresses: [SocketAddrV4; 4],
    pub trad_ses_mode: u8,
    pub fills_per_message: usize,
    pub page_size: usize,
    /// `None` leaves it to the interface.
    pub order_confirmations: Option<bool>,
    pub wrong_password_code: u32,
    pub provisional_delay_ns: u64,
    pub max_open_orders: usize,
    pub history_limit: usize,
    pub log_requests: bool,
}

/// Sets up a [`Simulator`]. Left alone, it gives the sample instruments and session 600100001.
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    pub(crate) master: Master,
    pub(crate) sessions: Vec<SessionSpec>,
    pub(crate) liquidity: Option<Liquidity>,
    pub(crate) replay: Option<ReplaySettings>,
    pub(crate) seed: u64,
    pub(crate) settings: Settings,
    pub(crate) feed: FeedSettings,
    pub(crate) patience: Duration,
}

impl Builder {
    pub(crate) fn new() -> Self {
        let settings = Settings {
            addresses: [SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0); 4],
            trad_ses_mode: 2,
            fills_per_message: 100,
            page_size: 100,
            order_confirmations: None,
            wrong_password_code: VALIDATION_ERROR,
            provisional_delay_ns: 1_000_000,
            max_open_orders: 1_000_000,
            history_limit: 1_000_000,
            log_requests: false,
        };
        let (feed, patience) = (FeedSettings::default(), Duration::from_secs(30));
        Self {
            master: Master::Sample,
            sessions: Vec::new(),
            liquidity: None,
            replay: None,
            seed: 1,
            settings,
            feed,
            patience,
        }
    }

    /// Trades these instruments. Pass an `Arc` to share one set between many exchanges.
    pub fn instruments(self, instruments: impl Into<Arc<Instruments>>) -> Self {
        Self { master: Master::Given(instruments.into()), ..self }
    }

    /// Trades the instruments of these master and price-band files.
    pub fn master_files(self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self { master: Master::Files(paths.into_iter().map(|path| path.as_ref().into()).collect()), ..self }
    }

    /// Adds a session. All sessions belong to one member.
    pub fn session(mut self, session: SessionSpec) -> Self {
        self.sessions.push(session);
        self
    }

    /// Adds background trading.
    pub fn liquidity(self, liquidity: Liquidity) -> Self {
        Self { liquidity: Some(liquidity), ..self }
    }

    /// Has the other members trade as they did in a pcap from `boltline feed record`, starting at once, and turns the feed
    /// on. It takes the place of [`liquidity`](Self::liquidity). The instruments should be those of its day.
    pub fn replay(self, recording: impl Into<PathBuf>) -> Self {
        let replay = Some(ReplaySettings { path: recording.into(), segments: Vec::new(), delay_ns: 0 });
        Self { replay, ..self }.feed(true)
    }

    /// The seed of background trading and of identifiers.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Where a gateway listens. The default is any free port on loopback.
    pub fn address(mut self, gateway: Gateway, address: SocketAddrV4) -> Self {
        self.settings.addresses[gateway as usize] = address;
        self
    }

    /// The environment that the gateways report: 2, simulation, by default; 3 is production.
    pub fn trad_ses_mode(mut self, mode: u8) -> Self {
        self.settings.trad_ses_mode = mode;
        self
    }

    /// How many fills an execution report holds before it is fragmented (manual 7.1): 1 to 100, the default.
    pub fn fills_per_message(mut self, fills: u8) -> Self {
        self.settings.fills_per_message = fills.clamp(1, 100).into();
        self
    }

    /// How many messages answer one retransmission request: 1 to 10,000, by default 100.
    pub fn page_size(mut self, messages: u16) -> Self {
        self.settings.page_size = messages.clamp(1, 10_000).into();
        self
    }

    /// Whether an Order Confirmation (10990) comes before the answer to each request about orders or quotes.
    /// By default it does under interface 2.4, as at BSE, and does not under 2.3.
    pub fn order_confirmations(mut self, on: bool) -> Self {
        self.settings.order_confirmations = Some(on);
        self
    }

    /// The SessionRejectReason for a password that is wrong, expired or locked. The manual names none, and the default
    /// is 210.
    pub fn wrong_password_code(mut self, code: u32) -> Self {
        self.settings.wrong_password_code = code;
        self
    }

    /// How long a provisional order waits for its final confirmation (manual 6.11). The default is 1 ms.
    pub fn provisional_delay(mut self, delay: Duration) -> Self {
        self.settings.provisional_delay_ns = nanos(delay);
        self
    }

    /// How many orders a session may have open before reject 10005. The default is a million.
    pub fn max_open_orders(mut self, orders: usize) -> Self {
        self.settings.max_open_orders = orders;
        self
    }

    /// How many entries each stream and each list for inspection keeps. The default is a million.
    pub fn history_limit(mut self, entries: usize) -> Self {
        self.settings.history_limit = entries.max(1);
        self
    }

    /// Whether accepted order requests are kept for [`Simulator::take_requests`]. Off by default.
    pub fn log_requests(mut self, on: bool) -> Self {
        self.settings.log_requests = on;
        self
    }

    /// Whether the books are published as EOBI. Off by default.
    pub fn feed(mut self, on: bool) -> Self {
        self.feed.on = on;
        self
    }

    /// How long a product is quiet on the feed before it has a heartbeat: 1 ms at least, and by default 1 s.
    pub fn feed_heartbeat_interval(mut self, interval: Duration) -> Self {
        self.feed.heartbeat_ns = nanos(interval.max(Duration::from_millis(1)));
        self
    }

    /// The time from one snapshot of a product to its next: 1 ms at least, and by default 1 s.
    pub fn feed_snapshot_interval(mut self, interval: Duration) -> Self {
        self.feed.snapshot_ns = nanos(interval.max(Duration::from_millis(1)));
        self
    }

    /// Turns the feed on, and says where one partition's is sent. Any other partition's goes to free ports on loopback.
    pub fn feed_addresses(mut self, addresses: FeedAddresses) -> Self {
        self.feed.addresses.push(addresses);
        self.feed(true)
    }

    /// The address of the card that sends to multicast groups. There is no default.
    pub fn feed_interface(mut self, interface: Ipv4Addr) -> Self {
        self.feed.interface = Some(interface);
        self
    }

    /// How long [`Simulator::wait_until`] waits. The default is 30 s.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Makes an exchange without I/O whose clock starts at `now_ns`, in nanoseconds since 1970.
    /// A gateway without a port is said to be at 19001 to 19004, in the order of [`Gateway::ALL`].
    /// Its session keys come from the seed.
    #[doc(hidden)]
    pub fn build(mut self, now_ns: u64) -> Result<Exchange, StartError> {
        self.complete()?;
        for (address, port) in self.settings.addresses.iter_mut().zip(19_001..) {
            if address.port() == 0 {
                address.set_port(port);
            }
        }
        let instruments = self.master.load(trading_day(now_ns))?;
        Exchange::new(&self, instruments, now_ns)
    }

    /// Starts the exchange on a thread of its own, behind TCP.
    pub fn start(mut self) -> Result<Simulator, StartError> {
        self.complete()?;
        Simulator::start(self)
    }

    /// Fills in the default session, and refuses sessions that could never log on.
    fn complete(&mut self) -> Result<(), StartError> {
        if self.sessions.is_empty() {
            self.sessions.push(SessionSpec::new(DEFAULT_SESSION_ID));
        }
        if self.sessions.len() > MAX_SESSIONS {
            return Err(StartError::Setting(format!("there are more than {MAX_SESSIONS} sessions")));
        }
        for (index, session) in self.sessions.iter().enumerate() {
            let refuse = |cause: &str| Err(StartError::Setting(format!("session {}: {cause}", session.id)));
            if self.sessions[..index].iter().any(|earlier| earlier.id == session.id) {
                return refuse("it is given twice");
            }
            for (id, password) in session.traders().into_iter().chain([(session.id, session.password.as_str())]) {
                if id == u32::MAX {
                    return refuse("4294967295 means no value in ETI, and cannot be an id");
                }
                if !(1..=32).contains(&password.len()) || password.contains('\0') {
                    return refuse("a password has 1 to 32 bytes, none of them zero");
                }
            }
        }
        Ok(())
    }
}

impl Master {
    fn load(&self, today: Date) -> Result<Arc<Instruments>, MasterError> {
        Ok(match self {
            Self::Sample => Arc::new(sample::instruments()),
            Self::Files(paths) => Arc::new(Instruments::load(paths, today)?),
            Self::Given(instruments) => Arc::clone(instruments),
        })
    }
}

pub(crate) fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}
