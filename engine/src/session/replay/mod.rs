//! Rebuilds a session's ledger from its journal. Replay applies facts: it runs no check and sends nothing.

mod findings;
mod places;
mod resume;

use boltline_journal::Record;
use boltline_market::Segment;
use findings::Findings;
use places::Places;
pub(crate) use resume::Resume;
use zerocopy::FromBytes;

use crate::command::Cmd;
use crate::config::{Config, Environment};
use crate::event::slot::{Slot, tag};
use crate::ledger::Ledger;
use crate::record::{Entry, Mark, Multiplier, Rearmed, SYSTEM, Started, kind};
use crate::risk::{Activity, Owner, Valuation};
use crate::saving::{Loader, Saver};

pub(crate) struct Replay {
    /// What the journal must be of.
    own: (u32, Segment, Environment),
    places: Places,
    pub found: Findings,
    problem: Option<String>,
}

impl Replay {
    pub fn new(config: &Config, session: usize) -> Self {
        let own = &config.sessions[session];
        Self {
            own: (own.session.id, own.segment, config.environment),
            places: Places::new(config, own.interface),
            found: Findings::new(config.strategies.len()),
            problem: None,
        }
    }

    /// For a trial, whose configuration stands in for the day's: a request gets the profile with its own profile's name.
    pub(super) fn by_name(config: &Config, session: usize) -> Self {
        let mut replay = Self::new(config, session);
        replay.places.goes_by_name = true;
        replay
    }

    pub fn apply(&mut self, ledger: &mut Ledger, record: Record<'_>) {
        let (strategy, payload) = (self.strategy(record.strategy), record.payload);
        ledger.out.now_ns = record.time_ns.min(i64::MAX as u64);
        if matches!(record.kind, kind::REQUEST | kind::RECEIVED | kind::MARK) {
            ledger.out.regenerated.clear();
            self.found.recorded.fill(0);
        }
        let understood = match record.kind {
            kind::STARTED => Started::read(payload).map(|run| self.started(ledger, run)),
            kind::REQUEST => {
                self.found.note_request(strategy, self.places.name_of(record.strategy));
                self.entries(ledger, record).map(|(owner, entries)| ledger.replay_request(owner, entries))
            }
            kind::RECEIVED => {
                ledger.replay_message(payload);
                Some(())
            }
            kind::MARK => Mark::read_from_bytes(payload).ok().map(|mark| self.mark(ledger, record.strategy, mark)),
            kind::EVENT => Slot::read_from_prefix(payload).ok().map(|(it, _)| self.event(ledger, strategy, &it)),
            kind::MULTIPLIER => Multiplier::read_from_bytes(payload).ok().map(|it| self.found.note_multiplier(it)),
            kind::VALUATION => Valuation::read_from_bytes(payload).ok().map(|it| self.found.note_valuation(it)),
            kind::OPENING => self.found.opening.add(payload).map(drop),
            kind::TRIPPED => Slot::read_from_bytes(payload).ok().and_then(|it| {
                let tripped = Activity::ProtectionTripped { instrument: it.instrument, cause: it.refusal()? };
                ledger.recall(Owner { strategy, ..Owner::NOBODY }, tripped);
                Some(())
            }),
            kind::REARMED => Rearmed::read_from_bytes(payload).ok().and_then(|it| {
                let rearmed = Activity::Rearmed { instrument: it.instrument, segment: it.segment()? };
                ledger.recall(Owner { strategy, ..Owner::NOBODY }, rearmed);
                Some(())
            }),
            _ => Some(()),
        };
        if understood.is_none() {
            self.problem.get_or_insert_with(|| format!("the record at byte {} cannot be understood", record.offset));
        }
    }

