//! What the session looks at every few milliseconds: the link, the journal, and whatever is taking too long.

use std::sync::atomic::Ordering::{Relaxed, Release};

use boltline_journal::Health;
use boltline_wire::codes::appl_id;
use boltline_wire::msg::SessionLogout;

use super::link::Stage;
use super::{MS, SECOND, Session};
use crate::event::slot::{ABSENT, Slot};
use crate::event::{Alarm, DownReason};
use crate::ledger::{Cancel, Kind, Order};
use crate::record::SYSTEM;

/// The longest time between two looks.
const TICK_NS: u64 = 20 * MS;
/// How often cancels that failed are tried again.
const REVIEW_NS: u64 = 500 * MS;
/// A gateway that sends heartbeats but leaves a request unanswered for this long has lost it.
const ANSWER_NS: u64 = 30 * SECOND;
/// How long a stop waits for answers and cancels before it logs out, and then for the throttle to allow that.
const STOP_NS: u64 = 3 * SECOND;

#[derive(Default)]
pub(super) struct Watch {
    pub firm_halts: u32,
    /// A bit for each strategy that the journal has as halted, and the system owner's for the firm.
    pub halted: u64,
    /// While the session is down and halted: when a peer is next asked to sweep it, and the wait after that.
    resweep: Option<(u64, u64)>,
    journal: Option<Alarm>,
    review_at_ns: u64,
    /// The oldest unanswered request at the last look, and when to look again.
    unanswered: (Option<u32>, u64),
    /// At the latest Gap Fill of this connection's session data: the next MsgSeqNum, and the time.
    pub gap_fill: Option<(u32, u64)>,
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
    pub fn journal_is_behind(&self) -> bool {
        self.journal == Some(Alarm::JournalBehind)
    }
}

impl Session {
    pub(super) fn tick(&mut self) {
        let now = self.now();
        self.next_tick_ns = now + TICK_NS;
        self.ports.iter_mut().for_each(|port| port.refusals = 0);
        self.tend_link(TICK_NS);
        self.time_admin_requests_out();
        self.check_journal();
        self.check_leases();
        self.check_kill();
        self.sweep_again();
        self.ask_a_peer();
        if now >= self.watch.review_at_ns {
            self.watch.review_at_ns = now + REVIEW_NS;
            self.review();
        }
        self.go_on_stopping();
        self.show();
        self.next_tick_ns = self.next_tick_ns.min(self.ledger.rules.expire_weights(now).max(now + MS));
        let soonest = if self.watch.stop_by_ns.is_some() { Some(now) } else { self.throttle.next_free_ns() };
        self.next_tick_ns = self.next_tick_ns.min(soonest.map_or(u64::MAX, |at_ns| at_ns.max(now + MS)));
    }

    /// Publishes the counters for operators, and takes a census if one is wanted.
    pub fn show(&self) {
        let (counters, orders, (used, limit)) = (&self.board().counters, &self.ledger.orders, self.throttle.usage());
        counters.at_ns.store(self.now(), Relaxed);
        counters.open_orders.store((orders.capacity() - orders.room()) as u32, Relaxed);
        counters.throttle_used.store(used, Relaxed);
        counters.throttle_limit.store(limit, Relaxed);
        counters.journal_is_failing.store(self.watch.journal.is_some(), Relaxed);
        if self.board().census.is_wanted.load(Relaxed) {
            self.take_census();
        }
    }

    fn check_journal(&mut self) {
        let alarm = match self.ledger.out.journal().map(|journal| journal.health()) {
            Some(Health::Healthy) | None => None,
            Some(Health::Behind) => Some(Alarm::JournalBehind),
            Some(Health::DiskFailed) => Some(Alarm::JournalFailed),
            Some(Health::Broken) => Some(Alarm::JournalBroken),
        };
        if std::mem::replace(&mut self.watch.journal, alarm) != alarm {
            self.ports
                .iter()
                .for_each(|port| port.lane.journal_broken.store(alarm == Some(Alarm::JournalBroken), Release));
            let errno = self.ledger.out.journal().and_then(|journal| journal.disk_error()?.raw_os_error());
            let number = errno.filter(|_| alarm == Some(Alarm::JournalFailed)).map_or(ABSENT, |errno| errno as u64);
            self.ledger.out.announce(Slot { number, ..Slot::alarm(alarm.unwrap_or(Alarm::JournalRestored)) });
        }
    }

