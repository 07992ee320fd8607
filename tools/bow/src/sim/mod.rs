//! A simulated BOW on the loopback interface: an HTTPS server and both gateways.
//!
//! It has one dealer, two clients, the member's own account and made-up instruments. Other members quote five prices on
//! each side of each. Orders match by price and time, and a client's deposit limits its orders. It ignores disclosed
//! quantities, has no history, and does not net exchanges. A restart ends every login.

#[macro_use]
mod draft;

mod accounts;
mod deposits;
mod gateway;
mod listings;
mod matching;
mod positions;
mod quotes;
mod reports;
mod searches;
mod server;
mod venue;
mod watches;

use std::collections::{BTreeMap, HashMap};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use boltline_base::record::{failed, replace};
use boltline_base::{Error, Time, sim_files};
use boltline_market::{Price, Qty};
use ring::rand::{SystemRandom, generate};

use self::draft::clock;
use self::server::{Running, Shared};
use self::venue::{Loss, USERS, Venue};
use crate::book::State;
use crate::event::Gateway;
use crate::form::check_text;
use crate::ids::Key;

/// The dealer's password at each start.
pub const PASSWORD: &str = "Sim#2468";
/// The one-time password, which never changes.
pub const OTP: &str = "123456";

/// How to start a [`Simulator`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    port: u16,
    tcp_prices_in_paise: bool,
    http_derivative_prices_in_paise: bool,
}

impl Builder {
    /// The first of three ports in a row, or 0 for any that are free.
    pub fn port(self, port: u16) -> Builder {
        Builder { port, ..self }
    }

    /// Whether the order gateway reads prices as paise, and not as rupees.
    pub fn tcp_prices_in_paise(self, tcp_prices_in_paise: bool) -> Builder {
        Builder { tcp_prices_in_paise, ..self }
    }

    /// Whether the servlets read the prices of orders outside equity as paise, and not as rupees.
    pub fn http_derivative_prices_in_paise(self, http_derivative_prices_in_paise: bool) -> Builder {
        Builder { http_derivative_prices_in_paise, ..self }
    }

    /// Listens on 127.0.0.1, with a new certificate.
    pub fn start(self) -> Result<Simulator, Error> {
        let (tls, certificate) = server::tls().map_err(Error::runtime)?;
        let seed =
            generate(&SystemRandom::new()).map_err(|_| Error::runtime("the system gave no random numbers"))?.expose();
        let venue =
            Venue::new(Time::now().in_india(), seed, self.tcp_prices_in_paise, self.http_derivative_prices_in_paise);
        let running = Running { venue, streams: HashMap::new(), is_stopped: [false; 2], has_ended: false };
        let mut simulator =
            Simulator { shared: Shared(Arc::new(Mutex::new(running))), addresses: Vec::new(), certificate };
        for (offset, gateway) in [(1, Some(Gateway::Order)), (2, Some(Gateway::Broadcast)), (0, None)] {
            let (port, tls) = (if self.port == 0 { 0 } else { self.port.saturating_add(offset) }, tls.clone());
            let serve = move |shared: &Shared, id, stream| match gateway {
                Some(gateway) => shared.serve_gateway(gateway, id, stream),
                None => shared.serve_https(&tls, stream),
            };
            let listening = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).and_then(|listener| {
                simulator.addresses.push(listener.local_addr()?);
                simulator.shared.listen(listener, serve, u64::from(offset) << 32)
            });
            listening.map_err(|why| Error::runtime(format_args!("port {port} cannot be listened on: {why}")))?;
        }
        Ok(simulator)
    }
}

/// An order, as the simulator has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Standing {
    /// BOW's id.
    pub id: i64,
    /// The exchange's number, or 0 if it was rejected.
    pub order_number: i64,
    /// The limit, or 0.
    pub price: Price,
    /// What can still trade.
    pub leaves: Qty,
    /// What has traded.
    pub filled: Qty,
    /// How it stands.
    pub state: State,
}

/// A running simulator. It stops when it is dropped.
pub struct Simulator {
    shared: Shared,
    /// Of the order gateway, the broadcast gateway and the servlets.
    addresses: Vec<SocketAddr>,
    certificate: String,
}

impl Simulator {
    /// By default it takes any free ports, and reads prices as rupees.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Where the servlets are.
    pub fn url(&self) -> String {
        format!("https://{}/stocks", self.addresses[2])
    }

    /// Where a gateway is.
    pub fn address(&self, gateway: Gateway) -> SocketAddr {
        self.addresses[gateway as usize]
    }

