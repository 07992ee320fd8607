//! The exchange's sliding window (manual 5.4).

use crate::support::*;

const HOUR_MS: i64 = 3_600_000;

/// A desk with a window that no test outlasts. The requests of the logon may still count in it.
fn throttled(runtime: Runtime, limit: u32, toml: &str) -> (Desk<Gateway>, SessionHandle) {
    let mut desk = Setup::new().runtime(runtime).toml(toml).scripted();
    set_throttle(&mut desk, limit, HOUR_MS);
    let session = desk.named("s1");
    (desk, session)
}

fn set_throttle(desk: &mut Desk<Gateway>, limit: u32, window_ms: i64) {
    let before = desk.all("throttle").len();
    desk.venue.send(&message!(ThrottleUpdateNotification {
        throttle_no_msgs: limit,
        throttle_time_interval: window_ms,
        throttle_disconnect_limit: 20
    }));
    assert_has(&desk.wait_for_nth("throttle", before + 1), json!({"limit": limit, "window_ms": window_ms}));
    desk.status().unwrap();
}

/// Books as many orders as the router says there is room for, and checks that one more is refused.
fn use_up(desk: &mut Desk<Gateway>, session: SessionHandle) -> Vec<Held> {
    let free = desk.throttle(session).free;
    let orders = (1..=free).map(|id| desk.has_booked(buy(id.into(), 1, 1000))).collect();
    assert_eq!(desk.refusal(|router| router.place(buy(999, 1, 1000)))["reason"], "throttle");
    orders
}

#[test]
fn the_reserve_is_for_cancels_and_a_cancel_past_it_waits_its_turn() {
    for (runtime, percent) in [(Runtime::Rings, 10), (Runtime::Inline, 25)] {
        let (mut desk, session) = throttled(runtime, 100, &format!("session.cancel_reserve_percent = {percent}"));
        let mut orders = use_up(&mut desk, session);
        let throttle = desk.throttle(session);
        assert_eq!((throttle.free, throttle.next_free_in.is_some()), (0, true));
        assert_eq!(desk.refusal(|router| router.replace(replace(1, 2, 1000)))["reason"], "throttle");

        (1..=percent + 1).for_each(|id| desk.cancel(id).unwrap());
        let (reserved, waiting) = orders.split_at_mut(percent as usize);
        reserved.iter_mut().for_each(|order| assert_eq!(desk.hears(order), None));
        desk.status().unwrap();
        assert!(desk.venue.script().requests.is_empty());
        set_throttle(&mut desk, 200, HOUR_MS);
        assert_eq!(desk.hears(&mut waiting[0]), None);
    }
}

#[test]
fn a_replace_that_the_throttle_refuses_can_cancel_the_order_instead() {
    let (mut desk, session) = throttled(Runtime::Rings, 30, "");
    let mut order = use_up(&mut desk, session)[0];
    desk.replace(replace(1, 2, 1001).or_cancel()).unwrap();
    assert_eq!(desk.hears(&mut order), None);
    desk.answers(&mut order, Outcome::CANCELLED);
    desk.expect(1, &["accepted", "refused:throttle", "cancelled:requested"]);
}

#[test]
fn a_limit_or_a_window_of_zero_is_no_limit() {
    for (limit, window_ms) in [(0, 1000), (30, 0)] {
        let (mut desk, session) = throttled(Runtime::Inline, 30, "");
        use_up(&mut desk, session);
        set_throttle(&mut desk, limit, window_ms);
        (100..300).for_each(|id| _ = desk.sends(buy(id, 1, 1000)));
        assert_eq!(desk.all("refused").len(), 1);
    }
}

#[test]
fn a_throttle_reject_stops_everything_far_short_of_the_disconnect_limit() {
    let (mut desk, session) = throttled(Runtime::Inline, 100, "");
    let order = desk.sends(buy(1, 1, 1000));
    desk.rejects(&order, 100);

    assert_eq!(desk.wait_for(1, "rejected")["code"], 100);
    assert_eq!(desk.wait_for_nth("alarm", 1)["alarm"], "throttle_rejected");
    assert_eq!(desk.throttle(session).free, 0);
    assert_eq!(desk.refusal(|router| router.place(buy(2, 1, 1000)))["reason"], "throttle");
}

#[test]
fn a_cancel_that_the_throttle_rejects_is_sent_again_after_the_pause() {
    let mut desk = Setup::new().scripted();
    set_throttle(&mut desk, 100, 50);
    let mut order = desk.has_booked(buy(1, 1, 1000));
    desk.cancel(1).unwrap();
    desk.hears(&mut order);
    desk.rejects(&order, 100);

    assert_eq!(desk.hears(&mut order), None);
    desk.answers(&mut order, Outcome::CANCELLED);
    desk.expect(1, &["accepted", "cancelled:requested"]);
}

#[test]
fn a_strategy_that_sends_without_pause_never_causes_a_throttle_reject() {
    for runtime in Runtime::BOTH {
        let session = SessionSpec::new(SESSION).throttle(boltline_sim::Throttle::new(20, 50));
        let setup = Setup::new().runtime(runtime).session(session).toml("capacity.journal_mib = 8");
        let (mut desk, mut id) = (setup.start(), 0);
        desk.wait_until("many windows of orders", |desk| {
            for _ in 0..10 {
                id += 1;
                desk.place(buy(id, 1, 990)).unwrap();
                desk.cancel(id).unwrap();
            }
            // The command ring would fill while the session's thread was off its core.
            desk.status().unwrap();
            desk.all("cancelled").len() >= 100
        });
        desk.wait_until("the last cancel", |desk| desk.status().unwrap().open_orders().is_empty());
        desk.check();
        assert!(desk.all("refused").iter().any(|event| event["reason"] == "throttle"));
        assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).throttle_rejects), 0);
    }
}
