//! However a journal is cut or garbled, what is read is a prefix of what was written, and a start either keeps
//! exactly that or leaves the file untouched.

#![no_main]

use arbitrary::Arbitrary;
use boltline_fuzz::{Edit, pick};
use boltline_journal::memory::Machine;
use boltline_journal::{FIRST_RESERVED_KIND, Record};

const STAGING_BYTES: usize = 1 << 16;

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    edits: Vec<Edit>,
    cut: Option<u16>,
    /// The records of each run, and whether it closed the file.
    runs: Vec<(Vec<(u8, &'a [u8])>, bool)>,
    tail: &'a [u8],
}

fn owned(record: Record<'_>) -> (u8, Vec<u8>) {
    (record.kind, record.payload.to_vec())
}

libfuzzer_sys::fuzz_target!(|input: Input<'_>| {
    let (machine, mut written) = (Machine::new(), Vec::new());
    for (records, closes) in input.runs.iter().take(4) {
        let mut run = machine.open(STAGING_BYTES, |_| {}).unwrap();
        for &(kind, payload) in records.iter().filter(|(_, payload)| payload.len() < STAGING_BYTES / 8) {
            run.appender.append(kind % FIRST_RESERVED_KIND, 0, 0, [payload]);
            run.writer.step().unwrap();
            written.push((kind % FIRST_RESERVED_KIND, payload.to_vec()));
        }
        if *closes {
            run.writer.close().unwrap();
        }
    }
    let mut bytes = machine.bytes();
    input.edits.iter().for_each(|edit| edit.apply(&mut bytes));
    bytes.truncate(input.cut.and_then(|cut| pick(cut, bytes.len())).unwrap_or(usize::MAX));
    bytes.extend(input.tail);

    let spoilt = Machine::new();
    spoilt.set_bytes(&bytes);
    let (mut reader, mut read) = (spoilt.reader(), Vec::new());
    while let Ok(Some(record)) = reader.next() {
        read.push(owned(record));
    }
    // With no header of ours left, the tail could be a whole journal of its own.
    assert!(written.starts_with(&read) || bytes.len() == input.tail.len());

    let mut replayed = Vec::new();
    match spoilt.open(STAGING_BYTES, |record| replayed.push(owned(record))) {
        Ok(_) => assert_eq!(replayed, read),
        Err(_) => assert_eq!(spoilt.bytes(), bytes),
    }
});
