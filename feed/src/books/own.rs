//! Our own orders on one side of a book, each with the quantity that trades before it.

use std::ops::Range;

/// Whose order it is, if it is ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner {
    /// The strategy's number.
    pub strategy: u8,
    /// Its id for the order.
    pub id: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Own {
    pub price_raw: i64,
    pub priority: u64,
    pub qty: i64,
    pub qty_ahead: i64,
    pub owner: Owner,
}

/// By price, and then in the order in which they trade.
#[derive(Default)]
pub(super) struct OwnOrders(Vec<Own>);

impl OwnOrders {
    /// The places of those at a price whose priority time is this one or later.
    fn from(&self, price_raw: i64, priority: u64) -> Range<usize> {
        let start = self.0.partition_point(|it| (it.price_raw, it.priority) < (price_raw, priority));
        start..start + self.0[start..].partition_point(|it| it.price_raw == price_raw)
    }

    pub fn at(&self, price_raw: i64) -> &[Own] {
        &self.0[self.from(price_raw, 0)]
    }

    /// Returns whose the order was before, if it was known to be ours.
    pub fn put(&mut self, own: Own) -> Option<Owner> {
        let places = self.from(own.price_raw, own.priority);
        match self.0[places.clone()].first_mut().filter(|it| it.priority == own.priority) {
            Some(known) => return Some(std::mem::replace(known, own).owner),
            None => self.0.insert(places.start, own),
        }
        None
    }

    /// An order, whoever's it is, has grown or shrunk by `more`. Returns its owner, if it was ours and has now gone.
    pub fn follow(&mut self, price_raw: i64, priority: u64, more: i64) -> Option<Owner> {
        let places = self.from(price_raw, priority);
        for own in &mut self.0[places.clone()] {
            *(if own.priority == priority { &mut own.qty } else { &mut own.qty_ahead }) += more;
        }
        (self.0[places.clone()].first()?.qty == 0).then(|| self.0.remove(places.start).owner)
    }

    pub fn pop(&mut self) -> Option<Own> {
        self.0.pop()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
