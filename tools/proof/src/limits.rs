//! A naive model of the risk limits. It adds everything up afresh each time, from the exchange's own records, and shares
//! no code with the engine.
//!
//! The model allows for what the engine cannot know:
//!
//! - A request may meet any limits that were in force since it was made, and a replace any since its order was made.
//! - An order with no limit price may count at any price in the band. Against `max_turnover`, a trade counts at the
//!   band's bottom.
//! - An order that a reset put back is left out, as is a position's growth by a trade that was taken back.
//! - A sale or a spread may count at any reference price that there has been. Once that price has moved, replay need
//!   not value an order as the live ledger does.

use std::fmt;

use boltline::{Mode, Reason, Side};

use crate::dice::Dice;
use crate::marks::Marks;
use crate::plan::{BAND_PAISE, CLOSE_PAISE, SPREAD, SPREAD_LEGS, multiplier};

/// Each limit, its key, and the values to choose from. Money is in paise. The firm must set the first three.
const KEYS: [(Reason, &str, [i64; 3]); 6] = [
    (Reason::MaxOrderQty, "max_order_qty", [40, 55, 1000]),
    (Reason::MaxOrderValue, "max_order_value", [450_000, 900_000, 10_000_000]),
    (Reason::MaxOpenValue, "max_open_value", [1_500_000, 5_000_000, 1_000_000_000]),
    (Reason::MaxOpenOrders, "max_open_orders", [6, 15, 1000]),
    (Reason::MaxPosition, "max_position", [60, 150, 100_000]),
    (Reason::MaxTurnover, "max_turnover", [8_000_000, 20_000_000, 10_000_000_000]),
];

/// The firm, or a strategy, which is also a client.
pub type Whose = Option<usize>;

/// The limits, modes and marks in force for a while.
#[derive(Clone, Debug)]
pub struct Limits {
    /// The firm's and then each strategy's, in the order of [`KEYS`].
    values: Vec<[Option<i64>; 6]>,
    /// Whether a strategy's limits are written as its client's.
    by_client: bool,
    /// The firm's and then each strategy's, in basis points.
    collars: Vec<Option<i64>>,
    pub self_cross: bool,
    pub modes: Vec<Mode>,
    pub marks: Marks,
}

pub fn place(whose: Whose) -> usize {
    whose.map_or(0, |strategy| strategy + 1)
}

impl Limits {
    pub fn new(modes: Vec<Mode>, marks: Marks, dice: &mut Dice) -> Self {
        let tight_percent = dice.pick(&[0, 15, 50]);
        let mut value = |scope: usize, key: usize| {
            let choice = if dice.percent(tight_percent) { dice.below(2) } else { 2 };
            (scope == 0 && key < 3 || dice.percent(70)).then_some(KEYS[key].2[choice])
        };
        let values = (0..modes.len()).map(|scope| std::array::from_fn(|key| value(scope, key))).collect();
        let collar_percent = dice.pick(&[0, 0, 0, 60]);
        let collars = modes.iter().map(|_| dice.percent(collar_percent).then(|| dice.pick(&[40, 50, 100]))).collect();
        Self { values, by_client: dice.percent(30), collars, self_cross: dice.percent(25), modes, marks }
    }

    /// With no reference price, no price is within a collar. The feed gives the spread a price, which is not modelled.
    pub fn is_in_collar(&self, whose: Whose, instrument: u64, paise: i64) -> bool {
        let nearest = self.marks.reference_bounds(instrument).map(|[least, most]| paise.clamp(least, most));
        let is_carried = self.marks.standings.contains_key(&instrument);
        self.collars[place(whose)].is_none_or(|bps| nearest.map_or(is_carried, |it| is_within(paise, it, bps)))
    }

    pub fn allows(&self, whose: Whose, limit: Reason, figure: i64) -> bool {
        let must_reduce = limit == Reason::MaxPosition && self.is_reducing(whose);
        let set = KEYS.iter().zip(self.values[place(whose)]).find(|(key, _)| key.0 == limit).and_then(|(_, set)| set);
        figure <= if must_reduce { 0 } else { set.unwrap_or(i64::MAX) }
    }

    /// The firm's reduce-only is judged for each client, and each strategy has one.
    pub fn is_reducing(&self, whose: Whose) -> bool {
        whose.is_some() && [None, whose].into_iter().any(|whose| self.modes[place(whose)] == Mode::ReduceOnly)
    }

