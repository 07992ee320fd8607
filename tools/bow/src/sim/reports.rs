//! What the simulator says about orders and trades: confirmations, lists and files.

use boltline_market::Price;

use super::draft::{Answer, Draft, Parameters, clock, headed, headings, listed, scaled, side_name};
use super::matching::{Execution, Resting, Terms};
use super::venue::{OWN, USERS, Venue};
use crate::book::State;
use crate::field::side_id;
use crate::records::{
    Activity, OrderDetail, OrderEvent, OrderLine, OrderRow, OrderText, TradeEvent, TradeLine, TradeRow, TradeText,
};
use crate::row::Record;

impl Venue {
    /// The fields that the records about an order share, with codes for its side and market.
    fn coded<R: Record>(&self, order: &Resting) -> Draft {
        let (terms, listing) = (&order.terms, &self.listings[order.terms.listing]);
        Draft::of::<R>()
            .about(&listing.instrument)
            .with("id", &order.id)
            .with("order_number", &order.number)
            .with("remarks", &order.remarks())
            .with("segment", &listing.instrument.segment(terms.product))
            .with("side", &side_id(terms.side))
            .with("qty", &terms.qty)
            .with("leaves", &order.pending)
            .with("filled_today", &order.filled)
            .with("max_show", &terms.max_show)
            .with("price", &terms.price)
            .with("trigger", &terms.trigger)
            .with("value", &listing.value(terms.qty, terms.price))
            .with("book_type", &terms.book_type)
            .with("good_till", &terms.good_till)
            .with("product", &terms.product.flag())
            .with("pro_client", &if terms.user == OWN { 2 } else { 1 })
            .with("client_id", &USERS[terms.user].0)
            .with("client", &USERS[terms.user].1)
            .with("admin_id", &USERS[0].0)
            .with("admin", &USERS[0].1)
            .with("time", &clock(order.time))
    }

    /// As `coded`, with names.
    fn named<R: Record>(&self, order: &Resting) -> Draft {
        let terms = &order.terms;
        let draft = self.coded::<R>(order).naming(&self.listings[terms.listing].instrument);
        draft
            .with("side", &side_name(terms.side))
            .with("book", &if terms.trigger == Price::ZERO { "Normal" } else { "SL" })
    }

    pub(super) fn report(&mut self, index: usize, code: i64, reason: &str) {
        self.orders[index].reason = reason.to_owned();
        let order = &self.orders[index];
        let error_code = i64::from([2231, 2042, 2072].contains(&code));
        let event = draft!(OrderEvent {
            message_type: 75, code: code, error_code: error_code, reason: reason,
        } on self.coded::<OrderEvent>(order));
        let text = format!("ORDER {}: {reason} ~O", order.number);
        let text = draft!(OrderText {
            message_type: 57, text: text, about: "O", code: code,
        } on self.coded::<OrderText>(order));
        let activity = match code {
            2073 => "Ord Conf.",
            2074 => "Mod Conf.",
            2075 => "Can Conf.",
            _ => "Rejected",
        };
        if code != 2072 {
            self.activities.push((activity, Resting { time: self.now, ..order.clone() }));
        }
        self.confirm(&[event, text]);
    }

    pub(super) fn report_trigger(&mut self, index: usize) {
        self.confirm(&[
            draft!(TradeEvent { message_type: 76, code: 2212 } on self.coded::<TradeEvent>(&self.orders[index])),
        ]);
    }

    pub(super) fn report_trade(&mut self, trade: &Execution) {
        let order = &self.orders[trade.order];
        let Terms { user, listing, product, .. } = order.terms;
        let event = draft!(TradeEvent {
            message_type: 76,
            code: 2222,
            id: trade.id,
            trade_number: trade.number,
            qty: trade.qty,
            price_as_sent: scaled(trade.price, self.listings[listing].instrument.key.market.scale()),
            product_and_order_id: format!("{}^{}", product.flag(), order.id),
            time: clock(trade.time),
        } on self.coded::<TradeEvent>(order));
        let text = format!("TRADE {}: {} at {} ~T", trade.number, trade.qty, trade.price);
        let text = draft!(TradeText {
            message_type: 57, text: text, about: "T", trade_number: trade.number,
        } on self.coded::<TradeText>(order));
        self.activities.push(("Trade Conf.", Resting { time: self.now, ..order.clone() }));
        self.confirm(&[event, text]);
        self.report_position(user, listing, product);
    }

