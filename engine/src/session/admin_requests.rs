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
use crate::record::SYSTEM;
use crate::table::{touched, touched_queue};

/// How many admin requests may be waiting or unanswered before a strategy's is refused.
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
struct AdminRequest {
    task: Task,
    asker: Option<Asker>,
}

struct Asked {
    admin_request: AdminRequest,
    msg_seq_num: u32,
    deadline_ns: u64,
}

pub(super) struct AdminRequests {
    waiting: VecDeque<AdminRequest>,
    asked: Vec<Asked>,
}

impl AdminRequests {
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
        self.waiting
            .iter()
            .any(|admin_request| matches!(admin_request.task, Task::ChangePassword(whose) if whose == Some(trader)))
    }

    pub fn is_idle_but_for_a_fetch(&self) -> bool {
        self.waiting
            .iter()
            .chain(self.asked.iter().map(|asked| &asked.admin_request))
            .all(|admin_request| matches!(admin_request.task, Task::Fetch))
    }
}

impl Session {
    pub(super) fn add_admin_request(&mut self, task: Task) {
        self.admin_requests.waiting.push_back(AdminRequest { task, asker: None });
        self.ledger.has_work = true;
    }

    pub(super) fn add_admin_request_first(&mut self, task: Task) {
        self.admin_requests.waiting.push_front(AdminRequest { task, asker: None });
        self.ledger.has_work = true;
    }

    pub(super) fn add_admin_request_for(&mut self, asker: Asker, task: Task) {
        self.admin_requests.waiting.push_back(AdminRequest { task, asker: Some(asker) });
        self.send_admin_requests();
    }

    pub(super) fn abandon_admin_requests(&mut self) {
        while let Some(admin_request) = self
            .admin_requests
            .asked
            .pop()
            .map(|asked| asked.admin_request)
            .or_else(|| self.admin_requests.waiting.pop_front())
        {
            if let Some(Asker { strategy, id, cmd }) = admin_request.asker {
                self.ledger.tell_no(strategy, id, cmd, 0, b"the connection ended first");
            }
        }
    }

    pub(super) fn send_admin_requests(&mut self) {
        while self.link.stage == Stage::Up
            && self.outbox.takes_anything()
            && let Some(&admin_request) = self.admin_requests.waiting.front()
        {
            // No cancel can go out before its trader is logged on, so a logon may use the cancels' reserve.
            let is_logon = matches!(admin_request.task, Task::LogOn(_));
            let has_room = if is_logon { self.throttle.takes_cancel() } else { self.throttle.takes_order(SYSTEM) };
            let msg_seq_num = self.outbox.msg_seq_num;
            if !has_room || !self.send_task(admin_request.task) {
                return;
            }
            self.admin_requests.waiting.pop_front();
            if self.outbox.msg_seq_num != msg_seq_num {
                self.throttle.sent(SYSTEM);
                self.admin_requests.asked.push(Asked { admin_request, msg_seq_num, deadline_ns: self.step_deadline() });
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

    fn take_admin_request(&mut self, msg_seq_num: u32) -> Option<AdminRequest> {
        let place = self.admin_requests.asked.iter().position(|asked| asked.msg_seq_num == msg_seq_num)?;
        self.throttle.answered(SYSTEM, self.ledger.out.now_ns);
        self.ledger.has_work = true;
        Some(self.admin_requests.asked.swap_remove(place).admin_request)
    }

    pub(super) fn admin_request_answered(&mut self, message: &[u8]) -> Result<(), Error> {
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
        let Some(admin_request) = self.take_admin_request(msg_seq_num) else { return Ok(()) };
        let mut answer = None;
        match (admin_request.task, template_id(message)) {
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
                self.admin_request_failed(admin_request, 0, b"the gateway answered with the wrong template");
                return Ok(());
            }
        }
        match (admin_request.asker, answer) {
            (Some(asker), Some(tag)) => self.ledger.out.emit_with(asker.strategy, Slot::new(tag, asker.id), message),
            _ => self.admin_request_done(admin_request),
        }
        Ok(())
    }

    fn admin_request_done(&mut self, admin_request: AdminRequest) {
        if let Some(Asker { strategy, id, cmd }) = admin_request.asker {
            self.ledger.out.tell(strategy, Slot::coded(tag::DONE, id, cmd as u8));
        }
    }

    pub(super) fn admin_request_rejected(&mut self, msg_seq_num: u32, code: u32, text: &[u8]) {
        let Some(admin_request) = self.take_admin_request(msg_seq_num) else { return };
        match (admin_request.task, code) {
            (_, THROTTLE_LIMIT_EXCEEDED) => self.admin_requests.waiting.push_front(admin_request),
            (Task::LogOn(trader), USER_ALREADY_LOGGED_IN) => {
                self.trader_is_in(trader);
                self.admin_request_done(admin_request);
            }
            (Task::LogOn(trader), _) if Cause::of_reject(code).may_cost_an_attempt() => {
                // Hanging up answers whoever asked.
                self.admin_requests.waiting.push_front(admin_request);
                self.logon_rejected(Some(trader), code, text);
            }
            _ => self.admin_request_failed(admin_request, code, text),
        }
    }

    fn admin_request_failed(&mut self, admin_request: AdminRequest, code: u32, text: &[u8]) {
        let cmd = match admin_request.task {
            Task::Fetch if code == 0 => return self.fetch_failed(Shortfall::TimedOut),
            Task::Fetch => return self.fetch_failed(Shortfall::Rejected(code)),
            Task::LogOn(trader) => {
                self.admin_requests.waiting.push_front(admin_request);
                let (id, text) = (self.traders[trader].id, String::from_utf8_lossy(text));
                let reason = if code == 0 { DownReason::TimedOut } else { DownReason::Rejected };
                return self.disconnect(reason, &format!("trader {id} could not log on: {text}"));
            }
            Task::Subscribe(id) => {
                self.subscriptions.wanted[usize::from(id)] = admin_request.asker.is_none();
                Cmd::Subscribe
            }
            Task::ChangePassword(Some(trader)) => {
                self.traders[trader].turn = None;
                Cmd::ChangePassword
            }
            _ => Cmd::ChangePassword,
        };
        match admin_request.asker {
            Some(Asker { strategy, id, cmd }) => self.ledger.tell_no(strategy, id, cmd, code, text),
            None => self
                .ledger
                .out
                .announce_with(Slot { number: code.into(), ..Slot::coded(tag::REJECTED, 0, cmd as u8) }, text),
        }
    }

    pub(super) fn time_admin_requests_out(&mut self) {
        let now = self.now();
        while let Some(late) = self.admin_requests.asked.iter().position(|asked| now >= asked.deadline_ns) {
            let admin_request = self.admin_requests.asked.swap_remove(late).admin_request;
            self.throttle.gave_up(now);
            self.ledger.has_work = true;
            self.admin_request_failed(admin_request, 0, b"the gateway did not answer");
        }
    }
}
