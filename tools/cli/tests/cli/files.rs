//! `instruments` and `decode`.

use std::fs;
use std::io::Write;

use boltline_market::sample;
use boltline_wire::msg::{NewOrderSingleShort, SessionLogon};
use boltline_wire::{Secret, write};
use serde_json::json;

use crate::support::{boltline, command};

fn order() -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, &NewOrderSingleShort { price: 106_605_000_000.into(), ..NewOrderSingleShort::EMPTY }).finish();
    bytes
}

#[test]
fn instruments_are_listed_as_json_or_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let names = sample::files().map(|(name, text)| {
        fs::write(folder.path().join(name), text).unwrap();
        name
    });
    let list =
        |options: &[&str]| boltline(folder.path(), &[&["instruments"], options, &names].concat(), "").succeeded();
    let aster = json!({"id": "990001", "tick": "0.05", "lot": 1, "max_qty": null, "band": ["900.00", "1100.00"]});
    assert_eq!(list(&["--json"]).events(aster).len(), 1);
    let put =
        json!({"id": "9900004", "option_type": "put", "multiplier": "1", "reserved": false, "not_tradable": null});
    let gorse = json!({"id": "990007", "option_type": null, "tradable": false, "not_tradable": "suspended"});
    assert_eq!([put, gorse].map(|it| list(&["--json"]).events(it).len()), [1, 1]);
    let text = list(&[]);
    assert!(text.has_row("3.80 4.20 no 1 - no it is suspended or inactive") && text.has_row("yes 1 call no -"));
    assert!(text.has_row("990001 ASTER equity 1 101 0.05 1 - 900.00 1100.00 yes"));
    boltline(folder.path(), &["instruments", "absent\x1b[2J.csv"], "").failed(2, "absent\\u{1b}[2J.csv");
}

#[test]
fn decode_hides_passwords_in_both_forms() {
    let (folder, mut bytes) = (tempfile::tempdir().unwrap(), Vec::new());
    write(&mut bytes, &SessionLogon { password: Secret::new(b"Hidden#12"), ..SessionLogon::EMPTY }).finish();
    assert_eq!(boltline(folder.path(), &["decode", "--json", "-"], &bytes).events(json!({"Password": "***"})).len(), 1);
    let text = boltline(folder.path(), &["decode", "-"], &bytes).succeeded();
    assert!(text.out.starts_with("SessionLogon ") && text.has_row("Password=***"));
}

#[test]
fn decode_prints_what_precedes_a_fault_and_gives_its_offset() {
    let (folder, order) = (tempfile::tempdir().unwrap(), order());
    // Longer than the decoder's buffer, so that messages straddle its end.
    let whole = order.repeat(2000);
    for (tail, cause) in [
        (&order[..9], "the message is cut off after 9"),
        (&[3, 0, 0, 0], "BodyLen 3"),
        (&[8], "the message is cut off"),
    ] {
        let ended = boltline(folder.path(), &["decode", "--json", "-"], [&whole, tail].concat());
        let ended = ended.failed(2, &format!("byte {}: {cause}", whole.len()));
        assert_eq!(ended.events(json!({"Price": "1066.05"})).len(), 2000);
    }
}

#[test]
fn a_closed_pipe_ends_a_listing_quietly() {
    let folder = tempfile::tempdir().unwrap();
    let mut child = command(folder.path(), &["decode", "-"]).spawn().unwrap();
    let (mut input, order) = (child.stdin.take().unwrap(), order());
    child.stdout = None;
    while input.write_all(&order).is_ok() {}
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), &ended.stderr[..]), (Some(0), &[][..]));
}
