//! A checkpoint gives what the whole journal would, or else is passed over.

use boltline::simulation::{SAMPLE_CONFIG, config};

use crate::support::*;

/// Orders 1 and 2 came before the checkpoint, and 3 after.
fn with_a_checkpoint() -> Rig {
    let mut rig = Rig::new();
    rig.trades(buy(1, 10, 990));
    rig.rests(buy(2, 7, 980).persistent());
    rig.host.checkpoint(0).unwrap();
    rig.trades(sell(3, 4, 1010));
    assert!(rig.host.has_a_checkpoint(0));
    rig
}

#[track_caller]
fn assert_whole(mut rig: Rig) {
    assert_eq!((rig.alarms().len(), rig.firm_position(), rig.settle()), (0, 6, vec![7]));
    assert!((1..=3).all(|id| rig.refusal(buy(id, 1, 990))["reason"] == "duplicate_id"));
}

#[test]
fn a_start_from_a_checkpoint_reads_none_of_the_journal_before_it() {
    let spoil = |host: &mut simulation::Host, _: &mut _| {
        let mut bytes = host.journals[0].bytes();
        bytes[100] ^= 1;
        host.journals[0].set_bytes(&bytes);
    };
    assert_whole(with_a_checkpoint().try_restart(spoil).unwrap());
}

#[test]
fn a_checkpoint_with_a_byte_changed_or_missing_is_passed_over() {
    let rig = with_a_checkpoint();
    let good = rig.host.checkpoints.lock().unwrap()[&0].clone();
    for at in (0..64).chain((64..good.len()).step_by(good.len() / 40)) {
        let mut changed = good.clone();
        changed[at] ^= 0x10;
        for bytes in [changed, good[..at].to_vec()] {
            rig.host.checkpoints.lock().unwrap().insert(0, bytes);
            assert!(!rig.host.has_a_checkpoint(0), "byte {at}");
        }
    }
    assert_whole(rig.restart());
}

#[test]
fn a_checkpoint_of_another_journal_or_of_other_strategies_is_passed_over() {
    let (rig, mut other) = (with_a_checkpoint(), Rig::new());
    other.trades(buy(1, 9, 990));
    other.host.checkpoint(0).unwrap();
    let theirs = other.host.checkpoints.lock().unwrap().clone();
    *rig.host.checkpoints.lock().unwrap() = theirs;
    assert!(!rig.host.has_a_checkpoint(0));
    assert_whole(rig.restart());

    let text = format!("strategy = [{{ name = 'main' }}, {{ name = 'new' }}]\n{SAMPLE_CONFIG}");
    let restarted = with_a_checkpoint().try_restart(|host, _| {
        host.config = config(&text, instruments()).unwrap();
        assert!(!host.has_a_checkpoint(0));
    });
    assert_whole(restarted.unwrap());
}

#[test]
fn events_from_before_the_checkpoint_can_still_be_read() {
    let rig = with_a_checkpoint();
    let before = rig.events.clone();
    let mut rig = rig.restart();
    let session = rig.router().session("eq1").unwrap();
    for from in [0, before.len() - 1] {
        rig.events.clear();
        rig.router().read_from_seq(session, from as u64);
        rig.pass(10);
        assert_eq!(rig.events[..before.len() - from], before[from..]);
    }
}
