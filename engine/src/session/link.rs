//! The life of a connection: dialling, logon, heartbeats, logout, and trying again (manual 5.2, 5.3, 6.2 to 6.4).

use std::sync::atomic::Ordering::{Relaxed, Release};

use boltline_base::back_off_ns;
use boltline_market::{Date, trading_day};
use boltline_wire::codes::{
    appl_usage_orders, order_routing_indicator, session_reject_reason, session_status, status, trad_ses_mode,
};
use boltline_wire::msg::{
    GapFill, Heartbeat, Reject, RejectMultiLeg, ServiceAvailability, SessionLogon, SessionLogonResponse,
    SessionLogoutNotification, SessionLogoutResponse, SessionRegistrationRequest, SessionRegistrationResponse,
    ThrottleUpdateNotification,
};
use boltline_wire::{Error, I64, Secret, Text, U32, View, read, template_id};
use zerocopy::IntoBytes;

use super::{Action, MS, SECOND, Session, hold};
use crate::config::SessionConfig;
use crate::dial::{self, Assignment, Cause, Failure, Login};
use crate::event::slot::{Slot, tag};
use crate::event::{Alarm, DownReason};
use crate::record::{Mark, SYSTEM, kind};
use crate::refusal::Reason;

/// How often the dialer is asked whether a refused password has been changed or unblocked. Asking connects to nothing.
const BLOCKED_POLL_NS: u64 = SECOND;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Waiting {
        until_ns: u64,
    },
    /// The dialer is at work, under time-outs of its own.
    Dialling,
    Registering {
        deadline_ns: u64,
    },
    LoggingOn {
        deadline_ns: u64,
    },
    Up,
    LoggingOut {
        deadline_ns: u64,
    },
    /// Only a restart can help.
    GivenUp,
    Ended,
}

pub(super) struct Link {
    pub stage: Stage,
    pub heard_at_ns: u64,
    pub lf: bool,
    /// The passwords of this connection. They are wiped when it ends.
    assignment: Option<Box<Assignment>>,
    heartbeat_ns: u64,
    dialled_at_ns: u64,
    /// Attempts since the session was last ready.
    failures: u32,
    prefer_secondary: bool,
    /// What the strategies were last told, unless that was `ready`.
    reported: Option<DownReason>,
    day: Date,
}

impl Link {
    pub fn new(settings: &SessionConfig, now_ns: u64) -> Self {
        Self {
            stage: Stage::Waiting { until_ns: 0 },
            heard_at_ns: 0,
            lf: false,
            assignment: None,
            heartbeat_ns: u64::from(settings.heartbeat_ms) * MS,
            dialled_at_ns: 0,
            failures: 0,
            prefer_secondary: false,
            reported: None,
            day: trading_day(now_ns),
        }
    }

    #[inline]
    pub fn is_connected(&self) -> bool {
        self.assignment.is_some()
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
}

impl Session {
    #[inline]
    pub fn has_ended(&self) -> bool {
        matches!(self.link.stage, Stage::Ended)
    }

    /// The dialer has a socket to the gateway. False if it is no longer wanted.
    pub fn connected(&mut self, assignment: Box<Assignment>) -> bool {
        if self.link.stage != Stage::Dialling {
            return false;
        }
        let is_encrypted = assignment.keys.is_some();
        (self.link.lf, self.link.assignment) = (assignment.lf, Some(assignment));
        self.board().lf.store(self.link.lf, Relaxed);
        if is_encrypted {
            let (msg_seq_num, party_id_session_id) = (self.outbox.msg_seq_num.into(), self.settings.session.id.into());
            self.send_plain(SessionRegistrationRequest {
                msg_seq_num,
                party_id_session_id,
                ..SessionRegistrationRequest::EMPTY
            });
            self.link.stage = Stage::Registering { deadline_ns: self.step_deadline() };
        } else {
            self.log_on();
        }
        true
    }

    pub(super) fn step_deadline(&self) -> u64 {
        self.now() + u64::from(self.settings.timeout_ms) * MS
    }

    fn log_on(&mut self) {
        let Some(login) = self.link.login(None) else { return };
        let logon = SessionLogon {
            password: Secret::new(login.password.as_bytes()),
            msg_seq_num: self.outbox.msg_seq_num.into(),
            heart_bt_int: self.settings.heartbeat_ms.into(),
            party_id_session_id: self.settings.session.id.into(),
            default_cstm_appl_ver_id: Text::new(self.settings.interface.as_str().as_bytes()),
            appl_usage_orders: appl_usage_orders::AUTOMATED.into(),
            appl_usage_quotes: appl_usage_orders::NONE.into(),
            order_routing_indicator: order_routing_indicator::NO.into(),
            application_system_name: Text::new(self.application.name.as_bytes()),
            application_system_version: Text::new(self.application.version.as_bytes()),
            application_system_vendor: Text::new(self.application.vendor.as_bytes()),
            ..SessionLogon::EMPTY
        };
        self.send_plain(logon);
        self.link.stage = Stage::LoggingOn { deadline_ns: self.step_deadline() };
    }

