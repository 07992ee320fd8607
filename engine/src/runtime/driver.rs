//! Joins a [`Session`] to its socket and its connector. Both runtimes are a loop round this.

use std::io;

use crate::command::Command;
use crate::connect::{Connector, Reply};
use crate::os::{Clock, Parker, Readiness, Socket};
use crate::session::{Action, Sent, Session, Write};

/// In inline mode, a batch is written out when it has grown to this.
const BATCH_BYTES: usize = 64 * 1024;

pub(crate) struct Driver {
    pub session: Session,
    socket: Option<Socket>,
    clock: Clock,
    /// Whether a parker has been told of the socket. One that is never parked on stays out of `epoll`, and is cheaper.
    is_watched: bool,
    /// Whether each socket is to have a [`Readiness`], and the present one's.
    pub wants_readiness: bool,
    readiness: Option<Readiness>,
    connector: Connector,
    /// The connector's reply, if the last look before parking found one.
    reply: Option<Reply>,
}

impl Driver {
    pub fn new(session: Session, connector: Connector, clock: Clock) -> Self {
        Self {
            session,
            socket: None,
            clock,
            is_watched: false,
            wants_readiness: false,
            readiness: None,
            connector,
            reply: None,
        }
    }

    /// Carries out what waits in the rings, and writes all that it makes in one `send`.
    #[inline]
    pub fn take_commands(&mut self) -> bool {
        if !self.session.has_commands() {
            return false;
        }
        self.read_the_clock();
        let commanded = self.session.take_commands(&mut writer(self.socket.as_ref(), &self.clock));
        self.flush();
        commanded
    }

    /// Sends the armed orders whose prices have come. Returns whether there may have been any.
    #[inline(always)]
    pub fn fire_on_prices(&mut self) -> bool {
        let has_prices = self.session.has_prices_to_see();
        if has_prices {
            self.see_prices();
        }
        has_prices
    }

    #[inline(never)]
    fn see_prices(&mut self) {
        self.read_the_clock();
        self.session.see_prices(&mut writer(self.socket.as_ref(), &self.clock));
        self.flush();
    }

    /// Carries out a command of the thread's own strategy. Unless it is to be held, its request is written at once.
    #[inline(always)]
    pub fn command(&mut self, strategy: u8, command: &Command, hold: &bool) {
        let (socket, clock) = (&self.socket, &self.clock);
        self.session.command(strategy, command, &mut writer(socket.as_ref().filter(|_| !*hold), clock));
    }

    /// Ends a call of the thread's own strategy. Unless its request is to be held, it is written, and the session tidies up.
    #[inline(always)]
    pub fn finish(&mut self, hold: bool) {
        if !hold || self.session.transmit().len() >= BATCH_BYTES {
            self.flush();
            self.session.tidy();
        }
    }

    #[inline(always)]
    pub fn read_the_clock(&mut self) {
        self.session.set_time(self.clock.now_ns());
    }

    /// Writes what the session has to send. What the socket will not take stays for the next call.
    #[inline(always)]
    pub fn flush(&mut self) {
        if self.session.has_unsent() {
            self.write_out();
        }
    }

    #[inline(never)]
    fn write_out(&mut self) {
        let Some(socket) = &self.socket else { return };
        match send(socket, &self.clock, self.session.transmit()) {
            Ok(sent) => self.session.sent(sent),
            Err(error) => self.fail(&error),
        }
    }

    /// One turn on the strategy's own thread. Returns whether anything was received.
    #[inline(always)]
    pub fn turn(&mut self, publish: bool) -> bool {
        let received = self.receive();
        self.end_turn(received, publish)
    }

    /// The same, for a thread that is waiting for market data too.
    #[inline]
    pub fn turn_unless_quiet(&mut self, publish: bool) -> bool {
        let received = self.receive_unless_quiet();
        self.end_turn(received, publish)
    }

    #[inline(always)]
    fn end_turn(&mut self, received: bool, publish: bool) -> bool {
        // An event goes to the strategy first, unless what came with it calls for a request.
        let worked = (!received || self.session.is_pressed()) && self.work();
        if publish && received | worked {
            self.session.publish();
        }
        if !received {
            self.session.tidy();
        }
        received
    }

