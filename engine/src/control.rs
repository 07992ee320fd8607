//! The kill switch, the modes and the limits, from any thread.

use std::fmt::{self, Display, Write};
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use boltline_base::Error;
use boltline_market::Instruments;

use crate::assembly::Site;
use crate::config::Config;
use crate::event::Mode;
use crate::latency::Latency;
use crate::operator::{Notice, Operator};
use crate::risk::{Limits, Resting, Rules, Setup, Totals};
use crate::shared::{Adoption, Errand, Recall, Shared, lock};
use crate::state::{KillFile, Saved};

/// The most changed instruments that one journal note lists. The rest are counted.
const MOST_NOTED: usize = 20_000;

/// Controls a running engine. Every change is journalled, and a mode also outlives the process and the trading day.
///
/// These calls wait for the disk. The sessions obey a kill before that wait begins.
#[derive(Clone)]
pub struct Control(Arc<Inner>, User);

/// Who the journal says has made a change.
#[derive(Clone, Copy)]
struct User(u32);

struct Inner {
    config: Config,
    shared: Arc<Shared>,
    site: Arc<dyn Site>,
    /// One change at a time.
    state: Mutex<State>,
    /// Oldest first. Each is kept until the sessions have let go of it, so that none of them has to free it.
    editions: Mutex<Vec<Edition>>,
    /// One thread at a time deals with the kill file.
    kill_file: Mutex<KillFile>,
    mode_commands: AtomicU64,
}

