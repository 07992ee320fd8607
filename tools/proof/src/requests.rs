//! What the strategies, the operator and the rest of the market do on an ordinary day.

use boltline::{
    Cmd, MassQuote, Mode, MultiLeg, Order, OrderLeg, OrderType, Qty, Quote, QuoteSize, Replace, Selection, SelfTrade,
    Side, TimeInForce,
};
use boltline_sim::Action;

use crate::Verdict;
use crate::audit::Asked;
use crate::limits::{Limits, Whose, place};
use crate::oracle::{Terms, everything_open};
use crate::plan::{CLOSE_PAISE, Listing, SPREAD, TICK_PAISE, price};
use crate::strategy::{Life, Tracked};
use crate::trace::note;
use crate::world::{Move, Remedy, World};

/// Each with its weight. The first is in every run.
pub const REQUESTS: &[(Move, usize)] = &[
    (("limit", |world| world.limit(|order| order)), 20),
    (("ioc", |world| world.limit(|order| order.tif(TimeInForce::Ioc))), 6),
    (("persistent", |world| world.limit(Order::persistent)), 20),
    (("standard", |world| world.limit(Order::standard)), 6),
    (("good for session", |world| world.limit(|order| order.tif(TimeInForce::Session))), 2),
    (("book or cancel", |world| world.limit(Order::book_or_cancel)), 2),
    (("cancel resting", |world| world.limit(|order| order.self_trade(SelfTrade::CancelResting))), 3),
    (("market", |world| world.unusual(|_, _| OrderType::Market { protection_bps: 100 })), 3),
    (("stop market", |world| world.unusual(|_, trigger| OrderType::StopMarket { trigger, protection_bps: 100 })), 3),
    (("stop limit", |world| world.unusual(|price, trigger| OrderType::StopLimit { trigger, price })), 3),
    (("complex", World::complex), 8),
    (("multi-leg", World::multi_leg), 5),
    (("duplicate id", World::duplicate), 1),
    (("replace", World::replace), 30),
    (("cancel", World::cancel), 15),
    (("cancel all", World::cancel_all), 2),
    (("quote, open size", |world| world.quote(QuoteSize::Open)), 12),
    (("quote, total size", |world| world.quote(QuoteSize::Total)), 6),
    (("kill and resume", |world| world.restrict(Mode::Halted)), 1),
    (("reduce only", |world| world.restrict(Mode::ReduceOnly)), 1),
    (("new limits", World::reload), 1),
    (("stop reading", World::sleep), 1),
    (("drop the router", World::leave), 1),
    (("outside order", World::outside), 20),
    (("outside fill", World::fill), 20),
    (("replay", World::replay), 1),
    (("checkpoint", World::checkpoint), 2),
];

/// The makings of an order or of one side of a quote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draft {
    pub listing: Listing,
    pub side: Side,
    pub qty: i64,
    pub paise: i64,
}

impl Draft {
    pub fn terms(&self, strategy: usize, is_priced: bool) -> Terms {
        let (instrument, buys) = (self.listing.id, self.side == Side::Buy);
        Terms { strategy, instrument, buys, qty: self.qty, paise: is_priced.then_some(self.paise) }
    }

    pub fn limit(&self) -> OrderType {
        OrderType::Limit { price: price(self.paise) }
    }
}

const DONE: Option<Verdict> = Some(Ok(()));

impl World {
    /// Most prices rest, and some cross.
    fn draft_in(&mut self, listing: Listing, side: Side) -> Draft {
        let middle = self.marks().middle(listing.id).unwrap_or(0);
        let paise = middle - side.sign() * TICK_PAISE * self.dice.within(-4..=12);
        Draft { listing, side, qty: listing.lot * self.dice.within(1..=60 / listing.lot), paise }
    }

    pub fn draft(&mut self, listing: Option<Listing>) -> Draft {
        let listing = listing.unwrap_or_else(|| self.dice.pick(&self.plan.listings));
        let side = self.dice.pick(&[Side::Buy, Side::Sell]);
        self.draft_in(listing, side)
    }

    pub fn anyone(&mut self) -> usize {
        self.dice.below(self.strategies.len())
    }

    /// A new id, and the strategy's profile.
    pub fn sender(&mut self, strategy: usize) -> Option<(u64, boltline::ProfileHandle)> {
        self.last_id += 1;
        Some((self.last_id, self.host.config.profile(&format!("s{strategy}"))?))
    }

