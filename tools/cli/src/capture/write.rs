//! A pcap file of made-up TCP connections that carry given bytes.

use std::io::{self, Write};
use std::net::SocketAddrV4;
use std::time::Duration;

use etherparse::{PacketBuilder, TcpHeader, TcpOptionElement};
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriteError, PcapWriter};

/// It keeps the longest ETI message within IP's limit.
const MAX_PAYLOAD: usize = 32 << 10;
/// The largest, so that Wireshark never finds the window full.
const WINDOW_SCALE: u8 = 14;
const TIME_TO_LIVE: u8 = 64;

#[derive(Clone, Copy)]
pub enum End {
    Client,
    Server,
}

pub struct Connection {
    addresses: [SocketAddrV4; 2],
    next_seqs: [u32; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Control {
    Syn,
    Fin,
}

pub struct Writer<W: Write>(PcapWriter<W>);

impl<W: Write> Writer<W> {
    pub fn new(file: W) -> io::Result<Self> {
        let header = PcapHeader { ts_resolution: PcapTsResolution::NanoSecond, ..PcapHeader::default() };
        PcapWriter::with_header(file, header).map(Self).map_err(io_error)
    }

    pub fn open(&mut self, time_ns: u64, client: SocketAddrV4, server: SocketAddrV4) -> io::Result<Connection> {
        // As a real one does, it starts from the clock, which tells it from an earlier use of the same ports.
        let mut connection = Connection { addresses: [client, server], next_seqs: [(time_ns / 1000) as u32; 2] };
        self.exchange(time_ns, &mut connection, Control::Syn)?;
        Ok(connection)
    }

    pub fn send(&mut self, time_ns: u64, connection: &mut Connection, from: End, bytes: &[u8]) -> io::Result<()> {
        bytes.chunks(MAX_PAYLOAD).try_for_each(|payload| self.packet(time_ns, connection, from, None, payload))
    }

    pub fn close(&mut self, time_ns: u64, mut connection: Connection) -> io::Result<()> {
        self.exchange(time_ns, &mut connection, Control::Fin)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(io_error)
    }

    fn exchange(&mut self, time_ns: u64, connection: &mut Connection, control: Control) -> io::Result<()> {
        [(End::Client, Some(control)), (End::Server, Some(control)), (End::Client, None)]
            .into_iter()
            .try_for_each(|(from, control)| self.packet(time_ns, connection, from, control, &[]))
    }

    fn packet(
        &mut self,
        time_ns: u64,
        Connection { addresses, next_seqs }: &mut Connection,
        from: End,
        control: Option<Control>,
        payload: &[u8],
    ) -> io::Result<()> {
        let (from, to) = (from as usize, 1 - from as usize);
        let mut tcp = TcpHeader::new(addresses[from].port(), addresses[to].port(), next_seqs[from], u16::MAX);
        (tcp.syn, tcp.fin, tcp.psh) =
            (control == Some(Control::Syn), control == Some(Control::Fin), !payload.is_empty());
        if !tcp.syn || from == End::Server as usize {
            (tcp.ack, tcp.acknowledgment_number) = (true, next_seqs[to]);
        }
        if tcp.syn {
            let options = [TcpOptionElement::Noop, TcpOptionElement::WindowScale(WINDOW_SCALE)];
            tcp.set_options(&options).map_err(io::Error::other)?;
        }
        next_seqs[from] = next_seqs[from].wrapping_add(payload.len() as u32 + u32::from(control.is_some()));

        let (mac, ip) = (|end: usize| [2, 0, 0, 0, 0, end as u8 + 1], |end: usize| addresses[end].ip().octets());
        let headers = PacketBuilder::ethernet2(mac(from), mac(to)).ipv4(ip(from), ip(to), TIME_TO_LIVE).tcp_header(tcp);
        let mut frame = Vec::with_capacity(headers.size(payload.len()));
        headers.write(&mut frame, payload).map_err(io::Error::other)?;
        let packet = PcapPacket::new(Duration::from_nanos(time_ns), frame.len() as u32, frame);
        self.0.write_packet(&packet.map_err(io::Error::other)?).map(drop).map_err(io_error)
    }
}

fn io_error(error: PcapWriteError) -> io::Error {
    match error {
        PcapWriteError::Io(error) | PcapWriteError::FieldWriteFailed(_, error) => error,
        other => io::Error::other(other),
    }
}
