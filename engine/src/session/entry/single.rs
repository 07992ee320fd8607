//! New orders and replaces: checked, reserved, journalled and sent.

use super::checks::{check_exit_past_band, check_terms, conduct_of, obey_conduct};
use super::rehearsal::Rehearsals;
use crate::client::Client;
use crate::command::{Cmd, Command, Flags, KEEP, NO_PRICE};
use crate::eti::codes::{ord_type, time_in_force};
use crate::event::slot::Detail;
use crate::ledger::{Cancel, Flight, Kind, NONE, OrderTerms};
use crate::record::Entry;
use crate::refusal::{Reason, Refusal};
use crate::risk::{Circumstances, Exposure, Message, Owner, Part, ReduceOnly};
use crate::rule::Rule;
use crate::session::context::Context;
use crate::session::sender::{Write, hold};
use crate::session::{require, valuations};

pub(crate) struct Single {
    /// The order or the replace that is being checked, as the journal will store it, and what it reserves.
    entry: Entry,
    part: Part,
    /// Set if it is an exit that is past its file's band.
    past_band: Option<Refusal>,
    pub rehearsals: Rehearsals,
}

impl Single {
    pub fn new() -> Self {
        Self { entry: Entry::default(), part: Part::NOTHING, past_band: None, rehearsals: Rehearsals::new() }
    }

    /// Every new order comes this way, in every runtime and under every configuration. `named` replaces its profile's client.
    #[inline(always)]
    pub fn place(
        &mut self,
        cx: &mut Context,
        strategy: u8,
        (command, named): (&Command, Option<Client>),
        write: &mut impl Write,
    ) -> Result<(), Refusal> {
        cx.check_open(strategy)?;
        self.enter(cx, strategy, (command, named), None, write)
    }

    /// An operator's order, which passes a halt and a strategy that does not read its events. Gives its id.
    #[cold]
    pub fn close(&mut self, cx: &mut Context, owner: Owner, command: Command) -> Result<u64, Refusal> {
        require(cx.link.is_ready(), Reason::NotReady)?;
        require(cx.ledger.out.is_recording(), Reason::Journal)?;
        let accounts = &cx.ledger.accounts;
        let mut profiles = (0..u8::MAX).take_while(|&profile| accounts.is_configured(profile));
        let profile = profiles.find(|&it| accounts.client_of(it) == owner.client && cx.check_profile(0, it).is_ok());
        let command = Command { id: cx.operators_id(), profile: profile.unwrap_or(0), ..command };
        cx.is_flattening = true;
        let sent =
            self.enter(cx, owner.strategy, (&command, Some(owner.client)), Some(ReduceOnly::ExitOnly), &mut hold);
        cx.is_flattening = false;
        sent.map(|()| command.id)
    }

    /// `reduce_only` replaces what the modes say.
    #[inline(always)]
    fn enter(
        &mut self,
        cx: &mut Context,
        strategy: u8,
        (command, named): (&Command, Option<Client>),
        reduce_only: Option<ReduceOnly>,
        write: &mut impl Write,
    ) -> Result<(), Refusal> {
        let (owner, trader) = cx.check_sender(strategy, command)?;
        let named = named.filter(|&client| client != owner.client);
        let owner = Owner { strategy, client: named.unwrap_or(owner.client) };
        self.check(cx, owner, command, 0)?;
        cx.check_throttle(strategy)?;
        require(cx.ledger.has_room(1) || self.has_room_as_an_exit(cx, owner), Reason::Capacity)?;
        (self.entry.command.subject, self.entry.msg_seq_num) = (trader, cx.sender.msg_seq_num());
        if named.is_some() {
            self.entry.command.names_client = 1;
        }
        self.reserve(cx, owner, reduce_only)?;
        cx.sender.new_order(&mut cx.ledger, strategy, named, &self.entry, write);
        if !self.entry.command.flags.has(Flags::WARM_UP) {
            cx.ledger.placed(owner, &self.entry, self.part.exposure);
            self.follow_send(cx, owner);
            if reduce_only.is_none() {
                self.rehearsals.sent(strategy, command, cx.now());
            }
        }
        Ok(())
    }

    /// The same for an order that is followed by its client's code.
    #[inline(never)]
    pub fn place_for_client(
        &mut self,
        cx: &mut Context,
        strategy: u8,
        (head, parts): (&Command, &[Command]),
        write: &mut dyn Write,
    ) -> Result<(), Refusal> {
        let client =
            Client::of(parts.first().and_then(Command::client).ok_or(Rule::Malformed)?).ok_or(Reason::Capacity)?;
        self.place_for(cx, strategy, (&Command { parts: 0, ..*head }, client), write)
    }

    /// The same, once the client is known.
    #[inline(never)]
    pub fn place_for(
        &mut self,
        cx: &mut Context,
        strategy: u8,
        (order, client): (&Command, Client),
        mut write: &mut dyn Write,
    ) -> Result<(), Refusal> {
        self.place(cx, strategy, (order, Some(client)), &mut write)
    }

