//! Quotes, indices, news and alerts.

use boltline_market::{Price, Qty, Side};

use crate::field::{Kind, Value};
use crate::row::{Row, records};

records! {
    /// Message 61 (1.1.103), and a row of a market watch. A blank field has not changed: see [`over`](Self::over).
    Touchline[77] needs { 3 exchange: Exchange, 4 market: Market, 5 token: Int } {
        1 message_type: Int, 2 time: Text, 6 nse_token: Int, 7 bse_token: Int, 8 volume: Qty, 9 last: Price,
        10 change_sign: Text, 11 change: Price, 12 change_percent: Decimal, 13 last_qty: Qty, 14 last_time: Text,
        15 average: Price, 16 bid_qty: Qty, 17 bid: Price, 18 total_bid_qty: Qty, 19 ask_qty: Qty, 20 ask: Price,
        21 total_ask_qty: Qty, 22 close: Price, 23 open: Price, 24 high: Price, 25 low: Price, 26 year_low: Price,
        27 year_high: Price, 28 value_lakhs: Decimal, 29 trades: Int, 30 upper_circuit: Price, 31 lower_circuit: Price,
        34 absolute_difference: Decimal, 35 percent_difference: Decimal, 36 underlying_last: Price, 37 updated_at: Text,
        38 symbol: Text, 39 series: Text, 40 instrument_type: Text, 41 expiry_seconds: Int, 42 strike: Strike,
        43 option_type: Text, 44 isin: Text, 45 group: Text, 46 bse_symbol: Text, 47 lot: Qty, 48 days_to_expiry: Int,
        51 multiplier: Decimal, 52 pq_factor: Text, 53 trading_unit: Text, 54 expiry: Date, 55 open_interest: Qty,
        56 open_interest_high: Qty, 57 open_interest_low: Qty, 58 security_key: Key, 66 underlying: Text,
        67 settlement_type: Text, 68 repo_tenure: Int, 69 security_type: Text, 70 transferable: Text,
        71 future_last: Price, 72 borrow_amount: Decimal, 73 borrow_rate: Decimal, 74 lend_amount: Decimal,
        75 lend_rate: Decimal, 76 last_rate: Decimal, 77 last_amount: Decimal,
    }

    /// Message 60, the best five (1.1.113). A blank field has not changed: see [`over`](Self::over).
    Depth[68] needs { 3 exchange: Exchange, 4 market: Market, 5 token: Int } {
        1 message_type: Int, 2 time: Text, 6 nse_token: Int, 7 bse_token: Int, 8 volume: Qty, 9 last: Price,
        10 change_sign: Text, 11 change: Price, 12 change_percent: Decimal, 13 last_qty: Qty, 14 last_time: Text,
        15 average: Price, 16 bid1_qty: Qty, 17 bid1: Price, 18 bid1_orders: Int, 19 bid2_qty: Qty, 20 bid2: Price,
        21 bid2_orders: Int, 22 bid3_qty: Qty, 23 bid3: Price, 24 bid3_orders: Int, 25 bid4_qty: Qty, 26 bid4: Price,
        27 bid4_orders: Int, 28 bid5_qty: Qty, 29 bid5: Price, 30 bid5_orders: Int, 31 ask1_qty: Qty, 32 ask1: Price,
        33 ask1_orders: Int, 34 ask2_qty: Qty, 35 ask2: Price, 36 ask2_orders: Int, 37 ask3_qty: Qty, 38 ask3: Price,
        39 ask3_orders: Int, 40 ask4_qty: Qty, 41 ask4: Price, 42 ask4_orders: Int, 43 ask5_qty: Qty, 44 ask5: Price,
        45 ask5_orders: Int, 46 total_bid_qty: Qty, 47 total_ask_qty: Qty, 48 close: Price, 49 open: Price,
        50 high: Price, 51 low: Price, 52 year_low: Price, 53 year_high: Price, 54 value: Decimal, 55 trades: Int,
        56 upper_circuit: Decimal, 57 lower_circuit: Decimal, 58 buy_average: Price, 59 sell_average: Price,
        60 updated_at: Text, 61 value_lakhs: Decimal, 62 price_range: Text, 63 open_interest: Qty, 65 lot: Qty,
        66 numerator: Decimal, 67 denominator: Decimal, 68 indicative: Text,
    }

    /// The best five, as a servlet gives them (1.1.110). The circuits are as the server wrote them, which may be
    /// scaled.
    DepthRow[75] needs { 3 exchange: Exchange, 4 market: Market, 5 token: Int } {
        1 message_id: Int, 2 time: Text, 6 nse_token: Int, 7 bse_token: Int, 8 instrument_type: Text, 9 symbol: Text,
        10 series: Text, 11 expiry_seconds: Int, 12 strike: Strike, 13 option_type: Text, 14 volume: Qty,
        15 last: Price, 16 change_sign: Text, 17 change: Price, 18 change_percent: Decimal, 19 last_qty: Qty,
        20 last_time: Text, 21 average: Price, 22 bid1_qty: Qty, 23 bid1: Price, 24 bid1_orders: Int, 25 bid2_qty: Qty,
        26 bid2: Price, 27 bid2_orders: Int, 28 bid3_qty: Qty, 29 bid3: Price, 30 bid3_orders: Int, 31 bid4_qty: Qty,
        32 bid4: Price, 33 bid4_orders: Int, 34 bid5_qty: Qty, 35 bid5: Price, 36 bid5_orders: Int, 37 ask1_qty: Qty,
        38 ask1: Price, 39 ask1_orders: Int, 40 ask2_qty: Qty, 41 ask2: Price, 42 ask2_orders: Int, 43 ask3_qty: Qty,
        44 ask3: Price, 45 ask3_orders: Int, 46 ask4_qty: Qty, 47 ask4: Price, 48 ask4_orders: Int, 49 ask5_qty: Qty,
        50 ask5: Price, 51 ask5_orders: Int, 52 total_bid_qty: Qty, 53 total_ask_qty: Qty, 54 close: Price,
        55 open: Price, 56 high: Price, 57 low: Price, 58 year_low: Price, 59 year_high: Price, 60 value_lakhs: Decimal,
        61 trades: Int, 62 upper_circuit: Decimal, 63 lower_circuit: Decimal, 64 buy_average: Price,
        65 sell_average: Price, 66 updated_at: Text, 67 value: Decimal, 68 price_range: Text, 69 open_interest: Qty,
    }

    /// Message 69 (1.1.108).
    IndexEvent[5] needs { 2 id: Int } { 1 message_type: Int, 3 value: Decimal, 4 change: Decimal, 5 time: Text }

    /// An index, as a servlet gives it (1.1.106).
    Index[3] needs { 1 id: Int } { 2 value: Decimal, 3 change: Decimal }

    /// Message 59 (1.1.129).
    News[5] needs {} { 1 message_type: Int, 2 time: Text, 3 exchange: Exchange, 4 segment: Int, 5 text: Text }

    /// Message 71 (1.1.130).
    MarketNotice[5] needs {} { 1 message_type: Int, 2 time: Text, 3 exchange: Exchange, 4 market: Market, 5 text: Text }

    /// Message 63 (1.1.131), such as a refusal by BOW's own risk system.
    Alert[6] needs {} { 1 message_type: Int, 2 user_type: Int, 3 user: Text, 4 time: Text, 5 text: Text }

    /// Whether a market is open, which is `state` 3 (1.1.145).
    MarketState[4] needs { 3 state: Int } { 1 exchange: Exchange, 2 market: Market, 4 date: Date }

    /// A point of a chart (1.1.205).
    ChartPoint[5] needs { 1 id: Int } { 2 subject: Text, 3 time: Text, 4 volume: Qty, 5 last: Price }
}

