//! Where a backtest's journals go.

use std::fs;
use std::io;
use std::path::{self, Path, PathBuf};

use boltline::simulation::is_state_folder;
use boltline::{Date, Error};
use boltline_base::FolderLock;
use tempfile::TempDir;

/// Marks a folder whose journals a backtest may replace.
const MARKER: &str = ".boltline-backtest";

pub(super) enum Folder {
    /// It has the lock until the backtest has finished.
    Named {
        path: PathBuf,
        lock: Option<FolderLock>,
    },
    Temporary(TempDir),
}

impl Folder {
    /// A named folder must be new, empty or an earlier backtest's, outside the live state folder, and never have been
    /// an engine's.
    pub fn prepare(named: Option<&Path>, live: &Path) -> Result<Self, Error> {
        let Some(path) = named else {
            let made = tempfile::Builder::new().prefix("boltline-backtest-").tempdir();
            let fault = |why| Error::runtime(format_args!("no temporary folder can be made for the journals: {why}"));
            return made.map(Self::Temporary).map_err(fault);
        };
        let refuse = |why: &str| Err(Error::config(format_args!("{} {why}: name a new folder", path.display())));
        if resolved(path).starts_with(resolved(live)) {
            return refuse("is in the configuration's state folder");
        }
        let refuse_live = || refuse("has been an engine's state folder");
        if is_state_folder(path) {
            return refuse_live();
        }
        if fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some()) && !path.join(MARKER).exists() {
            return refuse("has files that no backtest wrote");
        }
        let unwritable = |why| Error::runtime(format_args!("{} cannot be written: {why}", path.display()));
        fs::create_dir_all(path).and_then(|()| fs::write(path.join(MARKER), "")).map_err(unwritable)?;
        let Some(lock) = FolderLock::try_take(path)? else {
            let why = "is in use by another backtest or an engine: finish that one, or name a new folder";
            return Err(Error::runtime(format_args!("{} {why}", path.display())));
        };
        // An engine may have come and gone before the lock was taken.
        if is_state_folder(path) {
            return refuse_live();
        }
        clear(path).map_err(unwritable)?;
        Ok(Self::Named { path: path.to_owned(), lock: Some(lock) })
    }

    /// Lets another backtest have the folder.
    pub fn unlock(&mut self) {
        if let Self::Named { lock, .. } = self {
            drop(lock.take());
        }
    }

    pub fn path(&self) -> &Path {
        match self {
            Self::Named { path, .. } => path,
            Self::Temporary(folder) => folder.path(),
        }
    }
}

/// The path without links, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let path = path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let existing = |part: &Path| Some(part.canonicalize().ok()?.join(path.strip_prefix(part).ok()?));
    path.ancestors().find_map(existing).unwrap_or(path)
}

/// Removes an earlier backtest's days, and nothing else.
fn clear(path: &Path) -> io::Result<()> {
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        if entry.file_name().to_str().is_some_and(|name| name.parse::<Date>().is_ok()) {
            fs::remove_dir_all(entry.path())?;
        }
    }
    Ok(())
}