    /// Writes `bow.toml` into `folder`, with its certificate, password and master, and gives its path. It replaces
    /// only a configuration that a simulator wrote.
    pub fn write_config(&self, folder: impl AsRef<Path>) -> Result<PathBuf, Error> {
        let folder = folder.as_ref();
        let in_paise = self.shared.with(|Running { venue, .. }| [venue.tcp_takes_paise, venue.http_takes_paise]);
        let [tcp_unit, http_unit] = in_paise.map(|in_paise| if in_paise { "paise" } else { "rupees" });
        let tables = format!(
            include_str!("bow.toml"),
            url = self.url(),
            order_gateway = self.address(Gateway::Order),
            broadcast_gateway = self.address(Gateway::Broadcast),
            dealer = USERS[0].1,
            tcp_unit = tcp_unit,
            http_unit = http_unit,
            client = USERS[1].1,
            client_id = USERS[1].0,
        );
        let path = sim_files::write(folder, "bow", &tables, PASSWORD)?;
        let (authority, master) = (folder.join("bow-sim-ca.pem"), folder.join("bow-sim-master.db"));
        replace(&authority, self.certificate.as_bytes()).map_err(|why| failed(&authority, "written", why))?;
        replace(&master, b"").map_err(|why| failed(&master, "written", why))?;
        self.shared
            .with(|running| listings::write_master(&running.venue.listings, &master))
            .map_err(|why| failed(&master, "written", why))?;
        Ok(path)
    }

    /// Has other members trade at `price` and quote round it, which fills the orders and triggers the stops on the way.
    pub fn move_price(&self, key: Key, price: Price) -> Result<(), Error> {
        self.shared
            .with(|Running { venue, .. }| {
                let listing = venue.listing_of(key).ok_or_else(|| format!("there is no instrument {key}"))?;
                venue.move_price(listing, price)
            })
            .map_err(Error::config)
    }

    /// Moves each price a tick, up or down by the bits of `step`, within its band.
    pub fn drift(&self, step: u64) {
        self.shared.with(|Running { venue, .. }| {
            for at in 0..venue.listings.len() {
                let (listing, sign) = (&venue.listings[at], if step >> at & 1 == 0 { 1 } else { -1 });
                venue.move_price(at, Price::from_raw(listing.last().raw() + sign * listing.tick())).ok();
            }
        });
    }

    /// Opens or closes every market, with message 71.
    pub fn set_open(&self, is_open: bool) {
        self.shared.with(|Running { venue, .. }| {
            venue.is_open = is_open;
            let text = if is_open { "The market is open" } else { "The market is closed" };
            venue.broadcast(draft!(MarketNotice {
                message_type: 71,
                time: clock(venue.now),
                exchange: 1,
                market: 1,
                text: text
            }));
        });
    }

    /// Sends news, as message 59.
    pub fn announce(&self, text: &str) -> Result<(), Error> {
        check_text(text, false).map_err(|why| Error::config(format_args!("the news {why}")))?;
        self.shared.with(|Running { venue, .. }| {
            venue.broadcast(draft!(News {
                message_type: 59,
                time: clock(venue.now),
                exchange: 1,
                segment: 1,
                text: text
            }));
        });
        Ok(())
    }

    /// Drops a gateway's connections and turns new ones away, or lets them in again.
    pub fn set_down(&self, gateway: Gateway, is_down: bool) {
        self.shared.with(|running| {
            running.is_stopped[gateway as usize] = is_down;
            running.venue.close_where(|connection| is_down && connection.gateway == gateway);
        });
    }

    /// Carries out the next order, modification or cancellation, and sends neither a reply nor a confirmation.
    pub fn lose_next_answer(&self) {
        self.shared.with(|running| running.venue.loss = Some(Loss::Answer));
    }

    /// Ignores the next order, modification or cancellation.
    pub fn lose_next_request(&self) {
        self.shared.with(|running| running.venue.loss = Some(Loss::Request));
    }

    /// Makes the password good for one more login, in which it has to be changed.
    pub fn expire_password(&self) {
        self.shared.with(|running| running.venue.account.expire_password());
    }

    /// Has `ListTrade` fail, or work again.
    pub fn set_trade_list_down(&self, is_down: bool) {
        self.shared.with(|running| running.venue.is_trade_list_down = is_down);
    }

    /// The day's orders.
    pub fn orders(&self) -> Vec<Standing> {
        self.shared.with(|running| {
            let standing = |order: &matching::Resting| {
                let matching::Resting { id, number, pending, filled, state, terms, .. } = *order;
                Standing { id, order_number: number, price: terms.price, leaves: pending, filled, state }
            };
            running.venue.orders.iter().map(standing).collect()
        })
    }

    /// The net position in each instrument that has traded, of all clients together.
    pub fn positions(&self) -> BTreeMap<Key, Qty> {
        self.shared.with(|Running { venue, .. }| {
            let mut positions = BTreeMap::<Key, Qty>::new();
            for ((_, listing, _), held) in &venue.positions {
                let position = positions.entry(venue.listings[*listing].instrument.key).or_default();
                *position = Qty::new(position.get() + held.net().0);
            }
            positions
        })
    }

    /// How often each servlet has succeeded, each TCP request has been taken, and each type of message has been sent.
    pub fn operations(&self) -> BTreeMap<String, u64> {
        self.shared.with(|running| running.venue.operations.clone())
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.shared.with(|running| {
            running.has_ended = true;
            running.venue.close_where(|_| true);
        });
        // A connection is what wakes a thread that waits for one.
        self.addresses.iter().for_each(|address| drop(TcpStream::connect(address)));
    }
}
