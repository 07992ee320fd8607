//! What an engine, or a strategy that has attached to one, reaches outside its own memory.

use std::collections::BTreeMap;
use std::io::Read;

use boltline_base::Error;
use boltline_journal::{Opened, Position, Reader, Record};
use boltline_market::Date;

use crate::config::Config;
use crate::event::Mode;

/// What outlives the process: the state folder, or a simulation of one.
pub(crate) trait Site: Send + Sync {
    /// Replays what follows `from`, or else the whole journal.
    fn open_journal(
        &self,
        session: usize,
        from: Option<&Position>,
        replay: &mut dyn FnMut(Record<'_>),
    ) -> Result<Opened, Error>;
    fn read_journal(&self, session: usize) -> Option<Reader>;
    fn read_checkpoint(&self, session: usize) -> Option<Box<dyn Read>>;
    fn save_checkpoint(&self, session: usize, bytes: &[u8]) -> Result<(), Error>;
    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error>;
    fn save_modes(&self, modes: &BTreeMap<String, String>) -> Result<(), Error>;

    /// The sessions that have a journal of today and are not in `config`, each with whether it may have traded.
    fn other_sessions(&self, _config: &Config) -> Vec<(String, bool)> {
        Vec::new()
    }

    /// The latest earlier day on which there was a fill, if `config` has opening positions to compare with that.
    fn last_traded_day(&self, _config: &Config) -> Option<Date> {
        None
    }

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
