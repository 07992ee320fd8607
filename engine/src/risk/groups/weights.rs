//! The delta of one unit of each instrument, as the strategies last gave it.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use boltline_market::{Delta, OptionType};

use super::Member;
use crate::risk::Rules;
use crate::risk::references::{Cells, UNSET};

const ONE: i64 = Delta::ONE.raw();

pub(in crate::risk) struct Weights {
    raw: Cells,
    given_ns: Cells,
}

impl Weights {
    pub fn new(instruments: usize, previous: Option<&Self>) -> Self {
        Self {
            raw: Cells::new(instruments, previous.map(|weights| &weights.raw)),
            given_ns: Cells::new(instruments, previous.map(|weights| &weights.given_ns)),
        }
    }

    #[inline]
    pub(super) fn of(&self, member: &Member, now_ns: u64) -> Weight {
        // The time is read first and written last, so an old weight is never taken for a fresh one.
        let given_ns = self.given_ns.cell(member.instrument).map_or(0, |cell| cell.load(Acquire));
        let raw = self.raw.cell(member.instrument).map_or(UNSET, |cell| cell.load(Relaxed));
        let until_ns = (given_ns.max(0) as u64).saturating_add(member.delta_max_age_ns);
        match member.option {
            None => Weight { bounds: [if raw == UNSET { ONE } else { raw }; 2], until_ns: u64::MAX },
            Some(_) if raw == UNSET || until_ns < now_ns => {
                Weight { bounds: possible(member.option), until_ns: u64::MAX }
            }
            Some(_) => Weight { bounds: [raw; 2], until_ns },
        }
    }
}

/// What is known of a member's weight.
pub(super) struct Weight {
    /// The least and the most that it may be. They never have opposite signs.
    pub bounds: [i64; 2],
    /// The last instant at which that holds.
    pub until_ns: u64,
}

fn possible(option: Option<OptionType>) -> [i64; 2] {
    match option {
        Some(OptionType::Call) => [0, ONE],
        Some(_) => [-ONE, 0],
        None => [0, 2 * ONE],
    }
}

impl Rules {
    /// Any thread may call this. A weight that the instrument cannot have shows that the strategy's model has gone
    /// wrong, so the one before it is forgotten too, and the answer is false.
    pub fn set_delta(&self, instrument: u32, delta: Delta, now_ns: u64) -> bool {
        let (listed, Weights { raw, given_ns }) = (self.instruments.at(instrument), &self.weights);
        let Some((raw, given_ns)) = raw.cell(instrument).zip(given_ns.cell(instrument)) else { return false };
        let [least, most] = possible(listed.option_type());
        let is_possible = listed.legs().is_empty() && (least..=most).contains(&delta.raw());
        raw.store(if is_possible { delta.raw() } else { UNSET }, Relaxed);
        given_ns.store(now_ns.try_into().unwrap_or(i64::MAX), Release);
        self.renew_in_groups(instrument);
        is_possible
    }
}
