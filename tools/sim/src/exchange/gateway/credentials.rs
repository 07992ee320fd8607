//! Passwords: locking, expiry, the grace logon and the policy (manual 5.2.4).

use std::collections::BTreeMap;

use super::{Handled, Refusal};
use crate::exchange::codes::reject;
use crate::{Account, SessionSpec, StartError};

const PASSWORD_LIFE_DAYS: u8 = 15;
const WRONG_ATTEMPTS_ALLOWED: u32 = 3;
const SPECIAL_CHARACTERS: &[u8] = b"!#$%&*+-/=@_";

pub(in crate::exchange) struct Credentials {
    password: Vec<u8>,
    previous: Vec<u8>,
    pub wrong_attempts: u32,
    pub(super) days_left: u8,
    grace_logons_left: u8,
    last_logon_ns: Option<u64>,
    /// The SessionRejectReason for a password that is not admitted.
    reject_code: u32,
}

impl Credentials {
    /// GraceLoginsLeft has a value only once the password has expired.
    pub(super) fn grace_if_expired(&self) -> Option<u8> {
        (self.days_left == 0).then_some(self.grace_logons_left)
    }

    pub fn of(sessions: &[SessionSpec], reject_code: u32) -> Result<BTreeMap<Account, Self>, StartError> {
        let new = |password: &str, days_left| Self {
            password: password.into(),
            previous: Vec::new(),
            wrong_attempts: 0,
            days_left,
            grace_logons_left: 1,
            last_logon_ns: None,
            reject_code,
        };
        let mut all = BTreeMap::new();
        for session in sessions {
            all.insert(Account::Session(session.id), new(&session.password, session.password_days_left));
            for (id, password) in session.traders() {
                let earlier = all.insert(Account::Trader(id), new(password, PASSWORD_LIFE_DAYS));
                if earlier.is_some_and(|earlier| earlier.password != password.as_bytes()) {
                    return Err(StartError::Setting(format!("trader {id} is given two passwords")));
                }
            }
        }
        Ok(all)
    }

    pub fn expire(&mut self) {
        (self.days_left, self.grace_logons_left) = (0, 1);
    }

    pub fn unlock(&mut self) {
        self.wrong_attempts = 0;
        self.expire();
    }

    /// Whether a logon with this password would succeed. A wrong one counts towards the lock.
    pub(super) fn admit(&mut self, password: &[u8]) -> Handled {
        self.verify(password)?;
        if self.days_left == 0 && self.grace_logons_left == 0 {
            return Err(Refusal::new(self.reject_code, "the password has expired"));
        }
        Ok(())
    }

    /// Returns the time of the logon before this one.
    pub(super) fn log_on(&mut self, now_ns: u64) -> Option<u64> {
        if self.days_left == 0 {
            self.grace_logons_left = 0;
        }
        self.last_logon_ns.replace(now_ns)
    }

    pub(super) fn change(&mut self, old: &[u8], new: &[u8]) -> Handled {
        self.verify(old)?;
        let allowed = |byte: &u8| byte.is_ascii_alphanumeric() || SPECIAL_CHARACTERS.contains(byte);
        if !(8..=10).contains(&new.len()) || !new.iter().all(allowed) {
            return Err(Refusal::invalid("a password has 8 to 10 letters, digits or permitted signs (5.2.4)"));
        }
        if new == self.password || new == self.previous {
            return Err(Refusal::new(reject::VALIDATION_ERROR, "the new password is one of the last two (5.2.4)"));
        }
        self.previous = std::mem::replace(&mut self.password, new.into());
        (self.days_left, self.grace_logons_left) = (PASSWORD_LIFE_DAYS, 1);
        Ok(())
    }

    fn verify(&mut self, password: &[u8]) -> Handled {
        if self.wrong_attempts > WRONG_ATTEMPTS_ALLOWED {
            return Err(Refusal::new(self.reject_code, "the account is locked"));
        }
        if password != self.password {
            self.wrong_attempts += 1;
            return Err(Refusal::new(self.reject_code, "wrong password"));
        }
        self.wrong_attempts = 0;
        Ok(())
    }
}
