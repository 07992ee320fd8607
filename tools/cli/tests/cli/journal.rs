//! `boltline journal`, on days that the real engine traded with the simulator.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use boltline::journal::Folder;
use boltline::*;
use boltline_journal::memory::Machine;
use boltline_market::sample::{ASTER, DEODAR, INDEX_FUTURE, INDEX_FUTURE_FAR};
use boltline_sim::{SessionSpec, Simulator};
use boltline_wire::msg::{BookOrderExecution, NewOrderResponseLean, TradeNotification};
use boltline_wire::{read, template_id, write};
use serde_json::{Value, json};

use crate::support::{Desk, Ended, PATIENCE, Process, boltline};

/// The client's code would be a formula in a spreadsheet.
const CONFIG: &str = r#"
staging_dir = "."
account = { client_code = "-C1" }
capacity = { open_orders = 64, orders_per_day = 512, executions_per_day = 512, events = 1024, journal_mib = 1 }

[[complex]]
id = 77
symbol = "SPREAD"
segment = "equity_derivatives"
partition = 5
product = 501
kind = "futures_spread"
tick = 0.05
lot = 20
legs = [{ instrument = 9900001, side = "sell", ratio = 1 }, { instrument = 9900002, side = "buy", ratio = 1 }]
"#;

/// An engine with an equity session, `s1`, and a derivatives session, `s2`.
struct Day {
    router: Option<Router>,
    desk: Desk,
}

impl Ended {
    fn json(&self) -> Vec<Value> {
        self.events(json!({}))
    }

    /// Each row's cells under these headings, joined by spaces.
    fn columns(&self, headings: &str) -> Vec<String> {
        let mut csv = csv::Reader::from_reader(self.out.as_bytes());
        let rows = csv.deserialize::<BTreeMap<String, String>>().map(Result::unwrap);
        rows.map(|row| headings.split(' ').map(|heading| &*row[heading]).collect::<Vec<_>>().join(" ")).collect()
    }

    /// Of each entry, the event, the command, the mark or the template.
    fn names(&self) -> Vec<String> {
        let name =
            |it: &Value| ["event", "cmd", "mark", "template", "kind"].iter().find_map(|key| it.get(key)).cloned();
        self.json().iter().map(|line| name(line).unwrap().as_str().unwrap().to_owned()).collect()
    }
}

impl Day {
    fn open() -> Self {
        let mut instruments = boltline_market::sample::instruments();
        let derivatives = SessionSpec::new(600_100_003).segment(Segment::EquityDerivatives);
        let legs = [Leg::new(INDEX_FUTURE, Side::Sell, 1), Leg::new(INDEX_FUTURE_FAR, Side::Buy, 1)];
        let spread = Instrument::new(77, "SPREAD", Segment::EquityDerivatives, 5, 501, Price::paise(5), Qty::new(20));
        instruments.push(spread.unwrap().with_legs(ComplexKind::FuturesSpread, legs)).unwrap();
        let exchange = Simulator::builder().instruments(instruments).session(SessionSpec::new(600_100_001));
        let masters = boltline_market::sample::files();
        let keys = format!("instruments = {:?}{CONFIG}", masters.map(|(name, _)| name));
        let desk = Desk::with(exchange.session(derivatives), &keys);
        masters.iter().for_each(|(name, text)| fs::write(desk.file(name), text).unwrap());
        let mut day = Self { router: None, desk };
        day.start();
        day
    }

    /// Order 1 is replaced, filled in part and cancelled, order 2 is refused, and order 3 is filled on entry.
    fn traded() -> Self {
        let mut day = Self::open();
        day.place(Order::buy(1, ASTER, Qty::new(10), Price::rupees(999)), "accepted");
        day.router().replace(Replace::new(1, Qty::new(12), Price::paise(99_905))).unwrap();
        day.wait_for("replaced");
        day.act("outside 990001 sell 5 999");
        day.wait_for("trade_confirmed");
        day.router().cancel(1).unwrap();
        day.wait_for("cancelled");
        day.place(Order::buy(2, ASTER, Qty::new(10), Price::paise(99_901)), "refused");
        day.act("outside 990004 buy 7 501");
        day.place(Order::sell(3, DEODAR, Qty::new(7), Price::rupees(500)), "trade_confirmed");
        day
    }

