//! Gives each datagram to its product, and says which books can be believed.

mod held;
mod lines;
mod product;
mod snapshot;

use std::collections::BTreeMap;

use boltline_market::{InstrumentId, Segment, Side};
use held::{Pool, Span};
use lines::{Arrival, Lines};
use product::{Health, NOT_PLAIN, Product, Survey, is_complete};
use snapshot::{Start, is_sound};

use crate::book::{Book, MAX_DEPTH};
use crate::books::{BookId, Books, Contents, Facts, Owner, Trade};
use crate::eobi;
use crate::eobi::msg::PacketHeader;
use crate::ids::Ids;
use crate::phase::Phase;

/// One of the two lines, which carry the same datagrams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "they have no other names")]
pub enum Line {
    A,
    B,
}

/// One of a partition's two streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// Each change as it happens.
    Incremental,
    /// Every book, over and over.
    Snapshot,
}

/// Where a datagram came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    /// The feed's place among those that the handler was made with.
    pub feed: usize,
    /// The stream.
    pub channel: Channel,
    /// The line.
    pub line: Line,
}

/// How patient the handler is with one feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    /// How long a missing datagram is waited for before it counts as lost.
    pub gap_wait_ns: u64,
    /// How long there may be no datagram, not even a heartbeat, before every book is stale.
    pub silence_ns: u64,
    /// The most memory for datagrams that wait for a gap to be filled, or for a snapshot.
    pub buffer_bytes: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap_wait_ns: 5_000_000, silence_ns: 3_000_000_000, buffer_bytes: 64 << 20 }
    }
}

/// What one feed has been through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Counters {
    /// Incremental messages that have been applied.
    pub messages: u64,
    /// Datagrams that neither line brought in time.
    pub lost: u64,
    /// Times that a product has gone stale for a missing message.
    pub gaps: u64,
    /// Datagrams that could not be read whole.
    pub broken: u64,
    /// Times that a message did not fit its book, which then needed a snapshot.
    pub misfits: u64,
    /// Snapshots from which a product's books were rebuilt.
    pub snapshots: u64,
    /// Times that the publisher has failed over or restarted.
    pub restarts: u64,
    /// Times that the buffer was full, and the oldest of it was given up.
    pub overflows: u64,
    /// How many products it carries.
    pub products: u64,
    /// How many of them are stale now.
    pub stale_products: u64,
    /// Whether nothing has come lately, or ever.
    pub is_silent: bool,
    /// Incremental lines A and B.
    pub lines: [LineCounters; 2],
}

/// How one line is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct LineCounters {
    /// How many it has brought.
    pub datagrams: u64,
    /// How long after the first copy its datagrams have lately been read, on average. A first copy counts as 0.
    pub lag_ns: u64,
    /// How many datagrams it is behind the other line. For a dead line this grows.
    pub behind: u64,
}

/// What limits need to know of a book.
#[derive(Clone, Copy, Debug)]
pub struct Summary<'a> {
    /// Whether some feed carries the instrument.
    pub is_carried: bool,
    /// Whether its orders are kept.
    pub has_orders: bool,
    /// Whether its prices and phase may be out of date. A gap that the other line may yet fill does not count.
    pub is_stale: bool,
    /// Whether its orders are wanted and not known yet. In an auction they do not set its price, and this is false.
    pub awaits_orders: bool,
    /// Whether the product is halted or the instrument suspended.
    pub is_halted: bool,
    /// Its phase, bands and prices.
    pub facts: &'a Facts,
    /// The raw price that the market has now, leaving our own orders out.
    pub reference: Option<i64>,
    /// Whether that comes from today's trades or orders, and not from the last close.
    pub has_market_price: bool,
    /// The raw best bid and offer, if the book is good.
    pub best: [Option<i64>; 2],
}

/// One partition.
struct Feed {
    segment: Segment,
    partition: u16,
    settings: Settings,
    lines: Lines,
    /// The products of its segment, by MarketSegmentID. One may come on another partition than the masters say.
    products: Ids,
    pool: Pool,
    shows_auctions: bool,
    counters: Counters,
    /// Whether it was silent, and the place of its last loss, when all its products were last reviewed.
    reviewed: Option<(bool, u64)>,
}

/// Keeps the books of any number of partitions, with no socket and no clock.
///
/// [`add`](Self::add) the instruments. Then give it each datagram with [`receive`](Self::receive), and call
/// [`tick`](Self::tick) once the sockets are empty. After either, take each [`next_trade`](Self::next_trade) and
/// [`next_change`](Self::next_change). Times are in nanoseconds, by any clock that does not step.
///
/// A matching event is applied whole, so a book can be [`read`](Self::read) between any two calls.
pub struct Handler {
    feeds: Vec<Feed>,
    products: Vec<Product>,
    product_numbers: BTreeMap<(Segment, i32), u32>,
    books: Books,
    /// The products whose health may change at the next tick, or at a later one.
    to_review: Vec<u32>,
    due_ns: u64,
}

