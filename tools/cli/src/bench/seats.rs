//! Whether each busy thread of a run can have a core. Spinning without one would measure the scheduler's time slice.

use std::time::Duration;
use std::{fs, thread};

use boltline::Config;

use super::{Args, Mode};
use crate::cpus::Cpus;

/// The CPU of each thread that is on an order's way, if it is pinned.
pub fn busy_threads(args: &Args, config: &Config) -> Vec<Option<usize>> {
    let mut threads = match args.mode {
        Mode::Inline => vec![args.cpu.or(config.cpus().next())],
        Mode::Ring => {
            let sessions = config.cpus().map(Some).chain(std::iter::repeat(None)).take(config.session_names().len());
            sessions.chain([args.cpu]).collect()
        }
    };
    let has_local_simulator = args.config.is_none() || args.floor.is_some_and(|echo| echo.ip().is_loopback());
    threads.extend(has_local_simulator.then_some(None));
    threads
}

/// `cores` is how many of `allowed` can be used at once, which a control group's quota may lower. An isolated CPU is
/// not among the allowed ones, so a thread that is pinned to it takes none of them.
pub fn is_oversubscribed(threads: &[Option<usize>], allowed: &Cpus, cores: usize) -> bool {
    let pinned: Cpus = threads.iter().flatten().copied().collect();
    let shares_a_cpu = pinned.iter().count() < threads.iter().flatten().count();
    shares_a_cpu || threads.len() - pinned.without(allowed).iter().count() > cores
}

/// Whether other programs leave too few of the host's CPUs. The least of a few looks leaves out those that only woke briefly.
pub fn is_crowded(threads: usize) -> bool {
    let look = |_| {
        thread::sleep(Duration::from_millis(5));
        others_running(&fs::read_to_string("/proc/loadavg").ok()?)
    };
    // SAFETY: the call takes no pointer.
    let online = usize::try_from(unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) });
    (0..10).filter_map(look).min().zip(online.ok()).is_some_and(|(others, online)| threads + others > online)
}

/// The fourth field is `running/all`, and the reader is one of the running.
fn others_running(loadavg: &str) -> Option<usize> {
    loadavg.split_whitespace().nth(3)?.split_once('/')?.0.parse::<usize>().ok()?.checked_sub(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reader_is_not_among_the_other_running_threads() {
        assert_eq!(["0.52 0.58 0.59 4/467 9120\n", "0.52", ""].map(others_running), [Some(3), None, None]);
    }

    #[test]
    fn each_busy_thread_needs_a_core_of_its_own() {
        let on_two = |threads: &[Option<usize>]| is_oversubscribed(threads, &Cpus::from_iter([0, 1]), 2);
        assert!(!on_two(&[None, None]));
        assert!(on_two(&[None, None, None]));
        assert!(on_two(&[Some(0), Some(1), None]));
        assert!(!on_two(&[Some(6), Some(7), None]));
        assert!(on_two(&[Some(6), Some(6)]));
    }
}
