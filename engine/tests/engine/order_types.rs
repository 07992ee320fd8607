//! Every type of order and every option (manual 4.5), and profiles.

use crate::support::*;

const MARKET: OrderType = OrderType::Market { protection_bps: 50 };
const STOP_MARKET: OrderType = OrderType::StopMarket { trigger: Price::rupees(1005), protection_bps: 100 };
const STOP_LIMIT: OrderType = OrderType::StopLimit { trigger: Price::rupees(1005), price: Price::rupees(1006) };
const OCO: OrderType = OrderType::Oco { price: Price::rupees(990), trigger: Price::rupees(1005) };
const BLOCK_DEAL: OrderType = OrderType::BlockDeal { price: Price::rupees(1000) };
const LIMIT: OrderType = OrderType::Limit { price: Price::rupees(990) };

fn setup() -> Setup {
    Setup::new().toml("risk.allow_market_orders = true")
}

fn buy_as(id: u64, order_type: OrderType) -> Order {
    Order::new(id, ASTER, Side::Buy, qty(10), order_type)
}

#[test]
fn a_market_order_trades_within_its_protection_and_rests_as_a_limit_order() {
    let mut desk = setup().start();
    for offer in ["3 1000", "3 1005", "3 1006"] {
        desk.act(&format!("outside 990001 sell {offer}"));
    }
    desk.place(buy_as(1, MARKET)).unwrap();
    desk.expect(1, &["accepted", "fill", "fill"]);
    assert_eq!(desk.status().unwrap().open_orders()[0].price, Some(rupees(1005)));

    desk.replace(replace(1, 9, 1006)).unwrap();
    desk.expect(1, &["accepted", "fill", "fill", "replaced", "fill"]);
    desk.check();
}

#[test]
fn a_market_order_is_refused_unless_the_configuration_allows_it() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990).convertible());
    for order_type in [MARKET, STOP_MARKET] {
        assert_eq!(desk.refusal(|router| router.place(buy_as(2, order_type)))["reason"], "market_order");
    }
    assert_eq!(desk.refusal(|router| router.replace(Replace::to(1, qty(10), MARKET)))["reason"], "market_order");
}

#[test]
fn stop_and_oco_orders_trade_when_the_market_reaches_their_trigger() {
    for shape in [std::convert::identity, Order::persistent] {
        let mut desk = setup().start();
        for (id, order_type) in [(1, STOP_MARKET), (2, STOP_LIMIT), (3, OCO)] {
            desk.rests(shape(buy_as(id, order_type)));
        }
        desk.act("outside 990001 sell 31 1005");
        desk.act("outside 990001 buy 1 1005");
        (1..=3).for_each(|id| desk.expect(id, &["accepted", "triggered", "fill"]));
        desk.check();
    }
}

#[test]
fn a_triggered_order_that_rests_can_be_replaced_and_cancelled() {
    for interface in [Interface::V2_3, Interface::V2_4] {
        for (order_type, offered) in [STOP_MARKET, STOP_LIMIT, OCO].into_iter().flat_map(|it| [(it, 1), (it, 5)]) {
            let mut desk = setup().session(SessionSpec::new(SESSION).interface(interface)).start();
            desk.rests(buy_as(1, order_type));
            desk.act(&format!("outside 990001 sell {offered} 1005"));
            desk.act("outside 990001 buy 1 1005");
            desk.wait_for(1, "triggered");
            desk.replace(replace(1, 12, 1001)).unwrap();
            desk.wait_for(1, "replaced");
            desk.cancel(1).unwrap();
            desk.wait_for(1, "cancelled");
            desk.check();
        }
    }
}

#[test]
fn a_replace_makes_only_the_changes_of_type_that_the_manual_permits() {
    let all = [LIMIT, MARKET, STOP_MARKET, STOP_LIMIT, OCO, BLOCK_DEAL];
    let (mut desk, mut id) = (setup().start(), 0);
    for (from, permitted) in [
        (LIMIT, &all[..2]),
        (STOP_MARKET, &all[..4]),
        (STOP_LIMIT, &all[..4]),
        (OCO, &[MARKET, OCO]),
        (BLOCK_DEAL, &[BLOCK_DEAL]),
    ] {
        for to in all {
            id += 1;
            desk.rests(buy_as(id, from).convertible());
            desk.replace(Replace::to(id, qty(11), to)).unwrap();
            desk.wait_until("the replace's answer", |desk| desk.story(id).len() > 1);
            let expected = if permitted.contains(&to) { "replaced" } else { "refused:unsupported" };
            assert_eq!(desk.story(id)[1], expected, "{from:?} to {to:?}");
            desk.cancel(id).unwrap();
            desk.wait_for(id, "cancelled");
        }
    }
    desk.check();
}

