use std::net::TcpListener;
use std::process::Command;
use std::{env, fs, io, thread};

use tempfile::TempDir;

use crate::config::tests::edited;
use crate::{Config, Engine, Error, ErrorKind, Router};

const IS_CHILD: &str = "BOLTLINE_TEST_CHILD";
const NOBODY: libc::uid_t = 65_534;

/// A configuration whose gateway is a listener that never answers.
struct Desk {
    folder: TempDir,
    gateway: TcpListener,
}

impl Desk {
    fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), gateway: TcpListener::bind("127.0.0.1:0").unwrap() }
    }

    fn config(&self, top: &str, session: &str) -> Config {
        let (top, gateway) = (format!("staging_dir = \".\"\n{top}"), self.gateway.local_addr().unwrap().to_string());
        edited(self.folder.path(), &[("#TOP", &top), ("#SESSION", session), ("127.0.0.1:19001", &gateway)]).unwrap()
    }

    /// Starts it in both runtimes, and returns what each said.
    fn refusals(&self, config: &Config) -> [String; 2] {
        let errors = [Engine::start(config.clone()).unwrap_err(), inline(config.clone(), || ()).unwrap_err()];
        self.gateway.set_nonblocking(true).unwrap();
        assert_eq!(self.gateway.accept().unwrap_err().kind(), io::ErrorKind::WouldBlock);
        assert!(errors.iter().all(|error| error.kind() == ErrorKind::Config));
        errors.map(|error| error.to_string())
    }

    fn assert_refused(&self, top: &str, session: &str, expected: &str) {
        for text in self.refusals(&self.config(top, session)) {
            assert!(text.contains(expected), "{text}");
        }
    }
}

/// Looks at the thread that started an inline engine. The thread then ends, and its settings with it.
fn inline<T: Send>(config: Config, look: fn() -> T) -> Result<T, Error> {
    thread::scope(|scope| scope.spawn(|| Router::inline(config).map(|_router| look())).join().unwrap())
}

/// The `cpu` key for a CPU that this process is allowed.
fn pinned() -> String {
    // SAFETY: the call takes no argument.
    format!("cpu = {}", unsafe { libc::sched_getcpu() })
}

/// Runs the calling test again in a process of its own. Only there does it return true.
fn is_in_a_child() -> bool {
    if env::var_os(IS_CHILD).is_some() {
        return true;
    }
    let mut command = Command::new(env::current_exe().unwrap());
    let output = command.args(["--exact", thread::current().name().unwrap()]).env(IS_CHILD, "1").output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && said.contains("1 passed"), "{said}");
    false
}

fn give_up_privileges() {
    for resource in [libc::RLIMIT_MEMLOCK, libc::RLIMIT_RTPRIO] {
        // SAFETY: the pointer is to a live value, which the call only reads.
        assert_eq!(unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: 0, rlim_max: 0 }) }, 0);
    }
    // SAFETY: neither call takes a pointer.
    assert!(unsafe { libc::geteuid() != 0 || libc::setuid(NOBODY) == 0 });
}

/// The real-time priority and the policy, from a thread's `stat` file.
fn scheduling(stat: &str) -> (u8, libc::c_int) {
    let mut fields = stat.rsplit_once(") ").unwrap().1.split(' ').skip(37);
    (fields.next().unwrap().parse().unwrap(), fields.next().unwrap().parse().unwrap())
}

fn locked_kib() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    status.split_once("VmLck:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn a_buffer_that_the_kernel_would_cap_stops_the_start() {
    Desk::new().assert_refused("", "send_buffer_bytes = 536870912", "raise sysctl net.core.wmem_max to 536870912");
    Desk::new().assert_refused("", "receive_buffer_bytes = 536870912", "raise sysctl net.core.rmem_max to 536870912");
}

#[test]
fn a_source_address_that_the_host_lacks_stops_the_start() {
    Desk::new().assert_refused(
        "",
        "source_address = \"192.0.2.77\"",
        "eq1: `source_address` 192.0.2.77 cannot be used",
    );
}

#[test]
fn a_real_time_thread_may_spin_only_on_a_cpu_of_its_own() {
    let desk = Desk::new();
    desk.assert_refused("idle = \"spin\"", "realtime_priority = 1", "would starve whichever CPU it ran on");
    let parked = inline(desk.config("", "realtime_priority = 1"), || ()).unwrap_err();
    assert!(parked.to_string().contains("give it a `cpu` of its own"), "{parked}");

    let mut config = desk.config("idle = \"spin\"", &format!("realtime_priority = 1\n{}", pinned()));
    config.sessions.push(config.sessions[0].clone());
    (config.sessions[1].name, config.sessions[1].realtime_priority) = ("eq2".into(), Some(2));
    let [ring, inline] = desk.refusals(&config);
    assert!(ring.contains("would starve session eq2"), "{ring}");
    assert!(inline.contains("give them one `realtime_priority`"), "{inline}");
}

#[test]
fn a_priority_or_a_lock_without_the_privilege_says_how_to_get_it() {
    if is_in_a_child() {
        give_up_privileges();
        Desk::new().assert_refused("", &format!("realtime_priority = 7\n{}", pinned()), "`LimitRTPRIO=7`");
        Desk::new().assert_refused("lock_memory = true", "", "only 0 KiB; lift the limit with `LimitMEMLOCK=infinity`");
    }
}

#[test]
fn where_the_host_allows_it_only_the_session_thread_is_real_time() {
    fn raised_threads() -> Vec<(u8, libc::c_int)> {
        let threads = fs::read_dir("/proc/self/task").unwrap().map(|task| task.unwrap().path().join("stat"));
        let stats =
            threads.filter_map(|path| fs::read_to_string(path).ok()).filter(|stat| !stat.contains("(bl-trial)"));
        stats.map(|stat| scheduling(&stat)).filter(|&(priority, _)| priority > 0).collect()
    }
    if is_in_a_child() {
        let (desk, keys) = (Desk::new(), format!("realtime_priority = 3\n{}", pinned()));
        let expected = [(3, libc::SCHED_FIFO)];
        match inline(desk.config("", &keys), raised_threads) {
            Ok(raised) => assert_eq!(raised, expected),
            Err(refusal) => return assert!(refusal.to_string().contains("`LimitRTPRIO=3`"), "{refusal}"),
        }
        let _engine = Engine::start(desk.config("", &keys)).unwrap();
        assert_eq!(raised_threads(), expected);
    }
}

#[test]
fn where_the_host_allows_it_memory_is_locked_by_a_start_and_not_by_a_trial() {
    if is_in_a_child() {
        let desk = Desk::new();
        let config = desk.config("lock_memory = true", "");
        let trial = crate::os::try_settings(&config);
        assert_eq!(locked_kib(), 0);
        assert_eq!(inline(config, locked_kib).map(|kib| kib > 8192).ok(), trial.ok().map(|()| true));
    }
}
