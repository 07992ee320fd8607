//! The agent's turn: hear the switch, set the mode, move the share, report.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use boltline::operator::{LinkState, Overview, Session, Totals};
use boltline::{Date, today};
use boltline_base::Error;

use super::Site;
use super::guard::{Contact, Guard};
use crate::broker::{Broker, Stream, retry};
use crate::config::OnLostContact;
use crate::records::{self, HOSTS, LEDGER, MAX_MESSAGE_BYTES, PLAN, Record, SWITCH};
use crate::report::{HostPosition, HostRecord, Report};
use crate::shares::{Ledger, Plan};
use crate::switch::Switch;

/// The longest pause between turns, and the pause while a kill or a resume is under way.
const TURN: Duration = Duration::from_secs(1);
const BUSY_TURN: Duration = Duration::from_millis(100);
/// However often the agents are woken.
const SHORTEST_TURN: Duration = Duration::from_millis(20);

pub(super) struct Steward<'a> {
    site: &'a Site,
    guard: Guard,
    log: &'a dyn Fn(&str),
    broker: Option<Broker>,
    heard_at: Instant,
    record: HostRecord,
    /// The day of the engine's figures in the report.
    day: Date,
    positions: Vec<HostPosition>,
    /// What has been logged, and still holds.
    said: Vec<String>,
}

impl<'a> Steward<'a> {
    pub fn new(site: &'a Site, guard: Guard, log: &'a dyn Fn(&str)) -> Self {
        let record = HostRecord { identity: guard.identity().to_owned(), ..HostRecord::default() };
        let (positions, said) = (Vec::new(), Vec::new());
        Self { site, guard, log, broker: None, heard_at: Instant::now(), record, day: today(), positions, said }
    }

    pub fn run(mut self, should_stop: &dyn Fn() -> bool) -> Result<(), Error> {
        let mut outcome = Ok(());
        while outcome.is_ok() && !should_stop() {
            outcome = self.turn().map(|pause| {
                thread::sleep(SHORTEST_TURN);
                match &mut self.broker {
                    Some(broker) => broker.pause(pause),
                    None => thread::sleep(pause),
                }
            });
        }
        // With its agent gone, the host is out of contact.
        if self.site.keys.on_lost_contact == OnLostContact::ReduceOnly {
            outcome = outcome.and(self.guard.enforce(&self.site.engine, Contact::Lost).map(drop));
        }
        outcome
    }

    /// Returns how long to pause.
    fn turn(&mut self) -> Result<Duration, Error> {
        let mut problems = Vec::new();
        let heard = noted(self.listen(), &mut problems);
        let is_lost = self.heard_at.elapsed() > self.site.config.quiet_after;
        let contact = match self.site.keys.on_lost_contact {
            _ if heard.is_some() => Contact::Made,
            OnLostContact::ReduceOnly if is_lost => Contact::Lost,
            _ => Contact::Unsure,
        };
        let engine = noted(self.guard.enforce(&self.site.engine, contact), &mut problems);
        let switch = heard.flatten();
        let obeyed = switch
            .as_ref()
            .filter(|it| engine.as_ref().is_some_and(|engine| self.guard.obeys(it, engine.imposed_mode())));
        self.record.switch_serial = obeyed.map_or(0, |switch| switch.serial);
        self.describe(engine.as_ref());
        let report = &self.record.report;
        let is_busy = report.is_cancelling() || report.running && switch.is_some() && obeyed.is_none();

        if let Some(broker) = self.broker.take().filter(|broker| !broker.is_broken()) {
            let key = format!("{HOSTS}{}", self.site.keys.host);
            if let Some(last) = noted(broker.last(Stream::State, &key), &mut problems) {
                self.require_own(last.as_ref().map(|it| it.value.as_slice()))?;
                // The name comes first, since two hosts of one name would both take its share.
                if last.is_some() && self.record.report.running {
                    noted(self.move_share(&broker), &mut problems);
                }
                let sent = broker.put(&key, last.map_or(0, |it| it.seq), self.complete_report(&problems));
                self.site.is_admitted.fetch_or(noted(sent, &mut problems).flatten().is_some(), Relaxed);
            }
            self.broker = Some(broker);
        }
        self.tell(contact, problems);
        Ok(if is_busy { BUSY_TURN } else { TURN.min(self.site.config.quiet_after / 5) })
    }

    fn listen(&mut self) -> Result<Option<Switch>, Error> {
        let broker = match self.broker.take().filter(|broker| !broker.is_broken()) {
            Some(broker) => broker,
            None => {
                let broker = Broker::connect(&self.site.config, self.site.config.quiet_after.min(5 * TURN))?;
                broker.provide(Stream::State).map(|_| broker)?
            }
        };
        let (switch, _) = self.broker.insert(broker).get(SWITCH)?;
        self.guard.hear(switch.as_ref());
        self.heard_at = Instant::now();
        Ok(switch)
    }

