//! Admin requests that wait for their turn in the throttle, or for their answer.

use std::collections::VecDeque;

use crate::command::{Cmd, DebtInquiry};
use crate::eti::PageRequest;
use crate::table::{touched, touched_queue};

/// How many admin requests may be waiting or unanswered before a strategy's is refused.
const MOST: usize = 64;
/// The session's own: a logon and a change of password for each of 16 traders, and the subscriptions.
const OWN: usize = 64;

/// A trader is named by place in the configuration.
#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    LogOn(usize),
    LogOut(usize),
    /// A trader's, or the session's own.
    ChangePassword(Option<usize>),
    Subscribe(u8),
    Unsubscribe(u8),
    SessionList,
    Debt(DebtInquiry),
    Fetch(PageRequest),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Asker {
    pub strategy: u8,
    pub id: u64,
    pub cmd: Cmd,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    pub task: Task,
    /// `None` for the session's own.
    pub asker: Option<Asker>,
}

impl From<Task> for Request {
    fn from(task: Task) -> Self {
        Self { task, asker: None }
    }
}

struct Unanswered {
    request: Request,
    msg_seq_num: u32,
    deadline_ns: u64,
}

pub(super) struct Queue {
    pub waiting: VecDeque<Request>,
    unanswered: Vec<Unanswered>,
}

impl Queue {
    pub fn new() -> Self {
        Self { waiting: touched_queue(MOST + OWN), unanswered: touched(MOST + OWN) }
    }

    pub fn has_room(&self) -> bool {
        self.waiting.len() + self.unanswered.len() < MOST
    }

    pub fn tasks(&self) -> impl Iterator<Item = Task> {
        self.waiting.iter().chain(self.unanswered.iter().map(|it| &it.request)).map(|request| request.task)
    }

    pub fn sent(&mut self, request: Request, msg_seq_num: u32, deadline_ns: u64) {
        self.unanswered.push(Unanswered { request, msg_seq_num, deadline_ns });
    }

    pub fn take_answered(&mut self, msg_seq_num: u32) -> Option<Request> {
        let place = self.unanswered.iter().position(|it| it.msg_seq_num == msg_seq_num)?;
        Some(self.unanswered.swap_remove(place).request)
    }

    pub fn take_overdue(&mut self, now_ns: u64) -> Option<Request> {
        let place = self.unanswered.iter().position(|it| now_ns >= it.deadline_ns)?;
        Some(self.unanswered.swap_remove(place).request)
    }

    pub fn take_any(&mut self) -> Option<Request> {
        self.unanswered.pop().map(|it| it.request).or_else(|| self.waiting.pop_front())
    }
}
