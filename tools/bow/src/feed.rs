//! The sockets of the gateways, each with a thread that reads it, keeps it alive and connects it again.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use boltline_base::Error;

use crate::client::Client;
use crate::event::{Event, Gateway, Subscription};
use crate::links::Links;

/// How often a thread looks at the clock.
const TICK: Duration = Duration::from_millis(100);
/// When so many wait, the threads stop reading.
const QUEUED_EVENTS: usize = 16_384;

/// Live quotes from the broadcast gateway. It connects again by itself, and repeats its subscriptions.
pub struct Feed {
    shared: Arc<Mutex<Shared>>,
    events: Receiver<Event>,
    /// Keeps `wait` waiting when there is no gateway.
    _sender: SyncSender<Event>,
}

struct Shared {
    links: Links,
    streams: [Option<TcpStream>; 2],
    is_closed: bool,
}

impl Shared {
    fn flush(&mut self) {
        for gateway in [Gateway::Order, Gateway::Broadcast] {
            let output = self.links.take_output(gateway, Instant::now());
            if let Some(stream) = &mut self.streams[gateway as usize]
                && stream.write_all(output.as_bytes()).is_err()
            {
                // Half a line may have gone, so nothing can follow it. The reader reports the outage.
                stream.shutdown(Shutdown::Both).ok();
            }
        }
    }
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Feed {
    /// Starts to connect to the broadcast gateway, with the client's session. It asks for no confirmations.
    pub fn connect(client: &Client) -> Result<Feed, Error> {
        if client.config().gateway(Gateway::Broadcast).is_none() {
            return Err(Error::config("live quotes need `broadcast_gateway` in the configuration"));
        }
        Feed::start(client, &[Gateway::Broadcast])
    }

    pub(crate) fn start(client: &Client, gateways: &[Gateway]) -> Result<Feed, Error> {
        let (config, (user_id, key)) = (client.config(), client.credentials()?);
        let links = Links::new(user_id, key, config.keep_alive, gateways.contains(&Gateway::Order));
        let shared = Arc::new(Mutex::new(Shared { links, streams: [None, None], is_closed: false }));
        let (sender, events) = mpsc::sync_channel(QUEUED_EVENTS);
        let feed = Feed { shared, events, _sender: sender.clone() };
        for &gateway in gateways {
            let Some(address) = config.gateway(gateway) else { continue };
            let (shared, events) = (feed.shared.clone(), sender.clone());
            let keeper = Keeper { gateway, address: address.to_owned(), timeout: config.timeout, shared, events };
            thread::Builder::new()
                .name(format!("bow-{gateway}"))
                .spawn(move || keeper.run())
                .map_err(Error::runtime)?;
        }
        Ok(feed)
    }

    /// Asks for quotes, now and after each reconnection.
    pub fn subscribe(&self, subscription: &Subscription) {
        self.with_links(|links| links.subscribe(subscription));
    }

    /// Ends a subscription.
    pub fn unsubscribe(&self, subscription: &Subscription) {
        self.with_links(|links| links.unsubscribe(subscription));
    }

    /// Whether a gateway is connected.
    pub fn is_ready(&self, gateway: Gateway) -> bool {
        lock(&self.shared).links.is_up(gateway)
    }

    /// The next event, if one comes in time.
    pub fn wait(&mut self, timeout: Duration) -> Option<Event> {
        self.events.recv_timeout(timeout).ok()
    }

    /// An error means that no byte of the line has left.
    pub(crate) fn send_order(&self, line: &str) -> Result<(), Error> {
        let is_taken = self.with_links(|links| links.send(Gateway::Order, line));
        is_taken.then_some(()).ok_or_else(|| Error::runtime("nothing was sent: the order gateway is not connected"))
    }

    fn with_links<T>(&self, act: impl FnOnce(&mut Links) -> T) -> T {
        let mut shared = lock(&self.shared);
        let result = act(&mut shared.links);
        shared.flush();
        result
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        let mut shared = lock(&self.shared);
        shared.is_closed = true;
        for stream in shared.streams.iter().flatten() {
            stream.shutdown(Shutdown::Both).ok();
        }
    }
}

struct Keeper {
    gateway: Gateway,
    address: String,
    timeout: Duration,
    shared: Arc<Mutex<Shared>>,
    events: SyncSender<Event>,
}

impl Keeper {
    fn run(self) {
        while !lock(&self.shared).is_closed {
            let Err(why) = self.connect().and_then(|stream| self.serve(stream)) else { return };
            let mut shared = lock(&self.shared);
            shared.streams[self.gateway as usize] = None;
            let (wait, is_news) = shared.links.disconnected(self.gateway, Instant::now());
            shared.flush();
            drop(shared);
            let down = Event::Down { gateway: self.gateway, text: format!("{}: {why}", self.address) };
            if is_news && self.events.send(down).is_err() {
                return;
            }
            thread::sleep(wait);
        }
    }

    fn connect(&self) -> io::Result<TcpStream> {
        let mut attempt = Err(io::Error::other("the name has no address"));
        for address in self.address.to_socket_addrs()? {
            attempt = attempt.or_else(|_| TcpStream::connect_timeout(&address, self.timeout));
        }
        let stream = attempt?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(TICK))?;
        stream.set_write_timeout(Some(self.timeout))?;
        // The server need never speak, so a dead one shows only by not acknowledging our keep-alives.
        socket2::SockRef::from(&stream).set_tcp_user_timeout(Some(self.timeout))?;
        Ok(stream)
    }

    /// `Ok` when the feed has been dropped.
    fn serve(&self, mut stream: TcpStream) -> io::Result<()> {
        let mut shared = lock(&self.shared);
        if shared.is_closed {
            return Ok(());
        }
        shared.streams[self.gateway as usize] = Some(stream.try_clone()?);
        shared.links.connected(self.gateway, Instant::now());
        shared.flush();
        drop(shared);
        let (mut events, mut buffer) = (vec![Event::Ready { gateway: self.gateway }], vec![0; 16 << 10]);
        while events.into_iter().all(|event| self.events.send(event).is_ok()) {
            let count = match stream.read(&mut buffer) {
                Ok(0) => return Err(io::Error::other("the gateway closed the connection")),
                Ok(count) => count,
                Err(why) if matches!(why.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => 0,
                Err(why) => return Err(why),
            };
            let mut shared = lock(&self.shared);
            events = shared.links.received(self.gateway, &buffer[..count]);
            shared.flush();
        }
        Ok(())
    }
}
