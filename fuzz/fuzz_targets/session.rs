//! Whatever a strategy asks and a gateway says, the session goes on, and its journal rebuilds what it believed.

#![no_main]

use boltline_fuzz::{Rig, Steps};

libfuzzer_sys::fuzz_target!(|steps: Steps| {
    let mut rig = Rig::ready();
    // Few enough to fit the sample's tables, so that every restart must work.
    steps.0.iter().take(100).for_each(|step| rig.take(step).unwrap());
    rig.settle();
    let believed = rig.kill();
    assert_eq!(believed, rig.host.replayed_facts(0, true).unwrap());
});
