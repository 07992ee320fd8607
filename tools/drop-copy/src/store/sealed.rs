//! The start of each of the store's files: a few bytes between a kind and a version, and a checksum.

use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;
use std::path::Path;

use boltline_base::Error;
use boltline_base::record::{failed, too_new};
use zerocopy::big_endian::U32;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, Unaligned};

const VERSION: u32 = 1;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Sealed<T> {
    magic: [u8; 8],
    version: U32,
    body: T,
    crc: U32,
}

impl<T: FromBytes + IntoBytes + Immutable + Unaligned> Sealed<T> {
    pub fn new(magic: [u8; 8], body: T) -> Self {
        let sealed = Sealed { magic, version: VERSION.into(), body, crc: U32::ZERO };
        Sealed { crc: crc_of(&sealed), ..sealed }
    }

    /// The body at the start of `file`. `remedy` is what an operator does if it is damaged.
    pub fn read(file: &File, path: &Path, magic: [u8; 8], remedy: &str) -> Result<T, Error> {
        let mut sealed = Self::new_zeroed();
        let is_whole = match file.read_exact_at(sealed.as_mut_bytes(), 0) {
            Ok(()) => true,
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => false,
            Err(error) => return Err(failed(path, "read", error)),
        };
        // Before the checksum, which a later format may place elsewhere.
        if sealed.magic == magic && sealed.version > VERSION {
            return Err(failed(path, "read", too_new(sealed.version.get(), VERSION)));
        }
        if !is_whole || sealed.magic != magic || sealed.crc != crc_of(&sealed) {
            return Err(Error::runtime(format_args!("{} is damaged at byte 0: {remedy}", path.display())));
        }
        Ok(sealed.body)
    }
}

/// The checksum of something whose last four bytes hold that checksum.
pub fn crc_of(layout: &(impl IntoBytes + Immutable)) -> U32 {
    let bytes = layout.as_bytes();
    crc32fast::hash(&bytes[..bytes.len() - size_of::<U32>()]).into()
}
