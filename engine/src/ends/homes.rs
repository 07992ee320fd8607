//! Which session has a strategy's quotes in each product, and the moving of a product to a session that has fewer.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use boltline_market::Segment;

use super::{EventReader, Queue};
use crate::channel::quoting;
use crate::shared::Shared;
use crate::table::{Keyed, Table};

pub(super) type Product = (Segment, i32);

/// A move is given up after this many declarations, since a quote that cannot be cancelled would hold it up for ever.
const MOST_REFUSALS: u32 = 4096;

/// Where a product was last quoted.
struct Home {
    product: Product,
    session: u8,
    /// It is not spread for as long as it stays on this session.
    is_fixed: bool,
}

fn key((segment, product): Product) -> (u64, u32) {
    (product.cast_unsigned().into(), segment as u32)
}

impl Keyed for Home {
    fn key(&self) -> (u64, u32) {
        key(self.product)
    }
}

/// A product's quotes are cancelled on one session, and then declared on another.
#[derive(Clone, Copy)]
pub(crate) struct Move {
    pub product: Product,
    pub from: usize,
    pub to: usize,
}

struct Moving {
    what: Move,
    /// How many requests the old session had been sent, with the cancellation.
    sent: u64,
    refusals: u32,
}

pub(crate) struct Homes {
    strategy: u8,
    homes: Table<Home>,
    /// How many products each session is home to.
    counts: [u32; 64],
    moving: Option<Moving>,
}

impl Homes {
    pub(super) fn new(strategy: u8, products: usize) -> Self {
        Self { strategy, homes: Table::new(products), counts: [0; 64], moving: None }
    }

    /// The session that the product's quotes must go to. They are free to move once the strategy has no quote there,
    /// live, unconfirmed or on its way.
    pub(super) fn of(&self, product: Product, shared: &Shared, queues: &[Queue]) -> Option<usize> {
        let session = usize::from(self.homes.get(key(product))?.session);
        let is_waiting = queues[session].waiting(&shared.sessions[session], self.strategy) > 0;
        (is_waiting || self.shown(shared, session) & quoting::SIDES > 0).then_some(session)
    }

    /// Whether the product was last quoted on another session than this.
    pub(super) fn was_elsewhere(&self, product: Product, session: usize) -> bool {
        self.homes.get(key(product)).is_some_and(|home| usize::from(home.session) != session)
    }

    fn shown(&self, shared: &Shared, session: usize) -> u32 {
        shared.sessions[session].channels[usize::from(self.strategy)].quoted_sides.load(Relaxed)
    }

    /// A quote in the product has been sent to the session, which ends any move of it.
    pub(super) fn settle(&mut self, product: Product, session: usize, is_fixed: bool) {
        if let Some(home) = self.homes.get(key(product)) {
            if usize::from(home.session) == session && home.is_fixed {
                return;
            }
            self.counts[usize::from(home.session & 63)] -= 1;
        }
        *self.homes.entry(Home { product, session: 0, is_fixed }) = Home { product, session: session as u8, is_fixed };
        self.counts[session & 63] += 1;
        self.moving.take_if(|moving| moving.what.product == product);
    }

    pub(super) fn count(&self, session: usize) -> u32 {
        self.counts[session & 63]
    }

    pub(super) fn is_moving(&self, product: Product) -> bool {
        self.moving.as_ref().is_some_and(|moving| moving.what.product == product)
    }

    /// The product's session, if its throttle is holding the strategy's quotes back and the product may leave now.
    pub(super) fn crowded(&self, product: Product, shared: &Shared, queues: &[Queue]) -> Option<usize> {
        let home = self.homes.get(key(product)).filter(|home| !home.is_fixed && self.moving.is_none())?;
        let session = usize::from(home.session);
        let is_current = queues[session].waiting(&shared.sessions[session], self.strategy) == 0;
        (is_current && self.shown(shared, session) & quoting::THROTTLED != 0).then_some(session)
    }

    /// The product's cancellation has just been put in the old session's queue.
    pub fn begin(&mut self, what: Move, queues: &[Queue]) {
        self.moving = Some(Moving { what, sent: queues[what.from].sent(), refusals: 0 });
    }

    /// Ends the move once the old quotes are confirmed gone, and the strategy has read their fills. Call it before each
    /// declaration.
    pub(super) fn follow(&mut self, declared: Product, shared: &Shared, readers: &[EventReader]) {
        let Some(moving) = &mut self.moving else { return };
        moving.refusals += u32::from(declared == moving.what.product);
        let Moving { what: Move { product, from, to }, sent, refusals } = *moving;
        let is_taken = shared.sessions[from].channels[usize::from(self.strategy)].taken.load(Acquire) >= sent;
        if is_taken && self.shown(shared, from) & quoting::LEAVING == 0 && !readers[from].has_next() {
            self.settle(product, to, false);
        } else if refusals > MOST_REFUSALS {
            self.settle(product, from, true);
        }
    }
}
