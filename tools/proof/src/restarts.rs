//! The ways in which a process ends, and the start of the next.

use boltline::{Mode, Order, Qty};
use boltline_journal::memory::Machine;

use crate::plan::{CLOSE_PAISE, MS, price};
use crate::trace::note;
use crate::world::{Remedy, World};
use crate::{Verdict, ensure};

/// What the machine has lost since the last run.
#[derive(Clone, Copy, PartialEq)]
enum Loss {
    Nothing,
    /// Records that were only in memory, if there were any.
    Perhaps,
    Records,
    /// The modes too, so only the exchange's history can show it.
    Folder,
}

impl World {
    pub fn start(&mut self) -> Verdict {
        self.start_after(Loss::Nothing)
    }

    fn start_after(&mut self, loss: Loss) -> Verdict {
        if loss != Loss::Nothing {
            (self.tail_was_lost, self.knows_its_risk) = (true, false);
            self.strategies.iter_mut().for_each(|strategy| strategy.lose_tail());
        }
        self.now_ns += self.dice.within(1..=30) as u64 * MS;
        self.running = Some(self.host.start(self.now_ns).map_err(|error| format!("no start: {error}"))?);
        self.rejoin_feed();
        // An audit expects the prices and deltas to have survived. Otherwise the latest may not have been journalled yet.
        if self.audit.is_none() {
            self.give_marks_again();
        }
        for strategy in 0..self.strategies.len() {
            let resumes = self.dice.percent(50);
            self.strategies[strategy].restarted(self.now_ns, resumes);
            for session in (0..self.lines.len()).filter(|_| resumes) {
                let (id, seq) = (self.session_id(session), self.strategies[strategy].feeds[session].last_seq);
                self.process().router(strategy).read_from_seq(id, seq);
            }
        }
        ensure!(loss != Loss::Records || self.is_halted(), "the engine has started active, though records are lost");
        self.notice_halts();
        if loss == Loss::Folder || loss != Loss::Nothing && self.dice.percent(50) {
            self.wait_and_resume(loss)
        } else {
            Ok(())
        }
    }

    fn is_halted(&mut self) -> bool {
        self.process().control().mode() == Mode::Halted
    }

    /// A careful operator resumes only when the engine has recovered. The limits must hold from then on.
    fn wait_and_resume(&mut self, loss: Loss) -> Verdict {
        note!(self, "operator: waits for the recovery");
        self.is_operator_waiting = true;
        self.remedies.retain(|(_, remedy)| !matches!(remedy, Remedy::Resume(None)));
        let lag_percent = self.lag_percent;
        self.calm()?;
        self.settle(|_| Ok(()))?;
        let is_known = loss == Loss::Folder && self.exchange.trades().len() > 0;
        ensure!(
            !is_known || self.is_halted(),
            "the engine is active, though the day's trades were not in its journals"
        );
        (self.lag_percent, self.is_operator_waiting, self.knows_its_risk) = (lag_percent, false, true);
        self.tally.note("checked", "limits after a loss");
        self.set_mode(None, Mode::Active)
    }

    /// The operator sometimes makes room on the disk before starting again.
    fn end_process(&mut self) -> Loss {
        let may_lose = (0..self.lines.len()).any(|session| self.process().may_lose_records(session));
        self.running = None;
        self.arms.end_run(self.now_ns);
        (0..self.lines.len()).for_each(|session| self.sever(session));
        if self.dice.percent(70) {
            self.free_the_disks();
        }
        if may_lose { Loss::Perhaps } else { Loss::Nothing }
    }

    fn free_the_disks(&self) {
        self.host.journals.iter().for_each(|journal| journal.set_disk_full(false));
    }

    pub fn crash(&mut self) -> Verdict {
        note!(self, "machine: kill -9");
        let loss = self.end_process();
        self.start_after(loss)
    }

    /// The next run has one more profile ahead of the strategies', another AlgoID and room for more orders.
    pub fn edit_the_configuration(&mut self) -> Verdict {
        note!(self, "operator: edits the configuration");
        self.plan.edition += 1;
        self.host.config = self.plan.config(self.oracle.limits());
        self.crash()
    }

    pub fn lose_a_journal(&mut self) -> Verdict {
        note!(self, "machine: a journal is gone");
        self.end_process();
        self.free_the_disks();
        let session = self.dice.below(self.lines.len());
        self.host.journals[session].remove_file();
        self.strategies.iter_mut().for_each(|strategy| strategy.lose_journal(session));
        self.start_after(Loss::Records)
    }

