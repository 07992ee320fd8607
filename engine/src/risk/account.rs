//! The limits of one scope, with the counters that they read.

use std::sync::Mutex;

use boltline_market::{Amount, Multiplier, Side};
use crossbeam_utils::CachePadded;

use super::conduct::Conduct;
use super::lockfree::Tally;
use super::realised::Realised;
use super::rows::Bounds;
use super::seats::Seats;
use super::table::{Percent, Table};
use super::{Exposure, Trip, touched};
use crate::refusal::{Reason, Refusal, Scope};
use crate::shared::lock;

/// The value of a limit that is not set.
pub(super) const OFF: i64 = i64::MAX;

/// The firm, or one strategy, client or instrument.
pub(super) struct Account {
    pub scope: Scope,
    /// Which strategy, if it is one.
    strategy: Option<u8>,
    pub max_order_qty: i64,
    pub max_order_paise: i64,
    pub collar: Option<Percent>,
    /// The last two, as a row checks them.
    pub bounds: Bounds,
    /// Orders this close to the reference price are left out of order-to-trade ratios.
    pub exempt_band: Option<Percent>,
    /// Instrument indexes, sorted.
    restricted: Box<[u32]>,
    gauges: CachePadded<Gauges>,
    /// Turns an instrument's index into its row. An instrument's own account has only row 0.
    row_mask: u32,
    /// The firm's positions are by seat, and not by row.
    seats: Option<Seats>,
    pub max_position: i64,
    /// By row and side: the net position on that side, plus that side's open orders. Empty if nothing reads it.
    pub positions: Box<[[Tally; 2]]>,
    /// `None` unless there is a loss limit.
    realised: Option<Mutex<Realised>>,
    /// A loss that was already past a limit as strict under earlier rules, and so has had its halt.
    known_loss_paise: i64,
    pub conduct: Conduct,
}

struct Gauges {
    open_paise: Gauge,
    open_orders: Gauge,
    /// Traded and open value together.
    turnover_paise: Gauge,
    loss_paise: Gauge,
}

/// A limit and its total, which is not kept if the limit is off.
struct Gauge {
    is_on: bool,
    limit: i64,
    total: Tally,
}

impl Gauge {
    fn new(limit: Option<i64>) -> Self {
        Self { is_on: limit.is_some(), limit: limit.unwrap_or(OFF), total: Tally::default() }
    }

    #[inline(always)]
    fn kept(&self) -> Option<&Tally> {
        self.is_on.then_some(&self.total)
    }

    #[inline(always)]
    fn add(&self, change: i64) {
        self.kept().into_iter().for_each(|total| total.add(change));
    }

    #[inline(always)]
    fn take(&self, more: i64) -> Result<(), i64> {
        self.kept().map_or(Ok(()), |total| total.take(more, self.limit))
    }
}

/// Which position limit binds an order in one account.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PositionRule {
    Limit,
    /// The instrument has a limit of its own, in place of the firm's.
    Replaced,
    ReduceOnly,
}

/// What an account needs beside its table.
pub(super) struct Plan<'a> {
    pub scope: Scope,
    pub index: u32,
    pub instruments: usize,
    pub seats: &'a Seats,
    pub restricted: Box<[u32]>,
    pub reduce_only: bool,
    pub previous: Option<&'a Account>,
}

impl Account {
    pub fn new(table: &Table, plan: Plan<'_>) -> Self {
        let rows = |needed: bool| match (needed, plan.scope) {
            (false, _) => 0,
            (true, Scope::Instrument) => 1,
            (true, _) => plan.instruments,
        };
        let loss_restricts = table.max_loss.is_some() && !can_halt(plan.scope);
        let max_loss = table.max_loss.map_or(OFF, Amount::paise);
        let as_strict = plan.previous.filter(|previous| previous.gauges.loss_paise.limit <= max_loss);
        let reads_positions = table.max_position.is_some() || plan.reduce_only || loss_restricts;
        let seats = (reads_positions && plan.scope == Scope::Firm).then(|| plan.seats.clone());
        Self {
            scope: plan.scope,
            strategy: (plan.scope == Scope::Strategy).then_some(plan.index as u8),
            max_order_qty: table.max_order_qty.unwrap_or(OFF),
            max_order_paise: table.max_order_value.map_or(OFF, Amount::paise),
            collar: table.collar_percent,
            bounds: Bounds::new(table.max_order_value.map_or(OFF, Amount::paise), table.collar_percent),
            exempt_band: table.order_to_trade_band_percent,
            gauges: CachePadded::new(Gauges {
                open_paise: Gauge::new(table.max_open_value.map(Amount::paise)),
                open_orders: Gauge::new(table.max_open_orders),
                turnover_paise: Gauge::new(table.max_turnover.map(Amount::paise)),
                loss_paise: Gauge::new(table.max_loss.map(Amount::paise)),
            }),
            row_mask: if plan.scope == Scope::Instrument { 0 } else { u32::MAX },
            max_position: table.max_position.unwrap_or(OFF),
            positions: touched(seats.as_ref().map_or(rows(reads_positions), Seats::len), Default::default),
            seats,
            realised: table.max_loss.map(|_| Mutex::new(Realised::new(rows(true)))),
            known_loss_paise: as_strict.map_or(0, |it| it.known_loss_paise.max(it.excess_loss().unwrap_or(0))),
            conduct: Conduct::new(table, plan.previous.map(|account| &account.conduct)),
            restricted: plan.restricted,
        }
    }

