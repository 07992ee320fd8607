//! Price-time matching, self-trade prevention, market orders and triggers.

use boltline_market::{Price, Side};

use super::books::Phase;
use super::changes::{Change, MatchStep};
use super::order::{Fill, Kind, Order, Part, Terms, Told};
use super::reports::Report;
use super::rules::check_price;
use crate::exchange::codes::{exec_type, liquidity, ord_type, reason, tif, triggered};
use crate::exchange::{Exchange, next_id};

/// 100%, as MaxPricePercentage writes it.
const WHOLE: i128 = 100 * 10_i128.pow(8);

/// What an order would do to the book. Making it changes nothing.
#[derive(Default)]
pub(super) struct Plan {
    /// Each price, with the resting orders that would trade there and how much.
    levels: Vec<(i64, Vec<(u64, i32)>)>,
    /// The taker's own resting orders, which are cancelled to let it pass.
    displaced: Vec<u64>,
    /// Whether the taker met its own order and gives way.
    pub gave_way: bool,
    pub qty: i32,
}

/// What an order did. The resting orders are told after the taker is, so they wait here.
#[derive(Default)]
pub(super) struct Outcome {
    pub fills: Vec<Fill>,
    /// Why the rest was cancelled.
    pub cancelled_for: Option<u16>,
    /// Whether it was a stop or OCO order whose trigger had been reached.
    pub triggered: bool,
    /// Whether the rest of a market order became a limit order.
    pub converted: bool,
    makers: Vec<(Box<Order>, Fill)>,
    displaced: Vec<u64>,
}

impl Outcome {
    pub fn cancelled(why: u16) -> Self {
        Self { cancelled_for: Some(why), ..Self::default() }
    }

    pub fn displacing(displaced: Vec<u64>) -> Self {
        Self { displaced, ..Self::default() }
    }
}

/// Manual 4.5.10, with the client code standing for the PAN. Quotes never trade with quotes (4.6.1).
pub(super) fn is_self_trade(taker: &Order, maker: &Order) -> bool {
    let both_quote = taker.kind == Kind::Quote && maker.kind == Kind::Quote;
    taker.owner.is_some()
        && maker.owner.is_some()
        && (both_quote || taker.terms.party.client == maker.terms.party.client)
}

impl Exchange {
    pub(super) fn make_order(&mut self, owner: Option<usize>, instrument: u32, kind: Kind, terms: Terms) -> Box<Order> {
        self.counters.order += 1;
        let now_ns = self.timestamp();
        Box::new(Order {
            id: self.counters.order,
            owner,
            trader: 0,
            instrument,
            product: self.instruments.at(instrument).product(),
            kind,
            terms,
            cl_ord_id: None,
            orig_cl_ord_id: None,
            cum: 0,
            cancelled: 0,
            shown: 0,
            entry_ns: now_ns,
            priority_ns: now_ns,
            activity_ns: now_ns,
            told: Told::Perhaps,
            triggered: triggered::NOT_TRIGGERED,
            pending_cancel: false,
            provisional: None,
            due_ns: None,
        })
    }

    /// The worst price at which the order may trade. A market order's follows from the first price it would get.
    fn limit_of(&self, order: &Order) -> Option<i64> {
        let side = order.terms.direction();
        order.terms.price.or_else(|| {
            let first = i128::from(self.books.best(order.instrument, side.opposite())?);
            let slack = order
                .terms
                .protection
                .map_or(i128::from(u64::MAX), |percent| first.abs() * i128::from(percent) / WHOLE);
            Some((first + slack * i128::from(side.sign())).clamp((-i64::MAX).into(), i64::MAX.into()) as i64)
        })
    }

    /// At each price, what is shown trades first and what is hidden after it, both in order of priority.
    pub(super) fn plan(&self, taker: &Order, qty: i32) -> Plan {
        let mut plan = Plan::default();
        let Some(limit) = self.limit_of(taker) else { return plan };
        let mut makers = self.books.opposite(taker, limit).peekable();
        let mut wanted = qty;
        while let Some(price) =
            makers.peek().and_then(|maker| maker.terms.price).filter(|_| wanted > 0 && !plan.gave_way)
        {
            let mut level = Vec::new();
            while let Some(maker) = makers.next_if(|maker| wanted > 0 && maker.terms.price == Some(price)) {
                if !is_self_trade(taker, maker) {
                    level.push((maker, maker.shown.min(wanted)));
                    wanted -= maker.shown.min(wanted);
                } else if taker.terms.gives_way {
                    plan.gave_way = true;
                } else {
                    plan.displaced.push(maker.id);
                }
            }
            for (maker, taken) in &mut level {
                let hidden = (maker.leaves() - *taken).min(wanted);
                *taken += hidden;
                wanted -= hidden;
            }
            if !level.is_empty() {
                plan.levels.push((price, level.into_iter().map(|(maker, taken)| (maker.id, taken)).collect()));
            }
        }
        plan.qty = qty - wanted;
        plan
    }

