//! The kill switch, the modes and the limits, from any thread.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};

use boltline_base::Error;
use boltline_market::Instruments;

use crate::assembly::Site;
use crate::config::Config;
use crate::event::Mode;
use crate::latency::Latency;
use crate::risk::{Limits, Resting, Rules, Setup};
use crate::shared::{Adoption, Errand, Shared, lock};

/// The most changed instruments that one journal note lists. The rest are counted.
const MOST_NOTED: usize = 20_000;

/// Controls a running engine. Every change is journalled, and a mode also outlives the process and the trading day.
///
/// These calls wait for the disk. The sessions obey a kill before that wait begins.
#[derive(Clone)]
pub struct Control(Arc<Inner>);

struct Inner {
    config: Config,
    shared: Arc<Shared>,
    site: Arc<dyn Site>,
    /// One change at a time.
    state: Mutex<State>,
}

struct State {
    limits: Limits,
    /// As saved, including the modes of strategies that are not configured today.
    modes: BTreeMap<String, String>,
    /// Kept until the next change, by when the sessions have let go of them.
    replaced: Option<Arc<Rules>>,
}

fn key(strategy: Option<&str>) -> String {
    strategy.map_or_else(|| "firm".to_owned(), |name| format!("strategy.{name}"))
}

impl Control {
    pub(crate) fn new(config: Config, site: Arc<dyn Site>, one_thread: Option<usize>) -> Result<Self, Error> {
        let shared = Arc::new(Shared::new(&config, Arc::new(Rules::unlimited(config.instruments.clone())), one_thread));
        let mut modes = site.load_modes()?;
        if config.take_over {
            modes.insert(key(None), Mode::Halted.to_string());
            site.save_modes(&modes)?;
        }
        let state = Mutex::new(State { limits: config.limits.clone(), modes, replaced: None });
        let control = Self(Arc::new(Inner { config, shared, site, state }));
        let mut state = lock(&control.0.state);
        for (strategy, name) in control.scopes() {
            // A word that this release does not know is no licence to trade.
            let saved = |word: &String| [Mode::Active, Mode::ReduceOnly].into_iter().find(|mode| mode.as_str() == word);
            let mode = state.modes.get(&key(name)).map_or(Mode::Active, |word| saved(word).unwrap_or(Mode::Halted));
            control.shared().switch(strategy).set(mode, None);
        }
        let limits = state.limits.clone();
        control.publish(&mut state, limits, control.config().instruments.clone(), None)?;
        drop(state);
        Ok(control)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.0.config
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.0.shared
    }

    /// The firm, then each strategy.
    fn scopes(&self) -> impl Iterator<Item = (Option<u8>, Option<&str>)> {
        let strategies = self.config().strategy_names().enumerate().map(|(n, name)| (Some(n as u8), Some(name)));
        std::iter::once((None, None)).chain(strategies)
    }

    /// Halts the firm: refuses new orders and replaces, and cancels every open order and quote.
    ///
    /// An error means that the halt is in force but could not be saved, so a restart would lift it.
    pub fn kill(&self) -> Result<(), Error> {
        self.set_mode(Mode::Halted)
    }

    /// Makes the firm active again. A strategy that has a mode of its own keeps it.
    pub fn resume(&self) -> Result<(), Error> {
        self.set_mode(Mode::Active)
    }

    /// The firm's mode.
    pub fn mode(&self) -> Mode {
        self.shared().firm.mode()
    }

    /// Sets the firm's mode.
    pub fn set_mode(&self, mode: Mode) -> Result<(), Error> {
        self.switch(None, None, mode)
    }

    /// One strategy's own mode. What it may do is the stricter of that and the firm's.
    pub fn strategy_mode(&self, strategy: &str) -> Result<Mode, Error> {
        Ok(self.shared().strategies[self.config().strategy_index(strategy)?].switch.mode())
    }

    /// Sets one strategy's own mode. Halting it cancels its orders and quotes, and nobody else's.
    pub fn set_strategy_mode(&self, strategy: &str, mode: Mode) -> Result<(), Error> {
        self.switch(Some(self.config().strategy_index(strategy)? as u8), Some(strategy), mode)
    }

    fn switch(&self, strategy: Option<u8>, name: Option<&str>, mode: Mode) -> Result<(), Error> {
        let shared = self.shared();
        let set = || {
            shared.switch(strategy).set(mode, None);
            shared.call_attention();
        };
        // A halt takes hold first and is saved after, and anything else the other way round, so a failure leaves the
        // stricter of the two. A halt does not even wait for a change that is under way.
        if mode == Mode::Halted {
            set();
        }
        let mut state = lock(&self.0.state);
        let before = shared.switch(strategy).read();
        if mode == Mode::ReduceOnly {
            let (limits, instruments) = (state.limits.clone(), shared.rules().instruments().clone());
            self.publish(&mut state, limits, instruments, Some(strategy))?;
        }
        self.note(&format!("{} set to {mode} by user {}", key(name), user_id()));
        self.save(&mut state, Some((name, mode)))?;
        if mode == Mode::Halted {
            return Ok(());
        }
        if shared.switch(strategy).read().1 != before.1 {
            self.save(&mut state, None)?;
            return Err(Error::runtime(format_args!("{} was halted again meanwhile, and stays so", key(name))));
        }
        shared.rules().forgive(strategy);
        set();
        Ok(())
    }

