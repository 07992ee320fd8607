//! What a caller asks for, and which terms BOW can carry.

use boltline_base::Error;
use boltline_market::{Date, Price, Qty, Side};

use crate::decimal::Decimal;
use crate::ids::{Exchange, Key, Market, Product};
use crate::instrument::date_at;
use crate::records::OrderDetail;

/// How long an order lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeInForce {
    /// To the end of the day.
    Day,
    /// To the end of the session. BSE's equity market and MCX have it.
    Session,
    /// It trades at once, and the rest is cancelled.
    Ioc,
    /// Until it is cancelled. MCX and NCDEX have it.
    Gtc,
    /// Until this day. MCX and NCDEX have it.
    Gtd(Date),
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
    pub(crate) max_show: Qty,
    pub(crate) tif: TimeInForce,
    pub(crate) product: Product,
}

impl Order {
    /// A limit order. In currency and commodities BOW counts `qty` in contracts, not in the underlying's units.
    ///
    /// The value limit counts a sale at the higher of `price` and the market's price.
    pub fn limit(key: Key, side: Side, qty: Qty, price: Price) -> Order {
        Order { price: Some(price), ..Order::market(key, side, qty) }
    }

    /// A market order. The value limit counts it at the top of the day's price band.
    pub fn market(key: Key, side: Side, qty: Qty) -> Order {
        let (max_show, tif, product) = (Qty::ZERO, TimeInForce::Day, Product::Intraday);
        Order { key, side, qty, price: None, trigger: None, is_oco: false, max_show, tif, product }
    }

    /// Makes it a stop order, which waits until the market trades at `trigger`.
    pub fn stop(self, trigger: Price) -> Order {
        Order { trigger: Some(trigger), is_oco: false, ..self }
    }

    /// Makes it one-cancels-the-other, on BSE: a limit order that becomes a market order at `trigger`.
    pub fn oco(self, trigger: Price) -> Order {
        Order { trigger: Some(trigger), is_oco: true, ..self }
    }

    /// Shows the market only this much at a time: the disclosed quantity. Zero shows all of it.
    pub fn max_show(self, max_show: Qty) -> Order {
        Order { max_show, ..self }
    }

    /// Sets how long it lasts.
    pub fn tif(self, tif: TimeInForce) -> Order {
        Order { tif, ..self }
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
        let tif = match (key.exchange, key.market, detail.good_till()) {
            (Exchange::Mcx | Exchange::Ncdex, ..) if detail.gtc() == Some(1) => TimeInForce::Gtc,
            (Exchange::Mcx | Exchange::Ncdex, _, Some(seconds @ 3..)) => {
                date_at(key.exchange, seconds).map_or(TimeInForce::Day, TimeInForce::Gtd)
            }
            (Exchange::Mcx, _, Some(1)) | (Exchange::Bse, Market::Equity, Some(1)) => TimeInForce::Session,
            _ => TimeInForce::Day,
        };
        Order {
            key,
            side: detail.side(),
            qty: detail.leaves(),
            price: Some(detail.price()).filter(|price| *price != Price::ZERO),
            trigger: detail.trigger().filter(|trigger| *trigger != Price::ZERO && detail.book_type() != Some(1)),
            is_oco: detail.book_type() == Some(8),
            max_show: detail.max_show().unwrap_or_default().min(detail.leaves()),
            tif,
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
        match self.tif {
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
            _ if !(0..=self.qty.get().max(0)).contains(&self.max_show.get()) => {
                refuse("the disclosed quantity must be from 0 to the quantity")
            }
            TimeInForce::Ioc if self.max_show != Qty::ZERO => refuse("an IOC order has no disclosed quantity"),
            TimeInForce::Session if !has_sessions => refuse("only BSE's equity market and MCX have session orders"),
            TimeInForce::Gtc | TimeInForce::Gtd(_) if !has_dates => refuse("only MCX and NCDEX keep orders overnight"),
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
    max_show: Option<Qty>,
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
    pub fn max_show(self, max_show: Qty) -> Change {
        Change { max_show: Some(max_show), ..self }
    }

    pub(crate) fn applied_to(self, old: Order) -> Result<Order, Error> {
        let (qty, trigger) = (self.qty.unwrap_or(old.qty), self.trigger.unwrap_or(old.trigger));
        let (price, max_show) = (self.price.unwrap_or(old.price), self.max_show.unwrap_or(old.max_show.min(qty)));
        let new = Order { qty, price, trigger, max_show, is_oco: old.is_oco && trigger.is_some(), ..old };
        if new == old {
            return Err(Error::config("the order already has these terms"));
        }
        if old.trigger.is_none() && trigger.is_some() {
            return Err(Error::config("a regular order cannot become a stop order"));
        }
        Ok(new)
    }
}
