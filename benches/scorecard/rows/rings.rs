//! The rings alone, between two cores.
//!
//! A virtual machine's cores move nearer and farther apart, so the two sides take turns in slices of a millisecond or
//! less. Both threads follow the one schedule.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use boltline_rings::{Consumer, MAX_MESSAGE_BYTES, Producer, ring};
use crossbeam_utils::CachePadded;

use crate::card::Figure;
use crate::rounds::{Rounds, median};
use crate::{Options, Result, clock, desk, machine};

/// The default size of a command ring.
const CAPACITY: usize = 4096;
const SLICES: u64 = 200;
/// The round trips in a slice.
const TRIPS: u64 = 1000;

type Message = [u64; MAX_MESSAGE_BYTES / 8];

/// Every word is made by the writer and looked at by the reader.
fn message(n: u64) -> Message {
    std::array::from_fn(|word| n + word as u64)
}

fn check(received: Message, n: u64) {
    assert!(black_box(received)[0] == n, "a message was lost or doubled");
}

fn spin<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    loop {
        if let Some(outcome) = attempt() {
            return outcome;
        }
    }
}

/// As the engine writes a ring: claim, fill and commit.
#[inline(always)]
fn push(ring: &mut Producer<Message>, message: Message) {
    spin(|| {
        let mut claim = ring.try_claim().ok()?;
        *claim.slot() = message;
        claim.commit();
        Some(())
    });
}

#[inline(always)]
fn pop(ring: &mut Consumer<Message>) -> Message {
    spin(|| ring.pop())
}

/// Runs `near` and `far` on a core each. They are given the side and the first of `count` numbers. A sample is the time
/// that `near` takes for each number, so it must end last.
fn race(
    options: &Options,
    (count, names): (u64, [&str; 2]),
    mut near: impl FnMut(usize, u64),
    mut far: impl FnMut(usize, u64) + Send,
) -> Result<Vec<Figure>> {
    const OVER: u64 = u64::MAX;
    if machine::cores() < 2 {
        return Ok(vec![Figure::missing("needs two cores")]);
    }
    let turn = &CachePadded::new(AtomicU64::new(0));
    machine::pin(1)?;
    let rounds = std::thread::scope(|scope| {
        scope.spawn(move || {
            for slice in 0.. {
                if spin(|| Some(turn.load(Acquire)).filter(|&turn| turn > slice)) == OVER {
                    return;
                }
                far(slice as usize % 2, 1 + slice * count);
            }
        });
        let mut slice = 0;
        let sample = |side| {
            turn.store(slice + 1, Release);
            let start = clock::ticks();
            near(side, 1 + slice * count);
            slice += 1;
            Ok(clock::ns_since(start) / count as f64)
        };
        let rounds = machine::pin(0).map_err(Into::into).and_then(|()| Rounds::alternate(options, SLICES, sample));
        turn.store(OVER, Release);
        rounds
    });
    machine::unpin()?;
    Ok(vec![rounds?.ratio(names, median)])
}

/// The floor: a counter in one bare cache line each way.
struct Lines(Vec<[CachePadded<AtomicU64>; 2]>);

impl Lines {
    fn new() -> Self {
        Self((0..61).map(|_| Default::default()).collect())
    }

    /// How long a line takes depends on its address, so each slice has another pair.
    fn pair(&self, first: u64) -> &[CachePadded<AtomicU64>; 2] {
        &self.0[(first / TRIPS) as usize % self.0.len()]
    }

    fn call(&self, first: u64) {
        let [out, back] = self.pair(first);
        for n in first..first + TRIPS {
            out.store(n, Release);
            while back.load(Acquire) != n {}
        }
    }

    fn answer(&self, first: u64) {
        let [out, back] = self.pair(first);
        for n in first..first + TRIPS {
            while out.load(Acquire) != n {}
            back.store(n, Release);
        }
    }
}

/// One cache line's trip from a strategy's core to its session's: half of the median round trip.
pub(super) fn hop_ns(options: &Options) -> Result<f64> {
    let (lines, firsts) = (&Lines::new(), || (0..options.samples(SLICES)).map(|slice| 1 + slice * TRIPS));
    machine::pin(0)?;
    let (pinned, hops) = std::thread::scope(|scope| {
        scope.spawn(|| firsts().for_each(|first| lines.answer(first)));
        // The other thread ends only when it has been called, so a failure to pin is reported afterwards.
        let pinned = desk::pin_strategy();
        let hop = |first| {
            let start = clock::ticks();
            lines.call(first);
            clock::ns_since(start) / (2 * TRIPS) as f64
        };
        (pinned, firsts().map(hop).collect::<Vec<_>>())
    });
    machine::unpin()?;
    pinned.map(|()| median(&hops))
}

pub fn round_trip(options: &Options) -> Result<Vec<Figure>> {
    let ((mut commands, mut commanded), (mut events, mut told)) = (ring(CAPACITY), ring(CAPACITY));
    let lines = &Lines::new();
    let near = |side, first| {
        let numbers = first..first + TRIPS;
        match side {
            0 => numbers.for_each(|n| {
                push(&mut commands, message(n));
                check(pop(&mut told), n);
            }),
            _ => lines.call(first),
        }
    };
    let far = move |side, first| {
        let numbers = first..first + TRIPS;
        match side {
            0 => numbers.for_each(|_| push(&mut events, pop(&mut commanded))),
            _ => lines.answer(first),
        }
    };
    race(options, (TRIPS, ["rings", "bare lines"]), near, far)
}

pub fn throughput(options: &Options) -> Result<Vec<Figure>> {
    const MESSAGES: u64 = 16 * CAPACITY as u64;
    let ((mut our_in, mut our_out), (mut their_in, mut their_out)) = (ring(CAPACITY), rtrb::RingBuffer::new(CAPACITY));
    let near = |side, first| match side {
        0 => (first..first + MESSAGES).for_each(|n| check(spin(|| their_out.pop().ok()), n)),
        _ => (first..first + MESSAGES).for_each(|n| check(pop(&mut our_out), n)),
    };
    let far = move |side, first| match side {
        0 => (first..first + MESSAGES).for_each(|n| spin(|| their_in.push(message(n)).ok())),
        _ => (first..first + MESSAGES).for_each(|n| push(&mut our_in, message(n))),
    };
    race(options, (MESSAGES, ["a message: rtrb", "ours"]), near, far)
}
