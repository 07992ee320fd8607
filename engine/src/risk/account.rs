//! The limits of one scope, with the counters that they read.

use std::sync::Arc;

use boltline_market::{Amount, Side};

use super::collars::Collar;
use super::conduct::Conduct;
use super::marks::MarkedLoss;
use super::table::{Percent, Table};
use super::tally::Tally;
use super::{Exposure, Trip, touched};
use crate::client::Client;
use crate::refusal::{Reason, Refusal, Scope};

/// The value of a limit that is not set.
pub(super) const OFF: i64 = i64::MAX;
/// Stands in for a limit that is off, and bounds a total that only grows. It is far from both zero and overflow.
const FAR: i64 = 1 << 62;

/// The firm, or one strategy, client or instrument.
#[repr(C, align(64))]
pub(super) struct Account {
    /// For open value, open orders and turnover: the total less its limit, less one. It is negative while within the limit.
    excess: [Tally; 3],
    /// One more than `max_position`, or less than any position while a loss lets the account only reduce.
    pub position_bound: Tally,
    /// By row and side: the net position on that side, plus that side's open orders and its part of `unowned`. Empty if
    /// nothing reads it, and for a client, whose are in [`Positions`](super::positions::Positions).
    positions: Box<[[Tally; 2]]>,
    limits: [i64; 3],
    pub scope: Scope,
    /// Which strategy, if it is one, and likewise which client.
    pub strategy: Option<u8>,
    pub client: Client,
    pub marked: MarkedLoss,
    pub max_order_qty: i64,
    pub max_order_paise: i64,
    pub collar: Collar,
    /// Orders this close to the reference price are left out of order-to-trade ratios.
    pub exempt_band: Option<Percent>,
    /// Instrument indexes, sorted.
    pub restricted: Arc<[u32]>,
    pub max_position: i64,
    /// These rules were built for it to be reduce-only.
    pub is_reducing: bool,
    max_loss_paise: i64,
    loss_paise: Tally,
    /// A loss that was already past a limit as strict under earlier rules, and so has had its halt.
    known_loss_paise: i64,
    /// Its place among the accounts that have a loss limit, unless it is a client's.
    pub realised: usize,
    pub conduct: Conduct,
    /// By row, the net position from executions that may be this account's, since their owner is not known. Empty unless
    /// it is a strategy whose positions are counted.
    unowned: Box<[Tally]>,
    /// It is the only strategy, or the only client, so there is nobody else whose they could be.
    is_alone: bool,
}

/// What an account needs beside its table.
pub(super) struct Context<'a> {
    pub scope: Scope,
    pub index: u32,
    pub client: Client,
    /// One for each instrument, or one alone for an instrument's own account.
    pub rows: usize,
    pub realised: usize,
    pub restricted: Arc<[u32]>,
    pub reduce_only: bool,
    pub is_alone: bool,
    pub previous: Option<&'a Account>,
}

impl Context<'_> {
    pub fn of(scope: Scope) -> Self {
        let (index, rows, realised, restricted, reduce_only, is_alone, previous) = Default::default();
        Self { scope, client: Client::NOBODY, index, rows, realised, restricted, reduce_only, is_alone, previous }
    }
}

/// What an account must be told to judge an order.
pub(super) struct Standing {
    /// Its reach on the order's side, and the same with the unowned position there.
    pub reach: [i64; 2],
    /// The value of the unowned executions, unless its turnover has them.
    pub unowned_paise: i64,
    /// The instrument has a position limit of its own, in place of this one.
    pub is_replaced: bool,
    /// The order can only close its owner's position.
    pub is_exit: bool,
}

impl Account {
    pub fn new(table: &Table, context: Context<'_>) -> Self {
        let Context { scope, previous, .. } = context;
        let paise = |limit: Option<Amount>| limit.map_or(OFF, Amount::paise);
        let max_loss_paise = paise(table.max_loss);
        let as_strict = previous.filter(|previous| previous.max_loss_paise <= max_loss_paise);
        let loss_restricts = table.max_loss.is_some() && !can_halt(scope);
        let reads_positions = table.max_position.is_some() || context.reduce_only || loss_restricts;
        let limits = [paise(table.max_open_value), table.max_open_orders.unwrap_or(OFF), paise(table.max_turnover)];
        let max_position = table.max_position.unwrap_or(OFF);
        let may_own_more = reads_positions && scope == Scope::Strategy;
        Self {
            is_alone: context.is_alone,
            unowned: touched(if may_own_more { context.rows } else { 0 }, Tally::default),
            excess: limits.map(|limit| Tally::new(-bound(limit))),
            position_bound: Tally::new(bound(max_position)),
            positions: touched(if reads_positions { context.rows } else { 0 }, Default::default),
            limits,
            scope,
            strategy: (scope == Scope::Strategy).then_some(context.index as u8),
            client: context.client,
            marked: MarkedLoss::new(paise(table.max_marked_loss)),
            max_order_qty: table.max_order_qty.unwrap_or(OFF),
            max_order_paise: paise(table.max_order_value),
            collar: Collar::of(table),
            exempt_band: table.order_to_trade_band_percent,
            restricted: context.restricted,
            max_position,
            is_reducing: context.reduce_only,
            max_loss_paise,
            loss_paise: Tally::default(),
            known_loss_paise: as_strict.map_or(0, |it| it.known_loss_paise.max(it.excess_loss().unwrap_or(0))),
            realised: context.realised,
            conduct: Conduct::new(table, previous.map(|account| &account.conduct)),
        }
    }

