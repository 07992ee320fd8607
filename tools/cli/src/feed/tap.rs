//! Datagrams from many sockets in the order of their arrival, each with its addresses and the kernel's time.
//!
//! The feed's own `Receiver` gives only the bytes, which is all that a handler needs.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::os::fd::AsRawFd;
use std::time::{Duration, SystemTime};

use libc::c_int;

use crate::capture::udp::Sent;

/// No datagram is longer.
const MAX_LEN: usize = 64 << 10;
/// It ends a round even if the clock has stepped back and the sockets are never empty.
const MOST_IN_A_ROUND: usize = 1 << 20;

pub struct Tap {
    sockets: Vec<Socket>,
    watched: Vec<libc::pollfd>,
}

struct Socket {
    socket: UdpSocket,
    bound: SocketAddrV4,
    buffer: Box<[u8]>,
    /// The datagram in `buffer`, and its length, until it has been given.
    next: Option<(Sent, usize)>,
}

impl Tap {
    /// Takes IPv4 sockets that never block.
    pub fn new(sockets: Vec<UdpSocket>) -> io::Result<Self> {
        let watched = sockets.iter().map(|it| libc::pollfd { fd: it.as_raw_fd(), events: libc::POLLIN, revents: 0 });
        Ok(Self {
            watched: watched.collect(),
            sockets: sockets.into_iter().map(Socket::new).collect::<Result<_, _>>()?,
        })
    }

    /// Waits at most `timeout` for a datagram, and then gives all that have come, each with its socket's place. It stops
    /// early if `take` returns false.
    pub fn receive(&mut self, timeout: Duration, mut take: impl FnMut(usize, Sent, &[u8]) -> bool) -> io::Result<()> {
        // A socket that `poll` finds empty can bring nothing from before this time.
        let mut horizon_ns = now_ns();
        let timeout = if self.sockets.iter().any(|it| it.next.is_some()) { Duration::ZERO } else { timeout };
        // SAFETY: The pointer and the count are those of one live vector.
        let ready = unsafe { libc::poll(self.watched.as_mut_ptr(), self.watched.len() as _, timeout.as_millis() as _) };
        if let Err(error) = checked(ready as isize) {
            return if error.kind() == io::ErrorKind::Interrupted { Ok(()) } else { Err(error) };
        }
        for (socket, watched) in self.sockets.iter_mut().zip(&self.watched) {
            if watched.revents != 0 && socket.next.is_none() {
                socket.read()?;
            }
            horizon_ns = socket.next.map_or(horizon_ns, |(sent, _)| sent.time_ns.max(horizon_ns));
        }
        for _ in 0..MOST_IN_A_ROUND {
            let waiting = self.sockets.iter().enumerate().filter_map(|(place, it)| Some((place, it.next?)));
            let oldest = waiting.min_by_key(|(_, (sent, _))| sent.time_ns);
            let Some((place, (sent, len))) = oldest.filter(|(_, (sent, _))| sent.time_ns <= horizon_ns) else { break };
            let wants_more = take(place, sent, &self.sockets[place].buffer[..len]);
            self.sockets[place].read()?;
            if !wants_more {
                break;
            }
        }
        Ok(())
    }

    /// How many datagrams the kernel has dropped because a socket's buffer was full, if it says.
    pub fn dropped(&self, place: usize) -> Option<u32> {
        let mut figures = [0_u32; libc::SK_MEMINFO_DROPS as usize + 1];
        let (fd, mut len) = (self.watched[place].fd, size_of_val(&figures) as libc::socklen_t);
        // SAFETY: The kernel writes at most `len` bytes, which is the size of `figures`.
        let result = unsafe {
            libc::getsockopt(fd, libc::SOL_SOCKET, libc::SO_MEMINFO, figures.as_mut_ptr().cast(), &raw mut len)
        };
        figures.last().copied().filter(|_| result == 0)
    }
}

impl Socket {
    fn new(socket: UdpSocket) -> io::Result<Self> {
        let SocketAddr::V4(bound) = socket.local_addr()? else { return Err(io::ErrorKind::Unsupported.into()) };
        for (level, name) in [(libc::SOL_SOCKET, libc::SO_TIMESTAMPNS), (libc::IPPROTO_IP, libc::IP_PKTINFO)] {
            let (on, len): (c_int, _) = (1, size_of::<c_int>() as libc::socklen_t);
            // SAFETY: The pointer and the length are those of `on`.
            checked(unsafe { libc::setsockopt(socket.as_raw_fd(), level, name, (&raw const on).cast(), len) } as isize)?;
        }
        Ok(Self { socket, bound, buffer: vec![0; MAX_LEN].into(), next: None })
    }

    /// Sets `next`, to `None` if the socket is empty.
    fn read(&mut self) -> io::Result<()> {
        self.next = None;
        // SAFETY: Both are plain C structs, of which all zeros is a value.
        let (mut from, mut header): (libc::sockaddr_in, libc::msghdr) = unsafe { std::mem::zeroed() };
        let mut data = libc::iovec { iov_base: self.buffer.as_mut_ptr().cast(), iov_len: self.buffer.len() };
        // Words, for the alignment of a `cmsghdr`.
        let mut control = [0_u64; 16];
        (header.msg_name, header.msg_namelen) = ((&raw mut from).cast(), size_of_val(&from) as _);
        (header.msg_iov, header.msg_iovlen) = (&raw mut data, 1);
        (header.msg_control, header.msg_controllen) = (control.as_mut_ptr().cast(), size_of_val(&control) as _);
        // SAFETY: Each pointer in `header` is to a live value, and has that value's length beside it.
        let len = match checked(unsafe { libc::recvmsg(self.socket.as_raw_fd(), &raw mut header, 0) }) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(()),
            result => result?,
        };
        let (mut time_ns, mut to) = (None, self.bound);
        // SAFETY: `recvmsg` has filled `control`, and the macros stay within the length that it left in `header`. The
        // data of each kind of message has the type that socket(7) and ip(7) give for it.
        unsafe {
            let mut message = libc::CMSG_FIRSTHDR(&raw const header);
            while let Some(&libc::cmsghdr { cmsg_level, cmsg_type, .. }) = message.as_ref() {
                let data = libc::CMSG_DATA(message);
                if (cmsg_level, cmsg_type) == (libc::SOL_SOCKET, libc::SCM_TIMESTAMPNS) {
                    let time = data.cast::<libc::timespec>().read_unaligned();
                    time_ns = Some(time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64);
                } else if (cmsg_level, cmsg_type) == (libc::IPPROTO_IP, libc::IP_PKTINFO) {
                    to.set_ip(ip(data.cast::<libc::in_pktinfo>().read_unaligned().ipi_addr));
                }
                message = libc::CMSG_NXTHDR(&raw const header, message);
            }
        }
        let from = SocketAddrV4::new(ip(from.sin_addr), u16::from_be(from.sin_port));
        self.next = Some((Sent { time_ns: time_ns.unwrap_or_else(now_ns), from, to }, len));
        Ok(())
    }
}

fn ip(address: libc::in_addr) -> Ipv4Addr {
    u32::from_be(address.s_addr).into()
}

fn checked(result: isize) -> io::Result<usize> {
    result.try_into().map_err(|_| io::Error::last_os_error())
}

/// The host's time, since the Unix epoch.
pub fn now_ns() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_nanos() as u64)
}
