//! What the configuration asks of the host beyond a CPU: socket options, a real-time priority and locked memory.

use std::{io, ptr, thread};

use boltline_base::Error;
use socket2::Domain;

use super::threads::{cannot_spawn, set_policy};
use crate::config::{Config, Idle, SessionConfig};
use crate::connect::open_socket;

/// Tries each setting on a scratch socket, thread or mapping. Nothing connects, and nothing is left changed.
pub(crate) fn try_settings(config: &Config) -> Result<(), Error> {
    for session in &config.sessions {
        open_socket(Domain::IPV4, &session.socket)
            .map_err(|why| Error::config(format_args!("session {}: {why}", session.name)))?;
        if session.socket.io_uring == Some(true) {
            super::Readiness::new().map_err(|why| {
                let remedy = "it needs Linux 6.1 or later, and a host or container that allows io_uring";
                Error::config(format_args!("session {}: `io_uring` cannot be used: {why}; {remedy}", session.name))
            })?;
        }
        if session.realtime_priority.is_some() {
            if config.idle == Idle::Spin && session.cpu.is_none() {
                return Err(would_starve(session, "whichever CPU it ran on"));
            }
            try_priority(session)?;
        }
    }
    if config.lock_memory { require_no_lock_limit() } else { Ok(()) }
}

/// For the ring runtime, in which two sessions on one CPU are two threads.
pub(crate) fn require_own_cpus(config: &Config) -> Result<(), Error> {
    let spins = |session: &&SessionConfig| config.idle == Idle::Spin && session.realtime_priority.is_some();
    for session in config.sessions.iter().filter(spins).filter(|session| session.cpu.is_some()) {
        if let Some(other) = config.sessions.iter().find(|other| other.name != session.name && other.cpu == session.cpu)
        {
            return Err(would_starve(session, &format!("session {}", other.name)));
        }
    }
    Ok(())
}

/// A real-time thread that spins never gives way, so whatever shares its CPU stands still.
pub(crate) fn would_starve(session: &SessionConfig, victim: &str) -> Error {
    Error::config(format_args!(
        "session {}: with `realtime_priority`, a spinning thread would starve {victim}; give it a `cpu` of its own",
        session.name
    ))
}

fn try_priority(session: &SessionConfig) -> Result<(), Error> {
    thread::scope(|scope| {
        let trial = thread::Builder::new()
            .name("bl-trial".into())
            .spawn_scoped(scope, || raise_this_thread(session))
            .map_err(cannot_spawn)?;
        trial.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Gives the calling thread the session's `realtime_priority`, if it has one. Threads that it starts do not inherit it.
pub(crate) fn raise_this_thread(session: &SessionConfig) -> Result<(), Error> {
    let Some(priority) = session.realtime_priority else { return Ok(()) };
    set_policy(libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, priority).map_err(|why| {
        Error::config(format_args!(
            "session {}: `realtime_priority` {priority} cannot be set: {why}; allow it with `LimitRTPRIO={priority}`, \
             `ulimit -r {priority}` or CAP_SYS_NICE, and give the control group real-time runtime if it has none",
            session.name
        ))
    })
}

/// Locks every page that the process has or will have, for the rest of its life.
pub(crate) fn lock_memory() -> Result<(), Error> {
    // SAFETY: the call takes no pointer, and changes where pages are kept but not what they hold.
    if unsafe { libc::mlockall(libc::MCL_CURRENT | libc::MCL_FUTURE) } == 0 {
        return Ok(());
    }
    Err(cannot_lock(io::Error::last_os_error()))
}

/// Under a limit, locking could work now and make an allocation fail later in the day, which ends the process.
fn require_no_lock_limit() -> Result<(), Error> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a live `rlimit`, which the call fills.
    if unsafe { libc::getrlimit(libc::RLIMIT_MEMLOCK, &raw mut limit) } != 0 {
        return Err(cannot_lock(io::Error::last_os_error()));
    }
    match (limit.rlim_cur as usize).checked_add(1 << 20) {
        Some(beyond) if !may_lock(beyond) => {
            Err(cannot_lock(format_args!("this process may lock only {} KiB", limit.rlim_cur / 1024)))
        }
        _ => Ok(()),
    }
}

/// Asks the kernel, because in a container a process can seem to have CAP_IPC_LOCK and still be held to the limit.
fn may_lock(bytes: usize) -> bool {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_LOCKED;
    // SAFETY: a new mapping at an address of the kernel's choice overlaps nothing. Being inaccessible, it takes no memory.
    let mapping = unsafe { libc::mmap(ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0) };
    if mapping == libc::MAP_FAILED {
        // A limit too large to be mapped is no limit.
        return io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM);
    }
    // SAFETY: this is the whole of the mapping made above, to which nothing else refers.
    unsafe { libc::munmap(mapping, bytes) };
    true
}

fn cannot_lock(why: impl std::fmt::Display) -> Error {
    Error::config(format_args!(
        "`lock_memory` cannot be applied: {why}; lift the limit with `LimitMEMLOCK=infinity` or `ulimit -l unlimited`, \
         or give the process CAP_IPC_LOCK"
    ))
}
