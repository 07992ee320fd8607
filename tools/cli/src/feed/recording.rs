//! A capture as the timed datagrams that a handler takes.

use std::fmt::Display;
use std::fs::File;
use std::io::{Cursor, Read};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::path::Path;

use boltline_feed::Source;

use crate::capture::file::{Format, Packets};
use crate::capture::packet::{Carried, Datagram};
use crate::failure::{Failure, Result};

/// It leaves a handler room to add its waits to any time.
const MAX_TIME_NS: u64 = u64::MAX / 2;

pub struct Recorded {
    /// Since the Unix epoch. It never goes back: a packet with an earlier time, or none, has that of the one before.
    pub time_ns: u64,
    pub source: Source,
    pub bytes: Vec<u8>,
}

pub struct Recording {
    name: String,
    packets: Packets<Box<dyn Read>>,
    sources: Vec<(SocketAddrV4, Source)>,
    time_ns: u64,
}

impl Recording {
    /// Opens a pcap or pcapng file, of which only the datagrams to these addresses are wanted.
    pub fn open(path: &Path, sources: Vec<(SocketAddrV4, Source)>) -> Result<Self> {
        let (name, mut head) = (path.display().to_string(), Vec::new());
        let file = File::open(path).and_then(|file| (&file).take(4).read_to_end(&mut head).map(|_| file));
        let file = file.map_err(|error| Failure::input(format_args!("{name}: {error}")))?;
        let format = Format::of(&head).ok_or_else(|| Failure::input(format_args!("{name} is not a pcap or pcapng")))?;
        let packets = Packets::open(format, Box::new(Cursor::new(head).chain(file)) as Box<dyn Read>);
        let packets = packets.map_err(|cause| Failure::input(format_args!("{name}, {cause}")))?;
        Ok(Self { name, packets, sources, time_ns: 0 })
    }

    /// The next datagram. Nothing can be read after an error.
    pub fn read(&mut self) -> Result<Option<Recorded>> {
        while let Some(packet) = self.packets.read().map_err(|cause| self.failure(cause))? {
            let Ok(Carried::Udp(Datagram { stamp, to, payload, snapped, .. })) = packet.carried() else { continue };
            let Some(source) = self.source_of(to) else { continue };
            self.time_ns = self.time_ns.max(stamp.time_ns.unwrap_or(0));
            let cause = match () {
                _ if snapped > 0 => "it is cut short by the snap length: capture with `-s 0`",
                _ if self.time_ns > MAX_TIME_NS => "its time is impossible",
                _ => return Ok(Some(Recorded { time_ns: self.time_ns, source, bytes: payload.to_vec() })),
            };
            return Err(self.failure(format_args!("packet {}: {cause}", stamp.packet)));
        }
        Ok(None)
    }

    /// As with a socket, 0.0.0.0 takes what comes to its port at any address.
    fn source_of(&self, to: SocketAddr) -> Option<Source> {
        let SocketAddr::V4(to) = to else { return None };
        let find = |wanted| self.sources.iter().find(|&&(address, _)| address == wanted).map(|&(_, source)| source);
        find(to).or_else(|| find(SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, to.port())))
    }

    fn failure(&self, text: impl Display) -> Failure {
        Failure::input(format_args!("{}, {text}", self.name))
    }
}
