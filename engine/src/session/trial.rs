//! Puts a recorded day's requests to the checks again, under other limits.
//!
//! The sessions here have no journal and no connection. Their ledgers follow the facts of the real day, and each request
//! is tried just before its fact is applied. What it reserved is given back, whatever the verdict.

use std::sync::Arc;

use boltline_journal::Record;
use boltline_rings::ring;
use zerocopy::FromBytes;

use super::context::Context;
use super::entry::{MultiPart, Single, locate};
use super::{Replay, require};
use crate::client::Client;
use crate::command::{Cmd, Command, Flags};
use crate::config::Config;
use crate::event::Mode;
use crate::event::slot::{Slot, tag};
use crate::ledger::{Ledger, NONE};
use crate::record::{Entry, Mark, NOBODY, SYSTEM, Started, kind};
use crate::refusal::{Reason, Refusal, Scope};
use crate::risk::{Exposure, Owner, Resting, Rules, Setup, Valuation};
use crate::shared::Shared;

/// A request that has been tried.
pub(crate) struct Ruling {
    pub strategy: u8,
    pub cmd: Cmd,
    /// The command, then its parts.
    pub commands: Vec<Command>,
    /// The refusal on the day, and under the other limits.
    pub then: Option<Refusal>,
    pub now: Option<Refusal>,
}

pub(crate) struct Trial<'a> {
    config: &'a Config,
    /// Its switches hold the halts that the other limits would have made.
    shared: Arc<Shared>,
    /// By session.
    sessions: Vec<TrialSession>,
    has_rules: bool,
}

struct TrialSession {
    checker: Checker,
    replay: Replay,
    /// By strategy: its mode on the real day, and the limit that halted it.
    modes: Vec<(Mode, Option<Refusal>)>,
    /// The real day's latest halt was only a strategy's, so its end lifts nothing that a limit has set.
    is_halted_by_strategy: bool,
    /// The command that the next event refuses, then its parts.
    refused: Vec<Command>,
    /// The journal does not say when the feed was stale.
    has_feed: bool,
}

impl<'a> Trial<'a> {
    pub fn new(config: &'a Config) -> Self {
        let shared = Arc::new(Shared::new(config, Arc::new(Rules::unlimited(config.instruments.clone())), None));
        let session = |index| {
            let rings = config.strategies.iter().map(|_| ring(1).1).collect();
            let mut cx = Context::new(config, index, shared.clone(), Ledger::new(config, index), rings);
            // What the connection allowed is no limit, so nothing is held against a request for it.
            cx.link.assume_lf();
            cx.sender.set_logged_on(None, true);
            let checker = Checker { cx, single: Single::new(), multi_part: MultiPart::new() };
            TrialSession {
                checker,
                replay: Replay::by_name(config, index),
                modes: Vec::new(),
                is_halted_by_strategy: false,
                refused: Vec::new(),
                has_feed: !config.feeds.is_empty(),
            }
        };
        let sessions = (0..config.sessions.len()).map(session).collect();
        Self { config, shared, sessions, has_rules: false }
    }

    /// Takes the next record of a session, whose first must be a `STARTED`. An error says why its journal cannot be used.
    pub fn see(&mut self, session: usize, record: Record<'_>) -> Result<Option<Ruling>, String> {
        if record.kind == kind::STARTED {
            self.start(session, &Started::read(record.payload).ok_or("the start of a run cannot be understood")?)?;
        }
        let tried = &mut self.sessions[session];
        let ruling = tried.see(record);
        let ledger = &mut tried.checker.cx.ledger;
        std::iter::from_fn(|| ledger.next_trip()).for_each(|trip| self.shared.trip(trip));
        // The journal does not say when a strategy re-armed, so fill protection never stands in the way.
        ledger.protections.drain(..).for_each(|(strategy, index)| ledger.rules.rearm(strategy, index));
        tried.replay.problem(ledger).map_or(Ok(ruling), |problem| Err(problem.to_owned()))
    }

    /// The first run begins with new rules, and the others go on with them as a restart does.
    fn start(&mut self, session: usize, run: &Started) -> Result<(), String> {
        let config = self.config;
        let strategies: Vec<String> = config.strategy_names().map(str::to_owned).collect();
        if let Some(name) = run.strategies.iter().find(|name| !strategies.contains(name)) {
            return Err(format!("the configuration lacks its strategy {name}"));
        }
        if let Some(name) = run.profiles.iter().find(|name| config.profile(name).is_none()) {
            return Err(format!("the configuration lacks its profile {name}"));
        }
        self.sessions[session].modes = vec![(Mode::Active, None); strategies.len()];
        if std::mem::replace(&mut self.has_rules, true) {
            return Ok(());
        }
        let rules = Arc::new(Rules::build(Setup {
            limits: &config.limits,
            instruments: config.instruments.clone(),
            strategies: &strategies,
            clients: &config.clients,
            sessions: self.sessions.len(),
            reduce_only: 0,
            firm_reduce_only: false,
            previous: None,
        })?);
        for (index, TrialSession { checker: Checker { cx, .. }, .. }) in self.sessions.iter_mut().enumerate() {
            cx.ledger.adopt(rules.clone(), Resting::new(&rules, index, cx.ledger.orders.capacity()));
        }
        rules.loss_trips().for_each(|trip| self.shared.trip(trip));
        Ok(())
    }
}

