//! Passes what the handler has learnt to the limits, the sessions and the strategies.

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use boltline_base::Error;
use boltline_feed::{Book, BookId, Handler, MAX_DEPTH, Owner, Source};
use boltline_market::{Instrument, InstrumentId, Side};
use boltline_rings::Consumer;

use super::BoardWriter;
use super::subscribers::Subscribers;
use crate::config::{Books, Config, FeedConfig};
use crate::ledger::Claim;
use crate::request::Watch;
use crate::risk::Rules;
use crate::shared::Shared;
use crate::table::Changes;

/// How often operators are shown the counters, and the limits that the feed is being read.
const SHOW_NS: u64 = 100_000_000;
/// The most claims that are taken from one session between two reads of the sockets.
const CLAIMS_A_TURN: usize = 256;

/// A strategy's call that the feed itself must answer.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) enum Ask {
    Watch(Watch),
    Unwatch(InstrumentId),
    Read(InstrumentId, usize),
}

/// The ids have their segments.
pub(crate) enum Answer {
    /// With its slot on the board.
    Watched(InstrumentId, usize),
    Unwatched(InstrumentId),
    Book(Box<Book>),
}

/// A book's number in the handler is its instrument's index in the rules.
pub(crate) struct MarketData {
    handler: Handler,
    feeds: Vec<FeedConfig>,
    shared: Arc<Shared>,
    rules: Arc<Rules>,
    /// The shared generation at which the rules were fetched.
    generation: u64,
    /// By session.
    claims: Vec<Consumer<Claim>>,
    subscribers: Subscribers,
    show_at_ns: u64,
    /// The least `silence_ms` of the feeds.
    silence_ns: u64,
}

impl MarketData {
    pub fn new(config: &Config, shared: Arc<Shared>, claims: Vec<Consumer<Claim>>, now_ns: u64) -> Self {
        let feeds = Vec::from_iter(config.feeds.iter().map(|feed| (feed.segment, feed.partition, feed.settings)));
        let mut this = Self {
            handler: Handler::new(&feeds),
            feeds: config.feeds.clone(),
            rules: shared.rules(),
            generation: u64::MAX,
            claims,
            subscribers: Subscribers::new(config.strategies.len()),
            show_at_ns: 0,
            silence_ns: config.feeds.iter().map(|feed| feed.settings.silence_ns).min().unwrap_or(0),
            shared,
        };
        this.add_instruments();
        this.tend(now_ns, true);
        this
    }

    fn add_instruments(&mut self) {
        for it in self.rules.instruments().iter().skip(self.handler.books()) {
            let book = self.handler.add(it.id().in_segment(it.segment()), it.partition(), it.product());
            if self.books_of(it) == Some(Books::All) {
                self.handler.keep_orders(book);
            }
        }
    }

    /// What its feed's table says. A product can come on another partition than its masters name.
    fn books_of(&self, instrument: &Instrument) -> Option<Books> {
        let of_segment = self.feeds.iter().filter(|feed| feed.segment == instrument.segment());
        of_segment.min_by_key(|feed| feed.partition != instrument.partition()).map(|feed| feed.books)
    }

    /// Call [`tend`](Self::tend) after one or more of these.
    #[inline]
    pub fn receive(&mut self, source: Source, datagram: &[u8], now_ns: u64) {
        self.handler.receive(source, datagram, now_ns);
    }

    /// Tells everyone what has changed. `is_drained` says that the sockets are empty, so that what is missing is late.
    #[inline]
    pub fn tend(&mut self, now_ns: u64, is_drained: bool) {
        if self.shared.generation() != self.generation {
            self.follow_rules(now_ns);
        }
        for claims in &mut self.claims {
            claims.read_batch(CLAIMS_A_TURN, |&Claim { priority_ns, id, index, strategy, is_offer }| {
                if (index as usize) < self.handler.books() {
                    self.handler.claim(
                        index,
                        if is_offer { Side::Sell } else { Side::Buy },
                        priority_ns,
                        Owner { strategy, id },
                    );
                }
            });
        }
        if is_drained {
            self.handler.tick(now_ns);
        }
        while let Some(trade) = self.handler.next_trade() {
            self.subscribers.show_trade(self.rules.instruments().terms(trade.book).id, &trade);
        }
        let mut has_gone_stale = false;
        while let Some(book) = self.handler.next_change() {
            has_gone_stale |= self.show_limits(book, now_ns);
            self.subscribers.show_book(&self.handler, book);
        }
        self.subscribers.wake();
        if has_gone_stale {
            self.shared.note_stale_books();
        }
        if now_ns >= self.show_at_ns && is_drained {
            self.show_counters(now_ns);
        }
    }

    /// Returns whether the book has just gone stale.
    #[inline]
    fn show_limits(&self, book: BookId, now_ns: u64) -> bool {
        let mut summary = self.handler.summary(book);
        // Where only watched books are kept, the limits do without orders, and one strategy's watch must not stop another.
        summary.is_stale |=
            summary.awaits_orders && self.books_of(self.rules.instruments().at(book)) == Some(Books::All);
        let followed = self.rules.follow_market(book, &summary, now_ns);
        let mut armed = followed.armed;
        while let Some(session) = self.shared.sessions.get(armed.trailing_zeros() as usize) {
            Changes(&session.moved_prices).add(book as usize);
            session.bell.ring();
            armed &= armed - 1;
        }
        followed.has_gone_stale
    }

