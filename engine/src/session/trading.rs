//! The parts that send requests about orders and quotes, and the cancellations that concern several of them.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::armed::{Armed, Triggers};
use super::canceller::{Canceller, Sweeper, mass};
use super::context::Context;
use super::entry::{MultiPart, Single, refuse_waiting_replace};
use super::quoter::Quoter;
use super::sender::Write;
use super::{MS, valuations};
use crate::client::Client;
use crate::command::{Cmd, Command, MassRequest, Selected, side_of};
use crate::config::SessionConfig;
use crate::event::DisarmReason;
use crate::event::slot::{Slot, tag};
use crate::ledger::{Cancel, Kind, LiveOrder, NONE};
use crate::refusal::{Reason, Refusal};
use crate::risk::{Market, Owner};
use crate::shared::OperatorCancel;

pub(super) struct Trading {
    pub single: Single,
    multi_part: MultiPart,
    pub quoter: Quoter,
    pub triggers: Triggers,
    pub canceller: Canceller,
    pub sweeper: Sweeper,
    /// The count of fill protections that have been acted on.
    protections: u32,
    /// The same for the feed's counts of stale books and of rebuilt ones.
    stale_books: u32,
    rebuilds: u64,
}

impl Trading {
    pub fn new(settings: &SessionConfig, open_orders: usize) -> Self {
        Self {
            single: Single::new(),
            multi_part: MultiPart::new(),
            quoter: Quoter::new(open_orders),
            canceller: Canceller::new(),
            sweeper: Sweeper::new(open_orders, u64::from(settings.kill_timeout_ms) * MS),
            triggers: Triggers::new(),
            protections: 0,
            stale_books: 0,
            rebuilds: 0,
        }
    }

    /// A multi-leg order, a mass quote, or an order that names its client.
    #[inline(always)]
    pub fn place_parts(
        &mut self,
        cx: &mut Context,
        strategy: u8,
        head: &Command,
        parts: &[Command],
        write: &mut dyn Write,
    ) -> Result<(), Refusal> {
        if head.cmd == Cmd::New as u8 {
            return self.single.place_for_client(cx, strategy, (head, parts), write);
        }
        MultiPart::count(head, parts)?;
        if head.only_pulls(parts) {
            self.pull_quotes(cx, strategy, head.id, parts);
            return Ok(());
        }
        self.multi_part.place(cx, strategy, (head, parts), write)
    }

    /// A mass quote that only pulls is a cancellation, which nothing refuses.
    fn pull_quotes(&mut self, cx: &mut Context, strategy: u8, id: u64, sides: &[Command]) {
        sides.iter().for_each(|it| self.quoter.targets.withdraw_side(strategy, it.instrument, side_of(it.side)));
        let is_named =
            |order: &LiveOrder| sides.iter().any(|it| (it.instrument, it.side) == (order.instrument, order.side));
        let is_wanted =
            |order: &LiveOrder| order.kind == Kind::Quote && order.owner.strategy == strategy && is_named(order);
        let mut from = 0;
        while let Some(slot) = cx.ledger.orders.next(&mut from, is_wanted) {
            cx.ledger.want_cancel(slot, Cancel::Forced);
        }
        cx.ledger.out.tell(strategy, Slot::coded(tag::DONE, id, Cmd::Quote as u8));
        self.canceller.send_due(cx);
    }

    pub fn send_declared(&mut self, cx: &mut Context, may_add_risk: bool) {
        self.quoter.send_due(cx, &mut self.multi_part, &mut self.canceller, may_add_risk);
    }

