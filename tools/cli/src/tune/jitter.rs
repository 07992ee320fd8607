//! How often a spinning thread loses its CPU: it reads the clock in a loop, and every long gap is time that was taken.

use std::time::{Duration, Instant};
use std::{io, thread};

use serde::Serialize;

use super::finding::{Finding, Seen};
use crate::cpus::pin_this_thread;

/// Well above the cost of reading even a slow clock source.
const STALL_NS: u64 = 2_000;
/// About one `send`. A longer stall shows in an order's latency.
const TOLERABLE_NS: u64 = 10_000;

#[derive(Debug, Default, PartialEq, Eq, Serialize)]
pub struct Jitter {
    pub cpu: usize,
    pub measured_ns: u64,
    pub stalls: u64,
    pub stalled_ns: u64,
    pub longest_ns: u64,
}

/// On a thread of its own, so that the caller stays where it is.
pub fn measure(cpu: usize, duration: Duration) -> io::Result<Jitter> {
    let spin = move || {
        pin_this_thread(cpu)?;
        let start = Instant::now();
        Ok(watch(cpu, duration.as_nanos() as u64, || start.elapsed().as_nanos() as u64))
    };
    thread::Builder::new().spawn(spin)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// `elapsed_ns` counts from 0.
pub fn watch(cpu: usize, duration_ns: u64, mut elapsed_ns: impl FnMut() -> u64) -> Jitter {
    let mut jitter = Jitter { cpu, ..Jitter::default() };
    while jitter.measured_ns < duration_ns {
        let gap_ns = elapsed_ns().saturating_sub(jitter.measured_ns);
        jitter.measured_ns += gap_ns;
        jitter.longest_ns = jitter.longest_ns.max(gap_ns);
        if gap_ns >= STALL_NS {
            jitter.stalls += 1;
            jitter.stalled_ns += gap_ns;
        }
    }
    jitter
}

pub fn judge(cpu: usize, measured: &io::Result<Jitter>) -> Finding {
    let jitter = match measured {
        Ok(jitter) => jitter,
        Err(why) => {
            let why = format!("no thread can be run on CPU {cpu}: {why}");
            return Finding::new("jitter", Err(why), "run this in a cpuset that has the CPU");
        }
    };
    let found = format!(
        "CPU {cpu} stalled {} times in {} ms, for {:.1} µs at most and {:.3}% of the time",
        jitter.stalls,
        jitter.measured_ns / 1_000_000,
        jitter.longest_ns as f64 / 1e3,
        jitter.stalled_ns as f64 * 100.0 / jitter.measured_ns as f64,
    );
    let fix = format!("mend the findings above, then look for what is left with `rtla osnoise top -c {cpu}`");
    Finding::new("jitter", Ok(Seen::good_if(jitter.longest_ns <= TOLERABLE_NS, found)), fix)
}
