//! Orders that only warm the caches.

use crate::support::*;

#[test]
fn a_rehearsal_sends_nothing_and_uses_up_no_limit() {
    const LIMITS: &str = "idle = 'spin'
        [risk]
        max_open_orders = 2
        self_cross = 'refuse'
        max_messages = { count = 2, window_ms = 600000 }
        max_identical_orders = { count = 1, window_ms = 600000 }";
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).toml(LIMITS).start();
        desk.rests(buy(1, 10, 990));
        // The session rehearses that order by itself while it waits for each answer.
        for id in 100..120 {
            desk.warm_up(sell(2, 10, 991));
            desk.warm_up(buy(2, 10, 995).book_or_cancel());
            let s1 = desk.named("s1");
            desk.request(s1, Service::session_list(id)).unwrap();
            desk.wait_for(id, "session_list");
        }
        desk.rests(buy(2, 10, 995));
        assert_eq!(desk.venue.inspect(|exchange| exchange.open_orders(SESSION)).len(), 2);
        assert_eq!(desk.all("refused").len() + desk.all("rejected").len(), 0);
        desk.check();
    }
}
