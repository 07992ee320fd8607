//! The cold threads that serve operators: the control socket, the metrics, systemd and the log.

use std::net::{Shutdown, TcpListener};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use boltline_base::Error;
use boltline_base::record::failed;
use crossbeam_channel::{Receiver, Sender};
use socket2::Socket;

use super::metrics::Endpoint;
use super::protocol::SOCKET;
use super::server::serve;
use super::station::Station;
use super::systemd::Notifier;
use crate::config::Config;
use crate::control::Control;
use crate::log::Notice;
use crate::os::Clock;
use crate::state::socket;

/// How long a stop waits for a log that is not being read.
const LOG_PATIENCE: Duration = Duration::from_secs(2);

/// Starts a named cold thread.
type Spawn<'a> = &'a dyn Fn(&str, Box<dyn FnOnce() + Send>) -> Result<JoinHandle<()>, Error>;

/// They are opened before the journals are replayed, so a client that comes meanwhile waits, and is not told that no
/// engine is running.
pub(crate) struct Listeners {
    path: PathBuf,
    control: Socket,
    metrics: Option<Socket>,
    notifier: Option<Notifier>,
}

impl Listeners {
    /// The caller has the state folder's lock.
    pub fn open(config: &Config) -> Result<Self, Error> {
        let path = config.state_dir.join(SOCKET);
        let bind = |address| {
            let refused = |why| Error::runtime(format_args!("`metrics.listen` {address} cannot be used: {why}"));
            TcpListener::bind(address).map(Socket::from).map_err(refused)
        };
        Ok(Self {
            metrics: config.metrics.map(|metrics| bind(metrics.listen)).transpose()?,
            notifier: if config.notify_systemd { Notifier::from_environment()? } else { None },
            control: socket::listen(&config.state_dir, SOCKET).map_err(|why| failed(&path, "created", why))?,
            path,
        })
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        // One that is left is harmless: nothing answers there, and the next engine replaces it.
        std::fs::remove_file(&self.path).ok();
    }
}

/// Dropping it stops the threads. Do that before the state folder is released.
pub(crate) struct Services {
    station: Arc<Station>,
    listeners: Arc<Listeners>,
    threads: Vec<JoinHandle<()>>,
    /// Nothing is sent on either of these: one end is dropped.
    open: Option<Sender<()>>,
    logging: Receiver<()>,
}

impl Services {
    pub fn start(listeners: Listeners, control: Control, clock: Clock, spawn: Spawn<'_>) -> Result<Self, Error> {
        #[cfg(feature = "log")]
        if let Some(log) = control.config().log {
            crate::log::log_to_stderr(log);
        }
        let metrics = listeners.metrics.as_ref().and_then(|socket| socket.local_addr().ok()?.as_socket());
        let (shared, state_dir) = (control.shared().clone(), control.config().state_dir.display());
        let (version, environment) = (env!("CARGO_PKG_VERSION"), control.config().environment);
        shared
            .log(Notice::info("started", format_args!("Boltline {version} started on {state_dir}, for {environment}")));
        if let Some(address) = metrics {
            shared.log(Notice::info("metrics", format_args!("metrics are at http://{address}/metrics")));
        }
        let ((open, closing), (is_logging, logging)) = (crossbeam_channel::bounded(0), crossbeam_channel::bounded(0));
        let log = move || {
            write_log(&shared);
            drop::<Sender<()>>(is_logging);
        };
        spawn("bl-log", Box::new(log))?;

        let station = Station {
            control,
            clock,
            started_ns: clock.now_ns(),
            metrics,
            snapshot_turn: Mutex::new(()),
            books: Default::default(),
        };
        let (station, listeners) = (Arc::new(station), Arc::new(listeners));
        let mut services = Self { station, listeners, threads: Vec::new(), open: Some(open), logging };
        services.add(spawn, "bl-control", |station, listeners| serve(&listeners.control, station))?;
        if metrics.is_some() {
            services.add(spawn, "bl-metrics", |station, listeners| {
                listeners.metrics.iter().for_each(|listener| serve(listener, &Endpoint(station)));
            })?;
        }
        if services.listeners.notifier.is_some() {
            services.add(spawn, "bl-systemd", move |station, listeners| {
                listeners.notifier.iter().for_each(|notifier| notifier.run(station, &closing));
            })?;
        }
        Ok(services)
    }

    fn add(
        &mut self,
        spawn: Spawn<'_>,
        name: &str,
        work: impl FnOnce(&Station, &Listeners) + Send + 'static,
    ) -> Result<(), Error> {
        let (station, listeners) = (self.station.clone(), self.listeners.clone());
        self.threads.push(spawn(name, Box::new(move || work(&station, &listeners)))?);
        Ok(())
    }
}

impl Drop for Services {
    fn drop(&mut self) {
        self.open = None;
        for listener in std::iter::once(&self.listeners.control).chain(&self.listeners.metrics) {
            listener.shutdown(Shutdown::Read).ok();
        }
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
        let shared = self.station.control.shared();
        shared.log(Notice::info("stopped", "stopped"));
        if shared.notices.sender.send_timeout(None, LOG_PATIENCE).is_ok() {
            self.logging.recv_timeout(LOG_PATIENCE).ok();
        }
    }
}

/// Writes lines until it is sent `None`.
fn write_log(shared: &crate::shared::Shared) {
    while let Ok(Some(notice)) = shared.notices.receiver.recv() {
        notice.write();
        if let lost @ 1.. = shared.notices_lost.swap(0, std::sync::atomic::Ordering::Relaxed) {
            Notice::error("log", format_args!("{lost} lines were dropped, since the log could not keep up")).write();
        }
    }
}
