//! Judges each request that reaches the book: a strategy asked for it, it is there once, and it is within the limits.
//!
//! Nothing may be sent while halted, or past `max_order_qty`, `max_order_value` or `collar_percent`. Nothing may pass
//! `max_open_value`, `max_open_orders`, `max_position`, reduce-only or a group's limits, or cross its client's own
//! order under `self_cross = "refuse"`. Only an exit may pass `max_turnover`. A request that was still in a command
//! ring at `kill -9` gets no event, and must never reach the book.
//!
//! After records are lost, the limits that add up are judged only if the operator waited for the recovery before
//! resuming. `max_turnover` is not judged then, nor each of several strategies' positions.

use std::collections::{BTreeMap, BTreeSet};

use boltline::{Cmd, EventKind, Reason, Side};
use boltline_sim::{Exchange, OpenOrder, OrderRequest, RequestKind, Trade};

use crate::feed::Standing;
use crate::groups::{GROUPS, GroupLimits, Size, is_in, reach, without_quotes};
use crate::limits::{Item, Limits, crosses, figure, positions_of, unit_paise};
use crate::plan::{BAND_PAISE, CLOSE_PAISE, Contract, SPREAD, contract, multiplier, paise};
use crate::{Verdict, ensure};

/// No two new orders of a run have the same terms, so the exchange's orders are matched to the strategies' without
/// trusting any identifier of the engine's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Terms {
    pub strategy: usize,
    pub instrument: u64,
    pub buys: bool,
    pub qty: i64,
    pub paise: Option<i64>,
}

impl Terms {
    fn of(order: &OpenOrder) -> Self {
        let (instrument, buys, qty) = (order.instrument.get(), order.side == Side::Buy, order.qty.get());
        Self { strategy: strategy_of(order), instrument, buys, qty, paise: order.price.map(paise) }
    }
}

pub fn strategy_of(order: &OpenOrder) -> usize {
    order.client_code[1..].parse().expect("the plan's clients are C and a number")
}

struct Wish {
    id: u64,
    /// The limits that were in force when it was made.
    era: usize,
    is_booked: bool,
}

/// What the exchange held just before some requests arrived.
pub struct Before {
    open: BTreeMap<u64, Item>,
    trades: Vec<Item>,
}

pub struct Oracle {
    /// Every set of limits and modes so far. A request may have been checked against any since it was made.
    pub eras: Vec<Limits>,
    orders: BTreeMap<Terms, Wish>,
    /// The terms and the era of each plain limit order, by its id.
    limit_orders: BTreeMap<u64, (Terms, usize)>,
    /// The first era in which each quote was asked for, and in which each order was replaced.
    quotes: BTreeMap<Terms, usize>,
    replaces: BTreeMap<(usize, u64), usize>,
    /// The ids whose last replace has not been answered, and those that have ever been replaced again meanwhile.
    replacing: BTreeSet<u64>,
    overlapped: BTreeSet<u64>,
    /// What each OrderID was before its last replace.
    superseded: BTreeMap<u64, Item>,
    /// The first era in which each side was declared.
    declared: BTreeMap<Terms, usize>,
    group: Option<GroupLimits>,
    /// The era in which each OrderID was asked for.
    entered: BTreeMap<u64, usize>,
    /// The strategy and the id of each OrderID, and the strategy of each session's ClOrdIDs and QuoteIDs.
    pub ids: BTreeMap<u64, (usize, u64)>,
    owners: BTreeMap<(u32, Option<u64>), (usize, Option<u64>)>,
    /// OrderIDs that have been without a limit price.
    unpriced: BTreeSet<u64>,
    /// OrderIDs that have had a trigger.
    stops: BTreeSet<u64>,
    /// The lowest and the highest reference price so far.
    pub references: (i64, i64),
    /// OrderIDs that a reset has put back as they once were, which no limit could have refused.
    pub restored: BTreeSet<u64>,
    /// Every trade that has stood, by its id.
    ever_traded: BTreeMap<i32, Trade>,
}

