//! Connecting in three steps (§2), and what is done when one of them is undone.

use std::fmt::Display;

use boltline_base::{Password, back_off_ns, printable};
use zeroize::Zeroize;

use super::download::List;
use super::{Asked, Effect, Ledger, Participant, Phase};
use crate::event::{DownReason, Event};
use crate::records::Session;
use crate::wire::{Credentials, Framer, PasswordChange, Query, REGISTRATION_SLOT, Register, Tagged, write_frame};

/// A connection that has been ready for this long starts the back-off afresh.
const STEADY_MS: u64 = 10_000;

impl Participant {
    pub fn handle_connected(&mut self, password: &Password) {
        self.password = password.into();
        self.phase = Phase::Registering { deadline: self.now + self.settings.timeout_ms };
        let register = Register { slot: REGISTRATION_SLOT, member: self.settings.member, trader: self.settings.trader };
        write_frame(&mut self.outbox, REGISTRATION_SLOT, &Query::Register(register));
    }

    pub fn handle_closed(&mut self, why: impl Display) {
        let is_dialing = matches!(self.phase, Phase::Dialing { .. });
        self.lose_socket(if is_dialing { DownReason::Unreachable } else { DownReason::Closed }, why);
    }

    /// The password must not be sent.
    pub fn handle_blocked(&mut self, why: impl Display) {
        self.report_down(DownReason::PasswordRefused, why, false);
        self.stop();
    }

    /// Gives up every request, and logs off if it is logged on.
    pub fn close(&mut self) {
        self.is_pausing = false;
        match self.phase {
            Phase::Detached { .. } | Phase::Attached => self.log_off(),
            Phase::Asking if !self.is_logging_on() => self.log_off(),
            Phase::LoggingOff | Phase::Stopped => {}
            _ => self.stop(),
        }
    }

    /// Logs off until [`resume`](Self::resume), unless a request or a logon is under way. Ask again then.
    pub fn pause(&mut self) {
        match self.phase {
            _ if self.has_requests() => {}
            Phase::Detached { .. } | Phase::Attached => {
                self.is_pausing = true;
                self.log_off();
            }
            Phase::Offline { .. } | Phase::Dialing { .. } => {
                self.is_pausing = true;
                self.stop();
            }
            _ => {}
        }
    }

    /// Logs on again, with the ledger as the other client has left it.
    pub fn resume(&mut self, ledger: Ledger) {
        (self.ledger, self.phase) = (ledger, Phase::Offline { retry_at: self.now });
    }

    pub(super) fn advance_link(&mut self) {
        let (now, timeout_ms) = (self.now, self.settings.timeout_ms);
        let is_away = matches!(self.phase, Phase::Offline { .. } | Phase::Detached { .. } | Phase::Paused);
        if self.session == Some(Session::END) && (is_away || self.end_at.is_some_and(|at| now >= at)) {
            self.end();
        }
        match self.phase {
            Phase::Offline { retry_at } if now >= retry_at => {
                self.phase = Phase::Dialing { deadline: now + timeout_ms };
                self.effects.push_back(Effect::Dial);
            }
            Phase::Detached { retry_at } if now >= retry_at => self.attach(),
            Phase::Dialing { deadline } if now >= deadline => self.time_out("the attempt to connect"),
            Phase::Registering { deadline } if now >= deadline => self.time_out("the registration"),
            _ => {
                let late = self.slots.iter().flatten().filter(|open| now >= open.deadline);
                if let Some(request) = late.min_by_key(|open| open.deadline).map(|open| open.asked.to_string()) {
                    self.time_out(request);
                }
            }
        }
    }

    pub(super) fn time_out(&mut self, request: impl Display) {
        let timeout_ms = self.settings.timeout_ms;
        let why = format_args!("the exchange did not answer {request} within {timeout_ms} ms");
        self.lose_socket(DownReason::TimedOut, why);
    }

    pub(super) fn is_logging_on(&self) -> bool {
        self.slots.iter().flatten().any(|open| matches!(open.asked, Asked::Logon))
    }

    pub(super) fn is_attached_or_attaching(&self) -> bool {
        self.phase == Phase::Attached || self.slots.iter().flatten().any(|open| matches!(open.asked, Asked::Connect))
    }

    pub(super) fn log_on(&mut self) {
        self.phase = Phase::Asking;
        self.ask(Asked::Logon, self.settings.logon_tag, &Query::Logon(self.credentials()));
    }

    pub(super) fn logged_on(&mut self) {
        let Some(new) = self.new_password.clone() else { return self.attach() };
        let (old, tag) = (self.password.clone(), self.settings.logon_tag);
        self.ask(Asked::Password, tag, &Query::Password(PasswordChange { old, new, tag }));
    }

