//! The day's trades and net positions. Nothing here knows a wire format.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{BuildHasher, RandomState};

use boltline_base::Error;
use boltline_market::{Amount, Qty, Side};
use hashbrown::HashTable;
use serde::{Serialize, Serializer};

use crate::assumed::{self, Effect, TradeKey};
use crate::trade::{Capacity, Text, Trade, TradeMessage, getters};

/// One day's trades, with cancellations and modifications applied.
#[derive(Default)]
pub struct Book {
    lines: Vec<Line>,
    /// Places in `lines`. A map would hold each key a second time.
    index: HashTable<usize>,
    hasher: RandomState,
    reconfirmed: u64,
}

struct Line {
    trade: Trade,
    is_confirmed: bool,
    is_modified: bool,
    is_cancelled: bool,
}

/// What has become of a trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It stands as it was made.
    Confirmed,
    /// It stands, on new terms.
    Modified,
    /// It was cancelled.
    Cancelled,
    /// The book has heard of it, and has not had its confirmation. It may be an earlier day's.
    Unconfirmed,
}

impl Status {
    /// Whether the trade counts in positions.
    pub fn stands(self) -> bool {
        matches!(self, Status::Confirmed | Status::Modified)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Status::Confirmed => "confirmed",
            Status::Modified => "modified",
            Status::Cancelled => "cancelled",
            Status::Unconfirmed => "unconfirmed",
        })
    }
}

impl Serialize for Status {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl Line {
    fn key(&self) -> TradeKey {
        assumed::trade_key(&self.trade)
    }

    fn status(&self) -> Status {
        match self {
            Line { is_cancelled: true, .. } => Status::Cancelled,
            Line { is_confirmed: false, .. } => Status::Unconfirmed,
            Line { is_modified: true, .. } => Status::Modified,
            Line { .. } => Status::Confirmed,
        }
    }
}

impl Book {
    /// A book with no trades.
    pub fn new() -> Book {
        Book::default()
    }

    /// Applies a message. Applying it twice in a row changes no trade, and a confirmation may come after its trade's
    /// modification or cancellation.
    pub fn apply(&mut self, message: &TradeMessage) {
        let (told, at) = (message.trade, self.find_or_add(&message.trade));
        let line = &mut self.lines[at];
        match assumed::effect(message.kind) {
            Effect::Make if line.is_confirmed => self.reconfirmed += 1,
            Effect::Make => {
                line.trade = if line.is_modified { assumed::restated(told, line.trade) } else { told };
                line.is_confirmed = true;
            }
            Effect::Restate => {
                line.trade = assumed::restated(line.trade, told);
                line.is_modified = true;
            }
            Effect::Void => line.is_cancelled = true,
            Effect::Nothing => {}
        }
    }

    /// Every trade on its latest terms, in the order in which the book first heard of each.
    pub fn trades(&self) -> impl ExactSizeIterator<Item = (&Trade, Status)> {
        self.lines.iter().map(|line| (&line.trade, line.status()))
    }

    /// How many confirmations were for a trade that already had one. They were left out.
    pub fn reconfirmed(&self) -> u64 {
        self.reconfirmed
    }

    /// The position of all accounts together in each security, by symbol. It fails only if a total passes 64 bits.
    pub fn positions(&self) -> Result<Vec<NetPosition>, Error> {
        self.net(|_| None)
    }

    /// Each account's position in each security, by account and symbol. Trades share an account only if they have the
    /// same broker, code, PAN and capacity.
    pub fn positions_by_account(&self) -> Result<Vec<NetPosition>, Error> {
        self.net(|&Trade { broker_id, account, pan, capacity, .. }| Some(Holder { broker_id, account, pan, capacity }))
    }