impl Oracle {
    pub fn new(limits: Limits, group: Option<GroupLimits>) -> Self {
        Self {
            eras: vec![limits],
            orders: BTreeMap::new(),
            limit_orders: BTreeMap::new(),
            quotes: BTreeMap::new(),
            replaces: BTreeMap::new(),
            replacing: BTreeSet::new(),
            overlapped: BTreeSet::new(),
            superseded: BTreeMap::new(),
            declared: BTreeMap::new(),
            group,
            entered: BTreeMap::new(),
            ids: BTreeMap::new(),
            owners: BTreeMap::new(),
            unpriced: BTreeSet::new(),
            stops: BTreeSet::new(),
            references: (CLOSE_PAISE, CLOSE_PAISE),
            restored: BTreeSet::new(),
            ever_traded: BTreeMap::new(),
        }
    }

    pub fn limits(&self) -> &Limits {
        &self.eras[self.era()]
    }

    fn era(&self) -> usize {
        self.eras.len() - 1
    }

    /// False if an earlier order had these terms, so that this one must not be sent.
    pub fn expect_order(&mut self, id: u64, terms: Terms) -> bool {
        let wish = Wish { id, era: self.era(), is_booked: false };
        self.orders.entry(terms).or_insert(wish).id == id
    }

    /// [`expect_order`](Self::expect_order) for an armed order, whose fills decide which of these terms it has.
    pub fn expect_one_of(&mut self, id: u64, choices: &[Terms]) -> bool {
        choices.iter().all(|terms| !self.orders.contains_key(terms))
            && choices.iter().all(|&it| self.expect_order(id, it))
    }

    pub fn expect_limit_order(&mut self, id: u64, terms: Terms) {
        self.limit_orders.insert(id, (terms, self.era()));
    }

    /// No limit order was sent that the feed's band, protection range or phase had ruled out ever since it was made.
    pub fn judge_answer(&mut self, answer: &EventKind) -> Verdict {
        if let EventKind::Replaced { id, .. } = answer {
            self.replacing.remove(id);
        }
        if let EventKind::Accepted { id, .. } | EventKind::Rejected { id, cmd: Cmd::New, .. } = answer
            && let Some(&(terms @ Terms { instrument, buys, paise: Some(paise), .. }, era)) = self.limit_orders.get(id)
        {
            let bars = |it: &Limits| it.marks.standings.get(&instrument).is_some_and(|it| it.bars(buys, paise));
            ensure!(!self.eras[era..].iter().all(bars), "the feed ruled out {terms:?}, and yet: {answer:?}");
        }
        Ok(())
    }

    /// The earlier order with these terms must have had its answer.
    pub fn allow_repeat(&mut self, terms: Terms) {
        self.orders.remove(&terms);
    }

    pub fn saw_reference(&mut self, paise: i64) {
        self.references = (self.references.0.min(paise), self.references.1.max(paise));
    }

    pub fn references_have_moved(&self) -> bool {
        self.references != (CLOSE_PAISE, CLOSE_PAISE)
    }

    pub fn is_of_a_quote(&self, trade: &Trade) -> bool {
        self.owners[&(trade.session, trade.cl_ord_id)].1.is_none()
    }

    pub fn expect_quote(&mut self, terms: Terms) {
        let era = self.era();
        self.quotes.entry(terms).or_insert(era);
    }

    pub fn expect_declared(&mut self, terms: Terms) {
        let era = self.era();
        self.declared.entry(terms).or_insert(era);
    }

    /// A declared side has its wish's price, and no more open than its wish.
    fn quote_era(&self, order: &OpenOrder) -> Option<usize> {
        let terms = Terms::of(order);
        let fits = |wish: &Terms| Terms { qty: terms.qty, ..*wish } == terms && order.leaves_qty.get() <= wish.qty;
        let declared = self.declared.iter().filter(|(wish, _)| fits(wish)).map(|(_, era)| era);
        declared.chain(self.quotes.get(&terms)).min().copied()
    }

    pub fn expect_replace(&mut self, strategy: usize, id: u64) {
        let era = self.era();
        self.replaces.entry((strategy, id)).or_insert(era);
        if !self.replacing.insert(id) {
            self.overlapped.insert(id);
        }
    }

