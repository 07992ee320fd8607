//! The core's driver: sockets, the clock and the state folder, on the caller's thread.

mod kept;
mod lines;
mod listener;
mod password;
mod socket;
mod store;
mod turn;

use std::fmt;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use boltline_base::marks::{Mark, Marks};
use boltline_base::{Error, Password};
use mio::{Events, Poll};

pub use self::kept::{KeptTrade, kept_trades};
pub use self::listener::Listener;
use self::listener::Receiver;
pub use self::password::{change_password, unblock};
use self::socket::{Progress, Socket};
use self::store::Store;
use self::turn::Turn;
use crate::config::{Config, POLL_MS};
use crate::event::{Event, Outcome};
use crate::participant::{Effect, Ledger, Participant};
use crate::records::{Auction, Offer, OfferId, Session, Trade};
use crate::request::{NewOffer, Request, RequestId};

/// The longest sleep, and so how late a timer may be.
const TICK: Duration = Duration::from_millis(50);
/// A flood of datagrams must not keep the socket from being read.
const DATAGRAMS_A_TURN: usize = 256;
/// How often [`Client::ready`] lets each host fail.
const ATTEMPTS: usize = 3;

/// How long a client that waits for a session leaves the logon to others, before it asks for it back.
const LOAN_MS: u64 = 5000;

/// What a client with no request under way does when another wants the trader's logon.
#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    Keep,
    /// Logs off, and asks for it back after [`LOAN_MS`].
    Lend,
    /// Logs off until nobody else wants it.
    GiveWay,
}

/// One trader's connection to the auction.
///
/// It has no thread: it works while [`wait`](Self::wait), [`ready`](Self::ready), [`call`](Self::call) or
/// [`close`](Self::close) is running. An error from the state folder stops it for good, with nothing more sent.
pub struct Client {
    core: Participant,
    config: Config,
    started: Instant,
    poll: Poll,
    socket: Option<Socket>,
    dials: usize,
    broadcasts: Option<Receiver>,
    store: Store,
    marks: Marks,
    /// That of the present connection.
    password: Password,
    new_password: Option<Password>,
    password_changed: bool,
    broken: Option<Error>,
    turn: Turn,
    sharing: Sharing,
    /// When it gave up its turn, if it has.
    paused_at: Option<u64>,
    /// How many of the core's trades have been kept.
    trades_kept: usize,
}

impl Client {
    /// Takes the trader's part of the state folder, and reads which offers have been sent. It does not connect yet.
    ///
    /// A trader has one logon, so clients of one folder take turns. This waits up to `patience_ms` for its own.
    pub fn open(config: Config) -> Result<Client, Error> {
        Self::new(config, None)
    }

    fn new(config: Config, new_password: Option<Password>) -> Result<Client, Error> {
        let password = config.read_password()?;
        let turn = Turn::take(&config.folder, Duration::from_millis(config.settings.patience_ms))?;
        let (store, facts) = Store::open(config.folder.join("offers"))?;
        let poll = Poll::new().map_err(Error::runtime)?;
        Ok(Client {
            core: Participant::new(config.settings, Ledger::replay(facts), new_password.as_ref()),
            started: Instant::now(),
            socket: None,
            dials: 0,
            broadcasts: Receiver::bind(&config, &poll)?,
            poll,
            store,
            marks: config.marks(),
            password,
            new_password,
            password_changed: false,
            broken: None,
            config,
            turn,
            sharing: Sharing::Keep,
            paused_at: None,
            trades_kept: 0,
        })
    }

    /// For a client that only watches. It [pauses](Event::Paused) whenever another client wants the logon, and catches up
    /// afterwards.
    #[must_use]
    pub fn giving_way(self) -> Client {
        Client { sharing: Sharing::GiveWay, ..self }
    }

    /// Gets [ready](Self::ready), and says what would become of each offer if they were submitted together: `None` if it
    /// would be sent. It sends nothing. Before offer entry they are judged as if it had opened.
    ///
    /// Two that are the same offer are refused here, where submitting them would make the second a duplicate.
    pub fn check(&mut self, offers: &[NewOffer]) -> Result<Vec<Option<Outcome>>, Error> {
        self.ready().map(|()| self.core.check_offers(offers))
    }