    fn review(&mut self) {
        let (now, patience_ns) = (self.now(), u64::from(self.settings.alarm_after_ms) * MS);
        if std::mem::take(&mut self.ledger.needs_review) {
            self.retry_cancels();
            let mut from = 0;
            while let Some(slot) = self.ledger.orders.next(&mut from, |order| order.state.unknown) {
                let since_ns = &mut self.ledger.orders.changes[slot as usize].unknown_since_ns;
                let is_overdue = since_ns.take_if(|since_ns| now >= *since_ns + patience_ns).is_some();
                self.ledger.needs_review |= since_ns.is_some();
                if is_overdue {
                    self.alarm_about(slot, Alarm::OrderUnknown);
                }
            }
        }
        self.doubt_silent_orders(patience_ns);
        // A fill has had at least one whole period to be confirmed when it is judged.
        if !self.ready || now >= self.watch.executions.1 {
            if self.ready {
                self.ledger.judge_executions(self.watch.executions.0, self.subscriptions.has(appl_id::TRADE));
            }
            self.watch.executions = (self.ledger.executions_so_far(), now + patience_ns);
        }
        // Only a new connection settles a request whose answer will never come.
        if let Some((next, _)) = self.watch.gap_fill.take_if(|(_, at_ns)| now >= *at_ns + patience_ns)
            && self.ledger.requests.oldest().is_some_and(|oldest| oldest < next)
        {
            self.disconnect(DownReason::TimedOut, "a request has had no answer since a Gap Fill");
        }
        if !self.link.is_connected() {
            self.watch.unanswered.0 = None;
        } else if now >= self.watch.unanswered.1 {
            let oldest = self.ledger.requests.oldest();
            let was_oldest = std::mem::replace(&mut self.watch.unanswered, (oldest, now + ANSWER_NS)).0;
            if oldest.is_some() && oldest == was_oldest {
                self.disconnect(DownReason::TimedOut, "a request has had no answer for 30 seconds");
            }
        }
    }

    fn alarm_about(&mut self, slot: u32, alarm: Alarm) {
        let order = &self.ledger.orders[slot];
        let (strategy, number) = (order.owner.strategy, if order.state.accepted { order.order_id } else { ABSENT });
        let id = if strategy == SYSTEM { ABSENT } else { order.id };
        self.ledger.tell_or_announce(strategy, Slot { id, instrument: order.instrument, number, ..Slot::alarm(alarm) });
    }

    pub(super) fn watch_the_kill(&mut self, strategies: u64) {
        self.watch.resweep = None;
        let strategies = strategies | self.watch.kill.as_ref().map_or(0, |kill| kill.strategies);
        self.watch.kill = Some(Kill { strategies, deadline_ns: self.kill_deadline(), ended: self.ledger.ended });
    }

    fn kill_deadline(&self) -> u64 {
        self.now() + u64::from(self.settings.kill_timeout_ms) * MS
    }

    /// A session that is down cannot tell whether its peer's sweep has worked, so it asks again, ever less often.
    fn sweep_again(&mut self) {
        if self.link.stage == Stage::Up || self.watch.halted == 0 {
            self.watch.resweep = None;
            return;
        }
        let (now, first_ns) = (self.now(), u64::from(self.settings.kill_timeout_ms) * MS);
        let (at_ns, wait_ns) = *self.watch.resweep.get_or_insert((now + first_ns, first_ns));
        if now >= at_ns {
            self.watch.resweep = Some((now + 2 * wait_ns, 2 * wait_ns));
            self.sweep_halted();
        }
    }

    /// If the exchange does not confirm a kill, cutting the connection at least removes what is not persistent.
    fn check_kill(&mut self) {
        let (now, deadline_ns, ended) = (self.now(), self.kill_deadline(), self.ledger.ended);
        let Some(kill) = &mut self.watch.kill else { return };
        if std::mem::replace(&mut kill.ended, ended) != ended {
            kill.deadline_ns = deadline_ns;
        }
        let Some(Kill { strategies, .. }) = self.watch.kill.take_if(|kill| now >= kill.deadline_ns) else { return };
        let may_rest = |order: &Order| {
            let is_killed = order.state.cancel != Cancel::No || order.state.pending_cancel;
            order.is_of(strategies) && is_killed && order.kind != Kind::Leg && order.gone.is_none()
        };
        let (mut from, mut is_unconfirmed) = (0, false);
        while let Some(slot) = self.ledger.orders.next(&mut from, may_rest) {
            is_unconfirmed |= self.ledger.orders[slot].may_rest() && !self.ledger.orders[slot].state.pending_cancel;
            self.alarm_about(slot, Alarm::MayRest);
        }
        if is_unconfirmed {
            self.disconnect(DownReason::KillUnconfirmed, "the exchange did not confirm the kill in time");
        }
    }

    pub(super) fn begin_to_stop(&mut self) {
        if self.watch.stop_by_ns.is_none() {
            (self.watch.stop_by_ns, self.next_tick_ns) = (Some(self.now() + STOP_NS), 0);
        }
    }

    fn go_on_stopping(&mut self) {
        let Some(stop_by_ns) = self.watch.stop_by_ns else { return };
        let is_quiet = self.ports.iter().all(|port| port.commands.is_empty())
            && self.ledger.requests.len == 0
            && self.ledger.cancels_due.is_empty()
            && self.ledger.replaces_due.is_empty()
            && !self.sweeps.is_waiting()
            && self.admin_requests.is_idle_but_for_a_fetch();
        match self.link.stage {
            Stage::Up if !is_quiet && self.now() < stop_by_ns => {}
            Stage::Up if self.can_send_a_cancel() => {
                self.send_plain(SessionLogout { msg_seq_num: self.outbox.msg_seq_num.into(), ..SessionLogout::EMPTY });
                (self.link.stage, self.ready) = (Stage::LoggingOut { deadline_ns: self.step_deadline() }, false);
            }
            Stage::Up if self.now() < stop_by_ns + STOP_NS => {}
            Stage::LoggingOut { .. } | Stage::Ended => {}
            _ => self.end(),
        }
    }
}