    pub fn is_halted(&self, strategy: usize) -> bool {
        [None, Some(strategy)].into_iter().any(|whose| self.modes[place(whose)] == Mode::Halted)
    }
}

/// As the body of a `[risk]` table.
impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "allow_market_orders = true\nself_cross = '{}'", if self.self_cross { "refuse" } else { "allow" })?;
        for (scope, values) in self.values.iter().enumerate() {
            let table = if self.by_client { "client.C" } else { "strategy.s" };
            let prefix = scope.checked_sub(1).map_or(String::new(), |strategy| format!("{table}{strategy}."));
            self.collars[scope].map_or(Ok(()), |bps| writeln!(f, "{prefix}collar_percent = {}", bps as f64 / 100.0))?;
            for ((limit, key, _), value) in KEYS.iter().zip(values) {
                let is_money = matches!(limit, Reason::MaxOrderValue | Reason::MaxOpenValue | Reason::MaxTurnover);
                value.map_or(Ok(()), |it| writeln!(f, "{prefix}{key} = {}", if is_money { it / 100 } else { it }))?;
            }
        }
        Ok(())
    }
}

pub fn is_within(paise: i64, reference_paise: i64, bps: i64) -> bool {
    (paise - reference_paise).abs() * 10_000 <= reference_paise * bps
}

/// Whether an order could trade with one on the other side.
pub fn crosses(side: Side, paise: i64, other_paise: i64) -> bool {
    side.sign() * (paise - other_paise) >= 0
}

/// An open order or side of a quote, or a trade.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub strategy: usize,
    pub instrument: u64,
    pub side: Side,
    pub qty: i64,
    /// The least and the most that a unit can count for. They differ where the engine cannot know the price beforehand.
    pub paise: (i64, i64),
    /// Its price, if it is open and has been a plain limit order from the first.
    pub limit_paise: Option<i64>,
    pub is_quote: bool,
}

/// What a unit counts for in an order that has this limit price, or has had none at some time. `references` are the lowest
/// and the highest reference price that there has been.
pub fn unit_paise(instrument: u64, side: Side, limit_paise: Option<i64>, references: (i64, i64)) -> (i64, i64) {
    let (least, most) = match limit_paise {
        _ if instrument == SPREAD.id => (2 * references.0, 2 * references.1),
        Some(paise) => (paise, paise),
        None => (CLOSE_PAISE - BAND_PAISE, CLOSE_PAISE + BAND_PAISE),
    };
    let floor = if side == Side::Sell { references } else { (0, 0) };
    (least.max(floor.0) * multiplier(instrument), most.max(floor.1) * multiplier(instrument))
}

/// The positions that an order moves: its own, or those of a spread's legs.
pub fn positions_of(instrument: u64, side: Side) -> Vec<(u64, Side)> {
    let leg = |(leg, bought): (u64, Side)| (leg, if side == Side::Buy { bought } else { bought.opposite() });
    if instrument == SPREAD.id { SPREAD_LEGS.map(leg).into() } else { vec![(instrument, side)] }
}

/// The least and the most that the limit's figure can be. `of` is what a position is in.
pub fn figure(open: &[Item], trades: &[Item], whose: Whose, limit: Reason, of: Option<(u64, Side)>) -> (i64, i64) {
    let is_theirs = |it: &&Item| whose.is_none_or(|strategy| strategy == it.strategy);
    let (open, trades) = (open.iter().filter(is_theirs), trades.iter().filter(is_theirs));
    let add_value = |sum: (i64, i64), it: &Item| (sum.0 + it.qty * it.paise.0, sum.1 + it.qty * it.paise.1);
    let exactly = |figure: i64| (figure, figure);
    match (limit, of) {
        (Reason::MaxOpenValue, _) => open.fold((0, 0), add_value),
        (Reason::MaxTurnover, _) => open.chain(trades).fold((0, 0), add_value),
        (_, None) => exactly(open.count() as i64),
        (_, Some((instrument, side))) => {
            let open = open.filter(|it| positions_of(it.instrument, it.side).contains(&(instrument, side)));
            let held = trades.filter(|it| it.instrument == instrument).map(|it| it.qty * it.side.sign() * side.sign());
            exactly(open.map(|it| it.qty).chain(held).sum())
        }
    }
}
