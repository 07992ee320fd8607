//! `decode` on captures.

use std::io::{BufRead, BufReader, Write};

use boltline_wire::cipher::{CLEAR_IN_REQUEST, Keystream};
use boltline_wire::msg::*;
use boltline_wire::{Secret, Text};
use serde_json::json;

use super::forge::{Flow, ethernet, pcap, pcap_of, pcapng};
use super::{Dice, ORDER_BYTES, decode, decode_with, encoded, numbers, orders};
use crate::support::command;

fn logout_responses(numbers: impl IntoIterator<Item = u32>) -> Vec<u8> {
    let response = |it: u32| encoded(&SessionLogoutResponse { msg_seq_num: it.into(), ..SessionLogoutResponse::EMPTY });
    numbers.into_iter().flat_map(response).collect()
}

pub fn logon(version: &str) -> Vec<u8> {
    let (default_cstm_appl_ver_id, password) = (Text::new(version.as_bytes()), Secret::new(b"Hidden#12"));
    encoded(&SessionLogon { msg_seq_num: 1.into(), default_cstm_appl_ver_id, password, ..SessionLogon::EMPTY })
}

/// Orders 1 to 3 as interface 2.4 sends them.
pub fn encrypted_orders() -> Vec<u8> {
    let (mut bytes, mut keystream) = (orders(1..=3), Keystream::new(&[7; 32], &[9; 16]));
    bytes.chunks_mut(ORDER_BYTES).for_each(|order| keystream.apply(&mut order[CLEAR_IN_REQUEST..]));
    bytes
}

#[test]
fn a_message_has_the_time_and_ends_of_the_packet_that_completes_it() {
    let file = pcap(&Flow::new([logon("2.3"), orders([2])].concat()).whole(200));
    let json = decode(&file).succeeded();
    let place = json!({
        "packet": 3, "time": "2026-08-11T09:15:02.000250000+05:30", "time_ns": "1786419902000250000",
        "from": "10.0.0.1:50000", "to": "10.0.0.2:19003", "Password": "***",
    });
    assert_eq!((json.events(place).len(), &*json.errors), (1, ""));
    let text = decode_with(&[], &file).succeeded();
    assert!(text.out.starts_with("09:15:02.000250000 10.0.0.1:50000 > 10.0.0.2:19003 SessionLogon BodyLen=280 "));
}

#[test]
fn each_message_comes_once_however_segments_are_cut_repeated_and_reordered() {
    for seed in 0..12 {
        let (mut dice, mut packets) = (Dice(seed), Vec::new());
        let flows = [Flow::new(orders(1..=20)), Flow::new(orders(101..=120)).on_port(50_001)];
        for flow in &flows {
            let mut start = 0;
            while start < flow.bytes.len() {
                let end = flow.bytes.len().min(start + 1 + dice.below(300));
                packets.push(flow.part(start..end));
                packets.extend((dice.below(3) == 0).then(|| flow.part(dice.below(start + 1)..end)));
                start = end;
            }
        }
        (1..packets.len()).for_each(|index| packets.swap(index, dice.below(index + 1)));
        let ended = decode(pcap(&[flows.map(|flow| flow.syn()).to_vec(), packets].concat())).succeeded();
        let (low, high): (Vec<_>, Vec<_>) = numbers(&ended).into_iter().partition(|&number| number < 100);
        assert_eq!((low, high, &*ended.errors), ((1..=20).collect(), (101..=120).collect(), ""), "seed {seed}");
    }
}

#[test]
fn the_usual_link_types_vlans_and_ipv6_are_read() {
    let v4 = Flow::new(orders(1..=2));
    let v6 =
        Flow { from: "[fd00::1]:5".parse().unwrap(), to: "[fd00::2]:6".parse().unwrap(), ..Flow::new(orders(1..=2)) };
    for (flow, ether_type) in [(v4, [8, 0]), (v6, [0x86, 0xDD])] {
        let links: [(u32, Vec<u8>); _] = [
            (1, [&[2; 12][..], &ether_type].concat()),
            (1, [&[2; 12][..], &[0x88, 0xA8, 0, 5, 0x81, 0, 0, 6], &ether_type].concat()),
            (0x2400_0001, [&[2; 12][..], &[0x81, 0, 0, 6], &ether_type].concat()),
            (113, [&[0; 14][..], &ether_type].concat()),
            (276, [&ether_type[..], &[0; 18]].concat()),
            (0, vec![2, 0, 0, 0]),
            (101, Vec::new()),
        ];
        for (link, header) in links {
            let frames: Vec<_> = flow.whole(150).iter().map(|ip| [&header[..], ip, &[0xEE; 4]].concat()).collect();
            let ended = decode(pcap_of(link, &frames)).succeeded();
            assert_eq!(ended.events(json!({"from": flow.from.to_string()})).len(), 2, "link type {link}");
        }
    }
    decode(pcap_of(105, &[ethernet(&[])])).failed(2, "no ETI message; link type 105 is not supported");
}

