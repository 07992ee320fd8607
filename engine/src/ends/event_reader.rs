//! One session's events for one strategy, in order and without gaps.
//!
//! The ring is a cache of the journal. When the next event is not in it, because the strategy fell behind or is
//! resuming, it is read from the journal on the strategy's own thread, and nobody else waits.

use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use boltline_journal::{Cursor, Cursors, Reader};
use boltline_market::Segment;
use boltline_rings::Consumer;
use zerocopy::{FromBytes, IntoBytes};

use crate::channel::SharedChannel;
use crate::checkpoint::reader_after;
use crate::control::Site;
use crate::event::slot::{Detail, SLOT_BYTES, Slot, tag};
use crate::event::{Alarm, Event, EventKind, MAX_PAYLOAD, Pool, SessionHandle};
use crate::record::{Started, kind};
use crate::shared::{SharedSession, SharedStrategy};

/// The most journal records that one poll reads, so that it stays brief.
const RECORDS_A_POLL: usize = 2048;

pub(crate) struct EventReader {
    ring: Consumer<Slot>,
    /// The number of the last event handed over, which `cursor` keeps for the next run.
    last: u32,
    cursor: Cursor,
    channel: Arc<SharedChannel>,
    session: &'static str,
    handle: SessionHandle,
    segment: Segment,
    /// The highest number that is known to exist.
    highest: u32,
    /// The highest number that has been handed over, or that an earlier run produced.
    seen: u32,
    /// Events up to this one are from earlier runs, and those that are about a connection are passed over.
    earlier: u32,
    journal: Journal,
}

struct Journal {
    site: Arc<dyn Site>,
    session: usize,
    strategy: String,
    reader: Option<Reader>,
    /// The strategy's place in the run that the reader has come to.
    place: Option<usize>,
    /// The reader has come to the present end of the file.
    is_at_end: bool,
}

enum Lookup {
    Found(Slot, Option<EventKind>),
    NotYet,
    /// The journal cannot be read, or will never have it.
    Never,
}

impl EventReader {
    /// `place` is the session's and the strategy's. `earlier` is the last event of earlier runs.
    pub fn new(
        ring: Consumer<Slot>,
        (shared_session, shared_strategy): (&SharedSession, &SharedStrategy),
        place: (usize, usize),
        cursors: Cursors,
        earlier: u32,
        site: Arc<dyn Site>,
    ) -> Self {
        let (session, strategy) = place;
        Self {
            ring,
            last: cursors.get(strategy) as u32,
            cursor: cursors.keep(strategy),
            channel: shared_session.channels[strategy].clone(),
            session: shared_session.name,
            handle: SessionHandle(session as u8),
            segment: shared_session.segment,
            highest: earlier,
            seen: earlier,
            earlier,
            journal: Journal {
                site,
                session,
                strategy: shared_strategy.name.clone(),
                reader: None,
                place: None,
                is_at_end: false,
            },
        }
    }

    /// For a strategy's next process. The events up to `seq` are about the requests of earlier ones.
    pub fn following(self, seq: u32) -> Self {
        Self { highest: seq, seen: seq, ..self }
    }

    /// The ring, the cursors and the last event of earlier runs, for a strategy that reads in another process.
    pub fn into_parts(self) -> (Consumer<Slot>, Cursors, u32) {
        (self.ring, self.cursor.into_cursors(), self.earlier)
    }

    /// Gives up the cursor, so that handing an event over no longer moves it.
    #[cfg(feature = "internal")]
    pub fn take_cursor(&mut self) -> (&'static str, Cursor) {
        (self.session, std::mem::replace(&mut self.cursor, Cursors::unshared().keep(0)))
    }

    /// The number of the last event handed over.
    pub fn last(&self) -> u32 {
        self.last
    }

    #[inline]
    pub fn has_next(&self) -> bool {
        !self.ring.is_empty() || self.is_behind()
    }

    #[inline]
    fn is_behind(&self) -> bool {
        self.channel.missed.load(Acquire).max(self.highest) > self.last
    }

    pub fn has_one_in_the_ring(&self) -> bool {
        self.ring.peek().is_some_and(|slot| slot.is_next_after(self.last))
    }

    /// If the next event has to come from the journal, how long there is no point in looking.
    pub fn wait_for_journal_ns(&self, writer_ns: u64) -> Option<u64> {
        self.has_next().then_some(if self.journal.is_at_end { writer_ns } else { 0 })
    }

    /// Whether the event just handed over was so for the first time in this run, and is of this run.
    pub fn is_first_sight(&mut self) -> bool {
        let is_first = self.last > self.seen;
        self.seen = self.seen.max(self.last);
        is_first
    }

    pub fn read_from_seq(&mut self, seq: u64) {
        // A number that has not been issued yet would have events thrown away as they came.
        self.highest = self.highest.max(self.last).max(self.channel.missed.load(Acquire));
        self.last = seq.min(self.highest.into()) as u32;
        self.cursor.set(self.last.into());
        (self.earlier, self.journal.reader, self.journal.is_at_end) = (0, None, false);
    }