    pub(super) fn carry_out(&mut self, taker: &mut Order, plan: Plan) -> Outcome {
        let mut outcome = Outcome::displacing(plan.displaced);
        let is_block_deal = taker.terms.ord_type == ord_type::BLOCK_DEAL;
        let mut steps = Vec::new();
        for (price, makers) in plan.levels {
            let step = self.match_step(taker.instrument, price);
            let qty: i32 = makers.iter().map(|(_, qty)| qty).sum();
            let taken = match taker.triggered {
                triggered::TRIGGERED_STOP => liquidity::TRIGGERED_STOP_ORDER,
                triggered::TRIGGERED_OCO => liquidity::TRIGGERED_OCO_ORDER,
                _ => liquidity::REMOVED_LIQUIDITY,
            };
            outcome.fills.push(self.fill(taker, &step, qty, taken));
            for &(id, qty) in &makers {
                let Some(mut maker) = self.books.lift(id) else { continue };
                let fill = self.fill(&mut maker, &step, qty, liquidity::ADDED_LIQUIDITY);
                outcome.makers.push((maker, fill));
            }
            if !is_block_deal {
                self.books.phase_mut(taker.instrument).last_price = Some(price);
            }
            if !is_block_deal && self.books.keeps_changes() {
                steps.push(MatchStep { match_id: step.match_id, price, qty: qty.into(), resting: makers });
            }
        }
        if !steps.is_empty() {
            let aggressor = Some((taker.id, taker.terms.direction()));
            self.books.note(taker.instrument, || Change::Matched { aggressor, steps });
        }
        outcome
    }

    /// A match step, as the fill of one who buys a single unit.
    pub(super) fn match_step(&mut self, instrument: u32, price: i64) -> Fill {
        let mut parts = self.price_legs(instrument, price);
        for part in &mut parts {
            part.trade_id = next_id(&mut self.counters.trade);
        }
        Fill { price, qty: 1, match_id: next_id(&mut self.counters.matched), exec_id: 0, liquidity: 0, parts }
    }

    /// Legs trade at their reference prices, but for one, which takes up the difference from the complex price.
    fn price_legs(&self, instrument: u32, price: i64) -> Vec<Part> {
        let part = |instrument, side, qty, price| Part { instrument, side, price, qty, exec_id: 0, trade_id: 0 };
        let legs = self.instruments.leg_indexes(instrument).iter();
        let reference = |leg| self.reference_price(leg).unwrap_or(self.instruments.at(leg).tick().raw());
        let mut parts: Vec<_> = legs.map(|&(leg, side, ratio)| part(leg, side, ratio as i32, reference(leg))).collect();
        let weight = |part: &Part| i128::from(part.side.sign()) * i128::from(part.qty);
        let gap = i128::from(price) - parts.iter().map(|part| weight(part) * i128::from(part.price)).sum::<i128>();
        // Best is a leg that can take up the gap exactly, and by rising, so that its price stays positive.
        match parts.iter_mut().min_by_key(|part| (gap * weight(part) < 0, gap % weight(part) != 0)) {
            Some(leg) => leg.price = (i128::from(leg.price) + gap / weight(leg)).clamp(1, i64::MAX.into()) as i64,
            None => parts.push(part(instrument, Side::Buy, 1, price)),
        }
        parts
    }

    pub(super) fn reference_price(&self, instrument: u32) -> Option<i64> {
        self.books.phase(instrument).last_price.or(self.instruments.at(instrument).close().map(Price::raw))
    }

    pub(super) fn fill(&mut self, order: &mut Order, step: &Fill, qty: i32, liquidity: u8) -> Fill {
        order.cum += qty;
        let mut fill = Fill { qty, liquidity, exec_id: next_id(&mut self.counters.exec) as i32, ..step.clone() };
        for part in &mut fill.parts {
            part.qty *= qty;
            let is_leg = part.instrument != order.instrument;
            part.exec_id = if is_leg { next_id(&mut self.counters.exec) as i32 } else { fill.exec_id };
            if order.terms.direction() == Side::Sell {
                part.side = part.side.opposite();
            }
        }
        fill
    }

