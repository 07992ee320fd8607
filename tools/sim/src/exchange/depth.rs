//! An instrument's book as the feed should show it, read from the matching engine and not from the feed.

use boltline_market::{InstrumentId, Price, Qty, Side};

use super::Exchange;

/// What a feed handler should know of an instrument once it has applied every message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Book {
    /// Best first.
    pub bids: Vec<BookLevel>,
    /// Best first.
    pub offers: Vec<BookLevel>,
    /// SecurityTradingStatus: 203 is continuous trading.
    pub trading_status: u8,
    /// The last traded price.
    pub last: Option<Price>,
    /// The circuit band's low and high.
    pub band: Option<(Price, Price)>,
    /// The low and high of limit price protection.
    pub lpp_range: Option<(Price, Price)>,
    /// The MsgSeqNum of the product's last incremental, if the feed is on.
    pub msg_seq_num: Option<u32>,
}

/// The orders that are shown at one price.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BookLevel {
    /// The price.
    pub price: Price,
    /// The sum of what the orders show.
    pub qty: Qty,
    /// First in the queue first.
    pub orders: Vec<BookOrder>,
}

/// An order, or a side of a quote, in a [`BookLevel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BookOrder {
    /// TrdRegTSTimePriority, by which the feed names the order.
    pub priority_ns: u64,
    /// What it shows.
    pub qty: Qty,
    /// The exchange's OrderID, which the feed does not carry. A recording's order may have 0.
    pub order_id: u64,
    /// The id of its session, or none if it is another member's.
    pub session: Option<u32>,
}

impl Exchange {
    /// The instrument's book as the feed should show it, whether the feed is on or not.
    pub fn book(&self, instrument: impl Into<InstrumentId>) -> Option<Book> {
        let index = self.instruments.resolve(instrument.into())?;
        let phase = self.books.phase(index);
        Some(Book {
            bids: self.levels(index, Side::Buy),
            offers: self.levels(index, Side::Sell),
            trading_status: self.instrument_state(index).trading_status,
            last: phase.last_price.map(Price::from_raw),
            band: self.instruments.at(index).band(),
            lpp_range: phase.lpp_range.map(|(low, high)| (Price::from_raw(low), Price::from_raw(high))),
            msg_seq_num: self.feed.as_ref().map(|feed| feed.msg_seq_num(index)),
        })
    }

    fn levels(&self, instrument: u32, side: Side) -> Vec<BookLevel> {
        let shown = self.shown_orders(instrument, side);
        let levels = shown.chunk_by(|(_, a), (_, b)| a.price == b.price).map(|level| BookLevel {
            price: Price::from_raw(level[0].1.price),
            qty: Qty::new(level.iter().map(|(_, shown)| shown.size()).sum()),
            orders: Vec::from_iter(level.iter().map(|(order, shown)| BookOrder {
                priority_ns: shown.priority_ns,
                qty: Qty::new(shown.size()),
                order_id: order.map_or(0, |order| order.id),
                session: order.and_then(|order| order.owner).map(|owner| self.sessions[owner].id),
            })),
        });
        levels.collect()
    }
}
