//! The bytes in a hex dump. Offsets are checked, so that a line which is lost or spoilt is an error.
//!
//! No error quotes a line, which might hold a password.

mod style;

use std::io::{BufRead, Read};
use std::mem;

use boltline_base::text;

use style::Style;

/// The most for one line of text, and for what one `*` stands for.
const MAX_BYTES: usize = 16 << 20;
/// A plain line that is this long can hold the headers of a packet, and `xxd -p` writes none so long.
const HEADERS_BYTES: usize = 54;
/// `od` and `hexdump` both write offsets of this many digits, but not in the same radix.
const AMBIGUOUS_DIGITS: usize = 7;
/// What may follow plain hex: the end of a C array, a rule or a fence.
const TRAILERS: [&str; 4] = ["unsigned ", "==", "--", "```"];
const ESCAPE: char = '\x1b';

const LOST_REPEATS: &str = "how many lines the `*` stands for cannot be told: make the dump again with -v";
const BAD_OFFSET: &str = "its offset does not follow from the lines before it, so one is missing or spoilt";

/// Whether the file that starts with `head` is text.
pub fn is_text(head: &[u8]) -> bool {
    let text = text::decode(head);
    let ascii = text.chars().filter(char::is_ascii).count();
    2 * ascii > text.chars().count() && text.chars().all(|c| c.is_whitespace() || c == ESCAPE || !c.is_control())
}

#[derive(Clone)]
pub struct Chunk {
    /// 1 for the indented direction in Wireshark's "Follow TCP Stream", and otherwise 0.
    pub side: usize,
    /// The dump starts again here, as it does for each packet.
    pub starts_again: bool,
    pub bytes: Vec<u8>,
}

pub struct Dump<R> {
    source: R,
    line_number: u64,
    style: Option<Style>,
    indent: usize,
    offsets: [Offsets; 2],
    /// The bytes of the latest line that had any.
    previous: Vec<u8>,
    is_after_star: bool,
    is_after_blank: bool,
    is_followed_stream: bool,
}

impl<R: BufRead> Dump<R> {
    /// `source` gives UTF-8.
    pub fn new(source: R) -> Self {
        Self {
            source,
            line_number: 0,
            style: None,
            indent: 0,
            offsets: Default::default(),
            previous: Vec::new(),
            is_after_star: false,
            is_after_blank: false,
            is_followed_stream: false,
        }
    }

    /// The next line of bytes. An error starts with its place.
    pub fn read(&mut self) -> Result<Option<Chunk>, String> {
        self.next_chunk().map_err(|cause| format!("line {}: {cause}", self.line_number))
    }

    fn next_chunk(&mut self) -> Result<Option<Chunk>, String> {
        while let Some(line) = self.next_line()? {
            if let Some(chunk) = self.take(&line)?.filter(|chunk| !chunk.bytes.is_empty()) {
                return Ok(Some(chunk));
            }
        }
        if self.is_after_star { Err("no offset follows the last `*`, so the dump is cut off".into()) } else { Ok(None) }
    }

    fn next_line(&mut self) -> Result<Option<String>, String> {
        let mut bytes = Vec::new();
        let mut has_ended = false;
        for byte in self.source.by_ref().bytes().take(MAX_BYTES + 1) {
            match byte.map_err(|error| error.to_string())? {
                end @ (b'\n' | b'\r') => {
                    has_ended = true;
                    if end == b'\r' {
                        self.skip_line_feed();
                    }
                    break;
                }
                byte => bytes.push(byte),
            }
        }
        if bytes.is_empty() && !has_ended {
            return Ok(None);
        }
        self.line_number += 1;
        if bytes.len() > MAX_BYTES {
            return Err(format!("it is longer than {} MiB", MAX_BYTES >> 20));
        }
        Ok(Some(without_colours(str::from_utf8(&bytes).map_err(|why| why.to_string())?)))
    }

    fn skip_line_feed(&mut self) {
        if self.source.fill_buf().is_ok_and(|rest| rest.first() == Some(&b'\n')) {
            self.source.consume(1);
        }
    }

