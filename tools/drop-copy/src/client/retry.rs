//! Which host to try next, and when.

use std::time::Duration;

use boltline_base::back_off_ns;

/// A connection that lasted this long was sound.
const STEADY: Duration = Duration::from_secs(5);
/// After this many waits the next is still under two seconds.
const SHORT_WAITS: u64 = 3;

pub struct Retry {
    hosts: usize,
    host: usize,
    waits: u64,
    signed_on_at: Option<Duration>,
}

impl Retry {
    pub fn new(hosts: usize) -> Retry {
        Retry { hosts, host: 0, waits: 0, signed_on_at: None }
    }

    pub fn host(&self) -> usize {
        self.host
    }

    pub fn signed_on(&mut self, now: Duration) {
        self.signed_on_at = Some(now);
        // Not to zero, or a host that fails right after each sign-on would get five a second.
        self.waits = self.waits.min(SHORT_WAITS);
    }

    /// Says when to try again. A host that has been sound gets a second chance, and any other gives way to the next.
    pub fn failed(&mut self, now: Duration) -> Duration {
        if self.signed_on_at.take().is_some_and(|since| now >= since + STEADY) {
            self.waits = 0;
        } else {
            self.host = (self.host + 1) % self.hosts;
        }
        self.waits += 1;
        now + Duration::from_nanos(back_off_ns(self.waits - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fail(retry: &mut Retry, now: Duration) -> (u128, usize) {
        ((retry.failed(now) - now).as_millis(), retry.host())
    }

    #[test]
    fn hosts_take_turns_and_the_first_retry_after_any_sign_on_is_prompt() {
        let (mut retry, now) = (Retry::new(2), Duration::ZERO);
        let waits = [(); 7].map(|()| fail(&mut retry, now));
        assert_eq!(waits, [(200, 1), (400, 0), (800, 1), (1600, 0), (3200, 1), (4000, 0), (4000, 1)]);
        retry.signed_on(now);
        assert_eq!(fail(&mut retry, now), (1600, 0));
        retry.signed_on(now);
        assert_eq!(fail(&mut retry, STEADY), (200, 0));
    }
}
