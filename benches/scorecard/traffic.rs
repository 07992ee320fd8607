//! A seeded stream of EOBI datagrams about the desk's options, each of which has about 200 orders in its book.

use boltline::Side;
use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, Message};
use boltline_wire::I64;

use crate::chain::{Contract, lots};
use crate::desk::PARTITION;

const ORDERS_A_BOOK: usize = 200;
/// Orders rest up to this many ticks from the close, more of them near it than far.
const MOST_TICKS: u64 = 40;

/// Numbers datagrams and their messages, as the exchange's publisher does.
#[derive(Default)]
pub struct Publisher {
    datagrams: u32,
    /// The last MsgSeqNum, by product.
    messages: [u32; 32],
    time_ns: u64,
}

impl Publisher {
    /// A time that no earlier call has given.
    pub fn time_ns(&mut self) -> u64 {
        self.time_ns += 1013 + self.time_ns % 7;
        1_800_000_000_000_000_000 + self.time_ns
    }

    pub fn header(&mut self, product: i32) -> Vec<u8> {
        self.datagrams += 1;
        let (mut datagram, header) = (
            Vec::new(),
            PacketHeader {
                appl_seq_num: self.datagrams.into(),
                market_segment_id: product.into(),
                partition_id: (PARTITION as u8).into(),
                completion_indicator: 1.into(),
                appl_seq_reset_indicator: 0.into(),
                transact_time: self.time_ns().into(),
                ..PacketHeader::EMPTY
            },
        );
        eobi::write(&mut datagram, &header);
        datagram
    }

    pub fn append(&mut self, datagram: &mut Vec<u8>, product: i32, message: &impl Message) {
        let (start, last) = (datagram.len(), &mut self.messages[product as usize]);
        *last += 1;
        eobi::write(datagram, message);
        datagram[start + 4..][..4].copy_from_slice(&last.to_le_bytes());
    }

    pub fn one(&mut self, product: i32, message: &impl Message) -> Vec<u8> {
        let mut datagram = self.header(product);
        self.append(&mut datagram, product, message);
        datagram
    }

    pub fn heartbeat(&mut self, product: i32) -> Vec<u8> {
        let (mut datagram, last_msg_seq_num_processed) = (self.header(product), self.messages[product as usize].into());
        eobi::write(&mut datagram, &Heartbeat { last_msg_seq_num_processed, ..Heartbeat::EMPTY });
        datagram
    }
}

/// An order in a book.
#[derive(Clone, Copy)]
pub struct Resting {
    pub contract: Contract,
    pub side: Side,
    pub priority: u64,
    /// How far its price is from the close, on its own side of it.
    pub ticks: i64,
    pub qty: i64,
}

/// Builds a message that names an order.
macro_rules! about {
    ($template:ident, $order:expr $(, $field:ident: $value:expr)*) => {
        $template {
            security_id: $order.contract.0.cast_signed().into(),
            side: (1 + u8::from($order.side == Side::Sell)).into(),
            trd_reg_ts_time_priority: $order.priority.into(),
            price: $order.price(),
            $($field: $value.into(),)*
            ..$template::EMPTY
        }
    };
}

impl Resting {
    fn price(&self) -> I64 {
        self.contract.price(-self.side.sign() * self.ticks).raw().into()
    }

    pub fn added(&self) -> OrderAdd {
        about!(OrderAdd, self, display_qty: self.qty)
    }

    pub fn moved_from(&self, old: &Self) -> OrderModify {
        about!(OrderModify, self, display_qty: self.qty, trd_reg_ts_prev_time_priority: old.priority, prev_price: old.price())
    }
}

/// Each datagram is one matching event that changes one order, in a book that is drawn at random.
pub struct Traffic {
    pub publisher: Publisher,
    books: Vec<Vec<Resting>>,
    random: u64,
    pub messages: u64,
}

impl Traffic {
    pub fn new(options: u64, publisher: Publisher) -> Self {
        Self { publisher, books: vec![Vec::new(); options as usize], random: 1, messages: 0 }
    }

    /// The datagrams that fill the books.
    pub fn opening(&mut self) -> Vec<Vec<u8>> {
        (0..ORDERS_A_BOOK * self.books.len()).map(|n| self.add(n % self.books.len())).collect()
    }

    /// Of 100 events, about 39 add an order, 34 delete one, 17 move one, 4 make one smaller and 6 trade.
    pub fn event(&mut self) -> Vec<u8> {
        let book = self.draw() as usize % self.books.len();
        let (orders, kind) = (self.books[book].len(), self.draw() % 100);
        let (place, product) = (self.draw() as usize % orders, Contract::option(book as u64).product());
        let (old, lot) = (self.books[book][place], lots(1).get());
        self.messages += 1;
        match kind {
            0..73 if orders + (self.draw() as usize % 20) < ORDERS_A_BOOK + 10 => self.add(book),
            0..73 => {
                self.books[book].swap_remove(place);
                self.publisher.one(product, &about!(OrderDelete, old, display_qty: old.qty))
            }
            90..94 if old.qty > lot => {
                self.books[book][place].qty = lot;
                self.publisher.one(product, &about!(OrderModifySamePriority, old, display_qty: lot))
            }
            73..94 => {
                self.books[book][place] = Resting { side: old.side, ..self.any_order(book) };
                self.publisher.one(product, &self.books[book][place].moved_from(&old))
            }
            _ => self.trade(book, old.side, kind == 99),
        }
    }

    /// With the first order in the queue of a side.
    fn trade(&mut self, book: usize, side: Side, takes_one_lot: bool) -> Vec<u8> {
        let orders = &mut self.books[book];
        let first = (0..orders.len()).min_by_key(|&n| (orders[n].side != side, orders[n].ticks, orders[n].priority));
        let (place, order) = first.map(|place| (place, orders[place])).expect("no book is empty");
        let (product, qty) = (order.contract.product(), if takes_one_lot { lots(1).get() } else { order.qty });
        let mut datagram = self.publisher.header(product);
        let (security_id, last_px) = (order.contract.0.cast_signed().into(), order.price());
        let summary = ExecutionSummary { security_id, last_px, last_qty: qty.into(), ..ExecutionSummary::EMPTY };
        self.publisher.append(&mut datagram, product, &summary);
        self.messages += 1;
        if qty == order.qty {
            orders.swap_remove(place);
            self.publisher.append(
                &mut datagram,
                product,
                &about!(FullOrderExecution, order, last_qty: qty, last_px: last_px),
            );
        } else {
            orders[place].qty -= qty;
            self.publisher.append(
                &mut datagram,
                product,
                &about!(PartialOrderExecution, order, last_qty: qty, last_px: last_px),
            );
        }
        datagram
    }

    fn add(&mut self, book: usize) -> Vec<u8> {
        let order = self.any_order(book);
        self.books[book].push(order);
        self.publisher.one(order.contract.product(), &order.added())
    }

    fn any_order(&mut self, book: usize) -> Resting {
        Resting {
            contract: Contract::option(book as u64),
            side: if self.draw().is_multiple_of(2) { Side::Buy } else { Side::Sell },
            priority: self.publisher.time_ns(),
            // The ticks next to the close are left for the row that times a tick.
            ticks: 3 + (self.draw() % MOST_TICKS).min(self.draw() % MOST_TICKS) as i64,
            qty: lots(1 + self.draw() % 5).get(),
        }
    }

    /// Knuth's linear congruential generator, so that every run has the same messages.
    fn draw(&mut self) -> u64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        self.random >> 33
    }
}
