//! Requests that are not about orders. Each waits its turn in the throttle, has a time-out, and gets one answer.

mod queue;
mod subscriptions;
mod traders;

pub(crate) use queue::Asker;
use queue::{Queue, Request, Task};
use subscriptions::Subscriptions;
use traders::Traders;

use super::link::{Down, Link};
use super::require;
use super::sender::Sender;
use crate::command::{Cmd, ServiceRequest};
use crate::config::SessionConfig;
use crate::connect::Cause;
use crate::eti::codes::session_reject_reason::{THROTTLE_LIMIT_EXCEEDED, USER_ALREADY_LOGGED_IN};
use crate::eti::{AdminAnswer, AdminRequest, PageHeader, PageRequest, PasswordExpiry};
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

/// What has become of the request for a page of a retransmission.
#[derive(Clone, Copy)]
pub(crate) enum PageOutcome {
    Announced(PageHeader),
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
    pub fn begin(&mut self, line: &mut Line<'_>, expiry: PasswordExpiry) {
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
        if self.traders.note_expiry(line, None, expiry) {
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
    #[inline]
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
    pub fn ask(&mut self, line: &mut Line<'_>, asker: Asker, service: ServiceRequest) -> Result<(), Refusal> {
        let task = match service {
            ServiceRequest::SessionList => Some(Task::SessionList),
            ServiceRequest::Debt(inquiry) => {
                require(inquiry.qty > 0, Reason::Qty)?;
                require(self.traders.is_in(0), Rule::TraderLoggedOut)?;
                Some(Task::Debt(inquiry))
            }
            ServiceRequest::Trader { id, is_wanted } => self.traders.want(line.sender, id, is_wanted)?,
            ServiceRequest::Broadcast { appl_id, is_wanted } => {
                self.subscriptions.want(line.link, appl_id, is_wanted)?
            }
            ServiceRequest::ListenerHistory { .. } => return Err(Rule::Malformed.into()),
        };
        match task {
            Some(task) => self.queue.waiting.push_back(Request { task, asker: Some(asker) }),
            None => tell_done(line.ledger, Some(asker)),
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
        let request = match task {
            Task::LogOn(trader) => return self.traders.send_logon(line, trader),
            Task::ChangePassword(trader) => return Ok(self.traders.send_password_change(line, trader)),
            Task::LogOut(trader) => AdminRequest::LogOutTrader { id: self.traders.id(trader) },
            Task::Subscribe(appl_id) => {
                AdminRequest::Subscribe { appl_id, scope: self.subscriptions.scope_of(appl_id) }
            }
            Task::Unsubscribe(id) => AdminRequest::Unsubscribe { appl_sub_id: self.subscriptions.end(id).unwrap_or(0) },
            Task::SessionList => AdminRequest::SessionList,
            Task::Debt(inquiry) => AdminRequest::Debt { trader: self.traders.id(0), inquiry },
            Task::Fetch(page) => AdminRequest::Page(page),
        };
        line.sender.admin(&mut line.ledger.out, request);
        Ok(true)
    }

    fn take_answered(&mut self, line: &mut Line<'_>, msg_seq_num: u32) -> Option<Request> {
        let request = self.queue.take_answered(msg_seq_num)?;
        line.sender.throttle.answered(SYSTEM, line.ledger.out.now_ns);
        line.ledger.has_work = true;
        Some(request)
    }

    /// `message` is the whole answer, which some strategies are given.
    pub fn answered(&mut self, line: &mut Line<'_>, msg_seq_num: u32, answer: AdminAnswer, message: &[u8]) -> Outcome {
        let Some(request) = self.take_answered(line, msg_seq_num) else { return Ok(None) };
        let mut event = None;
        match (request.task, answer) {
            (Task::LogOn(trader), AdminAnswer::TraderLoggedOn(expiry)) => {
                line.link.logon_accepted(Some(trader));
                if self.traders.note_expiry(line, Some(trader), expiry) {
                    // The trader's turnstile is held until then, so the change must not wait for another turnstile.
                    self.queue.waiting.push_front(Task::ChangePassword(Some(trader)).into());
                }
                self.trader_is_in(line, trader);
            }
            (Task::ChangePassword(trader), AdminAnswer::PasswordChanged) => self.traders.password_changed(line, trader),
            (Task::Subscribe(id), AdminAnswer::Subscribed(appl_sub_id)) => self.subscriptions.began(id, appl_sub_id),
            (Task::LogOut(_), AdminAnswer::TraderLoggedOut) | (Task::Unsubscribe(_), AdminAnswer::Unsubscribed) => {}
            (Task::SessionList, AdminAnswer::SessionList) => event = Some(tag::SESSION_LIST),
            (Task::Debt(_), AdminAnswer::DebtQuote) => event = Some(tag::DEBT_QUOTE),
            (Task::Fetch(_), AdminAnswer::Page(header)) => return Ok(Some(PageOutcome::Announced(header))),
            _ => return self.failed(line, request, 0, b"the gateway answered with the wrong template"),
        }
        match (request.asker, event) {
            (Some(asker), Some(tag)) => line.ledger.out.emit_with(asker.strategy, Slot::new(tag, asker.id), message),
            _ => tell_done(line.ledger, request.asker),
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
                tell_done(line.ledger, request.asker);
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

fn tell_done(ledger: &mut Ledger, asker: Option<Asker>) {
    if let Some(Asker { strategy, id, cmd }) = asker {
        ledger.out.tell(strategy, Slot::coded(tag::DONE, id, cmd as u8));
    }
}
