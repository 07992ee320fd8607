//! A seeded order-by-order day in one future, written as EOBI in a pcap and as hftbacktest's events.

use std::collections::{BTreeSet, HashMap};
use std::net::{Ipv4Addr, SocketAddrV4};

use boltline_capture::udp::{self, Sent};
use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, Message};
use boltline_market::sample::INDEX_FUTURE;
use hftbacktest::types::{
    ADD_ORDER_EVENT, BUY_EVENT, CANCEL_ORDER_EVENT, EXCH_EVENT, Event, FILL_EVENT, LOCAL_EVENT, MODIFY_ORDER_EVENT,
    SELL_EVENT,
};

pub const START_NS: u64 = 1_786_422_600_000_000_000;
/// The time from one matching event to the next.
pub const STEP_NS: u64 = 100_000;
/// Each way.
pub const LATENCY_NS: u64 = 30_000;
pub const TICK: f64 = 0.05;
pub const TICK_RAW: i64 = 5_000_000;
pub const LOT: i64 = 20;
const PRODUCT: i32 = 501;
const RESTING_ORDERS: usize = 2_000;

/// Prices are in ticks. Side 0 buys, and side 1 sells.
#[derive(Clone, Copy)]
struct Resting {
    side: usize,
    ticks: i64,
    qty: i64,
}

#[derive(Default)]
pub struct Day {
    pub pcap: Vec<u8>,
    pub events: Vec<Event>,
    pub messages: u32,
    /// The best bid and offer before each matching event.
    pub best: Vec<[Option<i64>; 2]>,
    random: u64,
    now_ns: u64,
    datagram: Vec<u8>,
    orders: HashMap<u64, Resting>,
    /// By side, best first.
    queues: [BTreeSet<(i64, u64)>; 2],
    /// Some have ended.
    keys: Vec<u64>,
}

fn rank(side: usize, ticks: i64) -> i64 {
    if side == 0 { -ticks } else { ticks }
}

/// Builds `$template` from the fields that describe an order, and those given.
macro_rules! order {
    ($template:ident, $key:expr, $order:expr, { $($field:ident: $value:expr),* }) => {
        $template {
            security_id: INDEX_FUTURE.get().cast_signed().into(),
            trd_reg_ts_time_priority: $key.into(),
            side: ($order.side as u8 + 1).into(),
            price: ($order.ticks * TICK_RAW).into(),
            $($field: $value.into(),)*
            ..$template::EMPTY
        }
    };
}

impl Day {
    /// Each matching event is one datagram.
    pub fn new(seed: u64, events: u32) -> Self {
        let (mut day, mut fair) = (Self { pcap: udp::file_header(), random: seed, ..Self::default() }, 1_000_000);
        for number in 1..=events {
            day.now_ns = START_NS + u64::from(number - 1) * STEP_NS;
            day.best.push([0, 1].map(|side| day.queues[side].iter().next().map(|&(ranked, _)| rank(side, ranked))));
            let header = PacketHeader {
                appl_seq_num: number.into(),
                market_segment_id: PRODUCT.into(),
                partition_id: 5.into(),
                completion_indicator: 1.into(),
                transact_time: day.now_ns.into(),
                ..PacketHeader::EMPTY
            };
            day.datagram.clear();
            eobi::write(&mut day.datagram, &header);
            if day.below(200) == 0 {
                fair += day.below(3) - 1;
            }
            day.act(fair);
            let [from, to] = [1, 15_917].map(|port| SocketAddrV4::new(Ipv4Addr::LOCALHOST, port));
            udp::append(&mut day.pcap, Sent { time_ns: day.now_ns, from, to }, &day.datagram).expect("it is short");
        }
        day
    }

