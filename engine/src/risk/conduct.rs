//! Limits on behaviour over time: message rate, order-to-trade ratio, and the signs of a runaway algorithm.
//!
//! Every `now_ns` is from one monotonic clock that all sessions share.

use std::sync::Arc;

use boltline_market::Side;

use super::account::Account;
use super::references::is_within;
use super::repeats::{Repeat, Repeats, Terms};
use super::table::{Rate, Ratio, Table};
use super::tally::Tally;
use super::windows::Window;
use super::{Admitted, Counters, Denied, Owner, Rules, Trip};
use crate::client::Client;
use crate::command::NO_PRICE;
use crate::refusal::{Reason, Refusal, Scope};

/// One account's conduct limits. The windows are shared with earlier rules, so that a reload does not empty them.
pub(super) struct Conduct {
    messages: Option<Arc<Window>>,
    ratio: Option<Arc<OrderToTrade>>,
    identical: Option<Arc<Repeats>>,
    rejects: Option<Arc<Window>>,
    executions: Option<Arc<Window>>,
    unfilled_iocs: Option<Arc<Window>>,
}

/// Picks one of an account's windows.
type Pick = fn(&Conduct) -> &Option<Arc<Window>>;

impl Conduct {
    pub fn new(table: &Table, previous: Option<&Self>) -> Self {
        let window = |rate: Option<Rate>, pick: Pick| Some(carried(rate?, previous.and_then(|old| pick(old).as_ref())));
        Self {
            messages: window(table.max_messages, |old| &old.messages),
            ratio: table.max_order_to_trade.map(|limit| {
                let earlier = previous.and_then(|old| old.ratio.as_ref());
                let warned = Tally::new(earlier.filter(|old| old.limit == limit).map_or(0, |old| old.warned.get()));
                let (orders, trades) = Default::default();
                Arc::new(OrderToTrade { limit, orders, trades, quiet_below: Tally::new(0), warned })
            }),
            identical: table.max_identical_orders.map(|rate| {
                let earlier = previous.and_then(|old| old.identical.as_ref());
                let same = earlier.filter(|old| old.shape() == rate.shape()).cloned();
                same.unwrap_or_else(|| Arc::new(Repeats::new(rate.shape(), earlier.map(Arc::as_ref))))
            }),
            rejects: window(table.max_rejects, |old| &old.rejects),
            executions: window(table.max_executions, |old| &old.executions),
            unfilled_iocs: window(table.max_unfilled_iocs, |old| &old.unfilled_iocs),
        }
    }

    pub fn order_to_trade(&self) -> Option<i64> {
        let ratio = self.ratio.as_ref()?;
        Some(ratio.orders.get().unsigned_abs().div_ceil(ratio.trades.get().max(1).unsigned_abs()).cast_signed())
    }

    fn runaways(&self) -> impl Iterator<Item = &Arc<Window>> {
        [&self.rejects, &self.executions, &self.unfilled_iocs].into_iter().flatten()
    }

    fn forgive(&self) {
        self.runaways().for_each(|window| window.clear());
        self.identical.iter().for_each(|repeats| repeats.clear());
    }
}

fn carried(rate: Rate, earlier: Option<&Arc<Window>>) -> Arc<Window> {
    if let Some(same) = earlier.filter(|earlier| earlier.shape() == rate.shape()) {
        return same.clone();
    }
    Arc::new(Window::new(rate.shape(), earlier.map(Arc::as_ref)))
}

/// The refusal for one event more than a window of this shape may hold.
#[cold]
fn one_too_many(account: &Account, reason: Reason, (count, _): (usize, u64)) -> Refusal {
    account.over(reason, count as i64, count as i64 + 1)
}

#[cold]
fn deny_repeat((repeats, account): &(Arc<Repeats>, Arc<Account>), repeat: Repeat) -> Denied {
    if repeat == Repeat::NoRoom {
        return Refusal::from(Reason::Capacity).into();
    }
    let refusal = one_too_many(account, Reason::MaxIdenticalOrders, repeats.shape());
    Denied { refusal, trip: Some(account.trip(refusal)) }
}

struct OrderToTrade {
    limit: Ratio,
    orders: Tally,
    trades: Tally,
    /// With fewer orders than this there is neither a warning nor a refusal to give. It may be too low.
    quiet_below: Tally,
    warned: Tally,
}

impl OrderToTrade {
    /// Whether one more order would make the ratio exceed `level`. No trade at all counts as one.
    fn would_pass(&self, level: i64) -> bool {
        self.orders.get() >= level.saturating_mul(self.trades.get().max(1))
    }

    fn is_exhausted(&self) -> bool {
        self.orders.get() >= self.limit.after_orders && self.would_pass(self.limit.ratio)
    }

    /// Says so once.
    fn must_warn(&self) -> bool {
        let must_warn = self.would_pass(self.limit.warn_at()) && self.warned.get() == 0;
        self.warned.add(must_warn.into());
        let level = if self.warned.get() == 0 { self.limit.warn_at() } else { self.limit.ratio };
        self.quiet_below.set(level.saturating_mul(self.trades.get().max(1)));
        must_warn
    }

