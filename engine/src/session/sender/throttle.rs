//! The exchange's sliding window (manual 5.4), kept so that it is never passed.
//!
//! The exchange times a request on arrival, which is somewhere between our sending it and our reading its answer. So a
//! slot is taken when a request is sent, and freed one window after it was answered: safe under any jitter.

use crate::record::SYSTEM;
use crate::risk::Pace;
use crate::session::{MS, SECOND};
use crate::table::filled_array;

/// The most requests a window that we keep track of. A higher limit is treated as this one.
const MOST: u32 = 1 << 17;
/// How many windows a reject keeps the limit lowered for.
const WARY_WINDOWS: u64 = 10;
/// An answer's time has the strategy in its low bits.
const STRATEGY_BITS: u64 = 63;

#[derive(Clone, Copy, Default)]
struct Share {
    used: u32,
    most: u32,
    unanswered: u32,
    percent: u8,
}

pub(crate) struct Throttle {
    used: u32,
    /// How many slots orders may use, and how many anything may.
    for_orders: u32,
    for_cancels: u32,
    shares: [Share; 64],
    /// A ring of the times of answers whose slots are not yet free: those numbered from `oldest` up to `next`.
    answered: Box<[u64; MOST as usize]>,
    oldest: u32,
    next: u32,
    window_ns: u64,
    /// As the exchange states them. 0 is none.
    limit: u32,
    disconnect_limit: u32,
    reserve_percent: u8,
    /// The fewest slots to keep for cancels, whatever the percentage comes to.
    least_reserve: u32,
    caution: Option<Caution>,
    /// How many of the session's own requests were given up on and may still be unread, and when the last was.
    overdue: u32,
    overdue_at_ns: u64,
}

/// After a throttle reject: nothing until `paused_until_ns`, then at most `limit` until `until_ns`.
#[derive(Clone, Copy)]
struct Caution {
    paused_until_ns: u64,
    until_ns: u64,
    limit: u32,
}

impl Throttle {
    pub fn new(reserve_percent: u8, share_percents: impl Iterator<Item = u8>) -> Self {
        let mut shares = [Share { percent: 100, ..Share::default() }; 64];
        shares.iter_mut().zip(share_percents).for_each(|(share, percent)| share.percent = percent);
        Self {
            used: 0,
            for_orders: 0,
            for_cancels: 0,
            shares,
            answered: filled_array(0),
            oldest: 0,
            next: 0,
            window_ns: SECOND,
            limit: 0,
            disconnect_limit: 0,
            reserve_percent,
            least_reserve: 0,
            caution: None,
            overdue: 0,
            overdue_at_ns: 0,
        }
    }

    /// Takes the figures of template 10001 or 10028.
    pub fn set(&mut self, limit: u32, window_ms: u32, disconnect_limit: u32, now_ns: u64) {
        self.limit = if window_ms == 0 { 0 } else { limit };
        self.window_ns = if self.limit == 0 { SECOND } else { u64::from(window_ms) * MS };
        self.disconnect_limit = disconnect_limit;
        self.divide(now_ns);
    }

    fn divide(&mut self, now_ns: u64) {
        let stated = if self.limit == 0 { u32::MAX } else { self.limit.min(MOST) };
        self.for_cancels = match self.caution {
            Some(caution) if now_ns < caution.paused_until_ns => 0,
            Some(caution) => caution.limit.min(stated),
            None => stated,
        };
        let part = |whole: u32, percent: u8| (u64::from(whole) * u64::from(percent) / 100) as u32;
        // Rounding down would leave a small limit with no reserve at all.
        let least = u32::from(self.reserve_percent > 0 && self.for_cancels >= 4)
            .max(self.least_reserve.min(self.for_cancels / 2));
        self.for_orders = self.for_cancels - part(self.for_cancels, self.reserve_percent).max(least);
        for share in &mut self.shares {
            share.most = if share.percent == 100 { u32::MAX } else { part(self.for_orders, share.percent).max(1) };
        }
    }

    /// Keeps at least this many slots for cancels, up to half of the limit.
    pub fn keep_for_cancels(&mut self, slots: u32, now_ns: u64) {
        if slots > self.least_reserve {
            self.least_reserve = slots;
            self.divide(now_ns);
        }
    }

    /// How declared quotes use the slots that orders may.
    pub fn pace(&self) -> Pace {
        Pace::new(self.for_orders, self.window_ns)
    }

    /// How they use a strategy's share.
    pub fn pace_of_share(&self, strategy: u8) -> Pace {
        Pace::new(self.shares[usize::from(strategy & 63)].most, self.window_ns)
    }

