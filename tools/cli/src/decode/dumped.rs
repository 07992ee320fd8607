//! A hex dump, which holds either messages or whole packets.

use std::io::BufRead;

use boltline_wire::Interface;

use super::connections::Connections;
use super::eobi;
use super::print::Printer;
use super::raw::Messages;
use super::signs::could_be_eti;
use crate::capture::dump::{Chunk, Dump};
use crate::capture::packet::{Link, Packet, Stamp};
use crate::failure::Result;

/// The most that tcpdump keeps of a packet.
const MAX_PACKET_BYTES: usize = 256 << 10;

const NO_DATA: &str = "byte 0: it is text, but no line of it is a hex dump";

pub fn decode(mut dump: Dump<impl BufRead>, interface: Option<Interface>, printer: &mut Printer) -> Result {
    // Reads until the first bytes are a message, or the first packet is over.
    let (mut head, mut bytes) = (Vec::<Chunk>::new(), Vec::new());
    let mut next = dump.read();
    while let Ok(Some(chunk)) = &next
        && (head.is_empty() || !chunk.starts_again)
        && !starts_message(&bytes)
        && bytes.len() <= MAX_PACKET_BYTES
    {
        bytes.extend(&chunk.bytes);
        match head.last_mut().filter(|last| last.side == chunk.side) {
            // In one piece, so that a start in mid-stream can be recognised.
            Some(last) => last.bytes.extend(&chunk.bytes),
            None => head.push(chunk.clone()),
        }
        next = dump.read();
    }
    if head.is_empty() {
        return Err(printer.failure(next.err().unwrap_or(NO_DATA.to_owned())));
    }
    let has_several = matches!(next, Ok(Some(Chunk { starts_again: true, .. })));
    let has_packets = !starts_message(&bytes) && (has_several || Link::guess(&bytes).is_some());
    let rest = [next].into_iter().chain(std::iter::repeat_with(|| dump.read())).map_while(Result::transpose);
    let chunks = head.into_iter().map(Ok).chain(rest);
    if has_packets { packets(chunks, interface, printer) } else { messages(chunks, interface, printer) }
}

fn starts_message(bytes: &[u8]) -> bool {
    could_be_eti(bytes) || eobi::starts_message(bytes)
}

fn messages(
    chunks: impl Iterator<Item = Result<Chunk, String>>,
    interface: Option<Interface>,
    printer: &mut Printer,
) -> Result {
    let mut sides = [(); 2].map(|()| Messages::new(interface.unwrap_or_default()));
    for chunk in chunks {
        let chunk = chunk.map_err(|cause| printer.failure(cause))?;
        sides[chunk.side].push(&chunk.bytes, printer)?;
    }
    sides.iter().try_for_each(|side| side.finish(printer))
}

fn packets(
    chunks: impl Iterator<Item = Result<Chunk, String>>,
    interface: Option<Interface>,
    printer: &mut Printer,
) -> Result {
    let (mut connections, mut chunks) = (Connections::new(interface), chunks.peekable());
    for packet in 1.. {
        let mut bytes = match chunks.next() {
            Some(Ok(first)) => first.bytes,
            Some(Err(cause)) => return connections.finish(Some(cause), printer),
            None => break,
        };
        while let Some(Ok(chunk)) = chunks.next_if(|chunk| chunk.as_ref().is_ok_and(|it| !it.starts_again)) {
            bytes.extend(chunk.bytes);
            bytes.truncate(MAX_PACKET_BYTES);
        }
        let link = Link::guess(&bytes).unwrap_or(Link::ETHERNET);
        connections.take(&Packet { stamp: Stamp { packet, time_ns: None }, link, bytes }, printer)?;
    }
    connections.finish(None, printer)
}
