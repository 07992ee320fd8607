//! The rings' behaviour and, under `--cfg loom`, their memory ordering.

#[cfg(not(loom))]
mod bytes;
#[cfg(loom)]
mod ordering;
#[cfg(not(loom))]
mod shared;
#[cfg(not(loom))]
mod slots;

#[cfg(not(loom))]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