    /// Whether it has any limit on one order.
    pub fn limits_orders(&self) -> bool {
        self.max_order_qty.min(self.max_order_paise) != OFF || self.collar.is_some() || !self.restricted.is_empty()
    }

    #[inline]
    pub fn restricts(&self, instrument: u32) -> bool {
        self.restricted.binary_search(&instrument).is_ok()
    }

    /// The two sides of an instrument's position, if they are counted.
    #[inline]
    pub fn position(&self, instrument: u32) -> Option<&[Tally; 2]> {
        self.sides(instrument, Seats::take)
    }

    #[inline]
    fn sides(&self, instrument: u32, seat: impl Fn(&Seats, u32) -> Option<u32>) -> Option<&[Tally; 2]> {
        self.positions.get(match &self.seats {
            Some(seats) => seat(seats, instrument)? as usize,
            None => self.row(instrument),
        })
    }

    /// How long, and how short, the position would be if every open order on that side filled.
    #[inline]
    pub fn reach(&self, instrument: u32) -> [i64; 2] {
        self.sides(instrument, Seats::find).map_or([0; 2], |sides| sides.each_ref().map(Tally::get))
    }

    /// The limit and the total of its open value, open orders, turnover and loss, where each is limited.
    pub fn gauges(&self) -> [Option<(i64, i64)>; 4] {
        let Gauges { open_paise, open_orders, turnover_paise, loss_paise } = &*self.gauges;
        [open_paise, open_orders, turnover_paise, loss_paise].map(|it| it.is_on.then(|| (it.limit, it.total.get())))
    }

    /// Whether open orders count in it.
    pub fn counts_orders(&self) -> bool {
        self.gauges()[..3] != [None; 3] || !self.positions.is_empty()
    }

    #[inline]
    pub fn over(&self, reason: Reason, limit: i64, would_be: i64) -> Refusal {
        Refusal::over(reason, Some(self.scope), limit, would_be)
    }

    pub fn trip(&self, cause: Refusal) -> Trip {
        Trip { strategy: self.strategy, cause }
    }

