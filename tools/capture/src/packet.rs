//! From a captured frame to its TCP segment or UDP datagram.

use std::net::{IpAddr, SocketAddr, SocketAddrV4};
use std::ops::Range;

use etherparse::{EtherType, IpNumber, LaxNetSlice, LaxSlicedPacket, TransportSlice};

/// Which packet of the capture, counting from 1 as Wireshark does, and when it was taken.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub packet: u64,
    pub time_ns: Option<u64>,
}

impl Stamp {
    /// Zero if either has no time.
    pub fn ns_since(self, earlier: Self) -> u64 {
        self.time_ns.zip(earlier.time_ns).map_or(0, |(now, then)| now.saturating_sub(then))
    }
}

/// A link type, by its number in pcap files.
#[derive(Clone, Copy, PartialEq)]
pub struct Link(pub u16);

impl Link {
    const BSD_LOOPBACK: Self = Self(0);
    pub const ETHERNET: Self = Self(1);
    const RAW: Self = Self(101);
    const OPENBSD_LOOPBACK: Self = Self(108);
    const LINUX_COOKED: Self = Self(113);
    const IPV4: Self = Self(228);
    const IPV6: Self = Self(229);
    const LINUX_COOKED_2: Self = Self(276);

    /// For a frame in a hex dump, which does not say: the first link type that makes TCP or UDP of it.
    pub fn guess(frame: &[u8]) -> Option<Self> {
        let is_read = |link: &Self| {
            let transport = link.slice(frame).map(|it| it.transport);
            matches!(transport, Ok(Some(TransportSlice::Tcp(_) | TransportSlice::Udp(_))))
        };
        [Self::ETHERNET, Self::RAW, Self::LINUX_COOKED, Self::LINUX_COOKED_2, Self::BSD_LOOPBACK]
            .into_iter()
            .find(is_read)
    }

    fn slice(self, frame: &[u8]) -> Result<LaxSlicedPacket<'_>, Unread> {
        let ip_at = |start| LaxSlicedPacket::from_ip(frame.get(start..)?).ok();
        let cooked = |type_at: usize, start| {
            let ether_type = EtherType(u16::from_be_bytes(*frame.get(type_at..)?.first_chunk()?));
            Some(LaxSlicedPacket::from_ether_type(ether_type, frame.get(start..)?))
        };
        match self {
            Self::ETHERNET => LaxSlicedPacket::from_ethernet(frame).ok(),
            Self::RAW | Self::IPV4 | Self::IPV6 => ip_at(0),
            Self::BSD_LOOPBACK | Self::OPENBSD_LOOPBACK => ip_at(4),
            Self::LINUX_COOKED => cooked(14, 16),
            Self::LINUX_COOKED_2 => cooked(0, 20),
            _ => return Err(Unread::Link(self)),
        }
        .ok_or(Unread::Other)
    }
}

pub struct Packet {
    pub stamp: Stamp,
    pub link: Link,
    pub bytes: Vec<u8>,
}

pub enum Carried<'a> {
    Tcp(Segment),
    Udp(Datagram<'a>),
}

/// Why a packet gives neither a segment nor a datagram.
pub enum Unread {
    Link(Link),
    Fragment,
    /// It ends inside the TCP or UDP header.
    Snapped,
    Other,
}

pub struct Datagram<'a> {
    pub stamp: Stamp,
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub payload: &'a [u8],
    /// How many more bytes it had than the capture kept.
    pub snapped: usize,
}

pub struct Segment {
    pub stamp: Stamp,
    pub from: SocketAddr,
    pub to: SocketAddr,
    /// The sequence number of the payload, which comes after that of a SYN.
    pub seq: u32,
    pub ack: Option<u32>,
    pub is_syn: bool,
    pub is_reset: bool,
    pub payload: Vec<u8>,
    /// How many more bytes it had than the capture kept.
    pub snapped: usize,
}

impl Segment {
    pub fn has_data(&self) -> bool {
        !self.is_reset && self.payload.len() + self.snapped > 0
    }
}

impl Packet {
    /// The commonest case of [`carried`](Self::carried), found sooner: a whole datagram in plain IPv4 over Ethernet. Gives
    /// its destination, and where its payload is.
    #[inline]
    pub fn plain_udp(&self) -> Option<(SocketAddrV4, Range<usize>)> {
        const IP_AT: usize = 14;
        const UDP_AT: usize = 34;
        const PAYLOAD_AT: usize = 42;
        let head: &[u8; PAYLOAD_AT] = self.bytes.first_chunk().filter(|_| self.link == Link::ETHERNET)?;
        let word = |at: usize| u16::from_be_bytes([head[at], head[at + 1]]);
        let (end, is_fragment) = (IP_AT + usize::from(word(IP_AT + 2)), word(IP_AT + 6) & 0x3FFF != 0);
        let is_udp = word(12) == EtherType::IPV4.0 && head[IP_AT] == 0x45 && head[IP_AT + 9] == IpNumber::UDP.0;
        let is_whole = (PAYLOAD_AT..=self.bytes.len()).contains(&end) && UDP_AT + usize::from(word(UDP_AT + 4)) == end;
        let to = SocketAddrV4::new([head[30], head[31], head[32], head[33]].into(), word(UDP_AT + 2));
        (is_udp && is_whole && !is_fragment).then_some((to, PAYLOAD_AT..end))
    }

    /// Checksums are not looked at, because a network card fills them in after the packet has been captured.
    pub fn carried(&self) -> Result<Carried<'_>, Unread> {
        let sliced = self.link.slice(&self.bytes)?;
        let (from, to, ip, declared): (IpAddr, IpAddr, _, _) = match &sliced.net {
            Some(LaxNetSlice::Ipv4(ip)) => {
                let (header, extensions) = (ip.header(), ip.extensions().auth.map_or(0, |it| it.slice().len()));
                let declared = usize::from(header.total_len()).saturating_sub(header.slice().len() + extensions);
                (header.source_addr().into(), header.destination_addr().into(), ip.payload(), declared)
            }
            Some(LaxNetSlice::Ipv6(ip)) => {
                let header = ip.header();
                let declared = usize::from(header.payload_length()).saturating_sub(ip.extensions().slice().len());
                (header.source_addr().into(), header.destination_addr().into(), ip.payload(), declared)
            }
            _ => return Err(Unread::Other),
        };
        let (stamp, snapped) = (self.stamp, declared.saturating_sub(ip.payload.len()));
        match &sliced.transport {
            Some(TransportSlice::Tcp(tcp)) => Ok(Carried::Tcp(Segment {
                stamp,
                from: SocketAddr::new(from, tcp.source_port()),
                to: SocketAddr::new(to, tcp.destination_port()),
                seq: tcp.sequence_number().wrapping_add(tcp.syn().into()),
                ack: tcp.ack().then(|| tcp.acknowledgment_number()),
                is_syn: tcp.syn(),
                is_reset: tcp.rst(),
                payload: tcp.payload().to_vec(),
                snapped,
            })),
            Some(TransportSlice::Udp(udp)) => Ok(Carried::Udp(Datagram {
                stamp,
                from: SocketAddr::new(from, udp.source_port()),
                to: SocketAddr::new(to, udp.destination_port()),
                payload: udp.payload(),
                snapped,
            })),
            _ => Err(match ip.ip_number {
                IpNumber::TCP | IpNumber::UDP if ip.fragmented => Unread::Fragment,
                IpNumber::TCP | IpNumber::UDP if ip.incomplete => Unread::Snapped,
                _ => Unread::Other,
            }),
        }
    }
}
