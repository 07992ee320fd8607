//! The delta of one unit of each instrument, as the strategies last gave it.

use boltline_market::{Delta, OptionType};

use super::Member;
use crate::risk::Rules;

const ONE: i64 = Delta::ONE.raw();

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
    #[inline]
    pub(super) fn weight(&self, member: &Member, now_ns: u64) -> Weight {
        let (raw, given_ns) = self.rows[member.instrument as usize].given.weight();
        let until_ns = given_ns.saturating_add(member.delta_max_age_ns);
        match (member.option, raw) {
            (None, raw) => Weight { bounds: [raw.unwrap_or(ONE); 2], until_ns: u64::MAX },
            (Some(_), Some(raw)) if now_ns <= until_ns => Weight { bounds: [raw; 2], until_ns },
            (option, _) => Weight { bounds: possible(option), until_ns: u64::MAX },
        }
    }

    /// Any thread may call this. A weight that the instrument cannot have shows that the strategy's model has gone
    /// wrong, so the one before it is forgotten too, and the answer is false.
    pub fn set_delta(&self, instrument: u32, delta: Delta, now_ns: u64) -> bool {
        let Some(row) = self.rows.get(instrument as usize) else { return false };
        let is_possible = self.can_weigh(instrument, delta.raw());
        row.given.set_weight(is_possible.then_some(delta.raw()), now_ns);
        self.unrecorded.mark(instrument);
        self.revalue_in_groups(instrument);
        is_possible
    }

    #[inline]
    pub(in crate::risk) fn can_weigh(&self, instrument: u32, weight_raw: i64) -> bool {
        let listed = self.instruments.at(instrument);
        let [least, most] = possible(listed.option_type());
        listed.legs().is_empty() && (least..=most).contains(&weight_raw)
    }
}
