//! Lines A and B of one partition's incrementals: which datagrams are new, which are lost, and when the publisher has
//! started again. It goes by ApplSeqNum, which counts the datagrams of all the partition's products together.

use super::{Line, LineCounters, Settings};
use crate::eobi::msg::PacketHeader;

/// How many of the latest datagrams are remembered, and so how far apart the lines can be without a loss being assumed.
const WINDOW: usize = 4096;
/// Each new measure of a line's lag has a weight of one part in this many.
const SMOOTHING: u64 = 16;

/// What a datagram is to the feed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    /// It is the latest that either line has brought.
    Newest,
    /// It fills a gap, or differs from the first copy, or is too old to tell.
    Late,
    /// It is a second copy.
    Repeat,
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

pub(super) struct Lines {
    /// One more than the highest number, or 0 before the first datagram.
    next: u64,
    /// Every datagram below this has come, or has been given up.
    whole: u64,
    seen: Box<[Seen; WINDOW]>,
    /// The exchange's time on the newest datagram, and on the first since it started again.
    latest_time_ns: u64,
    start_time_ns: u64,
    was_flagged: bool,
    heard_ns: u64,
    /// A missing datagram that is known to be one product's, which will deal with it.
    explained: u64,
    pub doubt: Doubt,
    pub is_silent: bool,
    pub lost: u64,
    highest: [u32; 2],
    counters: [LineCounters; 2],
}

impl Lines {
    pub fn new() -> Self {
        Self {
            next: 0,
            whole: 0,
            seen: Box::new([Seen::default(); WINDOW]),
            latest_time_ns: 0,
            start_time_ns: 0,
            was_flagged: false,
            heard_ns: 0,
            explained: 0,
            doubt: Doubt::default(),
            is_silent: true,
            lost: 0,
            highest: [0; 2],
            counters: Default::default(),
        }
    }

    /// Takes a datagram if it is simply the next, or simply a second copy. Otherwise ask [`judge`](Self::judge).
    #[inline(always)]
    pub fn pass(&mut self, line: Line, header: &PacketHeader, len: usize, now_ns: u64) -> Option<Arrival> {
        let (number, time_ns) = (header.appl_seq_num.raw(), header.transact_time.raw());
        if u64::from(number) == self.next && self.next == self.whole && !self.is_silent && !is_flagged(header) {
            self.take_newest(number, time_ns, len, now_ns);
            (self.whole, self.was_flagged) = (self.next, false);
            self.count(line, number, 0);
            return Some(Arrival::Newest);
        }
        let seen = self.seen[number as usize % WINDOW];
        ((seen.number, seen.len) == (number, len as u32) && time_ns <= self.latest_time_ns && !self.is_silent).then(
            || {
                self.count(line, number, now_ns.saturating_sub(seen.at_ns));
                if time_ns < self.start_time_ns { Arrival::Straggler } else { Arrival::Repeat }
            },
        )
    }

    #[inline(always)]
    fn take_newest(&mut self, number: u32, time_ns: u64, len: usize, now_ns: u64) {
        self.seen[number as usize % WINDOW] = Seen { number, len: len as u32, at_ns: now_ns };
        (self.next, self.latest_time_ns, self.heard_ns) = (u64::from(number) + 1, time_ns, now_ns);
    }

    #[inline(always)]
    fn count(&mut self, line: Line, number: u32, lag_ns: u64) {
        let counters = &mut self.counters[line as usize];
        counters.datagrams += 1;
        counters.lag_ns = counters.lag_ns - counters.lag_ns.div_ceil(SMOOTHING) + lag_ns / SMOOTHING;
        self.highest[line as usize] = self.highest[line as usize].max(number);
    }

    pub fn judge(&mut self, line: Line, header: &PacketHeader, len: usize, now_ns: u64) -> Arrival {
        let (number, time_ns) = (header.appl_seq_num.raw(), header.transact_time.raw());
        let is_first = self.next == 0;
        let has_restarted = !is_first && self.has_restarted(line, header);
        if is_first || has_restarted {
            (self.next, self.whole, self.highest, self.explained) = (number.into(), number.into(), [0; 2], 0);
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
        let lag_ns = if seen.number == number && !is_newest { now_ns.saturating_sub(seen.at_ns) } else { 0 };
        if is_newest {
            self.take_newest(number, time_ns, len, now_ns);
            (self.is_silent, self.was_flagged) = (false, is_flagged(header));
        } else if seen.number < number {
            *seen = Seen { number, len: len as u32, at_ns: now_ns };
        }
        self.count(line, number, lag_ns);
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
        let (number, is_later) = (header.appl_seq_num.raw(), header.transact_time.raw() > self.latest_time_ns);
        let says_so = is_flagged(header) && (u64::from(number) < self.next || !self.was_flagged);
        is_later && (says_so || number < self.highest[line as usize])
            || self.is_silent && (u64::from(number) + 1 < self.next || header.transact_time.raw() < self.start_time_ns)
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
        if self.whole + 2 == self.next {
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
        let silent_ns = self.heard_ns.saturating_add(settings.silence_ns);
        self.is_silent |= now_ns >= silent_ns;
        if self.is_silent { due_ns } else { due_ns.min(silent_ns) }
    }

    /// Whether a snapshot with this time on it is from before the publisher started again.
    pub fn is_straggler(&self, time_ns: u64) -> bool {
        time_ns < self.start_time_ns
    }

    pub fn counters(&self) -> [LineCounters; 2] {
        let behind = |n: usize| self.next.saturating_sub(u64::from(self.highest[n]) + 1);
        [0, 1].map(|n| LineCounters { behind: behind(n), ..self.counters[n] })
    }
}

#[inline(always)]
fn is_flagged(header: &PacketHeader) -> bool {
    header.appl_seq_reset_indicator.raw() == 1
}
