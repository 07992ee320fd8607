//! What each owner has traded in each instrument, from which new limits take their counters.

use serde::{Deserialize, Serialize};
use zerocopy::IntoBytes;

use super::Ledger;
use crate::record::{self, Entry, SYSTEM, kind};
use crate::risk::{Activity, Owner, Volume};
use crate::table::Keyed;

/// What one strategy has traded in one instrument for one client, on this session.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Holding {
    pub instrument: u64,
    pub owner: Owner,
    volume: Volume,
    trades: u32,
    chargeable_orders: u32,
}

impl Holding {
    pub fn net(&self) -> i64 {
        self.volume.net_qty
    }
}

impl Keyed for Holding {
    #[inline]
    fn key(&self) -> (u64, u32) {
        (self.instrument, self.owner.client.number() << 8 | u32::from(self.owner.strategy))
    }
}

impl Ledger {
    /// Moves a position, for `trades` new executions or for a correction.
    #[inline]
    pub(super) fn book(&mut self, owner: Owner, instrument: u64, volume: Volume, trades: u32) {
        let holding = self.holding(owner, instrument);
        let is_first = holding.trades == 0;
        holding.volume += volume;
        holding.trades = holding.trades.saturating_add(trades);
        let (index, mut counters) = (self.index_of(instrument), self.rules.counters(owner));
        counters.traded(index, volume);
        counters.traded_unowned(index, volume);
        let trip = (trades > 0).then(|| counters.note_execution(self.out.now_ns)).flatten();
        drop(counters);
        self.trip(trip);
        if trades > 0 {
            self.recall(owner, Activity::Execution);
        }
        if is_first {
            self.record_multiplier(instrument);
        }
    }

    /// The journal's readers have no master files, so they are told the multiplier whenever it may be news.
    #[cold]
    fn record_multiplier(&mut self, instrument: u64) {
        let Some(index) = self.rules.instruments().index_of(self.segment, instrument) else { return };
        let multiplier = self.rules.instruments().at(index).multiplier();
        if multiplier != self.segment.usual_multiplier() {
            self.out.record(kind::MULTIPLIER, SYSTEM, [record::Multiplier::new(instrument, multiplier).as_bytes()]);
        }
    }

    fn holding(&mut self, owner: Owner, instrument: u64) -> &mut Holding {
        self.holdings.entry(Holding { instrument, owner, volume: Volume::default(), trades: 0, chargeable_orders: 0 })
    }

    /// Remembers an order that counts in the order-to-trade ratio, for the next set of rules to be told.
    #[inline]
    pub(super) fn charge(&mut self, owner: Owner, entry: &Entry) {
        if entry.chargeable != 0 {
            self.charge_holding(owner, entry.command.instrument);
        }
    }

    #[cold]
    fn charge_holding(&mut self, owner: Owner, instrument: u64) {
        let holding = self.holding(owner, instrument);
        holding.chargeable_orders = holding.chargeable_orders.saturating_add(1);
    }

    /// Adds the day's trading to rules that have just been adopted.
    pub(super) fn count_holdings(&mut self, has_new_instruments: bool) {
        for row in 0..self.holdings.len() {
            let Holding { instrument, owner, volume, trades, chargeable_orders } = self.holdings[row];
            let mut counters = self.rules.counters(owner);
            counters.count_conduct(chargeable_orders.into(), trades.into());
            counters.traded(self.index_of(instrument), volume);
            counters.traded_unowned(self.index_of(instrument), volume);
            drop(counters);
            if has_new_instruments && trades > 0 {
                self.record_multiplier(instrument);
            }
        }
    }
}
