//! Runs Boltline and hftbacktest's L3 FIFO queue model on the same made-up messages.
//!
//! `fills` fails on any difference that it cannot explain. `speed [EVENTS]` gives messages a second of processor time.

mod day;
mod fills;
#[expect(dead_code, reason = "only the desk's limits are wanted")]
#[path = "../../../../scorecard/limits.rs"]
mod limits;
mod setup;
mod speed;

/// What the scorecard's limits name.
mod chain {
    pub const UNDERLYING: &str = "GROVE";
    pub const RESTRICTED: u64 = 990_002;
}

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result {
    let args = Vec::from_iter(std::env::args().skip(1));
    match Vec::from_iter(args.iter().map(String::as_str))[..] {
        ["fills"] => fills::compare(),
        ["speed"] => speed::compare(2_000_000),
        ["speed", events] => speed::compare(events.parse()?),
        _ => Err("say `fills`, or `speed [EVENTS]`".into()),
    }
}
