//! Writes a recording of ASTER by hand. An order is named by a number, which is its priority time.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddrV4};

use boltline::{Phase, Price, Side};
use boltline_capture::udp::{self, Sent};
use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, Message};
use boltline_market::sample::ASTER;
use boltline_wire::{I64, U8};

pub const START_NS: u64 = 1_786_422_600_000_000_000;
pub const MS: u64 = 1_000_000;
const SECURITY_ID: I64 = I64::new(ASTER.get().cast_signed());

/// Each call makes one datagram, at the time that `at` last set.
#[derive(Clone, Default)]
pub struct Tape {
    /// Each with its time of capture.
    pub datagrams: Vec<(u64, Vec<u8>)>,
    now_ns: u64,
    last: u32,
    appl_seq_num: u32,
    phase: Option<Phase>,
    /// The side, the quantity and the price in rupees.
    orders: BTreeMap<u64, (Side, i64, i32)>,
}

fn code(side: Side) -> U8 {
    (1 + u8::from(side == Side::Sell)).into()
}

fn raw(rupees: i32) -> I64 {
    Price::rupees(rupees).raw().into()
}

fn bytes(message: &impl Message) -> Vec<u8> {
    let mut bytes = Vec::new();
    eobi::write(&mut bytes, message);
    bytes
}

macro_rules! order {
    ($template:ident, $key:expr, $order:expr, { $($field:ident: $value:expr),* }) => {
        bytes(&$template {
            trd_reg_ts_time_priority: $key.into(),
            side: code($order.0),
            price: raw($order.2),
            $($field: $value.into(),)*
            ..$template::EMPTY
        })
    };
}

impl Tape {
    /// At 0 ms, order 1 bids 10 at 999 and order 2 offers 10 at 1,002.
    pub fn new() -> Self {
        Self::default().at(0).add(1, Side::Buy, 10, 999).add(2, Side::Sell, 10, 1002)
    }

    pub fn at(self, ms: u64) -> Self {
        Self { now_ns: START_NS + ms * MS, ..self }
    }

    fn send(mut self, messages: &[u8], is_complete: bool) -> Self {
        self.appl_seq_num += 1;
        let header = PacketHeader {
            appl_seq_num: self.appl_seq_num.into(),
            market_segment_id: 101.into(),
            completion_indicator: u8::from(is_complete).into(),
            transact_time: (self.now_ns + u64::from(self.appl_seq_num)).into(),
            ..PacketHeader::EMPTY
        };
        self.datagrams.push((self.now_ns, [&bytes(&header), messages].concat()));
        self
    }

    /// One matching event, with a datagram for each message.
    fn event(self, messages: Vec<Vec<u8>>) -> Self {
        let count = messages.len();
        messages.into_iter().enumerate().fold(self, |mut tape, (place, mut message)| {
            tape.last += 1;
            message[4..8].copy_from_slice(&tape.last.to_le_bytes());
            tape.send(&message, place + 1 == count)
        })
    }

    pub fn add(mut self, key: u64, side: Side, qty: i64, price: i32) -> Self {
        self.orders.insert(key, (side, qty, price));
        self.event(vec![order!(OrderAdd, key, (side, qty, price), { security_id: SECURITY_ID, display_qty: qty })])
    }

    pub fn delete(mut self, key: u64) -> Self {
        let order = self.orders.remove(&key).unwrap_or((Side::Buy, 1, 1));
        self.event(vec![order!(OrderDelete, key, order, { security_id: SECURITY_ID, display_qty: order.1 })])
    }

    pub fn resize(mut self, key: u64, qty: i64) -> Self {
        let order = *self.orders.entry(key).and_modify(|order| order.1 = qty).or_insert((Side::Buy, 1, 1));
        self.event(vec![order!(OrderModifySamePriority, key, order, { security_id: SECURITY_ID, display_qty: qty })])
    }

    pub fn modify(mut self, old_key: u64, key: u64, qty: i64, price: i32) -> Self {
        let (side, _, old_price) = self.orders.remove(&old_key).unwrap();
        self.orders.insert(key, (side, qty, price));
        self.event(vec![order!(OrderModify, key, (side, qty, price), {
            security_id: SECURITY_ID, display_qty: qty, trd_reg_ts_prev_time_priority: old_key, prev_price: raw(old_price)
        })])
    }

