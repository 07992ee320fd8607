//! Declared quotes and fill protection, in `demo` and `journal`.

use boltline::Segment;
use boltline_sim::{SessionSpec, Simulator};
use serde_json::json;

use crate::support::{Desk, SESSION, boltline, with};

#[test]
fn the_market_making_demo_meets_its_goals_trips_hedges_and_reconciles() {
    let folder = tempfile::tempdir().unwrap();
    let ended = boltline(folder.path(), &["demo", "--market-maker", "--seconds", "2"], "").succeeded();
    assert_eq!(ended.out.lines().filter(|line| line.ends_with(" met")).count(), 3, "{}", ended.out);
    let hedging = ["hedges and fills of quotes 175 175 ok", "net delta after hedging 0 0 ok"];
    let drill = ["sends 8 cancellations 0", "400 quotes are refused", "side by side 800 800 ok", "They agree."];
    let feed = ["books that are not stale 401 401 ok", "level by level 802 802 ok"];
    for row in drill.into_iter().chain(hedging).chain(feed) {
        assert!(ended.has_row(row), "no {row} in {}", ended.out);
    }
}

#[test]
fn the_journal_tells_declared_quotes_apart_although_they_share_an_id() {
    let exchange = Simulator::builder().session(SessionSpec::new(SESSION).segment(Segment::EquityDerivatives));
    let settings = "profile = [{ name = 'other', client_code = 'K2' }]
        risk.underlying.GROVE = { protect_lots = 1, protect_window_ms = 3600000 }";
    let desk = Desk::with(exchange, settings);
    let mut run = desk.run(&[]);
    let call = json!({"cmd": "declare", "instrument": 9900003, "bid": {"qty": 40, "price": 400}, "priority": 9});
    let put = with(call.clone(), json!({"instrument": 9900004, "profile": "other", "session": "s1"}));
    let accepted = || json!({"event": "quote_accepted", "id": 0});
    run.ask(call.clone(), accepted());
    run.ask(put.clone(), accepted());
    run.ask(with(put, json!({"expires_in_ms": 1})), json!({"event": "quote_cancelled", "instrument": "9900004"}));
    desk.act("outside 9900003 sell 40 400");
    run.expect(json!({"event": "fill_protection", "reason": "protect_lots"}));
    run.ask(call, json!({"event": "quote_refused", "reason": "protect_lots"}));
    run.finish().succeeded();

    let journal =
        |args: &[&str]| boltline(desk.folder(), &[&["journal"], args, &["boltline.toml"]].concat(), "").succeeded();
    let all = journal(&["--json"]);
    let counts = [json!({"kind": "unknown"}), json!({"event": "fill_protection"})];
    assert_eq!(counts.map(|wanted| all.events(wanted).len()), [0, 1]);
    let of_the_put = journal(&["--json", "--instrument", "9900004"]);
    assert_eq!(["quote_cancelled", "quote_fill"].map(|name| of_the_put.events(json!({"event": name})).len()), [1, 0]);
    let orders = journal(&["export", "orders"]).out;
    let row = |words: &str| orders.lines().find(|row| row.contains(words)).unwrap_or_else(|| panic!("{orders}"));
    assert!(row(",fill,").contains("C0001") && row(",cancelled,").contains("K2"), "{orders}");
    assert!(row(",refused,declare,").contains("protect_lots"));
}