    /// The checks of the order alone. `open_qty` of it is filled or counted among the open orders already.
    #[inline(always)]
    fn check(&mut self, cx: &Context, owner: Owner, command: &Command, open_qty: i32) -> Result<(), Refusal> {
        self.past_band = None;
        let is_ioc = command.tif == time_in_force::IOC;
        if let Err(refusal) = check_terms(cx, owner, command, is_ioc, (&mut self.entry, &mut self.part)) {
            check_exit_past_band(cx, owner, (command, open_qty), refusal, (&mut self.entry, &mut self.part))?;
            self.past_band = Some(refusal);
        }
        Ok(())
    }

    #[cold]
    fn has_room_as_an_exit(&self, cx: &Context, owner: Owner) -> bool {
        let Part { instrument, side, .. } = self.part;
        cx.ledger.has_room_for_an_exit() && cx.ledger.rules.is_exit(owner, instrument, side, self.entry.command.qty)
    }

    #[inline(always)]
    fn follow_send(&mut self, cx: &mut Context, owner: Owner) {
        valuations::record_of(&mut cx.ledger, self.entry.index);
        if let Some(warning) = self.past_band {
            cx.warn(owner, self.entry.command.id, warning);
        }
    }

    /// Puts a new order to the limits, and gives back what it reserved. Returns whether it is chargeable.
    pub fn try_order(&mut self, cx: &mut Context, owner: Owner, command: &Command) -> Result<bool, Refusal> {
        self.check(cx, owner, command, 0)?;
        self.reserve(cx, owner, None)?;
        cx.ledger.rules.counters(owner).release(&[self.part], &cx.ledger.resting);
        Ok(self.entry.chargeable != 0)
    }

    /// The same for a replace.
    pub fn try_replace(&mut self, cx: &mut Context, slot: u32, command: &Command) -> Result<bool, Refusal> {
        self.reserve_replace(cx, slot, command)?;
        cx.ledger.drop_waiting_replace(slot);
        self.admit_replace(cx, cx.ledger.orders[slot].owner).map(|()| self.entry.chargeable != 0)
    }

    /// Takes the order through the cumulative, group and conduct limits. A refusal leaves nothing reserved.
    #[inline(always)]
    fn reserve(&mut self, cx: &mut Context, owner: Owner, reduce_only: Option<ReduceOnly>) -> Result<(), Refusal> {
        let is_rehearsal = self.entry.command.flags.has(Flags::WARM_UP);
        if is_rehearsal {
            (self.part.exposure, self.part.price_raw) = (Exposure::default(), None);
        }
        let (now_ns, resting, parts) = (cx.now(), &cx.ledger.resting, std::slice::from_ref(&self.part));
        let reduce_only = reduce_only.unwrap_or_else(|| cx.strategies.reduce_only(owner.strategy));
        let mut counters = cx.ledger.rules.counters(owner);
        counters.reserve(parts, Circumstances { reduce_only, now_ns, resting, replaced: &|_, _| None })?;
        if is_rehearsal {
            counters.warm_up();
            return Ok(());
        }
        let verdict = counters.admit(Message { is_alone: true, ..conduct_of(&self.entry, &self.part, true) }, now_ns);
        if verdict.is_err() {
            counters.release(parts, resting);
        }
        drop(counters);
        self.entry.chargeable = obey_conduct(cx, owner, self.entry.command.id, verdict)?.into();
        Ok(())
    }

    /// A replace is checked and reserved when it is asked for. It goes out at once, or after the answer to the request
    /// before it, unless a later one has taken its place by then.
    #[inline(always)]
    pub fn replace(&mut self, cx: &mut Context, strategy: u8, command: &Command, write: &mut dyn Write) {
        let Some(slot) = cx.ledger.ids.open_slot(strategy, command.id) else {
            return cx.refuse(strategy, command.id, Cmd::Replace, Reason::UnknownOrder.into());
        };
        let opened = cx.check_open(strategy);
        match if opened.is_ok() { self.reserve_replace(cx, slot, command) } else { opened } {
            Ok(()) if cx.ledger.orders[slot].state.flight() == Flight::None => self.send_replace(cx, slot, write),
            Ok(()) => cx.ledger.settle(slot),
            Err(refusal) => {
                cx.refuse_command(strategy, command, &[], refusal);
                if command.flags.has(Flags::OR_CANCEL) && cx.ledger.orders[slot].kind == Kind::Single {
                    cx.ledger.ask_cancel(slot, Cancel::Asked);
                }
            }
        }
    }

    /// Makes the command the order's waiting replace.
    #[inline(always)]
    fn reserve_replace(&mut self, cx: &mut Context, slot: u32, command: &Command) -> Result<(), Refusal> {
        let (order, changes) = (&cx.ledger.orders[slot], &cx.ledger.orders.changes[slot as usize]);
        let at_the_exchange = if order.state.is_replacing() { &changes.sent } else { &order.terms };
        require(order.kind == Kind::Single, Rule::NotAnOrder)?;
        let wanted =
            merge(if order.state.has_waiting_replace() { &changes.waiting } else { at_the_exchange }, command)?;
        require(may_change(at_the_exchange, &wanted), Rule::ChangeOfType)?;
        require(!order.short || wanted.is_plain_limit(), Rule::ShortLayout)?;
        self.check_replace(cx, slot, &wanted)?;
        let (wanted, strategy) = (OrderTerms { valued_at: self.entry.valued_at, ..wanted }, order.owner.strategy);
        cx.ledger.reserve_replace(slot, &wanted, &self.part, cx.strategies.reduce_only(strategy))
    }