impl TrialSession {
    fn see(&mut self, record: Record<'_>) -> Option<Ruling> {
        let (strategy, refused) = (self.replay.strategy(record.strategy), std::mem::take(&mut self.refused));
        if record.kind == kind::REQUEST
            && let Some((owner, entries)) = self.replay.entries(&mut self.checker.cx.ledger, record)
        {
            self.checker.cx.ledger.out.now_ns = self.checker.cx.now().max(record.time_ns.min(i64::MAX as u64));
            return self.checker.try_sent(owner, entries);
        }
        self.replay.apply(&mut self.checker.cx.ledger, record);
        if let Some(valuation) =
            Valuation::read_from_bytes(record.payload).ok().filter(|_| record.kind == kind::VALUATION)
        {
            self.checker.cx.ledger.rules.restore_valuation(&valuation, self.checker.cx.now());
        }
        match Mark::read_from_bytes(record.payload).ok().filter(|_| record.kind == kind::MARK) {
            Some(Mark { what: Mark::HALTED, subject }) => self.is_halted_by_strategy = subject == Mark::BY_STRATEGY,
            Some(Mark { what: Mark::HALT_LIFTED, subject: 0 }) => self.is_halted_by_strategy = false,
            _ => {}
        }
        if record.kind == kind::REFUSED {
            let commands = record.payload.chunks_exact(size_of::<Command>()).flat_map(Command::read_from_bytes);
            self.refused = commands.map(|it| Command { profile: self.replay.profile(it.profile), ..it }).collect();
        }
        let (event, _) = Slot::read_from_prefix(record.payload).ok().filter(|_| record.kind == kind::EVENT)?;
        let mode = self.modes.get_mut(usize::from(strategy))?;
        match (event.tag, *mode) {
            (tag::MODE, (was, cause)) => {
                *mode = (Mode::from_u8(event.code)?, event.refusal());
                if was == Mode::Halted && !self.is_halted_by_strategy {
                    self.checker.lift_halt(strategy, cause.and_then(|cause| cause.scope()));
                }
                None
            }
            (tag::REFUSED, (Mode::Active, _)) => {
                let is_judged = |reason| is_a_limit(reason) && !(self.has_feed && reason == Reason::StalePrice);
                self.checker.try_refused(strategy, refused, event.refusal().filter(|it| is_judged(it.reason()))?)
            }
            (tag::REFUSED, (Mode::Halted, Some(cause))) if is_a_limit(cause.reason()) => {
                self.checker.try_refused(strategy, refused, cause)
            }
            _ => None,
        }
    }
}

/// Whether `[risk]` decides it, from what the journal holds.
fn is_a_limit(reason: Reason) -> bool {
    use Reason::*;
    reason.as_str().starts_with("max_")
        || matches!(reason, Restricted | StalePrice | SelfCross | Collar | NoPrice | MarketOrder)
}

/// The parts of a session that check requests.
struct Checker {
    cx: Context,
    single: Single,
    multi_part: MultiPart,
}

impl Checker {
    /// The real day has resumed after a halt of this scope, or after a person's.
    fn lift_halt(&self, strategy: u8, scope: Option<Scope>) {
        for (switch, other) in [(None, Scope::Strategy), (Some(strategy), Scope::Firm)] {
            if scope != Some(other) {
                self.cx.ledger.rules.forgive(switch);
                self.cx.shared.switch(switch).reset(crate::state::Holds::imposed(Mode::Active));
            }
        }
    }

    fn try_refused(&mut self, strategy: u8, mut commands: Vec<Command>, refusal: Refusal) -> Option<Ruling> {
        let cmd = commands.first()?.cmd().filter(|&cmd| adds_risk(cmd))?;
        let head = &mut commands[0];
        let sender = if cmd == Cmd::Replace {
            // It names neither, and whoever reads the ruling wants both.
            let slot = self.cx.ledger.ids.open_slot(strategy, head.id)?;
            (head.instrument, head.side) = (self.cx.ledger.orders[slot].instrument, self.cx.ledger.orders[slot].side);
            Ok(())
        } else {
            self.cx.check_sender(strategy, head).map(drop)
        };
        let named =
            commands.pop_if(|part| cmd == Cmd::New && part.cmd == 0).and_then(|part| Client::of(part.client()?));
        let now = sender.and_then(|()| self.try_request(strategy, named, cmd, &commands)).err();
        Some(Ruling { strategy, cmd, commands, then: Some(refusal), now })
    }