    #[cold]
    fn with_one_more(&self, account: &Account) -> Refusal {
        // One more order, divided by the trades and rounded up.
        let ratio = (self.orders.get() / self.trades.get().max(1)).saturating_add(1);
        account.over(Reason::MaxOrderToTrade, self.limit.ratio, ratio)
    }
}

/// An order, a replace or a request of many parts, as the conduct limits see it.
#[derive(Clone, Copy)]
pub(crate) struct Message {
    pub instrument: u32,
    pub side: Side,
    pub qty: i32,
    /// [`NO_PRICE`] counts as the reference price.
    pub price_raw: i64,
    /// It enters an order, and so may be identical to others.
    pub is_new: bool,
    /// It is the whole of its request, and so may be an exit.
    pub is_alone: bool,
}

impl Message {
    #[inline(always)]
    fn terms(&self, client: Client) -> Terms {
        let word = u64::from(self.instrument) << 32 | u64::from(self.qty.cast_unsigned() << 1) | self.side as u64;
        [word.cast_signed(), self.price_raw, client.number().into()]
    }

    /// Its quantity has been reserved.
    #[cold]
    fn is_exit(self, rules: &Rules, owner: Owner) -> bool {
        self.is_alone && rules.is_exit(owner, self.instrument, self.side, 0)
    }

    /// An order is chargeable unless it is known to be near the reference price.
    #[inline(always)]
    fn is_chargeable(&self, rules: &Rules) -> bool {
        let row = &rules.rows[self.instrument as usize];
        let Some(reference) = row.given.reference().filter(|_| row.exempt_band >= 0) else { return true };
        self.price_raw != NO_PRICE
            && !is_within(self.price_raw, reference, row.exempt_band)
            && !(self.price_raw.abs_diff(reference) <= rules.option_exempt_floor_raw.unsigned_abs()
                && self.has_a_floor(rules))
    }

    #[inline(always)]
    fn is_exempt_by_phase(&self, rules: &Rules) -> bool {
        !rules.markets.is_empty() && rules.is_in_closing_auction(self.instrument)
    }

    #[cold]
    fn has_a_floor(self, rules: &Rules) -> bool {
        rules.option_exempt_floor_raw > 0 && rules.instruments.at(self.instrument).option_type().is_some()
    }
}

/// Counters of one kind, each with its account. The firm's comes first.
type Entries<T> = Box<[(Arc<T>, Arc<Account>)]>;

/// The conduct limits that one owner's requests count in.
pub(super) struct ConductPlan {
    is_set: bool,
    messages: Entries<Window>,
    ratios: Entries<OrderToTrade>,
    identical: Entries<Repeats>,
    rejects: Entries<Window>,
    executions: Entries<Window>,
    unfilled_iocs: Entries<Window>,
}

impl ConductPlan {
    pub fn new(owners: &[&Arc<Account>]) -> Self {
        fn entries<T>(owners: &[&Arc<Account>], pick: fn(&Conduct) -> &Option<Arc<T>>) -> Entries<T> {
            owners.iter().filter_map(|&account| Some((pick(&account.conduct).clone()?, account.clone()))).collect()
        }
        let (messages, ratios) = (entries(owners, |it| &it.messages), entries(owners, |it| &it.ratio));
        let identical = entries(owners, |it| &it.identical);
        Self {
            is_set: messages.len() + ratios.len() + identical.len() > 0,
            messages,
            ratios,
            identical,
            rejects: entries(owners, |it| &it.rejects),
            executions: entries(owners, |it| &it.executions),
            unfilled_iocs: entries(owners, |it| &it.unfilled_iocs),
        }
    }

    #[inline(always)]
    pub fn admit(&self, rules: &Rules, owner: Owner, message: Message, now_ns: u64) -> Result<Admitted, Denied> {
        if !self.is_set {
            return Ok(Admitted::default());
        }
        // Look at every scope before counting in any, lest a strategy at its own limit use up the firm's.
        for (window, account) in &self.messages {
            if window.is_full(now_ns) {
                return Err(one_too_many(account, Reason::MaxMessages, window.shape()).into());
            }
        }
        let chargeable = !self.ratios.is_empty() && message.is_chargeable(rules) && !message.is_exempt_by_phase(rules);
        let is_near = chargeable && self.is_near_a_ratio();
        if is_near
            && let Some((ratio, account)) = self.ratios.iter().find(|(ratio, _)| ratio.is_exhausted())
            && !message.is_exit(rules, owner)
        {
            return Err(ratio.with_one_more(account).into());
        }
        if message.is_new {
            let (terms, mut over) = (message.terms(owner.client), None);
            for entry in &self.identical {
                let repeat = entry.0.record(terms, now_ns);
                if repeat != Repeat::Allowed && (repeat == Repeat::TooMany || !message.is_exit(rules, owner)) {
                    std::hint::cold_path();
                    over = over.or(Some((entry, repeat)));
                }
            }
            if let Some((entry, repeat)) = over {
                return Err(deny_repeat(entry, repeat));
            }
        }
        self.count_message(now_ns);
        let warning = if is_near { self.warning() } else { None };
        for (ratio, _) in if chargeable { &self.ratios[..] } else { &[] } {
            ratio.orders.add(1);
        }
        Ok(Admitted { chargeable, warning })
    }

