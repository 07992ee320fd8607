//! A broker's clients, each with limits and a position of its own, and none in the configuration.

use std::fs;

use boltline::simulation::SAMPLE_CONFIG;

use crate::support::*;

fn of(client: &str, order: Order) -> Order {
    order.client(client.parse().unwrap())
}

#[test]
fn an_order_stays_its_clients_through_a_restart_a_replace_and_a_fill() {
    for has_checkpoint in [false, true] {
        let mut rig = Rig::with_limits("each_client = { max_position = 10 }, client.BIG.max_position = 50");
        rig.trades(of("K1", buy(1, 6, 990)));
        let order_id = rig.rests(of("K1", buy(2, 3, 980).persistent()));
        has_checkpoint.then(|| rig.host.checkpoint(0).unwrap());
        let mut rig = rig.restart();
        assert_has(&rig.refusal(of("K1", buy(3, 2, 990))), json!({"scope": "client", "client": "K1", "would_be": 11}));
        rig.rests(of("K2", buy(3, 10, 970)));
        rig.rests(of("BIG", buy(4, 50, 970)));
        rig.rests(of("OWN", buy(5, 10, 970)));
        rig.send(|router| router.replace(replace(2, 4, 981)));
        let theirs: Vec<_> = rig.exchange.open_orders(SESSION).into_iter().map(|it| it.client_code).collect();
        let status = rig.process.status(0, rig.now_ns).unwrap();
        let ours: Vec<_> = status.open_orders().iter().map(|it| it.client.unwrap().to_string()).collect();
        assert_eq!((&theirs[..], &ours), (&["K1", "K2", "BIG", "OWN"].map(String::from)[..], &theirs));

        rig.act(&format!("fill {order_id}"));
        let (fill, trade) =
            (rig.events.iter().rfind(|it| it["event"] == "fill").unwrap(), rig.exchange.trades().last());
        assert_has(fill, json!({"client": "K1", "qty": 4, "exec_id": trade.unwrap().exec_id}));
        let age_ns = rig.now_ns - fill["exchange_time_ns"].as_str().unwrap().parse::<u64>().unwrap();
        assert!(age_ns <= 10 * MS && fill["match_id"].as_u64() > Some(0), "{fill}");
        assert_eq!(rig.settle(), [10, 50, 10]);
    }
}

#[test]
fn reduce_only_self_crossing_and_identical_orders_are_judged_for_each_client() {
    let mut rig = Rig::with_limits("self_cross = 'refuse', max_identical_orders = { count = 1, window_ms = 60000 }");
    rig.rests(of("K1", buy(1, 10, 990)));
    assert_eq!(rig.refusal(of("K1", sell(2, 10, 990)))["reason"], "self_cross");
    rig.send(|router| router.place(of("K2", sell(2, 10, 990))));
    assert_eq!(rig.count("fill"), 2);
    rig.rests(of("K3", buy(3, 10, 990)));
    rig.send(|router| router.cancel(3));

    rig.process.control().set_mode(Mode::ReduceOnly).unwrap();
    for flat in ["K3", "C1"] {
        assert_eq!(rig.refusal(of(flat, sell(4, 1, 1010)))["reason"], "reduce_only");
    }
    rig.rests(of("K1", sell(4, 10, 1010)));
    rig.rests(of("K2", buy(5, 10, 980)));
    assert_eq!(rig.refusal(of("K2", buy(6, 1, 980)))["reason"], "reduce_only");
}

#[test]
fn two_iocs_are_no_self_cross_but_an_ioc_does_not_cross_what_rests() {
    let mut rig = Rig::with_limits("self_cross = 'refuse'");
    let ioc = |order: Order| order.tif(TimeInForce::Ioc);
    rig.send(|router| {
        [ioc(buy(1, 1, 1010)), ioc(sell(2, 1, 990)), sell(3, 1, 1000)].into_iter().try_for_each(|it| router.place(it))
    });
    assert_eq!((rig.count("refused"), rig.count("cancelled")), (0, 2));
    assert_eq!(rig.refusal(ioc(buy(4, 1, 1000)))["reason"], "self_cross");
}

