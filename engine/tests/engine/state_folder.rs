//! What a start makes of the state folder that it finds.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use boltline::journal::{EntryKind, Folder, Reader};
use boltline_wire::codes::appl_id::SESSION_DATA;

use crate::support::*;

/// A stopped desk whose order 1 has traded 10, and whose order 2 rests.
fn after_a_run() -> Desk {
    let mut desk = Setup::new().start();
    desk.trades(0, buy(1, 10, 990));
    desk.rests(buy(2, 10, 980).persistent());
    desk.stop();
    desk
}

fn change_journal(desk: &Desk, change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = fs::read(desk.journal_file()).unwrap();
    change(&mut bytes);
    fs::write(desk.journal_file(), &bytes).unwrap();
    bytes
}

#[test]
fn a_torn_tail_is_cut_off_and_reported() {
    let mut desk = after_a_run();
    change_journal(&desk, |bytes| bytes.truncate(bytes.len() - 5));
    desk.start();
    desk.sees(json!({"alarm": "journal_torn"}));
    desk.is_refused(0, buy(3, 1, 990), "halted");
    desk.wait_for(2, "cancelled");
    desk.check();
    assert_eq!(desk.status().unwrap().strategy_position(ASTER), qty(10));
}

#[test]
fn after_a_lost_tail_the_engine_starts_halted_and_rebuilds_from_the_exchange() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 970).persistent());
    desk.stop();
    let kept = fs::read(desk.journal_file()).unwrap().len();
    desk.start();
    desk.trades(0, buy(2, 10, 990));
    let order_id = desk.rests(buy(3, 10, 980).persistent());
    desk.stop();
    // What is left of the second run is the journal's own record of its start.
    change_journal(&desk, |bytes| bytes.truncate(kept + 32));

    desk.start();
    desk.sees(json!({"alarm": "journal_tail_lost"}));
    desk.sees(json!({"event": "foreign_fill", "qty": 10}));
    desk.sees(json!({"alarm": "stray_order", "number": order_id.to_string()}));
    desk.is_refused(0, buy(4, 1, 990), "halted");
    desk.wait_for(1, "cancelled");
    desk.check();
    assert_eq!(desk.status().unwrap().firm_positions(), [(ASTER, qty(10))]);

    // The loss is told of once.
    desk.operator_sets(None, Mode::Active);
    desk.start_again();
    desk.books(0, buy(4, 1, 990));
}

#[test]
fn an_order_that_is_lost_from_both_the_journal_and_the_retransmission_does_not_rest_on() {
    for is_spare_host in [false, true] {
        let mut desk = Setup::new().start();
        desk.stop();
        let kept = fs::read(desk.journal_file()).unwrap().len();
        desk.start();
        desk.act(&format!("lose-messages {SESSION} {SESSION_DATA} 1"));
        desk.act(&format!("silence {SESSION}"));
        desk.place(buy(1, 10, 980).persistent()).unwrap();
        let resting = |desk: &Desk| desk.venue.inspect(|exchange| exchange.open_orders(SESSION).len());
        desk.wait_until("the order to rest", |desk| resting(desk) == 1);
        desk.stop();
        change_journal(&desk, |bytes| bytes.truncate(kept + 32));

        desk.events.clear();
        if is_spare_host {
            desk.edit_config(r#"state_dir = "state""#, r#"state_dir = "spare""#);
            let engine = Engine::start(desk.loaded_config().take_over()).unwrap();
            desk.routers.push(engine.router("main").unwrap());
            desk.engine = Some(engine);
            desk.wait_for_nth("ready", 1);
        } else {
            desk.start();
        }
        desk.operator_sets(None, Mode::Active);
        desk.sees(json!({"alarm": "gap_fill"}));
        desk.wait_until("the partition to open", |desk| desk.answer_to(0, buy(2, 1, 901))["event"] == "accepted");
        assert_eq!((resting(&desk), desk.open_ids(0)), (1, vec![2]));
        desk.check();

        // It happens once, and the journal says so.
        desk.rests(buy(3, 1, 902).persistent());
        desk.start_again();
        desk.books(0, buy(4, 1, 903));
        assert_eq!(desk.open_ids(0), [3, 4]);
        desk.stop();
        let folder = desk.folder.path().join(if is_spare_host { "spare" } else { "state" });
        let mut reader = Reader::open(Folder::new(folder).journal(today(), "s1")).unwrap();
        while let Some(entry) = reader.read().unwrap() {
            assert!(!matches!(entry.kind(), EntryKind::Unknown { .. }), "{entry:?}");
        }
    }
}

#[test]
fn damage_in_the_middle_stops_the_start_and_leaves_the_file_untouched() {
    let mut desk = after_a_run();
    let damaged = change_journal(&desk, |bytes| bytes[60] ^= 1);
    let error = desk.launch().unwrap_err().to_string();
    assert!(error.contains("s1.journal") && error.contains("damaged at offset 56"), "{error}");
    assert_eq!(fs::read(desk.journal_file()).unwrap(), damaged);
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).logons), 1);
}

#[test]
fn a_journal_of_a_newer_format_is_refused_by_name() {
    let mut desk = after_a_run();
    let newer = change_journal(&desk, |bytes| bytes[8] = 99);
    let error = desk.launch().unwrap_err().to_string();
    assert!(error.contains("format version 99"), "{error}");
    assert_eq!(fs::read(desk.journal_file()).unwrap(), newer);
}

