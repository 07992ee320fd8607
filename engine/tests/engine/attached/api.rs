//! An attached router does what any other does.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use super::*;

const B: usize = 1;

fn events_of_b(desk: &Desk) -> Vec<&Value> {
    desk.matching(&json!({"strategy": B}))
}

#[test]
fn an_attached_strategy_trades_quotes_and_gets_its_status() {
    let mut desk = attached(Setup::new());
    desk.trades(0, buy(1, 7, 990));
    desk.trades(B, buy(11, 10, 990));
    desk.books(B, buy(12, 10, 980));
    desk.is_refused(B, buy(13, 10, 2000), "price_band");
    desk.routers[B].replace(replace(12, 20, 981)).unwrap();
    desk.expect(12, &["accepted", "replaced"]);
    let quotes = [Quote::new(ASTER).bid(qty(5), rupees(970)).offer(qty(5), rupees(1030))];
    desk.routers[B].quote(MassQuote::new(14, &quotes)).unwrap();
    desk.expect(14, &["quote_accepted"]);
    // More than the first snapshot has room for, and more than a session takes in a turn.
    desk.routers[B].batch(|router| (100..200).try_for_each(|id| router.place(buy(id, 1, 950)))).unwrap();

    let status = desk.routers[B].status().unwrap();
    assert_eq!(
        (status.strategy_positions(), status.firm_positions()),
        (&[(ASTER, qty(10))][..], &[(ASTER, qty(17))][..])
    );
    let order = status.open_orders()[0];
    assert_eq!((order.id, order.instrument, order.leaves, order.price), (12, ASTER, qty(20), Some(rupees(981))));
    assert_eq!(status.open_orders().len(), 103);
    desk.check();
    assert_numbered_from_one(events_of_b(&desk));
}

#[test]
fn an_attached_strategy_moves_a_trigger_and_is_only_refused_a_price_that_its_order_lacks() {
    let mut desk = attached(Setup::new());
    let stop = OrderType::StopLimit { trigger: rupees(1005), price: rupees(1010) };
    desk.books(B, Order::new(11, ASTER, Side::Buy, qty(10), stop));
    desk.routers[B].replace(Replace::resize(11, qty(10)).trigger(rupees(1006))).unwrap();
    desk.expect(11, &["accepted", "replaced"]);
    desk.routers[B].replace(Replace::to(11, qty(10), stop).protection_bps(50)).unwrap();
    desk.expect(11, &["accepted", "replaced", "refused:unsupported"]);
    desk.check();
}

#[test]
fn a_status_is_the_sum_of_the_events_before_it() {
    let mut desk = attached(Setup::new());
    let router = &mut desk.routers[B];
    (1..=500).for_each(|id| router.place(buy(id, 1, 2000)).unwrap());
    let status = router.status().unwrap();
    assert_eq!(std::iter::from_fn(|| router.poll_before(&status)).count(), 500);
}

#[test]
fn an_event_with_text_crosses_whole() {
    let mut desk = attached(Setup::new());
    desk.bounce();
    let [ours, theirs] = [0, B].map(|strategy| desk.sees(json!({"event": "down", "strategy": strategy})));
    assert_eq!(ours["text"], theirs["text"]);
    desk.books(B, buy(1, 10, 990));
}

#[test]
fn dropping_the_router_sends_what_was_on_its_way_and_repeats_no_event() {
    let mut desk = attached(Setup::new());
    desk.rests(buy(1, 10, 980));
    desk.books(B, buy(11, 10, 990));
    desk.routers[B].place(buy(12, 10, 985).persistent()).unwrap();
    desk.routers.pop();
    desk.await_book(&[980, 985]);
    desk.attach();
    desk.expect(11, &["accepted", "cancelled:requested"]);
    desk.check();
    assert_numbered_from_one(events_of_b(&desk));

    let (all, session) = (events_of_b(&desk).len(), desk.named("s1"));
    desk.routers[B].read_from_seq(session, 0);
    let again = (0..all).map(|_| json_of(&desk.routers[B].wait(Duration::from_secs(30)).unwrap()));
    assert_numbered_from_one(&again.collect::<Vec<_>>());
}

