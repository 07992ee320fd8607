//! Bytes in any usual encoding, to lines of bounded length.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use super::TableError;

/// BSE's longest line is a header of under 2,000 bytes.
pub(super) const MAX_LINE_BYTES: usize = 16_384;
/// Empty lines count too, so that an endless source ends in an error.
const MAX_LINES: u64 = 5_000_000;
const BUFFER_BYTES: usize = 65_536;

pub(super) const BINARY: &str = "the file holds binary data, not text";

pub(super) struct Lines<'a> {
    source: Box<dyn BufRead + 'a>,
    bytes: Vec<u8>,
    text: String,
    number: u64,
    after_carriage_return: bool,
    looks_binary: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(mut source: impl Read + 'a) -> Result<Self, TableError> {
        let mut head = Vec::new();
        source.by_ref().take(256).read_to_end(&mut head).map_err(TableError::of_file)?;
        let utf16_unit: Option<fn([u8; 2]) -> u16> = match head[..] {
            [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                return Err(TableError::of_file("the file is an archive or a workbook: unpack it, or save it as CSV"));
            }
            [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(u16::from_be_bytes),
            _ => None,
        };
        let is_odd = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
        let looks_binary = utf16_unit.is_none() && head.iter().any(is_odd);
        let bytes = BufReader::with_capacity(BUFFER_BYTES, Cursor::new(head).chain(source));
        let source: Box<dyn BufRead> = match utf16_unit {
            Some(unit) => Box::new(BufReader::new(Utf16 { bytes, unit })),
            None => Box::new(bytes),
        };
        let (bytes, text) = Default::default();
        Ok(Self { source, bytes, text, number: 0, after_carriage_return: false, looks_binary })
    }

    /// The current line, ended by one line feed whatever the file has.
    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn number(&self) -> u64 {
        self.number
    }

    pub(super) fn looks_binary(&self) -> bool {
        self.looks_binary
    }

    /// Moves to the next line that has anything on it. False at the end.
    pub(super) fn advance(&mut self) -> Result<bool, TableError> {
        loop {
            self.number += 1;
            if !self.read_line()? {
                return Ok(false);
            }
            if self.number > MAX_LINES {
                return Err(TableError::at(self.number, format!("the limit is {MAX_LINES} lines")));
            }
            let mut line = &self.bytes[..];
            while let Some(rest) = line.strip_prefix("\u{feff}".as_bytes()) {
                line = rest;
            }
            if line.is_empty() {
                continue;
            }
            self.text.clear();
            match str::from_utf8(line) {
                Ok(text) => self.text.push_str(text),
                Err(_) => self.text.extend(line.iter().copied().map(char::from)),
            }
            self.text.push('\n');
            return Ok(true);
        }
    }

    fn read_line(&mut self) -> Result<bool, TableError> {
        self.bytes.clear();
        loop {
            let chunk = match self.source.fill_buf() {
                Ok([]) => return Ok(!self.bytes.is_empty()),
                Ok(chunk) => chunk,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(TableError::at(self.number, error)),
            };
            if std::mem::take(&mut self.after_carriage_return) && chunk[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let end = chunk.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let taken = end.unwrap_or(chunk.len());
            if self.bytes.len() + taken > MAX_LINE_BYTES {
                let too_long = format!("the line is longer than the limit of {MAX_LINE_BYTES} bytes");
                return Err(TableError::at(self.number, if self.looks_binary { BINARY } else { &too_long }));
            }
            self.bytes.extend_from_slice(&chunk[..taken]);
            self.after_carriage_return = chunk.get(taken) == Some(&b'\r');
            self.source.consume(taken + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

/// Reads UTF-16 as UTF-8. It serves only `BufReader`, whose buffer has room for any character.
struct Utf16<R> {
    bytes: R,
    unit: fn([u8; 2]) -> u16,
}

impl<R: BufRead> Utf16<R> {
    fn next_unit(&mut self) -> io::Result<Option<u16>> {
        let mut pair = [0; 2];
        let mut filled = 0;
        while filled < pair.len() {
            match self.bytes.read(&mut pair[filled..]) {
                Ok(0) if filled == 0 => return Ok(None),
                Ok(0) => return Err(io::Error::other("the file ends in the middle of a UTF-16 character")),
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Some((self.unit)(pair)))
    }
}

impl<R: BufRead> Read for Utf16<R> {
    /// Stops at each line end, so that an error is reported on its own line.
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while out.len() - filled >= char::MAX_LEN_UTF8 {
            let Some(first) = self.next_unit()? else { break };
            let second = if (0xd800..0xdc00).contains(&first) { self.next_unit()? } else { None };
            let letter = char::decode_utf16([first].into_iter().chain(second)).next().and_then(Result::ok);
            let letter = letter.ok_or_else(|| io::Error::other("the file is not valid UTF-16"))?;
            filled += letter.encode_utf8(&mut out[filled..]).len();
            if matches!(letter, '\n' | '\r') {
                break;
            }
        }
        Ok(filled)
    }
}
