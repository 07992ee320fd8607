//! Files that other programs write, and the dissector in `tshark`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use boltline_feed::eobi;
use boltline_wire::msg::{CancelOrderSingle, Heartbeat};
use boltline_wire::{Field, Interface, Kind, Layout, layouts};
use serde_json::{Value, json};

use super::day::exported_day;
use super::eobi::{GROUP, capture_of, resized, unknown};
use super::forge::{Flow, OPENING_S, pcap, udp};
use super::streams::{encrypted_orders, logon};
use super::{Dice, decode, decode_with, encoded, numbers, orders};
use crate::feed::datagrams::{BUY, SELL, datagram, order};

/// Runs a line of shell in `folder`, which is also its home, and returns what it prints.
fn shell(folder: &Path, line: &str) -> Vec<u8> {
    let mut shell = Command::new("bash");
    shell.args(["-eo", "pipefail", "-c", line]).current_dir(folder).env("HOME", folder).env("TZ", "UTC");
    let output = shell.env("BOLTLINE", crate::support::program()).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !errors.contains("Lua"), "{line}: {errors}");
    output.stdout
}

/// What `tshark` with the dissector prints for a capture.
fn tshark(capture: &[u8], options: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("capture"), capture).unwrap();
    let line = format!("$BOLTLINE dissector > bse_eti.lua; tshark -X lua_script:bse_eti.lua -r capture {options}");
    let out = String::from_utf8(shell(folder.path(), &line)).unwrap();
    assert!(!out.contains("Lua Error") && !out.contains("_ws.lua.error"), "{out}");
    out
}

#[test]
#[ignore = "needs xxd and hexdump"]
fn what_xxd_hexdump_and_od_write_is_read() {
    let folder = tempfile::tempdir().unwrap();
    let bytes = [logon("2.4"), orders(2..=3), encoded(&Heartbeat::EMPTY).repeat(5)].concat();
    fs::write(folder.path().join("raw"), &bytes).unwrap();
    let xxd = ["", "-p", "-u -g1", "-g4 -c32", "-a", "-e", "-i", "-d", "-c8 -g1"].map(|it| format!("xxd {it}"));
    let hexdump = ["", "-C", "-Cv", "-x", "-b"].map(|it| format!("hexdump {it}"));
    let od = ["", "-x", "-b", "-tx1", "-Ax -tx1z", "-Ad -tx4", "-An -v -tx1", "-An -vx"].map(|it| format!("od {it}"));
    let expected = decode(&bytes).out;
    for tool in xxd.iter().chain(&hexdump).chain(&od) {
        let ended = decode(shell(folder.path(), &format!("{tool} raw")));
        assert_eq!((&ended.out, &*ended.errors), (&expected, ""), "{tool}");
    }
}

#[test]
#[ignore = "needs Wireshark's tools"]
fn what_text2pcap_editcap_mergecap_and_tshark_write_is_read() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("raw"), orders(1..=4)).unwrap();
    let written = |line: &str| decode(shell(folder.path(), line));
    shell(folder.path(), "split -b 150 --filter 'od -Ax -tx1 -v' raw > hex; text2pcap -q -T 50000,19003 hex whole");
    for line in [
        "cat whole",
        "text2pcap -q -F pcap -6 fd00::1,fd00::2 -T 5,6 hex -",
        "text2pcap -q -E rawip -4 10.0.0.1,10.0.0.2 -T 5,6 hex -",
        "editcap -F nsecpcap whole -",
        "editcap -a 2:remark --capture-comment title whole -",
        "mergecap -w - whole whole",
        "tshark -r whole -P -x",
        "tshark -r whole -V -x",
        "tshark -r whole -qz follow,tcp,hex,0",
        "tshark -r whole -qz follow,tcp,raw,0",
        "tshark -r whole -T fields -e tcp.payload",
    ] {
        let ended = written(line);
        assert_eq!((numbers(&ended), ended.code), (vec![1, 2, 3, 4], Some(0)), "{line}: {}", ended.errors);
    }
    assert_eq!(numbers(&written("editcap whole - 1").failed(2, "starts in mid-stream")), [3, 4]);
    assert_eq!(numbers(&written("editcap whole - 2").failed(2, "a gap of 150 bytes")), [1, 4]);
    assert_eq!(numbers(&written("editcap -s 203 whole -").failed(2, "snap length")), [1, 4]);
}

