//! Records with good checksums and any contents are replayed or refused, and are read through the public API.

#![no_main]

use std::hint::black_box;
use std::io::Write;

use arbitrary::Arbitrary;
use boltline::journal::{EntryKind, Reader};
use boltline_fuzz::{Edit, Rig, Step, Steps, pick};
use boltline_journal::memory::Machine;

#[derive(Arbitrary, Debug)]
struct Input {
    /// Each with the record that it is for, counted from the end.
    forgeries: [Option<(u8, Forgery)>; 12],
    after: [Step; 4],
    before: Steps,
}

#[derive(Arbitrary, Debug)]
enum Forgery {
    Edit(Edit),
    Kind(u8),
    Strategy(u8),
    Time(u64),
    Cut(u8),
    Payload(Vec<u8>),
    Remove,
    CopyTo(u8),
}

#[derive(Clone)]
struct Record {
    kind: u8,
    strategy: u8,
    time_ns: u64,
    payload: Vec<u8>,
}

fn forge(records: &mut Vec<Record>, which: u8, forgery: &Forgery) {
    let len = records.len();
    let from_end = |which: u8| pick(which, len).map(|back| len - 1 - back);
    let Some(at) = from_end(which) else { return };
    match forgery {
        Forgery::Edit(edit) => edit.apply(&mut records[at].payload),
        Forgery::Kind(kind) => records[at].kind = kind % 24,
        Forgery::Strategy(strategy) => records[at].strategy = *strategy,
        Forgery::Time(time_ns) => records[at].time_ns = *time_ns,
        Forgery::Cut(len) => records[at].payload.truncate((*len).into()),
        Forgery::Payload(payload) => records[at].payload.clone_from(payload),
        Forgery::Remove => _ = records.remove(at),
        Forgery::CopyTo(to) => records.insert(from_end(*to).map_or(0, |to| to + 1), records[at].clone()),
    }
}

fn read_through_the_api(bytes: &[u8]) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let mut reader = Reader::open(file.path()).unwrap();
    while let Ok(Some(entry)) = reader.read() {
        black_box(entry.strategy());
        match entry.kind() {
            EntryKind::Event { event, .. } => serde_json::to_writer(std::io::sink(), event).unwrap(),
            EntryKind::Request(request) => {
                black_box((request.client_code(), request.algo_id(), request.cl_ord_id()));
                request.terms().iter().for_each(|it| _ = black_box((it.instrument(), it.order_type(), it.tif())));
            }
            _ => {}
        }
    }
}

libfuzzer_sys::fuzz_target!(|input: Input| {
    let mut rig = Rig::ready();
    input.before.0.iter().take(40).for_each(|step| rig.take(step).unwrap());
    rig.kill();

    let (mut reader, mut records) = (rig.host.journals[0].reader(), Vec::new());
    while let Some(it) = reader.next().unwrap() {
        records.push(Record {
            kind: it.kind,
            strategy: it.strategy,
            time_ns: it.time_ns,
            payload: it.payload.to_vec(),
        });
    }
    input.forgeries.iter().flatten().for_each(|(which, forgery)| forge(&mut records, *which, forgery));
    rig.host.journals[0] = Machine::new();
    let mut run = rig.host.journals[0].open(rig.host.staging_bytes, |_| {}).unwrap();
    for Record { kind, strategy, time_ns, payload } in &records {
        run.appender.append(*kind, *strategy, *time_ns, [payload]);
        run.writer.step().unwrap();
    }
    drop(run);

    read_through_the_api(&rig.host.journals[0].bytes());
    _ = rig.start().and_then(|()| input.after.iter().try_for_each(|step| rig.take(step)));
});