    /// Nothing can tell of an order whose acceptance is lost from the exchange's history too.
    pub fn lose_the_folder(&mut self) -> Option<Verdict> {
        (!self.has_lost_messages).then_some(())?;
        note!(self, "machine: the state folder is gone");
        self.end_process();
        self.free_the_disks();
        self.host.lose_folder();
        let mut limits = self.oracle.limits().clone();
        limits.modes.fill(Mode::Active);
        self.oracle.eras.push(limits);
        self.strategies.iter_mut().for_each(|strategy| strategy.lose_folder());
        Some(self.start_after(Loss::Folder))
    }

    /// A run starts on tomorrow's journals, while the exchange is on today. No order of its may reach the book.
    pub fn start_a_day_early(&mut self) -> Verdict {
        note!(self, "machine: starts on the wrong day");
        let loss = self.end_process();
        let todays = std::mem::replace(&mut self.host.journals, self.lines.iter().map(|_| Machine::new()).collect());
        let config = std::mem::replace(&mut self.host.config, self.plan.config_a_day_ahead(self.oracle.limits()));
        self.running = Some(self.host.start(self.now_ns).map_err(|error| format!("no start: {error}"))?);
        self.rejoin_feed();
        let remedies = std::mem::take(&mut self.remedies);
        self.strategies.iter_mut().for_each(|strategy| strategy.asleep_until_ns = u64::MAX);
        for id in 1..=20 {
            let listing = self.dice.pick(&self.plan.listings);
            let unasked = Order::buy(id, listing.id, Qty::new(listing.lot), price(CLOSE_PAISE));
            self.process().router(0).place(unasked).ok();
            self.turn(10 * MS)?;
        }
        self.end_process();
        self.strategies.iter_mut().for_each(|strategy| strategy.asleep_until_ns = 0);
        (self.host.journals, self.host.config) = (todays, config);
        self.remedies.extend(remedies);
        self.start_after(loss)
    }

    /// A session dies after journalling only some of a step's records, and before it has sent any of that step's bytes.
    pub fn crash_within_a_step(&mut self) -> Verdict {
        let session = self.dice.below(self.lines.len());
        self.carry(session)?;
        // The step has a time of its own, by which its records are known.
        self.now_ns += 25 * MS;
        let sent = self.lines[session].socket.outbound.len();
        self.step(session);
        self.lines[session].socket.outbound.truncate(sent);
        note!(self, "machine: kill -9 within a step of {}", self.plan.sessions[session].name);
        let loss = self.end_process();
        if loss == Loss::Nothing {
            self.free_the_disks();
            self.cut_last_step(session).map_err(|error| error.to_string())?;
        }
        self.start_after(loss)
    }

    /// Puts in the journal's place one that a process left when it was killed some records earlier.
    fn cut_last_step(&mut self, session: usize) -> Result<(), boltline_journal::Error> {
        let mut records = Vec::new();
        let old = self.host.journals[session].open(self.host.staging_bytes, |record| {
            records.push((record.kind, record.strategy, record.time_ns, record.payload.to_vec()));
        })?;
        let in_step = records.iter().rev().take_while(|(.., time_ns, _)| *time_ns == self.now_ns).count();
        if in_step > 0 {
            records.truncate(records.len() - 1 - self.dice.below(in_step));
            self.tally.note("journal", "records cut from a step");
        }
        self.host.journals[session] = Machine::new();
        let mut new = self.host.journals[session].open(64 << 10, |_| {})?;
        for (kind, strategy, time_ns, payload) in records {
            new.appender.append(kind, strategy, time_ns, [&payload]);
            new.writer.step()?;
        }
        old.delivered.into_iter().flatten().enumerate().for_each(|(strategy, seq)| new.cursors.set(strategy, seq));
        Ok(())
    }

    pub fn lose_power(&mut self) -> Verdict {
        note!(self, "machine: the power fails");
        self.end_process();
        for journal in &self.host.journals {
            journal.power_loss(self.dice.below(journal.unsynced_bytes() + 1));
        }
        self.start_after(Loss::Records)
    }

    pub fn stop_and_start(&mut self) -> Verdict {
        note!(self, "operator: stop");
        self.process().stop();
        let deadline_ns = self.now_ns + 10_000 * MS;
        while !self.process().has_ended() {
            ensure!(self.now_ns < deadline_ns, "the engine does not stop");
            self.turn(10 * MS)?;
        }
        self.free_the_disks();
        self.arms.end_run(self.now_ns);
        self.running.take().map_or(Ok(()), |process| process.close()).map_err(|error| error.to_string())?;
        (0..self.lines.len()).for_each(|session| self.sever(session));
        self.start()
    }
}