    /// A message that the ledger had no request for, or a reject.
    #[inline(never)]
    pub(super) fn session_message(&mut self, message: &[u8]) -> Result<(), Error> {
        match (template_id(message), self.link.stage) {
            (SessionRegistrationResponse::ID, Stage::Registering { .. }) => {
                let m = read::<SessionRegistrationResponse>(message)?;
                if m.status.raw() != status::ACCEPTED {
                    self.refused_by_gateway(DownReason::Rejected, "the gateway refused the registration", m.var_text());
                } else if let Some((outbound, inbound)) = self.link.assignment.as_mut().and_then(|it| it.keys.take()) {
                    (self.outbox.cipher, self.inbox.cipher) = (Some(outbound), Some(inbound));
                    self.log_on();
                }
            }
            (SessionLogonResponse::ID, Stage::LoggingOn { .. }) => {
                self.logged_on(read::<SessionLogonResponse>(message)?.fixed())
            }
            (SessionLogoutResponse::ID, Stage::LoggingOut { .. }) => self.end(),
            (SessionLogoutNotification::ID, _) => {
                let text = read::<SessionLogoutNotification>(message)?.var_text();
                self.ledger.out.announce_with(Slot::new(tag::FORCED_LOGOUT, 0), text);
                self.refused_by_gateway(DownReason::ForcedLogout, "the exchange logged the session out", text);
            }
            (ThrottleUpdateNotification::ID, _) => {
                let m = read::<ThrottleUpdateNotification>(message)?;
                let (limit, window_ms) =
                    self.set_throttle(m.throttle_no_msgs, m.throttle_time_interval, m.throttle_disconnect_limit);
                self.ledger.out.announce(Slot {
                    number: limit.into(),
                    qty: window_ms.cast_signed(),
                    ..Slot::new(tag::THROTTLE, 0)
                });
            }
            (Reject::ID, _) => self.reject(read(message)?),
            (RejectMultiLeg::ID, _) => self.note_reject(read::<RejectMultiLeg>(message)?.session_reject_reason.raw()),
            (ServiceAvailability::ID, _) => self.availability_changed(read::<ServiceAvailability>(message)?.fixed()),
            (GapFill::ID, _) => {
                let m = read::<GapFill>(message)?;
                if m.session_status.raw() == session_status::LOGOUT_COMPLETE {
                    self.refused_by_gateway(DownReason::ForcedLogout, "the gateway ended the session", m.var_text());
                } else {
                    self.gap_filled(m.ref_appl_id.raw());
                }
            }
            _ => {
                self.count_in_page(message);
                self.admin_request_answered(message)?;
            }
        }
        Ok(())
    }

    fn reject(&mut self, m: View<'_, Reject>) {
        let (code, text) = (m.session_reject_reason.raw(), m.var_text());
        match self.link.stage {
            Stage::LoggingOn { .. } if Cause::of_reject(code).may_cost_an_attempt() => {
                self.logon_rejected(None, code, text)
            }
            Stage::Registering { .. } | Stage::LoggingOn { .. } => {
                self.refused_by_gateway(
                    DownReason::Rejected,
                    &format!("the gateway rejected the logon with {code}"),
                    text,
                );
            }
            _ => {
                self.note_reject(code);
                self.admin_request_rejected(m.msg_seq_num.raw(), code, text);
                if m.session_status.raw() == session_status::LOGOUT_COMPLETE {
                    self.refused_by_gateway(
                        DownReason::Rejected,
                        &format!("the gateway ended the session with {code}"),
                        text,
                    );
                }
            }
        }
    }

    fn note_reject(&mut self, code: u32) {
        if code == session_reject_reason::THROTTLE_LIMIT_EXCEEDED && self.throttle.rejected(self.ledger.out.now_ns) {
            self.ledger.out.announce(Slot::alarm(Alarm::ThrottleRejected));
        }
    }

    fn refused_by_gateway(&mut self, reason: DownReason, what: &str, text: &[u8]) {
        self.disconnect(reason, &format!("{what}: {}", String::from_utf8_lossy(text)));
    }

