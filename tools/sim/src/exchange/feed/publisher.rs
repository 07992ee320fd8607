//! What has been published of each product and instrument, and when each product is next due.

mod replayed;

use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use boltline_feed::eobi::{self, msg::Heartbeat};
use boltline_market::Side;

use super::indication::Indication;
use super::network::Network;
use super::orders::{Event, PublishedBook, drop_undone_lifts};
use super::sequence::Sequence;
use super::snapshot;
use super::states::{InstrumentState, ProductState, announce_legs};
use crate::FeedChannel;
use crate::exchange::Exchange;
use crate::exchange::market::{Change, PartitionKey};
use crate::feed::FeedSettings;

pub(in crate::exchange) struct Publisher {
    products: Vec<Product>,
    /// By instrument index.
    listings: Vec<Listing>,
    /// The products that may have messages to send, as indexes.
    unsent: Vec<usize>,
    /// When each product next needs a heartbeat, and a snapshot.
    timers: BTreeSet<(u64, FeedChannel, usize)>,
    heartbeat_ns: u64,
    snapshot_ns: u64,
    pub network: Network,
}

pub(super) struct Product {
    pub partition: PartitionKey,
    pub id: i32,
    pub instruments: Vec<u32>,
    pub incrementals: Sequence,
    state: Option<ProductState>,
    sent_ns: u64,
    /// A recording has no books for it now, so it has no snapshots.
    is_lost: bool,
    /// It has none until a recording has shown its books.
    has_timers: bool,
}

#[derive(Default)]
pub(super) struct Listing {
    product: usize,
    state: Option<InstrumentState>,
    indication: Option<Indication>,
    pub book: PublishedBook,
    pub updated_ns: u64,
}

impl Publisher {
    pub fn new(exchange: &Exchange, settings: &FeedSettings, seed: u64) -> Self {
        let mut grouped = BTreeMap::<_, Vec<u32>>::new();
        for (instrument, index) in exchange.instruments.iter().zip(0..) {
            grouped.entry((exchange.partition_of(index), instrument.product())).or_default().push(index);
        }
        let mut publisher = Self {
            products: Vec::new(),
            listings: exchange.instruments.iter().map(|_| Listing::default()).collect(),
            unsent: Vec::new(),
            timers: BTreeSet::new(),
            heartbeat_ns: settings.heartbeat_ns,
            snapshot_ns: settings.snapshot_ns,
            network: Network::new(grouped.keys().map(|(partition, _)| *partition), settings.has_one_line, seed),
        };
        // The products take turns through the interval, since one burst could overflow a receiver's buffer.
        let (turn_ns, now_ns) = (settings.snapshot_ns / grouped.len().max(1) as u64, exchange.now_ns);
        let is_replay = exchange.replay.is_some();
        for (listing, instrument) in publisher.listings.iter_mut().zip(0..).filter(|_| is_replay) {
            listing.state = Some(exchange.instrument_state(instrument));
        }
        for (index, ((partition, id), instruments)) in grouped.into_iter().enumerate() {
            instruments.iter().for_each(|&instrument| publisher.listings[instrument as usize].product = index);
            // A recording's books start with a snapshot, which a handler wants only if it has missed a message.
            let incrementals = Sequence::starting_at(if is_replay { 2 } else { 1 });
            let state = is_replay.then(|| exchange.product_state(partition, id));
            let (sent_ns, is_lost, has_timers) = (now_ns, is_replay, !is_replay);
            publisher.products.push(Product {
                partition,
                id,
                instruments,
                incrementals,
                state,
                sent_ns,
                is_lost,
                has_timers,
            });
            if is_replay {
                continue;
            }
            publisher.timers.insert((now_ns.saturating_add(settings.heartbeat_ns), FeedChannel::Incremental, index));
            publisher.timers.insert((
                now_ns.saturating_add(turn_ns * (index as u64 + 1)),
                FeedChannel::Snapshot,
                index,
            ));
        }
        publisher.publish_states(exchange);
        publisher
    }

    pub fn msg_seq_num(&self, instrument: u32) -> u32 {
        self.products[self.listings[instrument as usize].product].incrementals.last()
    }

    pub fn next_due_ns(&self) -> Option<u64> {
        self.timers.first().map(|(due_ns, ..)| *due_ns)
    }

    /// Publishes one matching event.
    pub(super) fn publish(&mut self, exchange: &Exchange, changes: Vec<(u32, Change)>, time_in_ns: Option<u64>) {
        self.stage(exchange, changes, time_in_ns);
        self.flush(exchange);
    }

    fn stage(&mut self, exchange: &Exchange, mut changes: Vec<(u32, Change)>, time_in_ns: Option<u64>) {
        drop_undone_lifts(&mut changes);
        let changed: BTreeSet<_> = changes.iter().map(|(instrument, _)| *instrument).collect();
        for (instrument, change) in changes {
            let (listing, mut event) = self.event(exchange, instrument, time_in_ns);
            listing.book.publish(change, &mut event);
        }
        changed.into_iter().for_each(|instrument| self.indicate(exchange, instrument));
    }

