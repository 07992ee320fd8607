//! EOBI's messages, in a captured datagram or laid end to end.

use std::fmt::Display;
use std::ops::Range;

use boltline_feed::eobi::msg::PacketHeader;
use boltline_feed::eobi::{Framed, MAX_DATAGRAM_LEN, Messages};

use super::print::{Place, Printer};
use crate::capture::packet::Datagram;
use crate::failure::Result;

/// Where the TemplateIDs of later manuals can be expected.
const TEMPLATE_IDS: Range<u16> = 13_000..14_000;
/// BodyLen, TemplateID and MsgSeqNum. Every layout is a whole number of these, too.
const LEAST_LEN: usize = 8;

/// The BodyLen and TemplateID that `bytes` start with, if they could be EOBI's. Neither ETI nor text can start so.
fn likely_start(bytes: &[u8]) -> Option<(usize, u16)> {
    let [len_low, len_high, id_low, id_high] = *bytes.first_chunk()?;
    let (len, id) = (usize::from(u16::from_le_bytes([len_low, len_high])), u16::from_le_bytes([id_low, id_high]));
    let is_likely_len = (LEAST_LEN..=MAX_DATAGRAM_LEN).contains(&len) && len.is_multiple_of(LEAST_LEN);
    (is_likely_len && TEMPLATE_IDS.contains(&id)).then_some((len, id))
}

pub fn starts_message(bytes: &[u8]) -> bool {
    likely_start(bytes).is_some()
}

/// `dissector/eobi.lua` goes by the same sign.
pub fn starts_datagram(bytes: &[u8]) -> bool {
    likely_start(bytes).is_some_and(|(_, id)| id == PacketHeader::ID)
}

/// The first message of `bytes`, or `None` until all of it is there.
pub fn frame(bytes: &[u8]) -> Result<Option<Framed<'_>>, String> {
    match body_len(bytes) {
        Some(len @ ..LEAST_LEN) => Err(format!("BodyLen {len} is less than the {LEAST_LEN} bytes of any message")),
        _ => Ok(Messages::new(bytes).next().and_then(Result::ok)),
    }
}

pub fn body_len(bytes: &[u8]) -> Option<usize> {
    bytes.first_chunk().map(|len| u16::from_le_bytes(*len).into())
}

/// Prints a message that starts at the place `at`. One that is too short is not printed, and the cause is returned.
pub fn print(
    message: Framed<'_>,
    (place, at): (Option<Place>, impl Display),
    printer: &mut Printer,
) -> Result<Result<(), String>> {
    match message.render() {
        Ok(rendered) => printer.message(place, rendered, false)?,
        Err(short) => return Ok(Err(short.to_string())),
    }
    if let Some(needed) = message.outgrown_len() {
        let surplus = super::misfit::too_long(message.template_id(), message.bytes().len(), needed);
        printer.warn(format_args!("{at}: {surplus}"))?;
    }
    Ok(Ok(()))
}

/// Prints a datagram's header and messages. One that is too short is stepped over, but nothing follows a bad BodyLen.
pub fn print_datagram(datagram: &Datagram<'_>, printer: &mut Printer) -> Result {
    let (place, mut offset) = (Place { stamp: datagram.stamp, from: datagram.from, to: datagram.to }, 0);
    loop {
        let (rest, at) = (&datagram.payload[offset..], std::fmt::from_fn(move |f| write!(f, "{place}, byte {offset}")));
        let message = match frame(rest) {
            Ok(Some(message)) => message,
            Ok(None) if datagram.snapped > 0 => {
                let lost = rest.len() + datagram.snapped;
                return printer.fault(format_args!("{at}: the snap length leaves its last {lost} bytes unread"));
            }
            Ok(None) if rest.is_empty() => return Ok(()),
            Ok(None) => return printer.fault(format_args!("{at}: {}", super::raw::cut_short(rest, body_len(rest)))),
            Err(cause) => return printer.fault(format_args!("{at}: {cause}")),
        };
        if let Err(cause) = print(message, (Some(place), &at), printer)? {
            printer.fault(format_args!("{at}: {cause}"))?;
        }
        offset += message.bytes().len();
    }
}
