//! Orders: checks, and matching by price and time against each other and the other members' quotes.

use boltline_market::{Price, Qty, Side};
use jiff::civil::DateTime;

use super::draft::{Answer, Parameters};
use super::listings::Tick;
use super::venue::{Venue, account_named};
use crate::book::State;
use crate::decimal::Decimal;
use crate::ids::{Exchange, Market, Product};

/// How many things can happen to the day's orders before only cancellations are taken.
const MAX_ACTIVITIES: usize = 200_000;
const MAX_QTY: i64 = 10_000_000;
const REGULAR: i64 = 1;
const STOP: i64 = 3;
const OCO: i64 = 8;

/// What a request asks for.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub(super) listing: usize,
    pub(super) user: usize,
    pub(super) side: Side,
    pub(super) qty: Qty,
    /// 0 for a market order.
    pub(super) price: Price,
    pub(super) trigger: Price,
    pub(super) book_type: i64,
    pub(super) max_show: Qty,
    pub(super) product: Product,
    pub(super) is_ioc: bool,
    pub(super) is_gtc: bool,
    pub(super) good_till: i64,
}

#[derive(Clone)]
pub(super) struct Resting {
    pub(super) terms: Terms,
    pub(super) id: i64,
    /// 0 if it was rejected.
    pub(super) number: i64,
    pub(super) pending: Qty,
    pub(super) filled: Qty,
    pub(super) state: State,
    pub(super) reason: String,
    pub(super) time: DateTime,
    pub(super) priority: i64,
}

impl Resting {
    pub(super) fn remarks(&self) -> i64 {
        500_000_000 + self.id
    }

    /// Whether others can trade with it.
    pub(super) fn is_in_the_book(&self) -> bool {
        self.state == State::Open && self.terms.book_type != STOP && self.terms.price != Price::ZERO
    }
}

pub(super) struct Execution {
    pub(super) id: i64,
    pub(super) number: i64,
    pub(super) order: usize,
    pub(super) qty: Qty,
    pub(super) price: Price,
    pub(super) time: DateTime,
}

#[derive(Clone, Copy)]
enum Counterparty {
    Quote(usize),
    Order(usize),
}

impl Venue {
    fn terms(&self, given: &Parameters, leg: &str) -> Answer<Terms> {
        let name = |stem: &str| format!("{stem}{leg}");
        let listing = self.listing(given, [&name("OEToken"), "OEDestination", &name("OEMarket")])?;
        let market = self.listings[listing].instrument.key.market;
        let scale = if self.http_takes_paise && market != Market::Equity { market.scale() } else { 1 };
        let price = |stem| given.price(&name(stem)).map(|price| Price::from_raw(price.raw() / scale));
        Ok(Terms {
            listing,
            user: account_named(given.text("USBackOfficeId"), given.text("OEProClientIndicator") == "2")?,
            side: given.side(&name("OEBuySellIndicator"))?,
            qty: given.qty(&name("OEVolume"))?,
            price: price("OEPrice")?,
            trigger: price("OETriggerPrice")?,
            book_type: given.or_zero("OEBookType")?.max(given.or_zero("OEField1")?).max(REGULAR),
            max_show: given.qty(&name("OEDisclosedVolume"))?,
            product: Product::read(given.text("OEFIELD3")).unwrap_or(Product::Intraday),
            is_ioc: given.text("IOC") == "1",
            is_gtc: given.text("GTC") == "1",
            good_till: given.or_zero("OEGoodTillDate")?,
        })
    }

    pub(super) fn add_order(&mut self, given: &Parameters) -> Answer {
        let terms = self.terms(given, "")?;
        self.check_risk(&terms, None)?;
        self.place(terms, None);
        Ok("0||0~".into())
    }

    pub(super) fn edit_order(&mut self, given: &Parameters) -> Answer {
        let (index, terms) = (self.pending(given.int("OEID")?)?, self.terms(given, "")?);
        self.check_risk(&terms, Some(index))?;
        self.modify(index, terms);
        Ok("0||1~".into())
    }

    pub(super) fn add_legs(&mut self, given: &Parameters) -> Answer {
        let suffix = |leg: i64| if leg == 0 { String::new() } else { (leg + 1).to_string() };
        let legs = given
            .rows("TotalMultiLegOrders", 4)?
            .map(|leg| self.terms(given, &suffix(leg)))
            .collect::<Answer<Vec<_>>>()?;
        let repeats = |(at, leg): (usize, &Terms)| legs[..at].iter().any(|earlier| earlier.listing == leg.listing);
        if legs.len() < 2 || given.int("OEDestination")? != Exchange::Bse.id() || legs.iter().enumerate().any(repeats) {
            return Err("A multi-leg order has 2 to 4 different instruments on BSE".into());
        }
        legs.iter().try_for_each(|leg| self.check_risk(leg, None).and_then(|()| self.check_terms(leg)))?;
        let is_there = |leg: &Terms| self.offers(leg).iter().map(|(_, _, qty)| qty.get()).sum::<i64>() >= leg.qty.get();
        let shortfall = (!legs.iter().all(is_there)).then_some("A leg could not trade in full");
        legs.into_iter().for_each(|leg| self.place(Terms { is_ioc: true, ..leg }, shortfall));
        Ok("0||0~".into())
    }

