//! Takes commands from the strategies, in turn, and answers those that go no further.

use std::sync::atomic::Ordering::Release;

use boltline_market::{InstrumentId, Price, Qty};
use multiversion::multiversion;
use zerocopy::IntoBytes;

use super::{MS, Session, Write, hold};
use crate::command::{Cmd, Command, Flags, NO_PRICE};
use crate::event::slot::{Slot, tag};
use crate::ledger::{Kind, Order};
use crate::record::{Timing, kind};
use crate::refusal::Refusal;
use crate::rule::Rule;
use crate::status::{Listed, OpenOrder};

/// The most requests taken from one strategy before the others, and the socket, have their turn.
const TURN: usize = 32;
/// The most refusals that one strategy gets in a tick of a millisecond. Each is journalled, so without a bound a flood
/// of bad orders would fill the journal and stop everyone's.
const REFUSALS_A_TICK: u32 = 256;

impl Session {
    #[inline]
    pub fn has_commands(&self) -> bool {
        self.ports.iter().any(|port| port.refusals < REFUSALS_A_TICK && !port.commands.is_empty())
    }

    /// Deals with what waits in the rings. `write` is offered the last request, with all before it. Returns whether there
    /// was anything.
    #[inline]
    pub fn take_commands(&mut self, write: &mut dyn Write) -> bool {
        let mut any = false;
        for strategy in 0..self.ports.len() {
            if !self.ports[strategy].commands.is_empty() {
                any |= self.take_turn(strategy, write);
            }
        }
        any
    }

    #[inline(always)]
    fn take_turn(&mut self, strategy: usize, write: &mut dyn Write) -> bool {
        let taken = self.ports[strategy].taken;
        for _ in 0..TURN {
            let is_spent = self.ports[strategy].refusals >= REFUSALS_A_TICK && !self.has_ended();
            // The switches are read after the command is seen, so a kill that came before it is obeyed.
            if is_spent || self.ports[strategy].commands.is_empty() || !self.can_take() && !self.has_ended() {
                break;
            }
            let commands = &mut self.ports[strategy].commands;
            let Some(command) = commands.pop() else { break };
            if command.parts > 0 {
                self.parts.clear();
                commands.read_batch(command.parts.into(), |part| self.parts.push(*part));
            }
            if !self.has_unsent() && command.is_timed() {
                // The call may have come after the clock was read for this turn.
                self.ring_ns = (self.now() as u32).wrapping_sub(command.subject).cast_signed().max(0).cast_unsigned();
            }
            let is_last = !self.has_commands();
            let held = &mut hold;
            carry_out(self, strategy as u8, &command, if is_last { write } else { held });
            self.ports[strategy].taken += 1;
            if !self.has_unsent() {
                self.ring_ns = Timing::NO_RING;
            }
        }
        self.ports[strategy].taken != taken
    }

    /// Gets ready for a command: obeys the switches, and sends the cancels that are due ahead of it. False for the
    /// moment in which the sessions are changing to new limits, and once the session has ended.
    #[inline]
    pub fn can_take(&mut self) -> bool {
        if self.ledger.has_work | self.needs_attention() {
            self.work_now(false, &mut hold);
            return self.adopting.is_none() && !self.has_ended();
        }
        true
    }

    /// Frees the throttle slots whose time has come, and gives them first to whatever is waiting.
    pub fn catch_up(&mut self) {
        self.work_now(false, &mut hold);
    }

    /// Sets the legs or sides of the next command.
    pub fn set_parts(&mut self, parts: &[Command]) {
        self.parts.clear();
        self.parts.extend_from_slice(parts);
    }

    /// Carries out one request, after [`can_take`](Self::can_take).
    #[inline(always)]
    pub fn command(&mut self, strategy: u8, command: &Command, write: &mut impl Write) {
        self.dispatch(strategy, command, write);
        self.ports[usize::from(strategy)].taken += 1;
    }

    #[inline(always)]
    fn dispatch(&mut self, strategy: u8, command: &Command, write: &mut impl Write) {
        if command.cmd == Cmd::New as u8 {
            if let Err(refusal) = self.place(strategy, command, write) {
                self.refuse_command(strategy, command, Cmd::New, refusal);
            }
        } else if command.cmd == Cmd::Cancel as u8 {
            cancel(self, strategy, command, write);
        } else if command.cmd == Cmd::Replace as u8 {
            replace(self, strategy, command, write);
        } else {
            self.other_command(strategy, command, write);
        }
    }

    /// Takes a recent order along the path of a command from a ring, if that has been idle for a while.
    #[inline]
    pub fn keep_warm(&mut self) {
        if self.is_rehearsal_due()
            && self.can_take()
            && let Some((strategy, order)) = self.rehearsal()
        {
            carry_out(self, strategy, &order, &mut hold);
        }
    }

    #[inline(never)]
    fn other_command(&mut self, strategy: u8, command: &Command, write: &mut dyn Write) {
        let cmd = command.cmd();
        let outcome = match cmd {
            Some(Cmd::MultiLeg | Cmd::Quote) => return place_parts(self, strategy, command, write),
            Some(Cmd::Declare) => return self.declare(strategy, command),
            Some(Cmd::CancelAll) => return self.cancel_all(strategy, command),
            Some(Cmd::MassCancel) => self.mass_cancel(strategy, command),
            Some(Cmd::Status) => return self.snapshot(strategy, command.id),
            Some(cmd) => self.ask_service(strategy, cmd, command),
            None => {
                let (cmd, refusal) = command.refusal().unwrap_or((Cmd::New, Rule::Malformed.into()));
                if cmd == Cmd::Declare {
                    return self.refuse_quote(strategy, command.instrument, refusal);
                }
                return self.refuse(strategy, command.id, cmd, refusal);
            }
        };
        if let Err(refusal) = outcome {
            self.refuse_command(strategy, command, cmd.unwrap_or(Cmd::New), refusal);
        }
    }

