//! The orders at each price, in the order in which they trade, and each side's prices.

use std::collections::VecDeque;

use boltline_market::Side;

use super::table::{Key, NONE, Table};
use crate::book::{self, OwnOrder};

/// The most orders that all books may hold together. A book that would pass it goes stale.
pub const MAX_ORDERS: usize = 1 << 24;
/// The most prices that one side of a book may have. A book that would pass it goes stale.
pub const MAX_LEVELS: usize = 1 << 16;

/// No order shows more, so no level's total can overflow.
const MAX_QTY: i64 = 1 << 38;
/// How many of our orders can be waiting for the feed to show them. Some never rest, so the oldest is then forgotten.
const MAX_AWAITED: usize = 1 << 14;

/// A message that the book cannot take: it names an order that is not there, has impossible terms, or passes a limit.
pub(super) struct Misfit;

/// Whose order it is, if it is ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner {
    /// The strategy's number.
    pub strategy: u8,
    /// Its id for the order.
    pub id: u64,
}

/// The feed gives an order no id. It is known by its side of its book, and the time that gave it its place.
#[derive(Clone, Copy, Default)]
struct Order {
    qty: i64,
    /// [`NONE`] for an order of ours that the feed has yet to show.
    level: u32,
    /// Its neighbours in the level's queue.
    ahead: u32,
    behind: u32,
    /// [`NONE`] unless it is ours.
    strategy: u32,
    id: u64,
}

impl Order {
    const NEW: Self = Self { qty: 0, level: NONE, ahead: NONE, behind: NONE, strategy: NONE, id: 0 };

    #[inline(always)]
    fn owner(&self) -> Option<Owner> {
        (self.strategy != NONE).then_some(Owner { strategy: self.strategy as u8, id: self.id })
    }
}

#[derive(Clone, Copy, Default)]
struct Level {
    qty: i64,
    /// How much of that is ours, whatever the strategy.
    own_qty: i64,
    orders: u32,
    first: u32,
    last: u32,
}

/// One side's ranks, each with its level. The best is last, since most changes are near it. A rank is a price, with its
/// bits inverted for an offer, so that the better price has the higher rank on either side.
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
    orders: Table<Order>,
    levels: Table<Level>,
    ladders: Vec<Ladder>,
    awaited: VecDeque<Key>,
}

impl Queues {
    pub fn new() -> Self {
        let (orders, levels) = (Table::new(MAX_ORDERS), Table::new(MAX_ORDERS));
        Self { orders, levels, ladders: Vec::new(), awaited: VecDeque::with_capacity(MAX_AWAITED) }
    }

    pub fn add_book(&mut self) {
        self.ladders.extend([Ladder::new(), Ladder::new()]);
    }

    /// Puts an order at the back of its price's queue.
    #[inline(always)]
    pub fn add(&mut self, key: Key, price_raw: i64, qty: i64) -> Result<(), Misfit> {
        if (1..=MAX_QTY).contains(&qty)
            && let Some((level_slot, level)) = self.levels.find(Key { number: price_raw.cast_unsigned(), ..key })
            && let Some((slot, order)) = self.orders.add_quickly(key)
        {
            let ahead = std::mem::replace(&mut level.last, slot);
            (order.qty, order.level, order.ahead, order.behind, order.strategy) = (qty, level_slot, ahead, NONE, NONE);
            (level.qty, level.orders) = (level.qty + qty, level.orders + 1);
            self.orders[ahead].behind = slot;
            return Ok(());
        }
        self.add_slowly(key, price_raw, qty)
    }

    /// The order is the first at its price, or is ours, or needs the table to grow or to be searched.
    #[inline(never)]
    fn add_slowly(&mut self, key: Key, price_raw: i64, qty: i64) -> Result<(), Misfit> {
        let level_key = Key { number: price_raw.cast_unsigned(), ..key };
        let level_slot = self.levels.find(level_key).map(|(slot, _)| slot);
        let has_room = level_slot.is_some() || self.ladders[key.ladder as usize].len() < MAX_LEVELS;
        let slot = match self.orders.find(key) {
            _ if !(1..=MAX_QTY).contains(&qty) || !has_room => None,
            Some((slot, order)) => (order.level == NONE).then_some(slot),
            None => self.orders.add(key, Order::NEW),
        };
        let slot = slot.ok_or(Misfit)?;
        // There are never more levels than orders, so there is room.
        let level_slot = level_slot.or_else(|| self.open_level(level_key)).ok_or(Misfit)?;
        let (level, order) = (&mut self.levels[level_slot], &mut self.orders[slot]);
        let ahead = std::mem::replace(&mut level.last, slot);
        (order.qty, order.level, order.ahead) = (qty, level_slot, ahead);
        (level.qty, level.orders) = (level.qty + qty, level.orders + 1);
        level.own_qty += order.owner().map_or(0, |_| qty);
        match self.orders.get_mut(ahead) {
            Some(ahead) => ahead.behind = slot,
            None => level.first = slot,
        }
        Ok(())
    }