    fn require_own(&self, last_report: Option<&[u8]>) -> Result<(), Error> {
        let host = &self.site.keys.host;
        match last_report.and_then(|bytes| records::decode::<HostRecord>(host, bytes).ok()) {
            Some(other) if other.identity != self.record.identity => Err(Error::runtime(format_args!(
                "another agent has the name {host}: give this one its own `host`, or if it replaces that one, run \
                 `boltline fleet forget {host}`"
            ))),
            _ => Ok(()),
        }
    }

    /// One step towards the plan, in the order that [`shares`](crate::shares) explains. With no plan, the share stays.
    fn move_share(&mut self, broker: &Broker) -> Result<(), Error> {
        let (host, HostRecord { plan_serial, report, .. }) = (&self.site.keys.host, &mut self.record);
        retry(|| {
            let (Some(plan), _) = broker.get::<Plan>(PLAN)? else { return Ok(Some(())) };
            let (ledger, mut seq) = broker.get::<Ledger>(LEDGER)?;
            let mut ledger = ledger.unwrap_or_default();
            let share = ledger.grant(&plan, host, &report.share);
            if (plan.serial, share, share) == (*plan_serial, report.share, ledger.of(host)) {
                return Ok(Some(()));
            }
            *plan_serial = 0;
            if ledger.reserve(host, &share) {
                ledger.check().map_err(Error::runtime)?;
                let Some(stored) = broker.put(LEDGER, seq, &ledger)? else { return Ok(None) };
                seq = stored;
            }
            (report.used, report.share) = (self.site.engine.set_share(&share)?, share);
            if ledger.release(host, &share, &report.used) && broker.put(LEDGER, seq, &ledger)?.is_none() {
                return Ok(None);
            }
            *plan_serial = plan.serial;
            Ok(Some(()))
        })
    }

    fn describe(&mut self, engine: Option<&Overview>) {
        let report = &mut self.record.report;
        if std::mem::replace(&mut self.day, today()) != self.day {
            (report.used, report.open_orders, self.positions) = Default::default();
        }
        (report.running, report.sessions_ready, report.problems) = Default::default();
        (report.mode, report.mode_by_fleet) = (engine.map(|it| it.mode), self.guard.has_claim());
        let Some(engine) = engine else { return };
        (report.running, report.share, report.cause) = (engine.running, engine.share, engine.cause.clone());
        if engine.running {
            let ready = engine.sessions.iter().filter(|it| it.state == LinkState::Ready && it.responding);
            (report.sessions, report.sessions_ready) = (engine.sessions.len() as u32, ready.count() as u32);
            (report.used, report.open_orders) = (engine.used, engine.open_orders());
            report.problems = engine.sessions.iter().filter_map(trouble).collect();
            let held = engine.positions.iter().map(|it| HostPosition {
                instrument: it.instrument.to_string(),
                symbol: it.symbol.clone(),
                qty: it.qty,
            });
            self.positions = held.collect();
        }
    }

    fn complete_report(&mut self, problems: &[String]) -> &HostRecord {
        let (report, progress) = (&mut self.record.report, self.site.progress().clone());
        (report.published, report.caught_up) = (self.site.published.load(Relaxed), progress.caught_up);
        report.problems = [problems, &progress.problems, &report.problems].concat();
        (report.positions, report.positions_left_out) = ([&self.positions[..], &progress.nse_positions].concat(), 0);
        self.record.check().ok();
        while records::encode(&self.record).is_ok_and(|bytes| bytes.len() > MAX_MESSAGE_BYTES) {
            let report = &mut self.record.report;
            report.positions_left_out += report.positions.drain(report.positions.len() / 2..).len() as u64;
        }
        &self.record
    }

    /// Logs whatever is true now and was not at the last turn.
    fn tell(&mut self, contact: Contact, mut facts: Vec<String>) {
        let Report { running, mode, mode_by_fleet, share, .. } = self.record.report;
        let (state, whose) =
            (if running { "is" } else { "is down, and will start" }, if mode_by_fleet { ", by the fleet" } else { "" });
        facts.extend(self.site.progress().problems.iter().cloned());
        facts
            .extend((contact == Contact::Made).then(|| format!("in contact with the fleet {}", self.site.config.name)));
        facts.extend(mode.map(|mode| format!("the engine {state} {mode}{whose}")));
        facts.extend((share != Totals::default()).then(|| format!("its share is {share}")));
        facts.iter().filter(|fact| !self.said.contains(fact)).for_each(|fact| (self.log)(fact));
        self.said = facts;
    }
}

fn noted<T>(outcome: Result<T, Error>, problems: &mut Vec<String>) -> Option<T> {
    outcome.inspect_err(|why| problems.push(why.to_string())).ok()
}

fn trouble(session: &Session) -> Option<String> {
    let what = match &session.outage {
        _ if !session.responding && session.state != LinkState::Stopped => "is not responding".to_owned(),
        Some(outage) if session.state == LinkState::Down => format!("is down: {}", outage.text),
        _ if !session.journal_healthy => "cannot write its journal".to_owned(),
        _ => return None,
    };
    Some(format!("session {} {what}", session.name))
}
