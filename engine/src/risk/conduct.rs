//! Limits on behaviour over time: message rate, order-to-trade ratio, and the signs of a runaway algorithm.
//!
//! Every `now_ns` is from one monotonic clock that all sessions share.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use boltline_market::Side;
use crossbeam_utils::CachePadded;

use super::account::Account;
use super::lockfree::{Tally, Window};
use super::table::{Rate, Ratio, Table};
use super::{Admitted, Denied, Owner, Rules, Trip};
use crate::refusal::{Reason, Refusal, Scope};

/// One account's conduct limits. The windows are shared with earlier rules, so that a reload does not empty them.
pub(super) struct Conduct {
    messages: Option<Arc<Window>>,
    ratio: Option<Box<CachePadded<OrderToTrade>>>,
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
                let warned = earlier.is_some_and(|old| old.limit == limit && old.warned.load(Relaxed)).into();
                Box::new(OrderToTrade { limit, orders: Tally::default(), trades: Tally::default(), warned }.into())
            }),
            identical: table.max_identical_orders.map(|rate| {
                let earlier = previous.and_then(|old| old.identical.clone()).filter(|old| old.shape() == rate.shape());
                earlier.unwrap_or_else(|| Arc::new(Repeats::new(rate.shape())))
            }),
            rejects: window(table.max_rejects, |old| &old.rejects),
            executions: window(table.max_executions, |old| &old.executions),
            unfilled_iocs: window(table.max_unfilled_iocs, |old| &old.unfilled_iocs),
        }
    }

    pub fn is_set(&self) -> bool {
        self.messages.is_some() || self.ratio.is_some() || self.identical.is_some() || self.runaways().count() > 0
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
    let (count, span_ns) = rate.shape();
    let window = Window::new(count, span_ns);
    earlier.into_iter().for_each(|earlier| window.inherit(earlier));
    Arc::new(window)
}

/// The refusal for one event more than a window of this shape may hold.
fn one_too_many(account: &Account, reason: Reason, (count, _): (usize, u64)) -> Refusal {
    account.over(reason, count as i64, count as i64 + 1)
}

struct OrderToTrade {
    limit: Ratio,
    orders: Tally,
    trades: Tally,
    warned: AtomicBool,
}

impl OrderToTrade {
    /// Whether one more order would make the ratio exceed `level`. No trade at all counts as one.
    fn would_pass(&self, level: i64) -> bool {
        self.orders.get() >= level.saturating_mul(self.trades.get().max(1))
    }

    fn is_exhausted(&self) -> bool {
        self.orders.get() >= self.limit.after_orders && self.would_pass(self.limit.ratio)
    }

    fn must_warn(&self) -> bool {
        self.would_pass(self.limit.warn_at()) && !self.warned.load(Relaxed) && !self.warned.swap(true, Relaxed)
    }

    #[cold]
    fn with_one_more(&self, account: &Account) -> Refusal {
        // One more order, divided by the trades and rounded up.
        let ratio = (self.orders.get() / self.trades.get().max(1)).saturating_add(1);
        account.over(Reason::MaxOrderToTrade, self.limit.ratio, ratio)
    }
}

/// Counts recent orders by their terms, in fixed room.
///
/// A bucket belongs to the last terms that hashed to it. Each order has a bucket in both halves of the table, and
/// its count is forgotten only if other orders have taken both. So the count can fall short, but is never too high.
struct Repeats(Box<[(AtomicU64, Window)]>);

impl Repeats {
    const HALF: usize = 512;
    /// A bucket's tag holds the length of its run in these bits, and the rest of the hash above them.
    const RUN: u64 = 0xfff;

    fn new((count, span_ns): (usize, u64)) -> Self {
        Self((0..2 * Self::HALF).map(|_| (AtomicU64::new(0), Window::new(count, span_ns))).collect())
    }

    fn shape(&self) -> (usize, u64) {
        self.0[0].1.shape()
    }

    /// Returns whether this order is one too many.
    fn record(&self, hash: u64, now_ns: u64) -> bool {
        let buckets = [hash as usize % Self::HALF, Self::HALF + (hash >> 32) as usize % Self::HALF];
        buckets.into_iter().fold(false, |over, at| {
            let (tag, window) = &self.0[at];
            let run_of = |tag: u64| if tag | Self::RUN == hash | Self::RUN { tag & Self::RUN } else { 0 };
            let extend = |tag| Some((hash & !Self::RUN) | (run_of(tag) + 1).min(Self::RUN));
            let (Ok(before) | Err(before)) = tag.fetch_update(Relaxed, Relaxed, extend);
            // Once the run is as long as the window, every time in the window is of this order.
            (window.record(now_ns) && run_of(before) >= window.shape().0 as u64) || over
        })
    }

    fn clear(&self) {
        self.0.iter().for_each(|(tag, _)| tag.store(0, Relaxed));
    }
}

fn hash_terms(instrument: u32, side: Side, qty: i32, price_raw: i64) -> u64 {
    let mix = |word: u64| {
        let product = u128::from(word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    let signed_qty = i64::from(qty) * side.sign();
    mix(mix(mix(u64::from(instrument) << 32 | u64::from(signed_qty as u32)) ^ price_raw as u64))
}

impl From<Refusal> for Denied {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, trip: None }
    }
}

impl Rules {
    /// Whether any call in this file can have an effect.
    #[inline]
    pub fn watches_conduct(&self) -> bool {
        self.watches_conduct
    }

