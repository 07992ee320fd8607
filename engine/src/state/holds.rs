//! Who has set the mode of the firm, or of one strategy.

use crate::event::Mode;

/// Each party's mode for one scope. The strictest binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Holds {
    /// What an operator, the fleet, the host program or a limit has set. No strategy can lift it.
    pub imposed: Mode,
    /// A bit for each strategy that has halted the scope.
    pub halting: u64,
    /// A bit for each strategy that has made the scope reduce-only.
    pub reducing: u64,
}

impl Holds {
    pub fn imposed(mode: Mode) -> Self {
        Self { imposed: mode, halting: 0, reducing: 0 }
    }

    /// The mode in force.
    pub fn mode(self) -> Mode {
        stricter(self.imposed, self.held())
    }

    /// The strictest mode that any strategy has set.
    pub fn held(self) -> Mode {
        self.held_among(u64::MAX)
    }

    pub fn held_by(self, strategy: u8) -> Mode {
        self.held_among(1 << strategy)
    }

    fn held_among(self, strategies: u64) -> Mode {
        match (self.halting & strategies, self.reducing & strategies) {
            (0, 0) => Mode::Active,
            (0, _) => Mode::ReduceOnly,
            _ => Mode::Halted,
        }
    }

    /// After this strategy has set `mode` in place of whatever it had set before.
    pub fn with(self, strategy: u8, mode: Mode) -> Self {
        let put = |set: u64, its: Mode| set & !(1 << strategy) | u64::from(mode == its) << strategy;
        Self { halting: put(self.halting, Mode::Halted), reducing: put(self.reducing, Mode::ReduceOnly), ..self }
    }

    /// After an operator has set `mode`, which lifts every stricter one.
    pub fn overruled(self, mode: Mode) -> Self {
        match mode {
            Mode::Active => Self::imposed(mode),
            Mode::ReduceOnly => Self { imposed: mode, halting: 0, ..self },
            Mode::Halted => Self { imposed: mode, ..self },
        }
    }

    /// After a strategy, or else an operator, has made its own mode at least as strict as `mode`.
    pub fn tightened(self, by: Option<u8>, mode: Mode) -> Self {
        match by {
            Some(strategy) => self.with(strategy, stricter(self.held_by(strategy), mode)),
            None => Self { imposed: stricter(self.imposed, mode), ..self },
        }
    }
}

pub(crate) fn stricter(one: Mode, other: Mode) -> Mode {
    std::cmp::max_by_key(one, other, |mode| *mode as u8)
}
