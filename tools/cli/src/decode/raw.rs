//! Messages laid end to end, all ETI or all EOBI. The first that is cut off or impossible ends the decoding.

use std::fmt::Display;
use std::io::{self, Read};

use boltline_wire::{Interface, MAX_MESSAGE_LEN, body_len, frame, render};

use super::print::{ENCRYPTED, Printer};
use super::signs::{Secrecy, find_message, is_tls};
use super::{eobi, misfit};
use crate::capture::file::Format;
use crate::failure::{Failure, Result};

pub fn decode(mut source: impl Read, interface: Interface, printer: &mut Printer) -> Result {
    let (mut messages, mut buffer) = (Messages::new(interface), vec![0; MAX_MESSAGE_LEN]);
    loop {
        match source.read(&mut buffer) {
            Ok(0) => return messages.finish(printer),
            Ok(count) => messages.push(&buffer[..count], printer)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(messages.failure(error, printer)),
        }
    }
}

pub struct Messages {
    interface: Interface,
    held: Vec<u8>,
    /// Of the next message.
    offset: u64,
    is_eobi: bool,
    secrecy: Secrecy,
    has_seemed_encrypted: bool,
}

impl Messages {
    pub fn new(interface: Interface) -> Self {
        let (held, secrecy) = Default::default();
        Self { interface, held, offset: 0, is_eobi: false, secrecy, has_seemed_encrypted: false }
    }

    pub fn push(&mut self, bytes: &[u8], printer: &mut Printer) -> Result {
        self.held.extend(bytes);
        self.is_eobi |= self.offset == 0 && eobi::starts_message(&self.held);
        let printed = if self.is_eobi { self.print_eobi(printer) } else { self.print_eti(printer) }?;
        self.held.drain(..printed);
        printer.pause()
    }

    /// These two print the whole messages that are held, and return how many bytes those take up.
    fn print_eobi(&mut self, printer: &mut Printer) -> Result<usize> {
        let mut start = 0;
        while let Some(message) = eobi::frame(&self.held[start..]).map_err(|cause| self.failure(cause, printer))? {
            eobi::print(message, (None, format_args!("byte {}", self.offset)), printer)?
                .map_err(|cause| self.failure(cause, printer))?;
            start += message.bytes().len();
            self.offset += message.bytes().len() as u64;
        }
        Ok(start)
    }

    fn print_eti(&mut self, printer: &mut Printer) -> Result<usize> {
        let mut start = 0;
        while let Some(message) = frame(&self.held[start..]).map_err(|error| self.failure(error, printer))? {
            // These files are promised to be printed whole, whatever their values, so a guess stops nothing.
            if self.secrecy.judge(message) && !std::mem::replace(&mut self.has_seemed_encrypted, true) {
                printer
                    .note(format_args!("byte {}: the values look random. It seems that {ENCRYPTED}", self.offset))?;
            }
            let rendered = render::message(self.interface, message)
                .map_err(|error| self.failure(format_args!("{error}{}", misfit::hint(message)), printer))?;
            printer.message(None, rendered, false)?;
            if let Some(surplus) = misfit::surplus(rendered, message) {
                printer.warn(format_args!("byte {}: {surplus}", self.offset))?;
            }
            start += message.len();
            self.offset += message.len() as u64;
        }
        Ok(start)
    }

    pub fn finish(&self, printer: &Printer) -> Result {
        match &self.held[..] {
            [] => Ok(()),
            rest if self.is_eobi => Err(self.failure(cut_short(rest, eobi::body_len(rest)), printer)),
            rest => Err(self.failure(cut_off(rest), printer)),
        }
    }

    fn failure(&self, cause: impl Display, printer: &Printer) -> Failure {
        let hint = if self.offset == 0 && !self.is_eobi { hint(&self.held) } else { None };
        let hint = hint.map(|hint| format!(". {hint}")).unwrap_or_default();
        printer.failure(format_args!("byte {}: {cause}{hint}", self.offset))
    }
}

pub fn cut_off(rest: &[u8]) -> String {
    cut_short(rest, body_len(rest).ok().flatten())
}

pub fn cut_short(rest: &[u8], body_len: Option<usize>) -> String {
    match body_len {
        Some(len) => format!("the message is cut off after {} of its {len} bytes", rest.len()),
        None => "the message is cut off inside its BodyLen".to_owned(),
    }
}

/// What bytes that do not start with a message are instead.
fn hint(head: &[u8]) -> Option<String> {
    let unpack = |tool| format!("It is compressed: use `{tool} FILE | boltline decode -`");
    Some(match head {
        [0x1F, 0x8B, 8, ..] => unpack("zcat"),
        [0x28, 0xB5, 0x2F, 0xFD, ..] => unpack("zstdcat"),
        [0x04, 0x22, 0x4D, 0x18, ..] => unpack("lz4cat"),
        [0xFD, b'7', b'z', b'X', b'Z', ..] => unpack("xzcat"),
        [b'P', b'K', 3, 4, ..] => unpack("unzip -p"),
        _ if head.starts_with(b"BOLTJRNL") => "It is a journal: use `boltline journal`".to_owned(),
        _ if Format::of(head).is_some() => "It is a dump of a capture file: give the file itself".to_owned(),
        _ if is_tls(head) => "It is encrypted with TLS".to_owned(),
        _ => {
            let start = find_message(head).filter(|&start| start > 0)?;
            format!("It seems to start in mid-stream, and to have its first message at byte {start}")
        }
    })
}
