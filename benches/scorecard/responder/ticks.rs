//! The responder as the feed's publisher: it sends a datagram when it is told to, and times the order that comes back.

use std::io;
use std::net::{Ipv4Addr, UdpSocket};
use std::path::Path;

use crate::clock;

/// The file that has the address at which it takes its cues.
pub const CUES: &str = "cues";
/// It waits this many ticks of the clock, and a few more, so that the other side is idle, anywhere in its loop.
const PAUSE_TICKS: u64 = 100_000;

/// A cue is the ports of lines A and B, and then the datagram. Its answer is the ticks from the first `send` until a
/// request had been read.
pub struct Ticker {
    socket: UdpSocket,
    /// While an order is awaited: when the datagram was sent, and who gave the cue.
    sent: Option<(u64, std::net::SocketAddr)>,
}

impl Ticker {
    pub fn new(site: &Path) -> io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        socket.set_nonblocking(true)?;
        std::fs::write(site.join(CUES), socket.local_addr()?.to_string())?;
        Ok(Self { socket, sent: None })
    }

    /// Call it between two looks at the peers, with the last time that any of them had bytes.
    pub fn turn(&mut self, heard_at: u64) {
        if let Some((sent_at, to)) = self.sent.take_if(|(sent_at, _)| heard_at > *sent_at) {
            self.socket.send_to(&(heard_at - sent_at).to_le_bytes(), to).ok();
        }
        let mut cue = [0; 256];
        if self.sent.is_none()
            && let Ok((len @ 4.., from)) = self.socket.recv_from(&mut cue)
        {
            let until = clock::ticks() + PAUSE_TICKS + heard_at.wrapping_mul(7919) % (PAUSE_TICKS / 8);
            while clock::ticks() < until {}
            self.sent = Some((clock::ticks(), from));
            for port in [[cue[0], cue[1]], [cue[2], cue[3]]].map(u16::from_le_bytes) {
                self.socket.send_to(&cue[4..len], (Ipv4Addr::LOCALHOST, port)).ok();
            }
        }
    }
}
