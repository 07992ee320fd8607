//! Keeps a test within one trading day. After midnight in India a session does not connect, and a restart has a new journal.

use std::cell::OnceCell;
use std::thread;
use std::time::{Duration, SystemTime};

use boltline_market::{today, trading_day};

/// Longer than any one test.
const MARGIN: Duration = Duration::from_secs(180);

/// Waits for the new day if it is near. Only a test's first call does, since its earlier files are of the old one.
pub fn keep_clear_of_midnight() {
    thread_local!(static WAITED: OnceCell<()> = const { OnceCell::new() });
    let wait = || {
        let day = trading_day((SystemTime::UNIX_EPOCH.elapsed().unwrap() + MARGIN).as_nanos() as u64);
        while today() < day {
            thread::sleep(Duration::from_millis(100));
        }
    };
    WAITED.with(|waited| *waited.get_or_init(wait));
}