    fn path(&self, name: &str) -> PathBuf {
        self.desk.file(name)
    }

    fn start(&mut self) {
        self.router = Some(Router::inline(Config::load(self.path("boltline.toml")).unwrap()).unwrap());
        (0..2).for_each(|_| self.wait_for("ready"));
    }

    fn stopped(mut self) -> Self {
        self.router().stop();
        Self { router: None, ..self }
    }

    fn router(&mut self) -> &mut Router {
        self.router.as_mut().unwrap()
    }

    fn wait_for(&mut self, name: &str) {
        let mut events = std::iter::from_fn(|| self.router().wait(PATIENCE));
        assert!(events.any(|event| json!(event)["event"] == name), "no {name}");
    }

    fn place(&mut self, order: Order, outcome: &str) {
        self.router().place(order).unwrap();
        self.wait_for(outcome);
    }

    fn act(&self, words: &str) {
        self.desk.act(words);
    }

    fn journal(&self, args: &str) -> Ended {
        boltline(self.desk.folder(), &["journal"].into_iter().chain(args.split(' ')).collect::<Vec<_>>(), "")
    }

    fn equity_journal(&self) -> PathBuf {
        let folder = Folder::new(self.path("state"));
        folder.journal(folder.days().unwrap()[0], "s1")
    }

    /// Writes `copy.journal`, with good checksums, from what `change` makes of each payload.
    fn copy(&self, closes: bool, change: impl Fn(&[u8]) -> Option<Vec<u8>>) {
        let (machine, mut reader) = (Machine::new(), boltline_journal::Reader::open(self.equity_journal()).unwrap());
        let mut run = machine.open(1 << 20, |_| {}).unwrap();
        while let Some(record) = reader.next().unwrap() {
            change(record.payload)
                .inspect(|it| run.appender.append(record.kind, record.strategy, record.time_ns, [it]));
            run.writer.step().unwrap();
        }
        if closes {
            run.writer.close().unwrap();
        }
        fs::write(self.path("copy.journal"), machine.bytes()).unwrap();
    }
}

#[test]
fn a_folder_a_configuration_and_a_file_name_the_same_journal() {
    let day = Day::traded().stopped();
    let all = day.journal("state --json");
    assert_eq!((all.code, all.errors.as_str()), (Some(0), ""));
    assert!(all.json().is_sorted_by_key(|line| line["time"].as_str().unwrap().to_owned()));
    assert!(all.json().iter().any(|line| line["session"] == "s2") && !all.out.contains(SessionSpec::PASSWORD));

    let file = day.journal(day.equity_journal().to_str().unwrap()).out;
    assert!(
        file.contains("s1 event    main fill id=1 client=-C1 ")
            && file.contains(" leaves=7 match_id=1 price=999.05 qty=5"),
        "{file}"
    );
    fs::remove_file(day.path("DP_SAMPLE.csv")).unwrap();
    for source in ["state", "boltline.toml"] {
        assert_eq!(day.journal(&format!("{source} --session s1")).out, file);
    }
    for (args, cause) in [
        ("state --session s9", "only of s1, s2"),
        ("state --day 2001-01-01", "no journal of 2001-01-01"),
        (".", "has no journal"),
        ("ca.pem", "not a configuration"),
        ("nowhere", "nowhere: No such file"),
    ] {
        day.journal(args).failed(2, cause);
    }
}

#[test]
fn filters_pick_an_orders_messages_along_with_its_events() {
    let day = Day::traded().stopped();
    let names = |filter: &str| day.journal(&format!("state --json {filter}")).names();
    let answer = ["ImmediateExecutionResponse", "accepted", "fill", "TradeNotification", "trade_confirmed"];
    let third = [&["new", "OrderConfirmation", "received"][..], &answer].concat();
    for filter in ["--id 3", "--instrument 990004", "--instrument equity:990004", "--id 3 --strategy main"] {
        assert_eq!(names(filter), third, "{filter}");
    }
    assert_eq!(names("--kind request"), ["new", "replace", "cancel", "new"]);
    assert_eq!(names("--kind received,event --id 2"), ["refused"]);
    assert!(names("--strategy other").is_empty() && names("--instrument currency:990004").is_empty());

    let requests = day.journal("state --json --kind request").json();
    let clock = |nth: usize| &requests[nth]["time"].as_str().unwrap()[11..29];
    assert_eq!(names(&format!("--kind request --from {} --to {}", clock(1), clock(3))), ["replace", "cancel"]);
}

