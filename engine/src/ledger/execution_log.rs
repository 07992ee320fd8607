//! The day's executions, and how a report or a trade notification is matched with one of them.
//!
//! An execution's id should be unique within its product (manual 4.7.2). If the exchange uses one again, as it may after a
//! market reset, each execution that has it gets a row of its own.

use std::sync::Arc;

use boltline_market::Segment;
use serde::{Deserialize, Serialize};

use super::order::NONE;
use super::streams::PARTITIONS;
use crate::client::Client;
use crate::risk::{Blotter, Deal, Owner, Trade};
use crate::saving::{Loader, Saver};
use crate::table::{Keyed, Stock, Table};

/// The most executions that can share an id. Any more only raise an alarm.
const MOST_WITH_ONE_ID: u8 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Standing {
    /// Reported, but not yet confirmed by a trade notification (manual 6.10.2).
    Preliminary,
    /// Preliminary, and later than the last message that a market reset had persisted.
    Suspect,
    /// Suspect since before the pass under way began.
    OnTrial,
    Confirmed,
    /// It was suspect, and no trade notification exists. One that still comes brings it back.
    Voided,
    /// The exchange cancelled the trade.
    Cancelled,
    /// An execution of a complex instrument. Its legs are what move positions and get confirmed.
    Wrapper,
}

impl Standing {
    /// Whether it is in the position.
    pub fn counts(self) -> bool {
        !matches!(self, Self::Voided | Self::Cancelled | Self::Wrapper)
    }

    pub fn has_had_its_trade(self) -> bool {
        matches!(self, Self::Confirmed | Self::Cancelled)
    }
}

/// What the exchange calls an execution: FillExecID in a report, and SideTradeID in a trade notification.
#[derive(Clone, Copy, Debug)]
pub(super) struct ExecId {
    pub product: i32,
    pub number: u32,
    pub is_wrapper: bool,
}

impl ExecId {
    #[inline]
    fn key(self, reuse: u8) -> (u64, u32) {
        let id = u64::from(self.product.cast_unsigned()) << 32 | u64::from(self.number);
        (id, u32::from(self.is_wrapper) << 24 | u32::from(reuse) << 25)
    }
}

/// Its terms are in the blotter's row of the same number.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Execution {
    product: i32,
    pub exec_id: u32,
    /// The ApplMsgID of the report, big-endian. Zero if a trade notification came first.
    pub msg_id: [u8; 16],
    pub serial: u32,
    /// That of its trade notification, once it has had one.
    pub trade_id: u32,
    /// The [`fingerprint`] of other terms that have been stated for it, and alarmed about.
    disputed: u32,
    partition: u8,
    standing: Standing,
    /// How many earlier executions have its id.
    reuse: u8,
}

impl Execution {
    pub fn partition(&self) -> u16 {
        self.partition.into()
    }

    pub fn standing(&self) -> Standing {
        self.standing
    }
}

impl Keyed for Execution {
    #[inline]
    fn key(&self) -> (u64, u32) {
        let is_wrapper = self.standing == Standing::Wrapper;
        ExecId { product: self.product, number: self.exec_id, is_wrapper }.key(self.reuse)
    }
}

/// What one message says was traded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Claim {
    pub id: ExecId,
    pub deal: Deal,
    /// The single order that it is about, or [`NONE`]. A quote's trade may name another mass quote than its fill did.
    pub order: u32,
}

/// How a reported execution stands to those that have been counted.
pub(super) enum Novelty {
    New,
    Repeat,
    /// This row is the latest with its id and order, and has other terms.
    Differs(usize),
    /// Only executions of other orders have its id.
    Reused,
}

pub(super) struct ExecutionLog {
    rows: Table<Execution>,
    blotter: Arc<Blotter>,
}

fn of_client(trade: Trade, client: Client) -> Trade {
    Trade { owner: Owner { client, ..trade.owner }, ..trade }
}