    pub fn cancel_all(&mut self, cx: &mut Context, strategy: u8, Selected { scope, name, orders, quotes }: Selected) {
        if !name.may_be_in(cx.segment) {
            return;
        }
        self.triggers.disarm(cx, DisarmReason::Requested, |cx, Armed { order, strategy: whose, .. }| {
            let product = cx.ledger.rules.instruments().listing(cx.segment, order.instrument).map(|(_, it)| it.product);
            let trader = cx.sender.template(order.profile).map(|template| template.trader);
            *whose == strategy
                && scope.instrument.is_none_or(|it| it == order.instrument)
                && scope.product.is_none_or(|it| Some(it) == product)
                && scope.trader.is_none_or(|it| Some(it) == trader)
                && orders
        });
        self.quoter.targets.withdraw(|target| {
            let trader = cx.sender.template(target.wanted.profile).map(|template| template.trader);
            target.strategy == strategy
                && scope.instrument.is_none_or(|it| it == target.instrument)
                && scope.product.is_none_or(|it| it == target.product)
                && scope.trader.is_none_or(|it| Some(it) == trader)
                && quotes
        });
        let is_selected = |order: &LiveOrder| if order.kind == Kind::Quote { quotes } else { orders };
        let is_wanted =
            |order: &LiveOrder| order.owner.strategy == strategy && scope.covers(order) && is_selected(order);
        self.sweeper.sweep(cx, scope.instrument, is_wanted);
        if let Some(product) = scope.product.filter(|_| quotes) {
            self.quoter.leaving.begin(cx, strategy, product);
        }
        self.canceller.send_due(cx);
    }

    /// A strategy's own use of the exchange's mass cancellation.
    pub fn mass_cancel(&mut self, cx: &mut Context, strategy: u8, request: MassRequest) -> Result<(), Refusal> {
        if let Some(product) = mass::ask(cx, strategy, request)? {
            self.quoter.targets.withdraw(|target| target.product == product);
        }
        mass::send_due(cx);
        Ok(())
    }

    pub fn cancel_for_operator(
        &mut self,
        cx: &mut Context,
        OperatorCancel { strategy, client, id, instrument }: OperatorCancel,
    ) {
        if instrument.and_then(|it| it.segment()).is_some_and(|segment| segment != cx.segment) {
            return;
        }
        let instrument = instrument.map(|it| it.get());
        let is_wanted = |owner: Owner, its_id: u64, traded: u64| {
            strategy.is_none_or(|it| it == owner.strategy)
                && client.is_none_or(|it| it == owner.client)
                && id.is_none_or(|it| it == its_id)
                && instrument.is_none_or(|it| it == traded)
        };
        self.quoter.targets.withdraw(|target| {
            is_wanted(cx.ledger.owner(target.strategy, target.wanted.profile), 0, target.instrument)
        });
        self.triggers.disarm(cx, DisarmReason::Requested, |_, &Armed { order, strategy, client, .. }| {
            is_wanted(Owner { strategy, client }, order.id, order.instrument)
        });
        self.sweeper.sweep(cx, instrument, |order| is_wanted(order.owner, order.id, order.instrument));
    }

    pub fn halt_clients(&mut self, cx: &mut Context, halted: Arc<HashSet<Client>>) {
        if !halted.is_empty() {
            self.quoter
                .targets
                .withdraw(|target| halted.contains(&cx.ledger.accounts.client_of(target.wanted.profile)));
            self.triggers.disarm(cx, DisarmReason::Halted, |_, armed| halted.contains(&armed.client));
            self.sweeper.sweep(cx, None, |order| halted.contains(&order.owner.client));
        }
        cx.ledger.restrictions.set_halted(halted);
    }

    /// Cancels all that these strategies have. There is a bit for each.
    pub fn kill(&mut self, cx: &mut Context, strategies: u64) {
        self.drop_intentions(cx, strategies);
        self.sweeper.kill(cx, strategies);
    }

    /// Forgets the declared quotes and the armed orders of these strategies that have not been sent.
    fn drop_intentions(&mut self, cx: &mut Context, strategies: u64) {
        self.quoter.targets.withdraw(|target| strategies >> target.strategy & 1 == 1);
        self.triggers.disarm(cx, DisarmReason::Halted, |_, armed| strategies >> armed.strategy & 1 == 1);
    }