    fn tell_audit(&mut self, strategy: usize, id: u64, cmd: Cmd, parts: &[Draft]) {
        if let Some(audit) = &mut self.audit {
            audit.asked = Some(Asked { strategy, id, cmd, parts: parts.into() });
        }
    }

    fn track(&mut self, strategy: usize, id: u64, cmd: Cmd, draft: Draft) -> Option<Verdict> {
        self.strategies[strategy].orders.insert(id, Tracked::new(cmd, draft.listing, draft.side, draft.qty));
        DONE
    }

    fn place(&mut self, draft: Draft, order_type: OrderType, dress: fn(Order) -> Order) -> Option<Verdict> {
        let strategy = self.anyone();
        self.place_as(strategy, draft, order_type, dress)
    }

    pub fn place_as(
        &mut self,
        strategy: usize,
        draft: Draft,
        order_type: OrderType,
        dress: fn(Order) -> Order,
    ) -> Option<Verdict> {
        let (id, profile) = self.sender(strategy)?;
        let is_priced = matches!(order_type, OrderType::Limit { .. } | OrderType::StopLimit { .. });
        self.oracle.expect_order(id, draft.terms(strategy, is_priced)).then_some(())?;
        if matches!(order_type, OrderType::Limit { .. }) {
            self.oracle.expect_limit_order(id, draft.terms(strategy, true));
        }
        let order = dress(Order::new(id, draft.listing.id, draft.side, Qty::new(draft.qty), order_type));
        let order = self.route_and_name(order, strategy, profile)?;
        self.process().router(strategy).place(order).ok()?;
        note!(self, "s{strategy} -> new {id}: {:?} {} of {} {order_type:?}", draft.side, draft.qty, draft.listing.id);
        self.tell_audit(strategy, id, Cmd::New, &[draft]);
        self.track(strategy, id, Cmd::New, draft)
    }

    /// Some orders name their session, and every third its client.
    pub fn route_and_name(
        &mut self,
        mut order: Order,
        strategy: usize,
        profile: boltline::ProfileHandle,
    ) -> Option<Order> {
        if self.dice.percent(10) {
            let session = self.dice.below(self.lines.len());
            order = order.session(self.session_id(session));
        }
        Some(if order.id().is_multiple_of(3) {
            order.client(format!("C{strategy}").parse().ok()?)
        } else {
            order.profile(profile)
        })
    }

    pub fn limit(&mut self, dress: fn(Order) -> Order) -> Option<Verdict> {
        let draft = self.draft(None);
        self.place(draft, draft.limit(), dress)
    }

    fn any_dress(&mut self) -> fn(Order) -> Order {
        self.dice.pick(&[|order| order, Order::standard, Order::persistent])
    }

    fn unusual(&mut self, order_type: fn(boltline::Price, boltline::Price) -> OrderType) -> Option<Verdict> {
        let (draft, dress) = (self.draft(None), self.any_dress());
        let trigger = price(CLOSE_PAISE + draft.side.sign() * TICK_PAISE * self.dice.within(0..=4));
        self.place(draft, order_type(price(draft.paise), trigger), dress)
    }

    pub fn complex(&mut self) -> Option<Verdict> {
        let (draft, dress) = (self.draft(Some(SPREAD)), self.any_dress());
        self.plan.has_spread().then(|| self.place(draft, draft.limit(), dress))?
    }

    /// The simple instruments of one product.
    fn product(&mut self) -> Vec<Listing> {
        let product = self.dice.pick(&self.plan.listings).product;
        self.plan.listings.iter().copied().filter(|listing| listing.product == product).collect()
    }

    pub fn multi_leg(&mut self) -> Option<Verdict> {
        let strategy = self.anyone();
        let (id, profile) = self.sender(strategy)?;
        let mut drafts: Vec<Draft> = self.product().into_iter().map(|listing| self.draft(Some(listing))).collect();
        let qty = drafts[0].qty;
        for draft in &mut drafts {
            (draft.qty, draft.paise) = (qty, draft.paise + draft.side.sign() * 12 * TICK_PAISE);
        }
        drafts.iter().all(|draft| self.oracle.expect_order(id, draft.terms(strategy, true))).then_some(())?;
        let legs: Vec<_> =
            drafts.iter().map(|it| OrderLeg::new(it.listing.id, it.side, Qty::new(qty), it.limit())).collect();
        let order = MultiLeg::new(id, &legs).profile(profile);
        let order = if self.dice.percent(30) { order.all_or_none() } else { order };
        self.process().router(strategy).place_multi_leg(order).ok()?;
        note!(self, "s{strategy} -> multi-leg {id}");
        self.tell_audit(strategy, id, Cmd::MultiLeg, &drafts);
        self.track(strategy, id, Cmd::MultiLeg, Draft { qty: qty * legs.len() as i64, ..drafts[0] })
    }

