//! The one password of a tool's configuration.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::document::Place;
use crate::error::Error;
use crate::secret::Password;
use crate::source::Source;

/// What `password_env` or `password_file` names. Only a logon needs it, so any complaint waits until then.
#[derive(Clone, Debug)]
pub struct Credential {
    source: Result<Source, Error>,
    max_len: usize,
}

impl Credential {
    /// From the `values` of the two keys, for a field of `max_len` characters.
    pub fn new(values: (Option<String>, Option<PathBuf>), at: &Place<'_>, base_dir: &Path, max_len: usize) -> Self {
        let source = Source::from_keys("password", values, at, base_dir, &|name| std::env::var_os(name), |_| Ok(()))
            .and_then(|source| source.ok_or_else(|| at.error("password_env", "give this key or `password_file`")));
        Credential { source, max_len }
    }

    /// Uses this password, whatever the keys say.
    #[must_use]
    pub fn given(self, password: Password) -> Self {
        Credential { source: Ok(Source::Given(password)), ..self }
    }

    /// The password of the account `id`, as it is now: a file is read afresh.
    pub fn read(&self, id: impl Display) -> Result<Password, Error> {
        let source = self.source.as_ref().map_err(Error::clone)?;
        let password = source.require(&id)?;
        self.check(&password).map(|()| password).map_err(|why| source.error(id, why))
    }

    /// Checks that a password fits the field. A longer one would be cut, and then refused.
    pub fn check(&self, password: &Password) -> Result<(), Error> {
        let max_len = self.max_len;
        if password.as_bytes().len() > max_len {
            return Err(Error::config(format_args!("the password is longer than the {max_len} characters that fit")));
        }
        Ok(())
    }
}
