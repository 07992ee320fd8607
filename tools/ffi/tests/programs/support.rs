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

/// Cargo builds no C library for a test, so the test asks for them.
pub static LIBRARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    if let Some(folder) = env::var_os("BOLTLINE_LIBRARIES") {
        return folder.into();
    }
    let mut cargo = Command::new(env!("CARGO"));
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

pub struct Venue {
    pub simulator: Simulator,
    config: PathBuf,
    _folder: TempDir,
}

impl Venue {
    /// A program under valgrind is slow, so nothing times out soon.
    pub fn new(exchange: Builder, toml: &str) -> Self {
        let (simulator, folder) =
            (exchange.patience(Duration::from_secs(300)).start().unwrap(), TempDir::new().unwrap());
        boltline_market::sample::files()
            .iter()
            .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        let toml = format!(
            "staging_dir = '.'
            instruments = {:?}
            session.heartbeat_ms = 60000
            session.timeout_ms = 60000
            {toml}",
            boltline_market::sample::files().map(|(name, _)| name)
        );
        Self { config: simulator.write_config_with(folder.path(), &toml).unwrap(), simulator, _folder: folder }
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
