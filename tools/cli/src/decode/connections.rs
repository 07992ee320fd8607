//! Sorts a capture's packets into ETI's connections and EOBI's datagrams, and says what in it was neither.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::net::SocketAddr;

use boltline_wire::Interface;

use super::eobi;
use super::print::{Place, Printer};
use super::stream::{Channel, Stream};
use crate::capture::packet::{Carried, Packet, Segment, Stamp, Unread};
use crate::capture::tcp::Reassembly;
use crate::failure::Result;

/// Past either of these, the half of the connections that matters least is forgotten.
const MAX_CONNECTIONS: usize = 16_384;
const MAX_HELD_BYTES: usize = 64 << 20;
/// With no SYN to say where a stream starts, its first segment waits this long for any that it has overtaken.
const LOOK_AHEAD_SEGMENTS: usize = 64;
const LOOK_AHEAD_NS: u64 = 2_000_000_000;
/// The furthest back that an overtaken segment can be.
const MAX_OVERTAKEN_BYTES: u32 = 1 << 20;

/// The two ends of a connection, the lower first.
type Ends = [SocketAddr; 2];

pub struct Connections {
    interface: Option<Interface>,
    open: HashMap<Ends, Connection>,
    waiting: VecDeque<Segment>,
    held_bytes: usize,
    census: Census,
}

struct Connection {
    /// By the place of the sender in [`Ends`].
    directions: [Option<(Reassembly, Stream)>; 2],
    channel: Channel,
    latest_packet: u64,
}

#[derive(Default)]
struct Census {
    packets: u64,
    snapped: u64,
    fragments: u64,
    unknown_links: BTreeSet<u16>,
    eti: u64,
    eobi: u64,
    tls: u64,
    other: u64,
}

impl Connections {
    pub fn new(interface: Option<Interface>) -> Self {
        Self { interface, open: HashMap::new(), waiting: VecDeque::new(), held_bytes: 0, census: Census::default() }
    }

    pub fn take(&mut self, packet: &Packet, printer: &mut Printer) -> Result {
        self.census.packets += 1;
        match packet.carried() {
            Ok(Carried::Udp(datagram)) if eobi::starts_datagram(datagram.payload) => {
                self.census.eobi += 1;
                self.census.snapped += u64::from(datagram.snapped > 0);
                eobi::print_datagram(&datagram, printer)?;
            }
            Ok(Carried::Tcp(segment)) => {
                self.census.snapped += u64::from(segment.snapped > 0);
                self.waiting.push_back(segment);
            }
            Err(Unread::Link(link)) => _ = self.census.unknown_links.insert(link.0),
            Err(Unread::Fragment) => self.census.fragments += 1,
            Err(Unread::Snapped) => self.census.snapped += 1,
            Ok(Carried::Udp(_)) | Err(Unread::Other) => {}
        }
        while !self.must_wait(packet.stamp)
            && let Some(segment) = self.waiting.pop_front()
        {
            self.route(segment, printer)?;
        }
        printer.pause()
    }

    /// Prints what was still held back. `damage` is why the file could not be read to its end.
    pub fn finish(mut self, damage: Option<String>, printer: &mut Printer) -> Result {
        while let Some(segment) = self.waiting.pop_front() {
            self.route(segment, printer)?;
        }
        self.close_least(self.open.len(), printer)?;
        let (passed_over, Census { packets, eti, eobi, .. }) = (self.census.passed_over(), self.census);
        if eti + eobi == 0 && damage.is_none() {
            let causes: String = passed_over.iter().map(|cause| format!("; {cause}")).collect();
            let nothing = "there is no EOBI datagram and no ETI message";
            return Err(printer.failure(format_args!("in {packets} packets: {nothing}{causes}")));
        }
        passed_over.iter().try_for_each(|cause| printer.note(format_args!("in {packets} packets: {cause}")))?;
        damage.map_or(Ok(()), |cause| Err(printer.failure(cause)))
    }

    fn must_wait(&self, now: Stamp) -> bool {
        self.waiting.front().is_some_and(|first| {
            (first.has_data() && !first.is_syn && self.reassembly(first).is_none())
                && (self.waiting.len() < LOOK_AHEAD_SEGMENTS && now.ns_since(first.stamp) < LOOK_AHEAD_NS)
        })
    }

    fn reassembly(&self, segment: &Segment) -> Option<&Reassembly> {
        let (ends, sender) = ends(segment);
        self.open.get(&ends)?.directions[sender].as_ref().map(|(reassembly, _)| reassembly)
    }

