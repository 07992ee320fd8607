//! Session data and broadcasts: numbered, kept for retransmission, and sent to whoever is listening (manual 6.7-6.9).

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use boltline_market::Segment;

use super::codes::appl;
use super::gap_fills::is_gap_fill;
use super::market::PartitionKey;
use super::{Exchange, headers, push_bounded};

/// What the header of news and risk messages gives as their partition.
pub(super) const NO_PARTITION: u16 = 0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StreamKey {
    pub partition: PartitionKey,
    pub appl_id: u8,
    /// A session id, or none for the whole business unit or market.
    pub scope: Option<u32>,
}

impl StreamKey {
    /// News and risk control have one stream a segment.
    pub fn unpartitioned(segment: Segment, appl_id: u8) -> Self {
        Self { partition: PartitionKey { segment, number: NO_PARTITION }, appl_id, scope: None }
    }
}

/// Messages by ascending ApplMsgID or ApplSeqNum.
#[derive(Default)]
pub(super) struct Stream(VecDeque<(u64, Box<[u8]>)>);

impl Stream {
    pub fn last(&self) -> Option<u64> {
        self.0.back().map(|(id, _)| *id)
    }

    pub fn page(&self, ids: RangeInclusive<u64>, size: usize) -> Vec<(u64, Box<[u8]>)> {
        let first = self.0.partition_point(|(id, _)| id < ids.start());
        self.0.range(first..).take_while(|(id, _)| id <= ids.end()).take(size).cloned().collect()
    }

    pub fn forget_after(&mut self, last: u64) {
        self.0.truncate(self.0.partition_point(|(id, _)| *id <= last));
    }
}

impl Exchange {
    pub(super) fn next_appl_msg_id(&mut self) -> u64 {
        self.counters.appl_msg += 1;
        self.counters.appl_msg
    }

    fn keep(&mut self, key: StreamKey, id: u64, message: Vec<u8>) {
        push_bounded(&mut self.streams.entry(key).or_default().0, (id, message.into()), self.settings.history_limit);
    }

    fn own_stream(&self, session: usize, number: u16, appl_id: u8) -> StreamKey {
        let session = &self.sessions[session];
        StreamKey { partition: PartitionKey { segment: session.segment, number }, appl_id, scope: Some(session.id) }
    }

    /// Keeps the form in which a response is retransmitted.
    pub(super) fn keep_response(&mut self, session: usize, partition: u16, id: u64, mut message: Vec<u8>) {
        headers::notification(&mut message, appl::SESSION_DATA, partition, id, self.now_ns);
        let message = self.lose_next(session, appl::SESSION_DATA).unwrap_or(message);
        self.keep(self.own_stream(session, partition, appl::SESSION_DATA), id, message);
    }

    /// Sends unsolicited session data, and keeps it.
    pub(super) fn notify(&mut self, session: usize, partition: u16, mut message: Vec<u8>) {
        let id = self.next_appl_msg_id();
        headers::notification(&mut message, appl::SESSION_DATA, partition, id, self.now_ns);
        let message = self.lose_next(session, appl::SESSION_DATA).unwrap_or(message);
        self.send_to_session(session, &message);
        self.keep(self.own_stream(session, partition, appl::SESSION_DATA), id, message);
    }

    /// Sends the listeners their copy of what happened to a session's standard orders (manual 4.9), and keeps it.
    pub(super) fn copy_to_listeners(&mut self, session: usize, partition: u16, mut message: Vec<u8>) {
        if self.sessions[session].high_frequency {
            return;
        }
        let (key, id) = (self.own_stream(session, partition, appl::LISTENER_DATA), self.next_appl_msg_id());
        headers::notification(&mut message, appl::LISTENER_DATA, partition, id, self.now_ns);
        for scope in [key.scope, None] {
            for (listener, subscription) in self.subscribers(key.partition.segment, appl::LISTENER_DATA, scope) {
                let mut copy = message.clone();
                headers::notification_subscription(&mut copy, subscription);
                self.send_to_session(listener, &copy);
            }
        }
        self.keep(key, id, message);
    }

    /// Sends session data that the listeners get too.
    pub(super) fn notify_with_listeners(&mut self, session: usize, partition: u16, message: Vec<u8>) {
        self.notify(session, partition, message.clone());
        self.copy_to_listeners(session, partition, message);
    }

    /// Publishes a message of a stream that has no partitions.
    pub(super) fn publish_to_segment(&mut self, segment: Segment, appl_id: u8, message: Vec<u8>) {
        let gap_fill = self.sessions_of(segment).into_iter().find_map(|session| self.lose_next(session, appl_id));
        self.publish(StreamKey::unpartitioned(segment, appl_id), gap_fill.unwrap_or(message), true);
    }

    /// Gives a broadcast the stream's next ApplSeqNum and keeps it. Unless it is `live`, that leaves a gap.
    pub(super) fn publish(&mut self, key: StreamKey, mut message: Vec<u8>, live: bool) {
        let seq = self.streams.get(&key).and_then(Stream::last).unwrap_or(0) + 1;
        if !is_gap_fill(&message) {
            headers::broadcast(&mut message, key.appl_id, key.partition.number, seq, self.now_ns);
        }
        if matches!(key.appl_id, appl::RISK_CONTROL | appl::RISK_ADMIN) {
            // Risk control needs no subscription (6.9). Low-frequency sessions stand in for the administrator's.
            for session in self.sessions_of(key.partition.segment) {
                if key.appl_id == appl::RISK_CONTROL || !self.sessions[session].high_frequency {
                    self.send_to_session(session, &message);
                }
            }
        } else if live {
            for (session, subscription) in self.subscribers(key.partition.segment, key.appl_id, key.scope) {
                let mut copy = message.clone();
                headers::broadcast_subscription(&mut copy, subscription);
                self.send_to_session(session, &copy);
            }
        }
        self.keep(key, seq, message);
    }

    /// Publishes on a session's stream and on the business unit's, each under its own numbers.
    pub(super) fn publish_for(&mut self, session: usize, partition: u16, appl_id: u8, message: Vec<u8>, live: bool) {
        let key = self.own_stream(session, partition, appl_id);
        let message = self.lose_next(session, appl_id).unwrap_or(message);
        self.publish(key, message.clone(), live);
        self.publish(StreamKey { scope: None, ..key }, message, live);
    }

    /// Each subscribed session, with its ApplSubID.
    pub(super) fn subscribers(&self, segment: Segment, appl_id: u8, scope: Option<u32>) -> Vec<(usize, u32)> {
        let sessions = self.sessions.iter().enumerate().filter(|(_, session)| session.segment == segment);
        let subscription = |link| self.links.get(&link)?.subscriptions.get(&(appl_id, scope)).copied();
        sessions.filter_map(|(index, session)| Some((index, subscription(session.link?)?))).collect()
    }
}
