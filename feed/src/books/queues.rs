//! The orders at each price, in the order in which they trade, and each side's prices.

use std::collections::VecDeque;

use boltline_market::Side;

use super::orders::{Key, NONE, Orders, Owner};
use crate::book::{self, OwnOrder};

/// The most prices that one side of a book may have. A book that would pass it goes stale.
pub const MAX_LEVELS: usize = 1 << 16;

/// No order shows more, so no level's total can overflow.
const MAX_QTY: i64 = 1 << 38;
/// How many of our orders can be waiting for the feed to show them. Some never rest, so the oldest is then forgotten.
const MAX_AWAITED: usize = 1 << 14;

/// A message that the book cannot take: it names an order that is not there, has impossible terms, or passes a limit.
pub(super) struct Misfit;

struct Level {
    /// The price, with its bits inverted for an offer, so that the better price has the higher rank on either side.
    rank: i64,
    qty: i64,
    /// How much of that is ours, whatever the strategy.
    own_qty: i64,
    orders: u32,
    /// In a free level, the next that is free.
    first: u32,
    last: u32,
}

/// One side's ranks, each with its level. The best is last, since most changes are near it.
type Ladder = Vec<(i64, u32)>;

/// Turns a price into its rank, or a rank into its price.
#[inline(always)]
fn flip(ladder: u32, value: i64) -> i64 {
    value ^ -i64::from(ladder & 1)
}

pub(super) fn ladder_of(book: u32, side: Side) -> u32 {
    2 * book + u32::from(side == Side::Sell)
}

pub(super) struct Queues {
    orders: Orders,
    levels: Vec<Level>,
    free_level: u32,
    ladders: Vec<Ladder>,
    awaited: VecDeque<Key>,
}

impl Queues {
    pub fn new() -> Self {
        let awaited = VecDeque::with_capacity(MAX_AWAITED);
        Self { orders: Orders::new(), levels: Vec::new(), free_level: NONE, ladders: Vec::new(), awaited }
    }

    pub fn add_book(&mut self) {
        self.ladders.extend([Ladder::new(), Ladder::new()]);
    }

    /// Puts an order at the back of its price's queue.
    #[inline(always)]
    pub fn add(&mut self, key: Key, price_raw: i64, qty: i64) -> Result<(), Misfit> {
        let (rank, ladder) = (flip(key.ladder, price_raw), &self.ladders[key.ladder as usize]);
        let place = ladder.binary_search_by_key(&rank, |&(rank, _)| rank);
        if !(1..=MAX_QTY).contains(&qty) || place.is_err() && ladder.len() >= MAX_LEVELS {
            return Err(Misfit);
        }
        let found = place.map(|place| ladder[place].1);
        let slot = self.orders.find_or_add(key).filter(|&slot| self.orders[slot].level == NONE).ok_or(Misfit)?;
        let level_slot = found.unwrap_or_else(|place| self.open_level(key.ladder, place, rank));
        let (level, order) = (&mut self.levels[level_slot as usize], &mut self.orders[slot]);
        let ahead = std::mem::replace(&mut level.last, slot);
        (order.qty, order.level, order.ahead, order.behind) = (qty, level_slot, ahead, NONE);
        (level.qty, level.orders) = (level.qty + qty, level.orders + 1);
        if order.owner().is_some() {
            level.own_qty += qty;
        }
        match self.orders.linked(ahead) {
            Some(ahead) => ahead.behind = slot,
            None => level.first = slot,
        }
        Ok(())
    }

    #[inline(never)]
    fn open_level(&mut self, ladder: u32, place: usize, rank: i64) -> u32 {
        let (empty, mut slot) =
            (Level { rank, qty: 0, own_qty: 0, orders: 0, first: NONE, last: NONE }, self.free_level);
        match self.levels.get_mut(slot as usize) {
            Some(free) => self.free_level = std::mem::replace(free, empty).first,
            None => {
                slot = self.levels.len() as u32;
                self.levels.push(empty);
            }
        }
        self.ladders[ladder as usize].insert(place, (rank, slot));
        slot
    }

    /// Takes an order out, and says whose it was.
    #[inline(always)]
    pub fn remove(&mut self, key: Key) -> Result<Option<Owner>, Misfit> {
        let slot = self.orders.remove(key).ok_or(Misfit)?;
        let order = self.orders[slot];
        let level = self.levels.get_mut(order.level as usize).ok_or(Misfit)?;
        if level.orders == 1 {
            self.close_level(key.ladder, order.level);
            return Ok(order.owner());
        }
        (level.qty, level.orders) = (level.qty - order.qty, level.orders - 1);
        if order.owner().is_some() {
            level.own_qty -= order.qty;
        }
        match self.orders.linked(order.ahead) {
            Some(ahead) => ahead.behind = order.behind,
            None => level.first = order.behind,
        }
        match self.orders.linked(order.behind) {
            Some(behind) => behind.ahead = order.ahead,
            None => level.last = order.ahead,
        }
        Ok(order.owner())
    }