    pub fn open_item(&self, order: &OpenOrder) -> Item {
        let instrument = order.instrument.get();
        let limit_paise = order.price.filter(|_| !self.unpriced.contains(&order.order_id)).map(paise);
        let (strategy, qty) = (strategy_of(order), order.leaves_qty.get());
        let paise = unit_paise(instrument, order.side, limit_paise, self.references);
        let limit_paise = limit_paise.filter(|_| !self.stops.contains(&order.order_id));
        Item {
            strategy,
            instrument,
            side: order.side,
            qty,
            paise,
            limit_paise,
            is_quote: !self.ids.contains_key(&order.order_id),
        }
    }

    pub fn trade_item(&self, trade: &Trade) -> Item {
        let ((strategy, _), is_quote) = (self.owners[&(trade.session, trade.cl_ord_id)], self.is_of_a_quote(trade));
        let instrument = trade.instrument.get();
        let paise = paise(trade.price) * multiplier(instrument);
        Item {
            strategy,
            instrument,
            side: trade.side,
            qty: trade.qty.get(),
            paise: (paise, paise),
            limit_paise: None,
            is_quote,
        }
    }

    /// Call it before anything that can take a trade back.
    pub fn remember_trades(&mut self, exchange: &Exchange) {
        self.ever_traded.extend(exchange.trades().map(|trade| (trade.exec_id, *trade)));
    }

    pub fn before(&self, exchange: &Exchange) -> Before {
        let open = everything_open(exchange).filter(|order| !self.restored.contains(&order.order_id));
        // An order is checked at its own price, and can trade at a higher one.
        let least = |item: Item| Item { paise: (CLOSE_PAISE - BAND_PAISE, item.paise.1), ..item };
        Before {
            open: open.map(|order| (order.order_id, self.open_item(&order))).collect(),
            trades: exchange.trades().map(|trade| least(self.trade_item(trade))).collect(),
        }
    }