    /// New rules may have missed the last prices that the old ones were given, and may have new instruments.
    #[cold]
    fn follow_rules(&mut self, now_ns: u64) {
        self.generation = self.shared.generation();
        let rules = self.shared.rules();
        if !Arc::ptr_eq(&rules, &self.rules) {
            self.rules = rules;
            self.add_instruments();
            if (0..self.handler.books() as BookId).filter(|&book| self.show_limits(book, now_ns)).count() > 0 {
                self.shared.note_stale_books();
            }
        }
    }

    #[cold]
    fn show_counters(&mut self, now_ns: u64) {
        self.show_at_ns = now_ns + SHOW_NS;
        self.rules.renew_markets(self.show_at_ns + self.silence_ns);
        self.shared.feed.rebuilds.store(self.handler.rebuilds(), Release);
        if let Ok(mut counters) = self.shared.feed.counters.try_lock() {
            counters.iter_mut().enumerate().for_each(|(feed, counters)| *counters = self.handler.counters(feed));
        }
    }

    /// Whether the sockets have been left for so long that what waits in them is no news.
    #[inline]
    pub fn is_neglected(&self, now_ns: u64) -> bool {
        now_ns > self.show_at_ns + self.silence_ns
    }

    /// The backlog has been read. The sockets may have had no room for its end.
    #[cold]
    pub fn await_news(&mut self) {
        self.handler.await_news();
    }

    /// When [`tend`](Self::tend) must next be called, if no datagram comes.
    #[inline]
    pub fn deadline_ns(&self) -> u64 {
        let is_due = self.shared.generation() != self.generation || self.claims.iter().any(|it| !it.is_empty());
        if is_due { 0 } else { self.handler.deadline_ns().min(self.show_at_ns) }
    }

    /// The price that the market has now, leaving our own orders out.
    #[cfg(feature = "internal")]
    pub fn reference(&self, instrument: InstrumentId) -> Option<boltline_market::Price> {
        let book = self.rules.instruments().resolve(instrument)?;
        self.handler.summary(book).reference.map(boltline_market::Price::from_raw)
    }

    /// Gives a strategy a board in place of any that it had. `wake` is called whenever something is put on it.
    pub fn open_board(&mut self, strategy: u8, board: BoardWriter, wake: Box<dyn Fn() + Send>) {
        self.close_board(strategy);
        self.subscribers.open(strategy, board, wake);
    }

    pub fn close_board(&mut self, strategy: u8) {
        self.subscribers.close(strategy).into_iter().for_each(|book| self.follow_interest(book));
    }

    /// The answer holds once it has been given: a book that is watched is on the board, and the limits know of it.
    pub fn answer(&mut self, strategy: u8, ask: Ask, now_ns: u64) -> Result<Answer, Error> {
        self.follow_rules(now_ns);
        let (Ask::Watch(Watch { instrument, .. }) | Ask::Unwatch(instrument) | Ask::Read(instrument, _)) = ask;
        let fault = |why: &str| Error::config(format_args!("instrument {instrument} {why}"));
        let book = self
            .rules
            .instruments()
            .resolve(instrument)
            .ok_or_else(|| fault("is not in the masters, or is in two segments"))?;
        let listed = self.rules.instruments().at(book);
        let id = listed.id().in_segment(listed.segment());
        if !self.handler.summary(book).is_carried {
            let (partition, segment) = (listed.partition(), listed.segment());
            return Err(fault(&format!("is in partition {partition} of {segment}, which no `[[feed]]` has")));
        }
        let within = |depth: usize, least: usize, most: usize| {
            let why = || Error::config(format_args!("a depth of {depth} is not from {least} to {most}"));
            (least..=most).contains(&depth).then_some(depth).ok_or_else(why)
        };
        let answer = match ask {
            Ask::Watch(watch) => {
                within(watch.depth, 1, Watch::MAX_DEPTH)?;
                let slot = self.subscribers.watch(strategy, book, watch);
                Answer::Watched(id, slot.ok_or_else(|| fault("cannot be watched: raise `books` under `[capacity]`"))?)
            }
            Ask::Unwatch(_) => {
                self.subscribers.unwatch(strategy, book);
                Answer::Unwatched(id)
            }
            Ask::Read(_, depth) => {
                let mut copy = Box::new(Book::with_depth(within(depth, 0, MAX_DEPTH)?));
                self.handler.read(book, depth, Some(strategy), &mut copy);
                return Ok(Answer::Book(copy));
            }
        };
        self.follow_interest(book);
        self.tend(now_ns, false);
        Ok(answer)
    }

    fn follow_interest(&mut self, book: BookId) {
        let (is_watched, wants_trades) = self.subscribers.interest(book);
        self.handler.report_trades(book, wants_trades);
        if is_watched {
            self.handler.keep_orders(book);
        } else if self.books_of(self.rules.instruments().at(book)) != Some(Books::All) {
            self.handler.drop_orders(book);
        }
    }
}

impl Drop for MarketData {
    /// However the feed has ended, nothing must go on trusting it.
    fn drop(&mut self) {
        let rules = self.shared.rules();
        (0..rules.instruments().len() as u32)
            .filter_map(|index| rules.market(index))
            .for_each(|market| market.abandon());
        self.shared.feed.has_ended.store(true, Release);
        self.shared.note_stale_books();
    }
}
