//! One attempt to reach a session's gateway, with failover at both kinds of gateway (manual 5.2.1, 5.3).

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use boltline_base::Error;
use rustls::{ClientConfig, ClientConnection};
use zeroize::Zeroizing;

use super::handshake::{self, Offer};
use super::net::{self, Timed};
use super::{Cause, Failure, Login, tls};
use crate::config::{self, Environment, SessionConfig};

/// BodyLen, TemplateID and a pad: the least that a message can be.
const HEADER_LEN: usize = 8;

pub(super) struct Gateways {
    config: SessionConfig,
    environment: Environment,
    timeout: Duration,
    tls: Option<Arc<ClientConfig>>,
    /// The index of the connection gateway to ask first, which is usually the one that last worked.
    first: usize,
    /// Set when the engine has let go of the state folder. No password may be sent after that.
    closed: Arc<AtomicBool>,
}

impl Gateways {
    pub fn new(config: &SessionConfig, environment: Environment, closed: Arc<AtomicBool>) -> Result<Gateways, Error> {
        Ok(Gateways {
            config: config.clone(),
            environment,
            timeout: Duration::from_millis(config.timeout_ms.into()),
            tls: config.tls.as_ref().map(tls::client_config).transpose()?,
            first: 0,
            closed,
        })
    }

    /// Asks each connection gateway in turn, until one makes an offer, gives an answer that the other would too, or may
    /// have counted a wrong password.
    pub fn ask(&mut self, session: &Login) -> Result<Offer, Failure> {
        // A renewed CA file takes effect at once, but a missing or half-written one does not stop a reconnection.
        if let Some(Ok(fresh)) = self.config.tls.as_ref().map(tls::client_config) {
            self.tls = Some(fresh);
        }
        let count = self.config.connection_gateways.len();
        let mut failures = Failures::default();
        for index in (self.first..count).chain(0..self.first) {
            let address = &self.config.connection_gateways[index];
            let place = format!("connection gateway {address}");
            let stream = match net::connect_to_host(address, &self.config.socket, self.timeout) {
                Ok(stream) => stream,
                Err(error) => {
                    failures.add(Rank::NotReached, broken(error).at(&place));
                    continue;
                }
            };
            match self.ask_one(stream, address, session).map_err(|failure| failure.at(&place)) {
                Ok(offer) => {
                    self.first = index;
                    return Ok(offer);
                }
                Err(failure) => match failure.cause {
                    Cause::PasswordRefused | Cause::Environment => return Err(failure),
                    // The other gateway has the next turn, but only once this attempt has been counted.
                    Cause::Unexplained => {
                        self.first = (index + 1) % count;
                        return Err(failure);
                    }
                    Cause::Certificate => failures.add(Rank::NotTrusted, failure),
                    _ => failures.add(Rank::Reached, failure),
                },
            }
        }
        Err(failures.summary())
    }

    /// Connects to the first of `gateways` that answers. The stream does not block.
    pub fn connect(&self, gateways: &[SocketAddr]) -> Result<TcpStream, Failure> {
        let mut failures = Failures::default();
        for &address in gateways {
            self.check_open()?;
            let stream = net::connect(address, &self.config.socket, self.timeout);
            match stream.and_then(|stream| stream.set_nonblocking(true).map(|()| stream)) {
                Ok(stream) => return Ok(stream),
                Err(error) => failures.add(Rank::NotReached, broken(error).at(&format!("gateway {address}"))),
            }
        }
        Err(failures.summary())
    }

    fn ask_one(&self, stream: TcpStream, address: &str, session: &Login) -> Result<Offer, Failure> {
        let mut stream = Timed::new(stream, self.timeout);
        let (Some(client), Some(settings)) = (&self.tls, &self.config.tls) else {
            return self.converse(&mut stream, session);
        };
        let name = settings.server_name.clone().or_else(|| config::host_of(address));
        let name = name.ok_or_else(|| Failure::new(Cause::Certificate, "it has no name to verify"))?;
        let mut connection =
            ClientConnection::new(client.clone(), name).map_err(|error| Failure::new(Cause::Protocol, error))?;
        while connection.is_handshaking() {
            connection.complete_io(&mut stream).map_err(broken)?;
        }
        stream.begin_step(self.timeout);
        let outcome = self.converse(&mut rustls::Stream::new(&mut connection, &mut stream), session);
        connection.send_close_notify();
        // The gateway may well have closed first.
        let _ = connection.write_tls(&mut stream);
        outcome
    }

    fn converse(&self, stream: &mut (impl Read + Write), session: &Login) -> Result<Offer, Failure> {
        self.check_open()?;
        let request = handshake::request(self.config.interface, session);
        stream.write_all(&request).and_then(|()| stream.flush()).map_err(broken)?;
        loop {
            let message = read_message(stream)?;
            if let Some(offer) = handshake::answer(&message, self.config.interface, self.environment, session)? {
                return Ok(offer);
            }
        }
    }

    fn check_open(&self) -> Result<(), Failure> {
        if self.closed.load(SeqCst) { Err(Failure::new(Cause::Unreachable, "the engine has stopped")) } else { Ok(()) }
    }
}

fn read_message(stream: &mut impl Read) -> Result<Zeroizing<Vec<u8>>, Failure> {
    let mut header = [0; HEADER_LEN];
    stream.read_exact(&mut header).map_err(broken)?;
    let len = crate::eti::body_len(&header).map_err(|error| Failure::new(Cause::Protocol, error))?;
    let mut message = Zeroizing::new(vec![0; len.unwrap_or(HEADER_LEN)]);
    message[..HEADER_LEN].copy_from_slice(&header);
    stream.read_exact(&mut message[HEADER_LEN..]).map_err(broken)?;
    Ok(message)
}

fn broken(error: io::Error) -> Failure {
    if let Some(why) = tls::refusal(&error) {
        return Failure::new(Cause::Certificate, format_args!("its certificate is refused: {why}"));
    }
    match error.kind() {
        io::ErrorKind::TimedOut => Failure::new(Cause::TimedOut, "no answer within `timeout_ms`"),
        io::ErrorKind::UnexpectedEof => Failure::new(Cause::Unreachable, "it closed the connection without answering"),
        io::ErrorKind::InvalidData => Failure::new(Cause::Protocol, format_args!("TLS 1.3 failed: {error}")),
        _ => Failure::new(Cause::Unreachable, error),
    }
}

/// Which failure speaks for a whole attempt. A certificate does only if every gateway reached was refused for it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Reached,
    NotTrusted,
    NotReached,
}

#[derive(Default)]
struct Failures(Vec<(Rank, Failure)>);

impl Failures {
    fn add(&mut self, rank: Rank, failure: Failure) {
        self.0.push((rank, failure));
    }

    fn summary(self) -> Failure {
        let cause = self.0.iter().min_by_key(|(rank, _)| *rank).map_or(Cause::Unreachable, |(_, first)| first.cause);
        let texts: Vec<String> = self.0.into_iter().map(|(_, failure)| failure.text).collect();
        Failure { cause, text: texts.join("; ") }
    }
}
