//! The one price at which an auction's orders trade.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use boltline_market::Side;

use super::rules::check_price;
use crate::exchange::Exchange;

/// What an uncrossing would do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::exchange) struct Clearing {
    pub price: i64,
    pub qty: i64,
}

impl Exchange {
    /// Of the orders' limits and the reference price: the one with the greatest volume, then the least imbalance, then
    /// the nearest to the reference, and then the lowest. There is none if nothing would trade.
    pub(in crate::exchange) fn clearing(&self, instrument: u32) -> Option<Clearing> {
        let reference = self.reference_price(instrument);
        let is_allowed = |price: &i64| check_price(self.instruments.at(instrument), *price).is_ok();
        // What is bid and offered at each price.
        let mut levels = BTreeMap::from_iter(reference.filter(is_allowed).map(|price| (price, (0_i64, 0_i64))));
        // What would buy and sell at the price in hand, which starts below them all.
        let (mut demand, mut supply) = (0_i64, 0_i64);
        for order in self.books.auction_queue(instrument, Side::Buy) {
            demand += i64::from(order.leaves());
            if let Some(price) = order.terms.price {
                levels.entry(price).or_default().0 += i64::from(order.leaves());
            }
        }
        for order in self.books.auction_queue(instrument, Side::Sell) {
            let total = order.terms.price.map_or(&mut supply, |price| &mut levels.entry(price).or_default().1);
            *total += i64::from(order.leaves());
        }
        let candidates = levels.into_iter().map(|(price, (bid, offered))| {
            supply += offered;
            let (qty, imbalance) = (demand.min(supply), demand.abs_diff(supply));
            demand -= bid;
            (Reverse(qty), imbalance, reference.map(|reference| reference.abs_diff(price)), price)
        });
        candidates.min().map(|(Reverse(qty), .., price)| Clearing { price, qty }).filter(|clearing| clearing.qty > 0)
    }
}
