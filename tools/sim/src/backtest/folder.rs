//! Where a backtest's journals go.

use std::fs;
use std::io;
use std::path::{self, Path, PathBuf};

use boltline::{Date, Error};
use tempfile::TempDir;

/// Marks a folder whose journals a backtest may replace.
const MARKER: &str = ".boltline-backtest";

pub(super) enum Folder {
    Named(PathBuf),
    Temporary(TempDir),
}

impl Folder {
    /// A named folder must be new, empty or an earlier backtest's, and outside the live state folder.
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
        if fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some()) && !path.join(MARKER).exists() {
            return refuse("has files that no backtest wrote");
        }
        let cleared = clear(path).map(|()| Self::Named(path.to_owned()));
        cleared.map_err(|why| Error::runtime(format_args!("{} cannot be written: {why}", path.display())))
    }

    pub fn path(&self) -> &Path {
        match self {
            Self::Named(path) => path,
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
    fs::create_dir_all(path)?;
    fs::write(path.join(MARKER), "")?;
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        if entry.file_name().to_str().is_some_and(|name| name.parse::<Date>().is_ok()) {
            fs::remove_dir_all(entry.path())?;
        }
    }
    Ok(())
}