    pub fn restricts(&self, instrument: u32) -> bool {
        self.restricted.binary_search(&instrument).is_ok()
    }

    pub fn counts_positions(&self) -> bool {
        !self.positions.is_empty()
    }

    pub fn counts_orders(&self) -> bool {
        self.limits != [OFF; 3] || self.counts_positions()
    }

    #[inline]
    pub fn row(&self, instrument: u32) -> usize {
        if self.scope == Scope::Instrument { 0 } else { instrument as usize }
    }

    /// How long, and how short, the position would be if every open order on that side filled.
    pub fn reach(&self, instrument: u32) -> [i64; 2] {
        let (widest, unowned) = (self.widest_reach(instrument), self.unowned_sides(self.row(instrument)));
        [0, 1].map(|side| widest[side].wrapping_sub(unowned[side]))
    }

    /// The same, if the unowned position on each side were this account's.
    pub fn widest_reach(&self, instrument: u32) -> [i64; 2] {
        self.positions.get(self.row(instrument)).map_or([0; 2], |sides| sides.each_ref().map(Tally::get))
    }

    /// How long, and how short, the unowned position is. Neither is negative.
    fn unowned_sides(&self, row: usize) -> [i64; 2] {
        let net_qty = self.unowned.get(row).map_or(0, Tally::get);
        [net_qty.max(0), net_qty.saturating_neg().max(0)]
    }

    /// The limit and the total of its open value, open orders, turnover and loss, where each is limited.
    pub fn gauges(&self) -> [Option<(i64, i64)>; 4] {
        let total = |n: usize| (self.limits[n], self.excess[n].get().wrapping_add(bound(self.limits[n])));
        [total(0), total(1), total(2), (self.max_loss_paise, self.loss_paise.get())]
            .map(|gauge| Some(gauge).filter(|&(limit, _)| limit != OFF))
    }

    #[inline]
    pub fn over(&self, reason: Reason, limit: i64, would_be: i64) -> Refusal {
        Refusal::over(reason, Some(self.scope), limit, would_be)
    }

    pub fn trip(&self, cause: Refusal) -> Trip {
        Trip { strategy: self.strategy, cause }
    }

    /// Counts open orders in the totals. The result is negative if all of them are then within their limits.
    #[inline(always)]
    pub fn add_totals(&self, orders: i32, paise: i64) -> i64 {
        self.excess[0].add(paise) & self.excess[1].add(orders.into()) & self.excess[2].add(paise)
    }

    /// The same for one side of a position.
    #[inline(always)]
    pub fn add_reach(&self, row: usize, side: Side, qty: i64) -> i64 {
        let Some(sides) = self.positions.get(row) else { return -1 };
        sides[side_index(side)].add(qty).wrapping_sub(self.position_bound.get())
    }

    /// The first limit that is passed now that `more` has been added. What adds nothing to a total passes its limit, and
    /// an exit passes those on turnover and loss.
    pub fn judge(&self, more: Exposure, standing: Standing) -> Result<(), Refusal> {
        let Standing { reach: [own, widest], unowned_paise, is_replaced, is_exit } = standing;
        let [open_paise, open_orders, turnover_paise, _] = self.gauges();
        let check = |reason, more: i64, gauge: Option<(i64, i64)>| match gauge {
            Some((limit, total)) if more > 0 && total > limit => Err(self.over(reason, limit, total)),
            _ => Ok(()),
        };
        check(Reason::MaxOpenValue, more.paise, open_paise)?;
        if more.qty > 0 && !is_exit {
            // An instrument's position may be reduced by an owner who has none there.
            let adds = self.scope != Scope::Instrument || own > 0;
            let realised = self.restricting_loss().filter(|_| adds).map(|loss| self.over_loss(loss));
            realised.or(self.marked.refusal(self.scope)).map_or(Ok(()), Err)?;
        }
        // An order that only closes the account's own position is not held up by one that may be another's.
        let reach = if self.is_alone || own > 0 { widest } else { own };
        check(Reason::MaxPosition, more.qty, (!is_replaced).then_some((self.max_position, reach)))?;
        check(Reason::MaxOpenOrders, more.orders.into(), open_orders)?;
        let turnover_paise = turnover_paise.map(|(limit, total)| (limit, total.saturating_add(unowned_paise)));
        check(Reason::MaxTurnover, more.paise, turnover_paise.filter(|_| !is_exit))
    }

