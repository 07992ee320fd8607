//! Cancels many orders by the fastest means that touches no others: one mass cancellation for a product whose orders are
//! all to go, and single cancels for the rest. While the session is down, a peer sends the mass cancellations.

use std::sync::atomic::Ordering::Acquire;

use crate::command::{MassRequest, Scope};
use crate::event::Mode;
use crate::ledger::{Cancel, Fact, Kind, Ledger, LiveOrder, MASSES_DUE};
use crate::record::SYSTEM;
use crate::session::context::Context;
use crate::shared::SharedSession;
use crate::table::touched;

/// What one mass cancellation could reach. A quote's trader is 0, since the exchange cannot tell quotes apart by trader.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    quotes: bool,
    product: i32,
    trader: u32,
}

pub(crate) struct Sweeper {
    /// Every order that a mass cancellation could reach, with its slot, during a sweep.
    grouped: Vec<(Group, u32)>,
    /// Products to be swept from another session.
    for_a_peer: Vec<Scope>,
    /// While the session is down and halted: when a peer is next asked to sweep it, and the wait after that.
    again: Option<(u64, u64)>,
    first_wait_ns: u64,
}

impl Sweeper {
    pub fn new(open_orders: usize, first_wait_ns: u64) -> Self {
        Self { grouped: touched(open_orders), for_a_peer: touched(MASSES_DUE), again: None, first_wait_ns }
    }

    /// Sweeps what these strategies have, which have just been halted.
    pub fn kill(&mut self, cx: &mut Context, strategies: u64) {
        self.sweep(cx, None, |order| order.is_of(strategies));
        self.again = None;
    }

    /// Sweeps what the halted strategies have. If the firm is halted, that includes what belongs to none.
    pub fn sweep_halted(&mut self, cx: &mut Context) {
        let halted = cx.strategies.halted() | u64::from(cx.shared.firm.mode() == Mode::Halted) << SYSTEM;
        if halted != 0 {
            self.sweep(cx, None, |order| order.is_of(halted));
        }
    }

    /// Has every wanted order cancelled. They are all in `instrument`, if there is one.
    pub fn sweep(&mut self, cx: &mut Context, instrument: Option<u64>, wanted: impl Fn(&LiveOrder) -> bool) {
        self.grouped.clear();
        let (ledger, is_up, mut from) = (&mut cx.ledger, cx.link.is_up(), 0);
        let is_seen_to = |LiveOrder { state, .. }: &LiveOrder| {
            is_up && state.is_swept() && state.cancel() == Cancel::Forced && !state.is_cancel_pending()
        };
        while let Some(slot) = ledger.orders.next(&mut from, |order| order.may_rest() && !is_seen_to(order)) {
            if wanted(&ledger.orders[slot]) {
                ledger.ask_cancel(slot, Cancel::Forced);
            }
            let order = &ledger.orders[slot];
            let quotes = order.kind == Kind::Quote;
            // Quotes can be cancelled in mass only by product.
            if order.is_cancellable() && (quotes || instrument.is_none_or(|it| it == order.instrument)) {
                let trader = if quotes { 0 } else { order.trader };
                self.grouped.push((Group { quotes, product: order.product, trader }, slot));
            }
        }
        self.grouped.sort_unstable();
        for product in self.grouped.chunk_by(|(a, _), (b, _)| (a.quotes, a.product) == (b.quotes, b.product)) {
            let Group { quotes, product: id, .. } = product[0].0;
            let scope = Scope { product: Some(id), instrument: instrument.filter(|_| !quotes), ..Scope::ANY };
            for group in product.chunk_by(|(a, _), (b, _)| a == b) {
                if is_up {
                    sweep_group(cx, group, scope);
                    continue;
                }
                let trader = Some(group[0].0.trader).filter(|&trader| trader != 0);
                let scope = Scope { session: Some(cx.shared_session().session_id), trader, ..scope };
                let has_room = self.for_a_peer.len() < MASSES_DUE && !self.for_a_peer.contains(&scope);
                if has_room && all_go(&cx.ledger, if trader.is_some() { group } else { product }) {
                    self.for_a_peer.push(scope);
                }
            }
        }
        cx.ledger.has_work = true;
    }

    /// While the session is down, hands its sweeps to one of the same segment that is up, and if possible to one that has
    /// the orders' trader. It cannot tell whether that has worked, so in a halt it asks again, ever less often.
    pub fn ask_a_peer(&mut self, cx: &mut Context) {
        if cx.link.is_up() || !cx.strategies.has_a_halt() {
            self.again = None;
        } else if let (at_ns, wait_ns) = *self.again.get_or_insert((cx.now() + self.first_wait_ns, self.first_wait_ns))
            && cx.now() >= at_ns
        {
            self.again = Some((cx.now() + 2 * wait_ns, 2 * wait_ns));
            self.sweep_halted(cx);
        }
        if cx.link.is_up() {
            self.for_a_peer.clear();
        }
        let peers = cx.shared.sessions.iter().filter(|peer| peer.segment == cx.segment && peer.ready.load(Acquire));
        if !self.for_a_peer.is_empty() && peers.clone().next().is_some() {
            self.for_a_peer.retain(|&scope| {
                let lacks_trader = |peer: &&SharedSession| scope.trader.is_none_or(|id| !peer.traders.contains(&id));
                peers.clone().min_by_key(lacks_trader).is_none_or(|peer| peer.sweeps.sender.try_send(scope).is_err())
            });
            cx.shared.call_attention();
        }
    }
}

fn all_go(ledger: &Ledger, orders: &[(Group, u32)]) -> bool {
    orders.iter().all(|&(_, slot)| ledger.orders[slot].state.cancel() != Cancel::No)
}

/// Queues a mass cancellation for the group, if that takes nothing else and is better than single cancels.
fn sweep_group(cx: &mut Context, group: &[(Group, u32)], scope: Scope) {
    let (ledger, traders, (Group { quotes, trader, .. }, first)) = (&mut cx.ledger, &cx.admin.traders, group[0]);
    let mut unswept = group.iter().map(|&(_, slot)| ledger.orders[slot].state).filter(|state| !state.is_swept());
    let is_worth_it = unswept.clone().count() >= 2 || unswept.any(|state| state.awaits_history());
    let is_ours = quotes || traders.find(trader).is_some();
    let is_down = ledger.streams.partition(ledger.orders[first].partition).down;
    if is_worth_it && is_ours && !is_down && all_go(ledger, group) && ledger.masses_due.len() < MASSES_DUE {
        let scope = Scope { trader: (!quotes && traders.count() > 1).then_some(trader), ..scope };
        ledger.masses_due.push_back((SYSTEM, MassRequest::ours(scope, quotes, ledger.orders[first].trader)));
        group.iter().for_each(|&(_, slot)| ledger.orders[slot].state.apply(Fact::Swept(true)));
    }
}
