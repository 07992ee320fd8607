//! A process with a real journal, for days too long to keep in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use boltline_base::Error;
use boltline_journal::{Opened, Options, Reader, Record};

use super::Process;
use crate::assembly::Assembly;
use crate::config::Config;
use crate::control::Site;

impl Process {
    /// Replays the journal of a configuration's only session, as a real start does, and begins run number `run`.
    /// Modes are not kept.
    pub fn on_disk(config: Config, journal: Options, run: u32, now_ns: u64) -> Result<Self, Error> {
        Assembly::new(config, Arc::new(OneJournal(journal)), run, now_ns, None).map(|it| Self::new(it, false))
    }
}

struct OneJournal(Options);

impl Site for OneJournal {
    fn open_journal(&self, _: usize, replay: &mut dyn FnMut(Record<'_>)) -> Result<Opened, Error> {
        boltline_journal::open(&self.0, replay).map_err(Error::runtime)
    }

    fn read_journal(&self, _: usize) -> Option<Reader> {
        Reader::open(&self.0.path).ok()
    }

    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error> {
        Ok(BTreeMap::new())
    }

    fn save_modes(&self, _: &BTreeMap<String, String>) -> Result<(), Error> {
        Ok(())
    }
}