    /// Takes all of `more` or none of it.
    #[inline(always)]
    pub fn reserve(&self, instrument: u32, side: Side, more: Exposure, rule: PositionRule) -> Result<(), Refusal> {
        let Gauges { open_paise, open_orders, turnover_paise, .. } = &*self.gauges;
        let position = self.position(instrument).map(|sides| &sides[side_index(side)]);
        let (taken, would_be) = 'refused: {
            macro_rules! take {
                ($taken:literal, $attempt:expr) => {
                    if let Err(would_be) = $attempt {
                        break 'refused ($taken, would_be);
                    }
                };
            }
            take!(0, open_paise.take(more.paise));
            take!(1, position.map_or(Ok(()), |it| it.take(more.qty, self.position_limit(rule))));
            take!(2, open_orders.take(more.orders.into()));
            take!(3, turnover_paise.take(more.paise));
            return Ok(());
        };
        Err(self.give_back(position, more, rule, taken, would_be))
    }

    /// Undoes the first `taken` steps of [`reserve`](Self::reserve), and says why the next failed.
    #[cold]
    #[inline(never)]
    fn give_back(
        &self,
        position: Option<&Tally>,
        more: Exposure,
        rule: PositionRule,
        taken: usize,
        would_be: i64,
    ) -> Refusal {
        let Gauges { open_paise, open_orders, turnover_paise, .. } = &*self.gauges;
        let position_reason = if rule == PositionRule::ReduceOnly { Reason::ReduceOnly } else { Reason::MaxPosition };
        let steps = [
            (open_paise.kept(), more.paise, Reason::MaxOpenValue, open_paise.limit),
            (position, more.qty, position_reason, self.position_limit(rule)),
            (open_orders.kept(), more.orders.into(), Reason::MaxOpenOrders, open_orders.limit),
            (turnover_paise.kept(), more.paise, Reason::MaxTurnover, turnover_paise.limit),
        ];
        for (total, more, ..) in &steps[..taken] {
            total.iter().for_each(|total| total.add(more.wrapping_neg()));
        }
        match (steps[taken], self.restricting_loss()) {
            ((.., Reason::MaxPosition, _), Some(loss)) => self.over_loss(loss),
            ((.., reason, limit), _) => self.over(reason, limit, would_be),
        }
    }

    #[inline(always)]
    fn position_limit(&self, rule: PositionRule) -> i64 {
        match rule {
            PositionRule::Limit if self.restricting_loss().is_none() => self.max_position,
            PositionRule::Limit | PositionRule::ReduceOnly => 0,
            PositionRule::Replaced => OFF,
        }
    }

    /// A client or an instrument cannot be halted. Past its loss limit it may only reduce.
    #[inline(always)]
    fn restricting_loss(&self) -> Option<i64> {
        self.excess_loss().filter(|_| !can_halt(self.scope))
    }

    #[inline(always)]
    pub fn force(&self, instrument: u32, side: Side, change: Exposure) {
        self.gauges.open_paise.add(change.paise);
        if let Some(position) = self.position(instrument) {
            position[side_index(side)].add(change.qty);
        }
        self.gauges.open_orders.add(change.orders.into());
        self.gauges.turnover_paise.add(change.paise);
    }

    /// Moves a position, and adds to the turnover.
    #[inline]
    pub fn hold(&self, instrument: u32, net_qty: i64, turnover_paise: i64) {
        if self.gauges.turnover_paise.is_on {
            self.gauges.turnover_paise.total.add_capped(turnover_paise);
        }
        if let Some([long, short]) = self.position(instrument) {
            long.add(net_qty);
            short.add(net_qty.wrapping_neg());
        }
    }

    /// Counts a trade in the realised loss, which no check sees until [`show_loss`](Self::show_loss).
    pub fn realise(&self, instrument: u32, qty: i64, price_raw: i64, multiplier: Multiplier) {
        if let Some(realised) = &self.realised {
            lock(realised).trade(self.row(instrument), qty, price_raw, multiplier);
        }
    }

    pub fn forget_trades(&self) {
        self.realised.iter().for_each(|realised| lock(realised).clear());
    }

    /// Trips if the loss has grown, and is past the limit.
    pub fn show_loss(&self) -> Option<Trip> {
        let loss_paise = lock(self.realised.as_ref()?).loss_paise();
        if self.gauges.loss_paise.total.set(loss_paise) < loss_paise { self.loss_trip() } else { None }
    }

    pub fn has_loss_limit(&self) -> bool {
        self.gauges.loss_paise.is_on
    }

    /// A change of rules must not undo a person's decision to resume, or to reduce only.
    pub fn new_loss_trip(&self) -> Option<Trip> {
        self.loss_trip().filter(|_| self.excess_loss() > Some(self.known_loss_paise))
    }

    fn loss_trip(&self) -> Option<Trip> {
        self.excess_loss().filter(|_| can_halt(self.scope)).map(|loss| self.trip(self.over_loss(loss)))
    }

    #[inline]
    fn excess_loss(&self) -> Option<i64> {
        let Gauge { limit, total, .. } = &self.gauges.loss_paise;
        Some(total.get()).filter(|loss| loss > limit)
    }

    fn over_loss(&self, loss: i64) -> Refusal {
        self.over(Reason::MaxLoss, self.gauges.loss_paise.limit, loss)
    }

    #[inline]
    fn row(&self, instrument: u32) -> usize {
        (instrument & self.row_mask) as usize
    }
}

#[cfg(feature = "internal")]
impl super::Rules {
    /// Shows each total that a scope keeps: the limit that reads it, and for a position its instrument and side.
    pub fn totals(&self, scope: Scope, index: u32, mut show: impl FnMut(Reason, Option<(u32, Side)>, i64)) {
        let Some(account @ Account { gauges, positions, .. }) = self.account(scope, index) else { return };
        let limits = [Reason::MaxOpenValue, Reason::MaxOpenOrders, Reason::MaxTurnover];
        let gauges = limits.into_iter().zip([&gauges.open_paise, &gauges.open_orders, &gauges.turnover_paise]);
        gauges.filter(|(_, gauge)| gauge.is_on).for_each(|(limit, gauge)| show(limit, None, gauge.total.get()));
        for row in (0..positions.len().min(self.instruments.len())).map(|row| row as u32) {
            for side in [Side::Buy, Side::Sell] {
                show(Reason::MaxPosition, Some((row, side)), account.reach(row)[side_index(side)]);
            }
        }
    }
}

fn can_halt(scope: Scope) -> bool {
    matches!(scope, Scope::Firm | Scope::Strategy)
}

#[inline]
pub(super) fn side_index(side: Side) -> usize {
    usize::from(side == Side::Sell)
}
