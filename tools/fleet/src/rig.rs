//! A `nats-server` of one's own on loopback, for the demo, the tests and the measurement. **Internal to Boltline.**

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use boltline_base::Error;
use boltline_base::record::{create_folder, failed};

use crate::broker::{Broker, Stream};
use crate::config::Config;

const PATIENCE: Duration = Duration::from_secs(60);

/// It is killed when dropped.
pub struct Server {
    program: PathBuf,
    folder: PathBuf,
    child: Option<Child>,
    port: Option<u16>,
}

impl Server {
    /// Starts one with JetStream on a free port. It keeps its files in `folder`, and `settings` is its configuration.
    pub fn start(folder: &Path, settings: &str) -> Result<Self, Error> {
        let path = env::var_os("PATH").unwrap_or_default();
        // Debian's is in a folder that only root has on its path.
        let folders = env::split_paths(&path).flat_map(|folder| [folder.clone(), folder.with_file_name("sbin")]);
        let program = folders.map(|folder| folder.join("nats-server")).find(|it| it.is_file()).ok_or_else(|| {
            Error::runtime(
                "nats-server is not on the path. Install it with `apt install nats-server` or \
                 `conda install -c conda-forge nats-server`, or from nats.io",
            )
        })?;
        create_folder(folder)?;
        let file = folder.join("nats.conf");
        fs::write(&file, format!("host: 127.0.0.1\n{settings}\n")).map_err(|why| failed(&file, "written", why))?;
        let mut server = Self { program, folder: folder.to_owned(), child: None, port: None };
        server.restart().map(|()| server)
    }

    /// With SIGKILL.
    pub fn kill(&mut self) {
        if let Some(mut child) = self.child.take() {
            child.kill().and_then(|()| child.wait()).ok();
        }
    }

    /// Starts it again, on the same port and files.
    pub fn restart(&mut self) -> Result<(), Error> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            match self.launch(deadline) {
                // Somebody else was given the port meanwhile.
                Err(why) if why.to_string().contains("already in use") && Instant::now() < deadline => {
                    thread::sleep(Duration::from_millis(200));
                }
                outcome => return outcome,
            }
        }
    }

    fn launch(&mut self, deadline: Instant) -> Result<(), Error> {
        self.kill();
        let log = self.folder.join("log");
        let port = self.port.map_or_else(|| "-1".to_owned(), |port| port.to_string());
        let mut command = Command::new(&self.program);
        command.args(["-c", "nats.conf", "-js", "-sd", ".", "-p", &port]).current_dir(&self.folder);
        command.stdin(Stdio::null()).stderr(File::create(&log).map_err(|why| failed(&log, "written", why))?);
        let child = self.child.insert(command.spawn().map_err(|why| failed(&self.program, "started", why))?);
        loop {
            let has_ended = !matches!(child.try_wait(), Ok(None));
            let said = fs::read_to_string(&log).unwrap_or_default();
            let address = said.split_once("client connections on 127.0.0.1:").filter(|_| said.contains("is ready"));
            if let Some(port) = address.and_then(|(_, rest)| rest.lines().next()?.parse().ok()) {
                self.port = Some(port);
                return Ok(());
            }
            if has_ended || Instant::now() > deadline {
                let last = said.lines().last().unwrap_or("it said nothing");
                return Err(Error::runtime(format_args!("nats-server did not start: {last}")));
            }
            thread::sleep(Duration::from_millis(10));
        }
    }

    /// Such as `127.0.0.1:40123`.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port.unwrap_or(0))
    }

    /// The tables `[streams]` and `[nats]` of a configuration for it.
    pub fn tables(&self) -> String {
        format!("[streams]\nmax_mib = 512\n\n[nats]\nservers = [\"{}\"]\n", self.address())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Every line that has been published, in order.
pub fn events(config: &Config) -> Result<String, Error> {
    String::from_utf8(Broker::connect(config, PATIENCE)?.messages(Stream::Events)?.concat()).map_err(Error::runtime)
}

/// Replaces a record of the state stream with any bytes. Says whether it was stored.
pub fn overwrite(config: &Config, key: &str, bytes: &[u8]) -> Result<bool, Error> {
    let broker = Broker::connect(config, PATIENCE)?;
    let seq = broker.last(Stream::State, key)?.map_or(0, |last| last.seq);
    Ok(broker.append(Stream::State, key, seq, bytes.to_vec())?.is_some())
}
