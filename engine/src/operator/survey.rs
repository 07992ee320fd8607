//! Puts together what an operator sees, from the sessions' counters, their snapshots and what the journals have shown.

use std::cmp::Reverse;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::thread;
use std::time::Duration;

use boltline_base::Error;
use boltline_market::{Delta, InstrumentId, Instruments};

use super::station::Station;
use crate::event::Mode;
use crate::latency::{Histogram, Stage};
use crate::overview::{Fill, Group, LinkState, Order, Overview, PasswordAge, Percentiles, Refusal, Session, Strategy};
use crate::risk::{GroupReport, Whose};
use crate::shared::activity::LATEST;
use crate::shared::{MAX_ARMED, SessionCounters, SharedSession, Switch};
use crate::state::Holds;
use crate::status::Listed;
use crate::sync::lock;
use crate::table::touched;

/// A session has a turn at least every 20 ms. After this long without one, it has stalled.
const STALL_NS: u64 = 2_000_000_000;

impl Station {
    pub fn overview(&self) -> Overview {
        let rules = self.control.in_force().rules;
        let instruments = rules.instruments();
        let turn = lock(&self.snapshot_turn);
        let answered = self.take_snapshot(0);
        drop(turn);
        let (fills, refusals) = self.latest(instruments);
        let mut overview = self.counters();
        overview.sessions.iter_mut().zip(answered).for_each(|(session, has_answered)| {
            session.responding = has_answered || session.state == LinkState::Stopped;
        });
        Overview { positions: self.books.positions(&rules, Whose::Firm), fills, refusals, ..overview }
    }

