//! Building the programs, and the exchange that they trade with.

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;
use std::{env, fs};

use boltline_sim::{Builder, Simulator};
use tempfile::TempDir;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const RUNTIMES: [&str; 3] = ["rings", "inline", "attach"];
/// So that a slow program does not find the feed silent.
pub const PATIENT_FEED: &str = "feed.silence_ms = 600000";

/// Cargo builds no C library for a test, so the test asks for them.
pub static LIBRARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    if let Some(folder) = env::var_os("BOLTLINE_LIBRARIES") {
        return folder.into();
    }
    let mut cargo = Command::new(env!("CARGO"));
    // A dependency's build script watches what Cargo has set for this test, and would have everything built again.
    let is_for_this_test = |name: &str| ["CARGO_MANIFEST_", "CARGO_PKG_"].iter().any(|start| name.starts_with(start));
    for (name, _) in env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_for_this_test)) {
        cargo.env_remove(name);
    }
    let output = succeed(cargo.args(["build", "--offline", "--message-format=json"]).current_dir(ROOT));
    let messages = output.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let mut files = messages.filter_map(|message| message["filenames"][0].as_str().map(PathBuf::from));
    files
        .find(|file| file.file_stem().unwrap() == "libboltline" && file.extension().unwrap() == "a")
        .unwrap()
        .with_file_name("")
});

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Compiles strictly. Another process may be running the last build, so the new one is moved into its place.
pub fn compile(compiler: &str, name: &str, arguments: &[&str]) -> PathBuf {
    let folder = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (fresh, program) = (folder.path().join(name), Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
    let strict = ["-g", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", "-Iinclude"];
    succeed(Command::new(compiler).args(strict).args(arguments).arg("-o").arg(&fresh).current_dir(ROOT));
    fs::rename(fresh, &program).unwrap();
    program
}

pub static SCENARIOS: LazyLock<PathBuf> = LazyLock::new(|| {
    let sources = ["tests/c/desk.c", "tests/c/engine.c", "tests/c/market.c", "tests/c/mistakes.c", "tests/c/trading.c"];
    compile("cc", "scenarios", &[&sources[..], &["-std=c99", "-L", LIBRARIES.to_str().unwrap(), "-lboltline"]].concat())
});

pub struct Venue {
    /// The process that a strategy attaches to, in that runtime.
    pub engine: Option<Program>,
    pub simulator: Simulator,
    config: PathBuf,
    _folder: TempDir,
}

impl Venue {
    /// A program under valgrind is slow, so nothing times out soon.
    pub fn new(runtime: &str, exchange: Builder, toml: &str) -> Self {
        let strategy = if runtime == "attach" { "attach = true, lease_ms = 60000" } else { "attach = false" };
        let (simulator, folder) =
            (exchange.patience(Duration::from_secs(300)).start().unwrap(), TempDir::new().unwrap());
        boltline_market::sample::files()
            .iter()
            .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        let toml = format!(
            "staging_dir = '.'
            instruments = {:?}
            strategy = [{{ name = 'main', {strategy} }}]
            session.heartbeat_ms = 60000
            session.timeout_ms = 60000
            {toml}",
            boltline_market::sample::files().map(|(name, _)| name)
        );
        let config = simulator.write_config_with(folder.path(), &toml).unwrap();
        let mut venue = Self { engine: None, simulator, config, _folder: folder };
        venue.engine = (runtime == "attach").then(|| venue.start(&SCENARIOS, &["serve"]));
        venue.engine.iter_mut().for_each(|engine| assert_eq!(engine.line().unwrap(), "serving"));
        venue
    }

    /// Stops the engine's process if there is one, and checks that nothing was done against the manual.
    pub fn close(&mut self) {
        if let Some(mut engine) = self.engine.take() {
            engine.go_on();
            assert_eq!(engine.exit_code(), Some(0));
        }
        self.simulator.inspect(|exchange| assert_eq!(exchange.violations(), []));
    }

    pub fn act(&self, action: &str) {
        self.simulator.act(action.parse().unwrap()).unwrap();
    }

    /// The program's first argument is the configuration.
    pub fn start(&self, program: &Path, arguments: &[&str]) -> Program {
        let mut command = Command::new("env");
        command.args(env::var("BOLTLINE_RUNNER").unwrap_or_default().split_whitespace());
        command.arg(program).arg(&self.config).args(arguments).env("LD_LIBRARY_PATH", &*LIBRARIES);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Program { lines: BufReader::new(child.stdout.take().unwrap()).lines(), child }
    }
}

/// A running program. It is killed if the test fails first.
pub struct Program {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Program {
    pub fn line(&mut self) -> Option<String> {
        let line = self.lines.next()?.unwrap();
        println!("{line}");
        Some(line)
    }

    pub fn go_on(&mut self) {
        self.child.stdin.as_mut().unwrap().write_all(b"\n").unwrap();
    }

    pub fn interrupt(&self) {
        succeed(Command::new("sh").arg("-c").arg(format!("kill -INT {}", self.child.id())));
    }

    pub fn exit_code(mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
