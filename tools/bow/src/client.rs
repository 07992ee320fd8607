//! The servlets' client. Every request passes through [`Client::send`], so none escapes the limits or the password's
//! guard.

use boltline_base::marks::{Mark, Marks};
use boltline_base::{Error, Password};
use ureq::Agent;

use crate::config::Config;
use crate::field::Kind;
use crate::form::{Form, Request, Values, check_text};
use crate::http;
use crate::ids::Key;
use crate::instrument::Instrument;
use crate::master::Master;
use crate::records::PasswordNotice;
use crate::replies::Login;
use crate::reply::{CallError, FromReply, Reply};
use crate::servlets::{AuthenticationLogin, AuthenticationMode, ChangePassword, LoginServlet, Logout};
use crate::session::Session;

/// The servlets that are called without a session.
const BEFORE_LOGIN: [&str; 4] = ["LoginServlet", "AuthenticationMode", "AuthenticationLogin", "ForgotPassword"];

/// Calls BOW's servlets. The session is kept in the state folder, so a later process carries on with it.
pub struct Client {
    config: Config,
    agent: Agent,
    session: Session,
    marks: Marks,
    /// The password that BOW has said must be changed in this login (1.1.25).
    expired: Marks,
    master: Option<Master>,
}

impl Client {
    /// Takes up the stored session, if there is one. It sends nothing yet.
    pub fn open(config: Config) -> Result<Client, Error> {
        let hex: String = config.login_id.to_ascii_lowercase().bytes().map(|byte| format!("{byte:02x}")).collect();
        let marks = Marks::new(&config.state_dir, &format!("bow-{hex}"));
        let expired = Marks::new(&config.state_dir, &format!("bow-{hex}-expired"));
        Ok(Client {
            agent: http::agent(&config)?,
            session: Session::load(&config)?,
            marks,
            expired,
            master: None,
            config,
        })
    }

    /// What it was made with.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether it has a session key. BOW may have ended the session since.
    pub fn is_logged_in(&self) -> bool {
        !self.session.key.is_empty()
    }

    /// BOW's id for the user, which many servlets ask for.
    pub fn user_id(&self) -> Result<i64, Error> {
        Ok(self.credentials()?.0)
    }

    /// The id of the user's default market watch at the login, or 0.
    pub fn default_watch(&self) -> i64 {
        self.session.default_watch
    }

    /// The configured master, which is opened at its first use.
    pub fn master(&mut self) -> Result<&Master, Error> {
        let missing = || Error::config("this needs `master` in the configuration: the path of BOW's master.db");
        match &mut self.master {
            Some(master) => Ok(master),
            unopened => Ok(unopened.insert(Master::open(self.config.master.as_ref().ok_or_else(missing)?)?)),
        }
    }

    /// Sends the password. Unless that [logs the user in](Self::is_logged_in), go on to
    /// [`request_otp`](Self::request_otp) and [`confirm_otp`](Self::confirm_otp).
    ///
    /// A password that has been refused is not sent again, even by a later process, until [`unblock`](Self::unblock).
    ///
    /// If the reply says that the password [must be changed](crate::records::PasswordNotice::must_be_changed), call
    /// [`change_password`](Self::change_password) before this session ends: BOW takes it for no further login. While
    /// the session is kept, that password is not sent again either.
    pub fn log_in(&mut self) -> Result<Login, CallError> {
        let request = self.login_request().map_err(CallError::NotSent)?;
        self.call(request)
    }

    /// `LoginServlet`, filled in from the configuration.
    pub fn login_request(&self) -> Result<LoginServlet, Error> {
        let Config { login_id, version, vendor_code, .. } = &self.config;
        Ok(LoginServlet::new(login_id, &self.password()?).version(version).vendor_code(vendor_code))
    }

    /// Has a one-time password sent, and gives BOW's words on where it went.
    pub fn request_otp(&mut self) -> Result<String, CallError> {
        Ok(self.call(AuthenticationMode::new(&self.config.login_id))?.status().message().to_owned())
    }

    /// Completes the login.
    pub fn confirm_otp(&mut self, otp: &Password) -> Result<(), CallError> {
        self.call(AuthenticationLogin::new(&self.config.login_id, otp)).map(drop)
    }

    /// Changes the configured password to `new`. The old one is not sent again.
    pub fn change_password(&mut self, new: &Password) -> Result<(), CallError> {
        let bytes = new.as_bytes();
        if !(8..=12).contains(&bytes.len())
            || !bytes.iter().any(u8::is_ascii_alphabetic)
            || !bytes.iter().any(u8::is_ascii_digit)
        {
            return Err(CallError::NotSent(Error::config(
                "a new password must have 8 to 12 characters, with a letter and a digit",
            )));
        }
        self.call(ChangePassword::new(&self.password().map_err(CallError::NotSent)?, new, new))?;
        self.config = self.config.clone().with_password(new.clone());
        Ok(())
    }

    /// Ends the session, and removes its file.
    pub fn log_out(&mut self) -> Result<(), CallError> {
        self.call(Logout::new()).map(drop)
    }

    /// Lets passwords that were refused or have expired be tried again, and says whether there were any.
    pub fn unblock(&mut self) -> Result<bool, Error> {
        Ok(self.marks.unblock()? | self.expired.unblock()?)
    }

    /// Calls a servlet, once.
    pub fn call<R: Request>(&mut self, request: R) -> Result<R::Reply, CallError> {
        self.send(&request.into()).map(R::Reply::from_reply)
    }