    /// Lets an order that is not in the book trade, and decides what becomes of the rest.
    pub(super) fn execute(&mut self, order: &mut Order) -> Outcome {
        let Phase { matching, last_price: last, .. } = self.books.phase(order.instrument);
        if matching.is_auction() {
            return self.join_auction(order);
        }
        let reached = order.terms.stop_px.zip(last).is_some_and(|(stop, last)| match order.terms.direction() {
            Side::Buy => last >= stop,
            Side::Sell => last <= stop,
        });
        if reached {
            order.trigger();
        } else if order.terms.is_stop() {
            return Outcome::default();
        }
        self.reveal_to(order);
        let plan = self.plan(order, order.leaves());
        let crosses = plan.qty > 0 || plan.gave_way || !plan.displaced.is_empty();
        if crosses && order.terms.is_book_or_cancel() {
            order.cancel();
            return Outcome::cancelled(reason::BOC_ORDER_CANCELLED);
        }
        let gave_way = plan.gave_way;
        let mut outcome = Outcome { triggered: reached, ..self.carry_out(order, plan) };
        if order.leaves() > 0 {
            self.settle_rest(order, &mut outcome, gave_way);
        }
        outcome
    }

    fn settle_rest(&self, order: &mut Order, outcome: &mut Outcome, gave_way: bool) {
        if gave_way {
            outcome.cancelled_for = Some(reason::SELF_TRADE_ORDER_DELETED);
        } else if order.terms.tif == tif::IOC {
            outcome.cancelled_for = Some(reason::IOC_ORDER_CANCELLED);
        } else if order.terms.ord_type == ord_type::MARKET {
            let fits = |price: &i64| check_price(self.instruments.at(order.instrument), *price).is_ok();
            // Having displaced its own orders, it may face others beyond its protection, which it must not cross.
            let can_rest = |price: &i64| self.books.opposite(order, *price).nth(outcome.displaced.len()).is_none();
            match self.reference_price(order.instrument).filter(fits).filter(can_rest) {
                Some(price) => {
                    (order.terms.ord_type, order.terms.price, outcome.converted) = (ord_type::LIMIT, Some(price), true);
                }
                None => outcome.cancelled_for = Some(reason::MARKET_ORDER_OUT_OF_RANGE),
            }
        }
        if outcome.cancelled_for.is_some() {
            order.cancel();
        }
    }

    /// Once the taker has been told: tells the others, books the trades, and rests what is left.
    pub(super) fn conclude(&mut self, taker: Box<Order>, mut outcome: Outcome) {
        for id in outcome.displaced {
            self.cancel_unasked(id, reason::SELF_TRADE_ORDER_DELETED);
        }
        for (maker, fill) in &mut outcome.makers {
            self.tell_maker(maker, fill);
        }
        for fill in &outcome.fills {
            self.book_trades(&taker, fill);
        }
        for (maker, fill) in outcome.makers {
            self.book_trades(&maker, &fill);
            self.books.rest(maker);
        }
        self.books.rest(taker);
    }

    /// Reports a resting order's fill. If the fill took all that the order showed, its next slice goes to the back.
    pub(super) fn tell_maker(&mut self, maker: &mut Order, fill: &Fill) {
        maker.shown -= fill.qty;
        let exec_id = (maker.shown <= 0 && maker.leaves() > 0).then(|| self.renew_priority(maker));
        let report = Report::new(maker, exec_type::TRADE, reason::BOOK_ORDER_EXECUTED);
        self.notify_order(maker, Report { exec_id, ..report.with(std::slice::from_ref(fill)) });
    }

    /// Sends an order that is not in the book to the back of its queue. Returns the time, for the ExecID of the report
    /// that says so: that is how the owner finds the order in the feed when the report has no TrdRegTSTimePriority.
    pub(super) fn renew_priority(&mut self, order: &mut Order) -> u64 {
        order.priority_ns = self.timestamp();
        order.priority_ns
    }

    /// Runs the stop and OCO orders that trading has triggered, and those that they trigger in turn.
    pub(super) fn run_triggers(&mut self, instrument: u32) {
        while let Some(mut order) = self.books.next_triggered(instrument).and_then(|id| self.books.lift(id)) {
            let why = if order.terms.is_stop() { reason::STOP_ORDER_TRIGGERED } else { reason::OCO_ORDER_TRIGGERED };
            let outcome = self.execute(&mut order);
            let exec_id = Some(self.renew_priority(&mut order));
            self.notify_order(&order, Report { exec_id, ..Report::of(&order, &outcome, exec_type::TRIGGERED, why) });
            self.conclude(order, outcome);
        }
    }

    /// Another member's order trades with this one alone, whatever its priority.
    pub(super) fn take_from(&mut self, mut taker: Box<Order>, maker: u64, price: i64) {
        let plan = Plan { levels: vec![(price, vec![(maker, taker.leaves())])], ..Plan::default() };
        let (instrument, outcome) = (taker.instrument, self.carry_out(&mut taker, plan));
        self.conclude(taker, outcome);
        self.run_triggers(instrument);
    }
}
