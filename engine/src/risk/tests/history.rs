use proptest::prelude::*;

use super::*;

const WINDOWS: &str = "max_messages = { count = 9, window_ms = 30 }
max_rejects = { count = 3, window_ms = 40 }
max_identical_orders = { count = 2, window_ms = 50 }
max_executions = { count = 4, window_ms = 60 }
client.C2.max_messages = { count = 12, window_ms = 150 }
[strategy.maker]
max_unfilled_iocs = { count = 2, window_ms = 70 }
max_executions = { count = 2, window_ms = 20 }
max_identical_orders = { count = 3, window_ms = 120 }";

fn history(text: &str) -> History {
    History::new(&limits(text).unwrap(), Segment::Equity)
}

/// Does one thing. Gives what a journal would record of it, and what it was refused or halted for.
fn act(rules: &Rules, owner: Owner, kind: u8, now_ns: u64) -> (Option<Activity>, Option<Refusal>) {
    let mut counters = rules.counters(owner);
    let (activity, trip) = match kind {
        0..3 => (Activity::Reject, counters.note_reject(now_ns)),
        3..6 => (Activity::Execution, counters.note_execution(now_ns)),
        6..9 => (Activity::UnfilledIoc, counters.note_unfilled_ioc(now_ns)),
        9 => {
            rules.forgive(Some(owner.strategy).filter(|_| owner != Owner::NOBODY));
            (Activity::Forgiven, None)
        }
        _ => {
            let (qty, is_new) = (i32::from(kind % 2) + 1, kind > 11);
            let order = Activity::Order { instrument: 1, side: Buy, qty, price_raw: 7 };
            let message = Message { instrument: SHARE, side: Buy, qty, price_raw: 7, is_new, is_alone: false };
            return match counters.admit(message, now_ns) {
                Ok(_) => (Some(if is_new { order } else { Activity::Message }), None),
                // The halt ends in a resume, which forgets the order that was refused.
                Err(Denied { refusal, trip: Some(_) }) => {
                    rules.forgive(None);
                    (Some(Activity::Forgiven), Some(refusal))
                }
                Err(Denied { refusal, .. }) => (None, Some(refusal)),
            };
        }
    };
    (Some(activity), trip.map(|trip| trip.cause))
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn restored_windows_judge_as_if_there_had_been_no_restart(
        steps in prop::collection::vec((1..6_u64, 0..3_usize, 0..18_u8, 0..2_usize), 500),
    ) {
        let (unbroken, mut restarted) = (rules(WINDOWS), rules(WINDOWS));
        let (mut histories, mut now_ns) = ([history(WINDOWS), history(WINDOWS)], 0);
        for (step, (wait_ms, owner, kind, session)) in steps.into_iter().enumerate() {
            now_ns += wait_ms * MS;
            if step % 25 == 0 {
                histories = serde_json::from_str(&serde_json::to_string(&histories).unwrap()).unwrap();
                restarted = rules(WINDOWS);
                restarted.restore(&histories, now_ns);
            }
            let owner = [MAKER, TAKER, Owner::NOBODY][owner];
            let (activity, cause) = act(&unbroken, owner, kind, now_ns);
            prop_assert_eq!(act(&restarted, owner, kind, now_ns), (activity, cause));
            let owner = if activity == Some(Activity::Forgiven) && cause.is_some() { Owner::NOBODY } else { owner };
            activity.into_iter().for_each(|activity| histories[session].push(now_ns, owner, activity));
        }
    }
}

#[test]
fn a_time_after_now_counts_as_now_and_no_ratio_is_touched() {
    let text = "max_messages = { count = 1, window_ms = 10 }\nmax_order_to_trade = { ratio = 1 }
        max_executions = { count = 9, window_ms = 10 }";
    let (rules, mut history) = (rules(text), history(text));
    let order = Activity::Order { instrument: 99, side: Buy, qty: 1, price_raw: 1 };
    [order, Activity::Execution, Activity::Execution].into_iter().for_each(|it| history.push(u64::MAX, MAKER, it));
    rules.restore(&[history], 5 * MS);
    let reasons = [14, 15, 30].map(|now_ms| act(&rules, MAKER, 10, now_ms * MS).1.map(|it| it.reason()));
    assert_eq!(reasons, [Some(Reason::MaxMessages), None, Some(Reason::MaxOrderToTrade)]);
}

#[test]
fn a_history_serves_only_limits_that_look_no_further_back() {
    let kept = history("max_rejects = { count = 5, window_ms = 100 }");
    for (text, serves) in [
        ("", true),
        ("strategy.maker.max_rejects = { count = 5, window_ms = 100 }", true),
        ("max_rejects = { count = 6, window_ms = 100 }", false),
        ("max_rejects = { count = 5, window_ms = 101 }", false),
        ("max_identical_orders = { count = 1, window_ms = 1 }", false),
        ("underlying.IDX.each_expiry = { protect_lots = 1, protect_window_ms = 1 }", false),
    ] {
        assert_eq!(kept.serves(&limits(text).unwrap()), serves, "{text}");
    }
}
