//! What a caller asks for, and the checks that come before anything is sent.

use boltline_base::Error;
use boltline_market::{Amount, Date, Price, Qty, Side};

use crate::decimal::Decimal;
use crate::ids::{Exchange, Key, Market, Product};
use crate::instrument::{Instrument, date_at};
use crate::records::OrderDetail;

/// How long an order lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Validity {
    /// To the end of the day.
    Day,
    /// To the end of the session. BSE's equity market and MCX have it.
    Session,
    /// It trades at once, and the rest is cancelled.
    Ioc,
    /// Until it is cancelled. MCX and NCDEX have it.
    UntilCancelled,
    /// Until this day. MCX and NCDEX have it.
    Until(Date),
}

/// Which way a request travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// To a servlet.
    Http,
    /// To the order gateway.
    Tcp,
}

/// An order's terms. It is an intraday order for the day, unless its methods say otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Order {
    pub(crate) key: Key,
    pub(crate) side: Side,
    pub(crate) qty: Qty,
    /// `None` is a market order.
    pub(crate) price: Option<Price>,
    pub(crate) trigger: Option<Price>,
    pub(crate) is_oco: bool,
    pub(crate) disclosed: Qty,
    pub(crate) validity: Validity,
    pub(crate) product: Product,
}

impl Order {
    /// A limit order. In currency and commodities BOW counts `qty` in contracts, not in the underlying's units.
    pub fn limit(key: Key, side: Side, qty: Qty, price: Price) -> Order {
        Order { price: Some(price), ..Order::market(key, side, qty) }
    }

    /// A market order. The value limit counts it at the top of the day's price band.
    pub fn market(key: Key, side: Side, qty: Qty) -> Order {
        let (disclosed, validity, product) = (Qty::ZERO, Validity::Day, Product::Intraday);
        Order { key, side, qty, price: None, trigger: None, is_oco: false, disclosed, validity, product }
    }

    /// Makes it a stop order, which waits until the market trades at `trigger`.
    pub fn stop(self, trigger: Price) -> Order {
        Order { trigger: Some(trigger), is_oco: false, ..self }
    }

    /// Makes it one-cancels-the-other, on BSE: a limit order that becomes a market order at `trigger`.
    pub fn or_stop(self, trigger: Price) -> Order {
        Order { trigger: Some(trigger), is_oco: true, ..self }
    }

    /// Shows the market only this much at a time.
    pub fn disclosing(self, disclosed: Qty) -> Order {
        Order { disclosed, ..self }
    }

    /// Sets how long it lasts.
    pub fn lasting(self, validity: Validity) -> Order {
        Order { validity, ..self }
    }

    /// Sets whether it is intraday or for delivery.
    pub fn product(self, product: Product) -> Order {
        Order { product, ..self }
    }

    pub(crate) fn book_type(&self) -> i64 {
        match self.trigger {
            None => 1,
            Some(_) if self.is_oco => 8,
            Some(_) => 3,
        }
    }

    /// The terms of what is pending of an order.
    pub(crate) fn pending(detail: &OrderDetail) -> Order {
        let key = detail.key();
        let validity = match (key.exchange, key.market, detail.good_till()) {
            (Exchange::Mcx | Exchange::Ncdex, ..) if detail.gtc() == Some(1) => Validity::UntilCancelled,
            (Exchange::Mcx | Exchange::Ncdex, _, Some(seconds @ 3..)) => {
                date_at(key.exchange, seconds).map_or(Validity::Day, Validity::Until)
            }
            (Exchange::Mcx, _, Some(1)) | (Exchange::Bse, Market::Equity, Some(1)) => Validity::Session,
            _ => Validity::Day,
        };
        Order {
            key,
            side: detail.side(),
            qty: detail.remaining(),
            price: Some(detail.price()).filter(|price| *price != Price::ZERO),
            trigger: detail.trigger().filter(|trigger| *trigger != Price::ZERO && detail.book_type() != Some(1)),
            is_oco: detail.book_type() == Some(8),
            disclosed: detail.disclosed().unwrap_or_default().min(detail.remaining()),
            validity,
            product: detail.product().unwrap_or(Product::Intraday),
        }
    }