#[test]
fn a_pcapng_may_mix_interfaces_and_kinds_of_block() {
    let ended = decode(pcapng(&Flow::new(orders(1..=2)).whole(ORDER_BYTES))).succeeded();
    let times: Vec<_> = ended.events(json!({})).iter().map(|message| message["time_ns"].clone()).collect();
    assert_eq!(times, [json!("1500000000"), json!(null)]);
}

#[test]
fn a_start_in_mid_stream_is_reported_and_fails_only_if_bytes_are_skipped() {
    let flow = Flow::new(orders(1..=3));
    let aligned = decode(pcap(&[flow.part(224..336), flow.part(112..224)])).succeeded();
    assert!(aligned.errors.contains("starts in mid-stream") && numbers(&aligned) == [2, 3], "{}", aligned.errors);
    let torn = decode(pcap(&[flow.part(41..115), flow.part(115..336)]));
    assert_eq!(numbers(&torn.failed(2, "starts in mid-stream; 71 bytes that make no whole message")), [2, 3]);
    decode(&flow.bytes[41..]).failed(2, "start in mid-stream, and to have its first message at byte 71");
}

#[test]
fn a_gap_is_reported_and_no_message_is_spliced_across_it() {
    let flow = Flow::new(orders(1..=4));
    let ended = decode(pcap(&[flow.syn(), flow.part(0..150), flow.part(262..448)]));
    let said = "packet 3, 10.0.0.1:50000 > 10.0.0.2:19003: the capture has a gap of 112 bytes; 112 bytes that make";
    assert_eq!(numbers(&ended.failed(2, said)), [1, 4]);
}

#[test]
fn a_gap_at_the_end_is_known_from_its_acknowledgement() {
    let flow = Flow::new(orders(1..=2));
    let ack = |place| flow.answer(Vec::new()).ack(flow.seq(place));
    decode(pcap(&[flow.syn(), ack(0), flow.part(0..112), ack(224)])).failed(2, "a gap of 112 bytes");
    // A FIN is acknowledged as one byte, and numbers that never matched the data are not believed.
    decode(pcap(&[flow.syn(), ack(0), flow.part(0..112), ack(113)])).succeeded();
    decode(pcap(&[flow.syn(), ack(5000), flow.part(0..112), ack(5000)])).succeeded();
}

#[test]
fn a_live_capture_goes_on_after_a_gap_that_the_receiver_has_acknowledged() {
    let (folder, flow) = (tempfile::tempdir().unwrap(), Flow::new(orders(1..=2)));
    let ack = |place| flow.answer(Vec::new()).ack(flow.seq(place));
    let file = pcap(&[vec![flow.syn(), ack(0), flow.part(112..224)], vec![ack(224); 6]].concat());
    let mut child = command(folder.path(), &["decode", "-"]).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&file).unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(first.contains(" MsgSeqNum=2 "), "{first}");
    assert_eq!(child.wait().unwrap().code(), Some(2));
}

#[test]
fn a_hole_is_given_up_when_too_much_waits_behind_it() {
    let mut unknown = vec![0; 60_000];
    unknown[..6].copy_from_slice(&[0x60, 0xEA, 0, 0, 0x39, 0x30]);
    let flow = Flow::new([orders(1..=3), unknown.repeat(150)].concat());
    let rest = (336..flow.bytes.len()).step_by(60_000).map(|at| flow.part(at..at + 60_000));
    let packets: Vec<_> = [flow.syn(), flow.part(0..112), flow.part(224..336)]
        .into_iter()
        .chain(rest)
        .chain([flow.part(112..224)])
        .collect();
    let ended = decode(pcap(&packets)).failed(2, "a gap of 112 bytes");
    assert_eq!((numbers(&ended), ended.events(json!({"TemplateID": 12345})).len()), (vec![1, 3], 150));
}

#[test]
fn a_flood_of_other_connections_does_not_push_out_the_session() {
    let flow = Flow::new(orders(1..=2));
    let flood = (1..=20_000).map(|port| Flow::new(Vec::new()).on_port(port).syn());
    let packets: Vec<_> =
        [flow.syn(), flow.part(0..150)].into_iter().chain(flood).chain([flow.part(150..224)]).collect();
    let ended = decode(pcap(&packets)).succeeded();
    assert!(numbers(&ended) == [1, 2] && ended.errors.contains("TCP connections with no ETI: 20000"));
}