    #[inline(never)]
    fn close_level(&mut self, ladder: u32, slot: u32) {
        let (level, ladder) = (&mut self.levels[slot as usize], &mut self.ladders[ladder as usize]);
        level.first = std::mem::replace(&mut self.free_level, slot);
        if let Ok(place) = ladder.binary_search_by_key(&level.rank, |&(rank, _)| rank) {
            ladder.remove(place);
        }
    }

    /// Gives an order the quantity that `change` makes of its present one. It keeps its place, or goes if that is 0.
    #[inline(always)]
    pub fn resize(&mut self, key: Key, change: impl FnOnce(i64) -> i64) -> Result<(), Misfit> {
        let slot = self.orders.find(key).ok_or(Misfit)?;
        let order = &mut self.orders[slot];
        let level = self.levels.get_mut(order.level as usize).ok_or(Misfit)?;
        match change(order.qty) {
            qty @ 1..=MAX_QTY => {
                let more = qty - std::mem::replace(&mut order.qty, qty);
                level.qty += more;
                if order.owner().is_some() {
                    level.own_qty += more;
                }
                Ok(())
            }
            0 => self.remove_rarely(key).map(drop),
            _ => Err(Misfit),
        }
    }

    #[inline(never)]
    fn remove_rarely(&mut self, key: Key) -> Result<Option<Owner>, Misfit> {
        self.remove(key)
    }

    /// Empties a book. Our orders are recognised if they come back.
    pub fn clear(&mut self, book: u32) {
        for ladder in [Side::Buy, Side::Sell].map(|side| ladder_of(book, side)) {
            while let Some(&(_, level)) = self.ladders[ladder as usize].last() {
                let key = self.orders[self.levels[level as usize].first].key();
                if let Ok(Some(owner)) = self.remove_rarely(key) {
                    self.claim(key, owner);
                }
            }
        }
    }

    /// Marks an order as ours, now or when the feed shows it. Returns whether that has changed the book.
    pub fn claim(&mut self, key: Key, owner: Owner) -> bool {
        let Some(slot) = self.orders.find_or_add(key) else { return false };
        let order = &mut self.orders[slot];
        let earlier = order.owner();
        order.set_owner(owner);
        if let Some(level) = self.levels.get_mut(order.level as usize) {
            level.own_qty += if earlier.is_none() { order.qty } else { 0 };
            return earlier != Some(owner);
        }
        if earlier.is_none() {
            let oldest = if self.awaited.len() == MAX_AWAITED { self.awaited.pop_front() } else { None };
            let is_awaited = |&key: &Key| self.orders.find(key).is_some_and(|slot| self.orders[slot].level == NONE);
            oldest.filter(is_awaited).map(|key| self.orders.remove(key));
            self.awaited.push_back(key);
        }
        false
    }

    /// A side's levels, best first.
    #[inline]
    fn levels(&self, ladder: u32) -> impl Iterator<Item = &Level> {
        self.ladders[ladder as usize].iter().rev().map(|&(_, slot)| &self.levels[slot as usize])
    }

    #[inline]
    pub fn best(&self, ladder: u32) -> Option<i64> {
        self.ladders[ladder as usize].last().map(|&(rank, _)| flip(ladder, rank))
    }

    /// The best price at which there is an order that is not ours.
    #[inline]
    pub fn best_of_others(&self, ladder: u32) -> Option<i64> {
        self.levels(ladder).find(|level| level.qty > level.own_qty).map(|level| flip(ladder, level.rank))
    }

    /// Appends a side's best levels to `levels`, and shows `found` the strategy's orders in them. Returns the best price
    /// without those orders, and the quantity there.
    #[inline]
    pub fn read(
        &self,
        ladder: u32,
        (depth, strategy): (usize, Option<u8>),
        levels: &mut Vec<book::Level>,
        mut found: impl FnMut(OwnOrder),
    ) -> [i64; 2] {
        let mut others = [0; 2];
        for (n, level) in self.levels(ladder).enumerate() {
            let (price_raw, is_shown) = (flip(ladder, level.rank), n < depth);
            if !is_shown && others[1] > 0 {
                break;
            }
            let (mut own_qty, mut unseen, mut qty_ahead) = (0, strategy.map_or(0, |_| level.own_qty), 0);
            let mut queue = self.orders.from(if unseen > 0 { level.first } else { NONE });
            while let Some(order) = queue.next().filter(|_| unseen > 0) {
                unseen -= order.owner().map_or(0, |_| order.qty);
                if let Some(Owner { id, .. }) = order.owner().filter(|owner| Some(owner.strategy) == strategy) {
                    own_qty += order.qty;
                    if is_shown {
                        found(OwnOrder { id, is_offer: (ladder & 1).into(), price_raw, qty: order.qty, qty_ahead });
                    }
                }
                qty_ahead += order.qty;
            }
            if others[1] == 0 {
                others = [price_raw, level.qty - own_qty];
            }
            if is_shown {
                levels.push(book::Level { price_raw, qty: level.qty, orders: level.orders.into(), own_qty });
            }
        }
        others
    }
}
