//! The quoting example.

#[expect(dead_code, reason = "a test has no command line")]
#[path = "../../../../../engine/examples/quoter/mod.rs"]
mod quoter;

use std::fs;
use std::time::Duration;

use boltline_sim::{Liquidity, Outcome};

use super::{CONFIG, Desk};

const QUOTED: u64 = 9_900_001;
const HEDGED: u64 = 9_900_002;

fn quote(lively: &[u64]) -> Outcome {
    let desk = Desk::new();
    fs::write(desk.0.path().join("boltline.toml"), CONFIG.replace("\"equity\"", "\"equity_derivatives\"")).unwrap();
    let (mut router, backtest) = desk.builder().liquidity(Liquidity::new(lively.iter().copied())).start().unwrap();
    quoter::run(&mut router, Duration::from_secs(20)).unwrap();
    backtest.finish().unwrap()
}

#[test]
fn the_example_quotes_only_while_it_can_hedge() {
    assert_eq!(quote(&[QUOTED]).throttles[0].requests, 0);
    let fills = quote(&[QUOTED, HEDGED]).fills;
    assert!(fills.iter().any(|it| it.is_quote) && fills.iter().any(|it| it.instrument.get() == HEDGED));
}
