//! A host with a real state folder, for days too long to keep in memory.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use boltline_base::Error;

use super::Process;
use crate::assembly::Assembly;
use crate::checkpoint::Checkpointer;
use crate::config::Config;
use crate::runtime::Folder;
use crate::state::StateDir;

/// Holds the state folder's lock.
pub struct DiskHost {
    config: Config,
    state: Arc<StateDir>,
    site: Arc<Folder>,
    /// By session, each with its journal.
    checkpointers: Vec<(Checkpointer, PathBuf)>,
}

impl DiskHost {
    /// Keeps its state and its staging rings in `folder`.
    pub fn new(config: Config, folder: &Path, now_ns: u64) -> Result<Self, Error> {
        let config = Config { state_dir: folder.into(), staging_dir: folder.into(), ..config };
        let state = Arc::new(StateDir::lock(folder)?);
        let site = Arc::new(Folder::new(&config, &state, config.day(now_ns))?);
        let checkpointers = (0..).map(|session| Checkpointer::new(session, &*site)).zip(site.journals());
        Ok(Self { checkpointers: checkpointers.take(config.sessions.len()).collect(), config, state, site })
    }

    /// Replays the journals, as a real start does, and begins a run.
    pub fn start(&self, now_ns: u64) -> Result<Process, Error> {
        let run = self.state.next_run((now_ns / 1_000_000_000) as u32)?;
        Assembly::new(self.config.clone(), self.site.clone(), run, now_ns, None)
            .map(|it| Process::new(it, false, now_ns))
    }

    /// Makes the checkpoints that are due, as the engine's own thread would. Returns the journals' length.
    pub fn keep_checkpoints(&mut self) -> Result<u64, Error> {
        self.checkpointers.iter_mut().try_fold(0, |sum, (checkpointer, journal)| {
            let bytes = fs::metadata(journal).map_err(Error::runtime)?.len();
            checkpointer.tend(&self.config, &*self.site, bytes, &|| true).map(|()| sum + bytes)
        })
    }
}