    /// SplitMix64.
    pub fn below(&mut self, bound: i64) -> i64 {
        self.random = self.random.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % bound as u64) as i64
    }

    fn act(&mut self, fair: i64) {
        let (roll, side, qty) = (self.below(100), self.below(2) as usize, (1 + self.below(5)) * 10 * LOT);
        if self.orders.len() >= RESTING_ORDERS {
            let key = loop {
                let place = self.below(self.keys.len() as i64) as usize;
                match self.keys[place] {
                    key if self.orders.contains_key(&key) => break key,
                    _ => _ = self.keys.swap_remove(place),
                }
            };
            return if roll < 10 && self.orders[&key].qty > 10 * LOT { self.reduce(key) } else { self.cancel(key) };
        }
        let behind = if roll < 4 { -2 } else { 1 + self.below(10) * self.below(10) };
        self.enter(Resting { side, ticks: fair + rank(side, behind), qty }, roll >= 3);
    }

    fn enter(&mut self, mut order: Resting, rests: bool) {
        let (other, mut fills) = (1 - order.side, Vec::new());
        for &(_, key) in self.queues[other].iter().take_while(|(ranked, _)| *ranked <= rank(other, order.ticks)) {
            let qty = order.qty.min(self.orders[&key].qty);
            if qty == 0 {
                break;
            }
            order.qty -= qty;
            fills.push((key, self.orders[&key], qty));
        }
        if let Some(&(_, last, _)) = fills.last() {
            self.say(&ExecutionSummary {
                security_id: INDEX_FUTURE.get().cast_signed().into(),
                last_qty: fills.iter().map(|fill| fill.2).sum::<i64>().into(),
                aggressor_side: (order.side as u8 + 1).into(),
                last_px: (last.ticks * TICK_RAW).into(),
                ..ExecutionSummary::EMPTY
            });
        }
        // hftbacktest wants a trade's fills before the changes that they make to the book.
        fills.iter().for_each(|&(key, resting, qty)| self.tell(FILL_EVENT, key, Resting { qty, ..resting }));
        for &(key, resting, qty) in &fills {
            let (left, price) = (Resting { qty: resting.qty - qty, ..resting }, resting.ticks * TICK_RAW);
            if left.qty == 0 {
                self.say(&order!(FullOrderExecution, key, resting, { last_qty: qty, last_px: price }));
                self.remove(key);
            } else {
                self.say(&order!(PartialOrderExecution, key, resting, { last_qty: qty, last_px: price }));
                self.resize(key, left);
            }
        }
        if order.qty > 0 && (rests || fills.is_empty()) {
            let key = self.now_ns;
            self.say(&order!(OrderAdd, key, order, { display_qty: order.qty }));
            self.tell(ADD_ORDER_EVENT, key, order);
            self.orders.insert(key, order);
            self.queues[order.side].insert((rank(order.side, order.ticks), key));
            self.keys.push(key);
        }
    }

    fn cancel(&mut self, key: u64) {
        let order = self.orders[&key];
        self.say(&order!(OrderDelete, key, order, { display_qty: order.qty }));
        self.remove(key);
    }

    fn reduce(&mut self, key: u64) {
        let order = Resting { qty: 10 * LOT, ..self.orders[&key] };
        self.say(&order!(OrderModifySamePriority, key, order, { display_qty: order.qty }));
        self.resize(key, order);
    }

    fn resize(&mut self, key: u64, order: Resting) {
        self.orders.insert(key, order);
        self.tell(MODIFY_ORDER_EVENT, key, order);
    }

    fn remove(&mut self, key: u64) {
        let order = self.orders.remove(&key).expect("it is resting");
        self.queues[order.side].remove(&(rank(order.side, order.ticks), key));
        self.tell(CANCEL_ORDER_EVENT, key, order);
    }

    fn say(&mut self, message: &impl Message) {
        let at = self.datagram.len() + std::mem::offset_of!(OrderAdd, msg_seq_num);
        eobi::write(&mut self.datagram, message);
        self.messages += 1;
        self.datagram[at..][..4].copy_from_slice(&self.messages.to_le_bytes());
    }

    fn tell(&mut self, kind: u64, order_id: u64, order: Resting) {
        self.events.push(Event {
            ev: kind | EXCH_EVENT | LOCAL_EVENT | [BUY_EVENT, SELL_EVENT][order.side],
            exch_ts: self.now_ns.cast_signed(),
            local_ts: (self.now_ns + LATENCY_NS).cast_signed(),
            px: order.ticks as f64 * TICK,
            qty: order.qty as f64,
            order_id,
            ival: 0,
            fval: 0.0,
        });
    }
}
