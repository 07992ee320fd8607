//! Strategies that attach to a running engine. `a` is in the engine's process, and `b` attaches.

mod api;
mod child;
mod failures;
mod market;

use crate::support::*;

/// A busy machine must not look like a strategy that hangs.
const LONG_LEASE_MS: u32 = 600_000;

fn with_strategies(setup: Setup, lease_ms: u32) -> Setup {
    setup.toml(&format!("[[strategy]]\nname = 'a'\n[[strategy]]\nname = 'b'\nattach = true\nlease_ms = {lease_ms}"))
}

impl Desk {
    /// Starts the engine with `a`'s router alone, and waits until it is ready.
    fn serve(&mut self) {
        let (config, before) = (self.loaded_config(), self.all("ready").len());
        let sessions = config.session_names().len();
        let engine = Engine::start(config).unwrap();
        (self.routers, self.engine) = (vec![engine.router("a").unwrap()], Some(engine));
        self.wait_for_nth("ready", before + sessions);
    }

    /// Attaches `b` from this process as the second router, and waits until it has heard that each session is ready.
    fn attach(&mut self) {
        let readies = self.all("ready").len() + self.session_names().len();
        self.routers.push(Router::attach(self.config_path(), "b").unwrap());
        self.wait_for_nth("ready", readies);
    }

    /// The prices of the orders in the first session's book, lowest first.
    fn await_book(&mut self, prices: &[i32]) {
        let expected: Vec<_> = prices.iter().map(|&price| Some(rupees(price))).collect();
        self.wait_at_exchange(&format!("orders at {prices:?}"), |exchange| {
            let mut prices: Vec<_> = exchange.open_orders(SESSION).iter().map(|order| order.price).collect();
            prices.sort();
            prices == expected
        });
    }
}

fn served(setup: Setup) -> Desk {
    let mut desk = with_strategies(setup, LONG_LEASE_MS).prepare();
    desk.serve();
    desk
}

fn attached(setup: Setup) -> Desk {
    let mut desk = served(setup);
    desk.attach();
    desk
}

#[track_caller]
fn assert_numbered_from_one<'a>(events: impl IntoIterator<Item = &'a Value>) {
    let seqs: Vec<u64> = events.into_iter().map(|event| event["seq"].as_u64().unwrap()).collect();
    assert_eq!(seqs, (1..=seqs.len() as u64).collect::<Vec<_>>());
}
