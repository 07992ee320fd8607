//! A quick range of seeds. `examples/seeds.rs` runs thousands.

use boltline_proof::{prove, trace};

#[test]
fn the_engine_agrees_with_the_exchange_whatever_goes_wrong() {
    let tally = prove(0..100).unwrap_or_else(|failure| panic!("{}", trace(failure.seed)));
    let mut missing = tally.missing();
    missing.retain(|what| what.starts_with("request") || what.starts_with("fault"));
    assert_eq!(missing, [""; 0]);
}

#[test]
fn a_seed_gives_the_same_run_every_time() {
    (0..12).for_each(|seed| assert!(trace(seed) == trace(seed), "seed {seed} gave two runs"));
    assert_ne!(trace(7), trace(8));
}