    /// Mostly an order that the strategy believes to be open.
    pub fn own_order(&mut self) -> Option<(usize, u64, Tracked)> {
        let (strategy, any_will_do) = (self.anyone(), self.dice.percent(5));
        let orders = self.strategies[strategy].orders.iter();
        let (id, order) =
            self.dice.any(orders.filter(|(_, it)| it.is_open() || any_will_do && it.cmd != Cmd::Quote))?;
        Some((strategy, *id, *order))
    }

    /// The oracle is not told of it, so it fails the run if it reaches the book.
    fn duplicate(&mut self) -> Option<Verdict> {
        let (strategy, id, _) =
            self.own_order().filter(|(.., it)| it.order_id.is_some() && it.life != Life::Forgotten)?;
        let (draft, profile) = (self.draft(None), self.host.config.profile(&format!("s{strategy}"))?);
        let order = Order::new(id, draft.listing.id, draft.side, Qty::new(draft.qty), draft.limit());
        self.process().router(strategy).place(order.profile(profile)).ok()?;
        note!(self, "s{strategy} -> new {id} again");
        self.strategies[strategy].orders.get_mut(&id)?.duplicates += 1;
        DONE
    }

    pub fn replace(&mut self) -> Option<Verdict> {
        let (strategy, id, order) = self.own_order()?;
        let draft = self.draft_in(order.listing, order.side);
        let qty = if self.dice.percent(40) { order.qty } else { draft.qty };
        let replace = Replace::new(id, Qty::new(qty), price(draft.paise));
        let replace = if self.dice.percent(15) { replace.or_cancel() } else { replace };
        self.oracle.expect_replace(strategy, id);
        self.process().router(strategy).replace(replace).ok()?;
        self.tell_audit(strategy, id, Cmd::Replace, &[Draft { qty, ..draft }]);
        note!(self, "s{strategy} -> replace {id}: {qty} at {}", price(draft.paise));
        DONE
    }

    pub fn cancel(&mut self) -> Option<Verdict> {
        let (strategy, id, _) = self.own_order()?;
        self.cancel_as(strategy, id)
    }

    pub fn cancel_as(&mut self, strategy: usize, id: u64) -> Option<Verdict> {
        self.process().router(strategy).cancel(id).ok()?;
        self.tell_audit(strategy, id, Cmd::Cancel, &[]);
        note!(self, "s{strategy} -> cancel {id}");
        self.strategies[strategy].orders.get_mut(&id)?.must_end = true;
        DONE
    }

    fn cancel_all(&mut self) -> Option<Verdict> {
        let (strategy, listing, all) = (self.anyone(), self.dice.pick(&self.plan.listings), Selection::all());
        let choice = self.dice.below(4);
        let selection = [all, all.instrument(listing.id), all.product(listing.product), all.quotes_only()][choice];
        self.process().router(strategy).cancel_all(selection).ok()?;
        note!(self, "s{strategy} -> cancel {} ({listing:?})", ["all", "an instrument", "a product", "quotes"][choice]);
        for order in self.strategies[strategy].orders.values_mut() {
            order.must_end |= [true, order.listing == listing, order.listing.product == listing.product, false][choice];
        }
        DONE
    }

    pub fn quote(&mut self, size: QuoteSize) -> Option<Verdict> {
        let strategy = self.anyone();
        let (id, profile) = self.sender(strategy)?;
        let mut listings = self.product();
        if listings[0].product == SPREAD.product && self.dice.percent(30) {
            listings.push(SPREAD);
        }
        let (mut quotes, mut parts) = (Vec::new(), Vec::new());
        for &listing in &listings[self.dice.below(listings.len())..] {
            let [bid, offer] = [Side::Buy, Side::Sell].map(|side| self.draft_in(listing, side));
            [bid, offer].iter().for_each(|side| self.oracle.expect_quote(side.terms(strategy, true)));
            let with_bid = Quote::new(listing.id).bid(Qty::new(bid.qty), price(bid.paise));
            let with_offer = |quote: Quote| quote.offer(Qty::new(offer.qty), price(offer.paise));
            let pulled = |side: Draft| Draft { qty: 0, ..side };
            let (quote, sides) = match self.dice.below(10) {
                0 => (with_bid, vec![bid]),
                1 => (with_offer(Quote::new(listing.id)), vec![offer]),
                2 => (with_bid.pull_offer(), vec![bid, pulled(offer)]),
                3 => (Quote::new(listing.id).pull_bid().pull_offer(), vec![pulled(bid), pulled(offer)]),
                _ => (with_offer(with_bid), vec![bid, offer]),
            };
            quotes.push(quote);
            parts.extend(sides);
        }
        self.process().router(strategy).quote(MassQuote::new(id, &quotes).size(size).profile(profile)).ok()?;
        note!(self, "s{strategy} -> quote {id}, {size:?} size");
        self.tell_audit(strategy, id, Cmd::Quote, &parts);
        self.track(strategy, id, Cmd::Quote, Draft { listing: listings[0], side: Side::Buy, qty: 0, paise: 0 })
    }

