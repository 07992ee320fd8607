//! The target quotes: the latest declaration for each instrument, until it has been sent, withdrawn or has expired.
//!
//! A target is used up when it is sent. Whatever then removes the quote, be it a fill, the exchange, a kill or an outage,
//! it stays out until the strategy declares it again.

use std::ops::Index;

use boltline_market::Side;

use crate::command::Wanted;
use crate::refusal::Refusal;
use crate::session::MS;
use crate::table::{Keyed, Stock, Table, touched};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub wanted: Wanted,
    pub instrument: u64,
    pub index: u32,
    pub product: i32,
    pub strategy: u8,
    /// For the bid and the offer: since when it has been waiting to be sent.
    pub since_ns: [Option<u64>; 2],
    expires_ns: Option<u64>,
    /// The cause and the limit of the last refusal, until a quote has gone out or been withdrawn.
    refused: Option<([u8; 3], i64)>,
    is_listed: bool,
}

impl Keyed for Target {
    fn key(&self) -> (u64, u32) {
        (self.instrument, self.strategy.into())
    }
}

pub(crate) struct Targets {
    rows: Table<Target>,
    /// The rows that have a side waiting, and how many of them each strategy has.
    waiting: Vec<u32>,
    waiting_by: [u32; 64],
    expiry_ns: u64,
}

impl Targets {
    pub(super) fn new(instruments: usize) -> Self {
        Self {
            rows: Table::new(instruments.div_ceil(4)),
            waiting: touched(instruments),
            waiting_by: [0; 64],
            expiry_ns: u64::MAX,
        }
    }

    pub fn stocks(&self) -> [Stock; 2] {
        self.rows.stocks("declared quotes")
    }

    pub(super) fn find(&self, strategy: u8, instrument: u64) -> Option<u32> {
        self.rows.find((instrument, strategy.into())).map(|row| row as u32)
    }

    pub(super) fn add(&mut self, strategy: u8, instrument: u64, index: u32, product: i32) -> u32 {
        let (wanted, since_ns, expires_ns, refused) = (Wanted::default(), [None; 2], None, None);
        let target =
            Target { wanted, instrument, index, product, strategy, since_ns, expires_ns, refused, is_listed: false };
        self.rows.push(target) as u32
    }

    /// Notes how a declaration has fared. Returns false if it was refused just as the one before it was.
    pub(super) fn note_outcome(&mut self, row: u32, refusal: Option<Refusal>) -> bool {
        // The figure that would have been reached moves with every price, and is no news.
        let refused = refusal.map(|refusal| (refusal.to_parts().0, refusal.to_parts().1));
        std::mem::replace(&mut self.rows[row as usize].refused, refused) != refused
    }

    pub(super) fn set(&mut self, row: u32, wanted: Wanted, now_ns: u64) {
        let target = &mut self.rows[row as usize];
        target.wanted = wanted;
        target.since_ns = target.since_ns.map(|since_ns| since_ns.or(Some(now_ns)));
        target.expires_ns = (wanted.lifetime_ms > 0).then(|| now_ns + u64::from(wanted.lifetime_ms) * MS);
        self.expiry_ns = self.expiry_ns.min(target.expires_ns.unwrap_or(u64::MAX));
        if !std::mem::replace(&mut target.is_listed, true) {
            self.waiting.push(row);
            self.waiting_by[usize::from(target.strategy & 63)] += 1;
        }
    }

    /// No target expires before this.
    pub(super) fn expiry_ns(&self) -> u64 {
        self.expiry_ns
    }

    /// Turns the targets that have expired into pulls. Returns whether there were any.
    pub(super) fn expire(&mut self, now_ns: u64) -> bool {
        let mut any = false;
        if self.expiry_ns <= now_ns {
            self.expiry_ns = u64::MAX;
            for row in 0..self.rows.len() as u32 {
                let expires_ns = self[row].expires_ns.unwrap_or(u64::MAX);
                if expires_ns <= now_ns {
                    self.set(row, Wanted::default(), now_ns);
                    any = true;
                } else {
                    self.expiry_ns = self.expiry_ns.min(expires_ns);
                }
            }
        }
        any
    }

    pub(super) fn waiting(&self) -> &[u32] {
        &self.waiting
    }

    pub(super) fn waiting_for(&self, strategy: u8) -> u32 {
        self.waiting_by[usize::from(strategy & 63)]
    }

    pub(super) fn sort_waiting_by_product(&mut self) {
        self.waiting.sort_unstable_by_key(|&row| self.rows[row as usize].product);
    }

    /// The side has been sent, or need not be. Call [`drop_the_done`](Self::drop_the_done) afterwards.
    pub(super) fn done(&mut self, row: u32, column: usize) {
        self.rows[row as usize].since_ns[column] = None;
    }

    /// Takes off the list the targets that have nothing left to send.
    pub(super) fn drop_the_done(&mut self) {
        self.waiting.retain(|&row| {
            let target = &mut self.rows[row as usize];
            target.is_listed = target.since_ns != [None; 2];
            self.waiting_by[usize::from(target.strategy & 63)] -= u32::from(!target.is_listed);
            target.is_listed
        });
    }

    /// Forgets targets that have not been sent, since what they would replace is being cancelled.
    pub fn withdraw(&mut self, is_withdrawn: impl Fn(&Target) -> bool) {
        for target in self.rows.iter_mut().filter(|target| is_withdrawn(target)) {
            (target.since_ns, target.expires_ns, target.refused) = ([None; 2], None, None);
        }
        self.drop_the_done();
    }

    /// The same for one side of one target.
    pub fn withdraw_side(&mut self, strategy: u8, instrument: u64, side: Side) {
        if let Some(row) = self.find(strategy, instrument) {
            self.done(row, usize::from(side == Side::Sell));
            self.drop_the_done();
        }
    }
}

impl Index<u32> for Targets {
    type Output = Target;

    fn index(&self, row: u32) -> &Target {
        &self.rows[row as usize]
    }
}