#[test]
fn a_strategy_that_floods_and_does_not_read_is_paced_and_catches_up_from_the_journal() {
    let mut desk = attached(Setup::new().toml("[capacity]\njournal_mib = 8"));
    // Each of these is refused, and together they overflow every ring on the way.
    for id in 1..=12_000 {
        while desk.routers[B].cancel(id) == Err(SendError::Full) {
            std::thread::yield_now();
        }
    }
    desk.routers[B].status().unwrap();
    desk.rests(buy(20_000, 10, 980));
    let times = [1, 12_000].map(|nth| desk.wait_for_nth("refused", nth)["time_ns"].as_str().unwrap().parse::<u64>());
    // By the engine's own clock, and a busy machine can only make it longer.
    assert!(matches!(times, [Ok(first), Ok(last)] if last - first > (12_000 - 8192 - 64) * 100_000));
    assert_numbered_from_one(events_of_b(&desk));
}

#[test]
fn a_new_process_knows_which_session_has_each_order() {
    let mut desk = attached(Setup::new().two_sessions());
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    desk.books(B, buy(11, 10, 990).persistent().session(s2));
    desk.routers.pop();
    desk.attach();
    assert!(desk.routers[B].is_ready(s2) && desk.routers[B].throttle(s2).free > 0);
    desk.is_refused(B, buy(11, 10, 990).session(s1), "duplicate_id");
    desk.routers[B].cancel(11).unwrap();
    desk.sees(json!({"event": "cancelled", "id": 11, "session": "s2"}));

    desk.shut_out(SESSION);
    desk.sees(json!({"event": "down", "strategy": B}));
    assert!(!desk.routers[B].is_ready(s1));
    assert_has(&desk.answer_to(B, buy(12, 10, 990)), json!({"event": "accepted", "session": "s2"}));
}

#[test]
fn it_has_the_engines_instruments_and_needs_neither_masters_nor_passwords() {
    let mut desk = served(Setup::new().with_spread());
    let config = desk.loaded_config();
    let mut text: toml::Table = fs::read_to_string(desk.config_path()).unwrap().parse().unwrap();
    let session = text["session"][0].as_table_mut().unwrap();
    session.retain(|key, _| !key.contains("password"));
    session.extend(["password_env", "trader_password_env"].map(|key| (key.into(), "NO_SUCH_VARIABLE".into())));
    fs::write(desk.config_path(), text.to_string()).unwrap();
    files().iter().for_each(|(name, _)| fs::remove_file(desk.folder.path().join(name)).unwrap());
    desk.attach();
    assert_eq!(desk.routers[B].instruments().iter().as_slice(), config.instruments().iter().as_slice());
    assert_eq!(desk.routers[B].profile("default"), config.profile("default"));

    let (mut more, id) = (instruments(), InstrumentId::new(777));
    let new = Instrument::new(777, "NEW", Segment::Equity, 1, 11, Price::paise(5), qty(1)).unwrap();
    let new = new.with_multiplier(boltline::Multiplier::new(10, 3).unwrap());
    more.push(new.clone()).unwrap();
    desk.control().reload(&config.with_instruments(more).unwrap()).unwrap();
    desk.wait_until("the new instrument", |desk| desk.routers[B].instruments().get(id).is_some());
    assert_eq!(desk.routers[B].instruments().get(id), Some(&new));
}

#[test]
fn a_reference_price_is_in_force_when_its_call_returns() {
    let mut desk = attached(Setup::new().toml("[risk]\ncollar_percent = 2"));
    assert!(!desk.routers[B].set_reference_price(1, rupees(950)));
    assert!(desk.routers[B].set_reference_price(ASTER, rupees(950)));
    desk.books(B, buy(11, 10, 950));
    desk.is_refused(0, buy(1, 10, 1000), "collar");
    let many = (0..2500).map(|n| (if n % 5 == 0 { InstrumentId::new(1) } else { ASTER }, Price::paise(100_000 + n)));
    assert_eq!(desk.routers[B].set_reference_prices(many), 2000);
    assert_eq!(desk.is_refused(B, buy(12, 1, 1100).client("K1".parse().unwrap()), "collar")["limit"], "1045.4898");
    assert!(desk.routers[B].set_price_band(ASTER, rupees(1020), rupees(1030)));
    desk.is_refused(0, buy(1, 10, 1019), "price_band");
    assert!(desk.routers[B].rearm(ASTER));
    let [possible, impossible] = ["1", "3"].map(|delta| delta.parse::<Delta>().unwrap());
    assert!(desk.routers[B].set_delta(INDEX_FUTURE, possible) && !desk.routers[B].set_delta(INDEX_FUTURE, impossible));
}