struct State {
    /// As configured, before the share.
    limits: Limits,
    share: Totals,
    saved: Saved,
}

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
    pub(crate) fn new(config: Config, site: Arc<dyn Site>, one_thread: Option<usize>) -> Result<Self, Error> {
        let shared = Arc::new(Shared::new(&config, Arc::new(Rules::unlimited(config.instruments.clone())), one_thread));
        let mut saved = Saved(site.load_modes()?);
        if config.take_over {
            saved.set_mode(None, Mode::Halted);
            saved.set_mode_commands(saved.mode_commands() + 1);
            site.save_modes(&saved.0)?;
        }
        let (limits, share) =
            (config.limits.clone(), if config.is_logon_only { Totals::default() } else { saved.share()? });
        let mode_commands = AtomicU64::new(saved.mode_commands());
        let state = Mutex::new(State { limits: limits.clone(), share, saved });
        let (editions, kill_file) = (Mutex::default(), Mutex::new(KillFile::of(&config.state_dir)));
        let inner = Inner { config, shared, site, state, editions, kill_file, mode_commands };
        let control = Self(Arc::new(inner), User(user_id()));
        let mut state = lock(&control.0.state);
        for (strategy, name) in control.scopes() {
            control.shared().switch(strategy).set(state.saved.mode(name), None);
        }
        control.publish(&mut state, (limits, share), control.config().instruments.clone(), None)?;
        drop(state);
        Ok(control)
    }

    /// The same controls, in another user's hands.
    pub(crate) fn acting_for(&self, user: u32) -> Self {
        Self(self.0.clone(), User(user))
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
        // Nothing can be traded through an engine that does not answer.
        let afar = |operator: &Operator| operator.status().map_or(Mode::Halted, |overview| overview.mode);
        self.0.site.operator().map_or_else(|| self.shared().firm.mode(), afar)
    }

    /// Sets the firm's mode.
    pub fn set_mode(&self, mode: Mode) -> Result<(), Error> {
        self.switch(None, mode, None).map(drop)
    }

    /// One strategy's own mode. What it may do is the stricter of that and the firm's.
    pub fn strategy_mode(&self, strategy: &str) -> Result<Mode, Error> {
        let own = self.shared().strategies[self.config().strategy_index(strategy)?].switch.mode();
        let Some(operator) = self.0.site.operator() else { return Ok(own) };
        Ok(operator.status()?.strategies.iter().find(|it| it.name == strategy).map_or(Mode::Active, |it| it.mode))
    }

    /// Sets one strategy's own mode. Halting it cancels its orders and quotes, and nobody else's.
    pub fn set_strategy_mode(&self, strategy: &str, mode: Mode) -> Result<(), Error> {
        self.switch(Some(strategy), mode, None).map(drop)
    }

    /// Returns false, and does nothing, if there is a mode to change `only_from` and it is not the present one.
    pub(crate) fn switch(&self, name: Option<&str>, mode: Mode, only_from: Option<Mode>) -> Result<bool, Error> {
        let strategy = name.map(|name| self.config().strategy_index(name)).transpose()?.map(|index| index as u8);
        match (self.0.site.operator(), name, mode) {
            (Some(operator), None, Mode::Halted) => return operator.kill().map(|_| true),
            (Some(operator), ..) => return operator.set_mode(name, mode).map(|()| true),
            (None, ..) => {}
        }
        let (shared, key) = (self.shared(), Saved::key(name));
        let is_barred = |present: Mode| only_from.is_some_and(|from| from != present);
        let count = || self.0.mode_commands.fetch_add(strategy.is_none().into(), Relaxed);
        let set = || {
            shared.switch(strategy).set(mode, None);
            shared.call_attention();
        };
        // A halt takes hold first and is saved after, and anything else the other way round, so a failure leaves the
        // stricter of the two. A halt does not even wait for a change that is under way.
        if mode == Mode::Halted {
            if is_barred(shared.switch(strategy).mode()) {
                return Ok(false);
            }
            count();
            set();
        }
        let mut state = lock(&self.0.state);
        let before = shared.switch(strategy).read();
        if mode != Mode::Halted && is_barred(before.0) {
            return Ok(false);
        }
        if mode == Mode::ReduceOnly {
            let (limits, instruments) = ((state.limits.clone(), state.share), shared.rules().instruments().clone());
            self.publish(&mut state, limits, instruments, Some(strategy))?;
        }
        if mode != Mode::Halted {
            count();
        }
        self.note(format_args!("{key} set to {mode}"));
        self.save(&mut state, Some((name, mode)))?;
        if mode == Mode::Halted {
            return Ok(true);
        }
        if shared.switch(strategy).read().1 != before.1 {
            self.save(&mut state, None)?;
            return Err(Error::runtime(format_args!("{key} was halted again meanwhile, and stays so")));
        }
        shared.rules().forgive(strategy);
        set();
        Ok(true)
    }

    /// Halts the firm if somebody who could not reach the engine has left a kill in the state folder.
    pub(crate) fn obey_kill_file(&self) -> Result<(), Error> {
        let file = lock(&self.0.kill_file);
        let Some(user) = file.left_by()? else { return Ok(()) };
        let control = self.acting_for(user);
        let is_halted = self.mode() == Mode::Halted;
        // `kill` counts one of them itself.
        self.0.mode_commands.fetch_add(file.count().saturating_sub((!is_halted).into()), Relaxed);
        if is_halted {
            self.save_modes()?
        } else {
            control.kill()?
        }
        file.remove()?;
        control.note("obeyed a kill that was left in the state folder");
        Ok(())
    }

    pub(crate) fn mode_commands(&self) -> u64 {
        self.0.mode_commands.load(Relaxed)
    }

    pub(crate) fn save_modes(&self) -> Result<(), Error> {
        self.save(&mut lock(&self.0.state), None)
    }

    fn save(&self, state: &mut State, change: Option<(Option<&str>, Mode)>) -> Result<(), Error> {
        let mut saved = state.saved.clone();
        let present = self.scopes().map(|(strategy, name)| (name, self.shared().switch(strategy).mode()));
        present.chain(change).for_each(|(name, mode)| saved.set_mode(name, mode));
        saved.set_mode_commands(self.mode_commands());
        if !self.config().is_logon_only {
            saved.set_share(&state.share);
        }
        if saved != state.saved {
            self.0.site.save_modes(&saved.0)?;
            state.saved = saved;
        }
        Ok(())
    }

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
        Ok(())
    }

    /// Each session's times so far. They are worked out from the journal, and so trail by a few milliseconds.
    pub fn latency(&self) -> Vec<Latency> {
        self.shared().sessions.iter().map(|session| lock(&session.latency).clone()).collect()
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
        if self.0.site.operator().is_some() { Err(Error::runtime(why)) } else { Ok(()) }
    }

    /// Whether every session has logged out for good, as after `boltline ctl logout`. A strategy should then end.
    pub fn has_stopped(&self) -> bool {
        self.shared().sessions.iter().all(|session| session.ended.load(Acquire))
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

    /// Has one session, or each, cancel orders. `what` says so for the journal.
    pub(crate) fn recall(&self, session: Option<usize>, recall: Recall, what: &str) -> Result<(), Error> {
        let _state = lock(&self.0.state);
        self.require_room()?;
        self.note(what);
        let boards = self.shared().sessions.iter().enumerate().filter(|(n, _)| session.is_none_or(|it| it == *n));
        boards.for_each(|(_, board)| drop(board.errands.sender.try_send(Errand::Recall(recall))));
        self.shared().call_attention();
        Ok(())
    }

    pub(crate) fn log_out(&self) {
        self.note("logout asked");
        self.shared().is_logged_out.store(true, Relaxed);
        self.shared().stop();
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

    /// Room for an errand and its note, with plenty to spare for the notes that others post meanwhile.
    fn require_room(&self) -> Result<(), Error> {
        let is_crowded = |errands: &crossbeam_channel::Sender<Errand>| Some(errands.len() + 64) > errands.capacity();
        if self.shared().sessions.iter().any(|session| is_crowded(&session.errands.sender)) {
            return Err(Error::runtime("a session has not yet taken in the earlier changes; nothing was changed"));
        }
        Ok(())
    }

    /// Builds rules with fresh counters, and has every session add its orders to them. `reducing` is a scope that is about
    /// to be made reduce-only, and so needs its positions counted.
    fn publish(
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
        let note: Arc<str> = describe(self.1, &limits, &instruments, previous.instruments()).into();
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
        self.require_room()?;
        let remaining = Arc::new(AtomicUsize::new(shared.sessions.len() + 1));
        let resting = |session| Resting::new(&rules, session, config.capacity.open_orders as usize);
        let restings: Vec<Resting> = (0..shared.sessions.len()).map(resting).collect();
        *lock(&shared.rules) = rules.clone();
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
            session.errands.sender.try_send(Errand::Adopt(adoption)).ok();
        }
        shared.call_attention();
        (state.limits, state.share) = (configured, share);
        Ok(())
    }

    /// Logs what the user did, and returns those words.
    fn log(&self, action: impl Display) -> String {
        let text = format!("{action} by user {}", self.1.0);
        self.shared().log(Notice::info("operator", &text));
        text
    }

    /// Logs what the user did, and has each session journal it.
    pub(crate) fn note(&self, action: impl Display) {
        let text: Arc<str> = self.log(action).into();
        // A session that is not being driven has a full mailbox, and still journals the mode itself when it sees it.
        self.shared()
            .sessions
            .iter()
            .for_each(|session| drop(session.errands.sender.try_send(Errand::Note(text.clone()))));
        self.shared().call_attention();
    }
}

/// The journal's account of a set of rules.
fn describe(User(user): User, limits: &Limits, instruments: &Instruments, earlier: &Instruments) -> String {
    let mut text = format!("limits set by user {user}, for {} instruments\n", instruments.len());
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