/// A value of its own in nearly every field.
fn values(fields: &[Field], dice: &mut Dice) -> Vec<u8> {
    let value = |&Field { kind, len, .. }: &Field| {
        let number = (1 + dice.below(1 << (8 * len.min(4) - 2))) as i64;
        let mut bytes = match kind {
            Kind::Pad | Kind::Counter => Vec::new(),
            Kind::Unsigned | Kind::Timestamp | Kind::Date if dice.below(4) == 0 => vec![0xFF; len],
            Kind::Signed | Kind::Qty | Kind::Price if dice.below(4) == 0 => [vec![0; len - 1], vec![0x80]].concat(),
            Kind::Char | Kind::Text | Kind::Secret => vec![b'A' + dice.below(26) as u8; dice.below(len + 1)],
            Kind::Timestamp => (i64::from(OPENING_S) * 1_000_000_000 + number).to_le_bytes().to_vec(),
            Kind::Signed | Kind::Qty | Kind::Price if dice.below(2) == 0 => (-number).to_le_bytes().to_vec(),
            _ => number.to_le_bytes().to_vec(),
        };
        bytes.resize(len, 0);
        bytes
    };
    fields.iter().flat_map(value).collect()
}

/// A message of this template with its [`values`], two entries in each group, and some text.
fn filled(layout: &Layout, dice: &mut Dice) -> Vec<u8> {
    let mut fill = |fields| values(fields, dice);
    let mut message = fill(layout.fields);
    for group in layout.groups {
        let count = group.max.min(2);
        message[group.counter.offset] = count as u8;
        (0..count).for_each(|_| message.extend(fill(group.fields)));
    }
    if let Some(text) = layout.var_text {
        message[text.counter.offset] = 5;
        message.extend(b"hello");
    }
    let len = message.len().next_multiple_of(8);
    message.resize(len, 0);
    message[..6].copy_from_slice(&[&(len as u32).to_le_bytes()[..], &layout.id.to_le_bytes()].concat());
    message
}

/// Every value in a message from `decode`, by name.
fn flatten(name: &str, value: &Value, found: &mut BTreeMap<String, Vec<String>>) {
    match value {
        Value::Object(fields) => fields.iter().for_each(|(name, value)| flatten(name, value, found)),
        Value::Array(entries) => entries.iter().for_each(|entry| flatten(name, entry, found)),
        _ if value.is_null() || name.starts_with(char::is_lowercase) => {}
        _ => found.entry(name.into()).or_default().push(value.to_string().replace('"', "")),
    }
}

/// A line of Wireshark's tree as a name, and a value that is spelt as `decode` spells it.
fn shown(line: &str) -> Option<(&str, String)> {
    let (name, value) = line.trim().split_once(": ")?;
    let time = jiff::civil::DateTime::strptime("%b %e, %Y %H:%M:%S%.f UTC", value).ok();
    let time = time.map(|time| time.duration_since(jiff::civil::date(1970, 1, 1).into()).as_nanos().to_string());
    let code = value.split_once(" (").map(|(first, second)| if first.len() == 1 { first } else { second });
    Some((name, time.unwrap_or_else(|| code.unwrap_or(value).trim_end_matches(')').to_owned())))
}

fn assert_shows(tree: &str, message: &Value) {
    let (mut expected, mut found) = (BTreeMap::new(), BTreeMap::new());
    flatten("", message, &mut expected);
    let lines = tree.lines().take_while(|line| !line.is_empty()).filter(|line| !line.contains("[Template: "));
    lines.filter_map(shown).for_each(|(name, value)| flatten(name, &value.into(), &mut found));
    assert_eq!(found, expected, "{tree}");
}

#[test]
#[ignore = "needs tshark"]
fn the_dissector_shows_what_decode_shows_for_every_template() {
    for interface in Interface::ALL {
        let mut dice = Dice(1875);
        let flow = Flow::new(layouts(interface).flat_map(|layout| filled(layout, &mut dice)).collect());
        let capture = pcap(&flow.whole(333));
        let decoded =
            decode_with(&["--json", "--interface", interface.as_str()], &capture).succeeded().events(json!({}));
        let trees = tshark(&capture, &format!("-O bse_eti -o bse_eti.interface:{interface}"));
        let trees: Vec<_> = trees.split("\nBSE Enhanced Trading Interface, ").skip(1).collect();
        assert_eq!((trees.len(), decoded.len()), (layouts(interface).count(), layouts(interface).count()));
        trees.into_iter().zip(&decoded).for_each(|(tree, message)| assert_shows(tree, message));
    }
}

#[test]
#[ignore = "needs tshark"]
fn the_dissector_hides_passwords_follows_the_version_and_filters_by_rupees() {
    let cancel = encoded(&CancelOrderSingle { activity_time: 5.into(), ..CancelOrderSingle::EMPTY });
    let capture = pcap(&Flow::new([logon("2.3"), orders([2]), cancel].concat()).whole(280));
    let tree = tshark(&capture, "-O bse_eti");
    assert!(tree.contains("Password: ***") && tree.contains("ActivityTime: ") && !tree.contains("Hidden"), "{tree}");
    let info = tshark(&capture, "-2 -Y 'bse_eti.Price == 1066.05' -T fields -e _ws.col.Info");
    assert_eq!(info, "NewOrderSingleShort, CancelOrderSingle\n");
}

