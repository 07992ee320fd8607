//! A naive feed handler for a line that loses nothing. It panics at any message that does not fit what came before.

use std::collections::BTreeMap;

use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, Framed, MAX_DATAGRAM_LEN, Message, entry_type};
use boltline_market::{Price, Segment};
use boltline_sim::{Book, BookLevel, Datagram, Exchange, FeedChannel, FeedLine};
use boltline_wire::{I64, U8, U64};

use crate::desk::Desk;
use crate::requests::{BUY, SELL};

pub fn header(datagram: &Datagram) -> PacketHeader {
    *eobi::open(&datagram.bytes).unwrap().0
}

pub fn messages(datagram: &Datagram) -> impl Iterator<Item = Framed<'_>> {
    eobi::open(&datagram.bytes).unwrap().1.map(Result::unwrap)
}

/// Some datagrams of one line.
pub struct Heard(pub Vec<Datagram>);

impl Heard {
    pub fn templates(&self) -> Vec<u16> {
        self.0.iter().flat_map(messages).map(Framed::template_id).collect()
    }

    pub fn all<M: Message>(&self) -> Vec<M> {
        let wanted = self.0.iter().flat_map(messages).filter(|message| message.template_id() == M::TEMPLATE.id);
        wanted.map(|message| *message.read().unwrap()).collect()
    }

    #[track_caller]
    pub fn only<M: Message>(&self) -> M {
        let all = self.all();
        assert_eq!(all.len(), 1, "{:?}", self.templates());
        all[0]
    }
}

impl Desk {
    pub fn datagrams(&mut self) -> Vec<Datagram> {
        std::iter::from_fn(|| self.exchange.poll_datagram()).collect()
    }

