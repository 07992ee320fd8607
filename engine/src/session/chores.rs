//! Requests that are not about orders. Each waits its turn in the throttle, has a time-out, and gets one answer.

use std::collections::VecDeque;

use boltline_wire::codes::session_reject_reason::{THROTTLE_LIMIT_EXCEEDED, USER_ALREADY_LOGGED_IN};
use boltline_wire::msg::*;
use boltline_wire::{Error, U32, read, template_id};

use super::Session;
use super::link::Stage;
use super::recovery::Shortfall;
use crate::command::{Cmd, Command};
use crate::dial::Cause;
use crate::event::DownReason;
use crate::event::slot::{Slot, tag};
use crate::record::HOUSE;
use crate::table::{touched, touched_queue};

/// How many chores may be waiting or unanswered before a strategy's is refused.
const MOST: usize = 64;
/// The session's own: a logon and a change of password for each of 16 traders, and the subscriptions.
const OWN: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    LogOn(usize),
    LogOut(usize),
    /// A trader's, or the session's own.
    ChangePassword(Option<usize>),
    Subscribe(u8),
    Unsubscribe(u8),
    SessionList,
    Debt(Command),
    /// The next page of the retransmission under way.
    Fetch,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Asker {
    pub strategy: u8,
    pub id: u64,
    pub cmd: Cmd,
}

#[derive(Clone, Copy, Debug)]
struct Chore {
    task: Task,
    asker: Option<Asker>,
}

struct Asked {
    chore: Chore,
    msg_seq_num: u32,
    deadline_ns: u64,
}

pub(super) struct Chores {
    waiting: VecDeque<Chore>,
    asked: Vec<Asked>,
}

impl Chores {
    pub fn new() -> Self {
        Self { waiting: touched_queue(MOST + OWN), asked: touched(MOST + OWN) }
    }

    pub fn has_room(&self) -> bool {
        self.waiting.len() + self.asked.len() < MOST
    }

    pub fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn changes_password_of(&self, trader: usize) -> bool {
        self.waiting.iter().any(|chore| matches!(chore.task, Task::ChangePassword(whose) if whose == Some(trader)))
    }

    pub fn is_idle_but_for_a_fetch(&self) -> bool {
        self.waiting
            .iter()
            .chain(self.asked.iter().map(|asked| &asked.chore))
            .all(|chore| matches!(chore.task, Task::Fetch))
    }
}

impl Session {
    pub(super) fn add_chore(&mut self, task: Task) {
        self.chores.waiting.push_back(Chore { task, asker: None });
        self.ledger.has_work = true;
    }

    pub(super) fn add_chore_first(&mut self, task: Task) {
        self.chores.waiting.push_front(Chore { task, asker: None });
        self.ledger.has_work = true;
    }

    pub(super) fn add_chore_for(&mut self, asker: Asker, task: Task) {
        self.chores.waiting.push_back(Chore { task, asker: Some(asker) });
        self.send_chores();
    }

    pub(super) fn abandon_chores(&mut self) {
        while let Some(chore) =
            self.chores.asked.pop().map(|asked| asked.chore).or_else(|| self.chores.waiting.pop_front())
        {
            if let Some(Asker { strategy, id, cmd }) = chore.asker {
                self.ledger.tell_no(strategy, id, cmd, 0, b"the connection ended first");
            }
        }
    }

    pub(super) fn send_chores(&mut self) {
        while self.link.stage == Stage::Up
            && self.outbox.takes_anything()
            && let Some(&chore) = self.chores.waiting.front()
        {
            // No cancel can go out before its trader is logged on, so a logon may use the cancels' reserve.
            let is_logon = matches!(chore.task, Task::LogOn(_));
            let has_room = if is_logon { self.throttle.takes_cancel() } else { self.throttle.takes_order(HOUSE) };
            let msg_seq_num = self.outbox.msg_seq_num;
            if !has_room || !self.send_task(chore.task) {
                return;
            }
            self.chores.waiting.pop_front();
            if self.outbox.msg_seq_num != msg_seq_num {
                self.throttle.sent(HOUSE);
                self.chores.asked.push(Asked { chore, msg_seq_num, deadline_ns: self.step_deadline() });
            }
        }
    }

    /// False if it has to wait.
    fn send_task(&mut self, task: Task) -> bool {
        let msg_seq_num = U32::new(self.outbox.msg_seq_num);
        match task {
            Task::LogOn(trader) => return self.send_trader_logon(trader),
            Task::ChangePassword(trader) => return self.send_password_change(trader),
            Task::LogOut(trader) => {
                self.send_plain(UserLogout {
                    msg_seq_num,
                    username: self.traders[trader].id.into(),
                    ..UserLogout::EMPTY
                });
            }
            Task::Subscribe(id) => {
                let subscription_scope = self.scope_of(id).into();
                self.send_plain(Subscribe {
                    msg_seq_num,
                    subscription_scope,
                    ref_appl_id: id.into(),
                    ..Subscribe::EMPTY
                });
            }
            Task::Unsubscribe(id) => {
                let ref_appl_sub_id = self.subscriptions.ids[usize::from(id)].take().unwrap_or(0).into();
                self.send_plain(Unsubscribe { msg_seq_num, ref_appl_sub_id, ..Unsubscribe::EMPTY });
            }
            Task::SessionList => self.send_plain(SessionListInquire { msg_seq_num, ..SessionListInquire::EMPTY }),
            Task::Debt(command) => self.send_plain(DebtInquiryRequest {
                msg_seq_num,
                sender_sub_id: self.traders[0].id.into(),
                underlying_px: command.price.into(),
                r#yield: command.stop.into(),
                security_id: command.instrument.cast_signed().into(),
                order_qty: command.qty.into(),
                ..DebtInquiryRequest::EMPTY
            }),
            Task::Fetch => self.send_fetch(),
        }
        true
    }