    /// Refuses terms that the wire cannot carry, or would take for something else.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let Key { exchange, market, .. } = self.key;
        let refuse = |why: &str| Err(Error::config(format_args!("the order was not sent: {why}")));
        let is_fine = |price: Price| Decimal::from(price).times(market.scale()).to_int().is_some();
        let has_dates = matches!(exchange, Exchange::Mcx | Exchange::Ncdex);
        let has_sessions = exchange == Exchange::Mcx || (exchange, market) == (Exchange::Bse, Market::Equity);
        let stops_beyond = |(price, trigger): (Price, Price)| trigger.cmp(&price) as i64 == self.side.sign();
        match self.validity {
            _ if self.price == Some(Price::ZERO) => refuse("BOW takes a price of 0 for a market order"),
            _ if market == Market::Equity && self.price.is_some_and(|price| price < Price::ZERO) => {
                refuse("a share's price must be positive")
            }
            _ if self.trigger.is_some_and(|trigger| trigger <= Price::ZERO) => refuse("the trigger must be positive"),
            _ if !self.price.into_iter().chain(self.trigger).all(is_fine) => {
                refuse("a price has at most 2 decimals, or 4 in currency")
            }
            _ if self.is_oco && (exchange != Exchange::Bse || self.price.is_none()) => {
                refuse("one-cancels-the-other needs a limit price, and only BSE has it")
            }
            _ if !self.is_oco && self.price.zip(self.trigger).is_some_and(stops_beyond) => {
                refuse("a stop's trigger cannot be above the price of a buy, or below that of a sell")
            }
            _ if !(0..=self.qty.get().max(0)).contains(&self.disclosed.get()) => {
                refuse("the disclosed quantity must be from 0 to the quantity")
            }
            Validity::Ioc if self.disclosed != Qty::ZERO => refuse("an IOC order has no disclosed quantity"),
            Validity::Session if !has_sessions => refuse("only BSE's equity market and MCX have session orders"),
            Validity::UntilCancelled | Validity::Until(_) if !has_dates => {
                refuse("only MCX and NCDEX keep orders overnight")
            }
            _ => Ok(()),
        }
    }
}

/// What to change of a pending order. The rest stays as BOW has it.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Change {
    qty: Option<Qty>,
    price: Option<Option<Price>>,
    trigger: Option<Option<Price>>,
    disclosed: Option<Qty>,
}

impl Change {
    /// Sets the quantity that is to be pending, whatever has traded (1.1.18).
    pub fn qty(self, qty: Qty) -> Change {
        Change { qty: Some(qty), ..self }
    }

    /// Sets the limit price, or with `None` makes it a market order.
    pub fn price(self, price: Option<Price>) -> Change {
        Change { price: Some(price), ..self }
    }

    /// Sets a stop's trigger, or with `None` makes it a regular order.
    pub fn trigger(self, trigger: Option<Price>) -> Change {
        Change { trigger: Some(trigger), ..self }
    }

    /// Sets the disclosed quantity.
    pub fn disclosed(self, disclosed: Qty) -> Change {
        Change { disclosed: Some(disclosed), ..self }
    }

    pub(crate) fn applied_to(self, old: Order) -> Result<Order, Error> {
        let (qty, trigger) = (self.qty.unwrap_or(old.qty), self.trigger.unwrap_or(old.trigger));
        let (price, disclosed) = (self.price.unwrap_or(old.price), self.disclosed.unwrap_or(old.disclosed.min(qty)));
        let new = Order { qty, price, trigger, disclosed, is_oco: old.is_oco && trigger.is_some(), ..old };
        if new == old {
            return Err(Error::config("the order already has these terms"));
        }
        if old.trigger.is_none() && trigger.is_some() {
            return Err(Error::config("a regular order cannot become a stop order"));
        }
        Ok(new)
    }
}

/// The most that one order may be for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) max_order_qty: Qty,
    pub(crate) max_order_value: Amount,
}

impl Limits {
    pub(crate) fn check_qty(&self, qty: Qty) -> Result<(), Error> {
        if qty <= Qty::ZERO {
            return Err(Error::config("the order was not sent: the quantity must be positive"));
        }
        if qty > self.max_order_qty {
            let limit = self.max_order_qty;
            return Err(Error::config(format_args!(
                "the order was not sent: {qty} is above max_order_qty, which is {limit}"
            )));
        }
        Ok(())
    }

    pub(crate) fn check_value(&self, instrument: &Instrument, qty: Qty, price: Price) -> Result<(), Error> {
        let limit = self.max_order_value;
        let why = match instrument.value(qty, price).map(Decimal::abs) {
            Some(value) if value <= limit.into() => return Ok(()),
            Some(value) => format!("its value of {value} is above max_order_value, which is {limit}"),
            None => format!("the master has no multiplier for {}, so its value is not known", instrument.key),
        };
        Err(Error::config(format_args!("the order was not sent: {why}")))
    }
}
