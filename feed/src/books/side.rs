//! One side of a book: its orders, their totals by price, and the order of those prices.
//!
//! Within a price the earlier priority time trades first, so no queue is kept. A change then touches only its own order and
//! level, and the two are found independently: the time of a message is mostly that of its misses in the cache.

use std::collections::hash_map::Entry;

use boltline_market::Side;
use foldhash::HashMap;

use super::own::{Own, OwnOrders, Owner};
use crate::book::{self, OwnOrder};

/// The most prices that one side of a book may have. A book that would pass it goes stale.
pub const MAX_LEVELS: usize = 1 << 16;

/// No order shows more, so no level's total can overflow.
const MAX_QTY: i64 = 1 << 37;

/// A message that the book cannot take: it names an order that is not there, has impossible terms, or passes a limit.
pub(super) struct Misfit;

#[derive(Clone, Copy)]
struct Order {
    price_raw: i64,
    qty: i64,
}

struct Level {
    qty: i64,
    /// No order in it has a later priority time.
    latest: u64,
    orders: u32,
    /// How many of them are ours, whatever the strategy.
    own_orders: u32,
}

pub(super) struct BookSide {
    /// The feed gives an order no id. It is known by the time that gave it its place.
    orders: HashMap<u64, Order>,
    levels: HashMap<i64, Level>,
    /// The best is last, since most changes are near it.
    prices: Vec<i64>,
    /// All ones for offers. A price with these bits inverted is higher if it is better, on either side.
    flip: i64,
    own: OwnOrders,
}

impl BookSide {
    pub fn new(side: Side) -> Self {
        let (orders, levels, prices, own) = Default::default();
        Self { orders, levels, prices, flip: -i64::from(side == Side::Sell), own }
    }