    /// The per-order checks, exactly as for a new order on these terms.
    #[inline(always)]
    fn check_replace(&mut self, cx: &Context, slot: u32, terms: &OrderTerms) -> Result<(), Refusal> {
        let order = &cx.ledger.orders[slot];
        require(!order.state.is_being_cancelled() && order.state.gone().is_none(), Rule::BeingCancelled)?;
        require(order.index != NONE, Reason::UnknownInstrument)?;
        cx.check_profile(order.owner.strategy, order.profile)?;
        let command = terms.write(order.entry(Cmd::Replace, 0).command);
        self.entry.msg_seq_num = cx.sender.msg_seq_num();
        self.check(cx, order.owner, &command, order.cum.saturating_add(order.held.qty as i32).min(terms.qty))
    }

    /// Sends the replaces whose turn has come. What they passed earlier is checked again, as it may have changed.
    pub fn send_replaces(&mut self, cx: &mut Context) {
        while let Some(slot) = cx.ledger.replaces_due.pop_front() {
            cx.ledger.orders.changes[slot as usize].in_replaces_due = false;
            let Some(order) = cx.ledger.orders.get(slot).filter(|it| it.state.is_replace_due()) else { continue };
            let (strategy, terms) = (order.owner.strategy, cx.ledger.orders.changes[slot as usize].waiting);
            // The order may have triggered meanwhile, and cannot become a stop order again.
            match require(may_change(&order.terms, &terms), Rule::ChangeOfType)
                .and_then(|()| cx.check_open(strategy))
                .and_then(|()| self.check_replace(cx, slot, &terms))
            {
                Ok(()) => {
                    // It keeps the value at which it was reserved.
                    self.entry.valued_at = terms.valued_at;
                    self.send_replace(cx, slot, &mut hold);
                }
                Err(refusal) => refuse_waiting_replace(cx, slot, refusal),
            }
        }
    }

    #[inline(always)]
    fn send_replace(&mut self, cx: &mut Context, slot: u32, write: &mut dyn Write) {
        let owner = cx.ledger.orders[slot].owner;
        let has_room = cx.check_throttle(owner.strategy);
        if let Err(refusal) = if has_room.is_ok() { self.admit_replace(cx, owner) } else { has_room } {
            return refuse_waiting_replace(cx, slot, refusal);
        }
        cx.sender.replace(&mut cx.ledger, slot, &self.entry, write);
        self.follow_send(cx, owner);
        cx.ledger.replace_sent(slot, &self.entry);
        cx.ledger.settle(slot);
    }

    /// The conduct limits come last, because what they count cannot be taken back.
    #[inline(always)]
    fn admit_replace(&mut self, cx: &mut Context, owner: Owner) -> Result<(), Refusal> {
        let verdict = cx
            .ledger
            .rules
            .counters(owner)
            .admit(Message { is_alone: true, ..conduct_of(&self.entry, &self.part, false) }, cx.now());
        self.entry.chargeable = obey_conduct(cx, owner, self.entry.command.id, verdict)?.into();
        Ok(())
    }
}

/// Also cancels the order, if the replace asked for that.
#[cold]
pub(crate) fn refuse_waiting_replace(cx: &mut Context, slot: u32, refusal: Refusal) {
    let (owner, id) = (cx.ledger.orders[slot].owner, cx.ledger.orders[slot].id);
    cx.ledger.drop_waiting_replace(slot);
    cx.refuse_for(owner.strategy, Detail::of(owner.client), (id, Cmd::Replace), refusal);
    if cx.ledger.orders.changes[slot as usize].waiting.or_cancel {
        cx.ledger.ask_cancel(slot, Cancel::Asked);
    }
}

/// The terms that a replace asks for, with what it does not name taken from `base`.
#[inline(always)]
fn merge(base: &OrderTerms, command: &Command) -> Result<OrderTerms, Refusal> {
    let (mut terms, keeps_type) = (OrderTerms::of(command, 0), command.ord_type == KEEP);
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
fn may_change(from: &OrderTerms, to: &OrderTerms) -> bool {
    use ord_type::*;
    let is_oco = |terms: &OrderTerms| terms.ord_type == LIMIT && terms.stop != NO_PRICE;
    match (from.ord_type, to.ord_type) {
        _ if is_oco(to) => is_oco(from),
        (LIMIT, LIMIT) => !is_oco(from),
        (LIMIT | MARKET, LIMIT | MARKET) | (BLOCK_DEAL, BLOCK_DEAL) => true,
        (STOP_MARKET | STOP_LIMIT, to) => to != BLOCK_DEAL,
        _ => false,
    }
}
