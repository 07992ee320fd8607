//! Which strategies watch which books, and their boards.

use boltline_feed::{Book, BookId, Handler, Trade};

use super::BoardWriter;
use crate::request::Watch;

struct Subscriber {
    board: BoardWriter,
    wake: Box<dyn Fn() + Send>,
    /// The board's slots that no book has.
    free: Vec<u16>,
}

#[derive(Clone, Copy)]
struct Watcher {
    strategy: u8,
    depth: u8,
    trades: bool,
    slot: u16,
}

pub(super) struct Subscribers {
    /// By strategy.
    subscribers: Vec<Option<Subscriber>>,
    /// By book.
    watchers: Vec<Vec<Watcher>>,
    /// A bit for each strategy that has been given something since it was last woken.
    told: u64,
    copy: Book,
}

impl Subscribers {
    pub fn new(strategies: usize) -> Self {
        let subscribers = std::iter::repeat_with(|| None).take(strategies).collect();
        Self { subscribers, watchers: Vec::new(), told: 0, copy: Book::with_depth(Watch::MAX_DEPTH) }
    }

    /// The strategy must be watching nothing.
    pub fn open(&mut self, strategy: u8, board: BoardWriter, wake: Box<dyn Fn() + Send>) {
        let free = (0..board.slots() as u16).rev().collect();
        self.subscribers[usize::from(strategy)] = Some(Subscriber { board, wake, free });
    }

    /// Lets go of the strategy's board. Returns the books that it watched.
    pub fn close(&mut self, strategy: u8) -> Vec<BookId> {
        let watched = Vec::from_iter((0..self.watchers.len() as BookId).filter(|&book| self.unwatch(strategy, book)));
        self.subscribers[usize::from(strategy)] = None;
        watched
    }

    /// Returns the book's slot, unless the board is full or not open.
    pub fn watch(&mut self, strategy: u8, book: BookId, Watch { depth, trades, .. }: Watch) -> Option<usize> {
        self.unwatch(strategy, book);
        let slot = self.subscribers[usize::from(strategy)].as_mut()?.free.pop()?;
        self.watchers.resize_with(self.watchers.len().max(book as usize + 1), Vec::new);
        self.watchers[book as usize].push(Watcher { strategy, depth: depth as u8, trades, slot });
        Some(slot.into())
    }

    /// Returns whether it was watched.
    pub fn unwatch(&mut self, strategy: u8, book: BookId) -> bool {
        let watcher = self
            .watchers
            .get_mut(book as usize)
            .and_then(|all| all.extract_if(.., |it| it.strategy == strategy).next());
        let subscriber = self.subscribers[usize::from(strategy)].as_mut();
        subscriber.zip(watcher).map(|(subscriber, watcher)| subscriber.free.push(watcher.slot)).is_some()
    }

    /// Whether any strategy watches the book, and whether any wants its trades.
    pub fn interest(&self, book: BookId) -> (bool, bool) {
        let watchers = self.watchers.get(book as usize).map_or(&[][..], Vec::as_slice);
        (!watchers.is_empty(), watchers.iter().any(|watcher| watcher.trades))
    }

    #[inline]
    pub fn show_book(&mut self, handler: &Handler, book: BookId) {
        for &Watcher { strategy, depth, slot, .. } in self.watchers.get(book as usize).into_iter().flatten() {
            if let Some(subscriber) = &mut self.subscribers[usize::from(strategy)] {
                handler.read(book, depth.into(), Some(strategy), &mut self.copy);
                subscriber.board.write_book(slot.into(), &self.copy);
                self.told |= 1 << strategy;
            }
        }
    }

    #[inline]
    pub fn show_trade(&mut self, instrument: u64, trade: &Trade) {
        for watcher in self.watchers.get(trade.book as usize).into_iter().flatten().filter(|it| it.trades) {
            if let Some(subscriber) = &mut self.subscribers[usize::from(watcher.strategy)] {
                subscriber.board.write_trade(watcher.slot.into(), instrument, trade);
                self.told |= 1 << watcher.strategy;
            }
        }
    }

    /// Wakes the strategies that have been shown something.
    #[inline]
    pub fn wake(&mut self) {
        while self.told != 0 {
            self.subscribers[self.told.trailing_zeros() as usize].iter().for_each(|subscriber| (subscriber.wake)());
            self.told &= self.told - 1;
        }
    }
}
