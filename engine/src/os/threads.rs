//! Where threads run, and how they spin.

use std::io;
use std::num::NonZero;

use boltline_base::Error;
use crossbeam_utils::sync::WaitGroup;

use crate::config::Config;

/// What a spinning thread does with a turn in which it found nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Spin {
    Busy,
    /// There are more spinning threads than cores. Holding on to one would stall another thread for a whole time slice.
    Yield,
}

impl Spin {
    /// Pinned sessions have cores of their own, which the calling thread's mask need not include.
    pub fn among(threads: usize) -> Self {
        if threads > std::thread::available_parallelism().map_or(1, NonZero::get) { Self::Yield } else { Self::Busy }
    }

    #[inline]
    pub fn pause(self) {
        if self == Self::Yield {
            std::thread::yield_now();
        }
    }
}

/// The `core_affinity` crate can pin a thread to one CPU only. A cold thread needs every CPU but the sessions', and a pin
/// that fails needs the system's reason, which that crate does not give.
fn set_affinity(cpus: impl Iterator<Item = usize>) -> io::Result<()> {
    // SAFETY: `cpu_set_t` is an array of integers, for which all zeros is the empty set.
    let mut set: libc::cpu_set_t = unsafe { std::mem::zeroed() };
    for cpu in cpus.filter(|&cpu| cpu < libc::CPU_SETSIZE as usize) {
        // SAFETY: `cpu` is within the set, as the filter above saw to.
        unsafe { libc::CPU_SET(cpu, &mut set) };
    }
    // SAFETY: the pointer and the size are those of a live set, which the call only reads. 0 is the calling thread.
    let status = unsafe { libc::sched_setaffinity(0, size_of_val(&set), &raw const set) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub(crate) fn set_policy(policy: libc::c_int, priority: u8) -> io::Result<()> {
    // SAFETY: `sched_param` is plain integers, for which zero is valid.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = priority.into();
    // SAFETY: the pointer is to a live value, which the call only reads. 0 is the calling thread.
    let status = unsafe { libc::sched_setscheduler(0, policy, &raw const parameters) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// `whose` is a session or the feed.
pub(crate) fn pin_this_thread(whose: impl std::fmt::Display, cpu: usize) -> Result<(), Error> {
    set_affinity(std::iter::once(cpu)).map_err(|why| {
        Error::config(format_args!(
            "{whose} cannot be pinned to `cpu` {cpu}: {why}; choose a CPU that is online and in this process's cpuset"
        ))
    })
}

/// What a cold thread does first. It may have inherited a pinned core or a real-time priority from the thread that started
/// the engine, and would then compete with the very thread that it is there to relieve.
///
/// Wait for `settled` before spinning at a real-time priority, or the cold thread may never get as far as this.
pub(crate) fn shed_privileges(config: &Config, settled: &WaitGroup) -> impl FnOnce() + Send + use<> {
    let reserved: Vec<usize> =
        config.sessions.iter().filter_map(|session| session.cpu).chain(config.feed_cpu()).collect();
    let unsettled = settled.clone();
    move || {
        let all = || 0..libc::CPU_SETSIZE as usize;
        // Failing leaves the thread where it was, which is slower but no less correct.
        set_affinity(all().filter(|cpu| !reserved.contains(cpu))).or_else(|_| set_affinity(all())).ok();
        set_policy(libc::SCHED_OTHER, 0).ok();
        drop(unsettled);
    }
}

/// Has the calling thread give way to every other.
pub(crate) fn be_nice() {
    // SAFETY: the call takes only integers. On Linux, 0 is the calling thread. Failing leaves it as it was.
    unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, 19) };
}

/// Touches more of the stack than a session ever uses, so that its deepest call takes no page fault.
#[inline(never)]
pub(crate) fn touch_the_stack() {
    std::hint::black_box(&mut [0_u8; 64 * 1024]);
}

pub(crate) fn cannot_spawn(why: std::io::Error) -> Error {
    Error::runtime(format_args!("a thread cannot be started: {why}"))
}
