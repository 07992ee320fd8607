use std::collections::VecDeque;
use std::fs::File;
use std::io::{ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use boltline_rings::bytes::{MAX_RECORD_BYTES, Malformed, Memory, PREFIX_BYTES, Shape};
use proptest::prelude::*;

fn shape(capacity: usize) -> Shape {
    Shape::new(0, capacity).unwrap()
}

fn file_of(bytes: &[u8]) -> File {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn map(file: &File, shape: Shape) -> std::io::Result<Arc<Memory>> {
    // SAFETY: The file has no name, and each test has one mapping of it at a time.
    unsafe { Memory::map(file, shape) }
}

#[test]
fn the_allowance_holds_until_it_is_renewed() {
    let (mut producer, mut consumer) = Memory::heap(shape(64)).attach().unwrap();
    assert_eq!(producer.allow(16), 0);
    assert!(producer.fits(12) && !producer.fits(13));
    assert!(producer.try_push(&[1; 12], []));
    consumer.read().unwrap();
    assert_eq!(producer.allow(16), 16, "reading alone frees nothing");
    consumer.release();
    assert!(!producer.fits(0));
    assert_eq!(producer.allow(16), 0);
    assert!(producer.fits(12));
}

#[test]
fn the_longest_record_fits_from_the_last_byte_of_the_ring_and_a_longer_one_never() {
    let capacity = 256 * 1024;
    let (mut producer, mut consumer) = Memory::heap(shape(capacity)).attach().unwrap();
    assert!(!producer.fits(MAX_RECORD_BYTES + 1) && !producer.fits(usize::MAX));
    for len in [MAX_RECORD_BYTES, capacity - 1 - MAX_RECORD_BYTES - 2 * PREFIX_BYTES, MAX_RECORD_BYTES] {
        let record = vec![len as u8; len];
        producer.allow(capacity);
        assert!(producer.try_push(&record, []));
        assert_eq!(consumer.read(), Ok(Some(&record[..])));
        consumer.release();
    }
}

#[test]
fn a_ring_has_one_pair_of_ends_at_a_time() {
    let memory = Memory::heap(shape(64));
    let (producer, consumer) = memory.attach().unwrap();
    drop(producer);
    assert!(memory.attach().is_none());
    drop(consumer);
    assert!(memory.attach().is_some());
}

#[test]
fn a_mapped_ring_keeps_its_header_and_unreleased_records() {
    let shape = Shape::new(8, 64).unwrap();
    let file = file_of(&vec![0; shape.total_bytes()]);
    {
        let memory = map(&file, shape).unwrap();
        memory.header()[0].store(7, Relaxed);
        let (mut producer, mut consumer) = memory.attach().unwrap();
        assert!([b"a", b"b", b"c"].iter().all(|record| producer.try_push(*record, [])));
        consumer.read().unwrap();
        consumer.release();
        consumer.read().unwrap();
    }
    let memory = map(&file, shape).unwrap();
    assert_eq!(memory.header()[0].load(Relaxed), 7);
    let (_, mut consumer) = memory.attach().unwrap();
    assert_eq!([consumer.skip_to(4), consumer.skip_to(16)], [Err(Malformed); 2]);
    assert_eq!(consumer.skip_to(10), Ok(()));
    assert_eq!(consumer.read(), Ok(Some(&b"c"[..])));
    assert_eq!(consumer.read(), Ok(None));
}

#[test]
fn a_short_file_and_a_huge_shape_are_refused() {
    let file = file_of(&vec![0; shape(64).total_bytes() - 1]);
    assert_eq!(map(&file, shape(64)).unwrap_err().kind(), ErrorKind::UnexpectedEof);
    assert_eq!([Shape::new(0, Shape::MAX_BYTES + 1), Shape::new(usize::MAX, 64)], [None, None]);
}

fn any_position() -> impl Strategy<Value = u64> {
    prop_oneof![4 => 0..130u64, 1 => any::<u64>(), 1 => u64::MAX - 100..=u64::MAX]
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn records_come_out_as_they_went_in_lap_after_lap(steps in prop::collection::vec(prop::option::of(0..70usize), 0..300)) {
        let (mut producer, mut consumer) = Memory::heap(shape(64)).attach().unwrap();
        let mut queue: VecDeque<Vec<u8>> = VecDeque::new();
        for (step, push) in steps.into_iter().enumerate() {
            let used: usize = queue.iter().map(|record| PREFIX_BYTES + record.len()).sum();
            prop_assert_eq!(producer.allow(usize::MAX), used);
            if let Some(len) = push {
                let record: Vec<u8> = (0..len).map(|index| (step + index) as u8).collect();
                let pushed = producer.try_push(&record[..len / 3], [&record[len / 3..len / 2], &record[len / 2..]]);
                prop_assert_eq!(pushed, used + PREFIX_BYTES + len <= 64);
                queue.extend(pushed.then_some(record));
            } else {
                prop_assert_eq!(consumer.read().unwrap().map(<[u8]>::to_vec), queue.pop_front());
                consumer.release();
            }
        }
    }

    #[test]
    fn arbitrary_contents_yield_at_most_one_capacity(
        (tail, head) in (any_position(), any_position()),
        data in prop::collection::vec(prop_oneof![8 => Just(0), 2 => 0..20u8, 1 => any::<u8>()], 128),
    ) {
        let line = |position: u64| [&position.to_le_bytes()[..], &[0; 120]].concat();
        let file = file_of(&[line(tail), line(head), data].concat());
        let (mut producer, mut consumer) = map(&file, shape(64)).unwrap().attach().unwrap();
        let mut read = 0;
        while let Ok(Some(record)) = consumer.read() {
            read += PREFIX_BYTES + record.len();
            prop_assert!(read <= 64);
        }
        prop_assert!(!producer.try_push(&[0; 61], []));
    }
}
