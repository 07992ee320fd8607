//! The ring between processes, each end through a mapping of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use boltline_rings::shared::{Damaged, Message, Place, Reader, Region, Writer, sealed, unsealed, words};

const CAPACITY: usize = 8;

fn ends() -> (Writer, Reader, Arc<Region>) {
    let (region, file) = Region::create(words(CAPACITY)).unwrap();
    let (ours, theirs) = (Arc::new(region), Arc::new(Region::open(&file).unwrap()));
    let place = |region| Place::new(region, 0, CAPACITY).unwrap();
    (Writer::new(place(ours.clone())), Reader::new(place(theirs)), ours)
}

fn message(number: u64) -> Message {
    std::array::from_fn(|n| number * 7 + n as u64)
}

#[test]
fn messages_cross_whole_and_in_order_lap_after_lap() {
    let (mut writer, mut reader, _) = ends();
    let writing = std::thread::spawn(move || {
        for first in (0..900).step_by(3) {
            while !writer.push_all(&[first, first + 1, first + 2].map(message)).unwrap() {
                std::thread::yield_now();
            }
        }
    });
    for first in (0..900).step_by(3) {
        while reader.peek(0).unwrap().is_none() {
            std::thread::yield_now();
        }
        (0..3).for_each(|n| assert_eq!(reader.peek(n), Ok(Some(message(first + n as u64)))));
        reader.skip(3);
    }
    writing.join().unwrap();
    assert_eq!(reader.peek(0), Ok(None));
}

#[test]
fn any_flipped_bit_of_a_slot_is_found() {
    let (mut writer, mut reader, region) = ends();
    writer.push_all(&[message(0); CAPACITY]).unwrap();
    reader.skip(CAPACITY);
    writer.push_all(&[message(1)]).unwrap();
    for (word, bit) in (0..8).flat_map(|word| (0..64).map(move |bit| (word, bit))) {
        let word = &region.words()[words(0) + word];
        word.fetch_xor(1 << bit, Relaxed);
        // One flip makes the stamp that of the last lap, and so only hides the message.
        let is_last_lap = region.words()[words(0) + 7].load(Relaxed) as u32 == 1;
        assert_eq!(reader.peek(0), if is_last_lap { Ok(None) } else { Err(Damaged) });
        word.fetch_xor(1 << bit, Relaxed);
    }
    assert_eq!(reader.peek(0), Ok(Some(message(1))));
    assert!((0..64).all(|bit| unsealed(sealed(5) ^ 1 << bit).is_err()));
    assert_eq!((unsealed(sealed(5)), unsealed(0)), (Ok(5), Err(Damaged)));
}

#[test]
fn a_head_that_runs_ahead_or_back_is_found() {
    for head in [1, CAPACITY as u64 + 3, u64::MAX] {
        let (mut writer, mut reader, region) = ends();
        assert_eq!(writer.push_all(&[message(0); CAPACITY]), Ok(true));
        assert_eq!(writer.has_room(1), Ok(false));
        reader.skip(2);
        assert_eq!(writer.push_all(&[message(0); 2]), Ok(true));
        region.words()[0].store(head, Relaxed);
        assert_eq!(writer.has_room(1), Err(Damaged));
    }
}

#[test]
fn a_region_cannot_be_resized_and_a_file_that_can_is_refused() {
    let (region, file) = Region::create(words(CAPACITY)).unwrap();
    assert!(file.set_len(0).is_err() && file.set_len(1 << 20).is_err());
    assert!(Place::new(Arc::new(region), 1, CAPACITY).is_none());

    let loose = tempfile::tempfile().unwrap();
    loose.set_len(4096).unwrap();
    assert!(Region::open(&loose).is_err());
}
