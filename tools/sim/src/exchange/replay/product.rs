//! One product's recorded datagrams from both lines, put in order and played a whole matching event at a time.

use std::collections::BTreeMap;
use std::mem;

use boltline_feed::eobi::Messages;
use boltline_feed::eobi::msg::{Heartbeat, InstrumentSummary, PacketHeader, ProductSummary, SnapshotOrder};

use super::Replayed;
use super::messages::Listing;
use super::snapshot::{self, Gatherer};
use crate::exchange::Exchange;

/// What keeping a datagram takes beside its bytes.
const HELD_OVERHEAD_BYTES: usize = 96;
/// The value of `next` when only a snapshot will do.
const NEEDS_SNAPSHOT: u64 = 0;

/// The MsgSeqNums of a datagram's messages.
#[derive(Clone, Copy)]
struct Span {
    first: u64,
    end: u64,
    ends_event: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// The recording has yet to show the books.
    Unseen,
    Known,
    /// The message with this number is missing, and the other line may yet bring it.
    Waiting(u64),
    Lost,
}

pub(super) struct Product {
    pub listing: Listing,
    standing: Standing,
    /// The number of the next message to take, and one more than the highest that is known to exist.
    next: u64,
    end: u64,
    /// The exchange's time on the newest datagram, and on the first since the publisher started again.
    latest_ns: u64,
    restarted_ns: u64,
    /// Datagrams that have come before their turn, by their first number.
    held: BTreeMap<u64, (Span, Vec<u8>)>,
    held_bytes: usize,
    /// The messages of a matching event that goes on in the next datagram.
    event: Vec<u8>,
    snapshot: Gatherer,
}

/// A heartbeat's span is empty. There is none if the messages cannot be read or their numbers do not follow each other.
#[inline]
fn span_of(header: &PacketHeader, messages: Messages<'_>) -> Option<Span> {
    let (mut span, mut heartbeat) = (None::<Span>, None);
    for message in messages {
        let message = message.ok()?;
        if message.template_id() == Heartbeat::ID {
            let end = u64::from(message.read::<Heartbeat>().ok()?.last_msg_seq_num_processed.get().unwrap_or(0)) + 1;
            heartbeat = Some(Span { first: end, end, ends_event: false });
        } else if message.msg_seq_num() != u32::MAX {
            let (number, ends_event) = (u64::from(message.msg_seq_num()), header.completion_indicator.raw() != 0);
            let span = span.get_or_insert(Span { first: number, end: number, ends_event });
            span.end = (span.end == number).then_some(number + 1)?;
        }
    }
    span.or(heartbeat)
}

impl Product {
    pub fn new(listing: Listing) -> Self {
        let (held, event, snapshot) = Default::default();
        let standing = Standing::Unseen;
        Self { listing, standing, next: 1, end: 0, latest_ns: 0, restarted_ns: 0, held, held_bytes: 0, event, snapshot }
    }

    #[inline]
    pub fn buffered_bytes(&self) -> usize {
        self.held_bytes + self.event.len() + self.snapshot.len()
    }

    #[inline]
    fn has_books(&self) -> bool {
        matches!(self.standing, Standing::Known | Standing::Waiting(_))
    }

    pub fn lacks_books(&self) -> bool {
        self.end > 0 && !self.has_books()
    }

    #[inline]
    pub fn receive(
        &mut self,
        exchange: &mut Exchange,
        header: &PacketHeader,
        messages: Messages<'_>,
        progress: &mut Replayed,
    ) {
        let (time_ns, Some(Ok(first))) = (header.transact_time.get().unwrap_or(self.latest_ns), { messages }.next())
        else {
            return;
        };
        if time_ns < self.restarted_ns {
            return;
        }
        if matches!(first.template_id(), ProductSummary::ID | InstrumentSummary::ID | SnapshotOrder::ID) {
            if !self.has_books() {
                self.receive_snapshot(exchange, header, messages, progress);
            }
        } else if let Some(span) = span_of(header, messages) {
            // A second copy has the time of the first, so old numbers with a new time are a new publisher's.
            if span.first < self.next && time_ns > self.latest_ns {
                self.shed(exchange, progress);
                self.need_snapshot(exchange, progress);
                (self.end, self.restarted_ns) = (0, time_ns);
            }
            (self.end, self.latest_ns) = (self.end.max(span.end), self.latest_ns.max(time_ns));
            if self.next != NEEDS_SNAPSHOT && (span.first..span.end).contains(&self.next) {
                self.take(exchange, span, messages, progress);
            } else if span.end > self.next.max(span.first) && !self.held.contains_key(&span.first) {
                self.held_bytes += messages.rest().len() + HELD_OVERHEAD_BYTES;
                self.held.insert(span.first, (span, messages.rest().to_vec()));
            }
        }
        if !self.held.is_empty() || !self.has_books() {
            self.catch_up(exchange, progress);
        }
    }

