//! New orders and replaces: checked, reserved, journalled and sent.

use boltline_wire::codes::{ord_type, time_in_force};
use zerocopy::IntoBytes;

use super::checks::require;
use super::{Session, Write, hold};
use crate::command::{Cmd, Command, Flags, KEEP, NO_PRICE, side_of};
use crate::ledger::{Account, Cancel, Flight, Kind, NONE, Order, Terms};
use crate::record::Entry;
use crate::refusal::{Reason, Refusal};
use crate::risk::{Exposure, Owner};
use crate::rule::Rule;

impl Session {
    /// The order path. Every new order takes it, in every runtime and under every configuration.
    #[inline(always)]
    pub(super) fn place(&mut self, strategy: u8, command: &Command, write: &mut impl Write) -> Result<(), Refusal> {
        self.check_open(strategy)?;
        let (owner, trader) = self.check_sender(strategy, command)?;
        let (mut entry, paise) = self.check_terms(owner, command)?;
        entry.command.subject = trader;
        self.check_market(owner, &entry, command.tif == time_in_force::IOC)?;
        self.check_throttle(strategy)?;
        require(self.ledger.has_room(1), Reason::Capacity)?;
        let (profile, cl_ord_id) = (usize::from(command.profile), self.ledger.next_cl_ord_id());
        self.senders[profile].patch_short(&entry, cl_ord_id);
        if command.flags.has(Flags::WARM_UP) {
            return Ok(());
        }
        let held = Exposure::order(command.qty, paise);
        self.reserve_and_admit(owner, &mut entry, held)?;
        if Order::fits_short_layout(command, entry.complex) {
            let message = self.senders[profile].short.as_bytes();
            self.outbox.push_request(&mut self.ledger.out, strategy, entry.as_bytes(), message);
            self.write_out(strategy, write);
        } else {
            self.send_long_layout(strategy, &entry, cl_ord_id, write);
        }
        self.ledger.placed(strategy, &entry, held);
        Ok(())
    }

    #[inline(never)]
    fn send_long_layout(&mut self, strategy: u8, entry: &Entry, cl_ord_id: u64, write: &mut dyn Write) {
        let sender = &self.senders[usize::from(entry.command.profile)];
        if entry.complex == 0 {
            return self.send(strategy, entry, &sender.new_long(entry, cl_ord_id), write);
        }
        let legs = self.ledger.rules.instruments().leg_indexes(entry.index).len();
        sender.new_complex(&mut self.scratch, entry, cl_ord_id, legs);
        self.send_entry_and_scratch(strategy, entry, write);
    }

    /// Takes a new order through the cumulative, group and conduct limits. A refusal leaves nothing reserved.
    #[inline(always)]
    pub(super) fn reserve_and_admit(&mut self, owner: Owner, entry: &mut Entry, held: Exposure) -> Result<(), Refusal> {
        let reduce_only = self.ports[usize::from(owner.strategy)].reduce_only;
        Account::entered(owner, entry).reserve(&self.ledger.rules, held, reduce_only)?;
        if self.ledger.rules.judges_orders() { self.judge(owner, entry) } else { Ok(()) }
    }

    /// Self-crossing, groups and conduct, for an order that has been reserved.
    #[inline(never)]
    fn judge(&mut self, owner: Owner, entry: &mut Entry) -> Result<(), Refusal> {
        let mut verdict = self.try_rest(entry, 0).and_then(|()| self.check_groups(owner, std::slice::from_ref(entry)));
        if verdict.is_ok() && self.ledger.rules.watches_conduct() {
            verdict = self.admit(owner, entry, entry.command.id, true);
        }
        verdict.inspect_err(|_| self.unreserve(owner, entry, 0))
    }

    fn send_entry_and_scratch(&mut self, strategy: u8, entry: &Entry, write: &mut dyn Write) {
        self.entries.clear();
        self.entries.push(*entry);
        self.send_scratch(strategy, write);
    }

    /// Reserves for part `n` of a request, and shows its price to other orders.
    pub(super) fn reserve(&mut self, owner: Owner, entry: &Entry, n: usize) -> Result<(), Refusal> {
        let (rules, reduce_only) = (&self.ledger.rules, self.ports[usize::from(owner.strategy)].reduce_only);
        let held = Terms::of(&entry.command, entry.valued_at).exposure(0, rules.multiplier(entry.index));
        Account::entered(owner, entry).reserve(rules, held, reduce_only)?;
        self.try_rest(entry, n).inspect_err(|_| self.unreserve(owner, entry, n))
    }

    /// Shows other orders the price of an order, or of part `n` of a request, unless it would cross one of them.
    #[inline(always)]
    fn try_rest(&mut self, entry: &Entry, n: usize) -> Result<(), Refusal> {
        let (ledger, side) = (&mut self.ledger, side_of(entry.command.side));
        match Terms::of(&entry.command, 0).reach(side) {
            Some(price) if ledger.rules.refuses_self_cross() && entry.command.qty > 0 => {
                ledger.resting.try_rest(&ledger.rules, ledger.orders.upcoming(n), entry.index, side, price)
            }
            _ => Ok(()),
        }
    }

