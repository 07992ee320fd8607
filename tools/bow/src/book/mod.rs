//! The day's orders and trades, from messages 75 and 76 and from the lists.

mod booked;

use std::collections::{HashMap, HashSet};

use boltline_base::Error;
use boltline_market::{Price, Qty, Side};

pub(crate) use self::booked::sum;
pub use self::booked::{Booked, State};
use self::booked::{History, less};
use crate::ids::Key;
use crate::message::Message;
use crate::records::{OrderEvent, OrderRow, TradeEvent, TradeRow};

/// For orders, for their ids and for trades, each.
const CAPACITY: usize = 2_000_000;

/// A trade in the [`Book`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fill {
    /// The exchange's number for it.
    pub trade_number: i64,
    /// The instrument.
    pub key: Key,
    /// Buy or sell.
    pub side: Side,
    /// How much.
    pub qty: Qty,
    /// At what price.
    pub price: Price,
}

/// All that a message or a row has to say which order it means. Zero and blank mean nothing.
struct Names<'a> {
    key: Option<Key>,
    id: Option<i64>,
    number: Option<i64>,
    remarks: &'a str,
}

impl Names<'_> {
    fn new(key: Option<Key>, id: Option<i64>, number: Option<i64>, remarks: &str) -> Names<'_> {
        let remarks = if remarks == "0" || remarks.len() > 64 { "" } else { remarks };
        Names { key, id: id.filter(|id| *id > 0), number: number.filter(|number| *number > 0), remarks }
    }
}

/// The day's orders and trades. Each trade counts once, however often and by whichever way it is reported.
#[derive(Debug, Default)]
pub struct Book {
    orders: Vec<Booked>,
    fills: Vec<Fill>,
    by_id: HashMap<i64, usize>,
    by_number: HashMap<(Key, i64), usize>,
    by_remarks: HashMap<String, usize>,
    /// For each trade, whether its message 76 has come.
    is_heard: HashMap<(Key, Side, i64), bool>,
}

impl Book {
    /// In the order in which they were first seen.
    pub fn orders(&self) -> &[Booked] {
        &self.orders
    }

    /// In the order in which they were first seen.
    pub fn fills(&self) -> &[Fill] {
        &self.fills
    }

    /// The order that has or had this id, or that alone has this exchange number.
    pub fn get(&self, id: i64) -> Option<&Booked> {
        self.index_of(id).map(|index| &self.orders[index])
    }

    pub(crate) fn index_of(&self, id: i64) -> Option<usize> {
        self.by_id.get(&id).copied().or_else(|| {
            let mut numbered = (0..self.orders.len()).filter(|&index| self.orders[index].order_number == Some(id));
            numbered.next().filter(|_| numbered.next().is_none())
        })
    }

    /// Takes in a message 75 or 76, and ignores any other. After an error the book lacks that message.
    pub fn apply(&mut self, message: &Message) -> Result<(), Error> {
        match message {
            Message::Order(event) => self.order_event(event),
            Message::Trade(event) if event.code() != 2212 => self.trade_event(event),
            _ => Ok(()),
        }
    }

    /// Takes in the pending orders, and the trades as they were listed after that. An open order that is not among
    /// the pending has ended.
    pub fn reconcile(&mut self, pending: &[OrderRow], trades: &[TradeRow]) -> Result<(), Error> {
        let listed = self.enter_pending(pending)?;
        for row in trades {
            let names = Names::new(Some(row.key()), None, row.order_number(), row.remarks());
            let fill = Fill {
                trade_number: row.trade_number(),
                key: row.key(),
                side: row.side(),
                qty: row.qty(),
                price: row.price(),
            };
            if !self.is_heard.contains_key(&(fill.key, fill.side, fill.trade_number)) {
                let index = self.enter(&names, Some(fill.side), row.symbol(), row.client())?;
                self.count(index, fill)?;
            }
        }
        for (row, &index) in pending.iter().zip(&listed) {
            let order = &mut self.orders[index];
            (order.history.total, order.history.is_total_unsure) = (Some(sum(order.filled, row.leaves())), false);
            order.now_listed(row);
        }
        let listed: HashSet<usize> = listed.into_iter().collect();
        for (index, order) in self.orders.iter_mut().enumerate() {
            if (order.state == State::Open || order.history.is_end_inferred) && !listed.contains(&index) {
                order.infer_end();
            }
        }
        Ok(())
    }

