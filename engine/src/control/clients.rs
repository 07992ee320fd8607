//! The kill switch of one client.

use std::collections::HashSet;
use std::sync::Arc;

use boltline_base::Error;

use super::{Control, State};
use crate::client::{Client, ClientCode};
use crate::shared::ControlCommand;
use crate::sync::lock;

/// Each is a line of the `modes` file.
const MOST_HALTED: usize = 1000;

impl Control {
    pub(crate) fn halted_clients(&self) -> Vec<ClientCode> {
        lock(&self.0.state).halted_clients.iter().copied().collect()
    }

    /// A halt takes hold before it is saved, and is lifted only after.
    pub(crate) fn halt_client(&self, code: ClientCode, is_halted: bool) -> Result<(), Error> {
        let mut state = lock(&self.0.state);
        self.require_room()?;
        Client::require(code)?;
        if !is_halted {
            let was_halted = state.halted_clients.remove(&code);
            self.save(&mut state, None).inspect_err(|_| state.halted_clients.extend(was_halted.then_some(code)))?;
        } else if state.halted_clients.len() < MOST_HALTED || state.halted_clients.contains(&code) {
            state.halted_clients.insert(code);
        } else {
            return Err(Error::runtime(format_args!("{MOST_HALTED} clients are halted, which is the limit")));
        }
        self.post_halted_clients(&state);
        self.note(format_args!("client {code} {}", if is_halted { "halted" } else { "resumed" }));
        let unsaved = |why| Error::runtime(format_args!("that is in force, and will be saved when it can be: {why}"));
        self.save_or_retry(&mut state).map_err(unsaved)
    }

    pub(super) fn post_halted_clients(&self, state: &State) {
        let halted: Arc<HashSet<Client>> =
            Arc::new(state.halted_clients.iter().filter_map(|&it| Client::of(it)).collect());
        self.post(|| ControlCommand::HaltClients(halted.clone()));
    }
}
