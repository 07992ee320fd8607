//! Obeys what other threads have set or sent: modes, new limits, and strategies that have gone away.

use std::mem::replace;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use zerocopy::IntoBytes;

use super::{MS, Session, Write};
use crate::event::slot::{Slot, tag};
use crate::event::{Alarm, Mode};
use crate::record::{Mark, SYSTEM, kind};
use crate::risk::ReduceOnly;
use crate::shared::{Adoption, ControlCommand, Recall};

/// A strategy's promise to keep polling.
pub(super) struct Lease {
    span_ns: u64,
    polls: u64,
    /// How many of its requests had been taken at the last look.
    taken: u64,
    /// `None` until the strategy has polled or made a request, and again once the lease has lapsed.
    until_ns: Option<u64>,
}

impl Lease {
    pub fn new(span_ms: u32) -> Self {
        Self { span_ns: u64::from(span_ms) * MS, polls: 0, taken: 0, until_ns: None }
    }

    /// For a strategy whose earlier processes have polled and asked this often.
    pub fn counting_from(self, polls: u64, taken: u64) -> Self {
        Self { polls, taken, ..self }
    }
}

impl Session {
    #[inline]
    pub(super) fn needs_attention(&self) -> bool {
        self.shared.generation() != self.generation
    }

    pub(super) fn attend(&mut self, write: &mut dyn Write) {
        let generation = self.shared.generation();
        // Reduce-only needs counters that come with new rules. Those are posted before the mode is set, so reading the
        // mode first means that they are here by the time it is obeyed.
        self.read_switches();
        while let Ok(control_command) = self.board().control_commands.receiver.try_recv() {
            match control_command {
                ControlCommand::Adopt(adoption) => self.adopt(adoption),
                ControlCommand::Note(text) => self.note(&text),
                ControlCommand::Recall(recall) => self.recall(recall),
            }
        }
        self.obey_protections(write);
        while let Ok(scope) = self.board().sweeps.receiver.try_recv() {
            self.sweep_for_a_peer(scope);
        }
        if self.adopting.take_if(|remaining| remaining.load(Acquire) == 0).is_some() {
            // A loss that is past its new limit has set a switch since they were read.
            return self.attend(write);
        }
        // While anything is unfinished, this stays different, and so is looked at before every command.
        let is_unfinished = self.see_off() || self.adopting.is_some();
        self.generation = if is_unfinished || self.has_ended() { u64::MAX } else { generation };
        if self.shared.stopping.load(Relaxed) {
            self.begin_to_stop();
        }
    }

    fn read_switches(&mut self) {
        let (firm, firm_halts) = self.shared.firm.read();
        self.journal_halt(SYSTEM, firm);
        // A bit for each strategy that has been halted since the last look.
        let mut halted = if replace(&mut self.watch.firm_halts, firm_halts) == firm_halts { 0 } else { u64::MAX };
        for strategy in 0..self.ports.len() {
            let (own, halts) = self.shared.strategies[strategy].switch.read();
            self.journal_halt(strategy as u8, own);
            let (port, desk) = (&mut self.ports[strategy], &self.shared.strategies[strategy]);
            halted |= u64::from(replace(&mut port.halts, halts) != halts) << strategy;
            port.reduce_only = match (firm == Mode::ReduceOnly, own == Mode::ReduceOnly) {
                (false, false) => ReduceOnly::No,
                (true, false) => ReduceOnly::Firm,
                (false, true) => ReduceOnly::Strategy,
                (true, true) => ReduceOnly::Both,
            };
            let (mode, switch) = if own as u8 > firm as u8 { (own, &desk.switch) } else { (firm, &self.shared.firm) };
            if replace(&mut port.mode, mode) != mode {
                let event = Slot::coded(tag::MODE, 0, mode as u8);
                self.ledger.out.tell(strategy as u8, switch.cause().map_or(event, |cause| event.with_refusal(cause)));
            }
        }
        if halted != 0 {
            self.declared.withdraw(|wish| halted >> wish.strategy & 1 == 1);
            self.sweep(None, |order| order.is_of(halted));
            self.watch_the_kill(halted);
        }
    }