#[test]
fn a_story_divides_each_requests_time_by_the_timestamps() {
    let day = Day::traded().stopped();
    // The simulator stamps one time throughout. No record but a `send`'s three times has 12 bytes.
    day.copy(true, |payload| {
        let mut changed = Vec::new();
        if payload.len() == 12 {
            changed.extend([11_u32, 25, 60].into_iter().flat_map(u32::to_le_bytes));
        } else if template_id(payload) == NewOrderResponseLean::ID {
            let [request_time, trd_reg_ts_time_in, trd_reg_ts_time_out, sending_time] =
                [5000_u64, 5030, 5050, 5090].map(Into::into);
            let old = *read::<NewOrderResponseLean>(payload).unwrap();
            let new =
                NewOrderResponseLean { request_time, trd_reg_ts_time_in, trd_reg_ts_time_out, sending_time, ..old };
            write(&mut changed, &new).finish();
        } else {
            changed.extend(payload);
        }
        Some(changed)
    });
    let story = day.journal("story 1 copy.journal --json").json();
    let times: Vec<&Value> = story.iter().filter(|line| line["kind"] == "times").collect();
    assert_eq!(times.len(), 3, "the order, its replace and its cancel");
    // The Order Confirmation and its event lie between, and do not end the round trip.
    let [sent_ns, answered_ns] = [0, 3].map(|n| story[n]["time_ns"].as_str().unwrap().parse::<u64>().unwrap());
    let round_trip = answered_ns - sent_ns - 25;
    let wanted = [11, 25, 60, round_trip, round_trip - 90, 70, 20];
    let pairs = Stage::ALL.iter().zip(wanted).map(|(stage, ns)| (format!("{stage}_ns"), ns));
    pairs.clone().for_each(|(key, ns)| assert_eq!(times[0][&key], ns, "{key}"));
    let text = pairs.map(|(key, ns)| format!("{key}={ns}")).collect::<Vec<_>>().join(" ");
    assert!(day.journal("story 1 copy.journal").out.lines().nth(4).unwrap().ends_with(&text));
}

#[test]
fn a_story_has_the_rejects_the_restarts_and_the_mass_cancellation_that_never_name_the_order() {
    let mut day = Day::open();
    day.place(Order::buy(1, ASTER, Qty::new(10), Price::rupees(999)).persistent(), "accepted");
    day.act("reject 600100001 99");
    day.router().replace(Replace::new(1, Qty::new(12), Price::rupees(999))).unwrap();
    day.wait_for("rejected");
    day = day.stopped();
    day.start();
    day.act("halt 101 all");
    day.wait_for("cancelled");
    let day = day.stopped();

    let mut story = day.journal("story 1 state --json").names();
    story.retain(|name| name != "link_lost" && name != "times");
    let entry = ["new", "OrderConfirmation", "received", "NewOrderResponseStandard", "accepted"];
    let replace = ["replace", "OrderConfirmation", "Reject", "rejected"];
    assert_eq!(story, [&entry[..], &replace, &["started", "MassCancellationEvent", "cancelled"]].concat());
    assert!(day.journal("story 1 state").out.lines().last().unwrap().starts_with("id 1 of main: cancelled ("));
    assert_eq!(day.journal("story 9 state").code, Some(1));
}

