//! The limits on loss and on conduct. They are the same for the whole run.

use std::fmt;

use boltline::Reason;

use crate::dice::Dice;
use crate::limits::{Whose, place};

pub const WINDOW_MS: u64 = 100;
/// An order this near its reference price is not chargeable, in a run that has such a band.
pub const FREE_BAND_BPS: i64 = 20;
/// The order-to-trade ratio refuses nothing until there have been this many chargeable orders.
pub const AFTER_ORDERS: i64 = 8;

/// Each limit and the values to choose from: rupees, a ratio, or a count in the window.
const KEYS: [(Reason, [i64; 3]); 7] = [
    (Reason::MaxLoss, [1, 4, 12]),
    (Reason::MaxMessages, [6, 10, 20]),
    (Reason::MaxOrderToTrade, [2, 3, 6]),
    (Reason::MaxIdenticalOrders, [1, 2, 3]),
    (Reason::MaxRejects, [1, 1, 2]),
    (Reason::MaxExecutions, [3, 5, 9]),
    (Reason::MaxUnfilledIocs, [1, 1, 2]),
];

#[derive(Clone, Debug, Default)]
pub struct Conduct {
    /// The firm's and then each strategy's, in the order of [`KEYS`]. Empty in a run without these limits.
    values: Vec<[Option<i64>; 7]>,
    /// Whether a strategy's limits are written as its client's, where a client can have them.
    by_client: bool,
    pub has_free_band: bool,
}

impl Conduct {
    pub fn new(strategies: usize, dice: &mut Dice) -> Self {
        let (by_client, has_free_band) = (dice.percent(35), dice.percent(50));
        let mut table = |_| {
            KEYS.map(|(limit, values)| {
                dice.percent(if limit == Reason::MaxLoss { 50 } else { 28 }).then(|| dice.pick(&values))
            })
        };
        Self { values: (0..=strategies).map(&mut table).collect(), by_client, has_free_band }
    }

    pub fn is_on(&self) -> bool {
        !self.values.is_empty()
    }

    pub fn limit(&self, whose: Whose, limit: Reason) -> Option<i64> {
        KEYS.iter().zip(self.values.get(place(whose))?).find(|(key, _)| key.0 == limit).and_then(|(_, set)| *set)
    }

    /// A client that is past its loss limit is not halted, but may only reduce.
    pub fn loss_halts(&self, whose: Whose) -> bool {
        whose.is_none() || !self.by_client
    }
}

/// As lines of a `[risk]` table.
impl fmt::Display for Conduct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.has_free_band {
            writeln!(f, "order_to_trade_band_percent = {}", FREE_BAND_BPS as f64 / 100.0)?;
        }
        for (scope, values) in self.values.iter().enumerate() {
            for (&(limit, _), value) in KEYS.iter().zip(values) {
                let Some(value) = value else { continue };
                let suits_a_client = matches!(limit, Reason::MaxLoss | Reason::MaxMessages | Reason::MaxOrderToTrade);
                let table = if self.by_client && suits_a_client { "client.C" } else { "strategy.s" };
                let prefix = scope.checked_sub(1).map_or(String::new(), |strategy| format!("{table}{strategy}."));
                write!(f, "{prefix}{} = ", limit.as_str())?;
                match limit {
                    Reason::MaxLoss => writeln!(f, "{value}"),
                    Reason::MaxOrderToTrade => writeln!(f, "{{ ratio = {value}, after_orders = {AFTER_ORDERS} }}"),
                    _ => writeln!(f, "{{ count = {value}, window_ms = {WINDOW_MS} }}"),
                }?;
            }
        }
        Ok(())
    }
}