impl Handler {
    /// A handler for these partitions, with no books.
    pub fn new(feeds: &[(Segment, u16, Settings)]) -> Self {
        let feeds = feeds.iter().map(|&(segment, partition, settings)| Feed {
            segment,
            partition,
            settings,
            lines: Lines::new(),
            products: Ids::default(),
            pool: Pool::new(settings.buffer_bytes),
            shows_auctions: false,
            counters: Counters::default(),
            reviewed: None,
        });
        let (products, product_numbers, to_review) = Default::default();
        Self { feeds: feeds.collect(), products, product_numbers, books: Books::new(), to_review, due_ns: 0 }
    }

    /// Follows an instrument's phase, bands and trades. Its id must have its segment.
    pub fn add(&mut self, instrument: InstrumentId, partition: u16, product: i32) -> BookId {
        let segment = instrument.segment().unwrap_or(Segment::Equity);
        let number = *self.product_numbers.entry((segment, product)).or_insert_with(|| {
            let (number, of_segment) = (self.products.len() as u32, |feed: &&mut Feed| feed.segment == segment);
            self.feeds.iter_mut().filter(of_segment).for_each(|feed| feed.products.insert(product.into(), number));
            let feed = self.feeds.iter().position(|feed| (feed.segment, feed.partition) == (segment, partition));
            self.products.push(Product::new(feed));
            self.to_review.reserve(self.products.len() - self.to_review.len());
            number
        });
        let book = self.books.add(instrument, number);
        self.products[number as usize].listing.add(instrument.get(), book);
        self.books.change(book);
        book
    }

    /// How many instruments have been added.
    pub fn books(&self) -> usize {
        self.books.len()
    }

    /// Keeps the instrument's orders too. If its product is under way, the book is stale until the next snapshot.
    pub fn keep_orders(&mut self, book: BookId) {
        if self.books.entry(book).contents == Contents::Unwanted {
            let product = &mut self.products[self.books.entry(book).product as usize];
            self.books.reset(book, if product.is_at_start() { Contents::Whole } else { Contents::Awaited });
            product.listing.lacks_orders |= !product.is_at_start();
            if product.listing.lacks_orders {
                product.plain_on = NOT_PLAIN;
            }
        }
    }

    /// Forgets the instrument's orders, whose memory other books then use.
    pub fn drop_orders(&mut self, book: BookId) {
        self.books.reset(book, Contents::Unwanted);
    }

    /// Says whether [`next_trade`](Self::next_trade) is to give the instrument's trades.
    pub fn report_trades(&mut self, book: BookId, is_wanted: bool) {
        self.books.change(book).reports_trades = is_wanted;
    }

    /// Says that the order with this priority time is ours. The feed may show it before this call or after.
    pub fn claim(&mut self, book: BookId, side: Side, priority_ns: u64, owner: Owner) {
        self.books.claim(book, side, priority_ns, owner);
    }

    /// Takes a datagram. Whatever it holds, nothing panics.
    #[inline(always)]
    pub fn receive(&mut self, source: Source, datagram: &[u8], now_ns: u64) {
        let feed = &mut self.feeds[source.feed];
        let (Ok((header, messages)), Channel::Incremental) = (eobi::open(datagram), source.channel) else {
            return self.receive_other(source.feed, datagram);
        };
        let product = self.products.get_mut(feed.products.find(header.market_segment_id.raw().into()) as usize);
        let counted = feed.counters.messages;
        let arrival = if feed.lines.take_next(source.line, header, datagram.len(), now_ns) {
            if let Some(product) = product.filter(|it| it.plain_on == source.feed && is_complete(header))
                && product.apply(&mut self.books, header.transact_time.raw(), messages, &mut feed.counters.messages)
                && !product.listing.lacks_orders
            {
                return product.confirmed = header.appl_seq_num.raw().into();
            }
            Some(Arrival::Newest)
        } else if feed.lines.take_repeat(source.line, header, datagram.len(), now_ns) {
            if product.is_none_or(|product| product.plain_on != NOT_PLAIN) {
                return;
            }
            Some(Arrival::Late)
        } else {
            None
        };
        let applied = feed.counters.messages - counted;
        self.receive_with_care(source, (arrival, applied), datagram, now_ns);
    }

