//! A gateway's listening socket.

use std::io;
use std::net::{Shutdown, SocketAddr, SocketAddrV4};

use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};
use socket2::{Domain, SockRef, Socket, Type};

use crate::Gateway;

const BACKLOG: i32 = 1_024;

pub(super) struct Door {
    pub gateway: Gateway,
    pub address: SocketAddrV4,
    /// While the gateway is down it is bound but not listening: connections are refused, and the port stays ours.
    socket: TcpListener,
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
        // Linux takes back a port of its own choosing when the socket stops listening, so a second one asks by number.
        let finder = bind(address)?;
        let address = match finder.local_addr()? {
            SocketAddr::V4(bound) => bound,
            SocketAddr::V6(_) => address,
        };
        let mut door = Self { gateway, address, socket: bind(address)?, listening: false };
        door.set_listening(true)?;
        registry.register(&mut door.socket, Token(gateway as usize), Interest::READABLE)?;
        Ok(door)
    }

    /// Closing the socket would not do: a child that another thread is starting has a copy, which would go on listening.
    pub fn set_listening(&mut self, listening: bool) -> io::Result<()> {
        if listening != self.listening {
            let socket = SockRef::from(&self.socket);
            if listening { socket.listen(BACKLOG) } else { socket.shutdown(Shutdown::Read) }?;
            self.listening = listening;
        }
        Ok(())
    }

    /// After an error, such as too many open files, the rest wait for the next connection to arrive.
    pub fn accept(&self) -> Option<TcpStream> {
        self.socket.accept().ok().map(|(stream, _)| stream)
    }
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, TcpStream};

    use super::*;

    #[test]
    fn a_door_shuts_and_opens_on_its_port_while_a_copy_of_its_socket_is_held() {
        let (poll, anywhere) = (mio::Poll::new().unwrap(), SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0));
        let mut door = Door::new(Gateway::Primary, anywhere, poll.registry()).unwrap();
        let _as_a_child_would = SockRef::from(&door.socket).try_clone().unwrap();
        door.set_listening(false).unwrap();
        assert_eq!(TcpStream::connect(door.address).unwrap_err().kind(), io::ErrorKind::ConnectionRefused);
        door.set_listening(true).unwrap();
        TcpStream::connect(door.address).unwrap();
    }
}
