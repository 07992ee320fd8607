//! Requests that are not about orders. Each waits its turn in the throttle, has a time-out, and gets one answer.

mod queue;
mod subscriptions;
mod traders;

use boltline_wire::codes::appl_id;
use boltline_wire::codes::session_reject_reason::{THROTTLE_LIMIT_EXCEEDED, USER_ALREADY_LOGGED_IN};
use boltline_wire::msg::*;
use boltline_wire::{Data, Message, U32, read, template_id};
pub(crate) use queue::PageRequest;
use queue::{Asker, Queue, Request, Task};
use subscriptions::Subscriptions;
use traders::Traders;

use super::link::{Down, Link};
use super::require;
use super::sender::Sender;
use crate::command::{Cmd, Command};
use crate::config::SessionConfig;
use crate::connect::Cause;
use crate::event::DownReason;
use crate::event::slot::{Slot, tag};
use crate::ledger::Ledger;
use crate::record::SYSTEM;
use crate::refusal::{Reason, Refusal};
use crate::rule::Rule;
use crate::shared::SharedSession;

/// What admin requests go out through.
pub(crate) struct Line<'a> {
    pub link: &'a mut Link,
    pub sender: &'a mut Sender,
    pub ledger: &'a mut Ledger,
}

impl Line<'_> {
    /// `make` is given the request's MsgSeqNum.
    fn send<M: Message>(&mut self, make: impl FnOnce(U32) -> M) {
        self.sender.admin(&mut self.ledger.out, make(self.sender.msg_seq_num().into()));
    }
}

/// What has become of the request for a page of a retransmission.
#[derive(Clone, Copy)]
pub(crate) enum PageOutcome {
    /// The message that has just been read announces the page.
    Announced,
    Rejected(u32),
    TimedOut,
}

/// Most answers are dealt with here, and give `Ok(None)`.
type Outcome = Result<Option<PageOutcome>, Down>;

pub(crate) struct Admin {
    queue: Queue,
    pub traders: Traders,
    pub subscriptions: Subscriptions,
}

impl Admin {
    pub fn new(settings: &SessionConfig, shared: &SharedSession) -> Self {
        Self { queue: Queue::new(), traders: Traders::new(shared), subscriptions: Subscriptions::new(settings) }
    }

    pub fn has_room(&self) -> bool {
        self.queue.has_room()
    }

    pub fn is_waiting(&self) -> bool {
        !self.queue.waiting.is_empty()
    }

    pub fn is_idle_but_for_a_fetch(&self) -> bool {
        self.queue.tasks().all(|task| matches!(task, Task::Fetch(_)))
    }

    /// The session has logged on.
    pub fn begin(&mut self, line: &mut Line<'_>, m: &SessionLogonResponse) {
        for trader in 0..self.traders.count() {
            if self.traders.is_wanted(trader) {
                self.queue.waiting.extend(self.traders.summon(trader).map(Request::from));
            }
        }
        for id in self.subscriptions.wanted() {
            match Subscriptions::check(line.link, id) {
                Ok(()) => self.queue.waiting.push_back(Task::Subscribe(id).into()),
                Err(why) => {
                    line.ledger.out.announce(Slot::coded(tag::REFUSED, 0, Cmd::Subscribe as u8).with_refusal(why))
                }
            }
        }
        if self.traders.note_expiry(line, None, m.days_left_for_passwd_expiry, m.grace_logins_left) {
            self.queue.waiting.push_back(Task::ChangePassword(None).into());
        }
        line.ledger.has_work = true;
    }

    /// The connection is over.
    pub fn abandon(&mut self, ledger: &mut Ledger) {
        for Asker { strategy, id, cmd } in std::iter::from_fn(|| self.queue.take_any()).filter_map(|it| it.asker) {
            ledger.tell_no(strategy, id, cmd, 0, b"the connection ended first");
        }
        self.traders.all_out();
        self.subscriptions.end_all();
    }

    /// The trader who can cancel what trader `id` entered. One who is not logged on is summoned.
    pub fn canceller(&mut self, ledger: &mut Ledger, id: u32) -> Option<u32> {
        let trader = self.traders.find(id).unwrap_or(0);
        if let Some(logon) = self.traders.summon(trader) {
            self.queue.waiting.push_back(logon.into());
            ledger.has_work = true;
        }
        self.traders.is_in(trader).then(|| self.traders.id(trader))
    }

    pub fn fetch(&mut self, ledger: &mut Ledger, page: PageRequest) {
        self.queue.waiting.push_back(Task::Fetch(page).into());
        ledger.has_work = true;
    }

