//! The session's traders: logging them on and out, and changing their passwords and the session's (manual 5.2.3, 5.2.4).

use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use boltline_wire::msg::{SessionPasswordChange, UserLogon, UserPasswordChange};
use boltline_wire::{Secret, U8, U32};

use super::chores::Task;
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

#[derive(Clone, Copy, Debug)]
pub(super) struct Trader {
    pub id: u32,
    pub presence: Presence,
    /// False once a strategy has logged the trader out.
    pub wanted: bool,
    holds_turnstile: bool,
    /// The turnstile's count of refusals when this connection's password was read.
    refusals_seen: u32,
}

impl Trader {
    pub fn new(id: u32) -> Self {
        Self { id, presence: Presence::Out, wanted: true, holds_turnstile: false, refusals_seen: 0 }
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
    fn summon(&mut self, trader: usize) {
        if self.traders[trader].presence == Presence::Out {
            self.set_presence(trader, Presence::Coming);
            self.add_chore(Task::LogOn(trader));
        }
    }

    /// The trader who can cancel what `id` entered, once logged on.
    pub(super) fn canceller(&mut self, id: u32) -> Option<u32> {
        let trader = self.trader(id).unwrap_or(0);
        self.summon(trader);
        Some(&self.traders[trader]).filter(|trader| trader.presence == Presence::In).map(|trader| trader.id)
    }

    pub(super) fn forget_traders(&mut self) {
        (0..self.traders.len()).for_each(|trader| self.set_presence(trader, Presence::Out));
    }

    /// Called just before the passwords are read.
    pub(super) fn count_refusals(&mut self) {
        for (trader, turnstile) in self.traders.iter_mut().zip(&self.shared.sessions[self.index].turnstiles) {
            trader.refusals_seen = turnstile.refusals.load(Acquire);
        }
    }

    /// A refusal is counted here, when the dialer has noted it, so that whoever sees the count finds the note.
    pub(super) fn leave_turnstiles(&mut self) {
        for trader in 0..self.traders.len() {
            if self.traders[trader].holds_turnstile {
                self.board().turnstiles[trader].refusals.fetch_add(1, Release);
                self.leave_turnstile(trader);
            }
        }
    }

    fn leave_turnstile(&mut self, trader: usize) {
        if std::mem::take(&mut self.traders[trader].holds_turnstile) {
            self.board().turnstiles[trader].busy.store(false, Release);
        }
    }

    /// False if it has to wait.
    pub(super) fn send_trader_logon(&mut self, trader: usize) -> bool {
        let turnstile = &self.shared.sessions[self.index].turnstiles[trader];
        if !self.traders[trader].holds_turnstile && turnstile.busy.swap(true, AcqRel) {
            return false;
        }
        if turnstile.refusals.load(Acquire) != self.traders[trader].refusals_seen {
            turnstile.busy.store(false, Release);
            self.traders[trader].holds_turnstile = false;
            self.disconnect(DownReason::Rejected, "this trader's logon has just failed on another session");
            return false;
        }
        self.traders[trader].holds_turnstile = true;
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
        self.leave_turnstile(trader);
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
            self.add_chore(Task::ChangePassword(trader));
        }
        self.show_password_age(trader, if expired { Some(0) } else { days_left.get() });
        if expired || days_left.get().is_some_and(|days| days <= 3) {
            let qty = days_left.get().filter(|_| !expired).unwrap_or(0).into();
            self.ledger.out.announce(Slot { number, qty, ..Slot::coded(tag::PASSWORD_EXPIRY, 0, expired.into()) });
        }
    }

    /// False if it has to wait: even the session's own change must come from a trader who is logged on.
    pub(super) fn send_password_change(&mut self, trader: Option<usize>) -> bool {
        let sender = self.traders[trader.unwrap_or(0)];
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
        self.actions.push_back(Action::Dial(dial::Request::Changed { user, old }));
        self.show_password_age(trader, None);
        self.ledger
            .out
            .announce(Slot { number: user.map_or(ABSENT, u64::from), ..Slot::new(tag::PASSWORD_CHANGED, 0) });
    }
}