    /// Whether a declared quote would leave room for orders.
    pub fn takes_quote(&self, strategy: u8) -> bool {
        self.free() > self.pace().room && self.free_share(strategy) > self.pace_of_share(strategy).room
    }

    /// The exchange's count disagrees with ours. Stop for a window, then go at half the pace, and so slowly that even a
    /// whole window of rejects stays well short of the disconnect limit. Returns false if we had already stopped.
    pub fn rejected(&mut self, now_ns: u64) -> bool {
        if self.caution.is_some_and(|caution| now_ns < caution.paused_until_ns) {
            return false;
        }
        let most = if self.disconnect_limit == 0 { u32::MAX } else { self.disconnect_limit };
        let limit = (self.for_cancels.min(MOST).min(most) / 2).max(1);
        let until_ns = now_ns.saturating_add(WARY_WINDOWS * self.window_ns);
        self.caution = Some(Caution { paused_until_ns: now_ns.saturating_add(self.window_ns), until_ns, limit });
        self.divide(now_ns);
        true
    }

    #[inline]
    pub fn takes_order(&self, strategy: u8) -> bool {
        let share = &self.shares[usize::from(strategy & 63)];
        self.used < self.for_orders && share.used < share.most
    }

    #[inline]
    pub fn takes_cancel(&self) -> bool {
        self.used < self.for_cancels
    }

    #[inline]
    pub fn sent(&mut self, strategy: u8) {
        let share = &mut self.shares[usize::from(strategy & 63)];
        share.used += 1;
        share.unanswered += 1;
        self.used += 1;
    }

    #[inline(always)]
    pub fn answered(&mut self, strategy: u8, now_ns: u64) {
        let share = &mut self.shares[usize::from(strategy & 63)];
        let Some(unanswered) = share.unanswered.checked_sub(1) else { return };
        share.unanswered = unanswered;
        // Only a session without a limit gets this far.
        if self.used > MOST {
            self.make_room();
        }
        self.answered[(self.next % MOST) as usize] = (now_ns | STRATEGY_BITS) + 1 + u64::from(strategy & 63);
        self.next = self.next.wrapping_add(1);
    }

    #[cold]
    fn make_room(&mut self) {
        if self.next.wrapping_sub(self.oldest) == MOST {
            self.free_oldest();
        }
    }

    /// The time of the answer with this number, which is the oldest or the newest. `None` if there are no answers.
    #[inline]
    fn answer(&self, number: u32) -> Option<u64> {
        (self.oldest != self.next).then(|| self.answered[(number % MOST) as usize])
    }

    /// One of the session's own requests has timed out. A stalled gateway may yet read it, so its slot is kept until
    /// something is answered. A gateway that ignores such requests can hold no more than a quarter of the slots this way.
    pub fn gave_up(&mut self, now_ns: u64) {
        if self.overdue < self.for_orders / 4 {
            (self.overdue, self.overdue_at_ns) = (self.overdue + 1, now_ns);
        } else {
            self.answered(SYSTEM, now_ns);
        }
    }

    /// The connection is over, so no answer will come.
    pub fn all_answered(&mut self, now_ns: u64) {
        self.overdue = 0;
        for strategy in 0..64 {
            while self.shares[usize::from(strategy)].unanswered > 0 {
                self.answered(strategy, now_ns);
            }
        }
    }

    pub fn expire(&mut self, now_ns: u64) {
        // An answer's time is rounded up by as much as this.
        const ROUNDING_NS: u64 = 2 * (STRATEGY_BITS + 1);
        if self.overdue > 0
            && self.answer(self.next.wrapping_sub(1)).is_some_and(|time| time > self.overdue_at_ns + ROUNDING_NS)
        {
            (0..std::mem::take(&mut self.overdue)).for_each(|_| self.answered(SYSTEM, now_ns));
        }
        while self.answer(self.oldest).is_some_and(|time| time.saturating_add(self.window_ns) <= now_ns) {
            self.free_oldest();
        }
        if let Some(caution) = self.caution {
            self.caution = (now_ns < caution.until_ns).then_some(caution);
            self.divide(now_ns);
        }
    }

    #[inline]
    fn free_oldest(&mut self) {
        if let Some(time) = self.answer(self.oldest) {
            self.oldest = self.oldest.wrapping_add(1);
            self.shares[(time & STRATEGY_BITS) as usize].used -= 1;
            self.used -= 1;
        }
    }

    /// How many orders could go out now.
    pub fn free(&self) -> u32 {
        self.for_orders.saturating_sub(self.used)
    }

