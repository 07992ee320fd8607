//! One product's messages, put in order by MsgSeqNum and applied a whole matching event at a time.

use super::held::{Held, Pool, Span};
use super::lines::{Lines, RESTART_NS};
use super::snapshot::{Snapshot, Start};
use crate::books::{Books, Listing, validate};
use crate::eobi::Messages;
use crate::eobi::msg::{Heartbeat, PacketHeader};

/// The MsgSeqNum of a message that has none.
const UNNUMBERED: u32 = u32::MAX;

pub(super) const NOT_PLAIN: usize = usize::MAX;

/// How far a product's books can be believed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Health {
    Good,
    /// A message is missing, and the other line may yet bring it.
    Waiting,
    Stale,
}

const NOT_WAITING: u64 = u64::MAX;

pub(super) struct Product {
    pub listing: Listing,
    /// The number of the next message to apply. It is 0 after the publisher's restart, when only a snapshot will do.
    next: u64,
    /// The ApplSeqNum up to which all of the product's messages are known of, or 0.
    pub confirmed: u64,
    /// Its feed, if all is well and nothing is held, so that the next datagram can be applied where it lies. Otherwise
    /// [`NOT_PLAIN`].
    pub plain_on: usize,
    /// The feed that carries it, if one does.
    pub feed: Option<usize>,
    /// As it was last told.
    pub health: Health,
    pub is_listed_for_review: bool,
    /// Every message below `whole` has been applied or is held, and every one below `end` is known to exist. Either may
    /// lag behind `next`.
    whole: u64,
    end: u64,
    /// The number that `next` has been kept waiting at, or [`NOT_WAITING`], and when it will have waited too long.
    waiting_at: u64,
    due_ns: u64,
    /// The exchange's time on the snapshot from which the books were last rebuilt.
    rebuilt_ns: u64,
    held: Held,
    snapshot: Snapshot,
}

/// What a datagram of incrementals has in it.
pub(super) struct Survey {
    /// The first run of sound messages whose numbers follow each other.
    span: Option<Span>,
    /// One more than the highest number that it shows to exist.
    end: u64,
    is_heartbeat: bool,
    pub is_broken: bool,
}

impl Survey {
    pub fn of(header: &PacketHeader, messages: Messages<'_>) -> Self {
        let (mut survey, mut is_cut) = (Self { span: None, end: 0, is_heartbeat: false, is_broken: false }, false);
        for message in messages {
            let number = message.map_or(UNNUMBERED, |message| message.msg_seq_num());
            let message = message.and_then(|message| validate(message).map(|()| message));
            survey.is_broken |= message.is_err();
            match message {
                Ok(message) if message.template_id() == Heartbeat::ID => {
                    let last = message.read::<Heartbeat>().ok().and_then(|it| it.last_msg_seq_num_processed.get());
                    (survey.end, survey.is_heartbeat) = (survey.end.max(u64::from(last.unwrap_or(0)) + 1), true);
                    continue;
                }
                _ if number == UNNUMBERED => {}
                _ => survey.end = survey.end.max(u64::from(number) + 1),
            }
            let first = u64::from(number);
            match &mut survey.span {
                _ if message.is_err() || is_cut => is_cut = true,
                _ if number == UNNUMBERED => {}
                None => survey.span = Some(Span { first, end: first + 1, is_complete: false }),
                Some(span) if span.end == first => span.end += 1,
                Some(_) => is_cut = true,
            }
        }
        if let Some(span) = &mut survey.span {
            span.is_complete = is_complete(header) && !is_cut;
            // What could not be read was a message too.
            survey.end = survey.end.max(span.end + u64::from(is_cut));
        }
        survey
    }

    /// Whether it says how far its product has come.
    pub fn has_a_number(&self) -> bool {
        self.end > 0
    }
}

#[inline(always)]
pub(super) fn is_complete(header: &PacketHeader) -> bool {
    header.completion_indicator.raw() != 0
}