    /// A datagram that is out of turn, broken, a heartbeat, part of a longer event, or of a product that is recovering.
    /// Its first `applied` messages have been applied already.
    #[cold]
    fn receive_with_care(
        &mut self,
        source: Source,
        (arrival, applied): (Option<Arrival>, u64),
        datagram: &[u8],
        now_ns: u64,
    ) {
        let Ok((header, messages)) = eobi::open(datagram) else { return };
        let feed = &mut self.feeds[source.feed];
        let mut arrival = arrival.unwrap_or_else(|| feed.lines.judge(source.line, header, datagram.len(), now_ns));
        let survey = Survey::of(header, messages);
        let product = self.products.get(feed.products.find(header.market_segment_id.raw().into()) as usize);
        if arrival == Arrival::Newest
            && product.is_some_and(|it| {
                it.feed == Some(source.feed) && it.has_gone_back(&survey, applied, header.transact_time.raw())
            })
        {
            feed.lines.note_restart(header);
            arrival = Arrival::Restart;
        }
        self.due_ns = 0;
        if arrival == Arrival::Restart {
            (feed.counters.restarts, feed.reviewed) = (feed.counters.restarts + 1, None);
            let own = self.products.iter_mut().filter(|product| product.feed == Some(source.feed));
            own.for_each(|product| product.restart(&mut feed.pool));
        }
        let Some(number) = self.product(source.feed, header).filter(|_| arrival != Arrival::Straggler) else { return };
        self.make_room(source.feed, datagram.len());
        let (feed, product) = (&mut self.feeds[source.feed], &mut self.products[number as usize]);
        let is_newest = matches!(arrival, Arrival::Newest | Arrival::Restart);
        let was_whole = product.plain_on != NOT_PLAIN;
        feed.counters.broken += u64::from(survey.is_broken);
        feed.counters.messages += product.take(&mut self.books, &survey, (datagram, is_newest), &mut feed.pool);
        if survey.has_a_number() {
            product.confirmed = product.confirmed.max(header.appl_seq_num.raw().into()).max(1);
        }
        if was_whole && is_newest && product.has_gap() && !survey.is_broken {
            feed.lines.explain();
        }
        self.list_for_review(number);
    }

    /// A datagram of a snapshot, or one that has no header.
    #[cold]
    fn receive_other(&mut self, place: usize, datagram: &[u8]) {
        let Ok((header, messages)) = eobi::open(datagram) else { return self.feeds[place].counters.broken += 1 };
        let (first, time_ns) = (header.appl_seq_num.raw().into(), header.transact_time.raw());
        let Some(number) = self.product(place, header).filter(|&it| self.products[it as usize].wants_snapshot()) else {
            return;
        };
        if !is_sound(messages) {
            return self.feeds[place].counters.broken += 1;
        }
        self.make_room(place, datagram.len());
        let (feed, product) = (&mut self.feeds[place], &mut self.products[number as usize]);
        if feed.lines.is_straggler(time_ns) {
            return;
        }
        let (span, start) =
            (Span { first, end: first + 1, is_complete: is_complete(header) }, Start::of(first, time_ns, messages));
        start.into_iter().for_each(|start| product.confirm(start, &feed.lines));
        let is_rebuilt =
            product.take_snapshot(&mut self.books, (span, start, datagram), &mut feed.pool, &mut feed.shows_auctions);
        feed.counters.snapshots += u64::from(is_rebuilt);
        self.due_ns = 0;
        self.list_for_review(number);
    }

    /// The datagram's product. One that has never been heard goes to the first feed that carries it.
    fn product(&mut self, place: usize, header: &PacketHeader) -> Option<u32> {
        let number = self.feeds[place].products.get(header.market_segment_id.raw().into())?;
        let product = &mut self.products[number as usize];
        if product.feed != Some(place) && product.confirmed == 0 && product.datagrams_held() == 0 {
            product.feed = Some(place);
            product.listing.books().for_each(|book| _ = self.books.change(book));
        }
        (product.feed == Some(place)).then_some(number)
    }

    fn make_room(&mut self, place: usize, len: usize) {
        let feed = &mut self.feeds[place];
        while !feed.pool.has_room(len) {
            let own = self.products.iter_mut().filter(|it| it.feed == Some(place) && it.datagrams_held() > 0);
            let Some(fullest) = own.max_by_key(|product| product.datagrams_held()) else { return };
            fullest.make_room(&mut feed.pool);
            feed.counters.overflows += 1;
        }
    }

    fn list_for_review(&mut self, number: u32) {
        if !std::mem::replace(&mut self.products[number as usize].is_listed_for_review, true) {
            self.to_review.push(number);
        }
    }

    /// Gives up what is overdue, notices silence, and notes as changed each book that has become stale or good.
    #[inline]
    pub fn tick(&mut self, now_ns: u64) {
        if now_ns >= self.due_ns {
            self.review(now_ns);
        }
    }

