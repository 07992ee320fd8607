//! Whether the staging folder has room for the rings, and the state folder's disk for a day's journals.

use std::ffi::CString;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use boltline_base::{Error, Time};
use boltline_journal::{ring_file_bytes, staged_file_bytes};
use boltline_market::{Date, Segment, trading_day};

use super::nearest_existing;
use crate::config::Config;

/// Measured for single orders and cancels, with their answers and events, when each message is written on its own.
const BYTES_A_REQUEST: u64 = 210;
/// The gateway gives the real throttle only at a logon.
const REQUESTS_A_SECOND: u64 = 200;
const MIB: u64 = 1 << 20;

impl Config {
    /// Says so if the state folder's disk has too little room for the rest of a busy day's journals.
    ///
    /// The estimate is for single orders and cancels at 200 a second in each session, throughout its segment's
    /// trading hours, less what today's journals already hold. Mass quotes take more.
    pub fn disk_warning(&self) -> Option<String> {
        self.disk_warning_with(free_bytes(&self.state_dir)?, trading_day(Time::now().unix_ns()))
    }

    fn disk_warning_with(&self, free: u64, today: Date) -> Option<String> {
        let folder = self.state_dir.join(today.to_string());
        let (mut seconds, mut needed) = (0, 0);
        for session in &self.sessions {
            let held = folder.join(format!("{}.journal", session.name)).metadata().map_or(0, |file| file.len());
            seconds += trading_seconds(session.segment);
            needed += (trading_seconds(session.segment) * REQUESTS_A_SECOND * BYTES_A_REQUEST).saturating_sub(held);
        }
        (free < needed).then(|| {
            format!(
                "`state_dir` {} has {} MiB free, and today's journals may need {} MiB more: {BYTES_A_REQUEST} bytes a \
                 request, {REQUESTS_A_SECOND} requests a second and {:.1} trading hours over all sessions, less what \
                 they hold. Mass quotes take more. Make room, since no order is sent while the disk is full",
                self.state_dir.display(),
                free / MIB,
                needed.div_ceil(MIB),
                seconds as f64 / 3600.0,
            )
        })
    }

    pub(super) fn check_staging_room(&self) -> Result<(), Error> {
        free_bytes(&self.staging_dir).map_or(Ok(()), |free| self.check_staging_room_with(free))
    }

    fn check_staging_room_with(&self, free: u64) -> Result<(), Error> {
        let each = ring_file_bytes((self.capacity.journal_mib as usize) << 20).map_err(Error::config)?;
        let needed = each * self.sessions.len() as u64;
        // A start reuses or removes the rings that this state folder has there.
        let room = free.saturating_add(staged_file_bytes(&self.staging_dir, &self.state_dir));
        if room < needed {
            return Err(Error::config(format_args!(
                "`staging_dir` {} has room for {} MiB, and the sessions' staging rings need {} MiB: enlarge it (in \
                 Docker, with --shm-size), choose another, or lower `journal_mib` and `open_orders` in [capacity]",
                self.staging_dir.display(),
                room / MIB,
                needed.div_ceil(MIB),
            )));
        }
        Ok(())
    }
}

/// From 09:00, when the pre-open or trading begins, to the end of the segment's last session.
fn trading_seconds(segment: Segment) -> u64 {
    let (hour, minute) = match segment {
        Segment::Equity => (16, 0),
        Segment::EquityDerivatives => (15, 30),
        Segment::Currency => (17, 0),
        // Commodities, which close last.
        _ => (23, 55),
    };
    ((hour - 9) * 60 + minute) * 60
}

/// What an ordinary user can still write where `folder` is or would be. `None` if that is not known, or has no limit.
#[allow(clippy::useless_conversion, reason = "the fields are narrower on some targets")]
fn free_bytes(folder: &Path) -> Option<u64> {
    let path = CString::new(nearest_existing(folder).as_os_str().as_bytes()).ok()?;
    // SAFETY: All zeroes is a valid `statvfs`. The path ends in a zero, and the call writes only to `found`.
    let found = unsafe {
        let mut found: libc::statvfs = std::mem::zeroed();
        (libc::statvfs(path.as_ptr(), &mut found) == 0).then_some(found)
    }?;
    (found.f_blocks > 0).then(|| u64::from(found.f_bavail).saturating_mul(found.f_frsize.into()))
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};

    use boltline_journal::Options;
    use tempfile::TempDir;

    use super::*;
    use crate::journal::Folder;

    /// One equity session, with both folders in a temporary one.
    fn desk() -> (TempDir, Config) {
        let folder = TempDir::new().unwrap();
        let mut config = crate::config::tests::edited(folder.path(), &[]).unwrap();
        config.staging_dir = folder.path().join("staging");
        (folder, config)
    }

    #[test]
    fn a_disk_too_small_for_the_rest_of_the_day_gets_a_warning() {
        let ((_folder, config), today) = (desk(), Date::constant(2026, 8, 12));
        let day_bytes = 7 * 3600 * 200 * 210;
        assert_eq!(config.disk_warning_with(day_bytes, today), None);
        let warning = config.disk_warning_with(500 * MIB, today).unwrap();
        assert!(warning.contains("500 MiB free") && warning.contains("need 1010 MiB"), "{warning}");

        let journal = Folder::new(&config.state_dir).journal(today, "eq1");
        fs::create_dir_all(journal.parent().unwrap()).unwrap();
        File::create(journal).unwrap().set_len(day_bytes - 500 * MIB).unwrap();
        assert_eq!(config.disk_warning_with(500 * MIB, today), None);
        assert!(config.disk_warning_with(500 * MIB - 1, today).is_some());
        assert!(config.disk_warning_with(500 * MIB, Date::constant(2026, 8, 13)).is_some());
    }

    #[test]
    fn the_staging_folder_needs_room_only_for_rings_that_are_not_there_yet() {
        let (folder, config) = desk();
        let staging_bytes = (config.capacity.journal_mib as usize) << 20;
        let open = |state_dir: &Path| {
            let (path, staging_dir) = (state_dir.join("eq1.journal"), config.staging_dir.clone());
            boltline_journal::open(&Options { state_dir: state_dir.into(), path, staging_dir, staging_bytes }, |_| {})
        };
        let _another_engine = open(&folder.path().join("other")).unwrap();
        let error = config.check_staging_room_with(staging_bytes as u64).unwrap_err().to_string();
        assert!(error.contains("`staging_dir`") && error.contains("journal_mib"), "{error}");
        config.check_staging_room_with(staging_bytes as u64 + MIB).unwrap();

        let _running = open(&config.state_dir).unwrap();
        config.check_staging_room_with(0).unwrap();
    }

    #[test]
    fn a_folder_that_does_not_exist_yet_has_the_room_of_the_one_above() {
        let folder = TempDir::new().unwrap();
        assert!(free_bytes(&folder.path().join("a/b")).is_some_and(|free| free > 0));
        assert_eq!(free_bytes(Path::new("/proc/absent")), None);
    }
}
