//! The cumulative limits: what open orders reserve in every scope and group, and what executions add.

use std::sync::MutexGuard;

use boltline_market::Side;

use super::account::{OFF, Standing};
use super::conduct::Message;
use super::crossing::Book;
use super::groups::Sums;
use super::rows::Plan;
use super::value::paise_away;
use super::{Admitted, Denied, Exposure, Owner, ReduceOnly, Resting, Rules, Volume};
use crate::refusal::{Reason, Refusal, Scope};
use crate::sync::lock;

/// An order, a leg, a side of a quote, or what a replace adds to an order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub instrument: u32,
    pub side: Side,
    pub exposure: Exposure,
    /// The furthest price at which it could trade on arrival, if other orders are to be kept from crossing it.
    pub price_raw: Option<i64>,
    /// It cannot rest.
    pub is_ioc: bool,
}

impl Part {
    pub const NOTHING: Self = Self {
        instrument: 0,
        side: Side::Buy,
        exposure: Exposure { orders: 0, qty: 0, paise: 0 },
        price_raw: None,
        is_ioc: false,
    };

    #[inline(always)]
    fn book(&self, owner: Owner) -> Book {
        Book { client: owner.client, instrument: self.instrument, side: self.side, is_ioc: self.is_ioc }
    }
}

/// What a request is judged by, beside its parts.
#[derive(Clone, Copy)]
pub(crate) struct Circumstances<'a> {
    pub reduce_only: ReduceOnly,
    pub now_ns: u64,
    pub resting: &'a Resting,
    /// The slot of the order on one side of an instrument that the request takes out of the book.
    pub replaced: &'a dyn Fn(u32, Side) -> Option<u32>,
}

/// Every counter of one set of rules, locked for one owner's request.
///
/// One lock costs less than an atomic instruction for each of some thirty counters, and makes a request's check one step:
/// two sessions cannot pass a limit together, and a refused request never stands in another's way. It is held for the
/// arithmetic alone, and never across a system call.
pub(crate) struct Counters<'a> {
    rules: &'a Rules,
    owner: Owner,
    plan: &'a Plan,
    sums: MutexGuard<'a, Sums>,
    is_quote: bool,
}

impl Rules {
    #[inline(always)]
    pub fn counters(&self, owner: Owner) -> Counters<'_> {
        Counters { rules: self, owner, plan: self.plan(owner), sums: lock(&self.sums), is_quote: false }
    }

    /// What a quantity of an instrument comes to in positions: itself, or its legs.
    pub(super) fn in_legs(&self, instrument: u32, side: Side) -> impl Iterator<Item = (u32, Side, i64)> + Clone {
        let legs = self.instruments.leg_indexes(instrument);
        let way = move |bought: Side| if side == Side::Buy { bought } else { bought.opposite() };
        let itself = legs.is_empty().then_some((instrument, side, 1));
        itself.into_iter().chain(legs.iter().map(move |&(leg, bought, ratio)| (leg, way(bought), ratio.into())))
    }

    /// A complex order's value counts on its own instrument, and its quantity on those of its legs.
    fn shares(&self, Part { instrument, side, exposure, .. }: Part) -> impl Iterator<Item = (u32, Side, Exposure)> {
        let is_complex = !self.instruments.leg_indexes(instrument).is_empty();
        let legs = self.in_legs(instrument, side).filter(move |_| is_complex);
        let legs = legs.map(move |(leg, side, ratio)| (leg, side, Exposure::units(exposure.qty * ratio)));
        std::iter::once((instrument, side, Exposure { qty: if is_complex { 0 } else { exposure.qty }, ..exposure }))
            .chain(legs)
    }
}

