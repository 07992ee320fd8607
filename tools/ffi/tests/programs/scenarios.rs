//! Runs each scenario of `tests/c`, and the program of `tests/cpp`, in each runtime, through the shared library.

use std::path::Path;

use boltline_market::{ComplexKind, Instrument, Leg, Price, Qty, Segment, Side, sample};
use boltline_sim::{SessionSpec, Simulator};

use crate::events;
use crate::support::{LIBRARIES, PATIENT_FEED, RUNTIMES, SCENARIOS, Venue, compile};

const EQ: u32 = 11;
const CONFIG: &str = "
    session.broadcasts = ['trades']
    account.custodian = 'CP9'
    profile = [{ name = 'other', client_code = 'C2' }]
    [risk]
    max_order_qty = 3000
    max_order_value = 3000000
    max_order_to_trade = { ratio = 1000, warn_at = 2 }
    max_rejects = { count = 2, window_ms = 3600000 }
    allow_market_orders = true
    instrument.990002.collar_percent = 5
    underlying.GROVE = { protect_lots = 2, protect_window_ms = 3600000 }
    [[complex]]
    id = 7700001
    symbol = 'SPREAD'
    segment = 'equity_derivatives'
    partition = 5
    product = 501
    kind = 'futures_spread'
    tick = '0.05'
    lot = 20
    legs = [{ instrument = 9900002, side = 'buy', ratio = 1 }, { instrument = 9900001, side = 'sell', ratio = 1 }]";

fn venue(runtime: &str, has_feed: bool) -> Venue {
    let legs = [Leg::new(9_900_002.into(), Side::Buy, 1), Leg::new(9_900_001.into(), Side::Sell, 1)];
    let spread =
        Instrument::new(7_700_001, "SPREAD", Segment::EquityDerivatives, 5, 501, Price::paise(5), Qty::new(20));
    let mut instruments = sample::instruments();
    instruments.push(spread.unwrap().with_legs(ComplexKind::FuturesSpread, legs)).unwrap();
    let exchange = Simulator::builder()
        .instruments(instruments)
        .feed(has_feed)
        .order_confirmations(true)
        .session(SessionSpec::new(EQ).password_days_left(2))
        .session(SessionSpec::new(21).segment(Segment::EquityDerivatives));
    Venue::new(runtime, exchange, &format!("{}{CONFIG}", if has_feed { PATIENT_FEED } else { "" }))
}

fn run(scenario: &str, judge: impl Fn(&Simulator, &[String])) {
    run_in(&RUNTIMES, scenario, judge);
}

/// `judge` gets the exchange afterwards, and the names of the events.
fn run_in(runtimes: &[&str], scenario: &str, judge: impl Fn(&Simulator, &[String])) {
    for &runtime in runtimes {
        let mut venue = venue(runtime, matches!(scenario, "books" | "armed"));
        let kinds = serve(&mut venue, &SCENARIOS, &[runtime, scenario]);
        judge(&venue.simulator, &kinds);
    }
}

/// Does what a program asks until it ends, and gives the names of the events that it printed.
fn serve(venue: &mut Venue, program: &Path, arguments: &[&str]) -> Vec<String> {
    let (mut program, mut kinds) = (venue.start(program, arguments), Vec::new());
    while let Some(line) = program.line() {
        match line.split('\t').collect::<Vec<_>>()[..] {
            ["act", "kill-engine"] => {
                venue.engine = None;
                program.go_on();
            }
            ["act", action] => {
                venue.act(action);
                program.go_on();
            }
            ["event", json, text, fields] => kinds.push(events::check(json, text, fields)),
            _ => panic!("the program said: {line}"),
        }
    }
    assert_eq!(program.exit_code(), Some(0), "{arguments:?}");
    venue.close();
    kinds
}

fn booked(simulator: &Simulator) -> usize {
    simulator.inspect(|exchange| exchange.booked_orders().len())
}

/// For a scenario in which everything is wrong but its last order.
fn only_one_order_went_out(simulator: &Simulator, kinds: &[String]) {
    assert_eq!(booked(simulator), 1);
    assert!(!kinds.iter().any(|kind| kind == "refused"));
}

#[test]
fn orders_are_placed_replaced_cancelled_and_refused() {
    run("orders", |simulator, _| {
        assert_eq!(simulator.inspect(|exchange| exchange.position(990_001)), Qty::new(11));
    });
}

#[test]
fn a_batch_with_one_invalid_request_sends_none() {
    run("batches", |simulator, kinds| {
        assert_eq!(booked(simulator), 4);
        assert!(!kinds.iter().any(|kind| kind == "refused"));
    });
}

#[test]
fn multi_leg_orders_and_spreads_trade() {
    run("legs", |_, _| ());
}

#[test]
fn quotes_are_sent_kept_pulled_declared_and_rearmed() {
    run("quotes", |_, _| ());
}

#[test]
fn instruments_sessions_and_the_throttle_can_be_looked_up() {
    run("instruments", |_, _| ());
}

#[test]
fn a_kill_cancels_and_refuses_until_it_is_lifted() {
    run("modes", |_, _| ());
}

#[test]
fn a_limit_that_halts_the_strategy_is_named_in_the_event() {
    run("runaway", |_, _| ());
}

#[test]
fn events_come_again_after_a_number_and_a_waker_ends_a_wait() {
    run("resuming", |_, _| ());
}

#[test]
fn the_last_events_outlive_the_engine_and_freeing_it_releases_the_state_folder() {
    run_in(&["rings", "inline"], "stopping", |_, _| ());
}

#[test]
fn a_strategy_attaches_again_and_finds_out_when_its_engine_dies() {
    run_in(&["attach"], "orphaned", |simulator, _| assert_eq!(booked(simulator), 1));
}

#[test]
fn services_are_answered_and_broadcasts_arrive() {
    run("services", |_, _| ());
}

#[test]
fn the_exchanges_troubles_arrive_as_events() {
    run("troubles", |_, _| ());
}

#[test]
fn a_null_pointer_is_an_error_that_names_it() {
    run("null_pointers", only_one_order_went_out);
}

#[test]
fn a_value_that_means_nothing_is_an_error_that_names_its_field() {
    run("meaningless_values", only_one_order_went_out);
}

#[test]
fn a_short_struct_is_an_error_that_loses_nothing_and_a_long_one_works() {
    run("other_sizes", only_one_order_went_out);
}

#[test]
fn a_book_shows_its_levels_own_orders_phase_bands_and_staleness() {
    run("books", |simulator, _| assert_eq!(simulator.inspect(|exchange| exchange.position(990_001)), Qty::ZERO));
}

#[test]
fn armed_orders_fire_on_fills_and_prices_and_are_disarmed() {
    run("armed", |simulator, _| assert_eq!(simulator.inspect(|exchange| exchange.position(990_001)), Qty::new(19)));
}

#[test]
fn with_no_feed_a_book_is_an_error_that_says_so() {
    run("no_feed", |_, kinds| assert!(!kinds.iter().any(|kind| kind == "book")));
}

#[test]
#[ignore = "needs a C++ compiler"]
fn the_cpp_header_sends_and_reads_what_c_does() {
    let arguments = ["-std=c++17", "tests/cpp/wrapper.cpp", "-L", LIBRARIES.to_str().unwrap(), "-lboltline"];
    let wrapper = compile("c++", "wrapper", &arguments);
    for runtime in RUNTIMES {
        let mut venue = venue(runtime, true);
        serve(&mut venue, &wrapper, &[runtime]);
        assert_eq!(venue.simulator.inspect(|exchange| exchange.position(990_001)), Qty::new(4));
    }
}
