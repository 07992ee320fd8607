//! An order as a line for the order gateway (1.1.48).

use std::fmt::Display;

use boltline_base::Error;
use boltline_market::Price;
use zeroize::Zeroizing;

use super::{Entry, Parties, PriceUnit};
use crate::assumed;
use crate::field::side_id;
use crate::form::check_text;
use crate::ids::{Exchange, Key, Market};
use crate::order::TimeInForce;

const HEADER_WIDTHS: [usize; 21] = [10, 30, 10, 1, 10, 30, 10, 20, 2, 10, 20, 10, 1, 1, 3, 1, 1, 10, 10, 10, 1];
const BODY_FIELDS: usize = 69;
/// The positions in the body that are 0 unless a request says otherwise. The others are blank.
const ZEROS: [usize; 31] = [
    2, 3, 6, 7, 8, 9, 12, 13, 14, 15, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 31, 34, 35, 39, 41, 46, 49,
    50,
];

impl Entry<'_> {
    fn retention(&self) -> &'static str {
        match (self.order.key.exchange, self.order.key.market, self.order.tif) {
            (_, Market::Equity, _) => "0",
            (Exchange::Bse, Market::Currency, TimeInForce::Ioc) => "IOC",
            (Exchange::Bse, ..) => "GFD",
            (_, _, TimeInForce::Ioc) => "IOC",
            (_, _, TimeInForce::Session) => "EOSESS",
            (_, _, TimeInForce::Gtc) => "GTC",
            (_, _, TimeInForce::Gtd(_)) => "GTDate",
            (Exchange::Mcx, _, TimeInForce::Day) => "GTD",
            (_, _, TimeInForce::Day) => "DAY",
        }
    }

    /// The request without its line break.
    pub(crate) fn line(&self, unit: PriceUnit, session_key: &str) -> Result<Zeroizing<String>, Error> {
        let Entry { order, instrument, parties, .. } = *self;
        let Key { token, exchange, market } = order.key;
        if !assumed::fits_the_tcp_header(market) {
            return Err(Error::config(format_args!("the order was not sent: {market} orders can go only by HTTP")));
        }
        let written = |price: Option<Price>| price.map_or(Ok("0".to_owned()), |price| unit.write(price, market));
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
        let (price, book_type) = (written(order.price)?, order.book_type());
        line.body(&[(9, &parties.client_id), (13, &book_type), (14, &side_id(order.side)), (15, &order.qty)]);
        line.body(&[(17, &order.max_show), (21, &price), (22, &written(order.trigger)?), (30, &parties.client)]);
        line.body(&[(55, &parties.user_id), (59, &book_type), (61, &order.product.flag()), (66, &"N")]);
        line.body(&[(64, &i64::from(order.tif == TimeInForce::Ioc)), (67, &self.retention()), (68, &price)]);
        if is_bse && matches!(market, Market::Derivative | Market::Currency) {
            line.body(&[(10, &"S")]);
        }
        if is_bse && is_equity || matches!(order.tif, TimeInForce::Gtd(_)) {
            line.body(&[(38, &self.good_till())]);
        }
        match self.replaces {
            None => line.body(&[(48, &"^")]),
            Some(old) => {
                line.body(&[(1, &old.id()), (12, &old.order_number().unwrap_or(0)), (16, &old.leaves())]);
                line.body(&[(27, &old.remarks()), (63, &old.row_state().unwrap_or(1))]);
            }
        }
        line.finish(session_key)
    }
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