    /// Counts every feed as silent until its next datagram. That is for after a backlog, whose end may have been lost.
    pub fn await_news(&mut self) {
        self.feeds.iter_mut().for_each(|feed| feed.lines.fall_silent());
        self.due_ns = 0;
    }

    /// When [`tick`](Self::tick) must next be called, if nothing arrives.
    pub fn deadline_ns(&self) -> u64 {
        self.due_ns
    }

    #[inline(never)]
    fn review(&mut self, now_ns: u64) {
        self.due_ns = u64::MAX;
        for place in 0..self.feeds.len() {
            let feed = &mut self.feeds[place];
            self.due_ns = self.due_ns.min(feed.lines.tick(&feed.settings, now_ns));
            let standing = Some((feed.lines.is_silent, feed.lines.doubt.number));
            if std::mem::replace(&mut feed.reviewed, standing) != standing {
                for number in 0..self.products.len() as u32 {
                    if self.products[number as usize].feed == Some(place) {
                        self.list_for_review(number);
                    }
                }
            }
        }
        let Self { feeds, products, books, to_review, due_ns, .. } = self;
        to_review.retain(|&number| {
            let product = &mut products[number as usize];
            let (feed, before) = (&mut feeds[product.feed.unwrap_or(0)], product.health);
            let next_ns = product.review(&feed.lines, feed.settings.gap_wait_ns, now_ns, &mut feed.pool);
            feed.counters.misfits += u64::from(std::mem::take(&mut product.listing.misfits));
            if product.health != before {
                feed.counters.gaps += u64::from(product.health == Health::Stale && product.is_behind());
                product.listing.books().for_each(|book| _ = books.change(book));
            }
            *due_ns = next_ns.map_or(*due_ns, |next_ns| next_ns.min(*due_ns));
            product.is_listed_for_review = next_ns.is_some();
            next_ns.is_some()
        });
    }

    /// A book that has changed in any way since it was last given.
    #[inline]
    pub fn next_change(&mut self) -> Option<BookId> {
        self.books.next_change()
    }

    /// The oldest trade that has not been given, of the instruments that [report them](Self::report_trades).
    #[inline]
    pub fn next_trade(&mut self) -> Option<Trade> {
        self.books.next_trade()
    }

    /// The book's product, and whether the book is good.
    #[inline]
    fn standing(&self, book: BookId) -> (&Product, bool) {
        let entry = self.books.entry(book);
        let product = &self.products[entry.product as usize];
        (product, product.health == Health::Good && !product.has_gap() && entry.contents == Contents::Whole)
    }

    /// What limits need to know of a book.
    #[inline]
    pub fn summary(&self, book: BookId) -> Summary<'_> {
        let (entry, (product, is_good)) = (self.books.entry(book), self.standing(book));
        // A strategy that ran away would drag its collar along, if its own orders counted.
        let others = self.books.best_of_others(book);
        Summary {
            is_carried: product.feed.is_some(),
            has_orders: entry.contents != Contents::Unwanted,
            is_stale: product.health == Health::Stale || entry.contents == Contents::Broken,
            awaits_orders: entry.contents == Contents::Awaited && !entry.facts.phase().is_some_and(Phase::is_auction),
            is_halted: product.listing.is_halted || entry.facts.is_suspended(),
            facts: &entry.facts,
            reference: entry.facts.reference(others),
            has_market_price: entry.facts.has_market_price(others),
            best: if is_good { self.books.best(book) } else { [None; 2] },
        }
    }

    /// Copies a book to a depth of at most [`MAX_DEPTH`], with the orders that have been claimed for `strategy`.
    #[inline]
    pub fn read(&self, book: BookId, depth: usize, strategy: Option<u8>, into: &mut Book) {
        let (product, is_good) = self.standing(book);
        self.books.read(book, depth.min(MAX_DEPTH), strategy, into);
        into.head.is_good = is_good.into();
        into.head.is_halted = (product.listing.is_halted || into.head.facts.is_suspended()).into();
    }

    /// How many times a product's books have been rebuilt. Orders that were claimed long before may then need claiming again.
    pub fn rebuilds(&self) -> u64 {
        self.feeds.iter().map(|feed| feed.counters.snapshots).sum()
    }

    /// What a feed has been through.
    pub fn counters(&self, feed: usize) -> Counters {
        let (Feed { counters, lines, .. }, own) =
            (&self.feeds[feed], self.products.iter().filter(|it| it.feed == Some(feed)));
        Counters {
            lost: lines.lost,
            products: own.clone().count() as u64,
            stale_products: own.filter(|product| product.health == Health::Stale).count() as u64,
            is_silent: lines.is_silent,
            lines: lines.counters(),
            ..*counters
        }
    }
}
