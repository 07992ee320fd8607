//! Messages on standard output, and what could not be decoded on standard error.

use std::fmt::{self, Display};
use std::net::SocketAddr;

use boltline_wire::render::Rendered;
use serde::Serialize;

use crate::capture::packet::Stamp;
use crate::failure::{Failure, Result};
use crate::journal::Ist;
use crate::output::{Output, log};

/// A short snap length spoils every packet, and that need not be said a million times.
const MAX_REMARKS: u64 = 50;

pub const ENCRYPTED: &str = "the session is encrypted, and only each message's length and template are in clear. To \
                             read it, use `boltline journal export pcap`";

/// Where in a capture a message or a fault is.
#[derive(Clone, Copy)]
pub struct Place {
    pub stamp: Stamp,
    pub from: SocketAddr,
    pub to: SocketAddr,
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "packet {}, {} > {}", self.stamp.packet, self.from, self.to)
    }
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    captured: Option<Captured>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    encrypted: bool,
    #[serde(flatten)]
    message: Rendered<'a>,
}

#[derive(Serialize)]
struct Captured {
    packet: u64,
    time: Option<String>,
    time_ns: Option<String>,
    from: SocketAddr,
    to: SocketAddr,
}

pub struct Printer {
    out: Output,
    name: String,
    json: bool,
    is_live: bool,
    remarks: u64,
    faults: u64,
}

impl Printer {
    pub fn new(name: String, json: bool, is_live: bool) -> Self {
        Self { out: Output::stdout(), name, json, is_live, remarks: 0, faults: 0 }
    }

    pub fn message(&mut self, place: Option<Place>, message: Rendered<'_>, encrypted: bool) -> Result {
        if self.json {
            let captured = place.map(|Place { stamp: Stamp { packet, time_ns }, from, to }| {
                let (time, time_ns) = time_ns.map(|ns| (Ist(ns).to_string(), ns.to_string())).unzip();
                Captured { packet, time, time_ns, from, to }
            });
            return self.out.json(&Line { captured, encrypted, message });
        }
        let captured = fmt::from_fn(|f| {
            let Some(Place { stamp, from, to }) = place else { return Ok(()) };
            stamp.time_ns.map_or(Ok(()), |ns| write!(f, "{} ", Ist(ns).clock()))?;
            write!(f, "{from} > {to} ")
        });
        self.out.line(format_args!("{captured}{message}{}", if encrypted { " (encrypted)" } else { "" }))
    }

    /// To be called before reading on, which a live source can make a long wait.
    pub fn pause(&mut self) -> Result {
        if self.is_live { self.out.flush() } else { Ok(()) }
    }

    /// Says something that does not change the exit status.
    pub fn note(&mut self, text: impl Display) -> Result {
        self.remark("note", text)
    }

    /// Says that a message that was printed may be wrong. It does not change the exit status.
    pub fn warn(&mut self, text: impl Display) -> Result {
        self.remark("warning", text)
    }

    /// Says that something could not be decoded. Decoding goes on, and ends in failure.
    pub fn fault(&mut self, text: impl Display) -> Result {
        self.faults += 1;
        self.warn(text)
    }

    fn remark(&mut self, level: &str, text: impl Display) -> Result {
        self.remarks += 1;
        if self.remarks <= MAX_REMARKS {
            self.out.flush()?;
            log(level, format_args!("{}, {text}", self.name));
        } else if self.remarks == MAX_REMARKS + 1 {
            log("note", format_args!("only the first {MAX_REMARKS} warnings and notes are shown"));
        }
        Ok(())
    }

    /// The failure for `text`, which starts with a place in the input.
    pub fn failure(&self, text: impl Display) -> Failure {
        Failure::input(format_args!("{}, {text}", self.name))
    }

    pub fn finish(mut self, decoded: Result) -> Result {
        self.out.flush().and(decoded)?;
        match self.faults {
            0 => Ok(()),
            count => Err(Failure::input(format_args!("{} was decoded only in part (warnings: {count})", self.name))),
        }
    }
}
