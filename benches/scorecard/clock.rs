//! The stopwatch. A reading waits for the instructions before it, so none of the work being timed can slip past it.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

static NS_A_TICK: LazyLock<f64> = LazyLock::new(|| {
    // The tightest of several brackets, since any one may have been interrupted.
    let pair = || {
        let brackets = std::iter::repeat_with(|| (ticks(), Instant::now(), ticks())).take(64);
        brackets.min_by_key(|(before, _, after)| after - before).expect("there are 64")
    };
    let start = pair();
    std::thread::sleep(Duration::from_millis(20));
    let end = pair();
    (end.1 - start.1).as_nanos() as f64 / (end.0 - start.0) as f64
});

/// Does now what the first conversion would do in the middle of a measurement.
pub fn calibrate() {
    LazyLock::force(&NS_A_TICK);
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn ticks() -> u64 {
    // SAFETY: Every x86-64 processor has both instructions, and they touch no memory.
    unsafe {
        std::arch::x86_64::_mm_lfence();
        std::arch::x86_64::_rdtsc()
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub fn ticks() -> u64 {
    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    ORIGIN.elapsed().as_nanos() as u64
}

pub fn ns(ticks: u64) -> f64 {
    ticks as f64 * *NS_A_TICK
}

pub fn ns_since(start: u64) -> f64 {
    ns(ticks().saturating_sub(start))
}

pub fn ticks_in(duration: Duration) -> u64 {
    (duration.as_nanos() as f64 / *NS_A_TICK) as u64
}