    #[cold]
    pub(super) fn refuse(&mut self, strategy: u8, id: u64, cmd: Cmd, refusal: Refusal) {
        self.tell_refusal(strategy, Slot::coded(tag::REFUSED, id, cmd as u8).with_refusal(refusal));
    }

    /// Refuses a command that has only just been taken, and journals what it asked for. A rehearsal leaves no trace.
    #[cold]
    pub(super) fn refuse_command(&mut self, strategy: u8, command: &Command, cmd: Cmd, refusal: Refusal) {
        if command.flags.has(Flags::WARM_UP) {
            return;
        }
        let parts = self.parts.get(..usize::from(command.parts)).unwrap_or_default();
        self.ledger.out.record(kind::REFUSED, strategy, [command.as_bytes(), parts.as_bytes()]);
        self.refuse(strategy, command.id, cmd, refusal);
    }

    pub(super) fn tell_refusal(&mut self, strategy: u8, event: Slot) {
        self.ledger.out.tell(strategy, event);
        if let Some(port) = self.ports.get_mut(usize::from(strategy)) {
            port.refusals = port.refusals.saturating_add(1);
            self.next_tick_ns = self.next_tick_ns.min(self.ledger.out.now_ns + MS);
        }
    }

    fn snapshot(&mut self, strategy: u8, id: u64) {
        let lane = &self.ports[usize::from(strategy)].lane;
        // The router holds the lock only between requests.
        let Ok(mut snapshot) = lane.snapshot.try_lock() else { return };
        let orders = self.ledger.orders.iter().map(|(_, order)| order).filter(|order| order.owner.strategy == strategy);
        let orders = orders.filter_map(|order| self.describe(order));
        let holdings = self.ledger.holdings.iter().map(|it| (it.instrument, it.net(), it.owner.strategy == strategy));
        snapshot.needed = (refill(&mut snapshot.orders, orders), refill(&mut snapshot.holdings, holdings));
        snapshot.seq = self.ledger.out.last_seq(strategy);
        drop(snapshot);
        lane.answered.store(id, Release);
        self.ledger.out.told |= 1 << strategy;
    }

    #[cold]
    pub(super) fn take_census(&self) {
        let census = &self.board().census;
        // If it is being read, the next tick will do.
        let Ok(mut rows) = census.rows.try_lock() else { return };
        let list = |(_, it): (_, &Order)| {
            Some(Listed { strategy: it.owner.strategy, order_id: it.order_id, order: self.describe(it)? })
        };
        let orders = self.ledger.orders.iter().filter_map(list).take(rows.orders_wanted);
        refill(&mut rows.orders, orders);
        let holdings = self.ledger.holdings.iter().map(|it| (it.instrument, it.net())).filter(|(_, net)| *net != 0);
        rows.holdings_needed = refill(&mut rows.holdings, holdings);
        census.is_wanted.store(false, Release);
    }

    /// `None` for a side of a quote that offers nothing.
    fn describe(&self, order: &Order) -> Option<OpenOrder> {
        (order.kind != Kind::Quote || order.leaves() > 0).then(|| OpenOrder {
            id: order.id,
            instrument: InstrumentId::new(order.instrument).in_segment(self.settings.segment),
            side: order.direction(),
            qty: Qty::new(order.terms.qty.into()),
            leaves: Qty::new(order.leaves().into()),
            price: (order.terms.price != NO_PRICE).then_some(Price::from_raw(order.terms.price)),
            accepted: order.state.accepted,
            persistent: order.is_persistent(),
            quote: order.kind == Kind::Quote,
        })
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn carry_out(session: &mut Session, strategy: u8, command: &Command, mut write: &mut dyn Write) {
    session.dispatch(strategy, command, &mut write);
}

// These are compiled twice, as their callers are. Inlined there, they would crowd the registers of a new order.

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn replace(session: &mut Session, strategy: u8, command: &Command, write: &mut dyn Write) {
    session.replace(strategy, command, write);
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn cancel(session: &mut Session, strategy: u8, command: &Command, write: &mut dyn Write) {
    if let Err(refusal) = session.cancel(strategy, command.id, write) {
        session.refuse_command(strategy, command, Cmd::Cancel, refusal);
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn place_parts(session: &mut Session, strategy: u8, command: &Command, write: &mut dyn Write) {
    let cmd = if command.cmd == Cmd::Quote as u8 { Cmd::Quote } else { Cmd::MultiLeg };
    if let Err(refusal) = session.place_parts(strategy, cmd, command, write) {
        session.refuse_command(strategy, command, cmd, refusal);
    }
}

/// Fills `vec` as far as it can be without allocating, and returns how many items there were.
fn refill<T>(vec: &mut Vec<T>, mut items: impl Iterator<Item = T>) -> usize {
    vec.clear();
    let room = vec.capacity();
    vec.extend(items.by_ref().take(room));
    vec.len() + items.count()
}