    /// Publishes each state and band that has changed. An instrument that is new to the feed has its orders added.
    pub(super) fn publish_states(&mut self, exchange: &Exchange) {
        for (index, product) in self.products.iter_mut().enumerate() {
            let state = exchange.product_state(product.partition, product.id);
            if product.state.replace(state) != Some(state) {
                state.announce(&mut product.incrementals, exchange.transact_time_ns());
                self.unsent.push(index);
            }
        }
        for instrument in 0..self.listings.len() as u32 {
            let state = exchange.instrument_state(instrument);
            let old = self.listings[instrument as usize].state.replace(state);
            if old == Some(state) {
                continue;
            }
            let (_, mut event) = self.event(exchange, instrument, None);
            if old.is_none() {
                announce_legs(exchange.instruments.at(instrument), &mut event);
            }
            state.announce(old, &mut event);
            if old.is_none() {
                let orders =
                    [Side::Buy, Side::Sell].into_iter().flat_map(|side| exchange.shown_orders(instrument, side));
                orders.for_each(|(_, shown)| event.add(shown));
            }
            self.indicate(exchange, instrument);
        }
        self.flush(exchange);
    }

    /// ApplSeqNum starts again, and MsgSeqNum goes on. Each product has a heartbeat at once.
    pub fn fail_over(&mut self, exchange: &Exchange) {
        self.network.renumber();
        (0..self.products.len()).for_each(|index| self.send_heartbeat(exchange, index));
    }

    /// Both numbers start again. MsgSeqNum 1 means an empty book, so everything is published afresh.
    pub fn restart(&mut self, exchange: &Exchange) {
        self.network.renumber();
        for product in &mut self.products {
            (product.incrementals, product.state) = (Sequence::starting_at(1), None);
        }
        self.listings.iter_mut().for_each(|listing| (listing.state, listing.indication) = (None, None));
        self.publish_states(exchange);
    }

    /// One heartbeat or snapshot for each that is due, however much time has passed.
    pub(super) fn run_timers(&mut self, exchange: &Exchange) {
        let now_ns = exchange.now_ns;
        while let Some((due_ns, channel, index)) = self.timers.first().copied().filter(|timer| timer.0 <= now_ns) {
            self.timers.pop_first();
            let product = &self.products[index];
            let next_ns = match channel {
                FeedChannel::Incremental => {
                    if now_ns - product.sent_ns >= self.heartbeat_ns {
                        self.send_heartbeat(exchange, index);
                    }
                    self.products[index].sent_ns.saturating_add(self.heartbeat_ns)
                }
                FeedChannel::Snapshot if product.is_lost => now_ns.saturating_add(self.snapshot_ns),
                FeedChannel::Snapshot => {
                    let messages = snapshot::of(exchange, product, &self.listings);
                    self.network.send(product.partition, channel, product.id, &messages, exchange.transact_time_ns());
                    now_ns.saturating_add(self.snapshot_ns - (now_ns - due_ns) % self.snapshot_ns)
                }
            };
            self.timers.insert((next_ns, channel, index));
        }
    }

    /// Follows a change to an auction, once the auction itself has been announced.
    fn indicate(&mut self, exchange: &Exchange, instrument: u32) {
        let (listing, new) = (&mut self.listings[instrument as usize], Indication::of(exchange, instrument));
        if new.is_some() && listing.state != Some(exchange.instrument_state(instrument)) {
            return;
        }
        let old = mem::replace(&mut listing.indication, new);
        if let Some(new) = new.filter(|new| old != Some(*new)) {
            new.announce(&mut self.event(exchange, instrument, None).1);
        }
    }

    #[inline]
    fn event(&mut self, exchange: &Exchange, instrument: u32, time_in_ns: Option<u64>) -> (&mut Listing, Event<'_>) {
        let (listing, now_ns) = (&mut self.listings[instrument as usize], exchange.transact_time_ns());
        listing.updated_ns = now_ns;
        if self.unsent.last() != Some(&listing.product) {
            self.unsent.push(listing.product);
        }
        let out = &mut self.products[listing.product].incrementals;
        (listing, Event { out, security_id: exchange.security_id(instrument), time_in: time_in_ns.into(), now_ns })
    }

    fn flush(&mut self, exchange: &Exchange) {
        self.unsent.sort_unstable();
        for index in self.unsent.drain(..) {
            let Product { partition, id, incrementals, sent_ns, .. } = &mut self.products[index];
            if let messages @ [_, ..] = &incrementals.unsent()[..] {
                *sent_ns = exchange.now_ns;
                self.network.send(*partition, FeedChannel::Incremental, *id, messages, exchange.transact_time_ns());
                incrementals.unsent().clear();
            }
        }
    }

    fn send_heartbeat(&mut self, exchange: &Exchange, index: usize) {
        let (mut message, last) = (Vec::new(), self.products[index].incrementals.last());
        eobi::write(&mut message, &Heartbeat { last_msg_seq_num_processed: last.into(), ..Heartbeat::EMPTY });
        self.send(exchange, index, &message);
    }

    fn send(&mut self, exchange: &Exchange, index: usize, messages: &[u8]) {
        let (product, channel) = (&mut self.products[index], FeedChannel::Incremental);
        product.sent_ns = exchange.now_ns;
        self.network.send(product.partition, channel, product.id, messages, exchange.transact_time_ns());
    }
}
