//! Seeing positions and profits, closing them, and acting on one client.

use boltline::operator::Filter;

use crate::support::*;

fn code(text: &str) -> ClientCode {
    text.parse().unwrap()
}

#[test]
fn a_dead_strategys_positions_are_closed_during_a_halt_and_never_opened() {
    let mut desk = Setup::new().two_strategies().toml("risk.max_order_qty = 6\nrisk.max_turnover = 16000").start();
    desk.trades(0, buy(1, 6, 990).client(code("K1")));
    desk.trades(0, buy(2, 4, 990).client(code("K1")));
    desk.trades(1, sell(1, 5, 1010));
    assert!(desk.routers[0].set_reference_price(ASTER, Price::paise(100_001)));
    desk.routers.remove(0);
    desk.operate(|it| it.kill()).unwrap();

    let plan = desk.operate(|it| it.flattening(Some("a"), None, 50)).unwrap();
    let shown =
        Vec::from_iter(plan.exits.iter().map(|it| format!("{} {} {} {}", it.client, it.side, it.qty, it.price)));
    assert_eq!((shown.join(", "), plan.left.len()), ("K1 sell 6 995.05, K1 sell 4 995.05".into(), 0));
    desk.act("outside 990001 buy 100 996");
    for exit in &plan.exits {
        desk.operate(|it| it.close(exit)).unwrap();
    }
    let again = desk.operate(|it| it.close(&plan.exits[1])).unwrap_err().to_string();
    assert!(again.contains("may only reduce"), "{again}");
    let overview = desk.shows("b's position alone", |it| it.positions.iter().map(|it| it.qty).eq([qty(-5)]));
    assert_eq!((overview.mode, overview.strategies[0].day.realised_profit), (Mode::Halted, Amount::rupees(60)));
    assert_eq!(desk.venue.inspect(|exchange| exchange.position(ASTER)), qty(-5));
}

#[test]
fn an_opening_position_of_nobodys_is_closed_for_the_account() {
    let mut desk = Setup::new().two_strategies().toml("risk.opening_positions = 'open.csv'").prepare();
    std::fs::write(desk.folder.path().join("open.csv"), "instrument,qty\n990001,-7").unwrap();
    desk.start();
    desk.act("outside 990001 sell 100 1001");
    for expected in [1, 0] {
        let plan = desk.operate(|it| it.flattening(None, None, 100)).unwrap();
        assert_eq!((plan.exits.len(), &plan.left[..]), (expected, &[][..]));
        plan.exits.iter().for_each(|exit| _ = desk.operate(|it| it.close(exit)).unwrap());
        desk.shows("a flat book", |it| it.positions.is_empty() && it.open_orders() == 0);
        desk.start_again();
    }
}

#[test]
fn cost_and_profit_are_shown_for_the_firm_and_for_one_client() {
    let keys = "risk.each_client.max_position = 50\nrisk.max_order_to_trade = { ratio = 100 }";
    let mut desk = Setup::new().toml(keys).start();
    for order in [buy(1, 10, 990), buy(2, 10, 980), sell(3, 5, 1000)] {
        desk.trades(0, order.client(code("K1")));
    }
    desk.trades(0, sell(4, 1, 1005));
    desk.rests(buy(5, 2, 900).client(code("K1")));
    desk.set_reference_price(ASTER, rupees(970));
    let client = json!(desk.operate(|it| it.client(code("K1"))).unwrap());
    assert_has(&client["positions"][0], json!({"qty": 15, "average_cost": "985.00", "marked_profit": "-150.00"}));
    assert_has(&client["day"], json!({"realised_profit": "75.00", "marked_profit": "-150.00"}));
    assert_eq!([&client["used"]["max_position"], &client["limits"]["max_position"]], [17, 50]);
    let firm = json!(desk.operate(|it| it.status()).unwrap().day);
    assert_eq!(firm, json!({"realised_profit": "95.00", "marked_profit": "-115.00", "order_to_trade": 2}));
}

#[test]
fn one_client_can_be_cancelled_and_killed_and_stays_killed() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        for (id, client) in (1..).zip(["K1", "K2", "K3"]) {
            desk.rests(buy(id, 1, 990).client(code(client)).persistent());
        }
        let mut filter = Filter::default();
        filter.client = Some(code("K2"));
        assert_eq!(desk.operate(|it| it.cancel(&filter)).unwrap().len(), 1);
        desk.operate(|it| it.halt_client(code("K1"), true)).unwrap();
        desk.wait_for_nth("cancelled", 2);
        desk.start_again();
        assert_eq!(desk.is_refused(0, buy(4, 1, 990).client(code("K1")), "halted")["scope"], "client");
        desk.books(0, buy(4, 1, 990).client(code("K2")));
        desk.operate(|it| it.halt_client(code("K1"), false)).unwrap();
        desk.books(0, buy(5, 1, 990).client(code("K1")));
        assert_eq!(desk.open_ids(0), [3, 4, 5]);
    }
}

#[test]
fn an_operator_can_set_a_band() {
    let mut desk = Setup::new().start();
    assert!(desk.operate(|it| it.set_price_band(ASTER, rupees(2), rupees(1))).is_err());
    desk.operate(|it| it.set_price_band(ASTER, rupees(995), rupees(1005))).unwrap();
    desk.is_refused(0, buy(1, 1, 990), "price_band");
    desk.journal_blames_me_for(&["the band of equity:990001 set to 995.00 to 1005.00"]);
}
