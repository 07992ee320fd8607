//! Broadcasts that are not about one order, and the restrictions that risk control puts on trading (manual 4.7 to 4.12).

use std::collections::HashSet;
use std::sync::Arc;

use boltline_market::Segment;
use serde::{Deserialize, Serialize};

use super::Ledger;
use crate::client::{Client, ClientCode};
use crate::eti::codes::{appl_id, segment_indicator};
use crate::eti::{Broadcast, RiskNotice};
use crate::event::slot::{Slot, tag};
use crate::refusal::Reason;
use crate::saving::{Loader, Saver};
use crate::table::touched;

/// A session's id is its member's id times this, plus a number of its own.
const SESSIONS_PER_MEMBER: u32 = 100_000;

/// Risk-reduction mode or a suspension, for the member or one client, in every product or one.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Restriction {
    client: Option<Client>,
    product: Option<i32>,
    /// Its SegmentIndicator, of which several can name one session's segment.
    segment: u8,
    scope: Option<u8>,
    suspends: bool,
    in_force: bool,
    /// The TransactTime and ApplSeqNum of the notice that last set it, so that an older notice cannot undo a newer.
    /// The time comes first, because the two risk streams are numbered apart.
    as_of: (u64, u64),
}

pub(crate) struct Restrictions {
    list: Vec<Restriction>,
    /// The clients that an operator has halted. The session is told of them afresh in each run.
    halted: Arc<HashSet<Client>>,
    /// The instruments' phases restrict orders too.
    has_feed: bool,
    pub any: bool,
}

impl Restrictions {
    /// Past this many, a restriction is left to the exchange to enforce.
    const MOST: usize = 4096;

    pub(super) fn new(has_feed: bool) -> Self {
        Self { list: touched(Self::MOST), halted: Arc::default(), has_feed, any: has_feed }
    }

    /// In risk-reduction mode the exchange takes only immediate-or-cancel orders (manual 4.5.12).
    pub fn check(&self, client: Client, product: i32, is_ioc: bool) -> Result<(), Reason> {
        let applies = |it: &&Restriction| {
            it.in_force && it.client.is_none_or(|c| c == client) && it.product.is_none_or(|p| p == product)
        };
        match self.list.iter().filter(applies).map(|it| it.suspends).max() {
            Some(true) => Err(Reason::Suspended),
            Some(false) if !is_ioc => Err(Reason::RiskReduction),
            _ => Ok(()),
        }
    }

    pub fn is_halted(&self, client: Client) -> bool {
        self.halted.contains(&client)
    }

    pub fn set_halted(&mut self, halted: Arc<HashSet<Client>>) {
        self.halted = halted;
        self.recount();
    }

    fn recount(&mut self) {
        self.any = self.has_feed || !self.halted.is_empty() || self.list.iter().any(|it| it.in_force);
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put(&self.list);
    }

    pub(super) fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        from.all(|restriction| self.list.push(restriction))?;
        self.recount();
        Some(())
    }

    fn set(&mut self, new: Restriction) {
        let mut is_known = false;
        for old in self.list.iter_mut().filter(|old| (old.client, old.product) == (new.client, new.product)) {
            let is_same = (old.segment, old.scope) == (new.segment, new.scope);
            is_known |= is_same;
            let lifts_it = !new.in_force
                && new.scope.is_none_or(|_| old.scope == new.scope)
                && !(is_asset_class(old.segment) && is_asset_class(new.segment) && old.segment != new.segment);
            if (is_same || lifts_it) && old.as_of <= new.as_of {
                *old = Restriction { segment: old.segment, scope: old.scope, ..new };
            }
        }
        if !is_known && self.list.len() < Self::MOST {
            self.list.push(new);
        }
        self.recount();
    }
}

impl Ledger {
    /// Passes a broadcast on to the strategies, once.
    pub(super) fn broadcast(&mut self, broadcast: &Broadcast<'_>, message: &[u8]) {
        broadcast.restriction.iter().for_each(|notice| self.restrict(notice));
        self.has_work = true;
        if self.is_new(broadcast.appl_id, broadcast.partition, broadcast.number) {
            self.out.announce_with(Slot::new(tag::BROADCAST, 0), message);
        }
    }

    fn is_new(&mut self, appl_id: u8, partition: u16, number: Option<u64>) -> bool {
        let (Some(number), Some(sequence)) = (number, self.streams.sequence(appl_id, partition)) else { return true };
        // News is numbered across days (manual 4.10), so what came before the first that we see is no gap.
        if appl_id == appl_id::NEWS && sequence.highest == 0 {
            sequence.skip_to(number.saturating_sub(1));
        }
        sequence.see(number)
    }

    fn restrict(&mut self, notice: &RiskNotice<'_>) {
        let RiskNotice { client_code, product, segment, scope, suspends, in_force, as_of, .. } = *notice;
        // The stream may reach back to earlier days. A notice without a date is taken to be today's.
        let is_todays = notice.trade_date.is_none_or(|date| date == self.trade_date);
        // A clearing member's sessions also hear of the members that it clears for (manual 4.11).
        let is_ours = notice.member.is_none_or(|member| member == self.session_id / SESSIONS_PER_MEMBER);
        // A client is given a number only while there is room to use it.
        let has_room = self.restrictions.list.len() < Restrictions::MOST;
        let is_listed = |code| self.restrictions.list.iter().any(|it| it.client.and_then(Client::code) == Some(code));
        let code =
            ClientCode::from_bytes(client_code).filter(|&code| is_todays && is_ours && (has_room || is_listed(code)));
        let client = code.and_then(Client::of);
        if is_todays && is_ours && (client_code.is_empty() || client.is_some()) && concerns(segment, self.segment) {
            self.restrictions.set(Restriction { client, product, segment, scope, suspends, in_force, as_of });
        }
    }
}

/// Whether a SegmentIndicator names one of the two parts of the currency segment.
fn is_asset_class(indicator: u8) -> bool {
    matches!(indicator, segment_indicator::CURRENCY_ASSET_CLASS | segment_indicator::INTEREST_RATE_ASSET_CLASS)
}

/// A segment that we cannot place is taken to be ours.
fn concerns(indicator: u8, segment: Segment) -> bool {
    use segment_indicator::*;
    match indicator {
        EQUITY => segment == Segment::Equity,
        EQUITY_DERIVATIVES => segment == Segment::EquityDerivatives,
        CURRENCY_DERIVATIVES | CURRENCY_ASSET_CLASS | INTEREST_RATE_ASSET_CLASS => segment == Segment::Currency,
        COMMODITY_DERIVATIVES => segment == Segment::Commodity,
        DERIVATIVES => segment != Segment::Equity,
        ELECTRONIC_GOLD_RECEIPTS => false,
        _ => true,
    }
}