    pub(super) fn delete_orders(&mut self, given: &Parameters) -> Answer {
        let pending = |id: &str| self.pending(id.trim().parse().map_err(|_| "OEID is not a list of ids")?);
        let indices = given.text("OEID").split(',').map(pending).collect::<Answer<std::collections::BTreeSet<_>>>()?;
        indices.iter().for_each(|&index| self.cancel(index, "Deleted by the user"));
        Ok(format!("0|{}~", indices.len()))
    }

    pub(super) fn pending(&self, id: i64) -> Answer<usize> {
        let index = self.orders.binary_search_by_key(&id, |order| order.id).ok();
        index
            .filter(|&index| self.orders[index].state == State::Open)
            .ok_or_else(|| "The order is not pending".to_owned())
    }

    /// BOW's own checks, which come before the exchange's.
    pub(super) fn check_risk(&self, terms: &Terms, replaces: Option<usize>) -> Answer<()> {
        if self.activities.len() >= MAX_ACTIVITIES {
            return Err("The simulator's day is full".into());
        }
        if !(1..=MAX_QTY).contains(&terms.qty.get()) {
            return Err(format!("The quantity must be 1 to {MAX_QTY}"));
        }
        let freed = replaces.map_or(Decimal::ZERO, |index| self.pending_value(&self.orders[index]));
        let needed = self.order_value(terms, terms.qty);
        if self.used(terms.user, None).minus(freed).plus(needed) > self.effective_deposit(terms.user) {
            return Err("The order's value exceeds the deposit that is left".into());
        }
        Ok(())
    }

    pub(super) fn pending_value(&self, order: &Resting) -> Decimal {
        self.order_value(&order.terms, order.pending)
    }

    /// A sale, like a market order, counts at no less than the last price.
    fn order_value(&self, terms: &Terms, qty: Qty) -> Decimal {
        let (listing, price) = (&self.listings[terms.listing], terms.price.max(terms.trigger));
        let takes_the_market = terms.side == Side::Sell || terms.price == Price::ZERO;
        listing.value(qty, if takes_the_market { price.max(listing.last()) } else { price })
    }

    fn check_terms(&self, terms: &Terms) -> Answer<()> {
        let listing = &self.listings[terms.listing];
        if !self.is_open {
            return Err("The market is closed".into());
        }
        if terms.qty.get() % listing.lot() != 0 {
            return Err(format!("The quantity is not a multiple of the lot of {}", listing.lot()));
        }
        if ![REGULAR, STOP, OCO].contains(&terms.book_type)
            || (terms.book_type == REGULAR) != (terms.trigger == Price::ZERO)
        {
            return Err("The book type does not go with the trigger".into());
        }
        [terms.price, terms.trigger]
            .into_iter()
            .filter(|price| *price != Price::ZERO)
            .try_for_each(|price| listing.check_price(price))
    }

    /// With `shortfall` it is accepted and cancelled.
    fn place(&mut self, terms: Terms, shortfall: Option<&str>) {
        self.admit(terms, self.check_terms(&terms), shortfall);
    }

    /// The gateway has no reply in which to refuse, so there a refusal by BOW is also a rejected order.
    pub(super) fn place_by_gateway(&mut self, terms: Terms) -> Answer<()> {
        let risk = self.check_risk(&terms, None);
        if self.activities.len() < MAX_ACTIVITIES {
            self.admit(terms, risk.clone().and_then(|()| self.check_terms(&terms)), None);
        }
        risk
    }

    fn admit(&mut self, terms: Terms, verdict: Answer<()>, shortfall: Option<&str>) {
        let (id, index) = (self.next_id(), self.orders.len());
        let (number, pending, state) = match verdict {
            Ok(()) => (1_700_000_000_000_000_000 + id, terms.qty, State::Open),
            Err(_) => (0, Qty::ZERO, State::Rejected),
        };
        let (filled, reason, time) = (Qty::ZERO, String::new(), self.now);
        self.orders.push(Resting { terms, id, number, pending, filled, state, reason, time, priority: id });
        if let Err(why) = verdict {
            return self.report(index, 2231, &why);
        }
        self.report(index, 2073, "Order added");
        match shortfall {
            Some(why) => self.cancel(index, why),
            None => self.enter(index),
        }
    }

    pub(super) fn modify(&mut self, index: usize, new: Terms) {
        let (old, pending) = (self.orders[index].terms, self.orders[index].pending);
        let is_same = (new.listing, new.side) == (old.listing, old.side);
        if let Err(why) =
            if is_same { self.check_terms(&new) } else { Err("The instrument and side cannot change".into()) }
        {
            return self.report(index, 2042, &why);
        }
        if new.qty > pending || (new.price, new.book_type) != (old.price, old.book_type) {
            self.orders[index].priority = self.next_id();
        }
        (self.orders[index].terms, self.orders[index].pending) = (new, new.qty);
        self.report(index, 2074, "Order modified");
        self.enter(index);
    }

