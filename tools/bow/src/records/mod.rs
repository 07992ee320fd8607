//! The records of replies, and the messages of the gateways.
//!
//! Each method names its field by position in the specification's table. Fillers and repeats have no method, and
//! [`Row::fields`](crate::Row::fields) gives them too. Prices are rupees. A `strike` is as the server wrote it, which
//! is times 100, or 10,000 for currency, in most records.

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
