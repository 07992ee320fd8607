//! `boltline decode`: the ETI and EOBI messages in a file, a capture or a hex dump, as text or JSON, in bounded memory.

mod connections;
mod dumped;
mod eobi;
mod misfit;
mod print;
mod raw;
mod signs;
mod stream;

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::PathBuf;

use boltline_wire::{Interface, body_len};

use crate::capture::dump::{self, Dump};
use crate::capture::file::{Format, Packets};
use crate::failure::{Failure, Result};
use connections::Connections;
use print::Printer;
pub use signs::clear_bytes;

/// Enough to tell text from other bytes.
const HEAD_BYTES: u64 = 512;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  boltline decode messages.bin
  boltline decode --json day.pcapng
  boltline decode feed.pcap
  boltline decode --interface 2.3 pasted-hex.txt
  tcpdump -U -w - port 19003 | boltline decode -")]
pub struct Args {
    /// Print one JSON object for each message
    #[arg(long)]
    json: bool,
    /// The version of ETI: 2.3 or 2.4 [default: what a captured connection shows, or else 2.4]
    #[arg(long, value_name = "VERSION")]
    interface: Option<Interface>,
    /// Messages laid end to end, a pcap or pcapng capture, or a hex dump; - is standard input
    file: PathBuf,
}

pub fn run(args: Args) -> Result {
    let (name, source, is_live): (_, Box<dyn Read>, _) = if args.file.as_os_str() == "-" {
        ("standard input".to_owned(), Box::new(io::stdin().lock()), true)
    } else {
        let name = args.file.display().to_string();
        let file = File::open(&args.file).map_err(|error| Failure::input(format_args!("{name}: {error}")))?;
        (name, Box::new(file), !args.file.is_file())
    };
    let mut printer = Printer::new(name, args.json, is_live);
    let decoded = decode(source, args.interface, &mut printer);
    printer.finish(decoded)
}

fn decode(mut source: impl Read, interface: Option<Interface>, printer: &mut Printer) -> Result {
    let mut head = Vec::new();
    let mut peek = |head: &mut Vec<u8>, len| {
        source.by_ref().take(len).read_to_end(head).map_err(|error| printer.failure(format_args!("byte 0: {error}")))
    };
    // No more is waited for than is needed, since the source may be live.
    peek(&mut head, size_of::<u32>() as u64)?;
    let format = Format::of(&head);
    let starts_message = matches!(body_len(&head), Ok(Some(_))) || eobi::starts_message(&head);
    if format.is_none() && !starts_message {
        peek(&mut head, HEAD_BYTES)?;
    }
    let is_dump = !starts_message && head.len() > size_of::<u32>() && dump::is_text(&head);
    let source = head.chain(source);
    match format {
        Some(format) => captured(format, source, interface, printer),
        None if is_dump => {
            dumped::decode(Dump::new(BufReader::new(boltline_market::text::decoding(source))), interface, printer)
        }
        None => raw::decode(source, interface.unwrap_or_default(), printer),
    }
}

fn captured(format: Format, source: impl Read, interface: Option<Interface>, printer: &mut Printer) -> Result {
    let mut packets = Packets::open(format, source).map_err(|cause| printer.failure(cause))?;
    let mut connections = Connections::new(interface);
    loop {
        match packets.read() {
            Ok(Some(packet)) => connections.take(packet, printer)?,
            Ok(None) => return connections.finish(None, printer),
            Err(cause) => return connections.finish(Some(cause), printer),
        }
    }
}
