//! Lines A and B of one partition's incrementals: which datagrams are new, which are lost, and when the publisher has
//! started again. It goes by ApplSeqNum, which counts the datagrams of all the partition's products together.

use super::{Line, LineCounters, Settings};
use crate::eobi::msg::PacketHeader;

/// How many of the latest datagrams are remembered, and so how far apart the lines can be without a loss being assumed.
const WINDOW: usize = 4096;
/// Each new measure of a line's lag has a weight of one part in this many.
const SMOOTHING: u64 = 16;

/// No publisher starts again as quickly as this, and the times on two datagrams about one message never differ as much.
pub(super) const RESTART_NS: u64 = 100_000_000;

/// What a datagram is to the feed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    /// It is the latest that either line has brought.
    Newest,
    /// It fills a gap, or is a second copy.
    Late,
    /// It is from before the publisher started again.
    Straggler,
    /// The publisher has started again, and this is the first that it has been heard.
    Restart,
}

#[derive(Clone, Copy, Default)]
struct Seen {
    number: u32,
    len: u32,
    at_ns: u64,
}

/// A place in the stream before which any product may have lost a message.
#[derive(Clone, Copy, Default)]
pub(super) struct Doubt {
    /// The first datagram after the loss.
    pub number: u64,
    /// The exchange's time when the loss was known.
    pub time_ns: u64,
}

/// One line's.
#[derive(Clone, Copy, Default)]
struct Tally {
    datagrams: u64,
    /// Its lag, times [`SMOOTHING`].
    lag_parts: u64,
    highest: u32,
}

pub(super) struct Lines {
    /// The number of the next datagram, if nothing is missing and the feed is not silent. Otherwise all ones.
    expected: u64,
    /// One more than the highest number, or 0 before the first datagram.
    next: u64,
    /// Every datagram below this has come, or has been given up.
    whole: u64,
    seen: Box<[Seen; WINDOW]>,
    /// The exchange's time on the newest datagram, and on the first since it started again.
    latest_time_ns: u64,
    start_time_ns: u64,
    was_flagged: bool,
    /// A missing datagram that is known to be one product's, which will deal with it.
    explained: u64,
    pub doubt: Doubt,
    pub is_silent: bool,
    pub lost: u64,
    lines: [Tally; 2],
}

impl Lines {
    pub fn new() -> Self {
        Self {
            expected: u64::MAX,
            next: 0,
            whole: 0,
            seen: Box::new([Seen::default(); WINDOW]),
            latest_time_ns: 0,
            start_time_ns: 0,
            was_flagged: false,
            explained: 0,
            doubt: Doubt::default(),
            is_silent: true,
            lost: 0,
            lines: Default::default(),
        }
    }

    /// Takes a datagram if it is simply the next. Otherwise ask [`judge`](Self::judge).
    #[inline(always)]
    pub fn take_next(&mut self, line: Line, header: &PacketHeader, len: usize, now_ns: u64) -> bool {
        let is_next = u64::from(header.appl_seq_num.raw()) == self.expected && !is_flagged(header);
        if is_next {
            self.take_newest(line, header, len, now_ns);
            self.expected += 1;
        }
        is_next
    }

    #[inline(always)]
    fn take_newest(&mut self, line: Line, header: &PacketHeader, len: usize, now_ns: u64) {
        let number = header.appl_seq_num.raw();
        self.seen[number as usize % WINDOW] = Seen { number, len: len as u32, at_ns: now_ns };
        self.latest_time_ns = header.transact_time.raw();
        let line = &mut self.lines[line as usize];
        (line.highest, line.datagrams) = (number, line.datagrams + 1);
    }

    /// Takes a datagram if it is simply a second copy.
    #[inline(always)]
    pub fn take_repeat(&mut self, line: Line, header: &PacketHeader, len: usize, now_ns: u64) -> bool {
        let (number, time_ns) = (header.appl_seq_num.raw(), header.transact_time.raw());
        let seen = self.seen[number as usize % WINDOW];
        let is_repeat = (seen.number, seen.len) == (number, len as u32)
            && (self.start_time_ns..=self.latest_time_ns).contains(&time_ns)
            && !self.is_silent;
        if is_repeat {
            self.count_copy(line, number, now_ns.saturating_sub(seen.at_ns));
        }
        is_repeat
    }

    /// The other line brought the first copy, and so had no lag.
    #[inline(always)]
    fn count_copy(&mut self, line: Line, number: u32, lag_ns: u64) {
        self.lines.iter_mut().for_each(|line| line.lag_parts -= line.lag_parts / SMOOTHING);
        let line = &mut self.lines[line as usize];
        (line.highest, line.datagrams) = (line.highest.max(number), line.datagrams + 1);
        line.lag_parts = line.lag_parts.saturating_add(lag_ns);
    }

    /// While all is in turn, only `expected` is kept. This brings the rest up to it, and ends that.
    fn catch_up(&mut self) {
        let expected = std::mem::replace(&mut self.expected, u64::MAX);
        if expected != u64::MAX && expected > self.next {
            (self.next, self.whole, self.was_flagged) = (expected, expected, false);
        }
    }

    fn expect_next(&mut self) {
        self.expected = if self.next == self.whole && !self.is_silent { self.next } else { u64::MAX };
    }

    pub fn judge(&mut self, line: Line, header: &PacketHeader, len: usize, now_ns: u64) -> Arrival {
        self.catch_up();
        let arrival = self.place(line, header, len, now_ns);
        self.expect_next();
        arrival
    }

