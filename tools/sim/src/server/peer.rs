//! A participant's socket, with TLS if it is to a connection gateway and begins with a handshake.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::sync::Arc;

use mio::net::TcpStream;
use rustls::{ServerConfig, ServerConnection};

use crate::exchange::MAX_BACKLOG_BYTES;

/// The first byte of a TLS handshake. No ETI message begins so, since its length is a multiple of 8.
const TLS_HANDSHAKE: u8 = 0x16;

enum Transport {
    Undecided(Arc<ServerConfig>),
    Tls(Box<ServerConnection>),
    Plain,
}

pub(super) struct Peer {
    stream: TcpStream,
    transport: Transport,
    unsent: VecDeque<u8>,
    /// Whether the socket may have more to read.
    pub readable: bool,
    /// Whether the participant has closed its end.
    pub hung_up: bool,
    /// Once the exchange has closed the connection: when to stop waiting for the participant to follow.
    pub linger_until_ns: Option<u64>,
    shut_down: bool,
}

impl Peer {
    pub fn new(stream: TcpStream, tls: Option<Arc<ServerConfig>>) -> Self {
        let transport = tls.map_or(Transport::Plain, Transport::Undecided);
        let unsent = VecDeque::new();
        Self { stream, transport, unsent, readable: true, hung_up: false, linger_until_ns: None, shut_down: false }
    }

    pub fn is_plain(&self) -> bool {
        matches!(self.transport, Transport::Plain)
    }

    /// Reads once, and returns the ETI bytes that came, if any. The end of the stream is an error like any other.
    pub fn read<'a>(&mut self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let len = match self.stream.read(buffer) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(len) => len,
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                self.readable = error.kind() == ErrorKind::Interrupted;
                return Ok(&[]);
            }
            Err(error) => return Err(error),
        };
        if let Transport::Undecided(config) = &self.transport {
            self.transport = match buffer[0] {
                TLS_HANDSHAKE => {
                    Transport::Tls(Box::new(ServerConnection::new(config.clone()).map_err(io::Error::other)?))
                }
                _ => Transport::Plain,
            };
        }
        let Transport::Tls(tls) = &mut self.transport else { return Ok(&buffer[..len]) };
        let (mut records, mut plain) = (&buffer[..len], Vec::new());
        while !records.is_empty() && tls.read_tls(&mut records)? > 0 {
            let start = plain.len();
            plain.resize(start + tls.process_new_packets().map_err(io::Error::other)?.plaintext_bytes_to_read(), 0);
            tls.reader().read_exact(&mut plain[start..])?;
        }
        // A record that began in an earlier read can make this longer than the buffer, which no 10020 is.
        let kept = buffer.get_mut(..plain.len()).ok_or(ErrorKind::InvalidData)?;
        kept.copy_from_slice(&plain);
        Ok(kept)
    }

    pub fn queue(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.transport {
            Transport::Tls(tls) => tls.writer().write_all(bytes),
            _ => self.unsent.write_all(bytes),
        }
    }

    /// Ends the stream once all is sent. Reading goes on, since unread bytes would turn the close into a reset.
    pub fn close(&mut self, linger_until_ns: u64) {
        if let Transport::Tls(tls) = &mut self.transport {
            tls.send_close_notify();
        }
        self.linger_until_ns = Some(linger_until_ns);
    }

    /// Sends what the socket takes. A participant that leaves too much unread is an error.
    pub fn flush(&mut self) -> io::Result<()> {
        if let Transport::Tls(tls) = &mut self.transport {
            while tls.wants_write() {
                tls.write_tls(&mut self.unsent)?;
            }
        }
        while !self.unsent.is_empty() {
            match self.stream.write(self.unsent.as_slices().0) {
                Ok(len) => drop(self.unsent.drain(..len)),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock && self.unsent.len() <= MAX_BACKLOG_BYTES => {
                    return Ok(());
                }
                Err(error) => return Err(error),
            }
        }
        if self.linger_until_ns.is_some() && !std::mem::replace(&mut self.shut_down, true) {
            self.stream.shutdown(Shutdown::Write)?;
        }
        Ok(())
    }
}