    /// Waits until it is ready in this session or a later one, through any outage, and shows each event to `each`.
    /// Meanwhile it lends the logon to any client that wants it.
    pub fn wait_for(&mut self, session: Session, mut each: impl FnMut(&Event)) -> Result<(), Error> {
        self.core.poll_unless_told_how(POLL_MS);
        let usual = std::mem::replace(&mut self.sharing, Sharing::Lend);
        let mut wait = || {
            while !(self.core.is_ready() && self.session() >= Some(session)) {
                match self.wait(TICK)? {
                    Some(Event::Down { text, retrying: false, .. }) => return Err(Error::runtime(text)),
                    Some(Event::Ended {}) => return Err(Error::runtime("the day's auctions are over")),
                    Some(event) => each(&event),
                    None if self.is_stopped() => return Err(Error::runtime("the client has stopped")),
                    None => {}
                }
            }
            Ok(())
        };
        let waited = wait();
        self.sharing = usual;
        waited
    }

    /// Queues a request. It is checked when its turn comes, and ends in one [`Event::Done`].
    pub fn submit(&mut self, request: impl Into<Request>) -> RequestId {
        self.core.submit(request.into())
    }

    /// The next event. `None` if there is none within `timeout`, or if the client [has stopped](Self::is_stopped).
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        let (start, mut has_stepped) = (Instant::now(), false);
        loop {
            self.broken.clone().map_or(Ok(()), Err)?;
            let left = timeout.saturating_sub(start.elapsed());
            if !self.core.events.is_empty() || self.core.is_stopped() || (has_stepped && left.is_zero()) {
                return Ok(self.core.events.pop_front());
            }
            if let Err(error) = self.step(left.min(TICK)) {
                (self.socket, self.broken) = (None, Some(error));
            }
            has_stepped = true;
        }
    }

    /// Waits until the downloads are done, passing over events. It fails once each host has failed three times.
    pub fn ready(&mut self) -> Result<(), Error> {
        let mut attempts = ATTEMPTS * self.config.hosts.len();
        while !self.core.is_ready() {
            match self.wait(TICK)? {
                Some(Event::Down { retrying: true, .. }) if attempts > 1 => attempts -= 1,
                Some(Event::Down { text, .. }) => return Err(Error::runtime(text)),
                Some(Event::Ended {}) => return Err(Error::runtime("the day's auctions are over")),
                None if self.core.is_stopped() => return Err(Error::runtime("the client has stopped")),
                _ => {}
            }
        }
        Ok(())
    }

    /// Submits a request and waits for its outcome, passing over other events.
    pub fn call(&mut self, request: impl Into<Request>) -> Result<Outcome, Error> {
        let id = self.submit(request);
        loop {
            if let Some(Event::Done { request, outcome }) = self.wait(TICK)?
                && request == id
            {
                return Ok(outcome);
            }
        }
    }

    /// Logs off. Requests that have not ended are given up. Dropping a client only closes its socket.
    pub fn close(mut self) -> Result<(), Error> {
        self.core.set_time(self.now());
        self.core.close();
        while self.wait(TICK)?.is_some() || !self.core.is_stopped() {}
        Ok(())
    }

    /// Whether it has given up for good: the password was refused, or the day's auctions are over.
    pub fn is_stopped(&self) -> bool {
        self.core.is_stopped()
    }

    /// The session, once it is known.
    pub fn session(&self) -> Option<Session> {
        self.core.session()
    }

    /// The present auction and its scrips, once the master has been downloaded.
    pub fn auction(&self) -> Option<&Auction> {
        self.core.auction()
    }

    /// The trader's offers in the present auction. It fails during an outage, and if their download was refused.
    pub fn offers(&self) -> Result<impl Iterator<Item = &Offer>, Error> {
        self.core.offers().map_err(|why| Error::runtime(format_args!("the offers are not known: {why}")))
    }

    /// The trades that this client has learnt of, in either auction. It fails as [`offers`](Self::offers) does.
    pub fn trades(&self) -> Result<&[Trade], Error> {
        self.core.trades().map_err(|why| Error::runtime(format_args!("the trades are not known: {why}")))
    }

    /// The reference with which an offer of the present auction was sent.
    pub fn reference(&self, offer_id: OfferId) -> Option<&str> {
        self.core.reference(offer_id)
    }

    /// Where it listens for broadcasts.
    pub fn broadcast_address(&self) -> Option<SocketAddr> {
        self.broadcasts.as_ref().map(Receiver::address)
    }

    fn now(&self) -> u64 {
        self.started.elapsed().as_millis() as u64
    }

    /// Reads, lets the core act, and carries out what it decided. It sleeps only if there was nothing to do.
    fn step(&mut self, sleep: Duration) -> Result<(), Error> {
        self.core.set_time(self.now());
        let mut is_busy = self.read_broadcasts() | self.read_socket();
        self.share()?;
        self.core.advance();
        loop {
            self.store.append(&self.core.take_facts())?;
            if let Some(effect) = self.core.effects.pop_front() {
                self.carry_out(effect)?;
                is_busy = true;
            } else if let Some(Err(why)) = self.socket.as_mut().map(|socket| socket.send(&mut self.core.outbox)) {
                self.core.handle_closed(why);
            } else {
                break;
            }
        }
        self.keep_trades();
        if self.core.is_paused() && self.paused_at.is_none() {
            self.paused_at = Some(self.now());
            self.turn.release()?;
        }
        if is_busy || !self.core.events.is_empty() { Ok(()) } else { sleep_on(&mut self.poll, sleep) }
    }

    /// Starts a pause if another client waits, or ends one.
    fn share(&mut self) -> Result<(), Error> {
        let Some(paused_at) = self.paused_at else {
            if self.sharing != Sharing::Keep && self.turn.is_wanted()? {
                self.core.pause();
            }
            return Ok(());
        };
        let is_due = self.sharing != Sharing::GiveWay && self.now() >= paused_at + LOAN_MS;
        let has_turn = if is_due { self.turn.ask()? } else { self.turn.take_if_idle()? };
        if has_turn {
            let (store, facts) = Store::open(self.config.folder.join("offers"))?;
            (self.store, self.paused_at) = (store, None);
            self.core.resume(Ledger::replay(facts));
        }
        Ok(())
    }

    /// The exchange has them too, so a failure need not stop an offer or a deletion.
    fn keep_trades(&mut self) {
        let count = self.core.trades_so_far().len();
        if std::mem::replace(&mut self.trades_kept, count) < count
            && let Err(why) = kept::keep(&self.config, &self.core)
        {
            self.core.events.push_back(Event::Warning { text: format!("the trades are not being kept: {why}") });
        }
    }

    fn read_broadcasts(&mut self) -> bool {
        let Some(receiver) = &mut self.broadcasts else { return false };
        for _ in 0..DATAGRAMS_A_TURN {
            match receiver.receive() {
                None => return false,
                Some(Ok(broadcast)) => broadcast.iter().for_each(|broadcast| self.core.handle_broadcast(broadcast)),
                Some(Err(text)) => self.core.events.push_back(Event::Warning { text }),
            }
        }
        true
    }

    fn read_socket(&mut self) -> bool {
        match self.socket.as_mut().map(Socket::receive) {
            None | Some(Ok(Progress::None)) => return false,
            Some(Ok(Progress::Connected)) => self.core.handle_connected(&self.password),
            Some(Ok(Progress::Bytes(bytes))) => self.core.handle_bytes(bytes),
            Some(Err(why)) => self.core.handle_closed(why),
        }
        true
    }

    fn carry_out(&mut self, effect: Effect) -> Result<(), Error> {
        match effect {
            Effect::Dial => return self.dial(),
            Effect::HangUp => self.socket = None,
            Effect::PasswordRefused => self.marks.add(&self.password, Mark::Refused)?,
            Effect::PasswordChanged => {
                self.password_changed = true;
                self.marks.add(&self.password, Mark::Retired)?;
                self.new_password.iter().try_for_each(|password| self.marks.clear(password))?;
            }
        }
        Ok(())
    }

    fn dial(&mut self) -> Result<(), Error> {
        // A file that is being rewritten just now is no reason to stay away.
        if let Ok(password) = self.config.read_password() {
            self.password = password;
        }
        let why = match self.marks.find(&self.password)? {
            Some(Mark::Refused) => {
                "this password has been refused before: correct it, or run `boltline auction unblock`"
            }
            Some(Mark::Retired) => "this password has been changed: give the new one",
            None => {
                let (hosts, dials) = (&self.config.hosts, self.dials);
                self.dials += 1;
                match Socket::dial(&hosts[dials % hosts.len()], dials / hosts.len(), &self.poll) {
                    Ok(socket) => self.socket = Some(socket),
                    Err(why) => self.core.handle_closed(why),
                }
                return Ok(());
            }
        };
        self.core.handle_blocked(why);
        Ok(())
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Client").field("config", &self.config).finish_non_exhaustive()
    }
}

fn sleep_on(poll: &mut Poll, timeout: Duration) -> Result<(), Error> {
    match poll.poll(&mut Events::with_capacity(2), Some(timeout)) {
        Err(error) if error.kind() != std::io::ErrorKind::Interrupted => Err(Error::runtime(error)),
        _ => Ok(()),
    }
}
