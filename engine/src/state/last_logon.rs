//! Whether an account's last logon was rejected in a way that may have used up one of its attempts (manual 5.2.4).

use std::path::Path;
use std::sync::Mutex;

use boltline_base::Error;
use boltline_base::record::{Record, create_folder, take_turn};

/// Sessions that share a trader share its file.
static WRITING: Mutex<()> = Mutex::new(());

/// A file that exists from a rejected logon until one succeeds. The exchange counts attempts by account, so the file
/// names no password.
pub(crate) struct LastLogon(Record);

impl LastLogon {
    pub(super) fn new(state_dir: &Path, account: &str) -> Self {
        let path = state_dir.join("passwords").join(format!("{account}-rejected"));
        Self(Record { path, kind: "rejected-logon", remedy: "remove it" })
    }

    /// A file that cannot be read counts as a reject.
    pub fn was_rejected(&self) -> bool {
        !matches!(self.0.read(|_| Some(())), Ok(None))
    }

    pub fn save_rejected(&self) -> Result<(), Error> {
        let _turn = take_turn(&WRITING);
        self.0.path.parent().map_or(Ok(()), create_folder)?;
        self.0.write("")
    }

    pub fn save_accepted(&self) -> Result<(), Error> {
        self.0.remove().map(drop)
    }
}