    fn open_level(&mut self, key: Key) -> Option<u32> {
        let slot = self.levels.add(key, Level { first: NONE, last: NONE, ..Level::default() })?;
        let (ladder, rank) = (&mut self.ladders[key.ladder as usize], flip(key.ladder, key.number.cast_signed()));
        ladder.insert(ladder.partition_point(|&(other, _)| other < rank), (rank, slot));
        Some(slot)
    }

    /// Takes an order out, and says whose it was.
    #[inline(always)]
    pub fn remove(&mut self, key: Key) -> Result<Option<Owner>, Misfit> {
        let order = self.orders.remove(key).ok_or(Misfit)?;
        let level = self.levels.get_mut(order.level).ok_or(Misfit)?;
        (level.qty, level.orders) = (level.qty - order.qty, level.orders - 1);
        if level.orders == 0 {
            self.close_level(order.level);
            return Ok(order.owner());
        }
        match self.orders.get_mut(order.ahead) {
            Some(ahead) => ahead.behind = order.behind,
            None => level.first = order.behind,
        }
        match self.orders.get_mut(order.behind) {
            Some(behind) => behind.ahead = order.ahead,
            None => level.last = order.ahead,
        }
        Ok(order.owner().inspect(|_| {
            std::hint::cold_path();
            level.own_qty -= order.qty;
        }))
    }

    #[inline(never)]
    fn close_level(&mut self, slot: u32) {
        let key = self.levels.key(slot);
        let (ladder, rank) = (&mut self.ladders[key.ladder as usize], flip(key.ladder, key.number.cast_signed()));
        ladder.remove(ladder.partition_point(|&(other, _)| other < rank));
        self.levels.remove(key);
    }

    /// Gives an order the quantity that `change` makes of its present one. It keeps its place, or goes if that is 0.
    #[inline(always)]
    pub fn resize(&mut self, key: Key, change: impl FnOnce(i64) -> i64) -> Result<(), Misfit> {
        let (_, order) = self.orders.find(key).ok_or(Misfit)?;
        let level = self.levels.get_mut(order.level).ok_or(Misfit)?;
        match change(order.qty) {
            qty @ 1..=MAX_QTY => {
                let more = qty - std::mem::replace(&mut order.qty, qty);
                level.qty += more;
                level.own_qty += order.owner().map_or(0, |_| more);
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
                let key = self.orders.key(self.levels[level].first);
                if let Ok(Some(owner)) = self.remove_rarely(key) {
                    self.claim(key, owner);
                }
            }
        }
    }

    /// Marks an order as ours, now or when the feed shows it. Returns whether that has changed the book.
    #[inline(never)]
    pub fn claim(&mut self, key: Key, owner: Owner) -> bool {
        let found = self.orders.find(key).map(|(slot, _)| slot);
        let Some(slot) = found.or_else(|| self.orders.add(key, Order::NEW)) else { return false };
        let order = &mut self.orders[slot];
        let earlier = order.owner();
        (order.strategy, order.id) = (owner.strategy.into(), owner.id);
        if let Some(level) = self.levels.get_mut(order.level) {
            level.own_qty += if earlier.is_none() { order.qty } else { 0 };
            return earlier != Some(owner);
        }
        if found.is_none() {
            let oldest = if self.awaited.len() == MAX_AWAITED { self.awaited.pop_front() } else { None };
            if let Some(oldest) =
                oldest.filter(|&it| it != key && self.orders.find(it).is_some_and(|it| it.1.level == NONE))
            {
                self.orders.remove(oldest);
            }
            self.awaited.push_back(key);
        }
        false
    }

    /// A side's prices and their levels, best first.
    #[inline]
    fn levels(&self, ladder: u32) -> impl Iterator<Item = (i64, &Level)> {
        self.ladders[ladder as usize].iter().rev().map(move |&(rank, slot)| (flip(ladder, rank), &self.levels[slot]))
    }

    #[inline]
    pub fn best(&self, ladder: u32) -> Option<i64> {
        self.ladders[ladder as usize].last().map(|&(rank, _)| flip(ladder, rank))
    }

    /// The best price at which there is an order that is not ours.
    #[inline]
    pub fn best_of_others(&self, ladder: u32) -> Option<i64> {
        self.levels(ladder).find(|(_, level)| level.qty > level.own_qty).map(|(price_raw, _)| price_raw)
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
        for (n, (price_raw, level)) in self.levels(ladder).enumerate() {
            let is_shown = n < depth;
            if !is_shown && others[1] > 0 {
                break;
            }
            let (mut own_qty, mut unseen, mut qty_ahead) = (0, strategy.map_or(0, |_| level.own_qty), 0);
            let mut next = level.first;
            while unseen > 0
                && let Some(order) = self.orders.get(next)
            {
                next = order.behind;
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
