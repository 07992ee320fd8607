//! The state folder: what must outlive a process.
//!
//! ```text
//! lock                       held by the one running engine
//! control.sock               where it listens for operators
//! attach.sock                where it listens for strategies, if any attach
//! kill                       a kill that it has yet to obey
//! run                        the last run number
//! modes                      the kill switch and reduce-only, for the firm and each strategy, the share, and
//!                            which sessions have had a journal
//! contracts                  the contracts that the limits and the opening positions have named
//! passwords/                 marks of refused and retired passwords, a file for each account, and
//!                            another for each account whose last logon was rejected
//! 2026-08-11/eq1.journal     a folder for each trading day
//! 2026-08-11/eq1.checkpoint  what replay has made of that journal so far
//! ```

mod checkpoint;
mod holds;
mod kill;
mod last_logon;
mod marks;
mod saved;
pub(crate) mod socket;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use boltline_base::record::{Record, create_folder, failed, take_turn};
use boltline_base::{Error, FolderLock};
use boltline_market::Date;

pub(crate) use self::checkpoint::{read_checkpoint, save_checkpoint};
pub(crate) use self::holds::{Holds, stricter};
pub(crate) use self::kill::KillFile;
pub(crate) use self::last_logon::LastLogon;
pub use self::marks::unblock;
pub(crate) use self::marks::{last_logon_of, marks_of};
pub(crate) use self::saved::Saved;

const RUN_FILE: &str = "run";
const MODES_FILE: &str = "modes";

/// A state folder that no other engine can use until this is dropped.
#[derive(Debug)]
pub(crate) struct StateDir {
    path: PathBuf,
    _lock: FolderLock,
    writing: Mutex<()>,
}

impl StateDir {
    /// Creates the folder if need be. Fails at once if another engine, in any process, has it.
    pub fn lock(path: &Path) -> Result<StateDir, Error> {
        Ok(StateDir { _lock: FolderLock::take(path, "engine")?, path: path.to_owned(), writing: Mutex::new(()) })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Creates the day's folder, but not the file.
    pub fn journal_path(&self, day: Date, session: &str) -> Result<PathBuf, Error> {
        let folder = self.path.join(day.to_string());
        create_folder(&folder)?;
        Ok(folder.join(format!("{session}.journal")))
    }

    /// A number that this folder has never given before, even if the clock has stepped back. Following the clock
    /// keeps it apart from those of a lost folder too.
    pub fn next_run(&self, now_unix_s: u32) -> Result<u32, Error> {
        let remedy = "check that the clock is right, then remove it";
        let record = Record { path: self.path.join(RUN_FILE), kind: "run", remedy };
        let _turn = take_turn(&self.writing);
        let after_last = record.read(|body| body.trim_end().parse::<u32>().ok()?.checked_add(1))?;
        let run = after_last.unwrap_or(0).max(now_unix_s);
        // On a full disk the engine must still start, to cancel. The journals then keep the number.
        record.write(&format!("{run}\n")).ok();
        Ok(run)
    }

    /// The saved modes, which [`Saved`] makes sense of. A damaged file is an error, never "active".
    pub fn load_modes(&self) -> Result<BTreeMap<String, String>, Error> {
        read_modes(&self.path)
    }

    pub fn save_modes(&self, modes: &BTreeMap<String, String>) -> Result<(), Error> {
        let record = modes_record(&self.path);
        if let Some(bad) = modes.keys().chain(modes.values()).find(|word| word.contains(char::is_whitespace)) {
            return Err(failed(&record.path, "written", format_args!("\"{bad}\" is not one word")));
        }
        let _turn = take_turn(&self.writing);
        record.write(&modes.iter().map(|(key, mode)| format!("{key} {mode}\n")).collect::<String>())
    }
}

/// Whether an engine of any release has started in the folder. A backtest writes neither of these files.
#[cfg(feature = "internal")]
pub fn is_state_folder(path: &Path) -> bool {
    [RUN_FILE, MODES_FILE].iter().any(|name| path.join(name).exists())
}

fn read_modes(state_dir: &Path) -> Result<BTreeMap<String, String>, Error> {
    let entry = |line: &str| line.split_once(' ').map(|(key, mode)| (key.to_owned(), mode.to_owned()));
    Ok(modes_record(state_dir).read(|body| body.lines().map(entry).collect())?.unwrap_or_default())
}

fn modes_record(state_dir: &Path) -> Record {
    let remedy = "it may have held a halt, so find out whether trading should go on before you remove it";
    Record { path: state_dir.join(MODES_FILE), kind: "modes", remedy }
}