    fn place(&mut self, line: Line, header: &PacketHeader, len: usize, now_ns: u64) -> Arrival {
        let (number, time_ns) = (header.appl_seq_num.raw(), header.transact_time.raw());
        let is_first = self.next == 0;
        let has_restarted = !is_first && self.has_restarted(line, header);
        if is_first || has_restarted {
            (self.next, self.whole, self.explained) = (number.into(), number.into(), 0);
            self.lines.iter_mut().for_each(|line| line.highest = 0);
            self.start_time_ns = if has_restarted && time_ns != u64::MAX { time_ns } else { 0 };
            self.doubt = Doubt { number: number.into(), time_ns };
            self.seen.fill(Seen::default());
        } else if time_ns < self.start_time_ns {
            return Arrival::Straggler;
        } else if self.is_silent && u64::from(number) > self.next {
            // What went missing in a silence may be seconds old, so the other line is not waited for.
            self.doubt = Doubt { number: number.into(), time_ns };
        }
        let (is_newest, seen) = (u64::from(number) >= self.next, &mut self.seen[number as usize % WINDOW]);
        if is_newest {
            self.take_newest(line, header, len, now_ns);
            (self.next, self.is_silent, self.was_flagged) = (u64::from(number) + 1, false, is_flagged(header));
        } else {
            if seen.number < number {
                *seen = Seen { number, len: len as u32, at_ns: now_ns };
            }
            let lag_ns = now_ns.saturating_sub(seen.at_ns);
            self.count_copy(line, number, lag_ns);
        }
        self.skip_seen();
        match () {
            _ if has_restarted => Arrival::Restart,
            _ if is_newest => Arrival::Newest,
            _ => Arrival::Late,
        }
    }

    /// The datagram that says so may be lost, so a line whose numbers go back while its time goes on has started again
    /// too. So has one that comes back from silence with a low number, whatever the time on it.
    fn has_restarted(&self, line: Line, header: &PacketHeader) -> bool {
        let (number, time_ns) = (header.appl_seq_num.raw(), header.transact_time.raw());
        let is_used = u64::from(number) < self.next;
        let says_so = is_flagged(header) && (is_used || !self.was_flagged);
        time_ns > self.latest_time_ns && (says_so || number < self.lines[line as usize].highest)
            || is_used && time_ns > self.latest_time_ns.saturating_add(RESTART_NS)
            || self.is_silent && (u64::from(number) + 1 < self.next || time_ns < self.start_time_ns)
    }

    /// The newest datagram's messages have shown that the publisher has started again, though its own number did not.
    pub fn note_restart(&mut self, header: &PacketHeader) {
        self.start_time_ns = header.transact_time.get().unwrap_or(0);
        self.doubt = Doubt { number: header.appl_seq_num.raw().into(), time_ns: header.transact_time.raw() };
    }

    fn has_seen(&self, number: u64) -> bool {
        u64::from(self.seen[number as usize % WINDOW].number) == number
    }

    fn skip_seen(&mut self) {
        while self.whole < self.next && self.has_seen(self.whole) {
            self.whole += 1;
        }
    }

    /// The newest datagram has shown a gap in its own product. If just one is missing, that is where it belongs.
    pub fn explain(&mut self) {
        if self.expected == u64::MAX && self.whole + 2 == self.next {
            self.explained = self.whole;
        }
    }

    /// The first datagram that has come after the oldest gap, and when.
    fn after_gap(&self) -> Option<(u64, u64)> {
        let number =
            (self.whole.max(self.next.saturating_sub(WINDOW as u64))..self.next).find(|&n| self.has_seen(n))?;
        Some((number, self.seen[number as usize % WINDOW].at_ns))
    }

    /// Gives up the datagrams that are overdue, and notices silence. Returns when it must next be called.
    pub fn tick(&mut self, settings: &Settings, now_ns: u64) -> u64 {
        self.catch_up();
        let mut due_ns = u64::MAX;
        while let Some((number, at_ns)) = self.after_gap() {
            if now_ns < at_ns + settings.gap_wait_ns {
                due_ns = at_ns + settings.gap_wait_ns;
                break;
            }
            self.lost += number - self.whole;
            if (self.whole, number) != (self.explained, self.explained + 1) {
                self.doubt = Doubt { number, time_ns: self.latest_time_ns };
            }
            self.whole = number;
            self.skip_seen();
        }
        let heard_ns = self.seen[self.next.saturating_sub(1) as usize % WINDOW].at_ns;
        let silent_ns = heard_ns.saturating_add(settings.silence_ns);
        self.is_silent |= now_ns >= silent_ns;
        self.expect_next();
        if self.is_silent { due_ns } else { due_ns.min(silent_ns) }
    }

    pub fn fall_silent(&mut self) {
        self.catch_up();
        self.is_silent = true;
    }

    /// Whether a snapshot with this time on it is from before the publisher started again.
    pub fn is_straggler(&self, time_ns: u64) -> bool {
        time_ns < self.start_time_ns
    }

    pub fn counters(&self) -> [LineCounters; 2] {
        let highest = self.lines[0].highest.max(self.lines[1].highest);
        self.lines.map(|it| LineCounters {
            datagrams: it.datagrams,
            lag_ns: it.lag_parts / SMOOTHING,
            behind: (highest - it.highest).into(),
        })
    }
}

#[inline(always)]
fn is_flagged(header: &PacketHeader) -> bool {
    header.appl_seq_reset_indicator.raw() == 1
}
