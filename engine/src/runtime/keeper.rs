//! The cold threads that keep an engine fit through the day. A session's thread can wait for neither disk nor memory.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use boltline_base::Error;

use crate::checkpoint::Checkpointer;
use crate::control::{Control, Site};
use crate::log::Notice;
use crate::os::{self, Clock};
use crate::table::Stock;

/// How often the keeper looks for a kill in the state folder and tries a failed save again, and how often the journals'
/// lengths are looked at.
const SLOW_TURN: Duration = Duration::from_millis(250);
/// How often the tables are given their next pages.
const QUICK_TURN: Duration = Duration::from_millis(10);
/// Recorded times are moved when the host's clock is this far from them.
const DRIFT_NS: u64 = 50_000;
/// With less memory than this left, a table that grows is an alarm. It is enough for millions of orders.
const LOW_MEMORY_BYTES: u64 = 128 << 20;

/// Dropping it ends the threads, and waits for them.
pub(super) struct Keepers {
    pub control: Control,
    pub closing: Arc<AtomicBool>,
    pub threads: Vec<JoinHandle<()>>,
}

impl Keepers {
    pub fn add(
        &mut self,
        name: &str,
        spawn: impl FnOnce(&str, Box<dyn FnOnce() + Send>) -> Result<JoinHandle<()>, Error>,
        work: impl FnOnce(&Control, &AtomicBool) + Send + 'static,
    ) -> Result<(), Error> {
        let (control, closing) = (self.control.clone(), self.closing.clone());
        spawn(name, Box::new(move || work(&control, &closing))).map(|thread| self.threads.push(thread))
    }
}

impl Drop for Keepers {
    fn drop(&mut self) {
        self.closing.store(true, Release);
        self.control.shared().unsaved.sender.try_send(()).ok();
        self.threads.iter().for_each(|thread| thread.thread().unpark());
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// Saves the modes that limits have set, or that the disk would not take.
pub(super) fn keep_modes(control: &Control, closing: &AtomicBool) {
    let (mut is_unsaved, mut was_failing) = (false, false);
    loop {
        is_unsaved |= control.shared().unsaved.receiver.recv_timeout(SLOW_TURN).is_ok();
        let is_last = closing.load(Acquire);
        let saved = if is_unsaved { control.save_modes() } else { Ok(()) };
        is_unsaved = saved.is_err();
        let fault = control.obey_kill_file().and(saved).err();
        if let Some(fault) = fault.as_ref().filter(|_| !was_failing) {
            control.shared().log(Notice::error("state_folder", fault));
        }
        was_failing = fault.is_some();
        if is_last {
            return;
        }
    }
}

/// Makes the tables' next pages, and tells the sessions where the host's clock is.
pub(super) fn keep_tables(control: &Control, stocks: &[Stock], clock: Clock, closing: &AtomicBool) {
    let (shared, mut has_alarmed) = (control.shared(), false);
    stocks.iter().for_each(|stock| _ = stock.refill());
    while !closing.load(Acquire) {
        thread::park_timeout(QUICK_TURN);
        shared.rules().prepare_growth();
        let grown = stocks.iter().fold(None, |grown, stock| if stock.refill() { Some(stock) } else { grown });
        let grown = grown.filter(|_| !has_alarmed);
        let left = grown.zip(grown.and_then(|_| os::available_memory())).filter(|(_, bytes)| *bytes < LOW_MEMORY_BYTES);
        let memory = left.map(|(it, bytes)| {
            format!("the table of {} is growing, and {} MiB of memory are left", it.name, bytes >> 20)
        });
        let crowded = shared.sessions.iter().find(|it| it.counters.is_short_of_ids.load(Relaxed) && !has_alarmed);
        if let Some(shortage) =
            memory.or(crowded.map(|it| format!("session {} has nearly used up the day's ids", it.name)))
        {
            control.reduce_for_want_of_room(&shortage);
            has_alarmed = true;
        }
        let is_news = |ahead_ns: &i64| ahead_ns.abs_diff(shared.host_ahead_ns.load(Relaxed)) > DRIFT_NS;
        clock.host_ahead_ns().filter(is_news).into_iter().for_each(|it| shared.host_ahead_ns.store(it, Relaxed));
    }
}

/// Logs each feed's trouble, and its end. A feed is first given the time in which it should have been heard.
pub(super) fn log_feeds(control: &Control, closing: &AtomicBool) {
    let patience = control.config().feeds.iter().map(|feed| Duration::from_nanos(feed.settings.silence_ns)).max();
    let mut logged = vec![None; control.config().feeds.len()];
    thread::park_timeout(patience.unwrap_or_default());
    while !closing.load(Acquire) && !control.shared().stopping.load(Relaxed) {
        for (feed, logged) in control.feeds().iter().zip(&mut logged) {
            let trouble = feed.trouble();
            if *logged != trouble {
                let is_good = || Notice::info("feed", format_args!("feed {} is good again", feed.name));
                control.shared().log(trouble.as_ref().map_or_else(is_good, |it| Notice::warning("feed", it)));
            }
            *logged = trouble;
        }
        thread::park_timeout(4 * SLOW_TURN);
    }
}

/// Makes a checkpoint of each journal as it grows.
pub(super) fn keep_checkpoints(control: &Control, site: &Arc<dyn Site>, journals: &[PathBuf], closing: &AtomicBool) {
    os::be_nice();
    let mut checkpointers: Vec<_> = (0..journals.len()).map(|session| Checkpointer::new(session, &**site)).collect();
    let goes_on = || !closing.load(Relaxed);
    while goes_on() {
        for (checkpointer, journal) in checkpointers.iter_mut().zip(journals) {
            let bytes = fs::metadata(journal).map_or(0, |file| file.len());
            if let Err(why) = checkpointer.tend(control.config(), &**site, bytes, &goes_on) {
                control.shared().log(Notice::error("state_folder", format_args!("no checkpoint was made: {why}")));
            }
        }
        thread::park_timeout(SLOW_TURN);
    }
}
