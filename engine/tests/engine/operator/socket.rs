use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::Path;

use boltline::operator::Halt;

use crate::support::*;

fn connect(desk: &Desk) -> UnixStream {
    UnixStream::connect(desk.operator().state_dir().join("control.sock")).unwrap()
}

fn reply_to(desk: &Desk, request: &str) -> Value {
    let mut client = connect(desk);
    // The engine may hang up before it has read everything.
    client.write_all(format!("{request}\n").as_bytes()).ok();
    BufReader::new(client).lines().next().unwrap().unwrap().parse().unwrap()
}

#[test]
fn a_request_of_version_1_is_understood() {
    let desk = Setup::new().start();
    let reply = reply_to(&desk, r#"{"version":1,"request":{"cmd":"set_mode","mode":"halted"}}"#);
    assert_eq!((reply, desk.control().mode()), (json!({"version": 1, "ok": true}), Mode::Halted));
}

#[test]
fn a_bad_request_is_refused_with_its_cause_and_does_nothing() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 980));
    for (request, cause) in [
        (r#"{"version":2,"request":{"cmd":"logout"}}"#, "protocol version 2"),
        (r#"{"request":{"cmd":"logout"}}"#, "no `version`"),
        (r#"{"version":1,"request":{"cmd":"explode"}}"#, "explode"),
        (r#"{"version":1,"request":{"cmd":"cancel","filter":{"side":"sell"}}}"#, "side"),
        (r#"{"version":1,"request":{"cmd":"set_mode","mode":"halted","strategy":"x"}}"#, "no strategy named x"),
        ("[]", "no `version`"),
        ("kill", "not JSON"),
        (&"[".repeat(8000), "not JSON"),
        (&" ".repeat(100_000), "at most 8192 bytes"),
    ] {
        let reply = reply_to(&desk, request);
        assert!(reply["error"].as_str().unwrap().contains(cause) && reply["bad_request"] == true, "{reply}");
    }
    desk.books(0, buy(2, 10, 980));
    assert_eq!(desk.open_ids(0), [1, 2]);
}

#[test]
fn stuck_clients_keep_out_neither_a_kill_nor_a_stop() {
    let mut desk = Setup::new().start();
    let half_a_request = |_| Some(connect(&desk)).inspect(|mut client| drop(client.write_all(b"{\"version\":")));
    let stuck: Vec<UnixStream> = (0..100).filter_map(half_a_request).collect();
    assert_eq!(desk.operator().kill().unwrap(), Halt::InForce);
    desk.stop();
    assert!(!desk.operator().status().unwrap().running);
    drop(stuck);
}

fn assert_private(path: &Path) {
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{}", path.display());
    fs::read_dir(path).into_iter().flatten().for_each(|entry| assert_private(&entry.unwrap().path()));
}

#[test]
fn a_state_folder_with_a_long_path_works_and_is_its_owners_alone() {
    let mut desk = Setup::new().toml(&format!("state_dir = '{}'", "a-long-name/".repeat(30))).prepare();
    assert_eq!(desk.operator().kill().unwrap(), Halt::AtNextStart);
    assert_private(desk.operator().state_dir());
    desk.start();
    let shown = desk.operator().status().unwrap();
    assert_eq!((shown.running, shown.mode), (true, Mode::Halted));
    assert!(desk.operator().state_dir().join("control.sock").exists());
    assert_private(desk.operator().state_dir());
}