    fn restrict(&mut self, mode: Mode) -> Option<Verdict> {
        let whose = self.dice.percent(50).then(|| self.anyone());
        self.later(Remedy::Resume(whose));
        Some(self.set_mode(whose, mode))
    }

    pub fn set_mode(&mut self, whose: Whose, mode: Mode) -> Verdict {
        note!(self, "operator: {whose:?} is now {mode}");
        let mut limits = self.oracle.limits().clone();
        limits.modes[place(whose)] = mode;
        self.oracle.eras.push(limits);
        self.arms.changes_ns.push(self.now_ns);
        self.arms.halts.extend((mode == Mode::Halted).then_some((self.now_ns, whose)));
        let control = self.process().control();
        let set = whose.map_or_else(|| control.set_mode(mode), |n| control.set_strategy_mode(&format!("s{n}"), mode));
        set.map_err(|error| error.to_string())
    }

    pub fn reload(&mut self) -> Option<Verdict> {
        let limits = Limits::new(self.oracle.limits().modes.clone(), self.marks().clone(), &mut self.dice);
        note!(self, "operator: {}", limits.to_string().replace('\n', "; "));
        self.host.config = self.plan.config(&limits);
        self.arms.changes_ns.push(self.now_ns);
        self.oracle.eras.push(limits);
        Some(self.running.as_ref()?.control().reload(&self.host.config).map_err(|error| error.to_string()))
    }

    /// Now and then it also floods itself with more refusals than its ring holds, and must catch up from the journal.
    fn sleep(&mut self) -> Option<Verdict> {
        let strategy = self.anyone();
        note!(self, "s{strategy} stops reading");
        self.strategies[strategy].asleep_until_ns = self.now_ns + self.while_ns();
        let floods = self.dice.percent(10);
        for _ in (0..36).filter(|_| floods) {
            (0..32).try_for_each(|_| self.process().router(strategy).cancel(0).ok())?;
            self.now_ns += 200_000;
            self.step(0);
        }
        DONE
    }

    /// An inline router takes its engine with it.
    fn leave(&mut self) -> Option<Verdict> {
        (!self.plan.is_inline).then_some(())?;
        let strategy = self.anyone();
        note!(self, "s{strategy} drops its router");
        self.process().renew_router(strategy);
        DONE
    }

    pub fn outside(&mut self) -> Option<Verdict> {
        let spread = (self.plan.has_spread() && self.dice.percent(15)).then_some(SPREAD);
        let (Draft { listing, side, qty, paise }, rests) = (self.draft(spread), self.dice.percent(60));
        let price = price(paise + side.sign() * TICK_PAISE * self.dice.pick(&[0, 8]));
        self.act(Action::Outside { instrument: listing.id.into(), side, qty: Qty::new(qty), price, rests })
    }

    pub fn fill(&mut self) -> Option<Verdict> {
        let order = self.dice.any(everything_open(&self.exchange))?;
        let qty = (order.leaves_qty.get() > 5 && self.dice.percent(70)).then_some(Qty::new(5));
        self.act(Action::Fill { order_id: order.order_id, qty })
    }

    pub fn checkpoint(&mut self) -> Option<Verdict> {
        let session = self.dice.below(self.lines.len());
        self.process().writer(session).step().ok()?;
        note!(self, "machine: a checkpoint of {}", self.plan.sessions[session].name);
        Some(match self.host.checkpoint(session) {
            Ok(()) if self.host.has_a_checkpoint(session) => Ok(()),
            outcome => Err(format!("no checkpoint can be read back: {outcome:?}")),
        })
    }

    fn replay(&mut self) -> Option<Verdict> {
        let session = self.dice.below(self.lines.len());
        Some(self.check_replay(session))
    }
}
