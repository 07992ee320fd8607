//! Changes of the limits and the instruments, each of which makes a new edition of the rules.

use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Acquire;

use boltline_base::Error;
use boltline_market::Instruments;

use super::{Control, State};
use crate::config::Config;
use crate::event::Mode;
use crate::log::Notice;
use crate::risk::{Limits, Resting, Rules, Setup, Totals};
use crate::shared::{Adoption, ControlCommand};
use crate::sync::lock;

/// The most changed instruments that one journal note lists. The rest are counted.
const MOST_NOTED: usize = 20_000;

/// One set of rules, and what it was made from.
#[derive(Clone)]
pub(crate) struct Edition {
    pub rules: Arc<Rules>,
    pub configured: Totals,
    pub share: Totals,
    remaining: Arc<AtomicUsize>,
}

impl Edition {
    /// Whether every session has added its orders to the counters.
    pub fn is_adopted(&self) -> bool {
        self.remaining.load(Acquire) == 0
    }
}

impl Control {
    /// Takes the limits, the price bands and the list of instruments from `config`, all at once or not at all. Nothing
    /// else in it is used. Open orders stay, and count against the new limits.
    ///
    /// An instrument that is no longer listed can still be cancelled, but not traded.
    pub fn reload(&self, config: &Config) -> Result<(), Error> {
        self.require_own_engine()?;
        let mut state = lock(&self.0.state);
        let instruments = config.instruments().clone().following(self.shared().rules().instruments());
        let limits = (config.limits.clone(), state.share);
        self.publish(&mut state, limits, Arc::new(instruments), None)?;
        self.log("limits and instruments reloaded");
        self.remember_contracts(config);
        Ok(())
    }

    /// Without this, a limit on a contract that has left the masters would be taken for a misspelling.
    pub(crate) fn remember_contracts(&self, config: &Config) {
        if let Err(why) = config.remember_contracts(&self.config().state_dir) {
            self.shared()
                .log(Notice::warning("state_folder", format_args!("the list of contracts was not saved: {why}")));
        }
    }

    /// Changes the limits alone.
    pub fn set_limits(&self, limits: Limits) -> Result<(), Error> {
        self.require_own_engine()?;
        let mut state = lock(&self.0.state);
        let limits = (limits, state.share);
        self.publish(&mut state, limits, self.shared().rules().instruments().clone(), None)?;
        self.log("limits set");
        Ok(())
    }

    fn require_own_engine(&self) -> Result<(), Error> {
        let why =
            "an attached strategy cannot change the limits: edit the configuration, and run `boltline ctl reload`";
        if self.0.site.remote().is_some() { Err(Error::runtime(why)) } else { Ok(()) }
    }

    pub(crate) fn set_share(&self, share: Totals) -> Result<(), Error> {
        share.check().map_err(|why| Error::config(format_args!("the share's {why}")))?;
        let mut state = lock(&self.0.state);
        if share != state.share {
            let limits = (state.limits.clone(), share);
            self.publish(&mut state, limits, self.shared().rules().instruments().clone(), None)?;
            self.note(format_args!("share set to {share}"));
        }
        self.save(&mut state, None)
    }

    /// The limits as configured, before the share, and the rules that have been made of them.
    pub(crate) fn configured(&self) -> (Limits, Arc<Rules>) {
        let state = lock(&self.0.state);
        (state.limits.clone(), self.shared().rules())
    }

    /// The newest rules.
    pub(crate) fn latest(&self) -> Edition {
        let editions = lock(&self.0.editions);
        editions[editions.len() - 1].clone()
    }

    /// The newest rules whose counters are whole.
    pub(crate) fn in_force(&self) -> Edition {
        let editions = lock(&self.0.editions);
        editions.iter().rfind(|edition| edition.is_adopted()).unwrap_or(&editions[0]).clone()
    }

    /// Builds rules with fresh counters, and has every session add its orders to them. `reducing` is a scope that is about
    /// to be made reduce-only, and so needs its positions counted.
    pub(super) fn publish(
        &self,
        state: &mut State,
        (configured, share): (Limits, Totals),
        instruments: Arc<Instruments>,
        reducing: Option<Option<u8>>,
    ) -> Result<(), Error> {
        let (config, shared, previous) = (self.config(), self.shared(), self.shared().rules());
        let is_reducing =
            |scope: Option<u8>| reducing == Some(scope) || shared.switch(scope).mode() == Mode::ReduceOnly;
        let strategies: Vec<String> = config.strategy_names().map(str::to_owned).collect();
        let limits = configured.clone().capped(&share);
        let note: Arc<str> = describe(&self.1.name(config), &limits, &instruments, previous.instruments()).into();
        let setup = Setup {
            limits: &limits,
            instruments,
            strategies: &strategies,
            clients: &config.clients,
            sessions: shared.sessions.len(),
            reduce_only: (0..strategies.len() as u8).fold(0, |bits, n| bits | u64::from(is_reducing(Some(n))) << n),
            firm_reduce_only: is_reducing(None),
            previous: Some(&previous),
        };
        let feeds = Vec::from_iter(config.feeds.iter().map(|feed| (feed.segment, feed.partition)));
        let rules = Arc::new(Rules::build(setup).map_err(Error::config)?.with_feeds(&feeds, &previous));
        self.require_room()?;
        let remaining = Arc::new(AtomicUsize::new(shared.sessions.len() + 1));
        let resting = |session| Resting::new(&rules, session, config.capacity.order_slots());
        let restings: Vec<Resting> = (0..shared.sessions.len()).map(resting).collect();
        let mut in_force = lock(&shared.rules);
        rules.supersede(&in_force);
        *in_force = rules.clone();
        drop(in_force);
        let mut editions = lock(&self.0.editions);
        let outlived = editions.iter().rposition(Edition::is_adopted).unwrap_or(0);
        editions.drain(..outlived);
        editions.push(Edition {
            rules: rules.clone(),
            configured: configured.totals(),
            share,
            remaining: remaining.clone(),
        });
        drop(editions);
        for (session, resting) in shared.sessions.iter().zip(restings) {
            let adoption = Adoption { rules: rules.clone(), resting, remaining: remaining.clone(), note: note.clone() };
            session.control_commands.sender.try_send(ControlCommand::Adopt(adoption)).ok();
        }
        shared.call_attention();
        (state.limits, state.share) = (configured, share);
        Ok(())
    }
}

/// The journal's account of a set of rules.
fn describe(actor: &str, limits: &Limits, instruments: &Instruments, earlier: &Instruments) -> String {
    let mut text = format!("limits set by {actor}, for {} instruments\n", instruments.len());
    for (scope, key, value) in limits.rows() {
        let _ = writeln!(text, "{scope}: {key} = {value}");
    }
    let is_changed =
        |index: &u32| *index as usize >= earlier.len() || instruments.terms(*index) != earlier.terms(*index);
    let mut changed = (0..instruments.len() as u32).filter(is_changed).map(|index| instruments.at(index));
    for it in changed.by_ref().take(MOST_NOTED) {
        let band = it.band().map_or_else(|| "none".to_owned(), |(low, high)| format!("{low} to {high}"));
        let _ = writeln!(text, "{}: band {band}{}", it.id(), if it.is_tradable() { "" } else { ", not tradable" });
    }
    if let more @ 1.. = changed.count() {
        let _ = writeln!(text, "and {more} more instruments changed");
    }
    text
}
