//! The kill switch and reduce-only, for the firm and for each strategy.

use std::sync::atomic::Ordering::Relaxed;

use boltline_base::Error;

use super::{Actor, Control, State};
use crate::event::{Alarm, Mode};
use crate::refusal::Reason;
use crate::risk::Trip;
use crate::state::{Holds, Saved, stricter};
use crate::sync::lock;

impl Control {
    /// The firm, then each strategy.
    pub(super) fn scopes(&self) -> impl Iterator<Item = (Option<u8>, Option<&str>)> {
        let strategies = self.config().strategy_names().enumerate().map(|(n, name)| (Some(n as u8), Some(name)));
        std::iter::once((None, None)).chain(strategies)
    }

    /// Halts the firm: refuses new orders and replaces, and cancels every open order and quote.
    ///
    /// An error means that the halt is in force but is not saved yet, as on a full disk. It is saved when there is room.
    pub fn kill(&self) -> Result<(), Error> {
        self.set_mode(Mode::Halted)
    }

    /// Makes the firm active again. A strategy that has a mode of its own keeps it.
    ///
    /// A strategy lifts only the mode that it has set. If another's stays in force, this is an error that says whose.
    pub fn resume(&self) -> Result<(), Error> {
        self.set_mode(Mode::Active)
    }

    /// The firm's mode.
    pub fn mode(&self) -> Mode {
        // Nothing can be traded through an engine that does not answer.
        self.0
            .site
            .remote()
            .map_or_else(|| self.shared().firm.mode(), |remote| remote.mode(None).unwrap_or(Mode::Halted))
    }

    /// Sets the firm's mode. For a strategy it is an error if somebody else's stricter mode is left in force.
    pub fn set_mode(&self, mode: Mode) -> Result<(), Error> {
        self.switch(None, mode, None).map(drop)
    }

    /// One strategy's own mode. What it may do is the stricter of that and the firm's.
    pub fn strategy_mode(&self, strategy: &str) -> Result<Mode, Error> {
        let own = self.shared().strategies[self.config().strategy_index(strategy)?].switch.mode();
        self.0.site.remote().map_or(Ok(own), |remote| remote.mode(Some(strategy)))
    }

    /// Sets one strategy's own mode. Halting it cancels its orders and quotes, and nobody else's.
    pub fn set_strategy_mode(&self, strategy: &str, mode: Mode) -> Result<(), Error> {
        self.switch(Some(strategy), mode, None).map(drop)
    }

    /// With `only_from`, this changes the imposed mode alone, and returns false unless that is the present one.
    pub(crate) fn switch(&self, name: Option<&str>, mode: Mode, only_from: Option<Mode>) -> Result<bool, Error> {
        let scope = name.map(|name| self.config().strategy_index(name)).transpose()?.map(|index| index as u8);
        if let Some(remote) = self.0.site.remote() {
            return remote.set_mode(name, mode).map(|()| true);
        }
        let (shared, key, by) = (self.shared(), Saved::key(name), self.1.strategy());
        let switch = shared.switch(scope);
        let is_barred = |imposed: Mode| only_from.is_some_and(|from| from != imposed);
        let count = || self.0.mode_commands.fetch_add((scope.is_none() && by.is_none()).into(), Relaxed);
        let tighten = || {
            by.map_or_else(|| switch.impose(mode, None), |strategy| switch.hold(strategy, mode));
            shared.call_attention();
        };
        let unsaved =
            |why| Error::runtime(format_args!("{key} is {mode}, and that will be saved when it can be: {why}"));
        // A stricter mode takes hold first and is saved after, and any other the other way round, so a failure leaves
        // the stricter of the two. A halt does not even wait for a change that is under way.
        if mode == Mode::Halted {
            if is_barred(switch.read().imposed) {
                return Ok(false);
            }
            count();
            tighten();
            let mut state = lock(&self.0.state);
            self.note(format_args!("{key} set to {mode}"));
            return self.save_or_retry(&mut state).map(|()| true).map_err(unsaved);
        }
        let mut state = lock(&self.0.state);
        let (before, halts) = switch.holds();
        if is_barred(before.imposed) {
            return Ok(false);
        }
        let after = match by {
            Some(strategy) => before.with(strategy, mode),
            None if only_from.is_some() => Holds { imposed: mode, ..before },
            None => before.overruled(mode),
        };
        if by.is_some() && after == before {
            return self.require_lifted(name, scope, mode);
        }
        if after.mode() == Mode::ReduceOnly && before.mode() != Mode::ReduceOnly {
            let (limits, instruments) = ((state.limits.clone(), state.share), shared.rules().instruments().clone());
            self.publish(&mut state, limits, instruments, Some(scope))?;
        }
        count();
        self.note(format_args!("{key} set to {mode}"));
        if mode == Mode::ReduceOnly && after == before.tightened(by, mode) {
            if by.is_none() && before.imposed == Mode::Active {
                shared.rules().forgive(scope);
            }
            tighten();
            self.save_or_retry(&mut state).map_err(unsaved)?;
        } else {
            self.lift(&mut state, (name, scope), (before, halts), after)?;
        }
        if by.is_some() { self.require_lifted(name, scope, mode) } else { Ok(true) }
    }

