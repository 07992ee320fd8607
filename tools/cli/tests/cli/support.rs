//! Starts the binary, types at it and reads what it prints.

#[path = "../../../../engine/tests/engine/support/midnight.rs"]
mod midnight;

use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use boltline_sim::{Builder, Simulator};
use serde_json::{Value, json};
use tempfile::TempDir;

pub const SESSION: u32 = 600_100_001;
pub const ASTER: u64 = 990_001;
/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// Waits until something `holds`.
#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// A temporary folder, for a test that must lie within one trading day.
pub fn day_folder() -> TempDir {
    midnight::keep_clear_of_midnight();
    tempfile::tempdir().unwrap()
}

/// Gives every session in a configuration slow heartbeats and long time-outs, so that a busy machine loses none.
pub fn be_patient(config: &Path) {
    let text = fs::read_to_string(config).unwrap().replace("heartbeat_ms = 1000\n", "");
    let keys = "[[session]]\nheartbeat_ms = 20000\ntimeout_ms = 30000\nkill_timeout_ms = 30000\n";
    fs::write(config, text.replace("[[session]]\n", keys)).unwrap();
}

/// A running `boltline`. It is stopped when dropped. A test that fails shows what it wrote to standard error.
pub struct Process {
    child: Child,
    lines: Receiver<String>,
    errors: Option<JoinHandle<String>>,
    /// Every line of standard output that has been read.
    pub seen: Vec<String>,
}

/// How a run ended.
pub struct Ended {
    pub code: Option<i32>,
    pub out: String,
    pub errors: String,
}

/// The variable `BOLTLINE` can name another build than the test's own, such as an optimised one.
pub fn program() -> std::ffi::OsString {
    std::env::var_os("BOLTLINE").unwrap_or(env!("CARGO_BIN_EXE_boltline").into())
}

pub fn command(folder: &Path, args: &[impl AsRef<OsStr>]) -> Command {
    let mut command = Command::new(program());
    command.args(args).current_dir(folder).env("TMPDIR", folder);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs `boltline` in `folder` to its end.
pub fn boltline(folder: &Path, args: &[&str], input: impl AsRef<[u8]>) -> Ended {
    let mut process = Process::start(folder, args);
    // It may have ended without reading.
    process.child.stdin.as_mut().unwrap().write_all(input.as_ref()).ok();
    process.finish()
}

impl Process {
    pub fn start(folder: &Path, args: &[&str]) -> Self {
        let mut child = command(folder, args).spawn().unwrap();
        let (stdout, mut stderr) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap())));
        let errors = thread::spawn(move || {
            let mut text = String::new();
            stderr.read_to_string(&mut text).unwrap();
            text
        });
        Self { child, lines, errors: Some(errors), seen: Vec::new() }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn send(&mut self, line: impl std::fmt::Display) {
        self.child.stdin.as_mut().unwrap().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    /// For another thread to write to.
    pub fn take_input(&mut self) -> ChildStdin {
        self.child.stdin.take().unwrap()
    }

    /// `None` at the end of its output.
    pub fn next_line(&mut self) -> Option<String> {
        match self.lines.recv_timeout(PATIENCE) {
            Ok(line) => Some(line).inspect(|line| self.seen.push(line.clone())),
            Err(RecvTimeoutError::Disconnected) => None,
            Err(RecvTimeoutError::Timeout) => panic!("nothing more came after {:#?}", self.seen),
        }
    }

    /// Passes over lines until one is wanted.
    pub fn line_where(&mut self, is_wanted: impl Fn(&str) -> bool) -> String {
        let found = std::iter::from_fn(|| self.next_line()).find(|line| is_wanted(line));
        found.unwrap_or_else(|| panic!("it ended first, after {:#?}", self.seen))
    }

    /// Passes over events until one has all of these keys and values. An `error` is never passed over.
    pub fn expect(&mut self, wanted: Value) -> Value {
        let is_it = |event: Value| has(&event, &wanted) || event["event"] == "error";
        let event: Value = self.line_where(|line| is_it(line.parse().unwrap())).parse().unwrap();
        assert!(has(&event, &wanted), "{event} came before {wanted}");
        event
    }

    /// Sends a command, and waits for such an event.
    pub fn ask(&mut self, command: Value, wanted: Value) -> Value {
        self.send(command);
        self.expect(wanted)
    }

    pub fn status(&mut self) -> Value {
        self.ask(json!({"cmd": "status"}), json!({"event": "status"}))
    }

    pub fn signal(&self, signal: i32) {
        // SAFETY: `kill` takes no pointer, and the child has not been waited for, so the id is still its own.
        assert_eq!(unsafe { libc::kill(self.id().cast_signed(), signal) }, 0);
    }

    /// Ends its input, and waits for it.
    pub fn finish(mut self) -> Ended {
        self.child.stdin = None;
        self.wait()
    }

    pub fn wait(&mut self) -> Ended {
        while self.next_line().is_some() {}
        let code = self.child.wait().unwrap().code();
        Ended { code, out: self.seen.join("\n"), errors: self.take_errors() }
    }

    fn take_errors(&mut self) -> String {
        let errors = self.errors.take().and_then(|thread| thread.join().ok()).unwrap_or_default();
        // The harness keeps this, and shows it only with a failure.
        eprint!("{errors}");
        errors
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            // This lets it remove its staging rings. Its output ends when it does.
            self.signal(libc::SIGTERM);
            while self.lines.recv_timeout(PATIENCE).is_ok() {}
            self.child.kill().ok();
            self.child.wait().ok();
        }
        self.take_errors();
    }
}