#[test]
fn one_clients_loss_restricts_no_other() {
    let mut rig = Rig::with_limits("each_client.max_loss = 50");
    rig.trades(of("K1", buy(1, 10, 990)));
    rig.trades(of("K1", sell(2, 2, 950)));
    assert_has(&rig.refusal(of("K1", buy(3, 1, 900))), json!({"reason": "max_loss", "would_be": "80.00"}));
    rig.rests(of("K2", buy(3, 1, 900)));
    rig.rests(of("K1", sell(4, 8, 950)));
}

#[test]
fn a_hundred_thousand_clients_each_have_the_limit_in_their_row() {
    const CLIENTS: u64 = 100_000;
    let folder = tempfile::tempdir().unwrap();
    let rows: String = (0..CLIENTS).map(|n| format!("n{n};{};\r\n", 1 + n % 7)).collect();
    fs::write(folder.path().join("clients.csv"), format!("Client Code;Max Position;max_turnover\r\n{rows}")).unwrap();
    let keys =
        format!("risk = {{ client_limits = {:?}, each_client.max_open_orders = 1, ", folder.path().join("clients.csv"));
    let session = SessionSpec::new(SESSION).throttle(boltline_sim::Throttle::OFF);
    let mut rig = Rig::with(&SAMPLE_CONFIG.replace("risk = { ", &keys), instruments(), &[session]);
    for n in 0..CLIENTS {
        rig.router().place(of(&format!("N{n}"), buy(1, 8, 990))).unwrap();
        (n % 25 == 24).then(|| rig.pass(1));
    }
    let limits = rig.events.iter().filter(|it| it["event"] == "refused").map(|it| it["limit"].as_u64().unwrap());
    assert!(limits.eq((0..CLIENTS).map(|n| 1 + n % 7)));
    rig.rests(of("N99999", buy(1, 1, 990)));
    assert_eq!(rig.refusal(of("N99999", buy(2, 1, 990)))["reason"], "max_open_orders");
}

#[test]
fn a_file_of_limits_that_could_leave_one_off_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("clients.csv");
    for (text, cause) in [
        ("client,max_positon\nK1,5", "column B (max_positon) is none of"),
        ("client,max_loss (lakhs)\nK1,5", "column B (max_loss (lakhs)) has a unit that is not applied"),
        ("client,UCC,max_loss\nK1,K2,5", "columns A (client) and B (UCC) both mean client"),
        ("client,max_loss\nK1,5\nTotal,6", "line 3: the total of max_loss is \"6\", but the rows above it add up to 5"),
        ("client,name\nK1,Someone", "no column of limits"),
        ("client,max_position\nK1,5\nk1,6", "line 3: an earlier row is for K1"),
        ("client,max_position\nK1,-5", "line 2: max_position: it must be from 0"),
        ("client,max_position\nK1,5.5", "line 2"),
        ("client,max_position\n,5", "is not a client code"),
    ] {
        fs::write(&path, text).unwrap();
        let keys = format!("max_order_qty = 1\nmax_order_value = 1\nmax_open_value = 1\nclient_limits = {path:?}");
        let error = keys.parse::<Limits>().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_file_of_limits_may_have_grouped_digits_and_a_total_which_is_no_client() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("clients.csv");
    let read = |text: &str| {
        fs::write(&path, text).unwrap();
        let keys = format!("max_order_qty = 1\nmax_order_value = 1\nmax_open_value = 1\nclient_limits = {path:?}");
        keys.parse::<Limits>().unwrap()
    };
    let typed = read("UCC;Name;Max Loss (Rs);Collar %\nK1;Total Traders;Rs. 1,50,000/-;2,5\nTotal;All;1,50,000;");
    assert_eq!(typed, read("client,max_loss,collar_percent\nK1,150000,2.5"));
    assert_eq!(typed, read("client,max_loss,collar_percent\nK1,150000,2.5%"));
    assert_ne!(typed, read("client,max_loss,collar_percent\nK1,150000,2.5\nK2,150000,"));
}

#[test]
fn a_client_can_be_named_in_every_runtime_and_on_any_session() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).two_sessions().start();
        desk.trades(0, of("K1", buy(1, 1, 990)));
        let fill = desk.typed.iter().rfind(|event| matches!(event.kind(), EventKind::Fill { .. })).unwrap();
        assert_eq!(
            (&json_of(fill)["client"], Some(fill.session_handle())),
            (&json!("K1"), desk.session(fill.session()))
        );
        desk.check();
    }
}
