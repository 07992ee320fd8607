use proptest::collection::vec;
use proptest::prelude::*;

use super::host::Connection;
use super::*;
use crate::Event;
use crate::from_tables::{
    OPEN, changed, download, error, header, packet, packets, received, seeded, sign_on, signed_on,
};

const SECRET: &[u8; 8] = b"Sim@2024";

fn host_after(actions: &[&str]) -> Host {
    let mut host = Host::new(Tape::new(1, 1), HEARTBEAT);
    let now = Time::from_unix_ns((315_513_000 + u64::from(OPEN)) * 1_000_000_000 + 5);
    for words in actions {
        host.act(words.parse::<Action>().unwrap().0, now).unwrap();
    }
    host
}

/// What the host sends, and whether it keeps the connection.
fn serve(host: &mut Host, connection: &mut Connection, bytes: &[u8], seconds: u64) -> (Vec<u8>, bool) {
    connection.inbox.extend(bytes);
    let is_open = host.serve(connection, Duration::from_secs(seconds)).is_ok();
    (connection.outbox.take().to_vec(), is_open)
}

fn converse(host: &mut Host, messages: &[Vec<u8>]) -> (Vec<u8>, bool) {
    let mut connection = host.connect(Duration::ZERO);
    serve(host, &mut connection, &packets(messages), 0)
}

/// Table 5.2 for the day's `nth` message, about `sell ASTER 10 1066.05`.
fn sale(code: i16, nth: u64, account: &[u8; 10]) -> Vec<u8> {
    let (ns, qty, paise) = (u64::from(OPEN) * 1_000_000_000 + 5, &10_i32.to_be_bytes(), &106_605_i32.to_be_bytes());
    let parts: &[(usize, &[u8])] = &[
        (2, &OPEN.to_be_bytes()),
        (22, &(u64::from(OPEN) * 65_536 + nth).to_be_bytes()),
        (37, &[1]),
        (40, &1_001_000_000_000_001_f64.to_be_bytes()),
        (48, b"90001\0\0\0\x27\x11"),
        (58, account),
        (68, &[0, 2]),
        (70, qty),
        (86, paise),
        (90, &[0x10, 0x40]),
        (96, &[0, 0, 0, 1]),
        (100, qty),
        (104, paise),
        (108, qty),
        (112, b"S "),
        (114, &OPEN.to_be_bytes()),
        (126, b"     ASTER     EQ"),
        (144, &[0, 1]),
        (150, b"\0\x01AAAAA0000A"),
        (168, &ns.to_be_bytes()),
    ];
    let only_in_confirmation: &[(usize, &[u8])] =
        &[(14, &ns.to_be_bytes()), (176, &111_111_111_111_100_f64.to_be_bytes())];
    changed(changed(header(code, 228, b"AS"), parts), if code == 2222 { only_in_confirmation } else { &[] })
}

#[test]
fn what_it_sends_is_as_the_tables_have_it_from_the_last_message_had() {
    let day = ["sell ASTER 10 1066.05", "reject-cancel ASTER 1", "modify ASTER 1 C0002", "cancel ASTER 1"];
    let (old, new) = (b"C0001     ", b"C0002     ");
    let sent = [sale(2222, 0, old), sale(2286, 1, old), sale(2287, 2, new), sale(2282, 3, new)];
    for (after, first) in [(0, 0), (u64::from(OPEN) * 65_536 + 2, 2)] {
        let wanted = packets(&[&[signed_on(1)], &sent[first..]].concat());
        assert_eq!(converse(&mut host_after(&day), &[sign_on(SECRET), download(1, after)]), (wanted, true));
    }
}

