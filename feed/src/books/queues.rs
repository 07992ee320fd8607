//! The sides of all books, within one bound on their memory, and our orders that they have yet to show.

use std::collections::VecDeque;

use boltline_market::Side;
use foldhash::{HashMap, HashMapExt};

use super::own::Owner;
use super::side::{BookSide, Misfit};

/// All books together can hold at least this many orders. Their tables may have room for three times as many, and a book that
/// would pass that goes stale.
pub const MAX_ORDERS: usize = 1 << 24;
const MAX_ROOM: usize = 3 * MAX_ORDERS;
/// How many of our orders can be waiting for the feed to show them. Some never rest, so the oldest is then forgotten.
const MAX_AWAITED: usize = 1 << 14;

/// An order: its side of its book, and the time that gave it its place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    /// Twice the book's number, plus 1 for an offer.
    pub side: u32,
    pub priority: u64,
}

pub(super) fn side_number(book: u32, side: Side) -> u32 {
    2 * book + u32::from(side == Side::Sell)
}

struct Queue {
    side: BookSide,
    /// No order with a later priority time than this is awaited.
    awaited_until: u64,
    /// How many orders it had room for when it was last counted.
    room: usize,
}

pub(super) struct Queues {
    queues: Vec<Queue>,
    room: usize,
    awaited: HashMap<Key, Owner>,
    /// Oldest first. Some have come since.
    awaited_in_turn: VecDeque<Key>,
}

impl Queues {
    pub fn new() -> Self {
        // A table that is at most half full never has to grow.
        let (awaited, awaited_in_turn) =
            (HashMap::with_capacity(2 * MAX_AWAITED), VecDeque::with_capacity(MAX_AWAITED));
        Self { queues: Vec::new(), room: 0, awaited, awaited_in_turn }
    }

    pub fn add_book(&mut self) {
        self.queues.extend([Side::Buy, Side::Sell].map(|side| Queue {
            side: BookSide::new(side),
            awaited_until: 0,
            room: 0,
        }));
    }

    #[inline(always)]
    pub fn side(&self, book: u32, side: Side) -> &BookSide {
        &self.queues[side_number(book, side) as usize].side
    }

    #[inline(always)]
    pub fn add(&mut self, key: Key, price_raw: i64, qty: i64) -> Result<(), Misfit> {
        let queue = &mut self.queues[key.side as usize];
        if queue.side.is_full() || key.priority <= queue.awaited_until {
            return self.add_with_care(key, price_raw, qty);
        }
        queue.side.add(key.priority, price_raw, qty)
    }

    /// The order may need memory, or be ours.
    #[inline(never)]
    fn add_with_care(&mut self, key: Key, price_raw: i64, qty: i64) -> Result<(), Misfit> {
        let queue = &mut self.queues[key.side as usize];
        if queue.side.is_full() {
            let room = queue.side.make_room();
            self.room = self.room + room - std::mem::replace(&mut queue.room, room);
            if self.room > MAX_ROOM {
                self.queues.iter_mut().for_each(|queue| queue.room = queue.side.shrink());
                self.room = self.queues.iter().map(|queue| queue.room).sum();
                (self.room <= MAX_ROOM).then_some(()).ok_or(Misfit)?;
            }
        }
        let side = &mut self.queues[key.side as usize].side;
        side.add(key.priority, price_raw, qty)?;
        self.awaited.remove(&key).and_then(|owner| side.claim(key.priority, owner));
        Ok(())
    }

    /// Takes an order out, and says whose it was. `stated_raw` is the price that the message gives it.
    #[inline(always)]
    pub fn remove(&mut self, key: Key, stated_raw: i64) -> Result<Option<Owner>, Misfit> {
        self.queues[key.side as usize].side.remove(key.priority, stated_raw)
    }

    #[inline(always)]
    pub fn resize(&mut self, key: Key, change: impl FnOnce(i64) -> i64) -> Result<(), Misfit> {
        self.queues[key.side as usize].side.resize(key.priority, change)
    }

    /// Empties a book. Our orders are recognised if they come back. It keeps its memory only if it `is_wanted`.
    pub fn clear(&mut self, book: u32, is_wanted: bool) {
        for side in [Side::Buy, Side::Sell].map(|side| side_number(book, side)) {
            self.queues[side as usize].side.clear();
            while let Some(own) = self.queues[side as usize].side.pop_own() {
                self.claim(Key { side, priority: own.priority }, own.owner);
            }
            if !is_wanted {
                let queue = &mut self.queues[side as usize];
                self.room -= std::mem::replace(&mut queue.room, queue.side.shrink());
            }
        }
    }

    /// Marks an order as ours, now or when the feed shows it. Returns whether that has changed the book.
    #[inline(never)]
    pub fn claim(&mut self, key: Key, owner: Owner) -> bool {
        let queue = &mut self.queues[key.side as usize];
        queue.side.claim(key.priority, owner).unwrap_or_else(|| {
            queue.awaited_until = queue.awaited_until.max(key.priority);
            if self.awaited_in_turn.len() == MAX_AWAITED {
                self.awaited_in_turn.pop_front().and_then(|oldest| self.awaited.remove(&oldest));
            }
            if self.awaited.insert(key, owner).is_none() {
                self.awaited_in_turn.push_back(key);
            }
            false
        })
    }
}
