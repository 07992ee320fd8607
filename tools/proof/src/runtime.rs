//! Gives the engine its turns: a session's step, and in inline mode its part in the strategy's own calls.
//!
//! 70% of seeds use rings, and 30% run one strategy inline. In both, the socket sometimes takes only part of a request.
//! The inline calls come from `engine/src/simulation/inline.rs`, which is a copy of the sequence that an inline router
//! and its drivers make.

use boltline::simulation::{Process, Socket};

use crate::world::World;

impl World {
    /// An inline request is carried out before its call returns, and written too unless it is part of a batch.
    pub fn finish_call(&mut self, is_batch: bool) {
        if self.plan.is_inline {
            for session in 0..self.lines.len() {
                self.with_socket(session, |process, now_ns, socket| {
                    process.finish_call(session, now_ns, socket, is_batch)
                });
            }
        }
    }

    pub fn end_batch(&mut self) {
        self.tally.note("runtime", "inline batch");
        for session in 0..self.lines.len() {
            self.with_socket(session, |process, _, socket| process.release(session, socket));
        }
    }

    pub fn step(&mut self, session: usize) {
        self.arms.steps.extend(self.plan.arms_orders.then_some((self.now_ns, session)));
        self.was_busy |= self.with_socket(session, |process, now_ns, socket| process.step(session, now_ns, socket));
    }

    /// Lends the engine a session's socket, which now and then reads and writes only a little.
    fn with_socket<T>(&mut self, session: usize, run: impl FnOnce(&mut Process, u64, &mut Socket) -> T) -> T {
        self.age_deltas();
        let (line, is_awkward) = (&mut self.lines[session], self.dice.percent(self.lag_percent / 4));
        let [read, write] = [(); 2].map(|()| if is_awkward { 1 + self.dice.below(200) } else { usize::MAX });
        (line.socket.read_limit, line.socket.write_limit) = (read, if line.is_closing { 0 } else { write });
        let (process, waiting) = (self.running.as_mut().expect("the engine is running"), line.socket.outbound.len());
        line.socket.writes_at_once = self.dice.percent(60);
        let outcome = run(process, self.now_ns, &mut line.socket);
        let kind = if self.plan.is_inline { "inline write" } else { "ring write" };
        for (count, name) in
            std::mem::take(&mut line.socket.offers_taken).into_iter().zip(["at once", "partly at once"])
        {
            (0..count).for_each(|_| self.tally.note(kind, name));
        }
        if waiting < write && line.socket.outbound.len() == write {
            self.tally.note("network", "partial write");
        }
        outcome
    }
}