#[test]
fn a_wrong_request_gets_its_error_code() {
    let refusal = |code, error_code| error(code, error_code, "Refused by the simulator");
    let (good, accepted) = (sign_on(SECRET), signed_on(1));
    for (requests, answers) in [
        (vec![sign_on(b"sim@2024")], vec![refusal(2301, 16006)]),
        (vec![changed(good.clone(), &[(43, &[1])])], vec![refusal(2301, 16042)]),
        (vec![changed(good.clone(), &[(106, b"8")])], vec![refusal(2301, 16041)]),
        (vec![download(1, 0)], vec![refusal(8000, 16003)]),
        (vec![good.clone(), good.clone()], vec![accepted.clone(), refusal(2301, 16004)]),
        (vec![good.clone(), download(2, 0)], vec![accepted.clone(), refusal(8000, 16123)]),
    ] {
        assert_eq!(converse(&mut host_after(&[]), &requests), (packets(&answers), false));
    }
}

#[test]
fn it_sends_heartbeats_and_drops_a_member_who_misses_two() {
    let (mut host, heartbeat) = (host_after(&[]), header(23506, 40, b"  "));
    let mut connection = host.connect(Duration::ZERO);
    serve(&mut host, &mut connection, &packet(1, &sign_on(SECRET)), 0);
    assert_eq!(serve(&mut host, &mut connection, &packet(2, &heartbeat), 29), (vec![], true));
    assert_eq!(serve(&mut host, &mut connection, &[], 89), (packet(2, &heartbeat), true));
    assert_eq!(serve(&mut host, &mut connection, &[], 119), (vec![], false));
}

#[test]
fn a_muted_connection_stays_open_and_gets_nothing() {
    let mut host = host_after(&["buy ASTER 1 1"]);
    let mut connection = host.connect(Duration::ZERO);
    serve(&mut host, &mut connection, &packet(1, &sign_on(SECRET)), 0);
    host.act(super::action::Step::Mute, Time::now()).unwrap();
    assert_eq!(serve(&mut host, &mut connection, &packet(2, &download(1, 0)), 40), (vec![], true));
}

#[test]
fn a_missing_or_a_different_trade_does_not_reconcile() {
    let (host, mut book) = (host_after(&["sell ASTER 10 1066.05"]), Book::new());
    let mut differences_after = |message: Option<Vec<u8>>| {
        if let Some(Event::Trade(message)) = message.map(|bytes| received(&bytes).to_event()) {
            book.apply(&message);
        }
        audit::differences(&host.tape, &book).join("; ")
    };
    assert_eq!(
        differences_after(None),
        "the exchange made 1 trades, and the book has 0; the accounts' net positions differ"
    );
    assert_eq!(differences_after(Some(sale(2222, 0, b"C0001     "))), "");
    assert!(differences_after(Some(sale(2287, 1, b"C0002     "))).starts_with("trade 1 in ASTER is not as"));
}

#[test]
fn a_bad_action_names_the_word() {
    for (words, cause) in [("buy A 0 1", "0 is not a whole"), ("buy A 1 0.001", "whole paise"), ("fly", "one of: buy")]
    {
        assert!(words.parse::<Action>().unwrap_err().to_string().contains(cause), "{words}");
    }
}

#[test]
fn it_replaces_no_file_but_its_own() {
    let (simulator, folder) = (Simulator::builder().start().unwrap(), tempfile::tempdir().unwrap());
    simulator.write_config(folder.path()).unwrap();
    let path = simulator.write_config(folder.path()).unwrap();
    std::fs::write(&path, "mine").unwrap();
    assert!(simulator.write_config(folder.path()).is_err());
    assert_eq!(std::fs::read(&path).unwrap(), b"mine");
    std::fs::remove_file(path).unwrap();
    assert!(simulator.write_config(folder.path()).unwrap_err().to_string().contains("password is not the simulator's"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn an_arbitrary_request_closes_the_connection(bytes in vec(any::<u8>(), 40..300), code in prop::sample::select(vec![2300_i16, 8000, 0])) {
        let message = changed(bytes.clone(), &[(0, &code.to_be_bytes()), (38, &(bytes.len() as u16).to_be_bytes())]);
        prop_assert!(!converse(&mut host_after(&[]), &[sign_on(SECRET), message]).1);
    }
}
