//! The bytes of a pcap file of UDP datagrams, whose Ethernet and IP headers are made up around their true addresses.

use std::io;
use std::net::SocketAddrV4;

use etherparse::PacketBuilder;

use super::packet::Link;

const NANOSECOND_MAGIC: u32 = 0xA1B2_3C4D;
/// 2.4, as two little-endian halves.
const VERSION: u32 = 0x0004_0002;
/// As tcpdump's, which is more than any datagram.
const SNAP_LEN: u32 = 256 << 10;
const TIME_TO_LIVE: u8 = 64;
const SECOND_NS: u64 = 1_000_000_000;

/// When a datagram came, and between which addresses.
#[derive(Clone, Copy)]
pub struct Sent {
    pub time_ns: u64,
    pub from: SocketAddrV4,
    pub to: SocketAddrV4,
}

pub fn file_header() -> Vec<u8> {
    [NANOSECOND_MAGIC, VERSION, 0, 0, SNAP_LEN, Link::ETHERNET.0.into()].map(u32::to_le_bytes).concat()
}

/// Appends one record.
pub fn append(file: &mut Vec<u8>, Sent { time_ns, from, to }: Sent, payload: &[u8]) -> io::Result<()> {
    // A group has the Ethernet address that RFC 1112 gives it, so that the file can be played onto a network.
    let [_, second, third, fourth] = to.ip().octets();
    let to_mac = if to.ip().is_multicast() { [1, 0, 0x5E, second & 0x7F, third, fourth] } else { [2, 0, 0, 0, 0, 2] };
    let headers = PacketBuilder::ethernet2([2, 0, 0, 0, 0, 1], to_mac)
        .ipv4(from.ip().octets(), to.ip().octets(), TIME_TO_LIVE)
        .udp(from.port(), to.port());
    let (start, len) = (file.len(), headers.size(payload.len()) as u32);
    let record = [(time_ns / SECOND_NS) as u32, (time_ns % SECOND_NS) as u32, len, len];
    file.extend(record.map(u32::to_le_bytes).as_flattened());
    headers.write(file, payload).map_err(io::Error::other).inspect_err(|_| file.truncate(start))
}
