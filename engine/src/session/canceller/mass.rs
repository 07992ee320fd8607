//! Sends the exchange's mass cancellations (manual 4.5.7): a strategy's, a sweep's, and those of fill protection.

use crate::command::{Cmd, MassRequest, Scope};
use crate::ledger::{Cancel, LiveOrder, MASSES_DUE};
use crate::record::{NOBODY, SYSTEM};
use crate::refusal::{Reason, Refusal};
use crate::rule::Rule;
use crate::session::context::Context;
use crate::session::entry::locate;
use crate::session::require;
use crate::session::sender::Write;

/// Queues a strategy's own. Returns the product, if it takes this session's quotes there.
pub(crate) fn ask(cx: &mut Context, strategy: u8, mut request: MassRequest) -> Result<Option<i32>, Refusal> {
    let MassRequest { mut scope, quotes, everywhere, .. } = request;
    require(cx.link.is_up(), Reason::NotReady)?;
    require(!quotes || !everywhere && scope.trader.is_none(), Rule::QuoteScope)?;
    if let Some(name) = request.name() {
        scope.product = Some(locate(cx, name)?.1.product);
    }
    require(scope.product.is_some(), Rule::Malformed)?;
    let is_outside = scope.session.is_some_and(|id| cx.shared.sessions.iter().all(|it| it.session_id != id));
    require(is_outside || cx.strategies.count() == 1, Rule::OthersOrders)?;
    require(cx.ledger.masses_due.len() < MASSES_DUE, Reason::Capacity)?;
    (request.scope, request.trader) = (scope, sender_of(cx, scope));
    cx.ledger.masses_due.push_back((strategy, request));
    Ok(scope.product.filter(|_| quotes && scope.session.is_none_or(|id| id == cx.shared_session().session_id)))
}

/// Queues one for a session that is down.
pub(crate) fn take_on_for_a_peer(cx: &mut Context, scope: Scope) {
    if cx.link.is_up() && cx.ledger.masses_due.len() < MASSES_DUE {
        cx.ledger.masses_due.push_back((SYSTEM, MassRequest::ours(scope, false, sender_of(cx, scope))));
    }
}

/// The trader whose orders they are is the only one who is sure to be allowed to cancel them.
fn sender_of(cx: &Context, scope: Scope) -> u32 {
    let traders = &cx.admin.traders;
    scope.trader.filter(|&id| traders.find(id).is_some()).unwrap_or(traders.id(0))
}

/// The connection is over.
pub(crate) fn abandon(cx: &mut Context) {
    while let Some((strategy, request)) = cx.ledger.masses_due.pop_front() {
        cx.refuse(strategy, request.id.unwrap_or(0), Cmd::MassCancel, Reason::NotReady.into());
    }
}

pub(crate) fn send_due(cx: &mut Context) {
    while let Some(&(strategy, mut request)) = cx.ledger.masses_due.front()
        && let Some(trader) = trader_if_room(cx, request.trader)
    {
        cx.ledger.masses_due.pop_front();
        // An order that got into its scope while it waited is not to be cancelled.
        let MassRequest { scope, quotes, .. } = request;
        let is_bystander = |order: &LiveOrder| order.is_within(scope, quotes) && order.state.cancel() == Cancel::No;
        if strategy == SYSTEM && scope.session.is_none() && cx.ledger.orders.next(&mut 0, is_bystander).is_some() {
            cx.ledger.unsweep(scope, quotes, false);
        } else {
            request.trader = trader;
            send(cx, strategy, request);
        }
    }
}

/// Who is to send a mass cancellation of this trader's, if one can go out now.
pub(crate) fn trader_if_room(cx: &mut Context, trader: u32) -> Option<u32> {
    if cx.can_send_a_cancel() && cx.ledger.requests.can_take_mass() { cx.canceller(trader) } else { None }
}

/// Sends those that fill protection is sure to need, before anything that takes a look at each quote.
pub(crate) fn cancel_tripped_products(cx: &mut Context, write: &mut dyn Write) {
    let first = cx.ledger.requests.masses.len();
    for n in 0..if cx.ledger.masses_due.is_empty() { cx.ledger.products.len() } else { 0 } {
        let product = cx.ledger.products[n];
        let (strategy, scope) =
            (product.strategies.trailing_zeros() as u8, Scope { product: Some(product.id), ..Scope::ANY });
        let is_sent = |(_, sent): &(u32, MassRequest)| sent.quotes && sent.scope == scope;
        if product.sides >= 2
            && product.strategies.is_power_of_two()
            && cx.ledger.rules.is_product_tripped(strategy, product.id, cx.segment)
            && !cx.ledger.requests.masses[..first].iter().any(is_sent)
            && !cx.ledger.streams.partition(product.partition).down
            && let Some(trader) = trader_if_room(cx, product.trader)
        {
            push(cx, SYSTEM, MassRequest::ours(scope, true, trader));
        }
    }
    if cx.ledger.requests.masses.len() > first {
        cx.sender.offer(&mut cx.ledger.out, write);
        (first..cx.ledger.requests.masses.len()).for_each(|n| expect(cx, SYSTEM, n));
    }
}

pub(crate) fn send(cx: &mut Context, strategy: u8, request: MassRequest) {
    push(cx, strategy, request);
    expect(cx, strategy, cx.ledger.requests.masses.len() - 1);
}

fn push(cx: &mut Context, strategy: u8, request: MassRequest) {
    let msg_seq_num = cx.sender.msg_seq_num();
    cx.sender.mass_cancel(&mut cx.ledger.out, strategy, &request);
    cx.ledger.mass_sent(strategy, msg_seq_num, request);
}

/// The bookkeeping for the unanswered mass cancellation number `n`, which has just been pushed.
fn expect(cx: &mut Context, strategy: u8, n: usize) {
    cx.ledger.expect_mass(cx.ledger.requests.masses[n].1);
    cx.ledger.rules.counters(cx.ledger.owner(strategy, NOBODY)).note_cancel(cx.now());
}
