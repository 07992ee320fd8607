//! The session, a socket and the store, put together.

mod gate;
mod link;
mod retry;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::fmt;
use std::time::{Duration, Instant};

use boltline_base::{Error, FolderLock, Password, Time};
use boltline_market::today;

use self::gate::Gate;
pub use self::gate::unblock;
use self::link::Dial;
pub(crate) use self::link::Link;
use self::retry::Retry;
use crate::config::Config;
use crate::event::Event;
use crate::session::{Fault, Heard, Session};
use crate::store::{Contact, Cursor, Follower, Store, folder_in};
use crate::wire::codes::Remedy;

/// One read, and so one sync of the store, takes up to about a thousand trades.
const READ_BYTES: usize = 256 << 10;
/// How often a held password is looked at again, the record of what was reported is synced, and the contact with the
/// host is noted.
const CHORES: Duration = Duration::from_secs(1);
const MAX_TOLD: usize = 64;

/// Keeps a drop copy connection up, and gives out each trade message once, across outages and restarts.
///
/// It works only inside [`wait`](Self::wait). If that is not called for a minute, the host drops the connection, and
/// the next calls make a new one and catch up.
pub struct Client {
    config: Config,
    started: Instant,
    state: State,
    retry: Retry,
    gate: Gate,
    buffer: Vec<u8>,
    store: Store,
    /// Trades are given out from the store, so none can be reported before it is safe.
    follower: Follower,
    cursor: Cursor,
    chores_at: Duration,
    /// When the host last spoke after a sign-on, until the end of that connection has been noted.
    heard: Option<Time>,
    notices: VecDeque<Event>,
    /// The causes given in this outage. A retry that fails in the same way is no news.
    told: Vec<String>,
    failure: Option<Error>,
    _lock: FolderLock,
}

enum State {
    Waiting { until: Duration },
    Dialling(Dial, Password),
    Connected(Link, Box<Session>),
}

/// Why a step was cut short.
enum Stop {
    Connection(Fault),
    Client(Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Connection(fault)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Client(error)
    }
}

impl Client {
    /// Locks the state folder and reads the latest day's messages. The first [`wait`](Self::wait) connects.
    pub fn open(config: Config) -> Result<Client, Error> {
        config.read_password()?;
        let folder = folder_in(&config.state_dir);
        let lock = FolderLock::take(&folder, "drop copy")?;
        let store = Store::open(folder.clone(), config.terms.user_id, today())?;
        let cursor = Cursor::open(&folder, store.end())?;
        Ok(Client {
            started: Instant::now(),
            state: State::Waiting { until: Duration::ZERO },
            retry: Retry::new(config.hosts.len()),
            gate: Gate::new(&config),
            buffer: vec![0; READ_BYTES],
            store,
            follower: Follower::new(&config.state_dir, cursor.bookmark()),
            cursor,
            chores_at: Duration::ZERO,
            heard: None,
            notices: VecDeque::new(),
            told: Vec::new(),
            failure: None,
            config,
            _lock: lock,
        })
    }

