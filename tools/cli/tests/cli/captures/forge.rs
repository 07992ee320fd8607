//! Makes up packets and capture files.

use std::net::{SocketAddr, SocketAddrV4};
use std::ops::Range;

use etherparse::{PacketBuilder, TcpHeader};

pub const RAW_IP: u32 = 101;
/// 09:15 in India on 11 August 2026.
pub const OPENING_S: u32 = 1_786_419_900;

/// One direction of a connection, with all that it will send.
pub struct Flow {
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub first_seq: u32,
    pub bytes: Vec<u8>,
}

impl Flow {
    /// Its sequence numbers wrap within the second order.
    pub fn new(bytes: Vec<u8>) -> Self {
        let (from, to) = ("10.0.0.1:50000".parse().unwrap(), "10.0.0.2:19003".parse().unwrap());
        Self { from, to, first_seq: u32::MAX - 150, bytes }
    }

    pub fn on_port(mut self, port: u16) -> Self {
        self.from.set_port(port);
        self
    }

    pub fn answer(&self, bytes: Vec<u8>) -> Self {
        Self { from: self.to, to: self.from, first_seq: 7000, bytes }
    }

    pub fn seq(&self, place: usize) -> u32 {
        self.first_seq.wrapping_add(place as u32)
    }

    pub fn syn(&self) -> Vec<u8> {
        self.packet(self.first_seq.wrapping_sub(1), &[], |tcp| tcp.syn = true)
    }

    pub fn ack(&self, seq: u32) -> Vec<u8> {
        self.packet(self.first_seq, &[], |tcp| (tcp.ack, tcp.acknowledgment_number) = (true, seq))
    }

    pub fn part(&self, range: Range<usize>) -> Vec<u8> {
        self.packet(self.seq(range.start), &self.bytes[range], |_| ())
    }

    /// The SYN, and then all the bytes, so many to a packet.
    pub fn whole(&self, len: usize) -> Vec<Vec<u8>> {
        let starts = (0..self.bytes.len()).step_by(len);
        [self.syn()].into_iter().chain(starts.map(|at| self.part(at..self.bytes.len().min(at + len)))).collect()
    }

    fn packet(&self, seq: u32, payload: &[u8], flag: impl FnOnce(&mut TcpHeader)) -> Vec<u8> {
        let (mut tcp, mut packet) = (TcpHeader::new(self.from.port(), self.to.port(), seq, u16::MAX), Vec::new());
        flag(&mut tcp);
        let ip = match (self.from, self.to) {
            (SocketAddr::V4(from), SocketAddr::V4(to)) => PacketBuilder::ipv4(from.ip().octets(), to.ip().octets(), 64),
            (SocketAddr::V6(from), SocketAddr::V6(to)) => PacketBuilder::ipv6(from.ip().octets(), to.ip().octets(), 64),
            _ => panic!("the two ends speak different versions of IP"),
        };
        ip.tcp_header(tcp).write(&mut packet, payload).unwrap();
        packet
    }
}

/// An IP packet with a UDP datagram from 10.0.0.9:5000.
pub fn udp(to: SocketAddrV4, payload: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    PacketBuilder::ipv4([10, 0, 0, 9], to.ip().octets(), 64).udp(5000, to.port()).write(&mut packet, payload).unwrap();
    packet
}

/// A big-endian pcap of IP packets, a second apart from the opening on.
pub fn pcap(packets: &[Vec<u8>]) -> Vec<u8> {
    pcap_of(RAW_IP, packets)
}

pub fn pcap_of(link: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4, 0x0002_0004, 0, 0, 0x4_0000, link].map(u32::to_be_bytes).concat();
    for (packet, second) in packets.iter().zip(OPENING_S..) {
        let len = packet.len() as u32;
        file.extend([second, 250, len, len].map(u32::to_be_bytes).concat());
        file.extend(packet);
    }
    file
}

/// A little-endian pcapng. Its packets take turns on an Ethernet interface and an IP one, the first with no time.
pub fn pcapng(packets: &[Vec<u8>]) -> Vec<u8> {
    let block = |kind: u32, words: &[u32], data: &[u8]| {
        let mut body: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).chain(data.iter().copied()).collect();
        body.resize(body.len().next_multiple_of(4), 0);
        let len = (body.len() as u32 + 12).to_le_bytes();
        [&kind.to_le_bytes()[..], &len, &body, &len].concat()
    };
    let mut file = block(0x0A0D_0D0A, &[0x1A2B_3C4D, 1, u32::MAX, u32::MAX], &[]);
    file.extend([block(1, &[1, 0], &[]), block(1, &[RAW_IP, 0], &[]), block(0x7777, &[5], &[])].concat());
    for (index, packet) in packets.iter().enumerate() {
        let (framed, len) = (ethernet(packet), packet.len() as u32);
        file.extend(match index % 2 {
            0 => block(3, &[framed.len() as u32], &framed),
            _ => block(6, &[1, 0, 1_500_000, len, len], packet),
        });
    }
    file
}

/// An IPv4 packet in a frame that has padding or a checksum after it.
pub fn ethernet(packet: &[u8]) -> Vec<u8> {
    [&[2; 12][..], &[8, 0], packet, &[0xEE; 4]].concat()
}
