//! `decode` on hex dumps. `other_programs` has those that the real tools write.

use boltline_wire::msg::Heartbeat;
use serde_json::json;

use super::forge::{Flow, ethernet};
use super::{decode, encoded, numbers, orders};

/// A line for each 16 bytes, made from its offset and its bytes in hex.
pub fn lines(bytes: &[u8], line: impl Fn(usize, Vec<String>) -> String) -> String {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    bytes.chunks(16).enumerate().map(|(index, bytes)| line(16 * index, hex(bytes)) + "\n").collect()
}

/// Its column of characters looks like more hex.
fn wireshark(bytes: &[u8]) -> String {
    lines(bytes, |at, hex| format!("{at:04x}   {:47}   ab cd ef", hex.join(" ")))
}

#[test]
fn a_dump_in_any_spelling_gives_what_its_bytes_give() {
    let bytes = orders(1..=3);
    let words = |hex: &[String], [a, b]: [usize; 2]| {
        hex.chunks(2).map(|pair| format!("{}{}", pair[a], pair[b])).collect::<Vec<_>>().join(" ")
    };
    let plain = lines(&bytes, |_, hex| hex.concat());
    let dumps = [
        wireshark(&bytes),
        lines(&bytes, |at, hex| format!("{at:08x}: {}  1234 5678", words(&hex, [0, 1]))),
        lines(&bytes, |at, hex| format!("{at:07o} {}", words(&hex, [1, 0]))),
        lines(&bytes, |at, hex| format!("{:08X}  {}  {}  |..|", at + 4096, hex[..8].join(" "), hex[8..].join(" "))),
        lines(&bytes, |_, hex| hex.join(":").to_uppercase()),
        lines(&bytes, |_, hex| format!("\"\\x{}\"", hex.join("\\x"))),
        format!("char bytes[] = {{\n{}}};\n", lines(&bytes, |_, hex| format!("  0x{}, // more", hex.join(", 0x")))),
        plain.replace('\n', ""),
        plain,
    ];
    let expected = decode(&bytes).out;
    for dump in dumps {
        let titled = format!("Orders of 11 Aug\n09:15:00\n\n{dump}\n\n");
        let utf16 =
            format!("\u{feff}{}", titled.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
        let marked = format!("\u{feff}{}", dump.replace('\n', "\r").replace(' ', "\u{a0}"));
        let coloured = dump.replace("70", "\x1b[1;32m70\x1b[0m").into_bytes();
        for saved in [dump.clone().into_bytes(), coloured, titled.into_bytes(), marked.into_bytes(), utf16] {
            assert_eq!(decode(saved).succeeded().out, expected, "{dump}");
        }
    }
}

#[test]
fn a_star_stands_for_as_many_lines_as_the_offsets_say() {
    let heartbeat = lines(&encoded(&Heartbeat::EMPTY), |_, hex| hex.join(" "));
    let count = |dump: String| decode(dump).succeeded().events(json!({"TemplateID": 10011})).len();
    assert_eq!(count(format!("00000000  {heartbeat}*\n00000040\n")), 4);
    assert_eq!(count(format!("0000000 {heartbeat}0000020 {heartbeat}*\n0000100\n")), 4);
    for (dump, cause) in [
        (format!("0000000 {heartbeat}*\n0000040\n"), "line 3: how many lines the `*` stands for cannot be told"),
        (format!("{heartbeat}*\n"), "line 2: how many lines the `*` stands for cannot be told"),
        (format!("00000000  {heartbeat}*\n"), "no offset follows the last `*`"),
        (format!("00000000  {heartbeat}*\nfffffffff0\n"), "stands for more than 16 MiB"),
    ] {
        decode(dump).failed(2, cause);
    }
}

#[test]
fn a_lost_or_spoilt_line_is_named_and_never_quoted() {
    let dump = wireshark(&orders(1..=2));
    let without: String = dump.lines().filter(|line| !line.starts_with("0080")).flat_map(|line| [line, "\n"]).collect();
    assert_eq!(numbers(&decode(without).failed(2, "line 9: its offset does not follow")), [1]);
    let plain = lines(&orders([1]), |_, hex| hex.concat());
    for spoilt in ["48696464656e233", "4869646g"] {
        let ended = decode(format!("{plain}{spoilt}\n")).failed(2, "line 8: it is not pairs of hexadecimal digits");
        assert!(numbers(&ended) == [1] && !ended.errors.contains("4869"));
    }
    decode("symbol,price\nASTER,10\n").failed(2, "it is text, but no line of it is a hex dump");
    decode(&plain[..66]).failed(2, "byte 0: the message is cut off after 32 of its 112 bytes");
}

#[test]
fn a_dump_that_starts_in_mid_stream_says_so() {
    decode(wireshark(&orders(1..=2)[41..])).failed(2, "start in mid-stream, and to have its first message at byte 71");
}

#[test]
fn the_two_directions_of_a_followed_stream_are_kept_apart() {
    let (ours, theirs) = (wireshark(&orders([1])), wireshark(&orders([2])));
    let dump: String =
        ours.lines().zip(theirs.lines()).map(|(ours, theirs)| format!("{ours}\n    {theirs}\n")).collect();
    assert_eq!(numbers(&decode(dump).succeeded()), [1, 2]);
}

#[test]
fn a_dump_of_packets_is_reassembled() {
    let packets = Flow::new(orders(1..=2)).whole(150);
    let tcpdump = |packet: &Vec<u8>| {
        let line = |at, hex: Vec<String>| {
            format!("\t0x{at:04x}:  {}", hex.chunks(2).map(<[_]>::concat).collect::<Vec<_>>().join(" "))
        };
        format!("09:15:00.000250 IP 10.0.0.1.50000 > 10.0.0.2.19003: tcp\n{}", lines(packet, line))
    };
    let framed = packets.iter().map(|packet| ethernet(packet));
    let hex_streams = framed.clone().map(|frame| lines(&frame, |_, hex| hex.concat()).replace('\n', "") + "\n");
    let dumps: [String; _] =
        [framed.map(|it| wireshark(&it)).collect(), packets.iter().map(tcpdump).collect(), hex_streams.collect()];
    for dump in dumps {
        let ended = decode(&dump).succeeded();
        assert_eq!(ended.events(json!({"to": "10.0.0.2:19003", "time": null})).len(), 2, "{dump}");
    }
}
