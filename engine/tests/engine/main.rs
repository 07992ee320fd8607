//! The engine through its public API, against the simulator and against a scripted gateway.

mod support;

mod failover;
#[cfg(feature = "simulation")]
mod fake_host;
mod kill_switch;
mod limits;
mod logon;
mod outages;
mod resets;
mod routing;
mod state_folder;
mod strategies;
mod unknown_results;
