//! Captures, hex dumps, the journal's pcap and the dissector. `.ci/checks/captures` runs the tests that need tools.

mod day;
mod dumps;
mod eobi;
pub mod forge;
mod lengths;
mod other_programs;
mod streams;

use boltline_wire::msg::NewOrderSingleShort;
use boltline_wire::{Message, write};
use serde_json::json;

use crate::support::{Ended, boltline};

const ORDER_BYTES: usize = size_of::<NewOrderSingleShort>();

fn encoded(message: &impl Message) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, message).finish();
    bytes
}

/// Orders laid end to end, each with one of these numbers as its MsgSeqNum.
fn orders(numbers: impl IntoIterator<Item = u32>) -> Vec<u8> {
    let blank = NewOrderSingleShort { price: 106_605_000_000.into(), ..NewOrderSingleShort::EMPTY };
    numbers.into_iter().flat_map(|it| encoded(&NewOrderSingleShort { msg_seq_num: it.into(), ..blank })).collect()
}

fn decode_with(options: &[&str], file: impl AsRef<[u8]>) -> Ended {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file"), file).unwrap();
    boltline(folder.path(), &[&["decode", "file"], options].concat(), "")
}

fn decode(file: impl AsRef<[u8]>) -> Ended {
    decode_with(&["--json"], file)
}

/// The MsgSeqNum of each message that was printed.
fn numbers(ended: &Ended) -> Vec<u32> {
    ended.events(json!({})).iter().filter_map(|message| Some(message["MsgSeqNum"].as_u64()? as u32)).collect()
}

/// The same numbers on every run.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }
}
