//! For tests: bytes put at the offsets of the specification's tables, with no help from `wire`.

use md5::{Digest, Md5};

use crate::wire::Received;

/// 2026-08-11 09:15:00 in India, in seconds since 1980.
pub const OPEN: u32 = 1_470_906_900;

/// So many zeros, with each part at its offset.
pub fn laid_out(len: usize, parts: &[(usize, &[u8])]) -> Vec<u8> {
    changed(vec![0; len], parts)
}

pub fn changed(mut bytes: Vec<u8>, parts: &[(usize, &[u8])]) -> Vec<u8> {
    for (offset, part) in parts {
        bytes[*offset..][..part.len()].copy_from_slice(part);
    }
    bytes
}

/// Table 2.2 for user 10001, and zeros after it.
pub fn header(code: i16, len: usize, alpha: &[u8; 2]) -> Vec<u8> {
    laid_out(len, &[(0, &code.to_be_bytes()), (6, alpha), (8, &[0, 0, 0x27, 0x11]), (38, &(len as u16).to_be_bytes())])
}

pub fn packet(sequence: u32, message: &[u8]) -> Vec<u8> {
    [&(22 + message.len() as u16).to_be_bytes()[..], &sequence.to_be_bytes(), &Md5::digest(message), message].concat()
}

pub fn packets(messages: &[Vec<u8>]) -> Vec<u8> {
    (1..).zip(messages).flat_map(|(sequence, message)| packet(sequence, message)).collect()
}

pub fn sign_on(password: &[u8; 8]) -> Vec<u8> {
    changed(header(2300, 276, b"  "), &[(40, &[0, 0, 0x27, 0x11]), (52, password), (106, b"90001")])
}

pub fn signed_on(streams: u8) -> Vec<u8> {
    changed(sign_on(b"        "), &[(0, &2301_i16.to_be_bytes()), (6, &[streams, 0])])
}

pub fn download(stream: u8, after: u64) -> Vec<u8> {
    changed(header(8000, 48, &[stream, 0]), &[(40, &after.to_be_bytes())])
}

pub fn error(code: i16, error: i16, text: &str) -> Vec<u8> {
    changed(header(code, 180, b"  "), &[(12, &error.to_be_bytes()), (52, format!("{text:128}").as_bytes())])
}

/// Table 5.2, with another value in each field.
pub fn trade(code: i16, stream: u8, stamp: u64, number: i32) -> Vec<u8> {
    let parts: &[(usize, &[u8])] = &[
        (2, &(OPEN + 1).to_be_bytes()),
        (14, &(u64::from(OPEN) * 1_000_000_000 + 123_456_789).to_be_bytes()),
        (22, &stamp.to_be_bytes()),
        (37, &[stream]),
        (40, &1_100_000_000_000_007_f64.to_be_bytes()),
        (48, b"90001"),
        (54, &4321_i32.to_be_bytes()),
        (58, b"C0001     "),
        (68, &[0, 1]),
        (70, &500_i32.to_be_bytes()),
        (74, &100_i32.to_be_bytes()),
        (78, &460_i32.to_be_bytes()),
        (82, &60_i32.to_be_bytes()),
        (86, &106_700_i32.to_be_bytes()),
        (90, &[0b0001_0000, 0b0100_0000]),
        (92, &3_i32.to_be_bytes()),
        (96, &number.to_be_bytes()),
        (100, &10_i32.to_be_bytes()),
        (104, &106_605_i32.to_be_bytes()),
        (108, &40_i32.to_be_bytes()),
        (112, b"B "),
        (114, &OPEN.to_be_bytes()),
        (118, &1_200_000_000_000_009_f64.to_be_bytes()),
        (126, b"80002"),
        (131, b"ELM&OAK   EQ"),
        (144, &[0, 11]),
        (146, &25_i32.to_be_bytes()),
        (150, &[0, 2]),
        (152, b"ABCDE1234F"),
        (162, &77_i32.to_be_bytes()),
        (168, &1_470_906_900_000_000_321_i64.to_be_bytes()),
        (176, &400_001_100_010_110_f64.to_be_bytes()),
    ];
    changed(header(code, 228, b"EL"), parts)
}

pub fn received(message: &[u8]) -> Received {
    Received::new(message).unwrap()
}

pub fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(2222);
    proptest::test_runner::Config { cases: 128, rng_seed, failure_persistence: None, ..Default::default() }
}
