//! Writes an order as a servlet's form (1.1.45, 1.1.53, 1.1.58) or as a line for the order gateway (1.1.48).

use std::fmt::Display;

use boltline_base::Error;
use boltline_market::{Price, Qty};
use serde::Deserialize;
use zeroize::Zeroizing;

use crate::assumed;
use crate::decimal::Decimal;
use crate::field::side_id;
use crate::form::{Form, Values, check_text};
use crate::ids::{Exchange, Key, Market};
use crate::instrument::{Instrument, seconds_at};
use crate::order::{Order, Validity};
use crate::records::OrderDetail;
use crate::servlets::{AddMultiLegOrder, AddOrder, EditOrder, Leg};

const HEADER_WIDTHS: [usize; 21] = [10, 30, 10, 1, 10, 30, 10, 20, 2, 10, 20, 10, 1, 1, 3, 1, 1, 10, 10, 10, 1];
const BODY_FIELDS: usize = 69;
/// The positions in the body that are 0 unless a request says otherwise. The others are blank.
const ZEROS: [usize; 31] = [
    2, 3, 6, 7, 8, 9, 12, 13, 14, 15, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 31, 34, 35, 39, 41, 46, 49,
    50,
];

/// How prices are written to the order gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PriceUnit {
    Rupees,
    /// Times 100, or 10,000 for currency.
    Paise,
}

/// Who sends an order, and for whom.
pub(crate) struct Parties<'a> {
    pub(crate) user_id: i64,
    pub(crate) client_id: i64,
    pub(crate) client: &'a str,
    pub(crate) is_own: bool,
}