    /// Takes in the pending orders, without the trades. Of the open orders that are not among them, only those at
    /// `cancelled` are taken to have ended, since nothing says how the others did.
    pub(crate) fn take_pending(&mut self, pending: &[OrderRow], cancelled: &[usize]) -> Result<(), Error> {
        let listed = self.enter_pending(pending)?;
        for (row, &index) in pending.iter().zip(&listed) {
            let order = &mut self.orders[index];
            let total = Some(sum(order.filled, row.leaves()).max(row.qty()));
            if total > order.history.total {
                (order.history.total, order.history.is_total_unsure) = (total, true);
            }
            order.now_listed(row);
        }
        let listed: HashSet<usize> = listed.into_iter().collect();
        for &index in cancelled {
            if self.orders[index].state == State::Open && !listed.contains(&index) {
                self.orders[index].infer_end();
            }
        }
        Ok(())
    }

    /// Corrects an order that only seemed to be filled.
    pub(crate) fn was_cancelled(&mut self, index: usize) {
        self.orders[index].end(State::Cancelled, false);
    }

    /// Tells an order that is known only by its trades what it was for.
    pub(crate) fn was_for(&mut self, index: usize, qty: Qty) {
        let order = &mut self.orders[index];
        if order.history.total.is_none() && order.history.is_end_inferred {
            order.history.total = Some(qty);
            order.infer_end();
        }
    }

    /// The place of each row's order.
    fn enter_pending(&mut self, pending: &[OrderRow]) -> Result<Vec<usize>, Error> {
        let enter = |row: &OrderRow| {
            let names = Names::new(Some(row.key()), Some(row.id()), row.order_number(), row.remarks());
            self.enter(&names, Some(row.side()), row.symbol(), row.client())
        };
        pending.iter().map(enter).collect()
    }

    fn order_event(&mut self, event: &OrderEvent) -> Result<(), Error> {
        let names = Names::new(event.key(), event.id(), event.order_number(), event.remarks());
        let code = event.code();
        let reason = || cut(if event.error_message().is_empty() { event.reason() } else { event.error_message() });
        let leaves = match (code, event.leaves().or(event.qty())) {
            (2042 | 2072, _) => {
                if let Some(index) = self.find(&names) {
                    self.orders[index].history.refusals += 1;
                    self.orders[index].text = reason();
                }
                return Ok(());
            }
            (2231 | 2075, leaves) => leaves.unwrap_or_default(),
            (2073 | 2074 | 2012 | 1999, Some(leaves)) => leaves,
            (2073 | 2074 | 2012 | 1999, None) => return Err(Error::runtime("message 75 has no quantity")),
            _ => return Err(Error::runtime(format_args!("message 75 has the unknown code {code}"))),
        };
        let index = self.enter(&names, event.side(), event.symbol(), event.client())?;
        let order = &mut self.orders[index];
        // While confirmations change gateways both can carry them, and this copy has been overtaken.
        if code == 2073 && order.history.modifications > 0 {
            return Ok(());
        }
        (order.id, order.text) = (names.id.or(order.id), reason());
        order.history.first_qty = order.history.first_qty.or(event.qty());
        // The examples of the other codes have their prices scaled.
        if order.price.is_none() || matches!(code, 2074 | 2012) {
            (order.price, order.history.trigger) = (event.price().or(order.price), event.trigger());
        }
        match code {
            2231 => order.end(State::Rejected, false),
            2075 if order.state == State::Filled && !order.history.is_end_inferred => {}
            2075 => order.end(State::Cancelled, false),
            2074 => {
                order.history.modifications += 1;
                order.history.total = Some(sum(order.filled, leaves));
                order.now_pending(leaves);
            }
            _ => {
                order.history.total = order.history.total.or(event.qty());
                order.now_pending(order.at_most(leaves));
            }
        }
        Ok(())
    }

