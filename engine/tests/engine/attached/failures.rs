//! Real processes that are killed, stopped or run wild.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::child::{Child, become_one_if_asked};
use super::*;

/// `a` has an order at 980. The child has a persistent one at 985, whose OrderID this gives, and a plain one at 990.
fn trading(lease_ms: u32, idle: &str) -> (Desk, Child, String) {
    let mut desk = with_strategies(Setup::new().toml(&format!("idle = '{idle}'")), lease_ms).prepare();
    desk.serve();
    desk.rests(buy(1, 10, 980));
    let mut child = Child::attach(&desk);
    let kept = child.rests("keep 11 985");
    child.rests("buy 12 990");
    (desk, child, kept)
}

/// The names of the events of `id`, over several processes. Together they must have had every event, and any that came
/// twice must have been the same.
#[track_caller]
fn story(children: &[&[Value]], id: u64) -> Vec<String> {
    let mut events = BTreeMap::new();
    for event in children.concat() {
        assert_eq!(*events.entry(event["seq"].as_u64()).or_insert(event.clone()), event);
    }
    assert_numbered_from_one(events.values());
    let names = events.values().filter(|event| event["id"] == id).map(|event| event["event"].as_str().unwrap().into());
    names.filter(|name| name != "trade_confirmed").collect()
}

/// Has a new process trade, by when it has heard all that went before.
fn successor(desk: &mut Desk) -> Child {
    let mut child = Child::attach(desk);
    child.say("keep 13 995");
    while child.sees("event", "accepted")["id"] != 13 {}
    child
}

#[test]
fn a_strategy_that_is_killed_loses_only_its_own_orders_and_no_event() {
    become_one_if_asked();
    for idle in ["park", "spin"] {
        let (mut desk, mut first, kept) = trading(LONG_LEASE_MS, idle);
        first.say("hang fill");
        first.sees("did", "hang");
        desk.act(&format!("fill {kept} 1"));
        first.sees("hung", "fill");
        first.signal(libc::SIGKILL);
        desk.await_book(&[980, 985]);
        desk.act(&format!("fill {kept} 2"));

        let second = successor(&mut desk);
        let both = [&first.events[..], &second.events];
        assert_eq!(story(&both, 11), ["received", "accepted", "fill", "fill"]);
        assert_eq!(story(&both, 12), ["received", "accepted", "cancelled"]);
        assert_eq!(second.events[0]["event"], "fill", "only the event in hand is given again");
        desk.await_book(&[980, 985, 995]);
        assert_eq!(desk.story(1), ["accepted"]);
    }
}

#[test]
fn a_strategy_that_is_stopped_loses_only_its_own_orders_and_carries_on_afterwards() {
    let (mut desk, mut child, _) = trading(500, "park");
    child.signal(libc::SIGSTOP);
    desk.await_book(&[980, 985]);
    desk.rests(buy(2, 10, 981));

    child.signal(libc::SIGCONT);
    child.sees("event", "cancelled");
    assert!(child.events.iter().any(|event| event["alarm"] == "lease_lapsed"));
    child.rests("keep 13 995");
    assert_eq!(story(&[&child.events], 12), ["received", "accepted", "cancelled"]);
    desk.await_book(&[980, 981, 985, 995]);
}

#[test]
fn a_strategy_that_only_polls_keeps_its_lease() {
    const LEASE_MS: u32 = 4000;
    let mut desk = with_strategies(Setup::new().toml("idle = 'spin'"), LEASE_MS).prepare();
    desk.serve();
    desk.attach();
    desk.books(1, buy(1, 10, 990));
    let (start, span) = (Instant::now(), Duration::from_millis((LEASE_MS * 3 / 2).into()));
    desk.wait_until("more than a lease to pass", |_| start.elapsed() > span);
    assert_eq!((desk.all("alarm").len(), desk.open_ids(1)), (0, vec![1]));
}

#[test]
fn a_new_process_takes_the_place_of_one_that_hangs() {
    let (mut desk, mut first, _) = trading(500, "park");
    first.signal(libc::SIGSTOP);
    desk.await_book(&[980, 985]);
    let second = successor(&mut desk);
    assert_eq!(story(&[&first.events, &second.events], 12), ["received", "accepted", "cancelled"]);

    first.signal(libc::SIGCONT);
    first.sees("router", "closed");
    desk.await_book(&[980, 985, 995]);
}

#[test]
fn a_strategy_that_scribbles_on_its_rings_is_detached_and_harms_nobody_else() {
    // From the first word, and from past the event ring, which leaves only the commands' slots.
    for (first_word, seed, idle) in [(0, 1, "park"), (0, 2, "spin"), (8320, 3, "park")] {
        let (mut desk, mut first, _) = trading(LONG_LEASE_MS, idle);
        first.say(&format!("scribble {first_word} {seed}"));
        first.sees("router", "closed");
        desk.await_book(&[980, 985]);
        desk.rests(buy(2, 10, 981));

        let second = successor(&mut desk);
        assert_eq!(story(&[&first.events, &second.events], 12), ["received", "accepted", "cancelled"]);
        desk.await_book(&[980, 981, 985, 995]);
        assert_eq!(desk.venue.inspect(|exchange| exchange.violations().to_vec()), []);
    }
}

#[test]
fn a_strategy_hears_the_engine_stop_and_resumes_with_the_next() {
    let (mut desk, mut first, kept) = trading(LONG_LEASE_MS, "park");
    desk.stop();
    first.sees("router", "closed");
    desk.act(&format!("fill {kept} 1"));
    desk.serve();
    let second = successor(&mut desk);
    let events = [&first.events[..], &second.events].concat();
    let names = |id: u64| events.iter().filter(move |event| event["id"] == id).map(|event| &event["event"]);
    assert_eq!(names(11).filter(|name| *name == "fill").count(), 1);
    assert!(names(12).any(|name| name == "cancelled"));
}
