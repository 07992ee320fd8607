//! The life of a connection: connecting, logon, heartbeats, logout, and trying again (manual 5.2, 5.3, 6.2 to 6.4).

use std::borrow::Cow;
use std::collections::VecDeque;

use boltline_base::back_off_ns;
use boltline_market::{Date, trading_day};

use super::sender::Sender;
use super::{MS, SECOND};
use crate::config::{Application, Config, Environment, SessionConfig};
use crate::connect::{self, Assignment, Cause, Failure, Login};
use crate::eti::codes::trad_ses_mode;
use crate::eti::{self, AdminRequest, Interface, Keystream, Logon};
use crate::event::DownReason;
use crate::event::slot::{Slot, tag};
use crate::ledger::Publisher;
use crate::table::touched_queue;

/// How often the connector is asked whether a refused password has been changed or unblocked. Asking connects to nothing.
const BLOCKED_POLL_NS: u64 = SECOND;

/// What the session needs done outside itself.
#[derive(Debug)]
pub(crate) enum Action {
    /// Pass this to the connector.
    Connect(connect::Request),
    /// Close the socket.
    Close,
}

/// Why the connection must end. The part that finds out returns this, and the session then resets every part.
pub(crate) enum Down {
    Disconnect(DownReason, Cow<'static, str>),
    /// The exchange locks an account at the fourth wrong attempt (manual 5.2.4), so the connector makes a lasting note of
    /// the reject. Only then are the strategies told, and another attempt allowed.
    LogonRejected(Box<connect::Request>),
    /// The session stops for good.
    End,
}

impl Down {
    pub fn new(reason: DownReason, text: impl Into<Cow<'static, str>>) -> Self {
        Self::Disconnect(reason, text.into())
    }