impl Product {
    pub fn new(feed: Option<usize>) -> Self {
        Self {
            listing: Listing::default(),
            next: 1,
            confirmed: 0,
            plain_on: NOT_PLAIN,
            feed,
            health: Health::Stale,
            is_listed_for_review: false,
            whole: 0,
            end: 0,
            waiting_at: NOT_WAITING,
            due_ns: u64::MAX,
            rebuilt_ns: 0,
            held: Held::default(),
            snapshot: Snapshot::default(),
        }
    }

    /// Applies messages for as long as each is sound and is the next, and adds them to `count`. Returns whether that was
    /// all of them, and there was at least one.
    #[inline(always)]
    pub fn apply(&mut self, books: &mut Books, time_ns: u64, mut messages: Messages<'_>, count: &mut u64) -> bool {
        while let Some(message) = messages.next_whole()
            && u64::from(message.msg_seq_num()) == self.next
            && self.listing.apply(books, message, time_ns, true).is_ok()
        {
            (self.next, *count) = (self.next + 1, *count + 1);
            if messages.is_empty() {
                return true;
            }
        }
        false
    }

    /// Whether no message has been applied yet, so that an empty book is the true one.
    pub fn is_at_start(&self) -> bool {
        self.next == 1
    }

    /// Whether the newest datagram, of which so many messages have just been applied, has numbers that were used before.
    /// One that was sent around the time of the last snapshot may well have.
    pub fn has_gone_back(&self, survey: &Survey, applied: u64, time_ns: u64) -> bool {
        let first = survey.span.map_or(survey.end, |span| span.first);
        survey.has_a_number()
            && !survey.is_broken
            && first + applied < self.next
            && time_ns > self.rebuilt_ns.saturating_add(RESTART_NS)
    }

    /// Whether a message is known to exist that has not been applied.
    pub fn is_behind(&self) -> bool {
        self.end > self.next
    }

    /// Whether a message is known to exist that has been neither applied nor held.
    #[inline]
    pub fn has_gap(&self) -> bool {
        self.end > self.whole.max(self.next) || self.next == 0
    }

    /// Takes a datagram of any kind, and applies each matching event that is then whole. Returns how many messages that
    /// was. The pool must have room.
    pub fn take(
        &mut self,
        books: &mut Books,
        survey: &Survey,
        (datagram, is_newest): (&[u8], bool),
        pool: &mut Pool,
    ) -> u64 {
        self.plain_on = NOT_PLAIN;
        self.whole = self.whole.max(self.next);
        if survey.is_heartbeat && is_newest && survey.end >= self.next {
            // It has the last word, so a stray datagram with a wild number does not leave the product waiting for ever.
            self.held.drop_from(survey.end, pool);
            (self.end, self.whole) = (survey.end, self.whole.min(survey.end));
        }
        // A datagram of which nothing can be read may have had the next message.
        self.end =
            self.end.max(if survey.is_broken && survey.end == 0 && is_newest { self.whole + 1 } else { survey.end });
        if let Some(span) = survey.span.filter(|span| span.end > self.next || self.listing.lacks_orders) {
            self.held.insert(span, datagram, pool);
        }
        self.advance(books, pool, true)
    }

    /// Moves through what is held. Trades are reported as soon as they are next in line, if they are news.
    fn advance(&mut self, books: &mut Books, pool: &mut Pool, is_news: bool) -> u64 {
        let first = self.next;
        while let Some(datagram) = self.held.covering(self.whole).filter(|_| self.next > 0) {
            let Span { end, is_complete, .. } = datagram.span;
            let is_new = |number: u32| (self.whole..end).contains(&number.into());
            for message in datagram.messages().filter(|it| is_news && is_new(it.msg_seq_num())) {
                self.listing.report_trade(books, message);
            }
            self.whole = end;
            while let Some(datagram) = self.held.covering(self.next).filter(|_| is_complete && self.next < end) {
                let (time_ns, end) = (datagram.time_ns(), datagram.span.end.min(end));
                for message in datagram.messages().filter(|message| message.template_id() != Heartbeat::ID) {
                    if u64::from(message.msg_seq_num()) == self.next && self.next < end {
                        // It was validated as it came.
                        self.listing.apply(books, message, time_ns, false).ok();
                        self.next += 1;
                    }
                }
                self.next = end;
            }
        }
        // A book that lacks its orders will need all that has happened since the next snapshot was taken.
        if !self.listing.lacks_orders {
            self.held.drop_below(self.next, pool);
        }
        self.next - first
    }

