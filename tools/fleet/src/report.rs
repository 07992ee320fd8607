//! What an agent says of its host.

use boltline::operator::Totals;
use boltline::{Mode, Qty};
use serde::{Deserialize, Serialize};

use crate::records::{Record, clip, clip_to};

const MAX_POSITIONS: usize = 4000;
const MAX_PROBLEMS: usize = 8;
const MAX_WORD_CHARS: usize = 48;

/// A report as it is stored, with what only the fleet's own code reads.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct HostRecord {
    /// Tells this agent from another that has been given the same name.
    pub identity: String,
    /// The serials of the switch and of the plan that the engine has been brought into line with.
    pub switch_serial: u64,
    pub plan_serial: u64,
    #[serde(flatten)]
    pub report: Report,
}

/// What an agent last said of its host. Its text has control characters escaped.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// Whether the engine is running and answers. If not, its figures are the last that this agent saw today, if any.
    pub running: bool,
    /// The engine's mode, or the one that it will start in. `None` if it does not answer.
    pub mode: Option<Mode>,
    /// Whether the agent set that mode, and so may lift it.
    pub mode_by_fleet: bool,
    /// The limit that halted the engine, if one did.
    pub cause: Option<String>,
    /// How many sessions the engine has.
    pub sessions: u32,
    /// How many of them take orders.
    pub sessions_ready: u32,
    /// How many orders, legs and sides of quotes are open or unanswered.
    pub open_orders: u64,
    /// The share that is in force.
    pub share: Totals,
    /// How much of each limit is used. `max_open_value` is the exposure.
    pub used: Totals,
    /// The engine's positions, and then those of its drop copy.
    pub positions: Vec<HostPosition>,
    /// How many more did not fit.
    pub positions_left_out: u64,
    /// How many events the server has taken since the agent started.
    pub published: u64,
    /// Whether the server has every event that the agent has found.
    pub caught_up: bool,
    /// What a person should look at.
    pub problems: Vec<String>,
}

/// One host's position in one instrument.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HostPosition {
    /// Such as `equity:500112`, or from a drop copy, `nse:SBIN:EQ`.
    pub instrument: String,
    /// Its symbol.
    pub symbol: String,
    /// Long is positive.
    pub qty: Qty,
}

impl Report {
    /// Whether a halt has still to clear the book.
    pub(crate) fn is_cancelling(&self) -> bool {
        self.running && self.mode == Some(Mode::Halted) && self.open_orders > 0
    }
}

impl Record for HostRecord {
    fn check(&mut self) -> Result<(), String> {
        let Report { positions, positions_left_out, problems, cause, .. } = &mut self.report;
        *positions_left_out = positions_left_out.saturating_add(positions.len().saturating_sub(MAX_POSITIONS) as u64);
        positions.truncate(MAX_POSITIONS);
        problems.truncate(MAX_PROBLEMS);
        problems.iter_mut().chain(cause).for_each(|text| *text = clip(&text));
        let names = positions.iter_mut().flat_map(|it| [&mut it.instrument, &mut it.symbol]);
        names.chain([&mut self.identity]).for_each(|word| *word = clip_to(&word, MAX_WORD_CHARS));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::records::{MAX_TEXT_CHARS, decode, encode};

    #[test]
    fn text_in_a_report_is_escaped_and_bounded() {
        let position = HostPosition { instrument: "\u{1b}[2J".into(), symbol: "s".repeat(60), qty: Qty::new(1) };
        let (problems, positions) = (vec!["\n".repeat(999); 20], vec![position; MAX_POSITIONS + 2]);
        let record = HostRecord { report: Report { problems, positions, ..Report::default() }, ..Default::default() };
        let HostRecord { report, .. } = decode("it", &encode(&record).unwrap()).unwrap();
        assert_eq!((report.problems.len(), report.problems[0].len()), (MAX_PROBLEMS, MAX_TEXT_CHARS));
        assert_eq!((report.positions_left_out, report.positions[0].symbol.len()), (2, MAX_WORD_CHARS));
        assert!(!report.problems[0].contains('\n') && !report.positions[0].instrument.contains('\u{1b}'));
    }
}
