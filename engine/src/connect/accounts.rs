//! Which password each account sends, if any.

use std::path::Path;

use boltline_base::marks::{Mark, Marks};
use boltline_base::{Error, Password};

use super::{Cause, Failure, Login};
use crate::config::{Credential, SessionConfig};
use crate::state::{LastLogon, last_logon_of, marks_of};

/// A session's own account and its traders'.
pub(super) struct Accounts {
    session: LogonAccount,
    traders: Vec<LogonAccount>,
}

struct LogonAccount {
    /// "session 600100001" or "trader 600100002".
    title: String,
    credential: Credential,
    marks: Marks,
    last_logon: LastLogon,
    /// The new password of the last login, which is the account's once the old one is reported changed.
    offered: Option<Password>,
}

impl Accounts {
    pub fn new(state_dir: &Path, config: &SessionConfig) -> Accounts {
        let account = |role: &str, credential: &Credential, user| LogonAccount {
            title: format!("{role} {}", credential.id),
            credential: credential.clone(),
            marks: marks_of(state_dir, config, user),
            last_logon: last_logon_of(state_dir, config, user),
            offered: None,
        };
        Accounts {
            session: account("session", &config.session, None),
            traders: config.traders.iter().map(|trader| account("trader", trader, Some(trader.id))).collect(),
        }
    }

    /// The session's login and the traders', or a failure if even one account has no password that may be sent.
    pub fn logins(&mut self) -> Result<(Login, Vec<Login>), Failure> {
        let session = self.session.login()?;
        let mut traders = Vec::with_capacity(self.traders.len());
        for trader in &mut self.traders {
            traders.push(trader.login()?);
        }
        Ok((session, traders))
    }

    /// Saves a logon that has failed with [`Cause::PasswordRefused`] or [`Cause::Unexplained`]. The password is blocked
    /// unless the reject is unexplained and is the first since the account last logged on.
    pub fn rejected(&mut self, user: Option<u32>, password: &Password, failure: Failure) -> Failure {
        let Some(account) = self.account(user) else { return failure };
        let is_first = !account.last_logon.was_rejected();
        // A reject that is not on the disk would allow too many attempts after a restart, so it is the last.
        let is_saved = is_first && account.last_logon.save_rejected().is_ok();
        if is_saved && failure.cause == Cause::Unexplained {
            return failure;
        }
        let saved = account.marks.add(password, Mark::Refused);
        let mut failure = account.blocked(Mark::Refused).at(&failure.text);
        if let Err(error) = saved {
            failure.text += &format!("; a restart would try it again, because {error}");
        }
        failure
    }

    pub fn logged_on(&mut self, user: Option<u32>) {
        // If this cannot be saved, the next reject blocks the password one attempt early.
        let _ = self.account(user).map(|account| account.last_logon.save_accepted());
    }

    pub fn changed(&mut self, user: Option<u32>, old: &Password) {
        let Some(account) = self.account(user) else { return };
        // There is nobody to tell of a failure to write. The old password stays marked in memory, and at worst a
        // restart sends it once; a mark left on the new one is reported at the next attempt.
        let _ = account.marks.add(old, Mark::Retired);
        if let Some(new) = account.offered.take() {
            let _ = account.marks.clear(&new);
        }
    }

    fn account(&mut self, user: Option<u32>) -> Option<&mut LogonAccount> {
        match user {
            None => Some(&mut self.session),
            Some(id) => self.traders.iter_mut().find(|trader| trader.credential.id == id),
        }
    }
}

impl LogonAccount {
    fn login(&mut self) -> Result<Login, Failure> {
        let unreadable = |error: Error| Failure::new(Cause::PasswordUnreadable, error);
        let id = self.credential.id;
        let password = self.credential.read_password().map_err(unreadable)?;
        let new = self.credential.read_new_password().map_err(unreadable)?.filter(|new| *new != password);
        let was_rejected = self.last_logon.was_rejected();
        let login = match (self.marks.find(&password).map_err(unreadable)?, new) {
            (None, new) => {
                Login { id, password, change_now: self.credential.change_now && new.is_some(), new, was_rejected }
            }
            (Some(mark), None) => return Err(self.blocked(mark)),
            (Some(_), Some(new)) => match self.marks.find(&new).map_err(unreadable)? {
                None => Login { id, password: new, new: None, change_now: false, was_rejected },
                Some(mark) => return Err(self.blocked(mark)),
            },
        };
        self.offered.clone_from(&login.new);
        Ok(login)
    }

    fn blocked(&self, mark: Mark) -> Failure {
        let what = match mark {
            Mark::Refused => "was refused",
            Mark::Retired => "has been replaced",
        };
        let remedy = "configure the right one, or unblock the session";
        let text = format!("the password of {} {what}, and will not be sent again: {remedy}", self.title);
        Failure::new(Cause::PasswordRefused, text)
    }
}