    /// An order comes in and takes so much of each of these.
    pub fn trade(self, fills: &[(u64, i64)]) -> Self {
        self.execute(fills, 0, None)
    }

    /// With `hidden_qty` that no order showed. An auction has its one price.
    pub fn execute(mut self, fills: &[(u64, i64)], hidden_qty: i64, auction_price: Option<i32>) -> Self {
        let last = self.orders[&fills[fills.len() - 1].0];
        let mut messages = vec![bytes(&ExecutionSummary {
            security_id: SECURITY_ID,
            last_qty: (hidden_qty + fills.iter().map(|fill| fill.1).sum::<i64>()).into(),
            aggressor_side: if auction_price.is_some() { U8::NONE } else { code(last.0.opposite()) },
            last_px: raw(auction_price.unwrap_or(last.2)),
            resting_hidden_qty: hidden_qty.into(),
            ..ExecutionSummary::EMPTY
        })];
        for &(key, qty) in fills {
            let order = self.orders.remove(&key).unwrap();
            let price = raw(auction_price.unwrap_or(order.2));
            messages.push(if qty == order.1 {
                order!(FullOrderExecution, key, order, { security_id: SECURITY_ID, last_qty: qty, last_px: price })
            } else {
                self.orders.insert(key, (order.0, order.1 - qty, order.2));
                order!(PartialOrderExecution, key, order, { security_id: SECURITY_ID, last_qty: qty, last_px: price })
            });
        }
        self.event(messages)
    }

    pub fn phase(self, phase: Phase) -> Self {
        let (security_id, security_trading_status) = (SECURITY_ID, phase.code().into());
        let message = InstrumentStateChange { security_id, security_trading_status, ..InstrumentStateChange::EMPTY };
        Self { phase: Some(phase), ..self }.event(vec![bytes(&message)])
    }

    pub fn band(self, low: i32, high: i32) -> Self {
        let (security_id, lower_ckt_limit, upper_ckt_limit) = (SECURITY_ID, raw(low), raw(high));
        self.event(vec![bytes(&InstrumentInfo {
            security_id,
            lower_ckt_limit,
            upper_ckt_limit,
            ..InstrumentInfo::EMPTY
        })])
    }

    pub fn clear(mut self) -> Self {
        self.orders.clear();
        self.event(vec![bytes(&OrderMassDelete { security_id: SECURITY_ID, ..OrderMassDelete::EMPTY })])
    }

    pub fn heartbeat(self) -> Self {
        let message = Heartbeat { last_msg_seq_num_processed: self.last.into(), ..Heartbeat::EMPTY };
        self.send(&bytes(&message), true)
    }

    /// It takes two datagrams.
    pub fn snapshot(self) -> Self {
        let product = ProductSummary { last_msg_seq_num_processed: self.last.into(), ..ProductSummary::EMPTY };
        let mut messages = bytes(&InstrumentSummary {
            security_id: SECURITY_ID,
            tot_no_orders: (self.orders.len() as u32).into(),
            security_trading_status: self.phase.unwrap_or(Phase::CONTINUOUS).code().into(),
            ..InstrumentSummary::EMPTY
        });
        messages
            .extend(self.orders.iter().flat_map(|(&key, it)| order!(SnapshotOrder, key, it, { display_qty: it.1 })));
        self.send(&bytes(&product), false).send(&messages, true)
    }

    /// What `happen` adds took place, and was not recorded.
    pub fn missing(self, happen: impl FnOnce(Self) -> Self) -> Self {
        let datagrams = self.datagrams.clone();
        Self { datagrams, ..happen(self) }
    }

    /// The publisher numbers its messages from 1 again.
    pub fn restart(self) -> Self {
        Self { last: 0, ..self }
    }

    /// A heartbeat ends it, 100 ms after the rest.
    pub fn pcap(&self) -> Vec<u8> {
        let (mut pcap, address) = (udp::file_header(), SocketAddrV4::new(Ipv4Addr::LOCALHOST, 12_901));
        for (time_ns, datagram) in (Self { now_ns: self.now_ns + 100 * MS, ..self.clone() }).heartbeat().datagrams {
            udp::append(&mut pcap, Sent { time_ns, from: address, to: address }, &datagram).unwrap();
        }
        pcap
    }
}
