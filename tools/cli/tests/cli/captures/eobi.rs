//! `decode` of EOBI: datagrams in a capture, and messages laid end to end.

use std::net::{Ipv4Addr, SocketAddrV4};

use boltline_feed::eobi::msg::{InstrumentSummary, MDInstrumentEntryGrp};
use boltline_feed::eobi::{self, entry_type};
use serde_json::json;

use super::forge::{Flow, pcap, pcapng, udp};
use super::{Dice, decode, decode_with, numbers, orders};
use crate::feed::datagrams::{BUY, SELL, datagram, order};
use crate::support::Process;

pub const GROUP: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(237, 0, 0, 9), 12_909);

pub fn capture_of(datagrams: &[Vec<u8>]) -> Vec<u8> {
    pcap(&Vec::from_iter(datagrams.iter().map(|datagram| udp(GROUP, datagram))))
}

/// The message with this length and BodyLen.
pub fn resized(mut message: Vec<u8>, len: u16) -> Vec<u8> {
    message.resize(len.into(), 0);
    message[..2].copy_from_slice(&len.to_le_bytes());
    message
}

pub fn unknown() -> Vec<u8> {
    resized([[0; 2], 13_999_u16.to_le_bytes()].concat(), 24)
}

/// An instrument's summary with one entry, which takes 80 bytes.
fn summary() -> Vec<u8> {
    let entry = MDInstrumentEntryGrp {
        md_entry_px: 106_605_000_000.into(),
        md_entry_type: entry_type::HIGH.into(),
        ..MDInstrumentEntryGrp::EMPTY
    };
    let mut message = Vec::new();
    eobi::write_with(&mut message, &InstrumentSummary::EMPTY, &[entry]);
    message
}

#[test]
fn a_datagram_gives_its_header_and_messages_by_the_exchanges_names() {
    let capture = capture_of(&[datagram(7, &[order(3, BUY, 25, 1066), unknown(), summary()])]);
    let lines =
        decode(&capture).succeeded().events(json!({"packet": 1, "from": "10.0.0.9:5000", "to": "237.0.0.9:12909"}));
    let fields = |line: usize| {
        let fields = lines[line].as_object().unwrap().clone().into_iter();
        serde_json::Value::from_iter(fields.filter(|(name, _)| name.starts_with(char::is_uppercase)))
    };
    assert_eq!((lines.len(), &lines[0]["ApplSeqNum"], &lines[0]["MsgSeqNum"]), (4, &json!(7), &json!(null)));
    let order = json!({
        "BodyLen": 56, "TemplateID": 13100, "MsgSeqNum": 3, "TrdRegTSTimeIn": null, "SecurityID": "990001",
        "TrdRegTSTimePriority": "3", "DisplayQty": "25", "Side": 1, "Price": "1066.00",
    });
    assert_eq!([fields(1), fields(2)], [order, json!({"BodyLen": 24, "TemplateID": 13999})]);
    assert_eq!(
        lines[3]["MDInstrumentEntryGrp"],
        json!([{"MDEntryPx": "1066.05", "MDEntrySize": null, "MDEntryType": 7}])
    );

    let text = "09:15:00.000250000 10.0.0.9:5000 > 237.0.0.9:12909 OrderAdd BodyLen=56 TemplateID=13100 MsgSeqNum=3 \
                SecurityID=990001 TrdRegTSTimePriority=3 DisplayQty=25 Side=1 Price=1066.00";
    assert_eq!(decode_with(&[], &capture).succeeded().out.lines().nth(1), Some(text));
}

#[test]
fn eti_and_eobi_in_one_capture_come_in_order_and_other_datagrams_are_passed_over() {
    let (flow, tick) = (Flow::new(orders([2])), |number| udp(GROUP, &datagram(1, &[order(number, SELL, 1, 5)])));
    let packets = [flow.syn(), tick(1), udp(GROUP, b"other"), flow.part(0..flow.bytes.len()), udp(GROUP, &[]), tick(3)];
    for capture in [pcap(&packets), pcapng(&packets)] {
        let ended = decode(capture).succeeded();
        assert_eq!((numbers(&ended), &*ended.errors), (vec![1, 2, 3], ""));
    }
    decode(capture_of(&[b"other".to_vec()])).failed(2, "there is no EOBI datagram and no ETI message");
}

