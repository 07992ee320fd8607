//! `decode` on messages whose length does not fit their layout and counters.

use boltline_wire::msg::SessionLogoutNotification;
use boltline_wire::write;

use super::dumps::lines;
use super::forge::{Flow, pcap};
use super::{ORDER_BYTES, decode, numbers, orders};

/// `message` between two orders: as a file, a hex dump and a capture.
fn forms(message: &[u8]) -> [Vec<u8>; 3] {
    let bytes = [&orders([1]), message, &orders([3])].concat();
    [bytes.clone(), lines(&bytes, |_, hex| hex.join(" ")).into(), pcap(&Flow::new(bytes).whole(100))]
}

fn resized(mut message: Vec<u8>, len: usize) -> Vec<u8> {
    message.resize(len, 0);
    message[..4].copy_from_slice(&(len as u32).to_le_bytes());
    message
}

/// Its fixed part has 24 bytes, and its text 9, so it is padded to 40.
fn with_text() -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, &SessionLogoutNotification::EMPTY).text(b"good bye!").finish();
    bytes
}

#[test]
fn a_message_that_is_too_long_is_printed_with_a_warning() {
    for (message, needed) in [(orders([2]), ORDER_BYTES), (with_text(), 40)] {
        for file in forms(&message) {
            assert_eq!(decode(file).succeeded().errors, "");
        }
        for file in forms(&resized(message, needed + 8)) {
            let ended = decode(file).succeeded();
            let cause = format!("has {} bytes, but its layout and counters need only {needed}", needed + 8);
            for words in ["warning", &format!("byte {ORDER_BYTES}: template"), &cause] {
                assert!(ended.errors.contains(words), "{}", ended.errors);
            }
            assert_eq!(ended.out.lines().count(), 3);
        }
    }
}

#[test]
fn a_message_that_is_too_short_is_a_fault_at_its_offset() {
    for file in forms(&resized(with_text(), 32)) {
        let cause = format!("byte {ORDER_BYTES}: template 10012 has 32 bytes, but its counters need 33");
        assert_eq!(numbers(&decode(file).failed(2, &cause))[0], 1);
    }
}

#[test]
fn an_unknown_template_may_have_any_length() {
    let mut message = orders([2]);
    message[4..6].copy_from_slice(&19_999_u16.to_le_bytes());
    for file in forms(&message) {
        assert_eq!(decode(file).succeeded().errors, "");
    }
}
