//! `boltline decode`: a stream of unencrypted messages as text or JSON, in constant memory.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use boltline_wire::{Interface, MAX_MESSAGE_LEN, body_len, frame, render};

use crate::failure::{Failure, Result};
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object for each message
    #[arg(long)]
    json: bool,
    /// The version of ETI: 2.3 or 2.4
    #[arg(long, default_value_t, value_name = "VERSION")]
    interface: Interface,
    /// Messages laid end to end, or - for standard input
    file: PathBuf,
}

pub fn run(args: Args) -> Result {
    let mut out = Output::stdout();
    let decoded = if args.file.as_os_str() == "-" {
        decode(&args, &"standard input", io::stdin().lock(), &mut out)
    } else {
        let name = args.file.display();
        let file = File::open(&args.file).map_err(|error| Failure::input(format_args!("{name}: {error}")))?;
        decode(&args, &name, file, &mut out)
    };
    out.flush().and(decoded)
}

fn decode(args: &Args, name: &dyn Display, mut source: impl Read, out: &mut Output) -> Result {
    let bad = |offset: u64, cause: &dyn Display| Failure::input(format_args!("{name}, byte {offset}: {cause}"));
    let mut buffer = vec![0; 2 * MAX_MESSAGE_LEN];
    let (mut held, mut offset) = (0, 0);
    loop {
        match source.read(&mut buffer[held..]) {
            Ok(0) if held == 0 => return Ok(()),
            Ok(0) => return Err(bad(offset, &cut_off(&buffer[..held]))),
            Ok(count) => held += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(bad(offset, &error)),
        }
        let mut start = 0;
        while let Some(message) = frame(&buffer[start..held]).map_err(|error| bad(offset, &error))? {
            let rendered = render::message(args.interface, message).map_err(|error| bad(offset, &error))?;
            if args.json { out.json(&rendered) } else { out.line(rendered) }?;
            start += message.len();
            offset += message.len() as u64;
        }
        buffer.copy_within(start..held, 0);
        held -= start;
        // The source may be a live capture, which can now keep us waiting.
        out.flush()?;
    }
}

fn cut_off(rest: &[u8]) -> String {
    match body_len(rest) {
        Ok(Some(len)) => format!("the message is cut off after {} of its {len} bytes", rest.len()),
        _ => "the message is cut off inside its BodyLen".to_owned(),
    }
}
