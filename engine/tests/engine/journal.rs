//! A journal of each format version, as the release that brought it in wrote it, must stay readable and replayable.

use std::fs;
use std::path::Path;

use boltline::journal::{Entry, EntryKind, Folder, Reader, RunState};

use crate::support::*;

const FIXTURES: [&str; 2] = [
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engine/fixtures/v1.journal"),
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/engine/fixtures/v2.journal"),
];

/// The events of the day that `trade_a_fixture` trades, without those about the connection, and `received`.
const EVENTS: [&str; 16] = [
    "accepted 1",
    "replaced 1 12 999.05",
    "fill 1 5 999.05",
    "trade_confirmed 1 5 999.05",
    "refused 2",
    "accepted 3",
    "fill 3 7 501.00",
    "trade_confirmed 3 7 501.00",
    "quote_accepted 4",
    "quote_fill 4 2 251.00",
    "trade_confirmed 4 2 251.00",
    "quote_cancelled 4",
    "fill 1 1 999.05",
    "trade_confirmed 1 1 999.05",
    "accepted 5",
    "cancelled 5",
];

#[test]
#[ignore = "it writes the fixture of a new format version to target/tmp, to be copied beside the others"]
fn trade_a_fixture() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 999).persistent());
    desk.replace(Replace::new(1, qty(12), Price::paise(99_905))).unwrap();
    desk.wait_for(1, "replaced");
    desk.act("outside 990001 sell 5 999");
    desk.wait_for(1, "trade_confirmed");
    desk.place(buy(2, 10, 2000)).unwrap();
    desk.wait_for(2, "refused");
    desk.act("outside 990004 buy 7 501");
    desk.place(Order::sell(3, DEODAR, qty(7), rupees(500)).tif(TimeInForce::Ioc)).unwrap();
    desk.wait_for(3, "trade_confirmed");
    desk.quote(MassQuote::new(4, &[Quote::new(BANYAN).bid(qty(3), rupees(249)).offer(qty(2), rupees(251))])).unwrap();
    desk.wait_for(4, "quote_accepted");
    desk.act("outside 990002 buy 2 251");
    desk.wait_for(4, "trade_confirmed");
    desk.stop();

    desk.act("outside 990001 sell 1 999");
    desk.start();
    desk.rests(buy(5, 1, 990));
    desk.cancel(5).unwrap();
    desk.wait_for(5, "cancelled");
    desk.check();
    desk.stop();
    let written = Folder::new(desk.folder.path().join("state")).journal(today(), "s1");
    fs::copy(written, Path::new(env!("CARGO_TARGET_TMPDIR")).join("new.journal")).unwrap();
}

fn in_brief(events: impl Iterator<Item = Value>) -> Vec<String> {
    let word = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let words = |event: Value| ["event", "id", "qty", "price"].map(|key| event.get(key).map(word));
    let about_orders = events.filter(|event| event["id"].is_u64() && event["event"] != "received");
    about_orders.map(|event| words(event).into_iter().flatten().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn each_version_is_read_through_the_api() {
    FIXTURES.into_iter().for_each(read_through_the_api);
}

fn read_through_the_api(fixture: &str) {
    let mut reader = Reader::open(fixture).unwrap();
    let entries: Vec<Entry> = std::iter::from_fn(|| reader.read().unwrap()).collect();
    let tail = reader.tail().unwrap();
    assert_eq!(
        (tail.state(), tail.torn_bytes(), tail.offset()),
        (RunState::Complete, 0, fs::metadata(fixture).unwrap().len())
    );
    assert!(entries.is_sorted_by_key(|entry| entry.offset()));

    let (mut runs, mut requests, mut events, mut logons) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for entry in &entries {
        match entry.kind() {
            EntryKind::Started { .. } => runs.push(entry.run()),
            EntryKind::Request(request) if !request.is_by_engine() => {
                assert_eq!((entry.strategy(), request.algo_id()), (Some("main"), Some("SIM1")));
                let terms = request.terms().iter();
                let terms = terms.map(|it| {
                    format!(", {:?} {} of {} at {}", it.side(), it.qty(), it.instrument().get(), it.price().unwrap())
                });
                let client = request.client_code().unwrap_or("nobody");
                requests.push(format!("{} {} for {client}{}", request.cmd(), request.id(), terms.collect::<String>()));
            }
            EntryKind::Event { event, .. } => events.push(json!(event)),
            EntryKind::Sent { message, .. } => {
                logons += u32::from(boltline_wire::template_id(message) == msg::SessionLogon::ID)
            }
            EntryKind::Unknown { .. } => panic!("{entry:?}"),
            _ => {}
        }
    }
    assert_eq!((runs.len(), logons), (2, 2));
    let refused: Vec<_> = entries.iter().flat_map(Entry::refused_terms).map(|it| (it.qty(), it.price())).collect();
    assert_eq!(refused, [(qty(10), Some(rupees(2000)))]);
    assert!(runs[0].number() < runs[1].number() && runs[0].config_sha256() == runs[1].config_sha256());
    let run = runs[0];
    assert_eq!((run.build(), run.session(), run.session_id(), run.interface()), ("0.1.0", "s1", SESSION, "2.4"));
    assert_eq!(
        requests,
        [
            "new 1 for C0001, Buy 10 of 990001 at 999.00",
            "replace 1 for C0001, Buy 12 of 990001 at 999.05",
            "new 3 for C0001, Sell 7 of 990004 at 500.00",
            "quote 4 for C0001, Buy 3 of 990002 at 249.00, Sell 2 of 990002 at 251.00",
            "new 5 for C0001, Buy 1 of 990001 at 990.00",
            "cancel 5 for nobody",
        ]
    );
    assert_eq!(in_brief(events.into_iter()), EVENTS);
}

#[test]
fn each_version_is_replayed_by_the_engine() {
    FIXTURES.into_iter().for_each(replay);
}

fn replay(fixture: &str) {
    let mut desk = Setup::new().prepare();
    // This exchange never saw that day.
    desk.act("gateway connection1 down");
    desk.act("gateway connection2 down");
    let journal = Folder::new(desk.folder.path().join("state")).journal(today(), "s1");
    fs::create_dir_all(journal.parent().unwrap()).and_then(|()| fs::copy(fixture, &journal)).unwrap();
    desk.launch().unwrap();

    let status = desk.status().unwrap();
    let orders: Vec<_> = status.open_orders().iter().map(|order| (order.id, order.leaves)).collect();
    assert_eq!(orders, [(1, qty(6))]);
    assert_eq!(status.strategy_positions(), [(ASTER, qty(6)), (BANYAN, qty(-2)), (DEODAR, qty(-7))]);

    let session = desk.session("s1").unwrap();
    desk.read_from_seq(session, 0);
    desk.wait_for(5, "cancelled");
    assert_eq!(in_brief(desk.events.iter().cloned()), EVENTS);
}
