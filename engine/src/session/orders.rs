//! New orders and replaces: checked, reserved, journalled and sent.

use boltline_wire::codes::{ord_type, time_in_force};
use zerocopy::IntoBytes;

use super::checks::require;
use super::{Session, Write, hold};
use crate::command::{Cmd, Command, Flags, KEEP, NO_PRICE};
use crate::ledger::{Cancel, Flight, Kind, NONE, Order, Terms};
use crate::record::Entry;
use crate::refusal::{Reason, Refusal};
use crate::risk::{Circumstances, Owner};
use crate::rule::Rule;

impl Session {
    /// The order path. Every new order takes it, in every runtime and under every configuration.
    #[inline(always)]
    pub(super) fn place(&mut self, strategy: u8, command: &Command, write: &mut impl Write) -> Result<(), Refusal> {
        self.check_open(strategy)?;
        let (owner, trader) = self.check_sender(strategy, command)?;
        self.check_terms(owner, command, 0, command.tif == time_in_force::IOC)?;
        self.check_throttle(strategy)?;
        require(self.ledger.has_room(1), Reason::Capacity)?;
        let entry = self.draft.entry_mut(0);
        (entry.command.subject, entry.msg_seq_num) = (trader, self.outbox.msg_seq_num);
        self.reserve_order(owner)?;
        let (entry, cl_ord_id) = (self.draft.entry(0), self.ledger.next_cl_ord_id());
        let (sender, is_rehearsal) =
            (&mut self.senders[usize::from(entry.command.profile)], entry.command.flags.has(Flags::WARM_UP));
        let (outbox, journal) = match is_rehearsal {
            false => (&mut self.outbox, &mut self.ledger.out),
            true => (&mut self.rehearsal.outbox, &mut self.rehearsal.out),
        };
        if Order::fits_short_layout(&entry.command, entry.complex) {
            sender.patch_short(entry, cl_ord_id);
            outbox.push_request(journal, strategy, entry.as_bytes(), sender.short.as_bytes());
        } else if entry.complex == 0 {
            outbox.push_request(journal, strategy, entry.as_bytes(), sender.new_long(entry, cl_ord_id).as_bytes());
        } else if !is_rehearsal {
            let legs = self.ledger.rules.instruments().leg_indexes(entry.index).len();
            sender.new_complex(&mut self.scratch, entry, cl_ord_id, legs);
            self.push_scratch(strategy);
        }
        if is_rehearsal {
            self.finish_rehearsal();
            return Ok(());
        }
        self.write_out(strategy, write);
        self.ledger.placed(strategy, self.draft.entry(0), self.draft.order().exposure);
        self.rehearsal.sent(strategy, &self.draft.entry(0).command, self.ledger.out.now_ns);
        Ok(())
    }

    /// Whether the order path has been idle for long enough to need a rehearsal.
    #[inline(always)]
    pub fn is_rehearsal_due(&self) -> bool {
        self.rehearsal.is_due(self.now())
    }

    /// If one is due, an order to be carried out as a strategy's would be. It cannot be sent.
    pub fn rehearsal(&mut self) -> Option<(u8, Command)> {
        self.rehearsal.take(self.now())
    }

    #[inline(never)]
    fn finish_rehearsal(&mut self) {
        self.rehearsal.finish();
        self.outbox.warm_up();
        self.ledger.out.journal().into_iter().for_each(|journal| journal.warm_up_again());
    }

    /// Takes the draft's order through the cumulative, group and conduct limits. A refusal leaves nothing reserved.
    #[inline(never)]
    pub(super) fn reserve_order(&mut self, owner: Owner) -> Result<(), Refusal> {
        let is_rehearsal = self.draft.entry(0).command.flags.has(Flags::WARM_UP);
        if is_rehearsal {
            self.draft.reserve_nothing();
        }
        let (ledger, reduce_only) = (&self.ledger, self.ports[usize::from(owner.strategy)].reduce_only);
        let (now_ns, resting, parts) = (ledger.out.now_ns, &ledger.resting, std::slice::from_ref(self.draft.order()));
        let mut counters = ledger.rules.counters(owner);
        counters.reserve(parts, Circumstances { reduce_only, now_ns, resting, replaced: &|_, _| None })?;
        if is_rehearsal {
            counters.warm_up();
            return Ok(());
        }
        let verdict = counters.admit(self.draft.message(0, true), now_ns);
        if verdict.is_err() {
            counters.release(parts, resting);
        }
        drop(counters);
        self.obey_conduct(owner, 0, verdict)
    }

    /// Journals and encrypts the draft's order, whose message is in `scratch`.
    #[inline(never)]
    fn push_scratch(&mut self, strategy: u8) {
        self.outbox.push_request(&mut self.ledger.out, strategy, self.draft.entry(0).as_bytes(), &self.scratch);
    }

