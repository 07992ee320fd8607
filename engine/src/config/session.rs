//! `[[session]]`: one ETI session, its gateways and its traders.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use boltline_base::Error;
use boltline_base::document::Place;
use boltline_market::Segment;
use boltline_wire::Interface;
use serde::Deserialize;

use super::Surroundings;
use super::credential::{Credential, Keys};
use super::socket::SocketSettings;
use super::tls::{self, Tls};

const MAX_SESSIONS: usize = 64;
const MAX_TRADERS: usize = 16;
const MAX_WAIT_MS: u32 = 600_000;
/// The size of the kernel's `cpu_set_t`.
const MAX_CPUS: usize = 1024;

/// A stream that a session can subscribe to, beyond its own trades and service availability.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Broadcast {
    /// The trades of the whole business unit. Only the configuration can ask for them.
    Trades,
    /// Changes made to trades after the event.
    TradeEnhancement,
    /// The exchange's announcements.
    News,
    /// The order events of the business unit's other sessions.
    Listener,
}

#[derive(Clone, Debug)]
pub(crate) struct SessionConfig {
    pub name: String,
    pub segment: Segment,
    pub interface: Interface,
    /// Present exactly when the interface is 2.4.
    pub tls: Option<Tls>,
    /// `host:port` of the primary, then of the secondary if there is one.
    pub connection_gateways: Vec<String>,
    pub session: Credential,
    /// Never empty.
    pub traders: Vec<Credential>,
    pub heartbeat_ms: u32,
    pub cpu: Option<usize>,
    /// Under SCHED_FIFO.
    pub realtime_priority: Option<u8>,
    pub socket: SocketSettings,
    pub cancel_reserve_percent: u8,
    /// For each step of connecting and logging on.
    pub timeout_ms: u32,
    /// How long an order may stay unknown, or a fill unconfirmed, before an alarm.
    pub alarm_after_ms: u32,
    pub kill_timeout_ms: u32,
    pub broadcasts: Vec<Broadcast>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SessionTable {
    name: String,
    segment: Segment,
    interface: Option<String>,
    tls_ca: Option<PathBuf>,
    tls_server_name: Option<String>,
    tls_pin_sha256: Option<String>,
    connection_gateways: Vec<String>,
    session_id: u32,
    password_env: Option<String>,
    password_file: Option<PathBuf>,
    new_password_env: Option<String>,
    new_password_file: Option<PathBuf>,
    trader_id: u32,
    trader_password_env: Option<String>,
    trader_password_file: Option<PathBuf>,
    trader_new_password_env: Option<String>,
    trader_new_password_file: Option<PathBuf>,
    #[serde(default)]
    trader: Vec<TraderTable>,
    heartbeat_ms: Option<u32>,
    cpu: Option<usize>,
    realtime_priority: Option<u8>,
    busy_poll_us: Option<u32>,
    io_uring: Option<bool>,
    send_buffer_bytes: Option<u32>,
    receive_buffer_bytes: Option<u32>,
    source_address: Option<Ipv4Addr>,
    cancel_reserve_percent: Option<u8>,
    timeout_ms: Option<u32>,
    alarm_after_ms: Option<u32>,
    kill_timeout_ms: Option<u32>,
    #[serde(default)]
    broadcasts: Vec<Broadcast>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TraderTable {
    id: u32,
    password_env: Option<String>,
    password_file: Option<PathBuf>,
    new_password_env: Option<String>,
    new_password_file: Option<PathBuf>,
}

pub(super) fn resolve(
    tables: Vec<SessionTable>,
    top: &Place<'_>,
    around: &Surroundings<'_>,
    warnings: &mut Vec<String>,
) -> Result<Vec<SessionConfig>, Error> {
    top.count("session", tables.len(), 1..=MAX_SESSIONS)?;
    let mut sessions: Vec<SessionConfig> = Vec::new();
    for (table, at) in top.each("session", tables) {
        let session = table.resolve(&sessions, &at, around)?;
        if let Some(other) = sessions.iter().find(|other| other.session.id == session.session.id) {
            return Err(at.error("session_id", format_args!("session {} has the same id", other.name)));
        }
        if let Some(other) = sessions.iter().find(|other| other.cpu.is_some() && other.cpu == session.cpu) {
            warnings
                .push(at.error("cpu", format_args!("session {} is pinned to the same CPU", other.name)).to_string());
        }
        sessions.push(session);
    }
    Ok(sessions)
}

impl SessionTable {
    fn resolve(
        mut self,
        earlier: &[SessionConfig],
        at: &Place<'_>,
        around: &Surroundings<'_>,
    ) -> Result<SessionConfig, Error> {
        let interface = self.interface.as_deref().map_or(Ok(Interface::default()), str::parse);
        let interface = interface.map_err(|_| at.error("interface", "must be \"2.3\" or \"2.4\""))?;
        let traders = self.take_traders(at, around)?;
        let tls = tls::Keys { ca: self.tls_ca, server_name: self.tls_server_name, pin: self.tls_pin_sha256 };
        let passwords = Keys {
            prefix: "",
            password: (self.password_env, self.password_file),
            new: (self.new_password_env, self.new_password_file),
        };
        let mut broadcasts = self.broadcasts;
        broadcasts.sort_by_key(|&broadcast| broadcast as u8);
        broadcasts.dedup();
        let reserve = self.cancel_reserve_percent.unwrap_or(10);
        let socket = SocketSettings {
            busy_poll_us: self.busy_poll_us,
            io_uring: self.io_uring,
            send_buffer_bytes: self.send_buffer_bytes,
            receive_buffer_bytes: self.receive_buffer_bytes,
            source_address: self.source_address,
        };
        Ok(SessionConfig {
            name: at.name(self.name, earlier.iter().map(|other| &other.name))?,
            segment: self.segment,
            interface,
            tls: tls.resolve(interface, at, around.base_dir)?,
            connection_gateways: gateways(self.connection_gateways, at)?,
            session: passwords.resolve("session_id", self.session_id, at, around)?,
            traders,
            heartbeat_ms: at.within("heartbeat_ms", self.heartbeat_ms.unwrap_or(1000), 100..=60_000)?,
            cpu: self.cpu.map(|cpu| at.within("cpu", cpu, 0..=MAX_CPUS - 1)).transpose()?,
            realtime_priority: self.realtime_priority.map(|n| at.within("realtime_priority", n, 1..=99)).transpose()?,
            socket: socket.resolve(at)?,
            cancel_reserve_percent: at.within("cancel_reserve_percent", reserve, 0..=90)?,
            // The gateway keeps an assigned slot for 120 s (manual 5.2.1), and two addresses may have to be tried.
            timeout_ms: at.within("timeout_ms", self.timeout_ms.unwrap_or(2000), 10..=60_000)?,
            alarm_after_ms: at.within("alarm_after_ms", self.alarm_after_ms.unwrap_or(5000), 10..=MAX_WAIT_MS)?,
            kill_timeout_ms: at.within("kill_timeout_ms", self.kill_timeout_ms.unwrap_or(5000), 10..=MAX_WAIT_MS)?,
            broadcasts,
        })
    }

    fn take_traders(&mut self, at: &Place<'_>, around: &Surroundings<'_>) -> Result<Vec<Credential>, Error> {
        at.count("trader", self.trader.len(), 0..=MAX_TRADERS - 1)?;
        let first = Keys {
            prefix: "trader_",
            password: (self.trader_password_env.take(), self.trader_password_file.take()),
            new: (self.trader_new_password_env.take(), self.trader_new_password_file.take()),
        };
        let mut traders = vec![first.resolve("trader_id", self.trader_id, at, around)?];
        for (table, at) in at.each("trader", std::mem::take(&mut self.trader)) {
            if traders.iter().any(|other| other.id == table.id) {
                return Err(at.error("id", "this trader is already on the session, and can log on only once"));
            }
            let keys = Keys {
                prefix: "",
                password: (table.password_env, table.password_file),
                new: (table.new_password_env, table.new_password_file),
            };
            traders.push(keys.resolve("id", table.id, &at, around)?);
        }
        Ok(traders)
    }
}

fn gateways(addresses: Vec<String>, at: &Place<'_>) -> Result<Vec<String>, Error> {
    at.count("connection_gateways", addresses.len(), 1..=2)?;
    match addresses.iter().find(|address| tls::host_of(address).is_none()) {
        Some(bad) => Err(at.error("connection_gateways", format_args!("\"{bad}\" is not of the form host:port"))),
        None => Ok(addresses),
    }
}
