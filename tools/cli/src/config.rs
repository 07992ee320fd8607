//! What every subcommand that takes a configuration does first.

use std::path::Path;

use boltline::Config;

use crate::failure::{Failure, Result};
use crate::output::log;
use crate::process::forbid_core_dumps;

/// For an engine whose exchange is in the same process, so that a stall of the machine costs it no connection.
pub const PATIENT_SESSIONS: &str = "session.heartbeat_ms = 20000\nsession.timeout_ms = 30000";

/// Reads the configuration, and with it the passwords, and shows its warnings.
pub fn load(path: &Path) -> Result<Config> {
    forbid_core_dumps()?;
    let config = Config::load(path)?;
    config.warnings().iter().for_each(|warning| log("warning", warning));
    Ok(config)
}

/// The one of `names` that `--flag` asks for. The flag may be left out if there is no choice.
pub fn choose<'a>(flag: &str, wanted: Option<&str>, names: impl Iterator<Item = &'a str>) -> Result<&'a str> {
    let names: Vec<&str> = names.collect();
    match (wanted, &names[..]) {
        (None, [only]) => Ok(only),
        (None, _) => Err(Failure::input(format_args!("give --{flag}: the configuration has {}", names.join(", ")))),
        (Some(wanted), _) => names.iter().copied().find(|name| *name == wanted).ok_or_else(|| {
            Failure::input(format_args!("there is no {flag} \"{wanted}\": the configuration has {}", names.join(", ")))
        }),
    }
}
