//! A checkpoint with good checksums and any contents is used or passed over, and the engine runs on.

#![no_main]

use arbitrary::Arbitrary;
use boltline_fuzz::{Rig, Step, Steps};

/// The magic number and the version.
const START: usize = 12;
/// A section's length and checksum.
const FRAME: usize = 12;

#[derive(Arbitrary, Debug)]
struct Input {
    splices: [Option<Splice>; 4],
    after: [Step; 4],
    before: Steps,
}

#[derive(Arbitrary, Debug)]
struct Splice {
    is_in_head: bool,
    at: u16,
    removed: u8,
    added: Vec<u8>,
}

fn forge(file: &[u8], splices: &[Option<Splice>]) -> Vec<u8> {
    let head_len = u64::from_le_bytes(file[START..][..8].try_into().unwrap()) as usize;
    let (head, body) = file[START + FRAME..].split_at(head_len);
    let mut sections = [body[FRAME..].to_vec(), head.to_vec()];
    for splice in splices.iter().flatten() {
        let section = &mut sections[usize::from(splice.is_in_head)];
        let at = usize::from(splice.at) % (section.len() + 1);
        let end = section.len().min(at + usize::from(splice.removed % 16));
        section.splice(at..end, splice.added.iter().take(15).copied());
    }
    let framed = sections.iter().rev().flat_map(|section| {
        [&(section.len() as u64).to_le_bytes()[..], &crc32fast::hash(section).to_le_bytes(), section].concat()
    });
    file[..START].iter().copied().chain(framed).collect()
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let mut rig = Rig::ready();
    input.before.0.iter().take(40).for_each(|step| rig.take(step).unwrap());
    let believed = rig.kill();
    rig.host.checkpoint(0).unwrap();
    assert_eq!(rig.host.replayed_facts(0, true).unwrap(), believed);

    rig.host.checkpoints.lock().unwrap().values_mut().for_each(|file| *file = forge(file, &input.splices));
    _ = rig.start().and_then(|()| input.after.iter().try_for_each(|step| rig.take(step)));
});
