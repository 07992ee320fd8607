//! What can be checked about a set-up and its host without connecting.

mod room;

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use boltline_base::Error;

use crate::config::{Config, SessionConfig};

const ONLINE_CPUS: &str = "/sys/devices/system/cpu/online";

impl Config {
    /// Checks, without connecting, what loading does not: that there are instruments, that CA and password files
    /// can be read, that the state and staging folders can be written, that the staging rings fit, that the CPUs
    /// exist, and that the host allows the socket options, the real-time priorities and the locking of memory.
    ///
    /// It leaves nothing behind, and can be used while an engine is running.
    pub fn check(&self) -> Result<(), Error> {
        if self.instruments.is_empty() {
            return Err(Error::config("`instruments` names no instrument, so every order would be refused"));
        }
        for (key, folder) in [("state_dir", &self.state_dir), ("staging_dir", &self.staging_dir)] {
            let unusable = |why| Error::config(format_args!("`{key}` {} cannot be written: {why}", folder.display()));
            probe(folder).map_err(unusable)?;
        }
        self.check_staging_room()?;
        self.sessions.iter().try_for_each(|session| {
            check_session(session).map_err(|why| Error::config(format_args!("session {}: {why}", session.name)))
        })?;
        crate::os::try_settings(self)
    }
}

fn check_session(session: &SessionConfig) -> Result<(), Error> {
    if let Some(tls) = &session.tls {
        tls.read_roots()?;
    }
    for credential in std::iter::once(&session.session).chain(&session.traders) {
        credential.read_password()?;
        credential.read_new_password()?;
    }
    let Some(cpu) = session.cpu else { return Ok(()) };
    // Not this thread's affinity, which leaves out the isolated CPUs that a session is best pinned to.
    let online = fs::read_to_string(ONLINE_CPUS)
        .map_err(|error| Error::config(format_args!("`cpu` cannot be checked: {ONLINE_CPUS}: {error}")))?;
    if !lists_cpu(&online, cpu) {
        return Err(Error::config(format_args!("`cpu` is {cpu}, but this host's CPUs are {}", online.trim())));
    }
    Ok(())
}

/// Reads the kernel's notation, such as `0-3,8`.
pub(crate) fn lists_cpu(list: &str, cpu: usize) -> bool {
    list.trim().split(',').any(|range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        first.parse().is_ok_and(|first: usize| first <= cpu) && last.parse().is_ok_and(|last: usize| cpu <= last)
    })
}

fn nearest_existing(folder: &Path) -> &Path {
    folder.ancestors().find(|path| path.symlink_metadata().is_ok()).unwrap_or(Path::new("."))
}

/// Makes and removes a file in `folder`, or in the nearest folder above it that exists.
fn probe(folder: &Path) -> io::Result<()> {
    static PROBES: AtomicU32 = AtomicU32::new(0);
    let file = nearest_existing(folder).join(format!(
        ".boltline-check-{}-{}",
        std::process::id(),
        PROBES.fetch_add(1, Relaxed)
    ));
    File::create_new(&file)?;
    fs::remove_file(file)
}
