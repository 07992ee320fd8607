//! Where passwords come from.

use std::ffi::OsString;
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use super::document::Place;
use super::{Surroundings, text};
use crate::error::Error;
use crate::secret::Password;

const MAX_FILE_BYTES: usize = 1024;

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

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Given(Password),
    /// Read afresh at each logon.
    File(PathBuf),
}

impl Credential {
    pub fn read_password(&self) -> Result<Password, Error> {
        let password = self.password.read(self.id)?;
        password.ok_or_else(|| self.password.error(self.id, "it is missing or empty"))
    }

    /// A file that is missing or empty means that no new password has been chosen yet.
    pub fn read_new_password(&self) -> Result<Option<Password>, Error> {
        let Some(source) = &self.new else { return Ok(None) };
        let new = source.read(self.id)?;
        new.iter().try_for_each(Password::check_policy).map_err(|error| source.error(self.id, error))?;
        Ok(new)
    }
}

impl Source {
    fn read(&self, id: u32) -> Result<Option<Password>, Error> {
        let path = match self {
            Source::Given(password) => return Ok(Some(password.clone())),
            Source::File(path) => path,
        };
        let content = match text::read(path, MAX_FILE_BYTES) {
            Ok(bytes) => text::decode(&bytes),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(self.error(id, error)),
        };
        match content.trim() {
            "" => Ok(None),
            line => Password::new(line).map(Some).map_err(|error| self.error(id, error)),
        }
    }

    fn error(&self, id: u32, why: impl Display) -> Error {
        let Source::File(path) = self else { return Error::config(format_args!("the password of {id}: {why}")) };
        let mistaken = !path.exists() && path.file_name().is_some_and(|name| may_be_password(&name.to_string_lossy()));
        let shown = if mistaken { path.with_file_name("***") } else { path.clone() };
        Error::config(format_args!("{}, a password file of {id}: {why}", shown.display()))
    }
}

/// Whether a name that leads nowhere could be the password itself, written in the name's place.
fn may_be_password(name: &str) -> bool {
    !is_usual_variable(name) && Password::new(name).is_ok_and(|password| password.check_policy().is_ok())
}

fn is_usual_variable(name: &str) -> bool {
    name.contains('_') && name.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'))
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
        Ok(Credential {
            // All bits set is the wire's no-value.
            id: at.within(id_key, id, 1..=u32::MAX - 1)?,
            password: source(&stem, self.password, at, around, |_| Ok(()))?.ok_or_else(missing)?,
            new: source(&format!("{}new_password", self.prefix), self.new, at, around, Password::check_policy)?,
            change_now: false,
        })
    }
}

fn source(
    stem: &str,
    values: (Option<String>, Option<PathBuf>),
    at: &Place<'_>,
    around: &Surroundings<'_>,
    check: fn(&Password) -> Result<(), Error>,
) -> Result<Option<Source>, Error> {
    let env_key = format!("{stem}_env");
    match values {
        (None, None) => Ok(None),
        (Some(_), Some(_)) => Err(at.error(&env_key, format_args!("give this or `{stem}_file`, not both"))),
        (None, Some(file)) => Ok(Some(Source::File(Path::join(around.base_dir, file)))),
        (Some(name), None) => {
            let password = from_variable(&name, around.variable, check).map_err(|why| at.error(&env_key, why))?;
            Ok(Some(Source::Given(password)))
        }
    }
}

fn from_variable(
    name: &str,
    variable: &dyn Fn(&str) -> Option<OsString>,
    check: fn(&Password) -> Result<(), Error>,
) -> Result<Password, String> {
    let Some(value) = variable(name) else {
        let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        return Err(if is_name && !may_be_password(name) {
            format!("the environment variable {name} is not set")
        } else {
            "no such environment variable is set; this key takes a variable's name, never the password".to_owned()
        });
    };
    let value = Zeroizing::new(value.into_encoded_bytes());
    // A variable set from a file with CRLF line ends keeps the CR.
    Password::new(String::from_utf8_lossy(&value).trim())
        .and_then(|password| check(&password).map(|()| password))
        .map_err(|error| format!("the environment variable {name}: {error}"))
}