#[test]
fn a_replace_without_a_type_keeps_the_type_and_every_price_that_it_does_not_name() {
    let (mut desk, mut id) = (setup().scripted(), 0);
    // The replace's price, trigger and protection; then OrdType, Price, StopPx and MaxPricePercentage as sent.
    for (order_type, (price, trigger, protection_bps), wanted) in [
        (STOP_LIMIT, (None, Some(1004), None), (4, Some(1006), 1004, None)),
        (STOP_LIMIT, (Some(1008), None, None), (4, Some(1008), 1005, None)),
        (STOP_LIMIT, (Some(1008), Some(1007), None), (4, Some(1008), 1007, None)),
        (STOP_MARKET, (None, Some(1007), None), (3, None, 1007, Some(100_000_000))),
        (STOP_MARKET, (None, None, Some(50)), (3, None, 1005, Some(50_000_000))),
        (STOP_MARKET, (None, None, None), (3, None, 1005, Some(100_000_000))),
        (OCO, (None, Some(1007), None), (2, Some(990), 1007, None)),
        (OCO, (Some(991), None, None), (2, Some(991), 1005, None)),
        (OCO, (Some(991), Some(1007), None), (2, Some(991), 1007, None)),
    ] {
        id += 1;
        desk.has_booked(buy_as(id, order_type));
        let replace = Replace::resize(id, qty(12));
        let replace = price.map_or(replace, |it| replace.price(rupees(it)));
        let replace = trigger.map_or(replace, |it| replace.trigger(rupees(it)));
        desk.replace(protection_bps.map_or(replace, |it| replace.protection_bps(it))).unwrap();
        let m = desk.receives::<msg::ReplaceOrderSingle>();
        let sent = (m.ord_type.raw(), m.price.get(), m.stop_px.raw(), m.max_price_percentage.get());
        assert_eq!(sent, (wanted.0, wanted.1.map(|it| rupees(it).raw()), rupees(wanted.2).raw(), wanted.3), "{id}");
    }
}

#[test]
fn a_replace_that_names_what_the_orders_type_lacks_is_refused() {
    let mut desk = setup().start();
    for (id, order_type) in (1..).zip([STOP_MARKET, LIMIT, STOP_LIMIT]) {
        desk.rests(buy_as(id, order_type));
    }
    let resize = |id| Replace::resize(id, qty(10));
    for (replace, words) in [
        (resize(1).price(rupees(1006)), "present type does not have"),
        (resize(2).trigger(rupees(1005)), "present type does not have"),
        (resize(3).protection_bps(50), "present type does not have"),
        (Replace::to(1, qty(10), MARKET).price(rupees(1006)), "present type does not have"),
        (resize(1).protection_bps(0), "price protection"),
        (resize(3).trigger(Price::from_raw(i64::MIN)), "tick"),
    ] {
        let refused = desk.refusal(|router| router.replace(replace));
        assert!(refused["text"].as_str().unwrap().contains(words), "{refused}");
    }
    desk.check();
}

#[test]
fn book_or_cancel_rests_but_never_takes() {
    let mut desk = Setup::new().start();
    desk.act("outside 990001 sell 10 1000");
    desk.place(buy(1, 10, 1000).book_or_cancel()).unwrap();
    desk.expect(1, &["accepted", "cancelled:book_or_cancel"]);
    desk.rests(buy(2, 10, 999).book_or_cancel().persistent());
    desk.check();
}

#[test]
fn a_block_deal_meets_only_its_like() {
    let mut desk = Setup::new().toml("[[profile]]\nname = 'other'\nclient_code = 'C2'").start();
    desk.act("outside 990001 sell 10 1000");
    desk.rests(buy_as(1, BLOCK_DEAL));
    let other = desk.profile("other");
    desk.place(Order::new(2, ASTER, Side::Sell, qty(10), BLOCK_DEAL).profile(other)).unwrap();
    for id in [1, 2] {
        desk.expect(id, &["accepted", "fill"]);
    }
    assert_eq!(desk.venue.inspect(|exchange| exchange.best_price(ASTER, Side::Sell)), Some(rupees(1000)));
    desk.check();
}

#[test]
fn self_trade_prevention_cancels_the_order_that_was_chosen() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 1000));
    desk.place(sell(2, 10, 1000)).unwrap();
    desk.expect(2, &["accepted", "cancelled:self_trade"]);
    desk.place(sell(3, 10, 1000).self_trade(SelfTrade::CancelResting)).unwrap();
    desk.expect(1, &["accepted", "cancelled:self_trade"]);
    desk.expect(3, &["accepted"]);
    desk.check();
}