#[test]
fn a_short_message_is_reported_with_its_place_and_not_read() {
    let short = resized(order(2, BUY, 25, 1066), 48);
    let (messages, cause) =
        ([order(1, BUY, 1, 1), short, order(3, BUY, 1, 1)], "template 13100 has 48 bytes, but its fixed part needs 56");
    let place = "packet 1, 10.0.0.9:5000 > 237.0.0.9:12909, byte 88";
    assert_eq!(numbers(&decode(capture_of(&[datagram(1, &messages)])).failed(2, &format!("{place}: {cause}"))), [1, 3]);
    assert_eq!(numbers(&decode(messages.concat()).failed(2, &format!("byte 56: {cause}"))), [1]);
    let ended =
        decode(resized(summary(), 72)).failed(2, "byte 0: template 13601 has 72 bytes, but its counters need 80");
    assert_eq!(ended.out, "");
}

#[test]
fn a_longer_message_is_printed_with_a_warning_unless_it_only_has_room_for_more_entries() {
    let ended = decode([resized(summary(), 128), resized(order(1, BUY, 1, 1), 64)].concat()).succeeded();
    let warning = "warning: file, byte 128: template 13100 has 64 bytes, but its layout and counters need only 56\n";
    assert_eq!((ended.out.lines().count(), &*ended.errors), (2, warning));
}

#[test]
fn a_torn_datagram_ends_at_its_fault_and_the_next_is_read() {
    let (whole, next) = (datagram(1, &[order(1, BUY, 1, 1), order(2, BUY, 1, 1)]), datagram(2, &[order(3, BUY, 1, 1)]));
    let snapped = |len: usize| udp(GROUP, &whole)[..28 + len].to_vec();
    for (packet, cause) in [
        (udp(GROUP, &whole[..100]), "byte 88: the message is cut off after 12 of its 56 bytes"),
        (udp(GROUP, &whole[..89]), "byte 88: the message is cut off inside its BodyLen"),
        (udp(GROUP, &[&whole[..88], &[0; 56]].concat()), "byte 88: BodyLen 0 is less than"),
        (snapped(100), "byte 88: the snap length leaves its last 56 bytes unread"),
        (snapped(88), "byte 88: the snap length leaves its last 56 bytes unread"),
    ] {
        assert_eq!(numbers(&decode(pcap(&[packet, udp(GROUP, &next)])).failed(2, cause)), [1, 3]);
    }
}

#[test]
fn messages_end_to_end_are_read_as_bytes_or_hex_with_or_without_packet_headers() {
    let messages = Vec::from_iter((1..=2000).map(|number| order(number, BUY, 1, 1)));
    let hex = |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("{byte:02x} ")));
    for bytes in [messages.concat(), Vec::from_iter(messages.chunks(9).flat_map(|some| datagram(1, some)))] {
        assert_eq!(numbers(&decode(&bytes).succeeded()), Vec::from_iter(1..=2000));
        assert_eq!(decode(hex(&bytes)).succeeded().out, decode(&bytes).out);
    }
    assert_eq!(numbers(&decode(hex(&udp(GROUP, &datagram(1, &messages[..2])))).succeeded()), [1, 2]);
    let ended = decode(&messages.concat()[..120]).failed(2, "byte 112: the message is cut off after 8 of its 56 bytes");
    assert_eq!(numbers(&ended), [1, 2]);
}

#[test]
fn a_message_on_standard_input_is_printed_before_the_next_comes() {
    let mut process = Process::start(".".as_ref(), &["decode", "--json", "-"]);
    let mut input = process.take_input();
    std::io::Write::write_all(&mut input, &order(1, BUY, 1, 1)).unwrap();
    process.expect(json!({"TemplateID": 13100}));
    drop(input);
    process.wait().succeeded();
}

#[test]
fn no_damage_to_a_datagram_stops_the_decoding_of_the_rest() {
    let (whole, mut dice) = (datagram(1, &[order(1, BUY, 1, 1), summary(), unknown()]), Dice(13_002));
    let damaged = |_| {
        let mut bytes = whole[..whole.len() - dice.below(2) * dice.below(whole.len())].to_vec();
        for _ in 0..8 {
            let place = dice.below(bytes.len());
            bytes[place] = dice.below(256) as u8;
        }
        bytes
    };
    let datagrams = Vec::from_iter((0..3000).map(damaged).chain([datagram(2, &[order(77, BUY, 1, 1)])]));
    assert_eq!(numbers(&decode(capture_of(&datagrams)).failed(2, "was decoded only in part")).last(), Some(&77));
}
