//! Tells systemd that the engine is ready, alive and stopping, by the datagrams of `sd_notify(3)`.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{env, io};

use boltline_base::Error;
use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::station::Station;
use crate::overview::LinkState;

/// The longest time between two looks.
const LOOK: Duration = Duration::from_millis(200);

pub(super) struct Notifier {
    socket: UnixDatagram,
    address: SocketAddr,
    watchdog: Option<Duration>,
}

impl Notifier {
    /// `None` unless systemd has asked to be told.
    pub fn from_environment() -> Result<Option<Self>, Error> {
        let Some(name) = env::var_os("NOTIFY_SOCKET").filter(|name| !name.is_empty()) else { return Ok(None) };
        let number = |variable| env::var(variable).ok()?.parse::<u64>().ok();
        let is_ours = number("WATCHDOG_PID").is_none_or(|pid| pid == u64::from(std::process::id()));
        let watchdog = number("WATCHDOG_USEC").filter(|&micros| is_ours && micros > 0).map(Duration::from_micros);
        let open = || -> io::Result<Self> {
            let address = match name.as_bytes() {
                [b'@', rest @ ..] => SocketAddr::from_abstract_name(rest)?,
                _ => SocketAddr::from_pathname(&name)?,
            };
            let socket = UnixDatagram::unbound()?;
            socket.set_nonblocking(true)?;
            Ok(Self { socket, address, watchdog })
        };
        open().map(Some).map_err(|why| Error::config(format_args!("NOTIFY_SOCKET cannot be used: {why}")))
    }

    /// Reports until `closing` is dropped.
    pub fn run(&self, station: &Station, closing: &Receiver<()>) {
        let (shared, mut told) = (station.control.shared(), String::new());
        let pause = self.watchdog.map_or(LOOK, |watchdog| (watchdog / 4).clamp(Duration::from_millis(1), LOOK));
        let mut turns = Turns(vec![0; shared.sessions.len()]);
        while closing.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) && !shared.stopping.load(Relaxed) {
            let states: Vec<LinkState> = shared.sessions.iter().map(|session| station.link_state(session)).collect();
            let ready = states.iter().filter(|&&state| state == LinkState::Ready).count();
            // An exchange that is not open yet is no reason for the start to time out.
            let has_started = if states.contains(&LinkState::Connecting) { "" } else { "READY=1\n" };
            let news =
                format!("{has_started}STATUS={ready} of {} sessions ready, {}", states.len(), shared.firm.mode());
            if news != told && self.send(&news) {
                told = news;
            }
            let seen_ns = shared.sessions.iter().map(|session| station.seen_ns(session));
            if self.watchdog.is_some() && turns.have_all_moved(seen_ns.collect()) {
                self.send("WATCHDOG=1");
            }
        }
        self.send("STOPPING=1\nSTATUS=logging out");
    }

    fn send(&self, message: &str) -> bool {
        self.socket.send_to_addr(message.as_bytes(), &self.address).is_ok()
    }
}

/// When each session's thread had last had a turn, as of the watchdog's last meal.
struct Turns(Vec<u64>);

impl Turns {
    fn have_all_moved(&mut self, seen_ns: Vec<u64>) -> bool {
        let have_moved = seen_ns.iter().zip(&self.0).all(|(now, then)| now > then);
        if have_moved {
            self.0 = seen_ns;
        }
        have_moved
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_stalled_session_starves_the_watchdog_until_it_runs_again() {
        let mut turns = Turns(vec![0, 0]);
        let fed = [[1, 1], [2, 1], [3, 1], [3, 2], [3, 2]].map(|seen_ns| turns.have_all_moved(seen_ns.into()));
        assert_eq!(fed, [true, false, false, true, false]);
    }
}
