//! The cold thread that connects one session, so that the session's own thread never blocks.
//!
//! It reads passwords, remembers refused ones, asks a connection gateway where to go, and hands back an open socket.

mod accounts;
mod gateways;
pub(crate) mod handshake;
mod net;
mod options;
#[cfg(test)]
mod tests;
mod tls;
mod turnstile;

use std::fmt::Display;
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use boltline_base::{Error, Password, printable};
use crossbeam_channel::{Receiver, Sender};

use self::accounts::Accounts;
use self::gateways::Gateways;
pub(crate) use self::options::open_socket;
pub(crate) use self::turnstile::{Turn, Turnstile};
use crate::config::Config;
use crate::eti::Keystream;
use crate::state::StateDir;

/// A connection gives rise to one attempt, and at most a change, a reject and a first logon for each of 17 accounts.
const QUEUE_LEN: usize = 128;
/// How long dropping a connector waits for marks to reach the disk.
const MARKING_TIMEOUT: Duration = Duration::from_secs(5);

/// What one account logs on with.
#[derive(Clone, Debug)]
pub(crate) struct Login {
    pub id: u32,
    pub password: Password,
    /// The password to set at a grace logon, or at once if `change_now`.
    pub new: Option<Password>,
    pub change_now: bool,
    /// The account's last logon was rejected, so the connector must be told if this one succeeds.
    pub was_rejected: bool,
}

impl Login {
    /// A gateway's text, with `***` wherever it echoes one of this login's passwords.
    pub fn blank_passwords(&self, text: &[u8]) -> String {
        let mut shown = Vec::with_capacity(text.len());
        let mut hidden_until = 0;
        for (index, &byte) in text.iter().enumerate() {
            let passwords = std::iter::once(&self.password).chain(&self.new).map(Password::as_bytes);
            let echoed = |password: &&[u8]| {
                text[index..].get(..password.len()).is_some_and(|t| t.eq_ignore_ascii_case(password))
            };
            if let Some(len) = passwords.filter(echoed).map(<[u8]>::len).max() {
                shown.extend(b"***");
                hidden_until = hidden_until.max(index + len);
            } else if index >= hidden_until {
                shown.push(byte);
            }
        }
        String::from_utf8_lossy(&shown).trim_end_matches('\0').to_owned()
    }
}

/// All that the session needs to log on over a new connection.
pub(crate) struct Assignment {
    pub lf: bool,
    /// Outbound, then inbound.
    pub keys: Option<(Keystream, Keystream)>,
    pub session: Login,
    pub traders: Vec<Login>,
}

/// In each, `user` is a trader's id, or `None` for the session's own account.
#[derive(Debug)]
pub(crate) enum Request {
    /// Gets exactly one reply.
    Connect { prefer_secondary: bool },
    /// Saves a reject that [may have cost an attempt](Cause::may_cost_an_attempt), then replies with a failure.
    Rejected { user: Option<u32>, password: Password, failure: Failure },
    /// Starts the count of rejects again. There is no reply.
    LoggedOn { user: Option<u32> },
    /// Marks the old password, and then ends the turn. There is no reply.
    Changed { user: Option<u32>, old: Password, turn: Option<Turn> },
}

pub(crate) enum Reply {
    /// The stream does not block, and has TCP_NODELAY set.
    Connected(TcpStream, Box<Assignment>),
    Failed(Failure),
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub cause: Cause,
    /// Fit to print: no password, and no control character.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Unreachable,
    TimedOut,
    Protocol,
    /// A reject whose code shows that it is not about the password.
    Rejected,
    /// A reject that may or may not be about the password.
    Unexplained,
    PasswordRefused,
    /// A password file, or the marks that say whether it may be sent.
    PasswordUnreadable,
    Certificate,
    Environment,
}

impl Cause {
    /// What a rejected logon means. The manual gives no code for a wrong password, so any code that it does not explain
    /// otherwise (7.3) may be that.
    pub fn of_reject(code: u32) -> Cause {
        use crate::eti::codes::session_reject_reason::*;
        match code {
            VALIDATION_ERROR => Cause::PasswordRefused,
            THROTTLE_LIMIT_EXCEEDED
            | SERVICE_TEMPORARILY_NOT_AVAILABLE
            | SERVICE_NOT_AVAILABLE
            | USER_ALREADY_LOGGED_IN => Cause::Rejected,
            _ => Cause::Unexplained,
        }
    }

    /// Whether the exchange may have counted it towards locking the account (manual 5.2.4).
    pub fn may_cost_an_attempt(self) -> bool {
        matches!(self, Cause::PasswordRefused | Cause::Unexplained)
    }
}

impl Failure {
    pub fn new(cause: Cause, text: impl Display) -> Failure {
        Failure { cause, text: printable(text) }
    }

    fn at(self, place: &str) -> Failure {
        Failure::new(self.cause, format_args!("{place}: {}", self.text))
    }
}

