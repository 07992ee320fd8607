use std::collections::VecDeque;
use std::thread;

use boltline_rings::{Parked, PushError, ring};
use proptest::prelude::*;

#[test]
fn capacity_is_rounded_up_to_a_power_of_two() {
    for (asked, given) in [(0, 1), (1, 1), (3, 4), (64, 64), (65, 128)] {
        let (mut producer, _consumer) = ring::<u8>(asked);
        assert_eq!(producer.capacity(), given);
        assert!(producer.has_room(given) && !producer.has_room(given + 1) && !producer.has_room(usize::MAX));
    }
}

#[test]
fn each_message_starts_its_own_cache_line() {
    let (mut producer, mut consumer) = ring::<[u64; 7]>(4);
    producer.push_all(&[[0; 7]; 4]).unwrap();
    let mut addresses = Vec::new();
    consumer.read_batch(4, |message| addresses.push(message.as_ptr().addr()));
    let first_line = addresses[0] / 64;
    assert_eq!(addresses, [0, 1, 2, 3].map(|line| (first_line + line) * 64));
}

#[test]
fn a_dropped_claim_publishes_nothing() {
    let (mut producer, consumer) = ring::<u8>(1);
    *producer.try_claim().unwrap().slot() = 1;
    assert!(consumer.is_empty() && producer.has_room(1));
}

#[test]
fn a_producer_learns_that_the_consumer_has_gone_even_with_room_left() {
    let (mut producer, consumer) = ring::<u8>(4);
    assert!(!producer.is_closed());
    drop(consumer);
    assert!(producer.is_closed());
    assert_eq!(producer.try_claim().err(), Some(PushError::Closed));
    assert_eq!(producer.push_all(&[1]), Err(PushError::Closed));
}

#[test]
fn a_consumer_is_closed_only_once_it_has_read_everything() {
    let (mut producer, mut consumer) = ring::<u8>(4);
    assert!(!consumer.is_closed());
    producer.push_all(&[1]).unwrap();
    drop(producer);
    assert!(!consumer.is_closed());
    assert_eq!(consumer.pop(), Some(1));
    assert!(consumer.is_closed());
}

#[test]
fn one_announcement_asks_for_one_wake_up() {
    let parked = Parked::new();
    assert!(!parked.take());
    parked.announce();
    assert_eq!([parked.take(), parked.take()], [true, false]);
    parked.announce();
    parked.cancel();
    assert!(!parked.take());
}

#[test]
fn messages_cross_threads_whole_and_in_order() {
    const COUNT: u64 = 20_000;
    let (mut producer, mut consumer) = ring::<[u64; 7]>(256);
    let sender = thread::spawn(move || {
        for number in 0..COUNT {
            while producer.push_all(&[[number; 7]]) == Err(PushError::Full) {
                thread::yield_now();
            }
        }
    });
    let mut expected = 0;
    while !consumer.is_closed() {
        consumer.read_batch(100, |message| {
            assert_eq!(*message, [expected; 7]);
            expected += 1;
        });
        thread::yield_now();
    }
    sender.join().unwrap();
    assert_eq!(expected, COUNT);
}

proptest! {
    #![proptest_config(crate::seeded())]

    /// The room is compared after every step, so a producer is never left believing that a freed slot is taken.
    #[test]
    fn the_ring_behaves_as_a_bounded_queue(shift in 0..7, steps in prop::collection::vec((0..4, 0..70usize), 0..200)) {
        let capacity = 1usize << shift;
        let (mut producer, mut consumer) = ring::<usize>(capacity);
        let mut queue = VecDeque::new();
        for (step, (operation, count)) in steps.into_iter().enumerate() {
            let count = count % (capacity + 2);
            let messages: Vec<usize> = (0..count).map(|index| step * 100 + index).collect();
            match operation {
                0 => match producer.try_claim() {
                    Ok(mut claim) => {
                        *claim.slot() = step;
                        claim.commit();
                        queue.push_back(step);
                    }
                    Err(error) => prop_assert_eq!((error, queue.len()), (PushError::Full, capacity)),
                },
                1 if queue.len() + count > capacity => {
                    prop_assert_eq!(producer.push_all(&messages), Err(PushError::Full));
                }
                1 => {
                    prop_assert_eq!(producer.push_all(&messages), Ok(()));
                    queue.extend(messages);
                }
                2 => prop_assert_eq!(consumer.pop(), queue.pop_front()),
                _ => {
                    let mut read = Vec::new();
                    prop_assert_eq!(consumer.read_batch(count, |&message| read.push(message)), count.min(queue.len()));
                    prop_assert_eq!(queue.drain(..read.len()).collect::<Vec<_>>(), read);
                }
            }
            prop_assert_eq!(consumer.peek(), queue.front());
            prop_assert!(producer.has_room(capacity - queue.len()) && !producer.has_room(capacity - queue.len() + 1));
        }
    }
}