#[test]
fn the_order_export_has_every_request_refusal_and_outcome() {
    let orders = Day::traded().stopped().journal("export orders state");
    assert_eq!(
        orders.columns("id action cmd instrument side qty price leaves client_code algo_id"),
        [
            "1 sent new 990001 buy 10 999.00  '-C1 SIM1",
            "1 accepted  990001 buy    '-C1 SIM1",
            "1 sent replace 990001 buy 12 999.05  '-C1 SIM1",
            "1 replaced  990001 buy 12 999.05  '-C1 SIM1",
            "1 fill  990001 buy 5 999.05 7 '-C1 SIM1",
            "1 sent cancel 990001 buy    '-C1 SIM1",
            "1 cancelled  990001 buy    '-C1 SIM1",
            "2 refused new 990001 buy 10 999.01  '-C1 ",
            "3 sent new 990004 sell 7 500.00  '-C1 SIM1",
            "3 accepted  990004 sell    '-C1 SIM1",
            "3 fill  990004 sell 7 501.00 0 '-C1 SIM1",
        ]
    );
    assert_eq!([0, 7].map(|row| orders.columns("by_engine reason")[row].clone()), ["false ", " tick"]);
}

#[test]
fn a_cancelled_trade_and_a_voided_fill_are_reversed_and_are_no_breaks() {
    let mut day = Day::traded();
    let first = day.desk.simulator.inspect(|exchange| *exchange.trades().next().unwrap());
    day.act(&format!("cancel-trade {}", first.exec_id));
    day.wait_for("correction");
    day.act("outside 990001 sell 4 1000");
    day.act("persistence 1 off");
    day.place(Order::buy(4, ASTER, Qty::new(4), Price::rupees(1000)), "fill");
    day.act("reset 1 lose-tail");
    day.wait_for("correction");
    let day = day.stopped();

    let trades = day.journal("export trades state");
    assert_eq!(
        trades.columns("id status side qty price value client_code"),
        [
            "1 confirmed buy 5 999.05 4995.25 '-C1",
            "3 confirmed sell 7 501.00 3507.00 '-C1",
            "1 cancelled buy -5 999.05 -4995.25 '-C1",
            "4 unconfirmed buy 4 1000.00 4000.00 '-C1",
            "4 voided buy -4 1000.00 -4000.00 '-C1",
        ]
    );
    assert_eq!(trades.columns("order_id exec_id")[0], format!("{} {}", first.order_id, first.exec_id));
    assert!(day.journal("export orders state").columns("id action qty").contains(&"1 correction -5".to_owned()));
    let said = day.journal("reconcile state");
    assert_eq!((said.code, said.out.as_str()), (Some(0), "matched: 1, cancelled: 1, voided: 1, breaks: 0"));
}

#[test]
fn quotes_multi_leg_orders_and_spreads_reconcile_by_their_legs() {
    let mut day = Day::open();
    let quotes = [Quote::new(ASTER).bid(Qty::new(3), Price::rupees(999))];
    day.router().quote(MassQuote::new(1, &quotes)).unwrap();
    day.wait_for("quote_accepted");
    day.act("outside 990001 sell 3 999");
    day.wait_for("trade_confirmed");
    let leg = |instrument, side| {
        OrderLeg::new(instrument, side, Qty::new(20), OrderType::Limit { price: Price::rupees(50_000) })
    };
    for order in ["9900001 sell 20 50000", "9900002 buy 20 50000", "77 sell 40 200"] {
        day.act(&format!("outside {order}"));
    }
    day.router()
        .place_multi_leg(MultiLeg::new(2, &[leg(INDEX_FUTURE, Side::Buy), leg(INDEX_FUTURE_FAR, Side::Sell)]))
        .unwrap();
    (0..2).for_each(|_| day.wait_for("trade_confirmed"));
    day.place(Order::buy(3, 77, Qty::new(40), Price::rupees(200)), "trade_confirmed");
    day.wait_for("trade_confirmed");
    let day = day.stopped();

    let said = day.journal("reconcile state --positions closing.csv");
    assert_eq!((said.code, said.out.as_str()), (Some(0), "matched: 5, cancelled: 0, voided: 0, breaks: 0"));
    let closing = Ended { out: fs::read_to_string(day.path("closing.csv")).unwrap(), ..said };
    let mut positions = closing.columns("instrument qty");
    positions.sort();
    assert_eq!(positions, ["equity:990001 3", "equity_derivatives:9900001 -20", "equity_derivatives:9900002 20"]);
}

