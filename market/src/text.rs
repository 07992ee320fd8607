//! How bytes become text, in all of Boltline.
//!
//! They are UTF-8, or UTF-16 if a byte-order mark says so, and the mark is dropped. What is not valid becomes U+FFFD,
//! which is harmless in a comment or an unused cell, and is refused by the rules of a value.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The text of bytes that are all in memory.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    UTF_8.decode(bytes).0
}

/// The text of a stream, as valid UTF-8.
pub fn decoding<R: Read>(source: R) -> impl Read + use<R> {
    DecodeReaderBytesBuilder::new().encoding(Some(UTF_8)).bom_override(true).build(source)
}
