//! The calls that bring events, and that keep inline sessions going.

use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

use multiversion::multiversion;

use super::{EventReader, Router};
use crate::config::Idle;
use crate::event::Event;
use crate::os::Waker;
use crate::request::{Order, SessionHandle};
use crate::runtime::Driver;

/// In inline mode, how many waiting events may be handed over before the sockets are read again.
pub(super) const EVENTS_A_TURN: u32 = 64;
/// How long to sleep while the journal's writer brings events that the ring had no room for.
pub(super) const CATCH_UP_NS: u64 = 1_000_000;

impl Router {
    /// The next event, if there is one. It never blocks. In inline mode it is also what keeps the sessions going.
    #[inline]
    pub fn poll(&mut self) -> Option<Event> {
        self.renew_lease();
        if self.books.is_some() {
            return self.poll_with_books();
        }
        if self.drivers.is_empty() {
            return self.poll_rings();
        }
        #[multiversion(targets("x86_64+avx2+bmi2"))]
        fn poll_inline(router: &mut Router) -> Option<Event> {
            let ([driver], [reader]) = (&mut router.drivers[..], &mut router.ends.readers[..]) else {
                return router.poll_many();
            };
            if reader.has_next() && router.undriven < EVENTS_A_TURN {
                router.undriven += 1;
            } else {
                router.undriven = 0;
                router.is_drained = !driver.turn(false);
                if router.is_drained && driver.session.is_rehearsal_due() {
                    return router.keep_warm();
                }
            }
            reader.next(&mut router.pool)
        }
        poll_inline(self)
    }

    #[inline(never)]
    fn poll_many(&mut self) -> Option<Event> {
        if self.undriven < EVENTS_A_TURN && self.ends.readers.iter().any(EventReader::has_next) {
            self.undriven += 1;
        } else {
            self.drive();
            if self.is_drained && self.drivers.iter().any(|driver| driver.session.is_rehearsal_due()) {
                return self.keep_warm();
            }
        }
        self.next_of_many()
    }

    /// Rehearses a recent order of each inline session that has been idle for a while, and gives the next event.
    #[cold]
    pub(super) fn keep_warm(&mut self) -> Option<Event> {
        for session in 0..self.drivers.len() {
            if let Some((_, command)) = self.drivers[session].session.rehearsal() {
                self.place(Order { command, via: None, client: None }).ok();
            }
        }
        self.next_event()
    }

    #[inline(always)]
    pub(super) fn poll_rings(&mut self) -> Option<Event> {
        if self.link.is_some() { self.poll_afar() } else { self.next_event() }
    }

    #[inline]
    pub(super) fn renew_lease(&self) {
        if self.lease_ns.is_some() {
            self.shared.strategies[usize::from(self.strategy)].polls.fetch_add(1, Relaxed);
        }
    }

    /// One turn of every session that this thread drives, and of the feed.
    pub(super) fn drive(&mut self) {
        (self.undriven, self.is_drained) = (0, true);
        for driver in &mut self.drivers {
            let is_routed = self.ends.routing.is_some();
            self.is_drained &=
                !if self.books.is_some() { driver.turn_unless_quiet(is_routed) } else { driver.turn(is_routed) };
        }
        if !self.is_drained {
            // A later session's fill may have set off an order of an earlier one.
            for driver in self.drivers.iter_mut().filter(|driver| driver.session.has_fills_to_see()) {
                driver.work();
                driver.session.publish();
            }
        }
        if self.books.is_some() {
            self.drive_feed();
        }
    }

    #[inline(always)]
    pub(super) fn next_event(&mut self) -> Option<Event> {
        if let [reader] = &mut self.ends.readers[..] {
            return reader.next(&mut self.pool);
        }
        self.next_of_many()
    }

    fn next_of_many(&mut self) -> Option<Event> {
        for _ in 0..self.ends.readers.len() {
            self.turn = if self.turn + 1 < self.ends.readers.len() { self.turn + 1 } else { 0 };
            if let Some(event) = self.next_of(self.turn) {
                return Some(event);
            }
        }
        None
    }

    pub(super) fn next_of(&mut self, session: usize) -> Option<Event> {
        let reader = &mut self.ends.readers[session];
        let event = reader.next(&mut self.pool)?;
        if let Some(routing) = &mut self.ends.routing
            && reader.is_first_sight()
        {
            routing.saw(&event);
        }
        Some(event)
    }

