//! The engine through its public API, against the simulator and against a scripted gateway.

mod support;

mod armed;
mod attached;
mod broadcasts;
#[cfg(feature = "internal")]
mod checkpoints;
#[cfg(feature = "internal")]
mod clients;
#[cfg(feature = "internal")]
mod day;
mod declared;
mod documented_keys;
mod doubts;
mod executions;
#[cfg(feature = "internal")]
mod exits;
mod failover;
#[cfg(feature = "internal")]
mod fake_host;
mod fill_protection;
mod framing;
mod gap_fills;
mod groups;
#[cfg(feature = "internal")]
mod hedges;
mod io_uring;
mod journal;
mod kill_switch;
mod layers;
mod legs;
mod limits;
mod logon;
mod market_data;
#[cfg(feature = "internal")]
mod marking;
mod mass_cancellation;
mod mixture;
mod money;
mod operator;
mod order_types;
mod orders;
mod outages;
mod pre_trade;
mod quotes;
mod races;
#[cfg(feature = "internal")]
mod regressions;
mod rehearsals;
mod resets;
#[cfg(feature = "internal")]
mod restarts;
mod routing;
mod services;
mod state_folder;
mod status_table;
mod strategies;
mod templates;
mod throttle;
mod unknown_results;
#[cfg(feature = "internal")]
mod volume;
