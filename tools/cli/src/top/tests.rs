use std::time::{Duration, Instant};

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use serde_json::{Value, json};

use super::screen::{Sight, render};

/// 09:20:00 in India.
const NOW_S: u64 = 1_786_420_200;

fn ago(seconds: u64) -> String {
    ((NOW_S - seconds) * 1_000_000_000).to_string()
}

fn session(name: &str) -> Value {
    let times =
        |p50: u64| json!({"count": 900, "p50_ns": p50, "p99_ns": 3 * p50, "p999_ns": 20 * p50, "max_ns": 30 * p50});
    json!({
        "name": name, "segment": "equity", "state": "ready", "responding": true, "seen_ns": ago(0),
        "journal_healthy": true, "throttle_used": 412, "throttle_limit": 900, "open_orders": 6,
        "passwords": [{"days_left": 12}, {"trader_id": 7, "days_left": 9}],
        "latency": {"checks": times(240), "round_trip": times(84_000)},
        "counts": {"requests": 9000, "received": 9900, "fills": 1204, "rejects": 0, "outages": 0, "refusals": {}, "alarms": {}},
    })
}

fn a_quiet_morning() -> Value {
    let fill = |n: u64| json!({"time_ns": ago(n), "session": "eq1", "instrument": 1, "symbol": "ASTER", "side": "sell", "qty": 10 * n, "price": "1000.05"});
    json!({
        "running": true, "mode": "active", "time_ns": ago(0), "started_ns": ago(4000), "build": "0.1.0", "pid": 1,
        "mode_commands": 0,
        "environment": "production", "configured": {}, "share": {},
        "limits": {"max_open_value": 100_000_000, "max_position": 5000, "max_loss": 250_000},
        "used": {"max_open_value": "41250000.50", "max_position": 4600, "max_loss": -1200},
        "strategies": [{"name": "maker", "mode": "active", "limits": {"max_open_orders": 50}, "used": {"max_open_orders": 12}}],
        "sessions": [session("eq1"), session("fo1")],
        "positions": [
            {"instrument": 1, "symbol": "ASTER", "qty": 1500},
            {"instrument": 2, "symbol": "GROVE26AUG81000CE", "qty": -4400},
        ],
        "fills": (1..20).map(fill).collect::<Vec<_>>(),
        "refusals": [{
            "time_ns": ago(65), "session": "eq1", "id": 8812, "reason": "max_position",
            "text": "the firm's max_position is 5000; this order would make it 5100",
        }],
    })
}

fn screen(overview: Value, (width, height): (u16, u16), age_s: u64) -> TestBackend {
    let order = |id: u64| {
        json!({
            "session": "eq1", "id": id, "order_id": "1", "instrument": 1, "symbol": "GROVE26AUG81000CE", "side": "buy",
            "qty": 500, "leaves": 480, "price": "212.35", "accepted": true, "persistent": false, "quote": false,
        })
    };
    let orders = serde_json::from_value((9001..9013).map(order).collect()).unwrap();
    let sight = Sight { overview: Ok(serde_json::from_value(overview).unwrap()), orders, taken: Instant::now() };
    let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| render(frame, &sight, Duration::from_secs(age_s))).unwrap();
    terminal.backend().clone()
}

fn trouble() -> Value {
    let mut overview = a_quiet_morning();
    overview["mode"] = "halted".into();
    overview["cause"] = "the firm's max_loss is 250000.00; the loss is 251020.00".into();
    overview["sessions"] = (1..=9).map(|n| session(&format!("eq{n}"))).collect();
    let sessions = &mut overview["sessions"];
    sessions[6]["state"] = "down".into();
    sessions[6]["outage"] = json!({"reason": "closed", "text": "the gateway said \u{1b}[2J", "retrying": true});
    (sessions[7]["responding"], sessions[7]["seen_ns"]) = (false.into(), ago(7).into());
    sessions[8]["counts"]["alarms"] = json!({"may_rest": 2});
    overview
}

#[test]
fn everything_fits_80_by_24() {
    insta::assert_snapshot!(screen(a_quiet_morning(), (80, 24), 0));
}

#[test]
fn trouble_comes_first_when_there_is_no_room_for_all() {
    insta::assert_snapshot!(screen(trouble(), (80, 24), 0));
}