    /// The part of the overview for which no session has to do anything.
    pub fn counters(&self) -> Overview {
        let (shared, edition) = (self.control.shared(), self.control.in_force());
        let set_by = |holds: Holds| {
            let modes = (0..).zip(&shared.strategies).map(|(index, it)| (it.name.clone(), holds.held_by(index)));
            modes.filter(|(_, mode)| *mode != Mode::Active).collect()
        };
        let strategies = (0..).zip(&shared.strategies).map(|(index, strategy)| {
            let (limits, used) = edition.rules.usage(Whose::Strategy(index));
            let (holds, _) = strategy.switch.holds();
            Strategy {
                name: strategy.name.clone(),
                mode: holds.mode(),
                imposed_mode: Some(holds.imposed),
                set_by_strategies: set_by(holds),
                cause: cause(&strategy.switch),
                day: self.books.day(&edition.rules, Whose::Strategy(index)),
                armed_orders: shared.sessions.iter().map(|it| it.armed_orders[usize::from(index)].load(Relaxed)).sum(),
                limits,
                used,
            }
        });
        let (limits, used) = edition.rules.usage(Whose::Firm);
        let (holds, _) = shared.firm.holds();
        let names = |bits: u64| {
            (0..).zip(&shared.strategies).filter(move |(n, _)| bits >> n & 1 == 1).map(|it| it.1.name.clone())
        };
        let group = |it: GroupReport<'_>| Group {
            underlying: it.underlying.to_owned(),
            expiry: it.expiry,
            net_delta: it.net_delta_raw.map(Delta::from_raw),
            gross_delta: Delta::from_raw(it.gross_delta_raw),
            short_lots: it.short_lots,
            tripped: names(it.tripped).collect(),
        };
        Overview {
            running: true,
            imposed_mode: Some(holds.imposed),
            set_by_strategies: set_by(holds),
            cause: cause(&shared.firm),
            mode_commands: self.control.mode_commands(),
            time_ns: self.clock.now_ns(),
            started_ns: self.started_ns,
            build: env!("CARGO_PKG_VERSION").into(),
            pid: std::process::id(),
            environment: self.control.config().environment.to_string(),
            metrics: self.metrics,
            configured: edition.configured,
            share: edition.share,
            limits,
            used,
            day: self.books.day(&edition.rules, Whose::Firm),
            groups: edition.rules.group_reports().map(group).collect(),
            halted_clients: self.control.halted_clients(),
            strategies: strategies.collect(),
            sessions: (0..shared.sessions.len()).map(|index| self.session(index)).collect(),
            feeds: self.control.feeds(),
            ..Overview::stopped(holds.mode())
        }
    }

    /// Fails if a session has stalled, since a list that lacked its orders would mislead.
    pub fn orders(&self, most: usize) -> Result<Vec<Order>, Error> {
        let (rules, shared) = (self.control.shared().rules(), self.control.shared());
        let _turn = lock(&self.snapshot_turn);
        let answered = self.take_snapshot(most.min(self.control.config().capacity.order_slots() + MAX_ARMED));
        let mut orders = Vec::new();
        for (session, has_answered) in shared.sessions.iter().zip(answered) {
            if !has_answered {
                return Err(Error::runtime(format_args!(
                    "session {} has stalled or logged out, so its orders cannot be listed; a kill still takes hold",
                    session.name
                )));
            }
            let mut listed: Vec<Listed> = lock(&session.snapshot.rows).orders.iter().take(most).copied().collect();
            listed.sort_by_key(|it| (it.order.id, it.strategy));
            orders.extend(listed.into_iter().map(|Listed { strategy, order_id, order, is_armed }| Order {
                session: session.name.into(),
                strategy: self.strategy_name(strategy),
                id: order.id,
                order_id: Some(order_id).filter(|&id| id != 0),
                instrument: order.instrument,
                symbol: symbol(rules.instruments(), order.instrument),
                side: order.side,
                qty: order.qty,
                leaves: order.leaves,
                price: order.price,
                accepted: order.accepted,
                persistent: order.persistent,
                quote: order.quote,
                armed: is_armed,
                client: order.client,
            }));
        }
        Ok(orders)
    }

    pub fn link_state(&self, session: &SharedSession) -> LinkState {
        if session.ended.load(Acquire) {
            LinkState::Stopped
        } else if session.ready.load(Acquire) {
            LinkState::Ready
        } else if lock(&session.activity).has_been_up_or_down() {
            LinkState::Down
        } else {
            LinkState::Connecting
        }
    }

    /// When the session's thread last had a turn.
    pub fn seen_ns(&self, session: &SharedSession) -> u64 {
        session.counters.at_ns.load(Relaxed).max(self.started_ns)
    }

    fn has_stalled(&self, session: &SharedSession) -> bool {
        self.clock.now_ns() > self.seen_ns(session) + STALL_NS && !session.ended.load(Acquire)
    }

    /// Has each session copy out at least `orders` of its orders, and says which of them did.
    fn take_snapshot(&self, orders: usize) -> Vec<bool> {
        let sessions = &self.control.shared().sessions;
        let ask = |session: &SharedSession| {
            let mut rows = lock(&session.snapshot.rows);
            if rows.orders.capacity() < orders {
                rows.orders = touched(orders);
            }
            rows.orders_wanted = orders;
            session.snapshot.is_wanted.store(true, Release);
        };
        let hear = |session: &SharedSession| loop {
            if session.ended.load(Acquire) {
                return false;
            } else if session.snapshot.is_wanted.load(Acquire) {
                if self.has_stalled(session) {
                    return false;
                }
                thread::sleep(Duration::from_millis(2));
            } else {
                return true;
            }
        };
        sessions.iter().filter(|session| !session.ended.load(Acquire)).for_each(ask);
        sessions.iter().map(hear).collect()
    }

    fn session(&self, index: usize) -> Session {
        let session = &self.control.shared().sessions[index];
        let SessionCounters { open_orders, throttle_used, throttle_limit, journal_is_failing, .. } = &*session.counters;
        let traders = self.control.config().sessions[index].traders.iter().map(|trader| Some(trader.id));
        let passwords = std::iter::once(None).chain(traders).zip(&*session.password_days);
        let age = |(trader_id, days): (_, &AtomicU32)| {
            Some(PasswordAge { trader_id, days_left: days.load(Relaxed).try_into().ok()? })
        };
        let (state, latency) = (self.link_state(session), lock(&session.latency).clone());
        let timed = Stage::ALL.iter().filter(|&&stage| latency.stage(stage).count() > 0);
        let latency = timed.map(|&stage| (stage.to_string(), percentiles(latency.stage(stage)))).collect();
        let activity = lock(&session.activity);
        Session {
            name: session.name.into(),
            segment: session.segment,
            state,
            outage: activity.outage.clone().filter(|_| state == LinkState::Down),
            responding: !self.has_stalled(session),
            seen_ns: self.seen_ns(session),
            journal_healthy: !journal_is_failing.load(Relaxed),
            throttle_used: throttle_used.load(Relaxed),
            throttle_limit: Some(throttle_limit.load(Relaxed)).filter(|&limit| limit != 0),
            open_orders: open_orders.load(Relaxed),
            passwords: passwords.filter_map(age).collect(),
            latency,
            counts: activity.counts.clone(),
        }
    }

    fn latest(&self, instruments: &Instruments) -> (Vec<Fill>, Vec<Refusal>) {
        let (mut fills, mut refusals) = (Vec::new(), Vec::new());
        for session in &self.control.shared().sessions {
            let activity = lock(&session.activity);
            fills.extend(activity.fills.iter().map(|it| Fill {
                time_ns: it.time_ns,
                session: session.name.into(),
                strategy: self.strategy_name(it.strategy),
                instrument: it.what.instrument,
                symbol: symbol(instruments, it.what.instrument),
                side: it.what.side,
                qty: it.what.qty,
                price: it.what.price,
            }));
            refusals.extend(activity.refusals.iter().map(|it| {
                let ((reason, text), id) = (it.what.1.words(), it.what.0);
                let (session, strategy) = (session.name.into(), self.strategy_name(it.strategy));
                Refusal { time_ns: it.time_ns, session, strategy, id, reason: reason.into(), text }
            }));
        }
        fills.sort_by_key(|fill| Reverse(fill.time_ns));
        refusals.sort_by_key(|refusal| Reverse(refusal.time_ns));
        fills.truncate(LATEST);
        refusals.truncate(LATEST);
        (fills, refusals)
    }

    fn strategy_name(&self, strategy: u8) -> Option<String> {
        self.control.shared().strategies.get(usize::from(strategy)).map(|strategy| strategy.name.clone())
    }
}

/// An active scope has none. Looking at any other time could make a session that is tripping the switch lose it.
fn cause(switch: &Switch) -> Option<String> {
    (switch.mode() != Mode::Active).then(|| switch.cause()).flatten().map(|cause| cause.to_string())
}

fn symbol(instruments: &Instruments, id: InstrumentId) -> String {
    instruments.get(id).map_or_else(|| id.get().to_string(), |listed| listed.symbol().to_owned())
}

fn percentiles(times: &Histogram) -> Percentiles {
    let [p50_ns, p99_ns, p999_ns] = [50.0, 99.0, 99.9].map(|percent| times.percentile_ns(percent));
    Percentiles { count: times.count(), p50_ns, p99_ns, p999_ns, max_ns: times.max_ns() }
}