    /// Whether another order may need more memory.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.orders.len() == self.orders.capacity()
    }

    /// Makes room for another order, and returns how many there is room for.
    pub fn make_room(&mut self) -> usize {
        self.orders.reserve(1);
        self.orders.capacity()
    }

    /// Gives back the memory that it does not need, and returns how many orders there is room for.
    pub fn shrink(&mut self) -> usize {
        self.orders.shrink_to_fit();
        self.levels.shrink_to_fit();
        self.prices.shrink_to_fit();
        self.orders.capacity()
    }

    #[inline(always)]
    pub fn add(&mut self, priority: u64, price_raw: i64, qty: i64) -> Result<(), Misfit> {
        if !(1..=MAX_QTY).contains(&qty) {
            return Err(Misfit);
        }
        let Some(level) = self.levels.get_mut(&price_raw) else { return self.open_level(priority, price_raw, qty) };
        let Entry::Vacant(place) = self.orders.entry(priority) else { return Err(Misfit) };
        place.insert(Order { price_raw, qty });
        (level.qty, level.orders) = (level.qty + qty, level.orders + 1);
        if priority > level.latest {
            level.latest = priority;
        } else {
            std::hint::cold_path();
            self.own.follow(price_raw, priority, qty);
        }
        Ok(())
    }

    #[inline(never)]
    fn open_level(&mut self, priority: u64, price_raw: i64, qty: i64) -> Result<(), Misfit> {
        if self.prices.len() == MAX_LEVELS || self.orders.contains_key(&priority) {
            return Err(Misfit);
        }
        self.orders.insert(priority, Order { price_raw, qty });
        self.levels.insert(price_raw, Level { qty, latest: priority, orders: 1, own_orders: 0 });
        self.prices.insert(self.place_of(price_raw), price_raw);
        Ok(())
    }

    fn place_of(&self, price_raw: i64) -> usize {
        self.prices.partition_point(|&other| other ^ self.flip < price_raw ^ self.flip)
    }

    /// Takes an order out, and says whose it was. `stated_raw` is the price that the message gives it.
    #[inline(always)]
    pub fn remove(&mut self, priority: u64, stated_raw: i64) -> Result<Option<Owner>, Misfit> {
        let level = self.levels.get_mut(&stated_raw);
        let order = self.orders.remove(&priority).ok_or(Misfit)?;
        match level {
            Some(level) if order.price_raw == stated_raw && level.orders > 1 && level.own_orders == 0 => {
                (level.qty, level.orders) = (level.qty - order.qty, level.orders - 1);
                Ok(None)
            }
            _ => self.leave_level(priority, order),
        }
    }

    /// The order was the last at its price, or shared it with one of ours.
    #[inline(never)]
    fn leave_level(&mut self, priority: u64, Order { price_raw, qty }: Order) -> Result<Option<Owner>, Misfit> {
        let Entry::Occupied(mut entry) = self.levels.entry(price_raw) else { return Err(Misfit) };
        let level = entry.get_mut();
        let owner = if level.own_orders > 0 { self.own.follow(price_raw, priority, -qty) } else { None };
        (level.qty, level.orders) = (level.qty - qty, level.orders - 1);
        level.own_orders -= u32::from(owner.is_some());
        if level.orders == 0 {
            entry.remove();
            self.prices.remove(self.place_of(price_raw));
        }
        Ok(owner)
    }

    /// Gives an order the quantity that `change` makes of its present one. It keeps its place, or goes if that is 0.
    #[inline(never)]
    pub fn resize(&mut self, priority: u64, change: impl FnOnce(i64) -> i64) -> Result<(), Misfit> {
        let order = self.orders.get_mut(&priority).ok_or(Misfit)?;
        match change(order.qty) {
            qty @ 1..=MAX_QTY => {
                let level = self.levels.get_mut(&order.price_raw).ok_or(Misfit)?;
                let more = qty - std::mem::replace(&mut order.qty, qty);
                level.qty += more;
                if level.own_orders > 0 {
                    self.own.follow(order.price_raw, priority, more);
                }
                Ok(())
            }
            0 => self.orders.remove(&priority).ok_or(Misfit).and_then(|it| self.leave_level(priority, it)).map(drop),
            _ => Err(Misfit),
        }
    }

    /// Empties it. Then take each of the orders that were ours with [`pop_own`](Self::pop_own).
    pub fn clear(&mut self) {
        self.orders.clear();
        self.levels.clear();
        self.prices.clear();
    }

    pub fn pop_own(&mut self) -> Option<Own> {
        self.own.pop()
    }

    /// Marks an order as ours, and returns whether that is news. `None` if the order is not there.
    pub fn claim(&mut self, priority: u64, owner: Owner) -> Option<bool> {
        let Order { price_raw, qty } = *self.orders.get(&priority)?;
        let level = self.levels.get_mut(&price_raw)?;
        // It is nearly always claimed before another order has joined its price.
        let qty_ahead = if level.latest == priority {
            level.qty - qty
        } else {
            let ahead = self.orders.iter().filter(|&(&time, it)| time < priority && it.price_raw == price_raw);
            ahead.map(|(_, it)| it.qty).sum()
        };
        let earlier = self.own.put(Own { price_raw, priority, qty, qty_ahead, owner });
        level.own_orders += u32::from(earlier.is_none());
        Some(earlier != Some(owner))
    }

    /// The prices and their levels, best first.
    #[inline]
    fn levels(&self) -> impl Iterator<Item = (i64, &Level)> {
        self.prices.iter().rev().filter_map(|price_raw| Some((*price_raw, self.levels.get(price_raw)?)))
    }

    #[inline]
    pub fn best(&self) -> Option<i64> {
        self.prices.last().copied()
    }

    /// The best price at which there is an order that is not ours.
    #[inline]
    pub fn best_of_others(&self) -> Option<i64> {
        if self.own.is_empty() {
            return self.best();
        }
        self.levels().find(|(_, level)| level.orders > level.own_orders).map(|(price_raw, _)| price_raw)
    }

    /// Appends the best levels to `levels`, and shows `found` the strategy's orders in them. Returns the best price without
    /// those orders, and the quantity there.
    #[inline]
    pub fn read(
        &self,
        (depth, strategy): (usize, Option<u8>),
        levels: &mut Vec<book::Level>,
        mut found: impl FnMut(OwnOrder),
    ) -> [i64; 2] {
        let (mut others, is_offer) = ([0; 2], (self.flip != 0).into());
        for (n, (price_raw, level)) in self.levels().enumerate() {
            let (is_shown, mut own_qty) = (n < depth, 0);
            let own = if level.own_orders > 0 { self.own.at(price_raw) } else { &[] };
            for &Own { qty, qty_ahead, owner, .. } in own.iter().filter(|it| Some(it.owner.strategy) == strategy) {
                own_qty += qty;
                if is_shown {
                    found(OwnOrder { id: owner.id, is_offer, price_raw, qty, qty_ahead });
                }
            }
            if others[1] == 0 {
                others = [price_raw, level.qty - own_qty];
            }
            if is_shown {
                levels.push(book::Level { price_raw, qty: level.qty, orders: level.orders.into(), own_qty });
            }
            if n + 1 >= depth && others[1] > 0 {
                break;
            }
        }
        others
    }
}
