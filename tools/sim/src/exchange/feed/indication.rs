//! What the feed says of an auction while it collects orders.

use boltline_feed::eobi::msg::{AuctionBestBidOffer, AuctionClearingPrice};
use boltline_market::Side;

use super::orders::Event;
use crate::exchange::Exchange;
use crate::exchange::market::Clearing;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Indication {
    Crossed(Clearing),
    Apart { bid: Option<i64>, offer: Option<i64> },
}

impl Indication {
    /// There is none outside an auction.
    pub fn of(exchange: &Exchange, instrument: u32) -> Option<Self> {
        let best = |side| exchange.books.best(instrument, side);
        let apart = || Self::Apart { bid: best(Side::Buy), offer: best(Side::Sell) };
        // A recording has its own, and the books have few of its orders.
        let in_auction =
            exchange.books.phase(instrument).matching.is_auction() && exchange.recorded.is_unknown.is_empty();
        in_auction.then(|| exchange.clearing(instrument).map_or_else(apart, Self::Crossed))
    }

    pub fn announce(self, event: &mut Event<'_>) {
        let (security_id, transact_time) = (event.security_id, event.now_ns.into());
        match self {
            Self::Crossed(Clearing { price, qty }) => event.out.push(&AuctionClearingPrice {
                security_id,
                transact_time,
                last_px: price.into(),
                last_qty: qty.into(),
                ..AuctionClearingPrice::EMPTY
            }),
            Self::Apart { bid, offer } => event.out.push(&AuctionBestBidOffer {
                security_id,
                transact_time,
                bid_px: bid.into(),
                offer_px: offer.into(),
                ..AuctionBestBidOffer::EMPTY
            }),
        }
    }
}
