//! The dealer's login, second factor and password.

use ring::digest::{SHA256, digest};

use super::draft::{Answer, Parameters, counted};
use super::venue::{USERS, Venue, user_named};
use super::{OTP, PASSWORD};

/// The fourth locks the account (1.1.25).
const WRONG_ATTEMPTS: u32 = 4;

#[derive(PartialEq)]
enum Step {
    Password,
    Mode,
    Otp,
}

/// What is left of the password's life (1.1.25).
#[derive(PartialEq)]
enum Life {
    Valid,
    OneLogin,
    Over,
}

pub(super) struct Account {
    seed: [u8; 16],
    /// The present one last, and at most three.
    passwords: Vec<String>,
    life: Life,
    wrong_attempts: u32,
    next: Step,
    logins: u64,
    key: Option<String>,
}

impl Account {
    pub(super) fn new(seed: [u8; 16]) -> Account {
        Account {
            seed,
            passwords: vec![PASSWORD.to_owned()],
            life: Life::Valid,
            wrong_attempts: 0,
            next: Step::Password,
            logins: 0,
            key: None,
        }
    }

    pub(super) fn has_key(&self, key: &str) -> bool {
        self.key.as_deref() == Some(key)
    }

    pub(super) fn expire_password(&mut self) {
        self.life = Life::OneLogin;
    }

    /// What ties the three steps of a login together.
    pub(super) fn cookie(&self) -> String {
        format!("JSESSIONID={}", self.digits("cookie"))
    }

    fn digits(&self, purpose: &str) -> String {
        let sum = digest(&SHA256, &[&self.seed[..], purpose.as_bytes(), &self.logins.to_le_bytes()].concat());
        sum.as_ref()[..8].iter().map(|byte| format!("{byte:03}")).collect()
    }

    fn has_password(&self, password: &str) -> bool {
        self.passwords.last().is_some_and(|present| present == password)
    }

    fn expect(&self, step: &Step, given: &Parameters, cookies: &str) -> Answer<()> {
        let is_due =
            self.next == *step && user_named(given.text("USLOGINID")) == Ok(0) && cookies.contains(&self.cookie());
        is_due.then_some(()).ok_or_else(|| "Please start the login again".to_owned())
    }

    pub(super) fn send_otp(&mut self, given: &Parameters, cookies: &str) -> Answer {
        self.expect(&Step::Mode, given, cookies)?;
        self.next = Step::Otp;
        Ok(format!("0|The simulator sends no OTP: give {OTP}~"))
    }

    pub(super) fn change_password(&mut self, given: &Parameters) -> Answer {
        let new = given.text("PHPassword");
        if !self.has_password(given.text("OldPassword")) || new != given.text("ConfirmPassword") {
            return Err("The old password is wrong, or the new ones differ".into());
        }
        if !(8..=12).contains(&new.len()) || self.passwords.iter().any(|old| old == new) {
            return Err("A password has 8 to 12 characters, and is none of the last three".into());
        }
        self.life = Life::Valid;
        self.passwords.push(new.to_owned());
        self.passwords.drain(..self.passwords.len().saturating_sub(3));
        Ok(format!("0|0|0|{}|Dealer,null,One~", given.text("SessionKey")))
    }

    pub(super) fn reset_password(&mut self, given: &Parameters) -> Answer {
        user_named(given.text("USLOGINID")).ok().filter(|user| *user == 0).ok_or("Invalid login id")?;
        (self.passwords, self.wrong_attempts) = (vec![PASSWORD.to_owned()], 0);
        self.expire_password();
        Ok("0|The password is the simulator's first one again~dealer@example.invalid~".into())
    }
}

impl Venue {
    pub(super) fn log_in(&mut self, given: &Parameters) -> Answer {
        let account = &mut self.account;
        if account.wrong_attempts >= WRONG_ATTEMPTS {
            return Err("The account is locked".into());
        }
        if user_named(given.text("USLOGINID")) != Ok(0) || !account.has_password(given.text("USPassword")) {
            account.wrong_attempts += 1;
            return Err("Invalid login id or password".into());
        }
        let notice = match account.life {
            Life::Valid => "",
            Life::OneLogin => "16|Your password period has expired|0~",
            Life::Over => return Err("The password has expired, and only the administrator can reset it".into()),
        };
        (account.wrong_attempts, account.next, account.logins) = (0, Step::Mode, account.logins + 1);
        let configuration =
            draft!(Configuration { status: 0, http_compressed: "N", socket_compressed: "N", tokens_per_watch: 50 });
        let user = draft!(UserDetails { user_id: USERS[0].0, login_id: USERS[0].1, user_type: 2, allow_pro: true });
        let id = self.default_watch;
        let watch = self
            .watches
            .get(&id)
            .map(|watch| draft!(LoginWatch { size: watch.tokens.len(), id: id, watch_type: 1, name: watch.name }));
        Ok(format!(
            "{configuration}~{user}~{}~{id}~Y|0~{notice}4|5|10|14~",
            watch.map_or_else(String::new, |watch| watch.to_string())
        ))
    }

    pub(super) fn take_otp(&mut self, given: &Parameters, cookies: &str) -> Answer {
        self.account.expect(&Step::Otp, given, cookies)?;
        self.account.next = Step::Password;
        if given.text("OTP") != OTP {
            return Err("Invalid OTP".into());
        }
        self.log_out();
        if self.account.life == Life::OneLogin {
            self.account.life = Life::Over;
        }
        let key = self.account.key.insert(self.account.digits("key"));
        Ok(format!("0|{key}~"))
    }

    pub(super) fn log_out(&mut self) -> String {
        self.account.key = None;
        self.close_where(|_| true);
        "0||Logout~".into()
    }

    pub(super) fn client_info(&self, given: &Parameters) -> Answer {
        Ok(if user_named(given.text("USLOGINID"))? == 0 { "0|Yes, logged in~" } else { "0|No, not logged in~" }.into())
    }

    pub(super) fn users(&self, given: &Parameters) -> Answer {
        let after = given.or_zero("MAXUSID")?;
        let listed = USERS.iter().filter(|(id, _)| *id > after && given.admits("userstatus", 1));
        Ok(counted(listed.map(|(id, name)| {
            draft!(User { user_id: id, login_id: name, back_office_id: name, status: 1, user_type: 1 })
        })))
    }
}
