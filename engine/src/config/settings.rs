//! The small tables and choices: `idle`, `environment`, `[application]`, `[[strategy]]` and `[capacity]`.

use std::fmt;

use boltline_base::Error;
use boltline_base::document::Place;
use serde::Deserialize;

const MAX_STRATEGIES: usize = 62;
const MAX_LEASE_MS: u32 = 3_600_000;
/// Only a lease shows that another process has hung.
const ATTACHED_LEASE_MS: u32 = 1000;
const MAX_PER_DAY: u32 = 60_000_000;
/// The staging room that cancelling one open order may need.
const JOURNAL_BYTES_PER_ORDER: u32 = 512;

/// What a session's thread does when it has no work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Idle {
    /// Busy-polls: the lowest latency, at the price of a whole CPU.
    Spin,
    /// Sleeps until there is work.
    #[default]
    Park,
}

/// Which of the exchange's systems a gateway belongs to: TradSesMode (339).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Environment {
    /// The exchange's development system.
    Development = 1,
    /// The members' test system.
    #[default]
    Simulation = 2,
    /// The live market.
    Production = 3,
    /// The acceptance test system.
    Acceptance = 4,
    /// The live market, run from the disaster recovery site.
    DisasterRecovery = 5,
}

impl Environment {
    pub(crate) fn from_wire(trad_ses_mode: u8) -> Option<Environment> {
        use Environment::*;
        [Development, Simulation, Production, Acceptance, DisasterRecovery]
            .into_iter()
            .find(|&environment| environment as u8 == trad_ses_mode)
    }

    /// Its name in the configuration.
    pub fn as_str(self) -> &'static str {
        match self {
            Environment::Development => "development",
            Environment::Simulation => "simulation",
            Environment::Production => "production",
            Environment::Acceptance => "acceptance",
            Environment::DisasterRecovery => "disaster_recovery",
        }
    }

    /// Whether a day that was begun in the environment of this name can go on here.
    pub(crate) fn shares_a_history_with(self, name: &str) -> bool {
        let is_live = [Environment::Production, Environment::DisasterRecovery].iter().any(|it| it.as_str() == name);
        self.as_str() == name || self.is_live() && is_live
    }

    /// Whether its trades are real.
    pub(crate) fn is_live(self) -> bool {
        matches!(self, Environment::Production | Environment::DisasterRecovery)
    }
}

impl fmt::Display for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// How the software names itself in the Session Logon.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Application {
    pub name: String,
    pub version: String,
    pub vendor: String,
}

impl Default for Application {
    fn default() -> Application {
        Application { name: "Boltline".into(), version: env!("CARGO_PKG_VERSION").into(), vendor: "Boltline".into() }
    }
}

impl Application {
    pub(super) fn resolve(self, at: &Place<'_>) -> Result<Application, Error> {
        let field = |key, text| at.text(key, text, 1..=30, (|byte| matches!(byte, b' '..=b'~'), "printable ASCII"));
        Ok(Application {
            name: field("name", self.name)?,
            version: field("version", self.version)?,
            vendor: field("vendor", self.vendor)?,
        })
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StrategyConfig {
    pub name: String,
    #[serde(default = "whole_throttle")]
    pub throttle_share_percent: u8,
    pub lease_ms: Option<u32>,
    /// It runs in a process of its own.
    #[serde(default)]
    pub attach: bool,
}

fn whole_throttle() -> u8 {
    100
}

pub(super) fn strategies(tables: Vec<StrategyConfig>, top: &Place<'_>) -> Result<Vec<StrategyConfig>, Error> {
    top.count("strategy", tables.len(), 0..=MAX_STRATEGIES)?;
    let mut strategies: Vec<StrategyConfig> = Vec::new();
    for (table, at) in top.each("strategy", tables) {
        let lease_ms = table.lease_ms.or(table.attach.then_some(ATTACHED_LEASE_MS));
        strategies.push(StrategyConfig {
            name: at.name(table.name, strategies.iter().map(|other| &other.name))?,
            throttle_share_percent: at.within("throttle_share_percent", table.throttle_share_percent, 1..=100)?,
            lease_ms: lease_ms.map(|ms| at.within("lease_ms", ms, 1..=MAX_LEASE_MS)).transpose()?,
            attach: table.attach,
        });
    }
    if strategies.is_empty() {
        strategies.push(StrategyConfig {
            name: "main".into(),
            throttle_share_percent: whole_throttle(),
            lease_ms: None,
            attach: false,
        });
    }
    Ok(strategies)
}

/// The sizes of the tables and rings at start-up. Those of the day grow.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Capacity {
    pub open_orders: u32,
    pub orders_per_day: u32,
    pub executions_per_day: u32,
    pub commands: u32,
    pub events: u32,
    pub journal_mib: u32,
    /// How many each strategy can watch.
    pub books: u32,
}

impl Default for Capacity {
    fn default() -> Capacity {
        Capacity {
            open_orders: 16_384,
            orders_per_day: 65_536,
            executions_per_day: 16_384,
            commands: 4096,
            events: 16_384,
            journal_mib: 8,
            books: 4096,
        }
    }
}

impl Capacity {
    /// Room for `open_orders`, and for some exits beyond them.
    pub fn order_slots(&self) -> usize {
        self.open_orders as usize + (self.open_orders as usize / 64).max(8)
    }

    pub(super) fn resolve(self, at: &Place<'_>) -> Result<Capacity, Error> {
        let open_orders = at.within("open_orders", self.open_orders, 1..=1_000_000)?;
        let needed_mib = (open_orders * JOURNAL_BYTES_PER_ORDER).div_ceil(1 << 20);
        Ok(Capacity {
            open_orders,
            orders_per_day: at.within("orders_per_day", self.orders_per_day, 1..=MAX_PER_DAY)?,
            executions_per_day: at.within("executions_per_day", self.executions_per_day, 1..=MAX_PER_DAY)?,
            commands: at.within("commands", self.commands, 16..=1 << 20)?,
            events: at.within("events", self.events, 16..=1 << 20)?,
            journal_mib: at.within("journal_mib", self.journal_mib, 1..=1024)?.max(needed_mib),
            books: at.within("books", self.books, 1..=crate::table::CHANGES as u32)?,
        })
    }
}
