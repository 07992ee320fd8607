//! Cancels. Nothing refuses one: it goes out at once if it can, and otherwise waits its turn.

pub(crate) mod mass;
mod sweeper;

pub(crate) use sweeper::Sweeper;

use super::context::Context;
use super::sender::{Write, hold};
use crate::command::{Cmd, Command, Flags, MAX_PARTS, MassRequest, Scope};
use crate::eti::Interface;
use crate::ledger::{Cancel, Fact, Kind, Ledger, LiveOrder};
use crate::record::{Entry, SYSTEM};
use crate::refusal::{Reason, Refusal};
use crate::request::MassQuote;
use crate::table::touched;

/// After this many failed cancels, a halt matters more than the other strategies' orders.
const MOST_FAILURES_IN_A_HALT: u8 = 4;

pub(crate) struct Canceller {
    /// The head and the sides of a mass quote that only pulls.
    pull: Vec<Entry>,
}

impl Canceller {
    pub fn new() -> Self {
        Self { pull: touched(MAX_PARTS) }
    }

    /// A strategy's cancel.
    #[inline(always)]
    pub fn cancel(&mut self, cx: &mut Context, strategy: u8, id: u64, write: &mut dyn Write) -> Result<(), Refusal> {
        let slot = cx.ledger.ids.open_slot(strategy, id).ok_or(Reason::UnknownOrder)?;
        let order = &cx.ledger.orders[slot];
        if !cx.ledger.has_cancels_due()
            && order.rests_quietly()
            && cx.sender.template(order.profile).is_some_and(|it| it.is_logged_on && it.trader == order.trader)
            && cx.can_send_a_cancel()
            && !cx.ledger.streams.partition(order.partition).down
        {
            cancel_by_name(cx, slot, order.trader, write);
        } else {
            cx.ledger.ask_cancel(slot, Cancel::Asked);
            self.send_due(cx);
        }
        Ok(())
    }

    /// Sends the mass cancellations and then the cancels that are due, as far as the throttle allows.
    pub fn send_due(&mut self, cx: &mut Context) {
        if !cx.ledger.masses_due.is_empty() {
            mass::send_due(cx);
        }
        while !cx.ledger.cancels_due.is_empty() && cx.can_send_a_cancel() {
            next_due(&mut cx.ledger).into_iter().for_each(|slot| self.send(cx, slot));
        }
    }

    fn send(&mut self, cx: &mut Context, slot: u32) {
        let LiveOrder { trader, partition, kind, state, .. } = cx.ledger.orders[slot];
        let is_blocked = cx.ledger.streams.partition(partition).down || state.awaits_history();
        let Some(trader) = cx.canceller(trader).filter(|_| !is_blocked) else { return cx.ledger.put_off(slot) };
        if (state.is_answer_lost() || state.failed_cancels() > 0)
            && cx.ledger.requests.can_take_mass()
            && let Some(scope) = fallback(cx, slot).or_else(|| shortcut(cx, slot))
        {
            cx.ledger.orders[slot].state.apply(Fact::MassSentInstead);
            mass::send(cx, SYSTEM, MassRequest::ours(scope, kind == Kind::Quote, trader));
            cx.ledger.put_off(slot);
        } else if kind == Kind::Quote {
            self.send_pull(cx, slot, trader);
        } else {
            cancel_by_name(cx, slot, trader, &mut hold);
        }
    }

    /// Pulls this side, and with it those that follow it in the list and can share its message.
    fn send_pull(&mut self, cx: &mut Context, first: u32, trader: u32) {
        let LiveOrder { product, profile, owner, .. } = cx.ledger.orders[first];
        let command = Command { flags: Flags::QUOTES_ONLY, subject: trader, ..Command::new(Cmd::Cancel, 0) };
        self.pull.clear();
        self.pull.push(Entry { command, msg_seq_num: cx.sender.msg_seq_num(), ..Entry::default() });
        let mut quotes = usize::from(self.add_to_pull(&mut cx.ledger, first));
        while let Some(order) = cx.ledger.cancels_due.front().map(|&slot| &cx.ledger.orders[slot])
            && (order.kind, order.product, order.profile) == (Kind::Quote, product, profile)
        {
            // The two sides of an instrument are one of the message's quotes.
            let is_another = self.pull[1..].iter().all(|entry| entry.command.instrument != order.instrument);
            if is_another && quotes == MassQuote::MAX_QUOTES {
                break;
            }
            let is_added = next_due(&mut cx.ledger).is_some_and(|slot| self.add_to_pull(&mut cx.ledger, slot));
            quotes += usize::from(is_another && is_added);
        }
        if let [head, sides @ ..] = &mut self.pull[..]
            && !sides.is_empty()
        {
            head.command.parts = sides.len() as u8;
            sides.sort_unstable_by_key(|entry| (entry.command.instrument, entry.command.side));
            cx.sender.parts(&mut cx.ledger, SYSTEM, profile, &self.pull, &mut hold);
            cx.ledger.pull_sent(&self.pull);
            cx.ledger.rules.counters(owner).note_cancel(cx.now());
        }
    }

