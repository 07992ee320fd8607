//! Races between a fill, a replace and a cancel. `hears` checks the ActivityTime of each request (manual 4.4.3).

use crate::support::*;

const ORDER_NOT_FOUND: u32 = 10_000;
const PART_FILLED: Outcome = Outcome(b'1', b'F', 108, 4);
const FILLED: Outcome = Outcome(b'2', b'F', 108, 10);

/// Plays a race with an order to buy 10, lean and then standard, and checks its story and what it bought.
#[track_caller]
fn race(story: &[&str], bought: i64, play: impl Fn(&mut Desk<Gateway>, &mut Held)) {
    for order in [buy(1, 10, 1000), buy(1, 10, 1000).persistent()] {
        let mut desk = Setup::new().scripted();
        let mut held = desk.sends(order);
        play(&mut desk, &mut held);
        desk.catch_up();
        assert_eq!(desk.story(1), story);
        assert_eq!(desk.position(ASTER), bought);
        assert!(desk.venue.script().requests.is_empty(), "nothing more was sent");
        desk.check_stories();
    }
}

/// Has the order added, and then hears this replace.
fn is_replacing(desk: &mut Desk<Gateway>, order: &mut Held, replace: Replace) {
    desk.answers(order, Outcome::ADDED);
    desk.replace(replace).unwrap();
    assert!(desk.hears(order).is_some());
}

fn is_cancelling(desk: &mut Desk<Gateway>, order: &mut Held) {
    desk.answers(order, Outcome::ADDED);
    desk.cancel(1).unwrap();
    assert_eq!(desk.hears(order), None);
}

#[test]
fn only_the_latest_replace_goes_out_after_the_answer() {
    race(&["accepted", "replaced", "replaced"], 0, |desk, order| {
        for (units, price) in [(11, 991), (12, 992)] {
            desk.replace(replace(1, units, price)).unwrap();
        }
        desk.status().unwrap();
        desk.answers(order, Outcome::ADDED);
        assert_eq!(desk.hears(order), Some((12, rupees(992))));
        for (units, price) in [(13, 993), (14, 994)] {
            desk.replace(replace(1, units, price)).unwrap();
        }
        desk.status().unwrap();
        desk.answers(order, Outcome::REPLACED);
        assert_eq!(desk.hears(order), Some((14, rupees(994))));
        desk.answers(order, Outcome::REPLACED);
    });
}

#[test]
fn a_cancel_beats_a_waiting_replace_and_goes_out_once() {
    race(&["accepted", "cancelled:requested"], 0, |desk, order| {
        desk.replace(replace(1, 11, 991)).unwrap();
        desk.cancel(1).unwrap();
        desk.cancel(1).unwrap();
        desk.status().unwrap();
        desk.answers(order, Outcome::ADDED);
        assert_eq!(desk.hears(order), None);
        desk.answers(order, Outcome::CANCELLED);
    });
}

#[test]
fn a_cancel_waits_for_the_answer_to_a_replace() {
    race(&["accepted", "replaced", "cancelled:requested"], 0, |desk, order| {
        is_replacing(desk, order, replace(1, 11, 991));
        desk.cancel(1).unwrap();
        desk.status().unwrap();
        desk.answers(order, Outcome::REPLACED);
        assert_eq!(desk.hears(order), None);
        desk.answers(order, Outcome::CANCELLED);
    });
}

#[test]
fn a_replace_after_a_cancel_is_refused() {
    race(&["accepted", "refused:unsupported", "cancelled:requested"], 0, |desk, order| {
        is_cancelling(desk, order);
        assert_eq!(desk.refusal(|router| router.replace(replace(1, 11, 991)))["text"], "the order is being cancelled");
        desk.answers(order, Outcome::CANCELLED);
    });
}

#[test]
fn an_order_that_fills_on_entry_needs_no_cancel() {
    race(&["accepted", "fill"], 10, |desk, order| {
        desk.cancel(1).unwrap();
        desk.status().unwrap();
        desk.answers(order, Outcome(b'2', b'F', 101, 10));
    });
}

#[test]
fn a_rejected_order_takes_its_waiting_replace_with_it() {
    race(&["rejected"], 0, |desk, order| {
        desk.replace(replace(1, 11, 991)).unwrap();
        desk.status().unwrap();
        desk.rejects(order, 99);
    });
}

#[test]
fn a_fill_that_beats_the_cancel_ends_the_order() {
    race(&["accepted", "fill", "rejected"], 10, |desk, order| {
        is_cancelling(desk, order);
        desk.notifies(order, FILLED);
        desk.rejects(order, ORDER_NOT_FOUND);
    });
}

#[test]
fn a_fill_that_comes_after_the_rejected_cancel_still_counts() {
    race(&["accepted", "rejected", "fill"], 10, |desk, order| {
        is_cancelling(desk, order);
        let fill = order.notification(FILLED, desk.venue.tick());
        desk.venue.script().manual.push(msg::RetransmitOrderEvent::ID);
        desk.rejects(order, ORDER_NOT_FOUND);
        desk.receives::<msg::RetransmitOrderEvent>();
        desk.venue.write(&fill);
    });
}

#[test]
fn a_part_fill_before_the_cancel_is_reported_before_it() {
    race(&["accepted", "fill", "cancelled:requested"], 4, |desk, order| {
        is_cancelling(desk, order);
        desk.notifies(order, PART_FILLED);
        desk.answers(order, Outcome::CANCELLED);
    });
}