    fn route(&mut self, segment: Segment, printer: &mut Printer) -> Result {
        let ((ends, sender), stamp) = (ends(&segment), segment.stamp);
        if self.reassembly(&segment).is_some_and(|it| it.is_stranger(&segment)) {
            self.close(ends, printer)?;
        }
        let connection = self.open.entry(ends).or_insert_with(|| Connection {
            directions: [None, None],
            channel: Channel::new(self.interface),
            latest_packet: 0,
        });
        self.held_bytes -= connection.held_bytes();
        connection.latest_packet = stamp.packet;
        let place = Place { stamp, from: segment.from, to: segment.to };
        if connection.directions[sender].is_none() && (segment.is_syn || segment.has_data()) {
            let first = first_of(&segment, &self.waiting);
            connection.directions[sender] = Some((Reassembly::new(first.seq, stamp), Stream::new(place, first.is_syn)));
        }
        if let (Some((reassembly, _)), Some(ack)) = (&mut connection.directions[1 - sender], segment.ack) {
            reassembly.acknowledge(ack);
        }
        let late = connection.directions[sender].as_mut().map_or(0, |(reassembly, _)| reassembly.add(segment));
        // A keep-alive may carry one old byte.
        if late > 1 && connection.channel.is_eti {
            printer.fault(format_args!("{place}: {late} bytes from before the capture's start are skipped"))?;
        }
        connection.print(ends, Some(stamp), printer)?;
        self.held_bytes += connection.held_bytes();
        while self.open.len() > MAX_CONNECTIONS || self.held_bytes > MAX_HELD_BYTES {
            self.close_least(self.open.len().div_ceil(2), printer)?;
        }
        Ok(())
    }

    /// Closes so many connections: first those that are not ETI, and among equals those that have been idle longest.
    fn close_least(&mut self, count: usize, printer: &mut Printer) -> Result {
        let mut all: Vec<_> = self.open.iter().map(|(&ends, it)| (it.channel.is_eti, it.latest_packet, ends)).collect();
        all.sort_unstable();
        all.into_iter().take(count).try_for_each(|(.., ends)| self.close(ends, printer))
    }

    fn close(&mut self, ends: Ends, printer: &mut Printer) -> Result {
        let Some(mut connection) = self.open.remove(&ends) else { return Ok(()) };
        self.held_bytes -= connection.held_bytes();
        connection.print(ends, None, printer)?;
        let Connection { directions, channel, .. } = connection;
        match channel {
            Channel { is_eti: true, .. } => self.census.eti += 1,
            Channel { is_tls: true, .. } => self.census.tls += 1,
            _ => self.census.other += 1,
        }
        directions.into_iter().flatten().try_for_each(|(_, stream)| stream.finish(&channel, printer))
    }
}

impl Connection {
    fn held_bytes(&self) -> usize {
        self.directions.iter().flatten().map(|(reassembly, stream)| reassembly.held_bytes() + stream.held_bytes()).sum()
    }

    fn print(&mut self, ends: Ends, now: Option<Stamp>, printer: &mut Printer) -> Result {
        for (sender, direction) in self.directions.iter_mut().enumerate() {
            while let Some((reassembly, stream)) = direction
                && let Some((piece, stamp)) = reassembly.pop(now)
            {
                let place = Place { stamp, from: ends[sender], to: ends[1 - sender] };
                stream.take(piece, place, &mut self.channel, printer)?;
            }
        }
        Ok(())
    }
}

impl Census {
    fn passed_over(&self) -> Vec<String> {
        let counts = [
            (self.tls, "connections encrypted with TLS, as to the connection gateway of interface 2.4"),
            (self.other, "TCP connections with no ETI"),
            (self.snapped, "packets cut short by the snap length"),
            (self.fragments, "IP fragments, which are not reassembled"),
        ];
        let counts = counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{what}: {count}"));
        counts.chain(self.unknown_links.iter().map(|link| format!("link type {link} is not supported"))).collect()
    }
}

/// The segment's connection, and the place of its sender there.
fn ends(segment: &Segment) -> (Ends, usize) {
    let Segment { from, to, .. } = *segment;
    if from <= to { ([from, to], 0) } else { ([to, from], 1) }
}

/// The segment that was sent first, of this one and those of its direction that were captured just after it.
fn first_of<'a>(segment: &'a Segment, later: &'a VecDeque<Segment>) -> &'a Segment {
    let lead = |other: &Segment| segment.seq.wrapping_sub(other.seq);
    let overtaken = later.iter().filter(|it| {
        (it.from, it.to) == (segment.from, segment.to) && (it.is_syn || it.has_data()) && lead(it) < MAX_OVERTAKEN_BYTES
    });
    overtaken.max_by_key(|it| (lead(it), it.is_syn)).filter(|_| !segment.is_syn).unwrap_or(segment)
}
