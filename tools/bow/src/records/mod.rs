//! The records of replies, and the messages of the gateways.
//!
//! Each method names its field by position in the specification's table. Fillers and repeats have no method, and
//! [`Row::fields`](crate::Row::fields) gives them too. Prices are rupees. So is the `strike` of an order, a trade, a
//! position or a quote, which for a repo is its tenure in days. In searches, instruments' details and statistics it is
//! as the server wrote it, because the specification's tables and examples give it different units there.

mod accounts;
mod instruments;
mod orders;
mod positions;
mod quotes;
mod statistics;
mod watches;

pub use accounts::*;
pub use instruments::*;
pub use orders::*;
pub use positions::*;
pub use quotes::*;
pub use statistics::*;
pub use watches::*;

use crate::ids::Key;

macro_rules! keyed {
    ($($record:ident),*) => {$(
        impl $record {
            /// The instrument.
            pub fn key(&self) -> Key {
                Key::new(self.token(), self.exchange(), self.market())
            }
        }
    )*};
}

keyed!(OrderRow, OrderDetail, TradeRow, TradeEvent, Touchline, Depth, DepthRow, Statistic, Mover, YearExtreme);
