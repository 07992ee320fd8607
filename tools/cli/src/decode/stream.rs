//! The messages in one direction of a captured connection. After a loss, it looks for the start of the next.

use std::fmt::{self, Display};
use std::mem;

use boltline_wire::render::{self, Value};
use boltline_wire::{Error, Interface, frame};

use super::misfit;
use super::print::{ENCRYPTED, Place, Printer};
use super::raw::cut_off;
use super::signs::{HEADER_BYTES, Secrecy, could_be_eti, find_message, fits, is_tls};
use crate::capture::tcp::Piece;
use crate::failure::Result;

/// What both directions of a connection have shown of it.
#[derive(Default)]
pub struct Channel {
    pub is_eti: bool,
    pub is_tls: bool,
    stated: Option<Interface>,
    shown: Interface,
    secrecy: Secrecy,
    has_said_encrypted: bool,
    has_said_mid_stream: bool,
}

impl Channel {
    pub fn new(stated: Option<Interface>) -> Self {
        Self { stated, ..Self::default() }
    }

    fn print(&mut self, message: &[u8], place: Place, offset: u64, printer: &mut Printer) -> Result {
        let is_encrypted = self.secrecy.judge(message);
        if is_encrypted && !mem::replace(&mut self.has_said_encrypted, true) {
            printer.fault(format_args!("{place}: {ENCRYPTED}"))?;
        }
        let rendered = if is_encrypted {
            render::header(Interface::V2_4, message)
        } else {
            self.shown = version_shown_by(message).unwrap_or(self.shown);
            render::message(self.stated.unwrap_or(self.shown), message)
        };
        match rendered {
            Ok(rendered) => {
                printer.message(Some(place), rendered, is_encrypted)?;
                let surplus = misfit::surplus(rendered, message);
                surplus.map_or(Ok(()), |surplus| printer.warn(format_args!("{place}, byte {offset}: {surplus}")))
            }
            Err(error) => printer.fault(format_args!("{place}, byte {offset}: {error}{}", misfit::hint(message))),
        }
    }
}

/// The version that alone has such a message, or that a logon names.
fn version_shown_by(message: &[u8]) -> Option<Interface> {
    let mut fitting = Interface::ALL.into_iter().filter(|&it| fits(it, message));
    let first = fitting.next()?;
    if fitting.next().is_none() {
        return Some(first);
    }
    match render::message(first, message).ok()?.values().find(|(name, _)| *name == "DefaultCstmApplVerID")? {
        (_, Value::Text(version)) => str::from_utf8(version).ok()?.parse().ok(),
        _ => None,
    }
}

pub struct Stream {
    held: Vec<u8>,
    /// Of the first byte held.
    offset: u64,
    latest: Place,
    /// It is reported once a message is found, since until then the connection may not be ETI at all.
    loss: Option<Loss>,
}

struct Loss {
    place: Place,
    cause: Cause,
    missing: u64,
    skipped: u64,
}

enum Cause {
    MidStream,
    Gap,
    Snapped,
    NotEti,
    Impossible { offset: u64, error: Error },
}

impl Stream {
    pub fn new(place: Place, has_syn: bool) -> Self {
        let mut stream = Self { held: Vec::new(), offset: 0, latest: place, loss: None };
        if !has_syn {
            stream.lose(Cause::MidStream, 0);
        }
        stream
    }

    pub fn held_bytes(&self) -> usize {
        self.held.capacity()
    }

    pub fn take(&mut self, piece: Piece, place: Place, channel: &mut Channel, printer: &mut Printer) -> Result {
        self.latest = place;
        let (cause, len) = match piece {
            Piece::Bytes(bytes) => {
                channel.is_tls |= self.offset == 0 && self.held.is_empty() && is_tls(&bytes);
                self.held.extend(bytes);
                let used = self.print_held(channel, printer)?;
                self.held = self.held.split_off(used);
                self.offset += used as u64;
                return Ok(());
            }
            Piece::Missing(len) => (Cause::Gap, len),
            Piece::Snapped(len) => (Cause::Snapped, len),
        };
        let orphans = mem::take(&mut self.held).len() as u64;
        self.lose(cause, len).skipped += orphans;
        self.offset += orphans + len;
        Ok(())
    }

    pub fn finish(self, channel: &Channel, printer: &mut Printer) -> Result {
        match self.loss {
            _ if !channel.is_eti => Ok(()),
            Some(loss) => printer.fault(Loss { skipped: loss.skipped + self.held.len() as u64, ..loss }),
            None if self.held.is_empty() => Ok(()),
            None => printer.fault(format_args!("{}, byte {}: {}", self.latest, self.offset, cut_off(&self.held))),
        }
    }

    fn lose(&mut self, cause: Cause, missing: u64) -> &mut Loss {
        let fresh = Loss { place: self.latest, cause, missing: 0, skipped: 0 };
        let loss = match self.loss.take() {
            // Bytes that are missing matter more than what else was wrong.
            Some(earlier) if earlier.missing == 0 && missing > 0 => Loss { skipped: earlier.skipped, ..fresh },
            earlier => earlier.unwrap_or(fresh),
        };
        self.loss.insert(Loss { missing: loss.missing + missing, ..loss })
    }

    /// Returns how many of the bytes are done with.
    fn print_held(&mut self, channel: &mut Channel, printer: &mut Printer) -> Result<usize> {
        let mut used = 0;
        while let Some(rest) = self.held.get(used..).filter(|rest| rest.len() >= HEADER_BYTES) {
            let offset = self.offset + used as u64;
            if let Some(loss) = &mut self.loss {
                let found = find_message(rest);
                let skipped = found.unwrap_or(rest.len() + 1 - HEADER_BYTES);
                loss.skipped += skipped as u64;
                used += skipped;
                if let Some(loss) = self.loss.take_if(|_| found.is_some()) {
                    channel.is_eti = true;
                    loss.report(channel, printer)?;
                }
                continue;
            }
            channel.is_eti |= could_be_eti(rest);
            match frame(rest) {
                _ if !channel.is_eti => _ = self.lose(Cause::NotEti, 0),
                Err(error) => _ = self.lose(Cause::Impossible { offset, error }, 0),
                Ok(None) => break,
                Ok(Some(message)) => {
                    channel.print(message, self.latest, offset, printer)?;
                    used += message.len();
                }
            }
        }
        Ok(used)
    }
}

impl Loss {
    fn report(self, channel: &mut Channel, printer: &mut Printer) -> Result {
        match self.missing + self.skipped {
            0 if mem::replace(&mut channel.has_said_mid_stream, true) => Ok(()),
            0 => printer.note(self),
            _ => printer.fault(self),
        }
    }
}

impl Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { place, cause, missing, skipped } = self;
        match cause {
            Cause::MidStream => write!(f, "{place}: the capture starts in mid-stream"),
            Cause::Gap => write!(f, "{place}: the capture has a gap of {missing} bytes"),
            Cause::Snapped => write!(f, "{place}: the capture's snap length leaves a gap of {missing} bytes"),
            Cause::NotEti => write!(f, "{place}: the connection does not start with an ETI message"),
            Cause::Impossible { offset, error } => write!(f, "{place}, byte {offset}: {error}"),
        }?;
        if *skipped > 0 { write!(f, "; {skipped} bytes that make no whole message are skipped") } else { Ok(()) }
    }
}
