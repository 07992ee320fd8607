use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use crate::support::*;

fn ask(address: SocketAddr, request_line: &str) -> String {
    let (mut client, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
    client.write_all(format!("{request_line} HTTP/1.1\r\nHost: engine\r\n\r\n").as_bytes()).unwrap();
    client.read_to_string(&mut reply).unwrap();
    reply
}

#[test]
fn metrics_are_off_unless_configured() {
    assert_eq!(Setup::new().start().operator().status().unwrap().metrics, None);
}

#[test]
fn the_metrics_count_what_happened_and_have_all_that_the_alert_rules_name() {
    let settings = "[metrics]\nlisten = '127.0.0.1:0'\n[risk.strategy.main]\nmax_open_orders = 7";
    let mut desk = Setup::new().session(session_with_slots(SESSION, 200)).toml(settings).start_with_feed("");
    desk.trades(0, buy(1, 10, 990));
    desk.rests(buy(2, 5, 980));
    desk.arm(ArmedOrder::new(buy(4, 5, 980), Trigger::fill_of(2))).unwrap();
    desk.is_refused(0, buy(3, 5, 2000), "price_band");
    let address = desk.shows("the refusal", |it| !it.refusals.is_empty()).metrics.unwrap();
    let _stuck = TcpStream::connect(address).unwrap();

    let page = ask(address, "GET /metrics");
    for line in [
        "HTTP/1.1 200 OK",
        "# TYPE boltline_requests_total counter",
        r#"boltline_mode{mode="active"} 1"#,
        r#"boltline_session_ready{session="s1"} 1"#,
        r#"boltline_requests_total{session="s1"} 2"#,
        r#"boltline_fills_total{session="s1"} 1"#,
        r#"boltline_open_orders{session="s1"} 1"#,
        r#"boltline_armed_orders{strategy="main"} 1"#,
        r#"boltline_refusals_total{session="s1",reason="price_band"} 1"#,
        r#"boltline_alarms_total{session="s1",alarm="may_rest"} 0"#,
        r#"boltline_limit_used{limit="max_open_value"} 4900.0"#,
        r#"boltline_limit{limit="max_open_orders",strategy="main"} 7"#,
        r#"boltline_latency_seconds_bucket{session="s1",stage="round_trip",le="+Inf"} 2"#,
        r#"boltline_latency_seconds_count{session="s1",stage="round_trip"} 2"#,
    ] {
        assert!(page.lines().any(|it| it == line), "{line} is not in {page}");
    }
    let rules = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../tuning/boltline.rules.yml")).unwrap();
    let named = rules.split(|it: char| it != '_' && !it.is_ascii_lowercase()).filter(|it| it.starts_with("boltline_"));
    for name in named {
        assert!(page.contains(&format!("\n{name}{{")), "the rules name {name}");
    }
    assert!(ask(address, "GET /").starts_with("HTTP/1.1 404"));
    assert!(ask(address, "POST /metrics").starts_with("HTTP/1.1 405"));
    assert!(ask(address, "HEAD /metrics?x=1").ends_with("close\r\n\r\n"));
}

#[test]
fn a_port_that_is_taken_stops_the_start() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut desk = Setup::new().toml(&format!("[metrics]\nlisten = '{}'", taken.local_addr().unwrap())).prepare();
    assert!(desk.launch().unwrap_err().to_string().contains("`metrics.listen`"));
}
