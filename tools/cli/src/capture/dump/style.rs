//! How a hex dump spells its lines, which is learnt from the first.

use boltline_wire::{Interface, body_len, layout, template_id};

/// So many bytes go before the wider space in the middle of a line of `hexdump -C`.
const HALF_LINE: usize = 8;
const MIN_OFFSET_DIGITS: usize = 4;
/// Fewer are more likely a title, such as a time of day.
const MIN_FIRST_BYTES: usize = 4;
/// `od -b` prints bytes in octal, and `od` alone words.
const OCTAL_BYTE_DIGITS: usize = 3;
const OCTAL_WORD_DIGITS: usize = 6;

#[derive(Clone, Copy)]
pub struct Style {
    /// `None` for plain hex, which has no offsets and no column of characters.
    columns: Option<Columns>,
    /// Each word is a little-endian number, as from `hexdump` and `od -x`.
    is_swapped: bool,
}

#[derive(Clone, Copy)]
struct Columns {
    digits: usize,
    spaces: usize,
}

pub struct Line<'a> {
    /// Its radix is not known yet.
    pub offset: Option<&'a str>,
    pub bytes: Vec<u8>,
}

impl Style {
    /// `None` if the line is no data, but a title or the like.
    pub fn learn(line: &str) -> Option<Self> {
        let usual = Self::with_offsets(line).unwrap_or(Self { columns: None, is_swapped: false });
        let bytes = usual.read(line)?.bytes;
        let is_ruler = usual.columns.is_none() && bytes.iter().copied().eq(0..16);
        let other = Self { is_swapped: !usual.is_swapped, ..usual };
        let is_other = !starts_message(&bytes) && other.read(line).is_some_and(|it| starts_message(&it.bytes));
        (bytes.len() >= MIN_FIRST_BYTES && !is_ruler).then_some(if is_other { other } else { usual })
    }

    fn with_offsets(line: &str) -> Option<Self> {
        let mut words = words(line);
        let ((_, label), (_, first)) = (words.next()?, words.next()?);
        let (offset, has_colon) = (offset(label)?, label.ends_with(':'));
        let alike: Vec<_> = words.take(3).take_while(|(_, word)| word.len() == first.len() && is_hex(word)).collect();
        let is_offset = has_colon || offset.starts_with('0') && offset.len() != first.len() && alike.len() == 3;
        let columns = Columns { digits: first.len(), spaces: alike.first().map_or(1, |&(spaces, _)| spaces) };
        (is_offset && is_hex(first)).then_some(Self { columns: Some(columns), is_swapped: !has_colon })
    }

    pub fn has_offsets(self) -> bool {
        self.columns.is_some()
    }

    /// `None` if the line is no data in this style.
    pub fn read(self, line: &str) -> Option<Line<'_>> {
        let Some(columns) = self.columns else { return self.read_plain(line) };
        let (mut words, mut bytes) = (words(line).peekable(), Vec::new());
        let offset = offset(words.next()?.1)?;
        let is_alone = words.peek().is_none();
        // The column of characters can look like more hex, but it stands further off.
        for (index, (spaces, word)) in words.enumerate() {
            let widest = columns.spaces + usize::from(index == HALF_LINE && columns.digits == 2);
            if index > 0 && spaces > widest || word.len() > columns.digits {
                break;
            }
            let Some(word) = columns.word(word) else { break };
            self.append(&mut bytes, word);
        }
        (is_alone || !bytes.is_empty()).then_some(Line { offset: Some(offset), bytes })
    }

    fn read_plain(self, line: &str) -> Option<Line<'static>> {
        let data = ["#", "//", "/*"].iter().fold(line, |line, mark| line.split_once(mark).map_or(line, |it| it.0));
        let data = data.split_once('{').map_or(data, |(_declaration, data)| data);
        let mut bytes = Vec::new();
        for word in data.split(|c: char| c.is_whitespace() || ",:;\\\"[]}".contains(c)).filter(|it| !it.is_empty()) {
            let word = match ["0x", "0X", "x"].iter().find_map(|prefix| word.strip_prefix(prefix)) {
                Some(digit) if digit.len() == 1 => hex(&format!("0{digit}")),
                digits => hex(digits.unwrap_or(word)),
            };
            self.append(&mut bytes, word?);
        }
        Some(Line { offset: None, bytes })
    }

    fn append(self, bytes: &mut Vec<u8>, mut word: Vec<u8>) {
        if self.is_swapped {
            word.reverse();
        }
        bytes.append(&mut word);
    }
}

impl Columns {
    fn word(self, word: &str) -> Option<Vec<u8>> {
        match self.digits {
            OCTAL_BYTE_DIGITS => Some(vec![u8::from_str_radix(word, 8).ok()?]),
            OCTAL_WORD_DIGITS => Some(u16::from_str_radix(word, 8).ok()?.to_be_bytes().to_vec()),
            _ => hex(word),
        }
    }
}

/// Only the right order of bytes gives a known template.
fn starts_message(bytes: &[u8]) -> bool {
    body_len(bytes).is_ok() && Interface::ALL.into_iter().any(|it| layout(it, template_id(bytes)).is_some())
}

/// Each word, with the number of spaces before it.
fn words(line: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut previous = 0;
    let words = line.split(char::is_whitespace).enumerate().filter(|(_, word)| !word.is_empty());
    words.map(move |(index, word)| (index - std::mem::replace(&mut previous, index), word))
}

fn offset(label: &str) -> Option<&str> {
    let digits = label.trim_start_matches("0x").trim_end_matches(':');
    (digits.len() >= MIN_OFFSET_DIGITS && is_hex(digits)).then_some(digits)
}

fn is_hex(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn hex(word: &str) -> Option<Vec<u8>> {
    let byte = |start| u8::from_str_radix(word.get(start..start + 2)?, 16).ok();
    is_hex(word).then(|| (0..word.len()).step_by(2).map(byte).collect())?
}