impl Counters<'_> {
    /// Says whether what is to be reserved or released is sides of quotes, which a hedge may overlook.
    #[inline(always)]
    pub fn of_quotes(self, is_quote: bool) -> Self {
        Self { is_quote, ..self }
    }

    /// Takes all the parts of a request through the cumulative limits, self-crossing and the groups, or takes none. No
    /// part's exposure is negative.
    #[inline(always)]
    pub fn reserve(&mut self, parts: &[Part], at: Circumstances<'_>) -> Result<(), Refusal> {
        let (mut orders, mut paise, mut excess) = (0, 0, -1);
        for part in parts {
            (orders, paise) = (orders + part.exposure.orders, paise + part.exposure.paise);
            excess &= self.add_qty(part);
            if let Some(best_prices) = &self.rules.best_prices
                && let Some(price_raw) = part.price_raw
                && !best_prices.enter(at.resting.session, part.book(self.owner), price_raw)
            {
                excess = 0;
            }
            if self.rules.reference_max_age_ns > 0 && !self.rules.is_priced(part.instrument, at.now_ns) {
                excess = 0;
            }
        }
        for account in &self.plan.marked {
            excess &= account.marked.excess.get();
        }
        if excess & self.add_totals(orders, paise) < 0
            && at.reduce_only == ReduceOnly::No
            && self.sums.is_fresh(at.now_ns)
        {
            return Ok(());
        }
        // A copy, so that the order path need not keep it in memory.
        self.judge(parts, Circumstances { ..at })
    }

    /// Gives back what [`reserve`](Self::reserve) took, for a request that is not to be sent.
    #[cold]
    pub fn release(&mut self, parts: &[Part], resting: &Resting) {
        for part in parts {
            self.force(part.instrument, part.side, -part.exposure);
            resting.publish(self.rules, part.book(self.owner));
        }
    }

    /// Releases what an order held, or counts an order that is already out. Never refuses.
    #[inline(never)]
    pub fn force(&mut self, instrument: u32, side: Side, exposure: Exposure) {
        if (instrument as usize) < self.rules.rows.len() {
            self.add_totals(exposure.orders, exposure.paise);
            self.add_qty(&Part { instrument, side, exposure, ..Part::NOTHING });
        }
    }

    /// Counts an execution, or a total of them, in positions and turnover. Call it before releasing the part filled, so
    /// that no counter dips.
    pub fn traded(&mut self, instrument: u32, volume: Volume) {
        if instrument as usize >= self.rules.rows.len() {
            return;
        }
        let turnover_paise = paise_away(volume.turnover_raw, self.rules.multiplier(instrument));
        self.plan.accounts.iter().for_each(|it| it.hold(instrument as usize, volume.net_qty, turnover_paise));
        if let Some(own) = self.rules.account(Scope::Instrument, instrument) {
            own.hold(0, volume.net_qty, turnover_paise);
        }
        self.sums.hold(&self.rules.groups, instrument, volume);
        self.rules.positions.hold(self.owner, instrument, volume.net_qty);
        if let Some(marks) = &self.rules.marks {
            marks.hold(self.rules, &self.plan.marked, instrument, volume);
        }
    }

    /// Call it after [`traded`](Self::traded) for executions, and not for opening positions. If their strategy or client is
    /// not known, they count in the turnover and the `max_position` of every one that it could be.
    #[inline(always)]
    pub fn traded_unowned(&mut self, instrument: u32, volume: Volume) {
        if self.owner.strategy == Owner::NOBODY.strategy || self.owner.client == Owner::NOBODY.client {
            self.hold_unowned(instrument, volume);
        }
    }

    #[cold]
    fn hold_unowned(&mut self, instrument: u32, volume: Volume) {
        let (rules, owner) = (self.rules, self.owner);
        if instrument as usize >= rules.rows.len() {
            return;
        }
        let turnover_paise = paise_away(volume.turnover_raw, rules.multiplier(instrument));
        let strategies = rules.strategies.iter().filter(|_| owner.strategy == Owner::NOBODY.strategy);
        for account in strategies.flatten() {
            account.hold_unowned(instrument as usize, volume.net_qty, turnover_paise);
        }
        if owner.client == Owner::NOBODY.client {
            rules.positions.hold_unowned(instrument, volume.net_qty, turnover_paise);
        }
    }

    /// Counts an order or a replace in the conduct limits. It cannot be uncounted, so make this the last check.
    #[inline(always)]
    pub fn admit(&mut self, message: Message, now_ns: u64) -> Result<Admitted, Denied> {
        self.plan.conduct.admit(self.rules, self.owner, message, now_ns)
    }

    pub(super) fn plan(&self) -> &Plan {
        self.plan
    }

    /// This and [`add_qty`](Self::add_qty) give a negative number if every counter that they touch is within its limit.
    #[inline(always)]
    fn add_totals(&mut self, orders: i32, paise: i64) -> i64 {
        // What nobody owns is not in a client's own figures.
        let mut excess =
            if self.plan.client.is_some() && self.rules.positions.unowned_paise.get() != 0 { 0 } else { -1 };
        for account in &self.plan.accounts {
            excess &= account.add_totals(orders, paise);
        }
        excess
    }

    /// Counts a part in all but its owner's totals.
    #[inline(always)]
    fn add_qty(&mut self, part: &Part) -> i64 {
        match self.rules.rows.get(part.instrument as usize) {
            Some(row) if row.counts_elsewhere => self.add_shares(*part),
            Some(row) if part.exposure.qty != 0 => {
                self.add_reach(part.instrument, row.member, part.side, part.exposure.qty)
            }
            _ => -1,
        }
    }

    #[inline(always)]
    fn add_reach(&mut self, instrument: u32, member: u32, side: Side, qty: i64) -> i64 {
        if self.is_quote {
            self.sums.shift_quoted(member, side, qty);
        }
        let mut excess = self.sums.shift(member, side, qty);
        let reach = self.rules.positions.add(self.owner, instrument, side, qty);
        if let Some(client) = &self.plan.client {
            excess &= reach.wrapping_sub(client.position_bound.get());
        }
        for account in &self.plan.accounts {
            excess &= account.add_reach(instrument as usize, side, qty);
        }
        excess
    }

    #[inline(never)]
    fn add_shares(&mut self, part: Part) -> i64 {
        let (rules, mut excess) = (self.rules, -1);
        for (instrument, side, Exposure { orders, qty, paise }) in rules.shares(part) {
            let member = rules.rows[instrument as usize].member;
            excess &= self.add_reach(instrument, member, side, qty);
            self.sums.refresh_reducing(member, instrument);
            if let Some(own) = rules.account(Scope::Instrument, instrument) {
                excess &= own.add_totals(orders, paise) & own.add_reach(0, side, qty);
            }
        }
        excess
    }

    /// Decides on a request that has been added, and may be over a limit. The parts are added again one by one, so that
    /// a refusal gives the figure at which the limit was first passed.
    #[cold]
    #[inline(never)]
    fn judge(&mut self, parts: &[Part], at: Circumstances<'_>) -> Result<(), Refusal> {
        parts.iter().for_each(|part| self.force(part.instrument, part.side, -part.exposure));
        let (mut verdict, mut are_exits) = (Ok(()), true);
        for &part in parts {
            self.force(part.instrument, part.side, part.exposure);
            let is_exit = self.rules.is_exit(self.owner, part.instrument, part.side, 0);
            are_exits &= is_exit || part.exposure.qty == 0;
            verdict = verdict.and_then(|()| self.judge_part(part, is_exit, at));
        }
        let (rules, owner) = (self.rules, self.owner);
        self.sums.expire(rules, at.now_ns);
        let in_legs = parts.iter().flat_map(|&Part { instrument, side, exposure, .. }| {
            rules.in_legs(instrument, side).map(move |(leg, side, ratio)| (leg, side, exposure.qty * ratio))
        });
        // What does not close its owner's position may still hedge a group.
        let closes =
            in_legs.clone().all(|(leg, side, qty)| qty == 0 || self.reduces(leg, side, at.reduce_only).is_ok());
        let reduce_only = if closes { ReduceOnly::No } else { at.reduce_only };
        let verdict =
            verdict.and_then(|()| self.sums.judge(rules, owner, in_legs, reduce_only, self.is_quote, are_exits));
        verdict.inspect_err(|_| self.release(parts, at.resting))
    }

    fn judge_part(&self, part: Part, is_exit: bool, at: Circumstances<'_>) -> Result<(), Refusal> {
        let (rules, owner) = (self.rules, self.owner);
        let is_a_change = part.exposure != Exposure::default() || part.price_raw.is_some();
        let is_priced = |(leg, ..): (u32, Side, i64)| rules.is_priced(leg, at.now_ns);
        if rules.reference_max_age_ns > 0
            && is_a_change
            && !is_exit
            && !rules.in_legs(part.instrument, part.side).all(is_priced)
        {
            return Err(Reason::StalePrice.into());
        }
        for (instrument, side, more) in rules.shares(part) {
            // Only the firm's own client hedges the firm's groups.
            let may_hedge = rules.groups.has(instrument) && owner.client == rules.main_client;
            if more.qty > 0 && (!may_hedge || at.reduce_only == ReduceOnly::ExitOnly) {
                self.reduces(instrument, side, at.reduce_only)?;
            }
            let accounts @ [.., own] = rules.accounts(owner, instrument);
            for account in accounts.into_iter().flatten() {
                let standing = Standing {
                    reach: rules.reach_of(account, instrument, side),
                    unowned_paise: if account.scope == Scope::Client { rules.positions.unowned_paise.get() } else { 0 },
                    is_replaced: account.scope == Scope::Firm && own.is_some_and(|own| own.max_position != OFF),
                    is_exit,
                };
                account.judge(more, standing)?;
            }
        }
        let Some(price_raw) = part.price_raw else { return Ok(()) };
        at.resting.check(rules, part.book(owner), price_raw, (at.replaced)(part.instrument, part.side.opposite()))
    }

    /// The firm's reduce-only goes by the client's whole position, and a strategy's by its own part of that.
    fn reduces(&self, instrument: u32, side: Side, reduce_only: ReduceOnly) -> Result<(), Refusal> {
        let reaches = self.rules.positions.of_owner(self.owner, instrument, side);
        let passed =
            [Scope::Firm, Scope::Strategy].into_iter().zip(reaches).find(|it| reduce_only.binds(it.0) && it.1 > 0);
        passed.map_or(Ok(()), |(scope, reach)| Err(Refusal::over(Reason::ReduceOnly, Some(scope), 0, reach)))
    }
}

impl Rules {
    /// Whether the owner's open orders on one side, with `more_qty`, can only close its position.
    #[cold]
    pub fn is_exit(&self, owner: Owner, instrument: u32, side: Side, more_qty: i32) -> bool {
        self.in_legs(instrument, side).all(|(leg, side, ratio)| {
            self.positions.of_owner(owner, leg, side).iter().any(|&reach| reach <= -i64::from(more_qty) * ratio)
        })
    }
}

impl ReduceOnly {
    #[inline]
    pub(super) fn binds(self, scope: Scope) -> bool {
        matches!(
            (self, scope),
            (Self::Firm | Self::Both, Scope::Firm) | (Self::Strategy | Self::Both | Self::ExitOnly, Scope::Strategy)
        )
    }
}
