//! What the publisher does for a recording, whose orders it mostly passes on as they are.

use boltline_feed::eobi::msg::ExecutionSummary;

use super::Publisher;
use crate::FeedChannel;
use crate::exchange::Exchange;
use crate::exchange::feed::orders::Event;
use crate::exchange::feed::snapshot;
use crate::exchange::market::{Execution, Shown};

impl Publisher {
    /// A recorded order, which has been shown, has joined the matching engine's books.
    pub fn adopt(&mut self, instrument: u32, id: u64, shown: Shown) {
        self.listings[instrument as usize].book.adopt(id, shown);
    }

    fn products_of(&self, instruments: &[u32]) -> Vec<usize> {
        let mut products = Vec::from_iter(instruments.iter().map(|&it| self.listings[it as usize].product));
        products.sort_unstable();
        products.dedup();
        products
    }

    /// Leaves a gap in the numbers and sends no snapshot, so that a handler takes these books to be stale.
    pub fn lose(&mut self, exchange: &Exchange, instruments: &[u32]) {
        self.flush(exchange);
        for index in self.products_of(instruments) {
            self.products[index].is_lost = true;
            self.products[index].incrementals.skip();
            self.send_heartbeat(exchange, index);
        }
    }

    /// Ends a loss, or begins to publish these books.
    pub fn recover(&mut self, exchange: &Exchange, instruments: &[u32]) {
        self.flush(exchange);
        for index in self.products_of(instruments) {
            if !std::mem::replace(&mut self.products[index].has_timers, true) {
                self.timers.insert((
                    exchange.now_ns.saturating_add(self.heartbeat_ns),
                    FeedChannel::Incremental,
                    index,
                ));
                self.timers.insert((exchange.now_ns.saturating_add(self.snapshot_ns), FeedChannel::Snapshot, index));
            }
            self.products[index].is_lost = false;
            self.send_heartbeat(exchange, index);
            let (product, now_ns) = (&self.products[index], exchange.transact_time_ns());
            let messages = snapshot::of(exchange, product, &self.listings);
            self.network.send(product.partition, FeedChannel::Snapshot, product.id, &messages, now_ns);
        }
    }
}

impl Exchange {
    /// Adds to the matching event in hand.
    #[inline]
    pub(in crate::exchange) fn show(&mut self, instrument: u32, write: impl FnOnce(&mut Event<'_>)) {
        self.with_feed(|feed, exchange| write(&mut feed.event(exchange, instrument, Some(exchange.now_ns)).1));
    }

    /// Adds the first sign of a recorded trade, and counts the trade.
    pub(in crate::exchange) fn show_trade(
        &mut self,
        instrument: u32,
        summary: Option<&ExecutionSummary>,
        executions: &[Execution],
    ) {
        self.with_feed(|feed, exchange| {
            let (listing, event) = feed.event(exchange, instrument, Some(exchange.now_ns));
            if let Some(summary) = summary {
                let (body_len, exec_id) = (ExecutionSummary::EMPTY.body_len, event.now_ns.into());
                event.out.push(&ExecutionSummary { body_len, aggressor_timestamp: event.time_in, exec_id, ..*summary });
            }
            // An auction lists both sides.
            for execution in executions.iter().filter(|it| it.key.side == executions[0].key.side) {
                listing.book.statistics.add(execution.price, execution.qty, event.now_ns);
            }
        });
    }

    /// Sets the last trade that snapshots give, as a recorded snapshot gave it.
    pub(in crate::exchange) fn show_last_trade(&mut self, instrument: u32, price: i64, qty: i64) {
        self.with_feed(|feed, exchange| {
            feed.listings[instrument as usize].book.statistics.add(price, qty, exchange.now_ns);
        });
    }

    /// Adds what the matching engine has done to the matching event in hand.
    #[inline]
    pub(in crate::exchange) fn stage_event(&mut self) {
        if let Some(changes) = self.books.take_changes() {
            self.with_feed(|feed, exchange| feed.stage(exchange, changes, Some(exchange.now_ns)));
        }
    }

    /// Sends the matching event in hand.
    #[inline]
    pub(in crate::exchange) fn end_event(&mut self) {
        self.stage_event();
        self.with_feed(Publisher::flush);
    }
}
