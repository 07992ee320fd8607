//! What every part of a session works with, and the gate that each request passes first.

use std::sync::Arc;

use boltline_market::Segment;
use boltline_rings::Consumer;
use zerocopy::IntoBytes;

use super::admin::{Admin, Line};
use super::backlog::Backlog;
use super::day::Clocks;
use super::link::Link;
use super::sender::Sender;
use super::strategies::Strategies;
use super::{MS, require, valuations};
use crate::command::{Cmd, Command, Flags};
use crate::config::Config;
use crate::event::slot::{Detail, Slot, tag};
use crate::ledger::{Fills, Ledger};
use crate::record::kind;
use crate::refusal::{Reason, Refusal};
use crate::risk::Owner;
use crate::rule::Rule;
use crate::shared::{Shared, SharedSession};

pub(crate) struct Context {
    pub ledger: Ledger,
    pub sender: Sender,
    pub link: Link,
    pub admin: Admin,
    pub strategies: Strategies,
    pub backlog: Backlog,
    pub clocks: Clocks,
    pub shared: Arc<Shared>,
    pub segment: Segment,
    /// The order in hand is an operator's, which no halt refuses.
    pub is_flattening: bool,
    /// When the timers must next run.
    pub next_tick_ns: u64,
    /// The session's place in the configuration.
    index: usize,
}

impl Context {
    pub fn new(
        config: &Config,
        index: usize,
        shared: Arc<Shared>,
        mut ledger: Ledger,
        rings: Vec<Consumer<Command>>,
    ) -> Self {
        let (settings, own) = (&config.sessions[index], &shared.sessions[index]);
        ledger.fills = Fills::new(shared.armed_on_fills.clone());
        Self {
            sender: Sender::new(config, settings, ledger.accounts.profiles()),
            link: Link::new(config, settings, ledger.out.now_ns),
            admin: Admin::new(settings, own),
            strategies: Strategies::new(config, rings, &own.channels),
            backlog: Backlog::default(),
            clocks: Clocks::default(),
            segment: settings.segment,
            is_flattening: false,
            next_tick_ns: 0,
            ledger,
            shared,
            index,
        }
    }

    #[inline(always)]
    pub fn now(&self) -> u64 {
        self.ledger.out.now_ns
    }

    /// What other threads see of this session.
    #[inline(always)]
    pub fn shared_session(&self) -> &SharedSession {
        &self.shared.sessions[self.index]
    }

    /// The session's place in the configuration.
    #[inline(always)]
    pub fn index(&self) -> usize {
        self.index
    }

    /// An id for an operator's order. It is far above any that a strategy counts up to, and a JSON reader's float can hold it.
    pub fn operators_id(&self) -> u64 {
        1 << 52 | (self.index as u64) << 32 | self.ledger.ids.len() as u64
    }

    /// The admin requests, and what they go out through.
    pub fn admin(&mut self) -> (&mut Admin, Line<'_>) {
        (&mut self.admin, Line { link: &mut self.link, sender: &mut self.sender, ledger: &mut self.ledger })
    }

    /// Looks at the journal's writer afresh.
    pub fn measure_backlog(&mut self) -> &Backlog {
        self.backlog.measure(&mut self.ledger.out, &self.shared.sessions[self.index]);
        if self.backlog.is_failing() {
            self.tick_by(self.now() + MS);
        }
        &self.backlog
    }

    /// Has the timers run no later than this.
    pub fn tick_by(&mut self, time_ns: u64) {
        self.next_tick_ns = self.next_tick_ns.min(time_ns);
    }

    /// Whether the strategy may add to its risk at all.
    #[inline(always)]
    pub fn check_open(&mut self, strategy: u8) -> Result<(), Refusal> {
        require(!self.strategies.is_halted(strategy), Reason::Halted)?;
        require(self.link.is_ready(), Reason::NotReady)?;
        require(self.ledger.out.is_recording(), Reason::Journal)?;
        require(self.ledger.out.is_read(strategy), Reason::Backlog)
    }

    /// Checks a new request's id and profile. Returns whose it is, and which trader sends it.
    #[inline(always)]
    pub fn check_sender(&mut self, strategy: u8, command: &Command) -> Result<(Owner, u32), Refusal> {
        require(command.id != 0, Rule::IdZero)?;
        require(!self.ledger.ids.is_used(strategy, command.id), Reason::DuplicateId)?;
        require(self.ledger.accounts.is_configured(command.profile), Rule::UnknownProfile)?;
        self.check_profile(strategy, command.profile)
    }