#[test]
fn snapped_packets_are_reported_but_not_without_end() {
    let mut packets = Flow::new(orders(1..=200)).whole(2 * ORDER_BYTES);
    packets.iter_mut().for_each(|packet| packet.truncate(40 + ORDER_BYTES + 10));
    let ended = decode(pcap(&packets)).failed(2, "the capture's snap length leaves a gap of 102 bytes");
    assert_eq!((numbers(&ended), ended.errors.lines().count()), ((1..200).step_by(2).collect(), 52));
    packets.iter_mut().for_each(|packet| packet.truncate(30));
    decode(pcap(&packets)).failed(2, "no ETI message; packets cut short by the snap length: 101");
}

#[test]
fn ports_that_are_used_again_make_a_new_connection() {
    let (first, second) = (Flow::new(orders(1..=2)), Flow { first_seq: u32::MAX - 200, ..Flow::new(orders(3..=4)) });
    let answers = first.answer(logout_responses([9]));
    let packets = [first.whole(500), answers.whole(500), vec![first.syn()], second.whole(500)].concat();
    assert_eq!(numbers(&decode(pcap(&packets)).succeeded()), [1, 2, 9, 3, 4]);
}

#[test]
fn an_encrypted_session_shows_its_templates_and_no_made_up_values() {
    let registration =
        encoded(&SessionRegistrationRequest { msg_seq_num: 9.into(), ..SessionRegistrationRequest::EMPTY });
    let flow = Flow::new([registration, encrypted_orders()].concat());
    for (packets, in_clear) in [(flow.whole(100), vec![9]), (vec![flow.part(40..376)], vec![])] {
        let ended = decode(pcap(&packets)).failed(2, "the session is encrypted");
        assert_eq!(ended.events(json!({"encrypted": true, "TemplateID": 10125, "BodyLen": 112})).len(), 3);
        assert_eq!(numbers(&ended), in_clear);
    }
    assert!(decode(encrypted_orders()).errors.contains("It seems that the session is encrypted"));
}

#[test]
fn tls_and_other_traffic_are_counted_and_passed_over() {
    let tls = Flow::new([&[22, 3, 1, 0, 60][..], &[5; 60]].concat()).on_port(1).whole(100);
    let web = Flow::new(b"GET / HTTP/1.1\r\n\r\n".to_vec()).on_port(2).whole(100);
    decode(pcap(&tls)).failed(2, "no ETI message; connections encrypted with TLS");
    let ended = decode(pcap(&[tls, web, Flow::new(orders([1])).whole(200)].concat())).succeeded();
    assert!(numbers(&ended) == [1] && ended.errors.contains("TCP connections with no ETI: 1"));
}

#[test]
fn the_logon_says_which_version_a_connection_speaks() {
    let cancel = encoded(&CancelOrderSingle { activity_time: 5.into(), ..CancelOrderSingle::EMPTY });
    let file = pcap(&Flow::new([logon("2.3"), cancel].concat()).whole(500));
    assert_eq!(decode(&file).events(json!({"ActivityTime": "5"})).len(), 1);
    assert_eq!(decode_with(&["--json", "--interface", "2.4"], &file).events(json!({"Filler1": "5"})).len(), 1);
}

#[test]
fn an_impossible_or_cut_off_message_is_located_and_the_rest_are_printed() {
    let mut flow = Flow::new(orders(1..=4));
    flow.bytes[112] = 3;
    flow.bytes.truncate(400);
    let ended = decode(pcap(&flow.whole(500))).failed(2, "byte 112: BodyLen 3 is not");
    assert_eq!(numbers(&ended.failed(2, "byte 336: the message is cut off after 64 of its 112 bytes")), [1, 3]);
}

#[test]
fn a_file_that_is_cut_off_or_packed_says_so() {
    let packets = Flow::new(orders(1..=2)).whole(ORDER_BYTES);
    for file in [pcap(&packets), pcapng(&packets)] {
        assert_eq!(numbers(&decode(&file[..file.len() - 9]).failed(2, "packet 3: the file is cut off")), [1]);
        decode(&file[..10]).failed(2, "in its header: the file is cut off");
    }
    decode([0x1F, 0x8B, 8, 0, 0, 0, 0, 0]).failed(2, "It is compressed: use `zcat");
}

#[test]
fn no_damage_to_a_file_makes_decode_panic() {
    let (mut dice, packets) = (Dice(1875), Flow::new([logon("2.4"), orders(2..=3)].concat()).whole(90));
    let dump = super::dumps::lines(&orders(1..=3), |at, hex| format!("{at:07o} {}", hex.join(" ")));
    for mut file in [pcap(&packets), pcapng(&packets), dump.into_bytes()].into_iter().cycle().take(90) {
        for _ in 0..6 {
            let at = dice.below(file.len());
            file[at] = [b'*', b'\n', b'7', 0xFF, dice.below(256) as u8][dice.below(5)];
        }
        let ended = decode(&file);
        assert!(matches!(ended.code, Some(0 | 2)), "{}", ended.errors);
    }
}