    /// The logon's codes are not documented, so any refusal is taken for one of the password.
    pub(super) fn logon_refused(&mut self, why: impl Display) {
        self.effects.push_back(Effect::PasswordRefused);
        self.handle_blocked(format_args!("{why}; this password is not tried again until it is unblocked"));
    }

    pub(super) fn password_changed(&mut self) {
        self.password = self.new_password.clone().unwrap_or_default();
        self.effects.push_back(Effect::PasswordChanged);
        self.log_off();
    }

    fn credentials(&self) -> Credentials {
        Credentials { password: self.password.clone(), tag: self.settings.logon_tag }
    }

    fn attach(&mut self) {
        self.phase = Phase::Asking;
        let tag = self.next_tag();
        self.ask(Asked::Connect, tag, &Query::Connect(Tagged { tag }));
    }

    /// §3 asks for the master again only before offer entry. But an outage may hide the start of a second auction.
    pub(super) fn attached(&mut self) {
        (self.phase, self.stale, self.download_at) = (Phase::Attached, Some(List::Master), 0);
    }

    /// Starts again from the socket.
    pub(super) fn lose_socket(&mut self, reason: DownReason, why: impl Display) {
        if matches!(self.phase, Phase::LoggingOff | Phase::Stopped) {
            return self.stop();
        }
        self.hang_up();
        if self.new_password.is_some() && self.phase == Phase::Asking {
            // If the change went through, another logon would be a wrong attempt.
            self.report_down(reason, why, false);
            return self.stop();
        }
        self.phase = Phase::Offline { retry_at: self.interrupt(reason, why) };
    }

    /// Starts again from the connection to the auction, on the same socket.
    pub(super) fn lose_auction(&mut self, reason: DownReason, why: impl Display) {
        self.phase = Phase::Detached { retry_at: self.interrupt(reason, why) };
    }

    /// Gives the time at which to try again.
    pub(super) fn interrupt(&mut self, reason: DownReason, why: impl Display) -> u64 {
        self.abandon_slots();
        // After the last session, a disconnection is expected.
        if self.session != Some(Session::END) {
            let why = printable(why);
            self.report_down(reason, &why, true);
            (self.offers_gap, self.trades_gap) = (Some(why.clone()), Some(why));
        }
        if self.ready_since.take().is_some_and(|since| self.now >= since + STEADY_MS) {
            self.failures = 0;
        }
        self.failures += 1;
        self.now + back_off_ns(self.failures - 1) / 1_000_000
    }

    pub(super) fn report_down(&mut self, reason: DownReason, why: impl Display, retrying: bool) {
        self.events.push_back(Event::Down { reason, text: printable(why), retrying });
    }

    /// The auction system is shutting down, and must not be connected to again (§3).
    pub(super) fn end(&mut self) {
        if !self.is_closing() {
            self.close();
            self.events.push_back(Event::Ended {});
        }
    }

    pub(super) fn log_off(&mut self) {
        self.abandon_slots();
        self.give_up("the client has logged off");
        self.phase = Phase::LoggingOff;
        self.ask(Asked::Logoff, self.settings.logon_tag, &Query::Logoff(self.credentials()));
    }

    pub(super) fn stop(&mut self) {
        self.hang_up();
        self.abandon_slots();
        if std::mem::take(&mut self.is_pausing) {
            let why = "another client has the trader's logon".to_owned();
            (self.offers_gap, self.trades_gap, self.ready_since) = (Some(why.clone()), Some(why), None);
            self.phase = Phase::Paused;
            return self.events.push_back(Event::Paused {});
        }
        self.give_up("the client has stopped");
        self.phase = Phase::Stopped;
    }

    fn hang_up(&mut self) {
        self.outbox.zeroize();
        self.framer = Framer::default();
        self.effects.push_back(Effect::HangUp);
    }

    fn abandon_slots(&mut self) {
        self.download = None;
        for open in std::mem::take(&mut self.slots).into_iter().flatten() {
            if let Asked::Job(job) = open.asked {
                self.in_doubt.push(job);
            }
        }
    }
}

impl Display for Asked {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Asked::Logon => out.write_str("the logon"),
            Asked::Logoff => out.write_str("the logoff"),
            Asked::Password => out.write_str("the change of password"),
            Asked::Connect => out.write_str("the connection to the auction"),
            Asked::Download(list) => write!(out, "the download of the {}", list.name()),
            Asked::Poll => out.write_str("the poll of the session"),
            Asked::Job(job) => job.fmt(out),
        }
    }
}
