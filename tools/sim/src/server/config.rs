//! Writes the folder that an engine needs to trade with this simulator.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{self, Path, PathBuf};

use boltline_market::sample;
use toml::{Table, Value, toml};

use super::Simulator;
use crate::builder::Master;
use crate::{FeedAddresses, Interface, SessionSpec};

const CA_FILE: &str = "ca.pem";

impl Simulator {
    /// Writes `boltline.toml` into `folder`, with the CA file, password files and masters that it names, and returns
    /// its path. Sessions are named `s1`, `s2` and so on, threads park when idle, and the risk limits are wide.
    /// Files of those names are replaced. With the feed on, each partition of a segment that has a session gets a
    /// `[[feed]]`.
    ///
    /// # Errors
    /// Also if the simulator has [instruments](crate::Builder::instruments) that are in no file.
    /// Then use [`write_config_with`](Self::write_config_with), and give the key `instruments`.
    pub fn write_config(&self, folder: impl AsRef<Path>) -> io::Result<PathBuf> {
        self.write_config_with(folder, "")
    }

    /// As [`write_config`](Self::write_config), with `extra_toml` laid over it key by key. Keys under `[session]` go
    /// to every session, and those under the first `[[session]]` to the first, and so on.
    pub fn write_config_with(&self, folder: impl AsRef<Path>, extra_toml: &str) -> io::Result<PathBuf> {
        let folder = folder.as_ref();
        let extra: Table = extra_toml.parse().map_err(|error| io::Error::new(ErrorKind::InvalidInput, error))?;
        fs::create_dir_all(folder)?;
        let masters = match self.write_masters(folder) {
            Err(_) if extra.contains_key("instruments") => Vec::new(),
            written => written?,
        };
        fs::write(folder.join(CA_FILE), &self.ca_pem)?;
        let sessions = self.builder.sessions.iter().zip(1..);
        let sessions = sessions.map(|(spec, number)| self.write_session(folder, spec, &format!("s{number}")));
        let sessions = sessions.collect::<io::Result<Vec<_>>>()?;
        let mut config = Value::Table(toml! {
            state_dir = "state"
            instruments = masters
            idle = "park"
            session = sessions

            [account]
            type = "client"
            client_code = "C0001"
            algo_id = "SIM1"
            location_id = 4_000_011_000_101_100_i64

            [risk]
            max_order_qty = 10_000_000
            max_order_value = 10_000_000_000_i64
            max_open_value = 1_000_000_000_000_i64
        });
        let has_session = |feed: &&FeedAddresses| self.builder.sessions.iter().any(|spec| spec.segment == feed.segment);
        let feeds: Vec<_> =
            self.feed_addresses().iter().filter(has_session).map(|feed| self.feed_table(feed)).collect();
        if !feeds.is_empty() {
            overlay(&mut config, Value::Table(toml! { feed = feeds }));
        }
        overlay(&mut config, Value::Table(extra));
        let path = folder.join("boltline.toml");
        fs::write(&path, toml::to_string(&config).map_err(io::Error::other)?)?;
        Ok(path)
    }

    fn feed_table(&self, feed: &FeedAddresses) -> Table {
        let [incremental, snapshot] =
            [feed.incremental, feed.snapshot].map(|lines| lines.map(|address| address.to_string()).to_vec());
        let mut table = toml! {
            segment = (feed.segment.as_str())
            partition = (i64::from(feed.partition))
            incremental = incremental
            snapshot = snapshot
        };
        if let Some(interface) = self.builder.feed.interface.filter(|_| feed.all().any(|it| it.ip().is_multicast())) {
            table.insert("interface".into(), interface.to_string().into());
        }
        table
    }

    fn write_masters(&self, folder: &Path) -> io::Result<Vec<String>> {
        match &self.builder.master {
            Master::Files(paths) => {
                let text = |path: PathBuf| {
                    path.into_os_string().into_string().map_err(|path| format!("{path:?} is not UTF-8"))
                };
                return paths.iter().map(|path| text(path::absolute(path)?).map_err(io::Error::other)).collect();
            }
            Master::Given(given) => {
                let sample = sample::instruments();
                if let Some(other) = given.iter().find(|instrument| sample.get(instrument.id()) != Some(instrument)) {
                    let cause = format!("instrument {} is in no master file: give the key `instruments`", other.id());
                    return Err(io::Error::new(ErrorKind::InvalidInput, cause));
                }
            }
            Master::Sample => {}
        }
        sample::files().iter().map(|&(name, text)| fs::write(folder.join(name), text).map(|()| name.into())).collect()
    }

    fn write_session(&self, folder: &Path, spec: &SessionSpec, name: &str) -> io::Result<Table> {
        let (trader_id, trader_password) = spec.traders()[0];
        let password_file = write_password(folder, format!("{name}.password"), &spec.password)?;
        let trader_password_file = write_password(folder, format!("{name}-trader.password"), trader_password)?;
        let gateways = self.connection_gateways().map(|address| address.to_string()).to_vec();
        let mut session = toml! {
            name = name
            segment = (spec.segment.as_str())
            interface = (spec.interface.as_str())
            connection_gateways = gateways
            session_id = (spec.id)
            password_file = password_file
            trader_id = trader_id
            trader_password_file = trader_password_file
            heartbeat_ms = 1000
        };
        if spec.interface == Interface::V2_4 {
            session.insert("tls_ca".into(), CA_FILE.into());
        }
        Ok(session)
    }
}

/// The file is made anew, so that it never has an older one's permissions.
fn write_password(folder: &Path, name: String, password: &str) -> io::Result<String> {
    let path = folder.join(&name);
    fs::remove_file(&path).or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
    OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?.write_all(password.as_bytes())?;
    Ok(name)
}

fn overlay(base: &mut Value, extra: Value) {
    match (base, extra) {
        (Value::Table(base), Value::Table(extra)) => {
            for (key, value) in extra {
                match base.get_mut(&key) {
                    Some(old) => overlay(old, value),
                    None => drop(base.insert(key, value)),
                }
            }
        }
        (Value::Array(tables), extra @ Value::Table(_)) => {
            tables.iter_mut().for_each(|table| overlay(table, extra.clone()))
        }
        (Value::Array(tables), Value::Array(extra)) if tables.first().is_some_and(Value::is_table) => {
            let mut extra = extra.into_iter();
            tables.iter_mut().zip(&mut extra).for_each(|(table, extra)| overlay(table, extra));
            tables.extend(extra);
        }
        (base, extra) => *base = extra,
    }
}
