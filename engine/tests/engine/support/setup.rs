//! What a desk starts with.

use std::fs;
use std::path::Path;

use boltline_sim::{Builder, SessionSpec, Simulator};
use toml::{Table, Value, toml};

use super::midnight::keep_clear_of_midnight;
use super::{
    ComplexKind, Desk, Gateway, INDEX_FUTURE, INDEX_FUTURE_FAR, Instrument, InstrumentId, Leg, Price, Segment, Side,
    files, instruments, qty,
};

/// Buys the far index future and sells the near one. See [`Setup::with_spread`].
pub const SPREAD: InstrumentId = InstrumentId::new(7_700_001).in_segment(Segment::EquityDerivatives);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runtime {
    Rings,
    Inline,
}

impl Runtime {
    pub const BOTH: [Self; 2] = [Self::Rings, Self::Inline];
}

/// Left alone, it gives the ring runtime and one encrypted LF equity session.
#[must_use]
pub struct Setup {
    runtime: Runtime,
    exchange: Builder,
    toml: String,
}

impl Setup {
    pub fn new() -> Self {
        Self { runtime: Runtime::Rings, exchange: Simulator::builder(), toml: String::new() }
    }

    pub fn runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// Adds a session. They are named `s1`, `s2` and so on.
    pub fn session(self, session: SessionSpec) -> Self {
        self.exchange(|exchange| exchange.session(session))
    }

    pub fn exchange(self, set: impl FnOnce(Builder) -> Builder) -> Self {
        Self { exchange: set(self.exchange), ..self }
    }

    /// Lays keys over the configuration, as [`Simulator::write_config_with`] does.
    pub fn toml(self, more: &str) -> Self {
        Self { toml: format!("{}\n{more}", self.toml), ..self }
    }

    /// Lists [`SPREAD`] at the simulator and in the configuration.
    pub fn with_spread(self) -> Self {
        let legs = [Leg::new(INDEX_FUTURE_FAR, Side::Buy, 1), Leg::new(INDEX_FUTURE, Side::Sell, 1)];
        let spread =
            Instrument::new(SPREAD.get(), "GROVESPREAD", Segment::EquityDerivatives, 5, 501, Price::paise(5), qty(20));
        let mut listed = instruments();
        listed.push(spread.unwrap().with_legs(ComplexKind::FuturesSpread, legs)).unwrap();
        let mut setup = self.exchange(|exchange| exchange.instruments(listed));
        setup.toml =
            format!("instruments = {:?}\n{}", files().iter().map(|file| file.0).collect::<Vec<_>>(), setup.toml);
        setup.toml(
            r#"[[complex]]
            id = 7700001
            symbol = "GROVESPREAD"
            segment = "equity_derivatives"
            partition = 5
            product = 501
            kind = "futures_spread"
            tick = "0.05"
            lot = 20
            legs = [
                { instrument = 9900002, side = "buy", ratio = 1 },
                { instrument = 9900001, side = "sell", ratio = 1 },
            ]"#,
        )
    }

    /// The simulator and the folder, with no engine yet.
    pub fn prepare(self) -> Desk {
        keep_clear_of_midnight();
        let (folder, simulator) = (tempfile::tempdir().unwrap(), self.exchange.start().unwrap());
        files().iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        adjust_config(&simulator.write_config_with(folder.path(), &self.toml).unwrap(), |config| {
            add_missing(config, "staging_dir", ".".into());
            let small = toml! {
                open_orders = 256
                orders_per_day = 4096
                executions_per_day = 4096
                commands = 1024
                events = 4096
                journal_mib = 1
            };
            let capacity = add_missing(config, "capacity", Table::new().into()).as_table_mut().unwrap();
            small.into_iter().for_each(|(key, size)| _ = add_missing(capacity, &key, size));
            // A busy machine must not look like a dead peer.
            for session in sessions(config) {
                add_missing(session, "timeout_ms", 20_000.into());
                add_missing(session, "kill_timeout_ms", 20_000.into());
                if !self.toml.contains("heartbeat_ms") {
                    session.insert("heartbeat_ms".into(), 20_000.into());
                }
            }
        });
        Desk::new(simulator, folder, self.runtime)
    }

    /// A desk whose sessions are all ready.
    pub fn start(self) -> Desk {
        let mut desk = self.prepare();
        desk.start();
        desk
    }

    /// A ready desk whose one session speaks 2.3 to a scripted gateway.
    pub fn scripted(self) -> Desk<Gateway> {
        let mut desk = self.prepare().with_venue(Gateway::start());
        adjust_config(&desk.config_path(), |config| {
            let session = sessions(config).next().unwrap();
            session.remove("tls_ca");
            // No trade notification confirms a scripted fill.
            add_missing(session, "alarm_after_ms", 600_000.into());
            session.insert("interface".into(), "2.3".into());
            session.insert("connection_gateways".into(), vec![desk.venue.address.to_string()].into());
        });
        desk.start();
        desk
    }
}

fn adjust_config(path: &Path, adjust: impl FnOnce(&mut Table)) {
    let mut config: Table = fs::read_to_string(path).unwrap().parse().unwrap();
    adjust(&mut config);
    fs::write(path, config.to_string()).unwrap();
}

fn add_missing<'a>(table: &'a mut Table, key: &str, value: Value) -> &'a mut Value {
    table.entry(key).or_insert(value)
}

fn sessions(config: &mut Table) -> impl Iterator<Item = &mut Table> {
    config["session"].as_array_mut().unwrap().iter_mut().filter_map(Value::as_table_mut)
}
