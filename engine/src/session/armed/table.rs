//! The armed orders of one session, found by their triggers and by their ids.

use boltline_market::Side;

use crate::client::Client;
use crate::command::{Cause, Command, Condition};
use crate::shared::MAX_ARMED;
use crate::table::{CHANGES, touched};

/// What an armed order is looked up by when something happens. Orders with different triggers can share one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    /// An instrument's index, as a set of changes numbers it.
    Price(u64),
    Fill(u64),
    QuoteFill(u64),
}

#[derive(Clone, Copy)]
pub(crate) struct Armed {
    pub order: Command,
    pub strategy: u8,
    pub client: Client,
    /// The index of the order's instrument.
    pub(super) index: u32,
    /// That instrument has been seen in continuous trading since it was armed.
    pub(super) has_seen_trading: bool,
    pub(super) lot: i64,
    pub(super) condition: Condition,
    /// The index of the instrument that a price trigger looks at.
    pub(super) watched: u32,
    /// How much of a fill trigger has traded.
    pub(super) filled: i64,
    pub(super) expires_ns: u64,
    /// Another session has said that the order which it waits for is over.
    pub(super) has_trigger_ended: bool,
}

impl Armed {
    pub(super) fn key(&self) -> Key {
        match self.condition.cause {
            Cause::Price { .. } => Key::Price(u64::from(self.watched) % CHANGES as u64),
            Cause::Fill(id) => Key::Fill(id),
            Cause::QuoteFill(instrument, _) => Key::QuoteFill(instrument.id),
        }
    }

    pub(super) fn is_on_a_fill(&self) -> bool {
        !matches!(self.condition.cause, Cause::Price { .. })
    }

    /// The quantity to send now, if any. `best` gives a side's price in the watched instrument.
    pub(super) fn due_qty(&self, best: impl FnOnce(Side) -> Option<i64>) -> Option<i32> {
        let qty = match (self.condition.cause, self.condition.ratio) {
            (Cause::Price { side, level_raw, is_above, .. }, _) => {
                let best_raw = best(side)?;
                (best_raw == level_raw || (best_raw > level_raw) == is_above).then_some(self.order.qty)?
            }
            (_, None) => (self.filled > 0).then_some(self.order.qty)?,
            (_, Some((qty, filled))) => {
                let wanted =
                    (i128::from(self.filled) * i128::from(qty) / i128::from(filled)).min(self.order.qty.into());
                (wanted as i64 / self.lot * self.lot) as i32
            }
        };
        Some(qty).filter(|&qty| qty > 0)
    }
}

pub(super) struct ArmedOrders {
    slots: Vec<Armed>,
    free: Vec<u16>,
    /// Sorted. Orders with one key are in the order in which they were armed.
    by_key: Vec<(Key, u16)>,
    /// Sorted, by the id and the strategy.
    by_id: Vec<((u64, u8), u16)>,
}

impl ArmedOrders {
    pub fn new() -> Self {
        Self {
            slots: touched(MAX_ARMED),
            free: touched(MAX_ARMED),
            by_key: touched(MAX_ARMED),
            by_id: touched(MAX_ARMED),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.by_key.len()
    }

    pub fn has_one_on_a_fill(&self) -> bool {
        self.by_key.last().is_some_and(|(key, _)| !matches!(key, Key::Price(_)))
    }

    /// The strategy must have no order armed with its id, and there must be fewer than [`MAX_ARMED`].
    pub fn insert(&mut self, armed: Armed) {
        let slot = self.free.pop().inspect(|&slot| self.slots[usize::from(slot)] = armed).unwrap_or_else(|| {
            self.slots.push(armed);
            self.slots.len() as u16 - 1
        });
        let (key, id) = (armed.key(), (armed.order.id, armed.strategy));
        self.by_key.insert(self.by_key.partition_point(|it| it.0 <= key), (key, slot));
        self.by_id.insert(self.by_id.partition_point(|it| it.0 < id), (id, slot));
    }

    /// The place of the first order that may have this key. The others follow it.
    #[inline]
    pub fn first_with(&self, key: Key) -> usize {
        self.by_key.partition_point(|it| it.0 < key)
    }

    /// The order at a place, if it has this key.
    #[inline]
    pub fn with(&mut self, key: Key, place: usize) -> Option<&mut Armed> {
        self.by_key.get(place).filter(|it| it.0 == key).map(|&(_, slot)| &mut self.slots[usize::from(slot)])
    }

    pub fn at(&self, place: usize) -> &Armed {
        &self.slots[usize::from(self.by_key[place].1)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &Armed> {
        (0..self.len()).map(|place| self.at(place))
    }

    pub fn change_each(&mut self, mut change: impl FnMut(&mut Armed)) {
        self.by_key.iter().for_each(|&(_, slot)| change(&mut self.slots[usize::from(slot)]));
    }

    pub fn place_of(&self, strategy: u8, id: u64) -> Option<usize> {
        let slot = self.by_id[self.by_id.binary_search_by_key(&(id, strategy), |it| it.0).ok()?].1;
        let first = self.first_with(self.slots[usize::from(slot)].key());
        self.by_key[first..].iter().position(|it| it.1 == slot).map(|more| first + more)
    }

    pub fn remove(&mut self, place: usize) -> Armed {
        let (_, slot) = self.by_key.remove(place);
        let armed = self.slots[usize::from(slot)];
        self.by_id.remove(self.by_id.partition_point(|it| it.0 < (armed.order.id, armed.strategy)));
        self.free.push(slot);
        armed
    }
}
