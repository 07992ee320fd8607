//! What a backtest came to.

use std::path::PathBuf;

use boltline::{Amount, InstrumentId, Price, Qty, Reason, Side};

/// What a backtest came to. It prints as a short summary, and [`report`](Self::report) has the plots.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// What the fills made, with open positions at their marks. It is before charges, and leaves opening positions out.
    pub profit: Amount,
    /// One for each instrument that traded, in the order of their first fills.
    pub positions: Vec<Position>,
    /// In the order in which the engine heard of them. A complex instrument has one for each leg.
    pub fills: Vec<Fill>,
    /// How many requests and declared quotes the engine stopped for each reason, commonest first.
    pub refusals: Vec<(Reason, u64)>,
    /// How many requests and quotes the exchange rejected.
    pub rejects: u64,
    /// One for each session.
    pub throttles: Vec<ThrottleUse>,
    /// At most 1,024 moments, evenly spaced, of which the last is the end.
    pub curve: Vec<Point>,
    /// How many of the recording's messages were played.
    pub messages: u64,
    /// How many times the recording lost a product's books. What traded meanwhile is not known, and filled nothing.
    pub gaps: u64,
    /// What makes the result doubtful, for a person to read.
    pub warnings: Vec<String>,
    /// When the market opened, in nanoseconds since the Unix epoch.
    pub start_ns: u64,
    /// When the last session had logged out.
    pub end_ns: u64,
    /// Where the journals are, unless they were temporary.
    pub folder: Option<PathBuf>,
}

/// One execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fill {
    /// When the engine heard of it, in nanoseconds since the Unix epoch.
    pub time_ns: u64,
    /// The strategy's id of the order or the mass quote, or 0 for a declared quote.
    pub id: u64,
    /// Whether a quote traded, and not an order.
    pub is_quote: bool,
    /// The instrument, with its segment.
    pub instrument: InstrumentId,
    /// Our side.
    pub side: Side,
    /// How much traded.
    pub qty: Qty,
    /// The price.
    pub price: Price,
}

/// What the fills in one instrument add up to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// The instrument, with its segment.
    pub instrument: InstrumentId,
    /// Its symbol in the masters.
    pub symbol: String,
    /// Bought, less sold.
    pub qty: Qty,
    /// All that was bought.
    pub bought: Qty,
    /// All that was sold.
    pub sold: Qty,
    /// The feed's reference price at the end. It is the last fill's if the feed had none, or nothing is held.
    pub mark: Price,
    /// Received, less paid, plus `qty` at the mark.
    pub profit: Amount,
}

/// How much of a session's throttle went on orders, quotes and cancels.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ThrottleUse {
    /// The session's name.
    pub session: String,
    /// How many requests it sent.
    pub requests: u64,
    /// The most that it sent in any one window.
    pub peak: u32,
    /// The most that it may, or 0 for no limit.
    pub limit: u32,
    /// The window, which is a second if there is no limit.
    pub window_ms: u32,
}

/// How things stood at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Point {
    /// In nanoseconds since the Unix epoch.
    pub time_ns: u64,
    /// As [`Outcome::profit`], at that moment's marks.
    pub profit: Amount,
    /// The most requests that any session had in its window since the point before.
    pub requests: u32,
}
