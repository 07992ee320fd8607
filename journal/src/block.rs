//! Compressed blocks of records, which format version 2 adds. `format.rs` draws their bytes.

use lz4_flex::block::{compress_into_with_dict, decompress_into_with_dict, get_maximum_output_size};
use zerocopy::little_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::Record;
use crate::format::{BLOCK, FIRST_RESERVED_KIND, RecordHeader, Tag};

/// How much of the earlier blocks' plain bytes a block can refer to. The writer hashes it all for each block.
pub(crate) const DICTIONARY_BYTES: usize = 4096;

/// The most that a block holds once it is decompressed.
const MAX_PLAIN_BYTES: usize = 64 * 1024;

/// A record with a longer payload is written on its own, uncompressed.
pub(crate) const MAX_PACKED_PAYLOAD_BYTES: usize = 16 * 1024;

/// The dictionary starts afresh with this block.
const FRESH: u8 = 1;
/// The block's payload is not compressed.
const STORED: u8 = 2;

/// What comes before each payload in a block.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Entry {
    /// Since the record before it in the block, or since 0 for the first. It wraps.
    elapsed_ns: U64,
    kind: u8,
    strategy: u8,
    payload_bytes: U16,
}

/// What a block needs of the blocks before it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dictionary {
    /// At most `DICTIONARY_BYTES`.
    pub(crate) bytes: Vec<u8>,
    /// The header checksum of the last block. The next block repeats it, so that a block whose dictionary is missing
    /// is found to be damaged, and is not decompressed into wrong records.
    pub(crate) link: u32,
}

/// Collects records, and makes blocks of them.
#[derive(Default)]
pub(crate) struct Packer {
    /// The dictionary, then the open block.
    plain: Vec<u8>,
    dictionary_bytes: usize,
    link: u32,
    records: usize,
    last_time_ns: u64,
    compressed: Vec<u8>,
}

impl Packer {
    /// How many records the open block has.
    pub(crate) fn records(&self) -> usize {
        self.records
    }

    pub(crate) fn has_room_for(&self, payload: &[u8]) -> bool {
        self.plain.len() - self.dictionary_bytes + size_of::<Entry>() + payload.len() <= MAX_PLAIN_BYTES
    }

    pub(crate) fn add(&mut self, record: Record<'_>) {
        let Record { kind, strategy, time_ns, payload, .. } = record;
        let elapsed_ns = time_ns.wrapping_sub(self.last_time_ns).into();
        let entry = Entry { elapsed_ns, kind, strategy, payload_bytes: U16::new(payload.len() as u16) };
        self.plain.extend_from_slice(entry.as_bytes());
        self.plain.extend_from_slice(payload);
        (self.records, self.last_time_ns) = (self.records + 1, time_ns);
    }

    /// Appends the open block, if it has any records, to `file`.
    pub(crate) fn finish(&mut self, file_token: u64, file: &mut Vec<u8>) {
        if self.records == 0 {
            return;
        }
        let (dictionary, plain) = self.plain.split_at(self.dictionary_bytes);
        self.compressed.resize(self.compressed.len().max(get_maximum_output_size(plain.len())), 0);
        let (flag, payload) = match compress_into_with_dict(plain, &mut self.compressed, dictionary) {
            // A block has a byte for each record at least, so that their offsets end before the next block's.
            Ok(len) if len < plain.len() && self.records <= size_of::<RecordHeader>() + len => {
                (0, &self.compressed[..len])
            }
            _ => (STORED, plain),
        };
        let flags = flag | if dictionary.is_empty() { FRESH } else { 0 };
        let header = RecordHeader::new(Tag::new(BLOCK, flags, self.link.into()), payload, file_token);
        file.extend_from_slice(header.as_bytes());
        file.extend_from_slice(payload);

        self.plain.drain(..self.plain.len().saturating_sub(DICTIONARY_BYTES));
        (self.dictionary_bytes, self.link, self.records, self.last_time_ns) = (self.plain.len(), header.crc(), 0, 0);
    }
}

