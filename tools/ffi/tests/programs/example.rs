//! The C++ example, through the static library.

use boltline_market::{Price, Segment};
use boltline_sim::{SessionSpec, Simulator};

use crate::support::{LIBRARIES, PATIENT_FEED, RUNTIMES, Venue, compile};

const SESSION: u32 = 21;

#[test]
#[ignore = "needs a C++ compiler"]
fn the_example_joins_the_best_prices_hedges_each_fill_and_quotes_nothing_on_a_stale_book() {
    let library = LIBRARIES.join("libboltline.a");
    let arguments = ["-std=c++17", "examples/strategy.cpp", library.to_str().unwrap(), "-pthread", "-ldl"];
    let example = compile("c++", "strategy", &arguments);
    for runtime in RUNTIMES {
        let session = SessionSpec::new(SESSION).segment(Segment::EquityDerivatives);
        let mut venue = Venue::new(runtime, Simulator::builder().session(session).feed(true), PATIENT_FEED);
        let quotes_at = |rupees: &[i32]| {
            venue.simulator.wait_until(|exchange| {
                let mut prices: Vec<_> = exchange.open_quotes(SESSION).iter().filter_map(|quote| quote.price).collect();
                prices.sort();
                prices.into_iter().eq(rupees.iter().copied().map(Price::rupees))
            })
        };
        for order in ["1 buy 20 49990", "1 sell 20 50010", "2 buy 100 50190", "2 sell 100 50210"] {
            venue.act(&format!("outside 990000{order}"));
        }
        let mut program = venue.start(&example, &["300", runtime]);
        assert_eq!(program.line().unwrap(), "quoting GROVE60NOVFUT, hedging in GROVE60DECFUT");
        quotes_at(&[49_990, 50_010]).unwrap();
        venue.act("outside 9900001 buy 20 49995");
        quotes_at(&[49_995, 50_010]).unwrap();

        // Each takes the order that is ahead, and then the quote. The second shows that the hedge is armed again.
        for (price, next) in [(50_010, 50_011), (50_011, 50_012)] {
            venue.act(&format!("outside 9900001 sell 20 {next}"));
            venue.act(&format!("outside 9900001 buy 40 {price} ioc"));
            assert_eq!(program.line().unwrap(), format!("sold 20 GROVE60NOVFUT at {price}.00"));
            assert_eq!(program.line().unwrap(), "bought 20 GROVE60DECFUT at 50210.00");
            quotes_at(&[49_995, next]).unwrap();
        }

        for action in [
            "feed-drop both 100000 snapshot",
            "feed-silence on",
            "outside 9900001 buy 20 49900",
            "feed-silence off",
            "outside 9900001 buy 20 49901",
        ] {
            venue.act(action);
        }
        quotes_at(&[]).unwrap();

        program.interrupt();
        let last = std::iter::from_fn(|| program.line()).last();
        assert_eq!(last.unwrap(), "position -40 in GROVE60NOVFUT, 40 in GROVE60DECFUT");
        assert_eq!(program.exit_code(), Some(0));
        venue.close();
    }
}