impl Touchline {
    /// This message, with each blank field taken from the one before it.
    #[must_use]
    pub fn over(&self, earlier: &Touchline) -> Touchline {
        Touchline(self.0.over(&earlier.0))
    }
}

impl Depth {
    /// This message, with each blank field taken from the one before it.
    #[must_use]
    pub fn over(&self, earlier: &Depth) -> Depth {
        Depth(self.0.over(&earlier.0))
    }

    /// One side's prices and quantities, the best first.
    pub fn levels(&self, side: Side) -> Vec<(Price, Qty)> {
        levels(&self.0, 16, side)
    }
}

impl DepthRow {
    /// One side's prices and quantities, the best first.
    pub fn levels(&self, side: Side) -> Vec<(Price, Qty)> {
        levels(&self.0, 22, side)
    }

    /// The lowest and the highest price allowed today.
    pub fn band(&self) -> Option<(Price, Price)> {
        let (low, high) = self.price_range().rsplit_once('-')?;
        Some((low.trim().parse().ok()?, high.trim().parse().ok()?))
    }
}

/// From position `first`, five bids and then five asks each have a quantity, a price and a count of orders.
fn levels(row: &Row, first: usize, side: Side) -> Vec<(Price, Qty)> {
    let level = |at| match (Kind::Qty.read(row.raw(at))?, Kind::Price.read(row.raw(at + 1))?) {
        (Value::Qty(qty), Value::Price(price)) if qty > Qty::ZERO => Some((price, qty)),
        _ => None,
    };
    (if side == Side::Buy { first } else { first + 15 }..).step_by(3).take(5).filter_map(level).collect()
}