/// Opens blocks, and gives out their records.
#[derive(Default)]
pub(crate) struct Unpacker {
    /// Earlier blocks and then the present one, up to `end`. The rest is room to decompress into.
    plain: Vec<u8>,
    /// Where the dictionary last started afresh.
    start: usize,
    /// Where the next record's entry is.
    next: usize,
    end: usize,
    link: u32,
    last_time_ns: u64,
    next_offset: u64,
}

impl Unpacker {
    pub(crate) fn resume(dictionary: &Dictionary) -> Self {
        let end = dictionary.bytes.len();
        Self { plain: dictionary.bytes.clone(), next: end, end, link: dictionary.link, ..Self::default() }
    }

    pub(crate) fn dictionary(&self) -> Dictionary {
        Dictionary { bytes: self.plain[self.dictionary_start()..self.end].to_vec(), link: self.link }
    }

    fn dictionary_start(&self) -> usize {
        self.start.max(self.end.saturating_sub(DICTIONARY_BYTES))
    }

    /// Opens the sound block at `offset`. `None`, with nothing changed, if no writer could have put it there.
    pub(crate) fn open(&mut self, header: RecordHeader, payload: &[u8], offset: u64) -> Option<()> {
        let Record { strategy: flags, time_ns: link, .. } = header.tag.record(payload, offset);
        let is_fresh = flags & FRESH != 0;
        if flags & !(FRESH | STORED) != 0 || !(is_fresh || link == u64::from(self.link)) {
            return None;
        }
        self.make_room();
        let dictionary_start = if is_fresh { self.end } else { self.dictionary_start() };
        let (earlier, room) = self.plain.split_at_mut(self.end);
        let room = &mut room[..MAX_PLAIN_BYTES];
        let len = if flags & STORED == 0 {
            decompress_into_with_dict(payload, room, &earlier[dictionary_start..]).ok()?
        } else {
            room.get_mut(..payload.len())?.copy_from_slice(payload);
            payload.len()
        };
        count_records(&room[..len]).filter(|&records| records <= header.record_bytes())?;
        (self.start, self.next, self.end) = (dictionary_start, self.end, self.end + len);
        (self.link, self.last_time_ns, self.next_offset) = (header.crc(), 0, offset);
        Some(())
    }

    /// Moves the dictionary to the front when the largest block would not fit after it.
    fn make_room(&mut self) {
        if self.end + MAX_PLAIN_BYTES > self.plain.len() {
            let dictionary = self.dictionary_start()..self.end;
            (self.start, self.next, self.end) = (0, dictionary.len(), dictionary.len());
            self.plain.copy_within(dictionary, 0);
            self.plain.resize(2 * MAX_PLAIN_BYTES, 0);
        }
    }

    #[inline]
    pub(crate) fn has_next(&self) -> bool {
        self.next < self.end
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Option<Record<'_>> {
        let (entry, payload, _) = split_record(&self.plain[self.next..self.end])?;
        let (time_ns, offset) = (self.last_time_ns.wrapping_add(entry.elapsed_ns.get()), self.next_offset);
        self.next += size_of::<Entry>() + payload.len();
        (self.last_time_ns, self.next_offset) = (time_ns, offset + 1);
        Some(Record { kind: entry.kind, strategy: entry.strategy, time_ns, payload, offset })
    }
}

impl std::fmt::Debug for Unpacker {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Unpacker").field("next_offset", &self.next_offset).finish_non_exhaustive()
    }
}

/// The first record of `plain`, and what follows it.
#[inline]
fn split_record(plain: &[u8]) -> Option<(&Entry, &[u8], &[u8])> {
    let (entry, rest) = Entry::ref_from_prefix(plain).ok()?;
    let (payload, rest) = rest.split_at_checked(entry.payload_bytes.get().into())?;
    (entry.kind < FIRST_RESERVED_KIND).then_some((entry, payload, rest))
}

/// `None` unless `plain` is whole records and nothing else.
fn count_records(mut plain: &[u8]) -> Option<usize> {
    let mut records = 0;
    while !plain.is_empty() {
        (plain, records) = (split_record(plain)?.2, records + 1);
    }
    Some(records)
}