    fn set_throttle(&mut self, limit: U32, window_ms: I64, disconnect_limit: U32) -> (u32, u32) {
        let limit = limit.get().unwrap_or(0);
        let window_ms = window_ms.get().unwrap_or(0).clamp(0, i32::MAX.into()) as u32;
        self.throttle.set(limit, window_ms, disconnect_limit.get().unwrap_or(0), self.ledger.out.now_ns);
        self.ledger.has_work = true;
        (limit, window_ms)
    }

    fn logged_on(&mut self, m: &SessionLogonResponse) {
        if let Some(mode) = m.trad_ses_mode.get().filter(|&mode| mode != self.environment as u8) {
            let theirs = trad_ses_mode::name(mode).unwrap_or("unknown");
            let text = format!(
                "the gateway's environment is {theirs}, but the configuration's is {}",
                self.environment.as_str()
            );
            return self.disconnect(DownReason::Environment, &text);
        }
        self.link.stage = Stage::Up;
        self.logon_accepted(None);
        // The exchange may have applied another interval than the one that we asked for (manual 6.4).
        let heartbeat_ms = m.heart_bt_int.get().filter(|ms| (100..=60_000).contains(ms));
        self.link.heartbeat_ns = u64::from(heartbeat_ms.unwrap_or(self.settings.heartbeat_ms)) * MS;
        self.set_throttle(m.throttle_no_msgs, m.throttle_time_interval, m.throttle_disconnect_limit);
        self.summon_traders();
        self.subscribe_all();
        self.note_expiry(None, m.days_left_for_passwd_expiry, m.grace_logins_left);
        self.begin_recovery(m.no_of_partition.get().unwrap_or(0));
        self.sweep_halted();
    }

    pub(super) fn show_password_age(&self, trader: Option<usize>, days_left: Option<u8>) {
        let days = &self.board().password_days[trader.map_or(0, |trader| trader + 1)];
        days.store(days_left.map_or(u32::MAX, u32::from), Relaxed);
    }

    pub(super) fn become_ready(&mut self) {
        (self.ready, self.link.failures, self.link.reported) = (true, 0, None);
        self.publish();
        self.board().ready.store(true, Release);
        self.ledger.out.announce(Slot::new(tag::READY, 0));
        for (strategy, port) in self.ports.iter_mut().enumerate() {
            port.ready_seq = self.ledger.out.last_seq(strategy as u8);
        }
    }

    /// The exchange locks an account at the fourth wrong attempt (manual 5.2.4), so the dialer makes a lasting note of
    /// the reject. Only then are the strategies told, and another attempt allowed.
    pub(super) fn logon_rejected(&mut self, trader: Option<usize>, code: u32, text: &[u8]) {
        let Some(login) = self.link.login(trader) else { return };
        let (role, text) = (if trader.is_some() { "trader" } else { "session" }, String::from_utf8_lossy(text));
        let failure = Failure::new(
            Cause::of_reject(code),
            format_args!("the gateway rejected the logon of {role} {} with {code}: {text}", login.id),
        );
        let (user, password) = (trader.map(|_| login.id), login.password.clone());
        self.link.prefer_secondary ^= failure.cause == Cause::Unexplained;
        self.hang_up();
        self.actions.push_back(Action::Dial(dial::Request::Rejected { user, password, failure }));
    }

    /// Has the dialer forget the account's earlier reject, if there was one.
    pub(super) fn logon_accepted(&mut self, trader: Option<usize>) {
        if let Some(login) = self.link.login(trader)
            && std::mem::take(&mut login.was_rejected)
        {
            self.actions.push_back(Action::Dial(dial::Request::LoggedOn { user: trader.map(|_| login.id) }));
        }
    }

    pub fn dial_failed(&mut self, failure: &Failure) {
        self.leave_turnstiles();
        if self.link.stage != Stage::Dialling {
            return;
        }
        let reason = match failure.cause {
            Cause::Unreachable => DownReason::Unreachable,
            Cause::TimedOut => DownReason::TimedOut,
            Cause::Protocol => DownReason::Protocol,
            Cause::Rejected | Cause::Unexplained => DownReason::Rejected,
            Cause::PasswordRefused => DownReason::PasswordRefused,
            Cause::PasswordUnreadable => DownReason::PasswordUnreadable,
            Cause::Certificate => DownReason::Certificate,
            Cause::Environment => DownReason::Environment,
        };
        self.go_down(reason, &failure.text);
    }

    /// The socket has closed or failed.
    pub fn closed(&mut self, why: &str) {
        self.disconnect(DownReason::Closed, why);
    }