    pub(super) fn cancel(&mut self, index: usize, why: &str) {
        self.orders[index].state = State::Cancelled;
        self.report(index, 2075, why);
        self.orders[index].pending = Qty::ZERO;
        self.publish(self.orders[index].terms.listing);
    }

    /// Other members trade at `price`, and take the orders that their new quotes cross.
    pub(super) fn move_price(&mut self, listing: usize, price: Price) -> Answer<()> {
        self.listings[listing].check_price(price)?;
        self.listings[listing].move_to(price, self.now);
        let mut resting: Vec<usize> =
            self.open_orders(listing).filter(|&index| self.orders[index].is_in_the_book()).collect();
        resting.sort_by_key(|&index| {
            let Resting { terms, priority, .. } = &self.orders[index];
            (-terms.side.sign() * terms.price.raw(), *priority)
        });
        for index in resting {
            self.trade(index, Some(self.orders[index].terms.price));
        }
        self.settle(listing);
        Ok(())
    }

    fn enter(&mut self, index: usize) {
        if self.orders[index].terms.book_type != STOP {
            self.execute(index);
        }
        self.settle(self.orders[index].terms.listing);
    }

    fn execute(&mut self, index: usize) {
        self.trade(index, None);
        let Resting { terms, state, .. } = self.orders[index];
        if state == State::Open && (terms.is_ioc || terms.price == Price::ZERO) {
            self.cancel(index, "The rest could not trade at once");
        }
    }

    /// Triggers stops, which may trigger more, and then publishes the market.
    fn settle(&mut self, listing: usize) {
        loop {
            let last = self.listings[listing].last();
            let is_due = |&index: &usize| {
                let terms = &self.orders[index].terms;
                terms.book_type != REGULAR && (last.raw() - terms.trigger.raw()) * terms.side.sign() >= 0
            };
            let Some(index) = self.open_orders(listing).find(is_due) else { break };
            let terms = &mut self.orders[index].terms;
            if terms.book_type == OCO {
                terms.price = Price::ZERO;
            }
            (terms.book_type, terms.trigger) = (REGULAR, Price::ZERO);
            self.report_trigger(index);
            self.execute(index);
        }
        self.publish(listing);
    }

    pub(super) fn open_orders(&self, listing: usize) -> impl Iterator<Item = usize> {
        (0..self.orders.len()).filter(move |&index| {
            self.orders[index].state == State::Open && self.orders[index].terms.listing == listing
        })
    }

    /// What these terms could trade with, the best first.
    fn offers(&self, terms: &Terms) -> Vec<(Counterparty, Price, Qty)> {
        let quotes = self.listings[terms.listing].quotes.iter().enumerate();
        let quotes = quotes.map(|(at, quote)| (quote.side, 0, Counterparty::Quote(at), quote.price, quote.qty));
        let orders = self
            .open_orders(terms.listing)
            .map(|at| (at, &self.orders[at]))
            .filter(|(_, order)| order.is_in_the_book());
        let orders = orders.map(|(at, order)| {
            (order.terms.side, order.priority, Counterparty::Order(at), order.terms.price, order.pending)
        });
        let sign = terms.side.sign();
        let crosses = |price: Price| terms.price == Price::ZERO || (terms.price.raw() - price.raw()) * sign >= 0;
        let mut offers: Vec<_> = quotes
            .chain(orders)
            .filter(|&(side, .., price, qty)| side != terms.side && qty > Qty::ZERO && crosses(price))
            .collect();
        offers.sort_by_key(|&(_, priority, _, price, _)| (price.raw() * sign, priority));
        offers.into_iter().map(|(_, _, counterparty, price, qty)| (counterparty, price, qty)).collect()
    }

    /// Trades at each offer's price, unless the order was there first and has its own.
    fn trade(&mut self, index: usize, own_price: Option<Price>) {
        let terms = self.orders[index].terms;
        for (counterparty, price, offered) in self.offers(&terms) {
            let (qty, price) = (offered.min(self.orders[index].pending), own_price.unwrap_or(price));
            if qty == Qty::ZERO {
                break;
            }
            let number = self.next_id();
            self.listings[terms.listing].print(Tick { time: self.now, price, qty });
            match counterparty {
                Counterparty::Quote(at) => {
                    self.listings[terms.listing].quotes[at].qty = Qty::new(offered.get() - qty.get())
                }
                Counterparty::Order(other) => self.fill(other, number, qty, price),
            }
            self.fill(index, number, qty, price);
        }
    }

    fn fill(&mut self, index: usize, number: i64, qty: Qty, price: Price) {
        let order = &mut self.orders[index];
        (order.pending, order.filled) =
            (Qty::new(order.pending.get() - qty.get()), Qty::new(order.filled.get() + qty.get()));
        if order.pending == Qty::ZERO {
            order.state = State::Filled;
        }
        let Terms { user, listing, product, side, .. } = order.terms;
        let value = self.listings[listing].value(qty, price);
        self.positions.entry((user, listing, product)).or_default().add(side, qty.get(), value);
        let execution = Execution { id: self.next_id(), number, order: index, qty, price, time: self.now };
        self.report_trade(&execution);
        self.executions.push(execution);
    }
}