/// The session's end of the thread. Dropping it waits for marks to be written, but never for the network.
pub(crate) struct Connector {
    requests: Sender<Request>,
    replies: Receiver<Reply>,
    thread: Thread,
    closed: Arc<AtomicBool>,
    progress: Arc<Progress>,
}

#[derive(Default)]
struct Progress {
    unanswered: AtomicUsize,
    connecting: AtomicBool,
}

impl Connector {
    /// Starts the thread, which calls `on_start` first, and `wake` after each reply. Fails if the CA file is unusable.
    pub fn spawn(
        config: &Config,
        session: usize,
        state: Arc<StateDir>,
        on_start: impl FnOnce() + Send + 'static,
        wake: impl Fn() + Send + 'static,
    ) -> Result<Connector, Error> {
        let session = &config.sessions[session];
        let (requests, inbox) = crossbeam_channel::bounded(QUEUE_LEN);
        let (outbox, replies) = crossbeam_channel::bounded(QUEUE_LEN);
        let (closed, progress) = (Arc::new(AtomicBool::new(false)), Arc::new(Progress::default()));
        let mut worker = Worker {
            accounts: Accounts::new(state.path(), session),
            gateways: Gateways::new(session, config.environment, closed.clone())?,
            closed: closed.clone(),
            progress: progress.clone(),
        };
        let run = move || {
            on_start();
            worker.run(&inbox, &outbox, wake);
        };
        let thread = thread::Builder::new().name(format!("connect-{}", session.name)).spawn(run);
        let thread = thread.map_err(|why| Error::runtime(format_args!("a thread cannot be started: {why}")))?;
        Ok(Connector { requests, replies, thread: thread.thread().clone(), closed, progress })
    }

    /// Never blocks or allocates. Ask for one attempt at a time: the queue then cannot fill.
    pub fn request(&self, request: Request) {
        self.progress.unanswered.fetch_add(1, SeqCst);
        if self.requests.try_send(request).is_err() {
            self.progress.unanswered.fetch_sub(1, SeqCst);
        }
        self.thread.unpark();
    }

    pub fn try_reply(&self) -> Option<Reply> {
        self.replies.try_recv().ok()
    }
}

impl Drop for Connector {
    fn drop(&mut self) {
        self.closed.store(true, SeqCst);
        self.thread.unpark();
        // The process may exit next, and a lost mark would cost one of the account's three attempts.
        let deadline = Instant::now() + MARKING_TIMEOUT;
        let Progress { unanswered, connecting } = &*self.progress;
        while unanswered.load(SeqCst) > 0 && !connecting.load(SeqCst) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

struct Worker {
    accounts: Accounts,
    gateways: Gateways,
    closed: Arc<AtomicBool>,
    progress: Arc<Progress>,
}

impl Worker {
    fn run(&mut self, inbox: &Receiver<Request>, outbox: &Sender<Reply>, wake: impl Fn()) {
        loop {
            // Read first, so that a request made just before the close is still found.
            let closed = self.closed.load(SeqCst);
            // Waiting in the channel instead of parking would make `request` take a lock.
            let Ok(request) = inbox.try_recv() else {
                if closed {
                    return;
                }
                thread::park();
                continue;
            };
            let reply = self.handle(request, closed);
            self.progress.unanswered.fetch_sub(1, SeqCst);
            if reply.is_some_and(|reply| outbox.send(reply).is_ok()) {
                wake();
            }
        }
    }

    fn handle(&mut self, request: Request, closed: bool) -> Option<Reply> {
        match request {
            Request::Connect { .. } if closed => None,
            Request::Connect { prefer_secondary } => Some(self.connect(prefer_secondary).unwrap_or_else(Reply::Failed)),
            Request::Rejected { user, password, failure } => {
                Some(Reply::Failed(self.accounts.rejected(user, &password, failure)))
            }
            Request::LoggedOn { user } => {
                self.accounts.logged_on(user);
                None
            }
            Request::Changed { user, old, turn } => {
                self.accounts.changed(user, &old);
                drop(turn);
                None
            }
        }
    }

    fn connect(&mut self, prefer_secondary: bool) -> Result<Reply, Failure> {
        let (session, traders) = self.accounts.logins()?;
        self.progress.connecting.store(true, SeqCst);
        let outcome = self.gateways.ask(&session).and_then(|mut offer| {
            if prefer_secondary {
                offer.gateways.reverse();
            }
            Ok((self.gateways.connect(&offer.gateways)?, offer))
        });
        self.progress.connecting.store(false, SeqCst);
        match outcome {
            Ok((stream, offer)) => {
                Ok(Reply::Connected(stream, Box::new(Assignment { lf: offer.lf, keys: offer.keys, session, traders })))
            }
            Err(failure) if failure.cause.may_cost_an_attempt() => {
                Err(self.accounts.rejected(None, &session.password, failure))
            }
            Err(failure) => Err(failure),
        }
    }
}