    /// Queues a strategy's request for a service.
    pub fn ask(&mut self, line: &mut Line<'_>, strategy: u8, cmd: Cmd, command: &Command) -> Result<(), Refusal> {
        let Command { id, subject, qty, .. } = *command;
        let task = match cmd {
            Cmd::SessionList => Some(Task::SessionList),
            Cmd::DebtInquiry => {
                require(qty > 0, Reason::Qty)?;
                require(self.traders.is_in(0), Rule::TraderLoggedOut)?;
                Some(Task::Debt(*command))
            }
            Cmd::LogOnTrader | Cmd::LogOutTrader => self.traders.want(line.sender, subject, cmd == Cmd::LogOnTrader)?,
            Cmd::Subscribe | Cmd::Unsubscribe => self.subscriptions.want(line.link, subject, cmd == Cmd::Subscribe)?,
            _ => return Err(Rule::Malformed.into()),
        };
        match task {
            Some(task) => self.queue.waiting.push_back(Request { task, asker: Some(Asker { strategy, id, cmd }) }),
            None => line.ledger.out.tell(strategy, Slot::coded(tag::DONE, id, cmd as u8)),
        }
        Ok(())
    }

    /// Sends what is waiting, as far as the throttle allows.
    pub fn send(&mut self, line: &mut Line<'_>) -> Result<(), Down> {
        while let Some(&request) = self.queue.waiting.front()
            && line.link.is_up()
            && line.sender.takes_anything()
        {
            let (throttle, msg_seq_num) = (&line.sender.throttle, line.sender.msg_seq_num());
            // No cancel can go out before its trader is logged on, so a logon may use the cancels' reserve.
            let is_logon = matches!(request.task, Task::LogOn(_));
            let has_room = if is_logon { throttle.takes_cancel() } else { throttle.takes_order(SYSTEM) };
            if !has_room || !self.send_task(line, request.task)? {
                break;
            }
            self.queue.waiting.pop_front();
            if line.sender.msg_seq_num() != msg_seq_num {
                line.sender.throttle.sent(SYSTEM);
                self.queue.sent(request, msg_seq_num, line.link.answer_deadline(line.ledger.out.now_ns));
            }
        }
        Ok(())
    }

    /// False if it has to wait.
    fn send_task(&mut self, line: &mut Line<'_>, task: Task) -> Result<bool, Down> {
        match task {
            Task::LogOn(trader) => return self.traders.send_logon(line, trader),
            Task::ChangePassword(trader) => return Ok(self.traders.send_password_change(line, trader)),
            Task::LogOut(trader) => {
                let username = self.traders.id(trader).into();
                line.send(|msg_seq_num| UserLogout { msg_seq_num, username, ..UserLogout::EMPTY });
            }
            Task::Subscribe(id) => {
                let (ref_appl_id, subscription_scope) = (id.into(), self.subscriptions.scope_of(id).into());
                line.send(|msg_seq_num| Subscribe { msg_seq_num, subscription_scope, ref_appl_id, ..Subscribe::EMPTY });
            }
            Task::Unsubscribe(id) => {
                let ref_appl_sub_id = self.subscriptions.end(id).unwrap_or(0).into();
                line.send(|msg_seq_num| Unsubscribe { msg_seq_num, ref_appl_sub_id, ..Unsubscribe::EMPTY });
            }
            Task::SessionList => {
                line.send(|msg_seq_num| SessionListInquire { msg_seq_num, ..SessionListInquire::EMPTY })
            }
            Task::Debt(command) => line.send(|msg_seq_num| DebtInquiryRequest {
                msg_seq_num,
                sender_sub_id: self.traders.id(0).into(),
                underlying_px: command.price.into(),
                r#yield: command.stop.into(),
                security_id: command.instrument.cast_signed().into(),
                order_qty: command.qty.into(),
                ..DebtInquiryRequest::EMPTY
            }),
            Task::Fetch(page @ PageRequest { appl_id: appl_id::SESSION_DATA | appl_id::LISTENER_DATA, .. }) => {
                line.send(|msg_seq_num| RetransmitOrderEvent {
                    msg_seq_num,
                    subscription_scope: page.session_id.into(),
                    partition_id: page.partition.into(),
                    ref_appl_id: page.appl_id.into(),
                    appl_beg_msg_id: Data::new(page.after.to_be_bytes()),
                    ..RetransmitOrderEvent::EMPTY
                });
            }
            Task::Fetch(page) => line.send(|msg_seq_num| Retransmit {
                msg_seq_num,
                appl_beg_seq_num: (page.after as u64).saturating_add(1).into(),
                subscription_scope: self.subscriptions.scope_of(page.appl_id).into(),
                partition_id: page.partition.into(),
                ref_appl_id: page.appl_id.into(),
                ..Retransmit::EMPTY
            }),
        }
        Ok(true)
    }

    fn take_answered(&mut self, line: &mut Line<'_>, msg_seq_num: u32) -> Option<Request> {
        let request = self.queue.take_answered(msg_seq_num)?;
        line.sender.throttle.answered(SYSTEM, line.ledger.out.now_ns);
        line.ledger.has_work = true;
        Some(request)
    }

