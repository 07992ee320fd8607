//! Over real sockets, against the simulator or a host that a test plays itself.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;
use crate::from_tables::{download, packet, packets, signed_on, trade};
use crate::sim::Simulator;
use crate::{Book, Bookmark};

const PATIENCE: Duration = Duration::from_secs(60);

struct Desk {
    simulator: Simulator,
    config: Config,
    folder: TempDir,
}

impl Desk {
    fn new(actions: &[&str]) -> Desk {
        let (simulator, folder) = (Simulator::builder().streams(1).start().unwrap(), tempfile::tempdir().unwrap());
        let config = Config::load(simulator.write_config(folder.path()).unwrap()).unwrap();
        let desk = Desk { simulator, config, folder };
        actions.iter().for_each(|words| desk.act(words));
        desk
    }

    fn act(&self, words: &str) {
        self.simulator.act(words.parse().unwrap()).unwrap();
    }

    fn open(&self) -> Client {
        Client::open(self.config.clone()).unwrap()
    }

    fn set_password(&self, password: &str) {
        fs::write(self.folder.path().join("drop-copy-sim.password"), password).unwrap();
    }

    /// Puts a host that the test plays before the simulator.
    fn listen(&mut self) -> TcpListener {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        self.config.hosts.insert(0, listener.local_addr().unwrap().to_string());
        listener
    }
}

fn next(client: &mut Client) -> Value {
    json!(client.wait(PATIENCE).unwrap().expect("an event"))
}

/// Passes over `ready`, and over a `down` that is retried.
fn next_trade(client: &mut Client) -> i64 {
    loop {
        let event = next(client);
        if event["event"] != "ready" && event["retrying"] != true {
            return event["trade_number"].as_i64().unwrap_or_else(|| panic!("{event}"));
        }
    }
}

#[track_caller]
fn expect_down(client: &mut Client, retrying: bool, cause: &str) {
    let event = next(client);
    let said = format!("{}: {}", event["reason"].as_str().unwrap(), event["text"].as_str().unwrap());
    assert!(event["retrying"] == retrying && said.contains(cause), "{event}");
}

/// Makes the next attempt due, and sees that it is not made.
#[track_caller]
fn expect_no_attempt(client: &mut Client) {
    client.state = State::Waiting { until: Duration::ZERO };
    assert_eq!(client.wait(Duration::ZERO).unwrap(), None);
    assert!(matches!(client.state, State::Waiting { .. }));
}

/// Takes the client's next connection and its sign-on, and sends these messages.
fn answer(listener: &TcpListener, client: &mut Client, messages: &[Vec<u8>]) -> TcpStream {
    while !matches!(client.state, State::Connected(..)) {
        assert_eq!(client.wait(Duration::from_millis(5)).unwrap(), None);
    }
    let (mut socket, _) = listener.accept().unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.read_exact(&mut [0; 298]).unwrap();
    socket.write_all(&packets(messages)).unwrap();
    socket
}

#[test]
fn an_outage_or_a_bad_packet_loses_and_repeats_nothing() {
    for (mishap, cause) in
        [("drop", "closed: "), ("corrupt checksum", "MD5"), ("corrupt sequence", "was due"), ("corrupt length", "1025")]
    {
        let desk = Desk::new(&["buy ASTER 1 1"]);
        let mut client = desk.open();
        assert_eq!(next_trade(&mut client), 1);
        [mishap, "buy ASTER 1 1", "buy ASTER 1 1"].into_iter().for_each(|words| desk.act(words));
        expect_down(&mut client, true, cause);
        assert_eq!([(); 2].map(|()| next_trade(&mut client)), [2, 3]);
    }
}

#[test]
fn an_event_is_stored_before_it_is_given_and_only_an_unacknowledged_one_comes_again() {
    let desk = Desk::new(&["buy ASTER 1 1"; 4]);
    let mut client = desk.open();
    assert_eq!(next_trade(&mut client), 1);
    assert!(Follower::new(desk.config.state_dir(), Bookmark::START).poll().unwrap().is_some());
    assert_eq!(next_trade(&mut client), 2);
    drop(client);
    let mut client = desk.open();
    assert_eq!([(); 2].map(|()| next_trade(&mut client)), [2, 3]);
    client.close().unwrap();
    assert_eq!(next_trade(&mut desk.open()), 4);
}

#[test]
fn a_restart_asks_each_stream_for_its_last_stamp_again_unless_resuming_is_off() {
    let mut desk = Desk::new(&[]);
    let listener = desk.listen();
    let mut client = desk.open();
    // A trade dated 1980 counts as today's.
    let dated_1980 = |stamp, number| crate::from_tables::changed(trade(2222, 2, stamp, number), &[(114, &[0; 4])]);
    let _socket = answer(&listener, &mut client, &[signed_on(2), dated_1980(77, 1), dated_1980(78, 2)]);
    assert_eq!([(); 2].map(|()| next_trade(&mut client)), [1, 2]);
    client.close().unwrap();
    for (resumes, stamp) in [(true, 77), (false, 0)] {
        desk.config.resumes = resumes;
        let (mut client, mut requests) = (desk.open(), [0; 140]);
        let mut socket = answer(&listener, &mut client, &[signed_on(2)]);
        assert_eq!(next(&mut client)["streams"], 2);
        socket.read_exact(&mut requests).unwrap();
        assert_eq!(requests[..], [packet(2, &download(1, 0)), packet(3, &download(2, stamp))].concat());
    }
}