    /// With the gateway's own text after ours.
    pub fn quoting(reason: DownReason, ours: &str, theirs: &[u8]) -> Self {
        Self::new(reason, format!("{ours}: {}", String::from_utf8_lossy(theirs)))
    }
}

impl From<eti::Error> for Down {
    #[cold]
    fn from(error: eti::Error) -> Self {
        Self::new(DownReason::Protocol, format!("the gateway sent an impossible message: {error}"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Waiting,
    /// The connector is at work, under time-outs of its own.
    Connecting,
    Registering,
    LoggingOn,
    /// Logged on, and finding out what it has missed.
    Recovering,
    Ready,
    LoggingOut,
    /// Only a restart can help.
    GivenUp,
    Ended,
}

pub(crate) struct Link {
    stage: Stage,
    /// When the wait ends, or the registration, the logon or the logout has taken too long.
    deadline_ns: u64,
    heard_at_ns: u64,
    is_lf: bool,
    /// The passwords of this connection. They are wiped when it ends.
    assignment: Option<Box<Assignment>>,
    heartbeat_ns: u64,
    attempted_at_ns: u64,
    /// Attempts since the session was last ready.
    failures: u32,
    prefer_secondary: bool,
    /// What the strategies were last told, unless that was `ready`.
    reported: Option<DownReason>,
    day: Date,
    actions: VecDeque<Action>,
    settings: SessionConfig,
    application: Application,
    environment: Environment,
}

impl Link {
    pub fn new(config: &Config, settings: &SessionConfig, now_ns: u64) -> Self {
        Self {
            stage: Stage::Waiting,
            deadline_ns: 0,
            heard_at_ns: 0,
            is_lf: false,
            assignment: None,
            heartbeat_ns: u64::from(settings.heartbeat_ms) * MS,
            attempted_at_ns: 0,
            failures: 0,
            prefer_secondary: false,
            reported: None,
            day: trading_day(now_ns),
            actions: touched_queue(64),
            settings: settings.clone(),
            application: config.application.clone(),
            environment: config.environment,
        }
    }

    #[inline(always)]
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// Whether the session is logged on.
    #[inline(always)]
    pub fn is_up(&self) -> bool {
        matches!(self.stage, Stage::Recovering | Stage::Ready)
    }

    /// Whether it takes new orders.
    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.stage == Stage::Ready
    }

    #[inline(always)]
    pub fn is_connected(&self) -> bool {
        self.assignment.is_some()
    }

    /// Whether it is a low-frequency session, which may send more kinds of request.
    #[inline(always)]
    pub fn is_lf(&self) -> bool {
        self.is_lf
    }

    /// For a link that never connects, and is to hold nothing against a request.
    pub fn assume_lf(&mut self) {
        self.is_lf = true;
    }

    pub fn interface(&self) -> Interface {
        self.settings.interface
    }

    /// When an answer to a request that is sent now would be overdue.
    pub fn answer_deadline(&self, now_ns: u64) -> u64 {
        now_ns + u64::from(self.settings.timeout_ms) * MS
    }

    #[inline(always)]
    pub fn heard(&mut self, now_ns: u64) {
        self.heard_at_ns = now_ns;
    }

    #[inline]
    pub fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    pub fn tell_connector(&mut self, request: connect::Request) {
        self.actions.push_back(Action::Connect(request));
    }

    pub fn passwords(&self) -> impl Iterator<Item = &[u8]> {
        let logins = self.assignment.iter().flat_map(|it| std::iter::once(&it.session).chain(&it.traders));
        logins.flat_map(|login| std::iter::once(&login.password).chain(&login.new)).map(|password| password.as_bytes())
    }

    /// The session's own login, or that of the trader at this place in the configuration.
    pub fn login(&mut self, trader: Option<usize>) -> Option<&mut Login> {
        let assignment = self.assignment.as_mut()?;
        match trader {
            Some(trader) => assignment.traders.get_mut(trader),
            None => Some(&mut assignment.session),
        }
    }

    pub fn is_due_to_connect(&self, now_ns: u64) -> bool {
        self.stage == Stage::Waiting && now_ns >= self.deadline_ns
    }

    pub fn connect(&mut self, out: &mut Publisher) {
        if trading_day(out.host_ns()) != self.day {
            let text = "the trading day is over: start again with the new day's masters";
            return self.go_down(DownReason::DayEnded, text, out);
        }
        (self.stage, self.attempted_at_ns) = (Stage::Connecting, out.now_ns);
        self.tell_connector(connect::Request::Connect { prefer_secondary: self.prefer_secondary });
    }

    pub fn connect_failed(&mut self, failure: &Failure, out: &mut Publisher) {
        let reason = match failure.cause {
            _ if self.stage != Stage::Connecting => return,
            Cause::Unreachable => DownReason::Unreachable,
            Cause::TimedOut => DownReason::TimedOut,
            Cause::Protocol => DownReason::Protocol,
            Cause::Rejected | Cause::Unexplained => DownReason::Rejected,
            Cause::PasswordRefused => DownReason::PasswordRefused,
            Cause::PasswordUnreadable => DownReason::PasswordUnreadable,
            Cause::Certificate => DownReason::Certificate,
            Cause::Environment => DownReason::Environment,
        };
        self.go_down(reason, &failure.text, out);
    }

    /// The connector has a socket to the gateway. False if it is no longer wanted.
    pub fn connected(&mut self, assignment: Box<Assignment>, sender: &mut Sender, out: &mut Publisher) -> bool {
        if self.stage != Stage::Connecting {
            return false;
        }
        let is_encrypted = assignment.keys.is_some();
        (self.is_lf, self.assignment) = (assignment.lf, Some(assignment));
        if is_encrypted {
            sender.admin(out, AdminRequest::Register { session_id: self.settings.session.id });
            self.await_answer(Stage::Registering, out.now_ns);
        } else {
            self.log_on(sender, out);
        }
        true
    }

    fn await_answer(&mut self, stage: Stage, now_ns: u64) {
        (self.stage, self.deadline_ns) = (stage, self.answer_deadline(now_ns));
    }

    /// Returns the cipher of what the gateway sends from here on.
    pub fn registered(&mut self, sender: &mut Sender, out: &mut Publisher) -> Option<Keystream> {
        let (outbound, inbound) = self.assignment.as_mut()?.keys.take()?;
        sender.encrypt_with(outbound);
        self.log_on(sender, out);
        Some(inbound)
    }

    fn log_on(&mut self, sender: &mut Sender, out: &mut Publisher) {
        let Some(password) = self.assignment.as_ref().map(|it| it.session.password.as_bytes()) else { return };
        sender.admin(out, AdminRequest::LogOn { session: &self.settings, application: &self.application, password });
        self.await_answer(Stage::LoggingOn, out.now_ns);
    }

    pub fn logged_on(&mut self, logon: &Logon) -> Result<(), Down> {
        if let Some(mode) = logon.environment.filter(|&mode| mode != self.environment as u8) {
            let (theirs, ours) = (trad_ses_mode::name(mode).unwrap_or("unknown"), self.environment.as_str());
            let text = format!("the gateway's environment is {theirs}, but the configuration's is {ours}");
            return Err(Down::new(DownReason::Environment, text));
        }
        self.stage = Stage::Recovering;
        self.logon_accepted(None);
        // The exchange may have applied another interval than the one that we asked for (manual 6.4).
        let heartbeat_ms = logon.heartbeat_ms.filter(|ms| (100..=60_000).contains(ms));
        self.heartbeat_ns = u64::from(heartbeat_ms.unwrap_or(self.settings.heartbeat_ms)) * MS;
        Ok(())
    }

    /// A reject ends a connection that has not yet logged on.
    pub fn rejected(&mut self, code: u32, text: &[u8]) -> Result<(), Down> {
        match self.stage {
            Stage::LoggingOn if Cause::of_reject(code).may_cost_an_attempt() => self.logon_rejected(None, code, text),
            Stage::Registering | Stage::LoggingOn => {
                Err(Down::quoting(DownReason::Rejected, &format!("the gateway rejected the logon with {code}"), text))
            }
            _ => Ok(()),
        }
    }

    /// For a reject that may have been counted against the account.
    pub fn logon_rejected(&mut self, trader: Option<usize>, code: u32, text: &[u8]) -> Result<(), Down> {
        let Some(login) = self.login(trader) else { return Ok(()) };
        let (role, text) = (if trader.is_some() { "trader" } else { "session" }, String::from_utf8_lossy(text));
        let failure = Failure::new(
            Cause::of_reject(code),
            format_args!("the gateway rejected the logon of {role} {} with {code}: {text}", login.id),
        );
        let (user, password) = (trader.map(|_| login.id), login.password.clone());
        self.prefer_secondary ^= failure.cause == Cause::Unexplained;
        Err(Down::LogonRejected(Box::new(connect::Request::Rejected { user, password, failure })))
    }

    /// Has the connector forget the account's earlier reject, if there was one.
    pub fn logon_accepted(&mut self, trader: Option<usize>) {
        if let Some(login) = self.login(trader)
            && std::mem::take(&mut login.was_rejected)
        {
            let user = trader.map(|_| login.id);
            self.tell_connector(connect::Request::LoggedOn { user });
        }
    }

    pub fn become_ready(&mut self) {
        (self.stage, self.failures, self.reported) = (Stage::Ready, 0, None);
    }

    /// The link's timers. What would fall due before `next_tick_ns` is done now.
    pub fn tend(&mut self, sender: &mut Sender, out: &mut Publisher, next_tick_ns: u64) -> Result<(), Down> {
        match self.stage {
            Stage::Registering | Stage::LoggingOn if out.now_ns >= self.deadline_ns => {
                return Err(Down::new(DownReason::TimedOut, "the gateway did not answer the logon"));
            }
            Stage::LoggingOut if out.now_ns >= self.deadline_ns => return Err(Down::End),
            _ if !self.is_up() => {}
            _ if next_tick_ns >= self.heard_at_ns + 3 * self.heartbeat_ns => {
                return Err(Down::new(DownReason::Silent, "the gateway has been silent for three heartbeat intervals"));
            }
            _ => sender.keep_alive(out, next_tick_ns.saturating_sub(self.heartbeat_ns)),
        }
        Ok(())
    }

    pub fn log_out(&mut self, sender: &mut Sender, out: &mut Publisher) {
        sender.admin(out, AdminRequest::LogOut);
        self.await_answer(Stage::LoggingOut, out.now_ns);
    }

    /// A gateway that takes connections but fails them, or falls silent, is given a rest.
    pub fn blame_gateway(&mut self, reason: DownReason) {
        self.prefer_secondary ^= !self.is_ready() || reason == DownReason::Silent;
    }

    pub fn hang_up(&mut self) {
        self.actions.push_back(Action::Close);
        (self.assignment, self.stage) = (None, Stage::Connecting);
    }

    /// Plans the next attempt, and tells the strategies unless they have heard the same already.
    pub fn go_down(&mut self, reason: DownReason, text: &str, out: &mut Publisher) {
        let is_final = matches!(reason, DownReason::Certificate | DownReason::Environment | DownReason::DayEnded);
        let is_blocked = reason == DownReason::PasswordRefused;
        self.deadline_ns = match self.failures {
            _ if is_blocked => out.now_ns + BLOCKED_POLL_NS,
            0 => self.attempted_at_ns + back_off_ns(0),
            failures => out.now_ns + back_off_ns((failures - 1).into()),
        };
        self.failures = self.failures.saturating_add((!is_blocked).into());
        self.stage = if is_final { Stage::GivenUp } else { Stage::Waiting };
        if self.reported.replace(reason) != Some(reason) {
            let retrying = !is_final && !is_blocked;
            let event = Slot { number: retrying.into(), ..Slot::coded(tag::DOWN, 0, reason as u8) };
            out.announce_with(event, text.as_bytes());
        }
    }

    pub fn end(&mut self) {
        self.stage = Stage::Ended;
    }
}
