//! Strategy `b` in a process of its own. It is this same executable, which obeys lines and prints its events.

use std::io::{BufRead, BufReader, Write};
use std::process::{self, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{env, fs, thread};

use crate::support::*;

const CONFIG: &str = "BOLTLINE_TEST_ATTACH_TO";
/// The test that calls [`become_one_if_asked`].
const HOST: &str = "attached::failures::a_strategy_that_is_killed_loses_only_its_own_orders_and_no_event";

pub struct Child {
    process: process::Child,
    lines: Receiver<Value>,
    /// What it has printed so far.
    pub events: Vec<Value>,
}

impl Child {
    /// Returns once it has heard that the session is ready.
    pub fn attach(desk: &Desk) -> Self {
        let mut command = process::Command::new(env::current_exe().unwrap());
        command.args([HOST, "--exact", "--nocapture"]).env(CONFIG, desk.config_path());
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (output, (sender, lines)) = (BufReader::new(process.stdout.take().unwrap()), mpsc::channel());
        // The test harness prints lines of its own.
        let mut values = output.lines().map_while(Result::ok).filter_map(|line| serde_json::from_str(&line).ok());
        thread::spawn(move || values.try_for_each(|value| sender.send(value)));
        let mut child = Self { process, lines, events: Vec::new() };
        child.sees("event", "ready");
        child
    }

    pub fn say(&mut self, line: &str) {
        writeln!(self.process.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    /// Reads up to the next line that has this value under this key.
    #[track_caller]
    pub fn sees(&mut self, key: &str, value: &str) -> Value {
        loop {
            let line = self.lines.recv_timeout(Duration::from_secs(60));
            let line = line.unwrap_or_else(|why| panic!("no {key} {value} ({why}) after {:#?}", self.events));
            self.events.extend(line.get("event").map(|_| line.clone()));
            if line[key] == value {
                return line;
            }
        }
    }

    /// Has it place an order, as `buy ID PRICE` or `keep ID PRICE` for a persistent one, and gives the OrderID.
    #[track_caller]
    pub fn rests(&mut self, line: &str) -> String {
        self.say(line);
        self.sees("event", "accepted")["order_id"].as_str().unwrap().into()
    }

    pub fn signal(&self, signal: libc::c_int) {
        // SAFETY: The call takes no pointer, and the id is still the child's, which has not been waited for.
        assert_eq!(unsafe { libc::kill(self.process.id().cast_signed(), signal) }, 0);
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

pub fn become_one_if_asked() {
    let Some(config) = env::var_os(CONFIG) else { return };
    let mut router = Router::attach(config, "b").unwrap();
    let ((sender, lines), waker) = (mpsc::channel(), router.waker());
    thread::spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).for_each(|line| sender.send(line).map_or((), |()| waker.wake()));
        process::exit(0);
    });
    let mut hangs_at = String::new();
    println!();
    while !router.is_closed() {
        for line in lines.try_iter() {
            let words: Vec<&str> = line.split(' ').collect();
            let order = || buy(words[1].parse().unwrap(), 10, words[2].parse().unwrap());
            match words[0] {
                "buy" => router.place(order()).unwrap(),
                "keep" => router.place(order().persistent()).unwrap(),
                "scribble" => scribble(words[1].parse().unwrap(), words[2].parse().unwrap()),
                _ => hangs_at = words[1].into(),
            }
            println!("{}", json!({"did": words[0]}));
        }
        let Some(event) = router.wait(Duration::from_secs(60)).as_ref().map(json_of) else { continue };
        if event["event"] == hangs_at {
            println!("{}", json!({"hung": hangs_at}));
            thread::sleep(Duration::MAX);
        }
        println!("{event}");
    }
    println!("{}", json!({"router": "closed"}));
    process::exit(0);
}

/// Writes seeded rubbish over this process's shared memory from word `first` on, as a wild pointer would.
fn scribble(first: usize, mut seed: u64) {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let range = maps.lines().find(|line| line.contains("boltline-rings")).unwrap().split(' ').next().unwrap();
    let [start, end] = [0, 1].map(|n| usize::from_str_radix(range.split('-').nth(n).unwrap(), 16).unwrap());
    for address in (start..end).step_by(8).skip(first) {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        // SAFETY: The router keeps this memory mapped, and only ever reaches it as atomic words.
        let word = unsafe { std::sync::atomic::AtomicU64::from_ptr(std::ptr::with_exposed_provenance_mut(address)) };
        word.store(seed, std::sync::atomic::Ordering::Relaxed);
    }
}
