//! Cancels many orders by the fastest means that touches no others: one mass cancellation for a product whose orders are
//! all to go, and single cancels for the rest.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Acquire;

use boltline_wire::Interface;

use super::checks::require;
use super::link::Stage;
use super::{Session, Write, encode, hold};
use crate::command::{Cmd, Command, Flags, Scope};
use crate::event::Mode;
use crate::ledger::{Cancel, Kind, Order};
use crate::record::{Entry, NOBODY, SYSTEM};
use crate::refusal::{Reason, Refusal};
use crate::rule::Rule;
use crate::shared::Board;
use crate::table::{touched, touched_queue};

/// How many mass cancellations may wait. Past that, orders are cancelled one by one.
const MOST: usize = 4096;

/// What one mass cancellation could reach. A quote's trader is 0, since the exchange cannot tell quotes apart by trader.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Group {
    quotes: bool,
    product: i32,
    trader: u32,
}

pub(super) struct Sweeps {
    /// Each with the strategy that asked for it.
    waiting: VecDeque<(u8, Command)>,
    /// Products to be swept from another session, while this one is down.
    for_a_peer: Vec<Scope>,
    grouped: Vec<(Group, u32)>,
}

impl Sweeps {
    pub fn new(open_orders: usize) -> Self {
        Self { waiting: touched_queue(MOST), for_a_peer: touched(MOST), grouped: touched(open_orders) }
    }

    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }
}

fn own_mass(scope: Scope, quotes: bool, trader: u32) -> Command {
    let mut flags = Flags::OURS;
    flags.set(Flags::QUOTES_ONLY, quotes);
    scope.write(Command { flags, subject: trader, ..Command::new(Cmd::MassCancel, 0) })
}

impl Order {
    /// Whether its strategy's bit is set.
    pub(super) fn is_of(&self, strategies: u64) -> bool {
        strategies >> (self.owner.strategy & 63) & 1 == 1
    }

    /// Whether a mass cancellation of the orders, or of the `quotes`, in `scope` would remove it.
    pub(super) fn is_within(&self, scope: Scope, quotes: bool) -> bool {
        (self.kind == Kind::Quote) == quotes && self.is_cancellable() && scope.covers(self)
    }
}

impl Session {
    /// A strategy's `cancel_all`.
    pub(super) fn cancel_all(&mut self, strategy: u8, command: &Command) {
        let (scope, flags) = (command.scope(), command.flags);
        if command.may_be_in(self.settings.segment) {
            let spares = |order: &Order| {
                flags.has(if order.kind == Kind::Quote { Flags::ORDERS_ONLY } else { Flags::QUOTES_ONLY })
            };
            self.declared.withdraw(|wish| {
                let trader = self.senders.get(usize::from(wish.wanted.profile)).map(|sender| sender.trader);
                let is_in_scope = scope.instrument.is_none_or(|it| it == wish.instrument)
                    && scope.product.is_none_or(|it| it == wish.product);
                wish.strategy == strategy
                    && is_in_scope
                    && scope.trader.is_none_or(|it| Some(it) == trader)
                    && !flags.has(Flags::ORDERS_ONLY)
            });
            self.sweep(scope.instrument, |order| {
                order.owner.strategy == strategy && scope.covers(order) && !spares(order)
            });
            self.send_cancels();
        }
    }

    /// Sweeps what the halted strategies have. If the firm is halted, that includes what belongs to none.
    pub(super) fn sweep_halted(&mut self) {
        let house = u64::from(self.shared.firm.mode() == Mode::Halted) << SYSTEM;
        let halted = self
            .ports
            .iter()
            .enumerate()
            .fold(house, |bits, (n, port)| bits | u64::from(port.mode == Mode::Halted) << n);
        if halted != 0 {
            self.sweep(None, |order| order.is_of(halted));
        }
    }

    /// Has every wanted order cancelled. They are all in `instrument`, if there is one.
    pub(super) fn sweep(&mut self, instrument: Option<u64>, wanted: impl Fn(&Order) -> bool) {
        let mut grouped = std::mem::take(&mut self.sweeps.grouped);
        grouped.clear();
        let mut from = 0;
        let is_up = self.link.stage == Stage::Up;
        let is_seen_to = |order: &Order| {
            is_up && order.state.swept && order.state.cancel == Cancel::Forced && !order.state.pending_cancel
        };
        while let Some(slot) = self.ledger.orders.next(&mut from, |order| order.may_rest() && !is_seen_to(order)) {
            if wanted(&self.ledger.orders[slot]) {
                self.ask_cancel(slot, Cancel::Forced);
            }
            let order = &self.ledger.orders[slot];
            let quotes = order.kind == Kind::Quote;
            // Quotes can be cancelled in mass only by product.
            if order.is_cancellable() && (quotes || instrument.is_none_or(|instrument| instrument == order.instrument))
            {
                grouped.push((
                    Group { quotes, product: order.product, trader: if quotes { 0 } else { order.trader } },
                    slot,
                ));
            }
        }
        grouped.sort_unstable();
        for product in grouped.chunk_by(|(a, _), (b, _)| (a.quotes, a.product) == (b.quotes, b.product)) {
            self.sweep_product(product, instrument);
        }
        self.sweeps.grouped = grouped;
        self.ledger.has_work = true;
    }

