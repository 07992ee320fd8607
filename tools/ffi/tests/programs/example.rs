//! The C++ example, through the static library.

use boltline_market::Price;
use boltline_sim::{SessionSpec, Simulator};

use crate::support::{LIBRARIES, RUNTIMES, Venue, compile};

const SESSION: u32 = 11;

#[test]
#[ignore = "needs a C++ compiler"]
fn the_example_buys_quotes_and_pulls_its_quotes_when_interrupted() {
    let library = LIBRARIES.join("libboltline.a");
    let arguments = ["-std=c++11", "examples/strategy.cpp", library.to_str().unwrap(), "-pthread", "-ldl"];
    let example = compile("c++", "strategy", &arguments);
    for runtime in RUNTIMES {
        let mut venue =
            Venue::new(runtime, Simulator::builder().session(SessionSpec::new(SESSION)), "session.name = 'eq1'");
        let quotes_at = |paise: &[i32]| {
            venue.simulator.wait_until(|exchange| {
                let mut prices: Vec<_> = exchange.open_quotes(SESSION).iter().filter_map(|quote| quote.price).collect();
                prices.sort();
                prices.into_iter().eq(paise.iter().copied().map(Price::paise))
            })
        };
        venue.act("outside 990001 sell 10 1002");
        let mut program = venue.start(&example, &[runtime]);
        assert_eq!(program.line().unwrap(), "ready, position 0");
        assert_eq!(program.line().unwrap(), "bought 10 at 1002.00");
        quotes_at(&[100_195, 100_205]).unwrap();

        venue.act("outside 990001 buy 4 1002.05");
        assert_eq!(program.line().unwrap(), "sold 4 at 1002.05");
        quotes_at(&[100_200, 100_210]).unwrap();

        program.interrupt();
        assert_eq!(program.line().unwrap(), "stopped, position 6");
        assert_eq!(program.exit_code(), Some(0));
        quotes_at(&[]).unwrap();
        venue.close();
    }
}
