//! The machine: its cores, and where threads run on them.

use std::io;
use std::sync::LazyLock;

/// The cores that the process was given, read before anything is pinned.
static CORES: LazyLock<Vec<usize>> = LazyLock::new(|| {
    let mut set = empty_set();
    // SAFETY: The pointer and the size are those of a live set. 0 is the calling thread.
    unsafe { libc::sched_getaffinity(0, size_of_val(&set), &raw mut set) };
    // SAFETY: Each number is within the set.
    (0..libc::CPU_SETSIZE as usize).filter(|&cpu| unsafe { libc::CPU_ISSET(cpu, &set) }).collect()
});

fn empty_set() -> libc::cpu_set_t {
    // SAFETY: A set is an array of integers, for which all zeros is the empty set.
    unsafe { std::mem::zeroed() }
}

/// How many threads can spin at once. A container's quota can make it fewer than the cores that it sees.
pub fn cores() -> usize {
    static COUNT: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from).min(CORES.len()));
    *COUNT
}

/// The core for the `n`th spinning thread. They count down from the last, since the first gets most interrupts.
pub fn core(n: usize) -> usize {
    CORES[CORES.len() - 1 - n % cores()]
}

fn run_on(cpus: &[usize]) -> io::Result<()> {
    let mut set = empty_set();
    // SAFETY: Each number came from a set of the same size.
    cpus.iter().for_each(|&cpu| unsafe { libc::CPU_SET(cpu, &mut set) });
    // SAFETY: The pointer and the size are those of a live set, which the call only reads. 0 is the calling thread.
    let status = unsafe { libc::sched_setaffinity(0, size_of_val(&set), &raw const set) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Pins the calling thread, and the threads and processes that it goes on to start, to [`core(n)`](core).
pub fn pin(n: usize) -> io::Result<()> {
    run_on(&[core(n)])
}

pub fn unpin() -> io::Result<()> {
    run_on(&CORES)
}

/// The value of a `name: value` line in one of the kernel's files.
pub fn fact(file: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    let (_, value) = text.lines().filter_map(|line| line.split_once(':')).find(|(key, _)| key.trim() == name)?;
    Some(value.trim().to_owned())
}

pub fn describe() -> String {
    let model = fact("/proc/cpuinfo", "model name").unwrap_or_else(|| std::env::consts::ARCH.to_owned());
    let is_virtual = fact("/proc/cpuinfo", "flags").is_some_and(|flags| flags.contains("hypervisor"));
    let kernel = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    format!(
        "{model}, {} {}cores{}, Linux {}; over loopback, which is not a network card",
        cores(),
        if is_virtual { "virtual " } else { "" },
        if cores() < 2 { " (oversubscribed)" } else { "" },
        kernel.split(['-', '+', '\n']).next().unwrap_or_default(),
    )
}
