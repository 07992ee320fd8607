//! Whether a password may be sent. The user also trades, so locking it out would cost more than the drop copy.

use boltline_base::marks::{Mark, Marks};
use boltline_base::{Error, Password};

use crate::config::Config;
use crate::event::DownReason;
use crate::session::Fault;
use crate::store::folder_in;
use crate::wire::codes::Remedy;

const BLOCKED: &str = "it is not tried again until it changes, or `boltline drop-copy unblock` clears the block";

/// Lets a password that was refused be tried again, also by a client that is running. Says whether one was blocked.
pub fn unblock(config: &Config) -> Result<bool, Error> {
    Gate::new(config).marks.unblock()
}

pub struct Gate {
    marks: Marks,
    /// The one that the last connection used.
    sent: Option<Password>,
    /// Whether that met a refusal which holds for the rest of this run.
    is_stopped: bool,
    /// Whether the present hold has been told.
    is_told: bool,
}

impl Gate {
    pub fn new(config: &Config) -> Gate {
        let marks = Marks::new(&folder_in(&config.state_dir), &config.terms.user_id.to_string());
        Gate { marks, sent: None, is_stopped: false, is_told: false }
    }

    /// The password to sign on with. If there is none, the error is why, unless that has been told.
    pub fn admit(&mut self, config: &Config) -> Result<Password, Option<Fault>> {
        let password =
            config.read_password().map_err(|why| Some(Fault::passing(DownReason::PasswordUnreadable, why)))?;
        let (reason, text) = match self.marks.find(&password) {
            Ok(None) if self.is_stopped && self.sent.as_ref() == Some(&password) => return Err(None),
            Ok(None) => {
                (self.sent, self.is_stopped, self.is_told) = (Some(password.clone()), false, false);
                return Ok(password);
            }
            Ok(Some(_)) => (DownReason::PasswordRefused, format!("the password was refused earlier: {BLOCKED}")),
            Err(unreadable) => (DownReason::PasswordUnreadable, unreadable.to_string()),
        };
        let is_news = !std::mem::replace(&mut self.is_told, true);
        Err(is_news.then_some(Fault { reason, text, code: None, remedy: Remedy::Stop }))
    }

    /// Learns why a connection ended, and adds to its text what follows from it.
    pub fn learn(&mut self, fault: &mut Fault) {
        let outcome = match (fault.remedy, &self.sent) {
            (Remedy::Retry, _) | (_, None) => return,
            (Remedy::Stop, _) => {
                self.is_stopped = true;
                "put that right, and restart".to_owned()
            }
            (Remedy::BlockPassword, Some(password)) => match self.marks.add(password, Mark::Refused) {
                Ok(()) => BLOCKED.to_owned(),
                Err(why) => format!("a restart would try it again, because {why}"),
            },
        };
        self.is_told = true;
        fault.text += &format!("; {outcome}");
    }
}
