//! A capture as the timed datagrams that a handler takes.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::Path;

use boltline_feed::Source;

use crate::failure::{Failure, Result};

pub struct Recorded {
    /// Since the Unix epoch. It never goes back.
    pub time_ns: u64,
    pub source: Source,
    pub bytes: Vec<u8>,
}

pub struct Recording {
    file: boltline_capture::recording::Recording,
    sources: Vec<(SocketAddrV4, Source)>,
}

impl Recording {
    /// Opens a pcap or pcapng file, of which only the datagrams to these addresses are wanted.
    pub fn open(path: &Path, sources: Vec<(SocketAddrV4, Source)>) -> Result<Self> {
        Ok(Self { file: boltline_capture::recording::Recording::open(path).map_err(Failure::input)?, sources })
    }

    /// The next datagram. Nothing can be read after an error.
    pub fn read(&mut self) -> Result<Option<Recorded>> {
        let Self { file, sources } = self;
        let has_one = file.advance(|to, _| source_of(sources, to).is_some()).map_err(Failure::input)?;
        let source = source_of(sources, file.to).filter(|_| has_one);
        Ok(source.map(|source| Recorded { time_ns: file.time_ns, source, bytes: file.payload().to_vec() }))
    }
}

/// As with a socket, 0.0.0.0 takes what comes to its port at any address.
fn source_of(sources: &[(SocketAddrV4, Source)], to: SocketAddrV4) -> Option<Source> {
    let find = |wanted| sources.iter().find(|&&(address, _)| address == wanted).map(|&(_, source)| source);
    find(to).or_else(|| find(SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, to.port())))
}
