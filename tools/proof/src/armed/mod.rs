//! Armed orders: what the strategies arm, and the record by which each one's end is judged.

mod judge;

use std::collections::BTreeMap;
use std::time::Duration;

use boltline::{
    ArmedOrder, Book, Cmd, CorrectionCause, DisarmReason, Event, EventKind, Order, Phase, Qty, Side, TimeInForce,
    Trigger,
};
use boltline_sim::Action;

use crate::limits::Whose;
use crate::oracle::{Terms, everything_open, strategy_of};
use crate::plan::{MS, SPREAD, TICK_PAISE, paise, price};
use crate::requests::Draft;
use crate::strategy::{Life, Tracked};
use crate::trace::note;
use crate::world::{Move, World};
use crate::{Verdict, ensure};

/// Each with its weight. They are all in every run that arms orders.
pub const ARMS: &[(Move, usize)] = &[
    (("arm on a fill", World::arm_on_a_fill), 8),
    (("arm on the next order's fill", World::arm_and_place), 6),
    (("arm on a quote's fill", World::arm_on_a_quote), 6),
    (("arm on a price", World::arm_on_a_price), 14),
    (("fill a trigger", World::fill_a_trigger), 16),
    (("disarm", World::disarm), 4),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cause {
    Fill(u64),
    QuoteFill(u64, Side),
    Price { instrument: u64, side: Side, paise: i64, is_above: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    Fired { qty: i64 },
    Disarmed(DisarmReason),
}

#[derive(Clone, Copy, Debug)]
struct Arm {
    strategy: usize,
    draft: Draft,
    cause: Cause,
    ratio: Option<(i64, i64)>,
    lifetime_ns: Option<u64>,
    /// How many runs of the engine had ended when it was asked for.
    run: usize,
    /// The time and the session of its `Armed` event.
    armed: Option<(u64, usize)>,
    end: Option<(u64, End)>,
}

/// The best bid and offer, in paise.
type Best = [Option<i64>; 2];

/// An execution, as its strategy was told of it.
struct Execution {
    strategy: usize,
    cause: Cause,
    session: usize,
    time_ns: u64,
    qty: i64,
    /// A late correction may be of a fill or of a leg, and only a fill sets an order off.
    is_certain: bool,
}

/// Events are read late and out of order among sessions, so all is kept with its time and judged afterwards.
#[derive(Default)]
pub struct Arms {
    by_id: BTreeMap<u64, Arm>,
    executions: Vec<Execution>,
    /// By instrument, the best prices that an order could trade at, and from when the engine had them.
    prices: BTreeMap<u64, Vec<(u64, Best)>>,
    /// By strategy and session, the time of a `Ready` that no `Down` has followed.
    ready_ns: BTreeMap<(usize, usize), u64>,
    /// When a session that was ready went down.
    outages: Vec<(u64, usize)>,
    pub halts: Vec<(u64, Whose)>,
    /// When limits or modes were changed. Nothing is sent until every session has taken those up.
    pub changes_ns: Vec<u64>,
    /// Each step of a session.
    pub steps: Vec<(u64, usize)>,
    /// When each run of the engine ended.
    ends_ns: Vec<u64>,
}

impl Arms {
    pub fn saw_book(&mut self, now_ns: u64, book: &Book) {
        let is_trading = !book.is_stale() && book.phase() == Some(Phase::CONTINUOUS);
        let best = [book.bids(), book.offers()].map(|side| Some(paise(side.first().filter(|_| is_trading)?.price())));
        let prices = self.prices.entry(book.instrument().get()).or_default();
        if prices.last().is_none_or(|(_, last)| *last != best) {
            prices.push((now_ns, best));
        }
    }

    pub fn end_run(&mut self, now_ns: u64) {
        self.ends_ns.push(now_ns);
        self.prices.values_mut().for_each(|prices| prices.push((now_ns, [None; 2])));
    }

    /// An order is armed once, and ends once after that.
    pub fn hear(&mut self, strategy: usize, session: usize, event: &Event) -> Verdict {
        let time_ns = event.time_ns();
        let mut executed = |cause, qty: Qty, is_certain| {
            self.executions.push(Execution { strategy, cause, session, time_ns, qty: qty.get(), is_certain });
        };
        let (id, end) = match *event.kind() {
            EventKind::Armed { id, .. } => (id, None),
            EventKind::Fired { id, qty, .. } => (id, Some(End::Fired { qty: qty.get() })),
            EventKind::Disarmed { id, reason, .. } => (id, Some(End::Disarmed(reason))),
            ref other => {
                match *other {
                    EventKind::Fill { id, qty, .. } => executed(Cause::Fill(id), qty, true),
                    EventKind::Correction { id, qty, cause: CorrectionCause::Late, .. } => {
                        executed(Cause::Fill(id), qty, false)
                    }
                    EventKind::QuoteFill { instrument, side, qty, .. } => {
                        executed(Cause::QuoteFill(instrument.get(), side), qty, true);
                    }
                    EventKind::Ready { .. } => _ = self.ready_ns.insert((strategy, session), time_ns),
                    EventKind::Down { .. } => {
                        let is_one_run =
                            |ready_ns| !self.ends_ns.iter().any(|end_ns| (ready_ns..time_ns).contains(end_ns));
                        let was_ready = self.ready_ns.remove(&(strategy, session)).is_some_and(is_one_run);
                        self.outages.extend(was_ready.then_some((time_ns, session)));
                    }
                    _ => {}
                }
                return Ok(());
            }
        };
        let arm = self.by_id.get_mut(&id).ok_or_else(|| format!("nothing was armed for {event:?}"))?;
        ensure!(arm.end.is_none() && arm.armed.is_some() == end.is_some(), "{event:?} came for {arm:?}");
        arm.armed.get_or_insert((time_ns, session));
        arm.end = end.map(|end| (time_ns, end));
        Ok(())
    }

    /// Those that may be in force.
    fn waiting(&self) -> impl Iterator<Item = (u64, Arm)> {
        let is_waiting = |arm: &Arm| arm.end.is_none() && arm.run == self.ends_ns.len();
        self.by_id.iter().filter(move |(_, arm)| is_waiting(arm)).map(|(id, arm)| (*id, *arm))
    }
}

impl World {
    fn arm_on_a_fill(&mut self) -> Option<Verdict> {
        let (strategy, id, _) = self.own_order()?;
        self.arm(strategy, Cause::Fill(id))
    }

    fn arm_and_place(&mut self) -> Option<Verdict> {
        let (strategy, draft) = (self.anyone(), self.draft(None));
        let verdict = self.arm(strategy, Cause::Fill(self.last_id + 2))?;
        self.place_as(strategy, draft, draft.limit(), |order| order);
        Some(verdict)
    }

    fn arm_on_a_quote(&mut self) -> Option<Verdict> {
        let quotes = self.plan.sessions.iter().flat_map(|session| self.exchange.open_quotes(session.id));
        let quote = self.dice.any(quotes.filter(|quote| quote.instrument.get() != SPREAD.id))?;
        self.arm(strategy_of(&quote), Cause::QuoteFill(quote.instrument.get(), quote.side))
    }

    fn arm_on_a_price(&mut self) -> Option<Verdict> {
        self.plan.has_feed().then_some(())?;
        let (strategy, Draft { listing, side, paise, .. }) = (self.anyone(), self.draft(None));
        let is_above = self.dice.percent(70) == (side == Side::Buy);
        let paise = paise + side.sign() * TICK_PAISE * self.dice.within(0..=6);
        self.arm(strategy, Cause::Price { instrument: listing.id, side, paise, is_above })
    }

    /// The order is in any instrument, so its session need not be its trigger's.
    fn arm(&mut self, strategy: usize, cause: Cause) -> Option<Verdict> {
        let ((id, profile), mut draft) = (self.sender(strategy)?, self.draft(None));
        let has_ratio = !matches!(cause, Cause::Price { .. }) && self.dice.percent(60);
        let (ratio, lot) = (has_ratio.then(|| self.dice.pick(&[(1, 1), (1, 2), (2, 3), (1, 7)])), draft.listing.lot);
        draft.qty = if has_ratio { draft.qty.min(8 * lot) } else { draft.qty };
        let sizes = (if has_ratio { 1 } else { draft.qty / lot }..=draft.qty / lot).map(|lots| lots * lot);
        let all = Vec::from_iter(sizes.map(|qty| Terms { qty, ..draft.terms(strategy, true) }));
        self.oracle.expect_one_of(id, &all).then_some(())?;

        let order = Order::new(id, draft.listing.id, draft.side, Qty::new(draft.qty), draft.limit());
        let order = self.dice.pick(&[order, order, order.persistent(), order.tif(TimeInForce::Ioc)]);
        let order = self.route_and_name(order, strategy, profile)?;
        let trigger = match cause {
            Cause::Fill(id) => Trigger::fill_of(id),
            Cause::QuoteFill(instrument, side) => Trigger::quote_fill(instrument, side),
            Cause::Price { instrument, side, paise, is_above } => match (side, is_above) {
                (Side::Buy, true) => Trigger::bid_at_or_above(instrument, price(paise)),
                (Side::Buy, false) => Trigger::bid_at_or_below(instrument, price(paise)),
                (Side::Sell, true) => Trigger::offer_at_or_above(instrument, price(paise)),
                (Side::Sell, false) => Trigger::offer_at_or_below(instrument, price(paise)),
            },
        };
        let lifetime_ns = self.dice.percent(30).then(|| self.dice.within(1..=120) as u64 * MS);
        let armed = ArmedOrder::new(order, trigger);
        let armed = ratio.map_or(armed, |(qty, filled)| armed.ratio(qty as u32, filled as u32));
        let armed = lifetime_ns.map_or(armed, |it| armed.expires_in(Duration::from_nanos(it)));
        self.process().router(strategy).arm(armed).ok()?;
        let run = self.arms.ends_ns.len();
        let arm = Arm { strategy, draft, cause, ratio, lifetime_ns, run, armed: None, end: None };
        note!(self, "s{strategy} -> arm {id}: {arm:?}");
        self.arms.by_id.insert(id, arm);
        let tracked = Tracked { life: Life::Armed, ..Tracked::new(Cmd::New, draft.listing, draft.side, draft.qty) };
        self.strategies[strategy].orders.insert(id, tracked);
        Some(Ok(()))
    }

    fn fill_a_trigger(&mut self) -> Option<Verdict> {
        let awaited = Vec::from_iter(self.arms.waiting().map(|(_, arm)| (arm.strategy, arm.cause)));
        let order = self.dice.any(everything_open(&self.exchange).filter(|order| {
            let of_a_quote = Cause::QuoteFill(order.instrument.get(), order.side);
            let cause = self.oracle.ids.get(&order.order_id).map_or(of_a_quote, |(_, id)| Cause::Fill(*id));
            awaited.contains(&(strategy_of(order), cause))
        }))?;
        let qty = (order.leaves_qty.get() > 5 && self.dice.percent(70)).then_some(Qty::new(5));
        self.act(Action::Fill { order_id: order.order_id, qty })
    }

    fn disarm(&mut self) -> Option<Verdict> {
        let (id, Arm { strategy, .. }) = self.dice.any(self.arms.waiting())?;
        self.cancel_as(strategy, id)
    }
}
