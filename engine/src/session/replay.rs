//! Rebuilds a session from its journal. Replay applies facts: it runs no check and sends nothing.

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use boltline_base::Error;
use boltline_journal::{Appender, Cursors, Previous, Record};
use boltline_rings::{Consumer, Producer};
use zerocopy::FromBytes;

use super::Session;
use super::context::Context;
use crate::command::{Cmd, Command};
use crate::config::{Broadcast, Config};
use crate::event::Alarm;
use crate::event::slot::{Slot, tag};
use crate::ledger::{Ledger, NONE, Regenerated};
use crate::record::{Entry, Mark, SYSTEM, Started, kind};
use crate::shared::Shared;

/// Odd, so that multiplying by it loses nothing.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

pub(crate) struct Replay<'a> {
    config: &'a Config,
    index: usize,
    /// From the places of strategies and profiles in the run being replayed to their places now.
    strategies: [u8; 256],
    profiles: [u8; 256],
    /// By place in that run. The orders of all strategies that have left the configuration become the system owner's, so their
    /// ids are mixed with their strategy's name to keep them apart.
    salts: Vec<u64>,
    /// Each strategy's last event.
    seqs: [u32; 64],
    /// How many of each strategy's events have been recorded since the last fact.
    recorded: Vec<usize>,
    entries: Vec<Entry>,
    /// A bit for each strategy that was halted where the last run ends, and the system owner's for the firm.
    halted: u64,
    problem: Option<String>,
}

/// What opening the journal found, and what the session goes on with.
pub(crate) struct Resume {
    pub appender: Appender,
    pub cursors: Cursors,
    pub previous: Previous,
    pub torn_bytes: u64,
    pub delivered: Option<[u64; 64]>,
    pub run: u32,
    pub now_ns: u64,
    /// By strategy.
    pub commands: Vec<Consumer<Command>>,
    pub events: Vec<Producer<Slot>>,
}

impl<'a> Replay<'a> {
    pub fn new(config: &'a Config, index: usize) -> Self {
        Self {
            config,
            index,
            strategies: [SYSTEM; 256],
            profiles: [0; 256],
            salts: Vec::new(),
            seqs: [0; 64],
            recorded: vec![0; config.strategies.len()],
            entries: Vec::new(),
            halted: 0,
            problem: None,
        }
    }

    pub fn apply(&mut self, ledger: &mut Ledger, record: Record<'_>) {
        let strategy = self.strategy(record.strategy);
        ledger.out.now_ns = record.time_ns.min(i64::MAX as u64);
        if matches!(record.kind, kind::REQUEST | kind::RECEIVED | kind::MARK) {
            ledger.out.regenerated.clear();
            self.recorded.fill(0);
        }
        let understood = match record.kind {
            kind::STARTED => Started::read(record.payload).map(|run| self.started(ledger, &run)),
            kind::REQUEST => self.entries(record).map(|entries| ledger.replay_request(strategy, entries)),
            kind::RECEIVED => {
                ledger.replay_message(record.payload);
                Some(())
            }
            kind::MARK => {
                Mark::read_from_bytes(record.payload).ok().map(|mark| self.mark(ledger, record.strategy, mark))
            }
            kind::EVENT => {
                Slot::read_from_prefix(record.payload).ok().map(|(event, _)| self.event(ledger, strategy, &event))
            }
            _ => Some(()),
        };
        if understood.is_none() {
            self.problem.get_or_insert_with(|| format!("the record at byte {} cannot be understood", record.offset));
        }
    }

    fn mark(&mut self, ledger: &mut Ledger, place: u8, mark: Mark) {
        // A strategy that has left the configuration is the system owner's, but its halt is not the firm's.
        let whose = self.strategy(place);
        let bit = u64::from(whose != SYSTEM || place == SYSTEM) << whose;
        match mark.what {
            Mark::HALTED => self.halted |= bit,
            Mark::HALT_LIFTED => self.halted &= !bit,
            what => ledger.mark(what, mark.subject),
        }
    }

    /// The strategies that were halted where the last run ends, and `None` for the firm.
    pub fn halted(&self) -> impl Iterator<Item = Option<&str>> {
        let strategies = (0..).zip(self.config.strategy_names()).map(|(place, name)| (place, Some(name)));
        strategies.chain([(SYSTEM, None)]).filter(|(place, _)| self.halted >> place & 1 == 1).map(|(_, name)| name)
    }

    fn event(&mut self, ledger: &mut Ledger, strategy: u8, event: &Slot) {
        let is_rejected =
            event.tag == tag::REJECTED && matches!(Cmd::from_u8(event.code), Some(Cmd::New | Cmd::MultiLeg));
        if (event.tag == tag::CANCELLED || is_rejected) && strategy != SYSTEM {
            ledger.replay_end(strategy, event.id);
        }
        if let Some(recorded) = self.recorded.get_mut(usize::from(strategy)) {
            *recorded += 1;
            self.seqs[usize::from(strategy)] = event.seq;
        }
    }

