//! The kill switch, the modes and the limits, from any thread.

mod actor;
mod clients;
mod exits;
mod limits;
mod modes;
mod protection;
mod site;

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::{Arc, Mutex};

pub(crate) use actor::Actor;
use boltline_base::Error;
use boltline_market::Date;
pub(crate) use limits::Edition;
pub(crate) use site::{RemoteModes, Site};

use crate::client::ClientCode;
use crate::config::Config;
use crate::event::{Alarm, Mode};
use crate::latency::Latency;
use crate::log::Notice;
use crate::overview::Feed;
use crate::risk::{Limits, Rules, Totals};
use crate::shared::{ControlCommand, OperatorCancel, Shared};
use crate::state::{Holds, KillFile, Saved};
use crate::sync::lock;

/// Controls a running engine. Every change is journalled, and a mode also outlives the process and the trading day.
///
/// One from [`Engine::control`](crate::Engine::control) is an operator's, and can lift any mode. One from
/// [`Router::control`](crate::Router::control) is that strategy's: it can tighten any mode, and lift only what it has set.
///
/// These calls wait for the disk. The sessions obey a kill before that wait begins.
#[derive(Clone)]
pub struct Control(Arc<Inner>, Actor);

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
    halted_clients: BTreeSet<ClientCode>,
    /// The day of the journals, once they are open.
    day: Option<Date>,
}

impl Control {
    pub(crate) fn new(config: Config, site: Arc<dyn Site>, one_thread: Option<usize>) -> Result<Self, Error> {
        let shared = Arc::new(Shared::new(&config, Arc::new(Rules::unlimited(config.instruments.clone())), one_thread));
        let mut saved = Saved(site.load_modes()?);
        if config.take_over {
            saved.set_holds(None, Holds::imposed(Mode::Halted), &[]);
            saved.set_mode_commands(saved.mode_commands() + 1);
            site.save_modes(&saved.0)?;
        }
        let (limits, share) =
            (config.limits.clone(), if config.is_logon_only { Totals::default() } else { saved.share()? });
        let mode_commands = AtomicU64::new(saved.mode_commands());
        let state = Mutex::new(State {
            limits: limits.clone(),
            share,
            halted_clients: saved.halted_clients().collect(),
            saved,
            day: None,
        });
        let (editions, kill_file) = (Mutex::default(), Mutex::new(KillFile::of(&config.state_dir)));
        let inner = Inner { config, shared, site, state, editions, kill_file, mode_commands };
        let control = Self(Arc::new(inner), Actor::Host);
        let mut state = lock(&control.0.state);
        let strategies: Vec<&str> = control.config().strategy_names().collect();
        for (scope, name) in control.scopes() {
            control.shared().switch(scope).reset(state.saved.holds(name, &strategies));
        }
        control.publish(&mut state, (limits, share), control.config().instruments.clone(), None)?;
        control.post_halted_clients(&state);
        drop(state);
        Ok(control)
    }

    pub(crate) fn feeds(&self) -> Vec<Feed> {
        let counters = lock(&self.shared().feed.counters).clone();
        self.config().feeds.iter().zip(counters).map(|(feed, counters)| Feed { name: feed.name(), counters }).collect()
    }

    /// The same controls, in other hands.
    pub(crate) fn acting_for(&self, actor: Actor) -> Self {
        Self(self.0.clone(), actor)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.0.config
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.0.shared
    }

    fn save(&self, state: &mut State, change: Option<(Option<&str>, Holds)>) -> Result<(), Error> {
        let mut saved = state.saved.clone();
        let present = self.scopes().map(|(strategy, name)| (name, self.shared().switch(strategy).holds().0));
        let strategies: Vec<&str> = self.config().strategy_names().collect();
        present.chain(change).for_each(|(name, holds)| saved.set_holds(name, holds, &strategies));
        saved.set_mode_commands(self.mode_commands());
        saved.set_halted_clients(state.halted_clients.iter().copied());
        if !self.config().is_logon_only {
            saved.set_share(&state.share);
            state.day.into_iter().for_each(|day| saved.set_journals(day, self.config().session_names()));
        }
        if saved != state.saved {
            self.0.site.save_modes(&saved.0)?;
            state.saved = saved;
        }
        Ok(())
    }

    /// Each session's times so far. They are worked out from the journal, and so trail by a few milliseconds.
    pub fn latency(&self) -> Vec<Latency> {
        self.shared().sessions.iter().map(|session| lock(&session.latency).clone()).collect()
    }

    /// Whether every session has logged out for good, as after `boltline ctl logout`. A strategy should then end.
    pub fn has_stopped(&self) -> bool {
        self.shared().sessions.iter().all(|session| session.ended.load(Acquire))
    }

    /// Has one session, or each, cancel orders. `what` says so for the journal.
    pub(crate) fn cancel_orders(
        &self,
        session: Option<usize>,
        cancel: OperatorCancel,
        what: &str,
    ) -> Result<(), Error> {
        let _state = lock(&self.0.state);
        self.require_room()?;
        self.note(what);
        let sessions = self.shared().sessions.iter().enumerate().filter(|(n, _)| session.is_none_or(|it| it == *n));
        sessions.for_each(|(_, it)| drop(it.control_commands.sender.try_send(ControlCommand::Cancel(cancel))));
        self.shared().call_attention();
        Ok(())
    }

    pub(crate) fn log_out(&self) {
        self.note("logout asked");
        self.shared().is_logged_out.store(true, Relaxed);
        self.shared().stop();
    }

    /// Room for a control command and its note, with plenty to spare for the notes that others post meanwhile.
    fn require_room(&self) -> Result<(), Error> {
        let is_crowded = |control_commands: &crossbeam_channel::Sender<ControlCommand>| {
            Some(control_commands.len() + 64) > control_commands.capacity()
        };
        if self.shared().sessions.iter().any(|session| is_crowded(&session.control_commands.sender)) {
            return Err(Error::runtime("a session has not yet taken in the earlier changes; nothing was changed"));
        }
        Ok(())
    }

    /// Logs what the actor did, and returns those words.
    fn log(&self, action: impl Display) -> String {
        let text = format!("{action} by {}", self.1.name(self.config()));
        self.shared().log(Notice::info("operator", &text));
        text
    }

    /// Logs what the actor did, and has each session journal it.
    pub(crate) fn note(&self, action: impl Display) {
        let text: Arc<str> = self.log(action).into();
        self.post(|| ControlCommand::Note(text.clone()));
    }

    /// Logs what the engine has found wrong, and has each session journal it.
    fn alert(&self, event: &'static str, text: impl Display) {
        let text: Arc<str> = text.to_string().into();
        self.shared().log(Notice::error(event, &text));
        self.post(|| ControlCommand::Note(text.clone()));
    }

    /// Has each session tell its strategies.
    pub(crate) fn raise(&self, alarm: Alarm) {
        self.post(|| ControlCommand::Raise(alarm));
    }

    /// A session that is not being driven has a full mailbox, and still journals a mode itself when it sees it.
    fn post(&self, command: impl Fn() -> ControlCommand) {
        self.shared().sessions.iter().for_each(|session| drop(session.control_commands.sender.try_send(command())));
        self.shared().call_attention();
    }

    /// Notes that each session has a journal of this day, so that the loss of one will be noticed.
    pub(crate) fn list_journals(&self, day: Date) {
        let mut state = lock(&self.0.state);
        state.day = Some(day);
        self.save_or_retry(&mut state).ok();
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").field("mode", &self.mode()).finish_non_exhaustive()
    }
}
