//! A naive model of the limits on the futures and options of one underlying, and on each of its expiries.
//!
//! A request is not judged if a price or a delta has changed or gone stale since it was made. Notional and gross delta
//! are not judged for an order that may have reduced a position. Reduce-only in a group is not judged.

use std::fmt;

use boltline::{Reason, Side};

use crate::dice::Dice;
use crate::limits::{Item, figure};
use crate::marks::{DELTA_MAX_AGE_MS, Marks, ONE};
use crate::plan::{Contract, EXPIRIES, Listing, SIMPLE, STRIKE_PAISE, UNDERLYING, contract, expiry, multiplier};

pub const PROTECT_WINDOW_MS: u64 = 200;

/// Each limit, the values to choose from, and how many of the model's units make one of the configuration's.
const KEYS: [(Reason, [i64; 3], i64); 7] = [
    (Reason::MaxShortLots, [8, 15, 30], 1),
    (Reason::MaxNotional, [15_000, 30_000, 60_000], 100),
    (Reason::MaxNetDelta, [60, 120, 300], ONE),
    (Reason::MaxGrossDelta, [120, 250, 500], ONE),
    (Reason::MaxMarkedLoss, [0, 10, 40], 100),
    (Reason::ProtectLots, [2, 8, 30], 1),
    (Reason::ProtectDelta, [5, 20, 50], ONE),
];

/// The underlying, or one of its expiries.
pub type Group = Option<&'static str>;
pub const GROUPS: [Group; 3] = [None, Some(EXPIRIES[0]), Some(EXPIRIES[1])];

pub fn is_in(group: Group, instrument: u64) -> bool {
    expiry(instrument).is_some_and(|day| group.is_none_or(|it| it == day))
}

/// The underlying's table and `each_expiry`, which are the same for the whole run.
#[derive(Clone, Copy, Debug)]
pub struct GroupLimits([[Option<i64>; 7]; 2]);

impl GroupLimits {
    /// Only one of the two tables has fill protection, so an instrument tells which group has tripped.
    pub fn new(dice: &mut Dice) -> Self {
        let protected = dice.below(2);
        Self([0, 1].map(|table| {
            KEYS.map(|(limit, values, _)| {
                let is_protection = matches!(limit, Reason::ProtectLots | Reason::ProtectDelta);
                let is_set = if is_protection { table == protected && dice.percent(70) } else { dice.percent(25) };
                is_set.then(|| dice.pick(&values))
            })
        }))
    }

    /// In lots, paise or hundredths of a delta.
    pub fn limit(&self, group: Group, limit: Reason) -> Option<i64> {
        let (key, value) = KEYS.iter().zip(self.0[usize::from(group.is_some())]).find(|(key, _)| key.0 == limit)?;
        Some(value? * key.2)
    }

    pub fn is_passed(&self, group: Group, limit: Reason, figure: i64) -> bool {
        self.limit(group, limit).is_some_and(|most| figure > most)
    }
}

impl fmt::Display for GroupLimits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "[risk.underlying.{UNDERLYING}]")?;
        writeln!(f, "protect_window_ms = {PROTECT_WINDOW_MS}\ndelta_max_age_ms = {DELTA_MAX_AGE_MS}")?;
        for (prefix, values) in ["", "each_expiry."].into_iter().zip(self.0) {
            for ((limit, ..), value) in KEYS.iter().zip(values) {
                value.map_or(Ok(()), |value| writeln!(f, "{prefix}{} = {value}", limit.as_str()))?;
            }
        }
        Ok(())
    }
}

/// How far the firm's position could come to lie on one side, if all that is open on that side traded.
pub fn reach(open: &[Item], trades: &[Item], of: (u64, Side)) -> i64 {
    figure(open, trades, None, Reason::MaxPosition, Some(of)).0
}

pub fn without_quotes(open: &[Item]) -> Vec<Item> {
    open.iter().filter(|it| !it.is_quote).copied().collect()
}

/// A group's figures, each at its worst.
#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    pub short_lots: i64,
    pub notional_paise: i64,
    /// Above zero, and below.
    pub net_delta: [i64; 2],
    pub gross_delta: i64,
}

impl Size {
    pub fn of(group: Group, marks: &Marks, reach: impl Fn((u64, Side)) -> i64) -> Self {
        let mut sum = Self::default();
        for &Listing { id, lot, .. } in SIMPLE.iter().filter(|it| is_in(group, it.id)) {
            let [long, short] = [Side::Buy, Side::Sell].map(|side| reach((id, side)));
            let (units, is_option) = (long.max(short).max(0), contract(id) != Contract::Other);
            let unit_paise = if is_option { STRIKE_PAISE } else { marks.reference(id).unwrap_or(0) };
            // A put's delta is highest when it is shortest.
            let (top, bottom) = if contract(id) == Contract::Put { (-short, long) } else { (long, -short) };
            sum.short_lots += if is_option { short.max(0) / lot } else { 0 };
            sum.notional_paise += units * unit_paise * multiplier(id);
            sum.net_delta[0] += marks.delta(id, top)[0];
            sum.net_delta[1] += marks.delta(id, bottom)[1];
            sum.gross_delta += marks.delta(id, units).into_iter().max().unwrap_or(0);
        }
        sum
    }

    pub fn figures(&self) -> [(Reason, i64); 5] {
        [
            (Reason::MaxShortLots, self.short_lots),
            (Reason::MaxNetDelta, self.net_delta[0]),
            (Reason::MaxNetDelta, self.net_delta[1]),
            (Reason::MaxNotional, self.notional_paise),
            (Reason::MaxGrossDelta, self.gross_delta),
        ]
    }
}

/// What the trades cost, less what is left of them at the reference prices.
pub fn marked_loss_paise(group: Group, marks: &Marks, trades: &[Item]) -> i64 {
    let worth = |it: &Item| marks.reference(it.instrument).unwrap_or(0) * multiplier(it.instrument);
    let trades = trades.iter().filter(|it| is_in(group, it.instrument));
    trades.map(|it| it.side.sign() * it.qty * (it.paise.0 - worth(it))).sum()
}
