//! The mode of the firm or of one strategy, as every thread sees it.

use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use crate::event::Mode;
use crate::refusal::Refusal;
use crate::state::{Holds, stricter};
use crate::sync::lock;

#[derive(Default)]
pub(crate) struct Switch {
    /// A packed [`Reading`].
    word: AtomicU32,
    /// The strategies that are halting, and those that are reducing. A session's thread never takes this lock.
    holders: Mutex<(u64, u64)>,
    cause: Mutex<Option<Refusal>>,
}

/// A switch at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// See [`Holds::imposed`].
    pub imposed: Mode,
    /// The strictest mode that any strategy has set.
    pub held: Mode,
    /// Counts the halts, so that a halt is acted on even if a resume follows before anyone has looked.
    pub halts: u32,
}

impl Reading {
    /// The mode in force.
    pub fn mode(self) -> Mode {
        stricter(self.imposed, self.held)
    }

    fn unpack(word: u32) -> Self {
        let mode = |bits: u32| Mode::from_u8(bits as u8 & 0xf).unwrap_or(Mode::Halted);
        Self { imposed: mode(word), held: mode(word >> 4), halts: word >> 8 }
    }

    fn pack(self) -> u32 {
        self.imposed as u32 | (self.held as u32) << 4 | self.halts << 8
    }
}

impl Switch {
    pub fn read(&self) -> Reading {
        Reading::unpack(self.word.load(Acquire))
    }

    pub fn mode(&self) -> Mode {
        self.read().mode()
    }

    pub fn cause(&self) -> Option<Refusal> {
        self.cause.try_lock().ok().and_then(|cause| *cause)
    }

    fn set_cause(&self, cause: Option<Refusal>) {
        if let Ok(mut place) = self.cause.try_lock() {
            *place = cause;
        }
    }

    /// Who has set what, and the count of halts.
    pub fn holds(&self) -> (Holds, u32) {
        let holders = lock(&self.holders);
        let Reading { imposed, halts, .. } = self.read();
        (Holds { imposed, halting: holders.0, reducing: holders.1 }, halts)
    }

    /// Makes the mode that only an operator may lift at least as strict as `mode`. It never waits.
    pub fn impose(&self, mode: Mode, cause: Option<Refusal>) {
        self.set_cause(cause);
        self.tighten(mode, |it| Reading { imposed: stricter(it.imposed, mode), ..it });
    }

    /// Makes the mode that this strategy has set at least as strict as `mode`.
    pub fn hold(&self, strategy: u8, mode: Mode) {
        let mut holders = lock(&self.holders);
        let holds = Holds { imposed: Mode::Active, halting: holders.0, reducing: holders.1 };
        let holds = holds.tightened(Some(strategy), mode);
        *holders = (holds.halting, holds.reducing);
        self.tighten(mode, |it| Reading { held: holds.held(), ..it });
    }

    fn tighten(&self, mode: Mode, change: impl Fn(Reading) -> Reading) {
        let halts = u32::from(mode == Mode::Halted) << 8;
        self.word.update(AcqRel, Acquire, |word| change(Reading::unpack(word)).pack().wrapping_add(halts));
    }

    /// Changes what [`holds`](Self::holds) gave. Returns false, and does nothing, if anyone has tightened it since.
    pub fn replace(&self, (before, halts): (Holds, u32), after: Holds) -> bool {
        let mut holders = lock(&self.holders);
        let word = |holds: Holds| Reading { imposed: holds.imposed, held: holds.held(), halts }.pack();
        // The cause goes first, so that no session reports the new mode with the old cause.
        if after.imposed != before.imposed && self.read().pack() == word(before) {
            self.set_cause(None);
        }
        let is_replaced = self.word.compare_exchange(word(before), word(after), AcqRel, Acquire).is_ok();
        if is_replaced {
            *holders = (after.halting, after.reducing);
        }
        is_replaced
    }

    /// For a switch that no other thread is changing.
    pub fn reset(&self, holds: Holds) {
        self.replace(self.holds(), holds);
        self.tighten(holds.mode(), |it| it);
    }
}
