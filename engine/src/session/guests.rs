//! What a session tells a router that knows nothing of the day so far, as one in a new process does.

use std::sync::atomic::Ordering::Relaxed;

use super::Session;
use super::modes::Lease;
use crate::event::slot::{Slot, tag};
use crate::ledger::Kind;
use crate::record::{SYSTEM, kind};

/// How many of the day's ids are looked at in one turn of the thread.
const IDS_A_TURN: usize = 1024;

/// What a strategy has done on one session. Whoever asks makes the room, so that the session need not allocate.
#[derive(Default)]
pub(crate) struct Past {
    pub last_seq: u32,
    /// These two are gathered only if there are several sessions to choose among.
    pub ids: Vec<u64>,
    pub quoted_products: Vec<i32>,
}

impl Session {
    /// [`recall_past`](Self::recall_past), all at once.
    pub fn past(&self, strategy: u8) -> Past {
        let (mut past, mut from) = (Past::default(), 0);
        while !self.recall_past(strategy, &mut past, &mut from) {}
        past
    }

    /// Adds a little to `past`, and returns whether it is now whole. `from` starts at 0.
    pub fn recall_past(&self, strategy: u8, past: &mut Past, from: &mut usize) -> bool {
        past.last_seq = self.ledger.out.last_seq(strategy);
        if self.shared.sessions.len() == 1 {
            return true;
        }
        let tickets = self.ledger.tickets.iter().skip(*from).take(IDS_A_TURN);
        past.ids.extend(tickets.filter(|ticket| ticket.strategy == strategy).map(|ticket| ticket.id));
        *from += IDS_A_TURN;
        let is_whole = *from >= self.ledger.tickets.len();
        if is_whole {
            let orders = self.ledger.orders.iter().map(|(_, order)| order);
            let quotes = orders.filter(|order| order.kind == Kind::Quote && order.owner.strategy == strategy);
            past.quoted_products.extend(quotes.map(|quote| quote.product));
        }
        is_whole
    }

    /// Begins a stay. If the last `Ready` went to an earlier process, which handled the events up to `handled`, there
    /// is another.
    pub fn greet(&mut self, strategy: u8, name: &str, handled: u32, lease_ms: u32) {
        self.ledger.out.record(kind::NOTE, SYSTEM, [name, " attached"].map(str::as_bytes));
        let port = &mut self.ports[usize::from(strategy)];
        let polls = self.shared.strategies[usize::from(strategy)].polls.load(Relaxed);
        port.lease = Some(Lease::new(lease_ms).counting_from(polls, port.taken));
        if self.ready && handled >= port.ready_seq {
            self.ledger.out.tell(strategy, Slot::new(tag::READY, 0));
            port.ready_seq = self.ledger.out.last_seq(strategy);
        }
    }

    /// Ends a stay. Nobody is left to renew the lease, or to be alarmed by its lapse.
    pub fn bid_farewell(&mut self, strategy: u8, name: &str, why: &str) {
        self.ledger.out.record(kind::NOTE, SYSTEM, [name, " was detached: ", why].map(str::as_bytes));
        self.ports[usize::from(strategy)].lease = None;
    }
}
