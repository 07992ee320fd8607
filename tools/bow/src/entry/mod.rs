//! Writes an order for either route. What both need is here.

mod form;
mod line;
mod unit;

pub(crate) use self::form::multi_leg_form;
pub(crate) use self::line::cancel_line;
pub(crate) use self::unit::PriceUnit;
use crate::account::Account;
use crate::ids::{Exchange, Key, Market};
use crate::instrument::{Instrument, seconds_at};
use crate::order::{Order, TimeInForce};
use crate::records::OrderDetail;

/// Who sends an order, and for whom.
pub(crate) struct Parties<'a> {
    pub(crate) user_id: i64,
    pub(crate) client_id: i64,
    pub(crate) client: &'a str,
    pub(crate) is_own: bool,
}

impl Parties<'_> {
    pub(crate) fn new(user_id: i64, account: &Account) -> Parties<'_> {
        Parties {
            user_id,
            client_id: account.id().unwrap_or(user_id),
            client: account.code(),
            is_own: account.is_own(),
        }
    }

    fn pro_client(&self) -> i64 {
        if self.is_own { 2 } else { 1 }
    }

    fn institutional(&self) -> &'static str {
        if self.is_own { "PRO" } else { "CLIENT" }
    }
}

/// A new order, or with `replaces` the new terms of a pending one.
pub(crate) struct Entry<'a> {
    pub(crate) order: &'a Order,
    pub(crate) instrument: &'a Instrument,
    pub(crate) parties: &'a Parties<'a>,
    pub(crate) replaces: Option<&'a OrderDetail>,
}

impl Entry<'_> {
    fn nse_token(&self) -> i64 {
        let key = self.order.key;
        if (key.exchange, key.market) == (Exchange::Bse, Market::Equity) { -1 } else { self.instrument.exchange_token }
    }

    fn option_type(&self) -> &str {
        let Key { exchange, market, .. } = self.order.key;
        match &*self.instrument.option_type {
            "" if market == Market::Slb || exchange != Exchange::Bse && market != Market::Equity => "XX",
            option_type => option_type,
        }
    }

    fn good_till(&self) -> String {
        let Key { exchange, market, .. } = self.order.key;
        let code = match (exchange, market, self.order.tif) {
            (_, _, TimeInForce::Gtd(date)) => return seconds_at(exchange, date).to_string(),
            (_, _, TimeInForce::Session) | (Exchange::Mcx, _, TimeInForce::Gtc) => "1",
            (Exchange::Bse, Market::Equity, _) => "2",
            (Exchange::Bse, Market::Currency | Market::Commodity, TimeInForce::Ioc)
            | (Exchange::Mcx, _, TimeInForce::Ioc)
            | (Exchange::Nse, Market::Equity | Market::Commodity, _)
            | (Exchange::Ncdex, ..) => "0",
            _ => "",
        };
        code.to_owned()
    }
}