    /// The incrementals on line A since the feed was last drained.
    pub fn heard(&mut self) -> Heard {
        let is_wanted = |it: &Datagram| (it.channel, it.line) == (FeedChannel::Incremental, FeedLine::A);
        Heard(self.datagrams().into_iter().filter(is_wanted).collect())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Resting {
    side: u8,
    price: i64,
    priority_ns: u64,
    qty: i64,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct NaiveBook {
    /// In order of arrival.
    orders: Vec<Resting>,
    trading_status: u8,
    last: Option<i64>,
    band: [Option<i64>; 2],
    lpp_range: [Option<i64>; 2],
}

impl NaiveBook {
    fn find(&self, side: U8, priority: U64) -> Option<usize> {
        self.orders.iter().position(|order| (order.side, order.priority_ns) == (side.raw(), priority.raw()))
    }

    fn add(&mut self, side: U8, priority: U64, price: I64, qty: I64) {
        assert!(self.find(side, priority).is_none() && qty.raw() > 0);
        self.orders.push(Resting { side: side.raw(), price: price.raw(), priority_ns: priority.raw(), qty: qty.raw() });
    }

    fn order(&mut self, side: U8, priority: U64, price: I64) -> &mut Resting {
        let index = self.find(side, priority).expect("the order is known");
        assert_eq!(self.orders[index].price, price.raw());
        &mut self.orders[index]
    }

    fn remove(&mut self, side: U8, priority: U64, price: I64, qty: I64) {
        let gone = *self.order(side, priority, price);
        assert_eq!(gone.qty, qty.raw());
        self.orders.retain(|order| *order != gone);
    }

    fn of(book: &Book) -> Self {
        let orders = |side: u8, levels: &[BookLevel]| {
            let mut all = Vec::new();
            for level in levels {
                assert_eq!(level.qty.get(), level.orders.iter().map(|order| order.qty.get()).sum::<i64>());
                let price = level.price.raw();
                let orders = level.orders.iter();
                all.extend(orders.map(|it| Resting { side, price, priority_ns: it.priority_ns, qty: it.qty.get() }));
            }
            all
        };
        let ends = |range: Option<(Price, Price)>| [range.map(|it| it.0.raw()), range.map(|it| it.1.raw())];
        Self {
            orders: [orders(BUY, &book.bids), orders(SELL, &book.offers)].concat(),
            trading_status: book.trading_status,
            last: book.last.map(Price::raw),
            band: ends(book.band),
            lpp_range: ends(book.lpp_range),
        }
    }
}

#[derive(Default)]
pub struct Listener {
    books: BTreeMap<(Segment, i64), NaiveBook>,
    /// The last MsgSeqNum of each product that it is following.
    products: BTreeMap<(Segment, i32), u32>,
    appl_seq_nums: BTreeMap<(Segment, u16, FeedChannel), u32>,
    /// The instrument whose snapshot is being read, and how many of its orders are still to come.
    in_snapshot: Option<(i64, u32)>,
}

impl Listener {
    /// Reads line A. A product is followed from its MsgSeqNum 1, or else from its first snapshot.
    pub fn hear(&mut self, datagram: &Datagram) {
        assert!(datagram.bytes.len() <= MAX_DATAGRAM_LEN);
        if datagram.line != FeedLine::A {
            return;
        }
        let (header, segment) = (header(datagram), datagram.segment);
        assert_eq!(u16::from(header.partition_id.raw()), datagram.partition);
        let number = header.appl_seq_num.raw();
        if let Some(last) = self.appl_seq_nums.insert((segment, datagram.partition, datagram.channel), number) {
            assert_eq!(number, if header.appl_seq_reset_indicator.raw() == 1 { 1 } else { last + 1 });
        }
        let product = (segment, header.market_segment_id.raw());
        for message in messages(datagram) {
            match datagram.channel {
                FeedChannel::Incremental => self.incremental(product, message),
                FeedChannel::Snapshot => self.snapshot(product, message),
            }
        }
        if datagram.channel == FeedChannel::Snapshot && header.completion_indicator.raw() == 1 {
            assert!(self.in_snapshot.take().is_none_or(|(_, left)| left == 0));
        }
    }

    fn incremental(&mut self, product: (Segment, i32), message: Framed<'_>) {
        if message.msg_seq_num() == 1 {
            self.products.insert(product, 0);
        }
        let Some(last) = self.products.get_mut(&product) else { return };
        if message.template_id() == Heartbeat::ID {
            assert_eq!(message.msg_seq_num(), u32::MAX);
            return assert_eq!(message.read::<Heartbeat>().unwrap().last_msg_seq_num_processed.raw(), *last);
        }
        *last += 1;
        assert_eq!(message.msg_seq_num(), *last);
        macro_rules! apply {
            (|$book:ident, $m:ident| $($template:ident => $effect:expr,)*) => {
                match message.template_id() {
                    $($template::ID => {
                        let $m = message.read::<$template>().unwrap();
                        let $book = self.books.entry((product.0, $m.security_id.raw())).or_default();
                        $effect
                    })*
                    id => assert!(eobi::layout(id).is_some_and(|layout| message.group_bytes(layout).is_ok())),
                }
            };
        }
        apply! { |book, m|
            OrderAdd => book.add(m.side, m.trd_reg_ts_time_priority, m.price, m.display_qty),
            OrderModify => {
                book.remove(m.side, m.trd_reg_ts_prev_time_priority, m.prev_price, m.prev_display_qty);
                book.add(m.side, m.trd_reg_ts_time_priority, m.price, m.display_qty);
            },
            OrderModifySamePriority => {
                let order = book.order(m.side, m.trd_reg_ts_time_priority, m.price);
                assert_eq!(std::mem::replace(&mut order.qty, m.display_qty.raw()), m.prev_display_qty.raw());
            },
            OrderDelete => book.remove(m.side, m.trd_reg_ts_time_priority, m.price, m.display_qty),
            OrderMassDelete => book.orders.clear(),
            FullOrderExecution => book.remove(m.side, m.trd_reg_ts_time_priority, m.price, m.last_qty),
            PartialOrderExecution => book.order(m.side, m.trd_reg_ts_time_priority, m.price).qty -= m.last_qty.raw(),
            ExecutionSummary => book.last = m.last_px.get(),
            InstrumentInfo => book.band = [m.lower_ckt_limit.get(), m.upper_ckt_limit.get()],
            LPPRange => book.lpp_range = [m.lower_exec_limit.get(), m.upper_exec_limit.get()],
            InstrumentStateChange => book.trading_status = m.security_trading_status.raw(),
        }
    }

    fn snapshot(&mut self, product: (Segment, i32), message: Framed<'_>) {
        match (message.template_id(), &mut self.in_snapshot) {
            (ProductSummary::ID, _) => {
                assert_eq!(message.msg_seq_num(), 0);
                let number = message.read::<ProductSummary>().unwrap().last_msg_seq_num_processed.raw();
                match self.products.insert(product, number) {
                    Some(last) => assert_eq!(number, last),
                    None => self.in_snapshot = Some((0, 0)),
                }
            }
            (InstrumentSummary::ID, Some((instrument, left))) => {
                assert_eq!(*left, 0);
                let summary = message.read::<InstrumentSummary>().unwrap();
                (*instrument, *left) = (summary.security_id.raw(), summary.tot_no_orders.raw());
                let entries = message.entries::<InstrumentSummary>().unwrap();
                let price = |kind| entries.iter().find(|it| it.md_entry_type.raw() == kind)?.md_entry_px.get();
                let book = NaiveBook {
                    orders: Vec::new(),
                    trading_status: summary.security_trading_status.raw(),
                    last: price(entry_type::TRADE),
                    band: [entry_type::LOWER_CIRCUIT, entry_type::UPPER_CIRCUIT].map(price),
                    lpp_range: [entry_type::LOWER_LPP, entry_type::UPPER_LPP].map(price),
                };
                self.books.insert((product.0, *instrument), book);
            }
            (SnapshotOrder::ID, Some((instrument, left))) => {
                *left -= 1;
                let m = message.read::<SnapshotOrder>().unwrap();
                let book = self.books.get_mut(&(product.0, *instrument)).unwrap();
                book.add(m.side, m.trd_reg_ts_time_priority, m.price, m.display_qty);
            }
            (id, state) => assert!(state.is_none(), "a snapshot has {id}"),
        }
    }

    /// Checks each instrument of the products that it is following, and returns how many those are.
    #[track_caller]
    pub fn check(&mut self, exchange: &Exchange) -> usize {
        let mut checked = 0;
        for instrument in exchange.instruments().iter() {
            let Some(last) = self.products.get(&(instrument.segment(), instrument.product())) else { continue };
            let book = exchange.book(instrument.id()).unwrap();
            let naive = self.books.get_mut(&(instrument.segment(), instrument.id().get().cast_signed())).unwrap();
            // The sort is stable, so this also proves that orders arrive in the order of their priority.
            naive.orders.sort_by_key(|order| (order.side, if order.side == BUY { -order.price } else { order.price }));
            assert_eq!((&*naive, Some(*last)), (&NaiveBook::of(&book), book.msg_seq_num), "{}", instrument.id());
            checked += 1;
        }
        checked
    }
}