    /// Tries a request that was sent, and then counts it as sent.
    fn try_sent(&mut self, owner: Owner, entries: &mut [Entry]) -> Option<Ruling> {
        let (cmd, strategy) = (entries[0].command.cmd()?, owner.strategy);
        if !adds_risk(cmd) || strategy >= self.cx.strategies.count() {
            self.count_cancel(strategy, entries);
            self.cx.ledger.replay_request(owner, entries);
            return None;
        }
        let mut commands: Vec<Command> = entries.iter().map(|entry| entry.command).collect();
        // A replace that was sent names every term.
        commands[0].flags.set(Flags::SETS_MAX_SHOW, cmd == Cmd::Replace);
        let verdict = self.try_request(strategy, Some(owner.client), cmd, &commands);
        for entry in entries.iter_mut() {
            (entry.index, entry.chargeable) =
                (locate(&self.cx, entry.command.name()).map_or(NONE, |(index, _)| index), 0);
        }
        // One entry is charged for the whole request, and the ledger charges a request with parts by those.
        let last = entries.len() - 1;
        entries[last].chargeable = (verdict == Ok(true)).into();
        self.count_sent(owner, cmd, entries);
        Some(Ruling { strategy, cmd, commands, then: None, now: verdict.err() })
    }

    /// The ledger takes a request that is sent to have reserved already, and this one has not.
    fn count_sent(&mut self, owner: Owner, cmd: Cmd, entries: &[Entry]) {
        let ledger = &mut self.cx.ledger;
        if cmd == Cmd::Replace {
            ledger.replay_request(owner, entries);
            return ledger
                .ids
                .open_slot(owner.strategy, entries[0].command.id)
                .into_iter()
                .for_each(|slot| ledger.settle(slot));
        }
        let slots: Vec<u32> = (0..entries.len().max(2) - 1).map(|n| ledger.orders.upcoming(n)).collect();
        ledger.replay_request(owner, entries);
        for slot in slots {
            if ledger.orders.is_open(slot) {
                ledger.orders[slot].held = Exposure::default();
                ledger.settle(slot);
            }
        }
    }

    /// A cancellation is never refused, but uses up its owner's message rate.
    fn count_cancel(&mut self, strategy: u8, entries: &[Entry]) {
        if let [Entry { command, .. }] = entries
            && let Some(slot) =
                self.cx.ledger.ids.open_slot(strategy, command.id).filter(|_| command.cmd() == Some(Cmd::Cancel))
        {
            return self.cx.ledger.rules.counters(self.cx.ledger.orders[slot].owner).note_cancel(self.cx.now());
        }
        let (strategy, profile) = match entries {
            [_, side, ..] => (self.cx.ledger.quoter(side.command.instrument).unwrap_or(SYSTEM), side.command.profile),
            _ => (strategy, NOBODY),
        };
        self.cx.ledger.rules.counters(self.cx.ledger.owner(strategy, profile)).note_cancel(self.cx.now());
    }

    /// Returns whether the request counts in the order-to-trade ratio.
    fn try_request(
        &mut self,
        strategy: u8,
        client: Option<Client>,
        cmd: Cmd,
        commands: &[Command],
    ) -> Result<bool, Refusal> {
        let switches = [None, Some(strategy)].map(|scope| self.cx.shared.switch(scope));
        if let Some(halted) = switches.iter().find(|switch| switch.mode() == Mode::Halted) {
            return Err(halted.cause().unwrap_or(Reason::Halted.into()));
        }
        let (head, parts) = (&commands[0], &commands[1..]);
        if cmd == Cmd::Replace {
            let slot = self.cx.ledger.ids.open_slot(strategy, head.id).ok_or(Reason::UnknownOrder)?;
            return self.single.try_replace(&mut self.cx, slot, head);
        }
        let owner =
            Owner { strategy, client: client.unwrap_or(self.cx.check_profile(strategy, head.profile)?.0.client) };
        require(self.cx.ledger.orders.room() >= parts.len().max(1), Reason::Capacity)?;
        match cmd {
            Cmd::New => self.single.try_order(&mut self.cx, owner, head),
            _ => self.multi_part.try_request(&mut self.cx, owner, head, parts),
        }
    }
}

fn adds_risk(cmd: Cmd) -> bool {
    matches!(cmd, Cmd::New | Cmd::Replace | Cmd::MultiLeg | Cmd::Quote)
}
