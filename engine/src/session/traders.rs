//! The session's traders: logging them on and out, and changing their passwords and the session's (manual 5.2.3, 5.2.4).

use boltline_wire::msg::{SessionPasswordChange, UserLogon, UserPasswordChange};
use boltline_wire::{Secret, U8, U32};

use super::admin_requests::Task;
use super::{Action, Session};
use crate::dial;
use crate::event::DownReason;
use crate::event::slot::{ABSENT, Slot, tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Presence {
    Out,
    Coming,
    In,
}

#[derive(Debug)]
pub(super) struct Trader {
    pub id: u32,
    pub presence: Presence,
    /// False once a strategy has logged the trader out.
    pub wanted: bool,
    /// Held from sending its password until that is known to be good, or has been changed.
    pub turn: Option<dial::Turn>,
    /// The turnstile's version when this connection's password was read.
    password_version: u32,
}

impl Trader {
    pub fn new(id: u32) -> Self {
        Self { id, presence: Presence::Out, wanted: true, turn: None, password_version: 0 }
    }
}

/// A trader is named by place in the configuration.
impl Session {
    pub(super) fn trader(&self, id: u32) -> Option<usize> {
        self.traders.iter().position(|trader| trader.id == id)
    }

    pub(super) fn set_presence(&mut self, trader: usize, presence: Presence) {
        self.traders[trader].presence = presence;
        let id = self.traders[trader].id;
        self.senders
            .iter_mut()
            .filter(|sender| sender.trader == id)
            .for_each(|it| it.is_logged_on = presence == Presence::In);
    }

    pub(super) fn summon_traders(&mut self) {
        for trader in 0..self.traders.len() {
            if self.traders[trader].wanted {
                self.summon(trader);
            }
        }
    }

    /// Has the trader logged on, unless that is done or under way.
    #[inline]
    fn summon(&mut self, trader: usize) {
        if self.traders[trader].presence == Presence::Out {
            self.set_presence(trader, Presence::Coming);
            self.add_admin_request(Task::LogOn(trader));
        }
    }

    /// The trader who can cancel what `id` entered, once logged on.
    #[inline]
    pub(super) fn canceller(&mut self, id: u32) -> Option<u32> {
        let trader = self.trader(id).unwrap_or(0);
        self.summon(trader);
        Some(&self.traders[trader]).filter(|trader| trader.presence == Presence::In).map(|trader| trader.id)
    }

    pub(super) fn forget_traders(&mut self) {
        (0..self.traders.len()).for_each(|trader| self.set_presence(trader, Presence::Out));
    }

    /// Called just before the passwords are read.
    pub(super) fn note_password_versions(&mut self) {
        for (trader, turnstile) in self.traders.iter_mut().zip(&self.shared.sessions[self.index].turnstiles) {
            trader.password_version = turnstile.version();
        }
    }

    /// After a reject, call it when the dialer has saved that, so that whoever reads the password again finds the mark.
    pub(super) fn leave_turnstiles(&mut self) {
        self.traders.iter_mut().for_each(|trader| trader.turn = None);
    }

    /// False if it has to wait.
    pub(super) fn send_trader_logon(&mut self, trader: usize) -> bool {
        let turnstile = &self.shared.sessions[self.index].turnstiles[trader];
        let Some(turn) = self.traders[trader].turn.take().or_else(|| turnstile.enter()) else { return false };
        if turnstile.version() != self.traders[trader].password_version {
            turn.pass_on();
            self.disconnect(DownReason::Rejected, "another session has just found this trader's password out of date");
            return false;
        }
        self.traders[trader].turn = Some(turn);
        let Some(login) = self.link.login(Some(trader)) else { return false };
        let (username, password) = (login.id.into(), Secret::new(login.password.as_bytes()));
        self.send_plain(UserLogon {
            msg_seq_num: self.outbox.msg_seq_num.into(),
            username,
            password,
            ..UserLogon::EMPTY
        });
        true
    }

    pub(super) fn trader_is_in(&mut self, trader: usize) {
        if let Some(turn) = self.traders[trader].turn.take_if(|_| !self.admin_requests.changes_password_of(trader)) {
            turn.pass_on();
        }
        if self.traders[trader].presence == Presence::Coming {
            self.set_presence(trader, Presence::In);
        }
        self.retry_cancels();
    }

    /// The exchange grants one logon with an expired password, and it must be changed during it.
    pub(super) fn note_expiry(&mut self, trader: Option<usize>, days_left: U8, grace_logins_left: U8) {
        let Some(login) = self.link.login(trader) else { return };
        let (expired, number) = (grace_logins_left.get().is_some(), trader.map_or(ABSENT, |_| login.id.into()));
        if login.new.is_some() && (expired || login.change_now) {
            // A trader's turnstile is held until its password has changed, so that must not wait for another turnstile.
            let task = Task::ChangePassword(trader);
            if trader.is_some() { self.add_admin_request_first(task) } else { self.add_admin_request(task) }
        }
        self.show_password_age(trader, if expired { Some(0) } else { days_left.get() });
        if expired || days_left.get().is_some_and(|days| days <= 3) {
            let qty = days_left.get().filter(|_| !expired).unwrap_or(0).into();
            self.ledger.out.announce(Slot { number, qty, ..Slot::coded(tag::PASSWORD_EXPIRY, 0, expired.into()) });
        }
    }

    /// False if it has to wait: even the session's own change must come from a trader who is logged on.
    pub(super) fn send_password_change(&mut self, trader: Option<usize>) -> bool {
        let sender = &self.traders[trader.unwrap_or(0)];
        let Some(dial::Login { id, password, new: Some(new), .. }) = self.link.login(trader) else { return true };
        if sender.presence != Presence::In {
            return sender.presence == Presence::Out;
        }
        let (id, password, new_password) =
            (U32::new(*id), Secret::new(password.as_bytes()), Secret::new(new.as_bytes()));
        let (msg_seq_num, sender_sub_id) = (self.outbox.msg_seq_num.into(), sender.id.into());
        match trader {
            Some(_) => self.send_plain(UserPasswordChange {
                msg_seq_num,
                sender_sub_id,
                username: id,
                password,
                new_password,
                ..UserPasswordChange::EMPTY
            }),
            None => self.send_plain(SessionPasswordChange {
                msg_seq_num,
                sender_sub_id,
                party_id_session_id: id,
                password,
                new_password,
                ..SessionPasswordChange::EMPTY
            }),
        }
        true
    }

    pub(super) fn password_changed(&mut self, trader: Option<usize>) {
        let Some(login) = self.link.login(trader) else { return };
        let Some(new) = login.new.take() else { return };
        let (old, user) = (std::mem::replace(&mut login.password, new), trader.map(|_| login.id));
        // The end of the turn raises the version by one, and this session has the new password already.
        let turn = trader.and_then(|trader| {
            let Trader { turn, password_version, .. } = &mut self.traders[trader];
            turn.take().inspect(|_| *password_version = password_version.wrapping_add(1))
        });
        self.actions.push_back(Action::Dial(dial::Request::Changed { user, old, turn }));
        self.show_password_age(trader, None);
        self.ledger
            .out
            .announce(Slot { number: user.map_or(ABSENT, u64::from), ..Slot::new(tag::PASSWORD_CHANGED, 0) });
    }
}
