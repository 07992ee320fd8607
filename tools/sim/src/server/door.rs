//! A gateway's listening socket.

use std::io;
use std::net::{SocketAddr, SocketAddrV4};

use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};
use socket2::{Domain, SockRef, Socket, Type};

use crate::Gateway;

const BACKLOG: i32 = 1_024;

pub(super) struct Door {
    pub gateway: Gateway,
    pub address: SocketAddrV4,
    /// While the gateway is down it is bound but not listening: connections are refused, and the port stays ours.
    socket: Option<TcpListener>,
    listening: bool,
}

fn bind(address: SocketAddrV4) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    Ok(TcpListener::from_std(socket.into()))
}

impl Door {
    pub fn new(gateway: Gateway, address: SocketAddrV4, registry: &Registry) -> io::Result<Self> {
        let socket = bind(address)?;
        let address = match socket.local_addr()? {
            SocketAddr::V4(bound) => bound,
            SocketAddr::V6(_) => address,
        };
        let mut door = Self { gateway, address, socket: Some(socket), listening: false };
        door.set_listening(true, registry)?;
        Ok(door)
    }

    pub fn set_listening(&mut self, listening: bool, registry: &Registry) -> io::Result<()> {
        if listening == self.listening {
            return Ok(());
        }
        let mut socket = match self.socket.take().filter(|_| listening) {
            Some(socket) => socket,
            None => {
                self.listening = false;
                bind(self.address)?
            }
        };
        if listening {
            SockRef::from(&socket).listen(BACKLOG)?;
            registry.register(&mut socket, Token(self.gateway as usize), Interest::READABLE)?;
        }
        (self.socket, self.listening) = (Some(socket), listening);
        Ok(())
    }

    /// After an error, such as too many open files, the rest wait for the next connection to arrive.
    pub fn accept(&self) -> Option<TcpStream> {
        self.socket.as_ref()?.accept().ok().map(|(stream, _)| stream)
    }
}