    /// Reads the socket once, or else looks for the connector's reply. Returns whether there was anything.
    #[inline(always)]
    pub fn receive(&mut self) -> bool {
        let Some(socket) = &self.socket else { return self.hear_connector() };
        if !self.session.is_recording() {
            self.session.set_time(self.clock.now_ns());
            if !self.session.takes_messages() {
                return false;
            }
        }
        // The clock comes after the read, never before: the throttle is safe only if an answer is dated no earlier than it came.
        match socket.receive(self.session.receive_buffer()) {
            Ok(bytes @ 1..) => {
                self.read_the_clock();
                self.session.received(bytes);
            }
            Ok(0) => {
                self.read_the_clock();
                return false;
            }
            Err(error) => {
                self.read_the_clock();
                self.fail(&error);
            }
        }
        true
    }

    /// [`receive`](Self::receive), for a thread that is waiting for commands too.
    #[inline(always)]
    pub fn receive_unless_quiet(&mut self) -> bool {
        if !self.session.is_recording() {
            return self.receive();
        }
        if self.readiness.as_mut().is_some_and(Readiness::is_quiet) && !self.session.awaits_an_answer() {
            self.read_the_clock();
            // The timers judge the gateway's silence, so they always come after a real read.
            if !self.session.has_work() {
                return false;
            }
        }
        let received = self.receive();
        if let Some((readiness, socket)) = self.readiness.as_mut().zip(self.socket.as_ref()) {
            readiness.was_read(socket.fd(), !received && !self.session.awaits_an_answer());
        }
        received
    }

    /// Lets the session do what has fallen due, and carries that out. Returns whether there was anything.
    #[inline]
    pub fn work(&mut self) -> bool {
        let worked = self.session.work(&mut writer(self.socket.as_ref(), &self.clock));
        while let Some(action) = self.session.next_action() {
            self.act(action);
        }
        self.flush();
        worked
    }

    #[cold]
    fn act(&mut self, action: Action) {
        match action {
            Action::Close => self.close(),
            Action::Connect(request) => self.connector.request(request),
        }
    }

    fn close(&mut self) {
        if let Some((socket, _)) = self.socket.take().zip(self.readiness.take()) {
            socket.shut_down();
        }
    }

    #[cold]
    fn fail(&mut self, error: &io::Error) {
        self.close();
        match error.kind() {
            io::ErrorKind::UnexpectedEof => self.session.closed("the gateway closed the connection"),
            _ => self.session.closed(&format!("the connection failed: {error}")),
        }
    }

    #[cold]
    fn hear_connector(&mut self) -> bool {
        self.read_the_clock();
        match self.reply.take().or_else(|| self.connector.try_reply()) {
            Some(Reply::Connected(stream, assignment)) => {
                if self.session.connected(assignment) {
                    (self.socket, self.is_watched) = (Some(Socket::new(stream)), false);
                    // Where the host forbids io_uring, the socket is only read more often.
                    self.readiness = self.wants_readiness.then(Readiness::new).and_then(Result::ok);
                }
            }
            Some(Reply::Failed(failure)) => self.session.connect_failed(&failure),
            None => return false,
        }
        true
    }

    /// Has the socket wake `parker`.
    pub fn watch(&mut self, parker: &Parker) {
        if let Some(socket) = self.socket.as_ref().filter(|_| !self.is_watched) {
            self.is_watched = true;
            if let Err(error) = parker.watch(socket.fd()) {
                self.fail(&error);
            }
        }
    }

    /// How long the thread may sleep. The socket must have been read until it had nothing.
    pub fn idle_ns(&mut self) -> u64 {
        if self.socket.is_none() && self.reply.is_none() {
            self.reply = self.connector.try_reply();
        }
        if self.reply.is_some() { 0 } else { self.session.deadline_ns().saturating_sub(self.clock.now_ns()) }
    }
}

/// An error here leaves the bytes where they are, for `flush` to meet it again.
#[inline(always)]
fn writer(socket: Option<&Socket>, clock: &Clock) -> impl Write {
    #[inline(always)]
    move |bytes: &[u8]| send(socket?, clock, bytes).ok()
}

#[inline(always)]
fn send(socket: &Socket, clock: &Clock, bytes: &[u8]) -> io::Result<Sent> {
    let before = clock.ticks();
    let bytes = socket.send(bytes)?;
    Ok(Sent { bytes, done_ns: clock.now_ns(), at_ns: clock.ns_at(before) })
}
