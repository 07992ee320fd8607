//! Joins a [`Session`] to its socket and its dialer. Both runtimes are a loop round this.

use std::io;

use super::bell::Parker;
use super::socket::Socket;
use crate::dial::{Dialer, Reply};
use crate::session::{Action, Session};

pub(crate) struct Driver {
    pub session: Session,
    socket: Option<Socket>,
    /// Whether a parker has been told of the socket. One that is never parked on stays out of `epoll`, and is cheaper.
    is_watched: bool,
    dialer: Dialer,
    /// The dialer's reply, if the last look before parking found one.
    reply: Option<Reply>,
}

impl Driver {
    pub fn new(session: Session, dialer: Dialer) -> Self {
        Self { session, socket: None, is_watched: false, dialer, reply: None }
    }

    /// Writes what the session has to send. What the socket will not take stays for the next call.
    #[inline]
    pub fn flush(&mut self) {
        let (Some(socket), bytes @ [_, ..]) = (&self.socket, self.session.transmit()) else { return };
        match socket.send(bytes) {
            Ok(sent) => self.session.transmitted(sent),
            Err(error) => self.fail(&error),
        }
    }

    /// Reads the socket once, or else looks for the dialer's reply. Returns whether there was anything.
    #[inline]
    pub fn receive(&mut self) -> bool {
        let Some(socket) = &self.socket else { return self.hear_dialer() };
        match socket.receive(self.session.receive_buffer()) {
            Ok(0) => return false,
            Ok(bytes) => self.session.received(bytes),
            Err(error) => self.fail(&error),
        }
        true
    }

    /// Lets the session do what has fallen due, and carries that out. Returns whether there was anything.
    #[inline]
    pub fn work(&mut self) -> bool {
        let worked = self.session.work();
        while let Some(action) = self.session.next_action() {
            self.act(action);
        }
        self.flush();
        worked
    }

    #[cold]
    fn act(&mut self, action: Action) {
        match action {
            Action::Close => self.socket = None,
            Action::Dial(request) => self.dialer.request(request),
        }
    }

    #[cold]
    fn fail(&mut self, error: &io::Error) {
        self.socket = None;
        match error.kind() {
            io::ErrorKind::UnexpectedEof => self.session.closed("the gateway closed the connection"),
            _ => self.session.closed(&format!("the connection failed: {error}")),
        }
    }

    #[cold]
    fn hear_dialer(&mut self) -> bool {
        match self.reply.take().or_else(|| self.dialer.try_reply()) {
            Some(Reply::Connected(stream, assignment)) => {
                if self.session.connected(assignment) {
                    (self.socket, self.is_watched) = (Some(Socket::new(stream)), false);
                }
            }
            Some(Reply::Failed(failure)) => self.session.dial_failed(&failure),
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
    pub fn idle_ns(&mut self, now_ns: u64) -> u64 {
        if self.socket.is_none() && self.reply.is_none() {
            self.reply = self.dialer.try_reply();
        }
        if self.reply.is_some() { 0 } else { self.session.deadline_ns().saturating_sub(now_ns) }
    }
}
