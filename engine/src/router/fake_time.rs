//! A router in a backtest, where waiting is what makes time pass.

use super::events::EVENTS_A_TURN;
use super::{EventReader, Router};
use crate::event::Event;
use crate::market_data::MarketData;
use crate::os::Clock;

/// The most time that passes in a `poll` that finds nothing.
const POLL_NS: u64 = 1_000_000;
/// The least, so that no loop of a strategy's can keep the clock from moving.
const LEAST_NS: u64 = 1_000;

/// The sessions, the feed and the exchange of a backtest, which run only while the router lets them.
pub(crate) trait FakeTime: Send {
    /// Lets time pass until `until_ns`, or until `has_event`, or for a bounded amount of work. Returns the time.
    fn pass(&mut self, until_ns: u64, has_event: &dyn Fn() -> bool) -> u64;
    /// Lends the feed and the time, unless the backtest has been finished.
    fn with_feed(&mut self, ask: &mut dyn FnMut(&mut MarketData, u64));
    /// Brings the journals' files up to date.
    fn write_journals(&mut self);
}

impl Router {
    #[cfg(feature = "internal")]
    pub(crate) fn stop_clock_at(&mut self, now_ns: u64) {
        self.clock = Clock::stopped_at(now_ns);
    }

    #[cfg(feature = "internal")]
    pub(crate) fn run_on(&mut self, time: Box<dyn FakeTime>, now_ns: u64) {
        self.stop_clock_at(now_ns);
        self.join_feed(super::FeedAccess::Backtest(std::cell::RefCell::new(time)));
    }

    #[inline]
    pub(super) fn is_backtest(&self) -> bool {
        self.books.as_ref().is_some_and(|books| books.fake_time().is_some())
    }

    /// A stopped clock gives one time at every tick, so the counter need not be read.
    #[inline]
    fn fake_now_ns(&self) -> u64 {
        self.clock.ns_at(0)
    }

    /// Lets time pass until `until_ns`, or if `is_for_event`, until there may be an event.
    fn pass_time(&mut self, until_ns: u64, is_for_event: bool) {
        let Some(time) = self.books.as_ref().and_then(|books| books.fake_time()) else { return };
        let has_event = || {
            self.renew_lease();
            is_for_event && (self.has_news() || self.ends.readers.iter().any(EventReader::has_next))
        };
        let now_ns = time.borrow_mut().pass(until_ns, &has_event);
        (self.clock, self.undriven) = (Clock::stopped_at(now_ns.max(self.fake_now_ns())), 0);
    }

    /// Gives the sessions a turn, if this is a backtest.
    #[cold]
    pub(super) fn pass_a_moment(&mut self) {
        self.pass_time(self.fake_now_ns() + LEAST_NS, false);
        if let Some(time) = self.books.as_ref().and_then(|books| books.fake_time())
            && self.ends.readers.iter().any(|reader| reader.has_next() && !reader.has_one_in_the_ring())
        {
            time.borrow_mut().write_journals();
        }
    }

    #[inline(never)]
    pub(super) fn poll_fake_time(&mut self) -> Option<Event> {
        self.wait_fake_time(POLL_NS)
    }

    #[inline(never)]
    pub(super) fn wait_fake_time(&mut self, timeout_ns: u64) -> Option<Event> {
        let deadline_ns = self.fake_now_ns().saturating_add(if timeout_ns == 0 { LEAST_NS } else { timeout_ns });
        self.undriven += 1;
        if self.undriven > EVENTS_A_TURN {
            self.pass_a_moment();
        }
        let had_ended = self.has_ended();
        loop {
            if let Some(event) = self.next_event().or_else(|| self.next_news()) {
                return Some(event);
            }
            let bell = &self.shared.strategies[usize::from(self.strategy)].bell;
            if self.fake_now_ns() >= deadline_ns || bell.is_interrupted() && bell.take_interruption() {
                return None;
            }
            if self.ends.readers.iter().any(EventReader::has_next) {
                // The ring had no room for the next event, which is to come from the journal.
                self.pass_a_moment();
                if !self.has_ended() {
                    continue;
                }
            }
            if self.has_ended() {
                // Time goes on after the end, for a strategy that looks only at the clock.
                self.clock = if had_ended { Clock::stopped_at(deadline_ns.min(u64::MAX / 2)) } else { self.clock };
                return self.next_event();
            }
            self.pass_time(deadline_ns, true);
        }
    }

    /// Logs the sessions out, which they are given a few seconds for.
    pub(super) fn stop_fake_time(&mut self) {
        self.shared.stop();
        while !self.has_ended() {
            self.pass_time(u64::MAX, false);
        }
    }
}