    /// The next event, or `None` if `timeout` passes first.
    ///
    /// Calling it says that the event before has been dealt with. So if the process dies, or the client is dropped
    /// without [`close`](Self::close), the next run begins with the last event again.
    ///
    /// An error is the store's, and is final. What could not be stored is downloaded again by the next run.
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        match &self.failure {
            Some(error) => Err(error.clone()),
            None => self.next_event(timeout).inspect_err(|error| self.failure = Some(error.clone())),
        }
    }

    /// Says that the last event has been dealt with, and logs off.
    pub fn close(mut self) -> Result<(), Error> {
        self.cursor.move_to(self.follower.bookmark())?;
        self.cursor.sync()?;
        self.state = State::Waiting { until: Duration::MAX };
        // After a failure, what was heard may not have been stored.
        if self.failure.is_none() { self.note_contact() } else { Ok(()) }
    }

    fn note_contact(&mut self) -> Result<(), Error> {
        let is_connected = matches!(&self.state, State::Connected(_, session) if session.is_signed_on());
        let Some(heard) = (if is_connected { self.heard } else { self.heard.take() }) else { return Ok(()) };
        Contact::write(&folder_in(&self.config.state_dir), heard, is_connected.then(Time::now))
    }

    fn next_event(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        self.cursor.move_to(self.follower.bookmark())?;
        let (deadline, mut is_late) = (self.now().saturating_add(timeout), false);
        loop {
            if self.now() >= self.chores_at {
                self.cursor.sync()?;
                self.note_contact()?;
                self.chores_at = self.now() + CHORES;
            }
            // Of what one read brought, a `Ready` came before the trades, and a `Down` after them.
            let ready = self.notices.pop_front_if(|notice| matches!(notice, Event::Ready { .. }));
            let event = if ready.is_some() { ready } else { self.next_stored()?.or_else(|| self.notices.pop_front()) };
            if event.is_some() || is_late {
                return Ok(event);
            }
            match self.step(deadline.min(self.chores_at)) {
                Ok(()) => {}
                Err(Stop::Connection(fault)) => self.disconnect(fault),
                Err(Stop::Client(error)) => return Err(error),
            }
            self.store.flush()?;
            is_late = self.now() >= deadline;
        }
    }

    fn next_stored(&mut self) -> Result<Option<Event>, Error> {
        let end = self.store.end();
        if self.follower.bookmark() == end {
            return Ok(None);
        }
        let event = self.follower.poll()?;
        if event.is_none() && self.follower.bookmark() != end {
            let (day, folder) = (end.day(), folder_in(&self.config.state_dir));
            return Err(Error::runtime(format_args!(
                "the file of {day} in {} was removed or changed while in use: restart to download the day again",
                folder.display()
            )));
        }
        Ok(event)
    }

    /// Does what is due, waiting for it until `deadline` at the latest.
    fn step(&mut self, deadline: Duration) -> Result<(), Stop> {
        let now = self.now();
        match &mut self.state {
            State::Waiting { until } if now < *until => std::thread::sleep(deadline.min(*until).saturating_sub(now)),
            State::Waiting { until } => match self.gate.admit(&self.config) {
                Ok(password) => {
                    self.state = State::Dialling(Dial::start(self.host(), self.config.terms.timeout)?, password);
                }
                Err(fault) => {
                    *until = now + CHORES;
                    fault.into_iter().for_each(|fault| self.tell(fault));
                }
            },
            State::Dialling(dial, password) => {
                if let Some(mut link) = dial.finish(deadline.saturating_sub(now))? {
                    let mut session = Session::new(self.config.terms.clone(), password.clone(), self.started.elapsed());
                    link.write(&session.take_output())?;
                    self.state = State::Connected(link, Box::new(session));
                }
            }
            State::Connected(..) => self.converse(deadline)?,
        }
        Ok(())
    }

    fn converse(&mut self, deadline: Duration) -> Result<(), Stop> {
        let State::Connected(link, session) = &mut self.state else { return Ok(()) };
        let wait = deadline.min(session.wake_at()).saturating_sub(self.started.elapsed());
        let bytes = link.read(&mut self.buffer, wait)?;
        session.receive(bytes);
        let (now, today) = (self.started.elapsed(), today());
        while let Some(heard) = session.next(now)? {
            match heard {
                Heard::SignedOn { streams } => {
                    for stream in 1..=streams {
                        let after = self.store.resume_point(stream, today).filter(|_| self.config.resumes);
                        session.download(stream, after, now);
                    }
                    self.retry.signed_on(now);
                    self.told.clear();
                    self.chores_at = now;
                    let host = self.config.hosts[self.retry.host()].clone();
                    self.notices.push_back(Event::Ready { host, streams });
                }
                Heard::Trade(message, stream) => {
                    // A new connection may bring it whole. If it brings the same, that is a repeat and is passed over.
                    if self.store.add(message, stream, today)? && message.is_cut_short() {
                        let length = message.length();
                        return Err(Fault::protocol(format_args!("a trade message has only {length} bytes")).into());
                    }
                }
            }
        }
        if !bytes.is_empty() && session.is_signed_on() {
            self.heard = Some(Time::now());
        }
        session.handle_time(now)?;
        Ok(link.write(&session.take_output())?)
    }

    fn disconnect(&mut self, mut fault: Fault) {
        fault.text = format!("{}: {}", self.host(), fault.text);
        self.gate.learn(&mut fault);
        self.state = State::Waiting { until: self.retry.failed(self.now()) };
        if self.heard.is_some() {
            self.chores_at = self.now();
        }
        self.tell(fault);
    }

    fn tell(&mut self, Fault { reason, text, code, remedy }: Fault) {
        let retrying = remedy == Remedy::Retry;
        if retrying && self.told.contains(&text) {
            return;
        }
        if !retrying || self.told.len() == MAX_TOLD {
            self.told.clear();
        }
        self.told.push(text.clone());
        self.notices.push_back(Event::Down { reason, text, retrying, code });
    }

    fn host(&self) -> &str {
        &self.config.hosts[self.retry.host()]
    }

    fn now(&self) -> Duration {
        self.started.elapsed()
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Client").field("config", &self.config).finish_non_exhaustive()
    }
}