    /// Without `before`, the cumulative limits are not judged. Unless it `knows_whose`, nor is a strategy's position.
    pub fn judge(
        &mut self,
        exchange: &Exchange,
        request: &OrderRequest,
        before: Option<&mut Before>,
        knows_whose: bool,
    ) -> Verdict {
        let (order, strategy) = (&request.order, strategy_of(&request.order));
        let Some(era) = self.identify(request)? else { return Ok(()) };
        if order.price.is_none() || order.ord_type == LIMIT && order.stop_price.is_some() {
            self.unpriced.insert(order.order_id);
        }
        self.stops.extend(order.stop_price.map(|_| order.order_id));
        for (whose, price) in [None, Some(strategy)].into_iter().flat_map(|whose| Some((whose, order.price?))) {
            let is_allowed =
                self.eras[era..].iter().any(|it| it.is_in_collar(whose, order.instrument.get(), paise(price)));
            ensure!(is_allowed, "the collar of {whose:?} is passed by {request:?}");
        }
        ensure!(self.eras[era..].iter().any(|it| !it.is_halted(strategy)), "sent while halted: {request:?}");
        let is_stale = |it: &Limits| it.marks.standings.get(&order.instrument.get()) == Some(&Standing::Stale);
        let has_been_stale = self.eras[era..].iter().all(is_stale);
        // A replace may take back the room that its order still holds from its entry.
        let era = if request.kind == RequestKind::Replace { self.entered[&order.order_id] } else { era };
        self.entered.insert(order.order_id, era);
        let (eras, item) = (&self.eras[era..], self.open_item(order));
        let is_grouped = self.group.is_some() && order.instrument.segment() == Some(SPREAD.segment);
        let check = |whose, limit: Reason, figure: i64| {
            // In a group, reduce-only lets a hedge open a position.
            let may_hedge = |it: &Limits| is_grouped && limit == Reason::MaxPosition && it.is_reducing(whose);
            let is_allowed = eras.iter().any(|it| it.allows(whose, limit, figure) || may_hedge(it));
            ensure!(is_allowed, "{} of {whose:?} is passed, at {figure}, by {request:?}", limit.as_str());
            Ok(())
        };
        for whose in [None, Some(strategy)] {
            check(whose, Reason::MaxOrderQty, order.qty.get())?;
            check(whose, Reason::MaxOrderValue, order.qty.get() * item.paise.0)?;
        }
        let Some(before) = before.filter(|_| !self.restored.contains(&order.order_id)) else { return Ok(()) };
        let old: Vec<Item> = before.open.values().copied().collect();
        // An order that cannot rest is gone before the next is read, so nothing can cross it.
        let limit_paise = item.limit_paise.filter(|_| order.time_in_force != IOC);
        let replaced = before.open.insert(order.order_id, Item { limit_paise, ..item });
        // A replace is checked when it is asked for. Until the one before it is answered, the older terms stand too.
        let older = replaced.and_then(|old| self.superseded.insert(order.order_id, old));
        let has_overlapped = self.ids.get(&order.order_id).is_some_and(|(_, id)| self.overlapped.contains(id));
        let is_bolder = replaced.into_iter().chain(older.filter(|_| has_overlapped)).all(|old| {
            let prices = item.limit_paise.zip(old.limit_paise);
            item.qty > old.qty || prices.is_some_and(|(new, old)| !crosses(item.side, old, new))
        });
        let new: Vec<Item> = before.open.values().copied().collect();
        let positions = positions_of(item.instrument, item.side).into_iter().map(|of| (Reason::MaxPosition, Some(of)));
        let totals = [Reason::MaxOpenValue, Reason::MaxOpenOrders, Reason::MaxTurnover].map(|limit| (limit, None));
        // Only an order that cannot leave its owner's position larger, or on the other side, may pass the turnover.
        let is_exit = positions_of(item.instrument, item.side).into_iter().all(|of| {
            figure(&new, &before.trades, Some(strategy), Reason::MaxPosition, Some(of)).0
                <= self.taken_back(exchange, of)
        });
        let is_excused = is_exit || !is_bolder || !knows_whose;
        ensure!(!has_been_stale || is_excused, "the feed is stale, and this is no exit: {request:?}");
        let totals = totals.into_iter().filter(|it| it.0 != Reason::MaxTurnover || knows_whose && !is_exit);
        for (limit, of) in positions.chain(totals) {
            for whose in [None, Some(strategy)] {
                let [was, is] = [&old, &new].map(|open| figure(open, &before.trades, whose, limit, of).0);
                // A change that adds nothing passes, even over the limit.
                if is > was && (knows_whose || whose.is_none() || of.is_none()) {
                    check(whose, limit, is - of.map_or(0, |of| self.taken_back(exchange, of)))?;
                }
            }
        }
        if let Some(own) =
            item.limit_paise.filter(|_| request.kind != RequestKind::Quote && eras.iter().all(|it| it.self_cross))
        {
            let mut opposite = old
                .iter()
                .filter(|it| (it.instrument, it.strategy) == (item.instrument, strategy) && it.side != item.side);
            let crossed = opposite.find(|it| it.limit_paise.is_some_and(|other| crosses(item.side, own, other)));
            ensure!(crossed.is_none(), "{crossed:?} is crossed by {request:?}");
        }
        // Nothing says which prices and deltas a request was checked with, if they have changed since it was made.
        if is_grouped && eras.iter().all(|it| it.marks == self.limits().marks) {
            self.judge_groups(exchange, item, [&old, &new], &before.trades)
                .map_err(|passed| format!("{passed} by {request:?}"))?;
        }
        Ok(())
    }

