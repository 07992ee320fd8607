//! Every row, with its goal and its ceiling.

pub mod attached;
pub mod book;
pub mod c_call;
pub mod desk_counts;
pub mod instructions;
pub mod memory;
mod quickfix;
pub mod restart;
mod rings;
mod round_trip;
mod tick_to_trade;
mod to_send;

use crate::card::Goal::{AtLeast, AtMost};
use crate::card::{Figure, Goal, Row};
use crate::{Options, Result};

// The ceilings that `--guard` enforces. Lower one whenever its count comes down.
const DESK_NEW_INSTRUCTIONS: f64 = 1650.0;
const DESK_REPLACE_INSTRUCTIONS: f64 = 1630.0;
const DESK_CANCEL_INSTRUCTIONS: f64 = 495.0;
const DESK_QUOTE_INSTRUCTIONS_PER_SIDE: f64 = 860.0;
const DESK_FILL_TO_HEDGE_INSTRUCTIONS: f64 = 9500.0;
const DESK_PROTECTION_INSTRUCTIONS: f64 = 6000.0;
const DESK_GROWTH: f64 = 1.05;
const INSTRUCTIONS_PER_ORDER: f64 = 710.0;
/// These two include timers, of which more fall due on a busy machine.
const INSTRUCTIONS_PER_ACK: f64 = 370.0;
const INSTRUCTIONS_IN_ALL: f64 = 2450.0;
const C_CALL_INSTRUCTIONS: f64 = 21.0;
const C_STRUCT_CALL_INSTRUCTIONS: f64 = 50.0;
const C_POLL_INSTRUCTIONS: f64 = 235.0;
const FEED_INSTRUCTIONS_PER_MESSAGE: f64 = 405.0;
const FEED_INSTRUCTIONS_PER_COPY: f64 = 150.0;
const SYSTEM_CALLS_PER_ORDER: f64 = 2.0;
const ALLOCATIONS: f64 = 0.0;
/// Without `lock_memory` the kernel can cause stray faults. A table left untouched would cause hundreds.
const PAGE_FAULTS: f64 = 128.0;

/// Rows that one measurement gives together.
pub struct Group {
    pub rows: &'static [Row],
    pub measure: fn(&Options) -> Result<Vec<Figure>>,
}

const fn goal(key: &'static str, goal: Goal) -> Row {
    Row { key, goal, ceiling: None }
}

const fn extra(key: &'static str) -> Row {
    goal(key, Goal::None)
}

const fn count(key: &'static str, goal: Goal, ceiling: f64) -> Row {
    Row { key, goal, ceiling: Some(ceiling) }
}

/// The rows that write the most to the disk come last, so that its write-back disturbs no time.
pub const GROUPS: &[Group] = &[
    Group { rows: &[goal("desk_round_trip_p50_vs_echo", AtMost(1.05))], measure: round_trip::desk_against_echo },
    Group {
        rows: &[goal("tick_to_trade_vs_floor", AtMost(1.1)), extra("armed_tick_to_trade_vs_floor")],
        measure: tick_to_trade::against_relay,
    },
    Group { rows: &[goal("book_vs_hftbacktest", AtLeast(2.0))], measure: book::against_hftbacktest },
    Group { rows: &[goal("desk_speedup_vs_quickfix", AtLeast(20.0))], measure: quickfix::speedup },
    Group {
        rows: &[goal("ring_mode_vs_inline_and_hop", AtMost(1.5)), extra("ring_mode_without_io_uring")],
        measure: to_send::ring_mode,
    },
    Group { rows: &[goal("after_1s_vs_1ms", AtMost(1.5))], measure: to_send::after_quiet },
    Group {
        rows: &[goal("round_trip_p50_vs_echo", AtMost(1.03)), goal("round_trip_p99_vs_echo", AtMost(1.1))],
        measure: round_trip::against_echo,
    },
    Group { rows: &[goal("burst_rate_vs_socket", AtLeast(0.9))], measure: round_trip::bursts },
    Group { rows: &[extra("attached_to_send_ns"), extra("attached_vs_ring_mode")], measure: attached::to_send },
    Group { rows: &[goal("ring_round_trip_vs_floor", AtMost(1.2))], measure: rings::round_trip },
    Group { rows: &[goal("ring_throughput_vs_rtrb", AtLeast(1.5))], measure: rings::throughput },
    Group {
        rows: &[
            count("desk_new_instructions", AtMost(600.0), DESK_NEW_INSTRUCTIONS),
            count("desk_replace_instructions", AtMost(600.0), DESK_REPLACE_INSTRUCTIONS),
            count("desk_cancel_instructions", AtMost(250.0), DESK_CANCEL_INSTRUCTIONS),
            count("desk_quote_instructions_per_side", AtMost(200.0), DESK_QUOTE_INSTRUCTIONS_PER_SIDE),
            count("desk_fill_to_hedge_instructions", AtMost(1800.0), DESK_FILL_TO_HEDGE_INSTRUCTIONS),
            count("desk_protection_instructions", AtMost(5000.0), DESK_PROTECTION_INSTRUCTIONS),
            count("desk_growth", AtMost(1.05), DESK_GROWTH),
        ],
        measure: desk_counts::count,
    },
    Group {
        rows: &[
            count("instructions_per_order", AtMost(350.0), INSTRUCTIONS_PER_ORDER),
            count("instructions_per_ack", AtMost(350.0), INSTRUCTIONS_PER_ACK),
            count("instructions_in_all", Goal::None, INSTRUCTIONS_IN_ALL),
        ],
        measure: instructions::count,
    },
    Group {
        rows: &[
            count("c_call_instructions", AtMost(19.0), C_CALL_INSTRUCTIONS),
            count("c_struct_call_instructions", Goal::None, C_STRUCT_CALL_INSTRUCTIONS),
            count("c_poll_instructions", Goal::None, C_POLL_INSTRUCTIONS),
        ],
        measure: c_call::count,
    },
    Group {
        rows: &[
            count("feed_instructions_per_message", AtMost(200.0), FEED_INSTRUCTIONS_PER_MESSAGE),
            count("feed_instructions_per_copy", Goal::None, FEED_INSTRUCTIONS_PER_COPY),
        ],
        measure: book::count,
    },
    Group {
        rows: &[count("system_calls_per_order", Goal::None, SYSTEM_CALLS_PER_ORDER)],
        measure: instructions::count_system_calls,
    },
    Group {
        rows: &[count("allocations", AtMost(0.0), ALLOCATIONS), count("page_faults", AtMost(0.0), PAGE_FAULTS)],
        measure: memory::after_ready,
    },
    Group { rows: &[goal("resident_mib", AtMost(64.0))], measure: memory::resident },
    Group { rows: &[goal("restart_growth", AtMost(2.0))], measure: restart::growth },
];