    pub(crate) fn save_modes(&self) -> Result<(), Error> {
        self.save(&mut lock(&self.0.state), None)
    }

    fn save(&self, state: &mut State, change: Option<(Option<&str>, Mode)>) -> Result<(), Error> {
        let mut modes = state.modes.clone();
        let present = self.scopes().map(|(strategy, name)| (name, self.shared().switch(strategy).mode()));
        for (name, mode) in present.chain(change) {
            match mode {
                Mode::Active => modes.remove(&key(name)),
                _ => modes.insert(key(name), mode.to_string()),
            };
        }
        if modes != state.modes {
            self.0.site.save_modes(&modes)?;
            state.modes = modes;
        }
        Ok(())
    }

    /// Takes the limits, the price bands and the list of instruments from `config`, all at once or not at all. Nothing
    /// else in it is used. Open orders stay, and count against the new limits.
    ///
    /// An instrument that is no longer listed can still be cancelled, but not traded.
    pub fn reload(&self, config: &Config) -> Result<(), Error> {
        let mut state = lock(&self.0.state);
        let instruments = config.instruments().clone().following(self.shared().rules().instruments());
        self.publish(&mut state, config.limits.clone(), Arc::new(instruments), None)
    }

    /// Each session's times so far. They are worked out from the journal, and so trail by a few milliseconds.
    pub fn latency(&self) -> Vec<Latency> {
        self.shared().sessions.iter().map(|session| lock(&session.latency).clone()).collect()
    }

    /// Changes the limits alone.
    pub fn set_limits(&self, limits: Limits) -> Result<(), Error> {
        let mut state = lock(&self.0.state);
        self.publish(&mut state, limits, self.shared().rules().instruments().clone(), None)
    }

    /// Builds rules with fresh counters, and has every session add its orders to them. `reducing` is a scope that is about
    /// to be made reduce-only, and so needs its positions counted.
    fn publish(
        &self,
        state: &mut State,
        limits: Limits,
        instruments: Arc<Instruments>,
        reducing: Option<Option<u8>>,
    ) -> Result<(), Error> {
        let (config, shared, previous) = (self.config(), self.shared(), self.shared().rules());
        let is_reducing =
            |scope: Option<u8>| reducing == Some(scope) || shared.switch(scope).mode() == Mode::ReduceOnly;
        let strategies: Vec<String> = config.strategy_names().map(str::to_owned).collect();
        let note: Arc<str> = describe(&limits, &instruments, previous.instruments()).into();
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
        let rules = Arc::new(Rules::build(setup).map_err(Error::config)?);
        if shared.sessions.iter().any(|session| session.errands.sender.is_full()) {
            return Err(Error::runtime("a session has not yet taken in the earlier changes; nothing was changed"));
        }
        let remaining = Arc::new(AtomicUsize::new(shared.sessions.len() + 1));
        let resting = |session| Resting::new(&rules, session, config.capacity.open_orders as usize);
        let restings: Vec<Resting> = (0..shared.sessions.len()).map(resting).collect();
        *lock(&shared.rules) = rules.clone();
        for (session, resting) in shared.sessions.iter().zip(restings) {
            let adoption = Adoption { rules: rules.clone(), resting, remaining: remaining.clone(), note: note.clone() };
            // There is room, since only this thread posts while it holds the lock.
            session.errands.sender.try_send(Errand::Adopt(adoption)).ok();
        }
        shared.call_attention();
        (state.limits, state.replaced) = (limits, Some(previous));
        Ok(())
    }

    fn note(&self, text: &str) {
        let text: Arc<str> = text.into();
        // A session that is not being driven has a full mailbox, and still journals the mode itself when it sees it.
        self.shared()
            .sessions
            .iter()
            .for_each(|session| drop(session.errands.sender.try_send(Errand::Note(text.clone()))));
        self.shared().call_attention();
    }
}

/// The journal's account of a set of rules.
fn describe(limits: &Limits, instruments: &Instruments, earlier: &Instruments) -> String {
    let mut text = format!("limits set by user {}, for {} instruments\n", user_id(), instruments.len());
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

fn user_id() -> u32 {
    // SAFETY: `getuid` takes no arguments, touches no memory of ours and cannot fail.
    unsafe { libc::getuid() }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").field("mode", &self.mode()).finish_non_exhaustive()
    }
}
