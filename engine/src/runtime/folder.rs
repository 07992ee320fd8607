//! The state folder, as a running engine uses it.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use boltline_base::Error;
use boltline_journal::{Opened, Options, Position, Reader, Record};
use boltline_market::Date;
use zerocopy::FromBytes;

use crate::config::Config;
use crate::control::Site;
use crate::event::slot::{Slot, tag};
use crate::journal;
use crate::record::kind;
use crate::state::{StateDir, read_checkpoint, save_checkpoint};

pub(crate) struct Folder {
    /// Weak, so that a `Control` that is kept after the engine has gone does not keep the folder locked.
    state: Weak<StateDir>,
    day: Date,
    journals: Vec<Options>,
}

impl Folder {
    pub fn new(config: &Config, state: &Arc<StateDir>, day: Date) -> Result<Self, Error> {
        let options = |path: PathBuf| Options {
            state_dir: state.path().to_owned(),
            path,
            staging_dir: config.staging_dir.clone(),
            staging_bytes: (config.capacity.journal_mib as usize) << 20,
        };
        let journals = config.session_names().map(|name| state.journal_path(day, name).map(options));
        Ok(Self { state: Arc::downgrade(state), day, journals: journals.collect::<Result<_, _>>()? })
    }

    /// By session.
    pub fn journals(&self) -> Vec<PathBuf> {
        self.journals.iter().map(|options| options.path.clone()).collect()
    }

    fn state(&self) -> Result<Arc<StateDir>, Error> {
        self.state.upgrade().ok_or_else(|| Error::runtime("the engine has stopped"))
    }
}

impl Site for Folder {
    fn open_journal(
        &self,
        session: usize,
        from: Option<&Position>,
        replay: &mut dyn FnMut(Record<'_>),
    ) -> Result<Opened, Error> {
        boltline_journal::open_from(&self.journals[session], from, replay).map_err(Error::runtime)
    }

    fn read_journal(&self, session: usize) -> Option<Reader> {
        Reader::open(&self.journals[session].path).ok()
    }

    fn read_checkpoint(&self, session: usize) -> Option<Box<dyn Read>> {
        read_checkpoint(&self.journals[session].path)
    }

    fn save_checkpoint(&self, session: usize, bytes: &[u8]) -> Result<(), Error> {
        save_checkpoint(&self.journals[session].path, bytes)
    }

    fn load_modes(&self) -> Result<BTreeMap<String, String>, Error> {
        self.state()?.load_modes()
    }

    fn save_modes(&self, modes: &BTreeMap<String, String>) -> Result<(), Error> {
        self.state()?.save_modes(modes)
    }

    fn other_sessions(&self, config: &Config) -> Vec<(String, bool)> {
        let folder = journal::Folder::new(&config.state_dir);
        let others = folder.sessions(self.day).into_iter().flatten().filter(|name| config.session_index(name).is_err());
        let has_traded =
            |name: &str| may_have(&folder.journal(self.day, name), |it| it.kind == kind::REQUEST || is_fill(it));
        others.map(|name| (name.clone(), has_traded(&name))).collect()
    }

    fn last_traded_day(&self, config: &Config) -> Option<Date> {
        let folder = journal::Folder::new(&config.state_dir);
        let has_traded = |&day: &Date| {
            folder.sessions(day).into_iter().flatten().any(|name| may_have(&folder.journal(day, &name), is_fill))
        };
        config.limits.opening_positions()?;
        folder.days().ok()?.into_iter().filter(|&day| day < self.day).rfind(has_traded)
    }
}

fn is_fill(record: Record<'_>) -> bool {
    let event = Slot::read_from_prefix(record.payload).ok().filter(|_| record.kind == kind::EVENT);
    event.is_some_and(|(it, _)| matches!(it.tag, tag::FILL | tag::LEG_FILL | tag::QUOTE_FILL | tag::FOREIGN_FILL))
}

/// False only if the journal is known to have no such record. A run that did not close may have left one in its ring.
fn may_have(journal: &Path, is_wanted: fn(Record<'_>) -> bool) -> bool {
    let Ok(mut reader) = Reader::open(journal) else { return true };
    loop {
        match reader.next() {
            Ok(Some(record)) if !is_wanted(record) => {}
            Ok(None) => return reader.last_ending().is_none(),
            _ => return true,
        }
    }
}
