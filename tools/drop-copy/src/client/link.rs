//! The socket.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use crate::event::DownReason;
use crate::session::Fault;

/// A connection that is being made. It has a thread of its own, because looking a name up cannot be given a time limit.
pub struct Dial(Receiver<io::Result<TcpStream>>);

impl Dial {
    pub fn start(host: &str, timeout: Duration) -> Result<Dial, Fault> {
        let (host, (sender, receiver)) = (host.to_owned(), mpsc::channel());
        let dial = move || _ = sender.send(connect(&host, timeout));
        thread::Builder::new().name("drop-copy-dial".into()).spawn(dial).map_err(cannot_connect)?;
        Ok(Dial(receiver))
    }

    /// `None` if it needs longer than `wait`.
    pub fn finish(&self, wait: Duration) -> Result<Option<Link>, Fault> {
        match self.0.recv_timeout(wait) {
            Ok(socket) => socket.map(|socket| Some(Link(socket))).map_err(cannot_connect),
            Err(RecvTimeoutError::Timeout) => Ok(None),
            Err(ended) => Err(cannot_connect(io::Error::other(ended))),
        }
    }
}

fn connect(host: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut connected = Err(io::Error::other("the name has no address"));
    for address in host.to_socket_addrs()? {
        connected = connected.or_else(|_| TcpStream::connect_timeout(&address, timeout));
    }
    let socket = connected?;
    socket.set_nodelay(true)?;
    socket.set_write_timeout(Some(timeout))?;
    Ok(socket)
}

fn cannot_connect(error: io::Error) -> Fault {
    Fault::passing(DownReason::Unreachable, format_args!("cannot connect: {error}"))
}

/// A connected socket. Closing it is how a member logs off.
pub struct Link(pub TcpStream);

impl Link {
    /// What has arrived, after waiting at most `wait` for it.
    pub fn read<'a>(&mut self, buffer: &'a mut [u8], wait: Duration) -> Result<&'a [u8], Fault> {
        // A time limit is rounded up to the kernel's tick, so not waiting at all takes the other switch.
        let read = self.0.set_nonblocking(wait.is_zero()).and_then(|()| {
            self.0.set_read_timeout(Some(wait).filter(|wait| !wait.is_zero()))?;
            self.0.read(buffer)
        });
        match read {
            Ok(0) => Err(Fault::passing(DownReason::Closed, "the host closed the connection")),
            Ok(len) => Ok(&buffer[..len]),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(&[]),
            Err(error) => Err(broken(error)),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.0.set_nonblocking(false).and_then(|()| self.0.write_all(bytes)).map_err(broken)
    }
}

fn broken(error: io::Error) -> Fault {
    Fault::passing(DownReason::Closed, format_args!("the connection failed: {error}"))
}
