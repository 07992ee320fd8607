//! Looks out for what is taking too long: an answer, a kill, or the stop.

use super::context::Context;
use super::link::{Down, Stage};
use super::recovery::Recovery;
use super::{MS, SECOND};
use crate::config::SessionConfig;
use crate::eti::codes::appl_id;
use crate::event::slot::{ABSENT, Slot};
use crate::event::{Alarm, DownReason};
use crate::ledger::{Kind, Ledger, LiveOrder};
use crate::record::SYSTEM;

/// How often cancels that failed are tried again.
const REVIEW_NS: u64 = 500 * MS;
/// A gateway that sends heartbeats but leaves a request unanswered for this long has lost it.
const ANSWER_NS: u64 = 30 * SECOND;
/// How long a stop waits for answers and cancels before it logs out, and then for the throttle to allow that.
const STOP_NS: u64 = 3 * SECOND;

#[derive(Default)]
pub(super) struct Watch {
    alarm_after_ns: u64,
    kill_timeout_ns: u64,
    review_at_ns: u64,
    /// The oldest unanswered request at the last look, and when to look again.
    unanswered: (Option<u32>, u64),
    /// How many executions there had been at the last look, and when to look again.
    executions: (usize, u64),
    kill: Option<Kill>,
    stop_by_ns: Option<u64>,
}

struct Kill {
    strategies: u64,
    /// It moves on whenever an order ends, since a slow throttle is no fault of the exchange's.
    deadline_ns: u64,
    ended: u64,
}

impl Watch {
    pub fn new(settings: &SessionConfig) -> Self {
        let [alarm_after_ns, kill_timeout_ns] =
            [settings.alarm_after_ms, settings.kill_timeout_ms].map(|ms| u64::from(ms) * MS);
        Self { alarm_after_ns, kill_timeout_ns, ..Self::default() }
    }

    /// Now and then, looks through the orders, the executions and the unanswered requests.
    pub fn review(&mut self, cx: &mut Context, recovery: &mut Recovery) -> Result<(), Down> {
        let (now, patience_ns) = (cx.now(), self.alarm_after_ns);
        if now < self.review_at_ns {
            return Ok(());
        }
        self.review_at_ns = now + REVIEW_NS;
        if std::mem::take(&mut cx.ledger.needs_review) {
            cx.ledger.retry_cancels();
            alarm_about_unknown_orders(&mut cx.ledger, patience_ns);
        }
        recovery.doubt_silent_orders(&mut cx.ledger, patience_ns);
        // A fill has had at least one whole period to be confirmed when it is judged.
        if !cx.link.is_ready() || now >= self.executions.1 {
            if cx.link.is_ready() {
                cx.ledger.judge_executions(self.executions.0, cx.admin.subscriptions.has(appl_id::TRADE));
            }
            self.executions = (cx.ledger.executions_so_far(), now + patience_ns);
        }
        // Only a new connection settles a request whose answer will never come.
        let silence = if recovery.has_lost_an_answer(&cx.ledger, patience_ns) {
            "a request has had no answer since a Gap Fill"
        } else if self.is_answer_overdue(cx) {
            "a request has had no answer for 30 seconds"
        } else {
            return Ok(());
        };
        self.unanswered.0 = None;
        Err(Down::new(DownReason::TimedOut, silence))
    }

    fn is_answer_overdue(&mut self, cx: &Context) -> bool {
        if !cx.link.is_connected() {
            self.unanswered.0 = None;
        } else if cx.now() >= self.unanswered.1 {
            let oldest = cx.ledger.requests.oldest();
            let was_oldest = std::mem::replace(&mut self.unanswered, (oldest, cx.now() + ANSWER_NS)).0;
            return oldest.is_some() && oldest == was_oldest;
        }
        false
    }

