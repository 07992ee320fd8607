//! The TCP socket to IML, which never blocks. Each error is a sentence that names the host.

use std::io::{self, ErrorKind, Read, Write};
use std::net::ToSocketAddrs;

use mio::net::TcpStream;
use mio::{Interest, Poll, Token};
use zeroize::Zeroize;

pub enum Progress<'a> {
    None,
    Connected,
    Bytes(&'a [u8]),
}

pub struct Socket {
    host: String,
    stream: TcpStream,
    is_connected: bool,
    buffer: Box<[u8]>,
}

impl Socket {
    /// A name may have several addresses. Each `round` takes the next.
    pub fn dial(host: &str, round: usize, poll: &Poll) -> Result<Socket, String> {
        let open = || {
            let addresses: Vec<_> = host.to_socket_addrs()?.collect();
            let address = addresses.get(round % addresses.len().max(1)).ok_or(ErrorKind::AddrNotAvailable)?;
            let mut stream = TcpStream::connect(*address)?;
            stream.set_nodelay(true)?;
            poll.registry().register(&mut stream, Token(0), Interest::READABLE | Interest::WRITABLE)?;
            Ok(stream)
        };
        let stream = open().map_err(|why: io::Error| format!("{host}: {why}"))?;
        Ok(Socket { host: host.to_owned(), stream, is_connected: false, buffer: vec![0; 1 << 16].into() })
    }

    pub fn receive(&mut self) -> Result<Progress<'_>, String> {
        let progress = if self.is_connected {
            match self.stream.read(&mut self.buffer) {
                Ok(0) => return Err(format!("{} closed the connection", self.host)),
                read => read.map(|len| Progress::Bytes(&self.buffer[..len])),
            }
        } else if let Ok(Some(error)) | Err(error) = self.stream.take_error() {
            Err(error)
        } else {
            self.is_connected = self.stream.peer_addr().is_ok();
            Ok(if self.is_connected { Progress::Connected } else { Progress::None })
        };
        progress.or_else(|error| unless_waiting(&self.host, &error).map(|()| Progress::None))
    }

    /// Sends as much as the socket takes, and wipes the outbox once it is empty.
    pub fn send(&mut self, outbox: &mut Vec<u8>) -> Result<(), String> {
        while !outbox.is_empty() {
            match self.stream.write(outbox) {
                Ok(len) if len == outbox.len() => outbox.zeroize(),
                Ok(len) => drop(outbox.drain(..len)),
                Err(error) => return unless_waiting(&self.host, &error),
            }
        }
        Ok(())
    }
}

fn unless_waiting(host: &str, error: &io::Error) -> Result<(), String> {
    match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::Interrupted => Ok(()),
        _ => Err(format!("{host}: {error}")),
    }
}
