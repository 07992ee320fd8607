//! Sends at fixed times and measures from those times, so that a stall counts against every order that it delays.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

use boltline::Idle;
use indicatif::ProgressBar;

use crate::failure::{Failure, Result};

pub const SECOND_NS: u64 = 1_000_000_000;
/// How far behind its schedule a run may fall.
const PATIENCE_NS: u64 = 10 * SECOND_NS;
/// Well within the engine's rings and a socket's buffers. An order that waits for its turn is still timed.
pub const MAX_UNANSWERED: u64 = 256;
/// An inline session lives only while it is polled.
const LONGEST_SLEEP_NS: u64 = 20_000_000;

pub type Times = hdrhistogram::Histogram<u64>;

/// In nanoseconds up to a minute, and to two significant figures, as the engine keeps its own.
pub fn no_times() -> Times {
    Times::new_with_max(60 * SECOND_NS, 2).expect("the bounds are constants, and valid")
}

/// What became of a request, by its number.
pub enum Outcome {
    Answered(u64),
    Refused(String),
}

/// What is being measured. Requests are numbered from 0.
pub trait Target {
    fn now_ns(&self) -> u64;

    /// Returns false if there is no room for it yet.
    fn send(&mut self, number: u64) -> Result<bool>;

    /// Waits up to `timeout`, which a parked thread rounds up to milliseconds.
    fn receive(&mut self, timeout: Duration) -> Result<Option<Outcome>>;

    fn sleep(&mut self, duration: Duration) {
        std::thread::sleep(duration);
    }
}

pub struct Schedule<'a> {
    pub rate: u64,
    pub seconds: u64,
    pub idle: Idle,
    pub bar: &'a ProgressBar,
    pub is_interrupted: &'a AtomicBool,
}

pub struct Run {
    pub started: SystemTime,
    /// From each request's scheduled time to its answer, by the second that it was scheduled in.
    pub by_second: Vec<Times>,
    pub refused: u64,
    pub first_refusal: Option<String>,
}

impl Schedule<'_> {
    pub fn run(&self, target: &mut impl Target) -> Result<Run> {
        let by_second = (0..self.seconds).map(|_| no_times()).collect();
        let mut run = Run { started: SystemTime::now(), by_second, refused: 0, first_refusal: None };
        let (total, start_ns) = (self.rate * self.seconds, target.now_ns());
        let due_ns = |number: u64| start_ns + number * SECOND_NS / self.rate;
        let (mut sent, mut settled) = (0, 0);
        while settled < total {
            let now_ns = target.now_ns();
            self.check(now_ns.saturating_sub(due_ns(settled)))?;
            let may_send = sent < total && sent - settled < MAX_UNANSWERED;
            let wait_ns = if may_send { due_ns(sent).saturating_sub(now_ns) } else { LONGEST_SLEEP_NS };
            let outcome = if wait_ns == 0 {
                sent += u64::from(target.send(sent)?);
                target.receive(Duration::ZERO)?
            } else {
                self.wait(target, Duration::from_nanos(wait_ns.min(LONGEST_SLEEP_NS)), sent > settled)?
            };
            match outcome {
                Some(Outcome::Answered(number)) if number < sent && settled < sent => {
                    let late_ns = target.now_ns().saturating_sub(due_ns(number));
                    run.by_second[(number / self.rate) as usize].saturating_record(late_ns);
                }
                Some(Outcome::Refused(why)) if settled == 0 => {
                    return Err(Failure::runtime(format_args!("before any order was answered, one was {why}")));
                }
                Some(Outcome::Refused(why)) if settled < sent => {
                    run.refused += 1;
                    run.first_refusal.get_or_insert(why);
                }
                _ => continue,
            }
            settled += 1;
            self.bar.inc(1);
        }
        Ok(run)
    }

    fn check(&self, behind_ns: u64) -> Result {
        if self.is_interrupted.load(Relaxed) {
            return Err(Failure::runtime("interrupted, so nothing was written"));
        }
        if behind_ns > PATIENCE_NS {
            let seconds = PATIENCE_NS / SECOND_NS;
            return Err(Failure::runtime(format_args!(
                "the answers are {seconds} seconds behind: the other end has stopped, or --rate {} is too high",
                self.rate
            )));
        }
        Ok(())
    }

    fn wait(&self, target: &mut impl Target, most: Duration, expects_an_answer: bool) -> Result<Option<Outcome>> {
        if self.idle == Idle::Spin {
            return target.receive(Duration::ZERO);
        }
        if expects_an_answer {
            return target.receive(most);
        }
        // A plain sleep ends much nearer to the scheduled time than a wait on a socket.
        let outcome = target.receive(Duration::ZERO)?;
        target.sleep(most);
        Ok(outcome)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    const MS: u64 = 1_000_000;

    /// Answers at once, on a clock that moves only when it is waited on or stalls.
    #[derive(Default)]
    struct Fake {
        now_ns: u64,
        answers: VecDeque<Outcome>,
        stalls_at: Option<u64>,
        refuses: Option<u64>,
        is_silent: bool,
        sent: u64,
    }

    impl Target for Fake {
        fn now_ns(&self) -> u64 {
            self.now_ns
        }

        fn send(&mut self, number: u64) -> Result<bool> {
            self.sent += 1;
            self.now_ns += if self.stalls_at == Some(number) { 500 * MS } else { 0 };
            let is_refused = self.refuses == Some(number);
            let outcome = if is_refused { Outcome::Refused("refused".into()) } else { Outcome::Answered(number) };
            self.answers.extend((!self.is_silent).then_some(outcome));
            Ok(true)
        }

        fn receive(&mut self, timeout: Duration) -> Result<Option<Outcome>> {
            self.sleep(if self.answers.is_empty() { timeout } else { Duration::ZERO });
            Ok(self.answers.pop_front())
        }

        fn sleep(&mut self, duration: Duration) {
            self.now_ns += duration.as_nanos() as u64;
        }
    }

    fn run(fake: &mut Fake) -> Result<Run> {
        let (bar, is_interrupted) = (&ProgressBar::hidden(), &AtomicBool::new(false));
        Schedule { rate: 100, seconds: 30, idle: Idle::Park, bar, is_interrupted }.run(fake)
    }

    #[test]
    fn a_stall_counts_against_every_order_that_it_delays() {
        let run = run(&mut Fake { stalls_at: Some(110), ..Fake::default() }).unwrap();
        let late: Vec<u64> = run.by_second.iter().map(|times| times.len() - times.count_at(0)).collect();
        assert_eq!((&late[..3], run.by_second[1].len()), (&[0, 50, 0][..], 100));
        assert!(run.by_second[1].equivalent(run.by_second[1].max(), 500 * MS));
    }

    #[test]
    fn a_refusal_is_counted_and_not_timed_but_a_first_one_ends_the_run() {
        let later = run(&mut Fake { refuses: Some(5), ..Fake::default() }).unwrap();
        assert_eq!((later.refused, later.by_second[0].len()), (1, 99));
        let first = run(&mut Fake { refuses: Some(0), ..Fake::default() });
        assert!(matches!(first, Err(Failure::Runtime(why)) if why.ends_with("one was refused")));
    }

    #[test]
    fn silence_ends_the_run_with_a_bounded_number_of_orders_out() {
        let mut fake = Fake { is_silent: true, ..Fake::default() };
        assert!(matches!(run(&mut fake), Err(Failure::Runtime(why)) if why.contains("10 seconds behind")));
        assert_eq!(fake.sent, MAX_UNANSWERED);
    }
}
