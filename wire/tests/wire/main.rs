//! Tests of the wire crate through its public API.

mod arbitrary_bytes;
mod by_hand;
mod cipher;
mod descriptions;
mod reading;
mod rendering;
mod secrets;
mod writing;

use boltline_wire::{Interface, Layout, Message, layouts, write};
use proptest::test_runner::{Config, RngSeed};

/// The same `cases` inputs on every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1875), failure_persistence: None, ..Config::default() }
}

fn every_layout() -> impl Iterator<Item = (Interface, &'static Layout)> {
    Interface::ALL.into_iter().flat_map(|interface| layouts(interface).map(move |layout| (interface, layout)))
}

/// A message with no entries and no text.
fn encoded<M: Message>(fixed: &M) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, fixed).finish();
    bytes
}

/// Bytes from hexadecimal digits. White space is ignored.
fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<u8> = text.split_whitespace().flat_map(str::bytes).collect();
    digits.chunks(2).map(|pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap()).collect()
}
