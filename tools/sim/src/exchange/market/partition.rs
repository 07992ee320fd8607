//! A partition's services, its unpersisted tail, and the events that reset it (manual 4.12, 4.15, 6.12).

use std::collections::{BTreeMap, BTreeSet};

use boltline_market::{Instruments, Segment};
use boltline_wire::Data;
use boltline_wire::msg::{TradeNotificationStatus, TradingSessionEvent};

use super::changes::Change;
use super::order::{Order, Told};
use super::reports::Report;
use crate::exchange::Exchange;
use crate::exchange::codes::{appl, event, exec_type, reason, reject, tif};
use crate::exchange::gateway::{Handled, Refusal};
use crate::exchange::headers::{self, encode};
use crate::exchange::streams::StreamKey;
use crate::{Service, SessionSpec};

/// The largest NoOfPartition.
const MAX_COUNTED: u16 = 254;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::exchange) struct PartitionKey {
    pub segment: Segment,
    pub number: u16,
}

#[derive(Default)]
pub(in crate::exchange) struct Partition {
    pub products: BTreeSet<i32>,
    down: [bool; 3],
    ended: bool,
    pub(super) tail: Option<Tail>,
}

/// What a reset needs to undo all that has not been persisted.
pub(super) struct Tail {
    last_persisted_id: u64,
    persistent_orders: Vec<Order>,
    pub trades: Vec<i32>,
}

impl Partition {
    /// The partitions of each segment that has a session. They are numbered from 1, so some may have no products.
    pub fn all(instruments: &Instruments, sessions: &[SessionSpec]) -> BTreeMap<PartitionKey, Self> {
        let segments: BTreeSet<_> = sessions.iter().map(|session| session.segment).collect();
        let mut all = BTreeMap::<_, Self>::new();
        for instrument in instruments.iter().filter(|instrument| segments.contains(&instrument.segment())) {
            let key = PartitionKey { segment: instrument.segment(), number: instrument.partition() };
            all.entry(key).or_default().products.insert(instrument.product());
        }
        for segment in segments {
            let highest = all.keys().filter(|key| key.segment == segment).map(|key| key.number).fold(1, u16::max);
            for number in 1..=highest.min(MAX_COUNTED) {
                all.entry(PartitionKey { segment, number }).or_default();
            }
        }
        all
    }

    pub fn is_up(&self, service: Service) -> bool {
        !(self.down[service as usize] || (self.ended && service == Service::Matching))
    }

    pub fn has_ended(&self) -> bool {
        self.ended
    }

    pub fn require(&self, service: Service) -> Handled {
        match self.is_up(service) {
            true => Ok(()),
            false if self.ended => Err(Refusal::new(reject::SERVICE_NOT_AVAILABLE, "Service not available")),
            false => Err(Refusal::new(reject::SERVICE_TEMPORARILY_NOT_AVAILABLE, "Service Temporarily not available")),
        }
    }
}

impl Exchange {
    pub(in crate::exchange) fn partition_of(&self, instrument: u32) -> PartitionKey {
        let instrument = self.instruments.at(instrument);
        PartitionKey { segment: instrument.segment(), number: instrument.partition() }
    }

    pub(in crate::exchange) fn partition_of_product(&self, segment: Segment, product: i32) -> Option<PartitionKey> {
        let holds =
            |key: &PartitionKey, partition: &Partition| key.segment == segment && partition.products.contains(&product);
        self.partitions.iter().find(|(key, partition)| holds(key, partition)).map(|(key, _)| *key)
    }

    fn partition_mut(&mut self, key: PartitionKey) -> &mut Partition {
        self.partitions.entry(key).or_default()
    }

    fn orders_in(&self, key: PartitionKey, wanted: impl Fn(&Order) -> bool) -> Vec<u64> {
        self.books.select(|order| self.partition_of(order.instrument) == key && wanted(order))
    }

    fn instruments_with_orders(&self, key: PartitionKey) -> BTreeSet<u32> {
        self.orders_in(key, |_| true).into_iter().filter_map(|id| Some(self.books.get(id)?.instrument)).collect()
    }

    fn discard_orders(&mut self, key: PartitionKey, unwanted: impl Fn(&Order) -> bool) {
        for id in self.orders_in(key, unwanted) {
            self.books.lift(id);
        }
    }

    pub(in crate::exchange) fn set_service(&mut self, key: PartitionKey, service: Service, up: bool) {
        self.partition_mut(key).down[service as usize] = !up;
        self.announce_availability(key);
    }

    pub(in crate::exchange) fn stop_persisting(&mut self, key: PartitionKey) {
        let ids = self.orders_in(key, |order| order.terms.is_persistent());
        let persistent_orders = ids.into_iter().filter_map(|id| self.books.get(id).cloned()).collect();
        let tail = Tail { last_persisted_id: self.counters.appl_msg, persistent_orders, trades: Vec::new() };
        self.partition_mut(key).tail.get_or_insert(tail);
    }

