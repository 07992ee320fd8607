//! What today's earlier runs have left, and what follows from it for this one.

use std::collections::BTreeSet;
use std::sync::Arc;

use boltline_base::Error;
use boltline_journal::{Opened, Previous};

use crate::checkpoint::Replayed;
use crate::config::Config;
use crate::control::{Control, Site};
use crate::event::Mode;
use crate::ledger::Ledger;
use crate::record::SYSTEM;
use crate::risk::{History, Rules};
use crate::session::Replay;
use crate::state::Saved;

/// One session's journal, open and replayed.
pub(super) struct Journal {
    pub replay: Replay,
    pub ledger: Ledger,
    pub opened: Opened,
    /// The `modes` file says that the session has had a journal today.
    is_listed: bool,
}

impl Journal {
    pub fn is_missing(&self) -> bool {
        self.is_listed && self.replay.run().is_none() && self.opened.previous != Previous::TailLost
    }
}

pub(super) struct Earlier {
    /// By session.
    pub journals: Vec<Journal>,
    /// The sessions that have had a journal today, and now have neither that nor a place in the configuration.
    vanished: Vec<String>,
}

impl Earlier {
    pub fn replay(config: &Config, site: &dyn Site, now_ns: u64) -> Result<Self, Error> {
        let (saved, others) = (Saved(site.load_modes()?), site.other_sessions(config));
        let listed: Vec<&str> = saved.journals(config.day(now_ns)).collect();
        if let Some((name, _)) = others.iter().find(|(_, has_traded)| *has_traded && !config.is_logon_only) {
            return Err(Error::config(format_args!(
                "session {name} may have traded today, but is not in the configuration, so its positions and ids would \
                 not count: put it back, or rename {name}.journal to go with its new name, or else move that file away \
                 and start halted"
            )));
        }
        let mut journals = Vec::new();
        for (session, name) in config.session_names().enumerate() {
            let Replayed { mut replay, mut ledger, position } = Replayed::latest(config, session, site);
            let opened = site.open_journal(session, position.as_ref(), &mut |it| replay.apply(&mut ledger, it))?;
            if let Some(problem) = replay.problem(&ledger) {
                return Err(Error::runtime(format_args!(
                    "today's journal of session {name} cannot be used: {problem}"
                )));
            }
            journals.push(Journal { replay, ledger, opened, is_listed: listed.contains(&name) });
        }
        let is_here = |name: &str| {
            let is_renamed = journals.iter().any(|it| it.replay.run().is_some_and(|run| run.session == name));
            config.is_logon_only
                || config.session_index(name).is_ok()
                || is_renamed
                || others.iter().any(|it| it.0 == name)
        };
        let vanished = listed.iter().filter(|name| !is_here(name)).map(|&name| name.to_owned()).collect();
        Ok(Self { journals, vanished })
    }

    /// A number that no run in these journals has, even if the state folder could not keep count.
    pub fn next_run(&self, run: u32) -> u32 {
        self.journals.iter().filter_map(|it| it.replay.run()).fold(run, |run, last| run.max(last.run.saturating_add(1)))
    }

    /// The copy of the opening positions that holds for the day. One made before the exchange had begun the day does not.
    pub fn opening(&self) -> Option<&[u8]> {
        let begun = self.journals.iter().filter(|journal| !journal.ledger.streams.has_not_begun());
        begun.filter_map(|journal| journal.replay.found.opening.whole()).next()
    }

    /// Gives the configuration what the day has fixed: its opening positions, and the instruments that it has dealt in.
    pub fn settle(&self, config: &mut Config, site: &dyn Site, now_ns: u64) -> Result<(), Error> {
        for (journal, own) in self.journals.iter().zip(&config.sessions) {
            let is_unlisted = |&id: &u64| config.instruments.index_of(own.segment, id).is_none();
            for id in journal.ledger.instruments().filter(is_unlisted).collect::<BTreeSet<u64>>() {
                let recorded = journal.replay.found.multipliers.get(&id).map(|it| it.get());
                let listed = Arc::make_mut(&mut config.instruments);
                let multiplier = recorded.unwrap_or(own.segment.usual_multiplier());
                *listed = std::mem::take(listed).with_unlisted(own.segment, id, multiplier);
            }
        }
        // A journal of the first release has no copy, and a day that it has begun goes on with the file.
        let has_begun = |journal: &Journal| journal.ledger.ids.len() + journal.ledger.holdings.len() > 0;
        match self.opening() {
            _ if config.is_logon_only => Ok(()),
            Some(copy) => config.use_recorded_openings(copy),
            None if self.journals.iter().any(has_begun) => Ok(()),
            None => config.check_opening_date(config.day(now_ns), site.last_traded_day(config)),
        }
    }

    /// Puts back the modes that were not saved, and halts the firm if the record may not be the whole of the day.
    pub fn restore_modes(&self, control: &Control) {
        let scopes = (0..).zip(control.config().strategy_names().map(Some)).chain([(SYSTEM, None)]);
        for (place, name) in scopes {
            let unsaved = self.journals.iter().filter(|it| it.opened.previous != Previous::Closed || !it.is_listed);
            for found in unsaved.map(|journal| &journal.replay.found) {
                for (scopes, mode) in [(found.halted, Mode::Halted), (found.reducing, Mode::ReduceOnly)] {
                    let [is_imposed, is_held] = scopes.map(|scopes| scopes >> place & 1 == 1);
                    if is_imposed || is_held {
                        control.restore_mode(name, mode, is_imposed);
                    }
                }
            }
        }
        self.doubts(control.config()).for_each(|doubt| control.halt_for_doubt(&doubt));
    }

    fn doubts<'a>(&'a self, config: &'a Config) -> impl Iterator<Item = String> + 'a {
        let check =
            "compare the positions with the back office's, have each strategy skip ahead in its ids, and resume";
        let lost = move |name: &str| format!("today's journal of session {name} is gone: {check}");
        let of_sessions = self.journals.iter().zip(config.session_names()).flat_map(move |(journal, name)| {
            let departed = journal.replay.newly_departed().map(|strategy| {
                format!(
                    "strategy {strategy} has traded today, but is not in the configuration: put it back, or resume, and \
                     its positions then count against every strategy's limits"
                )
            });
            let tail = || format!("the journal of session {name} has lost its last records: {check}");
            let differs = || format!("the exchange's history of session {name} is not the journal's: move the journal aside");
            departed
                .chain((journal.opened.previous == Previous::TailLost).then(tail))
                .chain(journal.is_missing().then(|| lost(name)))
                .chain(journal.ledger.streams.is_contradicted.then(differs))
        });
        of_sessions.chain(self.vanished.iter().map(move |name| lost(name)))
    }

    pub fn has_lost_a_session(&self) -> bool {
        !self.vanished.is_empty()
    }

    /// Gives the rules the reference prices, deltas, windows and trips that they had.
    pub fn restore_risk(&mut self, rules: &Rules, now_ns: u64) {
        let mut latest = std::collections::BTreeMap::new();
        for (&key, valuation) in self.journals.iter().flat_map(|journal| &journal.replay.found.valuations) {
            latest.entry(key).or_insert(*valuation).merge(valuation);
        }
        latest.values().for_each(|valuation| rules.restore_valuation(valuation, now_ns));
        let histories: Vec<History> = self.journals.iter_mut().filter_map(|it| it.ledger.take_history()).collect();
        rules.restore(&histories, now_ns);
    }
}
