//! `boltline auction password` and `unblock`.

use boltline_auction::{Config, change_password};

use crate::failure::Result;
use crate::output::Output;
use crate::password::read_new;

pub fn password(config: Config) -> Result {
    // IML's rules for a new password are not documented, so the exchange judges it.
    change_password(config, read_new("the trader", |_| Ok(()))?)?;
    let mut out = Output::stdout();
    out.line("The password has been changed. Put the new one in the variable or file that the configuration names.")?;
    out.flush()
}

pub fn unblock(config: &Config) -> Result {
    let mut out = Output::stdout();
    out.line(match boltline_auction::unblock(config)? {
        true => "The password may be tried again. Repeated wrong attempts lock an account.",
        false => "No password was blocked.",
    })?;
    out.flush()
}