    pub fn message_windows(&self) -> impl Iterator<Item = &Window> {
        self.messages.iter().map(|(window, _)| &**window)
    }

    #[inline(always)]
    fn is_near_a_ratio(&self) -> bool {
        let mut is_near = false;
        for (ratio, _) in &self.ratios {
            is_near |= ratio.orders.get() >= ratio.quiet_below.get();
        }
        is_near
    }

    #[inline(always)]
    fn count_message(&self, now_ns: u64) {
        for (window, _) in &self.messages {
            window.record(now_ns);
        }
    }

    #[cold]
    fn warning(&self) -> Option<Refusal> {
        self.ratios.iter().find(|(ratio, _)| ratio.must_warn()).map(|(ratio, account)| ratio.with_one_more(account))
    }
}

impl From<Refusal> for Denied {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, trip: None }
    }
}

impl Counters<'_> {
    /// Reads the windows and the ratios, to bring them into the cache.
    pub fn warm_up(&self) {
        let conduct = &self.plan().conduct;
        std::hint::black_box((
            conduct.messages.iter().any(|(window, _)| window.is_full(u64::MAX)),
            conduct.is_near_a_ratio(),
        ));
    }

    /// A cancel uses up the message rate, but is never refused.
    pub fn note_cancel(&mut self, now_ns: u64) {
        self.plan().conduct.count_message(now_ns);
    }

    pub fn note_reject(&mut self, now_ns: u64) -> Option<Trip> {
        note(&self.plan().conduct.rejects, Reason::MaxRejects, now_ns)
    }

    /// Counts a live execution, also as a trade in the order-to-trade ratios.
    #[inline]
    pub fn note_execution(&mut self, now_ns: u64) -> Option<Trip> {
        self.count_conduct(0, 1);
        note(&self.plan().conduct.executions, Reason::MaxExecutions, now_ns)
    }

    /// Counts an execution from before a restart in the windows alone.
    pub(super) fn restore_execution(&mut self, time_ns: u64) {
        note(&self.plan().conduct.executions, Reason::MaxExecutions, time_ns);
    }

    /// Counts an order from before a restart among the identical orders alone.
    pub(super) fn restore_identical(&mut self, message: Message, client: Client, time_ns: u64) {
        self.plan()
            .conduct
            .identical
            .iter()
            .for_each(|(repeats, _)| _ = repeats.record(message.terms(client), time_ns));
    }

    pub fn note_unfilled_ioc(&mut self, now_ns: u64) -> Option<Trip> {
        note(&self.plan().conduct.unfilled_iocs, Reason::MaxUnfilledIocs, now_ns)
    }

    /// Adds to the order-to-trade ratios. New rules start them at nothing, and each session adds its day so far.
    #[inline]
    pub fn count_conduct(&mut self, chargeable: i64, trades: i64) {
        for (ratio, _) in &self.plan().conduct.ratios {
            ratio.orders.add(chargeable);
            ratio.trades.add(trades);
        }
    }
}

impl Rules {
    /// Empties one strategy's runaway windows, or everyone's, so that a resumed strategy starts afresh.
    pub fn forgive(&self, strategy: Option<u8>) {
        let forgive = |account: &Account| account.conduct.forgive();
        match strategy {
            Some(strategy) => self.account(Scope::Strategy, strategy.into()).into_iter().for_each(forgive),
            None => self.firm_and_strategies().for_each(forgive),
        }
    }

    /// Makes room ahead of need in the tables that grow. It takes no lock, and is for a cold thread to call every few
    /// milliseconds.
    pub fn prepare_growth(&self) {
        self.stocks.iter().for_each(|stock| _ = stock.refill());
        self.firm_and_strategies().flat_map(|account| &account.conduct.identical).for_each(|it| it.prepare_growth());
    }

    fn firm_and_strategies(&self) -> impl Iterator<Item = &Account> {
        std::iter::once(&*self.firm).chain(self.strategies.iter().flat_map(Option::as_deref))
    }
}

/// Counts an event in every window, and trips the widest account whose limit it passed.
#[inline]
fn note(windows: &Entries<Window>, reason: Reason, now_ns: u64) -> Option<Trip> {
    let over = windows.iter().rev().fold(None, |first, entry| if entry.0.record(now_ns) { Some(entry) } else { first });
    over.map(|(window, account)| account.trip(one_too_many(account, reason, window.shape())))
}