    #[inline(always)]
    pub fn check_profile(&self, strategy: u8, profile: u8) -> Result<(Owner, u32), Refusal> {
        let template = self.sender.template(profile).ok_or(Rule::UnknownProfile)?;
        require(template.is_logged_on, Rule::TraderLoggedOut)?;
        Ok((Owner { strategy, client: template.client }, template.trader))
    }

    #[inline(always)]
    pub fn check_throttle(&mut self, strategy: u8) -> Result<(), Refusal> {
        require(self.sender.throttle.takes_order(strategy) || self.has_room_by_now(strategy), Reason::Throttle)?;
        require(self.sender.takes_orders(&self.ledger), Reason::Capacity)
    }

    /// Slots are freed on the timer, so some may be overdue. Whatever is already waiting has the first claim to them.
    #[cold]
    fn has_room_by_now(&mut self, strategy: u8) -> bool {
        if !self.ledger.has_cancels_due() && !self.admin.is_waiting() {
            self.sender.throttle.expire(self.ledger.out.now_ns);
        }
        self.sender.throttle.takes_order(strategy)
    }

    #[inline(always)]
    pub fn can_send_a_cancel(&self) -> bool {
        self.link.is_up() && self.sender.takes_cancel(&self.ledger)
    }

    /// The trader who can cancel what trader `id` entered, once logged on.
    #[inline]
    pub fn canceller(&mut self, id: u32) -> Option<u32> {
        self.admin.canceller(&mut self.ledger, id)
    }

    #[cold]
    pub fn warn(&mut self, owner: Owner, id: u64, warning: Refusal) {
        let event = Slot::new(tag::WARNING, id).with_refusal(warning);
        self.ledger.out.emit_in_detail(owner.strategy, event, &Detail::of(owner.client));
    }

    /// Refuses what is no client's.
    #[cold]
    pub fn refuse(&mut self, strategy: u8, id: u64, cmd: Cmd, refusal: Refusal) {
        self.tell_refusal(strategy, Slot::coded(tag::REFUSED, id, cmd as u8).with_refusal(refusal));
    }

    #[cold]
    pub fn refuse_for(&mut self, strategy: u8, whose: Detail, (id, cmd): (u64, Cmd), refusal: Refusal) {
        self.ledger.out.emit_in_detail(
            strategy,
            Slot::coded(tag::REFUSED, id, cmd as u8).with_refusal(refusal),
            &whose,
        );
        self.count_refusal(strategy);
    }

    fn whose(&self, strategy: u8, command: &Command, parts: &[Command]) -> Detail {
        match (command.cmd(), parts.first().and_then(Command::client)) {
            (Some(Cmd::New), Some(code)) => Detail { client: code.to_bytes(), ..Detail::default() },
            (Some(Cmd::New | Cmd::MultiLeg | Cmd::Quote), _) => {
                Detail::of(self.ledger.accounts.client_of(command.profile))
            }
            (Some(Cmd::Replace), _) => {
                let slot = self.ledger.ids.open_slot(strategy, command.id);
                slot.map(|slot| Detail::of(self.ledger.orders[slot].owner.client)).unwrap_or_default()
            }
            _ => Detail::default(),
        }
    }

    /// Refuses a command that has only just been taken, and journals what it asked for. A rehearsal leaves no trace.
    #[cold]
    pub fn refuse_command(&mut self, strategy: u8, command: &Command, parts: &[Command], refusal: Refusal) {
        if !command.flags.has(Flags::WARM_UP) {
            self.record_refused(strategy, command, parts);
            let whose = self.whose(strategy, command, parts);
            self.refuse_for(strategy, whose, (command.id, command.cmd().unwrap_or(Cmd::New)), refusal);
        }
    }

    /// Journals what a refused command asked for, and the prices that it was judged by.
    pub fn record_refused(&mut self, strategy: u8, command: &Command, parts: &[Command]) {
        for named in std::iter::once(command).chain(parts) {
            let index = self.ledger.rules.instruments().index_of(self.segment, named.instrument);
            index.into_iter().for_each(|index| valuations::record_of(&mut self.ledger, index));
        }
        self.ledger.out.record(kind::REFUSED, strategy, [command.as_bytes(), parts.as_bytes()]);
    }

    /// Refuses a declared quote.
    pub fn refuse_quote(&mut self, strategy: u8, instrument: u64, refusal: Refusal) {
        self.tell_refusal(strategy, Slot { instrument, ..Slot::new(tag::QUOTE_REFUSED, 0) }.with_refusal(refusal));
    }

    fn tell_refusal(&mut self, strategy: u8, event: Slot) {
        self.ledger.out.tell(strategy, event);
        self.count_refusal(strategy);
    }

    fn count_refusal(&mut self, strategy: u8) {
        self.strategies.count_refusal(strategy);
        self.tick_by(self.now() + MS);
    }
}