    fn judge_groups(&self, exchange: &Exchange, item: Item, open: [&[Item]; 2], trades: &[Item]) -> Verdict {
        let Some(limits) = self.group else { return Ok(()) };
        // It adds nothing to notional or gross delta if the position was larger when it was checked.
        let may_have_reduced = positions_of(item.instrument, item.side).into_iter().any(|(id, side)| {
            trades.iter().any(|it| it.instrument == id && it.side != side) || self.taken_back(exchange, (id, side)) > 0
        });
        // The least that the engine can have counted without quotes, whose trades it may not have heard of.
        let orders = without_quotes(open[1]);
        let firm = |group| {
            Size::of(group, &self.limits().marks, |of| {
                let heard = Vec::from_iter(trades.iter().filter(|it| !it.is_quote || it.side != of.1).copied());
                reach(&orders, &heard, of) - self.taken_back(exchange, of)
            })
        };
        let may_hedge = |item: &Item, group| {
            let ways = positions_of(item.instrument, item.side).into_iter().filter(|it| is_in(group, it.0));
            let mut ways = ways.map(|(id, side)| usize::from((side == Side::Sell) != (contract(id) == Contract::Put)));
            !item.is_quote && ways.any(|way| [group, None].into_iter().any(|it| firm(it).net_delta[way] <= 0))
        };
        for group in GROUPS {
            let size = |open: &[Item]| {
                Size::of(group, &self.limits().marks, |of| reach(open, trades, of) - self.taken_back(exchange, of))
            };
            let [was, is] = open.map(|open| size(open).figures());
            // A quote on its way to the exchange can be overtaken by a hedge, which overlooks it.
            let unhedged = Vec::from_iter(open[1].iter().filter(|it| !may_hedge(it, group)).copied());
            let unhedged = size(&unhedged).figures();
            for (n, ((_, was), (limit, is))) in was.into_iter().zip(is).enumerate() {
                let is_delta = matches!(limit, Reason::MaxNetDelta | Reason::MaxGrossDelta);
                let is_hedged = || {
                    is_delta && may_hedge(&item, group) && !limits.is_passed(group, limit, firm(group).figures()[n].1)
                };
                let is_overtaken = is_delta && item.is_quote && !limits.is_passed(group, limit, unhedged[n].1);
                let is_excused = is_overtaken
                    || is <= was
                    || may_have_reduced && matches!(limit, Reason::MaxNotional | Reason::MaxGrossDelta);
                ensure!(
                    is_excused || !limits.is_passed(group, limit, is) || is_hedged(),
                    "{} of {group:?} is passed, at {is},",
                    limit.as_str()
                );
            }
        }
        Ok(())
    }

    /// How far a position has grown by the taking back of opposite trades, which the engine hears of only later.
    fn taken_back(&self, exchange: &Exchange, (instrument, side): (u64, Side)) -> i64 {
        let opposite = self.ever_traded.values().filter(|it| it.instrument.get() == instrument && it.side != side);
        opposite.filter(|it| exchange.trades().all(|other| other.exec_id != it.exec_id)).map(|it| it.qty.get()).sum()
    }

    /// Finds who asked for the request, and returns in which era. A cancel needs no permission.
    fn identify(&mut self, request: &OrderRequest) -> Verdict<Option<usize>> {
        let (order, terms) = (&request.order, Terms::of(&request.order));
        let unasked = || format!("no strategy asked for {request:?}");
        let (id, era) = match request.kind {
            RequestKind::New => {
                let wish = self.orders.get_mut(&terms).ok_or_else(unasked)?;
                ensure!(!wish.is_booked, "order {} reached the book twice: {request:?}", wish.id);
                let (id, era) = (wish.id, wish.era);
                let sizes = Terms { qty: 0, paise: None, ..terms }..Terms { qty: i64::MAX, ..terms };
                self.orders.range_mut(sizes).for_each(|(_, wish)| wish.is_booked |= wish.id == id);
                self.ids.insert(order.order_id, (terms.strategy, id));
                (Some(id), era)
            }
            RequestKind::Quote => (None, self.quote_era(order).ok_or_else(unasked)?),
            RequestKind::Replace => {
                let era = self.ids.get(&order.order_id).and_then(|order| self.replaces.get(order));
                return Ok(Some(*era.ok_or_else(unasked)?));
            }
            _ => return Ok(None),
        };
        let owner = *self.owners.entry((request.session, order.cl_ord_id)).or_insert((terms.strategy, id));
        ensure!(owner == (terms.strategy, id), "a ClOrdID was used again by {request:?}");
        Ok(Some(era))
    }
}

/// The OrdType of a limit order, which with a trigger can become a market order.
const LIMIT: u8 = 2;
/// TimeInForce.
const IOC: u8 = 3;

/// The orders and the sides of quotes of every session.
pub fn everything_open(exchange: &Exchange) -> impl Iterator<Item = OpenOrder> {
    exchange
        .session_ids()
        .into_iter()
        .flat_map(|id| exchange.open_orders(id).into_iter().chain(exchange.open_quotes(id)))
}
