//! A kill that the engine could not be told of.
//!
//! It is an empty file, whose owner is who asked. So leaving it takes no lock, it cannot be half written, and the engine
//! can obey and remove one that root has left. Each further kill adds a byte to it.

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use boltline_base::Error;
use boltline_base::record::{create_folder, failed, private_file, sync_parent};

pub(crate) struct KillFile(PathBuf);

impl KillFile {
    pub fn of(state_dir: &Path) -> Self {
        Self(state_dir.join("kill"))
    }

    /// When this returns, the kill survives a power cut.
    pub fn leave(&self) -> Result<(), Error> {
        self.0.parent().map_or(Ok(()), create_folder)?;
        let created = match private_file().create_new(true).open(&self.0) {
            Err(why) if why.kind() == io::ErrorKind::AlreadyExists => {
                // The kill stands even if this one cannot be counted, as on a full disk.
                let counted = fs::File::options().append(true).open(&self.0);
                counted.and_then(|mut file| file.write_all(b"\n").and_then(|()| file.sync_all())).ok();
                Ok(())
            }
            opened => opened.and_then(|file| file.sync_all()),
        };
        created.and_then(|()| sync_parent(&self.0)).map_err(|why| failed(&self.0, "written", why))
    }

    /// The user who left it, if it is there.
    pub fn left_by(&self) -> Result<Option<u32>, Error> {
        match fs::symlink_metadata(&self.0) {
            Err(why) if why.kind() == io::ErrorKind::NotFound => Ok(None),
            found => found.map(|file| Some(file.uid())).map_err(|why| failed(&self.0, "read", why)),
        }
    }

    /// How many kills it stands for.
    pub fn count(&self) -> u64 {
        fs::symlink_metadata(&self.0).map_or(0, |file| file.len() + 1)
    }

    pub fn remove(&self) -> Result<(), Error> {
        fs::remove_file(&self.0).and_then(|()| sync_parent(&self.0)).map_err(|why| failed(&self.0, "removed", why))
    }
}