impl Parties<'_> {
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
    pub(crate) fn form(&self) -> Form {
        let Entry { order, instrument, parties, .. } = *self;
        let Key { token, exchange, market } = order.key;
        let price = order.price.unwrap_or_default();
        let mut form: Form = match self.replaces {
            None => AddOrder::new(token, exchange, market, order.side, order.qty, price).into(),
            Some(old) => EditOrder::new(old.id(), token, exchange, market, order.side, order.qty, price).into(),
        };
        let mut set = |name, value: &dyn Display| form.values.set(name, value);
        set("OETriggerPrice", &order.trigger.map_or_else(|| "0".to_owned(), |trigger| trigger.to_string()));
        set("OEDisclosedVolume", &order.disclosed);
        set("USBackOfficeId", &parties.client);
        set("OEFIELD3", &order.product.flag());
        set("IOC", &i64::from(order.validity == Validity::Ioc));
        set("OEProClientIndicator", &parties.pro_client());
        set(
            "OEIntuitionalClient",
            &if (exchange, market) == (Exchange::Nse, Market::Equity) { "" } else { parties.institutional() },
        );
        set("OESymbol", &instrument.symbol);
        if market != Market::Repo {
            set("OENSEToken", &self.nse_token());
            set("OEGoodTillDate", &self.good_till());
        }
        if let Some(gtc) = self.gtc() {
            set("GTC", &gtc);
        }
        if matches!(market, Market::Equity | Market::Repo) {
            set("OEBSEToken", &if exchange == Exchange::Bse { instrument.exchange_token } else { -1 });
            set("OESeries", &instrument.series);
        }
        if market == Market::Equity {
            set("OEAdminUSID", &parties.user_id);
            set("OEStatus", &"");
            set("OEParticipantType", &"");
            set("OEBookType", &order.book_type());
            set("OESegment", &1);
            set("BlockDeal", &"N");
            if exchange == Exchange::Bse {
                set("OEGroup", &instrument.group);
            }
        } else {
            set("OEField1", &order.book_type());
            self.contract_terms(&mut set);
        }
        if let Some(old) = self.replaces {
            set("OEOrderNumber", &old.order_number().unwrap_or(0));
            set("OESource", &exchange.id());
            set("OEROWSTATE", &old.row_state().unwrap_or(1));
            set("OEVolumeRemaining", &old.remaining());
            set("USID", &parties.client_id);
            set("USLOGINID", &parties.client);
            // This one table has the name without its prefix.
            set("InstrumentType", &instrument.instrument_type);
            if market != Market::Equity {
                set("OESettlor", &old.settlor());
            }
        }
        form
    }

    pub(crate) fn leg(&self) -> Values {
        let Order { key, side, qty, price, .. } = *self.order;
        let mut values = Leg::new(key.token, key.market, side, qty, price.unwrap_or_default()).values;
        values.set("OENSEToken", self.instrument.exchange_token);
        values.set("OESymbol", &self.instrument.symbol);
        if key.market != Market::Equity {
            self.contract_terms(&mut |name, value| values.set(name, value));
        }
        values
    }

    fn contract_terms(&self, set: &mut impl FnMut(&'static str, &dyn Display)) {
        set("OEInstrumentType", &self.instrument.instrument_type);
        set("OEExpiryDate", &self.instrument.expiry_seconds.unwrap_or(0));
        set("OEStrikePrice", &self.instrument.wire_strike());
        set("OEOptionType", &self.option_type());
    }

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
        let code = match (exchange, market, self.order.validity) {
            (_, _, Validity::Until(date)) => return seconds_at(exchange, date).to_string(),
            (_, _, Validity::Session) | (Exchange::Mcx, _, Validity::UntilCancelled) => "1",
            (Exchange::Bse, Market::Equity, _) => "2",
            (Exchange::Bse, Market::Currency | Market::Commodity, Validity::Ioc)
            | (Exchange::Mcx, _, Validity::Ioc)
            | (Exchange::Nse, Market::Equity | Market::Commodity, _)
            | (Exchange::Ncdex, ..) => "0",
            _ => "",
        };
        code.to_owned()
    }

    fn gtc(&self) -> Option<&'static str> {
        match (self.order.key.exchange, self.order.key.market, self.order.validity) {
            (_, _, Validity::UntilCancelled) => Some("1"),
            (Exchange::Bse, Market::Currency | Market::Commodity, Validity::Ioc) => Some("IOC"),
            (_, Market::Repo, _) => Some(""),
            (_, Market::Equity, _) | (Exchange::Nse, Market::Derivative | Market::Currency, _) => None,
            _ => Some("0"),
        }
    }

    fn retention(&self) -> &'static str {
        match (self.order.key.exchange, self.order.key.market, self.order.validity) {
            (_, Market::Equity, _) => "0",
            (Exchange::Bse, Market::Currency, Validity::Ioc) => "IOC",
            (Exchange::Bse, ..) => "GFD",
            (_, _, Validity::Ioc) => "IOC",
            (_, _, Validity::Session) => "EOSESS",
            (_, _, Validity::UntilCancelled) => "GTC",
            (_, _, Validity::Until(_)) => "GTDate",
            (Exchange::Mcx, _, Validity::Day) => "GTD",
            (_, _, Validity::Day) => "DAY",
        }
    }

    /// The request without its line break.
    pub(crate) fn line(&self, unit: PriceUnit, session_key: &str) -> Result<Zeroizing<String>, Error> {
        let Entry { order, instrument, parties, .. } = *self;
        let Key { token, exchange, market } = order.key;
        if !assumed::fits_the_tcp_header(market) {
            return Err(Error::config(format_args!("the order was not sent: {market} orders can go only by HTTP")));
        }
        let written = |price: Option<Price>| match (price, unit) {
            (None, _) => "0".to_owned(),
            (Some(price), PriceUnit::Rupees) => price.to_string(),
            (Some(price), PriceUnit::Paise) => {
                (Decimal::from(price).times(market.scale()).raw() / Decimal::from(1).raw()).to_string()
            }
        };
        let mut line = Line::new(if self.replaces.is_some() { 2040 } else { 2000 }, parties);
        let (is_equity, is_bse) = (market == Market::Equity, exchange == Exchange::Bse);
        line.header(&[(4, &token), (5, &instrument.isin), (7, &instrument.symbol), (8, &instrument.series)]);
        line.header(&[(11, &self.option_type()), (13, &market.id()), (14, &instrument.segment(order.product))]);
        line.header(&[(15, &exchange.id()), (16, &exchange.id()), (17, &self.nse_token()), (20, &"P")]);
        if is_equity {
            line.header(&[(6, &instrument.name), (18, &if is_bse { instrument.exchange_token } else { 0 })]);
        } else {
            let expiry = instrument.expiry_seconds.unwrap_or(0);
            line.header(&[(6, &instrument.instrument_type), (9, &expiry), (10, &instrument.wire_strike())]);
        }
        let (price, book_type) = (written(order.price), order.book_type());
        line.body(&[(9, &parties.client_id), (13, &book_type), (14, &side_id(order.side)), (15, &order.qty)]);
        line.body(&[(17, &order.disclosed), (21, &price), (22, &written(order.trigger)), (30, &parties.client)]);
        line.body(&[(55, &parties.user_id), (59, &book_type), (61, &order.product.flag()), (66, &"N")]);
        line.body(&[(64, &i64::from(order.validity == Validity::Ioc)), (67, &self.retention()), (68, &price)]);
        if is_bse && matches!(market, Market::Derivative | Market::Currency) {
            line.body(&[(10, &"S")]);
        }
        if is_bse && is_equity || matches!(order.validity, Validity::Until(_)) {
            line.body(&[(38, &self.good_till())]);
        }
        match self.replaces {
            None => line.body(&[(48, &"^")]),
            Some(old) => {
                line.body(&[(1, &old.id()), (12, &old.order_number().unwrap_or(0)), (16, &old.remaining())]);
                line.body(&[(27, &old.remarks()), (63, &old.row_state().unwrap_or(1))]);
            }
        }
        line.finish(session_key)
    }
}