    pub fn wants_snapshot(&self) -> bool {
        self.health != Health::Good || self.listing.lacks_orders || self.has_gap()
    }

    /// A snapshot has begun. If it was taken after the feed's last loss, it shows whether this product had a part in that.
    pub fn confirm(&mut self, start: Start, lines: &Lines) {
        if self.confirmed < lines.doubt.number && start.time_ns > lines.doubt.time_ns {
            (self.confirmed, self.end) = (lines.doubt.number, self.end.max(start.next));
        }
    }

    /// Takes a datagram of a snapshot. Returns whether the books have been rebuilt. The pool must have room.
    pub fn take_snapshot(
        &mut self,
        books: &mut Books,
        (span, start, datagram): (Span, Option<Start>, &[u8]),
        pool: &mut Pool,
        shows_auctions: &mut bool,
    ) -> bool {
        let Some(start) = self.snapshot.add(span, start, datagram, pool) else { return false };
        let is_needed = self.next == 0 || start.next > self.next || self.listing.lacks_orders;
        let can_catch_up = start.next >= self.next || self.held.covering(start.next).is_some();
        let messages = self.snapshot.messages().filter(|_| is_needed && can_catch_up);
        let is_rebuilt =
            messages.is_some_and(|it| self.listing.install(books, it, start.time_ns, shows_auctions).is_ok());
        self.snapshot.clear(pool);
        if is_rebuilt {
            self.end = self.end.max(self.next);
            (self.next, self.whole, self.rebuilt_ns) = (start.next, start.next, start.time_ns);
            self.held.drop_below(start.next, pool);
            self.advance(books, pool, false);
        }
        is_rebuilt
    }

    /// The publisher has started again, and its numbers say nothing of what the books hold.
    pub fn restart(&mut self, pool: &mut Pool) {
        (self.next, self.whole, self.end, self.confirmed, self.plain_on) = (0, 0, 0, 0, NOT_PLAIN);
        self.held.drop_from(0, pool);
        self.snapshot.clear(pool);
    }

    pub fn datagrams_held(&self) -> usize {
        self.held.len() + self.snapshot.held.len()
    }

    /// Gives up the oldest incrementals, which a later snapshot makes needless, or else the snapshot so far.
    pub fn make_room(&mut self, pool: &mut Pool) {
        if self.held.len() >= self.snapshot.held.len() {
            self.held.halve(pool);
            self.whole = self.next;
        } else {
            self.snapshot.clear(pool);
        }
    }

    /// Works out its health afresh. Returns when that would change if nothing more came.
    pub fn review(&mut self, lines: &Lines, gap_wait_ns: u64, now_ns: u64, pool: &mut Pool) -> Option<u64> {
        let is_behind = self.is_behind();
        if !is_behind {
            (self.waiting_at, self.due_ns) = (NOT_WAITING, u64::MAX);
        } else if self.waiting_at != self.next {
            (self.waiting_at, self.due_ns) = (self.next, now_ns + gap_wait_ns);
        }
        let is_in_doubt = lines.is_silent || self.confirmed == 0 || self.confirmed < lines.doubt.number;
        self.health = match self.health {
            _ if is_in_doubt || self.next == 0 || now_ns >= self.due_ns => Health::Stale,
            Health::Stale if is_behind => Health::Stale,
            _ if self.has_gap() => Health::Waiting,
            _ => Health::Good,
        };
        if !self.wants_snapshot() {
            self.snapshot.clear(pool);
        }
        let is_plain = !self.wants_snapshot() && !is_behind && self.held.len() == 0;
        self.plain_on = self.feed.filter(|_| is_plain).unwrap_or(NOT_PLAIN);
        (is_behind && self.health != Health::Stale).then_some(self.due_ns)
    }
}
