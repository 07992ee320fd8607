//! Bytes to lines of bounded length.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use super::TableError;
use crate::text;

/// BSE's longest line is a header of under 2,000 bytes.
pub(super) const MAX_LINE_BYTES: usize = 16_384;
/// Empty lines count too, so that an endless source ends in an error.
const MAX_LINES: u64 = 5_000_000;
const BUFFER_BYTES: usize = 65_536;

pub(super) const BINARY: &str = "the file holds binary data, or UTF-16 with no byte-order mark: save it as UTF-8";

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
        if let [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] = head[..] {
            return Err(TableError::of_file("the file is an archive or a workbook: unpack it, or save it as CSV"));
        }
        let looks_binary = text::decode(&head).contains(|it: char| it.is_ascii_control() && !it.is_ascii_whitespace());
        let source = Box::new(BufReader::with_capacity(BUFFER_BYTES, text::decoding(Cursor::new(head).chain(source))));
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
            if self.bytes.is_empty() {
                continue;
            }
            self.text.clear();
            self.text.push_str(str::from_utf8(&self.bytes).map_err(|why| TableError::at(self.number, why))?);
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