#[test]
fn the_legs_of_a_spread_that_was_sold_have_their_true_sides_before_any_trade_notification() {
    let mut day = Day::open();
    day.act("withhold-trades 600100003 on");
    day.act("outside 77 buy 60 200");
    day.place(Order::sell(1, 77, Qty::new(20), Price::rupees(200)), "fill");
    day.router().quote(MassQuote::new(2, &[Quote::new(77).offer(Qty::new(20), Price::rupees(200))])).unwrap();
    day.wait_for("quote_fill");
    day.act("outside 9900005 sell 250 1000");
    let leg = |id: u64, side, qty, price| {
        OrderLeg::new(id, side, Qty::new(qty), OrderType::Limit { price: Price::rupees(price) })
    };
    let legs = [leg(9_900_005, Side::Buy, 250, 1000), leg(77, Side::Sell, 20, 200)];
    day.router().place_multi_leg(MultiLeg::new(3, &legs)).unwrap();
    day.wait_for("fill");
    let mut rows = day.stopped().journal("export trades state").columns("instrument id side");
    rows.sort();
    let legs =
        ["9900001 1 buy", "9900001 2 buy", "9900001 3 buy", "9900002 1 sell", "9900002 2 sell", "9900002 3 sell"];
    assert_eq!(rows, [&legs[..], &["9900005 3 buy"]].concat());
}

#[test]
fn a_trade_is_exported_with_its_multiplier_although_the_master_is_gone() {
    let mut day = Day::open().stopped();
    let (master, mut cells) = (day.path("BSE_EQD_CONTRACT_SAMPLE.csv"), ["Mltplr", "1000"].into_iter());
    let row = |row| format!("{row},{}\n", cells.next().unwrap_or("1"));
    fs::write(&master, fs::read_to_string(&master).unwrap().lines().map(row).collect::<String>()).unwrap();
    day.start();
    day.act("outside 9900001 sell 20 50");
    day.place(Order::buy(1, INDEX_FUTURE, Qty::new(20), Price::rupees(50)), "trade_confirmed");
    day.act("outside 990001 sell 3 999");
    day.place(Order::buy(2, ASTER, Qty::new(3), Price::rupees(999)), "trade_confirmed");
    let day = day.stopped();
    fs::remove_file(master).unwrap();
    assert_eq!(day.journal("export trades state").columns("multiplier value"), ["1000 1000000.00", "1 2997.00"]);
}

#[test]
fn the_trade_export_names_the_contract_the_trader_and_the_location() {
    let mut day = Day::open();
    day.act("outside 9900003 sell 20 420");
    day.place(Order::buy(1, 9_900_003, Qty::new(20), Price::rupees(420)), "trade_confirmed");
    let day = day.stopped();
    let sender = "600100004 4000011000101100";
    let headings = "symbol expiry strike option_type trader_id location_id";
    let named = day.journal("export trades boltline.toml").columns(headings);
    assert_eq!(named, [format!("GROVE60NOV50000CE 2060-11-25 50000.00 call {sender}")]);
    let bare = day.journal("export trades state").succeeded();
    assert_eq!(bare.columns(headings), [format!("    {sender}")]);
    assert!(bare.errors.contains("have no symbol"), "{}", bare.errors);
}

