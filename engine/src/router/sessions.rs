//! What a strategy can ask about the sessions and the profiles, without sending anything.

use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use boltline_market::Segment;

use super::Router;
use crate::config::ProfileHandle;
use crate::request::SessionHandle;

/// How much of a session's throttle this strategy can use now, from [`Router::throttle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Throttle {
    /// How many orders or replaces would go out. The reserve for cancels is not among them.
    pub free: u32,
    /// How long until another slot frees. `None` if none is taken, or all wait for an answer.
    pub next_free_in: Option<Duration>,
}

impl Router {
    /// The session of this name in the configuration.
    pub fn session(&self, name: &str) -> Option<SessionHandle> {
        self.shared.sessions.iter().position(|session| session.name == name).map(|index| SessionHandle(index as u8))
    }

    /// The sessions' names, in the configuration's order.
    pub fn session_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.control.config().session_names()
    }

    /// The configuration's first session in this segment.
    pub fn session_in(&self, segment: Segment) -> Option<SessionHandle> {
        self.shared.sessions.iter().position(|it| it.segment == segment).map(|index| SessionHandle(index as u8))
    }

    /// The `[[profile]]` of this name in the configuration. `[account]` is named `default`.
    pub fn profile(&self, name: &str) -> Option<ProfileHandle> {
        self.control.config().profile(name)
    }

    /// Whether the session takes orders now.
    pub fn is_ready(&self, session: SessionHandle) -> bool {
        self.look_at_sessions();
        self.shared.sessions.get(usize::from(session.0)).is_some_and(|session| session.ready.load(Acquire))
    }

    /// What is left of the session's throttle for this strategy. Another strategy may take it first.
    pub fn throttle(&mut self, session: SessionHandle) -> Throttle {
        let (index, now_ns) = (usize::from(session.0), self.clock.now_ns());
        if let Some(driver) = self.drivers.get_mut(index) {
            driver.session.set_time(now_ns);
            driver.session.catch_up();
            driver.session.publish();
        }
        self.look_at_sessions();
        let Some(shared) = self.shared.sessions.get(index) else { return Throttle { free: 0, next_free_in: None } };
        let next_free_ns = Some(shared.next_free_ns.load(Relaxed)).filter(|&at_ns| at_ns != 0);
        Throttle {
            free: self.ends.queues[index].room(shared, self.strategy),
            next_free_in: next_free_ns.map(|at_ns| Duration::from_nanos(at_ns.saturating_sub(now_ns))),
        }
    }
}
