//! One run: the engine, the exchange, what lies between them, and the order in which things happen.

use boltline::simulation::{Host, Process, SAMPLE_NOW_NS};
use boltline::{Mode, SessionHandle};
use boltline_sim::{Action, Exchange};
use boltline_wire::codes::appl_id::SESSION_DATA;

use crate::armed::{ARMS, Arms};
use crate::audit::Audit;
use crate::dice::Dice;
use crate::faults::FAULTS;
use crate::feed::{FEED_FAULTS, Market};
use crate::limits::{Limits, place};
use crate::marks::{MARKS, Marks};
use crate::network::{Line, Remnant};
use crate::oracle::{Before, Oracle};
use crate::plan::{MS, Plan};
use crate::requests::REQUESTS;
use crate::strategy::Strategy;
use crate::trace::note;
use crate::wishes::WISHES;
use crate::{Tally, Verdict, ensure};

/// How long the engine has to agree with the exchange once the faults have stopped. Back-offs reach 4 s.
const PATIENCE_NS: u64 = 20_000 * MS;

/// A named kind of request or fault. It returns `None` if there was nothing for it to be done to.
pub type Move = (&'static str, fn(&mut World) -> Option<Verdict>);

/// What ends a fault that lasts.
pub enum Remedy {
    Act(Action),
    FreeDisk(usize),
    Resume(Option<usize>),
}

pub struct World {
    pub dice: Dice,
    pub plan: Plan,
    pub now_ns: u64,
    pub exchange: Exchange,
    pub host: Host,
    /// `None` only in the middle of a restart.
    pub running: Option<Process>,
    pub lines: Vec<Line>,
    pub remnants: Vec<Remnant>,
    pub remedies: Vec<(u64, Remedy)>,
    pub strategies: Vec<Strategy>,
    pub oracle: Oracle,
    pub market: Market,
    pub arms: Arms,
    /// `None` unless one is under way.
    pub audit: Option<Audit>,
    /// A session has found something to do since this was last cleared.
    pub was_busy: bool,
    pub last_id: u64,
    /// How often a thread or the network misses its turn.
    pub lag_percent: usize,
    /// A journal has lost records, or may have, which weakens the invariants.
    pub tail_was_lost: bool,
    /// False from such a loss until the operator has waited for a recovery, and the engine knows all that is open and filled.
    pub knows_its_risk: bool,
    pub is_operator_waiting: bool,
    /// The exchange has been told to lose messages for good.
    pub has_lost_messages: bool,
    /// The journals' writers move nothing until this.
    pub writers_stalled_until_ns: u64,
    pub tally: Tally,
    /// Lines with their times, if the story is wanted.
    pub trace: Option<Vec<(u64, String)>>,
}

impl World {
    pub fn new(seed: u64, is_traced: bool) -> Self {
        let mut dice = Dice::new(seed);
        let plan = Plan::new(&mut dice, seed);
        let limits = Limits::new(vec![Mode::Active; 1 + plan.strategies], Marks::default(), &mut dice);
        let mut host = Host::new(plan.config(&limits));
        host.is_inline = plan.is_inline;
        host.staging_bytes = dice.pick(&[16, 256, 256, 256]) << 10;
        Self {
            now_ns: SAMPLE_NOW_NS,
            exchange: plan.exchange(&mut dice),
            host,
            running: None,
            lines: plan.sessions.iter().map(|_| Line::default()).collect(),
            remnants: Vec::new(),
            remedies: Vec::new(),
            strategies: (0..plan.strategies).map(|_| Strategy::new(plan.sessions.len())).collect(),
            oracle: Oracle::new(limits, plan.group),
            market: Market::default(),
            arms: Arms::default(),
            audit: None,
            was_busy: false,
            last_id: 0,
            lag_percent: 0,
            tail_was_lost: false,
            knows_its_risk: true,
            is_operator_waiting: false,
            has_lost_messages: false,
            writers_stalled_until_ns: 0,
            tally: Tally::default(),
            trace: is_traced.then(Vec::new),
            dice,
            plan,
        }
    }

    pub fn process(&mut self) -> &mut Process {
        self.running.as_mut().expect("the engine is running")
    }

    pub fn session_id(&mut self, session: usize) -> SessionHandle {
        let name = self.plan.sessions[session].name;
        self.process().router(0).session(name).expect("the plan's sessions are configured")
    }

    /// How long a fault lasts: mostly less than it takes to be noticed, and sometimes more.
    pub fn while_ns(&mut self) -> u64 {
        let most_ms = self.dice.pick(&[10, 60, 60, 450]);
        self.dice.within(1..=most_ms) as u64 * MS
    }

    pub fn live(&mut self) -> Verdict {
        note!(self, "{:?}\n{}", self.plan, self.oracle.limits().to_string().replace('\n', "; "));
        for session in self.plan.sessions.clone() {
            self.tally.note("session", if session.hf { "HF" } else { "LF" });
            self.tally.note("session", session.interface.as_str());
        }
        self.tally.note("runtime", if self.plan.is_inline { "inline" } else { "rings" });
        self.start()?;
        self.open_the_market()?;
        if self.plan.is_audited {
            self.run_audit()?;
            note!(self, "the audit ends");
        }
        (0..self.dice.pick(&[0, 15, 15])).try_for_each(|_| self.turn(10 * MS))?;
        self.storm()?;
        note!(self, "the faults stop");
        self.calm()?;
        self.settle(|_| Ok(()))?;
        if self.plan.makes_markets {
            self.make_last_wishes()?;
            if self.plan.has_feed() {
                self.take_the_feed_away()?;
            }
        }
        note!(self, "the last kill");
        self.remedies.retain(|(_, remedy)| !matches!(remedy, Remedy::Resume(_)));
        self.set_mode(None, Mode::Halted)?;
        self.settle(|_| Ok(()))?;
        self.judge_armed_orders()?;
        self.tally.note("checked", if self.tail_was_lost { "after a lost tail" } else { "whole history" });
        (0..self.lines.len()).try_for_each(|session| self.check_replay(session))
    }

    fn storm(&mut self) -> Verdict {
        let mut requests = self.dice.menu(REQUESTS, 70);
        requests.push(REQUESTS[0].0);
        if self.plan.makes_markets {
            requests.extend(self.dice.menu(WISHES, 100));
        }
        if self.plan.moves_marks {
            requests.extend(self.dice.menu(MARKS, 100));
        }
        if self.plan.arms_orders {
            requests.extend(self.dice.menu(ARMS, 100));
        }
        let feed_faults = if self.plan.has_feed() { self.dice.menu(FEED_FAULTS, 50) } else { Vec::new() };
        let keep_percent = self.dice.pick(&[8, 20, 20, 60]);
        let (faults, fault_percent) = (self.dice.menu(FAULTS, keep_percent), self.dice.pick(&[3, 8, 20]));
        self.lag_percent = self.dice.pick(&[0, 20, 50, 70]);
        let pace_us = self.dice.pick(&[1000, 4000, 12_000]);
        for _ in 0..self.dice.within(30..=220) {
            let is_batch = self.plan.is_inline && self.dice.percent(25);
            for _ in 0..self.dice.pick(&[0, 1, 1, 1, 2, 4]) {
                let request = self.dice.pick(&requests);
                self.make("request", request, is_batch)?;
            }
            if is_batch {
                self.end_batch();
            }
            if !faults.is_empty() && self.dice.percent(fault_percent) {
                let fault = self.dice.pick(&faults);
                self.make("fault", fault, false)?;
            }
            if !feed_faults.is_empty() && self.dice.percent(fault_percent) {
                let fault = self.dice.pick(&feed_faults);
                self.make("fault", fault, false)?;
            }
            let span_ns = self.dice.within(1..=pace_us) as u64 * 1000;
            self.turn(span_ns)?;
        }
        Ok(())
    }

    pub fn make(&mut self, kind: &'static str, (name, make): Move, is_batch: bool) -> Verdict {
        let Some(verdict) = make(self) else { return Ok(()) };
        self.tally.note(kind, name);
        verdict.map(|()| self.finish_call(is_batch))
    }

    /// Ends every fault.
    pub fn calm(&mut self) -> Verdict {
        (self.lag_percent, self.writers_stalled_until_ns) = (0, 0);
        self.remedies.iter_mut().for_each(|(due_ns, _)| *due_ns = 0);
        self.strategies.iter_mut().for_each(|strategy| strategy.asleep_until_ns = 0);
        self.lines.iter_mut().for_each(|line| line.stalled_until_ns = [0; 2]);
        self.turn(MS)?;
        self.calm_feed()
    }

    /// Lets time pass until the engine agrees with the exchange and `also` holds, and both have lasted for a while.
    pub fn settle(&mut self, also: impl Fn(&Self) -> Verdict) -> Verdict {
        self.settle_without_books(|world| also(world).and_then(|()| world.compare_books()))
    }

    /// [`settle`](Self::settle), while the feed is not to be had.
    pub fn settle_without_books(&mut self, also: impl Fn(&mut Self) -> Verdict) -> Verdict {
        let (deadline_ns, mut agreed) = (self.now_ns + PATIENCE_NS, 0);
        while agreed < 2 {
            (0..6).try_for_each(|_| self.turn(20 * MS))?;
            match self.agreement().and_then(|()| also(self)) {
                Ok(()) => agreed += 1,
                Err(difference) if self.now_ns > deadline_ns => return Err(difference),
                Err(_) => agreed = 0,
            }
        }
        Ok(())
    }

    /// Moves the clock, and gives each thread and each connection a turn, which it may miss.
    pub fn turn(&mut self, span_ns: u64) -> Verdict {
        self.now_ns += span_ns;
        self.exchange.advance(self.now_ns);
        self.hear_exchange(None)?;
        self.apply_remedies()?;
        self.end_remnants()?;
        self.hear_feed()?;
        let first = self.dice.below(self.lines.len());
        for session in (first..self.lines.len()).chain(0..first) {
            if !self.dice.percent(self.lag_percent / 2) {
                self.step(session);
            }
            self.carry(session)?;
            if !self.dice.percent(self.lag_percent) {
                self.step(session);
                self.write_journal(session);
            }
        }
        self.notice_halts();
        (0..self.strategies.len()).try_for_each(|strategy| self.read_events(strategy))
    }

    /// A limit or a doubt may have halted the firm or a strategy. Outside an audit, the operator soon resumes it.
    pub fn notice_halts(&mut self) {
        if !self.plan.conduct.is_on() && !self.tail_was_lost {
            return;
        }
        self.process().keep_modes();
        for whose in self.scopes() {
            let control = self.process().control();
            let mode = whose.map_or(Some(control.mode()), |n| control.strategy_mode(["s0", "s1", "s2"][n]).ok());
            if mode == Some(Mode::Halted) && self.oracle.limits().modes[place(whose)] != Mode::Halted {
                note!(self, "the engine has halted {whose:?}");
                let mut limits = self.oracle.limits().clone();
                limits.modes[place(whose)] = Mode::Halted;
                self.oracle.eras.push(limits);
                if self.audit.is_none() && !(self.is_operator_waiting && whose.is_none()) {
                    self.later(Remedy::Resume(whose));
                }
            }
        }
    }

    /// An error is a full disk, which the session hears of through the staging ring.
    fn write_journal(&mut self, session: usize) {
        if self.now_ns < self.writers_stalled_until_ns {
            return;
        }
        let syncs = self.dice.percent(10);
        let writer = self.process().writer(session);
        if writer.step().is_ok() && syncs {
            writer.sync().ok();
        }
    }

    pub fn read_events(&mut self, strategy: usize) -> Verdict {
        if self.now_ns < self.strategies[strategy].asleep_until_ns {
            return Ok(());
        }
        while !self.dice.percent(self.lag_percent / 5)
            && let Some(event) = self.process().router(strategy).poll()
        {
            note!(self, "s{strategy} <- {} #{} {:?}", event.session(), event.seq(), event.kind());
            let session = self.plan.sessions.iter().position(|it| it.name == event.session()).unwrap_or(0);
            self.strategies[strategy].see(session, &event, &mut self.tally)?;
            self.oracle.judge_answer(event.kind())?;
            self.arms.hear(strategy, session, &event)?;
            if let Some(audit) = &mut self.audit {
                audit.heard.push((strategy, event.kind().clone()));
            }
        }
        Ok(())
    }

    /// Takes what the exchange has to send, and judges the requests that it has accepted.
    pub fn hear_exchange(&mut self, mut before: Option<Before>) -> Verdict {
        self.route_output();
        self.publish();
        for request in self.exchange.take_requests() {
            // Fills whose orders were lost are counted net, so one strategy's can hide another's.
            let knows_whose = !self.tail_was_lost || self.strategies.len() == 1;
            self.oracle.judge(&self.exchange, &request, before.as_mut(), knows_whose)?;
            if before.is_some() {
                self.tally.note("checked", "cumulative limits");
            }
        }
        ensure!(self.exchange.violations().is_empty(), "against the manual: {}", self.exchange.violations()[0]);
        Ok(())
    }

    fn apply_remedies(&mut self) -> Verdict {
        while let Some(place) = self.remedies.iter().position(|(due_ns, _)| *due_ns <= self.now_ns) {
            match self.remedies.remove(place).1 {
                Remedy::Act(action) => self.act(action).unwrap_or(Ok(()))?,
                Remedy::FreeDisk(session) => self.host.journals[session].set_disk_full(false),
                Remedy::Resume(whose) => self.set_mode(whose, Mode::Active)?,
            }
        }
        Ok(())
    }

    pub fn later(&mut self, remedy: Remedy) {
        let due_ns = self.now_ns + self.while_ns();
        self.remedies.push((due_ns, remedy));
    }

    /// `None` if the exchange has nothing to do it to.
    pub fn act(&mut self, action: Action) -> Option<Verdict> {
        self.has_lost_messages |= matches!(action, Action::LoseMessages { .. });
        let takes_trades_back = matches!(action, Action::CancelTrade { .. } | Action::Reset { .. });
        if takes_trades_back {
            self.oracle.remember_trades(&self.exchange);
        }
        // Nothing else says which executions a reset has undone, so its announcement is never lost.
        if let Action::Reset { lose_tail: true, .. } = action {
            for session in self.exchange.session_ids() {
                self.exchange
                    .act(Action::LoseMessages { session, appl_id: SESSION_DATA, count: 0 }, self.now_ns)
                    .ok()?;
            }
        }
        self.exchange.act(action.clone(), self.now_ns).ok()?;
        note!(self, "exchange: {action:?}");
        if let Action::Reset { lose_tail: true, partition } = action {
            self.note_restored(partition);
        }
        Some(self.hear_exchange(None))
    }
}