#[test]
fn a_cancel_whose_answer_overtakes_a_fill_waits_for_that_fill() {
    race(&["accepted", "fill", "cancelled:requested"], 4, |desk, order| {
        is_cancelling(desk, order);
        let fill = order.notification(PART_FILLED, desk.venue.tick());
        let answer = order.response(Outcome::CANCELLED, desk.venue.tick());
        desk.venue.write(&[answer, fill].concat());
        desk.wait_for(1, "cancelled");
    });
}

#[test]
fn a_fill_that_beats_the_replace_ends_the_order_on_its_old_terms() {
    race(&["accepted", "fill", "rejected"], 10, |desk, order| {
        is_replacing(desk, order, replace(1, 20, 991));
        desk.notifies(order, FILLED);
        desk.rejects(order, ORDER_NOT_FOUND);
        assert_eq!(desk.wait_for(1, "fill")["leaves"], 0);
    });
}

#[test]
fn a_part_fill_before_the_replace_counts_against_the_new_total() {
    race(&["accepted", "fill", "replaced", "fill"], 9, |desk, order| {
        is_replacing(desk, order, replace(1, 20, 991));
        desk.notifies(order, PART_FILLED);
        desk.answers(order, Outcome(b'1', b'F', 102, 5));
        assert_eq!([1, 2].map(|nth| desk.wait_for_nth("fill", nth)["leaves"].clone()), [6, 11]);
    });
}

#[test]
fn a_replace_down_to_what_has_been_filled_meanwhile_is_a_cancellation() {
    race(&["accepted", "fill", "cancelled:replaced"], 4, |desk, order| {
        is_replacing(desk, order, replace(1, 3, 1000));
        desk.notifies(order, PART_FILLED);
        desk.answers(order, Outcome(b'4', b'4', 102, 0));
    });
}

#[test]
fn an_immediate_execution_moves_the_activity_time_and_a_book_execution_does_not() {
    race(&["accepted", "fill", "fill", "cancelled:requested"], 6, |desk, order| {
        desk.answers(order, Outcome(b'1', b'F', 101, 2));
        let mut misleading = Held::clone(order);
        misleading.activity_time += 1000;
        desk.venue.write(&misleading.notification(PART_FILLED, desk.venue.tick()));
        desk.catch_up();
        desk.cancel(1).unwrap();
        assert_eq!(desk.hears(order), None);
        desk.answers(order, Outcome::CANCELLED);
    });
}

#[test]
fn a_rejected_replace_or_cancel_leaves_the_order_as_it_was() {
    race(&["accepted", "rejected", "rejected", "fill"], 10, |desk, order| {
        is_replacing(desk, order, replace(1, 20, 991));
        desk.rejects(order, 10_001);
        assert_has(&desk.wait_for_nth("rejected", 1), json!({"cmd": "replace", "code": 10_001}));
        desk.cancel(1).unwrap();
        assert_eq!(desk.hears(order), None);
        desk.rejects(order, 99);
        assert_has(&desk.wait_for_nth("rejected", 2), json!({"cmd": "cancel", "code": 99}));
        let open = desk.status().unwrap().open_orders()[0];
        assert_eq!((open.qty, open.price), (qty(10), Some(rupees(1000))));
        desk.notifies(order, FILLED);
    });
}

#[test]
fn a_rejected_replace_that_asked_for_it_cancels_the_order() {
    race(&["accepted", "rejected", "cancelled:requested"], 0, |desk, order| {
        is_replacing(desk, order, replace(1, 20, 991).or_cancel());
        desk.rejects(order, 10_001);
        assert_eq!(desk.hears(order), None);
        desk.answers(order, Outcome::CANCELLED);
    });
}

#[test]
fn an_execution_that_is_repeated_counts_once() {
    race(&["accepted", "fill"], 4, |desk, order| {
        desk.answers(order, Outcome::ADDED);
        desk.venue.write(&order.notification(PART_FILLED, desk.venue.tick()).repeat(2));
    });
}

#[test]
fn a_fill_that_overtakes_the_acceptance_comes_after_it() {
    race(&["accepted", "fill", "cancelled:requested"], 4, |desk, order| {
        let acceptance = order.response(Outcome::ADDED, desk.venue.tick());
        let fill = order.notification(PART_FILLED, desk.venue.tick());
        desk.venue.write(&[fill, acceptance].concat());
        desk.cancel(1).unwrap();
        assert_eq!(desk.hears(order), None);
        desk.answers(order, Outcome::CANCELLED);
    });
}

#[test]
fn a_fill_on_the_new_terms_that_overtakes_the_replace_comes_after_it() {
    race(&["accepted", "replaced", "fill"], 10, |desk, order| {
        is_replacing(desk, order, replace(1, 20, 991));
        let answer = order.response(Outcome::REPLACED, desk.venue.tick());
        let fill = order.notification(Outcome(b'1', b'F', 108, 10), desk.venue.tick());
        desk.venue.write(&[fill, answer].concat());
        assert_eq!(desk.wait_for(1, "fill")["leaves"], 10);
    });
}

#[test]
fn a_waiting_replace_does_not_give_its_trigger_back_to_an_order_that_has_triggered() {
    let mut desk = Setup::new().scripted();
    let stop = OrderType::StopLimit { trigger: rupees(1005), price: rupees(1005) };
    let mut order = desk.sends(Order::new(1, ASTER, Side::Buy, qty(10), stop));
    desk.replace(replace(1, 11, 1006)).unwrap();
    desk.status().unwrap();
    desk.answers(&mut order, Outcome(b'0', b'L', 101, 0));

    desk.expect(1, &["accepted", "triggered", "refused:unsupported"]);
    desk.replace(replace(1, 11, 1006)).unwrap();
    assert_eq!(desk.receives::<msg::ReplaceOrderSingle>().stop_px.get(), None);
}
