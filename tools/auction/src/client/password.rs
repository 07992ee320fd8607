//! Changing and unblocking the trader's password.

use boltline_base::{Error, Password};

use super::{ATTEMPTS, Client, TICK};
use crate::config::Config;
use crate::event::Event;

/// Logs on, changes the trader's password and logs off. The auction need not be open.
///
/// The old password is never sent again. Put the new one where the configuration looks for it.
pub fn change_password(config: Config, new: Password) -> Result<(), Error> {
    config.password.check(&new)?;
    let mut attempts = ATTEMPTS * config.hosts.len();
    let mut client = Client::new(config.without_broadcast(), Some(new))?;
    let why = loop {
        match client.wait(TICK) {
            Err(error) if client.password_changed => {
                return Err(Error::runtime(format_args!("the password has been changed, but {error}")));
            }
            Err(error) => return Err(error),
            _ if client.password_changed => return client.close(),
            Ok(Some(Event::Down { retrying: true, .. })) if attempts > 1 => attempts -= 1,
            Ok(Some(Event::Down { text, .. })) => break text,
            Ok(None) if client.is_stopped() => break "the exchange ended the connection".to_owned(),
            Ok(_) => {}
        }
    };
    client.close()?;
    Err(Error::runtime(format_args!("no change of the password was confirmed: {why}")))
}

/// Lets passwords that were refused or changed be tried again, and says whether there were any.
pub fn unblock(config: &Config) -> Result<bool, Error> {
    config.marks().unblock()
}