    /// How many slots are taken, and how many orders may take. That is 0 if there is no limit.
    pub fn usage(&self) -> (u32, u32) {
        (self.used, if self.limit == 0 { 0 } else { self.for_orders.max(1) })
    }

    pub fn free_share(&self, strategy: u8) -> u32 {
        let share = &self.shares[usize::from(strategy & 63)];
        share.most.saturating_sub(share.used)
    }

    /// When the next slot frees, unless that waits on an answer.
    pub fn next_free_ns(&self) -> Option<u64> {
        let paused_until_ns = self.caution.filter(|_| self.for_cancels == 0).map(|caution| caution.paused_until_ns);
        paused_until_ns.or_else(|| Some(self.answer(self.oldest)?.saturating_add(self.window_ns)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn throttle(limit: u32, shares: &[u8]) -> Throttle {
        let mut throttle = Throttle::new(10, shares.iter().copied());
        throttle.set(limit, 1000, 500, 0);
        throttle
    }

    fn fill(throttle: &mut Throttle, strategy: u8) -> usize {
        std::iter::from_fn(|| throttle.takes_order(strategy).then(|| throttle.sent(strategy))).take(1000).count()
    }

    #[test]
    fn a_tenth_is_kept_for_cancels() {
        for (limit, orders) in [(200, 180), (50, 45), (5, 4), (3, 3), (1, 1)] {
            let mut throttle = throttle(limit, &[100]);
            assert_eq!(fill(&mut throttle, 0), orders, "of {limit}");
            assert_eq!(throttle.takes_cancel(), orders < limit as usize);
        }
    }

    #[test]
    fn a_request_that_timed_out_keeps_its_slot_until_the_gateway_answers_something() {
        let mut throttle = throttle(20, &[100]);
        let all = throttle.free();
        throttle.sent(SYSTEM);
        throttle.gave_up(5 * SECOND);
        throttle.expire(60 * SECOND);
        assert_eq!(throttle.free(), all - 1);
        throttle.sent(0);
        throttle.answered(0, 61 * SECOND);
        throttle.expire(61 * SECOND);
        assert_eq!(throttle.free(), all - 2);
        throttle.expire(63 * SECOND);
        assert_eq!(throttle.free(), all);
    }

    #[test]
    fn requests_that_are_never_answered_cannot_use_up_the_throttle() {
        let mut throttle = throttle(20, &[100]);
        let all = throttle.free();
        for round in 1..100 {
            throttle.sent(SYSTEM);
            throttle.gave_up(round * 5 * SECOND);
            throttle.expire(round * 5 * SECOND + 2 * SECOND);
            assert!(throttle.free() >= all - all / 4);
        }
    }

    #[test]
    fn a_slot_frees_one_window_after_its_answer_and_never_without_one() {
        let mut throttle = throttle(1, &[100]);
        throttle.sent(0);
        throttle.expire(60 * SECOND);
        assert_eq!((throttle.free(), throttle.next_free_ns()), (0, None));
        throttle.answered(0, 60 * SECOND);
        throttle.expire(61 * SECOND - 1);
        assert_eq!(throttle.free(), 0);
        throttle.expire(throttle.next_free_ns().unwrap());
        assert_eq!(throttle.free(), 1);
    }

    #[test]
    fn a_share_leaves_the_rest_to_the_others() {
        let mut throttle = throttle(200, &[25, 100]);
        assert_eq!((fill(&mut throttle, 0), fill(&mut throttle, 1)), (45, 135));
    }

    #[test]
    fn a_limit_of_zero_is_no_limit() {
        assert_eq!(fill(&mut throttle(0, &[100]), 0), 1000);
    }

    #[test]
    fn without_a_limit_the_oldest_answers_give_way_and_every_slot_comes_back() {
        let mut throttle = throttle(0, &[100]);
        let all = throttle.free();
        for now_ns in 0..u64::from(MOST) + 1000 {
            throttle.sent(0);
            throttle.answered(0, now_ns);
        }
        assert_eq!(throttle.free(), all - MOST);
        throttle.expire(2 * SECOND);
        assert_eq!(throttle.free(), all);
    }

    #[test]
    fn a_reject_stops_everything_for_a_window_then_halves_the_pace_for_ten() {
        let mut throttle = throttle(2000, &[100]);
        assert_eq!((throttle.rejected(0), throttle.rejected(MS), throttle.takes_cancel()), (true, false, false));
        throttle.expire(SECOND);
        assert_eq!(throttle.free(), 225, "half the disconnect limit of 500, less the reserve");
        throttle.expire(10 * SECOND);
        assert_eq!(throttle.free(), 1800);
    }
}
