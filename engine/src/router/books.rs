//! A router's way to the feed, wherever that runs, and the books that it watches.

use std::cell::RefCell;
use std::sync::Arc;

use boltline_base::Error;
use boltline_feed::Book;
use boltline_market::InstrumentId;
use boltline_rings::shared::Region;

use super::FakeTime;
use crate::attach::Line;
use crate::market_data::{
    Answer, Ask, BoardReader, BoardWriter, FeedCaller, FeedDriver, MarketData, News, board_words,
};
use crate::os::Bell;
use crate::request::Watch;

/// Where the feed is read.
pub(crate) enum FeedAccess {
    /// In the strategy's own `poll`.
    Inline(Box<FeedDriver>),
    Thread(FeedCaller),
    /// In the engine's process.
    Attached(Arc<Line>),
    /// In a backtest, with the sessions. The cell lets the router be looked at while they run.
    #[cfg_attr(not(feature = "internal"), expect(dead_code, reason = "only `boltline-sim` makes backtests"))]
    Backtest(RefCell<Box<dyn FakeTime>>),
}

pub(super) struct Books {
    access: FeedAccess,
    /// It is made when the first book is watched.
    board: Option<BoardReader>,
    strategy: u8,
    /// Wakes the strategy, and how many books its board is to hold.
    bell: Arc<Bell>,
    capacity: usize,
}

impl Books {
    pub fn new(access: FeedAccess, strategy: u8, bell: Arc<Bell>, capacity: usize) -> Self {
        Self { access, board: None, strategy, bell, capacity }
    }

    /// The feed, if this thread reads it.
    #[inline]
    pub fn driver(&mut self) -> Option<&mut FeedDriver> {
        if let FeedAccess::Inline(driver) = &mut self.access { Some(driver) } else { None }
    }

    #[inline]
    pub fn fake_time(&self) -> Option<&RefCell<Box<dyn FakeTime>>> {
        if let FeedAccess::Backtest(time) = &self.access { Some(time) } else { None }
    }

    fn call<T: Send + 'static>(
        &mut self,
        ask: impl FnOnce(&mut MarketData, u64) -> T + Send + 'static,
    ) -> Result<T, Error> {
        match &mut self.access {
            FeedAccess::Inline(driver) => Ok(driver.call(ask)),
            FeedAccess::Thread(caller) => caller.call(ask),
            FeedAccess::Attached(_) => Err(Error::runtime("the feed is in the engine's process")),
            FeedAccess::Backtest(time) => {
                let (mut ask, mut answer) = (Some(ask), None);
                time.get_mut().with_feed(&mut |data, now_ns| answer = ask.take().map(|ask| ask(data, now_ns)));
                answer.ok_or_else(|| Error::runtime("the backtest has ended"))
            }
        }
    }

    fn ask(&mut self, ask: Ask) -> Result<Answer, Error> {
        let strategy = self.strategy;
        match &self.access {
            FeedAccess::Attached(line) => line.ask_feed(ask),
            _ => self.call(move |data, now_ns| data.answer(strategy, ask, now_ns))?,
        }
    }

    fn open_board(&mut self) -> Result<Region, Error> {
        let no_memory = |why| Error::runtime(format_args!("there is no memory for the books that are watched: {why}"));
        if let FeedAccess::Attached(line) = &self.access {
            return Region::open(&line.open_board()?).map_err(no_memory);
        }
        let (region, file) = Region::create(board_words(self.capacity)).map_err(no_memory)?;
        let (writer, strategy, bell) = (BoardWriter::new(region), self.strategy, self.bell.clone());
        self.call(move |data, _| data.open_board(strategy, writer, Box::new(move || bell.ring())))?;
        Region::open(&file).map_err(no_memory)
    }

    pub fn watch(&mut self, watch: Watch) -> Result<(), Error> {
        if self.board.is_none() {
            self.board = Some(BoardReader::new(self.open_board()?));
        }
        if let (Answer::Watched(instrument, slot), Some(board)) = (self.ask(Ask::Watch(watch))?, &mut self.board) {
            board.watch(slot, instrument, watch.depth);
        }
        Ok(())
    }

    pub fn unwatch(&mut self, instrument: InstrumentId) -> Result<(), Error> {
        if let (Answer::Unwatched(instrument), Some(board)) = (self.ask(Ask::Unwatch(instrument))?, &mut self.board) {
            board.unwatch(instrument);
        }
        Ok(())
    }

    pub fn fetch(&mut self, instrument: InstrumentId, depth: usize) -> Result<Book, Error> {
        match self.ask(Ask::Read(instrument, depth))? {
            Answer::Book(book) => Ok(*book),
            _ => Err(Error::runtime("the feed's answer cannot be understood")),
        }
    }

    #[inline]
    pub fn book(&mut self, instrument: InstrumentId) -> Option<&mut Book> {
        self.board.as_mut()?.book(instrument)
    }

    #[inline]
    pub fn has_news(&self) -> bool {
        self.board.as_ref().is_some_and(BoardReader::has_news)
    }

    #[inline]
    pub fn next(&mut self) -> Option<News> {
        self.board.as_mut()?.next()
    }
}

impl Drop for Books {
    /// An engine in another process sees to this when the strategy is detached.
    fn drop(&mut self) {
        let strategy = self.strategy;
        if self.board.is_some() {
            self.call(move |data, _| data.close_board(strategy)).ok();
        }
    }
}