    /// The limits by group, on an order or all the parts of a request, which have been reserved.
    pub(super) fn check_groups(&self, owner: Owner, entries: &[Entry]) -> Result<(), Refusal> {
        let parts = entries.iter().map(|entry| (entry.index, side_of(entry.command.side), entry.command.qty.into()));
        self.ledger.rules.check_groups(owner, parts, self.ports[usize::from(owner.strategy)].reduce_only, self.now())
    }

    pub(super) fn unreserve(&mut self, owner: Owner, entry: &Entry, n: usize) {
        let ledger = &mut self.ledger;
        let held = Terms::of(&entry.command, entry.valued_at).exposure(0, ledger.rules.multiplier(entry.index));
        Account::entered(owner, entry).release(&ledger.rules, held);
        ledger.resting.leave(&ledger.rules, ledger.orders.upcoming(n));
    }

    /// A replace is checked and reserved when it is asked for. It goes out at once, or after the answer to the request
    /// before it, unless a later one has taken its place by then.
    #[inline(never)]
    pub(super) fn replace(&mut self, strategy: u8, command: &Command, write: &mut dyn Write) {
        let Some(slot) = self.ledger.open_order(strategy, command.id) else {
            return self.refuse(strategy, command.id, Cmd::Replace, Reason::UnknownOrder.into());
        };
        match self.check_open(strategy).and_then(|()| self.wish(slot, command)) {
            Ok(()) if self.ledger.orders[slot].state.flight == Flight::None => self.send_replace(slot, write),
            Ok(()) => {}
            Err(refusal) => {
                self.refuse_command(strategy, command, Cmd::Replace, refusal);
                if command.flags.has(Flags::OR_CANCEL) && self.ledger.orders[slot].kind == Kind::Single {
                    self.ask_cancel(slot, Cancel::Asked);
                }
            }
        }
    }

    pub(super) fn wish(&mut self, slot: u32, command: &Command) -> Result<(), Refusal> {
        let strategy = self.ledger.orders[slot].owner.strategy;
        let (order, changes) = (&self.ledger.orders[slot], &self.ledger.orders.changes[slot as usize]);
        let at_the_exchange = if order.state.replacing { &changes.sent } else { &order.terms };
        require(order.kind == Kind::Single, Rule::NotAnOrder)?;
        let wanted = merge(if order.state.wishing { &changes.wish } else { at_the_exchange }, command)?;
        require(may_change(at_the_exchange, &wanted), Rule::ChangeOfType)?;
        require(!order.short || wanted.is_plain_limit(), Rule::ShortLayout)?;
        let wanted = Terms { valued_at: self.check_replace(slot, &wanted)?, ..wanted };
        self.ledger.wish_replace(slot, wanted, self.ports[usize::from(strategy)].reduce_only)
    }

    /// The per-order checks, exactly as for a new order on these terms. Returns the price at which it counts.
    fn check_replace(&mut self, slot: u32, terms: &Terms) -> Result<i64, Refusal> {
        let order = &self.ledger.orders[slot];
        require(
            order.state.cancel == Cancel::No && !order.state.pending_cancel && order.gone.is_none(),
            Rule::BeingCancelled,
        )?;
        require(order.index != NONE, Reason::UnknownInstrument)?;
        self.check_profile(order.owner.strategy, order.profile)?;
        let (owner, command) = (order.owner, terms.write(self.entry_about(order, Cmd::Replace).command));
        let (entry, _) = self.check_terms(owner, &command)?;
        self.check_market(owner, &entry, terms.is_ioc())?;
        Ok(entry.valued_at)
    }

    pub(super) fn entry_about(&self, order: &Order, cmd: Cmd) -> Entry {
        let Order { instrument, flags, side, profile, product, index, partition, complex, .. } = *order;
        let command =
            Command { instrument, flags, side, profile, subject: order.trader, ..Command::new(cmd, order.id) };
        Entry {
            command,
            valued_at: 0,
            product,
            msg_seq_num: self.outbox.msg_seq_num,
            index,
            partition,
            complex,
            chargeable: 0,
        }
    }

    /// Sends the replaces whose turn has come. What they passed earlier is checked again, as it may have changed.
    pub(super) fn send_replaces(&mut self) {
        while let Some(slot) = self.ledger.replaces_due.pop_front() {
            self.ledger.orders.changes[slot as usize].in_replaces_due = false;
            let Some(order) =
                self.ledger.orders.get(slot).filter(|it| it.state.wishing && it.state.flight == Flight::None)
            else {
                continue;
            };
            let (strategy, wish) = (order.owner.strategy, self.ledger.orders.changes[slot as usize].wish);
            // The order may have triggered meanwhile, and cannot become a stop order again.
            match require(may_change(&order.terms, &wish), Rule::ChangeOfType)
                .and_then(|()| self.check_open(strategy))
                .and_then(|()| self.check_replace(slot, &wish))
            {
                Ok(_) => self.send_replace(slot, &mut hold),
                Err(refusal) => self.refuse_wish(slot, refusal),
            }
        }
    }