    fn net(&self, holder_of: fn(&Trade) -> Option<Holder>) -> Result<Vec<NetPosition>, Error> {
        let mut positions = BTreeMap::new();
        for (trade, _) in self.trades().filter(|(_, status)| status.stands()) {
            let holder = holder_of(trade);
            let position = positions.entry((holder, trade.symbol, trade.series));
            position.or_insert_with(|| NetPosition::flat(holder, trade)).add(trade).ok_or_else(|| {
                Error::runtime(format_args!("the trades in {} add up to more than 64 bits hold", trade.symbol()))
            })?;
        }
        Ok(positions.into_values().collect())
    }

    fn find_or_add(&mut self, trade: &Trade) -> usize {
        let Book { lines, index, hasher, .. } = self;
        let (key, key_at) = (assumed::trade_key(trade), |at: &usize| lines[*at].key());
        let entry = index.entry(hasher.hash_one(key), |at| key_at(at) == key, |at| hasher.hash_one(key_at(at)));
        let at = *entry.or_insert(lines.len()).get();
        if at == lines.len() {
            lines.push(Line { trade: *trade, is_confirmed: false, is_modified: false, is_cancelled: false });
        }
        at
    }
}

impl fmt::Debug for Book {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Book").field("trades", &self.lines.len()).finish_non_exhaustive()
    }
}

/// Whose a position is. Each broker gives out its own client codes, so a code alone does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
struct Holder {
    broker_id: Text<5>,
    account: Text<10>,
    pan: Text<10>,
    capacity: Capacity,
}

/// The sum of the standing trades in one security.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct NetPosition {
    #[serde(flatten)]
    holder: Option<Holder>,
    symbol: Text<10>,
    series: Text<2>,
    bought_qty: Qty,
    bought_value: Amount,
    sold_qty: Qty,
    sold_value: Amount,
    net_qty: Qty,
    net_value: Amount,
}

impl NetPosition {
    /// The account, or `None` if this is the whole firm's.
    pub fn account(&self) -> Option<&str> {
        self.holder.as_ref().map(|holder| holder.account.as_str())
    }

    /// The account's trading member.
    pub fn broker_id(&self) -> Option<&str> {
        self.holder.as_ref().map(|holder| holder.broker_id.as_str())
    }

    /// The account's Permanent Account Number.
    pub fn pan(&self) -> Option<&str> {
        self.holder.as_ref().map(|holder| holder.pan.as_str())
    }

    /// On whose behalf the account's trades were made.
    pub fn capacity(&self) -> Option<Capacity> {
        self.holder.map(|holder| holder.capacity)
    }

    getters! { text:
        /// The security's symbol.
        symbol,
        /// Its series.
        series,
    }

    getters! {
        /// The units bought.
        bought_qty: Qty,
        /// What they cost.
        bought_value: Amount,
        /// The units sold.
        sold_qty: Qty,
        /// What they fetched.
        sold_value: Amount,
        /// The units bought less those sold.
        net_qty: Qty,
        /// The value bought less that sold, which is the money to be paid.
        net_value: Amount,
    }

    fn flat(holder: Option<Holder>, trade: &Trade) -> NetPosition {
        NetPosition {
            holder,
            symbol: trade.symbol,
            series: trade.series,
            bought_qty: Qty::ZERO,
            bought_value: Amount::ZERO,
            sold_qty: Qty::ZERO,
            sold_value: Amount::ZERO,
            net_qty: Qty::ZERO,
            net_value: Amount::ZERO,
        }
    }

    fn add(&mut self, trade: &Trade) -> Option<()> {
        let (qty, value) = match trade.side {
            Side::Buy => (&mut self.bought_qty, &mut self.bought_value),
            Side::Sell => (&mut self.sold_qty, &mut self.sold_value),
        };
        *qty = Qty::new(qty.get().checked_add(trade.qty.get())?);
        *value = Amount::from_paise(value.paise().checked_add(trade.value().paise())?);
        // No total is negative, so their differences fit.
        self.net_qty = Qty::new(self.bought_qty.get() - self.sold_qty.get());
        self.net_value = Amount::from_paise(self.bought_value.paise() - self.sold_value.paise());
        Some(())
    }
}

#[cfg(test)]
mod tests;