/// Never 0.
fn fingerprint(Deal { side, qty, price, .. }: Deal) -> u32 {
    let mix = |hash: u64, word: i64| (hash.rotate_left(32) ^ word.cast_unsigned()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ([price, side.sign() * i64::from(qty)].into_iter().fold(0, mix) >> 32) as u32 | 1
}

impl ExecutionLog {
    pub fn new(segment: Segment, capacity: usize) -> Self {
        Self { blotter: Arc::new(Blotter::new(segment, capacity)), rows: Table::new(capacity) }
    }

    pub fn blotter(&self) -> &Arc<Blotter> {
        &self.blotter
    }

    pub fn rows(&self) -> &Table<Execution> {
        &self.rows
    }

    pub fn stocks(&self) -> impl Iterator<Item = Stock> {
        self.rows.stocks("executions").into_iter().chain([self.blotter.stock()])
    }

    pub fn trade(&self, row: usize) -> Trade {
        self.blotter.get(row)
    }

    /// Visits the rows that have the id, oldest first, and returns how many there are.
    #[inline]
    fn with_id(&self, id: ExecId, mut visit: impl FnMut(&Self, usize)) -> u8 {
        let mut reuse = 0;
        while let Some(row) = self.rows.find(id.key(reuse)) {
            visit(self, row);
            reuse += 1;
        }
        reuse
    }

    fn may_be_of(&self, row: usize, claim: &Claim) -> bool {
        let serial = self.rows[row].serial;
        self.trade(row).deal.instrument == claim.deal.instrument
            && (serial == claim.order || serial == NONE || claim.order == NONE)
    }

    /// Whether the row has these terms, or has been alarmed about for them.
    pub fn has_seen(&self, row: usize, deal: Deal) -> bool {
        self.trade(row).deal == deal || self.rows[row].disputed == fingerprint(deal)
    }

    #[inline]
    pub fn novelty(&self, claim: &Claim) -> Novelty {
        let mut novelty = Novelty::New;
        self.with_id(claim.id, |log, row| match novelty {
            Novelty::Repeat => {}
            _ if log.may_be_of(row, claim) && log.has_seen(row, claim.deal) => novelty = Novelty::Repeat,
            _ if log.may_be_of(row, claim) => novelty = Novelty::Differs(row),
            Novelty::New => novelty = Novelty::Reused,
            _ => {}
        });
        novelty
    }

    /// The execution that a trade notification is about. `trade_id` is that of the original, if it names one.
    pub fn of_trade(&self, claim: &Claim, trade_id: u32) -> Option<usize> {
        let mut best = None;
        self.with_id(claim.id, |log, row| {
            let (execution, deal) = (&log.rows[row], log.trade(row).deal);
            let is_waiting = !execution.standing.has_had_its_trade();
            let is_named = !is_waiting && execution.trade_id == trade_id;
            let likeness = [
                log.has_seen(row, claim.deal) && (is_waiting || is_named),
                is_waiting,
                is_named,
                (deal.qty, deal.price) == (claim.deal.qty, claim.deal.price),
            ];
            if log.may_be_of(row, claim) && likeness.contains(&true) {
                best = best.max(Some((likeness, row)));
            }
        });
        best.map(|(_, row)| row)
    }

    pub fn can_reuse(&self, id: ExecId) -> bool {
        self.with_id(id, |_, _| ()) < MOST_WITH_ONE_ID
    }

    /// `is_new` says that no execution has the id yet.
    #[inline]
    pub fn add(
        &mut self,
        (id, is_new): (ExecId, bool),
        trade: Trade,
        serial: u32,
        partition: u16,
        msg_id: Option<u128>,
    ) {
        let execution = Execution {
            product: id.product,
            exec_id: id.number,
            msg_id: msg_id.unwrap_or(0).to_be_bytes(),
            serial,
            trade_id: 0,
            disputed: 0,
            partition: usize::from(partition).min(PARTITIONS - 1) as u8,
            standing: if id.is_wrapper { Standing::Wrapper } else { Standing::Preliminary },
            reuse: if is_new { 0 } else { self.with_id(id, |_, _| ()) },
        };
        self.rows.push(execution);
        self.blotter.push(trade);
    }

    /// A wrapper stays one.
    pub fn set_standing(&mut self, row: usize, standing: Standing) {
        if std::mem::replace(&mut self.rows[row].standing, standing).counts() != standing.counts() {
            self.blotter.amend(row, Trade { counts: standing.counts(), ..self.trade(row) });
        }
    }

    pub fn set_trade_id(&mut self, row: usize, trade_id: u32) {
        self.rows[row].trade_id = trade_id;
    }

    /// Remembers terms that were stated for the row, and that do not stand.
    pub fn dispute(&mut self, row: usize, deal: Deal) {
        self.rows[row].disputed = fingerprint(deal);
    }

    /// Gives the row other terms.
    pub fn amend(&mut self, row: usize, deal: Deal) {
        let trade = self.trade(row);
        self.dispute(row, trade.deal);
        self.blotter.amend(row, Trade { deal, ..trade });
    }

    /// A trade is saved as the bits in which it differs from the one before, which are mostly few.
    pub fn save(&self, out: &mut Saver) {
        let (mut last, mut last_client) = ([0; 4], Client::NOBODY);
        out.put_all(
            self.rows.len(),
            self.rows.iter().enumerate().map(|(row, execution)| {
                let trade = self.trade(row);
                let (words, client) = (of_client(trade, Client::NOBODY).to_words(), trade.owner.client);
                let before = std::mem::replace(&mut last, words);
                let new_client = (std::mem::replace(&mut last_client, client) != client).then_some(client);
                (execution, [0, 1, 2, 3].map(|n| words[n] ^ before[n]), new_client)
            }),
        );
    }

    pub fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        let (mut words, mut client) = ([0; 4], Client::NOBODY);
        self.rows.expect(from.count());
        from.each(|(execution, change, new_client): (Execution, [u64; 4], Option<Client>)| {
            (words, client) = ([0, 1, 2, 3].map(|n| words[n] ^ change[n]), new_client.unwrap_or(client));
            (!self.rows.is_full() && execution.reuse < MOST_WITH_ONE_ID).then(|| {
                self.rows.push(execution);
                self.blotter.push(of_client(Trade::from_words(words), client));
            })
        })
    }
}