    pub(super) fn entry_of_wish(&self, slot: u32) -> Entry {
        let wish = &self.ledger.orders.changes[slot as usize].wish;
        let entry = self.entry_about(&self.ledger.orders[slot], Cmd::Replace);
        Entry { command: wish.write(entry.command), valued_at: wish.valued_at, ..entry }
    }

    fn send_replace(&mut self, slot: u32, write: &mut dyn Write) {
        let (Order { owner, id, .. }, mut entry) = (self.ledger.orders[slot], self.entry_of_wish(slot));
        let mut admitted = self.check_throttle(owner.strategy);
        if admitted.is_ok() && self.ledger.rules.watches_conduct() {
            admitted = self.admit(owner, &mut entry, id, false);
        }
        if let Err(refusal) = admitted {
            return self.refuse_wish(slot, refusal);
        }
        let order = &self.ledger.orders[slot];
        let sender = &self.senders[usize::from(order.profile)];
        if order.short {
            self.send(owner.strategy, &entry, &sender.replace_short(&entry, order), write);
        } else if order.complex == 0 {
            self.send(owner.strategy, &entry, &sender.replace_long(&entry, order), write);
        } else {
            let legs = self.ledger.rules.instruments().leg_indexes(entry.index).len();
            sender.replace_complex(&mut self.scratch, &entry, order, legs);
            self.send_entry_and_scratch(owner.strategy, &entry, write);
        }
        self.ledger.replace_sent(slot, &entry);
    }

    /// Refuses the order's waiting replace, and cancels the order if the replace asked for that.
    pub(super) fn refuse_wish(&mut self, slot: u32, refusal: Refusal) {
        let (strategy, id) = (self.ledger.orders[slot].owner.strategy, self.ledger.orders[slot].id);
        self.ledger.drop_wish(slot);
        self.refuse(strategy, id, Cmd::Replace, refusal);
        if self.ledger.orders.changes[slot as usize].wish.or_cancel {
            self.ask_cancel(slot, Cancel::Asked);
        }
    }
}

/// The terms that a replace asks for, with what it does not name taken from `base`.
fn merge(base: &Terms, command: &Command) -> Result<Terms, Refusal> {
    let (mut terms, keeps_type) = (Terms::of(command, 0), command.ord_type == KEEP);
    if keeps_type {
        // What is left of a market order rests as a limit order, whose price a replace can name.
        let is_priced_rest = base.ord_type == ord_type::MARKET && command.price != NO_PRICE;
        terms.ord_type = if is_priced_rest { ord_type::LIMIT } else { base.ord_type };
    }
    let has_price = !matches!(terms.ord_type, ord_type::MARKET | ord_type::STOP_MARKET);
    let has_trigger = match terms.ord_type {
        ord_type::STOP_LIMIT | ord_type::STOP_MARKET => true,
        // An OCO order is a limit order with a trigger.
        ord_type::LIMIT => !keeps_type || base.stop != NO_PRICE,
        _ => false,
    };
    let has_unused = if has_price { command.protection_bps != 0 } else { command.price != NO_PRICE };
    require(!has_unused && (has_trigger || command.stop == NO_PRICE), Rule::NotOfItsType)?;
    if keeps_type {
        if has_price && command.price == NO_PRICE {
            terms.price = base.price;
        }
        if !has_price && command.protection_bps == 0 {
            terms.protection_bps = base.protection_bps;
        }
        if command.stop == NO_PRICE {
            terms.stop = base.stop;
        }
    }
    if command.tif == KEEP {
        terms.tif = base.tif;
    }
    if !command.flags.has(Flags::SETS_MAX_SHOW) {
        terms.max_show = base.max_show.min(terms.qty.max(0));
    }
    Ok(terms)
}

/// The changes of type that manual 4.5.4 allows. What is left of a market order rests as a limit order.
fn may_change(from: &Terms, to: &Terms) -> bool {
    use ord_type::*;
    let is_oco = |terms: &Terms| terms.ord_type == LIMIT && terms.stop != NO_PRICE;
    match (from.ord_type, to.ord_type) {
        _ if is_oco(to) => is_oco(from),
        (LIMIT, LIMIT) => !is_oco(from),
        (LIMIT | MARKET, LIMIT | MARKET) | (BLOCK_DEAL, BLOCK_DEAL) => true,
        (STOP_MARKET | STOP_LIMIT, to) => to != BLOCK_DEAL,
        _ => false,
    }
}
