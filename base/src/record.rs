//! The small files of a state folder: text with a version and a checksum, replaced atomically.
//!
//! ```text
//! boltline modes 1            the kind and the version
//! firm halted                 the body, any number of lines
//! checksum 0123456789abcdef   the start of the SHA-256 of all that comes before
//! ```

use std::fmt::Display;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use ring::digest::{SHA256, digest};

use crate::error::Error;
use crate::text;

const VERSION: u32 = 1;
const MAX_BYTES: usize = 64 << 10;

/// One such file.
pub struct Record {
    /// Where it is.
    pub path: PathBuf,
    /// The word in its first line.
    pub kind: &'static str,
    /// What an operator does if the file is damaged.
    pub remedy: &'static str,
}

impl Record {
    /// Gives the body to `parse`, which returns `None` if it makes no sense. A file never written is `None`.
    pub fn read<T>(&self, parse: impl FnOnce(&str) -> Option<T>) -> Result<Option<T>, Error> {
        let bytes = match text::read(&self.path, MAX_BYTES) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(failed(&self.path, "read", error)),
        };
        let damaged = || Error::runtime(format_args!("{} is damaged: {}", self.path.display(), self.remedy));
        let content = std::str::from_utf8(&bytes).map_err(|_| damaged())?;
        let (header, rest) = content.split_once('\n').ok_or_else(damaged)?;
        let version = header.strip_prefix(&format!("boltline {} ", self.kind)).and_then(|text| text.parse().ok());
        if let Some(version) = version.filter(|&version: &u32| version > VERSION) {
            return Err(failed(&self.path, "read", too_new(version, VERSION)));
        }
        let body = rest.rfind("checksum ").map(|end| &rest[..end]).filter(|body| self.render(body) == content);
        body.and_then(parse).map(Some).ok_or_else(damaged)
    }

    /// Replaces the file, whose `body` is whole lines. When this returns, the new content survives a power cut.
    ///
    /// Callers take turns, since they share one draft.
    pub fn write(&self, body: &str) -> Result<(), Error> {
        let content = self.render(body);
        if content.len() > MAX_BYTES {
            return Err(failed(&self.path, "written", format_args!("it would pass the limit of {MAX_BYTES} bytes")));
        }
        replace(&self.path, content.as_bytes()).map_err(|error| failed(&self.path, "written", error))
    }

    /// Removes the file, durably, and says whether it was there.
    pub fn remove(&self) -> Result<bool, Error> {
        match fs::remove_file(&self.path).and_then(|()| sync_parent(&self.path)) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            Err(error) => Err(failed(&self.path, "removed", error)),
        }
    }

    fn render(&self, body: &str) -> String {
        let content = format!("boltline {} {VERSION}\n{body}", self.kind);
        let sum: String =
            digest(&SHA256, content.as_bytes()).as_ref()[..8].iter().map(|b| format!("{b:02x}")).collect();
        format!("{content}checksum {sum}\n")
    }
}

/// Gives a private file this content, all at once. When this returns, it survives a power cut.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let draft = path.with_extension("new");
    let mut file = private_file().truncate(true).open(&draft)?;
    file.write_all(content)?;
    file.sync_all()?;
    fs::rename(&draft, path)?;
    sync_parent(path)
}

/// Why a file that a later release wrote cannot be read.
pub fn too_new(version: u32, known: u32) -> String {
    format!("it has format version {version}, and this build knows only {known}; use a newer one")
}

/// Options that create a file which only its owner can read.
pub fn private_file() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.write(true).create(true).mode(0o600);
    options
}

/// Creates a folder that only its owner can enter, and any missing above it, durably.
pub fn create_folder(path: &Path) -> Result<(), Error> {
    let missing: Vec<&Path> = path.ancestors().take_while(|folder| !folder.is_dir()).collect();
    let created = DirBuilder::new().recursive(true).mode(0o700).create(path);
    created.and_then(|()| missing.into_iter().try_for_each(sync_parent)).map_err(|why| failed(path, "created", why))
}

/// Makes a file's creation, renaming or removal survive a power cut.
pub fn sync_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), |parent| File::open(Path::new(".").join(parent))?.sync_all())
}

/// "PATH cannot be VERB: WHY".
pub fn failed(path: &Path, verb: &str, why: impl Display) -> Error {
    Error::runtime(format_args!("{} cannot be {verb}: {why}", path.display()))
}

/// Waits for a turn to write. The mutex guards no data, so a panic under it has spoilt nothing.
pub fn take_turn(mutex: &Mutex<()>) -> MutexGuard<'_, ()> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
