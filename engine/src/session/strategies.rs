//! The session's end of each strategy's rings, and what it last saw of that strategy: its mode, its lease, and whether
//! it has gone away.
//!
//! A set of strategies is a `u64` with a bit for each.

use std::mem::replace;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use boltline_rings::Consumer;
use zerocopy::IntoBytes;

use super::MS;
use crate::channel::SharedChannel;
use crate::command::Command;
use crate::config::Config;
use crate::event::slot::{Slot, tag};
use crate::event::{Alarm, Mode};
use crate::ledger::Publisher;
use crate::record::{Mark, SYSTEM, kind};
use crate::risk::ReduceOnly;
use crate::shared::{Reading, Shared};

struct Port {
    commands: Consumer<Command>,
    channel: Arc<SharedChannel>,
    taken: u64,
    mode: Mode,
    reduce_only: ReduceOnly,
    halts: u32,
    /// The last of the channel's `left_after` that has been acted on.
    left_after: u64,
    lease: Option<Lease>,
    /// How many more refusals it may have. Each is journalled, so at 0 its ring is left alone until a tick allows more.
    refusals_left: u32,
    /// The number of its latest `Ready` event.
    ready_seq: u32,
}

impl Port {
    #[inline(always)]
    fn has_command(&self) -> bool {
        !self.commands.is_empty() && self.refusals_left > 0
    }
}

/// A strategy's promise to keep polling.
struct Lease {
    span_ns: u64,
    /// How often it had polled, and how many of its requests had been taken, at the last look.
    polls: u64,
    taken: u64,
    /// `None` until the strategy has polled or made a request, and again once the lease has lapsed.
    until_ns: Option<u64>,
}

impl Lease {
    fn new(span_ms: u32, polls: u64, taken: u64) -> Self {
        Self { span_ns: u64::from(span_ms) * MS, polls, taken, until_ns: None }
    }

    /// Says so once.
    fn has_lapsed(&mut self, polls: u64, taken: u64, now_ns: u64) -> bool {
        // A request does not renew a lease, but starts one, or its order would rest unwatched.
        let is_unwatched = replace(&mut self.taken, taken) != taken && self.until_ns.is_none();
        if replace(&mut self.polls, polls) != polls || is_unwatched {
            self.until_ns = Some(now_ns + self.span_ns);
            return false;
        }
        self.until_ns.take_if(|until_ns| now_ns >= *until_ns).is_some()
    }
}

pub(crate) struct Strategies {
    ports: Vec<Port>,
    firm_halts: u32,
    /// Those that the journal has as halted, and as reduce-only, with the system owner's bit for the firm. The first
    /// two are imposed modes, and the others were set by strategies.
    journalled: [u64; 4],
}

impl Strategies {
    pub fn new(config: &Config, rings: Vec<Consumer<Command>>, channels: &[Arc<SharedChannel>]) -> Self {
        let ports =
            rings.into_iter().zip(channels).zip(&config.strategies).map(|((commands, channel), strategy)| Port {
                commands,
                channel: channel.clone(),
                taken: 0,
                mode: Mode::Active,
                reduce_only: ReduceOnly::No,
                halts: 0,
                left_after: 0,
                lease: strategy.lease_ms.map(|span_ms| Lease::new(span_ms, 0, 0)),
                refusals_left: 1,
                ready_seq: 0,
            });
        Self { ports: ports.collect(), firm_halts: 0, journalled: [0; 4] }
    }

    #[inline(always)]
    pub fn count(&self) -> u8 {
        self.ports.len() as u8
    }

    #[inline(always)]
    fn port(&mut self, strategy: u8) -> &mut Port {
        &mut self.ports[usize::from(strategy)]
    }

    /// What belongs to no strategy counts as halted.
    #[inline(always)]
    pub fn is_halted(&self, strategy: u8) -> bool {
        self.ports.get(usize::from(strategy)).is_none_or(|port| port.mode == Mode::Halted)
    }

    pub fn halted(&self) -> u64 {
        (0..self.count()).fold(0, |set, strategy| set | u64::from(self.is_halted(strategy)) << strategy)
    }

    /// Whether the firm or any strategy is halted.
    pub fn has_a_halt(&self) -> bool {
        self.journalled[0] | self.journalled[2] != 0
    }

    #[inline(always)]
    pub fn reduce_only(&self, strategy: u8) -> ReduceOnly {
        self.ports[usize::from(strategy)].reduce_only
    }

    /// Whether a strategy that has read its events up to `seq` has heard the latest `Ready`.
    pub fn has_heard_ready(&self, strategy: u8, seq: u32) -> bool {
        seq >= self.ports[usize::from(strategy)].ready_seq
    }

    pub fn tell_ready(&mut self, strategy: u8, out: &mut Publisher) {
        out.tell(strategy, Slot::new(tag::READY, 0));
        self.port(strategy).ready_seq = out.last_seq(strategy);
    }

    #[inline(always)]
    pub fn has_command(&self, strategy: u8) -> bool {
        self.ports[usize::from(strategy)].has_command()
    }

    #[inline(always)]
    pub fn has_commands(&self) -> bool {
        self.ports.iter().any(Port::has_command)
    }

    /// Unlike [`has_commands`](Self::has_commands), this sees the rings that are being left alone.
    pub fn are_rings_empty(&self) -> bool {
        self.ports.iter().all(|port| port.commands.is_empty())
    }

    /// The strategy's next command. If it has legs or sides, they are left in `parts`.
    #[inline(always)]
    pub fn pop(&mut self, strategy: u8, parts: &mut Vec<Command>) -> Option<Command> {
        let commands = &mut self.port(strategy).commands;
        let command = commands.pop()?;
        if command.parts > 0 {
            parts.clear();
            commands.read_batch(command.parts.into(), |part| parts.push(*part));
        }
        Some(command)
    }

