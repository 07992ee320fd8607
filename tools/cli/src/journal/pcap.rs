//! `boltline journal export pcap`: the day's messages in clear, on made-up TCP connections.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::net::{Ipv4Addr, SocketAddrV4};

use boltline::journal::{Entry, EntryKind, Mark};

use super::source::{self, Source};
use crate::capture::write::{Connection, End, Writer};
use crate::failure::{Failure, Result};
use crate::output::{cannot_write, log};

/// Both are kept for documentation (RFC 5737), so they cannot be taken for real hosts.
const FIRST_SESSION: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);
const GATEWAY: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(198, 51, 100, 1), 19_003);
/// Wireshark gives none of the ports from here up to another protocol.
const FIRST_PORT: u16 = 63_000;

struct Session {
    address: Ipv4Addr,
    port: Option<u16>,
    connection: Option<Connection>,
}

pub fn run(args: source::Args) -> Result {
    if io::stdout().is_terminal() {
        return Err(Failure::input("a pcap is not text: send it to a file, as with `> day.pcap`"));
    }
    let mut source = Source::open(&args)?;
    let addresses = (FIRST_SESSION.to_bits()..).map(Ipv4Addr::from_bits).take(source.journals());
    let mut sessions: Vec<_> = addresses.map(|address| Session { address, port: None, connection: None }).collect();
    let mut writer = Writer::new(BufWriter::new(io::stdout().lock())).map_err(cannot_write)?;
    while let Some((place, entry)) = source.read()? {
        sessions[place].record(&entry, &mut writer).map_err(cannot_write)?;
    }
    writer.flush().map_err(cannot_write)?;
    source.remarks().map(|remarks| remarks.warn_of_all())
}

impl Session {
    fn record(&mut self, entry: &Entry, writer: &mut Writer<impl Write>) -> io::Result<()> {
        let time_ns = entry.time_ns();
        let (from, message) = match entry.kind() {
            EntryKind::Request(request) => (End::Client, request.message()),
            EntryKind::Sent { message, .. } => (End::Client, &message[..]),
            EntryKind::Received { message, .. } => (End::Server, &message[..]),
            EntryKind::Started { .. } | EntryKind::Mark(Mark::LinkLost { .. }) => {
                return self.connection.take().map_or(Ok(()), |connection| writer.close(time_ns, connection));
            }
            _ => return Ok(()),
        };
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => writer.open(time_ns, self.next_address(entry), GATEWAY)?,
        };
        writer.send(time_ns, self.connection.insert(connection), from, message)
    }

    fn next_address(&mut self, entry: &Entry) -> SocketAddrV4 {
        if self.port.is_none() {
            log("note", format_args!("session {} is {}", entry.run().session(), self.address));
        }
        let port = self.port.and_then(|port| port.checked_add(1)).unwrap_or(FIRST_PORT);
        SocketAddrV4::new(self.address, *self.port.insert(port))
    }
}