    /// The filters that the three lists share.
    fn admits(&self, given: &Parameters, order: &Resting) -> bool {
        let terms = &order.terms;
        self.admits_instrument(given, terms.listing, terms.product)
            && given.admits("account", USERS[terms.user].1)
            && given.admits("buysellindicator", side_id(terms.side))
            && given.admits("ordernumber", order.number)
    }

    pub(super) fn admits_instrument(&self, given: &Parameters, listing: usize, product: crate::Product) -> bool {
        let instrument = &self.listings[listing].instrument;
        given.admits("exchange", instrument.key.exchange.id())
            && given.admits("market", instrument.key.market.id())
            && given.admits("segment", instrument.segment(product))
            && given.admits("token", instrument.key.token)
            && given.admits("symbol", &instrument.symbol)
            && given.admits("series", &instrument.series)
            && given.admits("instrumenttype", &instrument.instrument_type)
            && given.admits("intraday", product.flag())
    }

    pub(super) fn order_detail(&self, given: &Parameters) -> Answer {
        let order = &self.orders[self.pending(given.int("OEID")?)?];
        let gtc = i64::from(order.terms.is_gtc);
        Ok(headed::<OrderDetail>([
            draft!(OrderDetail { status: 2, row_state: 1, gtc: gtc } on self.coded::<OrderDetail>(order)),
        ]))
    }

    pub(super) fn list_orders(&self, given: &Parameters) -> String {
        let is_listed =
            |order: &&Resting| order.state == State::Open && given.admits("OEStatus", 2) && self.admits(given, order);
        let rows: Vec<_> = self.orders.iter().filter(is_listed).map(|order| self.named::<OrderRow>(order)).collect();
        format!("{}Total|{}~", listed::<OrderRow>(rows.clone()), rows.len())
    }

    pub(super) fn list_trades(&self, given: &Parameters) -> Answer {
        let after = given.or_zero("MAXID")?;
        let is_listed = |trade: &&Execution| {
            trade.id > after && given.admits("TRNumber", trade.number) && self.admits(given, &self.orders[trade.order])
        };
        let row = |trade: &Execution| {
            let order = &self.orders[trade.order];
            let value = self.listings[order.terms.listing].value(trade.qty, trade.price);
            draft!(TradeRow {
                id: trade.id, trade_number: trade.number, qty: trade.qty, price: trade.price, value: value,
                time: clock(trade.time),
            } on self.named::<TradeRow>(order))
        };
        let rows: Vec<_> = self.executions.iter().filter(is_listed).map(row).collect();
        Ok(format!("{}1|{}|0.00|0.00~", listed::<TradeRow>(rows.clone()), rows.len()))
    }

    pub(super) fn activity_log(&self, given: &Parameters) -> String {
        let is_listed = |(activity, order): &&(&str, Resting)| {
            self.admits(given, order) && (given.text("RejectedOrders") != "1" || *activity == "Rejected")
        };
        let row = |(activity, order): &(&str, Resting)| {
            draft!(Activity {
                activity: activity, message: order.reason,
            } on self.named::<Activity>(order))
        };
        listed::<Activity>(self.activities.iter().filter(is_listed).map(row))
    }

    /// Whether the three filters of a file let an order through.
    fn is_filed(&self, given: &Parameters, [user, exchange, market]: [&str; 3], order: &Resting) -> bool {
        let key = self.listings[order.terms.listing].instrument.key;
        given.admits(user, USERS[order.terms.user].1)
            && given.admits(exchange, key.exchange.id())
            && given.admits(market, key.market.id())
    }

    pub(super) fn order_file(&self, given: &Parameters) -> String {
        let filed = self
            .activities
            .iter()
            .filter(|(_, order)| self.is_filed(given, ["userId", "ordersource", "ordermarket"], order));
        let line = |(activity, order): &(&str, Resting)| {
            draft!(OrderLine { transaction: activity } on self.named::<OrderLine>(order)).joined(",") + "\n"
        };
        format!("0|~{}\n{}", headings::<OrderLine>(","), filed.map(line).collect::<String>())
    }

    pub(super) fn trade_file(&self, given: &Parameters) -> String {
        let is_filed = |trade: &&Execution| {
            self.is_filed(given, ["tradeuserid", "tradesource", "trademarket"], &self.orders[trade.order])
        };
        let line = |trade: &Execution| {
            let line = draft!(TradeLine {
                id: trade.number, status: 11, qty: trade.qty, price: trade.price,
                trade_time: trade.time.strftime("%d %b %Y %H:%M:%S"),
            } on self.coded::<TradeLine>(&self.orders[trade.order]));
            line.joined(",") + "\n"
        };
        format!("0|~{}", self.executions.iter().filter(is_filed).map(line).collect::<String>())
    }
}