    fn take(&mut self, text: &str) -> Result<Option<Chunk>, String> {
        let (trimmed, indent) = (text.trim(), text.len() - text.trim_start().len());
        if self.style.is_none() {
            self.is_followed_stream |= trimmed.starts_with("Follow:");
            (self.style, self.indent) = (Style::learn(text), indent);
        }
        let Some(style) = self.style else { return Ok(None) };
        if trimmed == "*" {
            self.is_after_star = true;
            return if style.has_offsets() { Ok(None) } else { Err(LOST_REPEATS.into()) };
        }
        let Some(line) = style.read(text) else {
            let is_harmless = style.has_offsets() || TRAILERS.iter().any(|it| trimmed.starts_with(it));
            return if is_harmless { Ok(None) } else { Err("it is not pairs of hexadecimal digits".into()) };
        };
        let side = usize::from(indent != self.indent);
        let mut chunk = match line.offset {
            Some(offset) => self.place(offset, side, line.bytes.len())?,
            None => {
                let is_apart = mem::replace(&mut self.is_after_blank, trimmed.is_empty());
                let starts_again = is_apart || self.previous.len() >= HEADERS_BYTES;
                Chunk { side: if self.is_followed_stream { side } else { 0 }, starts_again, bytes: Vec::new() }
            }
        };
        if !line.bytes.is_empty() {
            chunk.bytes.extend(&line.bytes);
            self.previous = line.bytes;
        }
        Ok(Some(chunk))
    }

    /// Checks the offset of a line of `len` bytes. The chunk has what a `*` before it stands for.
    fn place(&mut self, offset: &str, mut side: usize, len: usize) -> Result<Chunk, String> {
        let is_zero = offset.bytes().all(|digit| digit == b'0');
        // A dump that was pasted may have lost the indent of its first line.
        if side == 1 && self.offsets[1].is_unused() && !is_zero {
            side = 0;
        }
        let offsets = &mut self.offsets[side];
        let mut chunk = Chunk { side, starts_again: is_zero && !offsets.is_unused(), bytes: Vec::new() };
        if mem::take(&mut self.is_after_star) {
            chunk.bytes = self.previous.repeat(offsets.repeats(offset, self.previous.len())?);
        } else if chunk.starts_again || offsets.is_unused() {
            *offsets = Offsets::starting_at(offset);
        }
        // The last offset stands alone, and may fall within a word that was filled up with zeros.
        let slack = if len == 0 { size_of::<u64>() - 1 } else { 0 };
        offsets.advance(offset, chunk.bytes.len(), slack, len)?;
        Ok(chunk)
    }
}

/// Newer releases of `xxd` colour what they write to a terminal.
fn without_colours(line: &str) -> String {
    let mut parts = line.split(ESCAPE);
    let first = parts.next().into_iter();
    first.chain(parts.map(|part| part.split_once(char::is_alphabetic).map_or("", |(_code, rest)| rest))).collect()
}

/// The offset that the next line must have, in each radix that has fitted so far.
#[derive(Default)]
struct Offsets(Vec<(u32, u64)>);

impl Offsets {
    fn starting_at(offset: &str) -> Self {
        Self([16, 8, 10].into_iter().filter_map(|radix| Some((radix, value(offset, radix)?))).collect())
    }

    fn is_unused(&self) -> bool {
        self.0.is_empty()
    }

    /// How many lines of `line_len` bytes are left out before `offset`.
    fn repeats(&self, offset: &str, line_len: usize) -> Result<usize, String> {
        let lens = self.0.iter().filter_map(|&(radix, next)| value(offset, radix)?.checked_sub(next));
        let mut lens = lens.filter(|len| len.is_multiple_of(line_len as u64));
        let len = lens.next().ok_or(BAD_OFFSET)?;
        if offset.len() == AMBIGUOUS_DIGITS && lens.any(|other| other != len) {
            return Err(LOST_REPEATS.into());
        }
        if len > MAX_BYTES as u64 {
            return Err(format!("the `*` before it stands for more than {} MiB", MAX_BYTES >> 20));
        }
        Ok((len as usize).checked_div(line_len).unwrap_or(0))
    }

    fn advance(&mut self, offset: &str, repeated: usize, slack: usize, len: usize) -> Result<(), &'static str> {
        self.0.retain_mut(|(radix, next)| {
            let expected = next.saturating_add(repeated as u64);
            *next = expected.saturating_add(len as u64);
            value(offset, *radix).and_then(|it| expected.checked_sub(it)).is_some_and(|short| short <= slack as u64)
        });
        if self.0.is_empty() { Err(BAD_OFFSET) } else { Ok(()) }
    }
}

fn value(offset: &str, radix: u32) -> Option<u64> {
    u64::from_str_radix(offset, radix).ok()
}
