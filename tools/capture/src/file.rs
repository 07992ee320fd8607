//! The packets in a pcap or pcapng file.

use std::error::Error;
use std::io::{self, Read};
use std::iter::successors;
use std::time::Duration;

use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::{ENHANCED_PACKET_BLOCK, PACKET_BLOCK, SIMPLE_PACKET_BLOCK};
use pcap_file::pcapng::{Block, PcapNgReader};

use super::packet::{Link, Packet, Stamp};

/// Thirty times the largest packet that tcpdump keeps.
const MAX_RECORD_BYTES: usize = 8 << 20;
const MAX_INTERFACES: usize = 4096;

#[derive(Clone, Copy)]
pub enum Format {
    Pcap,
    PcapNg,
}

impl Format {
    /// The format of the file that starts with `head`, if it is a capture.
    pub fn of(head: &[u8]) -> Option<Self> {
        match u32::from_be_bytes(*head.first_chunk()?) {
            0xA1B2_C3D4 | 0xD4C3_B2A1 | 0xA1B2_3C4D | 0x4D3C_B2A1 => Some(Self::Pcap),
            0x0A0D_0D0A => Some(Self::PcapNg),
            _ => None,
        }
    }
}

pub struct Packets<R: Read> {
    reader: Reader<R>,
    /// Its memory serves for the next.
    last: Packet,
}

enum Reader<R: Read> {
    Pcap(PcapReader<R>),
    PcapNg(PcapNgReader<R>),
}

/// A packet's link type and time.
type Record = (u32, Option<Duration>);

impl<R: Read> Packets<R> {
    pub fn open(format: Format, source: R) -> Result<Self, String> {
        let reader = match format {
            Format::Pcap => PcapReader::with_capacity(source, MAX_RECORD_BYTES).map(Reader::Pcap).map_err(explain),
            Format::PcapNg => {
                PcapNgReader::with_capacity(source, MAX_RECORD_BYTES).map(Reader::PcapNg).map_err(explain)
            }
        };
        let last = Packet { stamp: Stamp { packet: 0, time_ns: None }, link: Link::ETHERNET, bytes: Vec::new() };
        Ok(Self { reader: reader.map_err(|cause| format!("in its header: {cause}"))?, last })
    }

    /// The next packet. An error starts with its place, and nothing can be read after it.
    #[inline]
    pub fn read(&mut self) -> Result<Option<&Packet>, String> {
        let Packet { stamp, link, bytes } = &mut self.last;
        bytes.clear();
        let record = match &mut self.reader {
            Reader::Pcap(reader) => pcap_record(reader, bytes),
            Reader::PcapNg(reader) => pcapng_record(reader, bytes),
        };
        stamp.packet += 1;
        let record = record.map_err(|cause| format!("packet {}: {cause}", stamp.packet))?;
        let Some((link_type, time)) = record else { return Ok(None) };
        // The upper half says whether frames end with a checksum.
        (stamp.time_ns, *link) = (time.and_then(|time| time.as_nanos().try_into().ok()), Link(link_type as u16));
        Ok(Some(&self.last))
    }

    /// The packet that `read` has just given.
    #[inline]
    pub fn last(&self) -> &Packet {
        &self.last
    }
}

/// It takes the record unchecked, since writers often state too small a snap length.
fn pcap_record(reader: &mut PcapReader<impl Read>, out: &mut Vec<u8>) -> Result<Option<Record>, String> {
    let header = reader.header();
    let Some(packet) = reader.next_raw_packet().transpose().map_err(explain)? else { return Ok(None) };
    let fraction = match header.ts_resolution {
        PcapTsResolution::MicroSecond => Duration::from_micros(packet.ts_frac.into()),
        PcapTsResolution::NanoSecond => Duration::from_nanos(packet.ts_frac.into()),
    };
    let time = Duration::from_secs(packet.ts_sec.into()) + fraction;
    out.extend_from_slice(&packet.data);
    Ok(Some((header.datalink.into(), Some(time))))
}

fn pcapng_record(reader: &mut PcapNgReader<impl Read>, out: &mut Vec<u8>) -> Result<Option<Record>, String> {
    while let Some((block, state)) = reader.next_raw_block().transpose().map_err(explain)? {
        if state.interfaces().len() > MAX_INTERFACES {
            return Err(format!("the file describes more than {MAX_INTERFACES} interfaces"));
        }
        if ![ENHANCED_PACKET_BLOCK, SIMPLE_PACKET_BLOCK, PACKET_BLOCK].contains(&block.type_) {
            continue;
        }
        let (interface, time, bytes) = match block.try_into_block(state).map_err(explain)? {
            Block::EnhancedPacket(packet) => (packet.interface_id, Some(packet.timestamp), packet.data),
            Block::Packet(packet) => (packet.interface_id.into(), Some(packet.timestamp), packet.data),
            Block::SimplePacket(packet) => (0, None, packet.data),
            _ => continue,
        };
        let interface = state.interfaces().get(interface as usize).ok_or("its interface is not described")?;
        out.extend_from_slice(&bytes);
        return Ok(Some((interface.linktype.into(), time)));
    }
    Ok(None)
}

fn explain(error: impl Error + 'static) -> String {
    let causes = || successors(Some(&error as &dyn Error), |&error| error.source());
    if causes().filter_map(<dyn Error>::downcast_ref).any(|it: &io::Error| it.kind() == io::ErrorKind::UnexpectedEof) {
        return format!("the file is cut off, or a record claims more than {} MiB", MAX_RECORD_BYTES >> 20);
    }
    causes().map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
