//! Small text files, as editors really save them.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use zeroize::Zeroizing;

/// Reads a whole file of at most `max_bytes`. The buffer never grows, so a password leaves no stray copy.
pub fn read(path: &Path, max_bytes: usize) -> io::Result<Zeroizing<Vec<u8>>> {
    // Opening a named pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Zeroizing::new(Vec::with_capacity(max_bytes + 1));
    File::open(path)?.take(max_bytes as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > max_bytes {
        return Err(io::Error::other(format!("it is larger than the limit of {max_bytes} bytes")));
    }
    Ok(bytes)
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark, by the rules of [`boltline_market::text`]. Lines that end in CR
/// alone end in LF.
pub fn decode(bytes: &[u8]) -> Zeroizing<String> {
    let text = Zeroizing::new(boltline_market::text::decode(bytes).into_owned());
    if text.contains('\n') {
        return text;
    }
    let mut unix = Zeroizing::new(String::with_capacity(text.len()));
    unix.extend(text.chars().map(|letter| if letter == '\r' { '\n' } else { letter }));
    unix
}

#[cfg(test)]
mod tests {
    #[test]
    fn carriage_returns_end_the_lines_of_a_file_that_has_no_line_feed() {
        assert_eq!([b"a\rb\r", b"a\r\nb"].map(|bytes| super::decode(bytes).to_string()), ["a\nb\n", "a\r\nb"]);
    }
}