    pub fn begin_kill(&mut self, ledger: &Ledger, strategies: u64) {
        let strategies = strategies | self.kill.as_ref().map_or(0, |kill| kill.strategies);
        self.kill =
            Some(Kill { strategies, deadline_ns: ledger.out.now_ns + self.kill_timeout_ns, ended: ledger.ended });
    }

    /// If the exchange does not confirm a kill, cutting the connection at least removes what is not persistent.
    pub fn check_kill(&mut self, ledger: &mut Ledger) -> Result<(), Down> {
        let now = ledger.out.now_ns;
        if let Some(kill) = &mut self.kill
            && std::mem::replace(&mut kill.ended, ledger.ended) != ledger.ended
        {
            kill.deadline_ns = now + self.kill_timeout_ns;
        }
        let Some(Kill { strategies, .. }) = self.kill.take_if(|kill| now >= kill.deadline_ns) else { return Ok(()) };
        let may_rest = |order: &LiveOrder| {
            let is_killed = order.is_of(strategies) && order.state.is_being_cancelled();
            is_killed && order.kind != Kind::Leg && order.state.gone().is_none()
        };
        let (mut from, mut is_unconfirmed) = (0, false);
        while let Some(slot) = ledger.orders.next(&mut from, may_rest) {
            is_unconfirmed |= ledger.orders[slot].may_rest() && !ledger.orders[slot].state.is_cancel_pending();
            alarm_about(ledger, slot, Alarm::MayRest);
        }
        if is_unconfirmed {
            return Err(Down::new(DownReason::KillUnconfirmed, "the exchange did not confirm the kill in time"));
        }
        Ok(())
    }

    pub fn is_stopping(&self) -> bool {
        self.stop_by_ns.is_some()
    }

    pub fn begin_to_stop(&mut self, cx: &mut Context) {
        if !self.is_stopping() {
            self.stop_by_ns = Some(cx.now() + STOP_NS);
            cx.tick_by(0);
        }
    }

    pub fn go_on_stopping(&self, cx: &mut Context) -> Result<(), Down> {
        let Some(stop_by_ns) = self.stop_by_ns else { return Ok(()) };
        let is_quiet = cx.strategies.are_rings_empty()
            && cx.ledger.requests.len == 0
            && !cx.ledger.has_cancels_due()
            && cx.ledger.replaces_due.is_empty()
            && cx.admin.is_idle_but_for_a_fetch();
        match cx.link.stage() {
            Stage::LoggingOut | Stage::Ended => {}
            _ if !cx.link.is_up() => return Err(Down::End),
            _ if !is_quiet && cx.now() < stop_by_ns => {}
            _ if cx.can_send_a_cancel() => cx.link.log_out(&mut cx.sender, &mut cx.ledger.out),
            _ if cx.now() < stop_by_ns + STOP_NS => {}
            _ => return Err(Down::End),
        }
        Ok(())
    }
}

fn alarm_about_unknown_orders(ledger: &mut Ledger, patience_ns: u64) {
    let (now, mut from) = (ledger.out.now_ns, 0);
    while let Some(slot) = ledger.orders.next(&mut from, |order| order.state.is_unknown()) {
        let since_ns = &mut ledger.orders.changes[slot as usize].unknown_since_ns;
        let is_overdue = since_ns.take_if(|since_ns| now >= *since_ns + patience_ns).is_some();
        ledger.needs_review |= since_ns.is_some();
        if is_overdue {
            alarm_about(ledger, slot, Alarm::OrderUnknown);
        }
    }
}

fn alarm_about(ledger: &mut Ledger, slot: u32, alarm: Alarm) {
    let order = &ledger.orders[slot];
    let (strategy, number) = (order.owner.strategy, if order.state.is_accepted() { order.order_id } else { ABSENT });
    let id = if strategy == SYSTEM { ABSENT } else { order.id };
    ledger.tell_or_announce(strategy, Slot { id, instrument: order.instrument, number, ..Slot::alarm(alarm) });
}