    /// As [`call`](Self::call), for a servlet that is chosen at run time. An order passes the limits first.
    pub fn send(&mut self, form: &Form) -> Result<Reply, CallError> {
        let servlet = form.servlet;
        let key = if BEFORE_LOGIN.contains(&servlet.name) { Ok("") } else { self.credentials().map(|(_, key)| key) };
        let unit = self.config.http_derivative_price_unit;
        let body = key.and_then(|key| unit.applied_to(form)?.body(key)).map_err(CallError::NotSent)?;
        self.guard(form).map_err(CallError::NotSent)?;

        let before = self.session.clone();
        let text = http::post(&self.agent, &self.config, &mut self.session, servlet.name, &body)?;
        let reply = servlet.read_reply(&text).map_err(|error| match error {
            CallError::Rejected { text } => CallError::Rejected { text: self.without_secrets(text, form) },
            other => other,
        });
        self.learn(form, &reply).map_err(CallError::Lost)?;
        if self.session != before {
            let saved = self.session.save(&self.config);
            // A cookie that cannot be stored, as on a full disk, must not cost the reply that a cancellation needs.
            if BEFORE_LOGIN.contains(&servlet.name) || self.session.key != before.key {
                saved.map_err(CallError::Lost)?;
            }
        }
        reply
    }

    pub(crate) fn credentials(&self) -> Result<(i64, &str), Error> {
        if !self.is_logged_in() {
            return Err(Error::runtime(format_args!(
                "{} is not logged in: run `boltline bow login`",
                self.config.login_id
            )));
        }
        Ok((self.session.user_id, &self.session.key))
    }

    pub(crate) fn instrument(&mut self, key: Key) -> Result<Instrument, Error> {
        self.master()?.get(key)?.ok_or_else(|| Error::config(format_args!("the master has no instrument {key}")))
    }

    fn password(&self) -> Result<Password, Error> {
        self.config.password.read(&self.config.login_id)
    }

    fn guard(&mut self, form: &Form) -> Result<(), Error> {
        let values = &form.values;
        let is_other_user = values.get("USLOGINID").is_some_and(|id| !id.eq_ignore_ascii_case(&self.config.login_id));
        match form.servlet.name {
            "LoginServlet" | "AuthenticationLogin" if is_other_user => {
                Err(Error::config(format_args!("this configuration logs in only {}", self.config.login_id)))
            }
            "LoginServlet" => match self.marks.find(&secret(values, "USPassword")?)? {
                None if self.is_logged_in() && self.expired.find(&secret(values, "USPassword")?)?.is_some() => {
                    Err(Error::runtime(
                        "this password has expired, so it was not sent again: BOW would refuse a second login with \
                         it. Change it in the present session, with `boltline bow password`. If that session has \
                         ended, BOW's administrator must reset the password",
                    ))
                }
                None => Ok(()),
                Some(Mark::Retired) => {
                    Err(Error::runtime("this password has been changed, so it was not sent: give the new one"))
                }
                Some(Mark::Refused) => Err(Error::runtime(
                    "BOW has refused this password, so it was not sent again: the fourth wrong attempt locks the \
                     account. Correct it, or use `boltline bow login --unblock`",
                )),
            },
            "AddOrder" | "EditOrder" => self.guard_order(values, values),
            "AddMultiLegOrder" => form.rows.iter().try_for_each(|leg| self.guard_order(values, leg)),
            _ => Ok(()),
        }
    }

    /// Keeps what a reply means for the session and the password.
    fn learn(&mut self, form: &Form, reply: &Result<Reply, CallError>) -> Result<(), Error> {
        let raw = |reply: &Reply, part, position| reply.row(part).map_or("", |row| row.raw(position)).to_owned();
        match (form.servlet.name, reply) {
            ("LoginServlet", Err(CallError::Rejected { .. })) => {
                self.marks.add(&secret(&form.values, "USPassword")?, Mark::Refused)
            }
            ("LoginServlet", Ok(reply)) => {
                let login = Login::from_reply(reply.clone());
                self.session.user_id = login.user().user_id();
                self.session.default_watch = login.default_watch().id().unwrap_or(0);
                if login.password_notice().iter().any(PasswordNotice::must_be_changed) {
                    // Without the mark a later login is unguarded, but without this login the password is lost.
                    self.expired.add(&secret(&form.values, "USPassword")?, Mark::Retired).ok();
                }
                self.set_key(raw(reply, "user", 2))
            }
            ("AuthenticationLogin", Ok(reply)) => match raw(reply, "status", 2) {
                key if key.is_empty() || self.session.user_id == 0 => {
                    Err(Error::runtime("the login gave no session key or no user"))
                }
                key => self.set_key(key),
            },
            ("ChangePassword", Ok(reply)) => {
                self.marks.add(&secret(&form.values, "OldPassword")?, Mark::Retired)?;
                self.marks.clear(&secret(&form.values, "PHPassword")?)?;
                self.expired.unblock()?;
                Some(raw(reply, "status", 4)).filter(|key| key.len() > 1).map_or(Ok(()), |key| self.set_key(key))
            }
            ("Logout", Ok(_) | Err(CallError::Rejected { .. })) => {
                self.session = Session::default();
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn set_key(&mut self, key: String) -> Result<(), Error> {
        check_text(&key, false).map_err(|why| Error::runtime(format_args!("the session key {why}")))?;
        self.session.key = key.into();
        Ok(())
    }

    /// A rejection may quote the request.
    fn without_secrets(&self, words: String, form: &Form) -> String {
        let given = form
            .servlet
            .group
            .typed
            .iter()
            .filter(|each| each.kind == Kind::Secret)
            .filter_map(|each| form.values.get(each.name));
        let secrets = given.chain([self.session.key.as_str()]).filter(|secret| !secret.is_empty());
        secrets.fold(words, |words, secret| words.replace(secret, "***"))
    }
}

fn secret(values: &Values, name: &str) -> Result<Password, Error> {
    Password::new(values.get(name).unwrap_or_default())
}
