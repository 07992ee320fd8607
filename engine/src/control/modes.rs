//! The kill switch and reduce-only, for the firm and for each strategy.

use std::sync::atomic::Ordering::Relaxed;

use boltline_base::Error;

use super::{Control, State};
use crate::event::{Alarm, Mode};
use crate::refusal::Reason;
use crate::risk::Trip;
use crate::state::Saved;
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

    /// Sets the firm's mode.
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

    /// Returns false, and does nothing, if there is a mode to change `only_from` and it is not the present one.
    pub(crate) fn switch(&self, name: Option<&str>, mode: Mode, only_from: Option<Mode>) -> Result<bool, Error> {
        let strategy = name.map(|name| self.config().strategy_index(name)).transpose()?.map(|index| index as u8);
        if let Some(remote) = self.0.site.remote() {
            return remote.set_mode(name, mode).map(|()| true);
        }
        let (shared, key) = (self.shared(), Saved::key(name));
        let is_barred = |present: Mode| only_from.is_some_and(|from| from != present);
        let count = || self.0.mode_commands.fetch_add(strategy.is_none().into(), Relaxed);
        let set = || {
            shared.switch(strategy).set(mode, None);
            shared.call_attention();
        };
        // A stricter mode takes hold first and is saved after, and any other the other way round, so a failure leaves
        // the stricter of the two. A halt does not even wait for a change that is under way.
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
        let was_halted_again = || shared.switch(strategy).read().1 != before.1;
        if mode == Mode::ReduceOnly && before.0 == Mode::Active && !was_halted_again() {
            shared.rules().forgive(strategy);
            set();
        }
        if mode == Mode::Halted || shared.switch(strategy).mode() == Mode::ReduceOnly && mode == Mode::ReduceOnly {
            let in_force =
                |why| Error::runtime(format_args!("{key} is {mode}, and that will be saved when it can be: {why}"));
            return self.save_or_retry(&mut state).map(|()| true).map_err(in_force);
        }
        self.save(&mut state, Some((name, mode)))?;
        if was_halted_again() {
            self.save_or_retry(&mut state)?;
            return Err(Error::runtime(format_args!("{key} was halted again meanwhile, and stays so")));
        }
        shared.rules().forgive(strategy);
        set();
        Ok(true)
    }

    /// If it fails, the keeper goes on trying.
    pub(super) fn save_or_retry(&self, state: &mut State) -> Result<(), Error> {
        self.save(state, None).inspect_err(|_| _ = self.shared().unsaved.sender.try_send(()))
    }

    /// Gives the firm, or a strategy, the stricter mode that a journal shows it in when the engine died.
    pub(crate) fn restore_mode(&self, strategy: Option<&str>, mode: Mode) {
        let present = strategy.map_or(Ok(self.mode()), |name| self.strategy_mode(name));
        if present.is_ok_and(|present| (present as u8) < mode as u8) {
            self.switch(strategy, mode, None).ok();
            let what = if mode == Mode::Halted { "a halt" } else { "reduce-only" };
            self.note(format_args!("restored {what} that the last run had not saved"));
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
        self.switch(None, Mode::ReduceOnly, Some(Mode::Active)).ok();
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
}