    pub(in crate::exchange) fn persist(&mut self, key: PartitionKey) {
        for exec_id in self.partition_mut(key).tail.take().map(|tail| tail.trades).unwrap_or_default() {
            self.notify_trade(exec_id);
        }
    }

    /// Puts the partition back as it was last persisted, and returns the ApplMsgID of that time.
    fn lose_tail(&mut self, key: PartitionKey) -> Option<u64> {
        let mut tail = self.partition_mut(key).tail.take()?;
        // Orders come back with their old priorities, so the feed empties each book and adds them oldest first.
        for instrument in self.instruments_with_orders(key) {
            self.books.note(instrument, || Change::Cleared);
        }
        self.discard_orders(key, |_| true);
        tail.persistent_orders.sort_by_key(|order| order.priority_ns);
        for order in tail.persistent_orders {
            let pending_cancel = order.pending_cancel && self.books.phase(order.instrument).frozen;
            self.books.rest(Box::new(Order { told: Told::Perhaps, pending_cancel, ..order }));
        }
        for exec_id in tail.trades {
            self.void_trade(exec_id);
        }
        for (stream_key, stream) in &mut self.streams {
            if stream_key.partition == key && matches!(stream_key.appl_id, appl::SESSION_DATA | appl::LISTENER_DATA) {
                stream.forget_after(tail.last_persisted_id);
            }
        }
        Some(tail.last_persisted_id)
    }

    pub(in crate::exchange) fn reset(&mut self, key: PartitionKey, lose_tail: bool) {
        self.set_service(key, Service::Matching, false);
        let last_persisted_id = lose_tail.then(|| self.lose_tail(key)).flatten().unwrap_or(self.counters.appl_msg);
        self.restart(key, event::MARKET_RESET, headers::appl_msg_id(last_persisted_id));
        self.fit_to_phases(self.instruments_with_orders(key));
    }

    pub(in crate::exchange) fn start_of_service(&mut self, key: PartitionKey) {
        self.restart(key, event::START_OF_SERVICE, Data::NONE);
    }

    fn restart(&mut self, key: PartitionKey, event: u8, last_persisted_id: Data<16>) {
        self.persist(key);
        self.discard_orders(key, |order| !order.terms.is_persistent());
        self.partition_mut(key).ended = false;
        self.set_service(key, Service::Matching, true);
        let announcement = TradingSessionEvent { ref_appl_last_msg_id: last_persisted_id, ..self.session_event(event) };
        let sessions = self.sessions_of(key.segment);
        for &session in &sessions {
            self.notify_with_listeners(session, key.number, encode(&announcement));
        }
        // Only low-frequency sessions have a restatement (5.1).
        for session in sessions {
            if !self.sessions[session].high_frequency {
                self.restate(key, session);
            }
        }
    }

    fn restate(&mut self, key: PartitionKey, session: usize) {
        for product in self.partitions[&key].products.clone() {
            let here = |order: &&Order| self.partition_of(order.instrument) == key;
            for order in self.books.owned_by(session, Some(product)).filter(here).cloned().collect::<Vec<_>>() {
                self.notify_order(&order, Report::new(&order, exec_type::RESTATED, reason::ORDER_BOOK_RESTATEMENT));
            }
            let end = TradingSessionEvent {
                market_segment_id: product.into(),
                ..self.session_event(event::END_OF_RESTATEMENT)
            };
            self.notify_with_listeners(session, key.number, encode(&end));
        }
    }

    pub(in crate::exchange) fn end_of_service(&mut self, key: PartitionKey) {
        self.persist(key);
        self.discard_orders(key, |order| !order.terms.is_persistent());
        self.partition_mut(key).ended = true;
        self.announce_availability(key);
        let status = TradeNotificationStatus {
            trad_ses_event: event::END_OF_DAY_SERVICE.into(),
            ..TradeNotificationStatus::EMPTY
        };
        let unit = StreamKey { partition: key, appl_id: appl::TRADE, scope: None };
        for session in self.sessions_of(key.segment) {
            self.notify_with_listeners(session, key.number, encode(&self.session_event(event::END_OF_DAY_SERVICE)));
            self.publish(StreamKey { scope: Some(self.sessions[session].id), ..unit }, encode(&status), true);
        }
        self.publish(unit, encode(&status), true);
    }

    pub(in crate::exchange) fn end_of_session(&mut self, key: PartitionKey) {
        for id in self.orders_in(key, |order| order.terms.tif == tif::SESSION) {
            self.cancel_unasked(id, reason::CANCELLED_SESSION_EXPIRY);
        }
    }

    fn session_event(&self, event: u8) -> TradingSessionEvent {
        TradingSessionEvent {
            last_fragment: 1.into(),
            trade_date: self.trade_date.into(),
            trad_ses_event: event.into(),
            ..TradingSessionEvent::EMPTY
        }
    }
}
