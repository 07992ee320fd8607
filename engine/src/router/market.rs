//! The calls about market data.

use std::sync::atomic::Ordering::Relaxed;

use boltline_base::Error;
use boltline_feed::{Book, Trade};
use boltline_market::InstrumentId;

use super::books::{Books, FeedAccess};
use super::events::EVENTS_A_TURN;
use super::{EventReader, Router};
use crate::event::{Event, EventKind, SessionHandle};
use crate::market_data::News;
use crate::request::Watch;

impl Router {
    /// Follows an instrument's book. A `Book` event comes at once, and again whenever the book has changed, however many
    /// times that was since the last. Watching it again changes the depth.
    ///
    /// It waits for the feed and allocates, so call it before trading. Fails if no `[[feed]]` has the instrument.
    ///
    /// ```no_run
    /// # let mut router = boltline::Router::inline(boltline::Config::load("boltline.toml")?)?;
    /// router.watch(500112)?;
    /// while let Some(event) = router.wait(std::time::Duration::from_secs(10)) {
    ///     if let boltline::EventKind::Book { instrument, .. } = *event.kind()
    ///         && let Some(book) = router.book(instrument).filter(|book| !book.is_stale())
    ///     {
    ///         println!("{:?} / {:?}", book.bids().first(), book.offers().first());
    ///     }
    /// }
    /// # Ok::<(), boltline::Error>(())
    /// ```
    pub fn watch(&mut self, watch: impl Into<Watch>) -> Result<(), Error> {
        self.require_books()?.watch(watch.into())
    }

    /// Stops following an instrument's book.
    pub fn unwatch(&mut self, instrument: impl Into<InstrumentId>) -> Result<(), Error> {
        self.require_books()?.unwatch(instrument.into())
    }

    /// The latest book of an instrument that is [watched](Self::watch). It never waits or allocates. Look at
    /// [`Book::is_stale`] before trusting it.
    #[inline]
    pub fn book(&mut self, instrument: impl Into<InstrumentId>) -> Option<&Book> {
        let books = self.books.as_mut()?;
        let is_neglected = books.driver().is_some_and(|driver| driver.is_neglected());
        let book = books.book(instrument.into())?;
        if is_neglected || self.shared.stopping.load(Relaxed) || self.shared.feed.has_ended.load(Relaxed) {
            book.mark_stale();
        }
        Some(book)
    }

    /// Any book of the feeds, watched or not, to a depth of at most 1,000. It waits for the feed and allocates, so it is
    /// not for the order path.
    pub fn fetch_book(&mut self, instrument: impl Into<InstrumentId>, depth: usize) -> Result<Book, Error> {
        self.require_books()?.fetch(instrument.into(), depth)
    }

    fn require_books(&mut self) -> Result<&mut Books, Error> {
        self.books.as_deref_mut().ok_or_else(|| Error::config("the configuration has no `[[feed]]`"))
    }

    pub(super) fn join_feed(&mut self, access: FeedAccess) {
        let (bell, capacity) =
            (&self.shared.strategies[usize::from(self.strategy)].bell, self.control.config().capacity.books);
        self.books = Some(Box::new(Books::new(access, self.strategy, bell.clone(), capacity as usize)));
    }

    /// [`poll`](Self::poll), with a feed. The strategy's own events come before the market's.
    #[inline(never)]
    pub(super) fn poll_with_books(&mut self) -> Option<Event> {
        if self.drivers.is_empty() {
            if self.is_backtest() {
                return self.poll_fake_time();
            }
            return self.poll_rings().or_else(|| self.next_news());
        }
        if self.undriven < EVENTS_A_TURN && (self.has_news() || self.ends.readers.iter().any(EventReader::has_next)) {
            self.undriven += 1;
        } else {
            self.drive();
            if self.is_drained && !self.has_news() && self.drivers.iter().any(|it| it.session.is_rehearsal_due()) {
                return self.keep_warm();
            }
        }
        self.next_event().or_else(|| self.next_news())
    }

    /// A turn of the feed, if this thread reads it, and then the orders that prices have set off.
    #[inline]
    pub(super) fn drive_feed(&mut self) {
        self.is_drained &= !self.books.as_mut().and_then(|books| books.driver()).is_some_and(|driver| driver.turn());
        for driver in &mut self.drivers {
            if driver.fire_on_prices() && self.ends.routing.is_some() {
                driver.session.publish();
            }
        }
    }

    #[inline]
    pub(super) fn has_news(&self) -> bool {
        self.books.as_ref().is_some_and(|books| books.has_news())
    }

    /// The event is given as one of the first session of its segment, and has that session's last number.
    #[inline]
    pub(super) fn next_news(&mut self) -> Option<Event> {
        let (instrument, kind) = match self.books.as_mut()?.next()? {
            News::Book(instrument) => (instrument, EventKind::Book { instrument }),
            News::Trade(instrument, Trade { aggressor, qty, price, exchange_time_ns, .. }) => {
                (instrument, EventKind::MarketTrade { instrument, aggressor, qty, price, exchange_time_ns })
            }
        };
        let session = self.shared.sessions.iter().position(|it| Some(it.segment) == instrument.segment()).unwrap_or(0);
        Some(Event {
            kind,
            session: self.shared.sessions[session].name,
            handle: SessionHandle(session as u8),
            seq: self.ends.readers.get(session)?.last(),
            time_ns: self.now_ns(),
        })
    }
}
