//! The matching engine: orders, quotes and the trades that they make.

mod auction;
mod background;
mod books;
mod changes;
mod clearing;
mod entry;
mod mass_cancel;
mod matching;
mod multi_leg;
mod order;
mod orders;
mod partition;
mod quotes;
mod recorded;
mod recorded_trades;
mod reports;
mod rules;
mod trades;

pub(super) use self::auction::Matching;
pub(super) use self::background::Background;
pub(super) use self::books::Books;
pub(super) use self::changes::{Change, MatchStep, Shown};
pub(super) use self::clearing::Clearing;
pub(super) use self::order::{ClientCode, Kind, Order, side_code};
pub(super) use self::partition::{Partition, PartitionKey};
pub(super) use self::recorded::{Key, Misfit, RecordedBooks};
pub(super) use self::recorded_trades::Execution;
pub(super) use self::rules::product_complex;
pub(super) use self::trades::TradeRecord;