    /// Passes over a message that answers no admin request.
    pub fn answered(&mut self, line: &mut Line<'_>, message: &[u8]) -> Outcome {
        macro_rules! number_in {
            ($($layout:ident),*) => {
                match template_id(message) {
                    $($layout::ID => read::<$layout>(message)?.msg_seq_num.raw(),)*
                    _ => return Ok(None),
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
        let Some(request) = self.take_answered(line, msg_seq_num) else { return Ok(None) };
        let mut answer = None;
        match (request.task, template_id(message)) {
            (Task::LogOn(trader), UserLogonResponse::ID) => {
                let m = read::<UserLogonResponse>(message)?;
                line.link.logon_accepted(Some(trader));
                if self.traders.note_expiry(line, Some(trader), m.days_left_for_passwd_expiry, m.grace_logins_left) {
                    // The trader's turnstile is held until then, so the change must not wait for another turnstile.
                    self.queue.waiting.push_front(Task::ChangePassword(Some(trader)).into());
                }
                self.trader_is_in(line, trader);
            }
            (Task::ChangePassword(trader), SessionPasswordChangeResponse::ID | UserPasswordChangeResponse::ID) => {
                self.traders.password_changed(line, trader);
            }
            (Task::Subscribe(id), SubscribeResponse::ID) => {
                self.subscriptions.began(id, read::<SubscribeResponse>(message)?.appl_sub_id.raw());
            }
            (Task::LogOut(_), UserLogoutResponse::ID) | (Task::Unsubscribe(_), UnsubscribeResponse::ID) => {}
            (Task::SessionList, SessionListInquireResponse::ID) => answer = Some(tag::SESSION_LIST),
            (Task::Debt(_), DebtInquiryResponse::ID) => answer = Some(tag::DEBT_QUOTE),
            (Task::Fetch(_), RetransmitResponse::ID | RetransmitOrderEventResponse::ID) => {
                return Ok(Some(PageOutcome::Announced));
            }
            _ => return self.failed(line, request, 0, b"the gateway answered with the wrong template"),
        }
        match (request.asker, answer) {
            (Some(asker), Some(tag)) => line.ledger.out.emit_with(asker.strategy, Slot::new(tag, asker.id), message),
            _ => tell_done(line.ledger, request),
        }
        Ok(None)
    }

    fn trader_is_in(&mut self, line: &mut Line<'_>, trader: usize) {
        let is_change =
            |request: &Request| matches!(request.task, Task::ChangePassword(whose) if whose == Some(trader));
        self.traders.logged_on(line.sender, trader, self.queue.waiting.iter().any(is_change));
        line.ledger.retry_cancels();
    }

    pub fn rejected(&mut self, line: &mut Line<'_>, msg_seq_num: u32, code: u32, text: &[u8]) -> Outcome {
        let Some(request) = self.take_answered(line, msg_seq_num) else { return Ok(None) };
        match (request.task, code) {
            (_, THROTTLE_LIMIT_EXCEEDED) => self.queue.waiting.push_front(request),
            (Task::LogOn(trader), USER_ALREADY_LOGGED_IN) => {
                self.trader_is_in(line, trader);
                tell_done(line.ledger, request);
            }
            (Task::LogOn(trader), _) if Cause::of_reject(code).may_cost_an_attempt() => {
                // Hanging up answers whoever asked.
                self.queue.waiting.push_front(request);
                line.link.logon_rejected(Some(trader), code, text)?;
            }
            _ => return self.failed(line, request, code, text),
        }
        Ok(None)
    }

    /// Gives up the requests that are overdue.
    pub fn time_out(&mut self, line: &mut Line<'_>) -> Outcome {
        let (now_ns, mut page) = (line.ledger.out.now_ns, None);
        while let Some(request) = self.queue.take_overdue(now_ns) {
            line.sender.throttle.gave_up(now_ns);
            line.ledger.has_work = true;
            page = self.failed(line, request, 0, b"the gateway did not answer")?.or(page);
        }
        Ok(page)
    }

    /// `code` is 0 if there was no reject.
    fn failed(&mut self, line: &mut Line<'_>, request: Request, code: u32, text: &[u8]) -> Outcome {
        let cmd = match request.task {
            Task::Fetch(_) => {
                return Ok(Some(if code == 0 { PageOutcome::TimedOut } else { PageOutcome::Rejected(code) }));
            }
            Task::LogOn(trader) => {
                self.queue.waiting.push_front(request);
                let reason = if code == 0 { DownReason::TimedOut } else { DownReason::Rejected };
                return Err(Down::quoting(
                    reason,
                    &format!("trader {} could not log on", self.traders.id(trader)),
                    text,
                ));
            }
            Task::Subscribe(id) => {
                self.subscriptions.failed(id, request.asker.is_none());
                Cmd::Subscribe
            }
            Task::ChangePassword(Some(trader)) => {
                self.traders.leave_turnstile(trader);
                Cmd::ChangePassword
            }
            _ => Cmd::ChangePassword,
        };
        let event = Slot { number: code.into(), ..Slot::coded(tag::REJECTED, 0, cmd as u8) };
        match request.asker {
            Some(Asker { strategy, id, cmd }) => line.ledger.tell_no(strategy, id, cmd, code, text),
            None => line.ledger.out.announce_with(event, text),
        }
        Ok(None)
    }
}

fn tell_done(ledger: &mut Ledger, request: Request) {
    if let Some(Asker { strategy, id, cmd }) = request.asker {
        ledger.out.tell(strategy, Slot::coded(tag::DONE, id, cmd as u8));
    }
}