#[test]
fn a_recall_buys_and_an_early_return_sells() {
    let mut desk = Setup::new().start();
    let orders = [
        (sell(1, 10, 1000), -10),
        (buy(2, 10, 1000).lending(Lending::Recall), 0),
        (buy(3, 10, 1000), 10),
        (sell(4, 4, 1000).lending(Lending::EarlyReturn), 6),
    ];
    for (order, position) in orders {
        let order_id = desk.rests(order);
        desk.act(&format!("fill {order_id}"));
        desk.expect(order.id(), &["accepted", "fill"]);
        assert_eq!(desk.position(ASTER), position);
    }
    desk.check();
}

#[test]
fn each_option_reaches_the_wire() {
    let mut desk = setup().scripted();
    desk.place(buy(1, 10, 990).max_show(qty(4)).tif(TimeInForce::Session)).unwrap();
    let short = desk.receives::<msg::NewOrderSingleShort>();
    assert_eq!((short.max_show.raw(), short.time_in_force.raw(), short.stpc_flag.raw()), (4, 7, 1));

    // ExecInst, ApplSeqIndicator, RolloverFlag, STPCFlag and Side.
    for (order, expected) in [
        (buy(2, 10, 990).standard(), (2, 1, None, 1, 1)),
        (buy(3, 10, 990).persistent(), (1, 1, None, 1, 1)),
        (buy(4, 10, 990).book_or_cancel(), (6, 0, None, 1, 1)),
        (buy(5, 10, 990).book_or_cancel().persistent(), (5, 1, None, 1, 1)),
        (sell(6, 10, 1010).rollover().self_trade(SelfTrade::CancelResting), (2, 0, Some(1), 0, 2)),
    ] {
        desk.place(order).unwrap();
        let m = desk.receives::<msg::NewOrderSingle>();
        let sent =
            (m.exec_inst.raw(), m.appl_seq_indicator.raw(), m.rollover_flag.get(), m.stpc_flag.raw(), m.side.raw());
        assert_eq!(sent, expected, "order {}", order.id());
    }

    desk.place(buy_as(7, STOP_MARKET)).unwrap();
    let m = desk.receives::<msg::NewOrderSingle>();
    let sent = (m.ord_type.raw(), m.price.get(), m.stop_px.raw(), m.max_price_percentage.raw());
    assert_eq!(sent, (3, None, rupees(1005).raw(), 100_000_000));
}

#[test]
fn a_replace_keeps_the_quantity_shown_unless_it_names_another() {
    let mut desk = Setup::new().scripted();
    desk.has_booked(buy(1, 10, 990).max_show(qty(4)));
    desk.has_booked(buy(2, 10, 990).max_show(qty(4)));
    for (replace, shown) in [(replace(1, 12, 991), 4), (replace(2, 12, 991).max_show(qty(0)), 0)] {
        desk.replace(replace).unwrap();
        assert_eq!(desk.receives::<msg::ReplaceOrderSingleShort>().max_show.raw(), shown);
    }
}

#[test]
fn an_order_and_its_cancel_carry_their_profile() {
    let toml = "[[profile]]\nname = 'fund'\nclient_code = 'F77'\ncustodian = 'CP9'\nalgo_id = 'A2'
        location_id = 4000011000102100\n[[profile]]\nname = 'house'\ntype = 'own'";
    let mut desk = Setup::new().toml(toml).scripted();
    let (fund, house) = (desk.profile("fund"), desk.profile("house"));
    for (order, expected) in [
        (buy(1, 1, 990), "30 C0001  SIM1 4000011000101100"),
        (buy(2, 1, 990).profile(fund), "30 F77 CP9 A2 4000011000102100"),
        (buy(3, 1, 990).profile(house), "20 OWN  SIM1 4000011000101100"),
    ] {
        desk.place(order).unwrap();
        let m = desk.receives::<msg::NewOrderSingleShort>();
        let texts = [m.client_code.as_bytes(), m.cp_code.as_bytes(), m.algo_id.as_bytes()].join(&b' ');
        let texts = String::from_utf8(texts).unwrap();
        assert_eq!(format!("{} {texts} {}", m.account_type.raw(), m.sender_location_id.raw()), expected);
    }
    desk.has_booked(buy(4, 1, 990).profile(fund));
    desk.cancel(4).unwrap();
    assert_eq!(desk.receives::<msg::CancelOrderSingle>().algo_id.as_bytes(), b"A2");
}

