//! The file of a journal's checkpoint, which lies beside the journal.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use boltline_base::Error;
use boltline_base::record::{failed, replace};

fn beside(journal: &Path) -> PathBuf {
    journal.with_extension("checkpoint")
}

pub(crate) fn read_checkpoint(journal: &Path) -> Option<Box<dyn Read>> {
    // Opening a named pipe would wait for ever.
    let path = Some(beside(journal)).filter(|path| path.is_file())?;
    Some(Box::new(File::open(path).ok()?))
}

pub(crate) fn save_checkpoint(journal: &Path, bytes: &[u8]) -> Result<(), Error> {
    let path = beside(journal);
    replace(&path, bytes).map_err(|why| {
        // On a full disk, the journal has more need of the room than half a checkpoint has.
        fs::remove_file(path.with_extension("new")).ok();
        failed(&path, "written", why)
    })
}
