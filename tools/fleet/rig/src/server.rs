//! Starts the server, kills it and starts it again.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use boltline_base::Error;
use boltline_base::record::{create_folder, failed};
use socket2::{Domain, Socket, Type};

pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// It is killed when dropped.
pub struct Server {
    program: PathBuf,
    folder: PathBuf,
    child: Option<Child>,
    port: u16,
    _reservation: Socket,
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
        let (_reservation, port) =
            reserve_port().map_err(|why| Error::runtime(format_args!("no port is free: {why}")))?;
        let mut server = Self { program, folder: folder.to_owned(), child: None, port, _reservation };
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
        self.kill();
        let (log, port, deadline) = (self.folder.join("log"), self.port.to_string(), Instant::now() + PATIENCE);
        let mut command = Command::new(&self.program);
        command.args(["-c", "nats.conf", "-js", "-sd", ".", "-p", &port]).current_dir(&self.folder);
        command.stdin(Stdio::null()).stderr(File::create(&log).map_err(|why| failed(&log, "written", why))?);
        let child = self.child.insert(command.spawn().map_err(|why| failed(&self.program, "started", why))?);
        loop {
            let has_ended = !matches!(child.try_wait(), Ok(None));
            let said = fs::read_to_string(&log).unwrap_or_default();
            if said.contains("is ready") {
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
        format!("127.0.0.1:{}", self.port)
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

/// A socket that is bound and does not listen. The server can listen on its port, and the kernel gives that port to
/// nobody else, even while the server is down.
fn reserve_port() -> io::Result<(Socket, u16)> {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into())?;
    let address = socket.local_addr()?.as_socket().ok_or(io::ErrorKind::AddrNotAvailable)?;
    Ok((socket, address.port()))
}
