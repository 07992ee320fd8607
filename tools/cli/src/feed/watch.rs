//! One instrument's book from a handler of its own, and why it may be stale.

use boltline::{FeedConfig, Instrument};
use boltline_feed::{Book, BookId, Channel, Counters, Handler, Source};

pub struct Watch<'a> {
    handler: Handler,
    book: BookId,
    feeds: &'a [FeedConfig],
    instrument: &'a Instrument,
    /// For each feed, whether anything has come on its snapshot lines.
    has_heard_snapshots: Vec<bool>,
    /// The counters when the book last changed and was good.
    when_good: Option<Counters>,
    scratch: Book,
}

impl<'a> Watch<'a> {
    pub fn new(feeds: &'a [FeedConfig], instrument: &'a Instrument) -> Self {
        let mut handler = Handler::new(&Vec::from_iter(feeds.iter().map(|it| (it.segment, it.partition, it.settings))));
        let id = instrument.id().in_segment(instrument.segment());
        let book = handler.add(id, instrument.partition(), instrument.product());
        handler.keep_orders(book);
        let (has_heard_snapshots, scratch) = (vec![false; feeds.len()], Book::with_depth(0));
        Self { handler, book, feeds, instrument, has_heard_snapshots, when_good: None, scratch }
    }

    pub fn receive(&mut self, source: Source, datagram: &[u8], now_ns: u64) {
        self.has_heard_snapshots[source.feed] |= source.channel == Channel::Snapshot;
        self.handler.receive(source, datagram, now_ns);
    }

    /// To be called when all that had come by `now_ns` has been received.
    pub fn tick(&mut self, now_ns: u64) {
        self.handler.tick(now_ns);
        if self.handler.next_change().is_some() {
            self.handler.read(self.book, 0, None, &mut self.scratch);
            if !self.scratch.is_stale() {
                self.when_good = self.carrier().map(|(_, counters)| counters);
            }
        }
    }

    /// The book, and why it is stale if it is.
    pub fn read(&self, depth: usize) -> (Book, Option<String>) {
        let mut book = Book::with_depth(depth);
        self.handler.read(self.book, depth, None, &mut book);
        let why = book.is_stale().then(|| self.why_stale());
        (book, why)
    }

    /// The feed that has the instrument's product, which need not be the one that the masters name.
    fn carrier(&self) -> Option<(usize, Counters)> {
        (0..self.feeds.len()).map(|feed| (feed, self.handler.counters(feed))).find(|(_, it)| it.products > 0)
    }

    fn why_stale(&self) -> String {
        let (partition, product) = (self.instrument.partition(), self.instrument.product());
        let Some((place, now)) = self.carrier() else {
            return format!(
                "no [[feed]] is for its partition, {partition}, and no other has brought product {product}"
            );
        };
        let (feed, then) = (&self.feeds[place], self.when_good.unwrap_or_default());
        let addresses = |wanted| {
            let endpoints = feed.endpoints().filter(|&(channel, ..)| channel == wanted);
            Vec::from_iter(endpoints.map(|(.., endpoint)| endpoint.address.to_string())).join(" or ")
        };
        if now.is_silent {
            let (lines, ms) = (addresses(Channel::Incremental), feed.settings.silence_ns / 1_000_000);
            return match now.lines.iter().all(|line| line.datagrams == 0) {
                true => format!("no EOBI has come to {lines}"),
                false => format!("the feed is silent: nothing has come to {lines} for {ms} ms or more"),
            };
        }
        let cause = match () {
            _ if now.restarts > then.restarts => "the exchange's publisher has started again",
            _ if now.misfits > then.misfits => "a message did not fit the book",
            _ if now.broken > then.broken => "a datagram could not be read",
            _ if now.stale_products == 0 && now.snapshots > 0 && self.is_awaiting_auction() => {
                return "the snapshots show no orders during this auction".into();
            }
            _ if now.stale_products == 0 => return "a message is missing, and the other line may yet bring it".into(),
            _ if self.when_good.is_none() => "the day's earlier messages were not heard",
            _ => "datagrams were lost on both lines",
        };
        match self.has_heard_snapshots[place] {
            true => format!("{cause}, so it waits for a whole snapshot of product {product}"),
            false => format!("{cause}, and no snapshot has come to {}", addresses(Channel::Snapshot)),
        }
    }

    /// A book that a snapshot has left empty in an auction is not believed.
    fn is_awaiting_auction(&self) -> bool {
        let mut book = Book::with_depth(1);
        self.handler.read(self.book, 1, None, &mut book);
        book.phase().is_some_and(|phase| phase.is_auction()) && book.bids().is_empty() && book.offers().is_empty()
    }
}