    #[inline(always)]
    pub fn count_taken(&mut self, strategy: u8) {
        self.port(strategy).taken += 1;
    }

    pub fn count_refusal(&mut self, strategy: u8) {
        if let Some(port) = self.ports.get_mut(usize::from(strategy)) {
            port.refusals_left = port.refusals_left.saturating_sub(1);
        }
    }

    pub fn allow_refusals(&mut self, count: u32) {
        self.ports.iter_mut().for_each(|port| port.refusals_left = count);
    }

    /// Shows each router its room in the throttle and its count of quoted sides, which `figures` gives.
    #[inline(always)]
    pub fn publish(&self, figures: impl Fn(u8) -> (u32, u32)) {
        for (strategy, port) in (0..).zip(&self.ports) {
            let (room, quoted_sides) = figures(strategy);
            port.channel.room.store(room, Relaxed);
            port.channel.quoted_sides.store(quoted_sides, Relaxed);
            port.channel.taken.store(port.taken, Release);
        }
    }

    /// Takes up the modes that other threads have set. Returns the strategies that have been halted since the last look.
    pub fn read_switches(&mut self, shared: &Shared, out: &mut Publisher) -> u64 {
        let reading = shared.firm.read();
        self.journal_mode(SYSTEM, reading, out);
        let (firm, firm_halts) = (reading.mode(), reading.halts);
        let mut halted = if replace(&mut self.firm_halts, firm_halts) == firm_halts { 0 } else { u64::MAX };
        for strategy in 0..self.count() {
            let own_switch = shared.switch(Some(strategy));
            let reading = own_switch.read();
            self.journal_mode(strategy, reading, out);
            let (own, halts) = (reading.mode(), reading.halts);
            let port = self.port(strategy);
            halted |= u64::from(replace(&mut port.halts, halts) != halts) << strategy;
            port.reduce_only = match (firm == Mode::ReduceOnly, own == Mode::ReduceOnly) {
                (false, false) => ReduceOnly::No,
                (true, false) => ReduceOnly::Firm,
                (false, true) => ReduceOnly::Strategy,
                (true, true) => ReduceOnly::Both,
            };
            let (mode, switch) = if own as u8 > firm as u8 { (own, own_switch) } else { (firm, &shared.firm) };
            if replace(&mut port.mode, mode) != mode {
                let event = Slot::coded(tag::MODE, 0, mode as u8);
                out.tell(strategy, switch.cause().map_or(event, |cause| event.with_refusal(cause)));
            }
        }
        halted
    }

    /// A stricter mode is saved only after it has taken hold. With this in the journal first, one that has shown outlives
    /// `kill -9`.
    fn journal_mode(&mut self, whose: u8, Reading { imposed, held, .. }: Reading, out: &mut Publisher) {
        let marks = [
            (imposed == Mode::Halted, Mark::HALTED, Mark::HALT_LIFTED, 0),
            (imposed == Mode::ReduceOnly, Mark::REDUCE_ONLY, Mark::REDUCE_ONLY_LIFTED, 0),
            (held == Mode::Halted, Mark::HALTED, Mark::HALT_LIFTED, Mark::BY_STRATEGY),
            (held == Mode::ReduceOnly, Mark::REDUCE_ONLY, Mark::REDUCE_ONLY_LIFTED, Mark::BY_STRATEGY),
        ];
        // The new mode is marked before the old one is lifted, so that no place in the journal has neither.
        for is_set in [true, false] {
            for (journalled, (is_in_force, set, lifted, subject)) in self.journalled.iter_mut().zip(marks) {
                if is_in_force == is_set && (*journalled >> whose & 1 == 1) != is_set {
                    *journalled ^= 1 << whose;
                    out.record(
                        kind::MARK,
                        whose,
                        [Mark { what: if is_set { set } else { lifted }, subject }.as_bytes()],
                    );
                }
            }
        }
    }

    /// The strategies that have dropped their routers, each once its last request has been taken and before the first
    /// of its next router. With them comes whether one still has such requests in its ring.
    pub fn take_departed(&mut self) -> (u64, bool) {
        let (mut departed, mut is_leaving) = (0, false);
        for (strategy, port) in self.ports.iter_mut().enumerate() {
            let left_after = port.channel.left_after.load(Acquire);
            if port.taken < left_after {
                is_leaving = true;
            } else if replace(&mut port.left_after, left_after) != left_after {
                departed |= 1 << strategy;
            }
        }
        (departed, is_leaving)
    }

    /// Gives the strategy a new lease, or none. Its earlier processes may have polled and made requests.
    pub fn set_lease(&mut self, strategy: u8, span_ms: Option<u32>, shared: &Shared) {
        let (port, polls) = (self.port(strategy), shared.strategies[usize::from(strategy)].polls.load(Relaxed));
        port.lease = span_ms.map(|span_ms| Lease::new(span_ms, polls, port.taken));
    }

    /// Alarms the strategies whose leases have just lapsed, and returns them.
    pub fn take_lapsed(&mut self, shared: &Shared, out: &mut Publisher) -> u64 {
        let mut lapsed = 0;
        for (strategy, port) in self.ports.iter_mut().enumerate() {
            if let Some(lease) = &mut port.lease
                && lease.has_lapsed(shared.strategies[strategy].polls.load(Relaxed), port.taken, out.now_ns)
            {
                out.tell(strategy as u8, Slot::alarm(Alarm::LeaseLapsed));
                lapsed |= 1 << strategy;
            }
        }
        lapsed
    }
}
