//! A capture as timed UDP datagrams, read one at a time.

use std::fmt::Display;
use std::fs::File;
use std::io::{Chain, Cursor, Read};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::ops::Range;
use std::path::Path;

use crate::file::{Format, Packets};
use crate::packet::{Carried, Datagram, Packet};

/// It leaves a handler room to add its waits to any time.
const MAX_TIME_NS: u64 = u64::MAX / 2;

/// It stands at one datagram. Every error names the file.
pub struct Recording {
    name: String,
    packets: Packets<Chain<Cursor<Vec<u8>>, File>>,
    /// Since the Unix epoch. It never goes back: a packet with an earlier time, or none, has that of the one before.
    pub time_ns: u64,
    pub to: SocketAddrV4,
    payload: Range<usize>,
}

impl Recording {
    /// Opens a pcap or pcapng file, before its first datagram.
    pub fn open(path: &Path) -> Result<Self, String> {
        let (name, mut head) = (path.display().to_string(), Vec::new());
        let file = File::open(path).and_then(|file| (&file).take(4).read_to_end(&mut head).map(|_| file));
        let file = file.map_err(|error| format!("{name}: {error}"))?;
        let format = Format::of(&head).ok_or_else(|| format!("{name} is not a pcap or pcapng"))?;
        let packets = Packets::open(format, Cursor::new(head).chain(file)).map_err(|why| format!("{name}, {why}"))?;
        Ok(Self { name, packets, time_ns: 0, to: SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, 0), payload: 0..0 })
    }

    /// Moves to the next datagram whose address and payload are wanted. Returns whether there is one. Nothing can be read
    /// after an error.
    #[inline]
    pub fn advance(&mut self, is_wanted: impl Fn(SocketAddrV4, &[u8]) -> bool) -> Result<bool, String> {
        while let Some(packet) = self.packets.read().map_err(|cause| format!("{}, {cause}", self.name))? {
            let Some(((to, payload), snapped)) = packet.plain_udp().zip(Some(0)).or_else(|| any_udp(packet)) else {
                continue;
            };
            if !is_wanted(to, packet.bytes.get(payload.clone()).unwrap_or_default()) {
                continue;
            }
            (self.to, self.payload, self.time_ns) = (to, payload, self.time_ns.max(packet.stamp.time_ns.unwrap_or(0)));
            return match () {
                _ if snapped > 0 => Err(self.fault("it is cut short by the snap length: capture with `-s 0`")),
                _ if self.time_ns > MAX_TIME_NS => Err(self.fault("its time is impossible")),
                _ => Ok(true),
            };
        }
        Ok(false)
    }

    #[inline]
    pub fn payload(&self) -> &[u8] {
        self.packets.last().bytes.get(self.payload.clone()).unwrap_or_default()
    }

    /// Says what is wrong with this datagram.
    pub fn fault(&self, cause: impl Display) -> String {
        format!("{}, packet {}: {cause}", self.name, self.packets.last().stamp.packet)
    }
}

/// As [`Packet::plain_udp`], and how many bytes the capture did not keep.
#[cold]
fn any_udp(packet: &Packet) -> Option<((SocketAddrV4, Range<usize>), usize)> {
    let Ok(Carried::Udp(Datagram { to: SocketAddr::V4(to), payload, snapped, .. })) = packet.carried() else {
        return None;
    };
    let start = payload.as_ptr().addr().saturating_sub(packet.bytes.as_ptr().addr());
    Some(((to, start..start + payload.len()), snapped))
}