    /// A replace is checked and reserved when it is asked for. It goes out at once, or after the answer to the request
    /// before it, unless a later one has taken its place by then.
    #[inline(always)]
    pub(super) fn replace(&mut self, strategy: u8, command: &Command, write: &mut dyn Write) {
        let Some(slot) = self.ledger.open_order(strategy, command.id) else {
            return self.refuse(strategy, command.id, Cmd::Replace, Reason::UnknownOrder.into());
        };
        let opened = self.check_open(strategy);
        match if opened.is_ok() { self.wish(slot, command) } else { opened } {
            Ok(()) if self.ledger.orders[slot].state.flight == Flight::None => self.send_replace(slot, write),
            Ok(()) => self.ledger.settle(slot),
            Err(refusal) => {
                self.refuse_command(strategy, command, Cmd::Replace, refusal);
                if command.flags.has(Flags::OR_CANCEL) && self.ledger.orders[slot].kind == Kind::Single {
                    self.ask_cancel(slot, Cancel::Asked);
                }
            }
        }
    }

    /// Leaves the request in the draft.
    #[inline(always)]
    pub(super) fn wish(&mut self, slot: u32, command: &Command) -> Result<(), Refusal> {
        let strategy = self.ledger.orders[slot].owner.strategy;
        let (order, changes) = (&self.ledger.orders[slot], &self.ledger.orders.changes[slot as usize]);
        let at_the_exchange = if order.state.replacing { &changes.sent } else { &order.terms };
        require(order.kind == Kind::Single, Rule::NotAnOrder)?;
        let wanted = merge(if order.state.wishing { &changes.wish } else { at_the_exchange }, command)?;
        require(may_change(at_the_exchange, &wanted), Rule::ChangeOfType)?;
        require(!order.short || wanted.is_plain_limit(), Rule::ShortLayout)?;
        self.check_replace(slot, &wanted)?;
        let wanted = Terms { valued_at: self.draft.entry(0).valued_at, ..wanted };
        self.ledger.wish_replace(slot, &wanted, self.draft.order(), self.ports[usize::from(strategy)].reduce_only)
    }

    /// The per-order checks, exactly as for a new order on these terms.
    #[inline(always)]
    fn check_replace(&mut self, slot: u32, terms: &Terms) -> Result<(), Refusal> {
        let order = &self.ledger.orders[slot];
        require(
            order.state.cancel == Cancel::No && !order.state.pending_cancel && order.gone.is_none(),
            Rule::BeingCancelled,
        )?;
        require(order.index != NONE, Reason::UnknownInstrument)?;
        self.check_profile(order.owner.strategy, order.profile)?;
        let (owner, command) = (order.owner, terms.write(self.entry_about(order, Cmd::Replace).command));
        self.check_terms(owner, &command, 0, terms.is_ioc())?;
        self.draft.entry_mut(0).msg_seq_num = self.outbox.msg_seq_num;
        Ok(())
    }

    #[inline(always)]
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
                Ok(()) => {
                    // It keeps the value at which it was reserved.
                    self.draft.entry_mut(0).valued_at = wish.valued_at;
                    self.send_replace(slot, &mut hold);
                }
                Err(refusal) => self.refuse_wish(slot, refusal),
            }
        }
    }

    /// Sends the replace that is in the draft.
    #[inline(always)]
    fn send_replace(&mut self, slot: u32, write: &mut dyn Write) {
        let owner @ Owner { strategy, .. } = self.ledger.orders[slot].owner;
        let has_room = self.check_throttle(strategy);
        if let Err(refusal) = if has_room.is_ok() { self.admit(owner, 0, false) } else { has_room } {
            return self.refuse_wish(slot, refusal);
        }
        let (order, entry) = (&self.ledger.orders[slot], self.draft.entry(0));
        let (sender, journal) = (&self.senders[usize::from(order.profile)], &mut self.ledger.out);
        if order.short {
            self.outbox.push_request(
                journal,
                strategy,
                entry.as_bytes(),
                sender.replace_short(entry, order).as_bytes(),
            );
        } else if order.complex == 0 {
            self.outbox.push_request(journal, strategy, entry.as_bytes(), sender.replace_long(entry, order).as_bytes());
        } else {
            let legs = self.ledger.rules.instruments().leg_indexes(entry.index).len();
            sender.replace_complex(&mut self.scratch, entry, order, legs);
            self.push_scratch(strategy);
        }
        self.write_out(strategy, write);
        self.ledger.replace_sent(slot, self.draft.entry(0));
        self.ledger.settle(slot);
    }

    /// Refuses the order's waiting replace, and cancels the order if the replace asked for that.
    #[cold]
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
#[inline(always)]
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