    #[inline(always)]
    pub fn next(&mut self, pool: &mut Pool) -> Option<Event> {
        // The commonest event is built in place, where a match over every kind would build it in pieces.
        if let Some(slot) = self.ring.pop_if(|slot| slot.tag == tag::ACCEPTED && slot.seq == self.last.wrapping_add(1))
        {
            self.last = slot.seq;
            self.cursor.set(slot.seq.into());
            return Some(Event {
                kind: slot.accepted(),
                session: self.session,
                handle: self.handle,
                seq: slot.seq,
                time_ns: slot.time_ns,
            });
        }
        if self.has_next() { self.next_slowly(pool) } else { None }
    }

    fn hand_over(&mut self, slot: &Slot, kind: Option<EventKind>) -> Option<Event> {
        self.last = slot.seq;
        self.cursor.set(slot.seq.into());
        Some(Event { kind: kind?, session: self.session, handle: self.handle, seq: slot.seq, time_ns: slot.time_ns })
    }

    #[inline(never)]
    fn next_slowly(&mut self, pool: &mut Pool) -> Option<Event> {
        for _ in 0..RECORDS_A_POLL {
            // Read first: an event before this one that is not in the ring by now never will be.
            let is_behind = self.is_behind();
            let (slot, kind) = match self.ring.peek().map(|slot| (slot.seq, slot.is_next_after(self.last))) {
                Some((_, true)) => self.pop(pool)?,
                None if !is_behind => return None,
                in_ring => match self.journal.find(self.last, self.segment, &self.channel, pool) {
                    Lookup::Found(slot, kind) if slot.is_next_after(self.last) => (slot, kind),
                    Lookup::Found(slot, _) => {
                        self.journal.reader = None;
                        return self.give_up(slot.seq - 1);
                    }
                    Lookup::NotYet => return None,
                    Lookup::Never => {
                        return self.give_up(
                            in_ring.map_or(self.channel.missed.load(Acquire).max(self.highest), |(seq, _)| seq - 1),
                        );
                    }
                },
            };
            let kind = kind.filter(|_| slot.seq > self.earlier || !slot.is_about_the_link());
            if slot.seq > self.last
                && let Some(event) = self.hand_over(&slot, kind)
            {
                return Some(event);
            }
        }
        None
    }

    fn pop(&mut self, pool: &mut Pool) -> Option<(Slot, Option<EventKind>)> {
        let slot = self.ring.pop()?;
        if slot.tag < tag::DOWN {
            let detail = if slot.has_detail == 1 { zerocopy::transmute!(self.ring.pop()?) } else { Detail::default() };
            return Some((slot, slot.decode(self.segment, &detail)));
        }
        let len = slot.payload_len()?.min(MAX_PAYLOAD);
        let payload = pool.fill(|bytes| {
            self.ring.read_batch(len.div_ceil(SLOT_BYTES), |part| {
                bytes.extend_from_slice(&part.as_bytes()[..SLOT_BYTES.min(len - bytes.len())]);
            });
        });
        Some((slot, slot.decode_with(payload)))
    }

    /// Says that the events up to `seq` are lost, and goes on after them.
    fn give_up(&mut self, seq: u32) -> Option<Event> {
        let lost = Slot { seq, number: seq.saturating_sub(self.last).into(), ..Slot::alarm(Alarm::EventsLost) };
        self.hand_over(&lost, lost.decode(self.segment, &Detail::default()))
    }
}

impl Journal {
    /// The strategy's first event after number `last`.
    fn find(&mut self, last: u32, segment: Segment, channel: &SharedChannel, pool: &mut Pool) -> Lookup {
        if self.reader.is_none() {
            (self.reader, self.place) = match reader_after(&*self.site, self.session, &self.strategy, last) {
                Some((reader, place)) => (Some(reader), Some(place)),
                None => (self.site.read_journal(self.session), None),
            };
        }
        let Some(reader) = &mut self.reader else { return Lookup::Never };
        self.is_at_end = false;
        for _ in 0..RECORDS_A_POLL {
            let record = match reader.next() {
                Ok(Some(record)) => record,
                Ok(None) if !channel.journal_broken.load(Acquire) => {
                    self.is_at_end = true;
                    break;
                }
                _ => return Lookup::Never,
            };
            if record.kind == kind::STARTED {
                self.place = Started::read(record.payload)
                    .and_then(|run| run.strategies.iter().position(|it| *it == self.strategy));
            } else if record.kind == kind::EVENT
                && self.place == Some(record.strategy.into())
                && let Ok((slot, payload)) = Slot::read_from_prefix(record.payload)
                && slot.seq > last
            {
                return Lookup::Found(slot, slot.decode_stored(payload, segment, pool));
            }
        }
        Lookup::NotYet
    }
}