#[test]
fn profit_is_by_average_cost_from_the_opening_positions_and_marked_where_there_is_a_price() {
    let exchange = [(600_100_001, Segment::Equity), (600_100_003, Segment::EquityDerivatives)]
        .into_iter()
        .fold(Simulator::builder(), |all, (id, segment)| all.session(SessionSpec::new(id).segment(segment)));
    let masters = boltline_market::sample::files();
    let keys = "profile = [{ name = 'k', client_code = 'K2' }]\nrisk.opening_positions = 'open.csv'";
    let desk = Desk::with(exchange, &format!("instruments = {:?}\n{keys}", masters.map(|(name, _)| name)));
    let mut cells = ["Mltplr", "10"].into_iter();
    let contracts: String =
        masters[2].1.lines().map(|row| format!("{row},{}\n", cells.next().unwrap_or("1"))).collect();
    masters.iter().for_each(|(name, text)| fs::write(desk.file(name), text).unwrap());
    fs::write(desk.file(masters[2].0), contracts.replace(",38000,", ",,")).unwrap();
    let openings = "990001,10,main,C0001,990\n9900001,-20,,K2,50010\n9900003,20,,,\n9900004,20,,,";
    fs::write(desk.file("open.csv"), format!("instrument,qty,strategy,client,price\n{openings}\n")).unwrap();
    let mut day = Day { router: None, desk };
    day.start();
    let other = Config::load(day.path("boltline.toml")).unwrap().profile("k").unwrap();
    day.act("outside 990001 sell 10 1000");
    day.place(Order::buy(1, ASTER, Qty::new(10), Price::rupees(1000)).profile(other), "trade_confirmed");
    day.act("outside 990001 buy 4 1005");
    day.place(Order::sell(2, ASTER, Qty::new(4), Price::rupees(1005)), "trade_confirmed");
    for (instrument, rupees) in [(ASTER, 900), (ASTER, 1002), (INDEX_FUTURE, 50_011)] {
        assert!(day.router().set_reference_price(instrument, Price::rupees(rupees)));
    }
    let day = day.stopped();

    let profit = day.journal("profit boltline.toml").succeeded();
    for row in [
        "firm - 40.00 -88.00 -48.00 1 1",
        "strategy - 0.00 -200.00 -200.00 1 1",
        "strategy main 40.00 112.00 152.00 0 0",
        "client C0001 60.00 72.00 132.00 0 0",
        "client K2 0.00 -180.00 -180.00 0 0",
    ] {
        assert!(profit.has_row(row), "no {row} in {}", profit.out);
    }
    // The call costs its close and has no reference price. The put has no close, and so no cost.
    let bare = day.journal("profit state --json").succeeded();
    assert_eq!(bare.events(json!({"scope": "firm", "total": "-48.00", "unmarked": 1, "left_out": 1})).len(), 1);
    assert!(bare.errors.contains("left out"), "{}", bare.errors);
}

#[test]
fn reconcile_goes_by_the_messages_whatever_the_engine_concluded() {
    let day = Day::traded().stopped();
    let breaks = || {
        let said = day.journal("reconcile copy.journal --json --positions closing.csv");
        assert!(said.code == Some(1) && !day.path("closing.csv").exists());
        let breaks = said.json().into_iter().filter_map(|it| Some(format!("{} {}", it["break"].as_str()?, it["id"])));
        breaks.collect::<Vec<_>>()
    };
    let without = |template| day.copy(true, |payload| (template_id(payload) != template).then(|| payload.to_vec()));
    without(TradeNotification::ID);
    assert_eq!(breaks(), ["fill_without_trade 1", "fill_without_trade 3"]);
    without(BookOrderExecution::ID);
    assert_eq!(breaks(), ["trade_without_fill 1"]);

    day.copy(true, |payload| {
        let trade = read::<TradeNotification>(payload).ok().filter(|_| template_id(payload) == TradeNotification::ID);
        let Some(trade) = trade.map(|trade| *trade) else { return Some(payload.to_vec()) };
        let changed = match trade.last_qty.raw() {
            5 => TradeNotification { last_qty: 6.into(), ..trade },
            _ => TradeNotification { last_px: Price::rupees(502).raw().into(), ..trade },
        };
        let mut bytes = Vec::new();
        write(&mut bytes, &changed).finish();
        Some(bytes)
    });
    assert_eq!(breaks(), ["qty_differs 1", "price_differs 3"]);
    assert_eq!(day.journal("reconcile copy.journal --positions closing.csv --force").code, Some(1));
    assert!(fs::read_to_string(day.path("closing.csv")).unwrap().contains("equity:990001,6,"));
}

