//! The engine's time: the wall clock as it was at start-up, plus the processor's counter since.
//!
//! So it never steps, whatever happens to the wall clock, and it takes a few instructions to read. It is not steered by
//! NTP either, so what is recorded has [`Clock::host_ahead_ns`] added.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

const CALIBRATION: Duration = Duration::from_millis(20);
const FRACTION_BITS: u32 = 32;

/// Nanoseconds a tick of the time-stamp counter, in fixed point, if there is one that can be trusted.
static SCALE: LazyLock<Option<u64>> = LazyLock::new(|| has_a_steady_counter().then(calibrate).filter(|&it| it > 0));
static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Clock {
    /// Without the counter, a tick is a nanosecond of the system's monotonic clock.
    has_counter: bool,
    scale: u64,
    /// The time at tick 0.
    origin_ns: u64,
}

impl Clock {
    pub fn new() -> Self {
        let unset = Self { has_counter: SCALE.is_some(), scale: SCALE.unwrap_or(1 << FRACTION_BITS), origin_ns: 0 };
        Self { origin_ns: wall_ns().wrapping_sub(unset.now_ns()), ..unset }
    }

    /// A clock that always gives this time.
    #[inline]
    pub fn stopped_at(now_ns: u64) -> Self {
        Self { has_counter: true, scale: 0, origin_ns: now_ns }
    }

    /// How far the wall clock is ahead of this one. `None` if the thread was interrupted between the readings.
    pub fn host_ahead_ns(&self) -> Option<i64> {
        let (before_ns, wall_ns, after_ns) = (self.now_ns(), wall_ns(), self.now_ns());
        (after_ns.abs_diff(before_ns) < 20_000)
            .then(|| wall_ns.wrapping_sub(before_ns.midpoint(after_ns)).cast_signed())
    }

    /// Another process's clock, for this one. Without the counter, each counts from a start of its own.
    pub fn adopted(self) -> Self {
        if self.has_counter { self } else { Self::new() }
    }

    /// Nanoseconds since the Unix epoch.
    #[inline(always)]
    pub fn now_ns(&self) -> u64 {
        self.ns_at(self.ticks())
    }

    /// A reading, for [`ns_at`](Self::ns_at) to make sense of when there is less hurry.
    #[inline(always)]
    pub fn ticks(&self) -> u64 {
        if self.has_counter { counter() } else { monotonic_ns() }
    }

    #[inline(always)]
    pub fn ns_at(&self, ticks: u64) -> u64 {
        self.origin_ns.wrapping_add(((u128::from(ticks) * u128::from(self.scale)) >> FRACTION_BITS) as u64)
    }
}

fn wall_ns() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as u64)
}

#[cold]
fn monotonic_ns() -> u64 {
    EPOCH.elapsed().as_nanos() as u64
}

#[inline]
fn counter() -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it touches no memory.
    return unsafe { std::arch::x86_64::_rdtsc() };
    #[cfg(not(target_arch = "x86_64"))]
    monotonic_ns()
}

/// The kernel offers the counter as a clock source only while it runs at one rate, and in step on every core.
fn has_a_steady_counter() -> bool {
    let sources = std::fs::read_to_string("/sys/devices/system/clocksource/clocksource0/available_clocksource");
    cfg!(target_arch = "x86_64")
        && sources.is_ok_and(|sources| sources.split_whitespace().any(|source| source == "tsc"))
}

fn calibrate() -> u64 {
    // The tightest of several brackets, since any one may have been interrupted.
    let pair = || {
        let brackets = std::iter::repeat_with(|| (counter(), monotonic_ns(), counter())).take(64);
        let (before, ns, after) =
            brackets.min_by_key(|(before, _, after)| after.wrapping_sub(*before)).unwrap_or_default();
        (before.midpoint(after), ns)
    };
    let start = pair();
    std::thread::sleep(CALIBRATION);
    let end = pair();
    (u128::from(end.1 - start.1) << FRACTION_BITS).checked_div(end.0.saturating_sub(start.0).into()).unwrap_or(0) as u64
}