    /// Moves a position, and adds to the turnover.
    #[inline]
    pub fn hold(&self, row: usize, net_qty: i64, turnover_paise: i64) {
        self.excess[2].set(self.excess[2].get().saturating_add(turnover_paise).min(FAR));
        if let Some([long, short]) = self.positions.get(row) {
            long.add(net_qty);
            short.add(net_qty.wrapping_neg());
        }
    }

    /// Counts an execution that may be this account's.
    pub fn hold_unowned(&self, row: usize, net_qty: i64, turnover_paise: i64) {
        self.hold(row, 0, turnover_paise);
        let (Some(unowned), Some(sides)) = (self.unowned.get(row), self.positions.get(row)) else { return };
        let before = self.unowned_sides(row);
        unowned.add(net_qty);
        for ((side, before), after) in sides.iter().zip(before).zip(self.unowned_sides(row)) {
            side.add(after - before);
        }
    }

    /// Takes a new figure for the realised loss. Trips if it has grown, and is past the limit.
    #[inline]
    pub fn show_loss(&self, loss_paise: i64) -> Option<Trip> {
        let before_paise = self.loss_paise.get();
        self.loss_paise.set(loss_paise);
        if loss_paise.max(before_paise) <= self.max_loss_paise {
            return None;
        }
        self.position_bound.set(self.restricting_loss().map_or(bound(self.max_position), |_| -FAR));
        self.loss_trip().filter(|_| loss_paise > before_paise)
    }

    #[inline]
    pub fn has_loss_limit(&self) -> bool {
        self.max_loss_paise != OFF
    }

    /// A change of rules must not undo a person's decision to resume, or to reduce only.
    pub fn new_loss_trip(&self) -> Option<Trip> {
        self.loss_trip().filter(|_| self.excess_loss() > Some(self.known_loss_paise))
    }

    fn loss_trip(&self) -> Option<Trip> {
        self.excess_loss().filter(|_| can_halt(self.scope)).map(|loss| self.trip(self.over_loss(loss)))
    }

    /// A client or an instrument cannot be halted. Past its loss limit it may only reduce.
    fn restricting_loss(&self) -> Option<i64> {
        self.excess_loss().filter(|_| !can_halt(self.scope))
    }

    fn excess_loss(&self) -> Option<i64> {
        Some(self.loss_paise.get()).filter(|&loss| loss > self.max_loss_paise)
    }

    fn over_loss(&self, loss: i64) -> Refusal {
        self.over(Reason::MaxLoss, self.max_loss_paise, loss)
    }
}

#[cfg(feature = "internal")]
impl super::Rules {
    /// Shows each total that a scope keeps: the limit that reads it, and for a position its instrument and side.
    pub fn totals(&self, scope: Scope, index: u32, mut show: impl FnMut(Reason, Option<(u32, Side)>, i64)) {
        let client = self.clients.configured.get(index as usize).filter(|_| scope == Scope::Client);
        let account = client.map_or(self.account(scope, index), |&it| self.clients.account(it).map(Arc::as_ref));
        let Some(account) = account else { return };
        let limits = [Reason::MaxOpenValue, Reason::MaxOpenOrders, Reason::MaxTurnover];
        for (limit, gauge) in limits.into_iter().zip(account.gauges()) {
            gauge.into_iter().for_each(|(_, total)| show(limit, None, total));
        }
        let has_rows = client.is_some() && account.max_position != OFF;
        for row in 0..if has_rows { self.rows.len() } else { account.positions.len() } as u32 {
            for side in [Side::Buy, Side::Sell] {
                show(Reason::MaxPosition, Some((row, side)), self.reach_of(account, row, side)[0]);
            }
        }
    }
}

/// The least figure that is over a limit.
fn bound(limit: i64) -> i64 {
    limit.min(FAR) + 1
}

fn can_halt(scope: Scope) -> bool {
    matches!(scope, Scope::Firm | Scope::Strategy)
}

#[inline(always)]
pub(super) fn side_index(side: Side) -> usize {
    usize::from(side == Side::Sell)
}