#[test]
fn closing_positions_are_the_next_days_opening_positions() {
    let mut day = Day::traded().stopped();
    fs::write(
        day.path("yesterday.csv"),
        "\u{FEFF}Instrument;Qty;Side;Strategy;Client\r\n990001;100;Long;main;-C1\r\n990002;3;Short;;\r\n",
    )
    .unwrap();
    day.journal("reconcile state --opening yesterday.csv --positions closing.csv").succeeded();
    let closing = fs::read_to_string(day.path("closing.csv")).unwrap();
    let today = boltline::journal::Folder::new(day.path("state")).days().unwrap()[0];
    assert!(!closing.contains(",-C1") && closing.lines().skip(1).all(|row| row.ends_with(&format!(",{today}"))));
    day.journal("reconcile state --opening closing.csv --positions twice.csv").failed(2, "did not open");

    // The next engine runs on the same date, so the file is dated back.
    let dated_back = closing.replace(&today.to_string(), &today.yesterday().unwrap().to_string());
    fs::write(day.path("closing.csv"), dated_back).unwrap();

    let config = fs::read_to_string(day.path("boltline.toml")).unwrap().replace("\"state\"", "\"tomorrow\"");
    fs::write(day.path("boltline.toml"), config.replace("[risk]", "[risk]\nopening_positions = 'closing.csv'"))
        .unwrap();
    let mut tomorrow = Router::inline(Config::load(day.path("boltline.toml")).unwrap()).unwrap();
    let status = tomorrow.status().unwrap();
    let units =
        |positions: &[(InstrumentId, Qty)]| positions.iter().map(|(id, qty)| (id.get(), qty.get())).collect::<Vec<_>>();
    assert_eq!(units(status.strategy_positions()), [(990_001, 105), (990_004, -7)]);
    assert_eq!(units(status.firm_positions()), [(990_001, 105), (990_002, -3), (990_004, -7)]);
    day.router = Some(tomorrow);

    // The journal's copy of the opening positions is used, so the file can be written over.
    let day = day.stopped();
    day.journal("reconcile boltline.toml --opening closing.csv --positions closing.csv").failed(2, "twice");
    for _ in 0..2 {
        day.journal("reconcile boltline.toml --positions closing.csv").succeeded();
        assert!(fs::read_to_string(day.path("closing.csv")).unwrap().contains("equity:990001,105,main"));
    }
}

#[test]
fn a_day_that_closes_flat_is_stamped_too() {
    let day = Day::open().stopped();
    day.journal("reconcile state --positions closing.csv").succeeded();
    day.journal("reconcile state --opening closing.csv --positions twice.csv").failed(2, "did not open");
}

#[test]
fn a_running_engine_can_be_followed_and_reconciled() {
    let mut day = Day::open();
    let mut follower = Process::start(day.desk.folder(), &["journal", "state", "--follow", "--id", "1"]);
    day.place(Order::buy(1, ASTER, Qty::new(10), Price::rupees(999)), "accepted");
    follower.line_where(|line| line.contains("accepted id=1"));
    day.router().cancel(1).unwrap();
    day.wait_for("cancelled");
    follower.line_where(|line| line.contains("cancelled id=1"));

    let said = day.journal("reconcile state").succeeded();
    assert_eq!(said.errors, "note: the engine is still running, so this is the day so far\n");
}

#[test]
fn an_interrupted_run_a_torn_tail_and_damage_are_each_reported() {
    let day = Day::traded().stopped();
    day.copy(false, |payload| Some(payload.to_vec()));
    for (command, status) in [("", 0), ("export trades ", 0), ("export orders ", 0), ("story 1 ", 0), ("reconcile ", 1)]
    {
        let said = day.journal(&format!("{command}copy.journal"));
        assert!(
            said.code == Some(status) && said.errors.contains("may still be in its staging ring"),
            "{command}: {}",
            said.errors
        );
    }

    let (mut bytes, entries) = (fs::read(day.path("copy.journal")).unwrap(), day.journal("copy.journal --json").json());
    let offset = |nth: usize| entries[nth]["offset"].as_u64().unwrap() as usize;
    let last = offset(entries.len() - 1);
    fs::write(day.path("copy.journal"), &bytes[..last + 9]).unwrap();
    let said = day.journal("copy.journal --json");
    assert_eq!((said.code, said.json().len()), (Some(0), entries.len() - 1));
    assert!(said.errors.contains(&format!("torn tail: 9 bytes at offset {last}")), "{}", said.errors);

    bytes[offset(5) + 30] ^= 1;
    fs::write(day.path("copy.journal"), &bytes).unwrap();
    let said = day.journal("copy.journal --json");
    assert_eq!((said.code, said.json().len()), (Some(2), 5));
    assert!(said.errors.contains(&format!("damaged at offset {}", offset(5))), "{}", said.errors);
}
