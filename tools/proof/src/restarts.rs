//! The ways in which a process ends, and the start of the next.

use boltline_journal::memory::Machine;

use crate::marks::Marks;
use crate::plan::MS;
use crate::trace::note;
use crate::world::World;
use crate::{Verdict, ensure};

impl World {
    pub fn start(&mut self) -> Verdict {
        self.now_ns += self.dice.within(1..=30) as u64 * MS;
        self.running = Some(self.host.start(self.now_ns).map_err(|error| format!("no start: {error}"))?);
        self.change_marks(|marks| *marks = Marks::default());
        for strategy in 0..self.strategies.len() {
            let resumes = self.dice.percent(50);
            self.strategies[strategy].restarted(self.now_ns, resumes);
            for session in (0..self.lines.len()).filter(|_| resumes) {
                let (id, seq) = (self.session_id(session), self.strategies[strategy].feeds[session].last_seq);
                self.process().router(strategy).read_from_seq(id, seq);
            }
        }
        Ok(())
    }

    /// The operator makes room on the disk before starting again.
    fn end_process(&mut self) {
        self.notice_dropped_records();
        self.running = None;
        (0..self.lines.len()).for_each(|session| self.sever(session));
        self.host.journals.iter().for_each(|journal| journal.set_disk_full(false));
    }

    /// Whether a journal of the running process has dropped records.
    pub fn notice_dropped_records(&mut self) -> bool {
        let has_dropped = (0..self.lines.len()).any(|session| self.process().has_dropped_records(session));
        if has_dropped {
            self.tally.note("journal", "records dropped");
            self.lose_tail();
        }
        has_dropped
    }

    fn lose_tail(&mut self) {
        self.tail_was_lost = true;
        self.strategies.iter_mut().for_each(|strategy| strategy.lose_tail());
    }

    pub fn crash(&mut self) -> Verdict {
        note!(self, "machine: kill -9");
        self.end_process();
        self.start()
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
        let is_whole = !self.notice_dropped_records();
        self.end_process();
        if is_whole {
            self.cut_last_step(session).map_err(|error| error.to_string())?;
        }
        self.start()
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
        self.lose_tail();
        for journal in &self.host.journals {
            journal.power_loss(self.dice.below(journal.unsynced_bytes() + 1));
        }
        self.start()
    }

    pub fn stop_and_start(&mut self) -> Verdict {
        note!(self, "operator: stop");
        self.process().stop();
        let deadline_ns = self.now_ns + 10_000 * MS;
        while !self.process().has_ended() {
            ensure!(self.now_ns < deadline_ns, "the engine does not stop");
            self.turn(10 * MS)?;
        }
        self.notice_dropped_records();
        self.host.journals.iter().for_each(|journal| journal.set_disk_full(false));
        self.running.take().map_or(Ok(()), |process| process.close()).map_err(|error| error.to_string())?;
        (0..self.lines.len()).for_each(|session| self.sever(session));
        self.start()
    }
}