#[test]
fn its_control_works_the_kill_switch_and_cannot_change_limits() {
    let mut desk = attached(Setup::new());
    let control = desk.routers[B].control();
    desk.rests(buy(1, 10, 980));
    control.kill().unwrap();
    assert_eq!((control.mode(), desk.control().mode()), (Mode::Halted, Mode::Halted));
    desk.await_book(&[]);
    control.resume().unwrap();
    control.set_strategy_mode("b", Mode::Halted).unwrap();
    assert_eq!((control.mode(), control.strategy_mode("b").unwrap()), (Mode::Active, Mode::Halted));
    desk.sees(json!({"event": "mode", "mode": "halted", "strategy": B}));

    desk.engine.as_ref().unwrap().control().kill().unwrap();
    assert!(control.resume().unwrap_err().to_string().contains("an operator"));
    control.set_strategy_mode("b", Mode::Active).unwrap();
    assert_eq!((control.mode(), control.strategy_mode("b").unwrap()), (Mode::Halted, Mode::Active));

    let config = desk.loaded_config();
    assert!(control.set_limits(config.limits().clone()).is_err() && control.reload(&config).is_err());
}

#[test]
fn an_engine_that_stops_closes_the_router_and_the_next_gives_what_was_not_read_once() {
    let mut desk = attached(Setup::new());
    desk.routers[B].place(buy(11, 10, 990).persistent()).unwrap();
    desk.routers[B].status().unwrap();
    desk.engine = None;
    assert_eq!(desk.routers[B].place(buy(1, 10, 990)), Err(SendError::Closed));
    desk.wait_until("the router to close", |desk| desk.routers[B].is_closed());
    assert_eq!(desk.routers[B].status().unwrap_err(), SendError::Closed);
    assert_eq!(desk.routers[B].declare(Quote::new(ASTER)), Err(SendError::Closed));
    assert!(!desk.folder.path().join("state/attach.sock").exists());

    desk.stop();
    desk.serve();
    desk.attach();
    assert_eq!(desk.story(11), ["accepted"]);
}

#[test]
fn what_cannot_attach_is_told_why() {
    let mut desk = with_strategies(Setup::new(), LONG_LEASE_MS).prepare();
    let path = desk.config_path();
    let fails = |strategy: &str, kind: ErrorKind, cause: &str| {
        let error = Router::attach(&path, strategy).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(cause), "{error:?}");
    };
    fails("b", ErrorKind::Runtime, "no engine");
    desk.serve();
    fails("a", ErrorKind::Config, "`attach = true`");
    fails("c", ErrorKind::Config, "no strategy named c");
    assert!(desk.engine.as_ref().unwrap().router("b").unwrap_err().to_string().contains("must attach"));
    desk.attach();
    fails("b", ErrorKind::Runtime, "attached already");
    desk.edit_config("\"s1\"", "\"renamed\"");
    fails("b", ErrorKind::Config, "other sessions");
    desk.books(B, buy(1, 10, 990));
}

#[test]
fn the_socket_is_its_owners_alone_in_a_folder_of_any_length() {
    let folder = "long/".repeat(50);
    let mut desk = attached(Setup::new().toml(&format!("state_dir = '{folder}'")));
    desk.books(B, buy(1, 10, 990));
    let socket = fs::metadata(desk.folder.path().join(folder).join("attach.sock")).unwrap();
    assert_eq!(socket.permissions().mode() & 0o777, 0o600);
}