    /// Sends the mass cancellations that fill protection is sure to need, before anything that takes a look at each quote.
    pub(super) fn cancel_tripped_products(&mut self, write: &mut dyn Write) {
        let first = self.ledger.requests.masses.len();
        for n in 0..if self.sweeps.is_waiting() { 0 } else { self.ledger.products.len() } {
            let product = self.ledger.products[n];
            let (strategy, scope) =
                (product.strategies.trailing_zeros() as u8, Scope { product: Some(product.id), ..Scope::ANY });
            let is_sent = |mass: &Entry| mass.command.flags.has(Flags::QUOTES_ONLY) && mass.command.scope() == scope;
            if product.sides >= 2
                && product.strategies.is_power_of_two()
                && self.ledger.rules.is_product_tripped(strategy, product.id, self.settings.segment)
                && !self.ledger.requests.masses[..first].iter().any(is_sent)
                && !self.ledger.streams.partition(product.partition).down
                && self.can_send_a_cancel()
                && self.ledger.requests.can_take_mass()
                && let Some(trader) = self.canceller(product.trader)
            {
                self.push_mass(SYSTEM, own_mass(scope, true, trader));
            }
        }
        if self.ledger.requests.masses.len() > first {
            self.offer(write);
            (first..self.ledger.requests.masses.len()).for_each(|n| self.expect_mass(SYSTEM, n));
        }
    }

    fn all_go(&self, orders: &[(Group, u32)]) -> bool {
        orders.iter().all(|&(_, slot)| self.ledger.orders[slot].state.cancel != Cancel::No)
    }

    fn sweep_product(&mut self, product: &[(Group, u32)], instrument: Option<u64>) {
        let Group { quotes, product: id, .. } = product[0].0;
        let scope = Scope { product: Some(id), instrument: instrument.filter(|_| !quotes), ..Scope::ANY };
        for group in product.chunk_by(|(a, _), (b, _)| a == b) {
            let (trader, first) = (group[0].0.trader, &self.ledger.orders[group[0].1]);
            if self.link.stage != Stage::Up {
                let (session, trader) = (Some(self.settings.session.id), Some(trader).filter(|&trader| trader != 0));
                let scope = Scope { session, trader, ..scope };
                let has_room = self.sweeps.for_a_peer.len() < MOST && !self.sweeps.for_a_peer.contains(&scope);
                if has_room && self.all_go(if trader.is_some() { group } else { product }) {
                    self.sweeps.for_a_peer.push(scope);
                }
                continue;
            }
            let mut unswept =
                group.iter().map(|&(_, slot)| self.ledger.orders[slot].state).filter(|state| !state.swept);
            // The cancel of an order whose answer was lost would have to wait for the retransmission.
            let is_worth_it = unswept.clone().count() >= 2 || unswept.any(|state| state.lost && state.doubt);
            let is_ours = quotes || self.trader(trader).is_some();
            let is_down = self.ledger.streams.partition(first.partition).down;
            if !is_worth_it || !is_ours || is_down || !self.all_go(group) || self.sweeps.waiting.len() == MOST {
                continue;
            }
            let scope = Scope { trader: (!quotes && self.traders.len() > 1).then_some(trader), ..scope };
            self.sweeps.waiting.push_back((SYSTEM, own_mass(scope, quotes, first.trader)));
            group.iter().for_each(|&(_, slot)| self.ledger.orders[slot].state.swept = true);
        }
    }

    /// A strategy's own use of the exchange's mass cancellation.
    pub(super) fn mass_cancel(&mut self, strategy: u8, command: &Command) -> Result<(), Refusal> {
        let mut scope = command.scope();
        let (quotes, everywhere) = (command.flags.has(Flags::QUOTES_ONLY), command.flags.has(Flags::ALL_SESSIONS));
        require(self.link.stage == Stage::Up, Reason::NotReady)?;
        require(!quotes || !everywhere && scope.trader.is_none(), Rule::QuoteScope)?;
        if scope.instrument.is_some() {
            scope.product = Some(self.locate(command)?.product);
        }
        require(scope.product.is_some(), Rule::Malformed)?;
        let is_outside =
            scope.session.is_some_and(|id| self.shared.sessions.iter().all(|board| board.session_id != id));
        require(is_outside || self.ports.len() == 1, Rule::OthersOrders)?;
        require(self.sweeps.waiting.len() < MOST, Reason::Capacity)?;
        if quotes && scope.session.is_none_or(|id| id == self.settings.session.id) {
            self.declared.withdraw(|wish| Some(wish.product) == scope.product);
        }
        let subject = self.sender_of(scope);
        self.sweeps.waiting.push_back((strategy, scope.write(Command { subject, ..*command })));
        self.send_sweeps();
        Ok(())
    }

