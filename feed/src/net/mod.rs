//! The feed's sockets. However many there are, finding them all empty takes one system call, or none with io_uring.

mod poller;
mod ring;

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::os::fd::RawFd;
use std::time::{Duration, Instant};

use poller::Poller;
use ring::Ring;
use socket2::{Domain, Socket, Type};

/// The longest datagram that is read whole, which is a jumbo frame's. The rest of a longer one is lost, as in a gap.
const MAX_LEN: usize = 9216;
/// What each socket asks for. The kernel gives at most `net.core.rmem_max`.
const RECEIVE_BUFFER_BYTES: usize = 32 << 20;
/// The io_uring of a process that has just died keeps its ports for a moment.
const PORT_PATIENCE: Duration = Duration::from_millis(500);

/// An address to listen on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Endpoint {
    /// A multicast group, which is joined, or an address of this host, which is only bound.
    pub address: SocketAddrV4,
    /// The address of the card that joins the group. `None` leaves the choice to the routing table.
    pub interface: Option<Ipv4Addr>,
}

impl Endpoint {
    /// Opens a socket that never blocks.
    pub fn open(self) -> io::Result<UdpSocket> {
        let (socket, group) = (Socket::new(Domain::IPV4, Type::DGRAM, None)?, *self.address.ip());
        socket.set_nonblocking(true)?;
        socket.set_recv_buffer_size(RECEIVE_BUFFER_BYTES)?;
        // Other programs can hear a group too. Two on one unicast address would each miss datagrams.
        socket.set_reuse_address(group.is_multicast())?;
        let deadline = Instant::now() + PORT_PATIENCE;
        // Groups share their ports, so it is the group's own address that is bound.
        while let Err(why) = socket.bind(&self.address.into()) {
            if why.kind() != io::ErrorKind::AddrInUse || Instant::now() > deadline {
                return Err(why);
            }
            std::thread::sleep(PORT_PATIENCE / 50);
        }
        if group.is_multicast() {
            socket.set_multicast_all_v4(false)?;
            socket.join_multicast_v4(&group, &self.interface.unwrap_or(Ipv4Addr::UNSPECIFIED))?;
        }
        Ok(socket.into())
    }
}

/// Reads datagrams from many sockets, without blocking or allocating.
pub struct Receiver {
    /// It comes before the sockets, so that it lets go of them first.
    ring: Option<Ring>,
    poller: Poller,
    sockets: Vec<UdpSocket>,
}

impl Receiver {
    /// Takes sockets from [`Endpoint::open`].
    pub fn new(sockets: Vec<UdpSocket>) -> io::Result<Self> {
        Ok(Self { ring: None, poller: Poller::new(sockets.len())?, sockets })
    }

    /// Reads through an io_uring from now on, which suits a thread that spins. It belongs to the calling thread: if
    /// another reads, or the receiver is [waited on](Self::descriptor), plain calls take over again.
    pub fn use_io_uring(&mut self) -> io::Result<()> {
        Ring::new(&self.sockets).map(|ring| self.ring = Some(ring))
    }

    /// Whether an io_uring is in use.
    pub fn has_io_uring(&self) -> bool {
        self.ring.is_some()
    }

    /// Gives up to `most` datagrams to `take`, each with its socket's place. Returns how many: fewer means that every
    /// socket was empty.
    #[inline]
    pub fn receive(&mut self, most: usize, mut take: impl FnMut(usize, &[u8])) -> usize {
        if let Some(ring) = &mut self.ring {
            match ring.receive(&self.sockets, most, &mut take) {
                Ok(count) => return count,
                Err(_) => self.ring = None,
            }
        }
        self.poller.receive(&self.sockets, most, &mut take)
    }

    /// A descriptor that becomes readable when a datagram comes. Wait on it only after the sockets were found empty.
    pub fn descriptor(&mut self) -> RawFd {
        self.ring = None;
        self.poller.descriptor(&self.sockets)
    }

    /// Sleeps until a datagram comes, or for at most `timeout`.
    pub fn wait(&mut self, timeout: Duration) {
        self.ring = None;
        self.poller.wait(&self.sockets, timeout);
    }
}