    /// Counts an order or a replace that is about to be sent. It cannot be uncounted, so make this the last check.
    #[expect(clippy::too_many_arguments, reason = "an order's terms, which the caller holds in several shapes")]
    pub fn admit(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        qty: i32,
        price_raw: i64,
        is_new: bool,
        now_ns: u64,
    ) -> Result<Admitted, Denied> {
        let owners = self.owners(owner);
        let accounts = || owners.iter().flatten().copied();
        let rates = || accounts().filter_map(|account| Some((account, account.conduct.messages.as_ref()?)));
        let ratios = || accounts().filter_map(|account| Some((account, account.conduct.ratio.as_ref()?)));
        let too_fast =
            |(account, window): (_, &Arc<Window>)| one_too_many(account, Reason::MaxMessages, window.shape());

        // Look at every scope before counting in any, lest a strategy at its own limit use up the firm's.
        if let Some(full) = rates().find(|(_, window)| window.is_full(now_ns)) {
            return Err(too_fast(full).into());
        }
        let chargeable = ratios().next().is_some() && self.is_chargeable(instrument, price_raw);
        if chargeable && let Some((account, ratio)) = ratios().find(|(_, ratio)| ratio.is_exhausted()) {
            return Err(ratio.with_one_more(account).into());
        }
        if is_new
            && let Some(trip) = first_trip(accounts(), |account| {
                let repeats = account.conduct.identical.as_ref()?;
                let over = repeats.record(hash_terms(instrument, side, qty, price_raw), now_ns);
                over.then(|| one_too_many(account, Reason::MaxIdenticalOrders, repeats.shape()))
            })
        {
            return Err(Denied { refusal: trip.cause, trip: Some(trip) });
        }
        // Only a race with another session fails here. The firm's window is shared most, so it is taken last.
        if let Some(full) = rates().rev().find(|(_, window)| !window.try_record(now_ns)) {
            return Err(too_fast(full).into());
        }
        if !chargeable {
            return Ok(Admitted::default());
        }
        let warning =
            ratios().find(|(_, ratio)| ratio.must_warn()).map(|(account, ratio)| ratio.with_one_more(account));
        self.count_conduct(owner, 1, 0);
        Ok(Admitted { chargeable, warning })
    }

    /// A cancel uses up the message rate, but is never refused.
    pub fn note_cancel(&self, owner: Owner, now_ns: u64) {
        for window in self.owners(owner).iter().flatten().flat_map(|account| &account.conduct.messages) {
            window.record(now_ns);
        }
    }

    pub fn note_reject(&self, owner: Owner, now_ns: u64) -> Option<Trip> {
        self.note(owner, now_ns, Reason::MaxRejects, |conduct| &conduct.rejects)
    }

    /// Counts a live execution, also as a trade in the order-to-trade ratios.
    pub fn note_execution(&self, owner: Owner, now_ns: u64) -> Option<Trip> {
        self.count_conduct(owner, 0, 1);
        self.note(owner, now_ns, Reason::MaxExecutions, |conduct| &conduct.executions)
    }

    pub fn note_unfilled_ioc(&self, owner: Owner, now_ns: u64) -> Option<Trip> {
        self.note(owner, now_ns, Reason::MaxUnfilledIocs, |conduct| &conduct.unfilled_iocs)
    }

    /// Adds to the order-to-trade ratios. New rules start them at nothing, and each session adds its day so far.
    pub fn count_conduct(&self, owner: Owner, chargeable: i64, trades: i64) {
        for ratio in self.owners(owner).iter().flatten().flat_map(|account| &account.conduct.ratio) {
            ratio.orders.add(chargeable);
            ratio.trades.add(trades);
        }
    }

    /// Empties one strategy's runaway windows, or everyone's, so that a resumed strategy starts afresh.
    pub fn forgive(&self, strategy: Option<u8>) {
        let forgive = |account: &Account| account.conduct.forgive();
        match strategy {
            Some(strategy) => self.account(Scope::Strategy, strategy.into()).into_iter().for_each(forgive),
            None => {
                std::iter::once(&self.firm).chain(self.strategies.iter().flat_map(Option::as_deref)).for_each(forgive)
            }
        }
    }

    fn note(&self, owner: Owner, now_ns: u64, reason: Reason, pick: Pick) -> Option<Trip> {
        first_trip(self.owners(owner).into_iter().flatten(), |account| {
            let window = pick(&account.conduct).as_ref()?;
            window.record(now_ns).then(|| one_too_many(account, reason, window.shape()))
        })
    }

    /// An order is chargeable unless it is known to be near the reference price.
    fn is_chargeable(&self, instrument: u32, price_raw: i64) -> bool {
        let own = self.account(Scope::Instrument, instrument).and_then(|own| own.exempt_band);
        let option = || self.option_exempt_band.filter(|_| self.instruments.at(instrument).option_type().is_some());
        let band = own.or_else(option).or(self.firm.exempt_band);
        band.is_none_or(|band| !self.is_near_reference(instrument, price_raw, band))
    }
}

/// Counts an event in every account, and trips the widest whose limit it passed.
fn first_trip<'a>(
    accounts: impl Iterator<Item = &'a Account>,
    count: impl Fn(&Account) -> Option<Refusal>,
) -> Option<Trip> {
    accounts.fold(None, |first, account| first.or(count(account).map(|cause| account.trip(cause))))
}
