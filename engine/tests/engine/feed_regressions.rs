//! Faults in market data and armed orders that the seeded simulation once found.

use boltline::simulation::SAMPLE_CONFIG;

use crate::support::*;

#[test]
fn a_fill_that_is_read_together_with_another_sessions_outage_fires_nothing() {
    let second = SAMPLE_CONFIG[SAMPLE_CONFIG.find("[[session]]").unwrap()..].replace("eq1", "eq2");
    let text = format!("{SAMPLE_CONFIG}{}", second.replace("60010000", "60010001"));
    let mut rig = Rig::with(&text, instruments(), &[SESSION, SESSION_2].map(SessionSpec::new));
    let own = rig.router().session("eq1").unwrap();
    let order_id = rig.rests(buy(1, 10, 990).session(own));
    rig.send(|router| router.arm(ArmedOrder::new(sell(2, 10, 1010).session(own), Trigger::fill_of(1))));
    assert_eq!(rig.count("armed"), 1);

    rig.lines[0].is_paused = true;
    rig.act(&format!("drop {SESSION_2}"));
    rig.act(&format!("fill {order_id}"));
    rig.lines[0].is_paused = false;
    rig.pass(10);
    let last = rig.events.iter().rfind(|event| event["id"] == 2).unwrap();
    assert_has(last, json!({"event": "disarmed", "reason": "outage"}));
    assert_eq!((rig.count("fill"), rig.count("fired")), (1, 0));
}
