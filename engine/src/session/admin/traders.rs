//! The session's traders: logging them on and out, and changing their passwords and the session's (manual 5.2.3, 5.2.4).
//!
//! A `usize` is a trader's place in the configuration. Where that is optional, `None` is the session's own account.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::Line;
use super::queue::Task;
use crate::connect::{self, Login, Turn, Turnstile};
use crate::eti::{AdminRequest, PasswordExpiry};
use crate::event::DownReason;
use crate::event::slot::{ABSENT, Slot, tag};
use crate::refusal::Refusal;
use crate::rule::Rule;
use crate::session::link::Down;
use crate::session::sender::Sender;
use crate::shared::SharedSession;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Out,
    Coming,
    In,
}

struct Trader {
    id: u32,
    presence: Presence,
    /// False once a strategy has logged the trader out.
    is_wanted: bool,
    turnstile: Arc<Turnstile>,
    /// Held from sending its password until that is known to be good, or has been changed.
    turn: Option<Turn>,
    /// The turnstile's version when this connection's password was read.
    password_version: u32,
}

pub(crate) struct Traders {
    list: Vec<Trader>,
    password_days: Arc<[AtomicU32]>,
}

impl Traders {
    pub(super) fn new(shared: &SharedSession) -> Self {
        let list = shared.traders.iter().zip(&shared.turnstiles).map(|(&id, turnstile)| Trader {
            id,
            presence: Presence::Out,
            is_wanted: true,
            turnstile: turnstile.clone(),
            turn: None,
            password_version: 0,
        });
        Self { list: list.collect(), password_days: shared.password_days.clone() }
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn find(&self, id: u32) -> Option<usize> {
        self.list.iter().position(|trader| trader.id == id)
    }

    pub fn id(&self, trader: usize) -> u32 {
        self.list[trader].id
    }

    pub(super) fn is_in(&self, trader: usize) -> bool {
        self.list[trader].presence == Presence::In
    }

    pub(super) fn is_wanted(&self, trader: usize) -> bool {
        self.list[trader].is_wanted
    }

    /// The task that logs the trader on, unless that is done or under way.
    pub(super) fn summon(&mut self, trader: usize) -> Option<Task> {
        let presence = &mut self.list[trader].presence;
        (*presence == Presence::Out).then(|| *presence = Presence::Coming).map(|()| Task::LogOn(trader))
    }

    /// A strategy's request. Returns the task, unless things are already as wanted.
    pub(super) fn want(&mut self, sender: &mut Sender, id: u32, is_wanted: bool) -> Result<Option<Task>, Refusal> {
        let trader = self.find(id).ok_or(Rule::UnknownTrader)?;
        self.list[trader].is_wanted = is_wanted;
        if is_wanted {
            return Ok(self.summon(trader));
        }
        sender.set_logged_on(Some(id), false);
        let was = std::mem::replace(&mut self.list[trader].presence, Presence::Out);
        Ok((was != Presence::Out).then_some(Task::LogOut(trader)))
    }

    pub(super) fn all_out(&mut self) {
        self.list.iter_mut().for_each(|trader| trader.presence = Presence::Out);
    }

    /// Call it just before the passwords are read.
    pub fn note_password_versions(&mut self) {
        self.list.iter_mut().for_each(|trader| trader.password_version = trader.turnstile.version());
    }

    /// After a reject, call it when the connector has saved that, so that whoever reads the password again finds the mark.
    pub fn leave_turnstiles(&mut self) {
        self.list.iter_mut().for_each(|trader| trader.turn = None);
    }

    pub(super) fn leave_turnstile(&mut self, trader: usize) {
        self.list[trader].turn = None;
    }

    /// False if it has to wait.
    pub(super) fn send_logon(&mut self, line: &mut Line<'_>, place: usize) -> Result<bool, Down> {
        let trader = &mut self.list[place];
        let Some(turn) = trader.turn.take().or_else(|| trader.turnstile.enter()) else { return Ok(false) };
        if trader.turnstile.version() != trader.password_version {
            turn.pass_on();
            let text = "another session has just found this trader's password out of date";
            return Err(Down::new(DownReason::Rejected, text));
        }
        trader.turn = Some(turn);
        let Some(login) = line.link.login(Some(place)) else { return Ok(false) };
        let logon = AdminRequest::LogOnTrader { id: login.id, password: login.password.as_bytes() };
        line.sender.admin(&mut line.ledger.out, logon);
        Ok(true)
    }

    /// The trader's turn ends here, unless its password is still to be changed.
    pub(super) fn logged_on(&mut self, sender: &mut Sender, trader: usize, changes_password: bool) {
        let trader = &mut self.list[trader];
        trader.turn.take_if(|_| !changes_password).into_iter().for_each(Turn::pass_on);
        if trader.presence == Presence::Coming {
            trader.presence = Presence::In;
            sender.set_logged_on(Some(trader.id), true);
        }
    }

    /// Returns whether the password is to be changed now. The exchange grants one logon with an expired password, and it
    /// must be changed during that one.
    pub(super) fn note_expiry(&self, line: &mut Line<'_>, trader: Option<usize>, expiry: PasswordExpiry) -> bool {
        let Some(login) = line.link.login(trader) else { return false };
        let (expired, number) = (expiry.has_expired, trader.map_or(ABSENT, |_| login.id.into()));
        let days_left = if expired { Some(0) } else { expiry.days_left };
        self.show_password_age(trader, days_left);
        if let Some(days @ ..=3) = days_left {
            let event = Slot::coded(tag::PASSWORD_EXPIRY, 0, expired.into());
            line.ledger.out.announce(Slot { number, qty: days.into(), ..event });
        }
        login.new.is_some() && (expired || login.change_now)
    }

    fn show_password_age(&self, trader: Option<usize>, days_left: Option<u8>) {
        let days = &self.password_days[trader.map_or(0, |trader| trader + 1)];
        days.store(days_left.map_or(u32::MAX, u32::from), Relaxed);
    }

    /// False if it has to wait: even the session's own change must come from a trader who is logged on.
    pub(super) fn send_password_change(&self, line: &mut Line<'_>, trader: Option<usize>) -> bool {
        let from = &self.list[trader.unwrap_or(0)];
        let Some(Login { id, password, new: Some(new), .. }) = line.link.login(trader) else { return true };
        if from.presence != Presence::In {
            return from.presence == Presence::Out;
        }
        let (old, new, is_trader) = (password.as_bytes(), new.as_bytes(), trader.is_some());
        line.sender
            .admin(&mut line.ledger.out, AdminRequest::ChangePassword { from: from.id, id: *id, is_trader, old, new });
        true
    }

    pub(super) fn password_changed(&mut self, line: &mut Line<'_>, trader: Option<usize>) {
        let Some(login) = line.link.login(trader) else { return };
        let Some(new) = login.new.take() else { return };
        let (old, user) = (std::mem::replace(&mut login.password, new), trader.map(|_| login.id));
        // The end of the turn raises the version by one, and this session has the new password already.
        let turn = trader.and_then(|trader| {
            let Trader { turn, password_version, .. } = &mut self.list[trader];
            turn.take().inspect(|_| *password_version = password_version.wrapping_add(1))
        });
        line.link.tell_connector(connect::Request::Changed { user, old, turn });
        self.show_password_age(trader, None);
        let number = user.map_or(ABSENT, u64::from);
        line.ledger.out.announce(Slot { number, ..Slot::new(tag::PASSWORD_CHANGED, 0) });
    }
}