#[test]
fn a_combination_that_the_manual_forbids_is_refused_naming_its_rule() {
    let mut desk = setup().session(SessionSpec::new(SESSION).high_frequency()).start();
    let (s1, limit) = (desk.named("s1"), OrderType::Limit { price: rupees(1000) });
    let leg = |instrument, order_type| OrderLeg::new(instrument, Side::Buy, qty(1), order_type);
    let bid = |instrument, price| Quote::new(instrument).bid(qty(1), rupees(price));
    let foreign_profile = Setup::new().toml("profile = [{ name = 'elsewhere' }]").prepare().profile("elsewhere");
    desk.rests(buy(1, 10, 990));
    let sent = desk.venue.inspect(|exchange| exchange.counts(SESSION).requests);
    let mut refuses = |words: &str, send: &dyn Fn(&mut Router) -> Result<(), SendError>| {
        let refused = desk.refusal(send);
        assert!(refused["reason"] == "unsupported" && refused["text"].as_str().unwrap().contains(words), "{refused}");
    };
    for (words, order) in [
        ("no persistent orders (manual 5.1.2)", buy(2, 1, 990).persistent()),
        ("no standard orders (manual 5.1.2)", buy(2, 1, 990).standard()),
        ("not in this configuration", buy(2, 1, 990).profile(foreign_profile)),
        ("needs a trigger", buy_as(2, OrderType::StopLimit { trigger: Price::from_raw(i64::MIN), price: rupees(990) })),
        ("positive integer", buy(0, 1, 990)),
        ("no session trades", Order::buy(2, INDEX_FUTURE, qty(20), rupees(50_000))),
        ("needs a price", buy_as(2, OrderType::BlockDeal { price: Price::from_raw(i64::MIN) })),
        ("price protection", buy_as(2, OrderType::Market { protection_bps: 0 })),
        ("price protection", buy_as(2, OrderType::Market { protection_bps: 10_001 })),
        ("book-or-cancel", buy(2, 1, 990).book_or_cancel().tif(TimeInForce::Ioc)),
        ("book-or-cancel", buy_as(2, STOP_LIMIT).book_or_cancel()),
        ("quantity shown", buy(2, 1, 990).max_show(qty(2))),
        ("quantity shown", Order::buy(2, LOTS_OF_100, qty(200), rupees(80)).max_show(qty(50))),
        ("block deal trades whole", buy_as(2, BLOCK_DEAL).max_show(qty(5))),
        ("a recall buys", sell(2, 1, 1010).lending(Lending::Recall)),
        ("a recall buys", buy(2, 1, 990).lending(Lending::EarlyReturn)),
    ] {
        refuses(words, &|router| router.place(order));
    }
    refuses("(manual 4.5.9)", &|router| router.replace(Replace::to(1, qty(10), MARKET)));
    refuses("(manual 4.5.4)", &|router| router.replace(Replace::to(1, qty(10), STOP_LIMIT)));
    for (words, legs) in [
        ("2 to 99 legs", vec![leg(ASTER, limit)]),
        ("2 to 99 legs", vec![leg(ASTER, limit); 100]),
        ("limit or a market order", vec![leg(ASTER, STOP_LIMIT), leg(BANYAN, MARKET)]),
        ("only once", vec![leg(ASTER, limit); 2]),
    ] {
        refuses(words, &|router| router.place_multi_leg(MultiLeg::new(2, &legs)));
    }
    for (words, quotes) in [
        ("1 to 100 quotes", vec![]),
        ("1 to 100 quotes", vec![Quote::new(ASTER)]),
        ("1 to 100 quotes", vec![bid(ASTER, 990); 101]),
        ("only once", vec![bid(ASTER, 990); 2]),
        ("one product", vec![bid(ASTER, 990), bid(CEDAR, 2400)]),
        ("below its offer", vec![bid(ASTER, 990).offer(qty(1), rupees(990))]),
    ] {
        refuses(words, &|router| router.quote(MassQuote::new(2, &quotes)));
    }
    refuses("(manual 7.6.5)", &|router| router.mass_cancel(s1, MassCancel::quotes(2, 101).all_sessions()));
    for (words, service) in [
        ("only an LF session", Service::session_list(2)),
        ("only an LF session", Service::subscribe(2, Broadcast::Listener)),
        ("only an LF session", Service::listener_history(2, SESSION, 1)),
        ("fixed by the configuration", Service::unsubscribe(2, Broadcast::Trades)),
        ("no such subscription", Service::unsubscribe(2, Broadcast::TradeEnhancement)),
        ("not configured", Service::log_on_trader(2, 5)),
    ] {
        refuses(words, &|router| router.request(s1, service));
    }
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).requests), sent);
}

#[test]
fn a_replace_never_shows_more_than_is_left() {
    let mut desk = Setup::new().scripted();
    let mut order = desk.has_booked(buy(1, 100, 990).max_show(qty(20)));
    desk.notifies(&mut order, Outcome(b'1', b'F', 108, 90));
    desk.wait_for(1, "fill");
    desk.replace(replace(1, 100, 991)).unwrap();
    assert_eq!(desk.receives::<msg::ReplaceOrderSingleShort>().max_show.raw(), 0);
}