    /// Saves `after` and then puts it in force, unless somebody has tightened the mode meanwhile.
    fn lift(
        &self,
        state: &mut State,
        (name, scope): (Option<&str>, Option<u8>),
        before: (Holds, u32),
        after: Holds,
    ) -> Result<(), Error> {
        let (shared, switch) = (self.shared(), self.shared().switch(scope));
        self.save(state, Some((name, after)))?;
        // Were a strategy forgiven too, it could get round any runaway limit with a kill and a resume.
        if self.1.strategy().is_none() && switch.holds() == before {
            shared.rules().forgive(scope);
        }
        if !switch.replace(before, after) {
            self.save_or_retry(state)?;
            return Err(Error::runtime(format_args!("{} was halted again meanwhile, and stays so", Saved::key(name))));
        }
        shared.call_attention();
        Ok(())
    }

    /// Fails, and says who is responsible, if the scope's mode is stricter than the one that a strategy has `asked` for.
    fn require_lifted(&self, name: Option<&str>, scope: Option<u8>, asked: Mode) -> Result<bool, Error> {
        let switch = self.shared().switch(scope);
        let (holds, _) = switch.holds();
        let mode = holds.mode();
        if stricter(asked, mode) == asked {
            return Ok(true);
        }
        let mut holders = (0..).zip(self.config().strategy_names()).filter(|(n, _)| holds.held_by(*n) == mode);
        let why = match (holders.next().filter(|_| holds.imposed != mode), switch.cause()) {
            (Some((_, holder)), _) => format!("strategy {holder} set that, and only it or an operator can lift it"),
            (None, Some(cause)) => format!("{} set that, and only an operator can lift it", cause.reason()),
            (None, None) => "only an operator can lift that".to_owned(),
        };
        Err(Error::runtime(format_args!("{} stays {mode}: {why}, with `boltline ctl resume`", Saved::key(name))))
    }

    /// If it fails, the keeper goes on trying.
    pub(super) fn save_or_retry(&self, state: &mut State) -> Result<(), Error> {
        self.save(state, None).inspect_err(|_| _ = self.shared().unsaved.sender.try_send(()))
    }

    /// Gives the firm, or a strategy, the stricter mode that a journal shows it in when the engine died. The
    /// journal's marks do not say which strategy set a mode, so a restored one is always an operator's.
    pub(crate) fn restore_mode(&self, name: Option<&str>, mode: Mode, was_imposed: bool) {
        let Some((scope, _)) = self.scopes().find(|(_, its)| *its == name) else { return };
        let present = self.shared().switch(scope).read();
        let saved = if was_imposed { present.imposed } else { present.mode() };
        if stricter(saved, mode) != saved {
            let engine = self.acting_for(Actor::Engine);
            engine.switch(name, mode, Some(present.imposed)).ok();
            let what = if mode == Mode::Halted { "a halt" } else { "reduce-only" };
            engine.note(format_args!("{what} that the last run had not saved was restored"));
        }
    }

    /// Halts the firm at the start, because the record of the day may not be whole. `doubt` says why, and what to do.
    pub(crate) fn halt_for_doubt(&self, doubt: &str) {
        self.shared().trip(Trip { strategy: None, cause: Reason::RecordInDoubt.into() });
        self.save_or_retry(&mut lock(&self.0.state)).ok();
        self.alert("halted", format_args!("started halted: {doubt}"));
    }

    /// Raises an alarm, and leaves what room there is to the orders that close positions.
    pub(crate) fn reduce_for_want_of_room(&self, shortage: &str) {
        self.alert("capacity_low", format_args!("{shortage}, so the firm may only reduce"));
        self.raise(Alarm::CapacityLow);
        self.acting_for(Actor::Engine).switch(None, Mode::ReduceOnly, Some(Mode::Active)).ok();
    }

    /// Halts the firm if somebody who could not reach the engine has left a kill in the state folder.
    pub(crate) fn obey_kill_file(&self) -> Result<(), Error> {
        let file = lock(&self.0.kill_file);
        let Some(user) = file.left_by()? else { return Ok(()) };
        let control = self.acting_for(Actor::Operator(user));
        let is_halted = self.shared().firm.read().imposed == Mode::Halted;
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
}
