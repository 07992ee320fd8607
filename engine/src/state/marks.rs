//! Which files hold the marks of each account's passwords, and the outcome of its last logon.

use std::path::Path;

use boltline_base::Error;
use boltline_base::marks::Marks;

use super::LastLogon;
use crate::config::{Config, SessionConfig};

/// Lets a session and its traders try again the passwords that the exchange refused, and says whether any were
/// blocked. A running engine notices at its next attempt. If that attempt is rejected, the password is blocked again.
///
/// First make sure that the password is right or the account has been reset: the fourth wrong attempt locks it.
pub fn unblock(config: &Config, session: &str) -> Result<bool, Error> {
    let session = &config.sessions[config.session_index(session)?];
    let mut users = std::iter::once(None).chain(session.traders.iter().map(|trader| Some(trader.id)));
    users.try_fold(false, |any, user| Ok(marks_of(&config.state_dir, session, user).unblock()? || any))
}

pub(crate) fn marks_of(state_dir: &Path, session: &SessionConfig, user: Option<u32>) -> Marks {
    Marks::new(state_dir, &account_name(session, user))
}

pub(crate) fn last_logon_of(state_dir: &Path, session: &SessionConfig, user: Option<u32>) -> LastLogon {
    LastLogon::new(state_dir, &account_name(session, user))
}

/// The account of `session` itself, or of a trader. A trader has one password on all sessions of a segment.
fn account_name(session: &SessionConfig, user: Option<u32>) -> String {
    match user {
        None => format!("session-{}", session.session.id),
        Some(id) => format!("trader-{}-{id}", session.segment.as_str()),
    }
}
