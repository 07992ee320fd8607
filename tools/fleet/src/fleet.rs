//! The operator's side.

use std::time::Duration;

use boltline_base::Error;

use crate::broker::{Broker, Stream, retry};
use crate::config::Config;
use crate::records::{self, HOSTS, LEDGER, PLAN, Record, SWITCH, serial_after};
use crate::shares::{Ledger, Plan};
use crate::status::{self, Status};
use crate::switch::Switch;

const PATIENCE: Duration = Duration::from_secs(10);

/// A connection to a fleet's servers. A call fails if they are silent for 10 seconds; connect again after that.
///
/// A command is one write. It returns once the server has stored it, and the agents carry it out whether or not this
/// process lives on. [`status`](Self::status) shows which of them have.
pub struct Fleet {
    broker: Broker,
    quiet_after: Duration,
}

impl Fleet {
    /// Connects, and creates the fleet's state stream if it is not there.
    pub fn connect(config: &Config) -> Result<Self, Error> {
        let broker = Broker::connect(config, PATIENCE)?;
        broker.provide(Stream::State)?;
        Ok(Self { broker, quiet_after: config.quiet_after })
    }

    /// Every host that has reported, has a part in the plan or holds a share.
    pub fn status(&self) -> Result<Status, Error> {
        status::read(&self.broker, self.quiet_after)
    }

    /// Halts every engine, now or when its agent returns. Only the first 400 characters of `reason` are kept.
    pub fn kill(&self, reason: &str) -> Result<Switch, Error> {
        retry(|| {
            // Nothing that is stored may stand in the way of a kill.
            let stored = self.broker.last(Stream::State, SWITCH)?;
            let last = stored.as_ref().and_then(|it| records::decode::<Switch>(SWITCH, &it.value).ok());
            let seq = stored.map_or(0, |it| it.seq);
            self.command(SWITCH, seq, Switch::kill(last.as_ref(), reason))
        })
    }

    /// Lifts the fleet's kill. An engine that was halted on its own host, or by a limit, stays so.
    pub fn resume(&self, reason: &str) -> Result<Switch, Error> {
        let (last, seq) = self.broker.get::<Switch>(SWITCH)?;
        let raced = || Error::runtime("another kill or resume came first, and stands: look at the status");
        self.command(SWITCH, seq, Switch::resume(last.as_ref(), reason))?.ok_or_else(raced)
    }

    /// Has `edit` change the plan, and stores it. If another operator's change comes first, `edit` is given that one.
    ///
    /// If no host has a weight, each that has reported gets 1. A host cannot be added before it has reported, so that a
    /// slip in its name leaves nobody without a share.
    pub fn change_limits(&self, mut edit: impl FnMut(&mut Plan)) -> Result<Plan, Error> {
        let known = status::reporting_hosts(&self.broker)?;
        retry(|| {
            let (last, seq) = self.broker.get::<Plan>(PLAN)?;
            let last = last.unwrap_or_default();
            let mut plan = last.clone();
            edit(&mut plan);
            plan.serial = serial_after(last.serial);
            if plan.weights.is_empty() {
                plan.weights = known.iter().map(|host| (host.clone(), 1)).collect();
            }
            plan.check().map_err(Error::config)?;
            match plan.weights.keys().find(|host| !known.contains(host) && !last.weights.contains_key(*host)) {
                Some(host) => Err(Error::config(format_args!("no host {host} has reported: start its agent first"))),
                None if plan.weights.is_empty() => Err(Error::runtime("no host has reported: start the agents first")),
                None => self.command(PLAN, seq, plan),
            }
        })
    }

    /// Drops a quiet host's report, and frees what it holds of the limits. The caller vouches that its engine has stopped
    /// for good, and has no order open. It keeps any weight, for a host that takes its name, and until that is given away
    /// it stays in the status.
    pub fn forget(&self, host: &str) -> Result<(), Error> {
        match self.status()?.hosts.iter().find(|it| it.name == host) {
            None => return Err(Error::config(format_args!("the fleet has no host {host}"))),
            Some(it) if !it.quiet => return Err(Error::runtime(format_args!("{host} still reports: stop it first"))),
            Some(_) => {}
        }
        retry(|| {
            let (Some(mut ledger), seq) = self.broker.get::<Ledger>(LEDGER)? else { return Ok(Some(0)) };
            ledger.held.remove(host);
            self.broker.put(LEDGER, seq, &ledger)
        })?;
        self.broker.remove(&format!("{HOSTS}{host}"))
    }

    fn command<T: Record>(&self, key: &str, after: u64, record: T) -> Result<Option<T>, Error> {
        let unsure = |why| Error::runtime(format_args!("{why}. It may have been stored all the same: give it again"));
        let stored = self.broker.put(key, after, &record).map_err(unsure)?;
        self.broker.wake_agents();
        Ok(stored.map(|_| record))
    }
}
