//! The exchange's books as EOBI 1.4.
//!
//! Matching notes each change in the books. When a matching event is over, `orders` turns the changes into messages,
//! `sequence` numbers them, and `network` makes datagrams of them. The feed only reads the exchange, so ETI's bytes are
//! the same with it and without it.

mod indication;
mod network;
mod orders;
mod publisher;
mod sequence;
mod snapshot;
mod states;
mod statistics;

pub(super) use self::network::Network;
pub(super) use self::publisher::Publisher;
use super::Exchange;
use crate::Datagram;

impl Exchange {
    /// The feed's next datagram. Drain these whenever `poll_output` is drained: past 65,536 the oldest are lost.
    #[doc(hidden)]
    #[inline]
    pub fn poll_datagram(&mut self) -> Option<Datagram> {
        self.feed.as_mut()?.network.poll()
    }

    /// Takes back the memory of a datagram that has been read.
    #[inline]
    pub(crate) fn reuse(&mut self, bytes: Vec<u8>) {
        if let Some(feed) = &mut self.feed {
            feed.network.spare = bytes;
        }
    }

    /// Ends a matching event. `time_in_ns` is when its request arrived, unless the exchange itself acted.
    #[inline]
    pub(super) fn publish_event(&mut self, time_in_ns: Option<u64>) {
        if let Some(changes) = self.books.take_changes() {
            self.with_feed(|feed, exchange| feed.publish(exchange, changes, time_in_ns));
        }
    }

    /// Ends an operator's event, and then publishes the states and bands that it changed.
    pub(super) fn publish_states(&mut self) {
        self.publish_event(None);
        self.with_feed(Publisher::publish_states);
    }

    pub(super) fn run_feed_timers(&mut self) {
        self.with_feed(Publisher::run_timers);
    }

    /// Returns whether the feed is on.
    #[inline]
    pub(super) fn with_feed(&mut self, work: impl FnOnce(&mut Publisher, &Self)) -> bool {
        let Some(mut feed) = self.feed.take() else { return false };
        work(&mut feed, self);
        self.feed = Some(feed);
        true
    }

    /// No earlier than any timestamp that has been given out.
    fn transact_time_ns(&self) -> u64 {
        self.now_ns.max(self.counters.timestamp_ns)
    }
}
