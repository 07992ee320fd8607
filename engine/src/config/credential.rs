//! Where passwords come from.

use std::path::PathBuf;

use boltline_base::document::Place;
use boltline_base::{Error, Password, Source};

use super::Surroundings;

/// A session's or a trader's id and password.
#[derive(Clone, Debug)]
pub(crate) struct Credential {
    pub id: u32,
    pub password: Source,
    /// The password to set at a grace logon (manual 5.2.4).
    pub new: Option<Source>,
    /// Set `new` at the next logon, without waiting for the old one to expire.
    pub change_now: bool,
}

impl Credential {
    pub fn read_password(&self) -> Result<Password, Error> {
        self.password.require(self.id)
    }

    /// A file that is missing or empty means that no new password has been chosen yet.
    pub fn read_new_password(&self) -> Result<Option<Password>, Error> {
        let Some(source) = &self.new else { return Ok(None) };
        let new = source.read(self.id)?;
        new.iter().try_for_each(Password::check_policy).map_err(|error| source.error(self.id, error))?;
        Ok(new)
    }
}

/// The values of `password_env`, `password_file`, `new_password_env` and `new_password_file`, after a prefix.
pub(super) struct Keys {
    pub prefix: &'static str,
    pub password: (Option<String>, Option<PathBuf>),
    pub new: (Option<String>, Option<PathBuf>),
}

impl Keys {
    pub fn resolve(
        self,
        id_key: &str,
        id: u32,
        at: &Place<'_>,
        around: &Surroundings<'_>,
    ) -> Result<Credential, Error> {
        let stem = format!("{}password", self.prefix);
        let missing = || at.error("", format_args!("missing key `{stem}_env` or `{stem}_file`"));
        let source =
            |stem: &str, keys, check| Source::from_keys(stem, keys, at, around.base_dir, around.variable, check);
        Ok(Credential {
            // All bits set is the wire's no-value.
            id: at.within(id_key, id, 1..=u32::MAX - 1)?,
            password: source(&stem, self.password, |_| Ok(()))?.ok_or_else(missing)?,
            new: source(&format!("{}new_password", self.prefix), self.new, Password::check_policy)?,
            change_now: false,
        })
    }
}