    /// A halt is saved only after it has taken hold. With this in the journal first, one that has shown outlives `kill -9`.
    fn journal_halt(&mut self, whose: u8, mode: Mode) {
        let is_halted = mode == Mode::Halted;
        if (self.watch.halted >> whose & 1 == 1) != is_halted {
            self.watch.halted ^= 1 << whose;
            let mark = Mark { what: if is_halted { Mark::HALTED } else { Mark::HALT_LIFTED }, subject: 0 };
            self.ledger.out.record(kind::MARK, whose, [mark.as_bytes()]);
        }
    }

    /// Sweeps for each strategy that has dropped its router, once its last request has been taken and before the first
    /// of its next router. Returns whether one still has such requests in its ring.
    fn see_off(&mut self) -> bool {
        let (mut departed, mut is_leaving) = (0, false);
        for (strategy, port) in self.ports.iter_mut().enumerate() {
            let left_after = port.lane.left_after.load(Acquire);
            if port.taken < left_after {
                is_leaving = true;
            } else if replace(&mut port.left_after, left_after) != left_after {
                departed |= 1 << strategy;
            }
        }
        if departed != 0 {
            self.sweep_transient(departed);
        }
        is_leaving
    }

    /// Cancels the quotes and non-persistent orders of these strategies, as the exchange would if they were a session.
    fn sweep_transient(&mut self, strategies: u64) {
        self.declared.withdraw(|wish| strategies >> wish.strategy & 1 == 1);
        self.sweep(None, |order| order.is_of(strategies) && !order.is_persistent());
    }

    fn recall(&mut self, Recall { strategy, id, instrument }: Recall) {
        if instrument.and_then(|it| it.segment()).is_some_and(|segment| segment != self.settings.segment) {
            return;
        }
        let instrument = instrument.map(|it| it.get());
        let is_wanted = |whose: u8, its_id: u64, traded: u64| {
            strategy.is_none_or(|it| it == whose)
                && id.is_none_or(|it| it == its_id)
                && instrument.is_none_or(|it| it == traded)
        };
        // A declared quote would otherwise be sent again.
        self.declared.withdraw(|wish| is_wanted(wish.strategy, 0, wish.instrument));
        self.sweep(instrument, |order| is_wanted(order.owner.strategy, order.id, order.instrument));
    }

    pub(super) fn check_leases(&mut self) {
        for strategy in 0..self.ports.len() {
            let (now, taken) = (self.now(), self.ports[strategy].taken);
            let Some(lease) = &mut self.ports[strategy].lease else { continue };
            let polls = self.shared.strategies[strategy].polls.load(Relaxed);
            // A request does not renew a lease, but starts one, or its order would rest unwatched.
            let is_unwatched = replace(&mut lease.taken, taken) != taken && lease.until_ns.is_none();
            if replace(&mut lease.polls, polls) != polls || is_unwatched {
                lease.until_ns = Some(now + lease.span_ns);
            } else if lease.until_ns.take_if(|until_ns| now >= *until_ns).is_some() {
                self.ledger.out.tell(strategy as u8, Slot::alarm(Alarm::LeaseLapsed));
                self.sweep_transient(1 << strategy);
            }
        }
    }

    fn adopt(&mut self, adoption: Adoption) {
        self.note(&adoption.note);
        // Whoever sent the new rules keeps the old ones a while, so that this thread is not the one to free them.
        drop(self.ledger.adopt(adoption.rules, adoption.resting));
        self.add_listed_partitions();
        if adoption.remaining.fetch_sub(1, AcqRel) == 2 {
            self.ledger.rules.loss_trips().for_each(|trip| self.shared.trip(trip));
            adoption.remaining.store(0, Release);
            self.shared.call_attention();
        }
        self.adopting = Some(adoption.remaining);
    }

    fn note(&mut self, text: &str) {
        let mut rest = text;
        while !rest.is_empty() {
            let (piece, more) = rest.split_at(rest.floor_char_boundary(32 * 1024));
            self.ledger.out.record(kind::NOTE, SYSTEM, [piece.as_bytes()]);
            rest = more;
        }
    }
}
