//! Where passwords come from.

use std::ffi::OsString;
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use crate::document::Place;
use crate::error::Error;
use crate::secret::Password;
use crate::text;

const MAX_FILE_BYTES: usize = 1024;

/// A password, or the file that holds it.
#[derive(Clone, Debug)]
pub enum Source {
    /// From a variable, or from the caller.
    Given(Password),
    /// Read afresh at each logon.
    File(PathBuf),
}

impl Source {
    /// Reads the `values` of the keys `{stem}_env` and `{stem}_file`, of which at most one may be given. `variable` looks
    /// in the environment, and `check` judges a password found there.
    pub fn from_keys(
        stem: &str,
        values: (Option<String>, Option<PathBuf>),
        at: &Place<'_>,
        base_dir: &Path,
        variable: &dyn Fn(&str) -> Option<OsString>,
        check: fn(&Password) -> Result<(), Error>,
    ) -> Result<Option<Source>, Error> {
        let env_key = format!("{stem}_env");
        match values {
            (None, None) => Ok(None),
            (Some(_), Some(_)) => Err(at.error(&env_key, format_args!("give this or `{stem}_file`, not both"))),
            (None, Some(file)) => Ok(Some(Source::File(Path::join(base_dir, file)))),
            (Some(name), None) => {
                let password = from_variable(&name, variable, check).map_err(|why| at.error(&env_key, why))?;
                Ok(Some(Source::Given(password)))
            }
        }
    }

    /// The password of the account `id`, which must be there.
    pub fn require(&self, id: impl Display) -> Result<Password, Error> {
        self.read(&id)?.ok_or_else(|| self.error(id, "it is missing or empty"))
    }

    /// The password of the account `id`, or `None` if its file is missing or empty.
    pub fn read(&self, id: impl Display) -> Result<Option<Password>, Error> {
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

    /// A complaint about the password of the account `id`.
    pub fn error(&self, id: impl Display, why: impl Display) -> Error {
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