    fn started(&mut self, ledger: &mut Ledger, run: &Started) {
        let own = &self.config.sessions[self.index];
        if (run.session_id, run.segment) != (own.session.id, own.segment) {
            let (id, segment) = (run.session_id, run.segment.as_str());
            self.problem = Some(format!("it is the journal of {segment} session {id}; give this session another name"));
        }
        self.strategies = run.strategies_in(self.config.strategies.iter().map(|strategy| strategy.name.as_str()));
        self.profiles = run.profiles_in(self.config.profiles.iter().map(|profile| profile.name.as_str()));
        let salt = |name: &String| name.bytes().fold(0_u64, |salt, byte| (salt ^ u64::from(byte)).wrapping_mul(MIXER));
        (self.salts, self.halted) = (run.strategies.iter().map(salt).collect(), 0);
        ledger.started(run);
    }

    /// Where a strategy of the run being replayed is now.
    pub(super) fn strategy(&self, place: u8) -> u8 {
        self.strategies[usize::from(place)]
    }

    pub(super) fn profile(&self, place: u8) -> u8 {
        self.profiles[usize::from(place)]
    }

    /// The entries of a `REQUEST`.
    pub(super) fn entries(&mut self, record: Record<'_>) -> Option<&mut [Entry]> {
        let (place, payload, strategy) = (record.strategy, record.payload, self.strategy(record.strategy));
        let salt = self.salts.get(usize::from(place)).filter(|_| strategy == SYSTEM).copied().unwrap_or(0);
        let (head, _) = Entry::read_from_prefix(payload).ok()?;
        let stored = payload.get(..size_of::<Entry>() * (1 + usize::from(head.command.parts)))?;
        self.entries.clear();
        for bytes in stored.chunks_exact(size_of::<Entry>()) {
            let mut entry = Entry::read_from_bytes(bytes).ok()?;
            // Nothing is counted against limits until the session adopts them, and that finds the instruments again.
            (entry.index, entry.command.profile) = (NONE, self.profile(entry.command.profile));
            entry.command.id ^= salt;
            self.entries.push(entry);
        }
        Some(&mut self.entries)
    }

    /// Why the ledger does not hold what the journal says, if it does not.
    pub(super) fn problem(&self, ledger: &Ledger) -> Option<&str> {
        self.problem.as_deref().or(ledger.overflowed.then_some("it does not fit the tables: raise [capacity]"))
    }

    /// Returns the session, and for each strategy the number of the last event of earlier runs. The cursors then say
    /// how far each strategy has been given its events.
    pub fn finish(
        mut self,
        mut ledger: Ledger,
        shared: Arc<Shared>,
        resume: Resume,
    ) -> Result<(Session, [u32; 64]), Error> {
        let (config, own) = (self.config, &self.config.sessions[self.index]);
        if let Some(problem) = self.problem(&ledger) {
            return Err(Error::runtime(format_args!(
                "today's journal of session {} cannot be used: {problem}",
                own.name
            )));
        }
        let channels = &shared.sessions[self.index].channels;
        for (strategy, channel) in channels.iter().enumerate() {
            let then = self.strategies.iter().position(|&now| usize::from(now) == strategy);
            let delivered = resume.delivered.zip(then).and_then(|(delivered, then)| delivered.get(then).copied());
            let last = self.seqs[strategy];
            resume.cursors.set(strategy, delivered.unwrap_or(u64::MAX).min(last.into()));
            channel.missed.store(last, Release);
        }
        let regenerated = std::mem::take(&mut ledger.out.regenerated);
        let channels = resume
            .events
            .into_iter()
            .zip(channels.iter().cloned())
            .zip(self.seqs)
            .map(|((ring, channel), seq)| (ring, channel, seq));
        ledger.out.open(resume.appender, channels);
        ledger.out.now_ns = resume.now_ns;

        let run = Started {
            build: env!("CARGO_PKG_VERSION").to_owned(),
            config_sha256: config.hash.iter().map(|byte| format!("{byte:02x}")).collect(),
            session: own.name.clone(),
            session_id: own.session.id,
            segment: own.segment,
            interface: own.interface.to_string(),
            run: resume.run,
            place: self.index as u8,
            all_trades: own.broadcasts.contains(&Broadcast::Trades),
            strategies: config.strategy_names().map(str::to_owned).collect(),
            profiles: config.profiles.iter().map(|profile| profile.name.clone()).collect(),
        };
        let text = toml::to_string(&run).map_err(Error::runtime)?;
        ledger.out.record(kind::STARTED, SYSTEM, [text.as_bytes()]);

        // The process may have died after journalling a fact, and before journalling all that it had to say about it.
        for Regenerated { strategy, slot, payload } in
            regenerated.into_iter().filter(|_| resume.previous != Previous::Closed)
        {
            match self.recorded.get_mut(usize::from(strategy)) {
                Some(recorded @ 1..) => *recorded -= 1,
                _ if slot.payload_len().is_some() => ledger.out.emit_with(strategy, slot, &payload),
                _ => ledger.out.tell(strategy, slot),
            }
        }
        ledger.started(&run);
        if resume.previous == Previous::TailLost || config.take_over {
            ledger.mark(Mark::HISTORY_LOST, 0);
        }
        if resume.previous == Previous::TailLost {
            ledger.out.announce(Slot::alarm(Alarm::JournalTailLost));
        }
        if resume.torn_bytes > 0 {
            ledger.out.announce(Slot { number: resume.torn_bytes, ..Slot::alarm(Alarm::JournalTorn) });
        }
        Ok((Session::new(Context::new(config, self.index, shared, ledger, resume.commands), own), self.seqs))
    }
}
