//! A simulated IML with an auction behind it, on real sockets.
//!
//! It serves one trader, and offers on behalf of other members. Its day moves on only at [`Action::Next`]. It shares
//! layouts with the client, and no logic.

mod action;
mod book;
mod exchange;
mod queries;
mod server;

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use boltline_base::{Error, Time, sim_files};

pub use self::action::Action;
pub(crate) use self::exchange::Exchange;
use self::server::Server;
use crate::records::{Auction, Offer, Session, Trade};
use crate::wire::Order;

pub(crate) const MEMBER: u32 = 6001;
pub(crate) const TRADER: u32 = 1;
pub(crate) const PASSWORD: &str = "Auction@1";

/// The settings of a [`Simulator`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    address: SocketAddr,
    auctions: u8,
    order: Order,
}

impl Builder {
    /// Where it listens. By default, a free port on loopback.
    pub fn address(self, address: SocketAddr) -> Self {
        Self { address, ..self }
    }

    /// Whether the day has a second auction. By default it has one.
    pub fn second_auction(self, second: bool) -> Self {
        Self { auctions: 1 + u8::from(second), ..self }
    }

    /// Whether broadcasts are framed and little-endian, as IML relays them. By default they are as NFCAST sends them.
    pub fn relayed(self, relayed: bool) -> Self {
        Self { order: if relayed { Order::Little } else { Order::Big }, ..self }
    }

    /// Starts in session 0, with the first auction scheduled.
    pub fn start(self) -> Result<Simulator, Error> {
        let exchange = Exchange::new(self.auctions, self.order, unix_ms());
        let server = Server::start(self.address, exchange)
            .map_err(|why| Error::runtime(format_args!("the simulator cannot listen on {}: {why}", self.address)))?;
        Ok(Simulator { server })
    }
}

/// The exchange, on a thread of its own until it is dropped.
pub struct Simulator {
    server: Server,
}

impl Simulator {
    /// The default settings.
    pub fn builder() -> Builder {
        Builder { address: (Ipv4Addr::LOCALHOST, 0).into(), auctions: 1, order: Order::Big }
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.server.address
    }

    /// Sends broadcasts to this address from now on. Until then it sends none.
    pub fn broadcast_to(&self, address: SocketAddr) {
        self.server.with(|shared| shared.broadcast = Some(address));
    }

    /// Moves the day on, or causes a fault. It fails only for [`Action::Next`] after the end.
    pub fn act(&self, action: Action) -> Result<(), Error> {
        self.server.with(|shared| shared.exchange.act(action))
    }

    /// The session that it is in.
    pub fn session(&self) -> Session {
        self.server.with(|shared| shared.exchange.session)
    }

    /// The present auction.
    pub fn auction(&self) -> Auction {
        self.server.with(|shared| Auction::new(&shared.exchange.book.head, &shared.exchange.book.scrips))
    }

    /// The trader's offers in the present auction.
    pub fn offers(&self) -> Vec<Offer> {
        self.server.with(|shared| shared.exchange.book.own_offers().map(Offer::new).collect())
    }

    /// The trader's trades of the whole day.
    pub fn trades(&self) -> Vec<Trade> {
        self.server.with(|shared| shared.exchange.trades.iter().map(Trade::new).collect())
    }

    /// How many additions of an offer have reached it, whatever became of them.
    pub fn offers_received(&self) -> u64 {
        self.server.with(|shared| shared.exchange.offers_received)
    }

    /// How many logons had a wrong password.
    pub fn logons_refused(&self) -> u64 {
        self.server.with(|shared| shared.exchange.logons_refused)
    }

    /// Writes `auction.toml` and `auction-sim.password` into a folder, and gives the path of the first. It replaces only
    /// files that a simulator wrote.
    ///
    /// Unless [`broadcast_to`](Self::broadcast_to) has been called, the client is to listen on any free port.
    pub fn write_config(&self, folder: impl AsRef<Path>) -> Result<PathBuf, Error> {
        let broadcast = self.server.with(|shared| shared.broadcast).unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
        let table = format!(
            "[auction]\nhosts = [\"{}\"]\nmember_id = {MEMBER}\ntrader_id = {TRADER}\nbroadcast = \"{broadcast}\"\n",
            self.address()
        );
        sim_files::write(folder.as_ref(), "auction", &table, PASSWORD)
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Simulator").field("address", &self.address()).finish_non_exhaustive()
    }
}

fn unix_ms() -> u64 {
    Time::now().unix_ns() / 1_000_000
}