impl Ended {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.code, Some(0), "{}\n{}", self.out, self.errors);
        self
    }

    #[track_caller]
    pub fn failed(self, code: i32, cause: &str) -> Self {
        assert!(self.code == Some(code) && self.errors.contains(cause), "{:?}: {}", self.code, self.errors);
        self
    }

    /// The JSON lines that have all of these keys and values.
    pub fn events(&self, wanted: Value) -> Vec<Value> {
        self.out.lines().map(|line| line.parse().unwrap()).filter(|event| has(event, &wanted)).collect()
    }

    /// Whether a line has these words, however they are spaced.
    pub fn has_row(&self, words: &str) -> bool {
        self.out.lines().any(|line| line.split_whitespace().collect::<Vec<_>>().join(" ").contains(words))
    }
}

pub fn has(event: &Value, wanted: &Value) -> bool {
    wanted.as_object().unwrap().iter().all(|(key, value)| event.get(key) == Some(value))
}

/// `base`, with the keys of `more` added or changed. A null removes a key.
pub fn with(mut base: Value, more: Value) -> Value {
    let keys = base.as_object_mut().unwrap();
    keys.extend(more.as_object().unwrap().clone());
    keys.retain(|_, value| !value.is_null());
    base
}

/// A day order to buy 10 ASTER at 990.
pub fn buy(id: u64) -> Value {
    json!({"cmd": "new", "id": id, "instrument": ASTER, "side": "buy", "qty": 10, "price": 990})
}

/// A simulator, and a folder with a `boltline.toml` for it.
pub struct Desk {
    pub simulator: Simulator,
    folder: TempDir,
}

impl Desk {
    pub fn new() -> Self {
        Self::with(Simulator::builder(), "")
    }

    pub fn with(builder: Builder, settings: &str) -> Self {
        let desk = Self { folder: day_folder(), simulator: builder.start().unwrap() };
        desk.configure(settings);
        desk
    }

    pub fn configure(&self, settings: &str) {
        be_patient(&self.simulator.write_config_with(self.folder(), settings).unwrap());
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn act(&self, words: &str) {
        self.simulator.act(words.parse().unwrap()).unwrap();
    }

    /// Starts `run`, and waits until a session is ready.
    pub fn run(&self, options: &[&str]) -> Process {
        let mut process = Process::start(self.folder(), &[&["run", "boltline.toml"], options].concat());
        process.expect(json!({"event": "ready"}));
        process
    }

    /// Runs a subcommand on the configuration, to its end.
    pub fn tool(&self, subcommand: &str, options: &[&str], input: impl AsRef<[u8]>) -> Ended {
        boltline(self.folder(), &[&[subcommand, "boltline.toml"], options].concat(), input)
    }
}

impl Drop for Desk {
    fn drop(&mut self) {
        if !thread::panicking() {
            assert_eq!(self.simulator.inspect(|exchange| exchange.violations().to_vec()), []);
        }
    }
}