    /// Returns whether the side was added.
    fn add_to_pull(&mut self, ledger: &mut Ledger, slot: u32) -> bool {
        let entry = ledger.orders[slot].entry(Cmd::Cancel, self.pull[0].msg_seq_num);
        let (instrument, side) = (entry.command.instrument, entry.command.side);
        if ledger.is_being_pulled(instrument, side) {
            ledger.put_off(slot);
            return false;
        }
        let is_new = self.pull[1..].iter().all(|it| (it.command.instrument, it.command.side) != (instrument, side));
        self.pull.extend(is_new.then_some(entry));
        is_new
    }
}

/// Takes the first slot off the list, and returns it if its order still needs a cancel of its own.
fn next_due(ledger: &mut Ledger) -> Option<u32> {
    let slot = ledger.cancels_due.pop_front()?;
    ledger.orders.changes[slot as usize].in_cancels_due = false;
    let order = ledger.orders.get(slot)?;
    let is_of_use = order.is_cancellable() || order.kind == Kind::Quote && order.state.is_cancel_pending();
    (order.state.is_cancel_due() && is_of_use).then_some(slot)
}

#[inline(always)]
fn cancel_by_name(cx: &mut Context, slot: u32, trader: u32, write: &mut dyn Write) {
    let order = &cx.ledger.orders[slot];
    let (owner, mut entry) = (order.owner, order.entry(Cmd::Cancel, cx.sender.msg_seq_num()));
    entry.command.subject = trader;
    entry.command.flags.set(Flags::OURS, order.state.cancel() == Cancel::Forced);
    cx.sender.cancel(&mut cx.ledger, slot, &entry, write);
    cx.ledger.cancel_sent(slot, &entry);
    cx.ledger.rules.counters(owner).note_cancel(cx.now());
}

/// The scope of a mass cancellation to send in place of cancels that have failed. It takes what another strategy wants to
/// keep only if nothing else can remove the order.
fn fallback(cx: &Context, slot: u32) -> Option<Scope> {
    let LiveOrder { kind, state, product, instrument, owner, .. } = cx.ledger.orders[slot];
    let quotes = kind == Kind::Quote;
    let has_failed = state.failed_cancels() >= if quotes { 1 } else { 2 };
    if !has_failed || kind == Kind::Single && !state.is_answer_lost() {
        return None;
    }
    let scope = Scope { product: Some(product), instrument: (!quotes).then_some(instrument), ..Scope::ANY };
    let is_bystander = |other: &LiveOrder| {
        other.owner.strategy != owner.strategy && other.state.cancel() == Cancel::No && other.is_within(scope, quotes)
    };
    // After reject 104 the order's ActivityTime may be one that we never saw. A mass cancellation needs none.
    let cannot_be_named = !quotes && cx.ledger.orders.changes[slot as usize].lacks_activity_time;
    let must_go = cx.strategies.is_halted(owner.strategy) && state.failed_cancels() >= MOST_FAILURES_IN_A_HALT;
    (cannot_be_named || must_go || cx.ledger.orders.next(&mut 0, is_bystander).is_none()).then_some(scope)
}

/// The same for a first cancel that would have to guess the order's ActivityTime, if that takes no other order.
fn shortcut(cx: &Context, slot: u32) -> Option<Scope> {
    let LiveOrder { state, product, instrument, serial, flags, .. } = cx.ledger.orders[slot];
    let lacks_time = state.is_answer_lost() && state.is_replacing() && !flags.has(Flags::STANDARD);
    let must_guess = lacks_time && cx.link.interface() == Interface::V2_3 && state.failed_cancels() == 0;
    let scope = Scope { product: Some(product), instrument: Some(instrument), ..Scope::ANY };
    let is_bystander = |other: &LiveOrder| other.serial != serial && other.is_within(scope, false);
    (must_guess && cx.ledger.orders.next(&mut 0, is_bystander).is_none()).then_some(scope)
}