pub(crate) fn multi_leg_form(legs: &[Entry<'_>]) -> Result<Form, Error> {
    let is_plain = |Entry { order, .. }: &Entry<'_>| {
        (order.key.exchange, order.trigger, order.disclosed) == (Exchange::Bse, None, Qty::ZERO)
            && matches!(order.key.market, Market::Equity | Market::Derivative)
            && order.product == legs[0].order.product
    };
    if !(2..=4).contains(&legs.len()) || !legs.iter().all(is_plain) {
        let rule = "2 to 4 legs of one product, in BSE's equity or derivatives, with no trigger or disclosed quantity";
        return Err(Error::config(format_args!("the order was not sent: a multi-leg order has {rule}")));
    }
    let Entry { order, parties, .. } = legs[0];
    let mut form = Form::from(AddMultiLegOrder::new(Exchange::Bse).client(parties.client).product(order.product));
    form.values.set("USID", parties.client_id);
    form.values.set("USLOGINID", parties.user_id);
    form.values.set("OEProClientIndicator", parties.pro_client());
    form.values.set("OEIntuitionalClient", if parties.is_own { "PRO" } else { "" });
    form.rows = legs.iter().map(Entry::leg).collect();
    Ok(form)
}

/// A cancellation (1.1.71), whose header names no instrument.
pub(crate) fn cancel_line(
    id: i64,
    remarks: &str,
    parties: &Parties<'_>,
    session_key: &str,
) -> Result<Zeroizing<String>, Error> {
    let mut line = Line::new(2070, parties);
    line.body(&[(1, &id), (16, &0), (27, &remarks), (32, &0), (52, &0), (55, &0), (59, &1), (62, &id), (63, &0)]);
    line.finish(session_key)
}

struct Line {
    header: [String; HEADER_WIDTHS.len()],
    body: [String; BODY_FIELDS - 1],
}

impl Line {
    fn new(code: i64, parties: &Parties<'_>) -> Line {
        let mut line = Line { header: Default::default(), body: std::array::from_fn(|_| String::new()) };
        line.header(&[(1, &"Orders"), (2, &code), (3, &1)]);
        line.header(&[4, 13, 14, 15, 16, 17, 18, 19].map(|column| (column, &0 as &dyn Display)));
        line.body(&ZEROS.map(|position| (position, &0 as &dyn Display)));
        line.body(&[(5, &code), (11, &1), (33, &"T"), (40, &parties.pro_client()), (47, &parties.user_id)]);
        line.body(&[(42, &if parties.is_own { 20 } else { 30 }), (53, &0), (54, &0)]);
        line
    }

    /// The table numbers the header's columns from 0.
    fn header(&mut self, values: &[(usize, &dyn Display)]) {
        values.iter().for_each(|(column, value)| self.header[*column] = value.to_string());
    }

    fn body(&mut self, values: &[(usize, &dyn Display)]) {
        values.iter().for_each(|(position, value)| self.body[position - 1] = value.to_string());
    }

    fn finish(self, session_key: &str) -> Result<Zeroizing<String>, Error> {
        let refuse =
            |part: &str, at: usize, why: &str| Error::config(format_args!("the order was not sent: {part} {at} {why}"));
        let mut text = Zeroizing::new(String::with_capacity(1024));
        for (column, (value, width)) in self.header.iter().zip(HEADER_WIDTHS).enumerate() {
            check_text(value, false).map_err(|why| refuse("header column", column, why))?;
            // A name may be cut. A number that is cut would be another number.
            if value.len() > width && !(5..=8).contains(&column) {
                return Err(refuse("header column", column, "is too narrow for its value"));
            }
            text.push_str(&format!("{value:<width$.width$}"));
        }
        for (position, value) in (1..).zip(&self.body) {
            check_text(value, position == 48).map_err(|why| refuse("field", position, why))?;
            text.extend([value, "|"]);
        }
        text.push_str(session_key);
        Ok(text)
    }
}