    /// Waits up to `timeout` for the next event, spinning or parked as the configuration's `idle` says.
    ///
    /// It returns `None` early if a [`Waker`] asks, or if the engine has stopped and every event has been read.
    pub fn wait(&mut self, timeout: Duration) -> Option<Event> {
        let timeout_ns = timeout.as_nanos().try_into().unwrap_or(u64::MAX);
        if self.is_backtest() {
            return self.wait_fake_time(timeout_ns);
        }
        let deadline_ns = self.clock.now_ns().saturating_add(timeout_ns);
        loop {
            let had_ended = self.has_ended();
            if let Some(event) = self.poll() {
                return Some(event);
            }
            let is_over = had_ended && !self.ends.readers.iter().any(EventReader::has_next);
            let now_ns = self.clock.now_ns();
            if is_over
                || now_ns >= deadline_ns
                || self.shared.strategies[usize::from(self.strategy)].bell.take_interruption()
            {
                return None;
            }
            self.pause(deadline_ns - now_ns, |router| {
                router.ends.readers.iter().any(EventReader::has_one_in_the_ring) || router.has_news()
            });
        }
    }

    /// Whether the engine has stopped, died or detached this strategy, and there is no event left to read. An attached
    /// router finds that out as it polls or waits.
    pub fn is_closed(&self) -> bool {
        self.has_ended() && !self.ends.readers.iter().any(EventReader::has_next)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.shared.stopping.load(Relaxed) && self.shared.sessions.iter().all(|session| session.ended.load(Acquire))
    }

    /// Idles for at most `most_ns`, or not at all if `is_ready` says so at the last moment.
    pub(super) fn pause(&mut self, most_ns: u64, is_ready: impl FnOnce(&Self) -> bool) {
        let Some(mut parker) = self.ends.parker.take_if(|_| self.idle == Idle::Park && self.is_drained) else {
            if self.is_backtest() {
                return self.pass_a_moment();
            }
            self.hear();
            return self.spin.pause();
        };
        self.link.iter_mut().for_each(|link| link.doze());
        self.hear();
        self.drivers.iter_mut().for_each(|driver| driver.watch(&parker));
        self.books.iter_mut().filter_map(|books| books.driver()).for_each(|driver| driver.watch(&parker));
        parker.park(|| {
            let is_interrupted = self.shared.strategies[usize::from(self.strategy)].bell.is_interrupted();
            if is_interrupted || self.is_closed() || is_ready(self) {
                return Duration::ZERO;
            }
            let behind_ns = self.ends.readers.iter().filter_map(|reader| reader.wait_for_journal_ns(CATCH_UP_NS));
            let feed_ns = self.books.as_mut().and_then(|books| books.driver()).map(|driver| driver.idle_ns());
            let limits = self.drivers.iter_mut().map(Driver::idle_ns).chain(behind_ns).chain(feed_ns);
            Duration::from_nanos(limits.chain(self.lease_ns.map(|lease_ns| lease_ns / 4)).fold(most_ns, u64::min))
        });
        self.link.iter().for_each(|link| link.wake_up());
        self.ends.parker = Some(parker);
    }

    /// Chooses how [`wait`](Self::wait) waits, in place of the configuration's `idle`.
    pub fn set_idle(&mut self, idle: Idle) {
        self.idle = idle;
    }

    /// A handle with which another thread can end a [`wait`](Self::wait).
    pub fn waker(&self) -> Waker {
        Waker(self.shared.strategies[usize::from(self.strategy)].bell.clone())
    }

    /// Has the session's events come again from the journal, starting after number `seq`. A strategy that keeps the number
    /// of the last event that it handled can so resume exactly, even in a new process. 0 is the start of the day.
    ///
    /// Without this, a router goes on after the last event that was handed to the strategy.
    pub fn read_from_seq(&mut self, session: SessionHandle, seq: u64) {
        if let Some(reader) = self.ends.readers.get_mut(usize::from(session.0)) {
            reader.read_from_seq(seq);
        }
    }

    /// In inline mode or a backtest, waits a few seconds at most for outstanding answers, and logs out. The last events can then be
    /// read. With an [`Engine`](crate::Engine) this does nothing: stop that instead.
    pub fn stop(&mut self) {
        if self.is_backtest() {
            return self.stop_fake_time();
        }
        if self.drivers.is_empty() {
            return;
        }
        self.shared.stop();
        while !self.has_ended() {
            self.drive();
            self.pause(CATCH_UP_NS, |_| false);
        }
    }
}