    /// The trader whose orders they are is the only one who is sure to be allowed to cancel them (manual 4.5.7).
    fn sender_of(&self, scope: Scope) -> u32 {
        scope.trader.filter(|&id| self.trader(id).is_some()).unwrap_or(self.traders[0].id)
    }

    /// Takes on a mass cancellation for a session that is down.
    pub(super) fn sweep_for_a_peer(&mut self, scope: Scope) {
        if self.link.stage == Stage::Up && self.sweeps.waiting.len() < MOST {
            self.sweeps.waiting.push_back((SYSTEM, own_mass(scope, false, self.sender_of(scope))));
        }
    }

    /// While the session is down, hands its sweeps to one of the same segment that is up, and if possible to one
    /// that has the orders' trader.
    pub(super) fn ask_a_peer(&mut self) {
        if self.link.stage == Stage::Up {
            self.sweeps.for_a_peer.clear();
        }
        let is_able = |board: &&Board| board.segment == self.settings.segment && board.ready.load(Acquire);
        let peers = self.shared.sessions.iter().filter(is_able);
        if !self.sweeps.for_a_peer.is_empty() && peers.clone().next().is_some() {
            self.sweeps.for_a_peer.retain(|&scope| {
                let lacks_trader = |peer: &&Board| scope.trader.is_none_or(|id| !peer.traders.contains(&id));
                peers.clone().min_by_key(lacks_trader).is_none_or(|peer| peer.sweeps.sender.try_send(scope).is_err())
            });
            self.shared.call_attention();
        }
    }

    pub(super) fn forget_sweeps(&mut self) {
        while let Some((strategy, command)) = self.sweeps.waiting.pop_front() {
            self.refuse(strategy, command.id, Cmd::MassCancel, Reason::NotReady.into());
        }
        self.sweep_halted();
    }

    pub(super) fn send_sweeps(&mut self) {
        while let Some(&(strategy, command)) = self.sweeps.waiting.front()
            && self.can_send_a_cancel()
            && self.ledger.requests.can_take_mass()
            && let Some(subject) = self.canceller(command.subject)
        {
            self.sweeps.waiting.pop_front();
            // An order that got into its scope while it waited is not to be cancelled.
            let (scope, quotes) = (command.scope(), command.flags.has(Flags::QUOTES_ONLY));
            let is_bystander = |order: &Order| order.is_within(scope, quotes) && order.state.cancel == Cancel::No;
            if strategy == SYSTEM && scope.session.is_none() && self.ledger.orders.next(&mut 0, is_bystander).is_some()
            {
                self.ledger.unsweep(scope, quotes, false);
            } else {
                self.send_mass(strategy, Command { subject, ..command });
            }
        }
    }

    pub(super) fn send_own_mass(&mut self, scope: Scope, quotes: bool, trader: u32) {
        self.send_mass(SYSTEM, own_mass(scope, quotes, trader));
    }

    fn send_mass(&mut self, strategy: u8, command: Command) {
        self.push_mass(strategy, command);
        self.expect_mass(strategy, self.ledger.requests.masses.len() - 1);
    }

    /// The bookkeeping for the unanswered mass cancellation number `n`, which has just been sent.
    fn expect_mass(&mut self, strategy: u8, n: usize) {
        self.ledger.expect_mass(&{ self.ledger.requests.masses[n] });
        self.ledger.rules.counters(self.ledger.owner(strategy, NOBODY)).note_cancel(self.now());
    }

    fn push_mass(&mut self, strategy: u8, command: Command) {
        let entry = Entry { command, msg_seq_num: self.outbox.msg_seq_num, ..Entry::default() };
        // Without a target session, the exchange would cancel the orders of all of them (manual 4.5.7).
        let target = command
            .scope()
            .session
            .or(Some(self.settings.session.id))
            .filter(|_| !command.flags.has(Flags::ALL_SESSIONS));
        let algo_id = self.senders[0].algo_id();
        match (self.settings.interface, command.flags.has(Flags::QUOTES_ONLY)) {
            (Interface::V2_3, false) => self.send(strategy, &entry, &encode::mass_cancel(&entry, target), &mut hold),
            (Interface::V2_3, true) => {
                self.send(strategy, &entry, &encode::quote_mass_cancel(&entry, target), &mut hold)
            }
            (Interface::V2_4, false) => {
                self.send(strategy, &entry, &encode::mass_cancel_v24(&entry, target, algo_id), &mut hold)
            }
            (Interface::V2_4, true) => {
                self.send(strategy, &entry, &encode::quote_mass_cancel_v24(&entry, target, algo_id), &mut hold)
            }
        }
        self.ledger.mass_sent(strategy, &entry);
    }
}