#[test]
fn a_short_message_is_kept_and_drops_the_connection_once_and_blocks_no_later_trade() {
    let mut desk = Desk::new(&[]);
    let listener = desk.listen();
    desk.config.hosts.truncate(1);
    let (mut client, day) = (desk.open(), [signed_on(1), trade(2222, 1, 1, 1)[..100].to_vec(), trade(2222, 1, 2, 2)]);
    let _first = answer(&listener, &mut client, &day);
    assert_eq!(next(&mut client)["event"], "ready");
    assert_eq!(next(&mut client)["text"], "message 2222: it has 100 bytes, not 228");
    expect_down(&mut client, true, "only 100 bytes");
    let _second = answer(&listener, &mut client, &day);
    assert_eq!(next_trade(&mut client), 2);
}

#[test]
fn a_host_that_fails_gives_way_to_the_next() {
    let mut desk = Desk::new(&["buy ASTER 1 1"]);
    let (listener, mut client) = (desk.listen(), desk.open());
    drop(answer(&listener, &mut client, &[]));
    expect_down(&mut client, true, &desk.config.hosts[0]);
    assert_eq!(next(&mut client)["host"], desk.config.hosts[1]);
}

#[test]
fn a_silent_host_is_given_up() {
    let mut desk = Desk::new(&[]);
    desk.config.terms.heartbeat = Duration::from_millis(20);
    let mut client = desk.open();
    assert_eq!(next(&mut client)["event"], "ready");
    expect_down(&mut client, true, "silent for 60ms");
}

#[test]
fn a_refused_password_is_sent_once_even_after_a_restart_and_a_new_one_is_tried() {
    let desk = Desk::new(&["buy ASTER 1 1"]);
    desk.set_password("Old@2023");
    let mut client = desk.open();
    expect_down(&mut client, false, "error 16006");
    expect_no_attempt(&mut client);
    assert!(!format!("{client:?}").contains("Old@"));
    drop(client);
    let mut client = desk.open();
    expect_down(&mut client, false, "password_refused: the password was refused earlier");
    expect_no_attempt(&mut client);
    desk.set_password("Sim@2024\r\n");
    assert_eq!((next_trade(&mut client), desk.simulator.sign_ons()), (1, 2));
}

#[test]
fn a_passing_refusal_is_retried_and_a_lasting_one_waits_for_a_restart() {
    let desk = Desk::new(&["buy ASTER 1 1", "refuse 16134"]);
    let mut client = desk.open();
    expect_down(&mut client, false, "the dealer is disabled");
    expect_no_attempt(&mut client);
    drop(client);
    desk.act("refuse 16007");
    let mut client = desk.open();
    expect_down(&mut client, true, "restricted");
    assert_eq!(next_trade(&mut client), 1);
}

#[test]
fn a_store_removed_while_in_use_is_an_error_and_no_silent_gap() {
    let desk = Desk::new(&["buy ASTER 1 1"]);
    let mut client = desk.open();
    assert_eq!(next_trade(&mut client), 1);
    fs::remove_dir_all(desk.config.state_dir()).unwrap();
    desk.act("buy ASTER 1 1");
    for _ in 0..2 {
        assert!(client.wait(PATIENCE).unwrap_err().to_string().contains("removed or changed while in use"));
    }
}

#[test]
fn a_day_on_many_streams_with_drops_at_any_moment_reconciles() {
    let (simulator, folder) = (Simulator::builder().streams(5).start().unwrap(), tempfile::tempdir().unwrap());
    let mut client = Client::open(Config::load(simulator.write_config(folder.path()).unwrap()).unwrap()).unwrap();
    let (mut book, mut reported) = (Book::new(), 0);
    simulator.act("random 2000".parse().unwrap()).unwrap();
    while reported < simulator.messages() {
        if let Event::Trade(message) = client.wait(PATIENCE).unwrap().unwrap() {
            book.apply(&message);
            reported += 1;
            if [1, 2500].contains(&reported) {
                ["drop", "random 1000"].into_iter().for_each(|it| _ = simulator.act(it.parse().unwrap()).unwrap());
            }
        }
    }
    assert_eq!((simulator.differences(&book), book.trades().len(), book.reconfirmed()), (vec![], 4000, 0));
}

#[test]
fn the_contact_ends_with_the_connection_and_begins_with_the_next_sign_on() {
    let desk = Desk::new(&[]);
    let is_connected = || Contact::of_day(desk.config.state_dir(), today()).unwrap().map(Contact::is_connected);
    let mut client = desk.open();
    assert_eq!(is_connected(), None);
    for _ in 0..2 {
        assert_eq!((next(&mut client)["event"].as_str(), is_connected()), (Some("ready"), Some(true)));
        desk.act("drop");
        assert_eq!((next(&mut client)["event"].as_str(), is_connected()), (Some("down"), Some(false)));
    }
}