    fn take_chore(&mut self, msg_seq_num: u32) -> Option<Chore> {
        let place = self.chores.asked.iter().position(|asked| asked.msg_seq_num == msg_seq_num)?;
        self.throttle.answered(HOUSE, self.ledger.out.now_ns);
        self.ledger.has_work = true;
        Some(self.chores.asked.swap_remove(place).chore)
    }

    pub(super) fn chore_answered(&mut self, message: &[u8]) -> Result<(), Error> {
        macro_rules! number_in {
            ($($layout:ident),*) => {
                match template_id(message) {
                    $($layout::ID => read::<$layout>(message)?.msg_seq_num.raw(),)*
                    _ => return Ok(()),
                }
            };
        }
        let msg_seq_num = number_in!(
            UserLogonResponse,
            UserLogoutResponse,
            SessionPasswordChangeResponse,
            UserPasswordChangeResponse,
            SubscribeResponse,
            UnsubscribeResponse,
            SessionListInquireResponse,
            DebtInquiryResponse,
            RetransmitResponse,
            RetransmitOrderEventResponse
        );
        let Some(chore) = self.take_chore(msg_seq_num) else { return Ok(()) };
        let mut answer = None;
        match (chore.task, template_id(message)) {
            (Task::LogOn(trader), UserLogonResponse::ID) => {
                let m = read::<UserLogonResponse>(message)?;
                self.logon_accepted(Some(trader));
                self.note_expiry(Some(trader), m.days_left_for_passwd_expiry, m.grace_logins_left);
                self.trader_is_in(trader);
            }
            (Task::ChangePassword(trader), SessionPasswordChangeResponse::ID | UserPasswordChangeResponse::ID) => {
                self.password_changed(trader);
            }
            (Task::Subscribe(id), SubscribeResponse::ID) => {
                self.subscriptions.ids[usize::from(id)] = Some(read::<SubscribeResponse>(message)?.appl_sub_id.raw());
            }
            (Task::LogOut(_), UserLogoutResponse::ID) | (Task::Unsubscribe(_), UnsubscribeResponse::ID) => {}
            (Task::SessionList, SessionListInquireResponse::ID) => answer = Some(tag::SESSION_LIST),
            (Task::Debt(_), DebtInquiryResponse::ID) => answer = Some(tag::DEBT_QUOTE),
            (Task::Fetch, RetransmitResponse::ID | RetransmitOrderEventResponse::ID) => self.page_announced(message)?,
            _ => {
                self.chore_failed(chore, 0, b"the gateway answered with the wrong template");
                return Ok(());
            }
        }
        match (chore.asker, answer) {
            (Some(asker), Some(tag)) => self.ledger.out.emit_with(asker.strategy, Slot::new(tag, asker.id), message),
            _ => self.chore_done(chore),
        }
        Ok(())
    }

    fn chore_done(&mut self, chore: Chore) {
        if let Some(Asker { strategy, id, cmd }) = chore.asker {
            self.ledger.out.tell(strategy, Slot::coded(tag::DONE, id, cmd as u8));
        }
    }

    pub(super) fn chore_rejected(&mut self, msg_seq_num: u32, code: u32, text: &[u8]) {
        let Some(chore) = self.take_chore(msg_seq_num) else { return };
        match (chore.task, code) {
            (_, THROTTLE_LIMIT_EXCEEDED) => self.chores.waiting.push_front(chore),
            (Task::LogOn(trader), USER_ALREADY_LOGGED_IN) => {
                self.trader_is_in(trader);
                self.chore_done(chore);
            }
            (Task::LogOn(trader), _) if Cause::of_reject(code).may_cost_an_attempt() => {
                // Hanging up answers whoever asked.
                self.chores.waiting.push_front(chore);
                self.logon_rejected(Some(trader), code, text);
            }
            _ => self.chore_failed(chore, code, text),
        }
    }

    fn chore_failed(&mut self, chore: Chore, code: u32, text: &[u8]) {
        let cmd = match chore.task {
            Task::Fetch if code == 0 => return self.fetch_failed(Shortfall::TimedOut),
            Task::Fetch => return self.fetch_failed(Shortfall::Rejected(code)),
            Task::LogOn(trader) => {
                self.chores.waiting.push_front(chore);
                let (id, text) = (self.traders[trader].id, String::from_utf8_lossy(text));
                let reason = if code == 0 { DownReason::TimedOut } else { DownReason::Rejected };
                return self.disconnect(reason, &format!("trader {id} could not log on: {text}"));
            }
            Task::Subscribe(id) => {
                self.subscriptions.wanted[usize::from(id)] = chore.asker.is_none();
                Cmd::Subscribe
            }
            Task::ChangePassword(Some(trader)) => {
                self.traders[trader].turn = None;
                Cmd::ChangePassword
            }
            _ => Cmd::ChangePassword,
        };
        match chore.asker {
            Some(Asker { strategy, id, cmd }) => self.ledger.tell_no(strategy, id, cmd, code, text),
            None => self
                .ledger
                .out
                .announce_with(Slot { number: code.into(), ..Slot::coded(tag::REJECTED, 0, cmd as u8) }, text),
        }
    }

    pub(super) fn time_chores_out(&mut self) {
        let now = self.now();
        while let Some(late) = self.chores.asked.iter().position(|asked| now >= asked.deadline_ns) {
            let chore = self.chores.asked.swap_remove(late).chore;
            self.throttle.gave_up(now);
            self.ledger.has_work = true;
            self.chore_failed(chore, 0, b"the gateway did not answer");
        }
    }
}
