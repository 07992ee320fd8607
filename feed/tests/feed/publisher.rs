//! A publisher of two products on one partition, whose books are plain lists, and a handler that hears it.

use std::collections::BTreeMap;

use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, Message};
use boltline_feed::{Book, Channel, Handler, Line, MAX_DEPTH, Phase, Settings, Source};
use boltline_market::{InstrumentId, Price, Segment, Side};

pub const MS: u64 = 1_000_000;
/// Books 0 and 1 are of one product, and book 2 is of another.
pub const BOOKS: u32 = 3;

pub fn product_of(book: u32) -> i32 {
    if book < 2 { 70 } else { 71 }
}

pub fn security(book: u32) -> i64 {
    9000 + i64::from(book)
}

pub fn raw(rupees: i32) -> i64 {
    Price::rupees(rupees).raw()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Order {
    pub book: u32,
    pub side: Side,
    pub priority: u64,
    pub rupees: i32,
    pub qty: i64,
}

/// The bids and the offers, each as its price, quantity and number of orders.
pub type Levels = [Vec<(i64, i64, u32)>; 2];

pub fn levels_of(book: &Book) -> Levels {
    [book.bids(), book.offers()]
        .map(|side| side.iter().map(|it| (it.price().raw(), it.qty().get(), it.orders())).collect())
}

/// Builds a message that names an order.
macro_rules! about {
    ($template:ident, $order:expr $(, $field:ident: $value:expr)*) => {
        $template {
            security_id: security($order.book).into(),
            side: (1 + u8::from($order.side == Side::Sell)).into(),
            trd_reg_ts_time_priority: $order.priority.into(),
            price: raw($order.rupees).into(),
            $($field: $value.into(),)*
            ..$template::EMPTY
        }
    };
}

/// Each change returns its datagram, for the test to deliver or lose.
#[derive(Default)]
pub struct Publisher {
    /// Oldest first.
    pub orders: Vec<Order>,
    pub phases: BTreeMap<u32, Phase>,
    pub hides_auctions: bool,
    last: BTreeMap<i32, u32>,
    /// The last ApplSeqNum of the incrementals, and of the snapshots.
    sent: [u32; 2],
    time_ns: u64,
    is_reset: bool,
}

impl Publisher {
    fn header(&mut self, channel: Channel, product: i32, is_complete: bool) -> Vec<u8> {
        self.sent[channel as usize] += 1;
        self.time_ns += 1000;
        let is_reset = channel == Channel::Incremental && std::mem::take(&mut self.is_reset);
        bytes(&PacketHeader {
            appl_seq_num: self.sent[channel as usize].into(),
            market_segment_id: product.into(),
            completion_indicator: u8::from(is_complete).into(),
            appl_seq_reset_indicator: u8::from(is_reset).into(),
            transact_time: self.time_ns.into(),
            ..PacketHeader::EMPTY
        })
    }

    /// Numbers the messages, and puts them in a datagram.
    pub fn datagram(&mut self, book: u32, is_complete: bool, messages: &[Vec<u8>]) -> Vec<u8> {
        let mut datagram = self.header(Channel::Incremental, product_of(book), is_complete);
        for message in messages {
            let last = self.last.entry(product_of(book)).or_default();
            *last += 1;
            datagram.extend([&message[..4], &last.to_le_bytes(), &message[8..]].concat());
        }
        datagram
    }

    pub fn one(&mut self, book: u32, message: &impl Message) -> Vec<u8> {
        self.datagram(book, true, &[bytes(message)])
    }

    pub fn heartbeat(&mut self, book: u32) -> Vec<u8> {
        let last_msg_seq_num_processed = self.last.get(&product_of(book)).copied().unwrap_or(0).into();
        let header = self.header(Channel::Incremental, product_of(book), true);
        [header, bytes(&Heartbeat { last_msg_seq_num_processed, ..Heartbeat::EMPTY })].concat()
    }

    pub fn phase(&mut self, book: u32, phase: Phase) -> Vec<u8> {
        self.phases.insert(book, phase);
        let (security_id, security_trading_status) = (security(book).into(), phase.code().into());
        self.one(book, &InstrumentStateChange { security_id, security_trading_status, ..InstrumentStateChange::EMPTY })
    }

    fn rest(&mut self, order: Order) -> Order {
        self.time_ns += 1;
        self.orders.push(Order { priority: self.time_ns, ..order });
        self.orders[self.orders.len() - 1]
    }

    pub fn add(&mut self, book: u32, side: Side, qty: i64, rupees: i32) -> Vec<u8> {
        let order = self.rest(Order { book, side, priority: 0, rupees, qty });
        self.one(book, &about!(OrderAdd, order, display_qty: qty))
    }

    /// These name an order by its place in `orders`.
    pub fn delete(&mut self, place: usize) -> Vec<u8> {
        let order = self.orders.remove(place);
        self.one(order.book, &about!(OrderDelete, order, display_qty: order.qty))
    }

    pub fn modify(&mut self, place: usize, qty: i64, rupees: i32) -> Vec<u8> {
        let old = self.orders[place];
        if rupees == old.rupees && qty < old.qty {
            self.orders[place].qty = qty;
            return self.one(old.book, &about!(OrderModifySamePriority, old, display_qty: qty));
        }
        self.orders.remove(place);
        let new = self.rest(Order { rupees, qty, ..old });
        let message = about!(OrderModify, new, display_qty: qty, trd_reg_ts_prev_time_priority: old.priority, prev_price: raw(old.rupees));
        self.one(old.book, &message)
    }

    /// The first sign of a trade with an order, and its execution, at a price that need not be the order's.
    pub fn trade_messages(&mut self, place: usize, qty: i64, rupees: i32) -> [Vec<u8>; 2] {
        let order = self.orders[place];
        let qty = qty.min(order.qty);
        let summary = ExecutionSummary {
            security_id: security(order.book).into(),
            aggressor_side: (1 + u8::from(order.side == Side::Buy)).into(),
            last_qty: qty.into(),
            last_px: raw(rupees).into(),
            ..ExecutionSummary::EMPTY
        };
        self.orders[place].qty -= qty;
        self.orders.retain(|it| it.qty > 0);
        let execution = match qty == order.qty {
            true => bytes(&about!(FullOrderExecution, order, last_qty: qty, last_px: raw(rupees))),
            false => bytes(&about!(PartialOrderExecution, order, last_qty: qty, last_px: raw(rupees))),
        };
        [bytes(&summary), execution]
    }

    pub fn trade(&mut self, place: usize, qty: i64) -> Vec<u8> {
        let Order { book, rupees, .. } = self.orders[place];
        let messages = self.trade_messages(place, qty, rupees);
        self.datagram(book, true, &messages)
    }

    pub fn empty(&mut self, book: u32) -> Vec<u8> {
        self.orders.retain(|order| order.book != book);
        self.one(book, &OrderMassDelete { security_id: security(book).into(), ..OrderMassDelete::EMPTY })
    }

    /// A failover, or with `is_full` a restart, which numbers the messages afresh too. The orders stay.
    pub fn restart(&mut self, is_full: bool) {
        (self.sent, self.is_reset, self.time_ns) = ([0; 2], true, self.time_ns + 1000 * MS);
        self.last.retain(|_, _| !is_full);
    }

    /// The snapshot of a book's product, in datagrams of three messages.
    pub fn snapshot(&mut self, of: u32) -> Vec<Vec<u8>> {
        let last_msg_seq_num_processed = self.last.get(&product_of(of)).copied().unwrap_or(0).into();
        let mut messages = vec![bytes(&ProductSummary { last_msg_seq_num_processed, ..ProductSummary::EMPTY })];
        for book in (0..BOOKS).filter(|&book| product_of(book) == product_of(of)) {
            let phase = self.phases.get(&book).copied();
            let is_hidden = self.hides_auctions && phase.is_some_and(Phase::is_auction);
            let orders = self.orders.iter().filter(|order| order.book == book && !is_hidden);
            messages.push(bytes(&InstrumentSummary {
                security_id: security(book).into(),
                tot_no_orders: (orders.clone().count() as u32).into(),
                security_trading_status: phase.map(Phase::code).into(),
                ..InstrumentSummary::EMPTY
            }));
            messages.extend(orders.map(|order| {
                let OrderAdd { trd_reg_ts_time_priority, side, price, .. } = about!(OrderAdd, order);
                bytes(&SnapshotOrder {
                    trd_reg_ts_time_priority,
                    side,
                    price,
                    display_qty: order.qty.into(),
                    ..SnapshotOrder::EMPTY
                })
            }));
        }
        let count = messages.len().div_ceil(3);
        let datagram = |(n, messages): (usize, &[Vec<u8>])| {
            [self.header(Channel::Snapshot, product_of(of), n + 1 == count), messages.concat()].concat()
        };
        messages.chunks(3).enumerate().map(datagram).collect()
    }

    pub fn levels(&self, book: u32) -> Levels {
        [Side::Buy, Side::Sell].map(|side| {
            let mut levels = BTreeMap::<i64, (i64, u32)>::new();
            for order in self.orders.iter().filter(|it| (it.book, it.side) == (book, side)) {
                let level = levels.entry(-side.sign() * raw(order.rupees)).or_default();
                *level = (level.0 + order.qty, level.1 + 1);
            }
            levels.into_iter().map(|(rank, (qty, orders))| (-side.sign() * rank, qty, orders)).collect()
        })
    }
}

pub fn bytes(message: &impl Message) -> Vec<u8> {
    let mut out = Vec::new();
    eobi::write(&mut out, message);
    out
}

/// A handler with its clock.
pub struct Listener {
    pub handler: Handler,
    pub now_ns: u64,
}

impl Listener {
    /// It keeps the orders of these books.
    pub fn keeping(books: impl IntoIterator<Item = u32>, settings: Settings) -> Self {
        let mut handler = Handler::new(&[(Segment::Equity, 1, settings)]);
        for book in 0..BOOKS {
            handler.add(InstrumentId::new(security(book) as u64).in_segment(Segment::Equity), 1, product_of(book));
        }
        books.into_iter().for_each(|book| handler.keep_orders(book));
        Self { handler, now_ns: 1 }
    }

    pub fn new() -> Self {
        Self::keeping(0..BOOKS, Settings::default())
    }

    pub fn hears_on(&mut self, channel: Channel, line: Line, datagram: &[u8]) {
        self.handler.receive(Source { feed: 0, channel, line }, datagram, self.now_ns);
        self.waits(1000);
    }

    /// An incremental datagram, on both lines.
    pub fn hears(&mut self, datagram: &[u8]) {
        [Line::A, Line::B].into_iter().for_each(|line| self.hears_on(Channel::Incremental, line, datagram));
    }

    pub fn hears_snapshot(&mut self, datagrams: &[Vec<u8>]) {
        datagrams.iter().for_each(|datagram| self.hears_on(Channel::Snapshot, Line::A, datagram));
    }

    pub fn waits(&mut self, ns: u64) {
        self.now_ns += ns;
        self.handler.tick(self.now_ns);
    }

    /// As strategy 0 sees it.
    pub fn book(&self, book: u32) -> Book {
        let mut into = Book::with_depth(MAX_DEPTH);
        self.handler.read(book, MAX_DEPTH, Some(0), &mut into);
        into
    }

    /// The levels, unless the book is stale.
    pub fn good(&self, book: u32) -> Option<Levels> {
        Some(self.book(book)).filter(|book| !book.is_stale()).map(|book| levels_of(&book))
    }

    pub fn changes(&mut self) -> Vec<u32> {
        let mut books = Vec::from_iter(std::iter::from_fn(|| self.handler.next_change()));
        books.sort_unstable();
        books
    }
}

/// A publisher with a bid of 10 at 100 in every book, and a listener that has heard it all.
pub fn under_way() -> (Publisher, Listener) {
    let (mut publisher, mut listener) = (Publisher::default(), Listener::new());
    (0..BOOKS).for_each(|book| listener.hears(&publisher.add(book, Side::Buy, 10, 100)));
    listener.changes();
    (publisher, listener)
}