    /// Takes a datagram that has the next message.
    #[inline]
    fn take(&mut self, exchange: &mut Exchange, span: Span, mut messages: Messages<'_>, progress: &mut Replayed) {
        if self.next == 1 && self.standing == Standing::Unseen {
            // The day begins with empty books. A handler would not believe a snapshot of them in an auction.
            self.show_books(exchange, progress);
        }
        while self.next > span.first
            && let Some(Ok(message)) = { messages }.next()
            && u64::from(message.msg_seq_num()) != self.next
        {
            messages.next();
        }
        progress.messages += span.end - mem::replace(&mut self.next, span.end);
        let played = if span.ends_event && self.event.is_empty() {
            self.listing.play(exchange, messages)
        } else {
            self.event.extend_from_slice(messages.rest());
            if !span.ends_event {
                return;
            }
            self.listing.play(exchange, Messages::new(&mem::take(&mut self.event)))
        };
        if played.is_err() {
            self.need_snapshot(exchange, progress);
        }
    }

    /// Takes the held datagrams whose turn has come, and shows the books again if nothing is then missing.
    #[inline(never)]
    fn catch_up(&mut self, exchange: &mut Exchange, progress: &mut Replayed) {
        while self.next != NEEDS_SNAPSHOT
            && let Some(entry) = self.held.first_entry().filter(|entry| *entry.key() <= self.next)
        {
            let (span, bytes) = entry.remove();
            self.held_bytes -= bytes.len() + HELD_OVERHEAD_BYTES;
            if span.end > self.next {
                self.take(exchange, span, Messages::new(&bytes), progress);
            }
        }
        if !self.has_books() && self.next != NEEDS_SNAPSHOT && self.next == self.end && self.event.is_empty() {
            self.show_books(exchange, progress);
        }
    }

    #[cold]
    fn show_books(&mut self, exchange: &mut Exchange, progress: &mut Replayed) {
        progress.products += u64::from(self.standing == Standing::Unseen);
        (self.standing, self.snapshot) = (Standing::Known, Gatherer::default());
        self.listing.set_unknown(exchange, false);
    }

    #[inline(never)]
    fn receive_snapshot(
        &mut self,
        exchange: &mut Exchange,
        header: &PacketHeader,
        messages: Messages<'_>,
        progress: &mut Replayed,
    ) {
        let Some((next, bytes)) = self.snapshot.add(header, messages) else { return };
        let is_held = self.held.range(..=next).next_back().is_some_and(|(_, (span, _))| span.end > next);
        if next < self.next || next < self.end && !is_held {
            return;
        }
        match snapshot::install(exchange, &mut self.listing, Messages::new(&bytes)) {
            Ok(true) => {
                (self.next, self.end, self.event) = (next, self.end.max(next), Vec::new());
                // The incrementals that it reflects may still be on their way.
                self.latest_ns = self.latest_ns.max(header.transact_time.get().unwrap_or(0));
            }
            Ok(false) => {}
            Err(_) => self.need_snapshot(exchange, progress),
        }
    }

    /// Returns whether a wait for a missing message has just begun.
    #[inline]
    pub fn begin_wait(&mut self) -> bool {
        let begins = self.standing == Standing::Known && self.end > self.next;
        if begins {
            self.standing = Standing::Waiting(self.next);
        }
        begins
    }

    pub fn end_wait(&mut self, exchange: &mut Exchange, progress: &mut Replayed) {
        match self.standing {
            Standing::Waiting(number) if number == self.next => self.lose(exchange, progress),
            Standing::Waiting(_) => self.standing = Standing::Known,
            _ => {}
        }
    }

    fn lose(&mut self, exchange: &mut Exchange, progress: &mut Replayed) {
        if self.has_books() {
            (self.standing, progress.gaps) = (Standing::Lost, progress.gaps + 1);
            self.listing.set_unknown(exchange, true);
        }
    }

    fn need_snapshot(&mut self, exchange: &mut Exchange, progress: &mut Replayed) {
        (self.next, self.event) = (NEEDS_SNAPSHOT, Vec::new());
        self.lose(exchange, progress);
    }

    /// Gives up all that is buffered, which a later snapshot makes needless.
    pub fn shed(&mut self, exchange: &mut Exchange, progress: &mut Replayed) {
        (self.held, self.held_bytes, self.snapshot) = Default::default();
        if !self.event.is_empty() {
            self.need_snapshot(exchange, progress);
        }
    }
}
