//! Closing positions, in the form that `[risk] opening_positions` reads.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;

use boltline::{Date, InstrumentId};
use boltline_market::positions::{self, Position};
use boltline_market::table::TableError;

use super::execution::Execution;
use crate::sheet::is_formula;

/// Units held, by instrument, strategy and client. An empty name is nobody's.
#[derive(Default)]
pub struct Positions(BTreeMap<(InstrumentId, String, String), i64>);

impl Positions {
    /// A fill of an order that the journal does not know is nobody's, as it is in the engine.
    pub fn add_trade(&mut self, execution: &Execution) {
        let Some((deal, side)) = execution.deal().and_then(|deal| Some((deal, deal.side?))) else { return };
        let owner = execution.owner.as_deref();
        let names = owner.map(|it| (it.strategy.clone().unwrap_or_default(), it.client.clone())).unwrap_or_default();
        self.add((execution.instrument, names.0, names.1), side.sign() * i64::from(deal.qty));
    }

    fn add(&mut self, key: (InstrumentId, String, String), qty: i64) {
        let held = self.0.entry(key).or_default();
        *held = held.saturating_add(qty);
    }

    /// Comes after the day's trades, which say what segment a bare id is in. Returns the day that the file closes.
    pub fn add_opening(&mut self, source: impl Read) -> Result<Option<Date>, TableError> {
        let traded: BTreeMap<u64, InstrumentId> = self.0.keys().map(|key| (key.0.get(), key.0)).collect();
        positions::read(source, |_, Position { instrument, qty, strategy, client, .. }| {
            let same = traded.get(&instrument.get()).filter(|_| instrument.segment().is_none());
            self.add((*same.unwrap_or(&instrument), strategy.to_owned(), client.to_owned()), qty);
            Ok(())
        })
        .map(|summary| summary.stamp)
    }

    /// Replaces the file whole, so that no engine ever reads half of it. Each row is stamped with `day`.
    /// Returns the number of positions.
    pub fn write(&self, path: &Path, day: Date) -> io::Result<usize> {
        // An apostrophe would become part of the name. A space keeps it text, and the engine's reader trims that.
        let name = |name: &str| if is_formula(name) { format!(" {name}") } else { name.to_owned() };
        let file = tempfile::NamedTempFile::new_in(std::path::absolute(path)?.parent().unwrap_or(path))?;
        let mut csv = csv::Writer::from_writer(file.as_file());
        csv.write_record(["instrument", "qty", "strategy", "client", "date"])?;
        let held = self.0.iter().filter(|&(_, &qty)| qty != 0);
        for ((instrument, strategy, client), qty) in held.clone() {
            let segment = instrument.segment().map_or_else(String::new, |segment| format!("{}:", segment.as_str()));
            csv.write_record([
                format!("{segment}{}", instrument.get()),
                qty.to_string(),
                name(strategy),
                name(client),
                day.to_string(),
            ])?;
        }
        // With nothing held, an empty row carries the date.
        if held.clone().next().is_none() {
            csv.write_record(["", "0", "", "", &day.to_string()])?;
        }
        csv.flush()?;
        drop(csv);
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(held.count())
    }
}
