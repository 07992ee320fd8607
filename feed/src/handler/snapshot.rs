//! Gathers one product's snapshot from both lines, in whatever order its datagrams come.
//!
//! A snapshot is a run of ApplSeqNums that starts with a product's summary and ends with CompletionIndicator 1.

use super::held::{Held, Pool, Span};
use crate::books::validate;
use crate::eobi::msg::{InstrumentSummary, ProductSummary, SnapshotOrder};
use crate::eobi::{Framed, Messages};

/// A slow line can bring an earlier start. After more than this many, it is the time on the latest that is wrong.
const MAX_PASSED_OVER: u8 = 4;

/// The first datagram of a snapshot.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub number: u64,
    /// One more than the MsgSeqNum of the last incremental message that it reflects.
    pub next: u64,
    pub time_ns: u64,
}

impl Start {
    pub fn of(number: u64, time_ns: u64, mut messages: Messages<'_>) -> Option<Self> {
        let first = messages.next()?.ok().filter(|message| message.template_id() == ProductSummary::ID)?;
        let last = first.read::<ProductSummary>().ok()?.last_msg_seq_num_processed.get().unwrap_or(0);
        Some(Self { number, next: u64::from(last) + 1, time_ns })
    }
}

#[derive(Default)]
pub(super) struct Snapshot {
    pub held: Held,
    /// The latest start, and the first number after it that has not come.
    run: Option<(Start, u64)>,
    /// How many other starts have come since, with earlier times.
    passed_over: u8,
}

impl Snapshot {
    /// Takes a datagram whose messages are sound. Gives the snapshot's start, if that is now whole.
    pub fn add(&mut self, span: Span, start: Option<Start>, datagram: &[u8], pool: &mut Pool) -> Option<Start> {
        if start.zip(self.run).is_some_and(|(new, (old, _))| new.time_ns < old.time_ns) {
            self.passed_over += 1;
            if self.passed_over > MAX_PASSED_OVER {
                self.clear(pool);
            }
        }
        if let Some(start) = start.filter(|new| self.run.is_none_or(|(old, _)| new.replaces(&old))) {
            // After a failover the numbers start again, and those of the last publisher must not be taken for its own.
            self.held.drop_older_than(start.time_ns, pool);
            self.held.drop_below(start.number, pool);
            (self.run, self.passed_over) = (Some((start, start.number)), 0);
        }
        self.held.insert(span, datagram, pool);
        let (start, missing) = self.run.as_mut()?;
        while let Some(datagram) = self.held.covering(*missing).filter(|it| it.time_ns() >= start.time_ns) {
            *missing += 1;
            if datagram.span.is_complete {
                return Some(*start);
            }
        }
        None
    }

    /// The messages of the snapshot that [`add`](Self::add) has just found whole, unless its counts do not add up.
    pub fn messages(&self) -> Option<impl Iterator<Item = Framed<'_>>> {
        let (start, end) = self.run?;
        let datagrams = self.held.within(start.number, end);
        let is_all_there = datagrams.len() as u64 == end - start.number;
        let (messages, mut owed) = (datagrams.flat_map(|datagram| datagram.messages()), Some(0_u32));
        for (n, message) in messages.clone().enumerate() {
            owed = match message.template_id() {
                ProductSummary::ID => owed.filter(|_| n == 0),
                InstrumentSummary::ID if owed == Some(0) => {
                    Some(message.read::<InstrumentSummary>().ok()?.tot_no_orders.get().unwrap_or(0))
                }
                InstrumentSummary::ID => None,
                SnapshotOrder::ID => owed?.checked_sub(1),
                _ => owed,
            };
        }
        (is_all_there && owed == Some(0)).then_some(messages)
    }

    pub fn clear(&mut self, pool: &mut Pool) {
        self.held.drop_from(0, pool);
        (self.run, self.passed_over) = (None, 0);
    }
}

impl Start {
    fn replaces(&self, old: &Self) -> bool {
        self.time_ns >= old.time_ns && self.number != old.number || self.time_ns > old.time_ns && self.next != old.next
    }
}

/// Whether every message of a datagram can be read.
pub(super) fn is_sound(mut messages: Messages<'_>) -> bool {
    messages.all(|message| message.and_then(validate).is_ok())
}