    pub(super) fn disconnect(&mut self, reason: DownReason, text: &str) {
        if !self.link.is_connected() {
            return;
        }
        if let Stage::LoggingOut { .. } = self.link.stage {
            return self.end();
        }
        // A gateway that takes connections but fails them, or falls silent, is given a rest.
        self.link.prefer_secondary ^= !self.ready || reason == DownReason::Silent;
        self.hang_up();
        self.leave_turnstiles();
        self.go_down(reason, text);
    }

    fn hang_up(&mut self) {
        self.actions.push_back(Action::Close);
        (self.link.assignment, self.link.stage, self.ready) = (None, Stage::Dialling, false);
        self.board().ready.store(false, Release);
        let mut from = 0;
        while let Some(slot) = self.ledger.orders.next(&mut from, |order| order.state.wishing) {
            self.refuse_wish(slot, Reason::NotReady.into());
        }
        self.declared.withdraw(|_| true);
        self.abandon_admin_requests();
        self.abandon_recovery();
        self.watch.gap_fill = None;
        self.forget_traders();
        self.subscriptions.forget();
        self.ledger.mark(Mark::LINK_LOST, 0);
        self.throttle.all_answered(self.ledger.out.now_ns);
        self.outbox.reset();
        self.inbox.reset();
        self.forget_sweeps();
    }

    fn go_down(&mut self, reason: DownReason, text: &str) {
        let is_final = matches!(reason, DownReason::Certificate | DownReason::Environment | DownReason::DayEnded);
        let is_blocked = reason == DownReason::PasswordRefused;
        let until_ns = match self.link.failures {
            _ if is_blocked => self.now() + BLOCKED_POLL_NS,
            0 => self.link.dialled_at_ns + back_off_ns(0),
            failures => self.now() + back_off_ns((failures - 1).into()),
        };
        self.link.failures = self.link.failures.saturating_add((!is_blocked).into());
        self.link.stage = if is_final { Stage::GivenUp } else { Stage::Waiting { until_ns } };
        self.next_tick_ns = 0;
        if self.link.reported.replace(reason) != Some(reason) {
            let retrying = !is_final && !is_blocked;
            let event = Slot { number: retrying.into(), ..Slot::coded(tag::DOWN, 0, reason as u8) };
            self.ledger.out.announce_with(event, text.as_bytes());
        }
    }

    /// Stops for good. What the logout cancels is reported by the next run, once the exchange has said so.
    pub(super) fn end(&mut self) {
        if self.link.is_connected() {
            self.hang_up();
        }
        self.leave_turnstiles();
        (self.link.stage, self.generation) = (Stage::Ended, u64::MAX);
        while self.take_commands(&mut hold) {}
        if self.shared.is_logged_out.load(Relaxed) {
            let event = Slot { number: false.into(), ..Slot::coded(tag::DOWN, 0, DownReason::LoggedOut as u8) };
            self.ledger.out.announce_with(event, b"an operator has logged the engine out");
        }
        self.take_census();
        self.board().ended.store(true, Release);
        self.ledger.out.told = u64::MAX;
    }

    /// The link's timers. What would fall due before the next tick is done in this one.
    pub(super) fn tend_link(&mut self, tick_ns: u64) {
        let now = self.now();
        match self.link.stage {
            Stage::Waiting { until_ns } if now >= until_ns => self.dial(),
            Stage::Registering { deadline_ns } | Stage::LoggingOn { deadline_ns } if now >= deadline_ns => {
                self.disconnect(DownReason::TimedOut, "the gateway did not answer the logon");
            }
            Stage::LoggingOut { deadline_ns } if now >= deadline_ns => self.end(),
            Stage::Up if now + tick_ns >= self.link.heard_at_ns + 3 * self.link.heartbeat_ns => {
                self.disconnect(DownReason::Silent, "the gateway has been silent for three heartbeat intervals");
            }
            Stage::Up
                if now + tick_ns >= self.outbox.wrote_at_ns + self.link.heartbeat_ns && self.transmit().is_empty() =>
            {
                self.ledger.out.record(kind::SENT, SYSTEM, [Heartbeat::EMPTY.as_bytes()]);
                self.outbox.push_heartbeat(Heartbeat::EMPTY.as_bytes());
            }
            _ => {}
        }
    }

    fn dial(&mut self) {
        if trading_day(self.now()) != self.link.day {
            return self
                .go_down(DownReason::DayEnded, "the trading day is over: start again with the new day's masters");
        }
        (self.link.stage, self.link.dialled_at_ns) = (Stage::Dialling, self.now());
        self.note_password_versions();
        self.actions.push_back(Action::Dial(dial::Request::Dial { prefer_secondary: self.link.prefer_secondary }));
    }
}