    /// Cancels the quotes and non-persistent orders of these strategies, as the exchange would if they were a session.
    pub fn cancel_transient(&mut self, cx: &mut Context, strategies: u64) {
        if strategies != 0 {
            self.drop_intentions(cx, strategies);
            self.sweeper.sweep(cx, None, |order| order.is_of(strategies) && !order.is_persistent());
        }
    }

    /// Tells of the groups that this session's fills have tripped, and has every session pull their quotes.
    pub fn raise_protections(&mut self, cx: &mut Context, write: &mut dyn Write) {
        while let Some((strategy, index)) = cx.ledger.protections.pop() {
            mass::cancel_tripped_products(cx, write);
            let instrument = cx.ledger.rules.instruments().terms(index).id;
            let event = Slot { instrument, ..Slot::new(tag::FILL_PROTECTION, 0) };
            let cause = cx.ledger.rules.trip_cause(strategy, index);
            cx.shared.protections.fetch_add(1, Release);
            // This session's own quotes go first, before a system call is spent on waking the others.
            self.obey_protections(cx, write);
            self.canceller.send_due(cx);
            valuations::record_trips(cx, strategy, index, event);
            cause.into_iter().for_each(|cause| cx.ledger.out.tell(strategy, event.with_refusal(cause)));
            cx.shared.call_attention();
        }
    }

    pub fn obey_protections(&mut self, cx: &mut Context, write: &mut dyn Write) {
        let protections = cx.shared.protections.load(Acquire);
        if std::mem::replace(&mut self.protections, protections) != protections {
            mass::cancel_tripped_products(cx, write);
            let rules = cx.ledger.rules.clone();
            self.quoter.targets.withdraw(|target| rules.is_tripped(target.strategy, target.index));
            let is_listed = |order: &LiveOrder| order.kind == Kind::Quote && order.index != NONE;
            self.sweeper
                .sweep(cx, None, |order| is_listed(order) && rules.is_tripped(order.owner.strategy, order.index));
        }
    }

    /// Pulls the declared quotes whose books have gone stale. One that waits to be sent is refused when its turn comes.
    pub fn obey_stale_books(&mut self, cx: &mut Context) {
        let stale_books = cx.shared.feed.stale_books.load(Acquire);
        if std::mem::replace(&mut self.stale_books, stale_books) != stale_books {
            let rules = cx.ledger.rules.clone();
            let is_declared = |order: &LiveOrder| order.kind == Kind::Quote && order.id == 0;
            self.sweeper
                .sweep(cx, None, |order| is_declared(order) && rules.market(order.index).is_some_and(Market::is_stale));
        }
    }

    /// Tells the feed of every resting order again, if it may have forgotten or missed some.
    pub fn renew_claims(&mut self, cx: &mut Context) {
        let rebuilds = cx.shared.feed.rebuilds.load(Acquire);
        if std::mem::replace(&mut self.rebuilds, rebuilds) != rebuilds
            || cx.ledger.claims.as_ref().is_some_and(|it| it.has_overflowed)
        {
            cx.ledger.claim_all();
        }
    }

    /// Sends the armed orders whose triggers have come.
    pub fn fire(&mut self, cx: &mut Context, write: &mut dyn Write) {
        if !self.triggers.is_empty() || !cx.ledger.fills.list.is_empty() {
            self.triggers.see_fills(cx, &mut self.single, write);
            self.triggers.see_prices(cx, &mut self.single, write);
        }
    }

    /// The connection is over, so what was waiting to add risk would be stale by the next.
    pub fn drop_what_waits(&mut self, cx: &mut Context) {
        let mut from = 0;
        while let Some(slot) = cx.ledger.orders.next(&mut from, |order| order.state.has_waiting_replace()) {
            refuse_waiting_replace(cx, slot, Reason::NotReady.into());
        }
        self.quoter.targets.withdraw(|_| true);
        self.triggers.disarm(cx, DisarmReason::Outage, |_, _| true);
    }
}
