//! Every row, with its goal and its ceiling.

pub mod instructions;

use crate::card::Goal::AtMost;
use crate::card::{Figure, Goal, Row};
use crate::{Options, Result};

/// Rows that one measurement gives together.
pub struct Group {
    pub rows: &'static [Row],
    pub measure: fn(&Options) -> Result<Vec<Figure>>,
}

const fn count(key: &'static str, goal: Goal, ceiling: f64) -> Row {
    Row { key, goal, ceiling: Some(ceiling) }
}

pub const GROUPS: &[Group] = &[
    Group {
        rows: &[
            count("instructions_per_order", AtMost(300.0), 1000.0),
            count("instructions_per_ack", AtMost(300.0), 1000.0),
            count("instructions_in_all", AtMost(1000.0), 3000.0),
        ],
        measure: instructions::count,
    },
    Group { rows: &[count("system_calls_per_order", Goal::None, 2.0)], measure: instructions::count_system_calls },
];
