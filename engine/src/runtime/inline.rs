//! An engine whose sessions are driven by the strategy's own thread.

use boltline_base::Error;

use super::resources::{Resources, Started};
use crate::config::{Config, SessionConfig};
use crate::market_data::FeedDriver;
use crate::os::{pin_this_thread, raise_this_thread, would_starve};

/// Opens an engine for the calling thread to drive, and gives that thread its sessions' `cpu` and `realtime_priority`.
pub(crate) fn open_inline(config: Config) -> Result<Started, Error> {
    let pinned = agreed(&config, "cpu", |session| session.cpu)?;
    let raised = agreed(&config, "realtime_priority", |session| session.realtime_priority)?.map(|(by, _)| by.clone());
    match (pinned, &raised) {
        // Pinning comes first, so that the engine's memory is on the CPU's own node.
        (Some((session, cpu)), _) => pin_this_thread(format_args!("session {}", session.name), cpu)?,
        // The loop is the strategy's, so it may spin whatever `idle` says.
        (None, Some(session)) => return Err(would_starve(session, "whichever CPU it ran on")),
        (None, None) => {}
    }
    let mut started = Resources::open(config, Some(0))?;
    started.feed.iter_mut().for_each(FeedDriver::settle);
    // A tick must not wait behind an empty read of a session's socket.
    if started.feed.as_ref().is_some_and(FeedDriver::has_io_uring) {
        let (sessions, is_preloaded) =
            (&started.resources.control.config().sessions, std::env::var_os("LD_PRELOAD").is_some());
        for (driver, settings) in started.drivers.iter_mut().zip(sessions) {
            driver.wants_readiness = settings.socket.tries_io_uring(is_preloaded);
        }
    }
    raised.iter().try_for_each(raise_this_thread)?;
    Ok(started)
}

/// The first session that has a value for `key`, and that value, if no other session's differs.
fn agreed<'a, T: PartialEq>(
    config: &'a Config,
    key: &str,
    value: fn(&SessionConfig) -> Option<T>,
) -> Result<Option<(&'a SessionConfig, T)>, Error> {
    let mut given = config.sessions.iter().filter_map(|session| Some((session, value(session)?)));
    let Some((first, chosen)) = given.next() else { return Ok(None) };
    match given.find(|(_, other)| *other != chosen) {
        None => Ok(Some((first, chosen))),
        Some((other, _)) => Err(Error::config(format_args!(
            "sessions {} and {} share a thread inline, so give them one `{key}`",
            first.name, other.name
        ))),
    }
}
