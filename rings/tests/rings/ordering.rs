//! Each model fails if one of the orderings or fences that it exercises is weakened.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use boltline_rings::bytes::{Memory, Shape};
use boltline_rings::{Parked, ring};
use loom::sync::Arc;
use loom::thread;

fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    loop {
        match attempt() {
            Some(value) => return value,
            None => thread::yield_now(),
        }
    }
}

#[test]
fn a_slot_is_handed_over_and_back_without_a_race() {
    loom::model(|| {
        let (mut producer, mut consumer) = ring::<u8>(1);
        let sender = thread::spawn(move || {
            for number in [1, 2] {
                wait_for(|| producer.has_room(1).then_some(()));
                let mut claim = producer.try_claim().unwrap();
                *claim.slot() = number;
                claim.commit();
            }
        });
        assert_eq!([wait_for(|| consumer.pop()), wait_for(|| consumer.pop())], [1, 2]);
        sender.join().unwrap();
    });
}

#[test]
fn a_batch_is_seen_whole_or_not_at_all() {
    loom::model(|| {
        let (mut producer, mut consumer) = ring::<u8>(4);
        let sender = thread::spawn(move || producer.push_all(&[1, 2, 3]).unwrap());
        let mut seen = Vec::new();
        consumer.read_batch(4, |&number| seen.push(number));
        assert!(seen.is_empty() || seen == [1, 2, 3], "saw {seen:?}");
        sender.join().unwrap();
    });
}

#[test]
fn the_last_message_is_seen_before_the_close() {
    loom::model(|| {
        let (mut producer, consumer) = ring::<u8>(1);
        let mut claim = producer.try_claim().unwrap();
        let receiver = thread::spawn(move || consumer.is_closed());
        *claim.slot() = 1;
        claim.commit();
        drop(producer);
        assert!(!receiver.join().unwrap(), "the message was never read");
    });
}

#[test]
fn a_consumer_that_sleeps_is_woken() {
    loom::model(|| {
        let (mut producer, consumer) = ring::<u8>(1);
        let parked = Arc::new(Parked::new());
        let sender = thread::spawn({
            let parked = Arc::clone(&parked);
            move || {
                producer.push_all(&[1]).unwrap();
                parked.take()
            }
        });
        parked.announce();
        let sleeps = consumer.is_empty();
        let wakes = sender.join().unwrap();
        assert!(wakes || !sleeps, "the wake-up was lost");
    });
}

#[test]
fn bytes_are_handed_over_and_back_without_a_race() {
    // In a ring of 16, the second and fourth records run into the overhang, and the third reuses the first's bytes.
    const RECORDS: [&[u8]; 4] = [b"abcdef", b"ghijk", b"l", b"mnopq"];
    static ALL_CROSSED: AtomicBool = AtomicBool::new(false);
    // Neither side waits: among the schedules that `loom` tries are those in which no attempt comes too early.
    loom::model(|| {
        let (mut producer, mut consumer) = Memory::heap(Shape::new(0, 16).unwrap()).attach().unwrap();
        let receiver = thread::spawn(move || {
            for record in RECORDS {
                let Some(read) = consumer.read().unwrap() else { return };
                assert_eq!(read, record);
                consumer.release();
            }
            ALL_CROSSED.store(true, Relaxed);
        });
        for record in RECORDS {
            producer.allow(16);
            if !producer.try_push(record, []) {
                break;
            }
            thread::yield_now();
        }
        receiver.join().unwrap();
    });
    assert!(ALL_CROSSED.load(Relaxed));
}
