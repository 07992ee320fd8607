//! What a start could not write because the disk was full.
//!
//! The old ring has to make way for the new run's, so these bytes are kept beside the new ring. If that run is killed
//! too, the next start reads the file as if they had been written.

use std::io;
use std::path::Path;
use std::sync::Arc;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, IntoBytes};

use crate::disk::Disk;
use crate::format::{FILE_HEADER_BYTES, FileHeader};

/// Whole records, which belong at `offset` in the file with this token.
#[derive(Debug)]
pub(crate) struct Carried {
    pub(crate) file_token: u64,
    pub(crate) offset: u64,
    pub(crate) bytes: Vec<u8>,
}

impl Carried {
    /// The token, the offset, the bytes, and a CRC-32 of them all.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut encoded = [[self.file_token, self.offset].map(U64::new).as_bytes(), &self.bytes].concat();
        encoded.extend(crc32fast::hash(&encoded).to_le_bytes());
        encoded
    }

    pub(crate) fn decode(encoded: &[u8]) -> Option<Self> {
        let (body, crc) = U32::read_from_suffix(encoded).ok()?;
        let ([file_token, offset], bytes) = <[U64; 2]>::read_from_prefix(body).ok()?;
        (crc == crc32fast::hash(body)).then(|| Self {
            file_token: file_token.get(),
            offset: offset.get(),
            bytes: bytes.to_vec(),
        })
    }

    /// Whether `disk` is the file that they are for, has all that comes before them, and never got beyond them.
    pub(crate) fn complete(&self, disk: &dyn Disk) -> io::Result<bool> {
        let mut start = [0; FILE_HEADER_BYTES];
        disk.read_at(&mut start, 0)?;
        let identity = FileHeader::identity(&start, disk.path()).ok().flatten();
        // The one byte more is `Output::mark_unfinished`'s.
        let fits = disk.len()?.checked_sub(self.offset).is_some_and(|over| over <= self.bytes.len() as u64 + 1);
        Ok(fits && identity.is_some_and(|identity| identity.token == self.file_token))
    }
}

/// A file as it will be once the carried bytes are written. It is only for reading.
#[derive(Debug)]
pub(crate) struct Completed {
    pub(crate) disk: Arc<dyn Disk>,
    pub(crate) carried: Arc<Carried>,
}

impl Disk for Completed {
    fn path(&self) -> &Path {
        self.disk.path()
    }

    fn has_moved(&self) -> bool {
        self.disk.has_moved()
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.carried.offset + self.carried.bytes.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let in_file = self.carried.offset.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let read = self.disk.read_at(&mut buffer[..in_file], offset)?;
        if read < in_file {
            return Ok(read);
        }
        let skipped = offset.saturating_sub(self.carried.offset) as usize;
        Ok(read + io::Read::read(&mut self.carried.bytes.get(skipped..).unwrap_or_default(), &mut buffer[read..])?)
    }

    fn write_at(&self, _: &[u8], _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn truncate(&self, _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn sync(&self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
