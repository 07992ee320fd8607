//! The names and settings of the market data feed, EOBI 1.4.

use std::net::{Ipv4Addr, SocketAddrV4};

use boltline_market::Segment;

/// One of a partition's two kinds of market data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FeedChannel {
    /// Each change as it happens, and heartbeats.
    Incremental,
    /// Each product's whole state, over and over.
    Snapshot,
}

/// One of the two lines that carry a channel. As a number, it indexes the pairs in [`FeedAddresses`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FeedLine {
    /// Line A.
    A,
    /// Line B.
    B,
}

/// The lines that a fault strikes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeedLines {
    /// Line A alone.
    A,
    /// Line B alone.
    B,
    /// Lines A and B.
    Both,
}

impl FeedLines {
    pub(crate) fn each(self) -> &'static [FeedLine] {
        match self {
            Self::A => &[FeedLine::A],
            Self::B => &[FeedLine::B],
            Self::Both => &[FeedLine::A, FeedLine::B],
        }
    }
}

/// Where one partition's market data is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FeedAddresses {
    /// The partition's segment.
    pub segment: Segment,
    /// The partition's number.
    pub partition: u16,
    /// Lines A and B of the incrementals.
    pub incremental: [SocketAddrV4; 2],
    /// Lines A and B of the snapshots.
    pub snapshot: [SocketAddrV4; 2],
}

impl FeedAddresses {
    /// The address of one line of one channel.
    pub fn of(&self, channel: FeedChannel, line: FeedLine) -> SocketAddrV4 {
        match channel {
            FeedChannel::Incremental => self.incremental[line as usize],
            FeedChannel::Snapshot => self.snapshot[line as usize],
        }
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = SocketAddrV4> + use<> {
        self.incremental.into_iter().chain(self.snapshot)
    }
}

/// A datagram that the exchange has published.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// The partition's segment.
    pub segment: Segment,
    /// The partition's number.
    pub partition: u16,
    /// Incremental or snapshot.
    pub channel: FeedChannel,
    /// A or B.
    pub line: FeedLine,
    /// The UDP payload.
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
pub(crate) struct FeedSettings {
    pub on: bool,
    /// Line B is left out, where nothing can be lost.
    pub has_one_line: bool,
    pub heartbeat_ns: u64,
    pub snapshot_ns: u64,
    pub addresses: Vec<FeedAddresses>,
    pub interface: Option<Ipv4Addr>,
}

impl Default for FeedSettings {
    fn default() -> Self {
        const SECOND_NS: u64 = 1_000_000_000;
        Self {
            on: false,
            has_one_line: false,
            heartbeat_ns: SECOND_NS,
            snapshot_ns: SECOND_NS,
            addresses: Vec::new(),
            interface: None,
        }
    }
}