#[test]
fn two_copies_cannot_start_on_one_state_folder() {
    let mut desk = Setup::new().start();
    for error in [Engine::start(desk.loaded_config()).unwrap_err(), Router::inline(desk.loaded_config()).unwrap_err()] {
        assert_eq!(error.kind(), ErrorKind::Runtime);
        assert!(error.to_string().contains("in use by another engine"), "{error}");
    }
    desk.books(0, buy(1, 10, 990));
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).logons), 1);
}

#[test]
fn a_spare_host_takes_over_halted_and_rebuilds_positions_from_the_exchange() {
    let mut desk = after_a_run();
    desk.edit_config(r#"state_dir = "state""#, r#"state_dir = "spare""#);
    desk.edit_config("[risk]", "[risk]\nmax_position = 15");
    desk.events.clear();
    let engine = Engine::start(desk.loaded_config().take_over()).unwrap();
    desk.routers.push(engine.router("main").unwrap());
    desk.engine = Some(engine);
    desk.wait_for_nth("ready", 1);
    desk.sees(json!({"alarm": "stray_order"}));
    desk.is_refused(0, buy(3, 5, 990), "halted");
    desk.check();
    assert_eq!(desk.status().unwrap().firm_positions(), [(ASTER, qty(10))]);

    desk.operator_sets(None, Mode::Active);
    desk.is_refused(0, buy(3, 6, 990), "max_position");
    desk.books(0, buy(3, 5, 990));
    desk.check();
}

#[test]
fn a_journal_that_has_been_moved_to_another_day_is_missed_and_left_alone() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.stop();
    let journal = fs::read(desk.journal_file()).unwrap();
    let yesterday = desk.folder.path().join(format!("state/{}", today().yesterday().unwrap()));
    fs::rename(desk.journal_file().parent().unwrap(), &yesterday).unwrap();

    desk.events.clear();
    desk.start();
    desk.sees(json!({"alarm": "journal_missing"}));
    desk.is_refused(0, buy(1, 10, 990), "halted");
    desk.operator_sets(None, Mode::Active);
    desk.books(0, buy(1, 10, 990));
    desk.check();
    assert_eq!(fs::read(yesterday.join("s1.journal")).unwrap(), journal);
}

#[test]
fn an_id_is_not_reused_after_a_restart_and_neither_is_a_cl_ord_id() {
    let mut desk = Setup::new().start();
    for id in 1..=3 {
        desk.books(0, buy(id, 10, 990));
        desk.start_again();
        desk.is_refused(0, buy(id, 10, 990), "duplicate_id");
    }
    let cl_ord_ids: BTreeSet<_> =
        desk.venue.inspect(|exchange| exchange.booked_orders().map(|order| order.cl_ord_id.unwrap()).collect());
    assert_eq!(cl_ord_ids.len(), 3);
    desk.check();
}

#[test]
fn a_journal_is_not_replayed_for_another_session_id() {
    let mut desk = after_a_run();
    desk.edit_config(&format!("session_id = {SESSION}"), &format!("session_id = {SESSION_2}"));
    let error = desk.launch().unwrap_err().to_string();
    assert!(error.contains(&format!("the journal of equity session {SESSION}")), "{error}");
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] })
        .filter(|it| it.is_file())
        .collect()
}

#[test]
fn no_password_lands_in_a_journal_a_state_file_or_an_event() {
    let (wrong, new) = ("Stale#001", "Fresh#002");
    for interface in [Interface::V2_3, Interface::V2_4] {
        let session = SessionSpec::new(SESSION).interface(interface).password_days_left(0);
        let keys = "staging_dir = 'state/staging'\nsession.new_password_file = 'new.password'";
        let mut desk = Setup::new().session(session).toml(keys).prepare();
        fs::write(desk.folder.path().join("new.password"), new).unwrap();
        desk.start();
        desk.sees(json!({"event": "password_changed"}));
        fs::write(desk.folder.path().join("s1-trader.password"), wrong).unwrap();
        desk.act(&format!("drop {SESSION}"));
        desk.sees(json!({"reason": "password_refused"}));

        // The staging ring exists only while the engine runs, and the journal is whole only after.
        let state = desk.folder.path().join("state");
        let read_all = || files_under(&state).into_iter().flat_map(|path| fs::read(path).unwrap()).collect::<Vec<_>>();
        let running = read_all();
        desk.stop();
        // The journal's file is compressed.
        let mut reader = Reader::open(desk.journal_file()).unwrap();
        let entries = std::iter::from_fn(|| reader.read().unwrap()).flat_map(|entry| match entry.kind() {
            EntryKind::Sent { message, .. } | EntryKind::Received { message, .. } => message.clone(),
            _ => format!("{entry:?}").into_bytes(),
        });
        let all = [
            running,
            read_all(),
            entries.collect(),
            format!("{:?}{:?}", desk.typed, desk.loaded_config()).into_bytes(),
        ]
        .concat();
        let all = String::from_utf8_lossy(&all);
        assert!(all.contains("Boltline"), "the logon is there to be searched");
        for password in [SessionSpec::PASSWORD, SessionSpec::TRADER_PASSWORD, wrong, new] {
            assert!(!all.contains(password), "{password}");
        }
    }
}