#[test]
#[ignore = "needs tshark"]
fn the_dissector_says_what_is_encrypted_torn_or_lost() {
    let (hidden, flow) = (Flow::new(encrypted_orders()).on_port(50_001), Flow::new(orders(1..=5)));
    let capture = pcap(&[hidden.part(0..112), flow.part(41..224), flow.part(400..560)]);
    let lines = tshark(&capture, "-T fields -e bse_eti.MsgSeqNum -e _ws.expert.message");
    let said = ["\tEncrypted", "2\tNo whole message: the capture starts in mid-stream or has a gap", "5\t"];
    assert!(lines.lines().count() == 3 && lines.lines().zip(said).all(|(line, it)| line.starts_with(it)), "{lines}");
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_opens_an_exported_day_and_finds_no_fault() {
    let capture = fs::read(exported_day().file("day.pcap")).unwrap();
    let checks = "-o tcp.check_checksum:TRUE -o ip.check_checksum:TRUE";
    assert_eq!(tshark(&capture, &format!("{checks} -Y 'tcp.analysis.flags || _ws.expert.severity > note'")), "");
    let ids = tshark(&capture, "-Y bse_eti -T fields -e bse_eti.TemplateID");
    let expected: Vec<_> = decode(&capture).events(json!({})).iter().map(|it| it["TemplateID"].to_string()).collect();
    assert_eq!(ids.lines().collect::<Vec<_>>(), expected);
}

#[test]
#[ignore = "needs tshark"]
fn the_dissector_shows_what_decode_shows_for_every_template_of_eobi() {
    let mut dice = Dice(1875);
    let filled = |layout: &eobi::Layout| {
        let mut message = values(layout.fields, &mut dice);
        if let Some(group) = layout.group {
            message[group.counter] = 2;
            (0..2).for_each(|_| message.extend(values(group.fields, &mut dice)));
        }
        let start = [message.len() as u16, layout.id].map(u16::to_le_bytes);
        message[..4].copy_from_slice(start.as_flattened());
        message
    };
    let messages = Vec::from_iter(eobi::layouts().map(filled));
    let (header, messages) = messages.split_first().unwrap();
    let capture = capture_of(&Vec::from_iter(messages.chunks(5).map(|some| [&header[..], &some.concat()].concat())));
    let (decoded, trees) = (decode(&capture).succeeded().events(json!({})), tshark(&capture, "-O bse_eobi"));
    let trees = Vec::from_iter(trees.split("\nBSE Enhanced Order Book Interface, ").skip(1));
    assert_eq!([trees.len(), decoded.len()], [messages.len() + messages.len().div_ceil(5); 2]);
    trees.into_iter().zip(&decoded).for_each(|(tree, message)| assert_shows(tree, message));
}

#[test]
#[ignore = "needs tshark"]
fn the_dissector_filters_eobi_and_reads_no_field_of_what_is_short_or_torn() {
    let (whole, other) = (datagram(1, &[order(1, BUY, 25, 1066)]), datagram(2, &[order(2, SELL, 5, 1067)]));
    let mixed = datagram(3, &[resized(order(3, BUY, 7, 900), 48), unknown(), order(5, BUY, 9, 901)]);
    let mut packets = Vec::from_iter([&whole[..], &other, &mixed, &whole[..87], &[0; 40]].map(|it| udp(GROUP, it)));
    packets.extend(Flow::new(orders([1])).whole(500));
    let capture = pcap(&packets);
    let bids = "-Y 'bse_eobi.Price > 1000 && bse_eobi.Side == \"buy\"' -T fields -e frame.number -e _ws.col.Info";
    assert_eq!(tshark(&capture, bids), "1\tOrderAdd\n");
    let found = |filter| tshark(&capture, &format!("-Y '{filter}' -T fields -e frame.number -e bse_eobi.DisplayQty"));
    assert_eq!(found("bse_eobi || bse_eti"), "1\t25\n2\t5\n3\t9\n4\t\n7\t\n");
    assert_eq!([found("bse_eobi.short && bse_eobi.unknown"), found("bse_eobi.broken")], ["3\t9\n", "4\t\n"]);

    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("whole"), capture_of(&[whole])).unwrap();
    for len in [40, 60, 61, 70] {
        let snapped = shell(folder.path(), &format!("editcap -s {len} whole -"));
        assert_eq!(tshark(&snapped, "-Y bse_eobi.snapped -T fields -e frame.number"), "1\n", "{len}");
    }
    for line in ["tshark -r whole -x", "editcap -F pcapng whole -"] {
        assert_eq!(numbers(&decode(shell(folder.path(), line)).succeeded()), [1], "{line}");
    }
}
