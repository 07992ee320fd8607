//! What an engine, or a strategy that has attached to one, reaches outside its own memory.

use std::collections::BTreeMap;

use boltline_base::Error;
use boltline_journal::{Opened, Reader, Record};

use crate::event::Mode;

/// What outlives the process: the state folder, or a simulation of one.
pub(crate) trait Site: Send + Sync {
    fn open_journal(&self, session: usize, replay: &mut dyn FnMut(Record<'_>)) -> Result<Opened, Error>;
    fn read_journal(&self, session: usize) -> Option<Reader>;
    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error>;
    fn save_modes(&self, modes: &BTreeMap<String, String>) -> Result<(), Error>;

    /// The way to the engine, if it is in another process.
    fn remote(&self) -> Option<&dyn RemoteModes> {
        None
    }
}

/// The modes of an engine in another process. A strategy of `None` is the firm.
pub(crate) trait RemoteModes {
    fn mode(&self, strategy: Option<&str>) -> Result<Mode, Error>;
    fn set_mode(&self, strategy: Option<&str>, mode: Mode) -> Result<(), Error>;
}
