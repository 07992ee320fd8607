//! Follows a strategy's cancellation of a product's quotes to its end, so that its router can move them to another session.

use crate::ledger::{Kind, LiveOrder};
use crate::session::MS;
use crate::session::context::Context;

pub(crate) struct Leaving {
    /// A bit for each strategy whose cancellation is not yet confirmed.
    pub(super) strategies: u64,
    /// The product that each has cancelled, or `None` if it has cancelled several.
    products: [Option<i32>; 64],
}

impl Leaving {
    pub(super) fn new() -> Self {
        Self { strategies: 0, products: [None; 64] }
    }

    pub fn begin(&mut self, cx: &mut Context, strategy: u8, product: i32) {
        let (bit, known) = (1 << (strategy & 63), &mut self.products[usize::from(strategy & 63)]);
        *known = Some(product).filter(|_| self.strategies & bit == 0 || *known == Some(product));
        self.strategies |= bit;
        cx.tick_by(cx.now() + MS);
    }

    /// A session that is not ready cannot say that a quote has gone.
    pub fn review(&mut self, cx: &mut Context) {
        if self.strategies == 0 || !cx.link.is_ready() {
            return;
        }
        let is_leaving = |order: &&LiveOrder| {
            let product = self.products[usize::from(order.owner.strategy & 63)];
            order.kind == Kind::Quote
                && order.state.is_being_cancelled()
                && product.is_none_or(|it| it == order.product)
        };
        let quotes = cx.ledger.orders.iter().map(|(_, order)| order).filter(is_leaving);
        self.strategies &= quotes.fold(0, |bits, order| bits | 1 << (order.owner.strategy & 63));
        if self.strategies != 0 {
            cx.tick_by(cx.now() + MS);
        }
    }
}
