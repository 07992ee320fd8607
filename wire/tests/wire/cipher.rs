//! The keystream, against values from OpenSSL's AES-256-GCM.

use std::array;

use aes::Aes256;
use aes::cipher::{KeyIvInit, StreamCipher};
use boltline_wire::cipher::Keystream;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{hex, seeded};

fn key() -> [u8; 32] {
    array::from_fn(|index| index as u8)
}

fn keystream() -> Keystream {
    Keystream::new(&key(), &array::from_fn(|index| 0xa0 + index as u8))
}

#[test]
fn the_keystream_is_that_of_gcm_with_a_16_byte_iv() {
    let mut bytes = [0; 296];
    keystream().apply(&mut bytes);
    assert_eq!(bytes[..32], hex("2aa323bc18cdcd76c39e1fb1ed148d90 824543797e3451acfd126ab619352687"));
    assert_eq!(bytes[264..], hex("60ff5e092dc1cdfab7aa2855f8ef6cbd 565d8ea15f07ef0b4a75908dd7e8f57b"));
}

#[test]
fn a_refill_is_wanted_for_each_kibibyte_used() {
    let mut stream = keystream();
    stream.apply(&mut [0; 1023]);
    assert!(!stream.wants_refill());
    stream.apply(&mut [0; 1]);
    assert!(stream.wants_refill());
    stream.apply(&mut [0; 1024]);
    stream.refill();
    assert!(stream.wants_refill());
    stream.refill();
    assert!(!stream.wants_refill());
}

#[test]
fn debug_shows_nothing_of_the_keystream() {
    assert_eq!(format!("{:?}", keystream()), "Keystream { .. }");
}

fn lengths() -> impl Strategy<Value = usize> {
    prop_oneof![6 => 0..200_usize, 3 => (0..5_usize).prop_map(|pieces| pieces * 1024), 1 => 0..20_000_usize]
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn splits_and_refills_neither_skip_nor_repeat_a_byte(steps in vec((lengths(), 0..4), 20..40)) {
        let mut stream = keystream();
        let mut bytes = Vec::new();
        for (len, refills) in steps {
            let start = bytes.len();
            bytes.resize(start + len, 0x5a);
            stream.apply(&mut bytes[start..]);
            (0..refills).for_each(|_| stream.refill());
        }

        let j0_plus_1 = hex("454c53afac226a47bffc18e67d150ec1");
        ctr::Ctr32BE::<Aes256>::new_from_slices(&key(), &j0_plus_1).unwrap().apply_keystream(&mut bytes);
        prop_assert_eq!(bytes.iter().position(|&byte| byte != 0x5a), None);
    }
}
