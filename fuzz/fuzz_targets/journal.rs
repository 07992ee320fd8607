//! However a journal is cut or garbled, what is read is a prefix of what was written, and a start either keeps
//! exactly that or leaves the file untouched. A position gives what follows it, and no forged position or block
//! causes a panic.

#![no_main]

use arbitrary::Arbitrary;
use boltline_fuzz::{Edit, pick};
use boltline_journal::memory::Machine;
use boltline_journal::{FIRST_RESERVED_KIND, Position, Reader, Record};

const STAGING_BYTES: usize = 1 << 16;

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    edits: Vec<Edit>,
    cut: Option<u16>,
    /// The records of each run, and whether it closed the file.
    runs: Vec<(Vec<Append<'a>>, bool)>,
    tail: &'a [u8],
    /// Which of the file's positions to start from, and what to do to a copy of its bytes.
    position: (u16, Vec<Edit>),
    /// The flags and payloads of blocks that are given sound checksums.
    blocks: Vec<(u8, &'a [u8])>,
}

#[derive(Arbitrary, Debug)]
struct Append<'a> {
    kind: u8,
    payload: &'a [u8],
    ends_block: bool,
}

type Owned = (u8, Vec<u8>);

fn owned(record: Record<'_>) -> Owned {
    (record.kind, record.payload.to_vec())
}

/// The records up to the end or the first error.
fn read_on(reader: &mut Reader) -> Vec<Owned> {
    let (mut read, mut last_offset) = (Vec::new(), 0);
    while let Ok(Some(record)) = reader.next() {
        assert!(std::mem::replace(&mut last_offset, record.offset) < record.offset);
        read.push(owned(record));
    }
    read
}

fn holding(bytes: &[u8]) -> Machine {
    let machine = Machine::new();
    machine.set_bytes(bytes);
    machine
}

fn crc32(seed: u32, bytes: &[u8]) -> [u8; 4] {
    let step = |crc: u32, _| (crc >> 1) ^ (0xEDB8_8320 * (crc & 1));
    (!bytes.iter().fold(!seed, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))).to_le_bytes()
}

fn try_positions(whole: &[u8], spoilt: &[u8], written: &[Owned], (choice, edits): &(u16, Vec<Edit>)) {
    let (mut reader, mut positions, mut count) = (Reader::from_bytes(whole), Vec::new(), 0);
    while reader.next().unwrap().is_some() {
        count += 1;
        positions.extend(reader.position().map(|position| (count, position.to_bytes())));
    }
    positions.extend(reader.position().map(|position| (count, position.to_bytes())));
    let Some(index) = pick(*choice, positions.len()) else { return };
    let (count, mut bytes) = positions.swap_remove(index);
    let position = Position::from_bytes(&bytes).unwrap();

    let mut replayed = Vec::new();
    holding(whole).open_from(STAGING_BYTES, Some(&position), |record| replayed.push(owned(record))).unwrap();
    assert_eq!(replayed, written[count..]);
    let mut reader = Reader::from_bytes(spoilt);
    if reader.seek(&position).unwrap() {
        assert!(written[count..].starts_with(&read_on(&mut reader)));
    }

    bytes.truncate(bytes.len() - 4);
    edits.iter().for_each(|edit| edit.apply(&mut bytes));
    bytes.extend(crc32(0, &bytes));
    if let Some(forged) = Position::from_bytes(&bytes) {
        let machine = holding(whole);
        machine.open_from(STAGING_BYTES, Some(&forged), |_| {}).ok();
        assert!(machine.bytes().starts_with(whole));
    }
}

fn try_blocks(blocks: &[(u8, &[u8])]) {
    let machine = Machine::new();
    drop(machine.open(STAGING_BYTES, |_| {}).unwrap());
    let (mut bytes, mut link) = (machine.bytes(), [0; 4]);
    let token = u32::from_le_bytes(bytes[12..16].try_into().unwrap());
    for &(flags, payload) in blocks {
        let len = (payload.len() as u32).to_le_bytes();
        let header = [len, [0xB0, 0x17, 0xF2, flags % 5], link, [0; 4], crc32(0, payload)].concat();
        link = crc32(token, &header);
        bytes.extend([&header, &link[..], payload].concat());
    }
    assert_start_agrees_with_reader(&bytes);
}

/// Returns what was read.
fn assert_start_agrees_with_reader(bytes: &[u8]) -> Vec<Owned> {
    let (machine, mut replayed) = (holding(bytes), Vec::new());
    let read = read_on(&mut machine.reader());
    match machine.open(STAGING_BYTES, |record| replayed.push(owned(record))) {
        Ok(_) => assert_eq!(replayed, read),
        Err(_) => assert_eq!(machine.bytes(), bytes),
    }
    read
}

libfuzzer_sys::fuzz_target!(|input: Input<'_>| {
    let (machine, mut written) = (Machine::new(), Vec::new());
    for (records, closes) in input.runs.iter().take(4) {
        let mut run = machine.open(STAGING_BYTES, |_| {}).unwrap();
        for &Append { kind, payload, ends_block } in records.iter().filter(|it| it.payload.len() < STAGING_BYTES / 8) {
            run.appender.append(kind % FIRST_RESERVED_KIND, 0, 0, [payload]);
            if ends_block || !run.appender.is_healthy() {
                run.writer.step().unwrap();
            }
            written.push((kind % FIRST_RESERVED_KIND, payload.to_vec()));
        }
        run.writer.step().unwrap();
        if *closes {
            run.writer.close().unwrap();
        }
    }
    let mut bytes = machine.bytes();
    input.edits.iter().for_each(|edit| edit.apply(&mut bytes));
    bytes.truncate(input.cut.and_then(|cut| pick(cut, bytes.len())).unwrap_or(usize::MAX));
    bytes.extend(input.tail);

    let read = assert_start_agrees_with_reader(&bytes);
    // With no header of ours left, the tail could be a whole journal of its own.
    assert!(written.starts_with(&read) || bytes.len() == input.tail.len());
    try_positions(&machine.bytes(), &bytes, &written, &input.position);
    try_blocks(&input.blocks);
});