    fn trade_event(&mut self, event: &TradeEvent) -> Result<(), Error> {
        let (Some(trade_number), Some(side), Some(qty), Some(price)) =
            (event.trade_number(), event.side(), event.qty(), event.price())
        else {
            return Err(Error::runtime("message 76 lacks its trade number, side, quantity or price"));
        };
        let (key, name) = (event.key(), (event.key(), side, trade_number));
        let was_heard = self.is_heard.get(&name).copied();
        if was_heard == Some(true) {
            return Ok(());
        }
        let names = Names::new(Some(key), event.order_id(), event.order_number(), event.remarks());
        let index = self.enter(&names, Some(side), event.symbol(), event.client())?;
        if was_heard.is_none() {
            self.count(index, Fill { trade_number, key, side, qty, price })?;
        }
        self.is_heard.insert(name, true);
        let order = &mut self.orders[index];
        order.id = order.id.or(names.id);
        let leaves = event.leaves().unwrap_or(less(order.leaves, if was_heard.is_none() { qty } else { Qty::ZERO }));
        order.history.total.get_or_insert(sum(order.filled, leaves));
        order.now_pending(order.at_most(leaves));
        Ok(())
    }

    fn count(&mut self, index: usize, fill: Fill) -> Result<(), Error> {
        room(self.fills.len())?;
        self.is_heard.insert((fill.key, fill.side, fill.trade_number), false);
        self.fills.push(fill);
        self.orders[index].filled = sum(self.orders[index].filled, fill.qty);
        Ok(())
    }

    fn find(&self, names: &Names<'_>) -> Option<usize> {
        let agrees = |index: &&usize| {
            let order = &self.orders[**index];
            names.key.is_none_or(|key| key == order.key)
                && names.number.zip(order.order_number).is_none_or(|(a, b)| a == b)
        };
        let by_number = names.key.zip(names.number).and_then(|number| self.by_number.get(&number));
        let by_remarks = || self.by_remarks.get(names.remarks).filter(agrees);
        by_number.or_else(by_remarks).or_else(|| self.by_id.get(&names.id?).filter(agrees)).copied()
    }

    /// Finds or makes the order, and learns its names.
    fn enter(&mut self, names: &Names<'_>, side: Option<Side>, symbol: &str, client: &str) -> Result<usize, Error> {
        room(self.orders.len().max(self.by_id.len()))?;
        let index = match (self.find(names), names.key) {
            (Some(index), _) => index,
            (None, None) => return Err(Error::runtime("message 75 names neither an instrument nor a known order")),
            (None, Some(key)) => {
                self.orders.push(Booked {
                    id: None,
                    order_number: None,
                    key,
                    symbol: cut(symbol),
                    side,
                    price: None,
                    leaves: Qty::ZERO,
                    filled: Qty::ZERO,
                    state: State::Open,
                    client: cut(client),
                    text: String::new(),
                    history: History::default(),
                });
                self.orders.len() - 1
            }
        };
        let order = &mut self.orders[index];
        if let Some(number) = names.number {
            order.order_number = Some(number);
            self.by_number.insert((order.key, number), index);
        }
        if order.history.remarks.is_empty() && !names.remarks.is_empty() {
            order.history.remarks = names.remarks.to_owned();
            self.by_remarks.insert(names.remarks.to_owned(), index);
        }
        self.by_id.extend(names.id.map(|id| (id, index)));
        Ok(index)
    }
}

fn cut(text: &str) -> String {
    format!("{text:.250}")
}

fn room(used: usize) -> Result<(), Error> {
    if used < CAPACITY {
        Ok(())
    } else {
        Err(Error::runtime(format_args!("the book is full, at {CAPACITY} orders or trades")))
    }
}