#[test]
fn a_number_is_shown_whole_or_not_at_all() {
    let mut overview = a_quiet_morning();
    let fill = &mut overview["fills"][0];
    (fill["symbol"], fill["qty"], fill["price"]) =
        ("GROVE26AUG81000CE".into(), 123_456_789.into(), "81234.0025".into());
    assert!(screen(overview, (80, 24), 0).to_string().contains("GROVE26AUG810… S 123,456,789 81234.0025\""));
}

#[test]
fn a_view_that_is_no_longer_live_says_so() {
    assert!(screen(a_quiet_morning(), (80, 24), 9).to_string().contains("has not answered for 9 s"));
}

#[test]
fn the_mode_is_shown_at_any_size_that_has_room_for_it() {
    for size in [(1, 1), (40, 5), (79, 24), (80, 19), (80, 20), (300, 100)] {
        assert_eq!(screen(trouble(), size, 0).to_string().to_lowercase().contains("halted"), size.0 > 1, "{size:?}");
    }
}

/// The screen's lines, with one space between words.
fn rows(overview: Value, size: (u16, u16)) -> Vec<String> {
    let words = |line: &str| Vec::from_iter(line.trim_matches('"').split_whitespace()).join(" ");
    screen(overview, size, 0).to_string().lines().map(words).collect()
}

#[test]
fn armed_orders_are_counted_by_strategy_with_the_most_first() {
    let strategy =
        |(name, armed)| json!({"name": name, "mode": "active", "limits": {}, "used": {}, "armed_orders": armed});
    let mut overview = a_quiet_morning();
    overview["strategies"] = [("maker", 3), ("idle", 0), ("hedger", 4096)].map(strategy).into();
    let rows = rows(overview, (80, 24));
    let last = &rows[20..];
    assert!(last[0].ends_with("STRATEGY ARMED") && last[1].ends_with("hedger 4,096"), "{rows:#?}");
    assert_eq!(last[2..], ["maker 3", ""]);
}

/// A good feed, a silent one, and a stale one whose line B has stopped.
fn with_feeds() -> Value {
    let line =
        |datagrams: u64, lag_ns: u64, behind: u64| json!({"datagrams": datagrams, "lag_ns": lag_ns, "behind": behind});
    let feed = |name: &str, stale: u64, is_silent: bool, lines: [Value; 2]| {
        json!({
            "name": name, "messages": 9000, "lost": 1200, "gaps": 7, "broken": 0, "misfits": 0, "snapshots": 4, "restarts": 0,
            "overflows": 0, "products": 4, "stale_products": stale, "is_silent": is_silent, "lines": lines,
        })
    };
    let mut overview = a_quiet_morning();
    overview["feeds"] = json!([
        feed("equity/1", 0, false, [line(5000, 0, 0), line(5000, 42_000, 2)]),
        feed("equity/2", 4, true, [line(0, 0, 0), line(0, 0, 0)]),
        feed("equity/3", 1, false, [line(5000, 1500, 0), line(4000, 900, 1000)]),
    ]);
    overview
}

fn feed_panel(rows: &[String]) -> &[String] {
    let heading = rows.iter().position(|row| row == "FEED STATE STALE GAPS LOST LAG A LAG B");
    &rows[heading.unwrap_or_else(|| panic!("{rows:#?}")) + 1..]
}

#[test]
fn each_feed_shows_its_state_and_its_lines_with_the_stalest_first() {
    let rows = rows(with_feeds(), (80, 40));
    assert_eq!(
        feed_panel(&rows)[..3],
        [
            "equity/2 silent 4/4 7 1,200 down down",
            "equity/3 stale 1/4 7 1,200 1.5µs down",
            "equity/1 good 0/4 7 1,200 0ns 42µs"
        ]
    );
    assert_eq!(
        rows[2..4],
        [
            "! feed equity/2 is silent, so only exits go out there",
            "! feed equity/3 is stale in 1 of 4 products, so only exits go out there"
        ]
    );
}

#[test]
fn a_small_screen_shows_the_stalest_feed_and_counts_the_rest() {
    for size in [(80, 20), (80, 24)] {
        let rows = rows(with_feeds(), size);
        assert_eq!(feed_panel(&rows)[..2], ["equity/2 silent 4/4 7 1,200 down down", "and 2 more"], "{rows:#?}");
        assert!(["eq1 ready", "fo1 ready"].iter().all(|it| rows.iter().any(|row| row.starts_with(it))), "{rows:#?}");
    }
}