    fn mark(&mut self, ledger: &mut Ledger, place: u8, mark: Mark) {
        // A strategy that has left the configuration is the system owner's, but its mode is not the firm's.
        let whose = self.strategy(place);
        let bit = u64::from(whose != SYSTEM || place == SYSTEM) << whose;
        let level = usize::from(mark.subject == Mark::BY_STRATEGY);
        match mark.what {
            Mark::HALTED => self.found.halted[level] |= bit,
            Mark::HALT_LIFTED => self.found.halted[level] &= !bit,
            Mark::REDUCE_ONLY => self.found.reducing[level] |= bit,
            Mark::REDUCE_ONLY_LIFTED => self.found.reducing[level] &= !bit,
            what => ledger.mark(what, mark.subject),
        }
        // Only an operator ends an imposed halt, even while the engine is down, and that empties the runaway windows.
        if matches!(mark.what, Mark::HALTED | Mark::HALT_LIFTED | Mark::REDUCE_ONLY_LIFTED) && bit != 0 && level == 0 {
            ledger.recall(Owner { strategy: whose, ..Owner::NOBODY }, Activity::Forgiven);
        }
    }

    fn event(&mut self, ledger: &mut Ledger, strategy: u8, event: &Slot) {
        let Some(recorded) = self.found.recorded.get_mut(usize::from(strategy)) else { return };
        *recorded += 1;
        self.found.seqs[usize::from(strategy)] = event.seq;
        if let (tag::CANCELLED, _) | (tag::REJECTED, Some(Cmd::New | Cmd::MultiLeg)) =
            (event.tag, Cmd::from_u8(event.code))
        {
            ledger.replay_end(strategy, event.id);
        }
    }

    fn started(&mut self, ledger: &mut Ledger, run: Started) {
        let (session_id, segment, environment) = self.own;
        if (run.session_id, run.segment) != (session_id, segment) {
            let (id, segment) = (run.session_id, run.segment.as_str());
            self.problem = Some(format!("it is the journal of {segment} session {id}; give this session another name"));
        }
        if let Some(theirs) = run.environment.as_ref().filter(|it| !environment.shares_a_history_with(it)) {
            let remedy = "give each environment a `state_dir` of its own";
            self.problem = Some(format!("it is of the {theirs} environment, and this is {environment}; {remedy}"));
        }
        (self.found.halted, self.found.reducing) = Default::default();
        ledger.started(&run);
        self.places.follow(run);
    }

    /// The run being replayed, and at the end the last one.
    pub fn run(&self) -> Option<&Started> {
        self.places.run()
    }

    /// The strategies that have sent requests today and were in the last run, but are not in the configuration.
    pub fn newly_departed(&self) -> impl Iterator<Item = &String> {
        self.run().into_iter().flat_map(|run| &run.strategies).filter(|name| self.found.departed.contains(*name))
    }

    /// Where a strategy of the run being replayed is now.
    pub fn strategy(&self, place: u8) -> u8 {
        self.places.strategy(place)
    }

    pub(super) fn profile(&self, place: u8) -> u8 {
        self.places.profile(place)
    }

    /// The entries of a `REQUEST`.
    pub(super) fn entries(&mut self, ledger: &mut Ledger, record: Record<'_>) -> Option<(Owner, &mut [Entry])> {
        self.places.entries(&mut ledger.accounts, record)
    }

    /// Why the ledger does not hold what the journal says, if it does not.
    pub fn problem(&self, ledger: &Ledger) -> Option<&str> {
        let too_many = "it has more open orders than fit: raise `open_orders` in [capacity]";
        self.problem.as_deref().or(ledger.overflowed.then_some(too_many))
    }

    pub fn save(&self, out: &mut Saver) {
        out.put((self.own.0, self.own.1 as u8, self.own.2 as u8));
        self.places.save(out);
        out.put(&self.found);
    }

    /// Fails if it was saved under a configuration that would have given another result.
    pub fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        from.expect((self.own.0, self.own.1 as u8, self.own.2 as u8))?;
        self.places.load(from)?;
        let strategies = self.found.seqs.len();
        self.found = from.take()?;
        (self.found.seqs.len() == strategies && self.found.recorded.len() == strategies).then_some(())
    }
}
